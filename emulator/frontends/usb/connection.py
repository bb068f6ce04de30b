"""A connection to the web application that exists only in memory."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from firmware_sim.job import Report

PEER_NAME = "usb"

_HIGH_WATER_BYTES = 64 * 2**10


def came_by_usb(report: Report) -> bool:
    return report.client.partition(" ")[0] == PEER_NAME


class Connection(asyncio.Transport):
    """The application's transport. What it writes gathers in `written`, and `wake` is called."""

    def __init__(
        self, protocol: asyncio.Protocol, wake: Callable[[], None], extra: Mapping[str, object]
    ) -> None:
        super().__init__({"peername": PEER_NAME, **extra})
        self.written = bytearray()
        self.writing_paused = False
        self._protocol = protocol
        self._wake = wake
        self._reading = True
        self._closed = False
        protocol.connection_made(self)

    def feed(self, data: bytes) -> None:
        if not self._closed:
            self._protocol.data_received(data)

    def ask_for_more(self) -> None:
        """Call when `written` has been used up."""
        if self.writing_paused and not self._closed:
            self.writing_paused = False
            self._protocol.resume_writing()

    def lose(self, error: Exception | None) -> None:
        if not self._closed:
            self._closed = True
            asyncio.get_running_loop().call_soon(self._protocol.connection_lost, error)
            self._wake()

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        if self._closed:
            return
        self.written += data
        if len(self.written) > _HIGH_WATER_BYTES and not self.writing_paused:
            self.writing_paused = True
            self._protocol.pause_writing()
        self._wake()

    def get_write_buffer_size(self) -> int:
        return len(self.written)

    def can_write_eof(self) -> bool:
        return False

    def is_reading(self) -> bool:
        return self._reading and not self._closed

    def pause_reading(self) -> None:
        self._reading = False

    def resume_reading(self) -> None:
        self._reading = True
        self._wake()

    def is_closing(self) -> bool:
        return self._closed

    def close(self) -> None:
        self.lose(None)

    def abort(self) -> None:
        self.lose(None)

    @property
    def _sendfile_compatible(self) -> NoReturn:
        # `loop.sendfile` reads this. Only this error makes aiohttp copy a file by plain writes.
        raise NotImplementedError
