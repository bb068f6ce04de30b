"""A print job's output stack: downloading it, and moving it to the feeder."""

from collections.abc import Iterator
from pathlib import Path

from aiohttp import web

from emulator.control.endpoint import Api, ApiError, query, reply, stream
from emulator.control.jobs import JobQuery, find_job
from emulator.control.paper import Loaded, scanner_with
from emulator.station import finish_in_thread
from firmware_sim.printer.report import PrintReport
from firmware_sim.profile.scanner import Source

api = Api()


async def _printed(request: web.Request) -> tuple[Path, PrintReport]:
    job = await find_job(request, query(request, JobQuery).wait)
    if not isinstance(job.report, PrintReport):
        raise ApiError(409, f"job {job.id} is a scan, so it has no output stack")
    if not job.report.sheets:
        raise ApiError(409, f"job {job.id} has printed no sheet")
    return job.folder, job.report


@api.on("GET", "/jobs/{id}/stack.pdf", gives="application/pdf", query=JobQuery)
async def get_stack(request: web.Request) -> web.StreamResponse:
    """A print job's output stack as one lossless PDF, in the order in which a person reads it."""
    folder, report = await _printed(request)

    def chunks() -> Iterator[bytes]:
        from firmware_sim.stack import stack_pdf

        yield from stack_pdf(folder, report)

    headers = {
        "Content-Type": "application/pdf",
        "Content-Disposition": f'attachment; filename="job-{report.id}.pdf"',
    }
    return await stream(request, chunks(), web.StreamResponse(headers=headers))


@api.on("POST", "/jobs/{id}/to-feeder", gives=Loaded, query=JobQuery)
async def move_to_feeder(request: web.Request) -> web.Response:
    """Put a print job's sheets into the scanner's feeder, so that a test can scan them back.

    As on paper, the backs of a short-edge job then scan upside down.
    """
    scanner = scanner_with(request, Source.FEEDER)
    folder, report = await _printed(request)

    def move() -> int:
        from firmware_sim.stack import stack_as_paper

        return scanner.load_sheets(Source.FEEDER, *stack_as_paper(folder, report))

    return reply(Loaded(added=await finish_in_thread(move), scanner=scanner.status()))
