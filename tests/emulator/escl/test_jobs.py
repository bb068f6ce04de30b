"""A job's life: status, streaming, cancel, clients that walk away, and the one paper path."""

import threading
from uuid import uuid4

import numpy as np
import pytest

from firmware_sim.job import Job
from tests.support.caps import limit
from tests.support.daemon import fetch
from tests.support.escl import pages_of, texts
from tests.support.scanning import assert_same, pages, picture

PAPER = [picture(seed) for seed in range(3)]
PDF = "application/pdf"


def noise(seed, width=850, height=1100):
    return np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8)


def standing(client):
    status = client.xml("ScannerStatus")
    names = "pwg:State", "scan:AdfState", "pwg:JobState", "pwg:ImagesCompleted"
    return tuple(next(iter(texts(status, name)), None) for name in names)


def in_feeder(client):
    return client.control.info().scanner.feeder.sheets


def test_the_status_follows_a_job(client):
    client.load(*PAPER[:2])
    assert standing(client) == ("Idle", "ScannerAdfLoaded", None, None)
    job = client.start()
    client.next(job)
    assert standing(client) == ("Processing", "ScannerAdfLoaded", "Processing", "1")
    assert job.endswith(client.status("pwg:JobUri"))
    client.next(job)
    assert standing(client) == ("Idle", "ScannerAdfEmpty", "Completed", "2")
    assert client.status("pwg:JobStateReason") == "JobCompletedSuccessfully"
    assert client.next(job).status == 404


def test_the_end_of_a_job_is_never_taken_for_a_fault(client, monkeypatch):
    """The job's last state is slow to be stored here, and the next request comes meanwhile."""
    store, asked = Job.move, threading.Event()

    def move(job, state, *reasons, **message):
        if state == "completed":
            job.changed()
            asked.wait(0.3)
        return store(job, state, *reasons, **message)

    monkeypatch.setattr(Job, "move", move)
    client.load(np.full_like(PAPER[0], 255))
    assert client.drain(client.start(BlankPageDetectionAndRemoval="true")) == ([], 404)
    asked.set()


@limit("escl-jobs")
def test_the_status_lists_the_newest_jobs_first_and_no_more_than_sixteen(client):
    client.lay(PAPER[0])
    jobs = []
    for _ in range(18):
        jobs.append(client.start(InputSource="Platen"))
        client.drain(jobs[-1])
    listed = texts(client.xml("ScannerStatus"), "pwg:JobUuid")
    assert listed == [job.rpartition("/")[2] for job in jobs[:1:-1]]


def test_uris_are_built_from_the_host_header(client):
    reply = client.post(headers={"Host": "scanner.example:81"})
    assert reply.headers["Location"].startswith("http://scanner.example:81/eSCL/ScanJobs/")


def test_the_icon_is_where_the_capabilities_say(start):
    [uri] = texts(start(profile="tiny-scanner").xml("ScannerCapabilities"), "scan:IconURI")
    assert pages(fetch("GET", uri).body)[0].shape == (128, 128, 4)


def test_only_a_document_has_a_body(client):
    client.arm("paper-jam")
    reply = client.next(client.start())
    assert (reply.status, reply.body) == (409, b"")
    assert reply.headers["Inkless-Reason"] == "a sheet has jammed in the feeder"


def test_a_device_with_no_feeder_has_no_feeder_state(start):
    client = start('scanner.sources=["platen"]')
    assert (client.status("scan:AdfState"), client.post().status) == (None, 409)


def test_escl_can_be_switched_off(start):
    assert start("escl.enabled=false").post().status == 404


def test_image_info_tells_of_the_image_last_asked_for(client):
    client.load(picture(0, 150, 120), picture(1, 99, 40))
    job = client.start(ColorMode="BlackAndWhite1")

    def info():
        document = client.xml(f"{job}/ScanImageInfo")
        return [texts(document, f"scan:Actual{n}")[0] for n in ("Width", "Height", "BytesPerLine")]

    assert info() == ["150", "120", "19"]
    client.drain(job)
    assert info() == ["99", "40", "13"]


def test_test_pages_come_back_and_loaded_sheets_are_used_up(client):
    first = client.documents(dpi=72)
    assert len(set(first)) == 3
    assert client.documents(dpi=72) == first
    client.load(PAPER[0])
    assert len(client.documents()) == 1
    assert (client.post().status, client.status("scan:AdfState")) == (409, "ScannerAdfEmpty")


def test_a_bare_platen_scans_white(client):
    client.device.api("DELETE", "/platen")
    [page] = client.scan(InputSource="Platen", ColorMode="Grayscale8")
    assert (page.shape, page.min()) == ((1700, 1200), 255)


def test_cancel_leaves_the_other_sheets_in_the_feeder(client):
    client.load(*PAPER)
    job = client.start()
    client.next(job)
    assert fetch("DELETE", job).status == 200
    assert standing(client)[:3] == ("Idle", "ScannerAdfLoaded", "Canceled")
    assert client.next(job).status == 410
    assert client.device.job()["state"] == "canceled"
    assert_same(client.scan(), PAPER[1:])


