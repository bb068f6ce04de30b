"""From raster pages to sheets: PWG 5102.4 Table 9, Table 12 and the page-processing fields."""

import msgspec
import numpy as np
import pytest

from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.types import RASTER_TYPES
from firmware_sim.printer.images import NoSuchSide, side_png, side_samples
from firmware_sim.printer.report import PrintReport
from tests.support.printing import codes, image, marks, pixels
from tests.support.raster import A4, DL, LETTER, noise, page, pwg, urf

TABLE_9 = [
    ("normal", 0, (1, 1)),
    ("normal", 1, (1, 1)),
    ("flipped", 0, (1, -1)),
    ("flipped", 1, (-1, 1)),
    ("rotated", 0, (-1, -1)),
    ("rotated", 1, (1, 1)),
    ("manual-tumble", 0, (1, 1)),
    ("manual-tumble", 1, (-1, -1)),
]


@pytest.mark.parametrize("kind", ["sgray_1", "sgray_8", "srgb_8"])
@pytest.mark.parametrize(("sheet_back", "tumble", "transform"), TABLE_9)
def test_backs_land_by_table_9_whatever_the_header_says(make, kind, sheet_back, tumble, transform):
    bench = make("everything", {"sheet_back": sheet_back, "buffer": 1000})
    header = PageHeader.of(kind, 101, 230, 72, duplex=1, tumble=tumble)
    source = np.frombuffer(noise(header), np.uint8).reshape(230, -1)
    if kind == "sgray_1":
        source = np.unpackbits(source, axis=1, count=101).astype(bool)
    elif kind == "srgb_8":
        source = source.reshape(230, 101, 3)
    turned = source[:: transform[1], :: transform[0]]

    def sent(bitmap):
        return header, (np.packbits(bitmap, axis=1) if kind == "sgray_1" else bitmap).tobytes()

    job = bench.print(pwg(sent(source), sent(turned), sent(source), sent(source)))
    assert np.array_equal(pixels(job, 1, "front"), source)
    assert np.array_equal(pixels(job, 1, "back"), source)
    assert np.array_equal(pixels(job, 1, "back", raw=True), turned)
    # The client forgot to turn this one.
    assert np.array_equal(pixels(job, 2, "back"), turned)
    assert ("raster.transform" in codes(job)) == (transform != (1, 1))
    assert 0 < job.report.memory.peak <= job.report.memory.limit == 1000


def test_apple_raster_has_a_resolution_on_a_printer_with_only_unequal_ones(make):
    job = make(settings={"formats": ["image/urf"], "resolutions": ["72x144"]}).print(urf(page()))
    assert codes(job) == []


def test_apple_raster_backs_are_turned_too(bench, make):
    header, rows = page(2, duplex=1)
    stream = urf(page(1, duplex=1), (header, rows[::-1]))
    job = make(settings={"formats": ["image/urf"]}).print(stream)
    assert image(job, 1, "back").tobytes() == rows
    assert codes(job) == []
    assert codes(bench.print(stream)) == ["print.unsupported-format"]


@pytest.mark.parametrize("kind", RASTER_TYPES)
def test_every_type_shows_ink_on_white_and_keeps_its_samples(make, kind):
    header, rows = page(1, kind, "custom_small_1x1in", (600, 300))
    job = make("everything").print(pwg((header, rows)))
    shown = image(job)
    assert (shown.size, round(shown.info["dpi"][0])) == ((600, 300), 600)
    light = np.asarray(shown).astype(float).reshape(300, 600, -1)
    light /= light.max()
    assert light[0, 0].min() == 1
    # Cyan and magenta alone are blue; all else at full strength is black.
    assert light[101, 203].tolist() in ([0], [0, 0, 1] if "device2" in kind else [0, 0, 0])
    head, _, samples = b"".join(side_samples(job.folder, job.report, 1, "front")).partition(
        b"ENDHDR\n"
    )
    assert f"DEPTH {header.num_colors}\n".encode() in head
    bitonal = header.bits_per_pixel == 1
    assert (np.packbits(np.frombuffer(samples, np.uint8)).tobytes() if bitonal else samples) == rows


@pytest.mark.parametrize(
    ("kind", "sample", "fields", "shown"),
    [
        ("cmyk_8", "ff000000", {}, [0, 255, 255]),
        ("cmyk_8", "00ffff80", {}, [127, 0, 0]),
        ("adobe-rgb_8", "90ff3c", {}, [0, 255, 0]),
        ("adobe-rgb_8", "db0000", {}, [255, 0, 0]),
        ("rgb_8", "123456", {}, [0x12, 0x34, 0x56]),
        ("sgray_16", "1234", {}, [0x1234]),
        ("black_16", "1234", {}, [0xEDCB]),
        ("black_1", "80", {"alternate_primary": 0x0000FF}, [0, 0, 255]),
        ("black_8", "80", {"alternate_primary": 0xFF0000}, [255, 127, 127]),
        ("black_8", "ff", {"alternate_primary": 0xFFFFFF}, [0]),
        ("sgray_8", "00", {"alternate_primary": 0xFF0000}, [0]),
    ],
)
def test_colours(make, kind, sample, fields, shown):
    header = PageHeader.of(kind, 1, 1, 72, **fields)
    job = make("everything").print(pwg((header, bytes.fromhex(sample))))
    assert pixels(job).ravel().tolist() == pytest.approx(shown, abs=6 if "adobe" in kind else 0)


