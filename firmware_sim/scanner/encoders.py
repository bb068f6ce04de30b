"""One face for the output formats: strips go in, and the file's bytes come out."""

from collections.abc import Callable
from typing import Protocol

from firmware_sim.formats.jpeg_encoder import JpegEncoder
from firmware_sim.formats.pdf.write import DocumentOptions, PageSpec, open_writer
from firmware_sim.formats.raster.header import SYNC_WORD, PageHeader
from firmware_sim.formats.raster.types import type_for
from firmware_sim.formats.raster.writer import encode_rows
from firmware_sim.formats.tiff import tiff_header
from firmware_sim.scanner.layout import Layout

Write = Callable[[bytes], object]

_PNG_PIECE_BYTES = 2**18


class Encoder(Protocol):
    """One file. `begin` raises `InklessError`, with nothing written, for a page it cannot hold."""

    def begin(self, layout: Layout, height_px: int) -> None: ...

    def strip(self, rows: memoryview) -> None: ...

    def end(self, xmp: bytes | None) -> None: ...

    def close(self) -> None: ...


class PdfEncoder:
    def __init__(self, write: Write, options: DocumentOptions, *, single_strip: bool) -> None:
        self._writer = open_writer(write, options)
        self._single_strip = single_strip

    def begin(self, layout: Layout, height_px: int) -> None:
        settings = layout.settings
        page = PageSpec(
            layout.width_px,
            height_px,
            layout.pixel_format,
            settings.compression,
            settings.dpi,
            settings.dpi,
            rotate=layout.rotation,
            jpeg_quality=settings.jpeg_quality,
            single_strip=self._single_strip,
        )
        self._writer.begin_page(page)

    def strip(self, rows: memoryview) -> None:
        self._writer.write_rows(rows)

    def end(self, xmp: bytes | None) -> None:
        self._writer.end_page(xmp)

    def close(self) -> None:
        self._writer.close()


class PwgEncoder:
    def __init__(self, write: Write, *, duplex: bool, tumble: bool) -> None:
        self._write = write
        self._tumble = duplex and tumble
        self._duplex = duplex
        self._header: PageHeader | None = None

    def begin(self, layout: Layout, height_px: int) -> None:
        if self._header is None:
            self._write(SYNC_WORD)
        transform = -1 if layout.rotation else 1
        self._header = PageHeader.of(
            type_for(layout.pixel_format),
            layout.width_px,
            height_px,
            layout.settings.dpi,
            duplex=int(self._duplex),
            tumble=int(self._tumble),
            cross_feed_transform=transform,
            feed_transform=transform,
        )
        self._write(self._header.pack())

    def strip(self, rows: memoryview) -> None:
        assert self._header
        self._write(encode_rows(self._header, rows))

    def end(self, xmp: bytes | None) -> None:
        pass

    def close(self) -> None:
        pass


class JpegFileEncoder:
    def __init__(self, write: Write) -> None:
        self._write = write

    def begin(self, layout: Layout, height_px: int) -> None:
        quality, dpi = layout.settings.jpeg_quality, layout.settings.dpi
        self._jpeg = JpegEncoder(
            layout.width_px, height_px, layout.pixel_format, quality, (dpi, dpi)
        )

    def strip(self, rows: memoryview) -> None:
        self._write(self._jpeg.encode(rows))

    def end(self, xmp: bytes | None) -> None:
        pass

    def close(self) -> None:
        self._write(self._jpeg.finish())


class PngEncoder:
    def __init__(self, write: Write) -> None:
        self._write = write

    def begin(self, layout: Layout, height_px: int) -> None:
        from firmware_sim.formats.png import PngWriter  # It brings ISA-L.

        dpi = layout.settings.dpi
        self._png = PngWriter(layout.width_px, height_px, layout.pixel_format, (dpi, dpi))
        self._piece_bytes = layout.row_bytes * max(1, _PNG_PIECE_BYTES // layout.row_bytes)
        self._write(self._png.start())

    def strip(self, rows: memoryview) -> None:
        # Filtering copies the rows, and a copy of the whole buffer would double it.
        for at in range(0, len(rows), self._piece_bytes):
            self._write(self._png.write(rows[at : at + self._piece_bytes]))

    def end(self, xmp: bytes | None) -> None:
        pass

    def close(self) -> None:
        self._write(self._png.finish())


class TiffEncoder:
    def __init__(self, write: Write) -> None:
        self._write = write

    def begin(self, layout: Layout, height_px: int) -> None:
        dpi = layout.settings.dpi
        self._write(tiff_header(layout.width_px, height_px, layout.pixel_format, dpi))

    def strip(self, rows: memoryview) -> None:
        self._write(bytes(rows))

    def end(self, xmp: bytes | None) -> None:
        pass

    def close(self) -> None:
        pass
