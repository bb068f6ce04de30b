"""JBIG2 images (ITU-T T.88): pdfium decodes them, in its child process.

pdfium paints damaged data without a word, so the segments are walked here first.
"""

import struct
import zlib
from collections.abc import Iterator

from firmware_sim.formats.pdf.source import CHUNK_BYTES

_PAGE_INFORMATION = 48
_TYPES = {0, 4, 6, 7, 16, 20, 22, 23, 36, 38, 39, 40, 42, 43, 48, 49, 50, 51, 52, 53, 62}
_UNKNOWN = 0xFFFFFFFF


class Jbig2Error(ValueError):
    pass


def verify(data: bytes, shared: bytes, width: int, height: int) -> None:
    """`shared` is the JBIG2Globals stream."""
    page = None
    known: set[int] = set()
    for kind, body in (segment for part in (shared, data) for segment in _segments(part, known)):
        if kind == _PAGE_INFORMATION and len(body) >= 8:
            page = struct.unpack_from(">II", body)
    if page is None:
        raise Jbig2Error("the JBIG2 data has no page information segment")
    if page not in ((width, height), (width, _UNKNOWN)):
        raise Jbig2Error(
            f"the JBIG2 page is {page[0]} x {page[1]}; the image is {width} x {height}"
        )


def _segments(data: bytes, known: set[int]) -> Iterator[tuple[int, memoryview]]:
    """Each segment's type and data (T.88 §7.2). `known` gathers their numbers."""
    at = 0
    while at < len(data) and data[at : at + 3] not in (b"\n", b"\r", b"\r\n"):
        try:
            number, flags, referred = struct.unpack_from(">IBB", data, at)
            count, at = referred >> 5, at + 6
            if count == 7:
                count = struct.unpack_from(">I", data, at - 1)[0] & 0x1FFFFFFF
                at += 3 + (count + 8) // 8
            code = "B" if number <= 256 else "H" if number <= 65536 else "I"
            needed = struct.unpack_from(form := f">{count}{code}", data, at)
            at += struct.calcsize(form) + (4 if flags & 0x40 else 1)
            length, at = struct.unpack_from(">I", data, at)[0], at + 4
            if length == _UNKNOWN:  # a generic region that ends with a marker and its row count
                length = data.index(b"\0\0" if data[at + 17] & 1 else b"\xff\xac", at + 18) + 6 - at
        except (struct.error, IndexError, ValueError):
            raise Jbig2Error("the JBIG2 data ends inside a segment") from None
        if flags & 0x3F not in _TYPES:
            raise Jbig2Error(f"JBIG2 segment {number} has the unknown type {flags & 0x3F}")
        if at + length > len(data):
            raise Jbig2Error(f"JBIG2 segment {number} has {len(data) - at} of {length} bytes")
        if missing := set(needed) - known:
            raise Jbig2Error(f"JBIG2 segment {number} needs the missing segment {min(missing)}")
        known.add(number)
        yield flags & 0x3F, memoryview(data)[at : at + length]
        at += length


def bands(data: bytes, shared: bytes, width: int, height: int) -> Iterator[bytes]:
    import numpy as np

    from firmware_sim.formats.pdf.render import PdfRenderer, Placement, RenderError

    step = max(CHUNK_BYTES // width, 1)
    # All is decoded first: else each image that a band crosses would keep a process waiting.
    packed = []
    try:
        with PdfRenderer(_wrap(data, shared, width, height)) as pdf:
            page = Placement(0, width, height, colour=False)
            for top in range(0, height, step):
                gray = np.frombuffer(pdf.rows(page, 0, top, width, min(step, height - top)), "u1")
                rows = np.packbits(gray.reshape(-1, width) > 127, axis=1)
                packed.append(zlib.compress(rows.tobytes(), 1))
    except RenderError as error:
        raise Jbig2Error(f"the JBIG2 data cannot be decoded: {error}") from None
    yield from map(zlib.decompress, packed)


def _wrap(data: bytes, shared: bytes, width: int, height: int) -> bytes:
    """A PDF file of the image alone, at a point for each pixel."""

    def stream(entries: bytes, body: bytes) -> bytes:
        return b"<<%b/Length %d>>\nstream\n%b\nendstream" % (entries, len(body), body)

    image = b"/Subtype/Image/Width %d/Height %d/ColorSpace/DeviceGray" % (width, height)
    image += b"/BitsPerComponent 1/Filter/JBIG2Decode"
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Count 1/Kids[3 0 R]>>",
        b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 %d %d]/Contents 4 0 R" % (width, height)
        + b"/Resources<</XObject<</I 5 0 R>>>>>>",
        stream(b"", b"%d 0 0 %d 0 0 cm/I Do" % (width, height)),
        stream(image + (b"/DecodeParms<</JBIG2Globals 6 0 R>>" if shared else b""), data),
        stream(b"", shared),
    ]
    file, table = b"%PDF-1.4\n", b"xref\n0 7\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(file)
        file += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    return file + table + b"trailer\n<</Size 7/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % len(file)
