"""A 7/1/4 interface: HTTP exchanges, one at a time, between a pipe and the web application.

A socket can be closed when something goes wrong; a pipe cannot. So every request gets a reply with
a definite end, and is read to its own end whether or not the application wants it.
"""

import asyncio
import contextlib
import re
from collections.abc import Callable, Mapping
from http import HTTPStatus

from emulator.frontends.usb import rules
from emulator.frontends.usb.connection import Connection
from emulator.frontends.usb.framing import Framer, FramingError, Head, State
from emulator.frontends.usb.pipe import BUFFER_BYTES, Pipe, PipeClosed
from firmware_sim.findings import Finding

# A request that has begun and then stands still this long is given up.
REQUEST_STALL_S = 300.0
# After a malformed request, a pause this long shows that its remains are over.
RESYNC_QUIET_S = 1.0

# The handler of a finished reply may still be tidying up, which a close would cancel.
_LINGER_S = 2.0
_LONGEST_REQUEST_LINE = 8 * 2**10
_NEXT_REQUEST = re.compile(
    rb"(?:GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH) [!-~]{1,%d} HTTP/1\.[01]\r?\n"
    % _LONGEST_REQUEST_LINE
)


class _Stalled(FramingError):
    def __init__(self) -> None:
        super().__init__(f"no more of the request came for {REQUEST_STALL_S:g} seconds")


class HttpPipe:
    """Requests have `extra` as the extra info of their transport."""

    def __init__(
        self,
        pipe: Pipe,
        connect: Callable[[], asyncio.Protocol],
        note: Callable[[Finding], None],
        extra: Mapping[str, object] | None = None,
    ) -> None:
        self._extra = extra or {}
        self._pipe = pipe
        self._connect = connect
        self._note = note
        self._connection: Connection | None = None

    async def serve(self) -> None:
        """Until the pipe is closed."""
        try:
            with contextlib.suppress(PipeClosed):
                while True:
                    await self._serve_one()
        finally:
            self._drop_connection("the USB interface was reset or unplugged")

    async def _serve_one(self) -> None:
        exchange = None
        try:
            request, head = await self._read_head()
            if self._connection is None or self._connection.is_closing():
                self._connection = Connection(self._connect(), self._pipe.wake, self._extra)
            exchange = _Exchange(self._pipe, self._connection, request, head, self._note)
            await exchange.run()
        except FramingError as error:
            stalled = isinstance(error, _Stalled)
            self._note((rules.REQUEST_STALLED if stalled else rules.BAD_FRAMING)(str(error)))
            self._drop_connection(str(error))
            status = HTTPStatus.REQUEST_TIMEOUT if stalled else HTTPStatus.BAD_REQUEST
            if exchange is None:
                self._pipe.send(_plain_reply(status, str(error)))
            else:
                await exchange.end_reply(status, str(error))
            await self._skip_remains(stalled)
        else:
            if not exchange.connection_reusable:
                asyncio.get_running_loop().call_later(_LINGER_S, self._connection.close)
                self._connection = None

    async def _read_head(self) -> tuple[Framer, Head]:
        pipe, request = self._pipe, Framer()
        while not pipe.can_send or pipe.closed:
            await pipe.changed()
        while True:
            request.take(pipe.received)
            if request.head is not None:
                return request, request.head
            if not await pipe.more(REQUEST_STALL_S if pipe.received else None):
                raise _Stalled

    async def _skip_remains(self, stalled: bool) -> None:
        """Drop the rest of a request of unknown length, so that it gets one reply and not many."""
        received = self._pipe.received
        while not stalled:
            if found := _NEXT_REQUEST.search(received):
                del received[: found.start()]
                return
            del received[:-_LONGEST_REQUEST_LINE]
            stalled = not await self._pipe.more(RESYNC_QUIET_S)
        received.clear()

    def _drop_connection(self, why: str) -> None:
        if self._connection is not None:
            self._connection.lose(ConnectionResetError(why))
            self._connection = None


