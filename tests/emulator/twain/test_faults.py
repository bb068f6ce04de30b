"""The paper path's troubles in TWAIN Direct's terms, and errors and events on demand."""

import numpy as np
import pytest

from tests.support.twain import codes, load, noise, simple, stored

SHEETS = [noise(40, 30, seed) for seed in range(4)]


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module("office-mfp")


def arm(daemon, name, **parameters):
    daemon.api("POST", "/faults", {"name": name, **parameters})


def same(files, sheets):
    return len(files) == len(sheets) and all(map(np.array_equal, map(stored, files), sheets))


@pytest.mark.parametrize(
    ("fault", "detected"),
    [
        ("paper-jam", "paperJam"),
        ("double-feed", "doubleFeed"),
        ("cover-open", "coverOpen"),
        ("out-of-paper", "noMedia"),
    ],
)
def test_pages_before_a_fault_are_kept_and_the_status_lasts(daemon, client, fault, detected):
    load(daemon, *SHEETS)
    arm(daemon, fault, at_sheet=2, times=1)
    client.start(simple(doubleFeedDetection="on", doubleFeedDetectionResponse="stop"))
    status = {"success": False, "detected": detected}
    assert client.wait(lambda session: session["doneCapturing"])["status"] == status
    assert same(client.drain(), SHEETS[:1])
    assert client.session["state"] == "capturing"
    assert client.call("stopCapturing")["session"]["status"] == status
    assert daemon.job()["state"] == ("completed" if detected == "noMedia" else "aborted")
    daemon.api("DELETE", "/faults")
    assert np.array_equal(stored(client.scan()[-1]), SHEETS[-1])


def test_an_empty_feeder_is_a_status_after_a_successful_start(daemon, client):
    load(daemon, SHEETS[0])
    client.scan(simple())
    client.start(simple())
    assert not client.drain()
    assert client.session["status"] == {"success": False, "detected": "noMedia"}


def test_pause_and_wait_goes_on_once_the_double_feed_is_cleared(daemon, client):
    load(daemon, *SHEETS)
    arm(daemon, "double-feed", at_sheet=2)
    client.start(simple(doublefeedDetectionResponse="pauseAndWait"))
    session = client.wait(lambda session: not session["status"]["success"])
    assert (session["status"]["detected"], session["doneCapturing"]) == ("doubleFeed", False)
    daemon.api("DELETE", "/faults")
    assert same(client.drain(), SHEETS)
    assert client.session["status"]["success"]


def test_an_undetected_double_feed_loses_a_sheet(daemon, client):
    load(daemon, *SHEETS)
    arm(daemon, "double-feed", at_sheet=2, times=1)
    assert same(client.scan(simple(doubleFeedDetection="off")), [*SHEETS[:2], SHEETS[3]])


@pytest.mark.parametrize("code", ["aborted", "busy", "waking", "invalidJson"])
def test_any_error_on_demand_leaves_the_command_undone(daemon, client, code):
    client.call("createSession")
    arm(daemon, "twain-error", code=code, operation="closeSession", times=1)
    client.call("getSession")
    command = client.envelope("closeSession")
    assert client.post(command).results["code"] == code
    assert client.post(command).results["session"]["state"] == "noSession"


def test_a_token_error_on_demand_is_http_400(daemon, client):
    arm(daemon, "twain-error", code="invalid_x_privet_token", times=1)
    assert client.post(client.envelope("createSession")).status == 400
    client.call("createSession")


def test_a_critical_error_ends_the_session_and_its_job(daemon, client):
    load(daemon, *SHEETS)
    client.start(simple())
    arm(daemon, "twain-error", code="critical", times=1)
    assert client.attempt("getSession")["code"] == "critical"
    assert client.attempt("closeSession")["code"] == "invalidSessionId"
    report = daemon.job()
    assert (report["state"], report["faults"], codes(daemon)) == ("aborted", ["twain-error"], [])
    client.call("createSession")


def test_any_event_on_demand_reaches_an_open_session(daemon, client):
    client.call("createSession")
    arm(daemon, "twain-event", event="commandUpdate", detected="staple")
    (event,) = client.poll()
    assert event["event"] == "commandUpdate"
    assert event["session"]["status"] == {"success": False, "detected": "staple"}
    load(daemon, SHEETS[0])
    assert same(client.scan(simple()), SHEETS[:1])


@pytest.mark.parametrize("event", ["critical", "sessionTimedOut"])
def test_an_event_between_two_polls_can_end_the_session(daemon, client, event):
    arm(daemon, "twain-event", event=event, operation="sendTask")
    client.call("createSession")
    client.send_task(simple())
    assert [(e["event"], e["session"]["state"]) for e in client.poll()] == [(event, "noSession")]
    client.call("createSession")


def test_a_power_cycle_forgets_the_session_without_a_word(daemon, client):
    load(daemon, *SHEETS)
    client.start(simple())
    arm(daemon, "power-cycle", operation="getSession", seconds=0)
    with pytest.raises(ConnectionError):
        client.attempt("getSession")
    with client.twin() as again:
        assert again.attempt("waitForEvents", sessionRevision=1)["code"] == "invalidSessionId"
        again.call("createSession")
    assert daemon.job()["state"] == "aborted"
    assert daemon.api("GET", "/findings")["findings"] == []
