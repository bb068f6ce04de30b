"""Where an HTTP/1.1 message ends. No I/O.

A bulk pipe has no end of file, so both of its ends must count. This only cuts the stream into
pieces and leaves their bytes as they are: judging a request is the application's job.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

MAX_HEAD_BYTES = 64 * 2**10
MAX_CHUNK_LINE_BYTES = 8 * 2**10

_TOKEN = rb"[!#$%&'*+.^_`|~0-9A-Za-z-]+"
_REQUEST_LINE = re.compile(rb"(%s) \S+ HTTP/(\d\.\d)" % _TOKEN)
_STATUS_LINE = re.compile(rb"HTTP/(\d\.\d) (\d{3})(?: .*)?")
_BLANK_LINE = re.compile(rb"\n\r?\n")
_CHUNK_LINE = re.compile(rb"([0-9A-Fa-f]{1,16})[ \t]*(?:;.*)?")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class FramingError(Exception):
    """The bytes are no HTTP message, or do not say where they end."""


@dataclass(frozen=True, slots=True)
class Head:
    """`fields` has lower-case names. A request has status 0, and a reply no method."""

    raw: bytes
    version: str
    fields: dict[str, str]
    method: str = ""
    status: int = 0

    @property
    def is_interim(self) -> bool:
        return 100 <= self.status < 200 and self.status != 101

    @property
    def keeps_alive(self) -> bool:
        return self.version == "1.1" and "close" not in self.fields.get("connection", "").lower()


@dataclass(frozen=True, slots=True)
class Piece:
    """Bytes as they came. `is_content` tells the body proper from heads and chunk lines."""

    raw: bytes
    is_content: bool = False


class State(Enum):
    HEAD = auto()
    SIZED_BODY = auto()
    UNSIZED_BODY = auto()
    CHUNK_LINE = auto()
    CHUNK_DATA = auto()
    CHUNK_END = auto()
    TRAILER = auto()
    DONE = auto()


class Framer:
    """Follows one request or, given the method that it answers, one reply with its 1xx preludes.

    `remaining` is what is still owed of a sized body or of the current chunk.
    """

    def __init__(self, reply_to: str | None = None) -> None:
        self.state = State.HEAD
        self.head: Head | None = None
        self.remaining = 0
        self._reply_to = reply_to

    @property
    def done(self) -> bool:
        return self.state is State.DONE

    def take(self, buffer: bytearray) -> Piece | None:
        """Remove the next piece from the buffer. None if it takes more bytes, or none are owed.

        A head that raises `FramingError` is spoilt in the buffer, so that it cannot come up twice.
        """
        if not buffer or self.done:
            return None
        if self.state is State.HEAD:
            return self._take_head(buffer)
        if self.state is State.UNSIZED_BODY:
            return Piece(cut(buffer, len(buffer)), is_content=True)
        if self.state in (State.SIZED_BODY, State.CHUNK_DATA):
            data = cut(buffer, self.remaining)
            self.remaining -= len(data)
            if not self.remaining:
                self.state = State.DONE if self.state is State.SIZED_BODY else State.CHUNK_END
            return Piece(data, is_content=True)
        return self._take_line(buffer)

    def _take_head(self, buffer: bytearray) -> Piece | None:
        if buffer[0] in b"\r\n":
            buffer[:] = buffer.lstrip(b"\r\n")
        blank_line = _BLANK_LINE.search(buffer, 0, MAX_HEAD_BYTES)
        # A wrong start is refused at once: its sender may never add a blank line.
        start, complete, _ = bytes(buffer[:MAX_HEAD_BYTES]).partition(b"\n")
        pattern = _REQUEST_LINE if self._reply_to is None else _STATUS_LINE
        match = pattern.fullmatch(start.removesuffix(b"\r"))
        if (complete and not match) or _CONTROL_BYTE.search(start):
            kind = "request" if self._reply_to is None else "status"
            del buffer[:1]
            raise FramingError(f"{start[:40]!r} is no HTTP {kind} line")
        if not blank_line or not match:
            if len(buffer) >= MAX_HEAD_BYTES:
                del buffer[:MAX_HEAD_BYTES]
                raise FramingError(f"the header section is over {MAX_HEAD_BYTES} bytes")
            return None
        raw = cut(buffer, blank_line.end())
        if self._reply_to is None:
            head = Head(raw, match[2].decode(), _fields(raw), method=match[1].decode())
        else:
            head = Head(raw, match[1].decode(), _fields(raw), status=int(match[2]))
        if not head.is_interim:
            self.state = self._body_state(head)
            self.head = head
        return Piece(raw)

    def _body_state(self, head: Head) -> State:
        if self._reply_to == "HEAD" or head.status in (101, 204, 304):
            return State.DONE
        if coding := head.fields.get("transfer-encoding"):
            if coding.lower().rpartition(",")[2].strip() != "chunked":
                raise FramingError(f"Transfer-Encoding {coding[:40]!r} does not end in chunked")
            return State.CHUNK_LINE
        length = head.fields.get("content-length")
        if length is None:
            return State.DONE if self._reply_to is None else State.UNSIZED_BODY
        if not re.fullmatch("[0-9]{1,18}", length):
            raise FramingError(f"Content-Length {length[:40]!r} is not one number")
        self.remaining = int(length)
        return State.SIZED_BODY if self.remaining else State.DONE

    def _take_line(self, buffer: bytearray) -> Piece | None:
        end = buffer.find(b"\n", 0, MAX_CHUNK_LINE_BYTES) + 1
        if not end:
            if len(buffer) >= MAX_CHUNK_LINE_BYTES:
                raise FramingError(f"a chunk's line is over {MAX_CHUNK_LINE_BYTES} bytes")
            return None
        line = bytes(buffer[:end]).rstrip(b"\r\n")
        if self.state is State.CHUNK_LINE:
            if not (match := _CHUNK_LINE.fullmatch(line)):
                raise FramingError(f"{line[:40]!r} is no chunk size")
            self.remaining = int(match[1], 16)
            self.state = State.CHUNK_DATA if self.remaining else State.TRAILER
        elif self.state is State.CHUNK_END:
            if line:
                raise FramingError("a chunk is longer than its size says")
            self.state = State.CHUNK_LINE
        elif not line:
            self.state = State.DONE
        return Piece(cut(buffer, end))


def _fields(raw_head: bytes) -> dict[str, str]:
    fields: dict[str, str] = {}
    for line in raw_head.decode("latin-1").split("\n")[1:]:
        name, colon, value = line.partition(":")
        if colon:
            name, value = name.lower(), value.strip()
            fields[name] = f"{fields[name]}, {value}" if name in fields else value
    return fields


def cut(buffer: bytearray, count: int) -> bytes:
    """Remove the first bytes of a buffer, and return them."""
    data = bytes(buffer[:count])
    del buffer[:count]
    return data
