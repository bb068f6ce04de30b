"""Short ways to make attributes whose values are valid, and to show a client's in a message."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime

from emulator.ipp.codes import enum_keyword, enum_value
from emulator.ipp.message import Attribute, Collection, Localized, Range, Resolution, Tag

_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
_MAX_SHOWN = 12


def clean(words: str, limit: int) -> str:
    """Valid UTF-8 of at most `limit` octets on one line. libcups refuses anything else."""
    octets = _CONTROLS.sub(" ", words).encode(errors="replace")
    return octets[:limit].decode(errors="ignore")


def text(name: str, *words: str, limit: int = 1023) -> Attribute:
    return Attribute.of(name, Tag.TEXT, *(clean(item, limit) for item in words))


def named(name: str, words: str, limit: int = 255) -> Attribute:
    return Attribute.of(name, Tag.NAME, clean(words, limit))


def keywords(name: str, *words: str) -> Attribute:
    return _any(name, Tag.KEYWORD, map(str, words))


def integers(name: str, *numbers: int) -> Attribute:
    return _any(name, Tag.INTEGER, (min(number, 2**31 - 1) for number in numbers))


def enums(name: str, *words: str) -> Attribute:
    return _any(name, Tag.ENUM, (enum_value(name, word) for word in words))


def boolean(name: str, value: bool) -> Attribute:
    return Attribute.of(name, Tag.BOOLEAN, value)


def uris(name: str, *addresses: str) -> Attribute:
    return _any(name, Tag.URI, addresses)


def ranges(name: str, *pairs: tuple[int, int]) -> Attribute:
    return _any(name, Tag.RANGE_OF_INTEGER, (Range(*pair) for pair in pairs))


def moment(name: str, when: datetime | None) -> Attribute:
    return _any(name, Tag.DATE_TIME, [when] if when else [])


def collections(name: str, *members: Iterable[Attribute]) -> Attribute:
    return _any(name, Tag.COLLECTION, (Collection(list(each)) for each in members))


def octets(name: str, *records: Mapping[str, object]) -> Attribute:
    """The `key=value;` strings in which IPP carries rows of the Printer MIB."""
    rows = ("".join(f"{key}={value};" for key, value in record.items()) for record in records)
    return _any(name, Tag.OCTET_STRING, (row.encode() for row in rows))


def _any(name: str, tag: Tag, data: Iterable[object]) -> Attribute:
    """An attribute cannot be empty, so none becomes `no-value`."""
    items = list(data)
    return Attribute.of(name, tag if items else Tag.NO_VALUE, *items)


def tag_name(tag: int) -> str:
    """As the standards spell it: `rangeOfInteger`, `no-value`."""
    try:
        first, *rest = Tag(tag).name.lower().split("_")
    except ValueError:
        return f"tag 0x{tag:02X}"
    return "-".join([first, *rest]) if tag < 0x20 else first + "".join(map(str.title, rest))


def show(attribute: Attribute) -> str:
    """The first values, much as ipptool prints them."""
    shown = [
        tag_name(value.tag) if value.data is None else _show_data(attribute.name, value.data)
        for value in attribute.values[:_MAX_SHOWN]
    ]
    return ",".join(shown) + (",..." if len(attribute.values) > _MAX_SHOWN else "")


def _show_data(name: str, data: object) -> str:
    match data:
        case bool():
            return str(data).lower()
        case int():
            return enum_keyword(name, data) or str(data)
        case Range():
            return f"{data.lower}-{data.upper}"
        case Resolution():
            return f"{data.cross_feed}x{data.feed}{'dpi' if data.units == 3 else 'dpcm'}"
        case Localized():
            return data.text[:80]
        case Collection():
            members = data.attributes[:_MAX_SHOWN]
            return "{" + " ".join(f"{member.name[:80]}={show(member)}" for member in members) + "}"
    return str(data)[:80]
