"""Files for the scanner's glass, in forms that Pillow cannot write, and what a side shows."""

import struct
import zlib

import numpy as np

from firmware_sim.formats.pixels import PixelFormat


def samples(*shape, bits=8, seed=0):
    kind = np.uint16 if bits == 16 else np.uint8
    return np.random.default_rng(seed).integers(0, 2**bits, shape, kind)


def seen(side, pixel_format=PixelFormat.RGB24, dpi=None):
    """The whole side, by default at its own resolution."""
    with side.open(*((dpi, dpi) if dpi else side.dpi), pixel_format) as view:
        return view.band(0, 0, view.width_px, view.height_px)


def png(pixels, bits=16, **chunks):
    """One to four channels are gray, gray with alpha, RGB and RGBA."""
    height, width = pixels.shape[:2]
    kind = (0, 4, 2, 6)[pixels.size // (width * height) - 1]
    rows = pixels.reshape(height, -1)
    if bits < 8:
        rows = np.packbits(np.unpackbits(rows[..., None], 2)[..., -bits:].reshape(height, -1), 1)
    data = b"".join(b"\0" + row.astype(">u2" if bits == 16 else "u1").tobytes() for row in rows)
    header = struct.pack(">2I5B", width, height, bits, kind, 0, 0, 0)
    return png_of({"IHDR": header, **chunks, "IDAT": zlib.compress(data), "IEND": b""})


def png_of(chunks):
    named = [name.encode() + data for name, data in chunks.items()]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in named)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def tiff(pixels, order="<", deflate=False, tags=None):
    """One strip of 16-bit samples. `tags` are more fields of type SHORT, by number."""
    height, width = pixels.shape[:2]
    channels = pixels.size // (width * height)
    strip = pixels.astype(f"{order}u2").tobytes()
    strip = zlib.compress(strip) if deflate else strip
    fields = {256: width, 257: height, 258: 16, 259: 8 if deflate else 1, 273: 8, 277: channels}
    fields |= {262: 2 if channels > 2 else 1, 278: height, 279: len(strip), **(tags or {})}
    entries = (struct.pack(f"{order}HHIHH", t, 3, 1, n, 0) for t, n in sorted(fields.items()))
    strip += bytes(len(strip) % 2)
    head = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(strip))
    return head + strip + struct.pack(f"{order}H", len(fields)) + b"".join(entries) + bytes(4)
