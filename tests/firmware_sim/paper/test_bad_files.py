"""A file that cannot be paper is refused as it is loaded, with its name and the cause."""

import contextlib
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from firmware_sim.paper import PaperError, limits, load
from tests.support.marks import saved
from tests.support.paper import png, png_of, samples, seen, tiff

PICTURE = Image.fromarray(samples(16, 24, 3))
PAGES = saved(PICTURE, "TIFF", save_all=True, append_images=[PICTURE] * 2)
GOOD = {
    "PNG": saved(PICTURE),
    "JPEG": saved(PICTURE, "JPEG"),
    "TIFF": PAGES,
    "PNM": saved(PICTURE, "PPM"),
}
HUGE = struct.pack(">2I5B", 60_000, 60_000, 8, 2, 0, 0, 0)
BAD = [
    (b"", "the file is empty"),
    (b"<html>404</html>", "not a PNG, JPEG, TIFF, binary PNM or PDF file"),
    (saved(PICTURE, "GIF"), "not a PNG"),
    (b"P6 0 0 255\n", "header is damaged"),
    (b"P5 999999999 999999999 255\n\0", "cut off after 0 of 999999999 rows"),
    (png_of({"IHDR": HUGE, "IDAT": b""}), "60000 x 60000 pixels is over the limit"),
    (saved(PICTURE.convert("F"), "TIFF"), "floating-point"),
    (tiff(samples(3, 3, bits=16), tags={339: 2}), "signed"),
    (b"%PDF-1.7\nnothing more", "PDF"),
    *((data[: len(data) * 3 // 4], f"{kind} file is.* cut off") for kind, data in GOOD.items()),
]


@pytest.mark.parametrize(("data", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_the_cause_is_named(data, cause):
    with pytest.raises(PaperError, match=f"^mine: .*{cause}"):
        load(data, name="mine")


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "none.png"):
        with pytest.raises(PaperError, match=f"{path.name}: "):
            load(path)


def test_too_many_pages(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PAGES", 2)
    for data in (
        PAGES,
        GOOD["PNM"] * 3,
        saved(PICTURE, "PDF", save_all=True, append_images=[PICTURE] * 2),
    ):
        with pytest.raises(PaperError, match="limit of 2 pages"):
            load(data)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_a_tiff_cut_anywhere_never_loses_a_page_in_silence(compression, capfd, recwarn):
    small = PICTURE.resize((4, 4))
    data = saved(small, "TIFF", save_all=True, append_images=[small] * 2, compression=compression)
    for length in range(4, len(data), 3):
        with contextlib.suppress(PaperError):
            sides = load(data[:length])
            assert [side.dpi for side in sides] == [(100, 100)] * 3, length
            assert all(np.array_equal(seen(side), small) for side in sides), length
    assert (capfd.readouterr().err, recwarn.list) == ("", [])


def test_pnm_with_a_damaged_second_image_never_loses_it_in_silence():
    for rest in (b"P6 24", b"P6 0 0 255\n"):
        with pytest.raises(PaperError, match="image 2"):
            load(GOOD["PNM"] + rest)


DEEP = samples(5, 6, 4, bits=16)
SEEDS = [
    *GOOD.values(),
    png(DEEP),
    tiff(DEEP[..., :3], deflate=True),
    saved(PICTURE.convert("P"), transparency=3),
    saved(PICTURE.convert("1"), "TIFF", compression="group4"),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=300)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 250), st.integers(0, 255))))
def test_a_damaged_file_is_refused_or_shows_a_picture(seed, changes):
    data = bytearray(seed)
    for at, value in changes[:4]:
        data[at % len(data)] = value
    with contextlib.suppress(PaperError):
        for side in load(bytes(data)):
            width, height = side.size_px(*side.dpi)
            if width * height < 10**6:
                assert seen(side).shape == (height, width, 3)
