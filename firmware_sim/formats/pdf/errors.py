"""Why a PDF file cannot be read. Each error carries its `finding`."""

from collections.abc import Callable

from firmware_sim.findings import Finding, Refusal

# Takes a fault that does not stop the reading.
Flaw = Callable[[Finding], None]


class PdfError(Refusal):
    """The file is no PDF, or is damaged beyond repair."""


class LimitExceeded(PdfError):
    """The file is beyond one of the stated limits."""


class NotPdfRaster(PdfError):
    """A page is more than a stack of strips, so it takes a renderer."""


class PasswordRequired(PdfError):
    """The file is encrypted, and no password was given."""


class WrongPassword(PasswordRequired):
    """The password is neither the user's nor the owner's."""


class UnsupportedEncryption(PdfError):
    """No password would help: the security handler or the cipher is not implemented."""
