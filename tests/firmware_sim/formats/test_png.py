import io
import zlib

import numpy as np
import pytest
from PIL import Image

from firmware_sim.formats import png
from firmware_sim.formats.pixels import PixelFormat
from tests.support import outside


def written(pixel_format, **options):
    rows = np.random.default_rng(1).integers(0, 256, (50, pixel_format.row_bytes(37)), np.uint8)
    bands = [rows[top : top + 7].tobytes() for top in range(0, 57, 7)]
    return rows, b"".join(png.encode_png(bands, 37, 50, pixel_format, **options))


@pytest.mark.parametrize("pixel_format", PixelFormat)
def test_pillow_reads_the_pixels_and_the_resolution(pixel_format):
    rows, file = written(pixel_format, dpi=(300, 600))
    image = Image.open(io.BytesIO(file))
    assert tuple(map(round, image.info["dpi"])) == (300, 600)
    expected = {
        PixelFormat.BW1: lambda: np.unpackbits(rows, axis=1, count=37),
        PixelFormat.GRAY16: lambda: rows.view(">u2"),
        PixelFormat.RGB48: lambda: rows[:, ::2],  # Pillow keeps the high bytes.
    }.get(pixel_format, lambda: rows)()
    assert np.array_equal(np.asarray(image).reshape(50, -1), expected)


def test_mupdf_reads_what_plain_zlib_wrote(monkeypatch, tmp_path):
    monkeypatch.setattr(png, "_deflate", zlib)
    rows, file = written(PixelFormat.RGB24, dpi=(72, 72))
    (tmp_path / "in.png").write_bytes(file)
    outside.run("mutool", "draw", "-r", 72, "-o", tmp_path / "out.ppm", tmp_path / "in.png")
    assert Image.open(tmp_path / "out.ppm").tobytes() == rows.tobytes()


def test_missing_rows_are_an_error():
    with pytest.raises(ValueError, match="1 rows for a height of 2"):
        list(png.encode_png([b"ab"], 2, 2, PixelFormat.GRAY8))
