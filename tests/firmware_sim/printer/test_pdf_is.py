"""The PDF/is consumer, on documents that Inkless's writer had no part in."""

import io

import numpy as np
import pytest
from PIL import Image

from firmware_sim.formats.media import parse_media_name
from firmware_sim.printer.ticket import Media
from tests.support import outside
from tests.support import pdf_files as files
from tests.support import pdf_is_files as fis
from tests.support.pdf_is_files import streamable
from tests.support.printing import Bench, codes, image

PDF = "application/pdf"
INCH = 300


@pytest.fixture
def bench(tmp_path):
    """Its paper is an inch square, as the pages are."""
    media = ["custom_inch_1x1in", "custom_large_2x3in", "custom_small_0.5x2in"]
    return Bench(tmp_path, "fax-terminal", {"media": media, "pdf_is_cache": "5 MiB"})


def on(name):
    return Media(size=parse_media_name(name))


def rgb(job, sheet=1):
    return np.asarray(image(job, sheet).convert("RGB")).astype(int)


def assert_prints_the_two_pages(job):
    assert (job.report.state, len(job.report.sheets)) == ("completed", 2), job.report.findings
    for sheet, expected in enumerate(fis.expected_pages(), 1):
        assert np.array_equal(rgb(job, sheet), expected)


def outcome(job):
    return job.report.state, len(job.report.sheets), codes(job)


@pytest.mark.parametrize("jbig2", [False, True])
def test_masks_bands_and_cached_images_print_exactly(bench, jbig2):
    job = bench.print(bytes(streamable(jbig2)))
    assert_prints_the_two_pages(job)
    assert codes(job) == []


@pytest.mark.parametrize("jbig2", [False, True])
def test_mupdf_draws_the_same_pages(tmp_path, jbig2):
    """So the expected pixels are PDF's, and not just the test's idea of them."""
    (tmp_path / "is.pdf").write_bytes(bytes(streamable(jbig2)))
    outside.run("mutool", "draw", "-N", "-r", INCH, "-o", tmp_path / "%d.png", tmp_path / "is.pdf")
    for number, expected in enumerate(fis.expected_pages(), 1):
        drawn = np.asarray(Image.open(tmp_path / f"{number}.png").convert("RGB"))
        assert abs(drawn - expected.astype(int)).max() <= 2


def test_a_page_comes_out_when_its_resource_dictionary_has_arrived(bench):
    file = bytes(streamable())
    second_page = file.index(b"20 0 obj")
    entry = bench.submit()
    upload = entry.open_document(PDF)
    for piece, sheets in ((file[: second_page - 20], 0), (file[second_page - 20 : second_page], 1)):
        upload.write(piece)
        bench.settle()
        assert len(entry.job.report.sheets) == sheets
    upload.write(file[second_page:])
    upload.finish()
    entry.close()
    bench.settle()
    assert_prints_the_two_pages(entry.job)


def test_the_xref_is_not_used(bench):
    file = bytes(streamable())
    assert_prints_the_two_pages(bench.print(file.replace(b"\n00000", b"\n99999")))


def test_an_image_whose_length_follows_it_prints(bench):
    pdf = streamable().add(fis.BACK, "/Length 17 0 R")
    job = bench.print(bytes(pdf.put(17, str(len(fis.BACK_JPEG)), after=fis.BACK)))
    assert_prints_the_two_pages(job)
    assert codes(job) == []


def test_a_page_may_have_several_content_streams(bench):
    pdf = streamable().edit(fis.PAGE, "/Contents 11 0 R", "/Contents [11 0 R 17 0 R]")
    first, band, second = pdf.objects[fis.CONTENT][1].partition(b"DP")
    job = bench.print(bytes(pdf.data(fis.CONTENT, first + band).put(17, ("", second), fis.FRONT)))
    assert_prints_the_two_pages(job)
    assert codes(job) == []


def test_a_breach_that_a_printer_can_live_with_is_reported(bench):
    job = bench.print(bytes(streamable().edit(fis.TEXT, "/Interpolate true", "")))
    assert_prints_the_two_pages(job)
    [finding] = job.report.findings
    assert (finding.code, finding.page, finding.object) == ("pdfis.image-key", 2, fis.TEXT)


def test_a_colour_key_hides_its_range(bench):
    pdf = streamable().edit(fis.FRONT, "/Mask 13 0 R", "/Mask [0 60 0 255 0 255]").drop(fis.MASK)
    back, front = (np.asarray(Image.open(io.BytesIO(j))) for j in (fis.BACK_JPEG, fis.FRONT_JPEG))
    assert np.array_equal(
        rgb(bench.print(bytes(pdf)))[:150], np.where(front[..., :1] <= 60, back, front)
    )


