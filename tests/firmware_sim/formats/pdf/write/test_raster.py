import gc
import io
import tracemalloc
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pikepdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.write import DocumentOptions, Flavour, open_writer, output
from firmware_sim.formats.pdf.write.colour import icc_profile
from tests.support.caps import limit
from tests.support.pdf_output import (
    KINDS,
    NOW,
    after_compression,
    drawn_images,
    noise,
    page_of,
    parse,
    signature,
    stored_rows,
    write,
)


def discarding_writer(**options):
    return open_writer(len, DocumentOptions(created=NOW, **options))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(KINDS),
    size=st.tuples(st.integers(1, 40), st.integers(1, 60)),
    steps=st.integers(1, 9),
    single=st.booleans(),
)
def test_rows_come_back_as_if_the_page_had_never_been_cut(kind, size, steps, single):
    page = page_of(*kind, size, single_strip=single)
    strip_rows = steps * page.row_step
    with parse(write([page], strip_rows)) as pdf:
        assert len(drawn_images(pdf.pages[0])) == (1 if single else -(-size[1] // strip_rows))
        assert np.array_equal(stored_rows(pdf.pages[0]), after_compression(page, noise(page)))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.tuples(st.integers(25, 4000), st.integers(25, 4000)), st.integers(1, 50))
def test_strips_share_their_edges_and_give_back_the_resolution(dpi, strip_rows):
    with parse(write([page_of(size=(401, 443), dpi=dpi)], strip_rows)) as pdf:
        left, bottom, width, top = map(Decimal, pdf.pages[0].MediaBox)
        assert (round(72 * 401 / width, 1), round(72 * 443 / top, 1)) == dpi
        for matrix, _ in pikepdf.parse_content_stream(pdf.pages[0], "cm"):
            assert list(matrix) == [width, 0, 0, top - matrix[5], 0, matrix[5]]
            top = matrix[5]
        assert left == bottom == top == 0


def test_the_media_box_is_the_annexs():
    a4 = page_of("bw1", size=(2100, 2970), dpi=(254, 254), rotate=-90)
    assert b"/MediaBox [0 0 595.27559 841.88976] /Rotate 270" in write([a4], 1000)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_each_buffer_leaves_before_the_next_and_may_then_be_refilled(kind, single):
    page, pieces = page_of(*kind, (64, 48), single_strip=single), []
    writer = open_writer(pieces.append, DocumentOptions(created=NOW))
    writer.begin_page(page)
    buffer = np.empty((16, page.row_bytes), np.uint8)
    for band in np.split(noise(page), 3):
        buffer[:], before = band, writer.size
        writer.write_rows(buffer)
        assert writer.size - before > 100
    writer.end_page()
    writer.close()
    with parse(b"".join(pieces)) as pdf:
        assert np.array_equal(stored_rows(pdf.pages[0]), after_compression(page, noise(page)))


@pytest.mark.parametrize("kind", [("bw1", "group4"), ("rgb24", "jpeg"), ("gray16", "none")])
@pytest.mark.parametrize("single", [False, True])
def test_a_page_that_stops_early_is_shorter_or_white_below(kind, single):
    page = page_of(*kind, (64, 80), (72, 72), single_strip=single)
    expected = noise(page)[: 80 if single else 21]
    expected[21:] = 255
    with parse(write([page], rows=lambda page: noise(page)[:21])) as pdf:
        assert pdf.pages[0].MediaBox[3] == len(expected)
        assert np.array_equal(stored_rows(pdf.pages[0]), after_compression(page, expected))


@pytest.mark.parametrize("flavour", Flavour)
def test_a_page_without_rows_is_left_out(flavour):
    pages = [page_of("bw1", "group4", (width, 20)) for width in (30, 40, 30)]
    data = write(pages, rows=lambda page: noise(page)[: page.width_px - 30], flavour=flavour)
    with parse(data) as pdf:
        assert [drawn_images(page)[0].Width for page in pdf.pages] == [40]


@pytest.mark.parametrize(("count", "depth"), [(1, 1), (12, 1), (13, 2), (144, 2), (145, 3)])
def test_the_page_tree_is_balanced(count, depth):
    def leaves(node, level):
        if node.Type == "/Page":
            return [(node.MediaBox[2], level)]
        assert set(node.keys()) <= {"/Type", "/Kids", "/Count", "/Parent"}
        assert len(node.Kids) <= 12
        assert all(kid.Parent.objgen == node.objgen for kid in node.Kids)
        found = [leaf for kid in node.Kids for leaf in leaves(kid, level + 1)]
        assert node.Count == len(found)
        return found

    widths = range(1, count + 1)
    with parse(write([page_of(size=(width, 1), dpi=(72, 72)) for width in widths])) as pdf:
        assert leaves(pdf.Root.Pages, 0) == [(width, depth) for width in widths]


@pytest.mark.parametrize("password", [None, "open"])
@pytest.mark.parametrize("creator", ["a (b\\ <c> & d))", "Büro 複合機 🖨"])
def test_xmp_mirrors_the_information_dictionary(creator, password):
    created = datetime(2026, 3, 1, 0, 30, 5, 999, timezone(timedelta(hours=2)))
    data = write([page_of()], creator=f" {creator}\n\0", created=created, password=password)
    with parse(data, password or "") as pdf:
        info, xmp = pdf.docinfo, pdf.open_metadata()
        assert set(info.keys()) == {"/Creator", "/Producer", "/CreationDate", "/ModDate"}
        assert str(info.Creator) == xmp["xmp:CreatorTool"] == creator
        assert str(info.Producer) == xmp["pdf:Producer"]
        assert info.CreationDate == info.ModDate == "D:20260228223005+00'00'"
        assert xmp["xmp:CreateDate"] == xmp["xmp:ModifyDate"] == "2026-02-28T22:30:05+00:00"


def test_a_page_has_its_own_xmp_or_the_callers():
    file = io.BytesIO()
    writer = open_writer(file.write, DocumentOptions(created=NOW))
    for packet in (None, b"<mine/>"):
        writer.begin_page(page_of(size=(2, 1), dpi=(204, 97.5)))
        writer.write_rows(b"ab")
        writer.end_page(packet)
    writer.close()
    with parse(file.getvalue()) as pdf:
        own, given = (page.Metadata.read_raw_bytes() for page in pdf.pages)
    assert b"<tiff:YResolution>195/2<" in own
    assert given == b"<mine/>"
    assert b"/Metadata" not in write([page_of()], metadata=False)


@pytest.mark.parametrize(
    ("options", "header", "spaces"),
    [
        ({}, b"%PDF-1.7", ["/DeviceGray", "/CalGray", "/ICCBased"]),
        ({"calibrated": True}, b"%PDF-1.7", ["/CalGray", "/CalGray", "/CalRGB"]),
        ({"password": ""}, b"%PDF-2.0", ["/DeviceGray", "/CalGray", "/ICCBased"]),
        ({"flavour": Flavour.ARCHIVE_1B}, b"%PDF-1.4", ["/CalGray", "/CalGray", "/ICCBased"]),
        ({"flavour": Flavour.ARCHIVE_2B}, b"%PDF-1.7", ["/CalGray", "/CalGray", "/ICCBased"]),
    ],
)
def test_header_and_colour_spaces(options, header, spaces):
    data = write([page_of(kind) for kind in ("bw1", "gray8", "rgb24")], **options)
    assert data.startswith(header)
    assert data.splitlines()[-4:-2] == [b"%PDF-raster-1.0", b"startxref"]
    with parse(data) as pdf:
        found = [drawn_images(page)[0].ColorSpace for page in pdf.pages]
        assert [s[0] if isinstance(s, pikepdf.Array) else s for s in found] == spaces


def test_littlecms_takes_the_profiles_for_srgb_and_gamma_2_2():
    def in_srgb(pixels, components):
        profile = io.BytesIO(icc_profile(components))
        srgb = ImageCms.createProfile("sRGB")
        image = ImageCms.profileToProfile(Image.fromarray(pixels), profile, srgb, outputMode="RGB")
        return np.asarray(image).astype(int)

    colours = np.random.default_rng(0).integers(0, 256, (100, 100, 3), np.uint8)
    assert abs(in_srgb(colours, 3) - colours).max() <= 1
    grays = np.array([[0, 64, 128, 192, 255]], np.uint8)
    assert abs(in_srgb(grays, 1)[0, :, 0] - [0, 62, 129, 193, 255]).max() <= 1


def test_the_same_inputs_give_the_same_file_but_never_the_same_key():
    def make(**options):
        return write([page_of()], file_id=bytes(range(16)), **options)

    assert make(signatures=(signature(),)) == make(signatures=(signature(),))
    assert make(password="a") != make(password="a")


@pytest.mark.parametrize("flavour", [Flavour.ARCHIVE_1B, Flavour.ARCHIVE_2B])
def test_pdfa_has_identification_id_and_history_but_no_information_dictionary(flavour):
    with parse(write([page_of()], flavour=flavour, metadata=False)) as pdf:
        assert pdf.open_metadata().pdfa_status == flavour[-2:].upper()
        assert pdf.open_metadata()["xmpMM:DocumentID"].startswith("uuid:")
        assert b"<stEvt:action>created<" in pdf.Root.Metadata.read_raw_bytes()
        assert set(pdf.trailer.keys()) == {"/Size", "/Root", "/ID"}


def test_pdfa_1b_joins_buffers_on_long_paper_to_stay_within_4095_strips():
    page = page_of(size=(20, 5000))
    with parse(write([page], 1, flavour=Flavour.ARCHIVE_1B)) as pdf:
        assert len(pdf.pages[0].Resources.XObject) <= 4095
        assert np.array_equal(stored_rows(pdf.pages[0]), noise(page))


def test_a_buffer_higher_than_any_jpeg_becomes_two_strips():
    with parse(write([page_of("gray8", "jpeg", (8, 70_000))], 70_000)) as pdf:
        assert [image.Height for image in drawn_images(pdf.pages[0])] == [65_496, 4504]


@pytest.mark.parametrize(
    ("flavour", "page", "cause"),
    [
        ("pdf-raster", page_of("gray8", "group4"), "gray8 cannot have group4.*none or jpeg"),
        ("pdf-raster", page_of("rgb48", "jpeg"), "rgb48 cannot have jpeg"),
        ("pdf-raster", page_of(size=(0, 5)), "0 x 5 pixels"),
        ("pdf-raster", page_of(dpi=(300, 0)), "300 x 0 dpi"),
        ("pdf-raster", page_of(rotate=45), "steps of 90"),
        ("pdf-raster", page_of("gray8", "jpeg", jpeg_quality=0), "1 to 100"),
        ("pdf-raster", page_of("gray8", "jpeg", (9, 70_000), single_strip=True), "65500"),
        ("pdfa-1b", page_of("gray16"), "pdfa-1b cannot hold the 16-bit samples of gray16"),
        ("pdfa-2b", page_of(size=(99, 60_001)), "3 to 14400 points"),
        ("pdf-is", page_of("rgb48"), "16-bit"),
        ("pdf-is", page_of(), "compression none"),
        ("pdf-is", page_of("bw1", "group4", dpi=(300, 299)), "300 to 1200 dpi, not 299"),
        ("pdf-is", page_of("bw1", "group4", dpi=(1201, 300)), "300 to 1200 dpi, not 1201"),
        ("pdf-is", page_of("bw1", "group4", (2550, 9)), "596 points wide .A4., not 612"),
    ],
)
def test_an_impossible_page_is_refused_by_name_before_any_byte(flavour, page, cause):
    writer = discarding_writer(flavour=Flavour(flavour))
    with pytest.raises(InklessError, match=cause):
        writer.begin_page(page)
    assert writer.size == 0


def test_an_impossible_document_is_refused_by_name():
    for flavour, options, cause in (
        ("pdfa-1b", {"password": "a"}, "pdfa-1b cannot have a password"),
        ("pdfa-2b", {"owner_password": "a"}, "pdfa-2b cannot have a password"),
        ("pdf-is", {"signatures": (signature(),)}, "cannot be signed"),
        ("pdf-is", {"calibrated": True}, "only ICCBased"),
        ("pdf-is", {"password": "密"}, "PDFDocEncoding"),
    ):
        with pytest.raises(InklessError, match=cause):
            DocumentOptions(created=NOW, flavour=Flavour(flavour), **options)


@limit("pdf-file")
@pytest.mark.parametrize("name", ["MAX_FILE_BYTES", "MAX_OBJECTS"])
def test_a_file_beyond_pdfs_limits_is_refused(monkeypatch, name):
    monkeypatch.setattr(output, name, 30)
    with pytest.raises(InklessError, match="at most 30"):
        write([page_of()], 1)


def test_offsets_beyond_4_gib_reach_the_table():
    out = output.Output(len, hashed=False)
    out.size = 5_000_000_000
    out.put(out.reserve(), "null")
    assert list(out.xref_table())[-1] == "5000000000 00000 n\r\n"


def test_calls_out_of_order_are_loud():
    writer, page = discarding_writer(), page_of("gray8", "jpeg", (4, 20))
    with pytest.raises(ValueError, match="at least one page"):
        writer.close()
    with pytest.raises(ValueError, match="no page"):
        writer.write_rows(bytes(4))
    writer.begin_page(page)
    for rows in (bytes(5), bytes(4 * 21)):
        with pytest.raises(ValueError, match="up to 20 rows of 4"):
            writer.write_rows(rows)
    writer.write_rows(bytes(4 * 3))
    with pytest.raises(ValueError, match="multiple of 8"):
        writer.write_rows(bytes(4))
    for call in (writer.close, lambda: writer.begin_page(page)):
        with pytest.raises(ValueError, match="still open"):
            call()


@pytest.mark.parametrize("variant", ["plain", "encrypted and signed", "pdf-is"])
def test_a_thousand_pages_retain_under_a_kilobyte_each(variant):
    """With the 25 strips of a colour Letter page at 300 dpi in a 1 MiB buffer."""
    options = {
        "plain": {},
        "encrypted and signed": {"password": "a", "signatures": (signature(),)},
        "pdf-is": {"flavour": Flavour.STREAMABLE},
    }[variant]
    page = page_of("bw1", "group4" if variant == "pdf-is" else "none", (8, 25))

    def scan(pages):
        writer = discarding_writer(**options)
        for _ in range(pages):
            writer.begin_page(replace(page))
            for _ in range(25):
                writer.write_rows(b"\x0f")
            writer.end_page()
        writer.close()

    scan(1)  # imports
    gc.collect()
    tracemalloc.start()
    try:
        scan(1000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    print(f"{variant}: {peak / 1000:.0f} bytes a page")
    assert peak < 1000 * 1000
