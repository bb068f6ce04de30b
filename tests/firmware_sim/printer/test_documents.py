"""JPEG and PDF, which the printer lays out and renders itself."""

import io
import re

import numpy as np
import pikepdf
import pytest
from PIL import Image

from firmware_sim.formats.media import parse_media_name
from firmware_sim.printer import jpeg as jpeg_format
from firmware_sim.printer.status import PrinterChange, TrayChange
from firmware_sim.printer.ticket import Media, Orientation, Override, Scaling, Ticket
from tests.support import outside
from tests.support.printing import codes, image, marks, pixels
from tests.support.raster import A4, DL, LETTER


@pytest.fixture
def bench(make):
    return make(settings={"formats": ["image/jpeg", "application/pdf"], "borderless": True})


def photo(width=96, height=144, mode="RGB", exif=1, **options):
    """Gray, with a red top left quarter; 72 dpi."""
    picture = Image.new("RGB", (width, height), (100, 100, 100))
    picture.paste((255, 0, 0), (0, 0, width // 2, height // 2))
    tags = Image.Exif()
    tags[0x112] = exif
    file = io.BytesIO()
    picture.convert(mode).save(file, "JPEG", quality=95, dpi=(72, 72), exif=tags, **options)
    return file.getvalue()


def pdf(*sizes, password=None):
    """Page n has the bar of `raster.page(n)`, in blue."""
    document = pikepdf.new()
    for number, size in enumerate(sizes, 1):
        content = f"0 0 1 rg 24 {size[1] - 28} {8 * number} 4 re f".encode()
        document.add_blank_page(page_size=size).Contents = document.make_stream(content)
    file = io.BytesIO()
    document.save(file, encryption=password and pikepdf.Encryption(user=password, owner="owner"))
    return file.getvalue()


def red_corner(job):
    left, top, right, bottom = job.report.pages[0].ink_box
    shown = pixels(job).astype(int)
    ys, xs = (shown[..., 0] - shown[..., 1] > 150).nonzero()
    vertical = "top" if ys.mean() < (top + bottom) / 2 else "bottom"
    return f"{vertical} {'left' if xs.mean() < (left + right) / 2 else 'right'}"


@pytest.mark.parametrize(
    ("ticket", "box"),
    [
        ({"scaling": Scaling.NONE}, (249, 349, 345, 493)),
        ({"scaling": Scaling.AUTO_FIT}, (249, 349, 345, 493)),
        ({"scaling": Scaling.FIT}, (25, 12, 570, 830)),
        ({}, (25, 12, 570, 830)),
        ({"scaling": Scaling.FILL}, (0, 0, 595, 842)),
        ({"media": Media(margins=(0, 0, 0, 0))}, (0, 0, 595, 842)),
    ],
)
def test_print_scaling(bench, ticket, box):
    job = bench.print(photo(), **ticket)
    assert (job.report.pages[0].ink_box, red_corner(job), codes(job)) == (box, "top left", [])


def test_an_unscaled_jpeg_keeps_its_pixels_across_bands(make):
    job = make(settings={"buffer": 9000}).print(photo(progressive=True), scaling=Scaling.NONE)
    expected = Image.open(io.BytesIO(photo(progressive=True)))
    assert image(job).crop(job.report.pages[0].ink_box).tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("options", "orientation", "corner"),
    [
        ({}, Orientation.LANDSCAPE, "bottom left"),
        ({}, Orientation.REVERSE_LANDSCAPE, "top right"),
        ({}, Orientation.REVERSE_PORTRAIT, "bottom right"),
        ({"width": 300}, None, "bottom left"),
        ({"width": 300}, Orientation.PORTRAIT, "top left"),
        ({"width": 300, "exif": 6}, None, "top right"),
        ({"exif": 2}, None, "top right"),
        ({"mode": "CMYK"}, None, "top left"),
    ],
)
def test_orientation(bench, options, orientation, corner):
    assert red_corner(bench.print(photo(**options), orientation=orientation)) == corner


def test_monochrome_and_gray(bench):
    assert image(bench.print(photo(), color_mode="monochrome")).mode == "L"
    assert pixels(bench.print(photo(mode="L")))[700, 500].tolist() == [100, 100, 100]


@pytest.mark.parametrize("data", [photo()[:-200], photo()[:30], b"no JPEG"], ids=len)
def test_a_damaged_jpeg(bench, data):
    job = bench.print(data, media_type="image/jpeg")
    assert (job.report.state_reasons[0], codes(job)) == (
        "document-format-error",
        ["print.bad-jpeg"],
    )


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 4}])
def test_a_jpeg_that_is_closed_before_its_last_row_is_no_success(bench, options):
    file = io.BytesIO()
    grain = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
    Image.fromarray(grain).save(file, "JPEG", **options)
    whole = file.getvalue()
    for sound in (whole + b"a trailer", whole[:-2] + b"\xff" + whole[-2:]):
        assert codes(bench.print(sound)) == []
    ends = [whole[:-100] + b"\xff\xfe\0\3x", whole[:-100]]
    ends += [whole[: restart.start()] for restart in re.finditer(rb"\xff[\xd0-\xd7]", whole)]
    for short in ends:
        job = bench.print(short + whole[-2:])
        assert (job.report.state, codes(job)) == ("aborted", ["print.bad-jpeg"])


