"""The text of `ipptool -v`: a line `name (syntax) = values` for each attribute.

The form is lossy. Commas are not escaped, and the members of a collection have no syntax, so
these are inferred. The Kotlin IPP client and the logs of CUPS write nearly the same.
"""

import functools
import re
from dataclasses import dataclass

from emulator.clone import rules
from emulator.clone.source import cut_off, malformed, some
from emulator.ipp.codec import MAX_NESTING, encode_attributes
from emulator.ipp.dump import Dump, words_of
from emulator.ipp.message import Attribute, Collection, Tag, Value
from emulator.ipp.notation import WITH_LANGUAGE, parse_data, parse_tag
from firmware_sim.findings import Finding, Severity

_HEAD = re.compile(
    r"(?<![^\s])([A-Za-z][\w.-]{0,254}) \((1setOf )?([A-Za-z-]+|0x\w\w)\)(?: =(?: |$)|\s*$)", re.I
)
_SIZE = re.compile(r"RECEIVED: (\d{1,9}) bytes|decoded (\d{1,9}) raw IPP bytes")
_RESPONSE = re.compile(r"status-code = |operation-attributes-tag")
_VERDICT = re.compile(r"\s*(EXPECTED:|GOT:|Summary:|Score:|[a-z-]+-tag\s*$)|.*\[(PASS|FAIL|SKIP)\]")
_MEMBER = re.compile(r"([A-Za-z][\w.-]*)=")
_END_OF_VALUE = re.compile(r"[,}]| +(?=[A-Za-z][\w.-]*=)")
_NOT_OF_THE_PRINTER = (
    *("attributes-charset", "attributes-natural-language", "status-message"),
    *("detailed-status-message", "requested-attributes", "requesting-user-name", "printer-uri"),
)
_MEMBER_TAGS = {
    r"finishings|orientation-requested|print-quality|media-source-feed-orientation": Tag.ENUM,
    r"(profile|resolver|preset|document-source-\w+)-name": Tag.NAME,
    r".*-(info|version|text|description|message|device-id)": Tag.TEXT,
    r"document-format": Tag.MIME_MEDIA_TYPE,
    r".*natural-language": Tag.NATURAL_LANGUAGE,
    r".*-uri": Tag.URI,
}
_FORMS = {
    r"-?\d{1,9}|2147483647": Tag.INTEGER,
    r"-?\d{1,10}(-|\.\.)-?\d{1,10}": Tag.RANGE_OF_INTEGER,
    r"\d{1,9}(x\d{1,9})? ?dp(i|cm)": Tag.RESOLUTION,
    r"true|false": Tag.BOOLEAN,
    r"no-value": Tag.NO_VALUE,
    r"[a-z0-9][a-z0-9._-]*": Tag.KEYWORD,
}
# A queue of CUPS lists these too.
_CUPS_OPERATIONS = {
    f"cups-{name}": code
    for first, names in {
        0x4001: "get-default get-printers add-modify-printer delete-printer get-classes"
        " add-modify-class delete-class accept-jobs reject-jobs set-default get-devices get-ppds"
        " move-job authenticate-job get-ppd",
        0x4027: "get-document create-local-printer",
    }.items()
    for code, name in enumerate(names.split(), first)
}
_WRAP_CHARS = 72
_FRAME_BYTES = 11
# A reporter may have shortened a serial number or a location by hand.
_SLACK_BYTES = 200


@dataclass
class _Entry:
    line: int
    name: str
    many: bool
    tag: int
    words: str
    may_wrap: bool


class _Unfinished(ValueError):
    pass


def is_listing(text: str) -> bool:
    return any(_entry(0, line) for line in text.split("\n"))


def read_listing(text: str, source: str) -> tuple[list[Attribute], list[Finding]]:
    """Of several responses, the longest is taken, since a test file may ask for parts too."""
    entries, size_bytes = max(_responses(text), key=_weight)
    attributes, findings, left_out_bytes = [], [], 0
    for entry in entries:
        try:
            if entry.tag == Tag.ENUM and (unknown := _number_enums(entry)):
                problem = f"{source}, line {entry.line}: {entry.name} loses {some(unknown)}"
                findings.append(rules.MALFORMED(problem, severity=Severity.WARNING))
                left_out_bytes += _FRAME_BYTES * len(unknown)
            attributes.append(Attribute(entry.name, _values(entry)))
        except ValueError as error:
            is_last = entry is entries[-1]
            if isinstance(error, _Unfinished) or (is_last and not text.endswith("\n")):
                if is_last:
                    raise cut_off(source, f"at line {entry.line}, in {entry.name}") from None
                raise malformed(source, entry.line, f"{entry.name}: {error}") from None
            problem = f"{source}, line {entry.line}: {entry.name} is left out: {error}"
            findings.append(rules.MALFORMED(problem, severity=Severity.WARNING))
            left_out_bytes += _FRAME_BYTES + len(entry.name) + 3 * len(entry.words)
    _settle_members(attributes, Dump(attributes))
    try:
        found_bytes = _FRAME_BYTES + left_out_bytes + len(encode_attributes(attributes))
    except ValueError as error:
        raise malformed(source, entries[0].line, str(error)) from None
    if entries:
        findings += _check_end(text, source, entries[-1], found_bytes, size_bytes)
    return [each for each in attributes if each.name not in _NOT_OF_THE_PRINTER], findings


