"""TWAIN Local on the wire: info, the token, the order of checks, events and replay."""

import http.client
import json
import uuid

import pytest

from emulator.twain.protocol import MAX_COMMAND_BYTES, Method
from tests.support.twain import Client, codes, envelope, load, noise, simple

NOMINAL = {"success": True, "detected": "nominal"}


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module("office-mfp", "--set", "twain.block_size=8 KiB")


def loose(daemon):
    return [finding["code"] for finding in daemon.api("GET", "/findings")["findings"]]


def capture(daemon, client, sheets=1):
    """Each sheet makes three blocks."""
    load(daemon, *[noise(120, 120, seed) for seed in range(sheets)])
    client.start(simple())
    return client.wait(lambda session: session["doneCapturing"])


def test_info_tells_the_state_and_infoex_the_methods(client):
    info, extended = client.info(), client.info("/privet/infoex")
    assert (info["version"], info["type"], info["device_state"]) == ("1.0", "twaindirect", "idle")
    assert (info["manufacturer"], info["model"]) == ("Inkless", "Office MFP")
    assert info["api"] == ["/privet/twaindirect/session"]
    assert set(extended) - set(info) == {"clouds", "localMethods"}
    assert len(extended["localMethods"]) == 10
    client.call("createSession")
    assert client.info()["device_state"] == "processing"


@pytest.mark.parametrize("headers", [{}, {"X-Privet-Token": ""}, {"X-Privet-Token": "gü"}])
def test_the_token_is_checked_before_the_json(daemon, client, headers):
    reply = client.post(b"not json", headers)
    assert (reply.status, reply.json["error"]) == (400, "invalid_x_privet_token")
    assert reply.json["description"] == "X-Privet-Token is missing or invalid"
    assert loose(daemon) == ["twain.bad-token"]


def test_the_token_may_be_quoted(client):
    reply = client.post(envelope("createSession"), {"X-Privet-Token": f'"{client.token}"'})
    assert reply.results["success"]


def test_a_new_session(daemon, client):
    command = {
        "kind": "twainlocalscanner",
        "commandId": str(uuid.uuid4()),
        "method": "createSession",
    }
    reply = client.post(command).json
    session = reply.pop("results")["session"]
    assert reply == command
    assert len(session.pop("sessionId")) == 36
    assert session == {
        "revision": 1,
        "state": "ready",
        "status": NOMINAL,
        "doneCapturing": True,
        "imageBlocksDrained": True,
        "imageBlocks": [],
        "imageBlockNum": 0,
        "imageBlocksComplete": [],
    }
    assert client.attempt("createSession")["code"] == "busy"
    assert not loose(daemon)


def test_each_check_comes_before_the_next(daemon, client):
    client.call("createSession")
    command = envelope("dance", "7", sessionId="none", imageBlockNum=0) | {"kind": "other"}

    def answer():
        if command["commandId"] != "7":
            command["commandId"] = str(uuid.uuid4())
        results = client.post(command).results
        return results["code"], results.get("jsonKey"), loose(daemon)[-1]

    assert client.post(json.dumps(command).encode()[:-1]).results["code"] == "invalidJson"
    assert loose(daemon) == ["twain.invalid-json"]
    assert answer() == ("invalidValue", "kind", "twain.bad-envelope")
    command["kind"] = "twainlocalscanner"
    assert answer() == ("invalidValue", "commandId", "twain.bad-envelope")
    command["commandId"] = ""
    assert answer() == ("invalidSessionId", None, "twain.unknown-session")
    command["params"]["sessionId"] = client.session["sessionId"]
    assert answer() == ("invalidValue", "method", "twain.bad-envelope")
    command["method"] = "readImageBlock"
    assert answer() == ("invalidState", None, "twain.invalid-state")
    client.start(simple(numberOfSheets=1))
    assert answer()[:2] == ("badValue", "params.imageBlockNum")
    assert "twain.bad-parameter" in codes(daemon)
    assert client.attempt("sendTask")["code"] == "invalidJson"
    assert client.attempt("sendTask", task={})["code"] == "invalidState"


@pytest.mark.parametrize("method", [m for m in Method if m != "createSession"])
def test_every_other_command_needs_a_session(client, method):
    assert client.attempt(method, sessionId=str(uuid.uuid4()))["code"] == "invalidSessionId"


def test_character_offset_counts_over_the_whole_body(client):
    client.call("createSession")
    head = json.dumps(client.envelope("sendTask", task="@"), separators=(",", ":"))
    assert head.index('"@"') == 167
    for text, offset in [("[trux]", 171), ('"text"', 167), (" []", 168), ('{"é":1,}', 174)]:
        body = head.replace('"@"', text).replace(json.loads(head)["commandId"], str(uuid.uuid4()))
        results = client.post(body.encode()).results
        assert results == {"success": False, "code": "invalidJson", "characterOffset": offset}
    assert client.attempt("sendTask")["characterOffset"] == 0
    assert client.post(b" [1]").results["characterOffset"] == 1


