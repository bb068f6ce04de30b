"""The engine's media, trays, bins and supplies, from a printer's attributes."""

from collections.abc import Iterator
from typing import Any

from emulator.clone import rules
from emulator.clone.source import Notes, some
from emulator.ipp.dump import Dump, modern_media_name, number_in
from emulator.ipp.message import Range
from firmware_sim.formats.media import TOLERANCE, MediaSize, parse_media_name
from firmware_sim.profile.printer import MAX_WEIGHT, Margins, PrinterProfile

Table = dict[str, Any]

_EDGES = ("top", "bottom", "left", "right")
_LIMITS = ("custom_min", "custom_max", "roll_min", "roll_max")
# In 1/100 mm. A longer roll has no name of six digits.
_MAX_LENGTH = 99_999_900
_MAX_MARGIN = 10_000


def media_keys(dump: Dump, notes: Notes) -> Table:
    entries = dump.members("media-col-database")
    ready = dump.members("media-col-ready")
    default = next(iter(dump.members("media-col-default")), Dump([]))
    sizes = _sizes(dump, default, [*entries, *ready], notes)

    def choices(name: str, usual: str) -> list[str]:
        """The default comes first."""
        first = default.words(name) + dump.words(f"{name}-default")
        used = [word for entry in (*ready, *entries) for word in entry.words(name)]
        listed = [*dump.words(f"{name}-supported"), *used]
        likely = [usual] * (usual in listed)
        return names([word for word in (*first, *likely, *listed) if word != "auto"]) or [usual]

    types, colors = choices("media-type", "stationery"), choices("media-color", "white")
    return {
        "media": [size.name for size in sizes],
        "media_range": _size_range(dump, entries),
        "media_types": types,
        "media_colors": colors,
        **_margins(dump, default),
        "trays": list(_trays(dump, sizes, types, colors)),
        "bins": _bins(dump),
        "supplies": _supplies(dump),
    }


def names(words: list[str]) -> list[str]:
    """Those that a profile can hold, each once."""
    return list(dict.fromkeys(word for word in words if word.strip() and word.isprintable()))


def _named(name: str) -> MediaSize | None:
    size = parse_media_name(modern_media_name(name).lower())
    return size if size and size.width and size.length else None


def _measured(size: Dump | None) -> MediaSize | None:
    width, length = (
        (size and size.first(axis, int)) or 0 for axis in ("x-dimension", "y-dimension")
    )
    if not (0 < width <= _MAX_LENGTH and 0 < length <= _MAX_LENGTH):
        return None
    return _named(f"custom_{_millimetres(width, length)}_{_millimetres(width, length)}")


def _millimetres(width: int, length: int) -> str:
    return "x".join(f"{each / 100:.2f}".rstrip("0").rstrip(".") for each in (width, length)) + "mm"


def _size_of(entry: Dump) -> MediaSize | None:
    measured = _measured(next(iter(entry.members("media-size")), None))
    return measured or _named(entry.word("media-size-name"))


def _nearest(sizes: list[MediaSize], size: MediaSize | None) -> MediaSize | None:
    if size is None or not sizes:
        return None
    if size in sizes:
        return size
    for across, along in ((size.width, size.length), (size.length, size.width)):
        found = min(sizes, key=lambda each: each.distance(across, along))
        if found.distance(across, along) <= TOLERANCE:
            return found
    return None


def _sizes(dump: Dump, default: Dump, entries: list[Dump], notes: Notes) -> list[MediaSize]:
    listed = [name for name in dump.words("media-supported") if not name.startswith(_LIMITS)]
    sizes = list(dict.fromkeys(filter(None, map(_named, listed))))
    if unread := [name for name in listed if not _named(name)]:
        notes.unmodelled.append(f"media whose names tell no size: {some(unread)}")
    usual = _named(dump.word("media-default")) or _size_of(default)
    others = [usual, *map(_named, dump.words("media-ready"))]
    others += [*map(_measured, dump.members("media-size-supported")), *map(_size_of, entries)]
    for size in dict.fromkeys(others):
        if size and not _nearest(sizes, size):
            sizes.append(size)
    if not sizes:
        notes.findings.append(rules.MISSING("no media size is given; A4 and Letter are assumed"))
        return list(PrinterProfile().sizes)
    first = _nearest(sizes, usual) or sizes[0]
    return [first, *(size for size in sizes if size != first)]


