"""Uncompressed TIFF of one page (TIFF 6.0), whose directory comes first so that rows can stream."""

import struct

from firmware_sim.errors import InklessError
from firmware_sim.formats.pixels import PixelFormat

_SHORT, _LONG, _RATIONAL = 3, 4, 5
_FIELDS = 12
# After the header and the directory come three bit depths, a pad, the resolution and the rows.
_DEPTHS_AT = 8 + 2 + 12 * _FIELDS + 4
_DPI_AT = _DEPTHS_AT + 8
_ROWS_AT = _DPI_AT + 8


def tiff_header(width_px: int, height_px: int, pixel_format: PixelFormat, dpi: int) -> bytes:
    """The rows follow as `PixelFormat` has them, in one strip."""
    size_bytes = pixel_format.row_bytes(width_px) * height_px
    if _ROWS_AT + size_bytes >= 2**32:
        raise InklessError(f"a TIFF file holds less than 4 GiB, and this page has {size_bytes}")
    samples, bits = pixel_format.components, pixel_format.bits_per_component
    fields = (
        _field(256, _LONG, width_px),
        _field(257, _LONG, height_px),
        _field(258, _SHORT, bits) if samples == 1 else _field(258, _SHORT, _DEPTHS_AT, samples),
        _field(259, _SHORT, 1),  # No compression.
        _field(262, _SHORT, 1 if samples == 1 else 2),  # BlackIsZero, or RGB.
        _field(273, _LONG, _ROWS_AT),
        _field(277, _SHORT, samples),
        _field(278, _LONG, height_px),
        _field(279, _LONG, size_bytes),
        _field(282, _RATIONAL, _DPI_AT),
        _field(283, _RATIONAL, _DPI_AT),
        _field(296, _SHORT, 2),  # Per inch.
    )
    values = struct.pack(">I4H2I", 0, bits, bits, bits, 0, dpi, 1)
    return struct.pack(">2sHIH", b"MM", 42, 8, _FIELDS) + b"".join(fields) + values


def _field(tag: int, kind: int, value: int, count: int = 1) -> bytes:
    is_inline_short = kind == _SHORT and count == 1
    return struct.pack(">HHII", tag, kind, count, value << 16 if is_inline_short else value)
