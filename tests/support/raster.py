"""Raster streams for tests."""

import io

import numpy as np

from firmware_sim.formats.media import parse_media_name
from firmware_sim.formats.raster import apple
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.reader import read_bands, read_pages
from firmware_sim.formats.raster.writer import encode_rows, encode_stream

A4 = "iso_a4_210x297mm"
LETTER = "na_letter_8.5x11in"
DL = "iso_dl_110x220mm"


def noise(header, seed=0):
    """Rows with runs, literals and repeated lines of every length."""
    dice = np.random.default_rng(seed)
    unit = header.raster_type.unit_bytes
    units = header.bytes_per_line // unit
    rows = []
    while len(rows) < header.height:
        pixels = dice.integers(0, 256, (units, unit), np.uint8)
        row = pixels.repeat(dice.choice([1, 1, 1, 1, 2, 5, 20, 140], units), axis=0)[:units]
        rows += [row.tobytes()] * dice.choice([1, 1, 1, 2, 7])
    return b"".join(rows[: header.height])


def page(mark=1, kind="sgray_8", media=A4, dpi=72, **fields):
    """A white page with a bar near its top left corner, 8 * `mark` pixels long."""
    resolution = (dpi, dpi) if isinstance(dpi, int) else dpi
    header = PageHeader.of(kind, *parse_media_name(media).pixels(resolution), dpi, **fields)
    white, unit = header.raster_type.white, header.raster_type.bits_per_pixel
    rows = np.full((header.height, header.bytes_per_line), white, np.uint8)
    top, left = resolution[1] // 3, resolution[0] // 24 * unit
    rows[top : top + 4, left : left + mark * unit] = 255 - white
    return header, rows.tobytes()


def pwg(*pages):
    return b"".join(encode_stream((header, [rows]) for header, rows in pages))


def urf(*pages, count=0):
    parts = (apple.pack_header(header) + encode_rows(header, rows) for header, rows in pages)
    return apple.pack_start(count) + b"".join(parts)


def decode(stream, buffer_bytes=2**18):
    file = io.BytesIO(stream)
    return [
        b"".join(map(bytes, read_bands(file, found.header, found.offset, buffer_bytes)))
        for found in read_pages(file)
    ]


def blank(kind, size, dpi, **fields):
    """A header and its lines, never decoded: a page of device15_16 at 1200 dpi would be 8 GB."""
    header = PageHeader.of(kind, *size.pixels(dpi), dpi, **fields)
    unit = header.raster_type.unit_bytes
    white = bytes([header.raster_type.white]) * unit

    def counts(total, most):
        return [bytes([min(most, total - done) - 1]) for done in range(0, total, most)]

    line = b"".join(count + white for count in counts(header.bytes_per_line // unit, 128))
    return header, b"".join(count + line for count in counts(header.height, 256))
