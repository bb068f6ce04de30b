"""How the device tells that it has changed.

Whatever changes state that somebody may wait for publishes an event afterwards: waiters test
their condition again on each event, and never poll.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Event:
    """`data` is small, and msgspec can encode it."""

    kind: str
    data: Mapping[str, object]


class Events:
    """Listeners run at once, in the thread that publishes, so they must be quick and not block."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[Event], None]] = []

    def publish(self, kind: str, /, **data: object) -> None:
        event = Event(kind, data)
        for listener in tuple(self._listeners):
            listener(event)

    def subscribe(self, listener: Callable[[Event], None]) -> Callable[[], None]:
        """Returns the function that unsubscribes."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)
