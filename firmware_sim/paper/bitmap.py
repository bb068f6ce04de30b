"""Sides that are made of pixels, seen at any resolution.

Each pixel of a view is the mean of the area that it covers, as in a sensor's cell. The weights
follow from the pixel's place on the sheet alone, so bands meet without a seam.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import tones
from firmware_sim.paper.model import Dpi, Pixels, Side, View

ASSUMED_DPI = 300
_WORK_SAMPLES = 1 << 19

Crop: TypeAlias = Callable[[int, int, int, int], Pixels]
"""The pixels from left, top up to right, bottom."""


class Bitmap(Side):
    def __init__(self, size_px: tuple[int, int], dpi: tuple[Fraction, Fraction] | None) -> None:
        self.own_size_px = size_px
        x_dpi, y_dpi = self.own_dpi = dpi or (Fraction(ASSUMED_DPI), Fraction(ASSUMED_DPI))
        super().__init__(
            size_px[0] / x_dpi, size_px[1] / y_dpi, self.own_dpi, dpi_is_assumed=dpi is None
        )

    @abstractmethod
    def decode(self) -> Crop:
        """Whatever this holds in memory is let go when the view closes."""

    def open(self, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> View:
        return _Resampled(self, x_dpi, y_dpi, pixel_format)


class _Axis:
    """`step` is the length of a view's pixel in the original's pixels."""

    def __init__(self, step: Fraction, length: int) -> None:
        # A file may claim any resolution, and the work for one pixel grows with the step.
        self.step = min(step, Fraction(length))
        self.length = length

    def span(self, start: int, count: int) -> tuple[int, int]:
        """The original's pixels that the view's pixels from `start` touch."""
        first = min(math.floor(start * self.step), self.length - 1)
        return first, min(math.ceil((start + count) * self.step), self.length)

    def resample(self, pixels: Pixels, axis: int, start: int, count: int) -> Pixels:
        if self.step == 1:
            return pixels
        first, end = self.span(start, count)
        # In units of 1/denominator every edge is a whole number.
        step, unit = self.step.numerator, self.step.denominator
        begins = np.arange(start, start + count, dtype=np.int64) * step
        sources = begins // unit
        if step == 1:
            return np.asarray(pixels.take(sources.clip(first, end - 1) - first, axis))
        shape = [count if n == axis else 1 for n in range(pixels.ndim)]
        total: Pixels | None = None
        for _ in range(math.ceil(self.step) + (unit != 1)):
            cover = np.minimum(begins + step, (sources + 1) * unit)
            cover -= np.maximum(begins, sources * unit)
            weights = (cover.clip(0) / step).astype(np.float32).reshape(shape)
            part = pixels.take(sources.clip(first, end - 1) - first, axis) * weights
            total = part if total is None else np.add(total, part, out=total)
            sources += 1
        assert total is not None
        return total


class _Resampled(View):
    def __init__(self, side: Bitmap, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> None:
        super().__init__(side.size_px(x_dpi, y_dpi), pixel_format)
        self._across = _Axis(side.own_dpi[0] / x_dpi, side.own_size_px[0])
        self._down = _Axis(side.own_dpi[1] / y_dpi, side.own_size_px[1])
        self._crop: Crop | None = side.decode()

    def _inside(self, left: int, top: int, width: int, height: int) -> Pixels:
        assert self._crop is not None, "the view is closed"
        if self._across.step == self._down.step == 1:
            return self._crop(left, top, left + width, top + height)
        x0, x1 = self._across.span(left, width)
        band = tones.white(width, height, self.pixel_format)
        row_samples = max(x1 - x0, width) * self.pixel_format.components
        rows = max(1, int(_WORK_SAMPLES / row_samples / math.ceil(self._down.step)))
        for y in range(0, height, rows):
            count = min(rows, height - y)
            y0, y1 = self._down.span(top + y, count)
            pixels = self._crop(x0, y0, x1, y1)
            pixels = tones.convert(pixels, self.pixel_format)
            pixels = self._down.resample(pixels, 0, top + y, count)
            pixels = self._across.resample(pixels, 1, left, width)
            band[y : y + count] = pixels + 0.5 if pixels.dtype == np.float32 else pixels
        return band

    def close(self) -> None:
        self._crop = None
