"""What tells the devices of a fleet apart: their keys, names and UUIDs."""

import itertools
from collections.abc import Callable
from uuid import UUID, uuid5

_MAX_NAME_OCTETS = 63
_MAX_IDENTITY_OCTETS = 30
# Clients know devices by what comes of this, so it never changes.
_NAMESPACE = UUID("6f1b0c5e-3a57-4d0b-9a6e-1f2d8c74b9e3")


class Series:
    """Hands out texts that differ in more than case, each the lowest-numbered of its kind."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._next: dict[str, int] = {}

    def take(self, kind: str, numbered: Callable[[int], str]) -> str:
        numbers = itertools.count(self._next.get(kind, 1))
        number = next(n for n in numbers if numbered(n).lower() not in self._taken)
        self._next[kind] = number + 1
        self._taken.add(numbered(number).lower())
        return numbered(number)

    def release(self, text: str) -> None:
        self._taken.discard(text.lower())
        self._next.clear()


def device_name(base: str, number: int, identity: str) -> str:
    """One DNS label. A long identity keeps its end, where a pod's ordinal is."""
    tail = identity.encode()[-_MAX_IDENTITY_OCTETS:].decode(errors="ignore")
    suffix = (f" {number}" if number > 1 else "") + (f" [{tail}]" if tail else "")
    room = _MAX_NAME_OCTETS - len(suffix.encode())
    return base.encode()[:room].decode(errors="ignore") + suffix


def derived_uuid(identity: str, key: str) -> UUID:
    return uuid5(_NAMESPACE, f"{identity}/{key}")
