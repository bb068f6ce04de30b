"""What the HTTP adapters share: who is asking, by which name, and bodies of bounded size."""

import asyncio
import functools
import re
from collections.abc import Awaitable, Callable

from aiohttp import StreamReader, web
from aiohttp.http import HttpProcessingError

IDLE_TIMEOUT_S = 300
MAX_LINE_BYTES = 8190
MAX_HEADERS = 128

# A door sets these on a request once it knows them.
JOB_ID = web.RequestKey("job_id", int)
OPERATION = web.RequestKey("operation", str)
ON_OPERATION: "web.RequestKey[Callable[[], Awaitable[None]]]" = web.RequestKey("on_operation")
ON_NEW_JOB: "web.RequestKey[Callable[[], None]]" = web.RequestKey("on_new_job")

BROKEN_FRAMING = (HttpProcessingError, web.RequestPayloadError)

_HOST = re.compile(r"(\[[0-9A-Za-z:.%+_~-]{2,80}\]|[0-9A-Za-z._~%-]{1,253})(?::(\d{1,5}))?")


class FaultyResetError(ConnectionResetError):
    """A fault has ended the connection, so the client is not to blame."""


async def begin(request: web.BaseRequest, operation: str, job_id: int | None = None) -> None:
    """A door calls this once it knows what is asked, and before that has any effect.

    Faults that are limited to an operation or a job strike here: it may wait, or raise an
    `HTTPException` or a `ConnectionError`, which the door lets pass.
    """
    request[OPERATION] = operation
    if job_id is not None:
        request[JOB_ID] = job_id
    if strike := request.get(ON_OPERATION):
        await strike()


def made_job(request: web.BaseRequest, job_id: int) -> None:
    """A door calls this if a request has made a job and still has that job's data to bring."""
    request[JOB_ID] = job_id
    if strike := request.get(ON_NEW_JOB):
        strike()


@functools.lru_cache(64)
def split_host(header: str) -> tuple[str, int | None] | None:
    """The name and port of a `Host` header, or None if it is none. IPv6 keeps its brackets."""
    match = _HOST.fullmatch(header)
    if not match or int(match[2] or 0) > 65535:
        return None
    return match[1], int(match[2]) if match[2] else None


def authority(request: web.BaseRequest) -> str:
    """`host[:port]` as the client named us. Every URI in a reply is built from it.

    Without a usable `Host` it is the address that the client reached.
    """
    header = request.headers.get("Host", "")
    if split_host(header):
        return header
    address = request.get_extra_info("sockname")
    return join_host(*address[:2]) if isinstance(address, tuple) else "localhost"


def origin(request: web.BaseRequest) -> str:
    """`http://host:port` or `https://host:port`, as the client reached us."""
    return f"{request.scheme}://{authority(request)}"


def join_host(host: str, port: int) -> str:
    return f"[{host.partition('%')[0]}]:{port}" if ":" in host else f"{host}:{port}"


def client_of(request: web.BaseRequest) -> str:
    """For reports: the client's address, or `usb`, and its User-Agent."""
    agent = request.headers.get("User-Agent", "")[:200].encode(errors="replace").decode()
    return f"{request.remote or 'unknown'} {agent}".rstrip()


async def read_chunk(reader: StreamReader, patience_s: float) -> bytes:
    """Empty at the body's end. Raises `TimeoutError`, `OSError`, or one of `BROKEN_FRAMING`."""
    if reader.is_eof():
        return await reader.readany()
    try:
        async with asyncio.timeout(patience_s):
            return await reader.readany()
    except RuntimeError as error:
        # aiohttp's word for a client that left before its handler had begun.
        if error.args != ("Connection closed.",):
            raise
        raise ConnectionResetError("the connection was lost") from None


async def read_some(request: web.BaseRequest) -> bytes:
    """As `read_chunk`, with HTTP's own refusal of a body that stalls or is badly framed."""
    refusal: web.HTTPException
    try:
        return await read_chunk(request.content, IDLE_TIMEOUT_S)
    except TimeoutError:
        problem = f"the body was silent for the limit of {IDLE_TIMEOUT_S:g} s\n"
        refusal = web.HTTPRequestTimeout(text=problem)
    except BROKEN_FRAMING:
        refusal = web.HTTPBadRequest(text="the HTTP framing of the body is broken\n")
    refusal.force_close()
    raise refusal


async def read_body(request: web.BaseRequest, limit_bytes: int) -> bytes | None:
    """The whole body, or None as soon as it is known to be over the limit."""
    if (request.content_length or 0) > limit_bytes:
        return None
    body = bytearray()
    while chunk := await read_some(request):
        body += chunk
        if len(body) > limit_bytes:
            return None
    return bytes(body)
