"""One served device: its station, its doors, and the application that all frontends reach."""

import asyncio
import functools
import ipaddress
import socket
import ssl
from pathlib import Path
from typing import TYPE_CHECKING

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from emulator.addresses import Addresses, UsbIpAddress
from emulator.door import Advert, Door
from emulator.escl.door import EsclDoor
from emulator.exchanges import Exchanges
from emulator.faults.outages import Outages
from emulator.frontends.tcp import Listener
from emulator.ipp.door import IppDoor
from emulator.log import http_log
from emulator.options import Options
from emulator.station import Station, finish_in_thread
from emulator.twain.door import TwainDoor
from emulator.web import IDLE_TIMEOUT_S, MAX_HEADERS, MAX_LINE_BYTES, join_host
from firmware_sim.faults import Fault
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner import Scanner

if TYPE_CHECKING:
    from emulator.frontends.usb.cable import Cable

# Long polls and stalled uploads are cut short, so that a container stops at once.
_SHUTDOWN_S = 0.1


def mdns_host(station_uuid_hex: str) -> str:
    return f"inkless-{station_uuid_hex[:8]}.local"


class Site:
    """It owns `sockets`. `faults` are armed at each power-on."""

    def __init__(
        self,
        station: Station,
        sockets: list[socket.socket],
        options: Options,
        faults: tuple[Fault, ...],
    ) -> None:
        self.station = station
        self.options = options
        self.port: int = sockets[0].getsockname()[1]
        self.listening: list[str] = [listener.getsockname()[0] for listener in sockets]
        self.host = mdns_host(station.chassis.uuid.hex)
        self.mdns_name: str | None = None
        self.usbip: UsbIpAddress | None = None
        self.usb_gadget: str | None = None
        self.doors = _doors(station)
        self.app = web.Application(middlewares=[self._options])
        self._open_doors: set[type[Door]] = set()
        for door in self.doors:
            if self.app.add_routes(door.routes()):
                self._open_doors.add(type(door))
        self.outages = Outages(self)
        self._faults = faults
        self._sockets = sockets
        self._runner: web.AppRunner | None = None
        self._listener: Listener | None = None

    async def start(self, *middlewares: Middleware) -> None:
        """Routes are fixed from here on. The first of `middlewares` is the outermost."""
        self.app.middlewares[:0] = middlewares
        await self._power_on()
        self._runner = web.AppRunner(
            self.app,
            access_log=None,
            logger=http_log,
            # Each door decides what it inflates, and how far.
            auto_decompress=False,
            keepalive_timeout=IDLE_TIMEOUT_S,
            max_line_size=MAX_LINE_BYTES,
            max_field_size=MAX_LINE_BYTES,
            max_headers=MAX_HEADERS,
            shutdown_timeout=_SHUTDOWN_S,
        )
        await self._runner.setup()
        assert self._runner.server
        Exchanges(self._runner.server, self.station, self.outages)
        tls = self._tls if self.station.profile.device.tls else None
        self._listener = Listener(self._sockets, self._runner.server, tls)

    def connect(self) -> asyncio.Protocol:
        """The server's end of a new HTTP connection, for a frontend with its own transport."""
        assert self._runner
        assert self._runner.server
        return self._runner.server()

    def adverts(self) -> list[Advert]:
        return [advert for door in self.doors for advert in door.adverts(self.host, self.port)]

    @property
    def address(self) -> str:
        """Where a client on this machine reaches the device."""
        first = self.listening[0]
        return "127.0.0.1" if ipaddress.ip_address(first).is_unspecified else first

    def addresses(self, authority: str = "") -> Addresses:
        found = Addresses.of(
            self.station,
            authority or join_host(self.address, self.port),
            self.host,
            escl=EsclDoor in self._open_doors,
            twain=TwainDoor in self._open_doors,
        )
        found.usbip, found.usb_gadget = self.usbip, self.usb_gadget
        found.mdns_name = self.mdns_name
        return found

    @property
    def has_usb(self) -> bool:
        return bool(self.usbip or self.usb_gadget)

    @functools.cached_property
    def cable(self) -> "Cable":
        from emulator.frontends.usb.cable import Cable

        return Cable(self.station, self.connect)

    async def reset(self) -> None:
        """Back to power-on, with no jobs."""
        for door in self.doors:
            door.reset()
        self.station.device.reset()
        self.outages.restore_power()
        self.station.jobs.clear()
        self.station.findings.clear()
        self.station.journal.clear()
        if self.has_usb:
            self.cable.plug()
        await self._power_on()

    def stop_listening(self) -> None:
        if self._listener:
            self._listener.stop()

    async def close(self) -> None:
        if self._listener:
            await self._listener.close()
        for listener in self._sockets:
            listener.close()
        self.station.chassis.events.publish("closing")
        for door in self.doors:
            door.reset()
        self.station.device.reset()
        if self._runner:
            await self._runner.cleanup()
        await self.station.close()

    async def _power_on(self) -> None:
        for fault in self._faults:
            self.station.chassis.faults.add(fault)
        if self.options.paper and (scanner := self.station.device.scanner):
            await finish_in_thread(lambda: _load(scanner, self.options.paper))

    async def _tls(self) -> ssl.SSLContext:
        if stand_in := await self.outages.false_certificate():
            return stand_in
        certificate = self.station.certificate
        return certificate.cached_context or await asyncio.to_thread(certificate.context)

    @web.middleware
    async def _options(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """No route can have the path `*`."""
        if request.method == "OPTIONS" and request.raw_path == "*" and self._listener:
            return await self._listener.answer_options(request)
        return await handler(request)


def _doors(station: Station) -> list[Door]:
    printing: list[Door] = [IppDoor(station)] if station.device.printer else []
    scanning: list[Door] = [EsclDoor(station), TwainDoor(station)] if station.device.scanner else []
    return printing + scanning


def _load(scanner: Scanner, paper: tuple[Path, ...]) -> None:
    """Every file goes into the feeder, and the first onto the platen too."""
    for source in scanner.profile.sources:
        for path in paper if source is Source.FEEDER else paper[:1]:
            scanner.load(source, path)
