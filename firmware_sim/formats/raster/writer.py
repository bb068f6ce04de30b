"""Writing PWG Raster: `SYNC_WORD`, then for each page `header.pack()` and its encoded rows."""

from collections.abc import Iterable, Iterator

from firmware_sim.formats.raster import lines
from firmware_sim.formats.raster.header import SYNC_WORD, PageHeader
from firmware_sim.formats.raster.octets import Octets

__all__ = ["encode_page", "encode_rows", "encode_stream"]


def encode_rows(header: PageHeader, rows: Octets) -> bytes:
    """Compress one band of whole lines. Bands are independent, and simply follow each other."""
    band = memoryview(rows).cast("B")
    line_bytes, unit = header.bytes_per_line, header.raster_type.unit_bytes
    encoded = bytearray(lines.encoded_limit(len(band) // line_bytes, line_bytes, unit))
    return bytes(memoryview(encoded)[: lines.encode(band, line_bytes, unit, encoded)])


def encode_page(header: PageHeader, bands: Iterable[Octets]) -> Iterator[bytes]:
    yield header.pack()
    size = 0
    for band in bands:
        size += memoryview(band).nbytes
        yield encode_rows(header, band)
    if size != header.height * header.bytes_per_line:
        raise ValueError(f"{size // header.bytes_per_line} rows for a Height of {header.height}")


def encode_stream(pages: Iterable[tuple[PageHeader, Iterable[Octets]]]) -> Iterator[bytes]:
    yield SYNC_WORD
    for header, bands in pages:
        yield from encode_page(header, bands)
