"""The quirks of `faults` at work. Each public method is one of the door's hook points."""

from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from dataclasses import dataclass, replace
from typing import TypeVar
from weakref import WeakKeyDictionary
from xml.etree.ElementTree import Element

from aiohttp import web

from emulator.escl import faults, words
from emulator.escl.jobs import EsclJob
from emulator.station import Station
from emulator.web import authority, origin, split_host
from firmware_sim.faults import Fault
from firmware_sim.findings import Refusal
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.job import Job
from firmware_sim.scanner import (
    Channel,
    ImageSettings,
    OutputFormat,
    ScanFile,
    Scanner,
    ScanReport,
    ScanSettings,
    Side,
    Source,
)

F = TypeVar("F", bound=Fault)
Chunks = AsyncGenerator[bytes, None]

_START_OF_FRAME = 0xC0


@dataclass(slots=True)
class _Past:
    """What quirks have done to one job. `put_off` is a count of documents sent, and of answers."""

    put_off: tuple[int, int] = (0, 0)
    feigns_empty: Fault | None = None


class Quirks:
    def __init__(self, station: Station, scanner: Scanner) -> None:
        self._clock = station.chassis.clock
        self._faults = station.chassis.faults
        self._scanner = scanner
        self._pasts: WeakKeyDictionary[EsclJob, _Past] = WeakKeyDictionary()
        self._jam: Fault | None = None

    def capabilities(self, document: Element) -> dict[str, str]:
        """Changes the document, and gives the reply's further headers."""
        if (capacity := _find(document, "scan:FeederCapacity")) is not None:
            if self._take(faults.OneSheet):
                capacity.text = "1"
            platen = _find(document, "scan:Platen")
            if platen is not None and self._take(faults.NoPlaten):
                document.remove(platen)
        return {"Server": "HP_Compact_Server"} if self._take(faults.LocalhostOnly) else {}

    def status(self, document: Element, latest: EsclJob | None) -> None:
        state = _find(document, "scan:AdfState")
        if state is None:
            return
        after_job = latest if latest and latest.lingers else None
        feigned = self._past(after_job).feigns_empty if after_job else None
        if self._is_jammed():
            state.text = "ScannerAdfJam"
        elif feigned and feigned in self._faults:
            state.text = "ScannerAdfEmpty"
        elif state.text == "ScannerAdfEmpty" and self._take(faults.AlwaysLoaded):
            state.text = "ScannerAdfLoaded"
        elif (
            state.text == "ScannerAdfLoaded"
            and after_job
            and faults.OneSheet.keyword() in after_job.report.faults
            and self._take(faults.OneSheet)
        ):
            state.text = "ScannerAdfProcessing"

    def refusal(self, request: web.Request, source: Source) -> tuple[int, str] | None:
        """The status and the reason, if a quirk keeps this job from being made."""
        if self._take(faults.AlwaysBusy):
            return 503, "the scanner is busy"
        if _host(request)[0].lower() != "localhost" and self._take(faults.LocalhostOnly):
            return 403, "only localhost may scan"
        if source is Source.PLATEN:
            has_feeder = Source.FEEDER in self._scanner.profile.sources
            return (
                (409, "there is no platen") if has_feeder and self._take(faults.NoPlaten) else None
            )
        if not (self._is_jammed() or self._scanner.holder or self._scanner.has_paper(source)):
            self._jam = self._take(faults.EmptyFeederJams)
        return (409, "the feeder has jammed") if self._is_jammed() else None

    def settings(self, asked: ScanSettings, job: Job[ScanReport]) -> ScanSettings:
        """What the scanner really does. A quirk that the profile cannot enact spares the job."""
        if not self._faults:
            return asked
        settings = asked
        for kind in _BENDING:

            def is_possible(fault: Fault, before: ScanSettings = settings) -> bool:
                return self._can_scan(bent := self._bend(fault, before)) and bent != before

            if fault := self._faults.take(kind, job=job, where=is_possible):
                settings = self._bend(fault, settings)
        return settings

    async def created(self, request: web.Request, job: EsclJob) -> web.StreamResponse:
        """The reply to a POST that has made a job."""
        location = origin(request) + job.path
        if _host(request)[1] is None and self._take(faults.HostNeedsPort, job):
            location = origin(request) + job.path.removeprefix(words.ROOT)
        elif self._take(faults.LocationSlash, job):
            location = f"{job.path}/"
        elif self._take(faults.LocationOtherHost, job):
            location = f"{request.scheme}://scanner.invalid{job.path}"  # RFC 6761 §6.4
        elif self._take(faults.LocationCutIpv6, job):
            location = f"{request.scheme}://[fe80{job.path}"
        if not (request.secure and self._take(faults.TlsClosedEarly, job)):
            return web.Response(status=201, headers={"Location": location})
        response = web.StreamResponse(status=201, headers={"Location": location})
        response.content_length = len("Created")
        await response.prepare(request)
        if request.transport:
            request.transport.close()
        return response

    def asked(self, job: EsclJob) -> None:
        """NextDocument has come, and the feeder has not yet heard of it."""
        if job.sent_s is None or job.documents_to_send or not job.scan.resting:
            return
        pause_s = self._clock.monotonic() - job.sent_s
        if fault := self._faults.take(
            faults.EmptyIfHurried, job=job.job, where=lambda fault: pause_s < fault.seconds
        ):
            self._past(job).feigns_empty = fault
            job.scan.stop()

    def put_off(self, job: EsclJob) -> int | None:
        """The status that NextDocument gets in place of the document that is due."""
        if not self._faults or (job.scan.done and not job.documents_to_send):
            return None
        past = self._past(job)
        count = past.put_off[1] if past.put_off[0] == job.sent_count else 0
        take = self._faults.take
        if take(faults.NotReady, job=job.job, where=lambda fault: count < fault.answers):
            status = 503
        elif gone := take(
            faults.GoneMeansRetry, job=job.job, where=lambda fault: count < fault.answers
        ):
            status = gone.status
        else:
            return None
        past.put_off = job.sent_count, count + 1
        return status

    def document(self, job: EsclJob, file: ScanFile) -> tuple[str, Chunks]:
        """The media type and the bytes that are sent."""
        settings, chunks = job.scan.settings, job.chunks(file)
        is_jpeg, is_fed = settings.format is OutputFormat.JPEG, settings.source is Source.FEEDER
        if is_jpeg and is_fed and self._take(faults.JpegHeightInDnl, job):
            chunks = _with_height_in_dnl(chunks)
        if faults.JpegForPng.keyword() in job.report.faults:
            return OutputFormat.PNG.media_type, chunks
        return job.report.documents[file.number - 1].media_type, chunks

    def end_status(self, job: EsclJob) -> int:
        """For NextDocument, once a job has sent all that it has."""
        is_fed = job.scan.settings.source is Source.FEEDER
        return 409 if is_fed and self._take(faults.AlwaysLoaded, job) else 404

    def _take(self, kind: type[F], job: EsclJob | None = None) -> F | None:
        return self._faults.take(kind, job=job.job if job else None)

    def _past(self, job: EsclJob) -> _Past:
        return self._pasts.setdefault(job, _Past())

    def _is_jammed(self) -> bool:
        return self._jam is not None and self._jam in self._faults

    def _can_scan(self, settings: ScanSettings) -> bool:
        try:
            self._scanner.check(settings)
        except Refusal:
            return False
        return True

    def _bend(self, fault: Fault, settings: ScanSettings) -> ScanSettings:
        if isinstance(fault, faults.OneSheet) and settings.source is Source.FEEDER:
            return replace(settings, max_sheets=1)
        if isinstance(fault, faults.JpegForPng) and settings.format is OutputFormat.PNG:
            return replace(settings, format=OutputFormat.JPEG)
        channels = tuple(
            Channel(side, (self._bend_image(fault, settings, side, image),))
            for side, image in settings.images()
        )
        return replace(settings, channels=channels)

    def _bend_image(
        self, fault: Fault, settings: ScanSettings, side: Side, image: ImageSettings
    ) -> ImageSettings:
        profile, is_fed = self._scanner.profile, settings.source is Source.FEEDER
        match fault:
            case faults.BacksUpsideDown() if side is Side.BACK:
                return replace(image, rotation=180)
            case faults.LowerResolution() if image.pixel_format is not PixelFormat.BW1:
                offered, most = profile.resolutions_of(settings.source), min(fault.dpi, image.dpi)
                return replace(image, dpi=max((n for n in offered if n <= most), default=image.dpi))
            case faults.NoEndOfSheet() if is_fed and not settings.duplex:
                height_um = image.area.height_um or profile.feeder.max_height - image.area.y_um
                return replace(image, area=replace(image.area, height_um=height_um))
        return image


