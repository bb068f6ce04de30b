"""Reads the rows of an indexed page back from its file, one band at a time, in either order."""

from collections.abc import Iterator
from typing import BinaryIO

from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.raster import rules
from firmware_sim.formats.raster.header import PWG_RASTER, PageHeader
from firmware_sim.formats.raster.lines import SLACK, Decoder, Scanner
from firmware_sim.formats.raster.parser import RasterPage, RasterParser, sniff_raster

__all__ = ["BAND_BYTES", "band_rows", "index_file", "read_bands", "read_pages"]

BAND_BYTES = 256 * 2**10
# Small enough that the allocator reuses its memory, rather than mapping fresh pages for each.
_CHUNK_BYTES = 48 * 2**10


def index_file(file: BinaryIO, media_type: str | None = None) -> Iterator[RasterPage | Finding]:
    """What `RasterParser` yields for a whole file. Others may seek in it between the items."""
    parser = None
    offset = 0
    while True:
        file.seek(offset)
        chunk = file.read(_CHUNK_BYTES)
        offset += len(chunk)
        parser = parser or RasterParser(media_type or sniff_raster(chunk) or PWG_RASTER)
        yield from parser.feed(chunk) if chunk else parser.finish()
        if not chunk:
            return


def read_pages(file: BinaryIO) -> Iterator[RasterPage]:
    """The pages of a PWG or Apple Raster file. Raises `Refusal` where it is damaged."""
    return (item for item in index_file(file) if isinstance(item, RasterPage))


def band_rows(header: PageHeader, buffer_bytes: int) -> int:
    return max(1, min(header.height, buffer_bytes // header.bytes_per_line))


def read_bands(
    file: BinaryIO,
    header: PageHeader,
    offset: int,
    buffer_bytes: int = BAND_BYTES,
    *,
    last_first: bool = False,
) -> Iterator[memoryview]:
    """Each band is a view of the one buffer, and holds until the next is asked for.

    With `last_first` the bands come from the bottom up; the rows within one are still in order.
    """
    rows = band_rows(header, buffer_bytes)
    kind = header.raster_type
    buffer = bytearray(rows * header.bytes_per_line + SLACK)
    tops = range(0, header.height, rows)

    def fill(decoder: Decoder, source: _Source, top: int) -> memoryview:
        wanted = min(rows, header.height - top)
        decoder.start_band()
        while True:
            source.at = decoder.decode(source.data, source.at, buffer, wanted)
            if decoder.rows == wanted:
                return memoryview(buffer)[: wanted * header.bytes_per_line].toreadonly()
            source.read(top + decoder.rows)

    if not last_first:
        decoder = Decoder(header.bytes_per_line, kind.unit_bytes, kind.white)
        source = _Source(file, offset, _CHUNK_BYTES)
        yield from (fill(decoder, source, top) for top in tops)
        return
    following = None
    for top, start, skip in reversed(list(_band_starts(file, header, offset, tops))):
        size = _CHUNK_BYTES if following is None else min(following - start + 4096, _CHUNK_BYTES)
        decoder = Decoder(header.bytes_per_line, kind.unit_bytes, kind.white, skip)
        yield fill(decoder, _Source(file, start, size), top)
        following = start


class _Source:
    def __init__(self, file: BinaryIO, offset: int, chunk_bytes: int) -> None:
        self._file = file
        self._chunk_bytes = chunk_bytes
        self.base = offset
        self.data = b""
        self.at = 0

    def read(self, row: int) -> None:
        left = len(self.data) - self.at
        self.base += self.at
        self._file.seek(self.base)
        self.data = self._file.read(self._chunk_bytes + left)
        self.at = 0
        if len(self.data) <= left:
            problem = "the stored document has been cut short"
            raise Refusal(rules.TRUNCATED(problem, row=row, offset=self.base + left))


def _band_starts(
    file: BinaryIO, header: PageHeader, offset: int, tops: range
) -> Iterator[tuple[int, int, int]]:
    """For each first row of a band: its line's offset, and that line's repeats above the row."""
    scanner = Scanner(header.width, header.height, header.bits_per_pixel, header.raster_type.white)
    source = _Source(file, offset, _CHUNK_BYTES)
    for top in tops:
        while True:
            source.at = scanner.scan(source.data, source.at, source.base, top)
            if scanner.between_lines and source.at < len(source.data):
                break
            source.read(scanner.row)
        yield top, source.base + source.at, top - scanner.row
