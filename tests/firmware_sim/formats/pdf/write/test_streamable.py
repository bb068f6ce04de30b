import io
import re

import numpy as np
import pikepdf
import pytest

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.write import (
    DocumentOptions,
    Flavour,
    check_page,
    max_width_px,
    open_writer,
    streamable,
)
from tests.support.pdf_output import (
    NOW,
    after_compression,
    drawn_images,
    noise,
    page_of,
    parse,
    stored_rows,
    write,
)

PDF_IS = Flavour.STREAMABLE
OPTIONS = DocumentOptions(created=NOW, flavour=PDF_IS)
PAGES = [page_of("bw1", "group4"), page_of("rgb24", "jpeg", single_strip=True)]


def objects(data):
    """Each object's number, text before any stream data, and size, in file order."""
    found = re.finditer(rb"^(\d+) 0 obj\n(.*?)\nendobj\n", data, re.DOTALL | re.MULTILINE)
    return [(int(m[1]), m[2].partition(b"stream\r\n")[0], len(m[0])) for m in found]


def role(text):
    marks = {
        b"/Fis_PDFis": "is",
        b"/Standard": "encrypt",
        b"/Producer": "info",
        b"/Fis_Cache": "profile",
        b"/Type /Page ": "page",
        b"/Image": "image",
        b"/XObject": "resources",
        b"/Catalog": "catalog",
        b"/Pages": "node",
        b"/Length": "content",
    }
    return next((name for mark, name in marks.items() if mark in text), "length")


def test_objects_come_in_the_order_of_table_3_2():
    data = write(PAGES, flavour=PDF_IS, password="a")
    assert data.startswith(b"%PDF-1.4\n")
    assert b"PDF-raster" not in data
    assert " ".join(role(text) for _, text, _ in objects(data)) == (
        "is encrypt info profile profile page content image image image resources"
        " page content image length resources catalog node"
    )


def test_every_object_is_announced_before_it_appears():
    data = write(PAGES * 7, flavour=PDF_IS)
    for number, _, _ in objects(data)[1:]:
        before = data[: data.index(b"\n%d 0 obj\n" % number)]
        assert re.search(rb"\b%d 0 R|/Im%d Do" % (number, number), before)


def test_the_chain_of_pages_ends_in_a_free_object():
    data = write(PAGES, flavour=PDF_IS)
    with parse(data) as pdf:
        link = pdf.get_object(objects(data)[0][0], 0)
        assert list(link.Fis_Version) == [1, 0]
        assert all(link[key] == pdf.trailer[key] for key in ("/Root", "/Info", "/ID"))
        for page in pdf.pages:
            link = link.Fis_NextPage
            assert link.objgen == page.obj.objgen
    free = int(re.findall(rb"/Fis_NextPage (\d+) 0 R", data)[-1])
    table = data.rpartition(b"\nxref\n")[2].splitlines()[1:]
    assert (table[0], table[free]) == (b"%010d 65535 f" % free, b"0000000000 00001 f")


def test_each_band_but_the_last_ends_with_its_lower_edge():
    with parse(write([page_of("bw1", "group4", (300, 250))], 100, flavour=PDF_IS)) as pdf:
        content = re.sub(rb"Im\d+", b"Im", pdf.pages[0].Contents.read_bytes())
    assert content.decode().splitlines() == [
        "q 72 0 0 24 0 36 cm /Im Do Q",
        "/Fis_band <</Fis_band [36]>> DP",
        "q 72 0 0 24 0 12 cm /Im Do Q",
        "/Fis_band <</Fis_band [12]>> DP",
        "q 72 0 0 12 0 0 cm /Im Do Q",
    ]


@pytest.mark.parametrize("kind", [("bw1", "group4"), ("gray8", "jpeg"), ("rgb24", "jpeg")])
def test_uneven_buffers_and_an_early_end_still_fill_the_announced_bands(kind):
    page, file = page_of(*kind, (64, 100)), io.BytesIO()
    rows = noise(page)
    writer = open_writer(file.write, OPTIONS)
    writer.begin_page(page)
    for band in np.split(rows[:75], [16, 24, 64]):
        writer.write_rows(band)
    writer.end_page()
    writer.close()
    rows[75:] = 255
    with parse(file.getvalue()) as pdf:
        assert [image.Height for image in drawn_images(pdf.pages[0])] == [16] * 6 + [4]
        assert np.array_equal(stored_rows(pdf.pages[0]), after_compression(page, rows))


def test_long_paper_gets_higher_bands():
    with parse(write([page_of("bw1", "group4", (8, 3000))], 1, flavour=PDF_IS)) as pdf:
        assert len(drawn_images(pdf.pages[0])) == 1000


def cache_peak(pages, file):
    writer = open_writer(file.write, OPTIONS)
    for page in pages:
        writer.begin_page(page)
        for band in np.array_split(noise(page), 4):
            writer.write_rows(band)
        writer.end_page()
    writer.close()
    return writer.cache_peak


def test_a_file_larger_than_the_cache_needs_only_the_profiles_and_one_pages_text():
    file = io.BytesIO()
    peak = cache_peak([page_of("bw1", "group4", (2480, 3500))] * 3, file)
    assert file.tell() > streamable.CACHE_BYTES
    found = [(role(text), size) for _, text, size in objects(file.getvalue())]
    kept = found[:4] + found[-9:-2]  # the last page has the longest object numbers
    assert peak == 15 + sum(size for name, size in kept if name != "image")


def test_the_cache_limit_is_enforced(monkeypatch):
    monkeypatch.setattr(streamable, "CACHE_BYTES", 3000)
    with pytest.raises(InklessError, match="3000 bytes of a PDF/is consumer's cache"):
        cache_peak(PAGES[:1], io.BytesIO())


@pytest.mark.parametrize("dpi", [300, 360, 1200])
def test_the_widest_row_is_exactly_the_widest_accepted(dpi):
    width = max_width_px(PDF_IS, dpi)
    check_page(OPTIONS, page_of("bw1", "group4", (width, 1), (dpi, dpi)))
    with pytest.raises(InklessError, match="596"):
        check_page(OPTIONS, page_of("bw1", "group4", (width + 1, 1), (dpi, dpi)))


def test_encryption_is_version_2_and_takes_both_passwords():
    data = write(PAGES, flavour=PDF_IS, password="grüß €", owner_password="boss")
    for password in ("grüß €".encode("pdfdoc_pikepdf"), "boss"):
        with parse(data, password) as pdf:
            assert (pdf.encryption.V, pdf.encryption.R, pdf.encryption.bits) == (2, 3, 128)
            assert np.array_equal(stored_rows(pdf.pages[0]), noise(PAGES[0]))
    with pytest.raises(pikepdf.PasswordError):
        parse(data)
