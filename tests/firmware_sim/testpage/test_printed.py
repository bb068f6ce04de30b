"""The printer reads the marks, names each planted defect, and allows for the ticket."""

import pytest
from PIL import Image, ImageOps

from firmware_sim.formats.media import parse_media_name
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.sides import SheetBack, Sides
from firmware_sim.printer.ticket import Media, Orientation, PageDelivery, Scaling
from firmware_sim.testpage import LETTER, Page, Size
from firmware_sim.testpage.pdf import encode_pdf
from firmware_sim.testpage.raster import Raster
from tests.support import raster
from tests.support.marks import clustered, drawn, erased, moved, raster_page, saved
from tests.support.printing import Bench

BORDERLESS = Media(margins=(0, 0, 0, 0))


@pytest.fixture
def make(tmp_path):
    def bench(profile="everything", **settings):
        return Bench(tmp_path, profile, settings)

    return bench


def stream(*images, **fields):
    return raster.pwg(*(raster_page(image, **fields) for image in images))


def numbered(numbers, count, **fields):
    return stream(*(drawn(n, count).convert("L") for n in numbers), **fields)


def said(job):
    assert job.report.state == "completed", job.report.findings
    assert any(page.marks for page in job.report.pages)
    return [(f.code, f.message) for f in job.report.findings if f.code.startswith("testpage.")]


DEFECTS = [
    (lambda i: i.rotate(180), "testpage.upside-down", "is upside down"),
    (ImageOps.mirror, "testpage.mirrored", "is mirrored left to right"),
    (ImageOps.flip, "testpage.mirrored", "is mirrored top to bottom"),
    (lambda i: moved(i, 0.96), "testpage.scaled", "is scaled to 96%"),
    (lambda i: moved(i, 0.5), "testpage.scaled", "is scaled to 50%"),
    (lambda i: moved(i, 1.1), "testpage.scaled", "is scaled to 110%"),
    (lambda i: moved(i, right_px=12), "testpage.shifted", "is shifted by 3 mm to the right"),
    (lambda i: moved(i, down_px=-12), "testpage.shifted", "is shifted by 3 mm up"),
    (lambda i: moved(i, down_px=157), "testpage.shifted", "is shifted by 40 mm down"),
    (lambda i: erased(i, (0, 0, 827, 12)), "testpage.clipped", "is clipped by 3 mm at the top"),
    (
        lambda i: erased(i, (815, 0, 827, 1169)),
        "testpage.clipped",
        "is clipped by 3 mm at the right",
    ),
    (
        lambda i: i.convert("L").convert("RGB"),
        "testpage.colour-lost",
        "has lost its colour: the colour patches are gray",
    ),
    (
        lambda i: Image.merge("RGB", i.split()[::-1]),
        "testpage.colour-wrong",
        "has red and blue swapped",
    ),
    (ImageOps.invert, "testpage.inverted", "has its tones inverted: white on black"),
]


@pytest.mark.parametrize(("harm", "code", "words"), DEFECTS, ids=[d[2] for d in DEFECTS])
def test_a_defect_is_named_and_nothing_else(make, harm, code, words):
    job = make().print(stream(harm(drawn())), media=BORDERLESS)
    assert said(job) == [(code, f"the front of sheet 1 (page 1) {words}")]


@pytest.mark.parametrize("sides", [Sides.LONG_EDGE, Sides.SHORT_EDGE])
@pytest.mark.parametrize("sheet_back", SheetBack)
def test_a_back_is_wrong_only_where_table_9_asks_for_a_flip(make, sheet_back, sides):
    bench = make(sheet_back=sheet_back.value)
    pages = [Page(n, 2, two_sided=True, colour=False) for n in (1, 2)]
    right, unflipped = (
        b"".join(Raster((100, 100), PixelFormat.GRAY8).pwg(pages, sides, back))
        for back in (sheet_back, SheetBack.NORMAL)
    )
    assert said(bench.print(right, sides=sides)) == []
    wrong = {
        ("flipped", Sides.LONG_EDGE): "mirrored top to bottom",
        ("flipped", Sides.SHORT_EDGE): "mirrored left to right",
        ("rotated", Sides.LONG_EDGE): "upside down",
        ("manual-tumble", Sides.SHORT_EDGE): "upside down",
    }.get((sheet_back.value, sides))
    messages = [message for _, message in said(bench.print(unflipped, sides=sides))]
    assert messages == ([f"the back of sheet 1 (page 2) is {wrong}"] if wrong else [])


