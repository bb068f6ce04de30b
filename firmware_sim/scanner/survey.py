"""A coarse look at a side before it is scanned: is it blank, is it in colour, is it slanted?"""

from collections.abc import Iterator, Sequence

import numpy as np

from firmware_sim import paper
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import Pixels
from firmware_sim.scanner.layout import Face
from firmware_sim.scanner.settings import ImageSettings

_DPI = 100
_BAND_ROWS = 128
# Levels of 255: darker than this is ink, and channels further apart than that are colour.
_INK_LEVEL = 216
_CHROMA = 32
# Areas, in pixels of the look. A speck of dust is less than the first, and a short word more.
_BLANK_PX = 16
_COLOR_PX = 100
_GRAY_PX = 900
_MAX_SLANT_DEGREES = 10
_SLANT_ROWS = 1400
_SLANT_POINTS = 30000


def is_blank(faces: Sequence[Face], dpi: int) -> bool:
    ink = 0
    for band in _look(faces, dpi, PixelFormat.GRAY8):
        ink += int(np.count_nonzero(band < _INK_LEVEL))
        if ink > _BLANK_PX:
            return False
    return True


def choose(choices: Sequence[ImageSettings], faces: Sequence[Face], dpi: int) -> ImageSettings:
    """The leanest choice that keeps what is on the side, or else the richest."""
    needed = _richness(_format_needed(faces, dpi))
    ranked = sorted(choices, key=lambda choice: _richness(choice.pixel_format))
    return next((c for c in ranked if _richness(c.pixel_format) >= needed), ranked[-1])


def slant_of(original: paper.Side) -> float:
    """Degrees clockwise by which the lines of print run off level; 0 if there are none."""
    with original.open(_DPI, _DPI, PixelFormat.GRAY8) as view:
        width, height = min(view.width_px, _SLANT_ROWS), min(view.height_px, _SLANT_ROWS)
        gray = view.band(0, 0, width, height).astype(np.int16)
    # The top edges of whatever is dark. Where they line up best, the page is level.
    ys, xs = np.nonzero(gray[:-2] - gray[2:] > 64)
    if len(ys) < width // 2:
        return 0.0
    every = len(ys) // _SLANT_POINTS + 1
    ys, xs = ys[::every], xs[::every]

    def sharpness(degrees: float) -> float:
        rows = ys - xs * np.tan(np.radians(degrees)) + width
        counts = np.bincount(np.rint(rows).astype(np.intp))
        return float(np.square(np.diff(counts, prepend=0, append=0)).sum())

    steps = 10 * _MAX_SLANT_DEGREES
    scores = {step / 10: sharpness(step / 10) for step in range(-steps, steps + 1)}
    best = max(scores, key=scores.__getitem__)
    if scores[best] < max(3 * float(np.median(list(scores.values()))), 1.2 * scores[0]):
        return 0.0
    return max((best + step / 50 for step in range(-4, 5)), key=sharpness)


def _richness(pixel_format: PixelFormat) -> int:
    return list(PixelFormat).index(pixel_format)


def _format_needed(faces: Sequence[Face], dpi: int) -> PixelFormat:
    color = gray = 0
    for band in _look(faces, dpi, PixelFormat.RGB24):
        red, green, blue = band[:, :, 0], band[:, :, 1], band[:, :, 2]
        chroma = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
        color += int(np.count_nonzero(chroma > _CHROMA))
        if color > _COLOR_PX:
            return PixelFormat.RGB24
        # The edges of black print are gray too, but never flat.
        level = green.astype(np.int16)
        middle = level[1:-1, 1:-1]
        flat = (middle > 255 - _INK_LEVEL) & (middle < _INK_LEVEL)
        for beside in (level[:-2, 1:-1], level[2:, 1:-1], level[1:-1, :-2], level[1:-1, 2:]):
            flat &= np.abs(middle - beside) < 12
        gray += int(np.count_nonzero(flat))
    return PixelFormat.GRAY8 if gray > _GRAY_PX else PixelFormat.BW1


def _look(faces: Sequence[Face], dpi: int, pixel_format: PixelFormat) -> Iterator[Pixels]:
    """The faces' rectangles, which are measured at `dpi`."""
    for face in faces:
        box = face.left, face.top, face.width, face.height
        left, top, width, height = (round(length * _DPI / dpi) for length in box)
        with face.original.open(_DPI, _DPI, pixel_format) as view:
            if face.tumbled:
                left, top = view.width_px - left - width, view.height_px - top - height
            for y in range(0, height, _BAND_ROWS):
                yield view.band(left, top + y, max(1, width), min(_BAND_ROWS, height - y))
