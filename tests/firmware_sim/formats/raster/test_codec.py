import importlib.util
import io
import itertools
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.findings import Refusal
from firmware_sim.formats.raster import lines
from firmware_sim.formats.raster.header import SYNC_WORD, PageHeader
from firmware_sim.formats.raster.parser import RasterParser
from firmware_sim.formats.raster.reader import read_bands, read_pages
from firmware_sim.formats.raster.types import RASTER_TYPES
from firmware_sim.formats.raster.writer import encode_page, encode_rows
from tests.support import libcups
from tests.support.raster import decode, noise, pwg, urf

# PWG 5102.4 §4.4.1 to §4.4.3.
GRAY = "00FE8F78F7 00FE767767 030277 00FE8E38E3 0002FF"
SRGB = """00 00FFFFFF 02FFFF00 03FFFFFF  00 FEFFFF000000FFFFFF00 02FFFFFF FF00FF00FFFFFF
    00 01FFFF00 02FFFFFF 0200FF00  00 02FFFF00 02FFFFFF FF00FF00FFFFFF
    00 00FFFFFF 02FFFF00 03FFFFFF  00 07FFFFFF  01 07FF0000"""
CMYK = """00 0000000000 020000FF00 0300000000
    00 FE0000FF00FFFF00000000FF00 0200000000 FFFF00FF0000000000
    00 010000FF00 0200000000 02FF00FF00  00 020000FF00 0200000000 FFFF00FF0000000000
    00 0000000000 020000FF00 0300000000  00 0700000000  01 0700FFFF00"""
FIGURE_3 = "wyyywwww ybywwwgw yywwwggg yyywwwgw wyyywwww wwwwwwww rrrrrrrr rrrrrrrr"


def figure_3(*colors):
    by_letter = dict(zip("wybgr", colors, strict=True))
    return bytes.fromhex("".join(by_letter[letter] for letter in FIGURE_3.replace(" ", "")))


@pytest.mark.parametrize(
    ("kind", "width", "encoded", "size", "pixels"),
    [
        ("sgray_1", 23, GRAY, 21, bytes.fromhex("8F78F7767767" + "77" * 12 + "8E38E3FFFFFF")),
        ("srgb_8", 8, SRGB, 87, figure_3("FFFFFF", "FFFF00", "0000FF", "00FF00", "FF0000")),
        (
            "cmyk_8",
            8,
            CMYK,
            108,
            figure_3("00000000", "0000FF00", "FFFF0000", "FF00FF00", "00FFFF00"),
        ),
    ],
    ids=["gray", "srgb", "cmyk"],
)
def test_the_sample_bitmaps_of_the_standard(kind, width, encoded, size, pixels):
    header, encoded = PageHeader.of(kind, width, 8, 72), bytes.fromhex(encoded)
    assert len(encoded) == size
    assert decode(SYNC_WORD + header.pack() + encoded) == [pixels]
    assert encode_rows(header, pixels) == encoded


def test_table_12_has_44_types():
    assert len(RASTER_TYPES) == 44
    kind = RASTER_TYPES["device15_16"]
    assert (kind.bits_per_pixel, kind.color_space, kind.num_colors) == (240, 62, 15)


@pytest.mark.parametrize("kind", RASTER_TYPES)
def test_libcups_and_we_read_what_we_write(kind, tmp_path):
    header = PageHeader.of(kind, 301, 40, (300, 600))
    rows = noise(header)
    (tmp_path / "page.pwg").write_bytes(stream := pwg((header, rows), (header, rows[::-1])))
    assert libcups.decode(tmp_path / "page.pwg") == decode(stream, 5000) == [rows, rows[::-1]]


@pytest.mark.parametrize("kind", ["sgray_8", "srgb_8", "adobe-rgb_16", "rgb_8", "cmyk_8"])
def test_apple_raster_reads_as_in_libcups(kind, tmp_path):
    header = PageHeader.of(kind, 90, 20, 300, duplex=1, tumble=1, media_type="labels")
    (tmp_path / "page.urf").write_bytes(stream := urf((header, noise(header))))
    assert libcups.decode(tmp_path / "page.urf") == decode(stream) == [noise(header)]
    assert next(read_pages(io.BytesIO(stream))).header == header


@pytest.mark.parametrize("kind", ["sgray_8", "black_8"])
@pytest.mark.parametrize("bitmap", ["01 0111 80", "01 0111 7F22", "01 0111 F02233", "09 0344"])
def test_irregular_runs_read_as_in_libcups(kind, bitmap, tmp_path):
    stream = SYNC_WORD + PageHeader.of(kind, 4, 2, 72).pack() + bytes.fromhex(bitmap)
    (tmp_path / "page.pwg").write_bytes(stream)
    assert decode(stream) == libcups.decode(tmp_path / "page.pwg")


def test_more_than_256_equal_lines():
    header = PageHeader.of("srgb_8", 200, 700, 72)
    assert decode(pwg((header, b"\1\2\3" * 140_000)), 7000) == [b"\1\2\3" * 140_000]


def test_the_writer_refuses_the_wrong_number_of_rows():
    with pytest.raises(ValueError, match="1 rows for a Height of 2"):
        list(encode_page(PageHeader.of("sgray_8", 4, 2, 72), [b"1234"]))


