"""What the samples of any type look like on white paper, and turning them over."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.lines import mirror
from firmware_sim.formats.raster.types import ColorSpace

__all__ = ["Preview", "turn"]

Rows = NDArray[np.uint8]

# Device colorants have no meaning of their own, so they are shown as a photo printer's inks.
_DEVICE_INKS = (
    *(0x00FFFF, 0xFF00FF, 0xFFFF00, 0x000000, 0x99FFFF, 0xFF99FF, 0x808080, 0xFF0000),
    *(0x00FF00, 0x0000FF, 0xFF8000, 0x8000FF, 0xC0C0C0, 0x804000, 0x008080),
)
_ADOBE_GAMMA = 563 / 256
_ADOBE_TO_SRGB = ((1.39835, -0.39835, 0.0), (0.0, 1.0, 0.0), (0.0, -0.04293, 1.04293))
_LUMA = (0.299, 0.587, 0.114)
# Rows are converted this many pixels at a time, which bounds the arrays of floats.
_PIECE_PX = 2**15


def turn(rows: Rows, header: PageHeader, transform: tuple[int, int]) -> Rows:
    """Reverse a band's columns, its rows or both. `rows` has the shape (rows, BytesPerLine)."""
    if transform[0] > 0:
        return rows[:: transform[1]]
    band, turned = np.ascontiguousarray(rows).data.cast("B"), np.empty(rows.shape, np.uint8)
    mirror(band, header.width, header.bits_per_pixel, turned.data.cast("B"), transform[1] < 0)
    return turned


class Preview:
    """Converts bands to `pixel_format`. Gray, sRGB and device RGB stay sample for sample.

    `ink` is the sRGB colour that stands in for black. `color_mode` is IPP's print-color-mode.
    """

    def __init__(self, header: PageHeader, ink: int | None = None, color_mode: str = "color"):
        kind = header.raster_type
        self._kind = kind
        self._width = header.width
        self._inks: tuple[int, ...] = ()
        if kind.color_space == ColorSpace.BLACK and ink and color_mode == "color":
            self._inks = (ink,)
        elif not kind.white and kind.num_colors > 1:
            self._inks = _DEVICE_INKS[: kind.num_colors]
        colored = bool(self._inks) or kind.num_colors > 1
        self._to_gray = colored and color_mode != "color"
        self._to_bits = color_mode == "bi-level" and kind.bits_per_pixel > 1
        self._as_sent = not (
            self._inks or self._to_gray or self._to_bits or kind.color_space == ColorSpace.ADOBE_RGB
        )
        deep = kind.bits_per_color == 16
        if colored and not self._to_gray:
            self.pixel_format = PixelFormat.RGB48 if deep else PixelFormat.RGB24
        elif self._to_bits or kind.bits_per_pixel == 1:
            self.pixel_format = PixelFormat.BW1
        else:
            self.pixel_format = PixelFormat.GRAY16 if deep else PixelFormat.GRAY8

    def convert(self, rows: Rows) -> Rows:
        if self._as_sent:
            return np.ascontiguousarray(rows) if self._kind.white else ~rows
        step = max(1, _PIECE_PX // self._width)
        pieces = (rows[top : top + step] for top in range(0, len(rows), step))
        return np.concatenate([self._store(self._light(self._samples(piece))) for piece in pieces])

    def _samples(self, rows: Rows) -> NDArray[np.float32]:
        """From 0 to 1, with the shape (rows, width, colours)."""
        bits = self._kind.bits_per_color
        samples: NDArray[Any] = np.ascontiguousarray(rows)
        if bits == 1:
            samples = np.unpackbits(rows, axis=1, count=self._width)
        elif bits == 16:
            samples = samples.view(">u2")
        scaled = samples.astype(np.float32) / np.float32(2**bits - 1)
        return scaled.reshape(len(rows), self._width, -1)

    def _light(self, samples: NDArray[Any]) -> NDArray[Any]:
        light = samples
        if self._inks:
            light = np.ones((*samples.shape[:2], 3), np.float32)
            for index, ink in enumerate(self._inks):
                for channel, reflected in enumerate(ink.to_bytes(3)):
                    if reflected < 255:
                        light[..., channel] *= 1 - samples[..., index] * (1 - reflected / 255)
        elif self._kind.color_space == ColorSpace.ADOBE_RGB:
            linear = (samples**_ADOBE_GAMMA @ np.array(_ADOBE_TO_SRGB, np.float32).T).clip(0, 1)
            light = np.where(
                linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear
            )
        elif not self._kind.white:
            light = 1 - samples
        return light @ np.array(_LUMA, np.float32) if self._to_gray else light

    def _store(self, light: NDArray[Any]) -> Rows:
        light = light.reshape(len(light), -1)
        bits = self.pixel_format.bits_per_component
        if bits == 1:
            return np.packbits(light >= 0.5, axis=1)
        stored: NDArray[Any] = np.rint(light * (2**bits - 1)).astype(f">u{bits // 8}")
        return stored.view(np.uint8)
