"""Reading a client's XML safely, and writing ours."""

from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from emulator.escl import rules
from firmware_sim.findings import Refusal

MAX_XML_BYTES = 64 * 2**10
MAX_XML_DEPTH = 16

NAMESPACES = {
    "scan": "http://schemas.hp.com/imaging/escl/2011/05/03",
    "pwg": "http://www.pwg.org/schemas/2010/12/sm",
}


def leaf(tag: str, value: object) -> Element:
    """Tags carry their prefix literally: sane-airscan accepts only `scan:` and `pwg:`."""
    element = Element(tag)
    element.text = str(value).lower() if isinstance(value, bool) else str(value)
    return element


def branch(tag: str, *children: Element | None) -> Element:
    element = Element(tag)
    element.extend([child for child in children if child is not None])
    return element


def listing(tag: str, item_tag: str, values: Iterable[object]) -> Element:
    return branch(tag, *(leaf(item_tag, value) for value in values))


def render(root: Element) -> bytes:
    for prefix, uri in NAMESPACES.items():
        root.set(f"xmlns:{prefix}", uri)
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def split_tag(element: Element) -> tuple[str, str]:
    """The namespace and the local name of a parsed element."""
    namespace, _, name = element.tag.rpartition("}")
    return namespace.removeprefix("{"), name


def parse(body: bytes) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        # Templates in source code often leave white space before the declaration.
        root: Element = fromstring(body.lstrip(b" \t\r\n") if b"\0" not in body else body, True)
    except DefusedXmlException:
        raise Refusal(rules.BAD_XML("the document has a DTD")) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise Refusal(rules.BAD_XML(f"the body is not well-formed XML: {error}")) from None
    level = [root]
    for _ in range(MAX_XML_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise Refusal(rules.TOO_LARGE(f"elements are nested more than {MAX_XML_DEPTH} deep"))
    return root
