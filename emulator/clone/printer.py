"""The engine of a cloned printer: the keys of `[printer]` and `[ipp]` that its attributes imply."""

import re

from emulator.clone import rules
from emulator.clone.media import Table, media_keys, names
from emulator.clone.source import Notes, some
from emulator.ipp.codes import enum_keyword
from emulator.ipp.dump import Dump
from emulator.ipp.message import Range, Resolution
from firmware_sim.formats.media import parse_media_name
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.header import PWG_RASTER
from firmware_sim.formats.raster.sides import SheetBack
from firmware_sim.formats.raster.types import RASTER_TYPES
from firmware_sim.printer.documents import INTERPRETERS, OCTET_STREAM, RASTERS
from firmware_sim.profile.printer import FINISHINGS, MAX_DPI, URF_TYPES, PrinterProfile
from firmware_sim.profile.section import ByteSize

SHEET_BACK = "pwg-raster-document-sheet-back"

_URF_BACKS = {"DM1": "normal", "DM2": "flipped", "DM3": "rotated", "DM4": "manual-tumble"}
_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+-]+( *;[ -~]+)?", re.ASCII)


def printer_keys(dump: Dump, notes: Notes) -> Table:
    formats = _formats(dump, notes)
    sides = dump.words("sides-supported")
    urf = urf_keys(dump.words("urf-supported"))
    table: Table = {"formats": formats, **_raster(dump, urf, formats, notes)}
    table["duplex"] = any("two-sided" in each for each in sides) if sides else "sheet_back" in urf
    if dump.first("color-supported", bool) is False and _has_color(table):
        table["monochrome"] = True
    if (speed := dump.first("pages-per-minute", int) or 0) > 0:
        table["pages_per_minute"] = speed
    copies = dump.first("copies-supported", Range)
    table["max_copies"] = min(max(copies.upper, 1), 9999) if copies else 1
    if qualities := _enums(dump, "print-quality"):
        table["qualities"] = qualities
    table["finishings"] = [
        name for name in _enums(dump, "finishings") if name in FINISHINGS and name != "none"
    ]
    edges = dump.words("feed-orientation-default") + dump.words("feed-orientation-supported")
    if edges := names([edge for edge in edges if edge in ("short-edge-first", "long-edge-first")]):
        table["feed_orientations"] = edges
    table |= media_keys(dump, notes)
    if (needed := _longest_line(table)) > PrinterProfile().buffer:
        table["buffer"] = str(ByteSize(1 << needed.bit_length()))
    return table


def ipp_keys(dump: Dump) -> Table:
    table: Table = {}
    listed = {
        "2.0" if word.startswith("2.") else word for word in dump.words("ipp-versions-supported")
    }
    if versions := sorted(listed & {"1.0", "1.1", "2.0"}):
        table["versions"] = versions
    if methods := dump.words("compression-supported"):
        table["compression"] = sorted({"deflate", "gzip"} & set(methods))
    if (several := dump.first("multiple-document-jobs-supported", bool)) is not None:
        table["multiple_documents"] = several
    if (seconds := dump.first("multiple-operation-time-out", int) or 0) > 0:
        table["multiple_operation_time_out"] = min(seconds, 86_400)
    spellings = ("multiple-operation-time-out-action", "multiple-operation-timeout-action")
    if "process-job" in map(dump.word, spellings):
        table["multiple_operation_time_out_action"] = "process-job"
    return table


def urf_keys(words: list[str]) -> Table:
    """What urf-supported says, as far as it does. Some printers send it as one string."""
    types, table = [], Table()
    for word in re.split(r"[,\s]+", ",".join(words).upper()):
        found = re.fullmatch(r"([A-Z]+)(\d{1,5}(?:-\d{1,5})*)", word)
        if word in _URF_BACKS:
            table.setdefault("sheet_back", _URF_BACKS[word])
        elif found and found[1] == "RS":
            if dots := sorted({int(dpi) for dpi in found[2].split("-") if 0 < int(dpi) <= MAX_DPI}):
                table["resolutions"] = dots
        elif found:
            # Device gray has no type of its own in PWG Raster, and is read as sGray.
            depths = {found[1].replace("DEVW", "W") + bits for bits in found[2].split("-")}
            types += [kind for kind, keyword in URF_TYPES.items() if keyword in depths]
    return table | ({"raster_types": names(types)} if types else {})


