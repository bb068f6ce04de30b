"""The objects that a consumer holds, and the account of PDF/is §5 and §6."""

from dataclasses import dataclass

from firmware_sim.formats.pdf.objects import Ref, Stream, Value, dictionary_of
from firmware_sim.formats.pdf.source import Source
from firmware_sim.formats.pdf.store import STREAM_END, ObjectStore

REQUIRED_CACHE_BYTES = 4 * 1024 * 1024


@dataclass(frozen=True, slots=True)
class Held:
    value: Value
    size: int

    @property
    def cached(self) -> bool:
        return "Fis_Cache" in dictionary_of(self.value)


class Cache(ObjectStore):
    """`used` is the document so far, less what has been discarded and the image being printed.

    A page is painted when it is complete, from the file. So what is discarded during a page can
    still be looked up until its end, though it no longer counts as held.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.held: dict[int, Held] = {}
        self.seen: set[int] = set()
        self.judged_profiles: set[int] = set()
        self.peak = 0
        self._retired: dict[int, Held] = {}
        self._of_page: list[int] = []
        self._received = 0
        self._discarded = 0
        self._printing: int | None = None

    @property
    def used(self) -> int:
        printing = self.held.get(self._printing or -1)
        return self._received - self._discarded - (printing.size if printing else 0)

    def lookup(self, ref: Ref) -> Value:
        found = self.held.get(ref.number) or self._retired.get(ref.number)
        return found.value if found else None

    def add(self, number: int, value: Value, start: int, end: int, of_page: bool) -> None:
        self.held[number] = Held(value, end - start)
        self.seen.add(number)
        self._received = end
        if of_page:
            self._of_page.append(number)
            if dictionary_of(value).get("Subtype") == "Image":
                self._printing = number
        self.peak = max(self.peak, self.used)

    def ends_stream(self, offset: int) -> bool:
        return STREAM_END.match(self.source.read(offset, 16)) is not None

    def amend(self, stream: Stream) -> None:
        """Put in a stream's true length, which came after it."""
        for shelf in (self.held, self._retired):
            if stream.ref.number in shelf:
                shelf[stream.ref.number] = Held(stream, shelf[stream.ref.number].size)

    def discard(self, number: int) -> None:
        if found := self.held.pop(number, None):
            self._retired[number] = found
            self._discarded += found.size

    def release(self, number: int) -> None:
        """The cache operator. It means nothing for an object that is not cached."""
        if number in self.held and self.held[number].cached:
            self.discard(number)

    def end_band(self, images: list[int]) -> None:
        self._printing = None
        for number in images:
            if number in self.held and not self.held[number].cached:
                self.discard(number)

    def end_page(self) -> None:
        self.end_band(self._of_page)
        self._of_page.clear()
        self._retired.clear()

    def release_all(self) -> None:
        for number in list(self.held):
            self.release(number)
        self._retired.clear()