FACE_UP = {"output_bin": "face-up"}


@pytest.mark.parametrize(
    ("numbers", "ticket", "codes"),
    [
        ([1, 2, 3], {}, []),
        ([1, 3], {}, ["testpage.missing"]),
        ([1, 2], {}, ["testpage.missing"]),
        ([1, 2, 2, 3], {}, ["testpage.repeated"]),
        ([1, 3, 2], {}, ["testpage.out-of-order"]),
        ([3, 2, 1], {}, ["testpage.out-of-order"]),
        ([1, 2, 3], {"copies": 2}, []),
        ([1, 2, 3], {"copies": 2, "collate": False}, []),
        ([1, 2, 3, 1, 2, 3], {}, ["testpage.client-copies"]),
        ([1, 1, 2, 2, 3, 3], {}, ["testpage.client-copies"]),
        ([1, 2, 3, 1, 2, 3], {"copies": 2}, ["testpage.repeated"]),
        ([1, 2, 3], {"page_ranges": ((2, 3),)}, []),
        ([1, 2, 3], {"page_ranges": ((1, 1), (3, 9))}, []),
        ([2, 3], {"page_ranges": ((2, 3),)}, ["testpage.missing"]),  # applied twice
        ([3, 2, 1], FACE_UP, []),
        ([1, 2, 3], FACE_UP, ["testpage.pile-reversed"]),
        ([1, 2, 3], {"page_delivery": PageDelivery.REVERSE_ORDER_FACE_UP}, []),
        ([1, 2, 3], {"page_delivery": PageDelivery.SAME_ORDER_FACE_UP}, []),
    ],
)
def test_the_sequence_allows_for_the_ticket(make, numbers, ticket, codes):
    job = make().print(numbered(numbers, 3), color_mode="monochrome", **ticket)
    assert [code for code, _ in said(job)] == codes


def test_a_set_may_span_documents_and_may_come_once_in_each(make):
    for documents in ([[1], [2]], [[1, 2], [1, 2]]):
        job = make().print(*(numbered(d, 2) for d in documents), color_mode="monochrome")
        assert said(job) == []


def test_gray_is_an_error_only_where_colour_was_meant(make):
    def severities(bench, **ticket):
        job = bench.print(numbered([1], 1), **ticket)
        assert job.report.pages[0].marks
        return [f.severity for f in job.report.findings if f.code == "testpage.colour-lost"]

    assert severities(make(), color_mode="color") == ["error"]
    assert severities(make()) == ["warning"]
    assert severities(make(), color_mode="monochrome") == []
    assert severities(make("mono-laser", resolutions=[100, 600])) == []


def test_the_margins_may_be_left_white_but_no_more(make):
    bench = make("office-mfp", resolutions=[100, 600])
    assert said(bench.print(stream(erased(drawn(), (0, 0, 827, 16))))) == []
    ((_, message),) = said(bench.print(stream(erased(drawn(), (0, 0, 827, 28)))))
    assert message.endswith("is clipped by 7 mm at the top")


