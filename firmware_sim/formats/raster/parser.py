"""Validates and indexes a PWG or Apple Raster stream as it arrives, without decoding a pixel."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field

from firmware_sim.findings import Finding, Refusal, Severity
from firmware_sim.formats.raster import apple, conformance, rules
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.header import HEADER_BYTES, PWG_RASTER, SYNC_WORD, PageHeader
from firmware_sim.formats.raster.lines import Scanner

__all__ = ["MAX_PAGES", "RasterPage", "RasterParser", "sniff_raster"]

MAX_PAGES = 50_000

_RELATIVES = {
    b"2SaR": "CUPS Raster in little-endian order",
    b"RaS3": "uncompressed CUPS Raster",
    b"3SaR": "uncompressed CUPS Raster",
    b"RaSt": "CUPS Raster version 1",
    b"tSaR": "CUPS Raster version 1",
}


def sniff_raster(start: bytes) -> str | None:
    """The MIME type of a stream that begins so, if it is one of the two."""
    if start.startswith(SYNC_WORD):
        return PWG_RASTER
    return APPLE_RASTER if start.startswith(apple.MAGIC) else None


@dataclass(slots=True)
class RasterPage:
    """A whole page. Its compressed lines are `size_bytes` long and begin at `offset`."""

    number: int
    header: PageHeader
    offset: int
    size_bytes: int = 0
    ink_box: tuple[int, int, int, int] | None = None
    findings: list[Finding] = field(default_factory=list)


_Parsing = Generator[RasterPage | Finding | None, None, None]


class RasterParser:
    """Push bytes in, in pieces of any size. It keeps no more than a header or a run of them.

    `feed` and `finish` yield each whole page, and the findings that belong to no one page. They
    raise `Refusal` where decoding has to stop. `admit` may refuse a page by its header.
    """

    def __init__(
        self,
        media_type: str = PWG_RASTER,
        admit: Callable[[PageHeader, int], None] = lambda header, page: None,
    ) -> None:
        self._apple = media_type == APPLE_RASTER
        self._admit = admit
        self._data = b""
        self._at = 0
        self._base = 0
        self._ended = False
        self._claimed_counts: set[int] = set()
        self._parsing = self._stream()

    def feed(self, data: bytes | bytearray | memoryview) -> Iterator[RasterPage | Finding]:
        self._drop_parsed()
        self._data += data
        return iter(lambda: next(self._parsing, None), None)

    def finish(self) -> Iterator[RasterPage | Finding]:
        self._ended = True
        return self.feed(b"")

    @property
    def _offset(self) -> int:
        return self._base + self._at

    def _drop_parsed(self) -> None:
        self._base += self._at
        self._data = self._data[self._at :]
        self._at = 0

    def _take(self, size: int) -> Generator[None, None, bytes]:
        """That many bytes; fewer only at the end. Here, to yield None is to wait for more."""
        while len(self._data) - self._at < size and not self._ended:
            yield None
        taken = self._data[self._at : self._at + size]
        self._at += len(taken)
        return taken

    def _stream(self) -> _Parsing:
        yield from self._start()
        header_bytes = apple.HEADER_BYTES if self._apple else HEADER_BYTES
        last: RasterPage | None = None
        overrun: Finding | None = None
        while True:
            offset = self._offset
            data = yield from self._take(header_bytes)
            try:
                page = self._page(data, offset, last, header_bytes)
            except Refusal as refusal:
                # An overrun with nonsense after it is where the stream really went astray.
                raise Refusal(overrun or refusal.finding) from None
            if overrun and last:
                if data and not page:
                    raise Refusal(overrun)
                yield last
            if page is None:
                break
            self._admit(page.header, page.number)
            overrun = yield from self._bitmap(page)
            last = page
            if not overrun:
                yield page
        if data:
            while (yield from self._take(2**16)):
                pass
            yield rules.TRAILING_BYTES(
                f"{self._offset - offset} bytes follow the last page, beginning {data[:8].hex()}",
                offset=offset,
            )
        yield from self._count_findings(last.number if last else 0)

    def _start(self) -> _Parsing:
        magic = apple.MAGIC if self._apple else SYNC_WORD
        size = apple.START_BYTES if self._apple else len(magic)
        start = yield from self._take(size)
        if not magic.startswith(start[: len(magic)]):
            kind = f", which is {_RELATIVES[start]}" if start in _RELATIVES else ""
            problem = f"the stream begins {start!r}{kind}; expected {magic!r}"
            raise Refusal(rules.SYNC_WORD(problem, page=1, row=0, offset=0))
        if len(start) < size:
            problem = f"the stream ends after {len(start)} bytes, before its first page"
            raise Refusal(rules.TRUNCATED(problem, page=1, row=0, offset=len(start)))
        self._claimed_counts.add(int.from_bytes(start[len(magic) :]))

    def _page(
        self, data: bytes, offset: int, last: RasterPage | None, header_bytes: int
    ) -> RasterPage | None:
        """None where the pages have ended, though other bytes may follow."""
        number = last.number + 1 if last else 1
        if not data or (last and not data.strip(b"\0")):
            return None
        if sniff_raster(data):
            problem = "the stream starts again; two files were joined"
            raise Refusal(rules.SYNC_WORD(problem, page=number, row=0, offset=offset))
        if len(data) < header_bytes:
            if last and not self._begins_header(data, last.header):
                return None
            problem = f"the stream ends after {len(data)} of the header's {header_bytes} octets"
            raise Refusal(rules.TRUNCATED(problem, page=number, row=0, offset=self._offset))
        if number > MAX_PAGES:
            problem = f"a document has at most {MAX_PAGES} pages"
            raise Refusal(rules.TOO_LARGE(problem, page=number, row=0, offset=offset))
        if self._apple:
            header = apple.unpack_header(data, number, offset)
            findings = apple.header_findings(data, number, offset)
        else:
            header = PageHeader.unpack(data)
            findings = conformance.header_findings(header, data, number, offset)
        conformance.require_decodable(header, number, offset, apple=self._apple)
        if len(self._claimed_counts) < 8:
            self._claimed_counts.add(header.total_page_count)
        return RasterPage(number, header, self._offset, findings=list(findings))

    def _begins_header(self, data: bytes, last: PageHeader) -> bool:
        if self._apple:
            return data[0] == last.bits_per_pixel or (data[0] in (8, 24) and len(data) > 2)
        return data[:10] == last.pack()[: min(10, len(data))]

    def _bitmap(self, page: RasterPage) -> Generator[None, None, Finding | None]:
        """Returns the finding of a run that went past its line, if one did."""
        header, number = page.header, page.number
        scanner = Scanner(
            header.width, header.height, header.bits_per_pixel, header.raster_type.white
        )
        while True:
            self._at = scanner.scan(self._data, self._at, self._base, header.height)
            if scanner.row == header.height or self._ended:
                break
            self._drop_parsed()
            yield None
        overrun = None
        if scanner.overrun_row >= 0:
            overrun = rules.RUN_PAST_LINE(
                f"a run goes past the end of a line of {header.width} pixels",
                page=number,
                row=scanner.overrun_row,
                offset=scanner.overrun_at,
            )
            page.findings.append(overrun)
        if scanner.row < header.height:
            problem = f"the stream ends after {scanner.row} of the page's {header.height} rows"
            end = self._base + len(self._data)
            raise Refusal(
                overrun or rules.TRUNCATED(problem, page=number, row=scanner.row, offset=end)
            )
        page.size_bytes = self._offset - page.offset
        page.ink_box = scanner.ink_box
        page.findings.extend(self._bitmap_findings(page, scanner))
        return overrun

    def _bitmap_findings(self, page: RasterPage, scanner: Scanner) -> Iterator[Finding]:
        if scanner.fill_row >= 0 and not self._apple:
            yield rules.UNDEFINED_RUN(
                "a run begins with 0x80; libcups reads that as white to the end of the line",
                page=page.number,
                row=scanner.fill_row,
                offset=scanner.fill_at,
            )
        if scanner.surplus_rows:
            height = page.header.height
            yield rules.REPEAT_PAST_PAGE(
                f"the lines make {height + scanner.surplus_rows} rows, but Height is {height}",
                page=page.number,
                row=height,
                offset=scanner.surplus_at,
            )
        yield from conformance.image_box_findings(page.header, page.ink_box, page.number)

    def _count_findings(self, count: int) -> Iterator[Finding]:
        if not count:
            yield rules.NO_PAGES("the stream ends before its first page header")
        for claimed in sorted(self._claimed_counts - {0, count}):
            if self._apple:
                yield rules.APPLE_HEADER(f"the page count is {claimed}; the file has {count}")
                continue
            habit = "; a harmless habit of MuPDF" if claimed == 1 else ""
            yield rules.PAGE_COUNT(
                f"TotalPageCount is {claimed}, but the file has {count}{habit}",
                severity=Severity.WARNING if habit else None,
            )