def pwg_keys(dump: Dump) -> Table:
    """Printers write these in any letter case, and Brother adds -supported to the name of one."""
    backs = dump.words(SHEET_BACK) + dump.words(f"{SHEET_BACK}-supported")
    known_backs = {re.sub("[-_]", "", back): back.value for back in SheetBack}
    found = {
        "resolutions": _resolutions(dump, "pwg-raster-document-resolution-supported"),
        "raster_types": names(
            [*map(raster_type, dump.words("pwg-raster-document-type-supported"))]
        ),
        "sheet_back": known_backs.get(re.sub("[-_]", "", "".join(backs[:1]).lower())),
    }
    return {key: value for key, value in found.items() if value}


def raster_type(word: str) -> str:
    """Empty if there is no such type."""
    folded = re.sub("[-_]", "", word.lower())
    alike = (kind for kind in RASTER_TYPES if re.sub("[-_]", "", kind) == folded)
    return word if word in RASTER_TYPES else next(alike, "")


def _formats(dump: Dump, notes: Notes) -> list[str]:
    listed = names(dump.words("document-format-supported"))
    formats = [each.lower() if each.lower() in RASTERS else each for each in listed]
    formats = names([each for each in formats if _MEDIA_TYPE.fullmatch(each)])
    if not formats:
        usual = [PWG_RASTER, *[APPLE_RASTER] * ("urf-supported" in dump), "image/jpeg"]
        notes.findings.append(
            rules.MISSING(f"no document format is given; {some(usual)} are assumed")
        )
        return usual
    known = (OCTET_STREAM, *RASTERS, *INTERPRETERS)
    if stored := [each for each in formats if each.partition(";")[0].lower() not in known]:
        notes.unmodelled.append(f"formats that are stored and not rendered: {some(stored, 16)}")
    return [each for each in formats if each != OCTET_STREAM] or formats


def _raster(dump: Dump, urf: Table, formats: list[str], notes: Notes) -> Table:
    """PWG Raster speaks for the engine. `[printer.urf]` has what Apple Raster has otherwise."""
    pwg = pwg_keys(dump)
    is_color = dump.first("color-supported", bool)
    if is_color is None:
        is_color = "color" in dump.words("print-color-mode-supported")
    usual: Table = {
        "resolutions": _resolutions(dump, "printer-resolution-supported") or [300, 600],
        "raster_types": ["black_1", "sgray_8", *["srgb_8"] * is_color],
        "sheet_back": "normal",
    }
    is_apple_only = APPLE_RASTER in formats and PWG_RASTER not in formats
    table = usual | (pwg | urf if is_apple_only else urf | pwg)
    if APPLE_RASTER in formats:
        if not URF_TYPES.keys() & table["raster_types"]:
            urf = {"raster_types": ["sgray_8"]} | urf
        differing = {
            key: value
            for key, value in urf.items()
            if (value if key == "sheet_back" else set(value))
            != (table[key] if key == "sheet_back" else set(table[key]))
        }
        table |= {"urf": differing} if differing else {}
    if is_color and not _has_color(table):
        notes.unmodelled.append("colour, since no raster type has it: every format prints gray")
    return table


def _has_color(table: Table) -> bool:
    kinds = [*table["raster_types"], *table.get("urf", {}).get("raster_types", ())]
    return any(RASTER_TYPES[kind].num_colors > 1 for kind in kinds)


def _resolutions(dump: Dump, name: str) -> list[int | str]:
    pairs = (
        (round(across * 2.54), round(along * 2.54)) if units == 4 else (across, along)
        for across, along, units in dump.every(name, Resolution)
    )
    usable = sorted({pair for pair in pairs if min(pair) > 0 and max(pair) <= MAX_DPI})
    return [across if across == along else f"{across}x{along}" for across, along in usable]


def _enums(dump: Dump, name: str) -> list[str]:
    """The default comes first."""
    numbers = dump.every(f"{name}-default", int) + dump.every(f"{name}-supported", int)
    return names([enum_keyword(name, number) or "" for number in numbers])


def _longest_line(table: Table) -> int:
    """In bytes, for a sheet fed either way."""
    both = [table, table.get("urf", {})]
    sizes = filter(None, map(parse_media_name, table["media"]))
    widths = [max(size.width, size.length) for size in sizes]
    widths += [size.width for size in map(parse_media_name, table["media_range"]) if size]
    dpi = max(int(str(each).partition("x")[0]) for t in both for each in t.get("resolutions", ()))
    kinds = [RASTER_TYPES[kind] for t in both for kind in t.get("raster_types", ())]
    return max(kind.bytes_per_line(max(widths) * dpi // 2540 + 1) for kind in kinds)
