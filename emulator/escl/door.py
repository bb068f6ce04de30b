"""eSCL over HTTP: the routes, and the status code for each outcome."""

import asyncio
from collections.abc import Iterable
from contextlib import aclosing
from xml.etree.ElementTree import Element

from aiohttp import web

from emulator.door import Advert
from emulator.escl import capabilities, markup, rules, status, words
from emulator.escl.cloned import Original
from emulator.escl.jobs import EsclJob
from emulator.escl.quirks import Quirks
from emulator.escl.settings import read_settings
from emulator.icon import icon
from emulator.station import Station
from emulator.web import JOB_ID, begin, client_of, origin, read_body
from firmware_sim.findings import Finding, Refusal, Severity
from firmware_sim.job import JobState
from firmware_sim.scanner import Busy, Condition, ScanFile, ScanReport, ScanSettings
from firmware_sim.text import printable

__all__ = ["EsclDoor"]

LISTED_JOBS = 16

_REFUSAL_STATUS = {rules.BAD_XML.code: 400, rules.BAD_VALUE.code: 400, rules.TOO_LARGE.code: 413}


class EsclDoor:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._profile = station.profile
        self._jobs: dict[str, EsclJob] = {}
        scanner = station.device.scanner
        self._enabled = bool(
            scanner and self._profile.escl.enabled and words.document_formats(self._profile)
        )
        self._original = Original(station.chassis) if self._profile.escl.capabilities else None
        if scanner:
            self._scanner = scanner
            self._quirks = Quirks(station, scanner)

    def routes(self) -> Iterable[web.RouteDef]:
        if not self._enabled:
            return []
        job = f"{words.ROOT}/ScanJobs/{{job}}"
        return [
            web.get(f"{words.ROOT}/ScannerCapabilities", self._capabilities),
            web.get(f"{words.ROOT}/ScannerStatus", self._status),
            web.get(words.ICON_PATH, self._icon),
            web.post(f"{words.ROOT}/ScanJobs", self._create),
            web.get(f"{job}/NextDocument", self._next_document, allow_head=False),
            web.get(f"{job}/ScanImageInfo", self._image_info),
            web.delete(job, self._delete),
            web.delete(f"{job}/", self._delete),
        ]

    def adverts(self, host: str, port: int) -> Iterable[Advert]:
        return capabilities.adverts(self._station.chassis, host, port) if self._enabled else []

    def reset(self) -> None:
        for job in self._jobs.values():
            job.close()
        self._jobs.clear()

    async def _capabilities(self, request: web.Request) -> web.Response:
        await begin(request, "ScannerCapabilities")
        if self._original:
            return _xml(*self._original.capabilities(origin(request), self._quirks.capabilities))
        document = capabilities.capabilities(self._station.chassis, origin(request))
        headers = self._quirks.capabilities(document)
        return _xml(document, headers)

    async def _icon(self, request: web.Request) -> web.Response:
        await begin(request, "Icon")
        return web.Response(body=await asyncio.to_thread(icon, 128), content_type="image/png")

    async def _status(self, request: web.Request) -> web.Response:
        await begin(request, "ScannerStatus")
        now_s = self._station.chassis.clock.monotonic()
        jobs = list(reversed(self._jobs.values()))
        document = status.scanner_status(self._profile.escl, self._scanner.status(), jobs, now_s)
        self._quirks.status(document, jobs[0] if jobs else None)
        return _xml(document)

    async def _create(self, request: web.Request) -> web.StreamResponse:
        await begin(request, "ScanJobs")
        try:
            settings, findings = await self._read_settings(request)
            if refused := self._quirks.refusal(request, settings.source):
                return _text(*refused)
            claim = self._scanner.claim("escl")
        except Refusal as refusal:
            self._station.note(refusal.finding)
            return _text(_REFUSAL_STATUS.get(refusal.finding.code, 409), str(refusal))
        except Busy as busy:
            return _text(503, str(busy))
        if (obstacle := self._scanner.obstacle(settings.source)) is not Condition.NOMINAL:
            claim.release()
            return _text(409, obstacle.explanation)
        try:
            job = self._station.jobs.create(ScanReport(protocol="escl", client=client_of(request)))
        except OSError as error:
            claim.release()
            return _text(500, f"the job cannot be stored: {error.strerror}")
        request[JOB_ID] = job.id
        for finding in findings:
            job.note(finding)
        if self._jobs:
            next(reversed(self._jobs.values())).give_up()
        if len(self._jobs) >= LISTED_JOBS:
            self._jobs.pop(next(iter(self._jobs))).close()
        started = EsclJob(self._station, claim, job, self._quirks.settings(settings, job))
        self._jobs[started.uuid] = started
        return await self._quirks.created(request, started)

    async def _read_settings(self, request: web.Request) -> tuple[ScanSettings, list[Finding]]:
        # The Content-Type is no guide: SANE's escl backend calls its XML a form.
        body = await read_body(request, markup.MAX_XML_BYTES)
        if body is None:
            raise Refusal(rules.TOO_LARGE(f"the body is over {markup.MAX_XML_BYTES} bytes"))
        settings, findings = read_settings(body, self._profile, self._original)
        if self._station.chassis.strict:
            for finding in findings:
                if finding.severity is Severity.ERROR:
                    raise Refusal(finding)
        self._scanner.check(settings)
        return settings, findings

    async def _find(self, request: web.Request, operation: str) -> EsclJob:
        job = self._jobs.get(request.match_info["job"])
        await begin(request, operation, job.job.id if job else None)
        if job is None:
            finding = rules.UNKNOWN_JOB(f"{operation} names the job {request.match_info['job']!r}")
            self._station.note(finding)
            raise web.HTTPNotFound(text=f"{finding}\n")
        return job

    async def _next_document(self, request: web.Request) -> web.StreamResponse:
        job = await self._find(request, "NextDocument")
        if not await job.take_over():
            job.job.note(rules.PARALLEL_TRANSFER("two NextDocument requests overlap"))
            return _no_document(503, "a document of this job is being sent")
        self._quirks.asked(job)
        with job.transfer(lambda: _is_open(request)):
            if code := self._quirks.put_off(job):
                return _no_document(code, "the document is not ready")
            # The request is held open: after a 503, SANE's escl backend drops the page.
            file = await job.next_file()
            if file:
                return await self._send(request, job, file)
        if job.report.state is JobState.COMPLETED:
            return _no_document(self._quirks.end_status(job), "the job has no more documents")
        failed = job.scan.condition is Condition.FAILED
        if job.scan.canceled and not failed:
            return _no_document(410, job.report.state_message)
        # Clients learn from AdfState which of the feeder's faults a 409 stands for.
        return _no_document(500 if failed else 409, job.report.state_message)

    async def _send(self, request: web.Request, job: EsclJob, file: ScanFile) -> web.StreamResponse:
        media_type, chunks = self._quirks.document(job, file)
        response = web.StreamResponse(headers={"Content-Type": media_type})
        try:
            await response.prepare(request)
            async with aclosing(chunks):
                async for chunk in chunks:
                    async with asyncio.timeout(self._profile.escl.job_timeout_s):
                        await response.write(chunk)
            if file.complete and not job.scan.canceled:
                await job.sent(file)
                return response
        except TimeoutError:
            job.give_up()
        except OSError:
            pass  # The client has gone, and may ask again; or the job's folder has.
        # A clean end would pass half a document off as a whole one.
        if request.transport:
            request.transport.abort()
        return response

    async def _image_info(self, request: web.Request) -> web.Response:
        job = await self._find(request, "ScanImageInfo")
        image = await job.image()
        return _xml(status.image_info(job, image)) if image else _text(404, "the job has no image")

    async def _delete(self, request: web.Request) -> web.Response:
        job = await self._find(request, "DeleteJob")
        job.delete()
        await self._station.until(lambda: job.scan.done)
        return web.Response()


def _is_open(request: web.Request) -> bool:
    return request.transport is not None and not request.transport.is_closing()


def _xml(document: Element | bytes, headers: dict[str, str] | None = None) -> web.Response:
    body = document if isinstance(document, bytes) else markup.render(document)
    return web.Response(body=body, headers=headers, content_type="text/xml", charset="utf-8")


def _text(code: int, reason: str) -> web.Response:
    """Clients go by the status. The body is for whoever debugs them."""
    headers = {"Retry-After": "1"} if code == 503 else {}
    return web.Response(status=code, text=f"{printable(reason)}\n", headers=headers)


def _no_document(code: int, reason: str) -> web.Response:
    """With no body, since SANE's escl backend takes any body for the image."""
    response = _text(code, "")
    response.body = b""
    response.headers["Inkless-Reason"] = printable(reason).encode("unicode_escape").decode()[:500]
    return response
