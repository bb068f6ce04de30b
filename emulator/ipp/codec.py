"""IPP messages to and from bytes (RFC 8010 §3). No I/O."""

import struct
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta, timezone
from typing import Any

from emulator.ipp.message import (
    Attribute,
    Collection,
    Group,
    GroupTag,
    Localized,
    Message,
    Range,
    Resolution,
    Tag,
    Value,
)
from firmware_sim.errors import InklessError

__all__ = [
    "DecodeError",
    "Decoder",
    "LimitError",
    "decode",
    "encode",
    "encode_attribute",
    "encode_attributes",
    "encode_header",
]

# For a request. A printer's answer with a large media-col-database may need more: see `decode`.
MAX_MESSAGE_BYTES = 2**20
MAX_VALUES = 20_000
MAX_NESTING = 16
# The length fields are signed 16-bit numbers.
MAX_FIELD_BYTES = 0x7FFF

END = bytes([GroupTag.END])

_HEADER = struct.Struct(">BBHi")
_FIELD = struct.Struct(">BH")
_INTEGER = struct.Struct(">i")
_RANGE = struct.Struct(">ii")
_RESOLUTION = struct.Struct(">iib")
_DATE_TIME = struct.Struct(">HBBBBBBcBB")
# Plain numbers, because comparing with an enum member costs several times as much.
_END, _BEGIN_COLLECTION, _END_COLLECTION, _MEMBER = 0x03, 0x34, 0x37, 0x4A


class DecodeError(InklessError):
    """The bytes are no IPP message. `offset` is where that showed."""

    def __init__(self, problem: str, offset: int) -> None:
        super().__init__(f"{problem}, at byte {offset} of the IPP message")
        self.problem = problem
        self.offset = offset


class LimitError(DecodeError):
    """The message is over one of our limits, which `problem` names."""


class Decoder:
    """Takes a message in pieces of any size, in time linear in its length.

    `message` is what has been decoded so far; after the end, `rest` is the start of the document.
    """

    def __init__(self, max_bytes: int = MAX_MESSAGE_BYTES, max_values: int = MAX_VALUES) -> None:
        self.message: Message | None = None
        self.rest = b""
        self._max_bytes = max_bytes
        self._max_values = max_values
        self._offset = 0
        self._count = 0
        # The attributes of the current group, then the members of each open collection.
        self._open: list[list[Attribute]] = []

    def feed(self, chunk: bytes) -> Message | None:
        """The message, once its end tag has come."""
        data = self.rest + chunk if self.rest else chunk
        at = 0
        if self.message is None:
            if len(data) < _HEADER.size:
                self.rest = data
                return None
            major, minor, code, request_id = _HEADER.unpack_from(data)
            self.message = Message(code, request_id, [], (major, minor))
            at = _HEADER.size
        at, ended = self._fields(self.message, data, at)
        self._offset += at
        self.rest = data[at:]
        if self._offset > self._max_bytes:
            limit = f"the limit of {self._max_bytes} bytes"
            raise LimitError(f"the attributes are over {limit}", self._max_bytes)
        return self.message if ended else None

    def cut_short(self) -> DecodeError:
        """The error for input that ended before `feed` gave a message."""
        where = "within its 8-byte header" if self.message is None else "before its end tag"
        return DecodeError(f"the message ends {where}", self._offset + len(self.rest))

    def _fields(self, message: Message, data: bytes, at: int) -> tuple[int, bool]:
        size = len(data)
        while at < size:
            tag = data[at]
            if tag < 0x10:
                if len(self._open) > 1:
                    raise DecodeError("a collection is not closed", self._offset + at)
                if tag == _END:
                    return at + 1, True
                if tag == 0:
                    raise DecodeError("the tag 0x00 is reserved", self._offset + at)
                message.groups.append(group := Group([], tag=tag))
                self._open = [group.attributes]
                end = at + 1
            else:
                if at + 3 > size:
                    break
                name_end = at + 3 + (data[at + 1] << 8 | data[at + 2])
                if name_end + 2 > size:
                    break
                end = name_end + 2 + (data[name_end] << 8 | data[name_end + 1])
                if end > size:
                    break
                self._add(tag, data[at + 3 : name_end], data[name_end + 2 : end], self._offset + at)
            self._count += 1
            if self._count > self._max_values:
                limit = f"the limit of {self._max_values} values"
                raise LimitError(f"the attributes are over {limit}", self._offset + at)
            at = end
        return at, False

    def _add(self, tag: int, name: bytes, octets: bytes, offset: int) -> None:
        if not self._open:
            raise DecodeError("an attribute comes before any group tag", offset)
        if len(name) > MAX_FIELD_BYTES or len(octets) > MAX_FIELD_BYTES:
            raise LimitError(
                f"a name or value is over the limit of {MAX_FIELD_BYTES} bytes", offset
            )
        attributes = self._open[-1]
        if tag in (_MEMBER, _END_COLLECTION):
            self._delimit(tag, octets, offset)
            return
        if name:
            if len(self._open) > 1:
                raise DecodeError("a collection is not closed before the next attribute", offset)
            attributes.append(Attribute(_read_string(name), []))
        elif not attributes:
            raise DecodeError("a value has no attribute or member name before it", offset)
        if tag == _BEGIN_COLLECTION:
            if len(self._open) > MAX_NESTING:
                raise LimitError(f"collections nest beyond the limit of {MAX_NESTING}", offset)
            data: Any = Collection([])
            self._open.append(data.attributes)
        else:
            try:
                data = _READERS[tag](octets)
            except (KeyError, ValueError, struct.error):
                data = octets
        attributes[-1].values.append(Value(tag, data))

    def _delimit(self, tag: int, octets: bytes, offset: int) -> None:
        if len(self._open) == 1:
            raise DecodeError("a member name or endCollection is outside any collection", offset)
        members = self._open[-1]
        if members and not members[-1].values:
            raise DecodeError(f"the member {members[-1].name!r} has no value", offset)
        if tag == _MEMBER:
            members.append(Attribute(_read_string(octets), []))
        else:
            self._open.pop()


