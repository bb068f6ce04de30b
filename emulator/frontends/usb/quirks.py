"""Real devices' USB quirks at work. There are two hook points: a request, and endpoint 0."""

import asyncio
import dataclasses
import struct
from collections.abc import Callable, Iterator
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from emulator.control.guard import is_control
from emulator.faults import usb as quirks
from emulator.frontends.usb.descriptors import Capability, Descriptors, DescriptorType
from emulator.frontends.usb.model import PrinterRequest, Request, RequestType, Setup, Stall
from emulator.frontends.usb.pipe import Pipe
from emulator.ipp.message import Tag
from emulator.journal.record import current
from emulator.station import Station
from emulator.web import JOB_ID, OPERATION, split_host
from firmware_sim.faults import Fault, Faults

Q = TypeVar("Q", bound=Fault)

# The name under which a request's transport gives its `Inlet`.
INLET = "usb_inlet"

_CLAIMS: dict[type[Fault], Capability] = {
    quirks.FalseScanBit: Capability.SCAN,
    quirks.FaxHang: Capability.FAX,
}
_SOFT_RESETS = {
    (RequestType.CLASS_TO_INTERFACE, PrinterRequest.SOFT_RESET),
    (RequestType.CLASS_TO_OTHER, PrinterRequest.SOFT_RESET),
}
_IPP_HEADER_BYTES = 8
_INTERNAL_ERROR = b"\x05\x00"
_FIRST_VALUE_TAG = 0x10


@dataclasses.dataclass(kw_only=True)
class History:
    """What one host has done since it attached the device."""

    attached_at: float
    soft_resets: set[int] = dataclasses.field(default_factory=set)
    first_interface: int | None = None


@dataclasses.dataclass(frozen=True)
class Inlet:
    """Where a request came in."""

    interface: int
    pipe: Pipe
    history: History


def on_control(
    setup: Setup, descriptors: Descriptors, history: History, faults: Faults
) -> Descriptors:
    """The descriptors by which to answer a request on endpoint 0. Raises `Stall`."""
    if (setup.request_type, setup.request) in _SOFT_RESETS:
        history.soft_resets.add(setup.index)
    asked = (setup.request_type, setup.request, setup.value >> 8)
    wants_string = asked == (RequestType.FROM_DEVICE, Request.GET_DESCRIPTOR, DescriptorType.STRING)
    if wants_string and faults.take(quirks.NoStrings):
        raise Stall
    capabilities = descriptors.capabilities
    for armed in faults:
        if not armed.spent:
            capabilities |= _CLAIMS.get(type(armed.fault), Capability(0))
    return dataclasses.replace(descriptors, capabilities=capabilities)


def on_request(station: Station) -> Middleware:
    @web.middleware
    async def apply(request: web.Request, handler: Handler) -> web.StreamResponse:
        inlet: Inlet | None = request.get_extra_info(INLET)
        if inlet is None:
            return await handler(request)
        inlet.pipe.empty_reads = 0
        if inlet.history.first_interface is None:
            inlet.history.first_interface = inlet.interface
        if not station.chassis.faults or is_control(request.path):
            return await handler(request)
        return await _Exchange(station, request, inlet).run(handler)

    return apply


