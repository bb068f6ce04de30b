import shutil

import pytest

from emulator.state import StateError, StateFolder
from emulator.store import JobStore
from firmware_sim.chassis import Chassis
from firmware_sim.findings import MAX_PER_CODE, Rule, Severity
from firmware_sim.job import JobState
from firmware_sim.printer.report import PrintReport
from firmware_sim.profile import load_profile
from firmware_sim.scanner import Scanner
from firmware_sim.scanner.report import ScanReport
from tests.support import scanning
from tests.support.caps import limit

MISTAKE = Rule("test.mistake", Severity.NOTE, "none", "A mistake.", "Mend it.")


@pytest.fixture
def open_store(tmp_path):
    return lambda **limits: JobStore(tmp_path / "jobs", Chassis(profile=load_profile()), **limits)


def finished(store, kind=PrintReport, size=0):
    job = store.create(kind())
    (job.folder / "document").write_bytes(bytes(size))
    job.move(JobState.COMPLETED)
    return job


def codes(job):
    return [finding.code for finding in job.report.findings]


def test_a_finished_job_opens_whole_after_a_restart(open_store):
    store = open_store()
    before = [finished(store), finished(store, ScanReport)]
    before[1].note(MISTAKE("noticed after the end"))
    assert [job.report for job in open_store()] == [job.report for job in before]


def test_an_unfinished_job_comes_back_aborted(open_store):
    open_store().create(ScanReport()).move(JobState.PROCESSING)
    (job,) = open_store()
    assert (job.report.state, codes(job)) == ("aborted", ["store.interrupted"])


def test_what_a_canceled_scan_still_did_is_stored(open_store):
    job = open_store().create(ScanReport())
    claim = Scanner(Chassis(profile=load_profile())).claim("test")
    scan = claim.start(job, scanning.ticket())
    steps = scan.run()
    next(steps)
    scan.cancel("enough")
    job.report.stalls += 1  # As a step in the engine's thread does, a moment later.
    list(steps)
    assert [each.report for each in open_store()] == [job.report]


def test_a_damaged_report_affects_that_job_alone(open_store):
    store = open_store()
    damaged, sound = finished(store), finished(store)
    (damaged.folder / "report.json").write_bytes(b'{"kind": "pri')
    first, second = open_store()
    assert (first.id, first.report.state, codes(first)) == (1, "aborted", ["store.report-damaged"])
    assert second.report == sound.report


def test_a_report_that_cannot_be_written_says_so(open_store):
    job = open_store().create(PrintReport())
    shutil.rmtree(job.folder)
    job.move(JobState.COMPLETED)
    assert codes(job) == ["store.not-stored"]


def test_ids_never_repeat(open_store):
    store = open_store()
    finished(store), finished(store)
    store.clear()
    assert len(store) == 0
    assert finished(open_store()).id == 3


def test_an_id_does_not_come_back_when_its_folder_is_deleted(open_store):
    shutil.rmtree(finished(open_store()).folder)
    assert finished(open_store()).id == 2


def test_a_job_that_was_half_deleted_is_gone(open_store, monkeypatch):
    store = open_store()
    folder = finished(store).folder
    with monkeypatch.context() as killed:
        killed.setattr(shutil, "rmtree", lambda path, **_: (path / "document").unlink())
        store.clear()
    assert open_store().ids() == []
    assert [entry.name for entry in folder.parent.iterdir()] == ["last-id-1"]


def test_a_job_that_was_half_made_was_interrupted(open_store):
    (open_store().create(PrintReport()).folder / "report.json").unlink()
    assert [codes(job) for job in open_store()] == [["store.interrupted"]]


@limit("keep-jobs")
def test_retention_drops_the_oldest_finished_jobs(open_store):
    store = open_store(keep_jobs=3)
    waiting = store.create(PrintReport())
    dropped, *_ = [finished(store) for _ in range(4)]
    assert store.ids() == [waiting.id, 4, 5]
    assert not dropped.folder.exists()


@limit("keep-bytes")
def test_retention_bounds_the_disk(open_store):
    store = open_store(keep_bytes=250_000)
    for _ in range(5):
        finished(store, size=100_000)
    assert store.ids() == [3, 4, 5]


def test_the_first_ending_stands(open_store):
    job = finished(open_store())
    assert not job.move(JobState.CANCELED)
    assert job.report.state == "completed"


@limit("findings")
def test_a_mistake_on_every_page_is_listed_a_bounded_number_of_times(open_store):
    job = open_store().create(PrintReport())
    for page in range(1, 101):
        job.note(MISTAKE("again", page=page))
    assert (len(job.report.findings), job.report.findings_omitted) == (MAX_PER_CODE, 80)


def test_a_state_folder_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "state.json").write_text('{"format": 2}')
    with pytest.raises(StateError, match=r"format 2.*upgrade"):
        StateFolder(tmp_path)
