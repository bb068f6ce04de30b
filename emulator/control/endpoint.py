"""How an endpoint of the control API is declared, reads its request and answers."""

import asyncio
import functools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from msgspec import inspect

from emulator.station import finish_in_thread
from emulator.web import read_body
from firmware_sim.errors import InklessError, suggest
from firmware_sim.profile.convert import bare_type, convert, tidy
from firmware_sim.profile.section import BadSetting
from firmware_sim.text import decode_text

if TYPE_CHECKING:
    from emulator.daemon import Daemon
    from emulator.site import Site

S = TypeVar("S", bound=msgspec.Struct)

PREFIX = "/api/v1"
MAX_JSON_BYTES = 2**20
MAX_JSON_DEPTH = 64

SITE: "web.AppKey[Site]" = web.AppKey("site")
DAEMON: "web.AppKey[Daemon]" = web.AppKey("daemon")


class ApiError(InklessError):
    """Any other `InklessError` from an endpoint is answered with 400."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Problem(msgspec.Struct):
    """The body of every refusal."""

    error: str


@dataclass(frozen=True, kw_only=True)
class Endpoint:
    """`takes` and `gives` are a type for JSON, a media type for other bytes, or None for no body.

    The handler's docstring describes it to users.
    """

    method: str
    path: str
    handler: Handler
    takes: Any = None
    gives: Any = None
    query: type[msgspec.Struct] | None = None
    status: int = 200

    @property
    def route(self) -> str:
        return PREFIX + self.path


class Api(list[Endpoint]):
    """A module's endpoints."""

    def on(self, method: str, path: str, **details: Any) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            self.append(Endpoint(method=method, path=path, handler=handler, **details))
            return handler

        return declare


def to_json(value: object) -> bytes:
    return _encoder.encode(value)


def reply(value: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(value), status=status, content_type="application/json")


def query(request: web.Request, struct: type[S]) -> S:
    """The query string, with the same tolerance and messages as `--set`."""
    # `?duplex` and `?duplex=1` are how people write a flag.
    flags = _flags(struct)
    spelled = {"": "true", "1": "true", "0": "false"}
    table = {
        key: spelled.get(value, value) if key in flags else value
        for key, value in request.query.items()
        if key != "token"
    }
    try:
        found = convert(tidy(table, struct, from_text=True), struct)
    except BadSetting as error:
        raise ApiError(400, f"query parameter {error}") from None
    if any(isinstance(v, float) and math.isnan(v) for v in msgspec.structs.astuple(found)):
        raise ApiError(400, "a query parameter is not a number")
    return found


@functools.cache
def _flags(struct: type) -> set[str]:
    info = inspect.type_info(struct)
    assert isinstance(info, inspect.StructType)
    return {f.encode_name for f in info.fields if isinstance(bare_type(f.type), inspect.BoolType)}


async def json_table(request: web.Request) -> dict[str, Any]:
    """Whatever the Content-Type, since `curl -d` calls everything a form."""
    body = await read_body(request, MAX_JSON_BYTES)
    if body is None:
        raise ApiError(413, f"a JSON body has at most {MAX_JSON_BYTES} bytes")
    too_deep = ApiError(400, f"a JSON body has at most {MAX_JSON_DEPTH} levels")
    try:
        table = msgspec.json.decode(decode_text(body, "the body"), type=dict[str, Any])
    except msgspec.DecodeError as error:
        raise ApiError(400, f"the body must be a JSON object: {error}") from None
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [table]
    for _ in range(MAX_JSON_DEPTH):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for each in members for value in each if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return table


async def json_body(request: web.Request, struct: type[S]) -> S:
    table = await json_table(request)
    try:
        return convert(tidy(table, struct), struct)
    except BadSetting as error:
        raise ApiError(400, str(error)) from None


def number(request: web.Request, name: str) -> int:
    """A number in the path. Anything else there names nothing, and never reaches a file name."""
    text = request.match_info[name]
    if not re.fullmatch(r"[0-9]{1,12}", text):
        raise ApiError(404, f"{name} is a number, not {text[:40]!r}")
    return int(text)


def one_of(request: web.Request, name: str, valid: tuple[str, ...]) -> str:
    text = request.match_info[name]
    if text not in valid:
        raise ApiError(404, f"there is no {name} {text[:40]!r}; {suggest(text[:40], valid)}")
    return text


async def stream_list(
    request: web.Request, opening: bytes, items: Iterable[object], closing: bytes
) -> web.StreamResponse:
    """JSON around a list, made item by item: never all in memory, and never holding the loop."""
    response = web.StreamResponse(headers={"Content-Type": "application/json"})
    await response.prepare(request)
    await response.write(opening)
    for index, item in enumerate(items):
        await response.write(b"," * bool(index) + to_json(item))
        await asyncio.sleep(0)
    await response.write(closing)
    return response


async def stream(
    request: web.Request, chunks: Iterator[bytes], response: web.StreamResponse
) -> web.StreamResponse:
    """Send what is made in a thread. A failure before the first chunk is an ordinary refusal."""

    def take() -> bytes | None:
        return next(chunks, None)

    try:
        chunk = await finish_in_thread(take)
        await response.prepare(request)
        try:
            while chunk is not None:
                await response.write(chunk)
                chunk = await finish_in_thread(take)
        except (InklessError, OSError):
            # Too late for a status: only a broken connection tells that the body is not whole.
            if request.transport:
                request.transport.abort()
    finally:
        getattr(chunks, "close", lambda: None)()
    return response


_encoder = msgspec.json.Encoder(enc_hook=lambda value: value.as_toml())
