"""The printer's attributes, derived from its profile and its state (RFC 8011 §5.4, PWG 5100.14)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from emulator.ipp.codes import enum_value
from emulator.ipp.exchange import Origin
from emulator.ipp.media import ready_media
from emulator.ipp.message import Attribute, Resolution, Tag
from emulator.ipp.values import boolean, enums, integers, keywords, named, octets, text, uris
from firmware_sim.chassis import Chassis
from firmware_sim.device_id import device_id
from firmware_sim.formats.raster.sides import SheetBack
from firmware_sim.job import JobState
from firmware_sim.printer.body import LOW_PER_CENT
from firmware_sim.printer.documents import OCTET_STREAM, PDF
from firmware_sim.printer.status import PrinterStatus, Supply, Tray
from firmware_sim.profile.printer import FINISHINGS, URF_TYPES, PrinterProfile

ICON_SIZES = (48, 128, 512)
ICON_PATH = "/icon-{size}.png"
STRINGS_PATH = "/strings/en.strings"
SUPPLIES_PATH = "/supplies"

IDENTIFY_ACTIONS = ("display", "flash", "sound")
WHICH_JOBS: dict[str, set[JobState]] = {
    "not-completed": {state for state in JobState if not state.ended},
    "completed": {state for state in JobState if state.ended},
    "all": set(JobState),
    **{str(state): {state} for state in JobState if state is not JobState.COMPLETED},
}
MAX_PASSWORD_OCTETS = 1023

_URF_BACKS = {
    SheetBack.NORMAL: "DM1",
    SheetBack.FLIPPED: "DM2",
    SheetBack.ROTATED: "DM3",
    SheetBack.MANUAL_TUMBLE: "DM4",
}
# PrtMarkerSuppliesTypeTC of RFC 3805, and the keywords that CUPS makes of them.
_SUPPLY_TYPES = {"toner": "toner", "ink": "ink", "ribbon": "inkRibbon"}
_MARKER_TYPES = {"toner": "toner", "ink": "ink", "ribbon": "ink-ribbon"}


class State(NamedTuple):
    """The part of the printer's status that `describe_state` reads."""

    state: str
    reasons: tuple[str, ...]
    message: str
    queued: int
    impressions: int

    @classmethod
    def of(cls, status: PrinterStatus) -> Self:
        queued = len(status.queue)
        return cls(status.state, status.reasons, status.message, queued, status.impressions)


def document_formats(printer: PrinterProfile) -> list[str]:
    return list(dict.fromkeys([OCTET_STREAM, *printer.formats]))


def urf_supported(printer: PrinterProfile) -> list[str]:
    """Empty if the printer takes no Apple Raster."""
    if "image/urf" not in printer.formats:
        return []
    printer = printer.for_format("image/urf")
    qualities = sorted(enum_value("print-quality", word) for word in printer.qualities)
    finishings = sorted(FINISHINGS[word] for word in ("none", *printer.finishings))
    return [
        "V1.4",
        f"CP{printer.max_copies}",
        *(URF_TYPES[kind] for kind in _usual_first(printer.raster_types) if kind in URF_TYPES),
        *([_URF_BACKS[printer.sheet_back]] if printer.duplex else []),
        _listed("FN", finishings),
        _listed("PQ", qualities),
        _listed("RS", sorted(dpi for dpi, _ in printer.resolution_pairs)),
    ]


def _usual_first(raster_types: Iterable[str]) -> list[str]:
    """Where print-color-mode-default is `auto`, CUPS 2.4.10 makes the first type its default."""
    return sorted(raster_types, key=lambda kind: (kind != "srgb_8", kind != "sgray_8"))


def kinds(printer: PrinterProfile) -> list[str]:
    """printer-kind, which DNS-SD carries too."""
    types = " ".join(printer.media_types)
    found = {
        "document": "stationery" in types,
        "envelope": "envelope" in types,
        "label": "labels" in types,
        "photo": "photographic" in types,
    }
    return [kind for kind, present in found.items() if present] or ["document"]


