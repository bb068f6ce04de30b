"""What each of the engine's settings does to the pixels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.scanner import (
    Area,
    Channel,
    ImageSettings,
    Merge,
    OutputFormat,
    Reduction,
    Side,
)
from firmware_sim.scanner.preview import side_image
from tests.support.scanning import (
    JPEG_LOSS,
    Desk,
    assert_same,
    difference,
    job_pages,
    pages,
    picture,
    seen_as,
    ticket,
)

FRONT, BACK = picture(0), picture(1)
UM_PER_PX = 254
PNG = {"format": OutputFormat.PNG}
GRAY, BW = {"pixel_format": PixelFormat.GRAY8}, {"pixel_format": PixelFormat.BW1}
PAIRS = [(p, c) for p in PixelFormat for c in Compression if c.suits(p)]


def lines(degrees=0):
    """A page of rules, turned clockwise."""
    page = np.full((500, 400), 255, np.uint8)
    for top in range(80, 420, 20):
        page[top : top + 4, 60:340] = 0
    return np.asarray(Image.fromarray(page).rotate(-degrees, Image.BICUBIC, fillcolor=255))


@pytest.mark.parametrize(("pixel_format", "compression"), PAIRS)
def test_strips_meet_with_no_seam(desk, pixel_format, compression):
    paper = picture(2, 150, 500, block=24)
    settings = ticket(pixel_format=pixel_format, compression=compression)
    buffer = "scanner.buffer=4 KiB"
    cut = desk(buffer).load(paper).scan(settings)
    single = desk(buffer, "scanner.strips=single").load(paper).scan(settings)
    whole = desk().load(paper).pages(settings)
    assert_same(job_pages(cut), whole)
    assert_same(job_pages(single), whole)
    assert_same(whole, [seen_as(paper, pixel_format)], JPEG_LOSS * (compression == "jpeg"))
    [image] = cut.report.sheets[0].images
    rows = 4096 // pixel_format.row_bytes(150)
    assert image.strip_height_px == (rows - rows % 8 if compression == "jpeg" else rows)
    assert image.strips == -(-500 // image.strip_height_px) > 1
    assert single.report.sheets[0].images[0].strips == 1
    peak = image.strip_height_px * pixel_format.row_bytes(150)
    assert cut.report.memory.peak == single.report.memory.peak == peak


@pytest.fixture(scope="module")
def desks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desks")
    return {
        backs: Desk(folder, "scanner.buffer=4 KiB", f"scanner.feeder.backs={backs}")
        for backs in ("normal", "rotated")
    }


@given(
    backs=st.sampled_from(["normal", "rotated"]),
    output=st.sampled_from([OutputFormat.PDF_RASTER, OutputFormat.PNG, OutputFormat.PWG]),
    pixel_format=st.sampled_from([PixelFormat.BW1, PixelFormat.RGB24]),
    box=st.tuples(st.integers(0, 40), st.integers(0, 40), st.integers(1, 99), st.integers(1, 70)),
    rotation=st.sampled_from([0, 90, 180, 270]),
    flags=st.tuples(*[st.booleans()] * 3),
)
def test_crop_mirror_and_turn_in_any_mix(desks, backs, output, pixel_format, box, rotation, flags):
    left_right, top_bottom, tumble = flags
    x, y, width, height = box
    lengths = zip(("x_um", "y_um", "width_um", "height_um"), box, strict=True)
    settings = ticket(
        duplex=True,
        job={"format": output, "tumble": tumble, "one_file": True},
        pixel_format=pixel_format,
        area=Area(**{name: px * UM_PER_PX for name, px in lengths}),
        rotation=rotation,
        mirror_left_right=left_right,
        mirror_top_bottom=top_bottom,
    )
    wanted = []
    for side in (FRONT, np.rot90(BACK, 2 * tumble)):
        cropped = seen_as(np.ascontiguousarray(side), pixel_format)[y : y + height, x : x + width]
        wanted.append(
            np.rot90(cropped[:: 1 - 2 * top_bottom, :: 1 - 2 * left_right], -rotation // 90)
        )
    job = desks[backs].load(FRONT, BACK, duplex=True).scan(settings)
    assert_same(job_pages(job), wanted)
    shown = [b"".join(side_image(job.folder, job.report, 1, side).png()) for side in Side]
    assert_same([pages(png)[0] for png in shown], wanted)


def test_pdf_carries_a_turn_in_rotate_so_that_no_page_is_held(desk):
    small = desk("scanner.feeder.backs=rotated", "scanner.image_memory=8 KiB")
    job = small.load(FRONT, BACK, duplex=True).scan(ticket(duplex=True, rotation=90))
    assert [image.rotation for image in job.report.sheets[0].images] == [90, 270]
    assert_same(job_pages(job), [np.rot90(FRONT, -1), np.rot90(BACK, -1)])


@pytest.mark.parametrize("backs", ["normal", "rotated"])
@pytest.mark.parametrize(
    ("merge", "wanted"),
    [
        (Merge.FRONT_ABOVE_BACK, np.vstack([FRONT, BACK])),
        (Merge.FRONT_BELOW_BACK, np.vstack([BACK, FRONT])),
        (Merge.FRONT_LEFT_OF_BACK, np.hstack([FRONT, BACK])),
        (Merge.FRONT_RIGHT_OF_BACK, np.hstack([BACK, FRONT])),
    ],
)
def test_both_sides_in_one_image(desks, backs, merge, wanted):
    desks[backs].load(FRONT, BACK, duplex=True)
    assert_same(desks[backs].pages(ticket(duplex=True, job={"merge": merge})), [wanted])


@pytest.mark.parametrize("pixel_format", PixelFormat)
def test_invert(desk, pixel_format):
    found = desk().load(FRONT).pages(ticket(job=PNG, pixel_format=pixel_format, invert=True))
    assert_same(found, [~seen_as(FRONT, pixel_format)])


def test_brightness_reaches_sixteen_bits(desk):
    settings = ticket(job=PNG, pixel_format=PixelFormat.RGB48, brightness=0.2)
    wanted = (FRONT * 257.0 + 0.2 * 65535).clip(0, 65535).round().astype(np.uint16)
    assert_same(desk().load(FRONT).pages(settings), [wanted])


@pytest.mark.parametrize("reduction", [Reduction.BAYER, Reduction.ERROR_DIFFUSION])
def test_dither_keeps_each_tone(desk, reduction):
    levels = [0, 32, 100, 128, 220, 255]
    paper = np.repeat(np.array(levels, np.uint8), 64)[:, None].repeat(128, 1)
    [found] = desk().load(paper).pages(ticket(job=PNG, reduction=reduction, **BW))
    assert found.reshape(6, -1).mean(1) == pytest.approx(levels, abs=4)


def test_a_dynamic_threshold_keeps_faint_print_and_drops_a_tinted_ground(desk):
    ink = np.zeros((40, 200), bool)
    ink[:, 5::10] = True
    paper = np.vstack([np.where(ink, 180, 255), np.where(ink, 20, 110)]).astype(np.uint8)
    fixed, dynamic = (
        desk().load(paper).pages(ticket(job=PNG, reduction=reduction, **BW))[0]
        for reduction in (Reduction.THRESHOLD, Reduction.DYNAMIC)
    )
    assert np.array_equal(dynamic == 0, np.vstack([ink, ink]))
    assert (fixed[:40].min(), fixed[40:].max()) == (255, 0)


@pytest.mark.parametrize("reduction", Reduction)
def test_the_size_of_the_buffer_changes_no_pixel(desk, reduction):
    flaws = "scanner.sensor={noise=9, streak=true}"
    settings = ticket(job=PNG, reduction=reduction, contrast=0.1, **BW)
    small, large = (desk(flaws, f"scanner.buffer={size} KiB") for size in (1, 1024))
    assert_same(small.load(FRONT).pages(settings), large.load(FRONT).pages(settings))


def test_a_speck_is_blank_and_a_word_is_not(desk):
    speck, word = np.full((2, 300, 300), 250, np.uint8)
    speck[50:52, 50:52] = word[50:56, 50:70] = 0
    job = desk().load(speck, word, duplex=True).scan(ticket(True, discard_blank=True, **GRAY))
    assert_same(job_pages(job), [word])
    assert job.report.sheets[0].discarded == (Side.FRONT,)


def test_of_several_pixel_formats_the_leanest_that_suits_is_used(desk):
    formats = PixelFormat.BW1, PixelFormat.GRAY8, PixelFormat.RGB24
    choices = tuple(ImageSettings(dpi=100, pixel_format=each) for each in reversed(formats))
    paper = [lines(), seen_as(FRONT, "gray8"), FRONT]
    job = desk().load(*paper).scan(ticket(job={"channels": (Channel(Side.FRONT, choices),)}))
    assert tuple(sheet.images[0].pixel_format for sheet in job.report.sheets) == formats
    assert_same(job_pages(job), paper)


def test_a_side_can_yield_several_images(desk):
    colour, bitonal = ImageSettings(dpi=100), ImageSettings(dpi=100, **BW)
    sides = (Side.BACK, colour), (Side.FRONT, bitonal), (Side.FRONT, colour)
    channels = tuple(Channel(side, (image,)) for side, image in sides)
    found = desk().load(FRONT, BACK, duplex=True).pages(ticket(job={"channels": channels}))
    assert_same(found, [seen_as(FRONT, "bw1"), FRONT, BACK])


def test_a_long_image_is_cut_into_parts(desk):
    job = desk().load(FRONT).scan(ticket(part_height_um=50 * UM_PER_PX))
    assert_same(job_pages(job), [FRONT[:50], FRONT[50:100], FRONT[100:]])
    assert_same(pages(b"".join(side_image(job.folder, job.report, 1, "front").png())), [FRONT])


@pytest.mark.parametrize("degrees", [-4, 0, 2.5])
def test_deskew_levels_the_print(desk, degrees):
    [found] = desk().load(lines(degrees)).pages(ticket(job=PNG, deskew=True, **GRAY))
    assert difference(found, lines()) < (7 if degrees else 0.001)
    assert not degrees or difference(lines(degrees), lines()) > 30


def test_a_skewing_feeder_and_deskew_undo_each_other(desk):
    askew = desk("scanner.sensor.skew=5")
    crooked, level = (
        askew.load(lines()).pages(ticket(job=PNG, deskew=deskew, **GRAY))[0]
        for deskew in (False, True)
    )
    assert difference(level, lines()) < 8 < 25 < difference(crooked, lines())


def test_noise_has_the_deviation_asked_for(desk):
    paper = np.full((200, 200), 128, np.uint8)
    [found] = desk("scanner.sensor.noise=6").load(paper).pages(ticket(job=PNG, **GRAY))
    assert (found.mean(), found.std()) == pytest.approx((128, 6), abs=0.2)


def test_a_streak_runs_down_every_sheet_in_the_same_place(desk):
    white = np.full((50, 300), 255, np.uint8)
    found = desk("scanner.sensor.streak=true").load(white, white).pages(ticket(job=PNG, **GRAY))
    assert (np.vstack(found) == found[0][0]).all()
    assert np.count_nonzero(found[0][0] < 128) == 1


@pytest.mark.parametrize("flaw", ["skew=3", "noise=4", "streak=true"])
def test_the_seed_decides_the_flaws(desk, flaw):
    first, again, other = (
        desk(f"scanner.sensor.{flaw}", seed=seed).load(FRONT).pages(ticket(job=PNG))[0]
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
