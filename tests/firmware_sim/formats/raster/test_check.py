import io

import pytest

from firmware_sim.formats.raster import parser
from firmware_sim.formats.raster.check import check_raster
from firmware_sim.formats.raster.header import SYNC_WORD, PageHeader
from firmware_sim.formats.raster.sides import SheetBack
from tests.support.raster import DL, page, pwg, urf

# Two lines of four pixels. The header is at 4, the lines at 1800 and 1803.
LINES = bytes.fromhex("00 0311  00 0322")


def small(lines=LINES, kind="sgray_8", **fields):
    return SYNC_WORD + PageHeader.of(kind, 4, 2, 72, **fields).pack() + lines


def patched(stream, offset, data):
    return stream[:offset] + data + stream[offset + len(data) :]


def check(stream, **options):
    return check_raster(io.BytesIO(stream), **options)


def test_correct_files_have_no_findings():
    duplex = page(duplex=1, total_page_count=2, page_size_name="iso_a4_210x297mm")
    assert check(pwg(duplex, duplex)) == check(urf(page(), page(), count=2)) == []


@pytest.mark.parametrize(
    ("stream", "severity", "code"),
    [
        (small(pwg_raster="CupsRaster"), "error", "raster.pwg-raster-field"),
        (small(pwg_raster=""), "warning", "raster.pwg-raster-field"),
        (patched(small(), 4 + 1667, b"\1"), "error", "raster.reserved"),
        (patched(small(), 4 + 290, b"\1"), "warning", "raster.reserved"),
        (small(media_type="x" * 64), "error", "raster.string"),
        (small(media_color="crème"), "error", "raster.string"),
        (small(media_position=50), "error", "raster.enum"),
        (small(print_quality=2), "error", "raster.enum"),
        (small(duplex=2), "error", "raster.enum"),
        (small(color_order=1), "error", "raster.enum"),
        (small(alternate_primary=0xFF000000), "error", "raster.enum"),
        (small(num_colors=3), "error", "raster.num-colors"),
        (small(num_colors=0), "warning", "raster.num-colors"),
        (small(tumble=1), "warning", "raster.tumble-without-duplex"),
        (small(feed_transform=-1), "error", "raster.transform"),
        (small(feed_transform=0, cross_feed_transform=0), "warning", "raster.transform"),
        (small(image_box=(0, 0, 5, 2)), "warning", "raster.image-box"),
        (small(image_box=(1, 0, 4, 2)), "warning", "raster.image-box"),
        (small(total_page_count=2), "error", "raster.total-page-count"),
        (pwg(*[page(total_page_count=1)] * 2), "warning", "raster.total-page-count"),
        (small(page_size=(595, 842)), "error", "raster.page-size"),
        (small(page_size_name=DL), "error", "raster.page-size"),
        (small(page_size_name="A4"), "note", "raster.page-size-name"),
        (small(kind="black_8", alternate_primary=0xFFFFFF), "note", "raster.white-primary"),
        (small(vendor_length=1089), "error", "raster.vendor-length"),
        (small(bytes.fromhex("01 0011 80")), "warning", "raster.undefined-run"),
        (small(bytes.fromhex("02 0311")), "error", "raster.repeat-past-page"),
        (small(bytes.fromhex("01 0411")), "error", "raster.run-past-line"),
        (small() + b"\n", "error", "raster.trailing-bytes"),
        (small() + bytes(100_000), "error", "raster.trailing-bytes"),
        (SYNC_WORD, "warning", "raster.no-pages"),
        (urf(page(), count=3), "warning", "raster.apple-header"),
        (patched(urf(page()), 12 + 4, b"\x63"), "warning", "raster.apple-header"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_each_breach_gives_just_its_finding(stream, severity, code):
    assert [(f.severity, f.code) for f in check(stream)] == [(severity, code)]


@pytest.mark.parametrize(
    ("stream", "code", "place"),
    [
        (b"3SaR" + small()[4:], "raster.sync-word", (1, 0, 0)),
        (small() + small() + small(), "raster.sync-word", (2, 0, 1806)),
        (b"", "raster.truncated", (1, 0, 0)),
        (small()[:900], "raster.truncated", (1, 0, 900)),
        (small()[:-1], "raster.truncated", (1, 1, 1805)),
        (small() + small()[4:50], "raster.truncated", (2, 0, 1852)),
        (urf(page())[:30], "raster.truncated", (1, 0, 30)),
        (patched(small(), 4 + 372, bytes(4)), "raster.dimensions", (1, 0, 376)),
        (patched(small(), 4 + 280, bytes(4)), "raster.dimensions", (1, 0, 280)),
        (patched(urf(page()), 12 + 20, bytes(4)), "raster.dimensions", (1, 0, 12)),
        (patched(small(), 4 + 376, b"\xff" * 4), "raster.too-large", (1, 0, 376)),
        (small(bits_per_pixel=4), "raster.unknown-type", (1, 0, 388)),
        (small(kind="srgb_8", color_order=2), "raster.unknown-type", (1, 0, 388)),
        (patched(urf(page()), 12, b"\x18\2"), "raster.unknown-type", (1, 0, 12)),
        (small(bytes_per_line=8), "raster.bytes-per-line", (1, 0, 396)),
        # What follows an overrun is nonsense, so the overrun is the damage.
        (
            small(bytes.fromhex("00 0311 00 FA 01020304050607")),
            "raster.run-past-line",
            (1, 1, 1804),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_placed_by_page_row_and_offset(stream, code, place):
    (finding,) = check(stream)
    assert (finding.code, (finding.page, finding.row, finding.offset)) == (code, place)


def test_the_number_of_pages_is_limited(monkeypatch):
    monkeypatch.setattr(parser, "MAX_PAGES", 2)
    (finding,) = check(pwg(page(), page(), page()))
    assert (finding.code, finding.page) == ("raster.too-large", 3)


def test_a_back_is_judged_by_any_row_of_table_9_or_by_one():
    stream = pwg(page(duplex=1), page(duplex=1, feed_transform=-1), page(duplex=1))
    assert check(stream) == check(stream, sheet_back=SheetBack.FLIPPED) == []
    (finding,) = check(stream, sheet_back=SheetBack.ROTATED)
    assert (finding.code, finding.page) == ("raster.transform", 2)


def test_a_habit_is_told_once_and_an_error_for_each_page():
    findings = check(pwg(*[page(pwg_raster="", jog=9)] * 3))
    assert [(f.code, f.page) for f in findings] == [
        ("raster.pwg-raster-field", 1),
        *(("raster.enum", number) for number in (1, 2, 3)),
    ]
