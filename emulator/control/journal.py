"""The journal: filtered, decoded, or as a HAR file."""

import asyncio
from typing import Annotated, Any, Literal

import msgspec
from aiohttp import web
from msgspec import Meta

from emulator.control.endpoint import SITE, Api, query, stream_list, to_json
from emulator.control.jobs import Seconds
from emulator.journal.exchange import Exchange, describe, har_entry, status_of
from emulator.journal.record import Record
from firmware_sim import __version__

api = Api()


class ExchangeList(msgspec.Struct):
    """`dropped` counts the older exchanges that no longer fitted."""

    dropped: int
    exchanges: list[Exchange]


class JournalQuery(msgspec.Struct, kw_only=True):
    protocol: Annotated[
        Literal["ipp", "escl", "twain", "raw", "http"] | None, Meta(description="Only this one.")
    ] = None
    frontend: Annotated[Literal["tcp", "tls", "usb"] | None, Meta(description="Only this one.")] = (
        None
    )
    operation: Annotated[str, Meta(description="Such as Print-Job or createSession.")] = ""
    method: Annotated[str, Meta(description="The HTTP method.")] = ""
    path: Annotated[str, Meta(description="A part of the URL.")] = ""
    status: Annotated[int | None, Meta(description="The HTTP status.")] = None
    job: Annotated[int | None, Meta(description="Only exchanges about this job.")] = None
    findings: Annotated[bool, Meta(description="Only exchanges that have findings.")] = False
    id: Annotated[int | None, Meta(description="Only the exchange with this id.")] = None
    after: Annotated[int, Meta(ge=0, description="Only exchanges with a greater id.")] = 0
    last: Annotated[Annotated[int, Meta(ge=1)] | None, Meta(description="Only the newest few.")] = (
        None
    )
    bodies: Annotated[bool, Meta(description="Whether to decode the bodies.")] = True
    wait: Annotated[Seconds, Meta(description="Seconds to wait for a match that has ended.")] = 0

    def matches(self, record: Record) -> bool:
        return (
            record.id > self.after
            and self.id in (None, record.id)
            and self.protocol in (None, record.protocol)
            and self.frontend in (None, record.frontend)
            and self.operation.lower() in ("", record.operation.lower())
            and self.method.upper() in ("", record.method)
            and self.path in record.url
            and self.status in (None, status_of(record))
            and self.job in (None, record.job)
            and (bool(record.findings) or not self.findings)
        )


async def _select(request: web.Request) -> tuple[JournalQuery, list[Record]]:
    asked = query(request, JournalQuery)
    station = request.app[SITE].station
    if asked.wait:
        await station.until(
            lambda: any(r.ended_s is not None and asked.matches(r) for r in station.journal),
            asked.wait,
        )
        await asyncio.sleep(0)  # The reply follows its handler's end.
    return asked, list(filter(asked.matches, station.journal))[-(asked.last or 0) :]


@api.on("GET", "/journal", gives=ExchangeList, query=JournalQuery)
async def get_journal(request: web.Request) -> web.StreamResponse:
    """The latest exchanges with clients, oldest first, decoded and with secrets masked."""
    asked, records = await _select(request)
    opening = b'{"dropped":%d,"exchanges":[' % request.app[SITE].station.journal.dropped
    exchanges = (describe(record, bodies=asked.bodies) for record in records)
    return await stream_list(request, opening, exchanges, b"]}")


@api.on("GET", "/journal.har", gives=dict[str, Any], query=JournalQuery)
async def get_har(request: web.Request) -> web.StreamResponse:
    """The same exchanges as a HAR 1.2 file, which a browser's network panel opens."""
    _, records = await _select(request)
    creator = to_json({"name": "Inkless", "version": __version__})
    opening = b'{"log":{"version":"1.2","creator":%s,"entries":[' % creator
    return await stream_list(request, opening, map(har_entry, records), b"]}}")


@api.on("DELETE", "/journal", status=204)
async def clear_journal(request: web.Request) -> web.Response:
    """Forget the exchanges so far."""
    request.app[SITE].station.journal.clear()
    return web.Response(status=204)
