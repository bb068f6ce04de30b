"""The device: synchronous, with no sockets and no event loop."""

__version__ = "0.1.0"
