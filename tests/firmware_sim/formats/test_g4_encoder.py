import importlib.util
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from firmware_sim.formats import g4_encoder, g4_rows
from firmware_sim.formats.g4_encoder import G4Encoder


def libtiff(white):
    """libtiff codes 1 bits as black."""
    file = io.BytesIO()
    Image.fromarray(~white).save(file, "TIFF", compression="group4", tiffinfo={278: len(white)})
    tags = Image.open(file).tag_v2
    return file.getvalue()[tags[273][0] :][: tags[279][0]]


def encode(white, band_rows=10_000, padding=0):
    rows = np.packbits(white, axis=1)
    rows[:, -1] |= padding & (1 << -white.shape[1] % 8) - 1
    encoder = G4Encoder(white.shape[1])
    bands = [encoder.encode(rows[top : top + band_rows]) for top in range(0, len(rows), band_rows)]
    return b"".join(bands) + encoder.finish()


@pytest.fixture(scope="module", params=["as installed", "uncompiled"])
def _both_forms(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "uncompiled":
            source = Path(g4_rows.__file__).with_name("g4_rows.py")
            spec = importlib.util.spec_from_file_location("plain_g4_rows", source)
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            patch.setattr(g4_encoder, "g4_rows", module)
        yield


@pytest.mark.usefixtures("_both_forms")
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    width=st.integers(1, 150),
    height=st.integers(1, 12),
    changes=st.sampled_from([0, 0.02, 0.2, 0.5, 0.9, 1]),
    band_rows=st.integers(1, 12),
    padding=st.integers(0, 255),
    seed=st.integers(0, 1000),
)
def test_any_bitmap_in_any_bands_is_coded_as_libtiff_codes_it(
    width, height, changes, band_rows, padding, seed
):
    flips = np.random.default_rng(seed).random((height, width)) < changes
    white = (flips.cumsum(axis=1) + seed) % 2 == 0
    assert encode(white, band_rows, padding) == libtiff(white)


@pytest.mark.usefixtures("_both_forms")
def test_every_code_word_is_libtiffs():
    runs = [*range(1, 130), *range(192, 2700, 64), 2623, 2624, 5120, 5183, 5184, 7700]
    white = np.ones((2 * len(runs), 16_000), bool)
    for index, run in enumerate(runs):
        white[2 * index, run : 2 * run] = False
    assert encode(white) == libtiff(white)


@pytest.mark.usefixtures("_both_forms")
def test_rows_that_grow_beyond_the_output_buffer_lose_nothing():
    white = np.ones((60, 4001), bool)
    white[::2, ::2] = False
    coded = encode(white)
    assert len(coded) > 4 * white.size / 8
    assert coded == libtiff(white)


def test_part_of_a_row_is_refused():
    with pytest.raises(ValueError, match="whole rows"):
        G4Encoder(17).encode(bytes(4))
