"""What the targets for PWG and Apple Raster share."""

import io
import tempfile
from pathlib import Path
from unittest import mock

import msgspec
from PIL import Image

from firmware_sim.findings import Refusal
from firmware_sim.formats.raster.check import check_raster
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.parser import RasterPage, RasterParser
from firmware_sim.formats.raster.reader import read_bands
from firmware_sim.formats.raster.sides import SheetBack
from firmware_sim.printer.images import side_image
from firmware_sim.printer.report import PrintReport
from firmware_sim.profile import load_profile
from firmware_sim.stack import stack_pdf
from tests.support import printing, raster

# Larger pages are parsed and printed, but not decoded.
_MAX_DECODED_BYTES = 2**20
_PROFILE = load_profile("everything")


def pages(kinds):
    for kind in kinds:
        header = PageHeader.of(kind, 75, 72, 72, duplex=True)
        short = PageHeader.of(kind, 19, 5, 72)
        yield [(short, raster.noise(short))]
        yield [(header, bytes(header.bytes_per_line * header.height))] * 2
    yield [raster.page(1, duplex=True), raster.page(2, "srgb_8", duplex=True, tumble=True)]


def check(data, media_type):
    file = io.BytesIO(data)
    msgspec.json.encode(check_raster(file, media_type, SheetBack.ROTATED))
    items = _parse(media_type, [data])
    step = 1 + len(data) // 23
    assert _parse(media_type, [data[at : at + step] for at in range(0, len(data), step)]) == items
    found = [item for item in items if isinstance(item, RasterPage)]
    small = sum(p.header.bytes_per_line * p.header.height for p in found) < _MAX_DECODED_BYTES
    for page in found * small:
        place = file, page.header, page.offset, page.header.bytes_per_line * 97
        down = list(map(bytes, read_bands(*place)))
        assert list(map(bytes, read_bands(*place, last_first=True))) == down[::-1]
        assert sum(map(len, down)) == page.header.bytes_per_line * page.header.height
    if found:
        _print(data, media_type, look=small)


def _print(data, media_type, look):
    with tempfile.TemporaryDirectory(prefix="inkless-fuzz-") as folder:
        with mock.patch.object(printing, "load_profile", return_value=_PROFILE):
            job = printing.Bench(Path(folder), "everything").print(data, media_type=media_type)
        assert job.ended
        msgspec.json.decode(msgspec.json.encode(job.report), type=PrintReport).check_references()
        for sheet in job.report.sheets[:1] * look:
            side = job.folder, job.report, 1, "back" if sheet.back else "front"
            for image in (side_image(*side), side_image(*side).reduced(10)):
                Image.open(io.BytesIO(b"".join(image.png()))).verify()
            assert b"".join(stack_pdf(job.folder, job.report)).endswith(b"%%EOF\n")


def _parse(media_type, pieces):
    parser, items = RasterParser(media_type), []
    try:
        for piece in pieces:
            items += parser.feed(piece)
        items += parser.finish()
    except Refusal as refusal:
        items.append(refusal.finding)
    return items
