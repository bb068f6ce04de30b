"""Where the marks lie on a test page: what the design draws and the reader looks for.

Lengths are millimetres from the top left corner, or cells, the side of one square of a code.
"""

from dataclasses import dataclass
from typing import TypeAlias

from firmware_sim.testpage.page import Corner, Size

Colour: TypeAlias = tuple[int, int, int]

# In cells from the nearest edge of the sheet.
THICK_RULE = (7.0, 8.0)
THIN_RULE = (8.5, 9.0)
CODE_CENTRE = 18.5
# A gauge is a bar from the edge to the frame, in line with a code. What is left of it shows how
# much of that edge was cut off.
GAUGE_WIDTH = 2.0

COLOURS: dict[str, Colour] = {
    "cyan": (0, 255, 255),
    "magenta": (255, 0, 255),
    "yellow": (255, 255, 0),
    "red": (255, 0, 0),
    "green": (0, 255, 0),
    "blue": (0, 0, 255),
}
GRAYS = (0, 51, 102, 153, 204, 230)


@dataclass(frozen=True, slots=True)
class Box:
    left: float
    top: float
    width: float
    height: float


class Layout:
    """The middle of the page is a panel with units of its own, scaled to the room that is left."""

    PANEL_WIDTH = 132
    FULL_HEIGHT = 196
    COMPACT_HEIGHT = 124

    def __init__(self, size: Size) -> None:
        self.width, self.height = width, height = size.width_mm, size.height_mm
        short = min(width, height)
        # 1.25 mm on office paper, which is 5 pixels at 100 dpi.
        self.cell = cell = max(min(1.25, short / 80), short / 180)
        rooms = [(width - a * cell, height - b * cell) for a, b in ((26, 58), (58, 40))]

        def fit(panel_height: float) -> float:
            return max(min(w / self.PANEL_WIDTH, h / panel_height) for w, h in rooms)

        self.compact = fit(self.FULL_HEIGHT) < 0.6
        panel_height = self.COMPACT_HEIGHT if self.compact else self.FULL_HEIGHT
        self.unit = min(fit(panel_height), 0.84 * cell)
        self.panel_left = (width - self.PANEL_WIDTH * self.unit) / 2
        # On long paper the panel stays near the top.
        self.panel_top = (min(height, 1.7 * width) - panel_height * self.unit) / 2

    def code_centre(self, corner: Corner) -> tuple[float, float]:
        inset = CODE_CENTRE * self.cell
        return (
            self.width - inset if corner.is_right else inset,
            self.height - inset if corner.is_bottom else inset,
        )

    def panel(self, left: float, top: float, width: float = 0, height: float = 0) -> Box:
        unit = self.unit
        return Box(
            self.panel_left + left * unit, self.panel_top + top * unit, width * unit, height * unit
        )

    def patch(self, row: int, column: int) -> Box:
        """Row 0 holds `COLOURS` and row 1 `GRAYS`."""
        top, height = (84, 19) if self.compact else (121, 14)
        return self.panel(column * 22.4, top + row * (height + 2.4), 20, height)
