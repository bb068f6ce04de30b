"""Random access to a PDF file's objects (ISO 32000-1 §7.5), in bounded time and memory.

What a reader can live with is mended and listed in `flaws`; the rest raises `PdfError`.
"""

import bisect
import re
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from firmware_sim.findings import Finding, has_room
from firmware_sim.formats.pdf import limits, rules, xref
from firmware_sim.formats.pdf.decrypt import Decryptor
from firmware_sim.formats.pdf.errors import LimitExceeded, PdfError
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Ref,
    Stream,
    Value,
    dictionary_of,
    is_integer,
    show,
)
from firmware_sim.formats.pdf.source import Source
from firmware_sim.formats.pdf.store import STREAM_END, ObjectStore
from firmware_sim.formats.pdf.syntax import OBJECT_HEADER, WHITE, Head, Incomplete, Keyword, Parser

T = TypeVar("T")

# How far from either end of the file readers look for the header and for startxref.
HEAD_BYTES, TAIL_BYTES = 1024, 4096
HEADER = re.compile(rb"%PDF-(\d\.\d)")
_CACHED_OBJECTS = 4096
# Objects that wait for another to be read. Sound files have a few, and each can take 25 frames
# of Python's stack.
_MAX_LOADING = 16


class Document(ObjectStore):
    """`sections` are the cross-reference sections, newest first.

    An encrypted document gives its strings and streams as stored until `unlock` is called.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.flaws: list[Finding] = []
        # The hashes of those beyond the list's room, since an object may be read many times.
        self.unlisted_flaws: set[int] = set()
        self.sections: list[xref.Section] = []
        self.entries: dict[int, xref.Entry] = {}
        self.trailer: Dictionary = {}
        self.rebuilt = False
        self._offsets: list[int] = []
        self._cache: dict[int, Indirect] = {}
        self._containers: dict[int, dict[int, Value]] = {}
        self._loading: set[int] = set()
        self._lock = threading.RLock()
        header = HEADER.search(source.read(0, HEAD_BYTES))
        if header is None:
            raise PdfError(rules.HEADER("this is not a PDF file: it has no %PDF- header"))
        self.version = header[1].decode()
        if header.start():
            self.flaw(rules.HEADER(f"{header.start()} bytes come before the header", offset=0))
        try:
            self._read_sections()
            self._verify_offsets()
        except LimitExceeded:
            raise
        except PdfError as error:
            self.flaw(error.finding)
            self._rebuild()

    @property
    def encrypted(self) -> bool:
        return "Encrypt" in self.trailer

    @property
    def catalog(self) -> Dictionary:
        catalog = self.resolve(self.trailer.get("Root"))
        if not isinstance(catalog, dict):
            raise PdfError(rules.CATALOG(f"the trailer's Root is {show(catalog)}"))
        return catalog

    def unlock(self, password: str | None) -> None:
        if self.encrypted and self.decryptor is None:
            encrypt = dictionary_of(self.expand(self.trailer["Encrypt"]))
            self.decryptor = Decryptor(encrypt, self.expand(self.trailer.get("ID")), password)
            self._cache.clear()
            self._containers.clear()
        if self.rebuilt:
            self._find_contained()

    def flaw(self, finding: Finding) -> None:
        if finding in self.flaws:
            return
        if has_room(self.flaws, finding):
            self.flaws.append(finding)
        else:
            self.unlisted_flaws.add(hash(finding))

    def lookup(self, ref: Ref) -> Value:
        found = self.indirect(ref.number)
        return found.value if found and found.ref == ref else None

    def indirect(self, number: int) -> Indirect | None:
        with self._lock:
            if number in self._cache:
                return self._cache[number]
            found = self.load(number, self.entries.get(number))
            if found is not None:
                if len(self._cache) >= _CACHED_OBJECTS:
                    self._cache.clear()
                self._cache[number] = found
            return found

    def objects(self) -> Iterator[Indirect]:
        """Every object in use. One that cannot be parsed becomes a flaw."""
        for number in sorted(self.entries):
            try:
                found = self.indirect(number)
            except LimitExceeded:
                raise
            except PdfError as error:
                self.flaw(error.finding)
                continue
            if found is not None:
                yield found

    def load(self, number: int, entry: xref.Entry) -> Indirect | None:
        """The object that an entry of any revision points to."""
        # An object that is needed to read itself, such as a stream that is its own Length.
        if entry is None or number in self._loading or len(self._loading) >= _MAX_LOADING:
            return None
        self._loading.add(number)
        try:
            if isinstance(entry, xref.InStream):
                return Indirect(Ref(number), self._contained(entry.container).get(number), -1, -1)
            found = self._read_object(entry.offset)
        finally:
            self._loading.discard(number)
        if self.decryptor is not None and found.ref != self.trailer.get("Encrypt"):
            return self.decryptor.strings(found, self.flaw)
        return found

    def _parse(self, offset: int, end: int, read: Callable[[Parser], T]) -> T:
        size = 512
        while True:
            window = self.source.read(offset, min(size, end - offset))
            parser = Parser(window, offset, final=len(window) < size)
            try:
                return read(parser)
            except Incomplete:
                if size >= limits.MAX_OBJECT_BYTES:
                    raise limits.object_too_long(offset) from None
                size = min(size * 16, limits.MAX_OBJECT_BYTES)
            finally:
                self.spend(parser.position)

    def _next_offset(self, offset: int) -> int:
        index = bisect.bisect_right(self._offsets, offset)
        return self._offsets[index] if index < len(self._offsets) else self.source.size

    def _read_object(self, offset: int) -> Indirect:
        head = self._parse(offset, self._next_offset(offset), Parser.head)
        for oddity in head.oddities:
            self.flaw(rules.SYNTAX(oddity, object=head.ref.number))
        value, end = self._read_stream(head) if head.has_stream else (head.value, head.end)
        return Indirect(head.ref, value, head.offset, end, head.odd_hex)

    def _read_stream(self, head: Head) -> tuple[Stream, int]:
        dictionary, number = dictionary_of(head.value), head.ref.number
        length = self.resolve(dictionary.get("Length"))
        match = None
        if is_integer(length) and length >= 0:
            match = STREAM_END.match(self.source.read(head.end + length, 96))
        if match is None or not is_integer(length):
            declared, length = length, self._measure(head)
            self.flaw(rules.wrong_length(declared, length, number))
            match = STREAM_END.match(self.source.read(head.end + length, 96))
        if match and not match["endobj"]:
            self.flaw(rules.SYNTAX("endobj does not follow endstream", object=number))
        end = head.end + length + (match.end() if match else 0)
        return Stream(dictionary, head.ref, head.end, length), end

    def _measure(self, head: Head) -> int:
        bound = self._next_offset(head.end)
        end = self.source.find(b"endstream", head.end, bound)
        self.spend(((end or bound) - head.end) // 16)
        return bound - head.end if end is None else self.source.length_before(head.end, end)

    def _contained(self, container: int) -> dict[int, Value]:
        """The objects of an object stream (§7.5.7)."""
        if container not in self._containers:
            stream = self.lookup(Ref(container))
            count, first = (self.get(stream, key) for key in ("N", "First"))
            if not (isinstance(stream, Stream) and is_integer(count) and is_integer(first)):
                raise PdfError(rules.SYNTAX("this is no object stream", object=container))
            xref.check_count(count)
            data = self.data(stream)
            index, body, found = Parser(data), Parser(data), {}
            for _ in range(count):
                number, start = index.value(), index.value()
                if not (is_integer(number) and is_integer(start) and first + start >= 0):
                    raise PdfError(rules.SYNTAX("its index is malformed", object=container))
                body.position = first + start
                found[number] = body.value()
                self.spend(body.position - first - start)
            if len(self._containers) >= 64:
                self._containers.clear()
            self._containers[container] = found
        return self._containers[container]

    def _read_sections(self) -> None:
        tail = self.source.read(self.source.size - TAIL_BYTES, TAIL_BYTES)
        match = re.match(rb"startxref\s+(\d{1,18})(\s*%%EOF)?", tail[tail.rfind(b"startxref") :])
        if match is None:
            raise PdfError(rules.TRAILER("the file does not end with startxref: is it cut short?"))
        if not match[2]:
            self.flaw(rules.TRAILER("%%EOF does not follow startxref"))
        elif rest := match.string[match.end() :].strip(WHITE):
            self.flaw(rules.TRAILER(f"the file goes on after %%EOF, with {rest[:20]!r}"))
        pending: list[Value] = [int(match[1])]
        while pending:
            offset = pending.pop()
            if not is_integer(offset) or not 0 <= offset < self.source.size:
                raise PdfError(rules.XREF(f"the offset {show(offset)} is not in the file"))
            if any(section.offset == offset for section in self.sections):
                self.flaw(rules.XREF("the sections' Prev entries form a loop", offset=offset))
                continue
            if len(self.sections) >= limits.MAX_REVISIONS:
                what = "the file has too many revisions"
                raise limits.exceeded(what, "MAX_REVISIONS", limits.MAX_REVISIONS)
            section = self._read_section(offset)
            self.sections.append(section)
            self.spend(len(section.entries))
            pending += [section.trailer[k] for k in ("Prev", "XRefStm") if k in section.trailer]
        for section in reversed(self.sections):
            self.entries.update(section.entries)
            xref.check_count(len(self.entries) - 1)
            # A hybrid file lists as free in its table what its XRefStm holds (§7.5.8.4).
            for hidden in self.sections if "XRefStm" in section.trailer else ():
                if hidden.offset == section.trailer["XRefStm"]:
                    for number, entry in hidden.entries.items():
                        self.entries[number] = self.entries.get(number) or entry
        self.trailer = self.sections[0].trailer

    def _read_section(self, offset: int) -> xref.Section:
        ahead = self.source.read(offset, 64)
        if OBJECT_HEADER.match(ahead):
            stream = self._read_object(offset).value
            if isinstance(stream, Stream) and stream.dictionary.get("Type") == "XRef":
                return xref.read_stream(offset, stream.dictionary, self.data(stream))
        if not ahead.startswith(b"xref"):
            raise PdfError(rules.XREF("no cross-reference section begins here", offset=offset))
        section, end = xref.read_table(self.source, offset)
        section.trailer, section.odd_hex = self._parse(end, self.source.size, _trailer)
        if section.misshapen_entry is not None:
            message = "the object's entry is not 20 bytes in the fixed form"
            self.flaw(rules.XREF(message, object=section.misshapen_entry))
        return section

    def _verify_offsets(self) -> None:
        for number, entry in self.entries.items():
            if isinstance(entry, xref.AtOffset):
                match = OBJECT_HEADER.match(self.source.read(entry.offset, 64))
                if not match or (int(match[1]), int(match[2])) != (number, entry.generation):
                    message = "the object is not where its entry says"
                    raise PdfError(rules.XREF(message, object=number, offset=entry.offset))
                self._offsets.append(entry.offset)
        self._offsets.sort()

    def _rebuild(self) -> None:
        self.rebuilt = True
        found = list(xref.landmarks(self.source))
        self.entries = {number: place for number, place in found if number is not None}
        self._offsets = [place.offset for _, place in found]
        self._cache.clear()
        flaws, self.flaws = self.flaws, []
        for number, place in found if not self.trailer else ():
            try:
                self.trailer |= self._trailer_at(number, place.offset)
            except LimitExceeded:
                raise
            except PdfError:
                continue
        self.flaws = flaws
        self._cache.clear()

    def _trailer_at(self, number: int | None, offset: int) -> Dictionary:
        """What a landmark tells of a lost trailer."""
        if number is None:
            return self._parse(offset, self._next_offset(offset), _trailer)[0]
        head = self._parse(offset, self._next_offset(offset), Parser.head)
        entries = dictionary_of(head.value)
        if entries.get("Type") in ("XRef", "Fis_PDFis"):
            return {k: entries[k] for k in ("Root", "Info", "ID", "Encrypt") if k in entries}
        if entries.get("Filter") == "Standard" and "U" in entries:
            return {"Encrypt": head.ref}
        return {"Root": head.ref} if entries.get("Type") == "Catalog" else {}

    def _find_contained(self) -> None:
        for found in self.objects():
            if dictionary_of(found.value).get("Type") == "ObjStm":
                for number in self._contained(found.ref.number):
                    self.entries.setdefault(number, xref.InStream(found.ref.number))
                xref.check_count(len(self.entries))


def _trailer(parser: Parser) -> tuple[Dictionary, bool]:
    """With whether a hexadecimal string in it has an odd number of digits."""
    offset = parser.offset
    if parser.token() != Keyword(b"trailer") or not isinstance(trailer := parser.token(), dict):
        raise PdfError(rules.TRAILER("no trailer follows the table", offset=offset))
    return trailer, parser.odd_hex