def _size_range(dump: Dump, entries: list[Dump]) -> list[str]:
    """The engine has one range, so it spans all that are given."""
    limits = [name for name in dump.words("media-supported") if name.startswith(_LIMITS)]
    named = [size for size in map(_named, limits) if size]
    corners = [(size.width, size.length) for size in named] if len(named) > 1 else []
    nested = [size for entry in entries for size in entry.members("media-size")]
    for size in (*dump.members("media-size-supported"), *nested):
        spans = [_span(size, axis) for axis in ("x-dimension", "y-dimension")]
        if spans[0] and spans[1] and any(span and span.lower != span.upper for span in spans):
            corners += zip(spans[0], spans[1], strict=True)
    if not corners:
        return []
    widths, lengths = (
        [min(max(n, 1), _MAX_LENGTH) for n in each] for each in zip(*corners, strict=True)
    )
    found = []
    for word, pick in (("min", min), ("max", max)):
        corner = pick(widths), pick(lengths)
        same = (s.name for s in named if (s.width, s.length) == corner and f"_{word}_" in s.name)
        found.append(next(same, f"custom_{word}_{_millimetres(*corner)}"))
    return found


def _span(size: Dump, axis: str) -> Range | None:
    fixed = size.first(axis, int)
    return size.first(axis, Range) if fixed is None else Range(fixed, fixed)


def _margins(dump: Dump, default: Dump) -> Table:
    """The least that are not zero, since ink within any wider ones may well be right."""
    offered = {
        edge: [
            margin
            for margin in dump.every(f"media-{edge}-margin-supported", int)
            or default.every(f"media-{edge}-margin", int)
            if 0 <= margin <= _MAX_MARGIN
        ]
        or [getattr(Margins(), edge)]
        for edge in _EDGES
    }
    return {
        "margins": {edge: min(filter(None, each), default=0) for edge, each in offered.items()},
        "borderless": all(0 in each for each in offered.values())
        and any(map(any, offered.values())),
    }


def _trays(
    dump: Dump, sizes: list[MediaSize], types: list[str], colors: list[str]
) -> Iterator[Table]:
    listed = dump.words("media-source-supported")
    ready = dump.members("media-col-ready")
    sources = names([*listed, *(entry.word("media-source") for entry in ready)])
    sources = [source for source in sources if source != "auto"] or sources or ["main"]
    rows = dump.rows("printer-input-tray")
    by_source = dict(zip(listed, rows, strict=True)) if len(listed) == len(rows) else {}
    placed = {entry.word("media-source"): entry for entry in reversed(ready)}
    loaded = {_nearest(sizes, _size_of(placed[source])) for source in sources if source in placed}
    named = (_nearest(sizes, _named(name)) for name in dump.words("media-ready"))
    spare = [size for size in dict.fromkeys(named) if size and size not in loaded]
    for source in sources:
        entry = placed.get(source, Dump([]))
        size = _nearest(sizes, _size_of(entry)) or (spare.pop(0) if spare else sizes[0])
        tray: Table = {"source": source, "media": size.name}
        tray["type"] = entry.word("media-type") if entry.word("media-type") in types else types[0]
        color = entry.word("media-color") if entry.word("media-color") in colors else colors[0]
        if color != "white":
            tray["color"] = color
        if 0 < (weight := entry.first("media-weight-metric", int) or 0) <= MAX_WEIGHT:
            tray["weight"] = weight
        if (capacity := number_in(by_source.get(source, {}), "maxcapacity") or 0) > 0:
            tray["capacity"] = capacity
        yield tray


def _bins(dump: Dump) -> list[Table]:
    listed = dump.words("output-bin-supported")
    rows = dump.rows("printer-output-tray")
    by_bin = dict(zip(listed, rows, strict=False))

    def is_face_up(name: str) -> bool:
        """By the tray's row where that tells, and else by the name."""
        row = by_bin.get(name, rows[0] if rows and not listed else {})
        if row.get("stackingorder") in ("firstToLast", "lastToFirst"):
            return row["stackingorder"] == "lastToFirst"
        if row.get("pagedelivery") in ("faceUp", "faceDown"):
            return row["pagedelivery"] == "faceUp"
        return "face-up" in name

    bins = names([*dump.words("output-bin-default"), *listed]) or ["face-down"]
    return [{"name": name, "face_up": is_face_up(name)} for name in bins]


def _supplies(dump: Dump) -> list[Table]:
    found, kinds = dump.marker_supplies(), dump.words("marker-types")
    if not any(found):
        found, kinds = (
            dump.row_supplies(),
            [row.get("type", "") for row in dump.rows("printer-supply")],
        )
    supplies = []
    for name, kind in zip(found, kinds + ["toner"] * len(found), strict=False):
        known = next((each for each in ("ribbon", "ink") if each in kind.lower()), "toner")
        supplies += [{"name": name, "type": known}] if name else []
    return supplies or [{"name": "black"}]