def test_a_stencil_paints_black_and_decode_inverts_it(bench):
    pdf = streamable().put(fis.TEXT, fis.bitonal(fis.TEXT_INK, space=None, more="/Decode [1 0]"))
    pdf.edit(fis.CONTENT_2, fis.LOWER, fis.UPPER)
    assert np.array_equal(
        rgb(bench.print(bytes(pdf)), 2)[:150, :, 0] == 0, fis.LOGO_INK | ~fis.TEXT_INK
    )


def test_a_mask_may_be_finer_than_its_image(bench):
    fine = np.kron(fis.MASK_INK, np.ones((2, 2), bool))
    pdf = streamable().put(fis.MASK, fis.bitonal(fine, space=None))
    job = bench.print(bytes(pdf))
    assert job.report.pages[0].header.resolution == (600, 600)
    # Away from the blots' edges nothing is interpolated but the smooth washes.
    assert abs(rgb(job)[4:296:8, 4::8] - fis.expected_pages()[0][2:148:4, 2::4]).max() <= 3


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_rotate_turns_the_page_clockwise(bench, degrees):
    job = bench.print(bytes(streamable().add(fis.PAGE, f"/Rotate {degrees}")))
    assert np.array_equal(rgb(job), np.rot90(fis.expected_pages()[0], -degrees // 90))


def test_a_page_that_fits_keeps_its_scale(bench):
    sheet = rgb(bench.print(bytes(streamable()), media=on("custom_large_2x3in")))
    assert sheet.shape[:2] == (3 * INCH, 2 * INCH)
    assert np.array_equal(sheet[300:600, 150:450], fis.expected_pages()[0])
    sheet[300:600, 150:450] = 255
    assert sheet.min() == 255


def test_a_page_that_is_too_wide_shrinks_in_both_directions(bench):
    job = bench.print(bytes(streamable()), media=on("custom_small_0.5x2in"))
    assert job.report.pages[0].ink_box == (0, 225, 150, 375)
    halved = Image.fromarray(~fis.LOGO_INK).convert("L").resize((150, 75), Image.BILINEAR)
    assert abs(rgb(job)[300:375, :, 0] - np.asarray(halved)).max() <= 1


def test_margins_are_not_printable_area(tmp_path):
    margins = dict.fromkeys(("top", "bottom", "left", "right"), 254)
    bench = Bench(tmp_path, "fax-terminal", {"media": ["custom_a_1x1in"], "margins": margins})
    assert bench.print(bytes(streamable())).report.pages[0].ink_box == (30, 30, 270, 270)


def test_images_are_interpolated_with_no_seam_between_bands(tmp_path):
    sheets = []
    for buffer in ("4 KiB", "1 MiB"):
        (folder := tmp_path / buffer).mkdir()
        bench = Bench(folder, "fax-terminal", {"media": ["custom_a_1x1in"], "buffer": buffer})
        sheets.append(rgb(bench.print(bytes(streamable()), resolution=(600, 600)), 2))
    doubled = Image.fromarray(~fis.LOGO_INK).convert("L").resize((600, 300), Image.BILINEAR)
    assert np.array_equal(*sheets)
    assert abs(sheets[0][:300, :, 0] - np.asarray(doubled)).max() <= 1


def test_the_cache_peak_follows_the_formula(bench):
    """Up to the end of the second JPEG, less that image: the band's end frees the first."""
    file = bytes(fis.swollen(streamable(), fis.BACK, 1_000_000))
    cache = bench.print(file).report.cache
    assert (cache.limit, cache.peak) == (5 * 2**20, file.index(b"14 0 obj"))


def held_then_masked(release):
    """A cached image of 3 MB on page 1, and on page 2 another that must wait in the cache."""
    pdf = streamable().put(fis.LOGO, fis.photo(fis.BACK_JPEG, "/Fis_Cache true"))
    pdf.put(24, fis.photo(fis.BACK_JPEG), after=fis.CONTENT_2)
    pdf.edit(fis.RESOURCES_2, "/Im22", "/Im24 24 0 R /Im22")
    pdf.edit(fis.CONTENT_2, "/Im22 Do", "/Im24 Do /Im22 Do")
    if not release:
        pdf.edit(fis.CONTENT_2, fis.RELEASE, "")
    return bytes(fis.swollen(fis.swollen(pdf, fis.LOGO, 3_000_000), 24, 3_000_000))


def test_a_release_makes_room_in_the_cache(bench):
    job = bench.print(held_then_masked(release=True))
    assert outcome(job) == ("completed", 2, [])
    assert 3_000_000 < job.report.cache.peak < 3_100_000


def test_a_job_fails_beyond_the_profiles_cache(bench):
    job = bench.print(held_then_masked(release=False))
    found = ["pdfis.cache-limit", "pdfis.cache-overflow"]
    assert outcome(job) == ("aborted", 1, found)
    assert "document-unprintable-error" in job.report.state_reasons
    assert job.report.cache.peak > 6_000_000


def test_a_larger_cache_prints_what_the_draft_does_not_promise(bench):
    job = bench.print(bytes(fis.swollen(streamable(), fis.BACK, 4_300_000)))
    assert_prints_the_two_pages(job)
    assert codes(job) == ["pdfis.cache-limit"]


def test_standard_encryption_opens_with_the_jobs_password(bench):
    assert_prints_the_two_pages(bench.print(bytes(fis.encrypted()), password="secret"))
    assert_prints_the_two_pages(bench.print(bytes(fis.encrypted(""))))


def test_a_signed_document_prints_and_the_signature_is_named(bench):
    job = bench.print(bytes(fis.signed()))
    assert_prints_the_two_pages(job)
    assert codes(job) == ["pdfis.signature-ignored"]


def piled(count):
    return streamable().edit(fis.CONTENT_2, "/Im22 Do", "/Im22 Do " * count)


FORMAT, UNPRINTABLE = "document-format-error", "document-unprintable-error"
STOPPED = [
    ("pdfis.incremental-update", 2, FORMAT, lambda: streamable().updated({fis.INFO: "<< >>"})),
    (
        "pdfis.discarded-object",
        1,
        FORMAT,
        lambda: streamable().edit(fis.LOGO, "/Fis_Cache true", ""),
    ),
    ("pdfis.late-object", 1, FORMAT, lambda: streamable().drop(fis.TEXT)),
    ("pdfis.matrix", 0, FORMAT, lambda: streamable().edit(fis.CONTENT, "72 0 0 36", "0 36 72 0")),
    ("pdf.image-data", 1, FORMAT, lambda: streamable().data(fis.TEXT, b"\0\0\0")),
    ("pdf.trailer", 1, FORMAT, lambda: bytes(streamable()).partition(b"23 0 obj")[0][:-99]),
    ("pdf.limit", 1, UNPRINTABLE, lambda: piled(32)),
    ("pdf.password-required", 0, "document-password-error", fis.encrypted),
    ("pdfis.public-key-encryption", 0, "document-security-error", fis.public_key),
    ("pdfis.discarded-object", 1, FORMAT, lambda: fis.with_symbols(cached=False)),
]


@pytest.mark.parametrize(("code", "sheets", "reason", "make"), STOPPED, ids=[s[0] for s in STOPPED])
def test_a_job_stops_with_its_cause_and_keeps_the_pages_before(bench, code, sheets, reason, make):
    job = bench.print(bytes(make()))
    assert outcome(job) == ("aborted", sheets, [code])
    assert reason in job.report.state_reasons
    assert_prints_the_two_pages(bench.print(bytes(streamable())))


def test_a_wrong_password_has_its_own_finding(bench):
    job = bench.print(bytes(fis.encrypted()), password="guess")
    assert outcome(job) == ("aborted", 0, ["pdf.wrong-password"])


def test_many_images_print_unless_they_cover_the_page_too_often(bench):
    assert_prints_the_two_pages(bench.print(bytes(piled(31))))
    rows = " ".join(f"q 72 0 0 0.36 0 {0.36 * n:.2f} cm /Im22 Do Q" for n in range(100))
    pdf = streamable().edit(fis.CONTENT_2, f"q {fis.LOWER} /Im22 Do Q", rows)
    assert bench.print(bytes(pdf)).report.state == "completed"


def test_jbig2_with_arithmetic_coding_and_shared_symbols_prints(bench, tmp_path):
    job = bench.print(bytes(fis.with_symbols()))
    assert outcome(job) == ("completed", 2, [])
    (tmp_path / "is.pdf").write_bytes(bytes(fis.with_symbols()))
    outside.run("mutool", "draw", "-N", "-r", INCH, "-o", tmp_path / "%d.png", tmp_path / "is.pdf")
    for sheet in (1, 2):
        for drawn in (image(job, sheet), Image.open(tmp_path / f"{sheet}.png")):
            assert np.array_equal(np.asarray(drawn.convert("L"))[150:] < 128, fis.SYMBOL_INK)


def test_jbig2_without_its_symbols_does_not_print_blank(bench):
    pdf = fis.with_symbols().edit(fis.TEXT, "/JBIG2Globals 17 0 R", "")
    assert outcome(bench.print(bytes(pdf))) == ("aborted", 1, ["pdf.image-data"])


def test_a_jpeg_that_ends_early_prints_with_a_finding(bench):
    short = files.jpeg(fis.wash(150, 150, 20))[:-900] + b"\xff\xd9"
    job = bench.print(bytes(streamable().data(fis.BACK, short)))
    assert outcome(job) == ("completed", 2, ["pdf.image-data"])
