"""Watching how a client runs its session, for the mistakes that no single command shows."""

from collections.abc import Callable

from emulator.twain import rules
from emulator.twain.blocks import Block
from emulator.twain.session import Session, State
from firmware_sim.findings import Finding

POLLS_BEFORE_FINDING = 3


class Conduct:
    """`delivered` is the revision of the latest event that a poll's reply has taken out."""

    def __init__(self, session: Session, note: Callable[[Finding], None]) -> None:
        self.delivered = 0
        self.open_polls = 0
        self._session = session
        self._note = note
        self._get_sessions = 0

    def got_session(self) -> None:
        if self._session.blocks and not self.open_polls:
            self._get_sessions += 1
            if self._get_sessions == POLLS_BEFORE_FINDING:
                message = f"getSession came {POLLS_BEFORE_FINDING} times with no waitForEvents"
                self._note(rules.POLLING(message))

    def waits_for_events(self, revision: int) -> None:
        self._get_sessions = 0
        if revision < self.delivered:
            message = f"sessionRevision is {revision}, after an event with {self.delivered}"
            self._note(rules.STALE_REVISION(message))
        elif revision > self._session.revision:
            message = f"sessionRevision is {revision}; the session is at {self._session.revision}"
            self._note(rules.UNKNOWN_REVISION(message))

    def sent(self, revision: int) -> None:
        self.delivered = max(self.delivered, revision)

    def released(self, blocks: list[Block]) -> None:
        if unread := [block.number for block in blocks if not block.was_read]:
            self._note(rules.RELEASED_UNREAD(f"{_blocks(unread)} had not been read"))

    def turned_another_away(self) -> None:
        if self._session.state is State.CLOSED:
            self._note_unreleased("a closed session kept the scanner from createSession")

    def timed_out(self, seconds: float) -> None:
        if self._session.state is not State.CLOSED:
            message = f"no command came for {seconds:g} s in the state {self._session.state}"
            self._note(rules.SESSION_NOT_CLOSED(message))
        self._note_unreleased("the session timed out")

    def _note_unreleased(self, occasion: str) -> None:
        if self._session.blocks and (numbers := list(self._session.blocks.on_offer)):
            self._note(rules.BLOCKS_NOT_RELEASED(f"{occasion}, with {_blocks(numbers)} unreleased"))


def _blocks(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"block {numbers[0]}"
    return f"{len(numbers)} blocks from {numbers[0]} to {numbers[-1]}"
