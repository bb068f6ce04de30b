"""A TWAIN Local session as its client sees it: the state table, revisions and the event queue."""

from collections import deque
from enum import StrEnum
from uuid import uuid4

from emulator.twain import rules
from emulator.twain.blocks import Blocks
from emulator.twain.jsontext import JsonObject
from emulator.twain.protocol import Code, Failure, Method

MAX_QUEUED_EVENTS = 32
NOMINAL = "nominal"


class State(StrEnum):
    NO_SESSION = "noSession"
    READY = "ready"
    CAPTURING = "capturing"
    DRAINING = "draining"
    CLOSED = "closed"


_OPEN = (State.READY, State.CAPTURING, State.DRAINING, State.CLOSED)
_WITH_BLOCKS = (State.CAPTURING, State.DRAINING, State.CLOSED)

# Where each command is allowed, and the state that it leads to. A missing entry is invalidState.
TRANSITIONS: dict[Method, dict[State, State]] = {
    Method.GET_SESSION: {state: state for state in _OPEN},
    Method.WAIT_FOR_EVENTS: {state: state for state in _OPEN},
    Method.SEND_TASK: {State.READY: State.READY},
    Method.START_CAPTURING: {State.READY: State.CAPTURING},
    Method.READ_IMAGE_BLOCK_METADATA: {state: state for state in _WITH_BLOCKS},
    Method.READ_IMAGE_BLOCK: {state: state for state in _WITH_BLOCKS},
    Method.RELEASE_IMAGE_BLOCKS: {state: state for state in _WITH_BLOCKS},
    Method.STOP_CAPTURING: {State.CAPTURING: State.DRAINING, State.DRAINING: State.DRAINING},
    Method.CLOSE_SESSION: {
        State.READY: State.CLOSED,
        State.CAPTURING: State.CLOSED,
        State.DRAINING: State.CLOSED,
    },
}
# Taken as soon as no block is left or still to come. A capture stays open until it is stopped.
WHEN_DRAINED = {State.DRAINING: State.READY, State.CLOSED: State.NO_SESSION}


class Session:
    """`blocks` are those of the open capture. `detected` is its status."""

    def __init__(self, *, version_1_2: bool) -> None:
        self.id = str(uuid4())
        self.state = State.READY
        self.revision = 0
        self.detected = NOMINAL
        self.blocks: Blocks | None = None
        self._version_1_2 = version_1_2
        self._events: deque[JsonObject] = deque(maxlen=MAX_QUEUED_EVENTS)
        self._last_sent: JsonObject = {}

    @property
    def ended(self) -> bool:
        return self.state is State.NO_SESSION

    def require(self, method: Method) -> None:
        if self.state not in TRANSITIONS[method]:
            allowed = ", ".join(TRANSITIONS[method])
            message = f"{method} came in the state {self.state}; it is allowed in {allowed}"
            raise Failure(Code.INVALID_STATE, rules.INVALID_STATE(message))

    def advance(self, method: Method) -> None:
        self.state = TRANSITIONS[method][self.state]

    def settle(self) -> None:
        if self.state in WHEN_DRAINED and (self.blocks is None or self.blocks.drained):
            self.state = WHEN_DRAINED[self.state]
            self.blocks = None

    def end(self) -> None:
        self.state = State.NO_SESSION
        self.blocks = None

    def describe(self, *, block_number: int = 0, task: JsonObject | None = None) -> JsonObject:
        """The session object. Clients drop one whose revision is not new, so any change counts."""
        blocks = self.blocks
        members: JsonObject = {
            "state": self.state.value,
            "status": {"success": self.detected == NOMINAL, "detected": self.detected},
            "doneCapturing": blocks is None or blocks.paper_stopped,
            "imageBlocksDrained": blocks is None or blocks.drained,
            "imageBlocks": list(blocks.on_offer) if blocks else [],
        }
        if self._version_1_2:
            members["imageBlockNum"] = block_number
            members["imageBlocksComplete"] = blocks.complete_files() if blocks else []
        if task is not None:
            members["task"] = task
        if members != self._last_sent:
            self.revision += 1
            self._last_sent = members
        return {"sessionId": self.id, "revision": self.revision, **members}

    def event(self, name: str) -> JsonObject:
        """An event has a revision of its own, also when nothing has changed."""
        self._last_sent = {}
        return {"event": name, "session": self.describe()}

    def queue_event(self, name: str) -> None:
        self._events.append(self.event(name))

    def events_after(self, revision: int) -> list[JsonObject]:
        return [event for event in self._events if event["session"]["revision"] > revision]

    def acknowledge(self, revision: int) -> None:
        """Sending an event leaves it queued, for the reply may be lost. A later poll drops it."""
        while self._events and self._events[0]["session"]["revision"] <= revision:
            self._events.popleft()
