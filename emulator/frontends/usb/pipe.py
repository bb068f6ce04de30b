"""The buffers behind one interface's pair of bulk endpoints."""

import asyncio
from collections.abc import Callable

from emulator.frontends.usb.framing import cut

# Past this a buffer takes no more, and whoever fills it waits: a host by NAK, as on a real bus.
BUFFER_BYTES = 256 * 2**10


class PipeClosed(Exception):
    """The host has reset the interface, or the cable is out."""


class Pipe:
    """A transport calls `put` and `take`, and `notify` tells it when to look again.

    One task serves the other end: it consumes `received` in place and calls `send`.
    """

    def __init__(self, notify: Callable[[], None]) -> None:
        self.received = bytearray()
        self.closed = False
        self._unsent = bytearray()
        self._notify = notify
        self._changed = asyncio.Event()

    @property
    def can_put(self) -> bool:
        return len(self.received) < BUFFER_BYTES

    @property
    def can_take(self) -> bool:
        return bool(self._unsent)

    @property
    def can_send(self) -> bool:
        return len(self._unsent) < BUFFER_BYTES

    def put(self, data: bytes) -> None:
        self.received += data
        self.wake()

    def take(self, limit_bytes: int) -> bytes:
        self.wake()
        return cut(self._unsent, limit_bytes)

    def close(self) -> None:
        self.closed = True
        self._unsent.clear()
        self.wake()

    def send(self, data: bytes) -> None:
        if not self.closed:
            self._unsent += data
            self._notify()

    def wake(self) -> None:
        self._changed.set()

    async def changed(self, timeout_s: float | None = None) -> bool:
        """Wait until the host has done something, or for `wake`. False on time-out."""
        if self.closed:
            raise PipeClosed
        self._notify()  # The caller may have made room.
        self._changed.clear()
        try:
            async with asyncio.timeout(timeout_s):
                await self._changed.wait()
        except TimeoutError:
            return self._changed.is_set()
        return True

    async def more(self, timeout_s: float | None = None) -> bool:
        """Wait until `received` has grown. False if the host stays quiet that long."""
        before = len(self.received)
        while len(self.received) == before:
            if not await self.changed(timeout_s):
                return False
        return True
