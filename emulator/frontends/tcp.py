"""One TCP port for plain HTTP, for TLS, and for the Upgrade from one to the other (RFC 2817)."""

import asyncio
import contextlib
import errno
import logging
import socket
import ssl
import sys
from collections.abc import Awaitable, Callable, Iterable

from aiohttp import web

from emulator.web import IDLE_TIMEOUT_S, join_host
from firmware_sim.errors import InklessError

log = logging.getLogger("inkless")

MAX_CONNECTIONS = 512
# In each turn asyncio reads up to 256 KiB from every socket. A crowd's data waits in the kernel.
_CROWD, _CROWD_READ_BYTES = 16, 64 * 2**10
_HANDSHAKE_TIMEOUT_S = 30
_TLS_HANDSHAKE = b"\x16"
_TOO_MANY = f"this device serves at most {MAX_CONNECTIONS} connections at once\n".encode()
_BUSY = (
    b"HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\n"
    b"Content-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s" % (len(_TOO_MANY), _TOO_MANY)
)
_SWITCHING = (
    b"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2, HTTP/1.1\r\n\r\n"
)
_UPGRADED = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"

_Address = tuple[socket.AddressFamily, tuple[object, ...]]


class ListenError(InklessError):
    """An address or a port cannot be used."""


class PortInUse(ListenError):
    """Something else listens there."""


def bind(hosts: Iterable[str], port: int) -> list[socket.socket]:
    """Listening sockets on one port. `::` takes IPv4 as well."""
    addresses = dict.fromkeys(address for host in hosts for address in _resolve(host))
    sockets: list[socket.socket] = []
    for family, address in _not_covered(list(addresses)):
        try:
            listener = socket.create_server(
                (address[0], port, *address[2:]),
                family=family,
                backlog=MAX_CONNECTIONS,
                dualstack_ipv6=address[0] == "::",
            )
        except (OSError, OverflowError, ValueError) as error:
            for other in sockets:
                other.close()
            kind = PortInUse if getattr(error, "errno", 0) == errno.EADDRINUSE else ListenError
            raise kind(_explain(error, str(address[0]), port)) from None
        listener.setblocking(False)
        sockets.append(listener)
        port = listener.getsockname()[1]
    return sockets


def _not_covered(addresses: list[_Address]) -> list[_Address]:
    """A wildcard and an address within it cannot both be bound."""
    if everything := [a for a in addresses if a[1][0] == "::"]:
        return everything
    if any(address[0] == "0.0.0.0" for _, address in addresses):
        return [a for a in addresses if a[0] != socket.AF_INET or a[1][0] == "0.0.0.0"]
    return addresses


def _resolve(host: str) -> list[_Address]:
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ListenError(f"--host {host}: no such address or name") from None
    return [(family, address) for family, _, _, _, address in found]


def _explain(error: Exception, host: str, port: int) -> str:
    where = f"cannot listen on {join_host(host, port)}"
    remedies: dict[int | None, str] = {
        errno.EADDRINUSE: "the port is in use; choose another with --port (0 picks a free one)",
        errno.EACCES: "this user may not use the port; choose another with --port",
        errno.EADDRNOTAVAIL: "this machine has no such address; choose another with --host",
        errno.EMFILE: "too many open files; raise the limit with `ulimit -n`",
    }
    return f"{where}: {remedies.get(getattr(error, 'errno', None), error)}"


