"""PDF/A-1b and PDF/A-2b: identification, and the XMP packets with their schemas."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from firmware_sim.formats.pdf.check import packet, pdfa_rules
from firmware_sim.formats.pdf.check.judge import Judge, PageView, Standard
from firmware_sim.formats.pdf.check.packet import PDFAID, Packet
from firmware_sim.formats.pdf.objects import Dictionary, Stream

_AIIM = "{http://www.aiim.org/pdfa/ns/"
_SCHEMAS, _SCHEMA, _PROPERTY = (
    _AIIM + "extension/}schemas",
    _AIIM + "schema#}",
    _AIIM + "property#}",
)
_ADOBE = "{http://ns.adobe.com/"
_MEDIA = _ADOBE + "xap/1.0/mm/}"


def _schema(**by_type: str) -> dict[str, str]:
    return {name: kind for kind, names in by_type.items() for name in names.split()}


# The predefined schemas that scans use, with each property's type.
_PREDEFINED = {
    packet.DC: _schema(
        Text="coverage format identifier source",
        Alt="description rights title",
        Seq="creator date",
        Bag="contributor language publisher relation subject type",
    ),
    packet.XMP: _schema(
        Text="BaseURL CreatorTool Label Nickname Rating",
        Date="CreateDate MetadataDate ModifyDate",
        Bag="Advisory Identifier",
        Alt="Thumbnails",
    ),
    packet.PDF: _schema(Text="Keywords PDFVersion Producer"),
    _MEDIA: _schema(
        Text="DocumentID InstanceID LastURL Manager ManageTo ManageUI ManagerVariant "
        "RenditionClass RenditionParams SaveID VersionID",
        Structure="DerivedFrom ManagedFrom RenditionOf",
        Seq="History Versions",
    ),
    _ADOBE + "xap/1.0/t/pg/}": _schema(
        Integer="NPages", Structure="MaxPageSize", Bag="Fonts", Seq="Colorants PlateNames"
    ),
    _ADOBE + "tiff/1.0/}": _schema(
        Integer="ImageWidth ImageLength Compression PhotometricInterpretation Orientation "
        "SamplesPerPixel PlanarConfiguration YCbCrPositioning ResolutionUnit",
        Rational="XResolution YResolution",
        Text="Make Model Software Artist",
        Date="DateTime",
        Alt="ImageDescription Copyright",
        Seq="BitsPerSample YCbCrSubSampling TransferFunction WhitePoint PrimaryChromaticities "
        "YCbCrCoefficients ReferenceBlackWhite",
    ),
    PDFAID: _schema(Integer="part", Text="amd conformance corr"),
    _AIIM + "extension/}": _schema(Bag="schemas"),
}
_OTHER_PREDEFINED = {
    _ADOBE + tail + "/}"
    for tail in ("xap/1.0/rights", "xap/1.0/bj", "photoshop/1.0", "exif/1.0", "exif/1.0/aux")
} | {_ADOBE + "camera-raw-settings/1.0/}", _ADOBE + "xmp/1.0/DynamicMedia/}"}
_PATTERNS = {
    "Integer": r"[-+]?\d+",
    "Real": r"[-+]?(\d+\.?\d*|\.\d+)",
    "Rational": r"-?\d+/\d+",
    "Boolean": "True|False",
}
_HEADER = re.compile(rb"<\?xpacket\s[^>]{0,200}?\b(bytes|encoding)\s*=")


def claim(found: Packet | None) -> tuple[str, str] | None:
    """The part and the level that a document's packet names."""
    if found is None or (part := found.text(PDFAID + "part")) is None:
        return None
    return part.strip(), (found.text(PDFAID + "conformance") or "").strip()


