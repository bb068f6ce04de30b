"""The buffers behind one interface's pair of bulk endpoints."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from emulator.frontends.usb.framing import cut

# Past this a buffer takes no more, and whoever fills it waits: a host by NAK, as on a real bus.
BUFFER_BYTES = 256 * 2**10


class PipeClosed(Exception):
    """The host has reset the interface, or the cable is out."""


class Meter(Protocol):
    """Has a say in how much data passes, in either direction."""

    @property
    def is_open(self) -> bool: ...

    def allow(self, size_bytes: int) -> int: ...


class Pipe:
    """A transport calls `put` and `take`, and `notify` tells it when to look again.

    One task serves the other end: it consumes `received` in place and calls `send`.

    For quirks: `empty_reads` come before each transfer to the host, and `clips_reply` asks that
    task to end its reply with `send_clipped`.
    """

    def __init__(self, notify: Callable[[], None], meter: Meter | None = None) -> None:
        self.received = bytearray()
        self.empty_reads = 0
        self.clips_reply = False
        self._empty_reads_given = 0
        self._owes_empty_read = False
        self._meter = meter
        self._closed = asyncio.Event()
        self._unsent = bytearray()
        self._notify = notify
        self._changed = asyncio.Event()

    @property
    def closed(self) -> bool:
        return self._closed.is_set()

    @property
    def can_put(self) -> bool:
        return self._is_open and len(self.received) < BUFFER_BYTES

    @property
    def can_take(self) -> bool:
        return self._is_open and (bool(self._unsent) or self._owes_empty_read)

    @property
    def can_send(self) -> bool:
        return len(self._unsent) < BUFFER_BYTES

    def put(self, data: bytes) -> None:
        self.received += data[: self._allow(len(data))]
        self.wake()

    def take(self, limit_bytes: int) -> bytes:
        self.wake()
        if not self._unsent:
            self._owes_empty_read = False
            return b""
        if self._empty_reads_given < self.empty_reads:
            self._empty_reads_given += 1
            return b""
        self._empty_reads_given = 0
        return cut(self._unsent, self._allow(min(limit_bytes, len(self._unsent))))

    def close(self) -> None:
        self._closed.set()
        self._unsent.clear()
        self.wake()

    def send(self, data: bytes) -> None:
        if not self.closed:
            self._unsent += data
            self._notify()

    def send_clipped(self, data: bytes) -> None:
        """An empty transfer takes the place of the last byte."""
        self.clips_reply = False
        self._owes_empty_read = True
        self.send(data[:-1])

    async def wait_closed(self) -> None:
        await self._closed.wait()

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

    @property
    def _is_open(self) -> bool:
        return self._meter is None or self._meter.is_open

    def _allow(self, size_bytes: int) -> int:
        return self._meter.allow(size_bytes) if self._meter else size_bytes
