"""What was scanned, for people to look at: read back from the files that the client got."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

import numpy as np
from PIL import Image

from firmware_sim import paper
from firmware_sim.findings import Refusal
from firmware_sim.formats.pdf.reader import PdfRaster
from firmware_sim.formats.pdf.write import DocumentOptions, PageSpec, open_writer
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.formats.raster.reader import read_bands, read_pages
from firmware_sim.formats.side_image import SideImage, band_image
from firmware_sim.paper import Pixels
from firmware_sim.profile.scanner import OutputFormat
from firmware_sim.scanner.outbox import ScanFile
from firmware_sim.scanner.report import ScannedImage, ScanReport

__all__ = ["side_image", "thumbnail"]

THUMBNAIL_PX = 64
_BAND_BYTES = 256 * 2**10


def side_image(folder: Path, report: ScanReport, sheet_number: int, side: str) -> SideImage:
    """The side's first image, with its parts joined, turned as its file says.

    The call itself raises `LookupError` if there is none to show. Slow.
    """
    sheet = report.sheets[sheet_number - 1] if 0 < sheet_number <= len(report.sheets) else None
    images = [image for image in (sheet.images if sheet else ()) if image.side == side]
    if not images:
        raise LookupError(f"job {report.id} has no image of the {side} of sheet {sheet_number}")
    if report.encrypted:
        raise LookupError(f"job {report.id} is encrypted; open its document with the password")
    first = images[0]
    parts = [image for image in images if image.number == first.number]
    bands: Iterator[bytes] = (band for part in parts for band in _bands(folder, report, part))
    try:
        bands = chain([next(bands)], bands)
    except (Refusal, paper.PaperError, IndexError):
        raise LookupError(f"the document that holds sheet {sheet_number} is unfinished") from None
    width, height = first.width_px, sum(part.height_px for part in parts)
    if first.rotation:
        bands = _turned(bands, first, height)
    if first.rotation % 180:
        width, height = height, width
    return SideImage(width, height, (first.dpi, first.dpi), first.pixel_format, bands)


def thumbnail(file: ScanFile, created: datetime) -> bytes:
    """The first page within a gray square."""
    with PdfRaster(file.path, file.password) as pdf:
        page = pdf.pages[0]
        # Each band is made narrow at once, so that a long page takes little memory.
        width = min(page.width_px, 2 * THUMBNAIL_PX)
        narrow = [
            np.asarray(image.resize((width, image.height), Image.Resampling.BOX).convert("RGB"))
            for image in (band_image(b, page.width_px, page.pixel_format) for b in page.bands())
        ]
        scale = THUMBNAIL_PX / max(page.width_px, page.height_px)
        size = max(1, round(page.width_px * scale)), max(1, round(page.height_px * scale))
        small = Image.fromarray(np.vstack(narrow)).resize(size, Image.Resampling.BOX)
        small = small.rotate(-page.rotation, expand=True)
    square = Image.new("RGB", (THUMBNAIL_PX, THUMBNAIL_PX), (128, 128, 128))
    square.paste(small, ((THUMBNAIL_PX - small.width) // 2, (THUMBNAIL_PX - small.height) // 2))
    pieces: list[bytes] = []
    options = DocumentOptions(created=created, password=file.password, metadata=False)
    writer = open_writer(pieces.append, options)
    writer.begin_page(PageSpec(*square.size, PixelFormat.RGB24, Compression.NONE, 72, 72))
    writer.write_rows(square.tobytes())
    writer.end_page()
    writer.close()
    return b"".join(pieces)


def _bands(folder: Path, report: ScanReport, image: ScannedImage) -> Iterator[bytes]:
    path = folder / report.documents[image.document - 1].file
    if report.output_format is OutputFormat.PWG:
        with path.open("rb") as file:
            page = list(islice(read_pages(file), image.page))[image.page - 1]
            yield from map(bytes, read_bands(file, page.header, page.offset))
    elif report.output_format in (OutputFormat.JPEG, OutputFormat.PNG, OutputFormat.TIFF):
        original = paper.load(path.read_bytes())[0]
        assert original.dpi
        step = max(1, _BAND_BYTES // image.pixel_format.row_bytes(image.width_px))
        with original.open(*original.dpi, image.pixel_format) as view:
            for top in range(0, image.height_px, step):
                pixels = view.band(0, top, image.width_px, min(step, image.height_px - top))
                yield _pack(pixels, image.pixel_format)
    else:
        with PdfRaster(path) as pdf:
            yield from pdf.pages[image.page - 1].bands()


def _turned(bands: Iterator[bytes], image: ScannedImage, height: int) -> Iterator[bytes]:
    """This needs the page, which is held as it is stored, and unpacked a band at a time."""
    pixel_format, width = image.pixel_format, image.width_px
    page = bytearray()
    for band in bands:
        page += band
    rows = np.frombuffer(page, np.uint8).reshape(height, -1)
    quarters = -image.rotation // 90
    if pixel_format is not PixelFormat.BW1:
        turned = np.rot90(rows.reshape(height, width, -1), quarters)
        step = max(1, _BAND_BYTES // turned[0].size)
        yield from (turned[top : top + step].tobytes() for top in range(0, len(turned), step))
        return
    length = height if image.rotation == 180 else width
    starts = range(0, length, 256)
    for start in starts if image.rotation == 90 else reversed(starts):
        if image.rotation == 180:
            bits = np.unpackbits(rows[start : start + 256], axis=1, count=width)
        else:
            columns = rows[:, start // 8 : start // 8 + 32]
            bits = np.unpackbits(columns, axis=1, count=min(256, width - start))
        yield np.packbits(np.rot90(bits, quarters), axis=1).tobytes()


def _pack(pixels: Pixels, pixel_format: PixelFormat) -> bytes:
    if pixel_format is PixelFormat.BW1:
        return np.packbits(pixels > 127, axis=1).tobytes()
    return (pixels.astype(">u2") if pixels.dtype == np.uint16 else pixels).tobytes()
