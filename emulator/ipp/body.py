"""The body of a POST: an IPP message, and perhaps a document after it (RFC 8010 §4)."""

from typing import Self

from aiohttp import StreamReader

from emulator.ipp import rules
from emulator.ipp.codec import Decoder
from emulator.ipp.message import Message
from emulator.web import BROKEN_FRAMING, FaultyResetError, read_chunk
from firmware_sim.findings import Refusal, Severity

MAX_DISCARDED_BYTES = 2**32


class Body:
    """Iterating gives the document. Reading raises `Refusal` if the body breaks off or stalls."""

    def __init__(self, reader: StreamReader, patience_s: float) -> None:
        self.broken = False
        self._reader = reader
        self._patience_s = patience_s
        self._ahead = b""
        self._received = 0

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        chunk, self._ahead = self._ahead or await self._read(), b""
        if not chunk:
            raise StopAsyncIteration
        return chunk

    async def message(self, decoder: Decoder) -> Message:
        """Raises `DecodeError`."""
        while chunk := await self._read():
            if message := decoder.feed(chunk):
                self._ahead, decoder.rest = decoder.rest, b""
                return message
        raise decoder.cut_short()

    async def has_more(self) -> bool:
        self._ahead = self._ahead or await self._read()
        return bool(self._ahead)

    async def discard(self) -> bool:
        """Most clients look for the reply only after their last byte. True if the end came."""
        if self._reader.at_eof():
            return True
        limit = self._received + MAX_DISCARDED_BYTES
        try:
            while not self.broken and self._received < limit:
                if not await self._read():
                    return True
        except Refusal:
            pass
        return False

    async def _read(self) -> bytes:
        if self._reader.at_eof():
            return b""
        severity = None
        try:
            chunk = await read_chunk(self._reader, self._patience_s)
        except TimeoutError:
            cause = f"nothing came for {self._patience_s:g} s"
        except FaultyResetError:
            cause, severity = "a fault reset the connection", Severity.NOTE
        except OSError:
            cause = "the connection was lost"
        except BROKEN_FRAMING:
            cause = "the HTTP framing is broken"
        else:
            self._received += len(chunk)
            return chunk
        self.broken = True
        problem = f"{cause} after {self._received} bytes of the request"
        raise Refusal(rules.INTERRUPTED(problem, severity=severity))
