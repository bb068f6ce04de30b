"""Recording HTTP as it passes through aiohttp's server, on whichever frontend it arrives."""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Any, cast

from aiohttp import StreamReader, web
from aiohttp.abc import AbstractStreamWriter
from aiohttp.http import RawRequestMessage, StreamWriter
from multidict import CIMultiDict

from emulator.journal.record import Journal, Record, current
from emulator.web import JOB_ID, OPERATION, client_of, origin

_RECORD = web.RequestKey("record", Record)
# Scans are kept with their job, so the journal only counts their bytes.
_BULK = ("image/", "application/pdf", "application/octet-stream")


def tap(server: web.Server, journal: Journal, skip: Callable[[str], bool]) -> None:
    """Record each request whose path `skip` does not name."""
    make, handle = server.request_factory, server.request_handler

    def make_tapped(
        message: RawRequestMessage,
        payload: StreamReader,
        protocol: web.RequestHandler,
        writer: AbstractStreamWriter,
        task: asyncio.Task[None],
    ) -> web.BaseRequest:
        # aiohttp answers what is not HTTP through a stand-in request with this method.
        broken = message.method == "UNKNOWN"
        if not broken and skip(message.url.path):
            return make(message, payload, protocol, writer, task)
        record = Record(frontend="tcp", client="", method=message.method, url="")
        body = cast(StreamReader, _Body(payload, journal, record))
        request = make(message, body, protocol, _Writer(protocol, journal, record), task)
        record.frontend = "usb" if request.remote == "usb" else "tls" if request.secure else "tcp"
        record.client = client_of(request)
        record.url = origin(request) + ("/*" if message.path == "*" else message.url.raw_path_qs)
        record.version = f"HTTP/{message.version.major}.{message.version.minor}"
        record.request_headers = message.headers
        request[_RECORD] = record
        journal.begin(record)
        return request

    async def handle_tapped(request: web.BaseRequest) -> web.StreamResponse:
        record = request.get(_RECORD)
        if record is None:
            return await handle(request)
        current.set(record)
        try:
            return await handle(request)
        finally:
            record.job = request.get(JOB_ID)
            record.operation = request.get(OPERATION, "")
            cast(_Body, request.content).note_unread()
            journal.end(record)

    server.request_factory, server.request_handler = make_tapped, handle_tapped


class _Body:
    """Stands in for the request's `StreamReader`."""

    def __init__(self, reader: StreamReader, journal: Journal, record: Record) -> None:
        self._reader = reader
        self._journal = journal
        self._record = record

    def __getattr__(self, name: str) -> Any:
        return getattr(self._reader, name)

    async def read(self, n: int = -1) -> bytes:
        return self._seen(await self._reader.read(n))

    async def readany(self) -> bytes:
        return self._seen(await self._reader.readany())

    async def readexactly(self, n: int) -> bytes:
        return self._seen(await self._reader.readexactly(n))

    async def iter_any(self) -> AsyncIterator[bytes]:
        while chunk := await self.readany():
            yield chunk

    async def iter_chunked(self, n: int) -> AsyncIterator[bytes]:
        while chunk := await self.read(n):
            yield chunk

    def note_unread(self) -> None:
        """A request that was refused early is still worth showing, as far as it has arrived."""
        if not self._reader.at_eof() and self._reader.exception() is None:
            self._seen(self._reader.read_nowait())

    def _seen(self, chunk: bytes) -> bytes:
        self._record.request.size_bytes += len(chunk)
        self._journal.keep(self._record, self._record.request, chunk)
        return chunk


class _Writer(StreamWriter):
    def __init__(self, protocol: web.RequestHandler, journal: Journal, record: Record) -> None:
        super().__init__(protocol, asyncio.get_running_loop())
        self._journal = journal
        self._record = record
        self._keep = False

    async def write_headers(self, status_line: str, headers: CIMultiDict[str]) -> None:
        record = self._record
        record.status_line, record.response_headers = status_line, headers
        record.answered_s = record.elapsed_s()
        self._keep = not headers.get("Content-Type", "").startswith(_BULK)
        await super().write_headers(status_line, headers)

    async def write(self, chunk: Any, *, drain: bool = True, LIMIT: int = 2**16) -> None:  # noqa: N803
        await super().write(chunk, drain=drain, LIMIT=LIMIT)
        self._seen(chunk)

    async def write_eof(self, chunk: bytes = b"") -> None:
        self._seen(chunk)
        await super().write_eof(chunk)
        self._finish()

    def set_eof(self) -> None:
        super().set_eof()
        self._finish()

    def _seen(self, chunk: bytes | bytearray | memoryview) -> None:
        # Before the headers, it is `100 Continue`.
        if self._record.status_line:
            self._record.response.size_bytes += len(chunk)
            if self._keep:
                self._journal.keep(self._record, self._record.response, chunk)

    def _finish(self) -> None:
        self._record.complete = True
        self._record.ended_s = self._record.elapsed_s()
