"""Cross-reference tables and streams (ISO 32000-1 §7.5.4 and §7.5.8), and the search without."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.objects import Dictionary, as_list, is_integer
from firmware_sim.formats.pdf.source import CHUNK_BYTES, Source


@dataclass(frozen=True, slots=True)
class AtOffset:
    offset: int
    generation: int


@dataclass(frozen=True, slots=True)
class InStream:
    container: int


# None is a free object.
Entry: TypeAlias = AtOffset | InStream | None


@dataclass(slots=True)
class Section:
    """One table or stream with its trailer.

    Irregular white space after `xref` makes it `loose`; in a subsection's header, `loose_header`.
    """

    offset: int
    trailer: Dictionary = field(default_factory=dict)
    entries: dict[int, Entry] = field(default_factory=dict)
    is_stream: bool = False
    loose: bool = False
    loose_header: bool = False
    odd_hex: bool = False  # in the trailer
    misshapen_entry: int | None = None


_SUBSECTION = re.compile(rb"(\s{0,64})(\d{1,10})([ \t]{1,8})(\d{1,10})[ \t]{0,8}(?:\r\n|\r|\n)")
_ENTRY = re.compile(rb"(\d{10}) (\d{5}) ([nf])(?: \r| \n|\r\n)")
_LOOSE_ENTRY = re.compile(rb"\s{0,8}(\d{1,12}) {1,8}(\d{1,6}) {1,8}([nf])[ \r\n]{0,3}")
_LANDMARK = re.compile(rb"(?<![0-9])(\d{1,10})[ \t\r\n]{1,4}(\d{1,5})[ \t\r\n]{1,4}obj\b|trailer\b")
_OVERLAP = 64


def check_count(count: int) -> None:
    if count > limits.MAX_OBJECTS:
        raise limits.exceeded("the file has too many objects", "MAX_OBJECTS", limits.MAX_OBJECTS)


def read_table(source: Source, offset: int) -> tuple[Section, int]:
    """The table whose `xref` is at `offset`, and the offset at which its trailer should follow."""
    section, position, seen = Section(offset), offset + len(b"xref"), 0
    while match := _SUBSECTION.match(source.read(position, 128)):
        section.loose |= not seen and match[1] not in (b"\n", b"\r", b"\r\n")
        section.loose_header |= bool(seen and match[1]) or match[3] != b" "
        first, count = int(match[2]), int(match[4])
        seen += max(count, 1)
        check_count(seen - 1)
        position += match.end()
        for start in range(first, first + count, 4096):
            batch = range(start, min(start + 4096, first + count))
            position += _read_entries(source.read(position, 48 * len(batch)), batch, section)
    return section, position


def _read_entries(window: bytes, batch: range, section: Section) -> int:
    position = 0
    for number in batch:
        match = _ENTRY.match(window, position)
        if match is None:
            section.misshapen_entry = number
            match = _LOOSE_ENTRY.match(window, position)
        if match is None:
            message = f"the table has no entry for object {number}"
            raise PdfError(rules.XREF(message, offset=section.offset))
        in_use = match[3] == b"n"
        section.entries[number] = AtOffset(int(match[1]), int(match[2])) if in_use else None
        position = match.end()
    return position


def read_stream(offset: int, dictionary: Dictionary, data: bytes) -> Section:
    widths = [w for w in as_list(dictionary.get("W")) if is_integer(w) and 0 <= w <= 8]
    index = as_list(dictionary.get("Index", [0, dictionary.get("Size")]))
    bounds = [bound for bound in index if is_integer(bound) and bound >= 0]
    total = sum(bounds[1::2])
    check_count(total - 1)
    well_formed = len(widths) == 3 and len(bounds) == len(index) and len(index) % 2 == 0
    if not well_formed or not any(widths) or len(data) < total * sum(widths):
        message = "the cross-reference stream's W or Index does not fit its data"
        raise PdfError(rules.XREF(message, offset=offset))
    section, position = Section(offset, dictionary, is_stream=True), 0
    for first, count in zip(bounds[::2], bounds[1::2], strict=True):
        for number in range(first, first + count):
            fields = []
            for width in widths:
                fields.append(int.from_bytes(data[position : position + width]))
                position += width
            kind = fields[0] if widths[0] else 1
            section.entries[number] = (
                AtOffset(*fields[1:]) if kind == 1 else InStream(fields[1]) if kind == 2 else None
            )
    return section


def landmarks(source: Source) -> Iterator[tuple[int | None, AtOffset]]:
    """Each object's number and place, found by searching. A `trailer` has no number."""
    count = 0
    for start in range(0, source.size, CHUNK_BYTES):
        base = max(start - 1, 0)
        window = source.read(base, CHUNK_BYTES + _OVERLAP)
        if b"obj" not in window and b"trailer" not in window:
            continue
        for match in _LANDMARK.finditer(window, start - base):
            if base + match.start() >= start + CHUNK_BYTES:
                break
            count += 1
            check_count(count)
            number = int(match[1]) if match[1] else None
            yield number, AtOffset(base + match.start(), int(match[2] or 0))
