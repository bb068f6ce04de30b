"""JSON (RFC 8259), read so that an error has the exact `characterOffset`.

That is the first character which cannot continue valid JSON. The standard library points at the
start of a broken literal, exponent or escape instead, and takes NaN.
"""

import json
import re
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

MAX_DEPTH = 64

JsonObject: TypeAlias = dict[str, Any]

_SPACE = re.compile(r"[ \t\r\n]*")
# Each pattern takes the longest beginning of a token; what is missing then shows at its end.
_STRING = re.compile(r'"(?:[^"\\\x00-\x1f]++|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*+')
_ESCAPE = re.compile(r"(?:\\(?:u[0-9a-fA-F]{0,3})?)?")
_NUMBER = re.compile(r"-?(?:(?:0|[1-9][0-9]*)(?:\.(?![0-9])|(?:\.[0-9]+)?(?:[eE][+-]?[0-9]*)?))?")
_LITERALS = {"t": ("true", True), "f": ("false", False), "n": ("null", None)}
_MAX_INTEGER_DIGITS = 18


class InvalidJson(Exception):
    def __init__(self, offset: int, problem: str) -> None:
        super().__init__(problem)
        self.offset = offset


@dataclass(frozen=True, slots=True)
class Document:
    """`offsets` has the start of each member of the outer two objects, by its keys."""

    value: object
    offsets: dict[tuple[str, ...], int]
    encoding: str


def parse(data: bytes) -> Document:
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        offset = len(error.object[: error.start].decode(error.encoding, "replace").lstrip("\ufeff"))
        problem = f"byte 0x{error.object[error.start]:02X} is not UTF-8"
        raise InvalidJson(offset, problem) from None
    reader = _Reader(text)
    value = reader.value((), 0)
    if reader.peek():
        reader.fail("the end")
    return Document(value, reader.offsets, encoding)


def dump(value: object) -> bytes:
    """Compact and ASCII, so that its length is the same in bytes and in characters."""
    return json.dumps(value, separators=(",", ":")).encode()


def show(value: object) -> str:
    """A client's value as it goes into a message: short, and on one line."""
    text = json.dumps(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def whole_number(value: object) -> int | None:
    """JSON has one number type, so 300.0 is 300. True is not 1."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if type(value) is int else None


class _Reader:
    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0
        self.offsets: dict[tuple[str, ...], int] = {}

    def fail(self, expected: str) -> NoReturn:
        found = self._text[self._at : self._at + 1]
        names = {"": "the end", "\ufeff": "a byte-order mark"}
        raise InvalidJson(self._at, f"expected {expected}, found {names.get(found, show(found))}")

    def peek(self) -> str:
        self._take(_SPACE)
        return self._text[self._at : self._at + 1]

    def value(self, keys: tuple[str, ...], depth: int) -> object:
        first = self.peek()
        if len(keys) == depth <= 2:
            self.offsets[keys] = self._at
        if first in ("{", "["):
            if depth == MAX_DEPTH:
                raise InvalidJson(self._at, f"nesting is over the limit of {MAX_DEPTH} levels")
            self._at += 1
            return self._object(keys, depth + 1) if first == "{" else self._array(keys, depth + 1)
        if first == '"':
            return self._string()
        if first in _LITERALS:
            word, value = _LITERALS[first]
            for letter in word:
                if not self._text.startswith(letter, self._at):
                    self.fail(f"the rest of {word}")
                self._at += 1
            return value
        return self._number()

    def _object(self, keys: tuple[str, ...], depth: int) -> JsonObject:
        members: JsonObject = {}
        while not self._skip("}"):
            if members and not self._skip(","):
                self.fail("a comma or }")
            if self.peek() != '"':
                self.fail("a name in double quotes")
            key = self._string()
            if not self._skip(":"):
                self.fail("a colon")
            members[key] = self.value((*keys, key), depth)
        return members

    def _array(self, keys: tuple[str, ...], depth: int) -> list[object]:
        items: list[object] = []
        while not self._skip("]"):
            if items and not self._skip(","):
                self.fail("a comma or ]")
            items.append(self.value(keys, depth))
        return items

    def _string(self) -> str:
        text = self._take(_STRING)
        if self._take(_ESCAPE):
            self.fail("a valid escape")
        if not self._text.startswith('"', self._at):
            self.fail("a closing quote")
        self._at += 1
        string: str = json.loads(f'{text}"')
        return string

    def _number(self) -> int | float:
        text = self._take(_NUMBER)
        if not text[-1:].isdigit():
            self.fail("a digit" if text else "a value")
        whole = text.lstrip("-").isdigit() and len(text) <= _MAX_INTEGER_DIGITS
        return int(text) if whole else float(text)

    def _skip(self, mark: str) -> bool:
        found = self.peek() == mark
        self._at += found
        return found

    def _take(self, pattern: re.Pattern[str]) -> str:
        match = pattern.match(self._text, self._at)
        assert match
        self._at = match.end()
        return match[0]
