"""For each finding code, files that break that rule and no other."""

import json
import os
import zlib
from pathlib import Path

import pytest

from firmware_sim.findings import Rule
from firmware_sim.formats.pdf import rules
from firmware_sim.formats.pdf.check import check_pdf, pdfa_rules, raster_rules
from firmware_sim.formats.pdf.consumer import rules as pdfis_rules
from tests.support import outside
from tests.support import pdf_files as files
from tests.support import pdf_is_files as fis
from tests.support.pdf_files import (
    BOTTOM,
    CAL_GRAY,
    CATALOG,
    CONTENT,
    INFO,
    METADATA,
    PAGE,
    PROFILE,
    STRIPS,
    TOP,
    TREE,
    WIDGET,
    archive,
    codes,
    encrypted,
    raster,
    sign,
    swap,
    with_field,
    with_property,
    xmp,
)
from tests.support.pdf_is_files import streamable

BOX = "/MediaBox [0 0 72 72]"
GRAY_JPEG = files.jpeg(files.samples("gray8")[:8])
SCHEMA = (
    '<pdfaExtension:schemas><rdf:Bag><rdf:li rdf:parseType="Resource">'
    "<pdfaSchema:schema>Own</pdfaSchema:schema><pdfaSchema:prefix>own</pdfaSchema:prefix>"
    "<pdfaSchema:namespaceURI>http://example.org/ns/</pdfaSchema:namespaceURI>"
    '<pdfaSchema:property><rdf:Seq><rdf:li pdfaProperty:name="n" pdfaProperty:valueType="Integer"'
    ' pdfaProperty:category="internal" pdfaProperty:description="N"/></rdf:Seq>'
    "</pdfaSchema:property></rdf:li></rdf:Bag></pdfaExtension:schemas><own:n>1</own:n>"
)


def deflated(pdf, *numbers):
    for number in numbers:
        pdf.data(number, zlib.compress(pdf.objects[number][1])).add(number, "/Filter /FlateDecode")
    return pdf


def hexed(pdf, number):
    data = pdf.objects[number][1].hex().encode() + b">"
    return pdf.data(number, data).add(number, "/Filter /ASCIIHexDecode")


def annotated(pdf, annotation):
    return pdf.add(PAGE, "/Annots [10 0 R]").put(10, annotation)


def with_widget(part=1):
    form = "/Type /XObject /Subtype /Form /BBox [0 0 0 0]", b""
    return annotated(archive(part), WIDGET).add(10, "/AP << /N 11 0 R >>").put(11, form)


def with_intent(pdf, profile="/DestOutputProfile 9 0 R"):
    return pdf.add(CATALOG, f"/OutputIntents [<< /Type /OutputIntent /S /GTS_PDFA1 {profile} >>]")


def two_pages():
    pdf = raster().edit(TREE, "[4 0 R] /Count 1", "[4 0 R 10 0 R] /Count 2")
    pdf.put(10, pdf.objects[PAGE].replace("6 0 R", "11 0 R").replace("7 0 R", "12 0 R"))
    return pdf.put(11, pdf.objects[TOP]).put(12, pdf.objects[BOTTOM])


def second_generation():
    file = bytes(raster().edit(0, "/Info 3 0 R", "/Info 3 1 R"))
    entry = b"%010d 0000" % file.index(b"3 0 obj")
    return swap(swap(file, entry + b"0", entry + b"1"), b"3 0 obj", b"3 1 obj")


def object_streams():
    import pikepdf

    return files.by_qpdf(raster(), object_stream_mode=pikepdf.ObjectStreamMode.generate)


def inherited_resources(pdf):
    page, _, resources = pdf.objects[PAGE].partition("/Resources")
    return pdf.put(PAGE, f"{page}>>").add(TREE, f"/Resources{resources[:-2]}")


def indirect_length(pdf, number, after):
    length = str(len(pdf.objects[number][1]))
    return pdf.add(number, "/Length 17 0 R").put(17, length, after=after)


def archived_jbig2():
    strip = files.image(16, 8, CAL_GRAY, 1, files.jbig2(files.ink(8, 16)), "/Filter /JBIG2Decode")
    return archive().put(TOP, strip)


