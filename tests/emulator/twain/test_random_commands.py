"""Random commands: the session keeps to the state table, and no block is lost or repeated."""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.support.twain import Client, load, noise, simple

OPEN = {"ready", "capturing", "draining", "closed"}
WITH_BLOCKS = OPEN - {"ready"}
# Written out again from the reference, so that the daemon's own table is not its judge.
ALLOWED = {
    "getSession": OPEN,
    "waitForEvents": OPEN,
    "sendTask": {"ready"},
    "startCapturing": {"ready"},
    "readImageBlock": WITH_BLOCKS,
    "readImageBlockMetadata": WITH_BLOCKS,
    "releaseImageBlocks": WITH_BLOCKS,
    "stopCapturing": {"capturing", "draining"},
    "closeSession": {"ready", "capturing", "draining"},
}
LEADS_TO = {"startCapturing": "capturing", "stopCapturing": "draining", "closeSession": "closed"}
ONCE_DRAINED = {"draining": "ready", "closed": "noSession"}


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    small = ["twain.block_size=1 KiB", "scanner.image_memory=4 KiB", "twain.event_timeout=0.01"]
    return serve_for_module(*[word for setting in small for word in ("--set", setting)])


class Sessions(RuleBasedStateMachine):
    """The scanner runs meanwhile, so `draining` and `closed` may have ended before any command."""

    def __init__(self, daemon, seen):
        super().__init__()
        daemon.reset()
        load(daemon, *[noise(40, 40, seed) for seed in range(6)])
        self.daemon, self.seen = daemon, seen
        self.client = Client(daemon.url)
        self.state = "noSession"
        self.revisions = {}
        self.history = []
        self.captures = []

    def command(self, method, **params):
        command = self.client.envelope(method, **params)
        reply = self.client.post(command)
        self.history.append((command, reply))
        results = reply.results
        possible = {self.state}
        if self.state in ONCE_DRAINED and not self.client_holds_blocks():
            possible.add(ONCE_DRAINED[self.state])
        outcome = "success" if results["success"] else results["code"]
        self.seen.add((self.state, method, outcome))
        fitting = {state for state in possible if outcome in self.outcomes(state, method)}
        assert fitting, (self.state, method, results)
        if outcome == "success" and method == "startCapturing":
            self.captures.append({"read": {}, "released": set(), "listed": set()})
        if "session" in results:
            after = {
                "ready" if method == "createSession" else LEADS_TO.get(method, s) for s in fitting
            }
            session = results["session"]
            if session["imageBlocksDrained"]:
                after = {ONCE_DRAINED.get(state, state) for state in after}
            assert session["state"] in after, (self.state, method, session)
            self.state = session["state"]
            self.check_blocks(session, method, params)
        elif len(fitting) == 1:
            (self.state,) = fitting
        for news in (results, *results.get("events", [])):
            if session := news.get("session"):
                key = session["sessionId"], session["revision"]
                assert self.revisions.setdefault(key, session) == session
        return reply

    def client_holds_blocks(self):
        return self.captures and self.captures[-1]["listed"] - self.captures[-1]["released"]

    @staticmethod
    def outcomes(state, method):
        if method == "createSession":
            return {"success" if state == "noSession" else "busy"}
        if state == "noSession":
            return {"invalidSessionId"}
        if state not in ALLOWED[method]:
            return {"invalidState"}
        return {"success", "badValue"} if method.startswith("read") else {"success"}

    def check_blocks(self, session, method, params):
        if not self.captures:
            return
        capture = self.captures[-1]
        if method == "releaseImageBlocks":
            capture["released"].add(params["imageBlockNum"])
        capture["listed"] |= set(session["imageBlocks"])
        assert capture["listed"] == set(range(1, len(capture["listed"]) + 1))
        assert session["imageBlocks"] == sorted(capture["listed"] - capture["released"])

    @initialize(steps=st.integers(0, 2))
    def begin(self, steps):
        for method in ("createSession", "startCapturing")[:steps]:
            self.plain(method)

    @rule(method=st.sampled_from(["createSession", "getSession", *LEADS_TO]))
    def plain(self, method):
        self.command(method)
        if method == "createSession":
            self.command("sendTask", task=simple(numberOfSheets=2))

    @rule(back=st.integers(0, 3))
    def poll(self, back):
        revision = max(self.client.session.get("revision", 0) - back, 0)
        events = self.command("waitForEvents", sessionRevision=revision).results.get("events", [])
        revisions = [event["session"]["revision"] for event in events]
        assert revisions == sorted(set(revisions))
        assert all(each > revision for each in revisions)

    @rule(
        number=st.integers(1, 9),
        method=st.sampled_from(["readImageBlock", "readImageBlockMetadata"]),
    )
    def read(self, number, method):
        held = number in (self.client_holds_blocks() or ())
        reply = self.command(method, imageBlockNum=number)
        assert reply.results["success"] or not held
        if reply.results["success"]:
            assert number not in self.captures[-1]["released"]
        if reply.bytes is not None:
            assert self.captures[-1]["read"].setdefault(number, reply.bytes) == reply.bytes

    @rule(places=st.lists(st.integers(0, 3), min_size=1, max_size=5))
    def take(self, places):
        for place in places:
            self.command("getSession")
            if held := sorted(self.client_holds_blocks() or ()):
                number = held[place % len(held)]
                self.read(number, "readImageBlock")
                self.command("releaseImageBlocks", imageBlockNum=number, lastImageBlockNum=number)

    @rule(place=st.integers(0, 99))
    def repeat(self, place):
        if self.history:
            command, reply = self.history[place % len(self.history)]
            session = self.client.session
            assert self.client.post(command) == reply
            self.client.session = session

    def teardown(self):
        with self.client:
            self.command("closeSession")
            while self.state != "noSession":
                if not self.client_holds_blocks():
                    self.poll(0)
                self.take([0])
        jobs = self.daemon.api("GET", "/jobs")["jobs"]
        for job, capture in zip(jobs, self.captures, strict=True):
            folder = next(self.daemon.state.glob(f"devices/*/jobs/{job['id']}"))
            scanned = b"".join((folder / each["file"]).read_bytes() for each in job["documents"])
            assert b"".join(block for _, block in sorted(capture["read"].items())) == scanned
            assert scanned.count(b"%%EOF") == len(job["sheets"])


def test_random_commands(daemon):
    seen = set()
    # Which blocks are ready depends on timing, so a failure cannot be shrunk.
    run_state_machine_as_test(
        lambda: Sessions(daemon, seen),
        settings=settings(max_examples=40, stateful_step_count=30, phases=["generate"]),
    )
    assert {state for state, _, _ in seen} == OPEN | {"noSession"}
    assert {outcome for _, _, outcome in seen} >= {"busy", "invalidState", "invalidSessionId"}