@pytest.mark.parametrize("exif", [b"no TIFF header", b"II*\0"])
def test_damaged_exif_data_does_not_stop_a_jpeg(bench, exif):
    file = io.BytesIO()
    Image.new("L", (8, 8)).save(file, "JPEG", dpi=(72, 72), exif=b"Exif\0\0" + exif)
    assert bench.print(file.getvalue()).report.state == "completed"


def test_a_huge_jpeg_is_refused_before_it_is_decoded(bench, monkeypatch):
    monkeypatch.setattr(jpeg_format, "MAX_JPEG_PIXELS", 1000)
    assert codes(bench.print(photo())) == ["print.too-large"]


def test_a_small_progressive_jpeg_that_claims_a_huge_size_is_refused(bench):
    data = bytearray(photo(progressive=True))
    frame = data.index(b"\xff\xc2")
    data[frame + 5 : frame + 9] = (15_000).to_bytes(2) * 2
    job = bench.print(bytes(data))
    assert codes(job) == ["print.too-large"]
    assert "progressive and 15000x15000" in job.report.state_message


def test_a_jpeg_too_large_to_hold_is_decoded_at_half_its_size(bench, monkeypatch):
    whole = bench.print(photo(), scaling=Scaling.NONE)
    monkeypatch.setattr(jpeg_format, "MAX_HELD_PIXELS", 1000)
    halved = bench.print(photo(), scaling=Scaling.NONE)
    assert halved.report.pages[0].ink_box == whole.report.pages[0].ink_box
    assert 0 < np.abs(pixels(halved).astype(int) - pixels(whole)).mean() < 0.1


def test_pdf_prints_as_mupdf_draws_it(bench, tmp_path):
    (tmp_path / "in.pdf").write_bytes(pdf((612, 792), (612, 792)))
    outside.run("mutool", "draw", "-r", 144, "-o", tmp_path / "%d.ppm", tmp_path / "in.pdf")
    job = bench.print(
        pdf((612, 792), (612, 792)), sides="two-sided-long-edge", resolution=(144, 144)
    )
    assert (job.report.sheets[0].media, codes(job)) == (LETTER, [])
    for number, face in enumerate(("front", "back"), 1):
        assert np.array_equal(pixels(job, 1, face), Image.open(tmp_path / f"{number}.ppm"))


def test_pdf_follows_the_ticket(bench):
    envelope = Ticket(media=Media(size=parse_media_name(DL)), scaling=Scaling.FIT)
    job = bench.print(
        pdf(*[(595, 842)] * 4, (842, 595)),
        page_ranges=((2, 5),),
        overrides=(Override(ticket=envelope, pages=((4, 4),)),),
        sides="two-sided-short-edge",
    )
    assert marks(job).startswith("2+3 ")
    assert [sheet.media for sheet in job.report.sheets] == [A4, DL, A4]
    assert [page.document_page for page in job.report.pages] == [2, 3, 4, 5]
    # The landscape page is turned anticlockwise, so its top left comes to the bottom left.
    assert job.report.pages[-1].ink_box == (24, 778, 28, 818)


@pytest.mark.parametrize("document", [photo(), pdf((595, 842))], ids=["jpeg", "pdf"])
def test_a_named_tray_gives_the_size_that_it_holds_now(bench, document):
    bench.printer.update(PrinterChange(trays=(TrayChange(source="main", media=LETTER),)))
    job = bench.print(document, media=Media(source="main"))
    assert (job.report.sheets[0].media, codes(job)) == (LETTER, [])


def test_pdf_passwords(bench):
    secret = pdf((595, 842), password="pässword")
    assert marks(bench.print(secret, password="pässword")) == "1"
    job = bench.print(secret, password="guess")
    assert (job.report.state_reasons[0], codes(job)) == (
        "document-password-error",
        ["print.password"],
    )


def test_a_damaged_pdf(bench):
    job = bench.print(b"%PDF-1.7\nnothing")
    assert (job.report.state_reasons[0], codes(job)) == ("document-format-error", ["print.bad-pdf"])
