"""How polls and sessions end when the client does not end them."""

import select

import pytest

from tests.support.twain import Client, codes, load, noise, simple


def test_an_idle_poll_ends_with_a_timeout_event_and_old_versions_lack_two_fields(serve):
    daemon = serve("--set", "twain.event_timeout=0.05", "--set", "twain.version_1_2=false")
    with Client(daemon.url) as client:
        assert {"imageBlockNum", "imageBlocksComplete"}.isdisjoint(
            client.call("createSession")["session"]
        )
        (event,) = client.poll()
    assert (event["event"], event["session"]["state"], event["session"]["revision"]) == (
        "timeout",
        "ready",
        2,
    )


def test_a_session_that_only_polls_times_out_and_frees_the_scanner(serve):
    daemon = serve("--set", "twain.session_timeout=3")
    load(daemon, noise(30, 30))
    with Client(daemon.url) as client:
        client.start(simple())
        while (event := client.poll()[-1])["event"] == "imageBlocks":
            pass
        assert (event["event"], event["session"]["state"]) == ("sessionTimedOut", "noSession")
        assert client.attempt("waitForEvents", sessionRevision=99)["code"] == "invalidSessionId"
        client.call("createSession")
    assert daemon.job()["state"] == "aborted"
    assert codes(daemon) == ["twain.session-not-closed", "twain.blocks-not-released"]


@pytest.mark.parametrize("how", ["reset", "stop"])
def test_switching_off_tells_an_open_poll(serve, how):
    daemon = serve()
    with Client(daemon.url) as client:
        client.call("createSession")
        # The finding on this revision shows that the poll has arrived.
        client.send(client.envelope("waitForEvents", sessionRevision=50))
        while not daemon.api("GET", "/findings")["findings"]:
            pass
        getattr(daemon, how)()
        (event,) = client.receive().results["events"]
    assert (event["event"], event["session"]["state"]) == ("critical", "noSession")


def test_closing_leaves_an_open_poll_to_its_own_time_out(serve):
    daemon = serve("--set", "twain.event_timeout=86400")
    with Client(daemon.url) as client, client.twin() as poller:
        poller.session = client.call("createSession")["session"]
        poller.send(poller.envelope("waitForEvents", sessionRevision=50))
        while not (findings := daemon.api("GET", "/findings")["findings"]):
            pass
        assert [finding["code"] for finding in findings] == ["twain.unknown-revision"]
        client.call("closeSession")
        assert client.attempt("getSession")["code"] == "invalidSessionId"
        assert client.scan(simple(numberOfSheets=1))
        assert select.select([poller.http.sock], [], [], 0)[0] == []


def test_a_client_is_not_blamed_for_a_session_that_was_switched_off(serve):
    daemon = serve()
    with Client(daemon.url) as client:
        client.call("createSession")
        daemon.reset()
        assert client.attempt("closeSession")["code"] == "invalidSessionId"
    assert daemon.api("GET", "/findings")["findings"] == []


def test_blocks_beyond_the_limit_are_offered_as_others_are_released(serve):
    daemon = serve("--set", "twain.block_size=1 KiB")
    load(daemon, noise(1100, 850, colour=True))
    with Client(daemon.url) as client:
        client.start(simple("feederFront", "rgb24"))
        session = client.wait(lambda session: session["doneCapturing"])
        assert session["imageBlocks"] == list(range(1, 2001))
        session = client.release(1, 2000)["session"]
    last = -(-len(daemon.request("GET", "/api/v1/jobs/1/document").body) // 1024)
    assert session["imageBlocks"] == list(range(2001, last + 1))
    assert session["imageBlocksComplete"] == [{"f": 1, "l": last}]
