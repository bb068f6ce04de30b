"""Tokens and objects from a window of a file's bytes (ISO 32000-1 §7.2 and §7.3).

The parser reads no file. Where the window ends too soon it raises `Incomplete`, and its caller
comes again with a larger one: from the disk, or when more of an upload has arrived.
"""

import re
from dataclasses import dataclass
from typing import NoReturn

from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.objects import Dictionary, Ref, Value, show

WHITE = b"\0\t\n\f\r "
_WHITE = rb"[\0\t\n\f\r ]"
_REGULAR = rb"[^\0\t\n\f\r ()<>\[\]{}/%]"
_GAP = rb"(?:" + _WHITE + rb"|%[^\r\n]{0,255}[\r\n]){1,64}"
_SKIP = re.compile(_WHITE + rb"*(?:%[^\r\n]*" + _WHITE + rb"*)*")
_TOKEN = re.compile(
    rb"/(?P<name>%b*)" % _REGULAR
    + rb"|(?P<number>\d{1,10})%b(?P<generation>\d{1,5})%bR(?!%b)" % (_GAP, _GAP, _REGULAR)
    + rb"|(?P<integer>[-+]?\d{1,18})(?!%b)" % _REGULAR
    + rb"|(?P<real>[-+]?(?:\d{1,40}(?:\.\d{0,255})?|\.\d{1,255}))(?!%b)" % _REGULAR
    + rb"|(?P<word><<|>>|%b+|.)" % _REGULAR,
    re.DOTALL,
)
_HEX = re.compile(rb"[0-9A-Fa-f\0\t\n\f\r ]*")
_STRING_PART = re.compile(rb"\\([0-7]{1,3}|\r\n|.)|\r\n?|[()]", re.DOTALL)
_ESCAPES = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f"}
_NAME_ESCAPE = re.compile(rb"#([0-9A-Fa-f]{2})")
_CONSTANTS: dict[bytes, Value] = {b"true": True, b"false": False, b"null": None}

OBJECT_HEADER = re.compile(rb"(\d{1,10})%b(\d{1,5})%bobj" % (_GAP, _GAP))


class Incomplete(Exception):
    """The window ends inside what is being read."""


@dataclass(frozen=True, slots=True)
class Keyword:
    """An operator, a keyword or a closing delimiter. At the end of the data `word` is empty."""

    word: bytes


@dataclass(frozen=True, slots=True)
class Head:
    """An indirect object up to its `endobj`, or up to the data of its stream.

    `end` is the offset of the next byte. `oddities` are faults that a reader can live with.
    """

    ref: Ref
    value: Value
    offset: int
    end: int
    has_stream: bool
    odd_hex: bool
    oddities: list[str]


