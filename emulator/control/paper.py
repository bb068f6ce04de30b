"""The scanner's paper: loading and emptying the feeder and the platen."""

import errno
import tempfile
from pathlib import Path
from typing import Annotated

import msgspec
from aiohttp import web

from emulator.control.endpoint import SITE, Api, ApiError, query, reply
from emulator.station import finish_in_thread
from emulator.web import read_some
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner import Scanner, ScannerStatus

api = Api()

MAX_UPLOAD_BYTES = 2**30


class FeederQuery(msgspec.Struct, kw_only=True):
    duplex: Annotated[bool, msgspec.Meta(description="Pair the pages as front and back.")] = False


class Loaded(msgspec.Struct, kw_only=True):
    """`added` counts sheets."""

    added: int
    scanner: ScannerStatus


def scanner_with(request: web.Request, source: Source) -> Scanner:
    scanner = request.app[SITE].station.device.scanner
    if scanner is None or source not in scanner.profile.sources:
        raise ApiError(404, f"this device has no {source if scanner else 'scanner'}")
    return scanner


@api.on("POST", "/feeder", takes="application/octet-stream", gives=Loaded, query=FeederQuery)
async def load_feeder(request: web.Request) -> web.Response:
    """Add a sheet for each page of the body, which is a PNG, JPEG, TIFF or PDF file."""
    return await _load(request, Source.FEEDER, duplex=query(request, FeederQuery).duplex)


@api.on("DELETE", "/feeder", status=204)
async def empty_feeder(request: web.Request) -> web.Response:
    """Take all paper out of the feeder."""
    scanner_with(request, Source.FEEDER).unload(Source.FEEDER)
    return web.Response(status=204)


@api.on("PUT", "/platen", takes="application/octet-stream", gives=Loaded)
async def load_platen(request: web.Request) -> web.Response:
    """Lay the first page of the body on the glass."""
    return await _load(request, Source.PLATEN, duplex=False)


@api.on("DELETE", "/platen", status=204)
async def empty_platen(request: web.Request) -> web.Response:
    """Take the original off the glass."""
    scanner_with(request, Source.PLATEN).unload(Source.PLATEN)
    return web.Response(status=204)


async def _load(request: web.Request, source: Source, *, duplex: bool) -> web.Response:
    scanner = scanner_with(request, source)
    if request.content_type.startswith("multipart/"):
        raise ApiError(415, "send the file itself as the body, as with curl --data-binary @FILE")
    try:
        with tempfile.TemporaryDirectory(dir=request.app[SITE].station.scratch()) as folder:
            path = Path(folder, "upload")
            await _receive(request, path)
            added = await finish_in_thread(
                lambda: scanner.load(source, path, duplex=duplex, name="the body")
            )
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise ApiError(507, f"the paper cannot be stored: {error.strerror}") from None
    return reply(Loaded(added=added, scanner=scanner.status()))


async def _receive(request: web.Request, path: Path) -> None:
    too_large = ApiError(413, f"a file of paper has at most {MAX_UPLOAD_BYTES >> 20} MiB")
    if (request.content_length or 0) > MAX_UPLOAD_BYTES:
        raise too_large
    with path.open("wb") as file:
        while chunk := await read_some(request):
            if file.tell() + len(chunk) > MAX_UPLOAD_BYTES:
                raise too_large
            file.write(chunk)