def test_a_command_in_utf16_is_read_and_reported(daemon, client):
    assert client.post(json.dumps(envelope("createSession")).encode("utf-16")).results["success"]
    assert loose(daemon) == ["twain.not-utf8"]


def test_a_huge_command_is_refused_with_the_limit(daemon, client):
    results = client.post(b" " * (MAX_COMMAND_BYTES + 1)).results
    assert results["code"] == "invalidJson"
    assert str(MAX_COMMAND_BYTES) in results["reason"]
    assert loose(daemon) == ["twain.too-large"]


def test_blocks_are_listed_read_and_released_in_any_order(daemon, client):
    session = capture(daemon, client, sheets=2)
    assert session["imageBlocks"] == [1, 2, 3, 4, 5, 6]
    assert json.dumps(session["imageBlocksComplete"]) == '[{"f": 1, "l": 3}, {"f": 4, "l": 6}]'
    reads = {n: client.call("readImageBlock", imageBlockNum=n) for n in (6, 4, 5, 1, 4)}
    assert [len(reads[n]["bytes"]) for n in (4, 5)] == [8192, 8192]
    assert "metadata" not in reads[6]
    assert reads[6]["session"]["imageBlockNum"] == 6
    document = daemon.api("GET", "/jobs/latest/documents/2")
    assert b"".join(reads[n]["bytes"] for n in (4, 5, 6)) == document
    client.release(4, 5)
    session = client.release(1)["session"]
    assert (session["imageBlocks"], session["imageBlocksComplete"][1]) == (
        [2, 3, 6],
        {"f": 4, "l": 6},
    )
    assert not codes(daemon)
    for number in (1, 7):
        assert client.attempt("readImageBlock", imageBlockNum=number)["code"] == "badValue"
    session = client.release(1, 10**9)["session"]
    assert (session["state"], session["imageBlocksDrained"]) == ("capturing", True)
    assert codes(daemon) == ["twain.unknown-block", "twain.unknown-block", "twain.released-unread"]
    assert client.call("stopCapturing")["session"]["state"] == "ready"
    assert capture(daemon, client)["imageBlocks"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("readImageBlock", {}),
        ("readImageBlock", {"imageBlockNum": True}),
        ("readImageBlock", {"imageBlockNum": 1.5}),
        ("readImageBlock", {"imageBlockNum": 1, "withMetadata": 1}),
        ("readImageBlockMetadata", {"imageBlockNum": 1, "withThumbnail": "yes"}),
        ("releaseImageBlocks", {"imageBlockNum": 2, "lastImageBlockNum": 1}),
        ("releaseImageBlocks", {"imageBlockNum": 0, "lastImageBlockNum": 1}),
        ("releaseImageBlocks", {"imageBlockNum": 1}),
        ("waitForEvents", {"sessionRevision": -1}),
    ],
)
def test_a_bad_parameter_changes_nothing(daemon, client, method, params):
    before = capture(daemon, client)
    assert client.attempt(method, **params)["code"] == "badValue"
    assert client.call("getSession")["session"] == before


def test_flags_and_numbers_in_quotes_work_and_are_reported(daemon, client):
    capture(daemon, client)
    assert "metadata" in client.call("readImageBlock", imageBlockNum="1", withMetadata="true")
    assert "metadata" not in client.call("readImageBlock", imageBlockNum=1, withMetadata="false")
    assert codes(daemon) == ["twain.wrong-type"] * 2


@pytest.mark.parametrize(
    ("methods", "waiting", "after"),
    [
        (["stopCapturing", "stopCapturing"], "draining", "ready"),
        (["closeSession"], "closed", "noSession"),
        (["stopCapturing", "closeSession"], "closed", "noSession"),
    ],
)
def test_the_last_release_ends_draining_and_closed(daemon, client, methods, waiting, after):
    capture(daemon, client)
    for method in methods:
        client.call(method)
    assert client.session["state"] == waiting
    assert client.attempt("createSession")["code"] == "busy"
    assert ("twain.blocks-not-released" in codes(daemon)) == (waiting == "closed")
    assert len(client.drain()) == 1
    assert client.session["state"] == after
    assert daemon.job()["state"] == "completed"
    assert client.attempt("createSession")["success"] == (after == "noSession")


