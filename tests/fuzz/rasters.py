"""What the targets for PWG and Apple Raster share."""

import io
import tempfile
from pathlib import Path

import msgspec
from PIL import Image

from firmware_sim.findings import Refusal
from firmware_sim.formats.raster.check import check_raster
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.parser import RasterPage, RasterParser
from firmware_sim.formats.raster.reader import read_bands
from firmware_sim.formats.raster.sides import SheetBack
from firmware_sim.printer.images import side_png
from tests.support import raster
from tests.support.printing import Bench

# Larger pages are parsed and printed, but not decoded.
_MAX_DECODED_BYTES = 2**20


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
        print_out(data, media_type, look=small)


def print_out(data, media_type, look):
    with tempfile.TemporaryDirectory(prefix="inkless-fuzz-") as folder:
        job = _bench(Path(folder)).print(data, media_type=media_type)
        assert job.ended
        msgspec.json.encode(job.report)
        for sheet in job.report.sheets[:1] * look:
            png = b"".join(
                side_png(job.folder, job.report, 1, "back" if sheet.back else "front", False)
            )
            Image.open(io.BytesIO(png)).verify()


def _bench(folder):
    return Bench(folder, "everything")


def _parse(media_type, pieces):
    parser, items = RasterParser(media_type), []
    try:
        for piece in pieces:
            items += parser.feed(piece)
        items += parser.finish()
    except Refusal as refusal:
        items.append(refusal.finding)
    return items
