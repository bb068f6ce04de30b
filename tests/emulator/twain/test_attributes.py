"""What each attribute does to the pixels, as poppler reads them. The paper is 100 dpi."""

from pathlib import Path

import numpy as np
import pytest

from emulator.twain.task.attributes import ATTRIBUTES
from tests.support.twain import (
    Client,
    configure,
    load,
    noise,
    pixels,
    poppler,
    simple,
    source,
    stored,
    stream,
    task,
)

FRONT, BACK = noise(120, 80, 1), noise(120, 80, 2)
RAMP = np.tile(np.arange(256, dtype=np.uint8), (64, 1))
WHITE = np.full((120, 80), 255, np.uint8)
UM = 254


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module("office-mfp", "--set", "twain.part_height=2 in")


@pytest.fixture
def scan(daemon, client):
    def scan(paper=FRONT, pixel_format="gray8", **attributes):
        load(daemon, paper)
        (file,) = client.scan(simple("feederFront", pixel_format, **attributes))
        return file

    return scan


def padded(paper, height, width):
    sheet = np.full((height, width), 255, np.uint8)
    sheet[: len(paper), : paper.shape[1]] = paper[:height, :width]
    return sheet


def error(image, paper):
    return np.abs(image.astype(int) - paper).mean()


def blocky(height=6, width=4):
    return np.kron(noise(height, width, 3), np.ones((20, 20), np.uint8))


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"cropping": "automatic"}, FRONT),
        ({"cropping": "fixed"}, padded(FRONT, 1100, 850)),
        ({"cropping": "fixedAutomaticLength", "width": 50 * UM}, FRONT[:, :50]),
        ({"width": 100 * UM}, padded(FRONT, 120, 100)),
        ({"height": 33 * UM}, FRONT[:33]),
        ({"offsetX": 7 * UM}, FRONT[:, 7:]),
        ({"offsetY": 9 * UM}, FRONT[9:]),
        ({"width": "minimum", "height": "minimum"}, FRONT[:10, :10]),
        ({"width": "maximum", "height": "maximum"}, padded(FRONT, 1400, 850)),
        ({"sheetSize": "isoA10"}, padded(FRONT, 146, 102)),
        ({"sheetSize": "isoA4"}, padded(FRONT, 1169, 827)),
        ({"mirror": "horizontal"}, FRONT[:, ::-1]),
        ({"invert": "on"}, 255 - FRONT),
        ({"invert": "off", "mirror": "off", "brightness": 50, "contrast": 50}, FRONT),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_exact_pixels(scan, attributes, expected):
    file = scan(**attributes)
    assert np.array_equal(stored(file), expected)
    assert (file.image["pixelHeight"], file.image["pixelWidth"]) == expected.shape


def test_a_fixed_area_tells_its_offsets(scan):
    file = scan(cropping="fixed", offsetX=5 * UM, offsetY=8 * UM, width=40 * UM, height=30 * UM)
    assert np.array_equal(stored(file), FRONT[8:38, 5:45])
    assert (file.image["pixelOffsetX"], file.image["pixelOffsetY"]) == (5, 8)


def test_long_paper_comes_in_parts_that_join(daemon, client):
    paper = noise(500, 40)
    load(daemon, paper, FRONT)
    files = client.scan(simple(cropping="long"))
    assert [
        (f.address["imageNumber"], f.address["imagePart"], f.address["moreParts"]) for f in files
    ] == [
        (1, 1, "lastPartInFileMorePartsPending"),
        (1, 2, "lastPartInFileMorePartsPending"),
        (1, 3, "lastPartInFile"),
        (2, 1, "lastPartInFile"),
    ]
    assert np.array_equal(np.vstack([stored(file) for file in files[:3]]), paper)


def test_only_the_source_with_long_cropping_comes_in_parts(daemon, client):
    paper = noise(300, 40)
    load(daemon, paper, paper, duplex=True)
    front = source("feederFront", pixels(resolution=100, cropping="long"))
    rear = source("feederRear", pixels(resolution=100, cropping="automatic"))
    files = client.scan(task(configure(stream(front, rear))))
    assert [file.image["pixelHeight"] for file in files] == [200, 100, 300]


def test_resolution(scan):
    file = scan(blocky(), resolution=[280, "closest"])
    image = stored(file)
    assert (image.shape, file.image["resolution"]) == ((360, 240), 300)
    assert np.array_equal(image[30::60, 30::60], blocky()[10::20, 10::20])


