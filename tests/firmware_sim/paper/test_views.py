"""A side at another resolution than its own, a band at a time."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import load
from firmware_sim.testpage import Page, PageSide, Size
from tests.support.paper import png, samples, seen

RGB = samples(36, 60, 3)
(PICTURE,) = load(png(RGB, 8))  # 300 dpi
DRAWING = PageSide(Page(1, 1, Size(20, 25)))


@pytest.mark.parametrize("dpi", [50, 75, 100, 150, 200, 250, 400, 450, 600, 1200])
def test_a_pixel_is_the_mean_of_the_area_that_it_covers(dpi):
    common = np.lcm(dpi, 300)
    fine, cell = RGB.repeat(common // 300, 0).repeat(common // 300, 1), common // dpi
    wanted = fine.reshape(len(fine) // cell, cell, -1, cell, 3).mean(axis=(1, 3))
    assert np.abs(seen(PICTURE, dpi=dpi) - wanted).max() < 0.501


@given(
    st.sampled_from([PICTURE, DRAWING]),
    st.tuples(st.integers(20, 700), st.integers(20, 700)),
    st.sampled_from(PixelFormat),
    st.tuples(st.integers(-20, 80), st.integers(-20, 80), st.integers(1, 99), st.integers(1, 99)),
)
def test_any_band_is_a_part_of_the_whole_and_beyond_it_is_white(side, dpi, pixel_format, box):
    left, top, width, height = box
    with side.open(*dpi, pixel_format) as view:
        band = view.band(*box)
        whole = view.band(0, 0, view.width_px, view.height_px)
    border = [(20, 200), (20, 200), (0, 0)][: whole.ndim]
    glass = np.pad(whole, border, constant_values=np.iinfo(whole.dtype).max)
    assert_array_equal(band, glass[top + 20 :, left + 20 :][:height, :width])


def test_a_picture_that_is_smaller_than_one_pixel_gives_its_mean():
    (speck,) = load(png(RGB, 8, pHYs=struct.pack(">IIB", 2**31 - 1, 2**31 - 1, 1)))
    assert np.abs(seen(speck, dpi=1200) - RGB.mean(axis=(0, 1))).max() < 0.501


def test_writing_into_a_band_leaves_the_paper_as_it_was():
    for data in (png(RGB, 8), b"P6 60 36 255\n" + RGB.tobytes()):
        with load(data)[0].open(300, 300, PixelFormat.RGB24) as view:
            view.band(0, 0, 60, 36).fill(0)
            assert_array_equal(view.band(0, 0, 60, 36), RGB)
