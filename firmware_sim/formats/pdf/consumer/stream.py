"""Cutting a file that is still arriving into its objects and trailers."""

import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.errors import Flaw, PdfError
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Ref,
    Stream,
    dictionary_of,
    is_integer,
)
from firmware_sim.formats.pdf.source import CHUNK_BYTES, Source
from firmware_sim.formats.pdf.store import STREAM_END
from firmware_sim.formats.pdf.syntax import Head, Incomplete, Keyword, Parser

T = TypeVar("T")

_LOOKAHEAD = 64
_TABLE = re.compile(rb"[0-9nf\0\s]*")
# Image data may hold these words, but hardly followed by the start of an object.
_AFTER_STREAM = re.compile(rb"endstream\s*endobj\s*(?:%|xref|trailer|\d+\s+\d+\s+obj|\Z)")
_LINE_END = re.compile(rb"[ \t]*(?:\r\n|\r|\n)?")


@dataclass(frozen=True, slots=True)
class Starved:
    """Nothing more can be done with the first `size` bytes."""

    size: int


@dataclass(frozen=True, slots=True)
class Arrival:
    """An object, and the offset of the line after its `endobj`."""

    found: Indirect
    next_line: int


@dataclass(frozen=True, slots=True)
class Trailer:
    entries: Dictionary


@dataclass(frozen=True, slots=True)
class EndOfFile:
    """A `startxref`."""


Waiting: TypeAlias = Generator[Starved, None, T]


class Splitter:
    """`refresh` brings `source.size` up to date, and says whether the file is now whole."""

    def __init__(self, source: Source, refresh: Callable[[], bool], flaw: Flaw) -> None:
        self._source = source
        self._refresh = refresh
        self._flaw = flaw
        self._complete = False
        self._position = 0

    def need(self, size: int) -> Waiting[None]:
        """Until the file has that many bytes, or is whole."""
        while self._source.size < size and not self._complete:
            self._complete = self._refresh()
            if self._source.size < size and not self._complete:
                yield Starved(self._source.size)

    def items(self) -> Iterator[Arrival | Trailer | EndOfFile | Starved]:
        while True:
            item = yield from self._parse(_item)
            if isinstance(item, Head):
                yield (yield from self._object(item))
            elif item == Keyword(b"xref"):
                yield from self._pass_table()
            elif isinstance(item, Keyword):
                return
            else:
                yield item

    def _parse(self, read: Callable[[Parser], T]) -> Waiting[T]:
        size = 512
        while True:
            window = self._source.read(self._position, size)
            parser = Parser(window, self._position, final=self._complete and len(window) < size)
            try:
                result = read(parser)
            except Incomplete:
                if len(window) < size:
                    # Asking for a little more each time would parse a long object over and over.
                    yield from self.need(self._source.size + 1 + len(window) // 8192 * 1024)
                elif size >= limits.MAX_OBJECT_BYTES:
                    raise limits.object_too_long(self._position) from None
                else:
                    size = min(size * 16, limits.MAX_OBJECT_BYTES)
            else:
                self._position = parser.offset
                return result

    def _pass_table(self) -> Waiting[None]:
        while True:
            yield from self.need(self._position + 1)
            window = self._source.read(self._position, CHUNK_BYTES)
            passed = match.end() if (match := _TABLE.match(window)) else 0
            self._position += passed
            if passed < len(window) or not window:
                return

    def _object(self, head: Head) -> Waiting[Arrival]:
        for oddity in head.oddities:
            self._flaw(rules.SYNTAX(oddity, object=head.ref.number))
        value, end = head.value, head.end
        if head.has_stream:
            value, end = yield from self._stream(head)
        yield from self.need(end + 1)
        if self._source.read(end, 1) != b"\n":
            yield from self.need(end + 2)
        match = _LINE_END.match(self._source.read(end, 16))
        self._position = end
        found = Indirect(head.ref, value, head.offset, end)
        return Arrival(found, end + (match.end() if match else 0))

    def _stream(self, head: Head) -> Waiting[tuple[Stream, int]]:
        dictionary = dictionary_of(head.value)
        declared = dictionary.get("Length")
        length = declared if is_integer(declared) else -1
        if length >= 0 and (end := (yield from self._end_at(head.end + length))):
            return Stream(dictionary, head.ref, head.end, length), end
        keyword = yield from self._search(head)
        length = self._source.length_before(head.end, keyword)
        if not isinstance(declared, Ref):
            self._flaw(rules.wrong_length(declared, length, head.ref.number))
        end = yield from self._end_at(keyword)
        return Stream(dictionary, head.ref, head.end, length), end or keyword

    def _end_at(self, offset: int) -> Waiting[int | None]:
        """The end of the `endobj`, if the stream's data ends here."""
        for size in (len(b"\nendstream\nendobj"), _LOOKAHEAD):
            yield from self.need(offset + size)
            match = STREAM_END.match(self._source.read(offset, _LOOKAHEAD))
            if match and match["endobj"]:
                return offset + match.end()
        return None

    def _search(self, head: Head) -> Waiting[int]:
        position = head.end
        while True:
            size = self._source.size
            found = self._source.find(b"endstream", position, size)
            if found is not None:
                yield from self.need(found + _LOOKAHEAD)
                if _AFTER_STREAM.match(self._source.read(found, _LOOKAHEAD)):
                    return found
                position = found + 1
            elif self._complete:
                message = "the file ends inside a stream: is it cut short?"
                raise PdfError(rules.TRAILER(message, object=head.ref.number))
            else:
                position = max(position, size - len(b"endstream"))
                yield from self.need(size + 1)


def _item(parser: Parser) -> Head | Trailer | EndOfFile | Keyword:
    parser.skip()
    start = parser.position
    if parser.data[start : start + 1].isdigit():
        return parser.head()
    token = parser.token()
    if token == Keyword(b"trailer"):
        return Trailer(dictionary_of(parser.value()))
    if token == Keyword(b"startxref"):
        parser.value()
        return EndOfFile()
    if isinstance(token, Keyword) and token.word in (b"xref", b""):
        return token
    parser.position = start
    return parser.head()  # which says what is wrong
