"""Images as functions of a rectangle, so that geometry needs no page of pixels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.paper import Pixels

# A slanted band is gathered in tiles, or it would need the height that its width climbs.
_TILE_PX = 512


@dataclass(frozen=True, slots=True)
class Plane:
    """`band(left, top, width, height)` gives pixels, which may be read-only."""

    width: int
    height: int
    band: Callable[[int, int, int, int], Pixels]

    def crop(self, left: int, top: int, width: int, height: int) -> "Plane":
        return Plane(width, height, lambda x, y, w, h: self.band(left + x, top + y, w, h))

    def mirror(self) -> "Plane":
        def band(x: int, y: int, w: int, h: int) -> Pixels:
            return _reverse_columns(self.band(self.width - x - w, y, w, h))

        return Plane(self.width, self.height, band)

    def turn(self, degrees: int) -> "Plane":
        """Clockwise, by a multiple of 90."""

        def band(x: int, y: int, w: int, h: int) -> Pixels:
            if degrees == 90:
                return np.rot90(self.band(y, self.height - x - w, h, w), -1)
            if degrees == 270:
                return np.rot90(self.band(self.width - y - h, x, h, w))
            return _reverse_columns(self.band(self.width - x - w, self.height - y - h, w, h)[::-1])

        if degrees == 0:
            return self
        size = (self.height, self.width) if degrees % 180 else (self.width, self.height)
        return Plane(*size, band)

    def slant(self, degrees: float) -> "Plane":
        """Turn clockwise about the centre by a small angle, and keep the size."""
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        cx, cy = self.width / 2, self.height / 2

        def source(x: float, y: float) -> tuple[float, float]:
            return cx + cos * (x - cx) + sin * (y - cy), cy - sin * (x - cx) + cos * (y - cy)

        def tile(x: int, y: int, w: int, h: int) -> Pixels:
            corners = [source(x + dx, y + dy) for dx in (0, w) for dy in (0, h)]
            left, top = (math.floor(min(axis)) - 1 for axis in zip(*corners, strict=True))
            right, bottom = (math.ceil(max(axis)) + 1 for axis in zip(*corners, strict=True))
            matrix = cos, sin, corners[0][0] - left, -sin, cos, corners[0][1] - top
            return _affine(self.band(left, top, right - left, bottom - top), w, h, matrix)

        def band(x: int, y: int, w: int, h: int) -> Pixels:
            lefts = range(x, x + w, _TILE_PX)
            return np.hstack([tile(at, y, min(_TILE_PX, x + w - at), h) for at in lefts])

        return Plane(self.width, self.height, band) if degrees else self


def join(planes: Sequence[Plane], *, side_by_side: bool) -> Plane:
    """In a row or a column, with white beside the smaller."""
    if len(planes) == 1:
        return planes[0]
    first, second = planes
    at = (first.width, 0) if side_by_side else (0, first.height)

    def band(x: int, y: int, w: int, h: int) -> Pixels:
        sample = first.band(0, 0, 1, 1)
        pixels = np.full((h, w, *sample.shape[2:]), np.iinfo(sample.dtype).max, sample.dtype)
        for plane, (left, top) in ((first, (0, 0)), (second, at)):
            x0, x1 = max(x, left), min(x + w, left + plane.width)
            y0, y1 = max(y, top), min(y + h, top + plane.height)
            if x0 < x1 and y0 < y1:
                part = plane.band(x0 - left, y0 - top, x1 - x0, y1 - y0)
                pixels[y0 - y : y1 - y, x0 - x : x1 - x] = part
        return pixels

    width = max(first.width, at[0] + second.width)
    return Plane(width, max(first.height, at[1] + second.height), band)


def _reverse_columns(pixels: Pixels) -> Pixels:
    if pixels.ndim == 2:
        return pixels[:, ::-1]
    # Channel by channel is several times quicker than reversing whole pixels.
    reversed_pixels = np.empty(pixels.shape, pixels.dtype)
    for channel in range(3):
        reversed_pixels[:, :, channel] = pixels[:, ::-1, channel]
    return reversed_pixels


def _affine(pixels: Pixels, width: int, height: int, matrix: tuple[float, ...]) -> Pixels:
    from PIL import Image

    def transform(samples: Pixels) -> Pixels:
        image = Image.fromarray(np.ascontiguousarray(samples))
        size, bilinear = (width, height), Image.Resampling.BILINEAR
        return np.array(image.transform(size, Image.Transform.AFFINE, matrix, bilinear))

    if pixels.dtype == np.uint8:
        return transform(pixels)
    # Pillow has no 16-bit colour.
    channels = np.moveaxis(np.atleast_3d(pixels), 2, 0).astype(np.float32)
    deep: Pixels = np.dstack([transform(channel) for channel in channels]) + 0.5
    return deep.astype(np.uint16).reshape(height, width, *pixels.shape[2:])
