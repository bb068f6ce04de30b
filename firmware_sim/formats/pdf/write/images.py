"""Image objects: their compression, and their place on the page."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from firmware_sim.formats.g4_encoder import G4Encoder
from firmware_sim.formats.jpeg_encoder import JpegEncoder
from firmware_sim.formats.pdf.write.options import PageSpec
from firmware_sim.formats.pdf.write.output import Output, Stream
from firmware_sim.formats.pixels import Compression

_UNITS_PER_PT = 100_000  # five decimals, as in PDF/raster 1.0 A.2


class _Encoder(Protocol):
    def encode(self, rows: memoryview, /) -> bytes: ...

    def finish(self) -> bytes: ...


class _Uncompressed:
    def encode(self, rows: memoryview) -> bytes:
        return bytes(rows)  # the caller's buffer is about to be refilled

    def finish(self) -> bytes:
        return b""


class Image:
    """An image object of `height_px` rows, which closes itself after the last."""

    def __init__(
        self, out: Output, number: int, page: PageSpec, height_px: int, entries: str
    ) -> None:
        self.rows_left = height_px
        self.object_size = 0  # once closed
        self._out = out
        self._number = number
        self._page = page
        self._height_px = height_px
        self._encoder, filter_entries = _encoder(page, height_px)
        self._entries = (
            f"/Type /XObject /Subtype /Image /Width {page.width_px} /Height {height_px}"
            f" /BitsPerComponent {page.pixel_format.bits_per_component} {entries}{filter_entries}"
        )
        self._start = out.size
        self._stream: Stream | None = None

    def write(self, rows: memoryview) -> None:
        self.rows_left -= len(rows) // self._page.row_bytes
        data = self._encoder.encode(rows)
        if not self.rows_left:
            data += self._encoder.finish()
        if self._stream is None:
            length = None if self.rows_left else len(data)
            if self._page.compression is Compression.NONE:
                length = self._height_px * self._page.row_bytes
            self._stream = Stream(self._out, self._number, self._entries, length)
        self._stream.write(data)
        if not self.rows_left:
            self.object_size = self._stream.close() - self._start


def _encoder(page: PageSpec, height_px: int) -> tuple[_Encoder, str]:
    # Filters are arrays, because the TWAIN Working Group's reader overlooks a bare name.
    if page.compression is Compression.GROUP4:
        parameters = f"<< /K -1 /Columns {page.width_px} /Rows {height_px} >>"
        return G4Encoder(page.width_px), f" /Filter [/CCITTFaxDecode] /DecodeParms [{parameters}]"
    if page.compression is Compression.JPEG:
        dpi = page.x_dpi, page.y_dpi
        encoder = JpegEncoder(page.width_px, height_px, page.pixel_format, page.jpeg_quality, dpi)
        return encoder, " /Filter [/DCTDecode]"
    return _Uncompressed(), ""


def box_entries(page: PageSpec, height_px: int) -> str:
    width, height = _units(page.width_px, page.x_dpi), _units(height_px, page.y_dpi)
    rotate = f" /Rotate {page.rotate % 360}" if page.rotate % 360 else ""
    return f"/MediaBox [0 0 {_real(width)} {_real(height)}]{rotate}"


def placements(page: PageSpec, height_px: int, strips: Iterable[int]) -> Iterator[tuple[str, str]]:
    """The `cm` operator and the lower edge for strips of these heights, from the top down.

    Edges are rounded and heights are their differences, so that neighbours share an edge exactly.
    """
    width = _real(_units(page.width_px, page.x_dpi))
    rows_below = height_px
    top = _units(rows_below, page.y_dpi)
    for rows in strips:
        rows_below -= rows
        bottom = _units(rows_below, page.y_dpi)
        yield f"{width} 0 0 {_real(top - bottom)} 0 {_real(bottom)} cm", _real(bottom)
        top = bottom


def _units(pixels: int, dpi: float) -> int:
    return round(pixels * 72 * _UNITS_PER_PT / dpi)


def _real(units: int) -> str:
    points, fraction = divmod(units, _UNITS_PER_PT)
    return f"{points}.{fraction:05}".rstrip("0").rstrip(".")