def decode(
    data: bytes, max_bytes: int = 16 * MAX_MESSAGE_BYTES, max_values: int = 50 * MAX_VALUES
) -> Message:
    """A whole message, with limits that suit a printer's answer. Bytes after it are left aside."""
    decoder = Decoder(max_bytes, max_values)
    message = decoder.feed(data)
    if message is None:
        raise decoder.cut_short()
    return message


def encode(message: Message) -> bytes:
    groups = (bytes([group.tag]) + encode_attributes(group) for group in message.groups)
    return encode_header(message.version, message.code, message.request_id) + b"".join(groups) + END


def encode_header(version: tuple[int, int], code: int, request_id: int) -> bytes:
    return _HEADER.pack(*version, code, request_id)


def encode_attributes(attributes: Iterable[Attribute]) -> bytes:
    return b"".join(map(encode_attribute, attributes))


def encode_attribute(attribute: Attribute) -> bytes:
    """Raises ValueError for a name or value that is too long for its length field."""
    parts: list[bytes] = []
    _write_values(parts, _write_string(attribute.name), attribute.values)
    return b"".join(parts)


def _write_values(parts: list[bytes], name: bytes, values: list[Value]) -> None:
    for value in values:
        data = value.data
        if isinstance(data, Collection):
            parts.append(_field(value.tag, name, b""))
            for member in data:
                parts.append(_field(_MEMBER, b"", _write_string(member.name)))
                _write_values(parts, b"", member.values)
            parts.append(_field(_END_COLLECTION, b"", b""))
        else:
            parts.append(_field(value.tag, name, _write_data(data)))
        name = b""


def _field(tag: int, name: bytes, octets: bytes) -> bytes:
    return _FIELD.pack(tag, len(name)) + name + _counted(octets)


def _counted(octets: bytes) -> bytes:
    if len(octets) > MAX_FIELD_BYTES:
        raise ValueError(f"an IPP value cannot have {len(octets)} bytes")
    return len(octets).to_bytes(2) + octets


def _write_data(data: object) -> bytes:
    """By Python's type and not by the tag, so that a quirk can send a value under a wrong tag."""
    match data:
        case str():
            return _write_string(data)
        case bool():
            return bytes([data])
        case int():
            return _INTEGER.pack(data)
        case bytes():
            return data
        case None:
            return b""
        case Range():
            return _RANGE.pack(*data)
        case Resolution():
            return _RESOLUTION.pack(*data)
        case Localized():
            return _counted(_write_string(data.language)) + _counted(_write_string(data.text))
        case datetime():
            return _write_date_time(data)
    raise TypeError(f"{data!r} is no IPP value")


def _read_string(octets: bytes) -> str:
    return octets.decode("utf-8", "surrogateescape")


def _write_string(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _read_boolean(octets: bytes) -> bool:
    return bool((b"\0", b"\1").index(octets))


def _read_localized(octets: bytes) -> Localized:
    split = 2 + int.from_bytes(octets[:2])
    if split + 2 + int.from_bytes(octets[split : split + 2]) != len(octets):
        raise ValueError
    return Localized(_read_string(octets[split + 2 :]), _read_string(octets[2:split]))


def _read_date_time(octets: bytes) -> datetime:
    year, month, day, hour, minute, second, tenths, sign, hours, minutes = _DATE_TIME.unpack(octets)
    east = timedelta(hours=hours, minutes=minutes) * (1, -1)[(b"+", b"-").index(sign)]
    return datetime(year, month, day, hour, minute, second, tenths * 100_000, timezone(east))


def _write_date_time(moment: datetime) -> bytes:
    east = int((moment.utcoffset() or timedelta()).total_seconds()) // 60
    return _DATE_TIME.pack(
        *(moment.year, moment.month, moment.day, moment.hour, moment.minute, moment.second),
        moment.microsecond // 100_000,
        b"-" if east < 0 else b"+",
        *divmod(abs(east), 60),
    )


_READERS: dict[int, Callable[[bytes], object]] = {
    **dict.fromkeys(range(0x10, 0x20), lambda octets: octets or None),
    **dict.fromkeys(range(0x40, 0x60), _read_string),
    Tag.INTEGER: lambda octets: _INTEGER.unpack(octets)[0],
    Tag.ENUM: lambda octets: _INTEGER.unpack(octets)[0],
    Tag.BOOLEAN: _read_boolean,
    Tag.OCTET_STRING: bytes,
    Tag.DATE_TIME: _read_date_time,
    Tag.RESOLUTION: lambda octets: Resolution(*_RESOLUTION.unpack(octets)),
    Tag.RANGE_OF_INTEGER: lambda octets: Range(*_RANGE.unpack(octets)),
    Tag.TEXT_WITH_LANGUAGE: _read_localized,
    Tag.NAME_WITH_LANGUAGE: _read_localized,
}
