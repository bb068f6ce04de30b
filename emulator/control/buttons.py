"""The buttons on the device's front: a test page and a scan, with no client."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta

from emulator.control.endpoint import SITE, Api, ApiError, query, reply
from emulator.control.paper import scanner_with
from emulator.printing import spool, start_job
from emulator.station import Station, finish_in_thread
from emulator.store import R
from firmware_sim.buttons import printed_test_page, walk_up_scan
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.sides import Sides
from firmware_sim.job import Job
from firmware_sim.printer import PrintJob, Upload
from firmware_sim.printer.report import PrintReport
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner import Busy, Claim, Scan, ScanFile, ScanReport

api = Api()

MAX_TEST_SHEETS = 100
_PROTOCOL = "control"


class PrintQuery(msgspec.Struct, kw_only=True):
    sheets: Annotated[int, Meta(ge=1, le=MAX_TEST_SHEETS, description="How many.")] = 1
    sides: Annotated[
        Sides | None, Meta(description="Left out: on the long edge, if the printer has duplex.")
    ] = None


class ScanQuery(msgspec.Struct, kw_only=True):
    source: Annotated[Source | None, Meta(description="Left out: where there is paper.")] = None
    dpi: Annotated[int | None, Meta(description="Left out: near 200.")] = None
    pixels: Annotated[PixelFormat | None, Meta(description="Left out: colour, if it fits.")] = None
    duplex: Annotated[bool | None, Meta(description="Left out: if the source can.")] = None


@api.on("POST", "/printer/test-page", gives=PrintReport, query=PrintQuery, status=201)
async def print_test_page(request: web.Request) -> web.Response:
    """Print a marked test page on the first tray's paper. The reply is the new job."""
    asked = query(request, PrintQuery)
    station = request.app[SITE].station
    if station.device.printer is None:
        raise ApiError(404, "this device has no printer")
    printer = station.device.printer
    ticket, media_type, chunks = await finish_in_thread(
        lambda: printed_test_page(printer, asked.sheets, asked.sides)
    )
    job = _create(station, PrintReport(name="Test page", ticket=ticket, protocol=_PROTOCOL))
    printing = start_job(station, job)
    upload = printing.open_document(media_type)
    station.spawn(_send(station, printing, upload, chunks), f"test page {job.id}")
    return reply(job.report, 201)


async def _send(
    station: Station, printing: PrintJob, upload: Upload, chunks: Iterator[bytes]
) -> None:
    async def drawn() -> AsyncIterator[bytes]:
        while (chunk := await finish_in_thread(lambda: next(chunks, None))) is not None:
            yield chunk

    try:
        await spool(station, upload, drawn())
    except BaseException:
        printing.cancel("job-canceled-at-device")
        raise
    printing.close()


@api.on("POST", "/scanner/scan", gives=ScanReport, query=ScanQuery, status=201)
async def start_scan(request: web.Request) -> web.Response:
    """Scan what lies in the feeder or on the glass to one PDF. The reply is the new job."""
    asked = query(request, ScanQuery)
    station = request.app[SITE].station
    scanner = scanner_with(request, asked.source) if asked.source else station.device.scanner
    if scanner is None:
        raise ApiError(404, "this device has no scanner")
    settings = walk_up_scan(scanner, asked.source, asked.dpi, asked.pixels, duplex=asked.duplex)
    try:
        claim = scanner.claim("the control API")
    except Busy as busy:
        raise ApiError(409, str(busy)) from None
    try:
        job = _create(
            station, ScanReport(name=f"Scan of the {settings.source}", protocol=_PROTOCOL)
        )
    except ApiError:
        claim.release()
        raise
    station.spawn(_scan(station, claim, claim.start(job, settings)), f"scan job {job.id}")
    return reply(job.report, 201)


async def _scan(station: Station, claim: Claim, scan: Scan) -> None:
    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(station.drive(scan.run()))
            tasks.create_task(_take(station, scan))
    finally:
        claim.release()


async def _take(station: Station, scan: Scan) -> None:
    """Empty the image memory, as a client would. The file stays in the job's folder."""

    def untaken() -> ScanFile | None:
        file = scan.file(1)
        return file if file and file.released < file.size else None

    while await station.until(lambda: scan.done or untaken() is not None):
        if (file := untaken()) is None:
            return
        scan.release(file, file.size - file.released)


def _create(station: Station, report: R) -> Job[R]:
    try:
        return station.jobs.create(report)
    except OSError as error:
        raise ApiError(507, f"the job cannot be stored: {error.strerror}") from None
