"""Stand-ins for a request's body and its reply's writer, which record what passes."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import StreamReader, web
from aiohttp.http import StreamWriter
from multidict import CIMultiDict

from emulator.journal.record import Journal, Record

# Scans are kept with their job, so the journal only counts their bytes.
_BULK = ("image/", "application/pdf", "application/octet-stream")


class RecordedBody:
    """Stands in for the request's `StreamReader`. All reading goes through `read_some`."""

    def __init__(self, reader: StreamReader, journal: Journal, record: Record) -> None:
        self._reader = reader
        # Asked on every request, and `__getattr__` is slow.
        self.is_eof, self.at_eof = reader.is_eof, reader.at_eof
        self._journal = journal
        self._record = record

    def __getattr__(self, name: str) -> Any:
        return getattr(self._reader, name)

    async def read_some(self, limit_bytes: int | None) -> bytes:
        reader = self._reader
        return self._seen(
            await (reader.readany() if limit_bytes is None else reader.read(limit_bytes))
        )

    async def read(self, n: int = -1) -> bytes:
        if n < 0:
            return b"".join([chunk async for chunk in self.iter_any()])
        return await self.read_some(n)

    async def readany(self) -> bytes:
        return await self.read_some(None)

    async def iter_any(self) -> AsyncIterator[bytes]:
        while chunk := await self.read_some(None):
            yield chunk

    def note_unread(self) -> None:
        """A request that was refused early is still worth showing, as far as it has arrived."""
        if not self._reader.at_eof() and self._reader.exception() is None:
            self._seen(self._reader.read_nowait())

    def _seen(self, chunk: bytes) -> bytes:
        self._record.request.size_bytes += len(chunk)
        self._journal.keep(self._record, self._record.request, chunk)
        return chunk


class RecordedWriter(StreamWriter):
    def __init__(self, protocol: web.RequestHandler, journal: Journal, record: Record) -> None:
        super().__init__(protocol, asyncio.get_running_loop())
        self._journal = journal
        self._record = record
        self._keep = self._has_parts = False

    async def write_headers(self, status_line: str, headers: CIMultiDict[str]) -> None:
        record = self._record
        record.status_line, record.response_headers = status_line, headers
        record.answered_s = record.elapsed_s()
        self._keep = not headers.get("Content-Type", "").startswith(_BULK)
        self._has_parts = headers.get("Content-Type", "").startswith("multipart/")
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
                self._journal.keep(self._record, self._record.response, self._wanted(chunk))

    def _wanted(self, chunk: bytes | bytearray | memoryview) -> bytes | bytearray | memoryview:
        """Of a multipart reply, only the first part: the rest is a scan."""
        if not self._has_parts or (end := bytes(chunk).find(b"\r\n--")) < 0:
            return chunk
        self._keep = False
        return chunk[:end]

    def _finish(self) -> None:
        self._record.complete = True
        self._record.ended_s = self._record.elapsed_s()
