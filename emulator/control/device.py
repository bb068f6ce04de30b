"""The device as a whole: its state, its body, and the reset."""

from typing import Any

import msgspec
from aiohttp import web

from emulator.addresses import Addresses
from emulator.control.devices import authority_of
from emulator.control.endpoint import SITE, Api, ApiError, json_body, reply
from firmware_sim import __version__
from firmware_sim.findings import Finding
from firmware_sim.memory import MemoryUse
from firmware_sim.printer.status import PrinterChange, PrinterState, PrinterStatus, Tray
from firmware_sim.profile.toml import masked_table
from firmware_sim.scanner import ScannerStatus

api = Api()


class DeviceInfo(msgspec.Struct, kw_only=True):
    """`memory` is keyed as the profile is, such as `printer.buffer`. Passwords are masked."""

    name: str
    version: str
    addresses: Addresses
    profile: dict[str, Any]
    state: PrinterState
    trays: tuple[Tray, ...]
    memory: dict[str, MemoryUse]
    printer: PrinterStatus | None
    scanner: ScannerStatus | None


class FindingList(msgspec.Struct):
    findings: list[Finding]


@api.on("GET", "/device", gives=DeviceInfo)
async def get_device(request: web.Request) -> web.Response:
    """The device's profile, addresses, state, trays, supplies, paper and memory."""
    site = request.app[SITE]
    station = site.station
    printer = station.device.printer.status() if station.device.printer else None
    scanner = station.device.scanner.status() if station.device.scanner else None
    state = printer.state if printer else PrinterState.IDLE
    if state is PrinterState.IDLE and scanner and scanner.busy:
        state = PrinterState.PROCESSING
    return reply(
        DeviceInfo(
            name=station.chassis.name,
            version=__version__,
            addresses=site.addresses(authority_of(request, site.port)),
            profile=masked_table(station.profile),
            state=state,
            trays=printer.trays if printer else (),
            memory=station.device.memories(),
            printer=printer,
            scanner=scanner,
        )
    )


@api.on("PATCH", "/printer", takes=PrinterChange, gives=PrinterStatus)
async def change_printer(request: web.Request) -> web.Response:
    """Refill or empty trays, set supplies, open or close the cover, clear a jam, or pause."""
    printer = request.app[SITE].station.device.printer
    if printer is None:
        raise ApiError(404, "this device has no printer")
    printer.update(await json_body(request, PrinterChange))
    return reply(printer.status())


@api.on("GET", "/findings", gives=FindingList)
async def list_findings(request: web.Request) -> web.Response:
    """The latest findings that belong to no job, such as on a request that was refused."""
    return reply(FindingList(list(request.app[SITE].station.findings)))


@api.on("POST", "/reset", status=204)
async def reset(request: web.Request) -> web.Response:
    """Back to power-on: jobs are deleted, and sessions, faults, paper and trays start afresh."""
    await request.app[SITE].reset()
    return web.Response(status=204)