def test_a_document_begins_before_its_page_is_scanned_and_cancel_breaks_it_off(start):
    client = start("scanner.sheets_per_minute=1", "scanner.buffer=32 KiB", speed="real")
    job = client.start(DocumentFormatExt="image/jpeg")
    connection = client.open_next(job)
    reply = connection.getresponse()
    assert reply.read(2) == b"\xff\xd8"
    assert client.status("pwg:ImagesCompleted") == "0"
    fetch("DELETE", job)
    with pytest.raises(Exception, match=r"IncompleteRead|reset"):
        reply.read()
    connection.close()


def test_a_second_client_is_told_to_wait(client):
    client.load(*PAPER)
    job = client.start()
    busy = client.post(InputSource="Platen")
    assert (busy.status, busy.headers["Retry-After"]) == (503, "1")
    assert_same(pages_of(client.drain(job)[0]), PAPER)
    assert client.post(InputSource="Platen").status == 201


def test_twain_direct_and_escl_share_the_busy_state(client):
    token = client.device.request("GET", "/privet/info", headers={"X-Privet-Token": '""'}).json()

    def twain(method, **params):
        command = {"kind": "twainlocalscanner", "commandId": str(uuid4()), "method": method}
        headers = {"X-Privet-Token": token["x-privet-token"], "Content-Type": "application/json"}
        body = {**command, **({"params": params} if params else {})}
        reply = client.device.request("POST", "/privet/twaindirect/session", body, headers)
        return reply.json()["results"]

    job = client.start()
    assert twain("createSession")["code"] == "busy"
    fetch("DELETE", job)
    session = twain("createSession")["session"]["sessionId"]
    assert (client.post().status, client.status("pwg:State")) == (503, "Processing")
    twain("closeSession", sessionId=session)
    assert client.post().status == 201


@limit("escl-idle")
def test_a_client_that_walks_away_frees_the_scanner(start):
    client = start("escl.job_timeout_s=0.2")
    client.load(*PAPER)
    job = client.start()
    report = client.device.job()
    assert report["state"] == "aborted"
    client.until(lambda: len(client.findings()) == 2)
    assert client.findings() == ["escl.job-abandoned", "escl.job-not-deleted"]
    assert (client.next(job).status, client.status("pwg:State")) == (410, "Idle")
    assert in_feeder(client) == 2


def test_a_client_has_its_time_from_when_there_is_something_to_take(start):
    client = start("escl.job_timeout_s=0.01")
    client.load(*PAPER)
    client.arm("slow-warm-up", seconds=3600)
    client.start()
    client.until(lambda: client.status("scan:Age") != "0")
    assert standing(client)[::2] == ("Testing", "Processing")
    client.disarm()
    assert client.device.job()["state"] == "aborted"
    assert "escl.job-abandoned" in client.findings()


def test_so_does_one_that_stops_reading(start):
    client = start("escl.job_timeout_s=2", profile="tiny-scanner")
    client.load(*[noise(0)] * 10)
    connection = client.open_next(client.start(DocumentFormatExt=PDF))
    assert client.device.job()["state"] == "aborted"
    assert "escl.job-abandoned" in client.findings()
    connection.close()
    assert client.status("pwg:State") == "Idle"


def test_a_slow_client_stalls_the_feeder_and_still_gets_every_page(start):
    client = start(profile="tiny-scanner")
    paper = client.load(*map(noise, range(3)))
    job = client.start(DocumentFormatExt=PDF)
    client.until(lambda: client.control.info().scanner.stalled)
    assert in_feeder(client) == 2
    assert_same(pages_of(client.drain(job)[0]), paper)
    report = client.device.job()
    assert report["stalls"] > 0
    assert report["image_memory"] == {"limit": 256 * 1024, "peak": 256 * 1024}
    assert 60_000 < report["memory"]["peak"] <= report["memory"]["limit"] == 64 * 1024


def test_a_download_that_broke_off_is_sent_again_from_its_start(client):
    paper = client.load(noise(0, 1200, 4000), PAPER[1])
    job = client.start(DocumentFormatExt=PDF)
    connection = client.open_next(job)
    with connection.getresponse() as reply:
        assert reply.read(4) == b"%PDF"
    connection.close()
    client.control.wait_for_exchange(operation="NextDocument")
    assert_same(pages(client.next(job).body), paper)
    assert client.status("scan:TransferRetryCount") == "1"


def test_the_control_api_shows_what_was_sent(client):
    client.load(*PAPER[:2], duplex=True)
    [document] = client.documents(DocumentFormatExt=PDF, Duplex="true")
    assert client.control.document() == document
    assert_same(
        [np.asarray(client.control.side("latest", 1, s)) for s in ("front", "back")], PAPER[:2]
    )


def test_a_reset_in_mid_job(client):
    job = client.start()
    client.next(job)
    client.device.reset()
    assert (client.next(job).status, standing(client)[::2]) == (404, ("Idle", None))
    client.load(PAPER[0])
    assert_same(client.scan(), PAPER[:1])
