"""The one design of a test page, as shapes. None covers another, so their order does not matter."""

import itertools
import math
from collections.abc import Iterator

from firmware_sim.testpage.layout import (
    COLOURS,
    GAUGE_WIDTH,
    GRAYS,
    THICK_RULE,
    THIN_RULE,
    Box,
    Colour,
    Layout,
)
from firmware_sim.testpage.page import CODE_CELLS, Corner, Page, code_cells
from firmware_sim.testpage.shapes import BLACK, Polygon, Rectangle, Shape, Text, text_width

_SOFT: Colour = (72, 72, 72)  # dark enough to survive a threshold
_DROPS: tuple[Colour, ...] = ((0, 174, 239), (236, 0, 140), (255, 212, 0))
_NOTE = (
    "The corner codes tell a program which page this is and which way up it lies.",
    "The bars and ticks run to the paper's edge, and show what was cut off.",
)


def design(page: Page) -> list[Shape]:
    layout = Layout(page.size)
    panel = _compact_panel if layout.compact else _full_panel
    return [
        *_frame(layout),
        *_rulers(layout),
        *_codes(page, layout),
        *_captions(page, layout),
        *_patches(page, layout),
        *panel(page, layout),
    ]


def _frame(layout: Layout) -> Iterator[Shape]:
    width, height, cell = layout.width, layout.height, layout.cell
    for outer, inner in (THICK_RULE, THIN_RULE):
        inset, weight = outer * cell, (inner - outer) * cell
        for top in (inset, height - inset - weight):
            yield Rectangle(Box(inset, top, width - 2 * inset, weight))
        for left in (inset, width - inset - weight):
            yield Rectangle(Box(left, inset, weight, height - 2 * inset))
    length, weight = THICK_RULE[0] * cell, GAUGE_WIDTH * cell
    for corner in Corner:
        x, y = layout.code_centre(corner)
        left = width - length if corner.is_right else 0
        top = height - length if corner.is_bottom else 0
        yield Rectangle(Box(left, y - weight / 2, length, weight))
        yield Rectangle(Box(x - weight / 2, top, weight, length))


def _rulers(layout: Layout) -> Iterator[Shape]:
    """A tick every 5 mm from the top left corner, and down long paper a figure every 10 cm."""
    width, height, cell = layout.width, layout.height, layout.cell
    clear, weight = 22 * cell, 0.2 * cell

    def ticks(extent: float) -> Iterator[tuple[float, float]]:
        for mm in range(5 * math.ceil(clear / 5), int(extent - clear) + 1, 5):
            yield mm - weight / 2, (4 if mm % 10 == 0 else 2.5) * cell

    for x, length in ticks(width):
        yield Rectangle(Box(x, 0, weight, length))
        yield Rectangle(Box(x, height - length, weight, length))
    for y, length in ticks(height):
        yield Rectangle(Box(0, y, length, weight))
        yield Rectangle(Box(width - length, y, length, weight))
    first = 100 * math.ceil((1.7 * width + 10 * cell) / 100)
    for mm in range(first, int(height - 34 * cell), 100):
        yield _centred(f"{mm // 10} cm", width / 2, mm + 1.8 * cell, 5 * cell, _SOFT)
        for left in (14 * cell, width / 2 + 12 * cell):
            yield Rectangle(Box(left, mm - weight / 2, width / 2 - 26 * cell, weight), _SOFT)


def _codes(page: Page, layout: Layout) -> Iterator[Shape]:
    cell = layout.cell
    for corner in Corner:
        left, top = (mm - CODE_CELLS / 2 * cell for mm in layout.code_centre(corner))
        cells = code_cells(page, corner)
        for row in range(CODE_CELLS):
            column = 0
            for black, run in itertools.groupby(cells[row * CODE_CELLS : (row + 1) * CODE_CELLS]):
                count = len(list(run))
                if black:
                    yield Rectangle(Box(left + column * cell, top + row * cell, count * cell, cell))
                column += count


def _captions(page: Page, layout: Layout) -> Iterator[Shape]:
    """Between the codes: which edge is the top, and the size of the sheet."""
    middle, cell = layout.width / 2, layout.cell
    yield Polygon(
        (
            (middle, 11 * cell),
            (middle + 2.2 * cell, 14.4 * cell),
            (middle - 2.2 * cell, 14.4 * cell),
        )
    )
    if layout.panel_top >= 20 * cell:
        yield _centred("TOP", middle, 18.2 * cell, 2.6 * cell, tracking=0.3)
    yield _centred(str(page.size), middle, layout.height - 11.4 * cell, 2.4 * cell, _SOFT, 0.04)