def describe_model(chassis: Chassis, printer: PrinterProfile) -> Iterator[Attribute]:
    """What stays the same for as long as the daemon runs."""
    yield from _protocol(chassis)
    yield from _identity(chassis, printer)
    yield from _documents(printer)


def describe_addresses(chassis: Chassis, origin: Origin) -> Iterator[Attribute]:
    ipp = chassis.profile.ipp
    ways = [False, True] if origin.can_tls else [False]
    ways = ways[-1:] if ipp.require_tls else ways
    login = "requesting-user-name" if ipp.authentication == "none" else ipp.authentication
    yield uris("printer-uri-supported", *(origin._replace(secure=tls).printer_uri for tls in ways))
    yield keywords("uri-authentication-supported", *[login] * len(ways))
    yield keywords("uri-security-supported", *("tls" if tls else "none" for tls in ways))
    yield uris("printer-icons", *(origin.url(ICON_PATH.format(size=size)) for size in ICON_SIZES))
    yield uris("printer-more-info", origin.url("/"))
    yield uris("printer-strings-uri", origin.url(STRINGS_PATH))
    yield uris("printer-supply-info-uri", origin.url(SUPPLIES_PATH))


def describe_state(status: State) -> Iterator[Attribute]:
    yield enums("printer-state", status.state)
    yield keywords("printer-state-reasons", *status.reasons)
    yield text("printer-state-message", status.message or status.state)
    yield boolean("printer-is-accepting-jobs", True)
    yield integers("queued-job-count", status.queued)
    yield integers("printer-impressions-completed", status.impressions)


def describe_trays(printer: PrinterProfile, trays: tuple[Tray, ...]) -> Iterator[Attribute]:
    yield from ready_media(printer, trays)
    # One for each of media-source-supported, which begins with `auto` (PWG 5100.13).
    rows = [_input_tray(tray.source, tray.capacity, tray.sheets) for tray in trays]
    automatic = [] if "auto" in printer.sources else [_input_tray("auto", -2, -2)]
    yield octets("printer-input-tray", *automatic, *rows)


def describe_supplies(supplies: tuple[Supply, ...]) -> Iterator[Attribute]:
    if not supplies:
        return
    names = [supply_name(supply) for supply in supplies]
    yield octets("printer-supply", *(_supply(i, supply) for i, supply in enumerate(supplies, 1)))
    yield text("printer-supply-description", *names)
    # CUPS shows levels from these, its own attributes.
    yield Attribute.of("marker-names", Tag.NAME, *names)
    yield Attribute.of("marker-colors", Tag.NAME, *(supply.color for supply in supplies))
    yield keywords("marker-types", *(_MARKER_TYPES[supply.type] for supply in supplies))
    yield integers("marker-levels", *(supply.level for supply in supplies))
    yield integers("marker-low-levels", *[LOW_PER_CENT] * len(supplies))
    yield integers("marker-high-levels", *[100] * len(supplies))


def supply_name(supply: Supply) -> str:
    return f"{supply.name.replace('-', ' ')} {supply.type}".title()


def _protocol(chassis: Chassis) -> Iterator[Attribute]:
    ipp = chassis.profile.ipp
    yield Attribute.of("charset-configured", Tag.CHARSET, "utf-8")
    yield Attribute.of("charset-supported", Tag.CHARSET, "utf-8")
    for name in (
        "natural-language-configured",
        "generated-natural-language-supported",
        "printer-strings-languages-supported",
    ):
        yield Attribute.of(name, Tag.NATURAL_LANGUAGE, "en")
    yield keywords("ipp-versions-supported", *ipp.versions)
    yield keywords("compression-supported", "none", *ipp.compression)
    yield keywords("pdl-override-supported", "attempted")
    yield keywords("printer-get-attributes-supported", "document-format")
    yield boolean("job-ids-supported", True)
    yield boolean("job-mandatory-attributes-supported", True)
    yield boolean("preferred-attributes-supported", False)
    yield boolean("requesting-user-uri-supported", True)
    yield keywords("which-jobs-supported", *WHICH_JOBS)
    yield boolean("multiple-document-jobs-supported", ipp.multiple_documents)
    yield integers("multiple-operation-time-out", ipp.multiple_operation_time_out)
    yield keywords("multiple-operation-time-out-action", ipp.multiple_operation_time_out_action)
    yield keywords("identify-actions-default", IDENTIFY_ACTIONS[0])
    yield keywords("identify-actions-supported", *IDENTIFY_ACTIONS)