def masked(more=""):
    return archive().add(TOP, "/Mask 10 0 R").put(10, files.image(16, 8, None, 1, bytes(16), more))


def with_password(password, make):
    return lambda: (make(), password)


# Each row: the code, and what makes the file.
BROKEN = [
    ("pdf.header", lambda: raster().set(header="junk\n%PDF-1.4\n")),
    ("pdf.syntax", lambda: raster().add(PAGE, BOX)),
    ("pdf.syntax", lambda: raster().put(10, "<< /A ] >>")),
    ("pdf.stream-length", lambda: raster().add(TOP, "/Length 100")),
    ("pdf.stream-data", lambda: raster().add(CONTENT, "/Filter /FlateDecode")),
    ("pdf.xref", lambda: swap(raster(), b"0000000015 00000 n", b"0000000016 00000 n")),
    ("pdf.xref", lambda: swap(raster(), b" n \n", b" n\n")),
    ("pdf.trailer", lambda: swap(raster(), b"%%EOF", b"")),
    ("pdf.trailer", lambda: raster().edit(0, files.ID, "/ID [(one)]")),
    ("pdf.trailer", lambda: bytes(raster()) + b"--boundary--\r\n"),
    ("pdf.trailer", lambda: raster().updated({10: "(more)"}).rpartition(b"trailer")[0]),
    ("pdf.trailer", lambda: bytes(archive()) + b"more\n%%EOF\n"),
    ("pdf.trailer-size", lambda: swap(raster(), b"/Size 10", b"/Size 9")),
    ("pdf.catalog", lambda: raster().edit(CATALOG, "/Type /Catalog", "")),
    ("pdf.catalog", lambda: raster().add(CATALOG, "/PageMode /Sideways")),
    ("pdf.page-tree", lambda: raster().edit(TREE, "/Count 1", "/Count 2")),
    ("pdf.page-tree", lambda: raster().edit(TREE, "[4 0 R]", "[4 0 R 2 0 R]")),
    ("pdf.page", lambda: raster().add(PAGE, "/Rotate 45")),
    ("pdf.content", lambda: raster().edit(CONTENT, "/strip1 Do Q", "/strip1 Do")),
    ("pdf.image", lambda: raster().edit(TOP, "/Width 16", "")),
    ("pdf.image", lambda: archive().add(TOP, "/Mask 7 0 R")),
    ("pdf.image", lambda: archive().add(TOP, "/Mask [0]")),
    ("pdf.image-data", lambda: raster().data(TOP, bytes(127))),
    ("pdf.image-data", lambda: raster().data(TOP, bytes(129))),
    ("pdf.image-data", lambda: raster("group4").data(TOP, files.group4(files.ink(7, 16)))),
    ("pdf.image-data", lambda: raster("group4").data(TOP, files.group4(files.ink(9, 16)))),
    ("pdf.image-data", lambda: raster("gray-jpeg").data(TOP, GRAY_JPEG[:-60] + b"\xff\xd9")),
    ("pdf.image-data", lambda: raster("rgb-jpeg").data(TOP, GRAY_JPEG)),
    ("pdf.colour-space", lambda: raster().edit(STRIPS, "/WhitePoint [0.9505 1 1.089]", "")),
    ("pdf.colour-space", lambda: raster("rgb24").data(PROFILE, files.gray_profile())),
    ("pdf.info", lambda: raster().edit(INFO, "D:20240102030405Z", "yesterday")),
    ("pdf.metadata", lambda: raster().edit(METADATA, "</rdf:RDF>", "")),
    ("pdf.password-required", lambda: encrypted(raster())),
    ("pdf.wrong-password", with_password("guess", lambda: encrypted(raster()))),
    ("pdf.unsupported-encryption", lambda: fis.encrypted().edit(5, "/R 3", "/R 9")),
    ("pdf.signature-invalid", lambda: swap(sign(with_field(raster())), b"/T (s)", b"/T (t)")),
    ("pdf.signature-coverage", lambda: sign(with_field(raster()), start=9)),
    ("pdf.signature-verified", lambda: sign(with_field(raster()))),
    ("pdf.not-judged", lambda: archive().put(10, "<< /Type /Font /Subtype /Type1 >>")),
    ("pdf.not-judged", lambda: archive().add(CATALOG, "/MarkInfo << /Marked true >>")),
    ("pdf.not-judged", lambda: archive().edit(METADATA, ">B<", ">A<")),
    ("pdf.not-judged", lambda: streamable(jbig2=True)),
    ("pdf.not-judged", archived_jbig2),
    ("pdf.limit", lambda: raster().put(10, "[" * 65 + "]" * 65)),
    ("pdfraster.identification", lambda: raster().set(mark="")),
    ("pdfraster.identification", lambda: raster().set(mark=files.MARK + "% later\n")),
    ("pdfraster.version", lambda: raster().set(mark="%PDF-raster-1.1\n")),
    ("pdfraster.header", lambda: raster().set(header="%PDF-1.3\n")),
    ("pdfraster.header", lambda: raster().set(header="%PDF-2.0\n")),
    ("pdfraster.filter", lambda: hexed(raster(), CONTENT)),
    ("pdfraster.encrypted-header", lambda: swap(encrypted(raster(), ""), b"PDF-2.0", b"PDF-1.7")),
    ("pdfraster.generation", second_generation),
    ("pdfraster.dangling-reference", lambda: raster().add(PAGE, "/Metadata 99 0 R")),
    ("pdfraster.object-stream", object_streams),
    ("pdfraster.catalog-key", lambda: raster().add(CATALOG, "/Lang (en)")),
    ("pdfraster.page-metadata", lambda: raster().add(PAGE, "/Metadata 8 0 R")),
    ("pdfraster.page-metadata", lambda: raster().add(PAGE, "/Metadata 10 0 R").put(10, xmp(""))),
    ("pdfraster.xmp-namespace", lambda: with_property(raster(), '<a:b xmlns:a="mine">1</a:b>')),
    ("pdfraster.xmp-namespace", lambda: with_property(raster(), "<own:n>1</own:n>" * 2)),
    ("pdfraster.info-key", lambda: raster().add(INFO, "/Title (T)")),
    ("pdfraster.info-xmp", lambda: raster().add(INFO, "/Creator (C)")),
    ("pdfraster.info-xmp", lambda: raster().edit(INFO, "05Z", "05+01'00")),
    ("pdfraster.page-key", lambda: raster().add(PAGE, "/CropBox [0 0 72 72]")),
    ("pdfraster.tree-key", lambda: raster().add(TREE, BOX)),
    ("pdfraster.media-box", lambda: raster().edit(PAGE, "[0 0 72 72]", "[72 72 0 0]")),
    ("pdfraster.annotation", lambda: annotated(raster(), WIDGET.replace("/Sig", "/Tx"))),
    ("pdfraster.annotation-visible", lambda: annotated(raster(), WIDGET.replace("0 0]", "9 0]"))),
    ("pdfraster.resources", lambda: inherited_resources(raster())),
    ("pdfraster.strip-name", lambda: raster().edit((PAGE, CONTENT), "strip1", "strip2")),
    (
        "pdfraster.strip-name-order",
        lambda: raster().data(CONTENT, b"72 0 0 36 0 0 cm /strip0 Do 1 0 0 1 0 1 cm /strip1 Do"),
    ),
    ("pdfraster.tree-rotate", lambda: raster().add(TREE, "/Rotate 90")),
    ("pdfraster.contents", lambda: raster().edit(PAGE, "5 0 R", "[5 0 R]")),
    ("pdfraster.contents", lambda: raster().edit(PAGE, "/Contents 5 0 R", "")),
    ("pdfraster.empty-page", lambda: raster().data(CONTENT, b"q Q")),
    ("pdfraster.operator", lambda: raster().edit(CONTENT, "Q q", "Q /Perceptual ri q")),
    ("pdfraster.page-not-filled", lambda: raster().edit(PAGE, "72 72]", "72 73]")),
    ("pdfraster.page-not-filled", lambda: raster().edit(CONTENT, "0 0 cm", "0 0.5 cm")),
    ("pdfraster.page-not-filled", lambda: raster().edit(CONTENT, "36 0 0 cm", "-36 0 36 cm")),
    ("pdfraster.page-not-filled", lambda: raster().edit(CONTENT, "/strip1 Do", "")),
    ("pdfraster.strip-key", lambda: raster().add(TOP, "/Interpolate true")),
    ("pdfraster.strip-key", lambda: raster().add(TOP, "/Decode [1 0]")),
    (
        "pdfraster.strip-type",
        lambda: raster().edit(STRIPS, "16 /Height 8 /BitsPerComponent 8", FOUR_BITS),
    ),
    ("pdfraster.strips-differ", lambda: raster().put(TOP, raster("gray16").objects[TOP])),
    ("pdfraster.strips-differ", lambda: raster().edit(TOP, "Width 16", "Width 1").data(TOP, EIGHT)),
    (
        "pdfraster.strip-resolution",
        lambda: raster().edit(CONTENT, "36 0 36", "30 0 42").edit(CONTENT, "36 0 0", "42 0 0"),
    ),
    ("pdfraster.strip-intent", lambda: raster().add(TOP, "/Intent /Perceptual")),
    ("pdfraster.strip-file-order", lambda: raster().move(TOP, after=BOTTOM)),
    ("pdfraster.page-file-order", lambda: two_pages().move(BOTTOM, after=11)),
    (
        "pdfraster.bitonal-colour",
        lambda: raster("bw1").edit(STRIPS, "/DeviceGray", "[/Indexed /DeviceGray 1 <00ff>]"),
    ),
    (
        "pdfraster.bitonal-gamma",
        lambda: raster("bw1").edit(STRIPS, "/DeviceGray", CAL_GRAY.replace("2.2", "1")),
    ),
    ("pdfraster.bitonal-polarity", lambda: raster("bw1").add(TOP, "/Decode [1 0]")),
    ("pdfraster.bitonal-polarity", lambda: raster("group4").edit(TOP, "/K", "/BlackIs1 true /K")),
    ("pdfraster.bitonal-filter", lambda: deflated(raster("bw1"), TOP)),
    ("pdfraster.bitonal-filter", lambda: raster("group4").edit(TOP, "/K -1", "/K -2")),
    ("pdfraster.gray-colour", lambda: raster().edit(STRIPS, CAL_GRAY, "/DeviceGray")),
    ("pdfraster.gray-gamma", lambda: raster().edit(STRIPS, "/Gamma 2.2", "")),
    ("pdfraster.gray-filter", lambda: deflated(raster(), TOP)),
    ("pdfraster.rgb-colour", lambda: raster("rgb24").edit(STRIPS, ICC, "/DeviceRGB")),
    ("pdfraster.rgb-alternate", lambda: raster("rgb24").add(PROFILE, "/Alternate /DeviceGray")),
    ("pdfraster.rgb-filter", lambda: deflated(raster("rgb48"), TOP)),
    ("pdfraster.incremental-update", lambda: raster().updated({10: "(more)"})),
    ("pdfraster.encryption", lambda: encrypted(raster(), "", R=4)),
    ("pdfraster.encryption", lambda: swap(encrypted(raster(), ""), b"/P -1028", b"/P -1032")),
    ("pdfraster.value-range", lambda: raster().put(10, "2147483648")),
    ("pdfa.header", lambda: archive().set(header="%PDF-1.4\n")),
    ("pdfa.file-id", lambda: archive().edit(0, files.ID, "")),
    ("pdfa.encrypted", lambda: encrypted(archive(), "", "1.4", R=3, aes=False, metadata=False)),
    ("pdfa.trailing-data", lambda: bytes(archive()) + b"\n"),
    ("pdfa.xref", lambda: swap(archive(), b"xref\n0 10", b"xref\n0  10")),
    ("pdfa.xref", lambda: swap(archive(), b"xref\n0 10", b"xref\n\n0 10")),
    ("pdfa.hex-string", lambda: archive().put(10, "<abc>")),
    ("pdfa.hex-string", lambda: archive().edit(0, "[<00", "[<0")),
    ("pdfa.stream", lambda: archive().add(CONTENT, "/F (elsewhere)")),
    ("pdfa.stream", lambda: swap(archive(), b"\nendstream\n", b"endstream\n\n")),
    ("pdfa.object-layout", lambda: swap(archive(), b"3 0 obj\n", b"3 0 obj ")),
    ("pdfa.filter", lambda: archive().put(10, ("/Filter /LZWDecode", b"\x80\x40\x40"))),
    ("pdfa.limit", lambda: archive().put(10, "32768.5")),
    ("pdfa.limit", lambda: archive(2).edit(PAGE, "72 72]", "72 14401]")),
    ("pdfa.optional-content", lambda: archive().add(CATALOG, "/OCProperties << >>")),
    ("pdfa.output-intent", lambda: with_intent(archive()).edit(PROFILE, "mntr", "scnr")),
    ("pdfa.device-colour", lambda: with_intent(archive(1, "bw1"), "")),
    ("pdfa.icc-profile", lambda: archive(1, "rgb24").data(PROFILE, files.srgb(4))),
    ("pdfa.device-colour", lambda: archive(1, "bw1")),
    ("pdfa.image-key", lambda: archive().add(TOP, "/Interpolate true")),
    ("pdfa.image-key", lambda: masked("/Interpolate true")),
    ("pdfa.image-depth", lambda: archive(1, "gray16")),
    ("pdfa.rendering-intent", lambda: archive().add(TOP, "/Intent /Vivid")),
    ("pdfa.operator", lambda: archive().edit(CONTENT, "Q q", "Q BX own EX q")),
    ("pdfa.inherited-resources", lambda: inherited_resources(archive(2))),
    ("pdfa.transparency", lambda: archive().add(TOP, "/SMask 7 0 R")),
    ("pdfa.transparency", lambda: archive().add(PAGE, "/Group << /S /Transparency >>")),
    ("pdfa.annotation", lambda: with_widget().edit(10, "/F 132", "/F 6")),
    ("pdfa.action", lambda: archive().add(CATALOG, "/AA << >>")),
    ("pdfa.form", lambda: archive().add(CATALOG, "/AcroForm << /NeedAppearances true >>")),
    ("pdfa.form", lambda: annotated(archive(), WIDGET)),
    ("pdfa.metadata", lambda: deflated(archive(), METADATA)),
    ("pdfa.info-xmp", lambda: archive().add(INFO, "/Title (T)")),
    ("pdfa.xmp-packet", lambda: archive().edit(METADATA, 'begin=""', 'begin="" bytes="9"')),
    ("pdfa.xmp-extension", lambda: with_property(archive(), SCHEMA.replace("internal", "mine"))),
    ("pdfa.xmp-property", lambda: with_property(archive(), "<own:n>1</own:n>")),
    ("pdfa.xmp-property", lambda: with_property(archive(), SCHEMA.replace(">1<", ">one<"))),
    ("pdfa.xmp-property", lambda: with_property(archive(), "<dc:title>plain</dc:title>")),
    ("pdfa.identification", lambda: archive().edit(METADATA, ">B<", ">Z<")),
    ("pdfis.prohibited-object", lambda: streamable().add(fis.CATALOG, "/Names << >>")),
    ("pdfis.filter", lambda: deflated(streamable(), fis.CONTENT)),
    (
        "pdfis.filter",
        lambda: streamable().edit(fis.TEXT, files.fax(300), "").data(fis.TEXT, bytes(38 * 150)),
    ),
    ("pdfis.layout", lambda: streamable().move(fis.INFO, after=fis.TREE)),
    ("pdfis.identification", lambda: streamable().edit(fis.FIRST, "[1 0]", "[2 0]")),
    ("pdfis.trailer-mismatch", lambda: streamable().edit(0, "[<00", "[<ff")),
    ("pdfis.ccitt", lambda: streamable().edit(fis.TEXT, "/K -1", "/K -2")),
    (
        "pdfis.jpeg",
        lambda: streamable().data(fis.BACK, files.jpeg(fis.wash(0, 0, 0), progressive=True)),
    ),
    ("pdfis.trailer", lambda: streamable().edit(0, "/Info 2 0 R", "")),
    ("pdfis.encryption", lambda: fis.encrypted("").add(5, "/Recipients []")),
    ("pdfis.public-key-encryption", fis.public_key),
    ("pdfis.inherited", lambda: streamable().edit(fis.PAGE, BOX, "").add(fis.TREE, BOX)),
    ("pdfis.page-key", lambda: streamable().add(fis.PAGE, "/CropBox [0 0 72 72]")),
    ("pdfis.page-width", lambda: streamable().edit(fis.PAGE, "72 72]", "612 792]")),
    ("pdfis.next-page", lambda: streamable().set(free=[])),
    ("pdfis.next-page", lambda: streamable().edit(fis.TREE, "10 0 R 20 0 R", "20 0 R 10 0 R")),
    ("pdfis.indirect-length", lambda: indirect_length(streamable(), fis.CONTENT, fis.CONTENT)),
    ("pdfis.resource-name", lambda: streamable().edit(fis.RESOURCES, "/Cs3", "/Cs1x3")),
    ("pdfis.image-order", lambda: streamable().move(fis.BACK, after=fis.FRONT)),
    ("pdfis.operator", lambda: streamable().edit(fis.CONTENT, "/Im15 Do", "/Im15 Do 0 g")),
    (
        "pdfis.matrix",
        lambda: streamable().edit(fis.CONTENT_2, fis.LOWER, "72 0 0 -36 0 36 cm"),
    ),
    ("pdfis.matrix", lambda: streamable().edit(fis.CONTENT_2, "36 0 0 cm", f"36 {10**19} 0 cm")),
    ("pdfis.marked-content", lambda: streamable().edit(fis.CONTENT, "/Fis_band <<", "/Own <<")),
    (
        "pdfis.band-order",
        lambda: streamable().edit(fis.CONTENT, "/Im15 Do", "/Im15 Do " + LAST_BAND),
    ),
    ("pdfis.band-extent", lambda: streamable().edit(fis.CONTENT, "[36]", "[40]")),
    ("pdfis.resource-key", lambda: streamable().add(fis.RESOURCES, "/ProcSet [/PDF]")),
    ("pdfis.resource-missing", lambda: streamable().edit(fis.RESOURCES, GRAY_SPACE, "")),
    ("pdfis.resources-last", lambda: streamable().move(fis.RESOURCES, after=fis.CONTENT)),
    ("pdfis.icc", lambda: streamable().add(fis.RGB, "/Alternate /DeviceRGB")),
    ("pdfis.colour-space", lambda: streamable().edit(fis.TEXT, "[/ICCBased 4 0 R]", "/DeviceGray")),
    ("pdfis.image-key", lambda: streamable().edit(fis.TEXT, "/Interpolate true", "")),
    ("pdfis.image-key", lambda: streamable().edit(fis.TEXT, "/Interpolate true", "/Interpolate 1")),
    ("pdfis.image-length", lambda: indirect_length(streamable(), fis.BACK, fis.MASK)),
    ("pdfis.mask-order", lambda: streamable().move(fis.MASK, after=fis.FRONT)),
    ("pdfis.signature-form", lambda: fis.signed().edit(32, "/SigFlags 3", "/SigFlags 1")),
    ("pdfis.signature-ignored", fis.signed),
    ("pdfis.cache-limit", lambda: fis.swollen(streamable(), fis.BACK, 4_300_000)),
    ("pdfis.discarded-object", lambda: streamable().edit(fis.LOGO, "/Fis_Cache true", "")),
    (
        "pdfis.discarded-object",
        lambda: streamable().edit(fis.CONTENT_2, "/Im22 Do", "/Im22 Do /Im15 Do"),
    ),
    ("pdfis.header", lambda: streamable().set(header="%PDF-1.5\n")),
    ("pdfis.first-object", lambda: streamable().move(fis.FIRST, after=fis.INFO)),
    ("pdfis.encryption-order", lambda: fis.encrypted("").move(5, after=fis.INFO)),
    ("pdfis.signature-order", lambda: fis.signed().move(fis.TREE, after=34)),
    ("pdfis.forward-reference", lambda: streamable().put(5, "(stray)", after=fis.INFO)),
    (
        "pdfis.late-object",
        lambda: streamable().add(fis.PAGE, "/Metadata 32 0 R").put(32, xmp("")),
    ),
    ("pdfis.line-start", lambda: swap(streamable(), b">>\nendobj", b">> endobj")),
    ("pdfis.linearized", lambda: streamable().put(5, "<< /Linearized 1 >>", after=fis.FIRST)),
    ("pdfis.incremental-update", lambda: streamable().updated({fis.INFO: "<< /Title (T) >>"})),
    ("pdfis.resolution", lambda: streamable().edit(fis.CONTENT_2, fis.LOWER, "72 0 0 37 0 0 cm")),
    ("pdfis.resolution", lambda: streamable().edit(fis.CONTENT_2, fis.LOWER, "17 0 0 36 0 0 cm")),
]
FOUR_BITS, EIGHT, ICC = "32 /Height 8 /BitsPerComponent 4", bytes(8), "[/ICCBased 9 0 R]"
GRAY_SPACE, LAST_BAND = "/Cs4 [/ICCBased 4 0 R]", fis.BAND.replace("36", "0")

