"""A PNG writer that takes rows in bands and never holds the image."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from firmware_sim.formats.pixels import PixelFormat

__all__ = ["PngWriter", "encode_png"]

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_FILTER_UP = 2
_INCHES_PER_METRE = 1 / 0.0254

_deflate: Any
try:
    from isal import isal_zlib as _deflate
except ImportError:
    _deflate = zlib


class PngWriter:
    """Send `start()`, then `write(rows)` for each band of whole rows, then `finish()`."""

    def __init__(
        self,
        width_px: int,
        height_px: int,
        pixel_format: PixelFormat,
        dpi: tuple[float, float] | None = None,
    ) -> None:
        self._size = width_px, height_px
        self._format = pixel_format
        self._dpi = dpi
        self._rows = 0
        self._above = np.zeros(pixel_format.row_bytes(width_px), np.uint8)
        self._compressor = _deflate.compressobj(1)

    def start(self) -> bytes:
        color_type = 2 if self._format.components == 3 else 0
        depth = self._format.bits_per_component
        head = _chunk(b"IHDR", struct.pack(">2I5B", *self._size, depth, color_type, 0, 0, 0))
        per_metre = [round(dpi * _INCHES_PER_METRE) for dpi in self._dpi or ()]
        # A raster header can claim more than PNG's integers hold.
        if per_metre and max(per_metre) < 2**31:
            head += _chunk(b"pHYs", struct.pack(">2IB", *per_metre, 1))
        return _SIGNATURE + head

    def write(self, rows: bytes | bytearray | memoryview) -> bytes:
        band = np.frombuffer(rows, np.uint8).reshape(-1, len(self._above))
        if not len(band):
            return b""
        self._rows += len(band)
        filtered = np.empty((len(band), len(self._above) + 1), np.uint8)
        filtered[:, 0] = _FILTER_UP
        np.subtract(band[0], self._above, out=filtered[0, 1:])
        np.subtract(band[1:], band[:-1], out=filtered[1:, 1:])
        self._above[:] = band[-1]
        data = self._compressor.compress(filtered.data.cast("B"))
        return _chunk(b"IDAT", data) if data else b""

    def finish(self) -> bytes:
        if self._rows != self._size[1]:
            raise ValueError(f"{self._rows} rows for a height of {self._size[1]}")
        return _chunk(b"IDAT", self._compressor.flush()) + _chunk(b"IEND", b"")


def encode_png(
    bands: Iterable[bytes | bytearray | memoryview],
    width_px: int,
    height_px: int,
    pixel_format: PixelFormat,
    dpi: tuple[float, float] | None = None,
) -> Iterator[bytes]:
    """The file, in pieces that are never empty."""
    writer = PngWriter(width_px, height_px, pixel_format, dpi)
    yield writer.start()
    yield from filter(None, map(writer.write, bands))
    yield writer.finish()


def _chunk(kind: bytes, data: bytes) -> bytes:
    check = _deflate.crc32(data, _deflate.crc32(kind))
    return b"".join((struct.pack(">I", len(data)), kind, data, struct.pack(">I", check)))
