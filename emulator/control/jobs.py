"""Jobs: their reports, their sheets as images, and their documents."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, cast

import msgspec
from aiohttp import web

from emulator.control.endpoint import (
    SITE,
    Api,
    ApiError,
    number,
    one_of,
    query,
    reply,
    stream,
    stream_list,
)
from emulator.station import Station
from firmware_sim.findings import Severity
from firmware_sim.job import Job, JobState, Report
from firmware_sim.printer.report import Face, PrintReport
from firmware_sim.scanner.report import ScanReport

api = Api()

MAX_WAIT_S = 3600
_CHUNK_BYTES = 2**18

Seconds = Annotated[float, msgspec.Meta(ge=0, le=MAX_WAIT_S)]


class JobList(msgspec.Struct):
    jobs: list[PrintReport | ScanReport]


class JobSummary(msgspec.Struct, kw_only=True):
    """The head of a report. `sheets`, and `findings` by severity, are counts."""

    id: int
    kind: Literal["print", "scan"]
    state: JobState
    state_message: str
    name: str
    user: str
    protocol: str
    created_at: datetime | None
    sheets: int
    findings: dict[Severity, int]
    faults: list[str]


class JobSummaries(msgspec.Struct):
    """`total` counts all stored jobs."""

    total: int
    jobs: list[JobSummary]


class JobsQuery(msgspec.Struct, kw_only=True):
    wait: Annotated[
        Seconds, msgspec.Meta(description="Seconds to wait until there are jobs, all ended.")
    ] = 0
    after: Annotated[int, msgspec.Meta(ge=0, description="Only jobs with a greater id.")] = 0
    first: Annotated[
        Annotated[int, msgspec.Meta(ge=1)] | None, msgspec.Meta(description="Only the oldest few.")
    ] = None
    last: Annotated[
        Annotated[int, msgspec.Meta(ge=1)] | None, msgspec.Meta(description="Only the newest few.")
    ] = None


class JobQuery(msgspec.Struct, kw_only=True):
    wait: Annotated[
        Seconds, msgspec.Meta(description="Seconds to wait until the job exists and has ended.")
    ] = 0


class SideQuery(JobQuery, kw_only=True):
    view: Annotated[
        Literal["paper", "raw", "samples"],
        msgspec.Meta(
            description="Of a printed side: `raw` is the bitmap as sent, and `samples` is a PAM"
            " file with every colorant's values."
        ),
    ] = "paper"
    width: Annotated[
        Annotated[int, msgspec.Meta(ge=16)] | None,
        msgspec.Meta(description="Reduce the PNG by a whole factor, to at most this many pixels."),
    ] = None


async def find_job(request: web.Request, wait_s: float = 0) -> Job[Report]:
    """The job in the path. When the wait runs out it is returned as it stands."""
    station = request.app[SITE].station
    latest = request.match_info["id"] == "latest"
    job_id = 0 if latest else number(request, "id")

    def look() -> Job[Report] | None:
        return next(reversed(station.jobs), None) if latest else station.jobs.get(job_id)

    job = look()

    def has_ended() -> bool:
        nonlocal job
        job = job or look()
        return job is not None and job.ended

    if wait_s:
        await station.until(has_ended, wait_s)
    if job is None:
        raise ApiError(404, "there is no job yet" if latest else f"there is no job {job_id}")
    return job


@api.on("GET", "/jobs", gives=JobList, query=JobsQuery)
async def list_jobs(request: web.Request) -> web.StreamResponse:
    """The reports of the stored jobs, oldest first."""
    reports = await _reports(request)
    return await stream_list(request, b'{"jobs":[', reports, b"]}")


@api.on("GET", "/job-summaries", gives=JobSummaries, query=JobsQuery)
async def list_job_summaries(request: web.Request) -> web.StreamResponse:
    """The same jobs in a few fields each, however many pages they have."""
    reports = await _reports(request)
    opening = b'{"total":%d,"jobs":[' % len(request.app[SITE].station.jobs)
    return await stream_list(request, opening, map(_summary, reports), b"]}")


def _summary(report: Report) -> JobSummary:
    assert isinstance(report, PrintReport | ScanReport)
    found = Counter(finding.severity for finding in report.findings)
    return JobSummary(
        id=report.id,
        kind="print" if isinstance(report, PrintReport) else "scan",
        state=report.state,
        state_message=report.state_message,
        name=report.name,
        user=report.user,
        protocol=report.protocol,
        created_at=report.created_at,
        sheets=len(report.sheets),
        findings={severity: found[severity] for severity in Severity},
        faults=report.faults,
    )


async def _reports(request: web.Request) -> Iterator[Report]:
    asked = query(request, JobsQuery)
    station = request.app[SITE].station
    if asked.wait:
        await station.until(lambda: _settled(station, asked.after), asked.wait)
    ids = [job_id for job_id in station.jobs.ids() if job_id > asked.after]
    jobs = map(station.jobs.get, ids[: asked.first][-(asked.last or 0) :])
    return (job.report for job in jobs if job)


def _settled(station: Station, after: int) -> bool:
    unfinished = any(job.id > after for job in station.jobs.unfinished())
    return not unfinished and max(station.jobs.ids(), default=0) > after


@api.on("GET", "/jobs/{id}", gives=PrintReport | ScanReport, query=JobQuery)
async def get_job(request: web.Request) -> web.Response:
    """One job's report. `latest` is an id."""
    job = await find_job(request, query(request, JobQuery).wait)
    return reply(job.report)


