"""XMP packets as they are read, and whether one mirrors an information dictionary."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

from firmware_sim.formats.pdf.objects import Dictionary, make_date, parse_date, text_string

RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
XML = "{http://www.w3.org/XML/1998/namespace}"
DC = "{http://purl.org/dc/elements/1.1/}"
XMP = "{http://ns.adobe.com/xap/1.0/}"
PDF = "{http://ns.adobe.com/pdf/1.3/}"
PDFAID = "{http://www.aiim.org/pdfa/ns/id/}"

MIRRORS = {
    "Creator": ("xmp", XMP, "CreatorTool"),
    "Producer": ("pdf", PDF, "Producer"),
    "CreationDate": ("xmp", XMP, "CreateDate"),
    "ModDate": ("xmp", XMP, "ModifyDate"),
    "Title": ("dc", DC, "title"),
    "Author": ("dc", DC, "creator"),
    "Subject": ("dc", DC, "description"),
    "Keywords": ("pdf", PDF, "Keywords"),
}
_DATE = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)"
    r"(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)?(?:([-+Z])(?:(\d\d):(\d\d))?)?)?)?)?",
    re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Packet:
    """`properties` are by `{namespace}name`; `prefixes` are by `{namespace}`."""

    number: int
    data: bytes
    properties: dict[str, Element]
    repeated: list[str]
    prefixes: dict[str, str]

    def text(self, name: str) -> str | None:
        """A simple value, a text's default language, or a list's only item."""
        if (element := self.properties.get(name)) is None:
            return None
        members = items(element)
        if form(element) == "Alt":
            members = [m for m in members if m.get(f"{XML}lang") == "x-default"] or members[:1]
        if form(element) != "Text":
            return (members[0].text or "") if len(members) == 1 else None
        return element.text or ""


def parse(data: bytes, number: int) -> Packet:
    """Raises ValueError with the reason."""
    from defusedxml.ElementTree import iterparse

    prefixes: dict[str, str] = {}
    rdf = None
    try:
        for event, found in iterparse(io.BytesIO(data), ("start-ns", "start"), forbid_dtd=True):
            if event == "start-ns":
                prefixes.setdefault(f"{{{found[1]}}}", found[0])
            elif rdf is None and found.tag == f"{RDF}RDF":
                rdf = found
    except (ParseError, LookupError, ValueError) as error:
        raise ValueError(f"the XMP is not well-formed XML without a DTD: {error}") from None
    if rdf is None:
        raise ValueError("the XMP has no rdf:RDF element")
    packet = Packet(number, data, {}, [], prefixes)
    for description in rdf:
        for element in _members(description):
            if packet.properties.setdefault(element.tag, element) is not element:
                packet.repeated.append(element.tag)
    return packet


def _members(owner: Element) -> Iterator[Element]:
    """RDF lets a simple property be an attribute."""
    for name, value in owner.attrib.items():
        if not name.startswith((RDF, XML)) and name != "about":
            element = Element(name)
            element.text = value
            yield element
    yield from owner


def fields(structure: Element) -> dict[str, Element]:
    inner = structure.find(f"{RDF}Description")
    return {member.tag: member for member in _members(structure if inner is None else inner)}


def form(element: Element) -> str:
    """Alt, Bag, Seq, Structure or Text."""
    for kind in ("Alt", "Bag", "Seq"):
        if element.find(f"{RDF}{kind}") is not None:
            return kind
    structured = element.get(f"{RDF}parseType") == "Resource" or fields(element)
    return "Structure" if structured else "Text"


def items(element: Element | None) -> list[Element]:
    return [] if element is None else element.findall(f"*/{RDF}li")


def split(name: str) -> tuple[str, str]:
    """Into `{namespace}` and the local name."""
    namespace, brace, local = name.rpartition("}")
    return namespace + brace, local


def xmp_date(text: str) -> datetime | None:
    match = _DATE.fullmatch(text.strip())
    return make_date(match.groups()) if match else None


def mismatches(info: Dictionary, packet: Packet, keys: Iterable[str]) -> Iterator[str]:
    for key in keys:
        if not isinstance(stored := info.get(key), bytes):
            continue
        prefix, namespace, local = MIRRORS[key]
        ours, theirs = text_string(stored), packet.text(namespace + local)
        if theirs is None:
            yield f"{key} is {ours!r}, and the XMP has no single {prefix}:{local}"
        elif not (_same_date(ours, theirs) if key.endswith("Date") else _same_text(ours, theirs)):
            yield f"{key} is {ours!r}, and {prefix}:{local} is {theirs!r}"


def _same_text(ours: str, theirs: str) -> bool:
    return ours.replace("\r\n", "\n").replace("\r", "\n") == theirs or ours == theirs


def _same_date(ours: str, theirs: str) -> bool:
    first, second = parse_date(ours), xmp_date(theirs)
    if first is None or second is None:
        return first is None  # a malformed entry has its own finding
    if first.tzinfo is None or second.tzinfo is None:
        return first.replace(tzinfo=None) == second.replace(tzinfo=None)
    return first == second
