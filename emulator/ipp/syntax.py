"""Attribute syntaxes (RFC 8011 §5.1), and reading a client's values against them."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from emulator.ipp import rules
from emulator.ipp.message import Attribute, Localized, Range, Resolution, Tag, Value
from emulator.ipp.values import show, tag_name
from firmware_sim.findings import Finding

Note = Callable[[Finding], None]


class Syntax(NamedTuple):
    """`many` is 1setOf. `least` is the lower bound of an integer."""

    tags: tuple[Tag, ...]
    many: bool = False
    least: int | None = None

    @property
    def set_of(self) -> "Syntax":
        return self._replace(many=True)

    def __str__(self) -> str:
        plain = (tag for tag in self.tags if tag not in _WITH_LANGUAGE)
        return ("1setOf " if self.many else "") + " or ".join(map(tag_name, plain))


_WITH_LANGUAGE = (Tag.NAME_WITH_LANGUAGE, Tag.TEXT_WITH_LANGUAGE)

BOOLEAN = Syntax((Tag.BOOLEAN,))
CHARSET = Syntax((Tag.CHARSET,))
COLLECTION = Syntax((Tag.COLLECTION,))
COUNT = Syntax((Tag.INTEGER,), least=0)
ENUM = Syntax((Tag.ENUM,))
INTEGER = Syntax((Tag.INTEGER,))
KEYWORD = Syntax((Tag.KEYWORD,))
LANGUAGE = Syntax((Tag.NATURAL_LANGUAGE,))
MEDIA_TYPE = Syntax((Tag.MIME_MEDIA_TYPE,))
NAME = Syntax((Tag.NAME, Tag.NAME_WITH_LANGUAGE))
KEYWORD_OR_NAME = Syntax((Tag.KEYWORD, *NAME.tags))
OCTETS = Syntax((Tag.OCTET_STRING,))
POSITIVE = Syntax((Tag.INTEGER,), least=1)
RANGE = Syntax((Tag.RANGE_OF_INTEGER,))
RESOLUTION = Syntax((Tag.RESOLUTION,))
TEXT = Syntax((Tag.TEXT, Tag.TEXT_WITH_LANGUAGE))
URI = Syntax((Tag.URI,))

# The most octets, and the form, of each kind of string.
_ANY = re.compile(r"[^\x00-\x08\x0b\x0c\x0e-\x1f\x7f]*")
_LINE = re.compile(r"[^\x00-\x1f\x7f]*")
_STRINGS: dict[int, tuple[int, re.Pattern[str]]] = {
    Tag.TEXT: (1023, _ANY),
    Tag.TEXT_WITH_LANGUAGE: (1023, _ANY),
    Tag.NAME: (255, _LINE),
    Tag.NAME_WITH_LANGUAGE: (255, _LINE),
    Tag.KEYWORD: (255, re.compile(r"[A-Za-z0-9._-]+")),
    Tag.URI: (1023, re.compile(r"[!-~]+")),
    Tag.URI_SCHEME: (63, re.compile(r"[a-z][a-z0-9+.-]*")),
    Tag.CHARSET: (63, re.compile(r"[a-z0-9._:+-]+")),
    Tag.NATURAL_LANGUAGE: (63, re.compile(r"[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*")),
    Tag.MIME_MEDIA_TYPE: (255, re.compile(r"[\w!#$&^.+-]+/[\w!#$&^.+-]+( *;[ -~]*)?", re.ASCII)),
}
_MAX_MENDED_CHARS = 1023
# Tags within one family carry the same data, so a value under the wrong one can still be used.
_FAMILIES = {**dict.fromkeys(_STRINGS, "string"), Tag.INTEGER: "number", Tag.ENUM: "number"}


def unique(attributes: Iterable[Attribute], note: Note) -> dict[str, Attribute]:
    found: dict[str, Attribute] = {}
    for attribute in attributes:
        if found.setdefault(attribute.name, attribute) is not attribute:
            note(rules.DUPLICATE_ATTRIBUTE(f"{attribute.name[:80]} is there more than once"))
    return found


def read(attribute: Attribute, syntax: Syntax, note: Note) -> list[Any] | None:
    """The values as plain data, or None if they cannot be used. Each fault is noted."""
    name, values = attribute.name, attribute.values
    if len(values) > 1 and not syntax.many:
        note(rules.WRONG_SYNTAX(f"{name} has {len(values)} values; it takes one {syntax}"))
        values = values[:1]
    data = []
    for value in values:
        if value.tag not in syntax.tags:
            note(rules.WRONG_SYNTAX(f"{name} was sent as {tag_name(value.tag)}, not as {syntax}"))
            if _FAMILIES.get(value.tag, "other") != _FAMILIES.get(syntax.tags[0]):
                return None
        item = value.data.text if isinstance(value.data, Localized) else value.data
        if isinstance(item, str):
            if problem := _string_problem(value.tag, item):
                note(rules.BAD_VALUE(f"{name} {problem}"))
                item = item.encode(errors="surrogateescape").decode(errors="replace")
                # Each replacement takes three octets, and the value may have to be sent back.
                item = item[:_MAX_MENDED_CHARS]
        elif problem := _problem(name, value, syntax):
            note(rules.BAD_VALUE(f"{name} {problem}"))
            return None
        data.append(item)
    return data


def _string_problem(tag: int, words: str) -> str | None:
    limit, form = _STRINGS[tag]
    try:
        size = len(words.encode())
    except UnicodeEncodeError:
        return "is not UTF-8"
    if size > limit:
        return f"has {size} octets; a {tag_name(tag)} has at most {limit}"
    if not form.fullmatch(words):
        return f"is {words[:80]!r}, which is no valid {tag_name(tag)}"
    return None


def _problem(name: str, value: Value, syntax: Syntax) -> str | None:
    data = value.data
    if isinstance(data, bytes):
        if value.tag != Tag.OCTET_STRING:
            return f"has {len(data)} octets that are no {tag_name(value.tag)}"
        return f"has {len(data)} octets; the most is 1023" if len(data) > 1023 else None
    if isinstance(data, Range) and data.lower > data.upper:
        return f"is {show(Attribute(name, [value]))}; the lower bound comes first"
    if isinstance(data, Resolution) and (data.units not in (3, 4) or min(data[:2]) < 1):
        return f"is {data.cross_feed}x{data.feed} in units {data.units}, which is no resolution"
    if syntax.least is not None and data < syntax.least:
        return f"is {data}; the least is {syntax.least}"
    return None
