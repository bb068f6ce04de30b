"""PNG, JPEG, TIFF and PNM files as paper."""

import io
import struct
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from PIL.ExifTags import Base as Tag

from firmware_sim.formats.pixels import PixelFormat as F
from firmware_sim.paper import load, to_sheets
from tests.support.marks import saved
from tests.support.paper import png, samples, seen, tiff

RGB = samples(24, 40, 3)
PICTURE = Image.fromarray(RGB)


def one(data):
    (side,) = load(data)
    return side


def exif(**tags):
    data = Image.Exif()
    data.update({Tag[name]: value for name, value in tags.items()})
    return data


def on_white(pixels):
    full = np.iinfo(pixels.dtype).max
    alpha = pixels[..., -1:] / full
    return np.round(pixels[..., :-1] * alpha + full * (1 - alpha)).squeeze()


@pytest.mark.parametrize(
    ("kind", "mode", "options"),
    [
        *(("PNG", mode, {}) for mode in ("1", "L", "P", "RGB")),
        *(("TIFF", mode, {}) for mode in ("1", "L", "P", "RGB", "CMYK")),
        *(("PPM", mode, {}) for mode in ("1", "L", "RGB")),
        ("PNG", "P", {"bits": 8, "optimize": True}),
        ("TIFF", "1", {"compression": "group4"}),
        ("TIFF", "1", {"compression": "group3", "tiffinfo": {262: 0}}),
        ("TIFF", "RGB", {"compression": "tiff_lzw"}),
        ("TIFF", "L", {"compression": "packbits"}),
        ("TIFF", "RGB", {"big_tiff": True}),
    ],
)
def test_lossless_files_come_back_exactly(kind, mode, options):
    image = PICTURE.convert(mode)
    side = one(saved(image, kind, **options))
    assert_array_equal(seen(side), image.convert("RGB"))
    assert_array_equal(seen(side, F.GRAY8), image.convert("RGB").convert("L"))
    assert_array_equal(seen(side, F.RGB48), np.asarray(image.convert("RGB"), np.uint16) * 257)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_shows_its_picture(mode, progressive):
    image = PICTURE.convert(mode)
    side = one(saved(image, "JPEG", quality=100, subsampling=0, progressive=progressive))
    assert np.abs(seen(side).astype(int) - image.convert("RGB")).max() <= 4


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF"])
@pytest.mark.parametrize("dpi", [(72, 72), (300, 300), (204, 98), (1200, 600)])
def test_the_files_dpi_sets_the_size_of_the_sheet(kind, dpi):
    file = io.BytesIO()
    PICTURE.save(file, kind, dpi=dpi)
    side = one(file.getvalue())
    assert (side.dpi, side.dpi_is_assumed) == (dpi, False)
    assert (side.width_in, side.height_in) == (Fraction(40, dpi[0]), Fraction(24, dpi[1]))


def test_resolutions_in_centimetres_and_in_exif():
    jfif = bytearray(saved(PICTURE, "JPEG", 118))
    jfif[13] = 2  # the unit
    assert one(bytes(jfif)).dpi == (300, 300)
    metric = saved(PICTURE, "TIFF", None, resolution=236.22, resolution_unit=3)
    assert one(metric).dpi == (600, 600)
    camera = exif(XResolution=180, YResolution=180, ResolutionUnit=2)
    assert one(saved(PICTURE, "JPEG", None, exif=camera)).dpi == (180, 180)


@pytest.mark.parametrize(
    "data",
    [
        *(saved(PICTURE, kind, None) for kind in ("PNG", "JPEG", "TIFF", "PPM")),
        saved(PICTURE, "JPEG", 1),
        saved(PICTURE, "JPEG", None, exif=exif(Orientation=1)),
        saved(PICTURE, "JPEG", None, exif=b"Exif\0\0damaged"),
        saved(PICTURE, "TIFF", None, resolution=5, resolution_unit=1),
        png(RGB, 8, pHYs=struct.pack(">IIB", 0, 0, 1)),
        png(RGB, 8, pHYs=struct.pack(">IIB", 3000, 3000, 0)),
    ],
    ids=range(10),
)
def test_without_a_resolution_300_dpi_is_assumed(data):
    side = one(data)
    assert (side.dpi, side.dpi_is_assumed) == ((300, 300), True)


# Where the stored first row and first column belong, from TIFF 6.0's Orientation field.
UPRIGHT = {
    1: lambda a: a,
    2: lambda a: a[:, ::-1],
    3: lambda a: a[::-1, ::-1],
    4: lambda a: a[::-1],
    5: lambda a: a.swapaxes(0, 1),
    6: lambda a: a.swapaxes(0, 1)[:, ::-1],
    7: lambda a: a.swapaxes(0, 1)[::-1, ::-1],
    8: lambda a: a.swapaxes(0, 1)[::-1],
}


@pytest.mark.parametrize("orientation", UPRIGHT)
@pytest.mark.parametrize(
    ("kind", "options"),
    [("PNG", {}), ("JPEG", {}), ("TIFF", {}), ("TIFF", {"compression": "tiff_lzw"})],
)
def test_orientation_turns_pixels_and_resolution(kind, options, orientation):
    file = io.BytesIO()
    PICTURE.save(file, kind, dpi=(200, 100), exif=exif(Orientation=orientation), **options)
    side = one(file.getvalue())
    stored = np.asarray(Image.open(io.BytesIO(saved(PICTURE, kind))))
    assert side.dpi == ((100, 200) if orientation > 4 else (200, 100))
    assert_array_equal(seen(side), UPRIGHT[orientation](stored))


