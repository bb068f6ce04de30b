"""Making a profile from a real device, or from dumps of its capabilities."""
