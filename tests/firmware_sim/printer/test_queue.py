"""The queue, the spool, and what becomes of documents that are not what they should be."""

import gzip

import pytest

from firmware_sim.chassis import Speed
from firmware_sim.findings import Rule, Severity
from firmware_sim.printer import JobClosed
from tests.support.printing import codes, marks
from tests.support.raster import page, pwg

PWG = "image/pwg-raster"
ONE = pwg(page(1))
THREE = pwg(page(1), page(2), page(3))
GONE = Rule("test.gone", Severity.ERROR, "", "", "")("the client went away")


def test_a_second_job_waits_and_pages_come_out_during_the_upload(bench):
    first = bench.submit()
    upload = first.open_document(PWG)
    upload.write(THREE[:-5])
    second = bench.print(ONE)
    assert (marks(first.job), second.report.state) == ("1 2", "pending")
    assert (bench.printer.status().state, bench.printer.status().queue) == ("processing", (1, 2))
    upload.write(THREE[-5:])
    upload.finish()
    first.close()
    bench.settle()
    assert (marks(first.job), second.report.state) == ("1 2 3", "completed")
    assert (bench.printer.status().state, bench.printer.status().reasons) == ("idle", ("none",))
    assert (first.job.folder / first.job.report.documents[0].file).read_bytes() == THREE


def test_a_job_that_has_sent_nothing_blocks_nobody(bench):
    idle = bench.submit()
    assert bench.print(ONE).report.state == "completed"
    assert idle.job.report.state_reasons == ["job-incoming"]


def test_hold_and_release(bench):
    job = bench.print(ONE, hold=True)
    assert bench.print(ONE).report.state == "completed"
    assert job.report.state == "pending-held"
    entry = bench.printer.find(job.id)
    assert entry.release()
    assert not entry.hold()
    bench.settle()
    assert (job.report.state, bench.printer.find(job.id)) == ("completed", None)
    assert not entry.release()
    assert not entry.cancel()


def test_pause_stops_between_sheets_and_starts_no_job(bench):
    first = bench.submit()
    upload = first.open_document(PWG)
    upload.write(ONE)
    bench.settle()
    bench.printer.pause()
    upload.write(THREE[len(ONE) :])
    upload.finish()
    first.close()
    second = bench.print(ONE)
    assert (marks(first.job), first.job.report.state) == ("1", "processing-stopped")
    assert (bench.printer.status().state, bench.printer.status().reasons) == (
        "stopped",
        ("paused",),
    )
    assert first.cancel()
    bench.settle()
    assert second.report.state == "pending"
    bench.printer.resume()
    bench.settle()
    assert (marks(first.job), second.report.state) == ("1", "completed")


def test_cancelling_ends_the_upload(bench):
    entry = bench.submit()
    upload = entry.open_document(PWG)
    with pytest.raises(JobClosed, match="another document"):
        entry.open_document(PWG)
    entry.cancel()
    assert (upload.wanted, upload.ready) == (False, True)
    with pytest.raises(JobClosed, match="canceled"):
        entry.open_document(PWG)


def test_reset_cancels_every_job_and_starts_none(bench):
    bench.print(ONE)
    entries = [bench.submit(), bench.submit()]
    for entry in entries:
        entry.open_document(PWG)
    bench.printer.reset()
    bench.settle()
    assert [entry.job.report.state for entry in entries] == ["canceled"] * 2
    assert entries[1].job.report.started_at is None
    assert bench.printer.status().trays[0].sheets == 500
    assert bench.print(ONE).report.state == "completed"


def test_pages_before_damage_are_kept(bench):
    stream = pwg(*(page(number, duplex=1, tumble=1) for number in (1, 2, 3, 4)))[:-10]
    job = bench.print(ONE, stream, copies=2)
    assert (job.report.state, marks(job)) == ("aborted", "1 1+2 3")
    assert "document-format-error" in job.report.state_reasons
    (finding,) = job.report.findings
    assert (finding.code, finding.page, finding.offset) == ("raster.truncated", 4, len(stream))
    assert finding.message.startswith("document 2: ")


def test_a_client_that_vanishes(bench):
    entry = bench.submit()
    upload = entry.open_document(PWG)
    upload.write(THREE[:-5])
    upload.fail(GONE)
    bench.settle()
    assert (marks(entry.job), codes(entry.job)) == ("1 2", ["test.gone"])
    assert "submission-interrupted" in entry.job.report.state_reasons


