"""PDF files as paper: scans through our reader, and all else through pdfium."""

import io
from datetime import UTC, datetime
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from firmware_sim.formats.pdf.write import DocumentOptions, Flavour, PageSpec, open_writer
from firmware_sim.formats.pixels import Compression
from firmware_sim.formats.pixels import PixelFormat as F
from firmware_sim.paper import PaperError, load
from firmware_sim.paper import pdf as pdf_paper
from tests.support.marks import saved
from tests.support.outside import run, sample
from tests.support.paper import samples, seen


def scan(pixel_format, compression=Compression.NONE, rotate=0, **options):
    """A page of three strips at 200 x 100 dpi, and its pixels."""
    bits = pixel_format.bits_per_component
    pixels = samples(48, 61, *[3] * (pixel_format.components == 3), bits=bits)
    rows = np.packbits(pixels, axis=1) if bits == 1 else pixels.astype(f">u{bits // 8}")
    file = io.BytesIO()
    created = datetime(2024, 1, 1, tzinfo=UTC)
    writer = open_writer(file.write, DocumentOptions(created=created, **options))
    writer.begin_page(PageSpec(61, 48, pixel_format, compression, 200, 100, rotate))
    for strip in np.split(rows, 3):
        writer.write_rows(strip.tobytes())
    writer.end_page()
    writer.close()
    return file.getvalue(), pixels * 255 if bits == 1 else pixels


def drawing(entries=b""):
    """Two by one inches: the left half red, and the right half bare."""
    content = b"1 0 0 rg 0 0 72 72 re f"
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Count 1 /Kids [3 0 R] >>",
        b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 144 72] /Contents 4 0 R %b >>" % entries,
        b"<< /Length %d >>\nstream\n%b\nendstream" % (len(content), content),
    ]
    data, table = b"%PDF-1.4\n", b"xref\n0 5\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    return data + table + b"trailer << /Size 5 /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % len(data)


@pytest.fixture
def no_pdfium(monkeypatch):
    monkeypatch.setattr(pdf_paper, "PdfRenderer", lambda *_: pytest.fail("pdfium was started"))


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
@pytest.mark.parametrize(
    ("pixel_format", "compression"),
    [*((each, Compression.NONE) for each in F), (F.BW1, Compression.GROUP4)],
)
def test_pdf_raster_gives_its_exact_samples_upright(no_pdfium, pixel_format, compression, rotate):
    data, pixels = scan(pixel_format, compression, rotate)
    (side,) = load(data)
    upright = np.rot90(pixels, -rotate // 90)
    assert side.dpi == ((100, 200) if rotate % 180 else (200, 100))
    assert_array_equal(seen(side, pixel_format), upright)
    with side.open(*side.dpi, pixel_format) as view:
        assert_array_equal(view.band(11, 5, 19, 30), upright[5:35, 11:30])


def test_a_large_page_goes_through_a_file(no_pdfium, monkeypatch):
    monkeypatch.setattr(pdf_paper, "_IN_MEMORY_BYTES", 100)
    data, pixels = scan(F.RGB48, flavour=Flavour.ARCHIVE_2B)
    assert_array_equal(seen(load(data)[0], F.RGB48), pixels)


def test_other_peoples_pdf_raster_looks_as_poppler_draws_it():
    files = sorted(sample("pdfraster").rglob("*.pdf"))
    assert files
    for file in files:
        if file.name in ("0pages.pdf", "demo-rgb24-jpeg-aes256.pdf"):
            with pytest.raises(PaperError, match=r"empty|password"):
                load(file)
            continue
        side = load(file)[0]
        ours = Image.fromarray(seen(side, F.GRAY8, 40))
        drawn = run("pdftoppm", "-gray", "-r", "40", "-l", "1", file, text=False).stdout
        theirs = Image.open(io.BytesIO(drawn))
        assert np.abs(np.subtract(ours.size, theirs.size)).max() <= 1, file
        coarse = [np.asarray(i.resize((8, 8), Image.Resampling.BOX), int) for i in (ours, theirs)]
        assert np.abs(coarse[0] - coarse[1]).mean() < 8, file


def test_an_encrypted_file_needs_its_password():
    data, pixels = scan(F.GRAY8, password="sésame")
    assert_array_equal(seen(load(data, password="sésame")[0], F.GRAY8), pixels)
    for password in (None, "wrong"):
        with pytest.raises(PaperError, match=r"^a\.pdf: .*password"):
            load(data, name="a.pdf", password=password)


def test_a_plain_pdf_of_images_keeps_their_resolution():
    image = Image.fromarray(samples(40, 56, bits=1).astype(bool))
    sides = load(saved(image, "PDF", 150, save_all=True, append_images=[image.rotate(180)]))
    assert [side.dpi for side in sides] == [(150, 150)] * 2
    assert_array_equal(seen(sides[1], F.GRAY8), image.rotate(180).convert("L"))


@pytest.mark.parametrize(
    ("entries", "picture"),
    [
        (b"", ["RW"]),
        (b"/Rotate 90", ["R", "W"]),
        (b"/Rotate 180", ["WR"]),
        (b"/CropBox [72 0 144 72]", ["W"]),
    ],
)
def test_a_drawing_is_rendered_on_white_at_any_resolution(entries, picture):
    (side,) = load(drawing(entries))
    inches = np.array([[{"R": (255, 0, 0), "W": (255,) * 3}[c] for c in row] for row in picture])
    assert side.dpi is None
    assert (side.height_in, side.width_in) == tuple(map(Fraction, inches.shape[:2]))
    assert_array_equal(seen(side, dpi=150), inches.repeat(150, 0).repeat(150, 1))


def test_bytes_before_the_header_do_no_harm():
    (side,) = load(b"\xef\xbb\xbf\r\n" + drawing())
    assert seen(side, dpi=1).tolist() == [[[255, 0, 0], [255, 255, 255]]]
