"""The faults of the engine. Those that stop the body are in test_body."""

import pytest

from firmware_sim.faults import OutOfMemory, RefusesOversize, SlowWarmUp, WrongSheetBack
from firmware_sim.formats.raster.sides import SheetBack
from tests.support.printing import codes, image, marks, pixels
from tests.support.raster import page, pwg

THREE = pwg(page(1), page(2), page(3))
DUPLEX = pwg(*[page(duplex=1)] * 4)


def test_out_of_memory_ends_one_job_and_keeps_its_sheets(bench):
    bench.chassis.faults.add(OutOfMemory(at_sheet=3, times=1))
    job = bench.print(THREE)
    assert (job.report.state, marks(job)) == ("aborted", "1 2")
    assert job.report.state_reasons == ["document-unprintable-error", "aborted-by-system"]
    assert (job.report.faults, codes(job)) == (["out-of-memory"], ["print.out-of-memory"])
    assert not job.has_errors
    assert marks(bench.print(THREE)) == "1 2 3"


def test_a_page_that_is_too_large_is_placed_in_its_document(bench):
    bench.chassis.faults.add(RefusesOversize())
    small, large = (pwg(page(media=f"custom_a4_{width}x296mm")) for width in (209, 211))
    (finding,) = bench.print(small, large).report.findings
    assert (finding.code, finding.document, finding.page) == ("print.oversize-refused", 2, 1)


def test_a_slow_warm_up_delays_each_job_once(bench):
    bench.chassis.faults.add(SlowWarmUp(seconds=7, times=2))
    jobs = [bench.print(THREE) for _ in range(3)]
    assert [job.report.faults for job in jobs] == [["slow-warm-up"], ["slow-warm-up"], []]
    assert (bench.slept_s, {marks(job) for job in jobs}) == (14, {"1 2 3"})


@pytest.mark.parametrize("cancel", [False, True])
def test_warming_up_shows_until_the_fault_or_the_job_goes(bench, cancel):
    bench.time_passes = False
    bench.chassis.faults.add(SlowWarmUp())
    job = bench.print(THREE)
    status = bench.printer.status()
    assert (status.state, status.reasons) == ("processing", ("fuser-under-temp-report",))
    assert (status.message, marks(job)) == ("the printer is warming up", "")
    if cancel:
        bench.printer.current.cancel()
    else:
        bench.chassis.faults.clear()
    bench.settle()
    assert (bench.printer.status().reasons, marks(job)) == (("none",), "" if cancel else "1 2 3")


@pytest.mark.parametrize(
    ("advertised", "actual", "across", "along"),
    [
        ("normal", None, -1, -1),
        ("rotated", None, 1, 1),
        ("rotated", SheetBack.FLIPPED, 1, -1),
    ],
)
def test_backs_land_otherwise_than_advertised(make, advertised, actual, across, along):
    bench = make(settings={"sheet_back": advertised})
    healthy = bench.print(DUPLEX)
    bench.chassis.faults.add(WrongSheetBack(actual=actual, at_sheet=2, times=1))
    job = bench.print(DUPLEX)
    sent = pixels(job, 2, "back", raw=True)
    assert (pixels(job, 2, "back") == sent[::along, ::across]).all()
    assert (pixels(job, 2, "front") == sent).all()
    assert image(job, 2, "back") != image(healthy, 2, "back") == image(job, 1, "back")
    # The header is still judged by what the client was told.
    assert (job.report.findings, job.report.sheet_back) == (healthy.report.findings, advertised)
    assert job.report.faults == ["wrong-sheet-back"]
    assert bench.print(DUPLEX).report.sheets == healthy.report.sheets


def test_a_job_with_no_backs_does_not_use_that_fault_up(bench):
    armed = bench.chassis.faults.add(WrongSheetBack(times=1))
    assert (bench.print(THREE).report.faults, armed.strikes) == ([], 0)