class Listener:
    """Accepts by itself, because only a look at the first byte tells TLS from plain HTTP."""

    def __init__(
        self,
        sockets: list[socket.socket],
        server: web.Server,
        tls: Callable[[], Awaitable[ssl.SSLContext]] | None,
    ) -> None:
        self._sockets = sockets
        self._server = server
        self._tls = tls
        self._loop = asyncio.get_running_loop()
        self._arriving: set[asyncio.Task[None]] = set()
        for listener in sockets:
            self._listen(listener)

    def stop(self) -> None:
        """Connections that are open stay so."""
        for listener in self._sockets:
            self._loop.remove_reader(listener)
            listener.close()
        self._sockets = []

    async def close(self) -> None:
        self.stop()
        for task in self._arriving:
            task.cancel()
        await asyncio.gather(*self._arriving, return_exceptions=True)

    async def answer_options(self, request: web.Request) -> web.StreamResponse:
        """`OPTIONS *`, which is how libcups asks for TLS (RFC 2817 §3.2)."""
        transport = request.transport
        wanted = "TLS/" in request.headers.get("Upgrade", "").upper()
        over_tcp = transport is not None and transport.get_extra_info("socket") is not None
        if not (wanted and over_tcp and self._tls) or request.secure:
            return web.Response(headers={"Allow": "GET, HEAD, OPTIONS, POST, PUT, DELETE"})
        assert transport is not None
        context = await self._tls()
        if transport.is_closing():
            return web.Response()
        # The old handler lets go of the connection, and a new one serves it inside TLS.
        request.protocol.transport = None
        request.protocol.connection_lost(None)
        transport.write(_SWITCHING)
        handler = self._server()
        with contextlib.suppress(OSError):
            secure = await self._loop.start_tls(
                transport,
                handler,
                context,
                server_side=True,
                ssl_handshake_timeout=_HANDSHAKE_TIMEOUT_S,
            )
            if secure is not None:
                handler.connection_made(secure)
                secure.write(_UPGRADED)
        return web.Response(status=101)

    def _listen(self, listener: socket.socket) -> None:
        if listener in self._sockets:
            self._loop.add_reader(listener, self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        try:
            connection, _ = listener.accept()
        except (BlockingIOError, InterruptedError, ConnectionAbortedError):
            return
        except OSError as error:
            remedy = "; raise the limit with `ulimit -n`" if error.errno == errno.EMFILE else ""
            log.warning("cannot accept a connection: %s%s", error.strerror, remedy)
            self._loop.remove_reader(listener)
            self._loop.call_later(1, self._listen, listener)
            return
        connection.setblocking(False)
        if len(self._arriving) + len(self._server.connections) >= MAX_CONNECTIONS:
            with connection, contextlib.suppress(OSError):
                connection.send(_BUSY)
                connection.recv(65536)  # Unread bytes would turn the close into a reset.
            return
        task = self._loop.create_task(self._admit(connection))
        self._arriving.add(task)
        task.add_done_callback(self._arriving.discard)

    async def _admit(self, connection: socket.socket) -> None:
        # asyncio sets this only on sockets whose protocol number it knows.
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # A client that never reads its reply would keep its connection for ever.
            if option := getattr(socket, "TCP_USER_TIMEOUT", None):
                connection.setsockopt(socket.IPPROTO_TCP, option, int(IDLE_TIMEOUT_S * 1000))
        try:
            if await self._first_byte(connection) != _TLS_HANDSHAKE:
                transport, _ = await self._loop.connect_accepted_socket(self._server, connection)
                if len(self._server.connections) > _CROWD:
                    transport.max_size = _CROWD_READ_BYTES  # type: ignore[attr-defined]
            elif self._tls:
                await self._loop.connect_accepted_socket(
                    self._server,
                    connection,
                    ssl=await self._tls(),
                    ssl_handshake_timeout=_HANDSHAKE_TIMEOUT_S,
                )
            else:
                connection.close()
        except OSError:  # It left, stayed silent, or did not like our certificate.
            connection.close()
        except asyncio.CancelledError:
            connection.close()
            raise

    async def _first_byte(self, connection: socket.socket) -> bytes:
        with contextlib.suppress(BlockingIOError):
            return connection.recv(1, socket.MSG_PEEK)
        readable = asyncio.Event()
        self._loop.add_reader(connection, readable.set)
        try:
            async with asyncio.timeout(IDLE_TIMEOUT_S):
                await readable.wait()
        finally:
            self._loop.remove_reader(connection)
        return connection.recv(1, socket.MSG_PEEK)


def new_event_loop() -> asyncio.AbstractEventLoop:
    """Windows' default loop cannot tell when a socket is readable."""
    return asyncio.SelectorEventLoop() if sys.platform == "win32" else asyncio.new_event_loop()
