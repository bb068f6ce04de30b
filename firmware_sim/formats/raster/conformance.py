"""Judges one page header against PWG 5102.4: first whether it can be decoded, then the rest."""

import itertools
from collections.abc import Iterator
from functools import partial

from firmware_sim.findings import Finding, Refusal, Rule, Severity
from firmware_sim.formats.media import PER_INCH, TOLERANCE, parse_media_name
from firmware_sim.formats.raster import rules
from firmware_sim.formats.raster.header import (
    FIELDS,
    MEDIA_POSITIONS,
    VENDOR_DATA_BYTES,
    PageHeader,
)
from firmware_sim.formats.raster.sides import SheetBack, Sides, back_transform
from firmware_sim.formats.raster.types import ColorSpace, find_type

MAX_SIDE_PX = 2**20
MAX_PAGE_BYTES = 8 * 2**30
WHITE = 0xFFFFFF

_RESERVED = [
    (offset + layout.size, following)
    for (offset, layout), (following, _) in itertools.pairwise(FIELDS.values())
    if offset + layout.size < following
]
# Where CUPS Raster has ImagingBoundingBox.
_FILLED_BY_CUPS = (284, 300)

_STRINGS = {
    "media_color": "MediaColor",
    "media_type": "MediaType",
    "print_content_optimize": "PrintContentOptimize",
    "rendering_intent": "RenderingIntent",
    "page_size_name": "PageSizeName",
}
_ENUMS: dict[str, tuple[str, range | tuple[int, ...]]] = {
    "cut_media": ("CutMedia", range(5)),
    "duplex": ("Duplex", range(2)),
    "insert_sheet": ("InsertSheet", range(2)),
    "jog": ("Jog", range(5)),
    "leading_edge": ("LeadingEdge", range(2)),
    "media_position": ("MediaPosition", range(len(MEDIA_POSITIONS))),
    "orientation": ("Orientation", range(4)),
    "tumble": ("Tumble", range(2)),
    "color_order": ("ColorOrder", (0,)),
    "alternate_primary": ("AlternatePrimary", range(WHITE + 1)),
    "print_quality": ("PrintQuality", (0, 3, 4, 5)),
}


def require_decodable(header: PageHeader, page: int, offset: int, *, apple: bool) -> None:
    """The range checks of §8. `offset` is where the header begins."""

    def refuse(rule: Rule, field: str, problem: str) -> Refusal:
        at = offset if apple else offset + FIELDS[field][0]
        return Refusal(rule(problem, page=page, row=0, offset=at))

    size = f"{header.width}x{header.height} pixels"
    if not (header.width and header.height and all(header.resolution)):
        field = "resolution" if header.width and header.height else "width"
        dpi = "x".join(map(str, header.resolution))
        raise refuse(rules.DIMENSIONS, field, f"the page is {size} at {dpi} dpi; none may be 0")
    kind = find_type(header.color_space, header.bits_per_color)
    if (
        kind is None
        or kind.bits_per_pixel != header.bits_per_pixel
        or (header.color_order and kind.num_colors > 1)
    ):
        raise refuse(
            rules.UNKNOWN_TYPE,
            "bits_per_color",
            f"no type has ColorSpace {header.color_space}, BitsPerColor {header.bits_per_color}, "
            f"BitsPerPixel {header.bits_per_pixel} and ColorOrder {header.color_order}",
        )
    line_bytes = kind.bytes_per_line(header.width)
    if max(header.width, header.height) > MAX_SIDE_PX or (
        line_bytes * header.height > MAX_PAGE_BYTES
    ):
        raise refuse(
            rules.TOO_LARGE,
            "width",
            f"the page is {size} of {kind.keyword}; the limits are {MAX_SIDE_PX} pixels each way "
            f"and {MAX_PAGE_BYTES >> 30} GiB decoded",
        )
    if header.bytes_per_line != line_bytes:
        raise refuse(
            rules.BYTES_PER_LINE,
            "bytes_per_line",
            f"BytesPerLine is {header.bytes_per_line}, but {header.width} pixels of "
            f"{kind.keyword} take {line_bytes}",
        )


def header_findings(header: PageHeader, data: bytes, page: int, offset: int) -> Iterator[Finding]:
    """`data` is the header as sent, which has passed `require_decodable`."""
    for start, end in _RESERVED:
        if data.count(0, start, end) != end - start:
            habit = (start, end) == _FILLED_BY_CUPS
            yield rules.RESERVED(
                f"reserved octets {start} to {end - 1} are {data[start:end].hex()}, not 0"
                + ("; CUPS leaves a box there, a harmless habit" if habit else ""),
                severity=Severity.WARNING if habit else None,
                page=page,
                offset=offset + start,
            )
    for rule, field, problem, harmless in itertools.chain(_syntax(header), _meaning(header)):
        severity = Severity.WARNING if harmless else None
        yield rule(problem, severity=severity, page=page, offset=offset + FIELDS[field][0])


_Breach = tuple[Rule, str, str, bool]


