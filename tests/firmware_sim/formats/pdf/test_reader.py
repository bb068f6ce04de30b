"""The public reader, on files that Inkless's writer had no part in."""

import io
import re
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pikepdf
import pytest
from PIL import Image

from firmware_sim.formats.pdf import reader
from firmware_sim.formats.pdf.check import check_pdf
from firmware_sim.formats.pdf.reader import PdfRaster, is_pdf_raster
from firmware_sim.paper.pdf import load_pdf
from tests.support import pdf_files as files
from tests.support.pdf_files import (
    BOTTOM,
    CONTENT,
    INFO,
    METADATA,
    PAGE,
    STRIPS,
    TOP,
    TREE,
    encrypted,
    raster,
    samples,
    swap,
)

EXACT = ["bw1", "group4", "gray8", "gray16", "rgb24", "rgb48"]


def first_page(pdf, password=None):
    return PdfRaster(bytes(pdf), password).pages[0]


@pytest.mark.parametrize("kind", EXACT)
def test_pixels_are_exact(kind):
    page, expected = first_page(raster(kind)), samples(kind)
    assert page.pixel_format == kind.replace("group4", "bw1")
    assert np.array_equal(page.array(), expected)
    bitonal = page.pixel_format == "bw1"
    assert page.pixels() == (np.packbits(expected, axis=1) if bitonal else expected).tobytes()
    assert b"".join(page.bands()) == b"".join(s.pixels() for s in page.strips) == page.pixels()
    assert np.array_equal(np.asarray(page.image()), expected >> 8 * (kind == "rgb48"))


@pytest.mark.parametrize("kind", ["gray-jpeg", "rgb-jpeg"])
def test_a_jpeg_strip_is_a_whole_jpeg_file(kind):
    pdf = raster(kind)
    page = first_page(pdf)
    assert [strip.data() for strip in page.strips] == [pdf.objects[n][1] for n in STRIPS]
    decoded = [Image.open(io.BytesIO(strip.data())) for strip in page.strips]
    assert np.array_equal(page.array(), np.vstack(decoded))


def test_geometry_is_that_before_rotation():
    pdf = raster("group4").edit(PAGE, "72 72]", "36 72]").edit(CONTENT, "72 0 0", "36 0 0")
    page = first_page(pdf.add(PAGE, "/Rotate -90"))
    assert (page.width_px, page.height_px, page.width_pt, page.height_pt) == (16, 16, 36, 72)
    assert (page.resolution_dpi, page.rotation, page.colour_space) == ((32, 16), 270, "DeviceGray")
    strips = [(s.top_px, s.height_px, s.compression) for s in page.strips]
    assert strips == [(0, 8, "group4"), (8, 8, "group4")]


def test_resolution_is_rounded_to_a_tenth():
    pdf = raster().edit(PAGE, "72 72]", "3.83999 72]").edit(CONTENT, "72 0 0", "3.83999 0 0")
    assert first_page(pdf).resolution_dpi[0] == 300


def test_metadata():
    source = raster("rgb24").add(INFO, r"/Creator <feff00c5263a> /Title (\223\(x\)) /N 1")
    source.add(PAGE, "/Metadata 10 0 R").put(10, files.xmp("<own:n>1</own:n>"))
    pdf = PdfRaster(bytes(source))
    assert pdf.info == {
        "Producer": "Tests",
        "CreationDate": "D:20240102030405Z",
        "Creator": "Å☺",
        "Title": "ﬁ(x)",
    }
    assert (pdf.version, pdf.encrypted, pdf.repairs) == ("1.0", False, [])
    assert (pdf.xmp, pdf.pages[0].xmp) == (source.objects[METADATA][1], source.objects[10][1])
    assert pdf.pages[0].icc_profile == source.objects[files.PROFILE][1]
    assert (first_page(raster()).xmp, first_page(raster()).icc_profile) == (None, None)


def test_a_path_or_an_open_file_will_do(tmp_path):
    (path := tmp_path / "scan.pdf").write_bytes(bytes(raster()))
    with path.open("rb") as file:
        for given in (path, str(path), file):
            assert is_pdf_raster(given)
            with PdfRaster(given) as pdf:
                assert [page.number for page in pdf.pages] == [pdf.pages[-1].number] == [1]
        assert not file.closed
    assert not is_pdf_raster(bytes(files.archive()))


def flate(pdf):
    for number in STRIPS:
        pdf.data(number, zlib.compress(pdf.objects[number][1])).add(number, "/Filter /FlateDecode")
    return pdf


def inverted(pdf):
    for number in STRIPS:
        pdf.data(number, bytes(255 - byte for byte in pdf.objects[number][1]))
    return pdf.add(STRIPS, "/Decode [1 0]")


def predicted(pdf):
    """A PNG file's data is Flate with predictors."""
    for number, rows in zip(STRIPS, np.split(samples("gray8"), 2), strict=True):
        Image.fromarray(rows).save(png := io.BytesIO(), "PNG")
        pdf.data(number, png.getvalue().partition(b"IDAT")[2][:-16])
    return pdf.add(STRIPS, "/Filter /FlateDecode /DecodeParms << /Predictor 15 /Columns 16 >>")


