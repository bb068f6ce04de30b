"""IPP Everywhere: the codec, the printer's attributes, the operations and their HTTP adapter."""
