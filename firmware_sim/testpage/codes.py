"""Finding and decoding the corner codes in a gray picture, whichever way round they lie."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from firmware_sim.paper import Pixels
from firmware_sim.testpage.page import (
    A4,
    CODE_CELLS,
    DATA_CELLS,
    Corner,
    Page,
    code_cells,
    parse_code,
)

_TILE_PX, _OVERLAP_PX = 1536, 384
_MAX_EYES_PER_TILE = 400
_MIN_CONTRAST = 24
# Tried in turn until the checksum is right: degrees of skew, and errors in the size of a cell.
_TRIALS = [
    (angle, stretch) for stretch in (1, 0.96, 1.04) for angle in (0, 2, -2, 4, -4, 6, -6, 9, -9)
]

_GRID = np.array([(x - 7, y - 7) for y in range(CODE_CELLS) for x in range(CODE_CELLS)], float)
_DATA = np.array(DATA_CELLS)
_EYE = np.setdiff1d(np.arange(len(_GRID)), _DATA)
_EYE_IS_INK = np.array(code_cells(Page(1, 1, A4), Corner.TOP_LEFT))[_EYE]
_WITHIN_CELL = np.array([(0, 0), (-1, -1), (1, -1), (-1, 1), (1, 1)]) * 0.18
# The eight ways in which a square can lie, as matrices from the page's axes to the picture's.
_POSES = [
    np.diag(signs)[::order] for signs in itertools.product((1, -1), repeat=2) for order in (1, -1)
]
_POSED_DATA = np.array([(_GRID[_DATA] @ pose.T + 7) @ (1, CODE_CELLS) for pose in _POSES], int)


@dataclass(frozen=True, slots=True)
class Code:
    """`axes` takes a step in cells on the page to one in pixels. `ink` and `paper` are tones."""

    page: Page
    corner: Corner
    centre: Pixels
    axes: Pixels
    ink: float
    paper: float


def find_codes(gray: Pixels) -> list[Code]:
    codes: list[Code] = []
    step = _TILE_PX - _OVERLAP_PX
    starts = (range(0, max(1, length - _OVERLAP_PX), step) for length in gray.shape)
    for top, left in itertools.product(*starts):
        for centre, cell in _eyes(gray[top : top + _TILE_PX, left : left + _TILE_PX]):
            code = _decode(gray, np.add(centre, (left, top)), cell)
            if code and not is_among(code, codes):
                codes.append(code)
    return codes


def is_among(code: Code, codes: list[Code]) -> bool:
    return any(np.abs(code.centre - c.centre).max() < 3 * np.abs(c.axes).max() for c in codes)


def sample(picture: Pixels, points: Pixels) -> Pixels:
    """The pixels under (x, y) points, as floats; NaN outside the picture."""
    x, y = np.floor(points[..., 0]).astype(int), np.floor(points[..., 1]).astype(int)
    height, width = picture.shape[:2]
    values: Pixels = picture[y.clip(0, height - 1), x.clip(0, width - 1)].astype(float)
    values[(x < 0) | (x >= width) | (y < 0) | (y >= height)] = np.nan
    return values


def _eyes(tile: Pixels) -> Iterator[tuple[Pixels, Pixels]]:
    """The centre and cell size of whatever looks like a bull's-eye both across and down."""
    darkest, lightest = int(tile.min()), int(tile.max())
    if lightest - darkest < _MIN_CONTRAST:
        return
    dark = tile <= (darkest + lightest) // 2
    row, x, width = _crossings(dark)
    column, y, height = _crossings(dark.T)
    crossed = np.zeros((tile.shape[0], tile.shape[1] + 1), bool)
    for beside in (-1, 0, 1):
        crossed[row, x.astype(int) + beside] = True
    waiting = crossed[y.astype(int), column]
    for _ in range(_MAX_EYES_PER_TILE):
        if not waiting.any():
            return
        first = waiting.argmax()
        near = 2 * height[first]
        down = (np.abs(column - column[first]) <= near) & (np.abs(y - y[first]) <= near / 2)
        across = (np.abs(row - y[first]) <= near) & (np.abs(x - column[first]) <= near)
        waiting &= ~down
        if across.any():
            centre = np.array([np.median(x[across]), np.median(y[down])])
            yield centre, np.array([_typical(width[across]), _typical(height[down])])


def _typical(cells: Pixels) -> float:
    """With the data cells around it, a line along the eye's ring can pass for a larger eye."""
    middle = np.sort(cells)[(len(cells) - 1) // 2]
    return float(cells[np.abs(cells - middle) <= 0.1 * middle].mean())


def _crossings(dark: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    """Runs of 1:1:3:1:1 in either polarity: their row, their centre and the size of a cell."""
    width = dark.shape[1]
    begins = np.ones(dark.shape, bool)
    np.not_equal(dark[:, 1:], dark[:, :-1], out=begins[:, 1:])
    starts = np.flatnonzero(begins)
    middles = np.flatnonzero(np.diff(starts[2:-2]) >= 4) + 2
    edges = starts[middles[:, None] + np.arange(-2, 4)]
    # Measured from edge to like edge, a pair of runs keeps its length when ink spreads.
    pairs = edges[:, 2:] - edges[:, :-2]
    cell = pairs.sum(axis=1) / 12
    fits = (np.abs(pairs - cell[:, None] * (2, 4, 4, 2)) <= 0.4 * cell[:, None] + 0.6).all(axis=1)
    fits &= np.abs(edges[:, 3] - edges[:, 2] - 3 * cell) <= cell
    fits &= edges[:, 0] // width == edges[:, 5] // width
    edges = edges[fits]
    return edges[:, 0] // width, (edges % width).mean(axis=1), cell[fits]


def _decode(gray: Pixels, centre: Pixels, cell: Pixels) -> Code | None:
    for degrees, stretch in _TRIALS:
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        axes = np.diag(cell * stretch) @ ((cos, -sin), (sin, cos))
        tones = sample(gray, (_GRID[:, None] + _WITHIN_CELL) @ axes.T + centre).mean(axis=1)
        ink, paper = tones[_EYE][_EYE_IS_INK].mean(), tones[_EYE][~_EYE_IS_INK].mean()
        inked = np.abs(tones - ink) < np.abs(tones - paper)
        if (inked[_EYE] == _EYE_IS_INK).mean() < 0.85:
            return None
        for pose, packed in zip(_POSES, np.packbits(inked[_POSED_DATA], axis=1), strict=True):
            if parsed := parse_code(packed.tobytes()):
                return Code(*parsed, centre, axes @ pose, float(ink), float(paper))
    return None