def test_scaling_that_was_asked_for_or_needed_is_no_finding(make):
    fitted = Image.new("RGB", (827, 1169), "white")
    fitted.paste(drawn(size=LETTER).resize((827, 1070), Image.Resampling.BILINEAR), (0, 50))
    assert said(make().print(stream(fitted))) == []
    ((_, message),) = said(make().print(stream(fitted), scaling=Scaling.NONE))
    assert message.endswith("is scaled to 97%")
    bench = make("office-mfp", resolutions=[100, 600])
    assert said(bench.print(stream(moved(drawn(), 0.96)), scaling=Scaling.FIT)) == []


def test_landscape_may_lie_either_way_and_reverse_portrait_upside_down(make):
    for degrees in (90, 270):
        image = drawn(size=Size(297, 210)).rotate(degrees, expand=True)
        assert said(make().print(stream(image))) == []
    job = make().print(stream(drawn().rotate(180)), orientation=Orientation.REVERSE_PORTRAIT)
    assert said(job) == []


def test_pages_imposed_two_up_are_each_read(make):
    sheet = Image.new("RGB", (2338, 1654), "white")
    for n in (1, 2):
        sheet.paste(drawn(n, 3, 141), (1169 * (n - 1), 0))
    job = make().print(stream(sheet.rotate(90, expand=True), dpi=200))
    assert said(job) == [("testpage.missing", "page 3 of 3 is missing")]


@pytest.mark.parametrize(
    ("convert", "dpi"),
    [
        (lambda i: i.convert("1"), 100),
        (lambda i: i.convert("1"), 300),
        (clustered, 300),
        (clustered, 600),
        (lambda i: i.convert("CMYK"), 150),
    ],
)
def test_halftones_and_process_colour_are_read(make, convert, dpi):
    image = convert(drawn(dpi=dpi))
    mode = "color" if image.mode == "CMYK" else "monochrome"
    assert said(make().print(stream(image, dpi=dpi), color_mode=mode)) == []


def test_pdf_jpeg_and_apple_raster_are_read_too(make):
    a4 = Media(size=parse_media_name(raster.A4))
    pdf = b"".join(encode_pdf(Page(n, 3) for n in (1, 3)))
    job = make().print(pdf, resolution=(150, 150), media=a4)
    assert said(job) == [("testpage.missing", "page 2 of 3 is missing")]
    assert said(make().print(saved(drawn(), "JPEG"), resolution=(150, 150), media=a4)) == []
    job = make().print(raster.urf(raster_page(drawn().rotate(180)), count=1))
    assert [code for code, _ in said(job)] == ["testpage.upside-down"]


@pytest.mark.parametrize(
    ("size", "dpi"), [("25x25mm", 300), ("4x6in", 100), ("297x210mm", 100), ("80x1500mm", 100)]
)
def test_the_printer_notices_a_page_of_any_size(make, size, dpi):
    image = drawn(size=Size.parse(size), dpi=dpi)
    assert said(make().print(stream(image, dpi=dpi))) == []


@pytest.mark.parametrize("percent", range(102, 109, 2))
def test_an_enlarged_page_is_read_though_its_frame_is_gone(make, percent):
    inside_margins = ImageOps.expand(ImageOps.crop(moved(drawn(), percent / 100), 8), 8, "white")
    ((_, message),) = said(make().print(stream(inside_margins)))
    assert message.endswith(f"is scaled to {percent}%")


def test_a_landscape_back_must_lie_as_its_front_does(make):
    front, back = (drawn(n, 2, size=Size(297, 210)).rotate(90, expand=True) for n in (1, 2))
    assert said(make().print(stream(front, back, duplex=1), sides=Sides.LONG_EDGE)) == []
    job = make().print(stream(front, back.rotate(180), duplex=1), sides=Sides.LONG_EDGE)
    assert said(job) == [("testpage.upside-down", "the back of sheet 1 (page 2) is upside down")]


def test_a_portrait_page_on_its_side_is_named(make):
    sheet = Image.new("RGB", (827, 1169), "white")
    sheet.paste(drawn(dpi=70).rotate(90, expand=True), (4, 295))
    assert "testpage.sideways" in dict(said(make().print(stream(sheet))))
