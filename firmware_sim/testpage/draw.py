"""Shapes to pixels, a band at a time. Only letters and small figures are ever kept as bitmaps."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageDraw

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import Pixels, View
from firmware_sim.testpage.design import luma
from firmware_sim.testpage.layout import Colour
from firmware_sim.testpage.shapes import Polygon, Rectangle, Shape, Text, advances, font

# A figure with more pixels than this is drawn coarser and enlarged, so memory stays flat.
_MAX_STAMP_PIXELS = 1 << 20
# Stamps up to this size are kept for later pages: at most 4 MiB in all.
_MAX_SHARED_PIXELS = 1 << 17
_SHARED_STAMPS = 32
# Small text is drawn larger and reduced, because hinting would spoil its spacing.
_MIN_EM_PX = 64


class Drawing(View):
    def __init__(
        self,
        shapes: Iterable[Shape],
        x_dpi: float,
        y_dpi: float,
        size_px: tuple[int, int],
        pixel_format: PixelFormat,
    ) -> None:
        super().__init__(size_px, pixel_format)
        self._shapes = list(shapes)
        bounds = np.array([_bounds(shape) for shape in self._shapes])
        # The small addend makes edges that two shapes share round the same way.
        edges = np.floor(bounds * (np.array([x_dpi, y_dpi] * 2) / 25.4) + 0.500001).astype(np.int64)
        edges[:, 2:] = np.maximum(edges[:, 2:], edges[:, :2] + 1)
        self._edges = edges
        self._stamps: dict[int, Pixels] = {}

    def _inside(self, left: int, top: int, width: int, height: int) -> Pixels:
        channels = self.pixel_format.components
        band = np.full((height, width * channels), 255, np.uint8)
        boxes = (self._edges - (left, top, left, top)).clip(0, (width, height, width, height))
        visible = np.flatnonzero((boxes[:, 0] < boxes[:, 2]) & (boxes[:, 1] < boxes[:, 3]))
        stamps = {}
        for index, (x0, y0, x1, y1) in zip(visible.tolist(), boxes[visible].tolist(), strict=True):
            shape = self._shapes[index]
            area = band[y0:y1, x0 * channels : x1 * channels]
            red, green, blue = shape.colour
            if not isinstance(shape, Rectangle):
                stamps[index] = self._stamp(index, shape)
                cover = self._cover(index, stamps[index], left + x0, top + y0, x1 - x0, y1 - y0)
                np.minimum(area, _tinted(cover, shape.colour, channels), out=area)
            elif channels == 1 or red == green == blue:
                area.fill(luma(shape.colour))
            else:
                area[:] = np.frombuffer(bytes(shape.colour) * (x1 - x0), np.uint8)
        self._stamps = stamps
        return band.reshape(height, width, 3) if channels == 3 else band

    def _stamp(self, index: int, shape: Polygon | Text) -> Pixels:
        if index in self._stamps:
            return self._stamps[index]
        left, top, right, bottom = self._edges[index].tolist()
        width, height = right - left, bottom - top
        if width * height <= _MAX_SHARED_PIXELS:
            return _shared_stamp(shape, width, height)
        coarser = math.ceil(math.sqrt(width * height / _MAX_STAMP_PIXELS))
        return _stamp(shape, -(-width // coarser), -(-height // coarser))

    def _cover(self, index: int, stamp: Pixels, x: int, y: int, width: int, height: int) -> Pixels:
        """The part of a stamp that lies under a rectangle of the page."""
        left, top, right, bottom = self._edges[index].tolist()
        x, y = x - left, y - top
        if stamp.shape == (bottom - top, right - left):
            return stamp[y : y + height, x : x + width]
        rows = np.arange(y, y + height) * stamp.shape[0] // (bottom - top)
        columns = np.arange(x, x + width) * stamp.shape[1] // (right - left)
        return np.asarray(stamp.take(rows, 0).take(columns, 1))


def _bounds(shape: Shape) -> tuple[float, float, float, float]:
    if isinstance(shape, Rectangle):
        box = shape.box
        return box.left, box.top, box.left + box.width, box.top + box.height
    if isinstance(shape, Polygon):
        xs, ys = zip(*shape.points, strict=True)
        return min(xs), min(ys), max(xs), max(ys)
    ems = sum(advances()[c] + shape.tracking for c in shape.text)
    descent = 0.03 if shape.text.isdigit() else 0.25
    top, bottom = shape.baseline - 0.78 * shape.size, shape.baseline + descent * shape.size
    return shape.left, top, shape.left + ems * shape.size, bottom


def _stamp(shape: Polygon | Text, width: int, height: int) -> Pixels:
    """The shape in black on white, filling its bounds."""
    left, top, right, bottom = _bounds(shape)
    per_mm = max(width / (right - left), height / (bottom - top))
    per_mm = per_mm * 3 if isinstance(shape, Polygon) else max(per_mm, _MIN_EM_PX / shape.size)
    size = max(1, round((right - left) * per_mm)), max(1, round((bottom - top) * per_mm))
    if abs(size[0] - width) <= 2 and abs(size[1] - height) <= 2:
        size = width, height
    image = Image.new("L", size, 255)
    pen = ImageDraw.Draw(image)
    if isinstance(shape, Polygon):
        pen.polygon([((x - left) * per_mm, (y - top) * per_mm) for x, y in shape.points], fill=0)
    else:
        em, x = shape.size * per_mm, 0.0
        face, baseline = font(em), round((shape.baseline - top) * per_mm)
        for character in shape.text:
            pen.text((round(x), baseline), character, fill=0, font=face, anchor="ls")
            x += (advances()[character] + shape.tracking) * em
    return np.asarray(image.resize((width, height), Image.Resampling.BOX))


_shared_stamp = functools.lru_cache(_SHARED_STAMPS)(_stamp)


def _tinted(cover: Pixels, colour: Colour, channels: int) -> Pixels:
    """Rows of samples in which black has become `colour`."""
    inks = colour if channels == 3 else (luma(colour),)
    planes = {ink: _ramp(ink).take(cover) if ink else cover for ink in set(inks)}
    if channels == 1:
        return planes[inks[0]]
    return np.stack([planes[ink] for ink in inks], axis=2).reshape(len(cover), -1)


@functools.cache
def _ramp(ink: int) -> Pixels:
    return np.linspace(ink, 255, 256).round().astype(np.uint8)
