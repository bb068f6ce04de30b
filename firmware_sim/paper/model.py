"""Sheets, their sides, and the view through which a side gives bands of rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from firmware_sim.errors import InklessError
from firmware_sim.formats.pixels import PixelFormat

if TYPE_CHECKING:
    from numpy.typing import NDArray

Pixels: TypeAlias = "NDArray[Any]"
"""(rows, columns) of gray or (rows, columns, 3) of RGB; uint8 or native uint16; 0 is black."""

Dpi: TypeAlias = int | Fraction

MICRONS_PER_INCH = 25400


class PaperError(InklessError):
    """A file that cannot serve as paper."""


class View(ABC):
    """A side at one resolution. It may hold a decoded image or a child process, so close it."""

    def __init__(self, size_px: tuple[int, int], pixel_format: PixelFormat) -> None:
        self.width_px, self.height_px = size_px
        self.pixel_format = pixel_format

    def band(self, left: int, top: int, width: int, height: int) -> Pixels:
        """Any rectangle, in any order; beyond the sheet's edges it is white.

        A pixel does not depend on the rectangle that it is asked in. The array is contiguous and
        the caller's own. `bw1` gives 8-bit gray, since the threshold is the sensor's business.
        """
        from firmware_sim.paper import tones

        return tones.own(self.look(left, top, width, height))

    def look(self, left: int, top: int, width: int, height: int) -> Pixels:
        """As `band`, but it saves a copy: the array may be a read-only part of the original."""
        from firmware_sim.paper import tones

        x0, x1 = max(left, 0), min(left + width, self.width_px)
        y0, y1 = max(top, 0), min(top + height, self.height_px)
        if x0 >= x1 or y0 >= y1:
            return tones.white(width, height, self.pixel_format)
        pixels = tones.in_format(self._inside(x0, y0, x1 - x0, y1 - y0), self.pixel_format)
        if pixels.shape[:2] == (height, width):
            return pixels
        padded = tones.white(width, height, self.pixel_format)
        padded[y0 - top : y1 - top, x0 - left : x1 - left] = pixels
        return padded

    @abstractmethod
    def _inside(self, left: int, top: int, width: int, height: int) -> Pixels:
        """A rectangle that lies on the sheet, as gray or RGB of either depth."""

    def close(self) -> None:  # noqa: B027 - most views hold nothing
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Side(ABC):
    """One face of a sheet, upright as a person reads it. It never changes, so threads may share it.

    `dpi` is its own resolution across and down, at which it comes back pixel-exact; drawings have
    none. `dpi_is_assumed` says that the file gave no resolution.
    """

    def __init__(
        self,
        width_in: Fraction,
        height_in: Fraction,
        dpi: tuple[Fraction, Fraction] | None = None,
        *,
        dpi_is_assumed: bool = False,
    ) -> None:
        self.width_in = width_in
        self.height_in = height_in
        self.dpi = dpi
        self.dpi_is_assumed = dpi_is_assumed

    @property
    def width_um(self) -> int:
        return round(self.width_in * MICRONS_PER_INCH)

    @property
    def height_um(self) -> int:
        return round(self.height_in * MICRONS_PER_INCH)

    def size_px(self, x_dpi: Dpi, y_dpi: Dpi) -> tuple[int, int]:
        return max(1, round(self.width_in * x_dpi)), max(1, round(self.height_in * y_dpi))

    @abstractmethod
    def open(self, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> View:
        """May be slow. This and `View.band` raise `PaperError` if the file proves unreadable."""


class Blank(Side):
    """White paper."""

    def open(self, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> View:
        return _BlankView(self.size_px(x_dpi, y_dpi), pixel_format)


class _BlankView(View):
    def _inside(self, left: int, top: int, width: int, height: int) -> Pixels:
        from firmware_sim.paper import tones

        return tones.white(width, height, self.pixel_format)


@dataclass(frozen=True, slots=True)
class Sheet:
    front: Side
    back: Side


def to_sheets(sides: Sequence[Side], *, duplex: bool = False) -> list[Sheet]:
    """A sheet for each side, or with `duplex` for each pair. A back that is not given is blank."""
    sheets = []
    for index in range(0, len(sides), 2 if duplex else 1):
        front = sides[index]
        paired = duplex and index + 1 < len(sides)
        back = sides[index + 1] if paired else Blank(front.width_in, front.height_in)
        sheets.append(Sheet(front, back))
    return sheets
