"""PDF's objects as they are read (ISO 32000-1 §7.3).

Strings are `bytes` and names are `str`, without the slash. An entry whose value is null is left
out of its dictionary, since the standard treats the two alike.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from typing import TypeAlias, TypeGuard


@dataclass(frozen=True, slots=True)
class Ref:
    number: int
    generation: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Stream:
    """A dictionary, and where in the file its data lies."""

    dictionary: "Dictionary"
    ref: Ref
    start: int
    length: int


Value: TypeAlias = (
    bool | int | float | str | bytes | Ref | Stream | list["Value"] | dict[str, "Value"] | None
)
Dictionary: TypeAlias = dict[str, Value]


@dataclass(frozen=True, slots=True)
class Indirect:
    """An indirect object. `end` is the offset just after its `endobj`."""

    ref: Ref
    value: Value
    offset: int
    end: int
    odd_hex: bool = False


def is_integer(value: Value) -> TypeGuard[int]:
    return type(value) is int


def is_number(value: Value) -> TypeGuard[float]:
    return type(value) in (int, float)


def numbers(value: Value, count: int) -> list[float] | None:
    """The members of an array of exactly `count` numbers."""
    if not isinstance(value, list) or len(value) != count:
        return None
    found = [member for member in value if is_number(member)]
    return found if len(found) == count else None


def dictionary_of(value: Value) -> Dictionary:
    """A dictionary or a stream's; for anything else an empty one."""
    if isinstance(value, Stream):
        return value.dictionary
    return value if isinstance(value, dict) else {}


def as_list(value: Value) -> list[Value]:
    """For entries that hold one thing or an array of them."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def is_signature(entries: Dictionary) -> bool:
    return entries.get("Type") in ("Sig", "DocTimeStamp") or "ByteRange" in entries


def walk(value: Value) -> Iterator[Value]:
    """A value and all that it holds directly, in the order written."""
    pending = [value]
    while pending:
        value = pending.pop()
        yield value
        members = value if isinstance(value, list) else list(dictionary_of(value).values())
        pending.extend(reversed(members))


def references(value: Value) -> Iterator[Ref]:
    return (member for member in walk(value) if isinstance(member, Ref))


def show(value: Value, depth: int = 2) -> str:
    """A short form for messages."""
    if value is None:
        return "missing"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"/{value[:64]}"
    if isinstance(value, bytes):
        return f"({text_string(value[:64])})"
    if isinstance(value, Ref):
        return f"{value.number} {value.generation} R"
    if isinstance(value, list):
        members = [show(member, depth - 1) for member in value[:8]] if depth else []
        return f"[{' '.join(members + ['...'] * (len(value) > len(members)))}]"
    if isinstance(value, Stream | dict):
        return "a stream" if isinstance(value, Stream) else "a dictionary"
    return f"{value:.10g}"


def show_keys(keys: set[str]) -> str:
    return ", ".join(show(key) for key in sorted(keys)[:12])


# Where PDFDocEncoding differs from Latin-1.
_PDF_DOC = {
    **dict(enumerate("\u02d8\u02c7\u02c6\u02d9\u02dd\u02db\u02da\u02dc", 0x18)),
    **dict(
        enumerate(
            "\u2022\u2020\u2021\u2026\u2014\u2013\u0192\u2044\u2039\u203a\u2212\u2030\u201e\u201c"
            "\u201d\u2018\u2019\u201a\u2122\ufb01\ufb02\u0141\u0152\u0160\u0178\u017d\u0131\u0142"
            "\u0153\u0161\u017e\ufffd\u20ac",
            0x80,
        )
    ),
}


def text_string(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF16_LE)):
        return data.decode("utf-16", "replace")
    if data.startswith(codecs.BOM_UTF8):
        return data.decode("utf-8-sig", "replace")
    return data.decode("latin-1").translate(_PDF_DOC)


_DATE = re.compile(
    r"(?:D:)?(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:([-+Z])(?:(\d\d)'?(?:(\d\d)'?)?)?)?",
    re.ASCII,
)


def parse_date(text: str) -> datetime | None:
    """A PDF date; without a zone it is naive. None if it is no date."""
    match = _DATE.fullmatch(text)
    return make_date(match.groups()) if match else None


def make_date(fields: tuple[str | None, ...]) -> datetime | None:
    """From year, month, day, hour, minute, second, and the zone's sign, hours and minutes."""
    year, month, day, hour, minute, second = (
        int(field or default) for field, default in zip(fields, (1, 1, 1, 0, 0, 0), strict=False)
    )
    sign, hours, minutes = fields[6:]
    shift = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    try:
        zone = None if not sign else UTC if sign == "Z" else timezone(int(f"{sign}1") * shift)
        return datetime(year, month, day, hour, minute, second, tzinfo=zone)
    except ValueError:
        return None
