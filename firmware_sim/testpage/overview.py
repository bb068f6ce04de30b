"""A side reduced to about 100 dpi, which also averages a halftone back into tones."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from PIL import Image

from firmware_sim.paper import Pixels
from firmware_sim.steps import Steps

# A cell of a code is at least 1/180 of the page's short side, so it keeps 4 pixels.
SHORT_SIDE_PX = 720
COLOUR_STEP = 3
_MAX_PIXELS = 48_000_000


@dataclass(frozen=True, slots=True)
class Overview:
    """`colour` has every third row and column of `gray`, and is None if the side had no RGB.

    `mm_per_px` is across and down. `size_mm` is exact, though a last row or column may be dropped.
    """

    gray: Pixels
    colour: "Pixels | None"
    mm_per_px: tuple[float, float]
    size_mm: tuple[float, float]


def reduce(
    bands: Iterable[Pixels],
    size_px: tuple[int, int],
    dpi: tuple[float, float],
    short_side_px: int = SHORT_SIDE_PX,
) -> Steps[Overview]:
    """`bands` are 8-bit gray or RGB from the top down, of any heights."""
    inches = size_px[0] / dpi[0], size_px[1] / dpi[1]
    wanted_dpi = min(short_side_px / min(inches), math.sqrt(_MAX_PIXELS / math.prod(inches)) / 2)
    across, down = (max(1, min(int(d / wanted_dpi), n)) for d, n in zip(dpi, size_px, strict=True))
    width, height = size_px[0] // across, size_px[1] // down
    gray = np.empty((height, width), np.uint8)
    colours = []
    top = 0
    left_over: Pixels | None = None
    for band in bands:
        rows = band if left_over is None else np.concatenate([left_over, band])
        whole = len(rows) // down * down
        left_over = rows[whole:].copy() if whole < len(rows) else None
        if whole:
            image = Image.fromarray(rows[:whole])
            small = image.reduce((across, down), (0, 0, width * across, whole))
            gray[top : top + small.height] = np.asarray(small.convert("L"))
            if rows.ndim == 3:
                sparse = np.asarray(small)[-top % COLOUR_STEP :: COLOUR_STEP, ::COLOUR_STEP]
                colours.append(sparse.copy())
            top += small.height
        yield None
    return Overview(
        gray,
        np.concatenate(colours) if colours else None,
        (25.4 * across / dpi[0], 25.4 * down / dpi[1]),
        (25.4 * inches[0], 25.4 * inches[1]),
    )
