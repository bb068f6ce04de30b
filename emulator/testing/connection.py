"""HTTP to a device's control API, and waiting on its event stream."""

import http.client
import ssl
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import BinaryIO, TypeVar
from urllib.parse import urlencode, urlsplit

import msgspec

from firmware_sim.errors import InklessError

T = TypeVar("T")

API = "/api/v1"
# Without a byte for this long the device is gone. Drawing a large sheet is the slowest answer.
_SILENCE_S = 300


class ControlError(InklessError):
    """The device refused, with this HTTP `status`, or could not be reached (`status` is None)."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Connection:
    """Each call has a socket of its own, so threads may share it. No proxy is ever used."""

    def __init__(self, url: str, token: str | None, tls: ssl.SSLContext | None) -> None:
        try:
            self._url = urlsplit(url)
            self._port = self._url.port
        except ValueError as error:
            raise ControlError(f"{url!r} is no URL: {error}") from None
        if self._url.scheme not in ("http", "https") or not self._url.hostname:
            raise ControlError(f"a device's URL is like http://localhost:8631, not {url!r}")
        self._root = self._url.path.rstrip("/").removesuffix(API)
        self.url = f"{self._url.scheme}://{self._url.netloc}{self._root}"
        self._headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        self._tls = tls

    def call(
        self, method: str, path: str, body: bytes | BinaryIO | None = None, /, **query: object
    ) -> bytes:
        """`path` is under the API's prefix. A parameter that is None is left out."""
        given = {
            name: str(value).lower() if isinstance(value, bool) else value
            for name, value in query.items()
            if value is not None
        }
        target = API + path + (f"?{urlencode(given)}" if given else "")
        return self.send(method, target, body, self._headers)

    def send(
        self,
        method: str,
        target: str,
        body: bytes | BinaryIO | Iterable[bytes] | None,
        headers: Mapping[str, str],
    ) -> bytes:
        with self._open() as connection:
            try:
                connection.request(method, self._root + target, body, headers)
            except (BrokenPipeError, ConnectionResetError):
                # An early refusal says more than the broken upload does.
                if connection.sock is None:
                    raise
            return _accepted(connection.getresponse()).read()

    def until(self, look: Callable[[], T | None], timeout_s: float) -> T | None:
        """Look now, and again after each event. None when the time runs out."""
        deadline = time.monotonic() + timeout_s
        if (found := look()) is not None:
            return found
        with self._open() as connection:
            connection.request("GET", f"{self._root}{API}/events", headers=self._headers)
            socket = connection.sock
            # The device listens before it answers, so nothing falls between look and event.
            with _accepted(connection.getresponse()) as events:
                while (found := look()) is None and (left_s := deadline - time.monotonic()) > 0:
                    socket.settimeout(left_s)
                    try:
                        if not events.read1(2**20):
                            raise ControlError(f"the device at {self.url} has stopped")
                    except TimeoutError:
                        return look()
        return found

    @contextmanager
    def _open(self) -> Iterator[http.client.HTTPConnection]:
        host = self._url.hostname or ""
        connection = (
            http.client.HTTPSConnection(host, self._port, timeout=_SILENCE_S, context=self._tls)
            if self._url.scheme == "https"
            else http.client.HTTPConnection(host, self._port, timeout=_SILENCE_S)
        )
        try:
            with closing(connection):
                yield connection
        except (OSError, http.client.HTTPException) as error:
            raise ControlError(f"no answer from the device at {self.url}: {error}") from error


def _accepted(response: http.client.HTTPResponse) -> http.client.HTTPResponse:
    if response.status < 300:
        return response
    try:
        message = msgspec.json.decode(response.read(2**16), type=dict[str, str])["error"]
    except (msgspec.DecodeError, KeyError):
        message = f"HTTP {response.status} {response.reason}"
    raise ControlError(message, response.status)
