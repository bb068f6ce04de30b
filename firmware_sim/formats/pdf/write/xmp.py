"""XMP packets for the document and its pages (PDF/raster 1.0 §6.4)."""

import html
import re
from collections.abc import Mapping
from datetime import UTC
from fractions import Fraction

from firmware_sim.formats.pdf.write.options import PRODUCER, DocumentOptions, PageSpec

MAX_TEXT_CHARACTERS = 4000  # keeps a string within the 32767 bytes of PDF/raster 1.0 A.4

_NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "pdf": "http://ns.adobe.com/pdf/1.3/",
    "pdfaExtension": "http://www.aiim.org/pdfa/ns/extension/",
    "pdfaProperty": "http://www.aiim.org/pdfa/ns/property#",
    "pdfaSchema": "http://www.aiim.org/pdfa/ns/schema#",
    "pdfaid": "http://www.aiim.org/pdfa/ns/id/",
    "stEvt": "http://ns.adobe.com/xap/1.0/sType/ResourceEvent#",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpMM": "http://ns.adobe.com/xap/1.0/mm/",
}
_UNFIT_FOR_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def tidy(text: str) -> str:
    """Text that reads the same from XMP as from a PDF string."""
    return _UNFIT_FOR_XML.sub(" ", text[:MAX_TEXT_CHARACTERS]).strip()


def document_packet(options: DocumentOptions, file_id: bytes) -> bytes:
    """Mirrors the information dictionary, by Table 1 of PDF/raster."""
    import uuid

    when = options.created.astimezone(UTC).isoformat(timespec="seconds")
    dates = dict.fromkeys(("CreateDate", "ModifyDate", "MetadataDate"), when)
    identifier = f"uuid:{uuid.UUID(bytes=file_id, version=4)}"
    event = {"action": "created", "parameters": "scanned", "softwareAgent": PRODUCER, "when": when}
    descriptions = [
        _description(_simple("dc", {"format": "application/pdf"}), "dc"),
        _description(_simple("xmp", {"CreatorTool": tidy(options.creator), **dates}), "xmp"),
        _description(_simple("pdf", {"Producer": PRODUCER}), "pdf"),
        _description(
            _simple("xmpMM", {"DocumentID": identifier})
            + _structures("xmpMM:History", "Seq", [_simple("stEvt", event)]),
            "xmpMM",
            "stEvt",
        ),
    ]
    if part := options.flavour.archive_part:
        claim = {"part": str(part), "conformance": "B"}
        descriptions.append(_description(_simple("pdfaid", claim), "pdfaid"))
    return _packet(descriptions)


def page_packet(page: PageSpec, height_px: int) -> bytes:
    properties = {
        "ImageWidth": str(page.width_px),
        "ImageLength": str(height_px),
        "XResolution": _rational(page.x_dpi),
        "YResolution": _rational(page.y_dpi),
        "ResolutionUnit": "2",  # inches
    }
    return _packet([_description(_simple("tiff", properties), "tiff")])


def custom_packet(prefix: str, namespace: str, properties: Mapping[str, str]) -> bytes:
    """A page's packet of text properties, with the description of their schema that PDF/A needs."""
    fields = [
        _simple(
            "pdfaProperty",
            {"name": name, "valueType": "Text", "category": "external", "description": name},
        )
        for name in properties
    ]
    schema = _simple("pdfaSchema", {"schema": prefix, "namespaceURI": namespace, "prefix": prefix})
    schema += _structures("pdfaSchema:property", "Seq", fields)
    schemas = _structures("pdfaExtension:schemas", "Bag", [schema])
    return _packet(
        [
            _description(schemas, "pdfaExtension", "pdfaSchema", "pdfaProperty"),
            _description(_simple(prefix, properties), prefix, known={prefix: namespace}),
        ]
    )


def _rational(value: float) -> str:
    fraction = Fraction(value).limit_denominator(1000)
    return f"{fraction.numerator}/{fraction.denominator}"


def _simple(prefix: str, properties: Mapping[str, str]) -> str:
    return "".join(
        f"<{prefix}:{name}>{html.escape(_UNFIT_FOR_XML.sub(' ', value), False)}</{prefix}:{name}>\n"
        for name, value in properties.items()
    )


def _structures(name: str, container: str, items: list[str]) -> str:
    body = "".join(f'<rdf:li rdf:parseType="Resource">\n{item}</rdf:li>\n' for item in items)
    return f"<{name}><rdf:{container}>\n{body}</rdf:{container}></{name}>\n"


def _description(body: str, *prefixes: str, known: Mapping[str, str] = _NAMESPACES) -> str:
    namespaces = "".join(f' xmlns:{prefix}="{html.escape(known[prefix])}"' for prefix in prefixes)
    return f'<rdf:Description rdf:about=""{namespaces}>\n{body}</rdf:Description>\n'


def _packet(descriptions: list[str]) -> bytes:
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n'
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">\n'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n'
        f"{''.join(descriptions)}</rdf:RDF>\n</x:xmpmeta>\n"
        '<?xpacket end="r"?>'
    ).encode()
