"""PDF's file structure, written front to back: objects, streams, strings and the xref table.

The white space is what the PDF/A-1 draft and PDF/is §7.1 prescribe, which suits every reader.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.security import Cipher, Crypt
from firmware_sim.formats.pdf.write.offsets import Offsets

MAX_FILE_BYTES = 10**10 - 1  # an xref entry has ten digits
MAX_OBJECTS = 8_388_607  # PDF/raster 1.0 A.4
END_OBJECT = "\nendobj\n"

_BATCH = 256


def reference_array(numbers: Iterable[int]) -> str:
    return f"[{' '.join(f'{number} 0 R' for number in numbers)}]"


def date_text(moment: datetime) -> str:
    return f"D:{moment.astimezone(UTC):%Y%m%d%H%M%S}+00'00'"


def batched(lines: Iterable[str]) -> Iterator[bytes]:
    """Text of any length, in pieces of a few kilobytes."""
    remaining = iter(lines)
    while batch := list(islice(remaining, _BATCH)):
        yield "".join(batch).encode()


class Output:
    """Keeps only the offset of each object."""

    def __init__(self, write: Callable[[bytes], object], *, hashed: bool) -> None:
        self.size = 0
        self.crypt = Crypt(b"", Cipher.IDENTITY)
        self.digest = hashlib.sha256()  # of all that has left, if `hashed`
        self._write = write
        self._hashed = hashed
        self._offsets = Offsets()

    @property
    def object_count(self) -> int:
        return len(self._offsets)

    def reserve(self, count: int = 1) -> int:
        """The first of some new object numbers. One that is never written is listed as free."""
        first = len(self._offsets)
        if first + count > MAX_OBJECTS:
            raise InklessError(f"a PDF file holds at most {MAX_OBJECTS} objects; split the scan")
        self._offsets.extend(count)
        return first

    def emit(self, data: bytes) -> None:
        if not data:
            return
        if self._hashed:
            self.digest.update(data)
        self.size += len(data)
        self._write(data)

    def header(self, version: str) -> None:
        self.emit(f"%PDF-{version}\n".encode() + b"%\xe2\xe3\xcf\xd3\n")

    def begin(self, number: int, text: str) -> None:
        if self.size > MAX_FILE_BYTES:
            raise InklessError(
                f"a PDF cross-reference table reaches at most {MAX_FILE_BYTES} bytes;"
                " split or compress the scan"
            )
        self._offsets[number] = self.size
        self.emit(f"{number} 0 obj\n{text}".encode())

    def put(self, number: int, text: str, more: Iterable[str] = ()) -> None:
        """A whole object. `more` is for text that grows with the page."""
        self.begin(number, text)
        for piece in batched(more):
            self.emit(piece)
        self.emit(END_OBJECT.encode())

    def put_stream(self, number: int, entries: str, data: bytes) -> None:
        stream = Stream(self, number, entries, len(data))
        stream.write(data)
        stream.close()

    def put_lines(self, number: int, lines: Callable[[], Iterable[str]]) -> None:
        """A stream of text, made once to measure it and once to send it."""
        stream = Stream(self, number, "", sum(map(len, lines())))
        for piece in batched(lines()):
            stream.write(piece)
        stream.close()

    def string(self, number: int, text: str) -> str:
        """A text string within that object."""
        plain = text.isascii() and text.isprintable()
        data = text.encode() if plain else b"\xfe\xff" + text.encode("utf-16-be", "replace")
        if plain and self.crypt.cipher is Cipher.IDENTITY:
            return "(" + text.replace("\\", "\\\\").replace("(", "\\(").replace(")", "\\)") + ")"
        return f"<{self.crypt.encrypt(data, number).hex()}>"

    def xref_table(self) -> Iterator[str]:
        """Every object, also in an update: the TWAIN Working Group's reader takes one table."""
        free = [number for number, offset in enumerate(self._offsets) if not offset]
        next_free = dict(zip(free, [*free[1:], 0], strict=True))
        yield f"xref\n0 {len(self._offsets)}\n"
        for number, offset in enumerate(self._offsets):
            if offset:
                yield f"{offset:010} 00000 n\r\n"
            else:
                yield f"{next_free[number]:010} {1 if number else 65535:05} f\r\n"


class Stream:
    """An open stream object. A length that is not known in advance follows as the next object."""

    def __init__(self, out: Output, number: int, entries: str, length: int | None) -> None:
        self._out = out
        self._length_object = out.reserve() if length is None else None
        self._encryptor = out.crypt.encryptor(number)
        value = (
            f"{self._length_object} 0 R" if length is None else out.crypt.encrypted_length(length)
        )
        out.begin(number, f"<< /Length {value} {entries}".rstrip() + " >>\nstream\r\n")
        self._start = out.size

    def write(self, data: bytes) -> None:
        self._out.emit(self._encryptor.update(data))

    def close(self) -> int:
        """Returns the offset at which the stream object ends."""
        out = self._out
        out.emit(self._encryptor.finalize())
        length = out.size - self._start
        out.emit(b"\r\nendstream" + END_OBJECT.encode())
        end = out.size
        if self._length_object:
            out.put(self._length_object, str(length))
        return end
