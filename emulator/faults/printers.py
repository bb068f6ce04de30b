"""Real printers' quirks.

Those that extend another fault strike at its hook point. `ipp/quirks` carries out the others.
"""

from typing import Annotated, ClassVar

from msgspec import Meta

from emulator.faults import transport
from emulator.ipp.faults import IppStatus, StatusName, status_code
from firmware_sim import faults
from firmware_sim.faults import Count, Quirk

_CUPS = "https://github.com/OpenPrinting/cups"
_APPLE_CUPS = "https://github.com/apple/cups"
_FILTERS = "https://github.com/OpenPrinting/cups-filters"


class ReplyQuirk(Quirk, frozen=True, kw_only=True):
    """It strikes a Get-Printer-Attributes whose reply it would change."""

    limits: ClassVar[tuple[str, ...]] = ("times", "probability")


class DatabaseFails(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-media-database-fails"):
    """Asking for media-col-database with other attributes gets an error (Canon iX6820)."""

    report: ClassVar[str] = f"{_CUPS}/issues/1343"

    status: StatusName = "server-error-internal-error"

    def __post_init__(self) -> None:
        status_code(self.status)


class DatabaseAlone(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-media-database-alone"):
    """media-col-database comes only if nothing else is asked for (Canon SELPHY CP1500)."""

    report: ClassVar[str] = f"{_FILTERS}/issues/492"


class NoDatabase(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-no-media-database"):
    """media-col-database never comes (Canon)."""

    report: ClassVar[str] = f"{_CUPS}/issues/1033"


class UrfUndescribed(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-urf-undescribed"):
    """image/urf is a listed format, but urf-supported is missing, as with AirPrint switched off.

    A profile that lacks Apple Raster lists it too, and still refuses it.
    """

    report: ClassVar[str] = f"{_CUPS}/pull/890"


class BadLanguage(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-bad-language"):
    """The printer's languages are `en_US`, which is no language tag (CUPS 1.4.2 as a server)."""

    report: ClassVar[str] = f"{_FILTERS}/issues/124"


class BadKeyword(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-bad-keyword"):
    """media-supported has a keyword with spaces and a plus sign (Xerox PrimeLink C9265)."""

    report: ClassVar[str] = f"{_CUPS}/issues/1222"


class Latin1Text(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-latin-1-text"):
    """printer-supply-description is French in Latin-1, not UTF-8 (Ricoh IM C3010)."""

    report: ClassVar[str] = f"{_CUPS}/issues/1309"


class OpenCollections(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-open-collections"):
    """media-col-default and media-col-ready lack their endCollection (Canon MF262dw II)."""

    report: ClassVar[str] = f"{_CUPS}/issues/1149"


class AttributesCut(ReplyQuirk, frozen=True, kw_only=True, tag="ipp-attributes-cut"):
    """The printer's attributes break off within a value, in a whole HTTP reply (Epson L3250).

    The report says only that the message looks incomplete; this one stops in its last value.
    """

    report: ClassVar[str] = "https://github.com/gmuth/ipp-client-kotlin/issues/6"


class NoJobHistory(Quirk, frozen=True, kw_only=True, tag="ipp-no-job-history"):
    """A job is forgotten when it ends: it is not found, and Get-Jobs leaves it out.

    The control API keeps it.
    """

    report: ClassVar[str] = f"{_APPLE_CUPS}/issues/4079"
    limits: ClassVar[tuple[str, ...]] = ("job",)


class SendDocumentFails(IppStatus, Quirk, frozen=True, kw_only=True, tag="ipp-send-document-fails"):
    """Create-Job succeeds and Send-Document fails, so the job stays open. Print-Job works."""

    report: ClassVar[str] = f"{_APPLE_CUPS}/issues/4190"

    status: StatusName = "server-error-internal-error"
    operation: str | None = "Send-Document"


class RefusesExpect(transport.Http417, Quirk, frozen=True, kw_only=True, tag="ipp-refuses-expect"):
    """An IPP request with `Expect: 100-continue` gets 417 Expectation Failed."""

    report: ClassVar[str] = f"{_APPLE_CUPS}/issues/1704"

    protocol: transport.HttpProtocol = "ipp"


class IgnoresExpect(
    transport.NoContinue, Quirk, frozen=True, kw_only=True, tag="ipp-ignores-expect"
):
    """An IPP request never gets `100 Continue`. In the report, an upload over TLS then hung."""

    report: ClassVar[str] = f"{_CUPS}/issues/1322"

    protocol: transport.HttpProtocol = "ipp"


class ContinueInUpload(
    transport.LateContinue, Quirk, frozen=True, kw_only=True, tag="ipp-continue-in-upload"
):
    """`100 Continue` comes when the client has begun to send its document (Xerox Phaser 8200)."""

    report: ClassVar[str] = f"{_APPLE_CUPS}/issues/716"

    seconds: Annotated[
        float, Meta(ge=0, le=3600, description="How late. CUPS waits for a second.")
    ] = 1.5
    protocol: transport.HttpProtocol = "ipp"


class Http10Only(transport.Http10, Quirk, frozen=True, kw_only=True, tag="ipp-http-1.0-only"):
    """IPP is answered in HTTP/1.0, and so with no `100 Continue` (Lexmark T620dn)."""

    report: ClassVar[str] = f"{_APPLE_CUPS}/issues/2683"

    says_close: transport.SaysClose = True
    protocol: transport.HttpProtocol = "ipp"


class RenewedCertificate(
    transport.CertificateFault, Quirk, frozen=True, kw_only=True, tag="ipp-renewed-certificate"
):
    """TLS shows a new key and certificate that outlast the old ones (HP LaserJet Pro 4001n)."""

    report: ClassVar[str] = f"{_CUPS}/issues/1046"


class Tls10Only(
    transport.CertificateFault, Quirk, frozen=True, kw_only=True, tag="ipp-tls-1.0-only"
):
    """The port speaks no TLS later than 1.0, which was the diagnosis in the report."""

    report: ClassVar[str] = f"{_CUPS}/issues/403"


class BacksNotTurned(
    faults.WrongSheetBack, Quirk, frozen=True, kw_only=True, tag="ipp-backs-upside-down"
):
    """A client that obeys sheet-back gets its backs upside down (HP Color LaserJet Pro 3301, 3302).

    It advertises `rotated`, as office-mfp does, and acts as `normal`.
    """

    report: ClassVar[str] = f"{_CUPS}/issues/1126"


class CoverLeftOpen(faults.CoverOpen, Quirk, frozen=True, kw_only=True, tag="ipp-cover-left-open"):
    """A job is accepted and then waits on an open cover, past any time limit (Ricoh MP C3004)."""

    report: ClassVar[str] = f"{_APPLE_CUPS}/issues/5517"

    at_sheet: Count | None = 1
    protocol: transport.HttpProtocol = "ipp"


class OneCopy(faults.IgnoresCopies, Quirk, frozen=True, kw_only=True, tag="ipp-one-copy"):
    """`copies` is accepted, and one copy is printed (Sharp MX-C357F, MX-3071)."""

    report: ClassVar[str] = f"{_CUPS}/issues/622"


class ExactRasterSize(
    faults.RefusesOversize, Quirk, frozen=True, kw_only=True, tag="ipp-exact-raster-size"
):
    """A raster page aborts its job if rounding made it a pixel larger than the paper (PAPPL).

    The printer rounds down, so A4 at 300 dpi has at most 2480 by 3507 pixels.
    """

    report: ClassVar[str] = "https://github.com/michaelrsweet/pappl/issues/59"
