"""Every fault that a daemon can be asked for."""