def _weight(response: tuple[list[_Entry], int]) -> tuple[int, int]:
    entries, size_bytes = response
    return sum(entry.name not in _NOT_OF_THE_PRINTER for entry in entries), size_bytes


def _check_end(text: str, source: str, last: _Entry, found: int, told: int) -> list[Finding]:
    where = f"at line {last.line}, in or after {last.name}"
    sizes = f"it holds {found} of the response's {told} bytes"
    if found < told - _SLACK_BYTES:
        raise cut_off(
            source, f"{where}: {sizes}; to clone that much, delete the line with the size"
        )
    is_open = text.count("\n") + 1 == last.line
    if found < told - 2 * _FRAME_BYTES or (is_open and found < told - _FRAME_BYTES // 2):
        problem = f"{source} was edited, or is cut off {where}: {sizes}"
    elif is_open and not told:
        problem = (
            f"{source} has no line end after {last.name}, so it may be cut off in line {last.line}"
        )
    else:
        return []
    return [rules.CUT_OFF(problem, severity=Severity.WARNING)]


def _responses(text: str) -> list[tuple[list[_Entry], int]]:
    """The entries of each, and its size in bytes where the text tells it."""
    responses: list[tuple[list[_Entry], int]] = [([], 0)]
    loose: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        entries = responses[-1][0]
        if entry := _entry(number, line):
            if entries and _is_wrapped(entries[-1], loose):
                entries[-1].words = functools.reduce(_rejoined, loose, entries[-1].words)
            elif entries and _continues(entries[-1], loose):
                entries[-1].words += "".join(f"\n{more}" for more in loose)
            entries.append(entry)
            loose = []
        elif size := _SIZE.search(line):
            responses.append(([], int(size[1] or size[2])))
        elif entries and _RESPONSE.search(line):
            responses.append(([], 0))
        else:
            loose.append(line)
    for entries, _ in responses:
        for entry in entries:
            entry.words = entry.words.removesuffix("\r")
    return responses


def _is_wrapped(entry: _Entry, lines: list[str]) -> bool:
    """Whether a terminal or a mail program has broken a long line."""
    is_rest = all(not _VERDICT.match(line) and re.search(r"\w|}", line) for line in lines)
    return is_rest and entry.may_wrap and not entry.words.endswith(("\r", "\\"))


def _rejoined(start: str, rest: str) -> str:
    """A break in place of the space between two members has taken that space."""
    is_member = re.match(r"(media-[a-z-]+|[xy]-dimension)=", rest) and re.search(r"[\w}]$", start)
    return f"{start} {rest}" if is_member else start + rest


def _continues(entry: _Entry, lines: list[str]) -> bool:
    """Whether lines between two attributes are line breaks within a text, and no remarks."""
    if entry.tag not in (Tag.TEXT, Tag.TEXT_WITH_LANGUAGE, Tag.OCTET_STRING):
        return False
    is_text = any(line.strip() for line in lines) or entry.words.endswith(("\r", "\\"))
    return is_text and not any(_VERDICT.match(line) or " INFO" in line for line in lines)


def _entry(number: int, line: str) -> _Entry | None:
    head = _HEAD.search(line[:600].replace("\xa0", " "))
    if not head or (_VERDICT.match(line[: head.end()])):
        return None
    try:
        tag = parse_tag(head[3])
    except ValueError:
        return None
    if "=" not in head[0] and tag >= 0x20:
        return None
    words, is_logged = line[head.end() :], bool(line[: head.start()].strip())
    may_wrap = not is_logged and (len(line) >= _WRAP_CHARS or not words)
    return _Entry(number, head[1], bool(head[2]), tag, words, may_wrap)


def _number_enums(entry: _Entry) -> list[str]:
    """Puts numbers for keywords. Returns those whose number is unknown, if others are left."""
    numbers, unknown = [], []
    for word in _split(entry.tag, entry.words):
        try:
            numbers.append(
                _CUPS_OPERATIONS.get(word.lower()) or _value(entry.name, entry.tag, word).data
            )
        except ValueError:
            unknown.append(word)
    if not numbers:
        return []
    entry.words = ",".join(map(str, numbers))
    return unknown


def _values(entry: _Entry) -> list[Value]:
    tag, words = entry.tag, entry.words
    if tag == Tag.COLLECTION:
        words = words.strip()
        values, end = _member_values(entry.name, words, 0, 0)
        if end < len(words) or any(value.tag != tag for value in values):
            raise ValueError(f"{words[:40]!r} is no collection")
        return values
    if tag < 0x20:
        return [Value(tag)]
    if tag not in (Tag.TEXT, Tag.NAME, Tag.OCTET_STRING):
        words = words.strip(" \t\r") if tag not in WITH_LANGUAGE else words
    return [
        _value(entry.name, tag, each) for each in (_split(tag, words) if entry.many else [words])
    ]


def _split(tag: int, words: str) -> list[str]:
    if tag in WITH_LANGUAGE and words.rstrip().endswith("]"):
        return re.split(r"(?<=\]),", words)
    if tag == Tag.OCTET_STRING and _MEMBER.match(words):
        return re.split(r",(?=\w+=)", words)
    # Prose has a space after its commas, and ipptool's lists have none.
    if tag in (Tag.TEXT, Tag.NAME, Tag.OCTET_STRING, *WITH_LANGUAGE):
        return re.split(r",(?!\\? \w)", words)
    return [each.strip() for each in words.split(",")]


def _value(name: str, tag: int, words: str) -> Value:
    if tag == Tag.OCTET_STRING:
        octets = re.sub(
            rb"\\([0-3][0-7][0-7]|.)",
            lambda escape: bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1],
            words.encode(errors="surrogateescape"),
            flags=re.S,
        )
        return Value(tag, octets)
    language = "en"
    if tag in WITH_LANGUAGE and (end := re.search(r"\[([\w-]*)\]\s*$", words)):
        words, language = words[: end.start()], end[1]
    if tag in (Tag.INTEGER, Tag.ENUM):
        # The Kotlin client adds what a number means, as in `300 (PT5M)`.
        words = re.sub(r"(?<=\w) \(.*\)$", "", words)
    return Value(tag, parse_data(name, tag, re.sub(r'\\([\\"\[])', r"\1", words), language))


