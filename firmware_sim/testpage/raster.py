"""Test pages as PWG Raster and as image files, drawn and encoded a band at a time."""

import itertools
import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from firmware_sim.errors import InklessError
from firmware_sim.formats import png
from firmware_sim.formats.jpeg_encoder import ROW_STEP, JpegEncoder
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.header import SYNC_WORD, PageHeader
from firmware_sim.formats.raster.sides import SheetBack, Sides, back_transform
from firmware_sim.formats.raster.types import RasterType, type_for
from firmware_sim.formats.raster.writer import encode_page
from firmware_sim.paper import Pixels
from firmware_sim.testpage.page import Page
from firmware_sim.testpage.reading import Edges
from firmware_sim.testpage.sheets import PageSide

MAX_WIDTH_PX = 2**18
_BAND_SAMPLES = 1 << 20
_JPEG_QUALITY = 92
# Bayer's ordered dither, so that gray and colour patches keep their tone in black and white.
_DITHER = (
    np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], np.uint8) * 16 + 8
)
_SHORT, _LONG, _RATIONAL = 3, 4, 5


@dataclass(frozen=True, slots=True)
class Raster:
    """A resolution and a pixel format. Each encoder yields its file in pieces.

    `margins_mm` are left white.
    """

    dpi: tuple[int, int]
    pixel_format: PixelFormat
    margins_mm: Edges | None = None

    def pwg(
        self,
        pages: Iterable[Page],
        sides: Sides = Sides.ONE_SIDED,
        sheet_back: SheetBack = SheetBack.NORMAL,
        kind: RasterType | None = None,
    ) -> Iterator[bytes]:
        """Backs are transformed as a printer with that `sheet_back` wants them.

        A `kind` has the bits and colours of the pixel format, as black_1 has those of bw1.
        """
        yield SYNC_WORD
        kind = kind or type_for(self.pixel_format)
        for index, page in enumerate(pages):
            across, down = back_transform(sides, sheet_back) if index % 2 else (1, 1)
            header = PageHeader.of(
                kind,
                *self._size(page),
                self.dpi,
                total_page_count=page.count,
                duplex=int(sides is not Sides.ONE_SIDED),
                tumble=int(sides is Sides.SHORT_EDGE),
                cross_feed_transform=across,
                feed_transform=down,
            )
            bands = self._bands(page, across, down)
            yield from encode_page(header, ((b if kind.white else ~b).data for b in bands))

    def png(self, page: Page) -> Iterator[bytes]:
        bands = (band.tobytes() for band in self._bands(page))
        return png.encode_png(bands, *self._size(page), self.pixel_format, self.dpi)

    def jpeg(self, page: Page) -> Iterator[bytes]:
        encoder = JpegEncoder(*self._size(page), self.pixel_format, _JPEG_QUALITY, self.dpi)
        yield from (encoder.encode(band.data) for band in self._bands(page))
        yield encoder.finish()

    def pnm(self, page: Page) -> Iterator[bytes]:
        bits = self.pixel_format.bits_per_component
        if bits == 1:
            yield b"P4\n%d %d\n" % self._size(page)
        else:
            kind = 6 if self.pixel_format.components == 3 else 5
            yield b"P%d\n%d %d\n%d\n" % (kind, *self._size(page), 2**bits - 1)
        yield from ((~band if bits == 1 else band).tobytes() for band in self._bands(page))

    def tiff(self, pages: Iterable[Page]) -> Iterator[bytes]:
        """Big-endian, with deflated strips. Each page's directory comes before its data."""
        yield b"MM\0*\0\0\0\x08"
        at = 8
        for page, following in itertools.pairwise(itertools.chain(pages, [None])):
            assert page is not None
            strips = [zlib.compress(band.data, 3) for band in self._bands(page)]
            sizes = [len(strip) for strip in strips]
            start = at + len(self._directory(page, 0, 0, sizes, 0))
            end = start + sum(sizes) + sum(sizes) % 2
            if end >= 2**32:
                raise InklessError("a TIFF file holds at most 4 GiB; ask for fewer pages")
            yield self._directory(page, at, start, sizes, end if following else 0)
            yield b"".join(strips).ljust(end - start, b"\0")
            at = end

    def _directory(self, page: Page, at: int, start: int, sizes: list[int], after: int) -> bytes:
        """TIFF 6.0 §2: the entries, where the next directory is, then the longer values."""
        (width, height), samples = self._size(page), self.pixel_format.components
        fields = (
            (256, _LONG, [width]),
            (257, _LONG, [height]),
            (258, _SHORT, [self.pixel_format.bits_per_component] * samples),
            (259, _SHORT, [8]),  # Deflate
            (262, _SHORT, [2 if samples == 3 else 1]),  # RGB or BlackIsZero
            (273, _LONG, list(itertools.accumulate(sizes[:-1], initial=start))),
            (277, _SHORT, [samples]),
            (278, _LONG, [self._band_rows(width)]),
            (279, _LONG, sizes),
            (282, _RATIONAL, [self.dpi[0], 1]),
            (283, _RATIONAL, [self.dpi[1], 1]),
            (296, _SHORT, [2]),  # inches
        )
        entries, values = struct.pack(">H", len(fields)), b""
        for tag, kind, numbers in fields:
            data = struct.pack(f">{len(numbers)}{'H' if kind == _SHORT else 'I'}", *numbers)
            if len(data) > 4:
                place = at + 6 + 12 * len(fields) + len(values)
                data, values = struct.pack(">I", place), values + data
            count = 1 if kind == _RATIONAL else len(numbers)
            entries += struct.pack(">HHI4s", tag, kind, count, data)
        return entries + struct.pack(">I", after) + values

    def _size(self, page: Page) -> tuple[int, int]:
        width, height = PageSide(page).size_px(*self.dpi)
        if width > MAX_WIDTH_PX:
            raise InklessError(
                f"the page would be {width:,} pixels wide, over the limit of {MAX_WIDTH_PX:,}; "
                "lower the resolution"
            )
        return width, height

    def _band_rows(self, width: int) -> int:
        return ROW_STEP * max(1, _BAND_SAMPLES // (width * self.pixel_format.components * ROW_STEP))

    def _within(self, margins_mm: Edges, band: Pixels, top: int, height: int) -> Pixels:
        above, below = (math.ceil(mm * self.dpi[1] / 25.4) for mm in margins_mm[:2])
        left, right = (math.ceil(mm * self.dpi[0] / 25.4) for mm in margins_mm[2:])
        rows = slice(max(0, above - top), max(0, height - below - top))
        columns = slice(left, max(0, band.shape[1] - right))
        white = np.full_like(band, np.iinfo(band.dtype).max)
        white[rows, columns] = band[rows, columns]
        return white

    def _bands(self, page: Page, across: int = 1, down: int = 1) -> Iterator[Pixels]:
        """Flat octets, laid out as `PixelFormat` says. -1 reverses the columns, or the rows."""
        width, height = self._size(page)
        step = self._band_rows(width)
        with PageSide(page).open(*self.dpi, self.pixel_format) as view:
            for top in range(0, height, step)[::down]:
                band = view.band(0, top, width, min(step, height - top))
                if self.margins_mm:
                    band = self._within(self.margins_mm, band, top, height)
                if self.pixel_format is PixelFormat.BW1:
                    screen = np.tile(_DITHER, (step // 4, width // 4 + 1))[: len(band), :width]
                    band = np.packbits((band > screen)[::down, ::across], axis=1)
                else:
                    band = band[::down, ::across].astype(band.dtype.newbyteorder(">"), "C")
                yield band.reshape(-1).view(np.uint8)
