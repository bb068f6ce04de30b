"""Changes of depth and colour. Gray survives a trip through RGB, and 8 bits one through 16."""

import numpy as np
from PIL import Image

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper.model import Pixels

# ITU-R BT.601 in 16-bit fixed point, as Pillow has it. They add up to 65536.
_LUMA = (19595, 38470, 7471)


def white(width: int, height: int, pixel_format: PixelFormat) -> Pixels:
    shape = (height, width, 3) if pixel_format.components == 3 else (height, width)
    if pixel_format.bits_per_component == 16:
        return np.full(shape, 65535, np.uint16)
    return np.full(shape, 255, np.uint8)


def convert(pixels: Pixels, pixel_format: PixelFormat) -> Pixels:
    return own(in_format(pixels, pixel_format))


def own(pixels: Pixels) -> Pixels:
    """A contiguous, writable array. Mark one that others share as read-only, and it is copied."""
    return np.require(pixels, requirements=("C", "W"))


def in_format(pixels: Pixels, pixel_format: PixelFormat) -> Pixels:
    """The same array, if it has that format already."""
    wide = pixel_format.bits_per_component == 16
    if wide and pixels.dtype == np.uint8:
        pixels = np.multiply(pixels, 257, dtype=np.uint16)
    if pixel_format.components == 1:
        pixels = gray(pixels)
    if not wide and pixels.dtype != np.uint8:
        pixels = ((pixels.astype(np.uint32) + 128) // 257).astype(np.uint8)
    if pixel_format.components == 3 and pixels.ndim == 2:
        pixels = np.stack([pixels] * 3, axis=2)
    return pixels


def gray(pixels: Pixels) -> Pixels:
    if pixels.ndim == 2:
        return pixels
    if pixels.dtype == np.uint8:
        return np.asarray(Image.fromarray(pixels).convert("L"))
    total = np.full(pixels.shape[:2], 32768, np.uint32)
    for channel, weight in enumerate(_LUMA):
        total += np.multiply(pixels[..., channel], weight, dtype=np.uint32)
    return (total >> 16).astype(np.uint16)


def on_white(colour: Pixels, alpha: Pixels) -> Pixels:
    """What shows when `colour` lies on white paper."""
    full = int(np.iinfo(colour.dtype).max)
    cover = alpha[..., None] if colour.ndim == 3 else alpha
    ink = np.multiply(full - colour, cover, dtype=np.uint32)
    result: Pixels = (full - (ink + full // 2) // full).astype(colour.dtype)
    return result


def to_octets(rows: bytes | memoryview, width: int, pixel_format: PixelFormat) -> Pixels:
    """Whole rows, laid out as `PixelFormat` says, as 8-bit gray or RGB."""
    octets = np.frombuffer(rows, np.uint8).reshape(-1, pixel_format.row_bytes(width))
    if pixel_format is PixelFormat.BW1:
        return np.unpackbits(octets, axis=1, count=width) * np.uint8(255)
    high = octets[:, :: pixel_format.bits_per_component // 8]
    return high.reshape(-1, width, 3) if pixel_format.components == 3 else high
