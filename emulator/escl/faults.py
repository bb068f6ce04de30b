"""Real scanners' quirks over eSCL. `quirks` carries them out."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from firmware_sim.faults import Quirk

_AIRSCAN = "https://github.com/alexpevzner/sane-airscan"
_HP_SCAN_TO = "https://github.com/manuc66/node-hp-scan-to"
_XEROX_B205 = f"{_AIRSCAN}/commit/6e5222c32133793f2e06bf9caa0d36d39f8ef254"

Answers = Annotated[int, Meta(ge=1, description="How many such answers precede each document.")]


class JobQuirk(Quirk, frozen=True, kw_only=True):
    """It strikes a job that exists."""

    limits: ClassVar[tuple[str, ...]] = ("job", "times", "probability")


class PostQuirk(Quirk, frozen=True, kw_only=True):
    """It strikes POST ScanJobs before there is a job."""

    limits: ClassVar[tuple[str, ...]] = ("times", "probability")


class LastingQuirk(Quirk, frozen=True, kw_only=True):
    """It shows in several replies, which must agree, so it holds until it is removed."""

    limits: ClassVar[tuple[str, ...]] = ()


class NotReady(JobQuirk, frozen=True, kw_only=True, tag="escl-not-ready"):
    """NextDocument answers 503 instead of waiting for the page (HP M28w, M234sdw)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/38"

    answers: Answers = 2


class GoneMeansRetry(JobQuirk, frozen=True, kw_only=True, tag="escl-404-means-retry"):
    """NextDocument answers 404 or 410 for a page that is yet to come (Xerox B205, B215)."""

    report: ClassVar[str] = _XEROX_B205

    answers: Answers = 1
    status: Annotated[Literal[404, 410], Meta(description="The status code.")] = 404


class EmptyIfHurried(JobQuirk, frozen=True, kw_only=True, tag="escl-empty-if-hurried"):
    """A sheet asked for too soon gets 404 and AdfEmpty, with paper left (Brother L2710DW)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/39"

    seconds: Annotated[
        float, Meta(ge=0, le=3600, description="The pause that it needs after a sheet.")
    ] = 1


class BacksUpsideDown(JobQuirk, frozen=True, kw_only=True, tag="escl-backs-upside-down"):
    """Backs arrive turned by 180 degrees, and the capabilities do not say so (Epson WF-3520)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/354"


class LowerResolution(JobQuirk, frozen=True, kw_only=True, tag="escl-lower-resolution"):
    """Gray and colour scans come at a lower resolution than was accepted (Canon iR2625)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/57"

    dpi: Annotated[int, Meta(ge=1, description="The most that it really delivers.")] = 300


class NoEndOfSheet(JobQuirk, frozen=True, kw_only=True, tag="escl-no-end-of-sheet"):
    """A simplex scan runs on to the feeder's greatest length (HP ScanJet Pro 2000 s2).

    The report's strip is gray; this one is white.
    """

    report: ClassVar[str] = f"{_AIRSCAN}/issues/314"


class JpegForPng(JobQuirk, frozen=True, kw_only=True, tag="escl-jpeg-for-png"):
    """A job that asks for PNG gets JPEG, labelled image/png (Pantum M7100DN)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/281"


class JpegHeightInDnl(JobQuirk, frozen=True, kw_only=True, tag="escl-jpeg-height-in-dnl"):
    """A JPEG from the feeder claims 65535 rows; a DNL marker has the truth (HP OfficeJet 5740)."""

    report: ClassVar[str] = f"{_HP_SCAN_TO}/issues/413"


class HostNeedsPort(JobQuirk, frozen=True, kw_only=True, tag="escl-host-needs-port"):
    """Unless Host names a port, even the default one, the job's URL leads nowhere (Epson ET-3750).

    The report does not show the URL; this one lacks /eSCL.
    """

    report: ClassVar[str] = f"{_AIRSCAN}/issues/136"


class LocationSlash(JobQuirk, frozen=True, kw_only=True, tag="escl-location-slash"):
    """The job's Location is a bare path that ends in a slash (HP)."""

    report: ClassVar[str] = f"{_HP_SCAN_TO}/issues/1331"


class LocationOtherHost(JobQuirk, frozen=True, kw_only=True, tag="escl-location-other-host"):
    """The job's Location names a host that does not resolve (HP Deskjet 3520 on USB)."""

    report: ClassVar[str] = f"{_AIRSCAN}/commit/ae6a1de750c98c925ff0e04663cf9e06fa34853e"


class LocationCutIpv6(JobQuirk, frozen=True, kw_only=True, tag="escl-location-cut-ipv6"):
    """The job's Location has an IPv6 address that is cut at its first colon (Xerox B205, B215)."""

    report: ClassVar[str] = _XEROX_B205


class TlsClosedEarly(JobQuirk, frozen=True, kw_only=True, tag="escl-tls-closed-early"):
    """Over TLS, the connection ends before the body of the 201 reply (Kyocera M6526cdn)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/163"


class AlwaysBusy(PostQuirk, frozen=True, kw_only=True, tag="escl-always-busy"):
    """POST ScanJobs answers 503, though no job is running (Kyocera M5526cdw)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/179"


class EmptyFeederJams(PostQuirk, frozen=True, kw_only=True, tag="escl-empty-feeder-jams"):
    """A job on an empty feeder causes a jam, which lasts until this is removed (Canon MF411dw)."""

    report: ClassVar[str] = f"{_AIRSCAN}/issues/98"


class OneSheet(LastingQuirk, frozen=True, kw_only=True, tag="escl-one-sheet"):
    """FeederCapacity is 1, and a job completes after one sheet (Epson WF-2930).

    While paper is left, AdfState then says ScannerAdfProcessing.
    """

    report: ClassVar[str] = f"{_AIRSCAN}/issues/385"


class LocalhostOnly(LastingQuirk, frozen=True, kw_only=True, tag="escl-localhost-only"):
    """POST ScanJobs gets 403 unless Host is localhost (HP LaserJet M630).

    The capabilities come with `Server: HP_Compact_Server`, by which clients know such devices.
    """

    report: ClassVar[str] = f"{_AIRSCAN}/issues/116"


class NoPlaten(LastingQuirk, frozen=True, kw_only=True, tag="escl-no-platen"):
    """The capabilities have no Platen element, and platen jobs get 409 (Brother DS-940DW)."""

    report: ClassVar[str] = "https://github.com/Chrisimx/ScanBridge/issues/112"


class AlwaysLoaded(LastingQuirk, frozen=True, kw_only=True, tag="escl-always-loaded"):
    """The feeder always says that it is loaded, and a batch ends with 409, not 404 (AirSane)."""

    report: ClassVar[str] = "https://github.com/SimulPiscator/AirSane/issues/135"
