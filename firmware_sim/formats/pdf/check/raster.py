"""PDF/raster 1.0 and ISO 23504-1: the file, its metadata and its pages. Strips have their own."""

import re

from firmware_sim.formats.pdf import filters
from firmware_sim.formats.pdf.check import packet, raster_rules, raster_updates
from firmware_sim.formats.pdf.check.judge import PageView, Standard, number_of
from firmware_sim.formats.pdf.check.ranges import ISO_32000
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Ref,
    Stream,
    Value,
    dictionary_of,
    is_number,
    numbers,
    references,
    show,
    show_keys,
)
from firmware_sim.formats.pdf.pages import Node
from firmware_sim.formats.pdf.xref import AtOffset

_CATALOG_KEYS = {"Type", "Pages", "Version", "ViewerPreferences", "PageLayout", "PageMode"} | {
    "AcroForm",
    "Metadata",
}
_INFO_KEYS = ("Creator", "Producer", "CreationDate", "ModDate")
_NODE_KEYS = {"Type", "Parent", "Kids", "Count"}
_PAGE_KEYS = {"Type", "Parent", "Resources", "MediaBox"} | {
    "Contents",
    "Rotate",
    "Metadata",
    "Annots",
    "PZ",
}
_OPERATORS = {"q", "Q", "cm", "Do"}
_LINE_BEFORE = re.compile(rb"[\r\n]%PDF-raster-([^\r\n]*)(?:\r\n|\r|\n)\Z")
_SECRET_BYTES = {"O": 48, "U": 48, "OE": 32, "UE": 32, "Perms": 16}