def _patches(page: Page, layout: Layout) -> Iterator[Shape]:
    for column, (colour, gray) in enumerate(zip(COLOURS.values(), GRAYS, strict=True)):
        yield Rectangle(layout.patch(0, column), _ink(page, colour))
        yield Rectangle(layout.patch(1, column), (gray, gray, gray))


def _full_panel(page: Page, layout: Layout) -> Iterator[Shape]:
    for index, colour in enumerate(_DROPS):
        yield _drop(layout.panel(index * 7.4, 1.2, 6.2, 9.4), _ink(page, colour))
    yield _line(layout, "Inkless", 10, 11.5, left=24.5)
    label = "TEST PAGE"
    yield _line(layout, label, 10, 3.6, _SOFT, 0.3, left=132 - 3.6 * text_width(label, 0.3))
    yield Rectangle(layout.panel(0, 16, 132, 0.3))

    yield _numeral(page, layout, 87, 78)
    yield _line(layout, _headline(page), 103, 8)
    if page.two_sided:
        yield _line(layout, f"Page {page.number} of {page.count}", 111, 4, _SOFT, 0.04)

    steps = 66
    for step in range(steps):
        gray = round(step * 244 / (steps - 1))
        yield Rectangle(layout.panel(step * 2, 153.8, 2, 4), (gray, gray, gray))
    for column, lines in enumerate((8, 10, 13, 17, 22, 30)):
        pitch = 20 / (lines - 0.5)
        for line in range(lines):
            yield Rectangle(layout.panel(column * 22.4 + line * pitch, 160.2, pitch / 2, 7))

    yield Rectangle(layout.panel(0, 176, 132, 0.3))
    for index, sentence in enumerate(_NOTE):
        yield _line(layout, sentence, 183.5 + 5.4 * index, 3.5, _SOFT)
    yield _line(layout, "Read it back with: inkless inspect FILE", 194.3, 3.5)


def _compact_panel(page: Page, layout: Layout) -> Iterator[Shape]:
    yield _numeral(page, layout, 55, 72)
    yield _line(layout, _headline(page), 75, 12)


def _headline(page: Page) -> str:
    if not page.two_sided:
        return f"Page {page.number} of {page.count}"
    return f"Sheet {page.sheet} of {(page.count + 1) // 2} · {'back' if page.is_back else 'front'}"


def _numeral(page: Page, layout: Layout, baseline: float, size: float) -> Text:
    return _line(layout, str(page.sheet), baseline, size)


def _line(
    layout: Layout,
    text: str,
    baseline: float,
    size: float,
    colour: Colour = BLACK,
    tracking: float = 0,
    *,
    left: float | None = None,
) -> Text:
    """Text in the panel's units: centred unless `left` is given, and shrunk to fit."""
    ems = text_width(text, tracking)
    size = min(size, layout.PANEL_WIDTH / ems)
    at = layout.panel((layout.PANEL_WIDTH - size * ems) / 2 if left is None else left, baseline)
    return Text(text, at.left, at.top, size * layout.unit, colour, tracking)


def _centred(
    text: str, x: float, baseline: float, size: float, colour: Colour = BLACK, tracking: float = 0
) -> Text:
    return Text(text, x - size * text_width(text, tracking) / 2, baseline, size, colour, tracking)


def _drop(box: Box, colour: Colour) -> Polygon:
    """A drop of ink: a circle, and the two tangents that meet above it."""
    radius = box.width / 2
    x, y = box.left + radius, box.top + box.height - radius
    start = math.acos(radius / (y - box.top))
    angles = (start + (2 * math.pi - 2 * start) * step / 40 for step in range(41))
    arc = ((x + radius * math.sin(angle), y - radius * math.cos(angle)) for angle in angles)
    return Polygon(((x, box.top), *arc), colour)


def _ink(page: Page, colour: Colour) -> Colour:
    return colour if page.colour else (luma(colour),) * 3


def luma(colour: Colour) -> int:
    """The gray that a sensor sees, as `paper.tones` has it."""
    return (19595 * colour[0] + 38470 * colour[1] + 7471 * colour[2] + 32768) >> 16