@pytest.mark.parametrize(
    ("data", "declared", "reason", "code"),
    [
        (ONE, "image/jpeg", "document-format-error", "print.wrong-format"),
        (b"garbage" * 999, PWG, "document-format-error", "raster.sync-word"),
        (gzip.compress(ONE), PWG, "compression-error", "print.undeclared-compression"),
        (b"garbage", "", "unsupported-document-format", "print.unsupported-format"),
        (b"%PDF-1.4", "application/pdf", "unsupported-document-format", "print.unsupported-format"),
        (b"", PWG, "document-format-error", "print.empty-document"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_garbage_is_no_success(bench, data, declared, reason, code):
    job = bench.print(data, media_type=declared)
    assert (job.report.state, job.report.state_reasons[0], codes(job)) == (
        "aborted",
        reason,
        [code],
    )
    assert bench.print(ONE).report.state == "completed"


def test_sniffing_works_a_byte_at_a_time(bench):
    entry = bench.submit()
    upload = entry.open_document("application/octet-stream")
    for byte in ONE:
        upload.write(bytes([byte]))
    upload.finish()
    entry.close()
    bench.settle()
    assert (marks(entry.job), entry.job.report.documents[0].media_type) == ("1", PWG)


@pytest.mark.parametrize("declared", ["application/vnd.hp-PCL", "application/octet-stream"])
def test_a_format_that_is_only_stored(make, declared):
    bench = make(settings={"formats": [PWG, "application/vnd.hp-PCL"]})
    job = bench.print(b"\x1bEhello", media_type=declared)
    assert (job.report.state, codes(job)) == ("completed", ["print.not-rendered"])
    assert (job.folder / job.report.documents[0].file).read_bytes() == b"\x1bEhello"


def test_the_spool_counts_all_documents_of_a_job(make):
    bench = make(settings={"spool": 2 * len(ONE)})
    assert bench.print(ONE, ONE).report.spool.peak == 2 * len(ONE)
    job = bench.print(ONE, THREE)
    assert (job.report.state_reasons[0], codes(job)) == ("job-spool-full", ["print.spool-full"])
    assert bench.print(ONE).report.state == "completed"


def test_waiting_jobs_that_fill_the_spool_push_back(make):
    bench = make(settings={"spool": len(THREE)})
    bench.printer.pause()
    bench.print(THREE)
    upload = bench.submit().open_document(PWG)
    assert not upload.ready
    assert "spool-area-full-report" in bench.printer.status().reasons
    bench.printer.resume()
    assert upload.ready


def test_a_line_must_fit_the_buffer(make):
    job = make(settings={"buffer": 1000}).print(pwg(page(1), page(2, "srgb_8")))
    assert (marks(job), codes(job)) == ("1", ["print.buffer-too-small"])
    assert job.report.state_reasons[0] == "document-unprintable-error"


def test_a_folder_that_cannot_be_written(bench):
    entry = bench.submit()
    entry.job.folder.rmdir()
    entry.open_document(PWG).write(ONE)
    assert (entry.job.report.state, codes(entry.job)) == ("aborted", ["print.storage"])


def test_real_speed_paces_sides_and_pushes_back(make):
    bench = make(speed=Speed.REAL)
    entry = bench.submit()
    upload = entry.open_document(PWG)
    upload.write(THREE)
    assert not upload.ready
    bench.settle()
    assert (upload.ready, bench.slept_s) == (True, 3 * 2)
    upload.finish()


def test_strict_stops_at_the_first_page_with_an_error(make):
    bench = make(strict=True)
    for stream, printed in [
        (pwg(page(1), page(2, jog=7), page(3)), "1"),
        (pwg(page(1), page(2, dpi=100)), "1"),
        (THREE + b"\n", "1 2 3"),
    ]:
        job = bench.print(stream)
        assert (job.report.state, marks(job)) == ("aborted", printed)
    assert bench.print(pwg(page(pwg_raster=""))).report.state == "completed"


@pytest.mark.parametrize(
    ("documents", "printed"),
    [
        ((THREE, pwg(page(4), page(5, jog=7))), "1 2 3 4"),
        ((THREE + b"\n", ONE), "1 2 3"),
        ((THREE, b"garbage"), "1 2 3"),
    ],
    ids=["in a page", "after the pages", "no format"],
)
def test_strict_places_an_error_in_its_own_document(make, documents, printed):
    job = make(strict=True).print(*documents)
    assert (job.report.state, marks(job)) == ("aborted", printed)
