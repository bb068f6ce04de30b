"""Each client's request on its way through aiohttp's server: recorded, and exposed to faults."""

import asyncio
from typing import cast

from aiohttp import StreamReader, web
from aiohttp.abc import AbstractStreamWriter
from aiohttp.http import RawRequestMessage

from emulator.control.guard import is_control
from emulator.faults.outages import Outages
from emulator.faults.wire import FaultyBody, FaultyWriter, Interference, reset_connection
from emulator.journal.record import Record, current
from emulator.journal.tap import RecordedBody, RecordedWriter
from emulator.station import Station
from emulator.web import JOB_ID, ON_NEW_JOB, ON_OPERATION, OPERATION, client_of, origin

_RECORD = web.RequestKey("record", Record)
_INTERFERENCE = web.RequestKey("interference", Interference)
_PROTOCOLS = {"ipp": "ipp", "escl": "escl", "privet": "twain"}


class Exchanges:
    """It puts itself between `server` and the application, so it sees every frontend."""

    def __init__(self, server: web.Server, station: Station, outages: Outages) -> None:
        self._station = station
        self._outages = outages
        self._make, self._handle = server.request_factory, server.request_handler
        server.request_factory, server.request_handler = self._make_request, self._handle_request

    def _make_request(
        self,
        message: RawRequestMessage,
        payload: StreamReader,
        protocol: web.RequestHandler,
        writer: AbstractStreamWriter,
        task: asyncio.Task[None],
    ) -> web.BaseRequest:
        path = message.url.path
        # aiohttp answers what is not HTTP through a stand-in request with this method.
        if message.method != "UNKNOWN" and _is_housekeeping(path):
            return self._make(message, payload, protocol, writer, task)
        station = self._station
        record = Record(frontend="tcp", client="", method=message.method, url="")
        record.protocol = _PROTOCOLS.get("".join(path.split("/")[1:2]).lower(), "http")
        record.version = f"HTTP/{message.version.major}.{message.version.minor}"
        record.request_headers = message.headers
        current.set(record)
        interference = None
        if station.chassis.faults:
            interference = Interference(station, self._outages, record)
            message = interference.downgrade(message)
            body: RecordedBody = FaultyBody(payload, interference)
            writer = FaultyWriter(protocol, interference)
        else:
            body = RecordedBody(payload, station.journal, record)
            writer = RecordedWriter(protocol, station.journal, record)
        request = self._make(message, cast(StreamReader, body), protocol, writer, task)
        current.set(None)
        if interference:
            interference.request = request
            request[_INTERFERENCE], request[ON_OPERATION] = interference, interference.on_operation
            request[ON_NEW_JOB] = interference.on_new_job
        record.frontend = "usb" if request.remote == "usb" else "tls" if request.secure else "tcp"
        record.client = client_of(request)
        record.url = origin(request) + ("/*" if message.path == "*" else message.url.raw_path_qs)
        request[_RECORD] = record
        station.journal.begin(record)
        if protocol.transport:
            self._outages.clients.add(protocol.transport)
        return request

    async def _handle_request(self, request: web.BaseRequest) -> web.StreamResponse:
        record = request.get(_RECORD)
        if record is None:
            return await self._handle(request)
        current.set(record)
        interference = request.get(_INTERFERENCE)
        try:
            if self._outages.is_off:
                reset_connection(request.transport)
                raise ConnectionResetError("the device is off")
            if interference:
                await interference.on_head()
            return await self._handle(request)
        finally:
            record.job = request.get(JOB_ID)
            record.operation = request.get(OPERATION, "")
            cast(RecordedBody, request.content).note_unread()
            if interference:
                interference.name_faults()
            self._station.journal.end(record)


def _is_housekeeping(path: str) -> bool:
    return is_control(path) or path in ("/healthz", "/favicon.ico")
