"""Where a document ends on the 7/1/2 interface, which carries bare bytes (PWG 5102.4 §3.2.4).

Nothing on the wire marks the end, so we follow the pages. No I/O, and the printer judges them.
"""

from firmware_sim.formats.raster.header import HEADER_BYTES, SYNC_WORD, PageHeader
from firmware_sim.formats.raster.lines import Scanner

PAGE_START = b"PwgRaster\0"
DOCUMENT_START = SYNC_WORD + PAGE_START

_MAX_SIDE_PX = 2**24


class RawDocument:
    """`over` becomes true when the next document begins. `followed` is false for other formats."""

    def __init__(self) -> None:
        self.over = False
        self.followed = True
        self._started = False
        self._pages = 0
        self._pages_announced = 0
        self._page: tuple[Scanner, int] | None = None

    @property
    def in_page(self) -> bool:
        return self._page is not None

    @property
    def has_all_pages(self) -> bool:
        """By TotalPageCount, which may be wrong: some producers write 1 on every page."""
        return self.followed and not self.in_page and 0 < self._pages_announced == self._pages

    @property
    def lacks_pages(self) -> bool:
        return self.followed and (self.in_page or self._pages < max(1, self._pages_announced))

    def claim(self, data: bytes) -> int:
        """How many of these bytes surely belong to the document. Offer the rest again with more."""
        at = 0
        while not self.over and (reached := self._step(data, at)) is not None:
            at = reached
        return at

    def _step(self, data: bytes, at: int) -> int | None:
        if not self.followed:
            return self._skip_to_next_document(data, at)
        if self._page is not None:
            scanner, height = self._page
            reached = scanner.scan(data, at, 0, height)
            if scanner.row >= height:
                self._page = None
                self._pages += 1
            return reached if reached > at else None
        if len(data) - at < len(SYNC_WORD):
            return None
        at_sync_word = data.startswith(SYNC_WORD, at)
        if not self._started:
            self._started, self.followed = True, at_sync_word
            return at + len(SYNC_WORD) if at_sync_word else at + 1
        if at_sync_word:
            self.over = True
            return None
        return self._start_page(data, at)

    def _start_page(self, data: bytes, at: int) -> int | None:
        if len(data) - at < HEADER_BYTES:
            return None
        header = PageHeader.unpack(data[at : at + HEADER_BYTES])
        try:
            # Text ahead of another document, such as PJL, is no header even if it might pass.
            if max(header.width, header.height) > _MAX_SIDE_PX or (
                DOCUMENT_START in data[at : at + HEADER_BYTES]
            ):
                raise ValueError
            scanner = Scanner(header.width, header.height, header.bits_per_pixel, 0xFF)
        except (ValueError, OverflowError):
            self.followed = False
            return at
        self._page = scanner, header.height
        self._pages_announced = header.total_page_count
        return at + HEADER_BYTES

    def _skip_to_next_document(self, data: bytes, at: int) -> int | None:
        if (found := data.find(DOCUMENT_START, at)) >= 0:
            self.over = True
            return found
        safe = len(data) - len(DOCUMENT_START) + 1
        return safe if safe > at else None