class _Exchange:
    """One request on its way in and its reply on the way out, both at once."""

    def __init__(
        self,
        pipe: Pipe,
        connection: Connection,
        request: Framer,
        head: Head,
        note: Callable[[Finding], None],
    ) -> None:
        self._pipe = pipe
        self._connection = connection
        self._request = request
        self._head = head
        self._note = note
        self._reply = Framer(reply_to=head.method)
        self._replied = False
        self._draining = False

    @property
    def connection_reusable(self) -> bool:
        heads = (self._head, self._reply.head)
        return not self._draining and all(head and head.keeps_alive for head in heads)

    async def run(self) -> None:
        self._connection.feed(self._head.raw)
        while True:
            if self._pass_reply():
                await self.end_reply(HTTPStatus.SERVICE_UNAVAILABLE, "the device gave no reply")
            starved = self._pass_request()
            if self._replied and (self._request.done or self._body_withheld()):
                return
            # Feeding may have made the application write or close, which wakes nobody yet.
            if self._connection.is_closing() and not self._replied and self._pipe.can_send:
                continue
            if not await self._pipe.changed(REQUEST_STALL_S if starved else None):
                raise _Stalled

    async def end_reply(self, status: HTTPStatus, why: str) -> None:
        """The application will write no more. Whatever state its reply is in, give it an end."""
        reply, pipe = self._reply, self._pipe
        if self._replied:
            return
        self._replied = True
        if reply.state is State.HEAD:
            pipe.send(_plain_reply(status, why, with_body=self._head.method != "HEAD"))
            return
        if reply.state is State.UNSIZED_BODY:
            pipe.send(b"0\r\n\r\n")
            return
        start = self._head.raw.partition(b"\r")[0].decode("latin-1")
        self._note(rules.REPLY_CUT_SHORT(f"the reply to {start.partition('?')[0]!r} broke off"))
        while reply.remaining:
            while not pipe.can_send:
                self._pass_request()
                await pipe.changed()
            padding = min(reply.remaining, BUFFER_BYTES)
            pipe.send(bytes(padding))
            reply.remaining -= padding
        # A last chunk would pass half a page off as a whole one. A bad size is an error to any
        # client, as the closed socket would have been.
        if reply.state in (State.CHUNK_DATA, State.CHUNK_END, State.TRAILER):
            pipe.send(b"\r\n")
        if reply.state in (State.CHUNK_DATA, State.CHUNK_END, State.CHUNK_LINE):
            pipe.send(b"interrupted\r\n")

    def _pass_request(self) -> bool:
        """Move what there is of the body. True if it is now the host's turn to send more."""
        connection = self._connection
        while not self._request.done and not self._body_withheld():
            # Hosts send all before they read, so a reply that is stuck waits for us to drain.
            stuck = not connection.is_reading() and not self._pipe.can_send
            self._draining |= self._replied or connection.is_closing() or stuck
            if not self._draining and not connection.is_reading():
                return False
            piece = self._request.take(self._pipe.received)
            if piece is None:
                return True
            if not self._draining:
                connection.feed(piece.raw)
        return False

    def _body_withheld(self) -> bool:
        """A host that waited for 100 Continue and got a refusal may go on to its next request."""
        expected = "100-continue" in self._head.fields.get("expect", "").lower()
        if expected and self._replied and _NEXT_REQUEST.match(self._pipe.received):
            self._draining = True
            return True
        return False

    def _pass_reply(self) -> bool:
        """Move what there is of the reply. True if the application has left it unfinished."""
        reply, pipe = self._reply, self._pipe
        while not self._replied and pipe.can_send:
            try:
                piece = reply.take(self._connection.written)
            except FramingError:
                self._connection.close()
                return True
            if piece is None:
                self._connection.ask_for_more()
                return self._connection.is_closing()
            if reply.done and pipe.clips_reply:
                pipe.send_clipped(piece.raw)
            elif reply.state is not State.UNSIZED_BODY:
                pipe.send(piece.raw)
            elif piece.is_content:
                pipe.send(b"%x\r\n%s\r\n" % (len(piece.raw), piece.raw))
            else:
                # It was to end with the connection. Only HTTP/1.1 has another way to say so.
                fields = piece.raw[len(b"HTTP/1.x") :].rstrip(b"\r\n")
                pipe.send(b"HTTP/1.1%s\r\nTransfer-Encoding: chunked\r\n\r\n" % fields)
            self._replied = reply.done
        if self._replied:
            self._connection.written.clear()
            self._connection.ask_for_more()
        return False


def _plain_reply(status: HTTPStatus, text: str, *, with_body: bool = True) -> bytes:
    body = f"{text}\n".encode()
    head = (
        f"HTTP/1.1 {status.value} {status.phrase}\r\n"
        f"Content-Type: text/plain; charset=utf-8\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    return head.encode() + (body if with_body else b"")
