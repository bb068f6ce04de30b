"""PDF: judged by `check_pdf`, read as PDF/raster, and consumed as PDF/is whole and in pieces."""

import contextlib
import random
import re

import msgspec
import pikepdf

from firmware_sim.formats.pdf.check import check_pdf
from firmware_sim.formats.pdf.consumer import claims_pdf_is
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.reader import PdfRaster
from tests.support import pdf_files as files
from tests.support import pdf_is_files as fis
from tests.support.pdf_damage import VALUES, consume, damaged

WORDS = [*VALUES, b"stream\n", b"endstream", b"trailer", b"startxref", b"/Filter", b"/DecodeParms"]


def seeds():
    packed = pikepdf.ObjectStreamMode.generate
    return [
        *(bytes(files.raster(kind)) for kind in ("bw1", "group4", "rgb-jpeg", "gray16")),
        bytes(files.archive(1, "rgb24")),
        files.encrypted(files.raster(), "", R=4),
        files.by_qpdf(files.archive(2), object_stream_mode=packed),
        files.by_qpdf(files.archive(2), object_stream_mode=packed, compress_streams=False),
        files.with_field(files.raster()).updated({files.INFO: "<< >>"}),
        files.sign(files.with_field(files.raster()), elliptic=True),
        *map(bytes, (fis.streamable(), fis.with_symbols(), fis.signed(), fis.encrypted(""))),
    ]


def mutate(data, seed, mutate_bytes):
    """Most changes keep the file's length, and so its cross-reference table."""
    dice = random.Random(seed)
    if len(data) < 2 or (kind := dice.random()) < 0.2:
        return mutate_bytes(data)
    if kind < 0.6:
        return damaged(data, dice)
    marks = [found.start() for found in re.finditer(rb"/\w|stream|<\w", data)] or [0]
    start = dice.choice(marks)
    part = data[start : start + dice.choice((12, 40, 200))]
    return (
        data[:start] + mutate_bytes(part)[: len(part)].ljust(len(part)) + data[start + len(part) :]
    )


def check(data):
    judged = check_pdf(data)
    msgspec.json.encode(judged.findings)
    readable = False
    with contextlib.suppress(PdfError), PdfRaster(data) as pdf:
        for page in pdf.pages:
            size = sum(map(len, page.bands()))
            bits = page.pixel_format.components * page.pixel_format.bits_per_component
            assert size == (page.width_px * bits + 7) // 8 * page.height_px
            assert isinstance(page.xmp or page.icc_profile or pdf.xmp or b"", bytes)
        readable = isinstance(pdf.info, dict)
    assert readable or judged.findings or judged.format != "pdf-raster"
    if claims_pdf_is(data[:1024]):
        assert consume(data, range(0, len(data), 509)) == consume(data)