def test_a_mail_merge_gives_the_right_sheets_from_the_right_trays(bench):
    envelope = {"media": DL, "media_position": 5, "media_type": "envelope"}
    pages = [
        page(1, **envelope),
        page(2, duplex=1, tumble=1),
        page(3, duplex=1, tumble=1),
        page(4, duplex=1, tumble=1),
        page(5, **envelope),
        page(6, media=LETTER, duplex=1, tumble=1),
        page(7, duplex=1, tumble=1),
        page(8),
    ]
    for ticket in ({}, {"sides": "two-sided-short-edge"}):
        job = bench.print(pwg(*pages), **ticket)
        assert (marks(job), codes(job)) == ("1 2+3 4 5 6 7 8", [])
        assert [(sheet.media, sheet.media_source) for sheet in job.report.sheets] == [
            *[(DL, "envelope"), (A4, "main"), (A4, "main")],
            *[(DL, "envelope"), (LETTER, "alternate"), (A4, "main"), (A4, "main")],
        ]
    assert [tray.sheets for tray in bench.printer.status().trays] == [492, 248, 46, 100]


def test_an_inserted_sheet_is_blank_and_starts_a_new_sheet(bench):
    job = bench.print(pwg(page(1, duplex=1), page(2, duplex=1, insert_sheet=1, num_copies=2)))
    assert marks(job) == "1 0 2 2"
    assert [sheet.inserted for sheet in job.report.sheets] == [False, True, False, False]
    assert job.report.impressions == 3


def test_num_copies_repeats_whole_sheets(bench):
    short = {"duplex": 1, "tumble": 1, "num_copies": 2}
    assert marks(bench.print(pwg(page(1, **short), page(2, **short), page(3)))) == "1+2 1+2 3"


def test_fields_are_recorded_page_by_page(make):
    fields = {
        "media_type": "PhotographicGlossy",
        "media_color": "blue",
        "media_weight": 120,
        "orientation": 3,
        "print_quality": 5,
        "print_content_optimize": "photo",
        "rendering_intent": "saturation",
        "vendor_identifier": 0x1209,
        "vendor_data": b"\0secret\0",
    }
    wide = page(media="custom_wide_297x210mm", leading_edge=1)
    job = make("everything").print(pwg(page(**fields), page(), wide))
    first, second, third = job.report.sheets
    assert (first.media_type, first.media_color, first.media_weight) == (
        "photographic-glossy",
        "blue",
        120,
    )
    assert (second.media_type, second.media_color, second.media_weight) == (
        "stationery",
        "white",
        80,
    )
    assert [
        (side.orientation, side.quality, side.content_optimize, side.rendering_intent)
        for side in (first.front, second.front)
    ] == [
        ("reverse-landscape", "high", "photo", "saturation"),
        ("portrait", "normal", "auto", "auto"),
    ]
    assert (second.feed_orientation, third.feed_orientation) == (
        "short-edge-first",
        "long-edge-first",
    )
    assert third.media == A4
    assert job.report.pages[0].header.vendor_data == b"\0secret\0"
    assert codes(job) == ["print.media-not-loaded"]


@pytest.mark.parametrize(
    ("when", "after"),
    [(0, []), (1, [4, 8]), (2, [8]), (3, [2, 4, 6, 8]), (4, [1, 2, 3, 4, 5, 6, 7, 8])],
)
def test_jog_and_cut_fall_when_they_are_due(bench, when, after):
    document = pwg(*[page(jog=when, cut_media=when)] * 2)
    handling = "separate-documents-uncollated-copies"
    job = bench.print(document, document, copies=2, document_handling=handling)
    assert [sheet.number for sheet in job.report.sheets if sheet.jog] == after
    assert [sheet.number for sheet in job.report.sheets if sheet.cut] == after


def test_a_stored_report_is_enough_to_show_a_side(bench):
    job = bench.print(pwg(page(1, duplex=1), page(2, duplex=1), page(3)))
    stored = msgspec.json.decode(msgspec.json.encode(job.report), type=PrintReport)
    assert stored == job.report
    assert list(side_png(job.folder, stored, 1, "back")) == list(
        side_png(job.folder, job.report, 1, "back")
    )
    for sheet, face in [(0, "front"), (3, "front"), (2, "back")]:
        with pytest.raises(NoSuchSide):
            side_png(job.folder, stored, sheet, face)
