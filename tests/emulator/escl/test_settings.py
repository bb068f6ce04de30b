"""Each element of ScanSettings, judged by the pixels that come back."""

import io
import itertools
import random
from xml.etree import ElementTree

import numpy as np
import pikepdf
import pytest
from PIL import Image

from tests.support import outside
from tests.support.escl import NAMESPACES, settings
from tests.support.scanning import JPEG_LOSS, assert_same, difference, pages, picture, seen_as

MODES = {
    "BlackAndWhite1": "bw1",
    "Grayscale8": "gray8",
    "Grayscale16": "gray16",
    "RGB24": "rgb24",
    "RGB48": "rgb48",
}
PDF, PWG, PNG, JPEG = "application/pdf", "image/pwg-raster", "image/png", "image/jpeg"
PAPER = [picture(seed, block=24) for seed in range(4)]
RAMP = np.tile(np.arange(256, dtype=np.uint8), (16, 1))


def pwg_sides(document):
    """Each page's Duplex, Tumble, CrossFeedTransform and FeedTransform, by Table 1's offsets."""
    headers = [np.frombuffer(page[:1784], ">i4") for page in document.split(b"PwgRaster\0\0\0")[1:]]
    return [[int(header[(at - 12) // 4]) for at in (272, 368, 456, 460)] for header in headers]


def scan_ramp(client, **elements):
    client.load(RAMP)
    return client.scan(**{"ColorMode": "Grayscale8", **elements})[0]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("media_type", "files"), [(PNG, 4), (PDF, 1), (PWG, 1)])
def test_lossless_formats_give_the_paper_in_each_mode(start, media_type, files, mode):
    client = start("scanner.buffer=8 KiB")
    client.load(*PAPER, duplex=True)
    documents = client.documents(ColorMode=mode, DocumentFormatExt=media_type, Duplex="true")
    assert len(documents) == files
    found = [page for document in documents for page in pages(document)]
    assert_same(found, [seen_as(page, MODES[mode]) for page in PAPER])
    assert client.findings() == []


@pytest.mark.parametrize("mode", MODES)
def test_jpeg_has_eight_bits_in_each_mode(start, mode):
    client = start("scanner.buffer=8 KiB")
    client.load(PAPER[0])
    wanted = seen_as(PAPER[0], MODES[mode].replace("16", "8").replace("48", "24"))
    assert_same(client.scan(ColorMode=mode, DocumentFormatExt=JPEG), [wanted], within=JPEG_LOSS)
    assert client.findings() == ([] if mode in ("Grayscale8", "RGB24") else ["escl.depth-changed"])


def test_sixteen_bits_of_paper_survive(client):
    deep = np.random.default_rng(1).integers(0, 2**16, (40, 50), np.uint16)
    client.load(deep)
    assert_same(client.scan(ColorMode="Grayscale16"), [deep])


@pytest.mark.parametrize("media_type", [PNG, JPEG, PDF, PWG])
def test_the_reply_names_its_format_and_the_file_its_resolution(client, media_type):
    client.load(PAPER[0])
    reply = client.next(client.start(dpi=200, DocumentFormatExt=media_type))
    assert reply.headers["Content-Type"] == media_type
    assert pages(reply.body)[0].shape == (240, 300, 3)
    if media_type == PDF:
        with pikepdf.open(io.BytesIO(reply.body)) as pdf:
            assert list(map(float, pdf.pages[0].MediaBox)) == [0, 0, 108, 86.4]
    elif media_type == PWG:
        assert reply.body[280:288] == (200).to_bytes(4) * 2
    else:
        assert Image.open(io.BytesIO(reply.body)).info["dpi"] == pytest.approx((200, 200), abs=0.1)


def test_gray_stays_gray_when_poppler_shows_it(client, tmp_path):
    client.load(RAMP)
    pdf = client.documents(ColorMode="Grayscale8", DocumentFormatExt=PDF)[0]
    png = outside.run("pdftoppm", "-png", "-r", 100, "-", input=pdf, text=False).stdout
    assert np.ptp(pages(png)[0], axis=2).max() <= 2


@pytest.mark.parametrize(("backs", "transform"), [("normal", 1), ("rotated", -1)])
def test_pwg_backs_carry_their_transform(start, backs, transform):
    client = start(f"scanner.feeder.backs={backs}")
    client.load(*PAPER[:2], duplex=True)
    document = client.documents(DocumentFormatExt=PWG, Duplex="true")[0]
    assert pwg_sides(document) == [[1, 0, 1, 1], [1, 0, transform, transform]]
    assert_same(pages(document), PAPER[:2])


@pytest.mark.parametrize("media_type", [PNG, PDF])
def test_backs_of_a_reversing_feeder_read_upright(start, media_type):
    client = start("scanner.feeder.backs=rotated")
    client.load(*PAPER, duplex=True)
    assert_same(client.scan(DocumentFormatExt=media_type, Duplex="true"), PAPER)


@pytest.mark.parametrize("backs", ["normal", "rotated"])
def test_pwg_pages_are_one_sided_where_blank_ones_may_be_missing(start, backs):
    client = start(f"scanner.feeder.backs={backs}")
    client.load(np.full_like(PAPER[0], 255), *PAPER[1:], duplex=True)
    [document] = client.documents(
        DocumentFormatExt=PWG, Duplex="true", BlankPageDetectionAndRemoval="true"
    )
    assert pwg_sides(document) == [[0, 0, 1, 1]] * 3
    assert_same(pages(document), PAPER[1:])


def test_the_source_and_duplex_choose_the_sides(client):
    client.lay(PAPER[3])
    client.load(*PAPER, duplex=True)
    assert_same(client.scan(InputSource="Platen"), PAPER[3:])
    assert_same(client.scan(InputSource=None), PAPER[3:])
    assert_same(client.scan(Duplex="false"), PAPER[::2])


@pytest.mark.parametrize("source", ["Platen", "Feeder"])
@pytest.mark.parametrize("dpi", [100, 300, 600])
def test_a_region_is_in_three_hundredths_at_every_resolution(client, source, dpi):
    paper = picture(1, dpi, dpi)
    client.lay(paper, dpi)
    client.load(paper, dpi=dpi)
    x, y, width, height = (units * dpi // 300 for units in (30, 60, 150, 90))
    found = client.scan(dpi=dpi, InputSource=source, region=(30, 60, 150, 90))
    assert_same(found, [paper[y : y + height, x : x + width]])


def test_beyond_the_sheet_it_is_white(client):
    client.load(PAPER[0])
    wanted = np.pad(PAPER[0], ((0, 80), (0, 50), (0, 0)), constant_values=255)
    assert_same(client.scan(region=(0, 0, 600, 600)), [wanted])


def test_mixed_and_long_sheets_keep_their_own_length(client):
    paper = [picture(0, 150, 90), picture(1, 100, 5000), picture(2, 150, 30)]
    client.load(*paper)
    assert_same(client.scan(DocumentFormatExt=PDF), paper)
    client.load(*paper)
    assert_same(client.scan(region=(0, 0, 300, 60000)), [page[:, :100] for page in paper])


@pytest.mark.parametrize(
    ("intent", "magic", "shape"),
    [
        ("Document", b"%PDF", (360, 450)),
        ("TextAndGraphic", b"%PDF", (360, 450, 3)),
        ("Photo", b"\xff\xd8", (360, 450, 3)),
        ("Preview", b"\xff\xd8", (86, 108, 3)),
    ],
)
def test_an_intent_chooses_what_the_client_leaves_open(client, intent, magic, shape):
    client.lay(PAPER[0])
    [document] = client.documents(
        dpi=None, InputSource="Platen", DocumentFormatExt=None, Intent=intent
    )
    assert document.startswith(magic)
    assert pages(document)[0].shape == shape
    assert_same(client.scan(InputSource="Platen", ColorMode="RGB24", Intent=intent), PAPER[:1])


@pytest.mark.parametrize("value", [-100, -20, 0, 40, 100])
def test_brightness_shifts_every_level(client, value):
    wanted = (RAMP + 2.55 * value).clip(0, 255)
    assert np.abs(scan_ramp(client, Brightness=value) - wanted).max() <= 0.51


def test_contrast_is_the_slope_about_middle_gray(client):
    rows = {value: scan_ramp(client, Contrast=value)[0] for value in (-100, -50, 0, 50, 100)}
    spans = [int(row[148]) - int(row[107]) for row in rows.values()]
    assert spans == [0, 17, 41, 99, 255]
    assert all(abs(int(row[127]) + int(row[128]) - 255) <= 1 for row in rows.values())


def test_a_profile_can_have_another_scale(start):
    client = start("escl.brightness={min=0, max=2000, normal=1000}")
    assert np.array_equal(scan_ramp(client, Brightness=1000), RAMP)
    assert scan_ramp(client, Brightness=1200)[0, 0] == 51


@pytest.mark.parametrize(("value", "first_white"), [(None, 128), (0, 0), (40, 40), (255, 255)])
def test_gray_below_the_threshold_is_black(client, value, first_white):
    found = scan_ramp(client, ColorMode="BlackAndWhite1", Threshold=value)
    assert np.array_equal(found > 0, first_white <= RAMP)


def test_a_halftone_keeps_the_mean(client):
    found = scan_ramp(client, ColorMode="BlackAndWhite1", BinaryRendering="Halftone")
    assert set(np.unique(found)) == {0, 255}
    assert found.reshape(16, 8, 32).mean((0, 2)) == pytest.approx(np.arange(16, 256, 32), abs=4)


@pytest.mark.parametrize("media_type", [JPEG, PDF])
def test_a_higher_compression_factor_is_smaller_and_worse(client, media_type):
    paper = seen_as(picture(block=3), "gray8")
    client.lay(paper)
    job = {"InputSource": "Platen", "ColorMode": "Grayscale8", "DocumentFormatExt": media_type}
    files = [client.documents(CompressionFactor=factor, **job)[0] for factor in (0, 15, 50, 100)]
    losses = [difference(pages(file)[0], paper) for file in files]
    assert all(len(a) > len(b) for a, b in itertools.pairwise(files))
    assert all(a < b for a, b in itertools.pairwise(losses))
    assert losses[0] == 0 if media_type == PDF else losses[0] < 0.2


def test_blank_pages_are_removed_on_request(client):
    white = np.full_like(PAPER[0], 255)
    paper = [PAPER[0], white, white, white, white, PAPER[1]]
    client.load(*paper, duplex=True)
    assert_same(client.scan(Duplex="true", BlankPageDetectionAndRemoval="true"), PAPER[:2])
    client.load(white, white)
    assert client.scan(BlankPageDetectionAndRemoval="true") == []
    client.load(*paper, duplex=True)
    assert_same(client.scan(Duplex="true"), paper)


def test_elements_come_in_any_order_under_any_prefix(client):
    client.lay(PAPER[0])
    body = settings(InputSource="Platen", ColorMode="Grayscale8", region=(30, 60, 150, 90))
    root = ElementTree.fromstring(body)
    for seed in range(5):
        for parent in (root, root.find(".//pwg:ScanRegion", NAMESPACES)):
            parent[:] = random.Random(seed).sample(list(parent), len(parent))
        found = client.scan(ElementTree.tostring(root))
        assert_same(found, [seen_as(PAPER[0], "gray8")[20:50, 10:60]])
        assert client.findings() == []


@pytest.mark.parametrize(
    ("head", "encoding"),
    [
        ("", "utf-8-sig"),
        ('<?xml version="1.0" encoding="UTF-16"?>\r\n', "utf-16"),
        ('\r\n  <?xml version="1.0"?>\r\n<!-- é -->', "utf-8"),
        ('<?xml version="1.0" encoding="ISO-8859-1"?><!-- é -->', "latin-1"),
    ],
)
def test_xml_as_people_save_it(client, head, encoding):
    client.load(PAPER[0])
    assert_same(client.scan((head + settings(dpi="\r\n 100 ")).encode(encoding)), PAPER[:1])


def test_the_older_format_element_will_do(client):
    client.load(PAPER[0])
    assert client.documents(DocumentFormatExt=None, DocumentFormat=PWG)[0].startswith(b"RaS2")
