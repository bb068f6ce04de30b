"""The paper path and the two memories: limits, stalls, faults, pace, and the engine's findings."""

import shutil
import tracemalloc

import numpy as np
import pytest

from firmware_sim import paper, steps
from firmware_sim.chassis import Speed
from firmware_sim.clock import Clock
from firmware_sim.errors import InklessError
from firmware_sim.faults import DoubleFeed
from firmware_sim.findings import Refusal
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile import load_profile, shipped_profiles
from firmware_sim.scanner import Area, Busy, OnDoubleFeed, OutputFormat, Source
from firmware_sim.scanner.check import compressions_for
from tests.support.caps import limit
from tests.support.scanning import (
    JPEG_LOSS,
    Original,
    assert_same,
    job_pages,
    picture,
    seen_as,
    take_all,
    ticket,
)

PAPER = [picture(seed) for seed in range(4)]
JPEG = {"compression": Compression.JPEG}
REFUSED = [
    ("scan.unsupported", [], ticket(dpi=101)),
    ("scan.unsupported", [], ticket(rotation=45)),
    ("scan.unsupported", [], ticket(compression=Compression.GROUP4)),
    ("scan.unsupported", [], ticket(duplex=True, job={"source": Source.PLATEN})),
    ("scan.unsupported", [], ticket(job={"format": OutputFormat.PDFA_1B, "password": "x"})),
    ("scan.unsupported", [], ticket(job={"format": OutputFormat.PDF_IS}, **JPEG)),
    ("scan.area-outside", [], ticket(area=Area(x_um=-1))),
    ("scan.area-outside", [], ticket(area=Area(x_um=10_000, width_um=300_000))),
    ("scan.buffer-too-small", ["scanner.buffer=2 KiB"], ticket()),
    ("scan.buffer-too-small", ["scanner.buffer=16 KiB"], ticket(**JPEG)),
    ("scan.page-does-not-fit", ["scanner.image_memory=1 MiB"], ticket(deskew=True)),
    (
        "scan.page-does-not-fit",
        ["scanner.image_memory=1 MiB"],
        ticket(rotation=90, job={"format": OutputFormat.PNG}),
    ),
]


def until_it_waits(running):
    """The wait that only the client can end, or None at the job's end."""
    return next((wait for wait in running if wait and not wait.until()), None)


def codes(job):
    return [finding.code for finding in job.report.findings]


def in_feeder(desk):
    return desk.scanner.status().feeder.sheets


@pytest.mark.parametrize("name", [n for n in shipped_profiles() if load_profile(n).scanner])
def test_each_profile_writes_its_pdf_in_every_pixel_format_and_compression(desk, name):
    desk = desk(profile=name)
    profile, paper = desk.scanner.profile, picture(block=24)
    dpi = profile.resolutions_of(Source.FEEDER)[-1]
    for pixel_format in profile.pixel_formats:
        compressions = compressions_for(profile, OutputFormat(profile.pdf), pixel_format)
        assert compressions
        for compression in compressions:
            settings = ticket(dpi=dpi, pixel_format=pixel_format, compression=compression)
            found = desk.load(paper, dpi=dpi).pages(settings)
            assert_same(found, [seen_as(paper, pixel_format)], JPEG_LOSS * (compression == "jpeg"))


@limit("scanner-buffer")
@pytest.mark.parametrize(("code", "profile", "settings"), REFUSED)
def test_settings_are_refused_before_paper_moves(desk, code, profile, settings):
    with pytest.raises(Refusal) as refusal:
        desk(*profile).scanner.check(settings)
    assert refusal.value.finding.code == code


def test_a_later_sheet_that_does_not_fit_ends_the_job_with_a_whole_file(desk):
    desk = desk("scanner.buffer=1 KiB").load(PAPER[0], picture(1, 400, 20), PAPER[2])
    job = desk.scan(ticket(job={"one_file": True}))
    assert (job.report.state, codes(job)) == ("aborted", ["scan.buffer-too-small"])
    assert_same(job_pages(job), PAPER[:1])


def test_a_sheet_that_is_too_large_is_cut_and_reported(desk):
    job = desk("scanner.feeder.max_width=1 in").load(PAPER[0]).scan(ticket())
    assert (job.report.state, codes(job)) == ("completed", ["scan.sheet-cropped"])
    assert_same(job_pages(job), [PAPER[0][:, :100]])


def test_paper_that_proves_unreadable_fails_the_job_alone(desk):
    class Torn(Original):
        def decode(self):
            raise paper.PaperError("torn")

    desk = desk()
    desk.scanner.load_sheets(Source.FEEDER, paper.to_sheets([Original(PAPER[0]), Torn(PAPER[1])]))
    job = desk.load(PAPER[2]).scan(ticket(job={"one_file": True}))
    assert (job.report.state, codes(job)) == ("aborted", ["scan.failed"])
    assert_same(job_pages(job), PAPER[:1])
    assert_same(desk.pages(ticket()), PAPER[2:3])


