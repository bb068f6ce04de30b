"""The scanner's own faults as an eSCL client meets them, and normal service afterwards."""

import http.client

import pytest

from tests.support.daemon import fetch
from tests.support.escl import pages_of
from tests.support.scanning import assert_same, picture

PAPER = [picture(seed) for seed in range(3)]
STOPS = {
    "paper-jam": (409, "ScannerAdfJam", "Aborted"),
    "double-feed": (409, "ScannerAdfMultipickDetected", "Aborted"),
    "cover-open": (409, "ScannerAdfHatchOpen", "Aborted"),
    "out-of-paper": (404, "ScannerAdfEmpty", "Completed"),
    "out-of-memory": (500, "ScannerAdfLoaded", "Aborted"),
}


@pytest.mark.parametrize("media_type", ["image/png", "application/pdf"])
@pytest.mark.parametrize("name", STOPS)
def test_a_fault_at_the_second_sheet_keeps_the_first_and_loses_no_paper(client, name, media_type):
    client.load(*PAPER)
    client.arm(name, at_sheet=2)
    documents, status = client.drain(client.start(DocumentFormatExt=media_type))
    assert (status, client.status("scan:AdfState"), client.status("pwg:JobState")) == STOPS[name]
    assert_same(pages_of(documents), PAPER[:1])
    assert client.device.job()["faults"] == [name]
    client.disarm()
    assert client.status("scan:AdfState") == "ScannerAdfLoaded"
    assert_same(client.scan(), PAPER[1:])


@pytest.mark.parametrize("name", STOPS)
def test_a_fault_that_strikes_once_is_over_by_the_next_job(client, name):
    client.load(*PAPER)
    client.arm(name, times=1)
    assert client.drain(client.start()) == ([], 500 if name == "out-of-memory" else 409)
    assert client.status("scan:AdfState") == STOPS[name][1]
    assert_same(client.scan(), PAPER)


@pytest.mark.parametrize("name", ["cover-open", "out-of-paper"])
def test_a_lasting_fault_refuses_feeder_jobs_and_spares_the_platen(client, name):
    client.load(*PAPER)
    client.lay(PAPER[0])
    client.arm(name)
    assert (client.post().status, client.status("scan:AdfState")) == (409, STOPS[name][1])
    assert_same(client.scan(InputSource="Platen"), PAPER[:1])
    client.disarm()
    assert_same(client.scan(), PAPER)


def test_a_jam_blocks_the_feeder_until_it_is_removed(client):
    client.arm("paper-jam")
    client.drain(client.start())
    assert client.post().status == 409
    client.disarm()
    assert client.post().status == 201


def test_a_warm_up_shows_as_testing_and_holds_the_document_back(client):
    client.load(PAPER[0])
    client.arm("slow-warm-up", seconds=3600)
    job = client.start()
    client.until(lambda: client.status("pwg:State") == "Testing")
    assert client.status("pwg:ImagesCompleted") == "0"
    client.disarm()
    assert_same(pages_of(client.drain(job)[0]), PAPER[:1])


def test_a_power_cycle_forgets_the_job_and_keeps_the_paper(client):
    client.load(*PAPER)
    job = client.start()
    client.next(job)
    client.arm("power-cycle", seconds=3600)
    with pytest.raises(OSError, match=r"reset|closed"):
        client.next(job)
    assert client.device.job()["state"] == "aborted"
    client.disarm()
    client.until(lambda: client.device.request("GET", "/healthz").status == 200)
    assert client.next(job).status == 404
    assert_same(client.scan(), PAPER[1:])


@pytest.mark.parametrize("media_type", ["image/png", "application/pdf"])
def test_the_power_goes_before_that_sheet_is_pulled(client, media_type):
    client.load(*PAPER)
    client.arm("power-cycle", at_sheet=2, seconds=3600)
    with pytest.raises((OSError, http.client.HTTPException)):
        client.drain(client.start(DocumentFormatExt=media_type))
    job = client.device.job()
    assert (job["state"], len(job["sheets"]), job["faults"]) == ("aborted", 1, ["power-cycle"])
    client.disarm()
    client.until(lambda: client.device.request("GET", "/healthz").status == 200)
    assert_same(client.scan(), PAPER[1:])


@pytest.mark.parametrize(
    "operation",
    [
        "ScannerCapabilities",
        "ScannerStatus",
        "ScanJobs",
        "NextDocument",
        "ScanImageInfo",
        "DeleteJob",
    ],
)
def test_a_transport_fault_can_pick_each_operation(client, operation):
    client.load(PAPER[0])
    client.arm("http-status", status=418, operation=operation, times=1)
    refused = []

    def twice(name, ask):
        if (reply := ask()).status != 418:
            return reply
        refused.append(name)
        return ask()

    for name in ("ScannerCapabilities", "ScannerStatus"):
        twice(name, lambda name=name: client.device.request("GET", f"/eSCL/{name}"))
    job = twice("ScanJobs", client.post).headers["Location"]
    twice("ScanImageInfo", lambda: fetch("GET", f"{job}/ScanImageInfo"))
    assert_same(pages_of([twice("NextDocument", lambda: client.next(job)).body]), PAPER[:1])
    twice("DeleteJob", lambda: fetch("DELETE", job))
    assert refused == [operation]


def test_a_fault_for_another_protocol_passes_by(client):
    client.load(*PAPER)
    client.arm("paper-jam", protocol="twain")
    assert_same(client.scan(), PAPER)
