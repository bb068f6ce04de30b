"""Another printer's attributes, read leniently: a value of the wrong kind counts as absent."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from emulator.ipp.message import Attribute, Collection, Localized, Tag, Value
from emulator.ipp.notation import OURS

T = TypeVar("T")

_COLORANTS = {
    "black": (0, 0, 0),
    "cyan": (0, 255, 255),
    "magenta": (255, 0, 255),
    "yellow": (255, 255, 0),
    "gray": (128, 128, 128),
}
# Names from before PWG 5101.1, which IPP/1.1 printers still list (RFC 8011 Appendix C).
_LEGACY_MEDIA = {
    "a3": "iso_a3_297x420mm",
    "a4": "iso_a4_210x297mm",
    "a5": "iso_a5_148x210mm",
    "a6": "iso_a6_105x148mm",
    "iso-b5": "iso_b5_176x250mm",
    "jis-b4": "jis_b4_257x364mm",
    "jis-b5": "jis_b5_182x257mm",
    "letter": "na_letter_8.5x11in",
    "legal": "na_legal_8.5x14in",
    "executive": "na_executive_7.25x10.5in",
    "ledger": "na_ledger_11x17in",
    "tabloid": "na_ledger_11x17in",
}


class Dump:
    """Of two attributes with one name, the first counts, as it does for CUPS."""

    def __init__(self, attributes: Iterable[Attribute]) -> None:
        self.attributes = list(attributes)
        self._by_name = {each.name: each for each in reversed(self.attributes)}

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def get(self, name: str) -> Attribute | None:
        return self._by_name.get(name)

    def values(self, name: str) -> list[Value]:
        return self._by_name[name].values if name in self._by_name else []

    def every(self, name: str, kind: type[T]) -> list[T]:
        return [value.data for value in self.values(name) if type(value.data) is kind]

    def first(self, name: str, kind: type[T]) -> T | None:
        return next(iter(self.every(name, kind)), None)

    def words(self, name: str) -> list[str]:
        found = (words_of(value) for value in self.values(name) if value != OURS)
        return [words for words in found if words is not None]

    def word(self, name: str) -> str:
        return next(iter(self.words(name)), "")

    def members(self, name: str) -> "list[Dump]":
        return [Dump(collection) for collection in self.every(name, Collection)]

    def rows(self, name: str) -> list[dict[str, str]]:
        """The `key=value;` strings that stand for rows of the Printer MIB."""
        return [row_of(words) for words in self.words(name)]

    def marker_supplies(self) -> list[str | None]:
        """The engine's name for each of marker-names; None for what is no ink or toner."""
        kinds, colors = self.words("marker-types"), self.words("marker-colors")
        count = max(len(kinds), len(colors), len(self.words("marker-names")))
        kinds, colors = kinds + ["toner"] * count, colors + [""] * count
        return _numbered(_colorant(colors[i]) if _prints(kinds[i]) else None for i in range(count))

    def row_supplies(self) -> list[str | None]:
        """The same for each of printer-supply."""
        return _numbered(
            re.sub(r"[^a-z]+", "-", row.get("colorantname", "").lower()).strip("-") or "black"
            if _prints(row.get("type", ""))
            else None
            for row in self.rows("printer-supply")
        )


def words_of(value: Value) -> str | None:
    data = value.data
    if isinstance(data, Localized):
        return data.text
    if isinstance(data, bytes) and value.tag == Tag.OCTET_STRING:
        return data.decode(errors="surrogateescape")
    return data if isinstance(data, str) else None


def reworded(attribute: Attribute, change: Callable[[str], str]) -> Attribute:
    """With each string changed, also within collections."""

    def data_of(value: Value) -> Any:
        data, words = value.data, words_of(value)
        if isinstance(data, Collection):
            return Collection([reworded(member, change) for member in data])
        if words is None:
            return data
        if isinstance(data, Localized):
            return data._replace(text=change(words))
        if isinstance(data, bytes):
            return change(words).encode(errors="surrogateescape")
        return change(words)

    return Attribute(attribute.name, [Value(each.tag, data_of(each)) for each in attribute.values])


def row_of(words: str) -> dict[str, str]:
    pairs = (field.partition("=") for field in words.split(";"))
    return {key.strip().lower(): value.strip() for key, equals, value in pairs if equals}


def number_in(row: dict[str, str], key: str) -> int | None:
    return int(row[key]) if re.fullmatch(r"-?\d{1,9}", row.get(key, "")) else None


def modern_media_name(name: str) -> str:
    short = name.lower().removesuffix("-white")
    bare = re.sub(r"^(iso-(?=a)|na-)", "", short)
    return _LEGACY_MEDIA.get(bare, name)


def _prints(kind: str) -> bool:
    kind = kind.lower()
    return "waste" not in kind and any(word in kind for word in ("toner", "ink", "ribbon"))


def _colorant(colors: str) -> str:
    found = re.findall(r"#([0-9a-fA-F]{6})", colors)
    if len(found) != 1:
        return "tri-color" if found else "black"
    shade = bytes.fromhex(found[0])

    def distance(name: str) -> int:
        return sum(abs(ours - its) for ours, its in zip(_COLORANTS[name], shade, strict=True))

    return min(_COLORANTS, key=distance)


def _numbered(names: Iterable[str | None]) -> list[str | None]:
    """The number comes first, because the engine knows a colour by the last word."""
    seen: Counter[str | None] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{seen[name]}-{name}" if name and seen[name] > 1 else name)
    return numbered
