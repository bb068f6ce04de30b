"""Long work as a generator, so that the device needs neither threads nor an event loop.

An engine yields None between pieces of work, and a `Wait` where the hardware would stand still.
The daemon runs the pieces in worker threads and waits on its loop, so a stalled device costs no
thread. Offline commands use `run`. To stop an engine, close it; its `finally` blocks clean up.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from firmware_sim.clock import Clock
from firmware_sim.errors import InklessError

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Wait:
    """Go on when `until` holds or `seconds` have passed. `until` must be quick and not block."""

    reason: str
    until: Callable[[], bool] | None = None
    seconds: float | None = None


# An engine that was started on the event loop yields this before its first long step.
PIXEL_WORK = Wait("long steps follow", lambda: True)

Steps: TypeAlias = Generator[Wait | None, None, T]


class Stalled(InklessError):
    """The engine waits for something that nobody is there to do."""


def run(steps: Steps[T], clock: Clock, between: Callable[[], None] = lambda: None) -> T:
    """Run an engine to its end in this thread. `between` is called at each step."""
    with closing(steps):
        while True:
            try:
                wait = next(steps)
            except StopIteration as stop:
                result: T = stop.value
                return result
            between()
            if wait is None or (wait.until is not None and wait.until()):
                continue
            if wait.seconds is None:
                raise Stalled(f"the device has stopped: {wait.reason}")
            clock.sleep(wait.seconds)
