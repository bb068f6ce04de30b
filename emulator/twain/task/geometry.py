"""The attributes that choose the scanned area. Lengths are in microns."""

from dataclasses import replace

from emulator.twain.task.draft import Draft, Unsupported
from emulator.twain.task.values import Value
from firmware_sim.scanner.settings import Area

_LETTER_UM = (215900, 279400)
# Each size of a series is the one before it cut in half, rounded down to a millimetre.
_SERIES_MM = {"isoA": (841, 1189), "isoB": (1000, 1414), "isoC": (917, 1297), "jisB": (1030, 1456)}


def _sheet_sizes() -> dict[str, tuple[int, int]]:
    sizes = {
        "usLetter": _LETTER_UM,
        "usLegal": (215900, 355600),
        "usExecutive": (184150, 266700),
        "usStatement": (139700, 215900),
        "usLedger": (279400, 431800),
        "usBusinessCard": (88900, 50800),
    }
    for series, (width, height) in _SERIES_MM.items():
        for number in range(11):
            sizes[f"{series}{number}"] = (width * 1000, height * 1000)
            width, height = height // 2, width
    return sizes


SHEET_SIZES_UM = _sheet_sizes()


def cropping(draft: Draft, value: Value) -> Draft:
    width = min(_LETTER_UM[0], draft.limits.max_width)
    height = min(_LETTER_UM[1], draft.limits.max_height)
    areas = {
        "automatic": Area(),
        "fixed": Area(width_um=width, height_um=height),
        "fixedAutomaticLength": Area(width_um=width),
        "long": Area(),
    }
    draft = draft.with_image(area=value.word(areas))
    if value.value != "long":
        return draft
    draft.require_feeder()
    return draft.with_image(part_height_um=draft.profile.part_height)


def offset_x(draft: Draft, value: Value) -> Draft:
    _require_fixed(draft)
    limits, area = draft.limits, draft.image.area
    x = value.number(0, limits.max_width - limits.min_width)
    return _with_area(draft, x_um=x, width_um=_within(area.width_um, limits.max_width - x))


def offset_y(draft: Draft, value: Value) -> Draft:
    _require_fixed(draft)
    limits, area = draft.limits, draft.image.area
    y = value.number(0, limits.max_height - limits.min_height)
    return _with_area(draft, y_um=y, height_um=_within(area.height_um, limits.max_height - y))


def width(draft: Draft, value: Value) -> Draft:
    _require_fixed(draft)
    _require_no_sheet_size(draft)
    return _with_area(draft, width_um=value.number(draft.limits.min_width, _room(draft)[0]))


def height(draft: Draft, value: Value) -> Draft:
    _require_fixed(draft, length=True)
    _require_no_sheet_size(draft)
    return _with_area(draft, height_um=value.number(draft.limits.min_height, _room(draft)[1]))


def sheet_size(draft: Draft, value: Value) -> Draft:
    _require_fixed(draft, length=True)
    most_width, most_height = _room(draft)
    fitting = {
        name: (across, along)
        for name, (across, along) in SHEET_SIZES_UM.items()
        if draft.limits.min_width <= across <= most_width
        and draft.limits.min_height <= along <= most_height
    }
    across, along = value.word(fitting)
    return _with_area(draft, width_um=across, height_um=along)


def _room(draft: Draft) -> tuple[int, int]:
    area = draft.image.area
    return int(draft.limits.max_width - area.x_um), int(draft.limits.max_height - area.y_um)


def _within(length: float | None, room: int) -> float | None:
    return length and min(length, room)


def _with_area(draft: Draft, **changes: float | None) -> Draft:
    return draft.with_image(area=replace(draft.image.area, **changes))  # type: ignore[arg-type]


def _require_fixed(draft: Draft, *, length: bool = False) -> None:
    mode = draft.accepted.get("cropping")
    if mode == "automatic" or (length and mode in ("fixedAutomaticLength", "long")):
        raise Unsupported(f"with cropping {mode} the sheet decides that")


def _require_no_sheet_size(draft: Draft) -> None:
    if "sheetSize" in draft.accepted:
        raise Unsupported("sheetSize has set the size already")