class Raster(Standard):
    def envelope(self) -> None:
        self._identification()
        header = self.judge.header_line
        if self.document.encrypted:
            if header != "%PDF-2.0":
                self.note(raster_rules.ENCRYPTED_HEADER(f"the header is {header}", offset=0))
            self._encryption()
        elif not re.fullmatch(r"%PDF-1\.[4-7]", header):
            self.note(raster_rules.HEADER(f"the header is {header}", offset=0))
        self._references(self.document.trailer, None)

    def _identification(self) -> None:
        tail = self.judge.tail
        match = _LINE_BEFORE.search(tail[: max(tail.rfind(b"startxref"), 0)])
        if match is None:
            where = "is in the wrong place" if b"%PDF-raster-" in tail else "is missing"
            self.note(raster_rules.IDENTIFICATION(f"the line %PDF-raster-1.0 {where}"))
        elif match[1] != b"1.0":
            self.note(raster_rules.VERSION(f"the version is {match[1][:20].decode('latin-1')!r}"))

    def _encryption(self) -> None:
        encrypt = dictionary_of(self.document.expand(self.document.trailer["Encrypt"]))
        crypt_filters = dictionary_of(encrypt.get("CF"))
        found: dict[str, tuple[Value, Value]] = {
            "Filter": (encrypt.get("Filter"), "Standard"),
            "V": (encrypt.get("V"), 5),
            "R": (encrypt.get("R"), 6),
            "Length": (encrypt.get("Length", 256), 256),
        }
        for key in ("StmF", "StrF"):
            chosen = dictionary_of(crypt_filters.get(str(encrypt.get(key))))
            found[f"the CFM of {key}"] = (chosen.get("CFM"), "AESV3")
        wrong = [
            f"{k} is {show(v)}, not {show(want)}" for k, (v, want) in found.items() if v != want
        ]
        for key, size in _SECRET_BYTES.items() if not wrong else ():
            # Acrobat pads O and U with zeros.
            if not isinstance(value := encrypt.get(key), bytes) or (
                len(value) < size or any(value[size:])
            ):
                wrong.append(f"{key} is not a string of {size} bytes")
        if not wrong and self.document.decryptor and not self.document.decryptor.perms_agree:
            wrong.append("Perms does not decrypt to P and EncryptMetadata")
        if wrong:
            number = self.judge.number("Encrypt")
            self.note(raster_rules.ENCRYPTION("; ".join(wrong), object=number))

    def catalog(self, catalog: Dictionary) -> None:
        judge = self.judge
        if extra := catalog.keys() - _CATALOG_KEYS:
            message = f"the catalog has {show_keys(extra)}"
            self.note(raster_rules.CATALOG_KEY(message, object=judge.number("Root")))
        if extra := judge.info.keys() - set(_INFO_KEYS):
            message = f"the information dictionary has {show_keys(extra)}"
            self.note(raster_rules.INFO_KEY(message, object=judge.number("Info")))
        if judge.packet is not None:
            self._namespaces(judge.packet)
            for message in packet.mismatches(judge.info, judge.packet, _INFO_KEYS):
                self.note(raster_rules.INFO_XMP(message, object=judge.number("Info")))

    def _namespaces(self, found: packet.Packet) -> None:
        for name in found.properties:
            namespace, local = packet.split(name)
            if not re.match(r"\{[A-Za-z][-+.\w]*://[^/}]", namespace):
                message = f"the property {local} has the namespace {namespace[1:-1]!r}"
                self.note(raster_rules.XMP_NAMESPACE(message, object=found.number))
        for name in found.repeated:
            self.note(raster_rules.XMP_NAMESPACE(f"{name} is given twice", object=found.number))

    def node(self, node: Node) -> None:
        if "Rotate" in node.dictionary:
            self.note(raster_rules.TREE_ROTATE("the node has /Rotate", object=node.number))
        if extra := node.dictionary.keys() - _NODE_KEYS - {"Rotate"}:
            self.note(raster_rules.TREE_KEY(f"the node has {show_keys(extra)}", object=node.number))

    def page(self, page: PageView) -> None:
        document, entries = self.document, page.node.dictionary
        if extra := entries.keys() - _PAGE_KEYS:
            self.note(raster_rules.PAGE_KEY(f"the page has {show_keys(extra)}"))
        box = document.expand(entries.get("MediaBox"))
        if (corners := numbers(box, 4)) is None or any(corners[:2]) or min(corners[2:]) <= 0:
            self.note(raster_rules.MEDIA_BOX(f"the page's own MediaBox is {show(box)}"))
        if "Resources" not in entries or not page.listed:
            what = "lists no XObject" if "Resources" in entries else "has no Resources of its own"
            self.note(raster_rules.RESOURCES(f"the page {what}"))
        if not isinstance(contents := document.get(entries, "Contents"), Stream):
            self.note(raster_rules.CONTENTS(f"Contents is {show(contents)}"))
        number = number_of(entries.get("Contents"))
        if extra := page.operators - _OPERATORS:
            used = " ".join(operator[:20] for operator in sorted(extra)[:12])
            self.note(raster_rules.OPERATOR(f"the content uses {used}", object=number))
        if page.read and contents is not None and not page.called:
            self.note(raster_rules.EMPTY_PAGE("the content has no Do", object=number))
        self._page_metadata(page)
        annotations = document.get(entries, "Annots")
        for link in annotations if isinstance(annotations, list) else ():
            self._annotation(link)
        for message in ISO_32000.page_breaches(page):
            self.note(raster_rules.VALUE_RANGE(message))
        # The annex speaks of percent, and PZ is a factor.
        if is_number(zoom := document.get(entries, "PZ")) and not 0.08 <= zoom <= 64:
            self.note(raster_rules.VALUE_RANGE(f"PZ is {show(zoom)}, outside 8% to 6400%"))

    def _page_metadata(self, page: PageView) -> None:
        if (found := page.packet) is None:
            return
        self._namespaces(found)
        whole = self.judge.packet
        if not found.properties or (whole is not None and whole.number == found.number):
            what = "is the document's" if found.properties else "has no property"
            self.note(raster_rules.PAGE_METADATA(f"the page's XMP {what}", object=found.number))

    def _annotation(self, link: Value) -> None:
        document, number = self.document, number_of(link)
        if not raster_updates.is_signature_widget(document, link):
            kinds = (show(document.get(link, key)) for key in ("Subtype", "FT"))
            message = "the annotation's Subtype is {}, and its FT is {}".format(*kinds)
            self.note(raster_rules.ANNOTATION(message, object=number))
            return
        rect = document.expand(document.get(link, "Rect"))
        if (corners := numbers(rect, 4)) is None or corners[:2] != corners[2:]:
            self.note(raster_rules.ANNOTATION_VISIBLE(f"Rect is {show(rect)}", object=number))

    def indirect(self, found: Indirect) -> None:
        number = found.ref.number
        self._references(found.value, number)
        for message in ISO_32000.breaches(found.value):
            self.note(raster_rules.VALUE_RANGE(message, object=number))
        if not isinstance(stream := found.value, Stream):
            return
        if self.document.get(stream, "Type") == "ObjStm":
            self.note(raster_rules.OBJECT_STREAM("the stream's Type is /ObjStm", object=number))
        allowed = {filters.FLATE}
        if self.document.encrypted:
            allowed.add(filters.CRYPT)
        if self.document.get(stream, "Subtype") == "Image":
            allowed |= {filters.CCITT, filters.DCT}
        if extra := {step.name for step in self.document.filters(stream)} - allowed:
            self.note(raster_rules.FILTER(f"the stream has {show_keys(extra)}", object=number))

    def _references(self, value: Value, number: int | None) -> None:
        for ref in references(value):
            if ref.generation:
                self.note(raster_rules.GENERATION(f"it refers to {show(ref)}", object=number))
            if not self._exists(ref):
                message = f"{show(ref)} refers to an object that is not in the file"
                self.note(raster_rules.DANGLING_REFERENCE(message, object=number))

    def _exists(self, ref: Ref) -> bool:
        entry = self.document.entries.get(ref.number)
        generation = entry.generation if isinstance(entry, AtOffset) else 0
        return entry is not None and generation == ref.generation

    def finish(self) -> None:
        for finding in raster_updates.faults(self.document):
            self.note(finding)
