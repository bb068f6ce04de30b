"""Transport faults at work on one HTTP exchange.

There are four hook points: the request's head has come, its door has named the operation, it has
made a job, and the reply begins. A fault that is limited to an operation or a job skips the first.
"""

import asyncio
import contextlib
import socket
import struct
import sys
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast

from aiohttp import StreamReader, web
from aiohttp.http import HttpVersion10, RawRequestMessage
from multidict import CIMultiDict

from emulator.faults import transport as faults
from emulator.journal.record import Record
from emulator.journal.tap import RecordedBody, RecordedWriter
from emulator.station import Station
from emulator.web import JOB_ID, OPERATION, FaultyResetError
from firmware_sim.faults import Fault

if TYPE_CHECKING:
    from emulator.faults.outages import Outages

F = TypeVar("F", bound=Fault)

# No event tells that a client has left, so a hang looks this often.
_LOOK_S = 0.25
_PIECES_PER_S = 20
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


def reset_connection(transport: asyncio.Transport | None) -> None:
    """Over TCP the client gets RST, not FIN."""
    if transport is None or transport.is_closing():
        return
    if connection := transport.get_extra_info("socket"):
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
    transport.abort()


class Interference:
    """Made only while faults are armed, so that it costs other requests nothing."""

    request: web.BaseRequest

    def __init__(self, station: Station, outages: "Outages", record: Record) -> None:
        self.station = station
        self.record = record
        self.throttle: faults.Throttle | None = None
        self.reset: faults.ConnectionReset | None = None
        self.says_close = False
        self._outages = outages
        self._struck: list[Fault] = []

    def downgrade(self, message: RawRequestMessage) -> RawRequestMessage:
        """aiohttp answers in the version in which it believes that it was asked."""
        if old := self.take(faults.Http10):
            self.says_close = old.says_close
            return message._replace(version=HttpVersion10, should_close=True)
        return message

    async def on_head(self) -> None:
        if handshake := self._outages.fault_of(self.request.get_extra_info("sslcontext")):
            self._struck.append(handshake)
            self.record.faults.append(handshake.keyword())
        if "Expect" in self.request.headers and self.take(faults.Http417):
            raise _status(417)
        await self._before_effect(narrow=False)

    async def on_operation(self) -> None:
        await self._before_effect(narrow=True)

    def on_new_job(self) -> None:
        """It is too late to refuse the request, but the rest of its body can still suffer."""
        self.throttle = self.throttle or self.take(faults.Throttle, of_job=True)
        self.reset = self.reset or self.take(faults.ConnectionReset, of_job=True)
        self.name_faults()

    def name_faults(self) -> None:
        """A job that the request made did not yet exist when the faults struck."""
        if job := self.station.jobs.get(self.request.get(JOB_ID, 0)):
            for fault in self._struck:
                job.suffer(fault.keyword())

    def take(self, kind: type[F], *, narrow: bool | None = None, of_job: bool = False) -> F | None:
        told: Any = getattr(self, "request", {})
        fault = self.station.chassis.faults.take(
            kind,
            job=self.station.jobs.get(told.get(JOB_ID, 0)),
            operation=told.get(OPERATION),
            protocol=self.record.protocol,
            where=lambda fault: (
                bool(fault.job) if of_job else narrow in (None, bool(fault.operation or fault.job))
            ),
        )
        if fault:
            self._struck.append(fault)
        return fault

    def break_off(self, *, orderly: bool = False) -> NoReturn:
        if orderly and self.request.transport:
            self.request.transport.close()
        else:
            reset_connection(self.request.transport)
        raise FaultyResetError("a fault has ended the connection")

    def reset_after(self, during: str) -> int | None:
        return self.reset.after_bytes if self.reset and self.reset.during == during else None

    def piece_bytes(self) -> int | None:
        return max(self.throttle.bytes_per_s // _PIECES_PER_S, 1) if self.throttle else None

    async def pace(self, size_bytes: int) -> None:
        if self.throttle and self.throttle in self.station.chassis.faults:
            await self.stand_still(self.throttle, size_bytes / self.throttle.bytes_per_s)
        else:
            self.throttle = None

    async def stand_still(self, fault: Fault, seconds: float) -> None:
        """Removing the fault ends the wait."""
        await self.station.until(lambda: fault not in self.station.chassis.faults, seconds)

    async def _before_effect(self, *, narrow: bool) -> None:
        if cycle := self.take(faults.PowerCycle, narrow=narrow):
            self._outages.cut_power(cycle)
            self.break_off()
        if delay := self.take(faults.Delay, narrow=narrow):
            await self.stand_still(delay, delay.seconds)
        if hang := self.take(faults.Hang, narrow=narrow):
            while hang in self.station.chassis.faults and self.request.transport:
                await self.stand_still(hang, _LOOK_S)
            if self.request.transport is None:
                self.break_off()
        if busy := self.take(faults.Http503, narrow=narrow):
            raise _status(503, busy.retry_after_s)
        if refusal := self.take(faults.HttpStatus, narrow=narrow):
            raise _status(refusal.status)
        self.throttle = self.throttle or self.take(faults.Throttle, narrow=narrow)
        self.reset = self.reset or self.take(faults.ConnectionReset, narrow=narrow)
        limit = self.reset_after("request")
        # With exactly that much read, the door gets to use it, and its next read fails.
        is_read = cast(FaultyBody, self.request.content).is_read
        if limit is not None and (not limit or self.record.request.size_bytes > limit or is_read):
            self.break_off()


def _status(status: int, retry_after_s: int | None = None) -> web.HTTPException:
    error = web.HTTPServiceUnavailable(text=f"{status}: a fault was armed to answer so\n")
    error.set_status(status)
    if retry_after_s is not None:
        error.headers["Retry-After"] = str(retry_after_s)
    return error


class FaultyBody(RecordedBody):
    def __init__(self, reader: StreamReader, interference: Interference) -> None:
        super().__init__(reader, interference.station.journal, interference.record)
        self._interference = interference
        self.at_eof = self._has_ended
        armed = (armed.fault for armed in interference.station.chassis.faults)
        self._marks = [one.after_bytes for one in armed if isinstance(one, faults.ConnectionReset)]

    @property
    def is_read(self) -> bool:
        return self._reader.at_eof()

    def _has_ended(self) -> bool:
        """A reset takes the place of the end, so the door has to read once more."""
        return self.is_read and self._interference.reset_after("request") is None

    async def read_some(self, limit_bytes: int | None) -> bytes:
        interference = self._interference
        reset_at = interference.reset_after("request")
        done = self._record.request.size_bytes
        if reset_at is not None and done >= reset_at:
            interference.break_off()
        # A reset may strike only once the operation or the job is known: never read past its mark.
        marks = [mark - done for mark in (reset_at or 0, *self._marks) if mark > done]
        bounds = [n for n in (limit_bytes, *marks, interference.piece_bytes()) if n is not None]
        chunk = await super().read_some(min(bounds, default=None))
        if reset_at is not None and not chunk:
            interference.break_off()
        await interference.pace(len(chunk))
        return chunk


class FaultyWriter(RecordedWriter):
    def __init__(self, protocol: web.RequestHandler, interference: Interference) -> None:
        super().__init__(protocol, interference.station.journal, interference.record)
        self._interference = interference
        self._truncate: faults.TruncatedBody | None = None
        self._left_bytes: int | None = None
        self._began = False

    async def write_headers(self, status_line: str, headers: CIMultiDict[str]) -> None:
        interference = self._interference
        if self._began or interference.request.transport is None:
            interference.break_off()
        self._began = True
        if interference.take(faults.LostReply):
            interference.break_off(orderly=True)
        if interference.reset_after("request") is not None:
            interference.break_off()
        self._left_bytes = interference.reset_after("reply")
        if self._left_bytes is None and headers.get("Content-Length") != "0":
            self._truncate = interference.take(faults.TruncatedBody)
            self._left_bytes = self._truncate.after_bytes if self._truncate else None
        if interference.says_close:
            headers["Connection"] = "close"
        await super().write_headers(status_line, headers)

    async def write(self, chunk: Any, *, drain: bool = True, LIMIT: int = 2**16) -> None:  # noqa: N803
        if self._began:
            await self._write_body(bytes(chunk), last=False)
        elif not self._interference.take(faults.NoContinue):
            if late := self._interference.take(faults.LateContinue):
                await self._interference.stand_still(late, late.seconds)
            await super().write(chunk)

    async def write_eof(self, chunk: bytes = b"") -> None:
        await self._write_body(chunk, last=True)
        await super().write_eof()

    async def _write_body(self, chunk: bytes, *, last: bool) -> None:
        if self._truncate and self._left_bytes is None:
            self._left_bytes = len(chunk) // 2
        ends = self._left_bytes is not None and (last or len(chunk) >= self._left_bytes)
        if self._left_bytes is not None:
            # Never the whole of a Content-Length, or the client would notice nothing.
            short = len(chunk) if self.length is None else max(self.length - 1, 0)
            ends = ends or short < len(chunk)
            chunk = chunk[: min(self._left_bytes, short)]
            self._left_bytes -= len(chunk)
        at = 0
        while at < len(chunk):
            piece = chunk[at : at + (self._interference.piece_bytes() or len(chunk))]
            await self._interference.pace(len(piece))
            await super().write(piece)
            at += len(piece)
        if ends:
            self.send_headers()
            await self._flush()
            self._interference.break_off(orderly=self._truncate is not None)

    async def _flush(self) -> None:
        """A reset drops what the transport still holds."""
        while True:
            await asyncio.sleep(1 / _PIECES_PER_S)
            if self.transport is None or not self.transport.get_write_buffer_size():
                return
