"""From sensed pixels to stored rows: brightness, contrast, inversion and bit depth."""

import math
from array import array

import numpy as np

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import Pixels
from firmware_sim.paper.tones import own
from firmware_sim.scanner.diffusion import diffuse
from firmware_sim.scanner.layout import Layout
from firmware_sim.scanner.settings import ImageSettings, Reduction

_MAX_GAIN = 256


def _bayer(order: int) -> Pixels:
    if order == 1:
        return np.zeros((1, 1), np.int16)
    quarter = 4 * _bayer(order // 2)
    return np.block([[quarter, quarter + 2], [quarter + 3, quarter + 1]])


# About the threshold, from -126 to 126.
_BAYER = 4 * _bayer(8) - 126


class Tones:
    """For one image, whose rows come in order. The result does not depend on how they are cut."""

    def __init__(self, layout: Layout) -> None:
        self._settings = layout.settings
        self._stored = layout.pixel_format
        self._bitonal = layout.settings.pixel_format is PixelFormat.BW1
        self._curve = _curve(layout.settings, 16 if self._stored.bits_per_component == 16 else 8)
        self._errors = array("i", bytes(4 * (layout.width_px + 1)))
        self._row = 0

    def store(self, pixels: Pixels, rows: Pixels) -> None:
        """`rows` are octets of the raster buffer, with the shape (rows, bytes in a row)."""
        if self._curve is not None:
            pixels = self._curve.take(pixels)
        if self._bitonal:
            pixels = self._is_white(pixels)
        if self._settings.invert:
            pixels = ~pixels
        if self._stored is PixelFormat.BW1:
            rows[:] = np.packbits(pixels, axis=1)
        elif self._bitonal:
            np.multiply(pixels, np.uint8(255), out=rows)
        else:
            samples = rows.view(">u2") if self._stored.bits_per_component == 16 else rows
            samples.reshape(pixels.shape)[:] = pixels
        self._row += len(pixels)

    def _is_white(self, gray: Pixels) -> Pixels:
        threshold = self._settings.threshold
        height, width = gray.shape
        match self._settings.reduction:
            case Reduction.THRESHOLD:
                return gray >= threshold
            case Reduction.BAYER:
                rows = np.arange(self._row, self._row + height) % 8
                screen = np.tile(_BAYER[rows], width // 8 + 1)[:, :width]
                limits: Pixels = (screen + threshold).clip(1, 255)
                return gray >= limits
            case Reduction.ERROR_DIFFUSION:
                gray = own(gray)
                diffuse(gray.data.cast("B"), width, min(max(threshold, 1), 254), self._errors)
                return gray > 0
            case Reduction.DYNAMIC:
                return _above_background(gray, threshold, self._settings.dpi)


def _curve(settings: ImageSettings, bits: int) -> "Pixels | None":
    """Contrast pivots on middle gray. The ends of either range leave nothing of the image."""
    if not settings.brightness and not settings.contrast:
        return None
    white = 2**bits - 1
    gain = min(math.tan((settings.contrast + 1) * math.pi / 4), _MAX_GAIN)
    levels = (np.linspace(0, 1, white + 1) - 0.5) * gain + 0.5
    levels = (levels.clip(0, 1) + settings.brightness).clip(0, 1)
    curve: Pixels = np.rint(levels * white).astype(np.uint8 if bits == 8 else np.uint16)
    return curve


def _above_background(gray: Pixels, threshold: int, dpi: int) -> Pixels:
    """The threshold follows the paper's own tone: the lightest level within some 6 mm of a row.

    So faint print on white and dark print on a tinted ground both stay.
    """
    height, width = gray.shape
    cell = max(1, dpi // 8)
    cells = np.maximum.reduceat(gray, np.arange(0, width, cell), axis=1)
    padded = np.pad(cells, ((0, 0), (1, 1)), mode="edge")
    ground = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), cells).astype(np.int32)
    # At the usual threshold, a fifth darker than the ground is ink. So is a very dark ground.
    limits = np.maximum(ground * min(threshold * 8 // 5, 255) // 255, threshold // 2)
    return gray >= np.repeat(limits.astype(np.uint8), cell, axis=1)[:height, :width]