# What such a file cannot help having as well.
COMPANIONS = {
    "pdf.signature-coverage": {"pdf.signature-verified"},
    "pdfraster.resources": {"pdfraster.tree-key"},
    "pdfis.public-key-encryption": {"pdf.unsupported-encryption"},
    "pdfis.signature-form": {"pdfis.signature-ignored"},
    "pdfis.signature-order": {"pdfis.signature-ignored"},
}
# Only the reader and the printer give these: see test_reader.py and test_pdf_is.py.
ELSEWHERE = {"pdf.not-raster", "pdfis.cache-overflow"}

SOUND = {
    **{
        kind: lambda kind=kind: raster(kind)
        for kind in ("bw1", "group4", "gray8", "gray16", "gray-jpeg", "rgb24", "rgb48", "rgb-jpeg")
    },
    "two pages": two_pages,
    "white space at the end": lambda: bytes(raster()) + b"\r\n\0",
    "flate elsewhere": lambda: deflated(raster("rgb24"), CONTENT, METADATA, PROFILE),
    "null filter": lambda: raster().add(TOP, "/Filter null"),
    "plain decode": lambda: raster("bw1").add(TOP, "/Decode [0.0 1.0]"),
    "page entries": lambda: (
        raster().add(PAGE, "/Rotate -90 /PZ 1 /Metadata 10 0 R").put(10, xmp("<own:n>1</own:n>"))
    ),
    "indirect length": lambda: indirect_length(raster(), TOP, TOP),
    "aes-256": lambda: encrypted(raster(), ""),
    "aes-256, clear metadata": lambda: encrypted(raster(), "", metadata=False),
    "linearized": lambda: files.by_qpdf(raster(), linearize=True),
    "1b": archive,
    "1b and raster": lambda: archive().set(mark=files.MARK),
    "1b with intent": lambda: with_intent(archive(1, "bw1")),
    "1b with schema": lambda: with_property(archive(), SCHEMA),
    "1b with widget": with_widget,
    "1b with mask": masked,
    "2b": lambda: deflated(archive(2, "rgb48").data(PROFILE, files.srgb(4)), METADATA),
    "is": streamable,
    "is, other spellings": lambda: (
        streamable().edit(fis.FIRST, "Fis_Version", "Fis_PDFis").edit(fis.CONTENT, "band", "bband")
    ),
    "is, named colour": lambda: streamable().edit(fis.BACK, "[/ICCBased 3 0 R]", "/Cs3"),
    "is, indirect length": lambda: indirect_length(streamable(), fis.BACK, fis.BACK),
    "is, encrypted": lambda: fis.encrypted(""),
    "is, large last image": lambda: fis.swollen(streamable(), fis.FRONT, 4_300_000),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_conforming_file_has_no_finding(name):
    assert check_pdf(bytes(SOUND[name]())).findings == []


@pytest.mark.parametrize(("code", "make"), BROKEN, ids=[code for code, _ in BROKEN])
def test_a_file_that_breaks_one_rule_gets_that_finding(code, make):
    made = make()
    file, password = made if isinstance(made, tuple) else (made, None)
    found = check_pdf(bytes(file), password=password).findings
    assert {f.code for f in found} == {code} | COMPANIONS.get(code, set()), list(map(str, found))


def test_verapdf_gives_the_same_verdicts_and_clauses_for_pdf_a(tmp_path):
    """Each file is judged as it is, and again with a claim of part 2."""
    makers = [make for code, make in BROKEN if code.startswith("pdfa.")]
    makers += [make for name, make in SOUND.items() if name[:2] in ("1b", "2b")]
    made = [bytes(make()) for make in makers]
    made = list(dict.fromkeys([*made, *(file.replace(b"part>1<", b"part>2<") for file in made)]))
    for index, file in enumerate(made):
        (tmp_path / f"{index}.pdf").write_bytes(file)
    quick = {**os.environ, "JAVA_OPTS": "-XX:TieredStopAtLevel=1"}
    done = outside.run("verapdf", "--format", "json", tmp_path, check=False, env=quick)
    jobs = json.loads(done.stdout)["report"]["jobs"]
    assert len(jobs) == len(made) > 70
    for job in jobs:
        [result] = job["validationResult"]
        found = check_pdf(Path(job["itemDetails"]["name"]).read_bytes()).findings
        theirs = {
            f"{rule['specification'].partition(':')[0]} §{rule['clause']}"
            for rule in result["details"]["ruleSummaries"]
        }
        if {finding.code for finding in found} != {"pdf.not-judged"}:
            assert result["compliant"] == (not found), (theirs, found)
            assert all(theirs & set(f.spec.split(", ")) for f in found), (theirs, found)


def test_every_rule_has_such_a_file():
    modules = (rules, raster_rules, pdfa_rules, pdfis_rules)
    declared = {rule.code for m in modules for rule in vars(m).values() if isinstance(rule, Rule)}
    assert {code for code, _ in BROKEN} | ELSEWHERE == declared


@pytest.mark.parametrize(
    ("make", "page", "number"),
    [
        (lambda: two_pages().data(12, b"short"), 2, 12),
        (lambda: two_pages().add(11, "/Length 3"), 2, 11),
        (lambda: two_pages().add(10, "/Dur 1"), 2, 10),
        (lambda: raster().add(INFO, "/Title (T)"), None, INFO),
        (lambda: streamable().add(fis.TEXT, "/Name /N"), 2, fis.TEXT),
    ],
)
def test_a_finding_names_its_page_and_object(make, page, number):
    [finding] = check_pdf(bytes(make())).findings
    assert (finding.page, finding.object) == (page, number)


def test_findings_beyond_twenty_of_a_code_are_counted():
    pdf = raster()
    for number in range(10, 40):
        pdf.put(number, ("/Length 1", b"abc"))
    judged = check_pdf(bytes(pdf))
    assert (len(judged.findings), judged.findings_omitted) == (20, 10)


def test_unjudged_resources_are_named_in_a_fixed_order():
    kinds = ["ExtGState", "Font", "Pattern", "Properties", "Shading"]
    listed = "".join(f"/{kind} << /A 1 >>" for kind in kinds)
    found = check_pdf(bytes(archive().edit(PAGE, "/XObject", f"{listed}/XObject"))).findings
    assert [f.message.split()[-1].lstrip("/") for f in found] == [kinds[0], "fonts", *kinds[2:]]


def test_as_overrides_what_the_file_claims():
    assert codes(raster(), "pdfa-1b") == {"pdfa.identification"}
    assert codes(archive(2), "pdfa-1b") == {"pdfa.identification"}
    assert codes(archive(), "pdf-raster") == {"pdfraster.identification"}
    assert "pdfis.first-object" in codes(raster(), "pdf-is")