_BENDING: tuple[type[Fault], ...] = (
    faults.OneSheet,
    faults.BacksUpsideDown,
    faults.LowerResolution,
    faults.NoEndOfSheet,
    faults.JpegForPng,
)


def _find(document: Element, tag: str) -> Element | None:
    return next(document.iter(tag), None)


def _host(request: web.Request) -> tuple[str, int | None]:
    return split_host(authority(request)) or ("", None)


def _segments(jpeg: bytes) -> Iterator[int]:
    """The offsets of the markers whose first seven bytes have come."""
    at = 2
    while at + 7 <= len(jpeg):
        yield at
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])


async def _with_height_in_dnl(chunks: Chunks) -> Chunks:
    """The last two bytes are held back, since DNL goes before the end-of-image marker."""
    held = height = b""
    async with aclosing(chunks):
        async for chunk in chunks:
            held += chunk
            if not height:
                frame = next((at for at in _segments(held) if held[at + 1] == _START_OF_FRAME), 0)
                if not frame:
                    continue
                height = held[frame + 5 : frame + 7]
                held = held[: frame + 5] + b"\xff\xff" + held[frame + 7 :]
            yield held[:-2]
            held = held[-2:]
    if held == b"\xff\xd9":
        yield b"\xff\xdc\x00\x04" + height + held
