"""The attribute files of ippeveprinter and ippserver, which `ipptool --ippserver` writes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from emulator.clone import rules
from emulator.clone.paste import line_at
from emulator.clone.source import MAX_DUMP_BYTES, cut_off, malformed
from emulator.ipp.codec import MAX_NESTING, encode_attribute
from emulator.ipp.message import Attribute, Collection, Tag, Value
from emulator.ipp.notation import parse_data, parse_tag
from firmware_sim.findings import MAX_PER_CODE, Finding, Refusal, Severity

_START = re.compile(r"^[ \t]*(?:ATTR[ \t]+[\w-]+[ \t]+\S|DEFINE(?:-DEFAULT)?[ \t])", re.M | re.I)
_TOKEN = re.compile(
    r"""(?:\s+|\#[^\n]*)*+(?:
        (?P<mark>[{},])
      | (?P<word>(?:\$\{[^}\s]*\}|[^\s{},\#"'\\]|\\.)*+)
        (?:"(?P<double>(?:[^"\\]|\\.)*+)"|'(?P<single>(?:[^'\\]|\\.)*+)'|(?P<open>["'\\]))?
    )""",
    re.X | re.S,
)
_ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))
_VARIABLE = re.compile(r"\$(?:(\$)|\{([^}]*)\}|([\w-]+))")
_MAX_VARIABLE_CHARS = 2**15
# ippserver's directives, as the attributes that they stand for.
_NAMING = {"MAKE": "make", "MODEL": "model"}


class _Token(NamedTuple):
    text: str
    offset: int
    is_mark: bool = False


def is_attribute_file(text: str) -> bool:
    return _START.search(text) is not None


def read_attribute_file(text: str, source: str) -> tuple[list[Attribute], list[Finding]]:
    reader = _Reader(text, source)
    return reader.read(), reader.findings


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.findings: list[Finding] = []
        self._text = text
        self._source = source
        self._at = 0
        self._name = ""
        self._variables: dict[str, str] = {}
        self._expanded_chars = 0

    def read(self) -> list[Attribute]:
        """Line by line, so that a prompt or a remark between two attributes does no harm."""
        attributes: list[Attribute] = []
        names: dict[str, str] = {}
        start, last = _START.search(self._text), len(self._text.rstrip())
        while self._at < len(self._text):
            end = self._text.find("\n", self._at) + 1 or len(self._text)
            words = self._text[self._at : min(end, self._at + 200)].split()
            directive = words[0].upper() if words else "#"
            if directive == "ATTR":
                self._take()
                attributes.append(self._attribute(0))
            elif directive in ("DEFINE", "DEFINE-DEFAULT"):
                self._define()
            elif directive in _NAMING and len(words) > 1:
                self._take()
                names[_NAMING[directive]] = self._expand(self._take().text)
            else:
                if not directive.startswith("#") and start and self._at > start.start():
                    self._pass_over(words[0], is_last=end >= last)
                self._at = end
        if names and all(each.name != "printer-make-and-model" for each in attributes):
            model = " ".join(names[key] for key in _NAMING.values() if key in names)
            attributes.append(Attribute.of("printer-make-and-model", Tag.TEXT, model))
        return attributes

    def _pass_over(self, word: str, *, is_last: bool) -> None:
        if is_last and "ATTR".startswith(word):
            line = line_at(self._text, self._at)
            raise cut_off(self._source, f"at line {line}, after {self._name}")
        if word.upper() == "MEMBER" or word[0] in '{},"':
            raise self._malformed(_Token(word, self._at), f"{word[:40]} is outside any attribute")
        if not is_last:
            self._warn(self._at, f"{word[:40]} is no ATTR; the line is left out")

    def _warn(self, offset: int, problem: str) -> None:
        if len(self.findings) < MAX_PER_CODE:
            place = f"{self._source}, line {line_at(self._text, offset)}"
            self.findings.append(rules.MALFORMED(f"{place}: {problem}", severity=Severity.WARNING))

    def _define(self) -> None:
        directive, name, value = (self._take().text for _ in range(3))
        if directive.upper() == "DEFINE" or name not in self._variables:
            self._variables[name] = self._expand(value)

    def _attribute(self, depth: int) -> Attribute:
        syntax, name = self._take(), self._take().text
        if not depth:
            self._name = name
        try:
            tag = parse_tag(syntax.text)
            attribute = Attribute(name, list(self._values(name, tag, depth)))
            if not name:
                raise ValueError("an attribute needs a name")
            if not depth:
                encode_attribute(attribute)
        except ValueError as error:
            if self._at >= len(self._text):
                raise self._cut_off() from None
            raise self._malformed(syntax, f"{name[:80]}: {error}") from None
        return attribute

    def _values(self, name: str, tag: int, depth: int) -> Iterator[Value]:
        if tag < 0x20:
            yield Value(tag)
            return
        while True:
            token = self._take()
            if tag == Tag.COLLECTION:
                yield Value(tag, self._collection(token, depth + 1))
            elif token.is_mark or self._text.startswith(("ATTR ", "MEMBER "), token.offset):
                raise ValueError("a value is missing")
            elif tag == Tag.OCTET_STRING and re.fullmatch(r"<([0-9a-fA-F]{2})*>", token.text):
                yield Value(tag, bytes.fromhex(token.text[1:-1]))
            elif tag == Tag.INTEGER and (start := re.match(r"(-?\d{1,9})[-.]\d", token.text)):
                # ippeveprinter reads as far as the number goes, so such files are in use.
                self._warn(token.offset, f"{name[:80]}: {token.text[:40]} is read as {start[1]}")
                yield Value(tag, int(start[1]))
            else:
                yield Value(tag, parse_data(name, tag, self._expand(token.text)))
            following = _TOKEN.match(self._text, self._at)
            if not following or following["mark"] != ",":
                return
            self._at = following.end()

    def _collection(self, opening: _Token, depth: int) -> Collection:
        if opening[::2] != ("{", True):
            raise ValueError("a collection begins with {")
        if depth > MAX_NESTING:
            raise ValueError(f"collections nest more than {MAX_NESTING} deep")
        members = []
        while (token := self._take())[::2] != ("}", True):
            if token.text.upper() != "MEMBER":
                if not self._text[self._at :].strip():
                    raise self._cut_off()
                problem = f"{self._name[:80]}: expected MEMBER or }}, not {token.text[:40]!r}"
                raise self._malformed(token, problem)
            members.append(self._attribute(depth))
        return Collection(members)

    def _take(self) -> _Token:
        match = _TOKEN.match(self._text, self._at)
        assert match
        self._at = match.end()
        if match["mark"]:
            return _Token(match["mark"], match.start("mark"), is_mark=True)
        quoted = match["double"] if match["single"] is None else match["single"]
        if match["open"] or not (match["word"] or quoted is not None):
            raise self._cut_off(match.start("word") if match["open"] else None)
        words = match["word"] + (quoted or "")
        plain = re.sub(r"(?s)\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), words)
        return _Token(plain, match.start("word"))

    def _expand(self, words: str) -> str:
        """A name that the file does not define stays: ipptool does not escape a device's `$`."""

        def value(match: re.Match[str]) -> str:
            found = match[1] or self._variables.get(match[2] or match[3], match[0])
            self._expanded_chars += len(found)
            if self._expanded_chars > MAX_DUMP_BYTES:
                problem = f"its variables stand for over {MAX_DUMP_BYTES >> 20} MiB"
                raise malformed(self._source, line_at(self._text, self._at), problem)
            return found

        return _VARIABLE.sub(value, words[:_MAX_VARIABLE_CHARS])[:_MAX_VARIABLE_CHARS]

    def _cut_off(self, offset: int | None = None) -> Refusal:
        line = line_at(self._text, len(self._text.rstrip()) if offset is None else offset)
        return cut_off(self._source, f"at line {line}, in or after {self._name[:80] or 'ATTR'}")

    def _malformed(self, token: _Token, problem: str) -> Refusal:
        return malformed(self._source, line_at(self._text, token.offset), problem)
