"""Real devices' quirks over USB. `frontends/usb/quirks` carries them out."""

from typing import Annotated, ClassVar

from msgspec import Meta

from firmware_sim.faults import Quirk

_ISSUES = "https://github.com/OpenPrinting/ipp-usb/issues/"
_FILES = "https://github.com/OpenPrinting/ipp-usb/blob/8a1aebe8c2780fb1b0db20bd7cf3db3a8c8e193c/"


class UsbQuirk(Quirk, frozen=True, kw_only=True):
    """It strikes only what comes by USB, and never the control API."""

    limits: ClassVar[tuple[str, ...]] = ("protocol", "times", "probability")


class NarrowUsbQuirk(UsbQuirk, frozen=True, kw_only=True):
    """Its nature already says which requests it strikes."""

    limits: ClassVar[tuple[str, ...]] = ("times", "probability")


class Unfinished503(UsbQuirk, frozen=True, kw_only=True, tag="usb-unfinished-503"):
    """Over USB the device answers 503, and an empty read comes in place of the last newline.

    A host that waits for the end of that reply loses the interface (HP LaserJet M578).
    """

    report: ClassVar[str] = _ISSUES + "64"


class PartialStart(NarrowUsbQuirk, frozen=True, kw_only=True, tag="usb-partial-start"):
    """For a while after it is plugged in, the device scans but answers IPP with 503.

    HP's LaserJet M578 and M406 take minutes to start all their services.
    """

    report: ClassVar[str] = _ISSUES + "64"

    seconds: Annotated[float, Meta(ge=0, le=3600, description="For how long.")] = 120


class FalseScanBit(NarrowUsbQuirk, frozen=True, kw_only=True, tag="usb-false-scan-bit"):
    """The Device Info descriptor claims a scanner, but eSCL answers 404 (HP LaserJet M406)."""

    report: ClassVar[str] = _FILES + "ipp-usb-quirks/HP.conf"


class OneInterface(UsbQuirk, frozen=True, kw_only=True, tag="usb-one-interface"):
    """Only the USB interface that the host used first answers (Brother QL-810W)."""

    report: ClassVar[str] = _FILES + "ipp-usb-quirks/Brother.conf"


class All404(UsbQuirk, frozen=True, kw_only=True, tag="usb-all-404"):
    """The device has IPP-USB interfaces, but answers 404 on them (HP Laser 107a)."""

    report: ClassVar[str] = _ISSUES + "51"


class FaxHang(NarrowUsbQuirk, frozen=True, kw_only=True, tag="usb-fax-hang"):
    """The Device Info descriptor claims a fax, but /ipp/faxout never answers (HP ENVY 5530)."""

    report: ClassVar[str] = _ISSUES + "48"


class NamedMembers(NarrowUsbQuirk, frozen=True, kw_only=True, tag="usb-named-members"):
    """Over USB, Get-Printer-Attributes gives collections with named attributes in them.

    There is no memberAttrName (Pantum M7300FDW).
    """

    report: ClassVar[str] = _FILES + "ipp-usb-quirks/Pantum.conf"


class FalseError(NarrowUsbQuirk, frozen=True, kw_only=True, tag="usb-false-error"):
    """Over USB, Get-Printer-Attributes gives good attributes under server-error-internal-error.

    Everything else works (Canon SELPHY CP1500).
    """

    report: ClassVar[str] = _FILES + "ipp-usb-quirks/Canon.conf"


class EmptyReads(UsbQuirk, frozen=True, kw_only=True, tag="usb-empty-reads"):
    """Empty USB reads come before a reply and between its parts (Epson, Canon, HP)."""

    report: ClassVar[str] = _ISSUES + "17"

    count: Annotated[int, Meta(ge=1, le=1000, description="How many in a row.")] = 1


class StrayBytes(UsbQuirk, frozen=True, kw_only=True, tag="usb-stray-bytes"):
    """Over USB, other bytes come ahead of a reply's status line (Canon iR2625)."""

    report: ClassVar[str] = _ISSUES + "9"

    text: Annotated[str, Meta(min_length=1, max_length=4096, description="The bytes.")] = (
        "Host: local"
    )


class NeedsKeepAlive(UsbQuirk, frozen=True, kw_only=True, tag="usb-needs-keep-alive"):
    """Over USB, a request without `Connection: keep-alive` gets no reply (HP LaserJet M28)."""

    report: ClassVar[str] = _ISSUES + "5"


class NeedsClose(UsbQuirk, frozen=True, kw_only=True, tag="usb-needs-close"):
    """Over USB, a request without `Connection: close` gets no reply (HP OfficeJet Pro 8730)."""

    report: ClassVar[str] = _FILES + "ipp-usb-quirks/HP.conf"


class NeedsReset(UsbQuirk, frozen=True, kw_only=True, tag="usb-needs-reset"):
    """A USB interface gives no reply until it has had SOFT_RESET (HP OfficeJet Pro 8710)."""

    report: ClassVar[str] = _ISSUES + "75"


class NoStrings(NarrowUsbQuirk, frozen=True, kw_only=True, tag="usb-no-strings"):
    """Requests for string descriptors stall, as on a sleeping Xerox B210. USB/IP only."""

    report: ClassVar[str] = _FILES + "ipp-usb-quirks/Xerox.conf"


class LocalhostOnly(UsbQuirk, frozen=True, kw_only=True, tag="usb-localhost-only"):
    """Over USB, a request whose `Host` is not localhost gets 400 (OKI)."""

    report: ClassVar[str] = _FILES + "http.go"
