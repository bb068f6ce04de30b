"""Files beyond a stated limit are refused by its name, and loops end."""

import zlib

import pytest

from firmware_sim.formats.pdf import limits
from firmware_sim.formats.pdf.check import check_pdf
from firmware_sim.formats.pdf.reader import LimitExceeded, PdfRaster
from tests.support import pdf_files as files
from tests.support.caps import limit
from tests.support.pdf_files import (
    CATALOG,
    CONTENT,
    INFO,
    PAGE,
    STRIPS,
    TOP,
    TREE,
    codes,
    raster,
    swap,
)


def inflating(size):
    return raster().put(CONTENT, ("/Filter /FlateDecode", zlib.compress(b" " * size)))


def deep_tree():
    pdf = raster().edit(TREE, "4 0 R", "10 0 R")
    for number in range(10, 80):
        pdf.put(number, f"<< /Type /Pages /Kids [{number + 1} 0 R] >>")
    return pdf


def doubling():
    """Ten arrays that stand for 100 million numbers."""
    pdf = raster().edit(PAGE, "[0 0 72 72]", "10 0 R")
    for number in range(10, 20):
        pdf.put(number, f"[{f'{number + 1} 0 R ' * 10}]")
    return pdf


def revisions():
    pdf = raster()
    file = bytes(pdf)
    for _ in range(limits.MAX_REVISIONS):
        file = pdf.updated({INFO: "<< >>"}, file)
    return file


BEYOND = [
    ("MAX_NESTING", lambda: raster().add(PAGE, "/A " + "[" * 100_000)),
    ("MAX_NESTING", lambda: raster().data(CONTENT, b"q " * 65)),
    ("MAX_NESTING", deep_tree),
    ("MAX_OBJECTS", lambda: swap(raster(), b"xref\n0 10", b"xref\n0 2000000000")),
    ("MAX_OBJECT_BYTES", lambda: raster().add(PAGE, f"/A ({'x' * limits.MAX_OBJECT_BYTES})")),
    ("MAX_REVISIONS", revisions),
    ("MAX_STREAM_BYTES", lambda: inflating(limits.MAX_STREAM_BYTES + 1)),
    ("MAX_EXPANSION", lambda: inflating(limits.MAX_STREAM_BYTES)),
    ("MAX_EXPANSION", doubling),
    ("MAX_IMAGE_SIDE", lambda: raster().edit(STRIPS, "Width 16", "Width 1000001")),
    ("MAX_IMAGE_BYTES", lambda: raster().edit(STRIPS, "16 /Height 8", "40000 /Height 40000")),
]


@limit(
    "MAX_NESTING",
    "MAX_OBJECTS",
    "MAX_OBJECT_BYTES",
    "MAX_REVISIONS",
    "MAX_STREAM_BYTES",
    "MAX_EXPANSION",
    "MAX_IMAGE_SIDE",
    "MAX_IMAGE_BYTES",
)
@pytest.mark.parametrize(("name", "make"), BEYOND, ids=[name for name, _ in BEYOND])
def test_the_checker_and_the_reader_name_the_limit(name, make):
    file, words = bytes(make()), rf"the limit is {getattr(limits, name):,} ({name})"
    [finding] = (f for f in check_pdf(file).findings if f.code == "pdf.limit")
    assert words in finding.message
    with pytest.raises(LimitExceeded, match=name):
        PdfRaster(file).pages[0].pixels()


@limit("MAX_PAGES", "MAX_SIGNATURES")
def test_pages_and_signatures_are_counted(monkeypatch):
    pdf = files.with_field(raster())
    for number in range(12, 12 + limits.MAX_SIGNATURES):
        pdf.put(number, "<< /Type /Sig >>")
    assert "(MAX_SIGNATURES)" in check_pdf(bytes(pdf)).findings[-1].message
    monkeypatch.setattr(limits, "MAX_PAGES", 0)
    assert "(MAX_PAGES)" in check_pdf(bytes(raster())).findings[-1].message


def own_predecessor(key):
    offset = bytes(raster()).index(b"xref")
    return raster().edit(0, "/Root", f"/{key} {offset} /Root")


def ring(pdf):
    return pdf.put(10, "11 0 R").put(11, "10 0 R")


@pytest.mark.parametrize(
    ("make", "code"),
    [
        (lambda: ring(raster().edit(CATALOG, "2 0 R", "10 0 R")), "pdf.catalog"),
        (lambda: ring(raster().edit(PAGE, "5 0 R", "10 0 R")), "pdfraster.contents"),
        (lambda: ring(raster().add(TOP, "/Length 10 0 R")), "pdf.stream-length"),
        (lambda: raster().edit(TREE, "[4 0 R]", "[2 0 R]"), "pdf.page-tree"),
        (lambda: raster().edit(PAGE, "[0 0 72 72]", "10 0 R").put(10, "[10 0 R]"), "pdf.page"),
        (lambda: raster().edit(STRIPS, files.CAL_GRAY, "[/ICCBased 6 0 R]"), "pdf.image"),
        (lambda: own_predecessor("Prev"), "pdf.xref"),
        (lambda: own_predecessor("XRefStm"), "pdf.xref"),
    ],
)
def test_a_loop_ends_with_a_finding(make, code):
    assert code in codes(make())


def test_object_streams_that_each_need_the_next_end_with_a_finding():
    file, table = b"%PDF-1.5\n", bytes(5)
    for inner in range(1, 140, 2):
        table += b"\2" + (inner + 1).to_bytes(4) + b"\1" + len(file).to_bytes(4)
        entries = b"/Type /ObjStm /N 1 /First 6 /DecodeParms [[[[[[[%d 0 R]]]]]]]" % (inner + 2)
        file += b"%d 0 obj\n<< %b /Length 10 >>\n" % (inner + 1, entries)
        file += b"stream\n%3d 0 <<>>\nendstream\nendobj\n" % inner
    entries = b"/Type /XRef /W [1 4 0] /Size 141 /Root 1 0 R /Length %d" % len(table)
    ending = b"141 0 obj\n<< %b >>\nstream\n%b\nendstream\nendobj\n" % (entries, table)
    assert "pdf.syntax" in codes(file + ending + b"startxref\n%d\n%%%%EOF\n" % len(file))