class Parser:
    """`base` is the window's offset in the file; `final` says that no more bytes follow it."""

    def __init__(self, data: bytes, base: int = 0, final: bool = True) -> None:
        self.data = data
        self.position = 0
        self.odd_hex = False
        self.oddities: list[str] = []
        self._base = base
        self._final = final
        self._number: int | None = None

    @property
    def offset(self) -> int:
        return self._base + self.position

    def skip(self) -> None:
        """Pass white space and comments."""
        if match := _SKIP.match(self.data, self.position):
            self.position = match.end()
        self._need(self.position)

    def fail(self, message: str) -> NoReturn:
        self._need(self.position + 64)  # "12 0" at the window's end may yet become a reference
        raise PdfError(rules.SYNTAX(message, offset=self.offset, object=self._number))

    def token(self, depth: int = 0) -> Value | Keyword:
        self.skip()
        match = _TOKEN.match(self.data, self.position)
        if match is None:
            return Keyword(b"")
        self.position = match.end()
        self._need(self.position)
        kind = match.lastgroup
        if kind == "name":
            name = match["name"]
            if b"#" in name:
                name = _NAME_ESCAPE.sub(lambda digits: bytes([int(digits[1], 16)]), name)
            return name.decode("latin-1")
        if kind == "generation":
            return Ref(int(match["number"]), int(match["generation"]))
        if kind == "word":
            return self._compound(match[0], depth)
        return int(match[0]) if kind == "integer" else float(match[0])

    def value(self, depth: int = 0) -> Value:
        token = self.token(depth)
        if isinstance(token, Keyword):
            self._unexpected(token, "a value")
        return token

    def head(self) -> Head:
        self.skip()
        offset = self.offset
        match = OBJECT_HEADER.match(self.data, self.position)
        if match is None:
            found = self.data[self.position : self.position + 20].decode("latin-1")
            self.fail(f"found {found!r} where an object should begin")
        self.position = match.end()
        ref = Ref(int(match[1]), int(match[2]))
        self._number = ref.number
        value = self.value()
        after_value = self.position
        self.skip()
        ahead = self.data[self.position : self.position + 8]
        has_stream = ahead.startswith(b"stream") and isinstance(value, dict)
        if has_stream:
            self._need(self.position + 7)
            self.position += 6
            self._stream_line_end()
        elif ahead.startswith(b"endobj"):
            self.position += 6
        else:
            self._need(self.position + 64)
            self.position = after_value
            self.oddities.append("endobj does not follow the object's value")
        return Head(ref, value, offset, self.offset, has_stream, self.odd_hex, self.oddities)

    def _stream_line_end(self) -> None:
        match = re.match(rb"[ \t]*(\r\n|\n|\r)", self.data[self.position : self.position + 8])
        if match is None or match[0] not in (b"\n", b"\r\n"):
            self._need(self.position + 8)
            self.oddities.append("the keyword stream is not followed by LF or CR LF")
        self.position += match.end() if match else 0

    def _need(self, position: int) -> None:
        if not self._final and position >= len(self.data):
            raise Incomplete

    def _unexpected(self, token: Keyword, wanted: str) -> NoReturn:
        found = repr(token.word[:20].decode("latin-1")) if token.word else "the end of the data"
        self.fail(f"found {found} where {wanted} should be")

    def _compound(self, word: bytes, depth: int) -> Value | Keyword:
        if word in (b"[", b"<<"):
            if depth >= limits.MAX_NESTING:
                what = "arrays and dictionaries are nested too deeply"
                raise limits.exceeded(what, "MAX_NESTING", limits.MAX_NESTING, offset=self.offset)
            return self._array(depth + 1) if word == b"[" else self._dictionary(depth + 1)
        if word == b"(":
            return self._literal_string()
        if word == b"<":
            return self._hex_string()
        return _CONSTANTS[word] if word in _CONSTANTS else Keyword(word)

    def _array(self, depth: int) -> list[Value]:
        members: list[Value] = []
        while not isinstance(token := self.token(depth), Keyword):
            members.append(token)
        if token.word != b"]":
            self._unexpected(token, "a value or ]")
        return members

    def _dictionary(self, depth: int) -> Dictionary:
        entries: Dictionary = {}
        while not isinstance(key := self.token(depth), Keyword):
            if not isinstance(key, str):
                self.fail(f"found {show(key)} where a key should be")
            if key in entries and not self.oddities:
                self.oddities.append(f"a dictionary has the key {show(key)} twice")
            if key == "Fis_Cache" and self._stands_alone():
                entries[key] = True
            elif (value := self.value(depth)) is not None:
                entries[key] = value
        if key.word != b">>":
            self._unexpected(key, "a key or >>")
        return entries

    def _stands_alone(self) -> bool:
        """PDF/is §6 says to add this name to a dictionary, and gives it no value."""
        self.skip()
        alone = self.data.startswith((b"/", b">"), self.position)
        if alone:
            self.oddities.append("/Fis_Cache has no value, which other PDF readers cannot parse")
        return alone

    def _hex_string(self) -> bytes:
        start = self.position
        if match := _HEX.match(self.data, start):
            self.position = match.end()
        self._need(self.position)
        if not self.data.startswith(b">", self.position):
            self.fail("a hexadecimal string has other characters, or no end")
        digits = self.data[start : self.position].translate(None, WHITE).decode()
        self.position += 1
        if len(digits) % 2:
            self.odd_hex = True
            digits += "0"
        return bytes.fromhex(digits)

    def _literal_string(self) -> bytes:
        text, depth = bytearray(), 1
        for match in _STRING_PART.finditer(self.data, self.position):
            text += self.data[self.position : match.start()]
            self.position = match.end()
            part, escaped = match[0], match[1]
            if escaped is None:
                depth += (part == b"(") - (part == b")")
                if depth == 0:
                    return bytes(text)
                text += part if part in (b"(", b")") else b"\n"
            elif escaped[0] in b"01234567":
                text.append(int(escaped, 8) & 0xFF)
            elif escaped[0] not in b"\r\n":
                text += _ESCAPES.get(escaped, escaped)
        self.position = len(self.data)
        return self.fail("a string has no end")
