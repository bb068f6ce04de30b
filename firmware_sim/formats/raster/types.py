"""The 44 colour configurations of PWG 5102.4 Table 12."""

from dataclasses import dataclass
from enum import IntEnum

from firmware_sim.formats.pixels import PixelFormat

__all__ = ["RASTER_TYPES", "ColorSpace", "RasterType", "find_type", "type_for"]


class ColorSpace(IntEnum):
    """Table 3. Device2 to Device15 follow `DEVICE1`."""

    RGB = 1
    BLACK = 3
    CMYK = 6
    SGRAY = 18
    SRGB = 19
    ADOBE_RGB = 20
    DEVICE1 = 48


_LIGHT = (ColorSpace.RGB, ColorSpace.SGRAY, ColorSpace.SRGB, ColorSpace.ADOBE_RGB)


@dataclass(frozen=True, slots=True)
class RasterType:
    keyword: str
    color_space: int
    num_colors: int
    bits_per_color: int

    @property
    def bits_per_pixel(self) -> int:
        return self.num_colors * self.bits_per_color

    @property
    def unit_bytes(self) -> int:
        """What a run counts: a pixel, or eight pixels of one bit (§4.4)."""
        return (self.bits_per_pixel + 7) // 8

    @property
    def white(self) -> int:
        """The octet that bare paper is made of."""
        return 0xFF if self.color_space in _LIGHT else 0x00

    def bytes_per_line(self, width_px: int) -> int:
        return (self.bits_per_pixel * width_px + 7) // 8


_SPACES = [
    ("black", ColorSpace.BLACK, 1),
    ("sgray", ColorSpace.SGRAY, 1),
    ("srgb", ColorSpace.SRGB, 3),
    ("adobe-rgb", ColorSpace.ADOBE_RGB, 3),
    ("rgb", ColorSpace.RGB, 3),
    ("cmyk", ColorSpace.CMYK, 4),
    *((f"device{n}", ColorSpace.DEVICE1 + n - 1, n) for n in range(1, 16)),
]

RASTER_TYPES = {
    f"{name}_{bits}": RasterType(f"{name}_{bits}", int(space), colors, bits)
    for name, space, colors in _SPACES
    for bits in ((1, 8, 16) if name in ("black", "sgray") else (8, 16))
}

_BY_FIELDS = {(kind.color_space, kind.bits_per_color): kind for kind in RASTER_TYPES.values()}


def find_type(color_space: int, bits_per_color: int) -> RasterType | None:
    return _BY_FIELDS.get((color_space, bits_per_color))


def type_for(pixel_format: PixelFormat) -> RasterType:
    """The type whose lines are, octet for octet, the rows of a pixel format."""
    space = ColorSpace.SRGB if pixel_format.components == 3 else ColorSpace.SGRAY
    return _BY_FIELDS[space, pixel_format.bits_per_component]
