"""What another scanner's ScannerCapabilities offers, read leniently and by local names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from firmware_sim.profile.scanner import MAX_DPI

ROOT = "ScannerCapabilities"
PLATEN, SIMPLEX, DUPLEX = "PlatenInputCaps", "AdfSimplexInputCaps", "AdfDuplexInputCaps"

_MAX_DEPTH = 32


class BadXml(Exception):
    """`cut_off` is whether the text merely ends too soon, within the element `inside`."""

    def __init__(self, problem: str, line: int, inside: str, *, cut_off: bool = False) -> None:
        super().__init__(f"line {line}: {problem}")
        self.problem, self.line, self.inside, self.cut_off = problem, line, inside, cut_off


def parse_literally(text: str) -> Element:
    """Tags keep their prefixes, as in `markup`, and namespace declarations stay attributes."""
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    path: list[str] = []

    def fail(problem: str, *, cut_off: bool = False) -> BadXml:
        return BadXml(problem, parser.CurrentLineNumber, "/".join(path), cut_off=cut_off)

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag.rpartition(":")[2])
        if len(path) > _MAX_DEPTH:
            raise fail(f"elements are nested more than {_MAX_DEPTH} deep")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        path.pop()
        builder.end(tag)

    def refuse_dtd(*_: object) -> None:
        raise fail("the document has a DTD")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse_dtd
    # What fails only once the parser is told of the end was well-formed as far as it went.
    for data, is_end in ((text.encode(errors="replace"), False), (b"", True)):
        try:
            parser.Parse(data, is_end)
        except expat.ExpatError as error:
            raise fail(expat.ErrorString(error.code), cut_off=is_end) from None
    return builder.close()


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2].rpartition(":")[2]


def children(parent: Element, *names: str) -> list[Element]:
    return [child for child in parent if local_name(child) in names]


def below(parent: Element, *names: str) -> Iterator[Element]:
    return (element for element in parent.iter() if local_name(element) in names)


def text_of(element: Element) -> str:
    return (element.text or "").strip()


def texts(parent: Element, *names: str) -> list[str]:
    """Those of all such elements below, each once."""
    return list(dict.fromkeys(filter(None, map(text_of, below(parent, *names)))))


def child_text(parent: Element, name: str) -> str:
    return next(map(text_of, children(parent, name)), "")


def number(parent: Element, name: str) -> int | None:
    text = child_text(parent, name)
    return int(text) if re.fullmatch(r"[+-]?[0-9]{1,9}", text) else None


@dataclass(frozen=True)
class Resolutions:
    """One SupportedResolutions element. Without `modes` it holds for every colour mode."""

    modes: tuple[str, ...]
    pairs: tuple[tuple[int, int], ...]
    ranges: tuple[range, range] | None

    def __contains__(self, pair: tuple[int, int]) -> bool:
        spans = self.ranges
        return pair in self.pairs or bool(spans and pair[0] in spans[0] and pair[1] in spans[1])


class InputCaps:
    """One source. Its setting profiles may stand elsewhere, and be named by `ref`."""

    def __init__(self, element: Element, root: Element) -> None:
        self.element = element
        named = {_attribute(each, "name"): each for each in below(root, "SettingProfile")}
        self._profiles = [
            named.get(ref, each) if (ref := _attribute(each, "ref")) else each
            for each in below(element, "SettingProfile")
        ] or [element]
        self.color_modes = self.listed("ColorMode")
        self.formats = self.listed("DocumentFormat", "DocumentFormatExt")
        self.resolutions = [
            _resolutions(each, profile)
            for profile in self._profiles
            for each in below(profile, "SupportedResolutions")
        ]

    def listed(self, *names: str) -> list[str]:
        parents = (self.element, *self._profiles)
        return list(dict.fromkeys(text for parent in parents for text in texts(parent, *names)))

    def offers(self, pair: tuple[int, int], mode: str | None) -> bool:
        fitting = [each for each in self.resolutions if mode in each.modes] or self.resolutions
        return not fitting or any(pair in each for each in fitting)


def input_caps(root: Element) -> dict[str, InputCaps]:
    """By the element's name."""
    found = below(root, PLATEN, SIMPLEX, DUPLEX)
    return {local_name(element): InputCaps(element, root) for element in found}


def scans_backs(root: Element) -> bool:
    return any(True for _ in below(root, DUPLEX)) or "Duplex" in texts(root, "AdfOption")


def _attribute(element: Element, name: str) -> str:
    return next((v for key, v in element.items() if key.rpartition(":")[2] == name), "")


def _resolutions(element: Element, profile: Element) -> Resolutions:
    pairs = (
        (number(each, "XResolution") or 0, number(each, "YResolution") or 0)
        for each in below(element, "DiscreteResolution")
    )
    spans = [_span(each) for each in below(element, "XResolutionRange", "YResolutionRange")]
    return Resolutions(
        modes=tuple(texts(element, "ColorMode") or texts(profile, "ColorMode")),
        pairs=tuple(pair for pair in pairs if min(pair) > 0),
        ranges=(spans[0], spans[-1]) if spans else None,
    )


def _span(element: Element) -> range:
    least, most = max(1, number(element, "Min") or 1), min(number(element, "Max") or 0, MAX_DPI)
    return range(least, most + 1, max(1, number(element, "Step") or 1))
