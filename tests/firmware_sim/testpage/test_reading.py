"""The marks survive resolution, halftone, JPEG and skew; other pages have none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from firmware_sim.printer import marks
from firmware_sim.testpage import A4, LETTER, Page, Size, inspect
from firmware_sim.testpage.page import DATA_CELLS, MAX_PAGE_COUNT, Corner, code_cells, parse_code
from tests.bench.pages import make_page
from tests.support.marks import HARMS, clustered, drawn, misreading, raster_page, saved, skewed
from tests.support.printing import Bench
from tests.support.raster import pwg

_MM = st.integers(1000, 10_000_000).map(lambda hundredths: hundredths / 100)


@given(
    st.lists(st.integers(1, MAX_PAGE_COUNT), min_size=2, max_size=2).map(sorted),
    st.builds(Size, _MM, _MM),
    st.tuples(st.booleans(), st.booleans()),
    st.sampled_from(Corner),
    st.sets(st.integers(0, len(DATA_CELLS) - 1), min_size=1, max_size=4),
)
def test_a_code_says_its_page_or_nothing(numbers, size, flags, corner, damaged):
    page = Page(*numbers, size, *flags)
    bits = np.array(code_cells(page, corner))[DATA_CELLS]
    assert parse_code(np.packbits(bits).tobytes()) == (page, corner)
    bits[list(damaged)] ^= True
    assert parse_code(np.packbits(bits).tobytes()) is None


def test_pages_printed_by_an_earlier_release_still_read():
    page = Page(3, 4, A4, two_sided=True)
    assert parse_code(bytes.fromhex("20fc14b4caa64f24739ec283ee258dd76780")) == (
        page,
        Corner.TOP_RIGHT,
    )


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("dpi", [100, 150, 200, 300, 600])
def test_marks_are_read_from_100_to_600_dpi(dpi, harm):
    assert misreading(Page(dpi // 7, 99, LETTER if dpi == 150 else A4), dpi, harm, 1.5) is None


@pytest.mark.parametrize("dpi", range(100, 180, 7))
def test_every_width_of_a_cell_in_pixels_is_read(dpi):
    assert misreading(Page(dpi, 1000), dpi, "clean", 0) is None


@pytest.mark.parametrize("degrees", [-5, -2, -0.5, 3, 5])
def test_skew_is_measured(degrees):
    result = inspect(saved(skewed(drawn(), degrees)))
    assert result.findings == []
    assert result.pictures[0].readings[0].skew_degrees == pytest.approx(degrees, abs=0.1)


@pytest.mark.parametrize(
    ("size", "dpi"),
    [("25x25mm", 300), ("4x6in", 100), ("297x210mm", 100), ("a3", 100), ("80x1500mm", 100)],
)
def test_any_size_is_read(size, dpi):
    assert misreading(Page(1, 1, Size.parse(size)), dpi, "clean", 0) is None


def test_a_small_page_on_a_large_glass_is_found():
    glass = Image.new("RGB", (2480, 3508), "white")
    glass.paste(drawn(1, 1, 300, Size(40, 60)))
    result = inspect(saved(glass, "PPM", None), dpi=300)
    assert (result.pages, [f.code for f in result.findings]) == ([1], ["testpage.padded"])


def test_the_gray_patches_are_measured():
    assert inspect(saved(drawn())).pictures[0].readings[0].grays == (0, 51, 102, 153, 204, 230)


def _text(dice):
    image = Image.new("L", (827, 1169), 255)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(15)
    for top in range(60, 1100, 20):
        pen.text((60, top), "".join(map(chr, dice.integers(32, 127, 85))), 0, font)
    return image


def _photo(dice):
    small = Image.fromarray(dice.integers(0, 256, (40, 30, 3), np.uint8))
    return small.resize((827, 1169), Image.Resampling.BICUBIC)


def _other_codes(dice):
    """Random cells with the finder patterns of QR codes, which are our bull's-eyes."""
    cells = dice.integers(0, 2, (230, 165), np.uint8) * 255
    rings = np.abs(np.mgrid[-4:5, -4:5]).max(axis=0)
    for top in range(5, 220, 25):
        for left in range(5, 155, 25):
            cells[top : top + 9, left : left + 9] = np.isin(rings, (2, 4)) * 255
    return Image.fromarray(cells).resize((825, 1150), Image.Resampling.NEAREST)


def _without_codes(dice):
    image = drawn().copy()
    for left in (52, 697):
        for top in (52, 1039):
            image.paste("white", (left, top, left + 78, top + 78))
    return image


ORDINARY = {
    "text": _text,
    "blurred text": lambda dice: _text(dice).filter(ImageFilter.GaussianBlur(1.5)),
    "photo": _photo,
    "halftone": lambda dice: clustered(_photo(dice)),
    "noise": lambda dice: Image.fromarray(dice.integers(0, 256, (1169, 827), np.uint8)),
    "black": lambda dice: Image.new("L", (827, 1169)),
    "other codes": _other_codes,
    "our frame": _without_codes,
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_pages_give_no_reading(kind, tmp_path):
    image = ORDINARY[kind](np.random.default_rng(8))
    assert inspect(saved(image)).pages == []
    report = Bench(tmp_path, "everything").print(pwg(raster_page(image))).report
    assert (report.state, report.pages[0].marks) == ("completed", ())
    assert [f.code for f in report.findings if f.code.startswith("testpage.")] == []


@pytest.mark.parametrize("size", [(1, 1), (1, 900), (900, 1), (3, 3), (6, 2)])
def test_a_tiny_picture_has_no_marks(size):
    stripes = np.resize(np.array([0, 255], np.uint8), size)
    assert inspect(saved(Image.fromarray(stripes))).pages == []


@pytest.mark.parametrize("kind", ["black_1", "sgray_8", "srgb_8"])
@pytest.mark.parametrize("dpi", [300, 600])
def test_the_printer_only_glances_at_a_page_of_text(tmp_path, monkeypatch, dpi, kind):
    monkeypatch.setattr(marks, "_read", lambda *_: pytest.fail("the page was read"))
    stream = make_page(tmp_path, "text", dpi, kind).read_bytes()
    assert Bench(tmp_path, "everything").print(stream).report.state == "completed"