def _syntax(header: PageHeader) -> Iterator[_Breach]:
    if header.pwg_raster != "PwgRaster":
        habit = not header.pwg_raster
        problem = f"the first field is {header.pwg_raster!r}, not 'PwgRaster'"
        yield rules.PWG_RASTER_FIELD, "pwg_raster", problem + _habit("MuPDF", habit), habit
    for field, name in _STRINGS.items():
        text = getattr(header, field)
        if len(text) == 64:
            yield rules.STRING, field, f"{name} fills its 64 octets, with no NUL", False
        elif not text.isascii():
            yield rules.STRING, field, f"{name} is {text!a}, which is not US ASCII", False
    for field, (name, valid) in _ENUMS.items():
        if (value := getattr(header, field)) not in valid:
            expected = (
                f"0 to {valid[-1]}" if isinstance(valid, range) else " or ".join(map(str, valid))
            )
            yield rules.ENUM, field, f"{name} is {value}; expected {expected}", False
    if header.vendor_length > VENDOR_DATA_BYTES:
        problem = f"VendorLength is {header.vendor_length}; the most is {VENDOR_DATA_BYTES}"
        yield rules.VENDOR_LENGTH, "vendor_length", problem, False


def _meaning(header: PageHeader) -> Iterator[_Breach]:
    kind = header.raster_type
    if header.num_colors != kind.num_colors:
        habit = header.num_colors == 0
        problem = f"NumColors is {header.num_colors}, but {kind.keyword} has {kind.num_colors}"
        yield rules.NUM_COLORS, "num_colors", problem + _habit("MuPDF", habit), habit
    if header.tumble and not header.duplex:
        problem = "Tumble is 1 and Duplex is 0, as Ghostscript writes for -dTumble alone"
        yield rules.TUMBLE, "tumble", problem, False
    if header.alternate_primary == WHITE and kind.color_space == ColorSpace.BLACK:
        problem = "AlternatePrimary is 0xFFFFFF, so the ink would be white"
        yield (
            rules.WHITE_PRIMARY,
            "alternate_primary",
            problem + _habit("CUPS and Ghostscript"),
            False,
        )
    named = parse_media_name(header.page_size_name)
    if header.page_size_name and not named:
        problem = f"PageSizeName is {header.page_size_name!a}, which is no PWG name"
        yield rules.PAGE_SIZE_NAME, "page_size_name", problem + _habit("CUPS"), False
    width, length = measures(header)
    claims: dict[str, tuple[str, float, float]] = {}
    if any(header.page_size):
        across, along = (points * PER_INCH / 72 for points in header.page_size)
        claims["page_size"] = "PageSize", across, along
    if named:
        claims["page_size_name"] = f"PageSizeName {named.name}", named.width, named.length
    slack = TOLERANCE + PER_INCH / min(header.resolution)
    for field, (name, across, along) in claims.items():
        pairs = zip(sorted((across, along)), sorted((width, length)), strict=True)
        if any(abs(one - other) > slack for one, other in pairs):
            problem = f"the bitmap is {millimetres(width, length)}, but {name} is "
            yield rules.PAGE_SIZE, field, problem + millimetres(across, along), False


def image_box_findings(
    header: PageHeader, ink_box: tuple[int, int, int, int] | None, page: int
) -> Iterator[Finding]:
    if not any(header.image_box):
        return
    left, top, right, bottom = header.image_box
    if not (left <= right <= header.width and top <= bottom <= header.height):
        yield rules.IMAGE_BOX(
            f"ImageBox is {header.image_box}, which is no box within {header.width}x"
            f"{header.height} pixels; CUPS's own sample has such a box, and it does no harm",
            page=page,
        )
    # The standard leaves open whether the right and bottom are inclusive.
    elif ink_box and not (
        left <= ink_box[0]
        and top <= ink_box[1]
        and ink_box[2] <= right + 1
        and ink_box[3] <= bottom + 1
    ):
        yield rules.IMAGE_BOX(f"ImageBox is {header.image_box}; the ink is {ink_box}", page=page)


def transform_findings(
    header: PageHeader, page: int, back_of: Sides | None, sheet_back: SheetBack | None
) -> Iterator[Finding]:
    """`back_of` is None for a front. Without `sheet_back`, any row of Table 9 will do."""
    sent = header.cross_feed_transform, header.feed_transform
    printers = [sheet_back] if sheet_back else list(SheetBack)
    valid = sorted({back_transform(back_of or Sides.ONE_SIDED, back) for back in printers})
    if sent in valid:
        return
    side = f"a {back_of} back" if back_of else "a front"
    if back_of and sheet_back:
        side += f" on a printer whose sheet-back is {sheet_back}"
    problem = f"the transforms are {sent}, but {side} has {' or '.join(map(str, valid))}"
    report = partial(rules.TRANSFORM, page=page)
    if sent == (0, 0):
        yield report(problem + _habit("Ghostscript"))
    elif back_of and set(sent) <= {1, -1}:
        yield report(problem + "; a habit of CUPS, harmless if the pixels are turned")
    else:
        yield report(problem, severity=Severity.ERROR)


def measures(header: PageHeader) -> tuple[float, float]:
    """The bitmap's size across and along the feed, in 1/100 mm."""
    x_dpi, y_dpi = header.resolution
    return header.width * PER_INCH / x_dpi, header.height * PER_INCH / y_dpi


def millimetres(width: float, length: float) -> str:
    return f"{round(width / 100, 1):g}x{round(length / 100, 1):g} mm"


def _habit(producer: str, applies: bool = True) -> str:
    return f"; a harmless habit of {producer}" if applies else ""
