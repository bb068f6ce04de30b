"""Asking the device that the user names. Nothing in its answers is followed, redirects included."""

import functools
import http.client
import re
import ssl
import time
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from emulator.clone.dumps import is_response, read_dump, read_response
from emulator.clone.source import MAX_DUMP_BYTES, Capture
from emulator.frontends.usb.host_http import attributes_request
from emulator.ipp.message import Attribute
from firmware_sim.errors import InklessError

# With what SANE puts before it, as in `escl:http://...` and `airscan:escl:NAME:http://...`.
ADDRESS = re.compile(
    r"(?P<sane>(?:airscan:)?escl:(?:[^:/]*:)??)?(?P<url>(?:ipps?|https?)://.*)", re.I
)

_IPP_PATH = "/ipp/print"
_CAPABILITIES = "/ScannerCapabilities"
_DATABASE = "media-col-database"
_PORTS = {"ipp": 631, "ipps": 631, "http": 80, "https": 443}


class Unreachable(InklessError):
    """No connection could be made, so no other question is worth asking."""


class Answer(NamedTuple):
    status: int
    server: str
    body: bytes


# Takes a path, and the body of an IPP request or nothing for a GET.
Ask = Callable[[str, bytes], Answer]


def read_address(address: re.Match[str], timeout_s: float) -> Capture:
    try:
        parts = urlsplit(address["url"])
        scheme, host = parts.scheme.lower(), parts.hostname
        port = parts.port or _PORTS[scheme]
    except ValueError as error:
        raise InklessError(f"{address['url']} is no address: {error}") from None
    if not host or parts.username is not None:
        raise InklessError("an address needs a host, and takes no user name or password")
    name = address["url"]
    ask = _Http(name, host, port, scheme.endswith("s"), timeout_s).ask
    path = quote(parts.path, safe="/%:@").rstrip("/").removesuffix(_CAPABILITIES)
    authority = f"[{host.partition('%')[0]}]" if ":" in host else host
    uri = f"{'ipps' if scheme.endswith('s') else 'ipp'}://{authority}:{port}{path or _IPP_PATH}"
    capture = Capture(name=name, secrets=[host])
    printing = functools.partial(ask_printer, capture, ask, uri)
    scanning = functools.partial(ask_scanner, capture, ask, path or "/eSCL")
    if scheme.startswith("ipp"):
        printing()
    elif address["sane"] or "escl" in path.lower():
        scanning()
    else:
        ask_each(printing, scanning)
    return capture


def ask_each(*questions: Callable[[], None]) -> None:
    """A device need not have every service, but a damaged answer is never passed over."""
    problems = []
    for question in questions:
        try:
            question()
        except InklessError as error:
            if type(error) is not InklessError:
                raise
            problems.append(str(error))
    if len(problems) == len(questions):
        raise InklessError("; ".join(problems))


def ask_printer(capture: Capture, ask: Ask, uri: str) -> None:
    """Some printers fail when asked for all and the media database at once, and some on IPP 2.0."""

    def attributes(version: tuple[int, int], *requested: str) -> list[Attribute]:
        answer = ask(urlsplit(uri).path, attributes_request(uri, requested, version))
        _require_success(capture.name, "Get-Printer-Attributes", answer)
        # A web server may give its home page for any path. That is no damaged dump.
        if not is_response(answer.body):
            raise InklessError(f"{capture.name} answers Get-Printer-Attributes with something else")
        return read_response(answer.body, capture.name)

    def attempt(version: tuple[int, int], *requested: str) -> list[Attribute]:
        try:
            return attributes(version, *requested)
        except Unreachable:
            raise
        except InklessError:
            return []

    version = (2, 0)
    found = attempt(version, "all", _DATABASE)
    if all(each.name != "operations-supported" for each in found):
        found = attempt(version, "all")
    if not found:
        version = (1, 1)
        found = attributes(version, "all")
    if all(each.name != _DATABASE for each in found):
        found += [each for each in attempt(version, _DATABASE) if each.name == _DATABASE]
    capture.printer = found
    capture.kinds.append("a printer's answer")


def ask_scanner(capture: Capture, ask: Ask, root: str) -> None:
    answer = ask(root + _CAPABILITIES, b"")
    _require_success(capture.name, f"GET {root}{_CAPABILITIES}", answer)
    capture.scanner = read_dump(answer.body, capture.name).scanner
    if capture.scanner is None:
        raise InklessError(f"{capture.name} answers {root}{_CAPABILITIES} with something else")
    capture.server = re.sub(r"[^ -~]", "", answer.server)[:255]
    capture.kinds.append("a scanner's answer")


def _require_success(name: str, what: str, answer: Answer) -> None:
    if answer.status == 200:
        return
    advice = ""
    if answer.status in (401, 403):
        advice = "; save a dump with a client that can log in, and clone that"
    elif 300 <= answer.status < 400:
        advice = "; redirects are not followed, so name the final address"
    raise InklessError(f"{name} answers {what} with HTTP {answer.status}{advice}")


class _Http:
    def __init__(self, name: str, host: str, port: int, tls: bool, timeout_s: float) -> None:
        self._name = name
        self._host, self._port, self._tls = host, port, tls
        self._timeout_s = timeout_s

    def ask(self, path: str, body: bytes) -> Answer:
        answer = self._exchange(path, body)
        if answer.status == 426 and not self._tls:
            self._tls = True
            return self._exchange(path, body)
        return answer

    def _exchange(self, path: str, body: bytes) -> Answer:
        connection = self._connection()
        deadline = time.monotonic() + self._timeout_s
        try:
            try:
                connection.connect()
            except (OSError, UnicodeError) as error:
                raise Unreachable(f"cannot reach {self._name}: {_cause(error)}") from None
            headers = {"User-Agent": "inkless"} | (
                {"Content-Type": "application/ipp"} if body else {}
            )
            connection.request("POST" if body else "GET", path, body or None, headers)
            response, data = connection.getresponse(), bytearray()
            while chunk := response.read1(2**16):
                data += chunk
                if len(data) > MAX_DUMP_BYTES:
                    raise Unreachable(f"{self._name} sends over {MAX_DUMP_BYTES >> 20} MiB")
                if time.monotonic() > deadline:
                    raise TimeoutError
        except TimeoutError:
            raise Unreachable(f"{self._name} has not answered in {self._timeout_s:g} s") from None
        except (OSError, http.client.HTTPException) as error:
            raise InklessError(f"{self._name} gives no whole answer: {_cause(error)}") from None
        finally:
            connection.close()
        return Answer(response.status, response.getheader("Server", ""), bytes(data))

    def _connection(self) -> http.client.HTTPConnection:
        try:
            if not self._tls:
                return http.client.HTTPConnection(self._host, self._port, timeout=self._timeout_s)
            # Printers sign their own certificates, and nothing secret is sent to them.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            context.set_ciphers("DEFAULT")
            return http.client.HTTPSConnection(
                self._host, self._port, timeout=self._timeout_s, context=context
            )
        except http.client.InvalidURL as error:
            raise Unreachable(f"{self._name} is no address: {error}") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)[:200] or type(error).__name__