def test_an_event_stays_queued_until_a_poll_has_its_revision(daemon, client):
    load(daemon, noise(120, 120))
    client.start(simple())
    start = client.session["revision"]
    first = client.poll()
    assert first[0]["event"] == "imageBlocks"
    assert not codes(daemon)
    again = client.call("waitForEvents", sessionRevision=start)["events"]
    assert again[: len(first)] == first
    assert codes(daemon) == ["twain.stale-revision"]


@pytest.mark.parametrize("event", ["imageBlocks", "critical"])
@pytest.mark.parametrize("fault", ["lost-reply", "truncated-body"])
def test_an_event_whose_reply_was_lost_may_be_asked_for_again(daemon, client, fault, event):
    client.call("createSession")
    daemon.api("POST", "/faults", {"name": fault, "operation": "waitForEvents", "times": 1})
    daemon.api("POST", "/faults", {"name": "twain-event", "event": event})
    with client.twin() as unlucky, pytest.raises((ConnectionError, http.client.IncompleteRead)):
        unlucky.poll()
    assert [each["event"] for each in client.poll()] == [event]
    assert not loose(daemon)


def test_asking_again_and_again_is_reported(daemon, client):
    capture(daemon, client)
    revisions = {client.call("getSession")["session"]["revision"] for _ in range(3)}
    assert len(revisions) == 1
    assert codes(daemon) == ["twain.polling"]


def test_a_repeated_command_id_gets_the_same_reply_and_no_second_effect(daemon, client):
    load(daemon, noise(120, 120))
    sent = []

    def send(method, **params):
        command = client.envelope(method, **params)
        sent.append((command, client.post(command)))
        assert sent[-1][1].results["success"]

    send("createSession")
    send("sendTask", task=simple())
    send("startCapturing")
    send("waitForEvents", sessionRevision=client.session["revision"])
    client.wait(lambda session: session["doneCapturing"])
    send("readImageBlock", imageBlockNum=1)
    send("releaseImageBlocks", imageBlockNum=1, lastImageBlockNum=1)
    client.drain()
    send("stopCapturing")
    # A second capture has a block 1 again, which the repeated release must leave alone.
    before = capture(daemon, client)
    for command, reply in sent:
        assert client.post(command) == reply
    assert client.call("getSession")["session"] == before
    client.drain()
    send("closeSession")
    assert client.post(sent[-1][0]) == sent[-1][1]
    assert [job["findings"] for job in daemon.api("GET", "/jobs")["jobs"]] == [[], []]


def test_another_command_with_a_used_id_is_not_carried_out(daemon, client):
    first = envelope("createSession")
    reply = client.post(first)
    assert client.post(client.envelope("closeSession") | {"commandId": first["commandId"]}) == reply
    assert client.call("getSession")["session"]["state"] == "ready"
    assert loose(daemon) == ["twain.command-id-reused"]


def test_the_report_has_the_decisions_and_the_findings_of_the_task(daemon, client):
    load(daemon, noise(30, 30))
    client.scan(simple(exception="ignore", resolution=[7, 100], rotation=45))
    report = daemon.job()
    assert (report["protocol"], codes(daemon)) == ("twain", ["twain.item-ignored"])
    told = [(each["outcome"], each["reason"]) for each in report["decisions"]]
    assert ("used", "it is the first stream that works") in told
    assert (
        "unsupported",
        "resolution 7: the supported resolutions are 100, 150, 200, 300, 600",
    ) in told
    assert ("ignored", "rotation 45: the supported values are 0, 90, 180, 270") in told


def test_a_failed_task_leaves_the_one_before_in_force(daemon, client):
    load(daemon, noise(30, 30))
    client.call("createSession")
    client.send_task(simple("feederFront", "bw1"))
    assert not client.send_task(simple(resolution=7))[0]["results"]["success"]
    (file,) = client.scan()
    assert file.image["pixelFormat"] == "bw1"
    assert codes(daemon) == ["twain.task-failure-ignored"]


def test_a_session_and_an_escl_job_keep_each_other_out(daemon, client):
    settings = (
        b'<ScanSettings xmlns="http://schemas.hp.com/imaging/escl/2011/05/03">'
        b"<XResolution>100</XResolution><YResolution>100</YResolution></ScanSettings>"
    )
    client.call("createSession")
    assert daemon.request("POST", "/eSCL/ScanJobs", settings).status == 503
    client.call("closeSession")
    assert daemon.request("POST", "/eSCL/ScanJobs", settings).status == 201
    assert client.attempt("createSession")["code"] == "busy"


def test_it_all_works_over_https(daemon, client):
    load(daemon, noise(30, 30))
    with Client(daemon.tls_url) as secure:
        assert secure.info()["setup_url"] == f"{daemon.tls_url}/"
        assert len(secure.scan(simple())) == 1