@api.on("GET", "/jobs/{id}/sheets/{sheet}/{side}.png", gives="image/png", query=SideQuery)
async def get_side(request: web.Request) -> web.StreamResponse:
    """The `front` or `back` of a sheet, as read after turning it on its binding edge."""
    asked = query(request, SideQuery)
    sheet = number(request, "sheet")
    face = cast(Face, one_of(request, "side", ("front", "back")))
    job = await find_job(request, asked.wait)
    samples = asked.view == "samples" and isinstance(job.report, PrintReport)
    media_type = "image/x-portable-arbitrarymap" if samples else "image/png"
    response = web.StreamResponse(headers={"Content-Type": media_type})
    return await stream(request, _side(job, sheet, face, asked), response)


def _side(job: Job[Report], sheet: int, face: Face, asked: SideQuery) -> Iterator[bytes]:
    """A generator, so that the imaging libraries load in its thread."""
    from firmware_sim.printer import images
    from firmware_sim.scanner import preview

    def png(image: images.SideImage) -> Iterator[bytes]:
        return (image.reduced(asked.width) if asked.width else image).png()

    report = job.report
    try:
        if isinstance(report, ScanReport):
            chunks = png(preview.side_image(job.folder, report, sheet, face))
        elif asked.view == "samples":
            chunks = images.side_samples(job.folder, cast(PrintReport, report), sheet, face)
        else:
            raw = asked.view == "raw"
            printed = cast(PrintReport, report)
            chunks = png(images.side_image(job.folder, printed, sheet, face, raw=raw))
        yield from chunks
    except (LookupError, images.NoSuchSide) as error:
        raise ApiError(404, str(error)) from None
    except FileNotFoundError:
        raise ApiError(410, f"the document of job {job.id} has been deleted") from None


@api.on("GET", "/jobs/{id}/document", gives="application/octet-stream", query=JobQuery)
async def get_first_document(request: web.Request) -> web.StreamResponse:
    """The bytes received or sent: the job's first document."""
    return await _send_document(request, 1)


@api.on("GET", "/jobs/{id}/documents/{number}", gives="application/octet-stream", query=JobQuery)
async def get_document(request: web.Request) -> web.StreamResponse:
    """One of the report's `documents`, counted from 1."""
    return await _send_document(request, number(request, "number"))


async def _send_document(request: web.Request, position: int) -> web.StreamResponse:
    job = await find_job(request, query(request, JobQuery).wait)
    documents = job.report.documents
    if not 1 <= position <= len(documents):
        raise ApiError(404, f"job {job.id} has {len(documents)} documents, so no {position}")
    document = documents[position - 1]
    name = Path(document.file).name
    # A client chose the type, so a browser must save it and never show it.
    plain = document.media_type.isascii() and document.media_type.isprintable()
    headers = {
        "Content-Type": document.media_type if plain else "application/octet-stream",
        "Content-Disposition": f'attachment; filename="job-{job.id}-{name}"',
        "Content-Security-Policy": "sandbox; default-src 'none'",
    }
    return await stream(request, _read(job.folder / name), web.StreamResponse(headers=headers))


def _read(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
    except FileNotFoundError:
        raise ApiError(410, "the document has been deleted") from None
