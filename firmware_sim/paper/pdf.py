"""PDF files as paper. A page that is only a scan gives its exact samples; pdfium draws the rest."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from firmware_sim.formats.pdf import reader
from firmware_sim.formats.pdf.render import PdfRenderer, Placement, RenderError
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper.bitmap import Bitmap, Crop
from firmware_sim.paper.limits import CHECKED_PIXELS, MAX_RASTER_PAGE_BYTES, check_page_count
from firmware_sim.paper.model import Dpi, PaperError, Pixels, Side, View

# A page that decodes to more than this goes to a temporary file.
_IN_MEMORY_BYTES = 32 * 2**20


def load_pdf(data: bytes, name: str, password: str | None) -> list[Side]:
    with _reading(name):
        scans = _scans(data, name, password)
        whole = [scan for scan in scans if scan is not None]
        if scans and len(whole) == len(scans) and reader.is_pdf_raster(data):
            return list(whole)
        with PdfRenderer(data, password) as pdf:
            check_page_count(pdf.page_count, name)
            sides: list[Side] = []
            for index in range(pdf.page_count):
                drawn = _DrawnSide(data, name, password, index, pdf.page_size_pt(index))
                scan = scans[index] if len(scans) == pdf.page_count else None
                exact = scan and _same_size(scan, drawn) and not pdf.has_annotations(index)
                sides.append(scan if scan and exact else drawn)
            return sides


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except RenderError as error:
        raise PaperError(f"{name}: {error}") from None
    except reader.PdfError as error:
        page = f"page {error.finding.page}: " if error.finding.page else ""
        raise PaperError(f"{name}: {page}{error.finding.message}") from None


def _scans(data: bytes, name: str, password: str | None) -> list[Side | None]:
    """For each page, its image if it has nothing else. pdfium judges what our reader cannot."""
    try:
        pages = reader.PdfRaster(data, password).pages
    except reader.PdfError:
        return []
    check_page_count(len(pages), name)
    scans: list[Side | None] = []
    checked = 0
    for index in range(len(pages)):
        try:
            page = pages[index]
        except reader.PdfError:
            scans.append(None)
            continue
        scans.append(_ScannedSide(page, name))
        checked += page.width_px * page.height_px
        if checked <= CHECKED_PIXELS:
            for _ in page.bands():
                pass
    return scans


def _same_size(scan: Side, drawn: Side) -> bool:
    """They differ where a crop box hides part of the image."""
    gaps = scan.width_in - drawn.width_in, scan.height_in - drawn.height_in
    return max(map(abs, gaps)) < Fraction(1, 72)


class _ScannedSide(Bitmap):
    def __init__(self, page: reader.Page, name: str) -> None:
        self._page, self._name = page, name
        self._size_bytes = page.pixel_format.row_bytes(page.width_px) * page.height_px
        if self._size_bytes > MAX_RASTER_PAGE_BYTES:
            raise PaperError(
                f"{name}: page {page.number} decodes to {self._size_bytes:,} bytes, over the "
                f"limit of {MAX_RASTER_PAGE_BYTES:,}"
            )
        across, down = (Fraction(max(1, round(dpi * 1000)), 1000) for dpi in page.resolution_dpi)
        if page.rotation % 180:
            super().__init__((page.height_px, page.width_px), (down, across))
        else:
            super().__init__((page.width_px, page.height_px), (across, down))

    def decode(self) -> Crop:
        page = self._page
        width, height, turns = page.width_px, page.height_px, page.rotation // 90
        with _reading(self._name):
            rows = self._rows().reshape(height, -1)

        def crop(left: int, top: int, right: int, bottom: int) -> Pixels:
            x0, y0, x1, y1 = (
                (left, top, right, bottom),
                (top, height - right, bottom, height - left),
                (width - right, height - bottom, width - left, height - top),
                (width - bottom, left, width - top, right),
            )[turns]
            return np.rot90(_samples(rows[y0:y1], x0, x1, page.pixel_format), -turns)

        return crop

    def _rows(self) -> Pixels:
        if self._size_bytes <= _IN_MEMORY_BYTES:
            return np.frombuffer(self._page.pixels(), np.uint8)
        with tempfile.TemporaryFile() as file:
            file.writelines(self._page.bands())
            file.flush()
            return np.asarray(np.memmap(file, np.uint8, "r"))


def _samples(rows: Pixels, left: int, right: int, pixel_format: PixelFormat) -> Pixels:
    if pixel_format is PixelFormat.BW1:
        bits = np.unpackbits(rows[:, left // 8 : (right + 7) // 8], axis=1)
        return bits[:, left % 8 : left % 8 + right - left] * np.uint8(255)
    wide = pixel_format.bits_per_component == 16
    samples = rows.view(">u2") if wide else rows
    if pixel_format.components == 3:
        samples = samples.reshape(len(rows), -1, 3)
    return samples[:, left:right].astype(np.uint16) if wide else samples[:, left:right]


class _DrawnSide(Side):
    def __init__(
        self, data: bytes, name: str, password: str | None, index: int, size_pt: tuple[float, float]
    ) -> None:
        width, height = (Fraction(max(1, round(points * 1000)), 72_000) for points in size_pt)
        super().__init__(width, height)
        self._data, self._name, self._password, self._index = data, name, password, index

    def open(self, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> View:
        size_px = self.size_px(x_dpi, y_dpi)
        page = Placement(self._index, *size_px, colour=pixel_format.components == 3)
        with _reading(self._name):
            pdf = PdfRenderer(self._data, self._password)
        return _DrawnView(pdf, page, self._name, pixel_format)


class _DrawnView(View):
    # pdfium shades edges a little differently in each window, so the windows lie on a fixed grid.
    _COLUMN_PX = 1 << 15

    def __init__(
        self, pdf: PdfRenderer, page: Placement, name: str, pixel_format: PixelFormat
    ) -> None:
        super().__init__((page.width_px, page.height_px), pixel_format)
        self._pdf, self._page, self._name = pdf, page, name

    def _inside(self, left: int, top: int, width: int, height: int) -> Pixels:
        parts = []
        for start in range(left - left % self._COLUMN_PX, left + width, self._COLUMN_PX):
            columns = min(self._COLUMN_PX, self.width_px - start)
            with _reading(self._name):
                rows = self._pdf.rows(self._page, start, top, columns, height)
            shape = (height, columns, 3) if self._page.colour else (height, columns)
            pixels = np.frombuffer(rows, np.uint8).reshape(shape)
            parts.append(pixels[:, max(0, left - start) : left + width - start])
        return np.concatenate(parts, axis=1)

    def close(self) -> None:
        self._pdf.close()