def test_so_does_a_disk_that_refuses(desk):
    desk = desk().load(PAPER[0])
    scan = desk.start(ticket())
    shutil.rmtree(scan.job.folder)
    steps.run(scan.run(), desk.chassis.clock)
    assert (scan.job.report.state, codes(scan.job)) == ("aborted", ["scan.failed"])


@limit("image-memory")
def test_a_full_image_memory_stops_the_paper_until_the_client_takes_some(desk):
    paper = [picture(seed, 300, 200) for seed in range(4)]
    desk = desk(profile="tiny-scanner").load(*paper)
    scan = desk.start(ticket())
    running = scan.run()
    assert until_it_waits(running).reason == "the image memory is full"
    status = desk.scanner.status()
    assert (status.stalled, status.image_memory_used, in_feeder(desk)) == (True, 256 * 1024, 2)
    take_all(scan)
    steps.run(running, desk.chassis.clock, lambda: take_all(scan))
    take_all(scan)
    assert scan.job.report.state == "completed"
    assert_same(job_pages(scan.job), paper)


@pytest.mark.parametrize(
    "image", [{}, JPEG, {"pixel_format": PixelFormat.BW1, "compression": Compression.GROUP4}]
)
def test_two_hundred_inches_need_no_more_memory_than_letter(desk, image):
    desk = desk(profile="tiny-scanner")

    def peaks(inches):
        desk.load(picture(0, 850, 100 * inches, block=50))
        scan = desk.start(ticket(**image), sink=len)
        tracemalloc.start()
        try:
            steps.run(scan.run(), desk.chassis.clock)
            real = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        return scan.job.report, real

    peaks(1)  # Imports.
    (letter, letter_bytes), (long, long_bytes) = peaks(11), peaks(200)
    assert long.sheets[0].images[0].height_px == 20_000
    assert long.memory.peak == letter.memory.peak <= 64 * 1024
    # All that grows is the PDF's list of strips. The page itself would be 51 MB in colour.
    assert long_bytes < letter_bytes + 200 * long.sheets[0].images[0].strips + 32 * 1024


def test_a_number_of_sheets_leaves_the_rest(desk):
    desk = desk().load(*PAPER)
    assert_same(desk.pages(ticket(job={"max_sheets": 3})), PAPER[:3])
    assert_same(desk.pages(ticket()), PAPER[3:])
    assert desk.scan(ticket()).report.state_reasons == ["aborted-by-system", "media-empty"]


def test_without_continuous_scanning_a_sheet_waits_for_the_one_before(desk):
    desk = desk().load(*PAPER)
    scan = desk.start(ticket(job={"continuous": False}))
    running = scan.run()
    for left in (3, 2):
        assert until_it_waits(running)
        assert in_feeder(desk) == left
        take_all(scan)
    scan.stop()
    assert until_it_waits(running) is None
    assert (scan.job.report.state, in_feeder(desk)) == ("completed", 2)


def test_a_double_feed_that_nobody_detects_hides_two_sides(desk):
    desk = desk().load(*PAPER, duplex=True)
    desk.chassis.faults.add(DoubleFeed())
    settings = ticket(duplex=True, job={"on_double_feed": OnDoubleFeed.UNDETECTED})
    assert_same(desk.pages(settings), [PAPER[0], PAPER[3]])


def test_a_double_feed_can_pause_the_job(desk):
    desk = desk().load(*PAPER)
    desk.chassis.faults.add(DoubleFeed(at_sheet=2))
    scan = desk.start(ticket(job={"on_double_feed": OnDoubleFeed.PAUSE}))
    running = scan.run()
    until_it_waits(running)
    assert scan.job.report.state == "processing-stopped"
    desk.chassis.faults.clear()
    assert until_it_waits(running) is None
    assert_same(job_pages(scan.job), PAPER)


@limit("feeder-sheets")
def test_the_feeder_takes_no_more_than_its_capacity(desk):
    desk = desk("scanner.feeder.capacity=3").load(*PAPER[:2])
    with pytest.raises(InklessError, match="holds 3 sheets"):
        desk.load(*PAPER[2:])
    assert in_feeder(desk) == 2


def test_one_client_at_a_time(desk):
    scanner = desk().scanner
    first = scanner.claim("escl")
    with pytest.raises(Busy, match="escl"):
        scanner.claim("twain")
    first.release()
    second = scanner.claim("twain")
    first.release()
    assert second.held


@pytest.mark.parametrize(
    ("speed", "dpi", "seconds"),
    [(Speed.INSTANT, 100, 0), (Speed.REAL, 100, 2), (Speed.REAL, 300, 2), (Speed.REAL, 600, 4)],
)
def test_real_speed_paces_the_rows(desk, speed, dpi, seconds):
    class Stopwatch(Clock):
        slept = ()

        def monotonic(self):
            return 1 + sum(self.slept)

        def sleep(self, seconds):
            self.slept += (seconds,)

    clock = Stopwatch()
    desk = desk("scanner.sheets_per_minute=30", speed=speed, clock=clock)
    desk.load(np.zeros((1100, 10), np.uint8)).scan(ticket(dpi=dpi))
    assert sum(clock.slept) == pytest.approx(seconds, abs=0.06)
    assert max(clock.slept, default=0) < 0.06
