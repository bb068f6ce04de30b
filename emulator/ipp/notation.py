"""IPP attributes as the values of a TOML table, and single values as text.

An integer, a boolean, a keyword and a collection are TOML's own integer, boolean, string and
table. Any other value is a string that begins with its syntax, as in `"resolution: 600dpi"`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta, timezone
from typing import Any

from emulator.ipp.codec import MAX_NESTING, decode, encode, encode_attribute
from emulator.ipp.codes import enum_keyword, enum_value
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
from emulator.ipp.values import tag_name
from firmware_sim.errors import suggest
from firmware_sim.profile import ProfileError
from firmware_sim.text import has_stray_bytes

__all__ = ["OURS", "from_table", "parse_data", "parse_tag", "to_table"]

# The one value of an attribute that the printer is to answer for itself.
OURS = Value(Tag.KEYWORD, "(ours)")

WITH_LANGUAGE = (Tag.TEXT_WITH_LANGUAGE, Tag.NAME_WITH_LANGUAGE)

_DELIMITERS = (Tag.END_COLLECTION, Tag.MEMBER_ATTR_NAME)
_TAGS: dict[str, int] = {
    **{tag_name(tag).lower(): tag for tag in Tag if tag not in _DELIMITERS},
    # The further spellings of CUPS.
    "textwithoutlanguage": Tag.TEXT,
    "namewithoutlanguage": Tag.NAME,
    "begcollection": Tag.COLLECTION,
    "language": Tag.NATURAL_LANGUAGE,
    "mimetype": Tag.MIME_MEDIA_TYPE,
}
_TYPED = re.compile(r"([\w-]+)(?:\[([^\]]*)\])?(\(hex\))?:(?: (.*))?", re.S)
_REPEAT = re.compile(r"#\d+$")
_NUMBER = r"([+-]?\d{1,10})"
_DATE_TIME = re.compile(
    r"(\d{1,5})-(\d+)-(\d+)T(\d+):(\d+)(?::(\d+)(?:\.(\d)\d*)?)?(?:Z|([+-])(\d\d):?(\d\d))?"
)


def parse_tag(word: str) -> int:
    """Raises ValueError."""
    if word.lower() in _TAGS:
        return _TAGS[word.lower()]
    if re.fullmatch(r"0x[1-9a-f][0-9a-f]", word.lower()) and int(word, 16) not in _DELIMITERS:
        return int(word, 16)
    known = [tag_name(tag) for tag in set(_TAGS.values())]
    raise ValueError(f"{word[:40]!r} is no IPP syntax; {suggest(word[:40], sorted(known))}")


def is_string(tag: int) -> bool:
    return 0x40 <= tag < 0x60


def parse_data(name: str, tag: int, words: str, language: str = "en") -> object:
    """A value of the attribute `name` other than a collection. Raises ValueError."""
    if tag < 0x20:
        return None
    if tag in WITH_LANGUAGE:
        return Localized(words, language)
    if is_string(tag):
        return words
    if tag == Tag.OCTET_STRING or tag not in tuple(Tag):
        return words.encode(errors="surrogateescape")
    try:
        return _parse_number(name, tag, words.strip())
    except (KeyError, ValueError, OverflowError):
        raise ValueError(f"{words[:60]!r} is no {tag_name(tag)}") from None


def _parse_number(name: str, tag: int, words: str) -> object:
    if tag == Tag.BOOLEAN:
        return {"true": True, "false": False}[words.lower()]
    if tag in (Tag.INTEGER, Tag.ENUM):
        if re.fullmatch(rf"{_NUMBER}|0[xX][0-9a-fA-F]{{1,8}}", words):
            return _int32(words)
        if tag == Tag.ENUM:
            return enum_value(name, words)
    span = re.fullmatch(rf"{_NUMBER}(?:-|\.\.){_NUMBER}", words)
    if span and tag == Tag.RANGE_OF_INTEGER:
        return Range(_int32(span[1]), _int32(span[2]))
    dots = re.fullmatch(rf"{_NUMBER}(?:x{_NUMBER})? ?(dpi|dpcm?)", words.lower())
    if dots and tag == Tag.RESOLUTION:
        return Resolution(_int32(dots[1]), _int32(dots[2] or dots[1]), 3 if dots[3] == "dpi" else 4)
    if (when := _DATE_TIME.fullmatch(words)) and tag == Tag.DATE_TIME:
        return _date_time(when)
    raise ValueError


def _int32(words: str) -> int:
    number = int(words, 16 if "x" in words.lower() else 10)
    if not -(2**31) <= number < 2**31:
        raise ValueError
    return number


def _date_time(when: re.Match[str]) -> datetime | bytes:
    year, month, day, hour, minute, second, tenths = (int(part or 0) for part in when.groups()[:7])
    sign, hours, minutes = when[8] or "+", int(when[9] or 0), int(when[10] or 0)
    try:
        east = timezone(timedelta(hours=hours, minutes=minutes) * (1 if sign == "+" else -1))
        return datetime(year, month, day, hour, minute, second, tenths * 100_000, east)
    except ValueError:
        # A printer whose clock was never set sends the year 0, or the month 0.
        rest = [month, day, hour, minute, second, tenths, ord(sign), hours, minutes]
        return year.to_bytes(2) + bytes(rest)


def to_table(attributes: Iterable[Attribute], *, top: bool = True) -> dict[str, Any]:
    """The second attribute of one name has the key `name#2`."""
    table: dict[str, Any] = {}
    seen: Counter[str] = Counter()
    for attribute in attributes:
        name = attribute.name.encode(errors="replace").decode()
        seen[name] += 1
        key = f"{name}#{seen[name]}" if seen[name] > 1 or _REPEAT.search(name) else name
        items = [_to_item(name, value) for value in attribute.values]
        # Within brackets a collection keeps its place, where a table of its own would not.
        bare = len(items) == 1 and not (top and isinstance(items[0], dict))
        table[key] = items[0] if bare else items
    return table


def _to_item(name: str, value: Value) -> object:
    tag, data = value.tag, value.data
    if isinstance(data, Collection):
        return to_table(data, top=False)
    if tag in (Tag.INTEGER, Tag.BOOLEAN) and isinstance(data, int):
        return data
    label = tag_name(tag).removeprefix("tag ")
    words = _to_words(name, tag, data)
    language = data.language if isinstance(data, Localized) else ""
    if words is None or has_stray_bytes(words) or not re.fullmatch(r"[\w-]*", language):
        return f"{label}(hex): {encode_attribute(Attribute('', [value]))[5:].hex()}"
    if tag == Tag.KEYWORD and ":" not in words:
        return words
    if isinstance(data, Localized):
        label += f"[{language}]"
    return f"{label}: {words}" if words else f"{label}:"


def _to_words(name: str, tag: int, data: object) -> str | None:
    """None for what has no spelling but its octets."""
    match data:
        case None:
            return ""
        case int():
            return enum_keyword(name, data) or str(data)
        case Range():
            return f"{data.lower}-{data.upper}"
        case Resolution() if data.units in (3, 4):
            dots = "x".join(map(str, dict.fromkeys(data[:2])))
            return dots + ("dpi" if data.units == 3 else "dpcm")
        case Localized():
            return data.text
        case datetime():
            return data.isoformat()
        case bytes() if tag == Tag.OCTET_STRING and data.isascii() and data.decode().isprintable():
            return data.decode()
    return data if isinstance(data, str) else None


def from_table(table: Mapping[str, Any]) -> list[Attribute]:
    """An attribute whose list is empty is left out. Raises `ProfileError`."""
    attributes = []
    for key, given in table.items():
        try:
            attribute = _from_items(key, given, 0)
            if not attribute.name:
                raise ValueError("an attribute needs a name")
            encode_attribute(attribute)
        except ValueError as error:
            raise ProfileError(f"ipp.attributes.{key[:80]}: {error}") from None
        if attribute.values:
            attributes.append(attribute)
    return attributes


def _from_items(key: str, given: object, depth: int) -> Attribute:
    name = _REPEAT.sub("", key)
    items = given if isinstance(given, list | tuple) else [given]
    return Attribute(name, [_from_item(name, item, depth) for item in items])


def _from_item(name: str, item: object, depth: int) -> Value:
    if isinstance(item, bool):
        return Value(Tag.BOOLEAN, item)
    if isinstance(item, int):
        return Value(Tag.INTEGER, parse_data(name, Tag.INTEGER, str(item)))
    if isinstance(item, dict):
        if depth >= MAX_NESTING:
            raise ValueError(f"collections nest more than {MAX_NESTING} deep")
        members = (_from_items(key, given, depth + 1) for key, given in item.items())
        return Value(Tag.COLLECTION, Collection([each for each in members if each.values]))
    if not isinstance(item, str):
        raise ValueError(f'{item!r} is no IPP value; write it like 1, "a-keyword" or "text: words"')
    typed = _TYPED.fullmatch(item)
    if not typed:
        if ":" in item:
            raise ValueError(f'{item[:60]!r} needs its syntax first, as in "uri: http://..."')
        return Value(Tag.KEYWORD, item)
    tag, words = parse_tag(typed[1]), typed[4] or ""
    if tag == Tag.COLLECTION:
        raise ValueError("write a collection as a table, such as { x-dimension = 21000 }")
    if typed[3]:
        return _as_decoded(Value(tag, bytes.fromhex(words)))
    return Value(tag, parse_data(name, tag, words, "en" if typed[2] is None else typed[2]))


def _as_decoded(value: Value) -> Value:
    """So that octets mean in a profile what they meant in the dump."""
    group = Group.tagged(GroupTag.PRINTER, [Attribute("-", [value])])
    return decode(encode(Message(0, groups=[group]))).groups[0].attributes[0].values[0]