headers = st.builds(
    PageHeader.of,
    st.sampled_from(sorted(RASTER_TYPES)) | st.sampled_from(["black_1", "sgray_1", "srgb_8"]),
    st.integers(1, 300),
    st.integers(1, 40),
    st.just(72),
)


@given(headers, st.integers(0, 99), st.integers(1, 3000))
def test_any_chunks_give_the_same_index(header, seed, size):
    stream = pwg((header, noise(header, seed)), (header, noise(header, seed + 1)))
    parser = RasterParser()
    found = [p for at in range(0, len(stream), size) for p in parser.feed(stream[at : at + size])]
    assert [*found, *parser.finish()] == list(read_pages(io.BytesIO(stream)))
    assert found[1].offset + found[1].size_bytes == len(stream)


@given(headers, st.integers(0, 99), st.integers(1, 9))
def test_bands_come_last_first(header, seed, rows):
    file = io.BytesIO(pwg((header, noise(header, seed))))
    bands = read_bands(file, header, 1800, rows * header.bytes_per_line, last_first=True)
    assert b"".join([bytes(band) for band in bands][::-1]) == noise(header, seed)


@given(headers, st.data())
def test_the_ink_box_is_exact(header, data):
    kind = header.raster_type
    ink = np.zeros((header.height, header.width), bool)
    spots = st.tuples(st.integers(0, header.height - 1), st.integers(0, header.width - 1))
    for (y, x), length in data.draw(st.lists(st.tuples(spots, st.integers(1, 40)), max_size=4)):
        ink[y : y + length % 3 + 1, x : x + length] = True
    if kind.bits_per_pixel == 1:
        # The padding is inked too, and must not count.
        rows = np.packbits(np.pad(ink, ((0, 0), (0, -header.width % 8)), constant_values=1), axis=1)
    else:
        rows = np.zeros((*ink.shape, kind.unit_bytes), np.uint8)
        rows[..., -1] = ink
    (found,) = read_pages(io.BytesIO(pwg((header, (rows ^ kind.white).tobytes()))))
    ys, xs = ink.nonzero()
    assert found.ink_box == ((xs.min(), ys.min(), xs.max() + 1, ys.max() + 1) if len(xs) else None)


@given(st.integers(0, 9), st.lists(st.tuples(st.integers(0, 2400), st.integers(0, 255))))
def test_damage_is_refused_or_decodes_whole(seed, changes):
    header = PageHeader.of("srgb_8", 40, 12, 72)
    stream = bytearray(pwg((header, noise(header, seed))))
    for at, value in changes:
        stream[-1 - at % len(stream)] = value
    try:
        pages = list(read_pages(io.BytesIO(stream)))
    except Refusal as refusal:
        assert None not in (refusal.finding.page, refusal.finding.row, refusal.finding.offset)  # noqa: PT017
    else:
        sizes = [page.header.height * page.header.bytes_per_line for page in pages]
        assert list(map(len, decode(bytes(stream)))) == sizes


@pytest.fixture(scope="module")
def uncompiled():
    """The source of the hot loops, run with no Cython to be found."""
    source = Path(lines.__file__).with_name("lines.py")
    spec = importlib.util.spec_from_file_location("plain_lines", source)
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cython", None)
        spec.loader.exec_module(module)
    assert not module.COMPILED
    return module


@given(header=headers, data=st.binary(min_size=1, max_size=600), seed=st.integers(0, 99))
def test_compiled_and_uncompiled_loops_agree(uncompiled, header, data, seed):
    kind, line_bytes = header.raster_type, header.bytes_per_line

    def outcome(module):
        encoded = bytearray(module.encoded_limit(header.height, line_bytes, kind.unit_bytes))
        size = module.encode(noise(header, seed), line_bytes, kind.unit_bytes, encoded)
        stream = data + encoded[:size]
        scanner = module.Scanner(header.width, header.height, kind.bits_per_pixel, kind.white)
        decoder = module.Decoder(line_bytes, kind.unit_bytes, kind.white)
        band = bytearray(header.height * line_bytes + module.SLACK)
        end = scanner.scan(stream, 0, 0, header.height)
        assert (decoder.decode(stream, 0, band, header.height), decoder.rows) == (end, scanner.row)
        box = scanner.left, scanner.top, scanner.right, scanner.bottom
        return stream, end, box, scanner.overrun_at, band[: decoder.rows * line_bytes]

    assert outcome(uncompiled) == outcome(lines)


@pytest.mark.parametrize("bits", [1, 8, 16, 24, 32, 48, 56, 64, 240])
def test_mirroring_reverses_the_pixels_and_stays_in_its_band(uncompiled, bits):
    dice = np.random.default_rng(bits)
    for width, loops in itertools.product(range(1, 80), (lines, uncompiled)):
        pixels = dice.integers(0, 2, (3, width, bits), np.uint8)[[0, 0, 1, 2]]
        band, expected = (
            np.packbits(one.reshape(4, -1), axis=1).tobytes() for one in (pixels, pixels[:, ::-1])
        )
        guarded = bytearray(b"\xaa" * (len(band) + 16))
        loops.mirror(band, width, bits, memoryview(guarded)[8:-8])
        assert guarded == b"\xaa" * 8 + expected + b"\xaa" * 8