class _Exchange:
    def __init__(self, station: Station, request: web.Request, inlet: Inlet) -> None:
        self._station = station
        self._faults = station.chassis.faults
        self._request = request
        self._inlet = inlet
        self._protocol = record.protocol if (record := current.get()) else None
        self._struck: list[Fault] = []

    async def run(self, handler: Handler) -> web.StreamResponse:
        pipe = self._inlet.pipe
        for kind in self._silences():
            if silence := self._take(kind):
                await self._keep_silent(silence)
        if empty := self._take(quirks.EmptyReads):
            pipe.empty_reads = empty.count
        if stray := self._take(quirks.StrayBytes):
            pipe.send(stray.text.encode())
        if (refusal := self._refusal()) is not None:
            return refusal
        try:
            response = await handler(self._request)
        finally:
            if job := self._station.jobs.get(self._request.get(JOB_ID, 0)):
                for fault in self._struck:
                    job.suffer(fault.keyword())
        if self._request.get(OPERATION) == "Get-Printer-Attributes":
            self._spoil_attributes(response)
        return response

    def _take(self, kind: type[Q], where: Callable[[Q], bool] = lambda fault: True) -> Q | None:
        fault = self._faults.take(kind, protocol=self._protocol, where=where)
        if fault:
            self._struck.append(fault)
        return fault

    def _silences(self) -> Iterator[type[Fault]]:
        """The quirks under which this request gets no reply."""
        interface, history = self._inlet.interface, self._inlet.history
        connection = self._request.headers.get("Connection", "").lower()
        applies = {
            quirks.NeedsReset: interface not in history.soft_resets,
            quirks.OneInterface: interface != history.first_interface,
            quirks.NeedsKeepAlive: "keep-alive" not in connection,
            quirks.NeedsClose: "close" not in connection,
            quirks.FaxHang: self._request.path == "/ipp/faxout",
        }
        return (kind for kind in applies if applies[kind])

    async def _keep_silent(self, fault: Fault) -> None:
        """Until the fault is removed. A request whose host has given up must have no effect."""
        pipe = self._inlet.pipe
        waits = [
            asyncio.create_task(pipe.wait_closed()),
            asyncio.create_task(self._station.until(lambda: fault not in self._faults)),
        ]
        try:
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for wait in waits:
                wait.cancel()
        if pipe.closed:
            raise web.HTTPServiceUnavailable

    def _refusal(self) -> web.Response | None:
        host = split_host(self._request.headers.get("Host", ""))
        up_s = self._station.chassis.clock.monotonic() - self._inlet.history.attached_at
        if (not host or host[0].lower() != "localhost") and self._take(quirks.LocalhostOnly):
            return web.Response(status=400, text="Bad Request\n")
        if self._take(quirks.All404) or (
            self._protocol == "escl" and self._take(quirks.FalseScanBit)
        ):
            return web.Response(status=404, text="Not Found\n")
        if self._take(quirks.Unfinished503):
            self._inlet.pipe.clips_reply = True
            response = web.Response(status=503, text="Service not ready\n")
            if self._request.version >= (1, 1):
                response.enable_chunked_encoding()
            return response
        if self._protocol == "ipp" and self._take(quirks.PartialStart, lambda f: up_s < f.seconds):
            return web.Response(status=503, text="Service not ready\n")
        return None

    def _spoil_attributes(self, response: web.StreamResponse) -> None:
        if not isinstance(response, web.Response) or response.content_type != "application/ipp":
            return
        body = response.body
        assert isinstance(body, bytes)
        if self._take(quirks.NamedMembers):
            body = b"".join(_name_members(body))
        if self._take(quirks.FalseError):
            body = body[:2] + _INTERNAL_ERROR + body[4:]
        response.body = body


def _name_members(message: bytes) -> Iterator[bytes]:
    """Each memberAttrName goes, and the value after it gets that name (cf. RFC 8010 §3.1.6)."""
    yield message[:_IPP_HEADER_BYTES]
    at, member = _IPP_HEADER_BYTES, b""
    while at < len(message):
        tag = message[at : at + 1]
        if tag[0] < _FIRST_VALUE_TAG:
            at += 1
            yield tag
            continue
        value_at = at + 3 + struct.unpack_from(">H", message, at + 1)[0]
        end = value_at + 2 + struct.unpack_from(">H", message, value_at)[0]
        name, value = message[at + 1 : value_at], message[value_at:end]
        if tag[0] == Tag.MEMBER_ATTR_NAME:
            member = value
        else:
            yield tag + (member or name) + value
            member = b""
        at = end
