"""Codecs over byte streams. They know nothing of the device."""