def _identity(chassis: Chassis, printer: PrinterProfile) -> Iterator[Attribute]:
    device, ipp = chassis.profile.device, chassis.profile.ipp
    everywhere = "image/pwg-raster" in printer.formats and "2.0" in ipp.versions
    features = ["ipp-everywhere"] * everywhere + ["page-overrides", "subscription-object"]
    yield keywords("ipp-features-supported", *features)
    yield named("printer-name", chassis.name, limit=127)
    yield text("printer-info", chassis.name, limit=127)
    yield text("printer-location", device.location, limit=127)
    yield text("printer-make-and-model", device.make_and_model, limit=127)
    yield text("printer-device-id", device_id(chassis))
    yield text("printer-serial-number", chassis.serial_number)
    yield uris("printer-uuid", chassis.uuid.urn)
    yield text("printer-organization", ipp.organization)
    yield text("printer-organizational-unit", ipp.organizational_unit)
    if ipp.geo_location:
        yield uris("printer-geo-location", ipp.geo_location)
    else:
        yield Attribute.of("printer-geo-location", Tag.UNKNOWN)
    yield keywords("printer-kind", *kinds(printer))
    yield boolean("color-supported", printer.color)
    yield integers("pages-per-minute", printer.pages_per_minute)
    if printer.color:
        yield integers("pages-per-minute-color", printer.pages_per_minute)
    yield octets("printer-output-tray", *(_output_tray(b.name, b.face_up) for b in printer.bins))


def _documents(printer: PrinterProfile) -> Iterator[Attribute]:
    yield Attribute.of("document-format-default", Tag.MIME_MEDIA_TYPE, OCTET_STREAM)
    yield Attribute.of("document-format-supported", Tag.MIME_MEDIA_TYPE, *document_formats(printer))
    if "image/pwg-raster" in printer.formats:
        resolutions = (Resolution(*dpi) for dpi in sorted(printer.resolution_pairs))
        yield Attribute.of("pwg-raster-document-resolution-supported", Tag.RESOLUTION, *resolutions)
        yield keywords("pwg-raster-document-type-supported", *_usual_first(printer.raster_types))
        if printer.duplex:
            yield keywords("pwg-raster-document-sheet-back", printer.sheet_back)
    if urf := urf_supported(printer):
        yield keywords("urf-supported", *urf)
    if PDF in printer.formats:
        yield integers("document-password-supported", MAX_PASSWORD_OCTETS)
        versions = (f"adobe-1.{minor}" for minor in range(3, 8))
        yield keywords("pdf-versions-supported", *versions, "iso-32000-1_2008")


def _listed(prefix: str, numbers: Iterable[int]) -> str:
    return prefix + "-".join(map(str, numbers))


def _input_tray(name: str, capacity: int, level: int) -> dict[str, object]:
    """The Printer MIB writes -2 for unknown."""
    kind = "sheetFeedManual" if name == "manual" else "sheetFeedAutoRemovableTray"
    return {
        "type": "other" if name == "auto" else "continuousRoll" if "roll" in name else kind,
        "mediafeed": -2,
        "mediaxfeed": -2,
        "maxcapacity": capacity,
        "level": level,
        "status": 0,
        "name": name,
    }


def _output_tray(name: str, face_up: bool) -> dict[str, object]:
    return {
        "type": "unRemovableBin",
        "maxcapacity": -2,
        "remaining": -3,
        "status": 0,
        "name": name,
        "stackingorder": "lastToFirst" if face_up else "firstToLast",
        "pagedelivery": "faceUp" if face_up else "faceDown",
    }


def _supply(index: int, supply: Supply) -> dict[str, object]:
    return {
        "index": index,
        "class": "supplyThatIsConsumed",
        "type": _SUPPLY_TYPES[supply.type],
        "unit": "percent",
        "maxcapacity": 100,
        "level": supply.level,
        "colorantname": supply.name,
    }
