"""The few shapes that a test page is made of, in millimetres from the top left corner."""

import functools
from dataclasses import dataclass
from typing import TypeAlias

from PIL import ImageFont

from firmware_sim.testpage.layout import Box, Colour

BLACK: Colour = (0, 0, 0)
EM = 1000


@dataclass(frozen=True, slots=True)
class Rectangle:
    box: Box
    colour: Colour = BLACK


@dataclass(frozen=True, slots=True)
class Polygon:
    points: tuple[tuple[float, float], ...]
    colour: Colour = BLACK


@dataclass(frozen=True, slots=True)
class Text:
    """`size` is the em, and `tracking` extra space after each letter, in ems."""

    text: str
    left: float
    baseline: float
    size: float
    colour: Colour = BLACK
    tracking: float = 0


Shape: TypeAlias = Rectangle | Polygon | Text


def font(size_px: float) -> ImageFont.FreeTypeFont:
    """Aileron, which comes inside Pillow, so pages look the same on every machine."""
    face = ImageFont.load_default(size_px)
    assert isinstance(face, ImageFont.FreeTypeFont), "Pillow was built without FreeType"
    return face


@functools.cache
def advances() -> dict[str, float]:
    """The width of each character that the design may use, in ems."""
    face = font(EM)
    return {c: face.getlength(c) / EM for c in map(chr, [*range(32, 127), 0xB7])}


def text_width(text: str, tracking: float = 0) -> float:
    """In ems."""
    widths = advances()
    return sum(widths[c] for c in text) + tracking * (len(text) - 1)