class PdfAMetadata(Standard):
    """`part` is the part whose rules apply; `later` lets the file name a part after that."""

    def __init__(self, judge: Judge, part: int, later: bool) -> None:
        super().__init__(judge)
        self._part = part
        self._later = later
        self._described: dict[str, str] = {}

    def catalog(self, catalog: Dictionary) -> None:
        judge = self.judge
        stream = self.document.get(catalog, "Metadata")
        if not isinstance(stream, Stream):
            self.note(
                pdfa_rules.METADATA("the catalog has no Metadata", object=judge.number("Root"))
            )
        elif self._part == 1 and "Filter" in stream.dictionary:
            self.note(pdfa_rules.METADATA("the stream has a Filter", object=stream.ref.number))
        if judge.packet is None:
            return
        self._identification(judge.packet)
        self._described = self._packet(judge.packet)
        if self._part == 1:
            for message in packet.mismatches(judge.info, judge.packet, packet.MIRRORS):
                self.note(pdfa_rules.INFO_XMP(message, object=judge.number("Info")))

    def page(self, page: PageView) -> None:
        if page.packet is not None:
            self._packet(page.packet)

    def _identification(self, found: Packet) -> None:
        part, level = claim(found) or (None, None)
        levels = ("A", "B") if self._part == 1 else ("A", "B", "U")
        if not self._later and (part != str(self._part) or level not in levels):
            message = f"pdfaid:part is {part!r}, and pdfaid:conformance is {level!r}"
            self.note(pdfa_rules.IDENTIFICATION(message, object=found.number))
        elif (prefix := found.prefixes.get(PDFAID)) != "pdfaid":
            self.note(pdfa_rules.IDENTIFICATION(f"the prefix is {prefix!r}", object=found.number))

    def _packet(self, found: Packet) -> dict[str, str]:
        """Returns the types of the properties that extension schemas describe."""
        number = found.number
        if match := _HEADER.search(found.data):
            self.note(pdfa_rules.XMP_PACKET(f"the header has {match[1].decode()}", object=number))
        if self._part > 1 and b"\0" in found.data[:4]:
            self.note(pdfa_rules.XMP_PACKET("the packet is not UTF-8", object=number))
        described = self._described | dict(self._extensions(found))
        for name, element in found.properties.items():
            namespace, local = packet.split(name)
            kind = _PREDEFINED.get(namespace, {}).get(local) or described.get(name)
            label = f"{found.prefixes.get(namespace, '')}:{local}"
            if kind is None and namespace in _OTHER_PREDEFINED:
                self.judge.not_judged(f"the XMP schema {namespace[1:-1]}", number)
            elif kind is None:
                self.note(pdfa_rules.XMP_PROPERTY(f"no schema describes {label}", object=number))
            elif not _has_type(element, kind):
                self.note(pdfa_rules.XMP_PROPERTY(f"{label} is not of type {kind}", object=number))
        return described

    def _extensions(self, found: Packet) -> Iterator[tuple[str, str]]:
        for item in packet.items(found.properties.get(_SCHEMAS)):
            schema = self._fields(found, item, _SCHEMA, "schema namespaceURI prefix")
            for member in packet.items(packet.fields(item).get(_SCHEMA + "property")):
                told = self._fields(found, member, _PROPERTY, "name valueType category description")
                yield f"{{{schema['namespaceURI']}}}{told['name']}", told["valueType"] or "Any"

    def _fields(self, found: Packet, item: Element, namespace: str, names: str) -> dict[str, str]:
        present, values = packet.fields(item), {}
        for name in names.split():
            element = present.get(namespace + name)
            values[name] = "" if element is None else (element.text or "").strip()
            if element is None or (
                name == "category" and values[name] not in ("internal", "external")
            ):
                message = f"a description's {name} is missing or wrong"
                self.note(pdfa_rules.XMP_EXTENSION(message, object=found.number))
        return values


def _has_type(element: Element, kind: str) -> bool:
    form, text = packet.form(element), (element.text or "").strip()
    container = "Alt" if kind == "Lang Alt" else kind.split()[0].capitalize()
    if container in ("Alt", "Bag", "Seq", "Structure", "Text"):
        return form == container
    if kind == "Date":
        return packet.xmp_date(text) is not None
    return kind not in _PATTERNS or re.fullmatch(_PATTERNS[kind], text) is not None