BOX = "/MediaBox [0 0 72 72]"
# What the reader repairs, and how the file is made.
IMPERFECT = {
    "no claim": (None, lambda: raster().set(mark="")),
    "flate": (None, lambda: flate(raster())),
    "predictor": (None, lambda: predicted(raster())),
    "inverted": (None, lambda: inverted(raster())),
    "other names": (None, lambda: raster().edit((PAGE, CONTENT), "strip0", "Im9")),
    "strips upside down in the file": (None, lambda: raster().move(TOP, after=BOTTOM)),
    "inherited box": (None, lambda: raster().edit(PAGE, BOX, "").add(TREE, BOX)),
    "long strip": (None, lambda: (pdf := raster()).data(TOP, pdf.objects[TOP][1] + b"more")),
    "updated": (None, lambda: raster().data(TOP, b"").updated({TOP: raster().objects[TOP]})),
    "linearized": (None, lambda: files.by_qpdf(raster(), linearize=True)),
    "object streams": (
        None,
        lambda: files.by_qpdf(raster(), object_stream_mode=pikepdf.ObjectStreamMode.generate),
    ),
    "byte order mark": ("pdf.xref", lambda: b"\xef\xbb\xbf" + bytes(raster())),
    "wrong length": ("pdf.stream-length", lambda: raster().add(TOP, "/Length 5")),
    "its own length": ("pdf.stream-length", lambda: raster().add(TOP, "/Length 6 0 R")),
    "no xref": ("pdf.trailer", lambda: bytes(raster()).partition(b"xref")[0]),
    "wrong startxref": ("pdf.xref", lambda: swap(raster(), b"startxref\n", b"startxref\n1")),
    "wrong count": ("pdf.page-tree", lambda: raster().edit(TREE, "/Count 1", "/Count 9")),
}


@pytest.mark.parametrize("name", IMPERFECT)
def test_an_imperfect_file_reads(name):
    repair, make = IMPERFECT[name]
    pdf = PdfRaster(bytes(make()))
    assert np.array_equal(pdf.pages[0].array(), samples("gray8"))
    assert [finding.code for finding in pdf.repairs][-1:] == [repair] * bool(repair)


@pytest.mark.parametrize(
    "options",
    [
        {"R": 6},
        {"R": 6, "metadata": False},
        {"R": 4},
        {"R": 4, "aes": False, "metadata": False},
        {"R": 3, "aes": False, "metadata": False},
        {"R": 2, "aes": False, "metadata": False},
    ],
    ids=str,
)
def test_qpdfs_encryption_opens_with_either_password(options):
    file = encrypted(raster(), "sécret", **options)
    for password in ("sécret", "owner"):
        pdf = PdfRaster(file, password)
        assert (pdf.encrypted, pdf.info["Producer"]) == (True, "Tests")
        assert pdf.xmp == raster().objects[METADATA][1]
        assert np.array_equal(pdf.pages[0].array(), samples("gray8"))


@pytest.mark.parametrize(
    ("edit", "password", "error", "words"),
    [
        (None, None, reader.PasswordRequired, "needs a password"),
        (None, "guess", reader.WrongPassword, "does not open"),
        ((b"/AESV3", b"/AESV9"), None, reader.UnsupportedEncryption, "cipher /AESV9"),
        ((b"/Standard", b"/Adobe.PK"), "secret", reader.UnsupportedEncryption, "handler /Adobe"),
    ],
)
def test_each_obstacle_to_decryption_has_its_own_error(edit, password, error, words):
    file = encrypted(raster())
    with pytest.raises(reader.PdfError, match=words) as caught:
        PdfRaster(swap(file, *edit) if edit else file, password)
    assert caught.type is error


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: raster().edit(CONTENT, "Q q", "Q BT ET q"), "operator 'BT'"),
        (lambda: raster().data(CONTENT, b""), "no image"),
        (lambda: raster().edit(CONTENT, "0 0 cm", "0 -1 cm"), "a gap of 1 pt"),
        (lambda: raster().add(TOP, "/SMask 7 0 R"), "mask"),
        (lambda: raster().put(TOP, raster("gray16").objects[TOP]), "differ"),
        (lambda: raster("group4").edit(TOP, "/K -1", "/K 0"), "compression"),
        (lambda: predicted(raster()).edit(TOP, "Predictor 15", "Predictor 2"), "compression"),
        (lambda: raster().edit(TOP, "/BitsPerComponent 8", "/Filter [/JPXDecode]"), "JPEG 2000"),
    ],
)
def test_a_page_that_needs_a_renderer_is_refused(make, words):
    with pytest.raises(reader.NotPdfRaster, match=words) as caught:
        first_page(make())
    assert (caught.value.finding.code, caught.value.finding.page) == ("pdf.not-raster", 1)