@pytest.mark.parametrize("orientation", [3, 6])
@pytest.mark.parametrize(("shape", "pixel_format"), [((), F.GRAY16), ((3,), F.RGB48)])
def test_16_bit_pictures_are_turned_too(shape, pixel_format, orientation):
    pixels = samples(5, 7, *shape, bits=16)
    chunk = exif(Orientation=orientation).tobytes()[6:]
    for data in (png(pixels, eXIf=chunk), tiff(pixels, tags={274: orientation})):
        assert_array_equal(seen(one(data), pixel_format), UPRIGHT[orientation](pixels))


@pytest.mark.parametrize(("shape", "pixel_format"), [((), F.GRAY16), ((3,), F.RGB48)])
def test_all_16_bits_are_kept(shape, pixel_format):
    pixels = samples(9, 11, *shape, bits=16)
    pnm = b"P%d 11 9 65535\n" % (6 if shape else 5) + pixels.astype(">u2").tobytes()
    tiffs = [tiff(pixels, order, deflate) for order in "<>" for deflate in (False, True)]
    for data in (png(pixels), pnm, *tiffs):
        assert_array_equal(seen(one(data), pixel_format), pixels)
        assert_array_equal(seen(one(data), F.RGB24 if shape else F.GRAY8), np.round(pixels / 257))


def test_white_is_zero_at_16_bits():
    pixels = samples(4, 5, bits=16)
    assert_array_equal(seen(one(tiff(pixels, tags={262: 0})), F.GRAY16), 65535 - pixels)


@pytest.mark.parametrize(
    ("channels", "bits", "pixel_format"),
    [(2, 8, F.GRAY8), (4, 8, F.RGB24), (2, 16, F.GRAY16), (4, 16, F.RGB48)],
)
def test_the_paper_shows_through_alpha(channels, bits, pixel_format):
    pixels = samples(9, 11, channels, bits=bits)
    files = [png(pixels, bits)]
    if bits == 8:
        files.append(saved(Image.fromarray(pixels), "TIFF"))
    elif channels == 4:
        files.append(tiff(pixels, tags={338: 2}))
    for data in files:
        assert_array_equal(seen(one(data), pixel_format), on_white(pixels))


def test_premultiplied_alpha():
    pixels = np.array([[[0, 0, 0, 0], [100, 200, 300, 65535], [1000, 0, 30000, 30000]]], np.uint16)
    assert seen(one(tiff(pixels, tags={338: 1})), F.RGB48).tolist() == [
        [[65535] * 3, [100, 200, 300], [36535, 35535, 65535]]
    ]


def test_a_palette_may_have_alpha():
    image = Image.frombytes("P", (3, 1), b"\0\1\2")
    image.putpalette([255, 0, 0, 0, 0, 0, 0, 0, 255])
    data = saved(image, transparency=b"\0\x80\xff")
    assert seen(one(data)).tolist() == [[[255] * 3, [127] * 3, [0, 0, 255]]]


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16])
def test_one_gray_may_be_transparent(bits):
    pixels, full = samples(6, 13, bits=bits), 2**bits - 1
    key = int(pixels[pixels < full].max())
    side = one(png(pixels, bits, tRNS=key.to_bytes(2)))
    wanted = np.where(pixels == key, full, pixels).astype(int) * (65535 // full)
    assert_array_equal(seen(side, F.GRAY16), wanted)


@pytest.mark.parametrize("bits", [8, 16])
def test_one_colour_may_be_transparent(bits):
    pixels = samples(3, 4, 3, bits=bits)
    side = one(png(pixels, bits, tRNS=pixels[1, 2].astype(">u2").tobytes()))
    pixels[1, 2] = 2**bits - 1
    assert_array_equal(seen(side, F.RGB48 if bits == 16 else F.RGB24), pixels)


def test_each_page_of_a_tiff_has_its_own_size_mode_and_dpi():
    pages = [PICTURE.copy(), PICTURE.resize((5, 3)), PICTURE.convert("1").crop((0, 0, 9, 20))]
    pages.append(PICTURE.convert("P"))
    pages[1].encoderinfo = {"tiffinfo": {Tag.NewSubfileType: 1}}  # a thumbnail
    pages[2].encoderinfo = {"dpi": (204, 196), "compression": "group4"}
    sides = load(saved(pages[0], "TIFF", save_all=True, append_images=pages[1:]))
    assert [side.dpi for side in sides] == [(100, 100), (204, 196), (100, 100)]
    for side, page in zip(sides, [pages[0], *pages[2:]], strict=True):
        assert_array_equal(seen(side), page.convert("RGB"))


def test_an_animation_or_a_camera_preview_adds_no_sheet():
    for kind in ("PNG", "MPO"):
        assert (
            len(load(saved(PICTURE, kind, save_all=True, append_images=[PICTURE.rotate(9)]))) == 1
        )


def test_pnm_with_comments_an_odd_maxval_and_several_images():
    first, second = load(b"P5\n# SANE data follows\n3 1\n15\n\0\5\17\nP4 2 1\n\x80")
    assert seen(first, F.GRAY8).tolist() == [[0, 85, 255]]
    assert seen(second, F.GRAY8).tolist() == [[0, 255]]


def test_the_content_tells_the_kind_and_the_file_is_not_needed_again(tmp_path):
    path = tmp_path / "Scan é.JPG"
    path.write_bytes(saved(PICTURE))
    (side,) = load(path)
    path.unlink()
    assert_array_equal(seen(side), RGB)


def test_pages_pair_up_and_a_missing_back_is_blank():
    a, b, c = (one(saved(PICTURE)) for _ in range(3))
    first, second = to_sheets([a, b, c], duplex=True)
    assert (first.front, first.back, second.front) == (a, b, c)
    assert_array_equal(seen(second.back, dpi=100), np.full_like(RGB, 255))
    assert [sheet.front for sheet in to_sheets([a, b, c])] == [a, b, c]