@pytest.mark.parametrize(
    ("pixel_format", "asked", "used", "mark", "tolerance"),
    [
        ("bw1", "group4", "group4", b"CCITTFaxDecode", 0),
        ("bw1", "autoVersion1", "group4", b"CCITTFaxDecode", 0),
        ("gray8", "jpeg", "jpeg", b"DCTDecode", 3),
        ("rgb24", "autoVersion1", "jpeg", b"DCTDecode", 3),
    ],
)
def test_compression(scan, pixel_format, asked, used, mark, tolerance):
    paper = np.where(blocky() < 128, 0, 255).astype(np.uint8)
    file = scan(paper, pixel_format, compression=asked)
    assert (file.image["compression"], mark in file.pdf) == (used, True)
    assert error(stored(file), paper) <= tolerance


def test_jpeg_quality(scan):
    qualities = [10, "good", "better", "best", "maximum"]
    errors = [error(stored(scan(compression="jpeg", jpegQuality=q)), FRONT) for q in qualities]
    assert errors == sorted(set(errors), reverse=True)


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_rotation_is_clockwise(scan, degrees):
    (page,) = poppler("pdftoppm", scan(blocky(), rotation=degrees).pdf, "-r", 100, "-gray")
    expected = np.rot90(blocky(), -degrees // 90)
    assert error(page[10::20, 10::20], expected[10::20, 10::20]) < 2


def test_a_vertical_mirror_is_a_horizontal_one_on_a_turned_page(scan):
    (page,) = poppler("pdftoppm", scan(blocky(), mirror="vertical").pdf, "-r", 100, "-gray")
    assert error(page[10::20, 10::20], blocky()[::-1][10::20, 10::20]) < 2


def test_brightness(scan):
    darker, lighter = (stored(scan(RAMP, brightness=level)) for level in (30, 70))
    assert (darker < RAMP)[:, 1:255].all()
    assert (lighter > RAMP)[:, 1:255].all()


def test_contrast(scan):
    flat, steep = (stored(scan(RAMP, contrast=level))[0].astype(int) for level in (30, 70))
    assert flat[160] - flat[96] < 64 < steep[160] - steep[96]
    assert abs(flat[128] - 128) + abs(steep[128] - 128) <= 2


@pytest.mark.parametrize("level", [1, 77, 255])
def test_threshold(scan, level):
    image = stored(scan(RAMP, "bw1", bitDepthReduction="thresholding", threshold=level))
    assert np.array_equal(image == 0, level > RAMP)


def test_bit_depth_reduction_that_dithers_keeps_the_gray(scan):
    gray = np.full((64, 64), 64, np.uint8)
    images = [
        stored(scan(gray, "bw1", bitDepthReduction=how)) for how in ("bayer", "errorDiffusion")
    ]
    assert [abs(image.mean() - 64) < 6 for image in images] == [True, True]
    assert not np.array_equal(*images)


def test_dynamic_bit_depth_reduction_finds_ink_on_dark_paper(scan):
    paper = np.full((100, 100), 110, np.uint8)
    paper[20:80, 49:52] = 20
    assert np.array_equal(stored(scan(paper, "bw1", bitDepthReduction="dynamic")) == 0, paper == 20)


@pytest.mark.parametrize(("switch", "kept"), [("on", [0, 3]), ("off", [0, 1, 2, 3])])
def test_discard_blank_images(daemon, client, switch, kept):
    sides = [FRONT, WHITE, WHITE, BACK]
    load(daemon, *sides, duplex=True)
    files = client.scan(simple("feeder", discardBlankImages=switch))
    assert np.array_equal([stored(file) for file in files], [sides[n] for n in kept])
    assert [file.address["imageNumber"] for file in files] == list(range(1, len(kept) + 1))
    assert (files[-1].address["sheetNumber"], files[-1].address["source"]) == (2, "feederRear")


@pytest.mark.parametrize(("layout", "turns"), [("book", 0), ("fanfold", 2)])
def test_flip_rotation_turns_the_rear_alone(daemon, client, layout, turns):
    load(daemon, blocky(), blocky(), duplex=True)
    files = client.scan(simple("feeder", flipRotation=layout))
    for file, expected in zip(files, (blocky(), np.rot90(blocky(), turns)), strict=True):
        (page,) = poppler("pdftoppm", file.pdf, "-r", 100, "-gray")
        assert error(page[10::20, 10::20], expected[10::20, 10::20]) < 2


@pytest.mark.parametrize(
    ("merge", "expected"),
    [
        ("frontAboveRear", np.vstack([FRONT, BACK])),
        ("frontBelowRear", np.vstack([BACK, FRONT])),
        ("frontLeftOfRear", np.hstack([FRONT, BACK])),
        ("frontRightOfRear", np.hstack([BACK, FRONT])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_image_merge(daemon, client, merge, expected):
    load(daemon, FRONT, BACK, duplex=True)
    (file,) = client.scan(simple("feeder", imageMerge=merge))
    assert np.array_equal(stored(file), expected)
    assert file.image["imageMerged"] == "merged"


def test_number_of_sheets_leaves_the_rest_in_the_feeder(daemon, client):
    load(daemon, FRONT, BACK, WHITE)
    for count, expected in [(1, [FRONT]), ("maximum", [BACK, WHITE])]:
        files = client.scan(simple(numberOfSheets=count))
        assert np.array_equal([stored(file) for file in files], expected)


def test_without_continuous_scan_the_next_sheet_waits_for_the_release(daemon, client):
    load(daemon, FRONT, BACK, WHITE)
    client.start(simple(continuousScan="off"))
    client.wait(lambda session: session["imageBlocksComplete"])
    client.call("stopCapturing")
    assert np.array_equal([stored(file) for file in client.drain()], [FRONT])
    assert np.array_equal([stored(file) for file in client.scan()], [BACK, WHITE])


def test_automatic_deskew(serve):
    daemon = serve("office-mfp", "--set", "scanner.sensor.skew=5", "--seed", "1")
    paper = np.full((300, 300), 255, np.uint8)
    paper[20::20, 20:280] = paper[21::20, 20:280] = 0
    errors = {}
    with Client(daemon.url) as client:
        for switch in ("off", "on"):
            daemon.reset()
            load(daemon, paper)
            image = stored(client.scan(simple(automaticDeskew=switch))[0])
            errors[switch] = error(image[:300, :300], paper)
    assert errors["on"] < errors["off"] / 2


def test_each_source_of_a_stream_has_its_own_settings_and_names(daemon, client):
    colour = noise(120, 80, colour=True)
    load(daemon, colour, BACK, duplex=True)
    sources = [
        source("feederFront", pixels("rgb24", resolution=100), name="photo"),
        source("feederRear", pixels("gray8", resolution=100, invert="on")),
        source("feederFront", pixels("bw1", resolution=200) | {"name": "für OCR"}),
    ]
    photo, text, rear = client.scan(task(configure(stream(source("storage")), stream(*sources))))
    assert np.array_equal(stored(photo, mode="RGB"), colour)
    assert np.array_equal(stored(rear), 255 - BACK)
    assert stored(text).shape == (240, 160)
    keys = ("source", "streamName", "sourceName", "pixelFormatName")
    assert [[file.address[key] for key in keys] for file in (photo, text, rear)] == [
        ["feederFront", "stream1", "photo", "pixelFormat0"],
        ["feederFront", "stream1", "source2", "für OCR"],
        ["feederRear", "stream1", "source1", "pixelFormat0"],
    ]


def test_of_several_pixel_formats_each_image_gets_the_one_that_suits(daemon, client):
    black_and_white = np.where(blocky() < 128, 0, 255).astype(np.uint8)
    load(daemon, noise(120, 80, colour=True), RAMP, black_and_white)
    formats = [pixels(name, resolution=100) for name in ("bw1", "gray8", "rgb24")]
    files = client.scan(task(configure(stream(source("feederFront", *formats)))))
    assert [(f.image["pixelFormat"], f.address["pixelFormatName"]) for f in files] == [
        ("rgb24", "pixelFormat2"),
        ("gray8", "pixelFormat1"),
        ("bw1", "pixelFormat0"),
    ]
    assert np.array_equal(stored(files[2]), black_and_white)


def test_any_source_follows_paper_that_is_loaded_after_the_task(daemon, client):
    client.call("createSession")
    client.send_task(simple("any"))
    load(daemon, FRONT, platen=True)
    (file,) = client.scan()
    assert file.address["source"] == "flatbed"
    assert np.array_equal(stored(file), FRONT)


def test_every_attribute_has_a_test_on_its_pixels():
    here = Path(__file__)
    text = here.read_text() + here.with_name("test_faults.py").read_text()
    assert [
        name for name in ATTRIBUTES if f"{name}=" not in text and f'"{name}":' not in text
    ] == []