def test_paper_with_the_tiff_predictor_loads_through_the_renderer():
    pdf = raster().add(STRIPS, "/DecodeParms << /Predictor 2 /Columns 16 >>")
    for number, rows in zip(STRIPS, np.split(samples("gray8"), 2), strict=True):
        pdf.data(number, np.diff(rows, prepend=np.uint8(0)).tobytes())
    [side] = load_pdf(bytes(flate(pdf)), "scan.pdf", None)
    assert (side.width_in, side.height_in) == (1, 1)


@pytest.mark.parametrize("kind", [*EXACT, "gray-jpeg", "rgb-jpeg"])
def test_a_short_strip_is_an_error_and_not_made_up_pixels(kind):
    pdf = raster(kind)
    data = pdf.objects[BOTTOM][1]
    short = data[:-40] + b"\xff\xd9" if "jpeg" in kind else data[: len(data) // 2]
    with pytest.raises(reader.PdfError) as caught:
        first_page(pdf.data(BOTTOM, short)).pixels()
    finding = caught.value.finding
    assert (finding.code, finding.page, finding.object) == ("pdf.image-data", 1, BOTTOM)


def test_a_jpeg_that_lacks_only_its_end_marker_reads():
    pdf = raster("rgb-jpeg")
    whole = first_page(pdf).pixels()
    assert first_page(pdf.data(TOP, pdf.objects[TOP][1][:-2])).pixels() == whole


def one_jpeg(data, space=files.CAL_GRAY):
    """A page that is one strip of 80 x 8 pixels: ten blocks."""
    pdf = raster().put(TOP, files.image(80, 8, space, 8, data, "/Filter /DCTDecode"))
    return pdf.edit(PAGE, "/strip1 7 0 R", "").data(CONTENT, b"72 0 0 72 0 0 cm /strip0 Do")


NOISE = np.random.default_rng(2).integers(0, 256, (8, 80), "u1")
EOI, COMMENT, EIGHT_LINES = b"\xff\xd9", b"\xff\xfe\0\3x", b"\xff\xdc\0\4\0\x08"


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 1}])
@pytest.mark.parametrize("ending", [b"\xff", b"\xff" * 7, COMMENT, b"\xff" + COMMENT + b"\xff"])
def test_a_jpeg_may_have_fill_bytes_and_segments_after_its_data(ending, options):
    data = files.jpeg(NOISE, **options)
    pdf = one_jpeg(data[:-2] + ending + EOI)
    assert check_pdf(bytes(pdf)).findings == []
    assert np.array_equal(first_page(pdf).array(), Image.open(io.BytesIO(data)))


def short_jpegs():
    data = files.jpeg(NOISE, restart_marker_blocks=1)
    for restart in re.finditer(rb"\xff[\xd0-\xd7]", data):
        yield one_jpeg(data[: restart.start()] + EOI)
    data = files.jpeg(NOISE)
    yield one_jpeg(data[:-60] + COMMENT + EOI)
    frame = b"\xff\xc0\0\x0b\x08\0\x08\0\x50\1\1\x11\0"
    unmeasured = swap(data, frame, frame[:5] + b"\0\0" + frame[7:])
    assert check_pdf(bytes(one_jpeg(unmeasured[:-2] + EIGHT_LINES + EOI))).findings == []
    yield one_jpeg(unmeasured[:-60] + EIGHT_LINES + EOI)
    three = b"\xff\xc0\0\x11\x08\0\x08\0\x50\3\1\x11\0\2\x11\0\3\x11\0"
    yield one_jpeg(swap(data, frame, three), "[/ICCBased 9 0 R]")


def test_a_jpeg_is_short_wherever_it_stops():
    """At each restart marker, before another segment, and after one of three components."""
    short = list(short_jpegs())
    assert [files.codes(pdf) for pdf in short] == [{"pdf.image-data"}] * 12
    for pdf in short:
        with pytest.raises(reader.PdfError, match="ends before"):
            first_page(pdf).pixels()


def test_bands_do_not_hold_the_page():
    strip = files.image(8000, 4000, "/DeviceGray", 8, bytes(32_000_000))
    page = first_page(flate(raster().put(TOP, strip).put(BOTTOM, strip)))
    tracemalloc.start()
    try:
        assert sum(map(len, page.bands())) == 64_000_000
        assert tracemalloc.get_traced_memory()[1] < 3_000_000
    finally:
        tracemalloc.stop()


def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    manual = (Path(__file__).parents[4] / "docs/pdf-reader.md").read_text()
    monkeypatch.chdir(tmp_path)
    Path("scan.pdf").write_bytes(bytes(raster("rgb-jpeg")))
    Path("locked.pdf").write_bytes(encrypted(raster()))
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.S)), {})
    assert capsys.readouterr().out == "1 16 16 (16.0, 16.0) rgb24\nthe file needs a password\n"
    assert Image.open("page-1.png").size == (16, 16)
    assert Image.open("strip-8.jpg").size == (16, 8)
    page = first_page(raster())
    public = [*reader.__all__, *dir(PdfRaster(bytes(raster()))), *dir(page), *dir(page.strips[0])]
    assert [name for name in public if name[0] != "_" and f"`{name}" not in manual] == []
