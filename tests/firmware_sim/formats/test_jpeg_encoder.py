import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from firmware_sim.errors import InklessError
from firmware_sim.formats.jpeg_encoder import JpegEncoder
from firmware_sim.formats.pixels import PixelFormat
from tests.support.pdf_output import after_compression, noise, page_of


def encode(page, cuts):
    encoder = JpegEncoder(
        page.width_px, page.height_px, page.pixel_format, page.jpeg_quality, (300, 150)
    )
    bands = [band.tobytes() for band in np.split(noise(page), sorted(cuts))]
    return b"".join(map(encoder.encode, bands)) + encoder.finish()


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    pixel_format=st.sampled_from(["gray8", "rgb24"]),
    size=st.tuples(st.integers(1, 50), st.integers(1, 200)),
    quality=st.integers(1, 100),
    cuts=st.lists(st.integers(0, 200), max_size=6),
)
def test_bands_of_any_height_make_the_same_jpeg(pixel_format, size, quality, cuts):
    page = page_of(pixel_format, "jpeg", size, jpeg_quality=quality)
    data = encode(page, cuts)
    assert data == encode(page, [])
    image = Image.open(io.BytesIO(data))
    assert (image.size, image.info["dpi"]) == (size, (300, 150))
    assert image.tobytes() == after_compression(page, noise(page)).tobytes()


def test_a_large_band_decodes_like_an_uncut_jpeg():
    page = page_of("rgb24", "jpeg", (2481, 300))
    decoded = Image.open(io.BytesIO(encode(page, []))).tobytes()
    assert decoded == after_compression(page, noise(page)).tobytes()


def test_each_band_leaves_at_once():
    encoder = JpegEncoder(16, 24, PixelFormat.GRAY8)
    assert all(encoder.encode(bytes(16 * 8)) for _ in range(3))


def test_what_jpeg_cannot_hold_is_refused_by_name():
    with pytest.raises(InklessError, match="65500"):
        JpegEncoder(10, 65501, PixelFormat.GRAY8)
    with pytest.raises(InklessError, match="gray16"):
        JpegEncoder(10, 10, PixelFormat.GRAY16)


def test_the_promised_height_is_enforced():
    encoder = JpegEncoder(4, 16, PixelFormat.GRAY8)
    with pytest.raises(ValueError, match="up to 16 rows"):
        encoder.encode(bytes(4 * 17))
    encoder.encode(bytes(4 * 8))
    with pytest.raises(ValueError, match="8 of its 16 rows"):
        encoder.finish()
