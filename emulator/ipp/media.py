"""`media` and `media-col`: what the printer advertises, and what a client's values mean."""

from collections.abc import Iterator
from typing import Any

from emulator.ipp import syntax
from emulator.ipp.message import Attribute, Collection
from emulator.ipp.values import collections, integers, keywords, ranges
from firmware_sim.formats.media import MediaSize, parse_media_name
from firmware_sim.printer.status import Tray
from firmware_sim.printer.ticket import Media
from firmware_sim.profile.printer import MAX_WEIGHT, PrinterProfile

# In the order of `Media.margins`.
_EDGES = ("top", "bottom", "left", "right")
MARGINS = tuple(f"media-{edge}-margin" for edge in _EDGES)
# CUPS takes margins through points and back, in 1/100 mm.
MARGIN_TOLERANCE = 10
_WEIGHTS = (1, MAX_WEIGHT)
_MEMBERS = {
    "media-size": syntax.COLLECTION,
    "media-size-name": syntax.KEYWORD_OR_NAME,
    **dict.fromkeys(MARGINS, syntax.INTEGER),
    "media-source": syntax.KEYWORD_OR_NAME,
    "media-type": syntax.KEYWORD_OR_NAME,
    "media-color": syntax.KEYWORD_OR_NAME,
    "media-weight-metric": syntax.INTEGER,
}


def sources(printer: PrinterProfile) -> list[str]:
    return list(dict.fromkeys(["auto", *printer.sources]))


def describe_media(printer: PrinterProfile) -> Iterator[Attribute]:
    sizes = [_dimensions(size) for size in printer.sizes]
    names = [[keywords("media-size-name", name)] for name in printer.media]
    if limits := printer.size_range:
        least, greatest = limits
        widths = ranges("x-dimension", (least.width, greatest.width))
        sizes.append([widths, ranges("y-dimension", (least.length, greatest.length))])
        names.append([])
    margins = _margin_sets(printer)
    default = Media(
        size=printer.sizes[0], source="auto", type=printer.media_types[0], margins=margins[0]
    )
    yield keywords("media-default", printer.media[0])
    yield keywords("media-supported", *printer.media, *printer.media_range)
    yield collections("media-size-supported", *sizes)
    yield collections("media-col-default", media_col(default))
    yield keywords("media-col-supported", *_MEMBERS)
    yield collections(
        "media-col-database",
        *(
            [collections("media-size", size), *name, *map(integers, MARGINS, four)]
            for size, name in zip(sizes, names, strict=True)
            for four in margins
        ),
    )
    for name, values in zip(MARGINS, zip(*margins, strict=True), strict=True):
        yield integers(f"{name}-supported", *sorted(set(values)))
    yield keywords("media-source-supported", *sources(printer))
    yield keywords("media-type-supported", *printer.media_types)
    yield keywords("media-color-supported", *printer.media_colors)
    yield ranges("media-weight-metric-supported", _WEIGHTS)


def ready_media(printer: PrinterProfile, trays: tuple[Tray, ...]) -> Iterator[Attribute]:
    loaded = [tray for tray in trays if tray.sheets]
    yield keywords("media-ready", *dict.fromkeys(tray.media for tray in loaded))
    ready = (
        Media(
            size=parse_media_name(tray.media),
            source=tray.source,
            type=tray.type,
            color=tray.color,
            weight=tray.weight,
            margins=margins,
        )
        for tray in loaded
        for margins in _margin_sets(printer)
    )
    yield collections("media-col-ready", *map(media_col, ready))


def media_col(media: Media) -> Iterator[Attribute]:
    if media.size:
        yield collections("media-size", _dimensions(media.size))
        yield keywords("media-size-name", media.size.name)
    yield from map(integers, MARGINS, media.margins or ())
    for name, word in {"source": media.source, "type": media.type, "color": media.color}.items():
        if word:
            yield keywords(f"media-{name}", word)
    if media.weight:
        yield integers("media-weight-metric", media.weight)


def read_media_col(
    printer: PrinterProfile, members: Collection, note: syntax.Note
) -> tuple[Media, list[Attribute]]:
    """What can be obeyed, and the members that cannot."""
    given: dict[str, Any] = {}
    refused = []
    for name, member in syntax.unique(members, note).items():
        data = syntax.read(member, _MEMBERS[name], note) if name in _MEMBERS else None
        value = _read_member(printer, name, data[0], note) if data else None
        if value is None:
            refused.append(member)
        elif value != "auto":
            given[name] = value
    usual = _margin_sets(printer)[0]
    top, bottom, left, right = map(given.get, MARGINS, usual)
    media = Media(
        size=given.get("media-size") or given.get("media-size-name"),
        source=given.get("media-source"),
        type=given.get("media-type"),
        color=given.get("media-color"),
        weight=given.get("media-weight-metric"),
        margins=(top, bottom, left, right) if given.keys() & MARGINS else None,
    )
    return media, refused


def _read_member(printer: PrinterProfile, name: str, value: Any, note: syntax.Note) -> object:
    if name == "media-size":
        measures = [value.get(axis) for axis in ("x-dimension", "y-dimension")]
        width, length = (each and syntax.read(each, syntax.COUNT, note) for each in measures)
        return printer.find_size(width[0], length[0]) if width and length else None
    if name == "media-size-name":
        return printer.find_media(value)
    if name == "media-weight-metric":
        return value if _WEIGHTS[0] <= value <= _WEIGHTS[1] else None
    if name in MARGINS:
        offered = (four[MARGINS.index(name)] for four in _margin_sets(printer))
        return next((each for each in offered if abs(each - value) <= MARGIN_TOLERANCE), None)
    words = {
        "media-source": printer.sources,
        "media-type": printer.media_types,
        "media-color": printer.media_colors,
    }
    return value if value == "auto" or value in words[name] else None


def _dimensions(size: MediaSize) -> list[Attribute]:
    return [integers("x-dimension", size.width), integers("y-dimension", size.length)]


def _margin_sets(printer: PrinterProfile) -> list[tuple[int, int, int, int]]:
    margins = printer.margins
    usual = (margins.top, margins.bottom, margins.left, margins.right)
    return [usual, (0, 0, 0, 0)] if printer.borderless and any(usual) else [usual]