def _member_values(name: str, words: str, at: int, depth: int) -> tuple[list[Value], int]:
    values = []
    while True:
        if words.startswith("{", at):
            collection, at = _collection(words, at + 1, depth + 1)
            values.append(Value(Tag.COLLECTION, collection))
        else:
            end = _END_OF_VALUE.search(words, at)
            if not end:
                raise _Unfinished("a collection is not closed")
            values.append(_inferred(name, words[at : end.start()]))
            at = end.start()
        if not words.startswith(",", at):
            return values, at
        at += 1


def _collection(words: str, at: int, depth: int) -> tuple[Collection, int]:
    if depth > MAX_NESTING:
        raise ValueError(f"collections nest more than {MAX_NESTING} deep")
    members: list[Attribute] = []
    while True:
        while words.startswith(" ", at):
            at += 1
        if words.startswith("}", at):
            return Collection(members), at + 1
        member = _MEMBER.match(words, at)
        if not member:
            if "}" not in words[at:]:
                raise _Unfinished("a collection is not closed")
            raise ValueError(f"{words[at : at + 40]!r} is no member")
        values, at = _member_values(member[1], words, member.end(), depth)
        members.append(Attribute(member[1], values))


def _inferred(name: str, words: str) -> Value:
    by_name = (tag for form, tag in _MEMBER_TAGS.items() if re.fullmatch(form, name))
    by_form = (tag for form, tag in _FORMS.items() if re.fullmatch(form, words))
    for tag in (*by_name, *by_form):
        try:
            return _value(name, tag, words)
        except ValueError:
            continue
    return _value(name, Tag.NAME, words)


def _settle_members(attributes: list[Attribute], dump: Dump) -> None:
    """A member is a keyword or a name as the same word is in its -supported attribute."""
    for attribute in attributes:
        for members in Dump([attribute]).every(attribute.name, Collection):
            _settle_members(members.attributes, dump)
            for member in members:
                listed = dump.values(f"{member.name}-supported")
                tags = {words_of(v): v.tag for v in listed if v.tag in (Tag.KEYWORD, Tag.NAME)}
                member.values = [
                    Value(tags.get(each.data, each.tag), each.data)
                    if isinstance(each.data, str)
                    else each
                    for each in member.values
                ]
