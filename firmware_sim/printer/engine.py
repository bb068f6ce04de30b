"""The marking engine: it feeds one job's sheets through the body, and stacks them."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager

from msgspec.structs import replace

from firmware_sim.chassis import Chassis, Speed
from firmware_sim.faults import OutOfMemory, RefusesOversize, SlowWarmUp, WrongSheetBack
from firmware_sim.formats.media import PER_INCH
from firmware_sim.formats.raster.header import When
from firmware_sim.formats.raster.reader import BAND_BYTES, band_rows
from firmware_sim.formats.raster.sides import SheetBack, back_transform
from firmware_sim.job import Job, JobState
from firmware_sim.memory import Memory
from firmware_sim.printer import rules
from firmware_sim.printer.body import Body, Obstacle, describe
from firmware_sim.printer.imposition import Plan
from firmware_sim.printer.pages import too_large
from firmware_sim.printer.processing import Impression
from firmware_sim.printer.report import PrintReport, Sheet, Side
from firmware_sim.printer.source import Failure
from firmware_sim.printer.status import Tray
from firmware_sim.printer.ticket import Media, PageDelivery, Sides
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.steps import Steps, Wait

MAX_SHEETS = 100_000

PAUSED = Obstacle(("paused",), "the printer is paused")
WARMING_UP = "the printer is warming up"


class Engine:
    """Lives as long as the printer stays powered. `lock` also guards the ending of jobs."""

    def __init__(
        self,
        chassis: Chassis,
        profile: PrinterProfile,
        lock: AbstractContextManager[object],
        publish: Callable[[], None],
    ) -> None:
        self.body = Body(profile, chassis.faults)
        self.buffer = Memory(profile.buffer)
        self.paused = False
        self._warming_for: Job[PrintReport] | None = None
        self.impressions = self.sheets = 0
        self._chassis = chassis
        self._profile = profile
        self._lock = lock
        self._publish = publish
        self._blocked: tuple[Job[PrintReport], Callable[[], Obstacle | None]] | None = None

    @property
    def obstacle(self) -> Obstacle | None:
        """What a job is waiting on at this moment."""
        blocked = self._blocked
        return blocked[1]() if blocked and not blocked[0].ended else None

    @property
    def warming_up(self) -> bool:
        job = self._warming_for
        return job is not None and not job.ended

    def feed(self, job: Job[PrintReport], plan: Plan, stack: "Stack") -> Steps[None]:
        number = len(job.report.sheets) + 1
        if number > MAX_SHEETS:
            raise too_large(f"a job has at most {MAX_SHEETS} sheets, copies included")
        if number == 1:
            yield from self._warm_up(job)
        page = plan.front.page
        self._chassis.faults.on_sheet(job, number)
        if job.ended:
            return
        if self._chassis.faults.take(OutOfMemory, job=job, sheet=number):
            problem = f"the printer ran out of memory at sheet {number}"
            finding = rules.OUT_OF_MEMORY(problem, page=page.document_page).in_document(
                page.document
            )
            raise Failure(finding, "document-unprintable-error")
        plan = self._as_laid_down(job, plan, number)
        printed = [] if plan.inserted else [side for side in (plan.front, plan.back) if side]
        if self._chassis.faults:
            self._measure(job, printed, number)
        media = plan.front.stock.media
        if not self.body.holds(media) and stack.is_news(media):
            outcome = "it is fed by hand" if self._profile.attended else "the job waits for it"
            problem = f"no tray holds {describe(media)}; {outcome}"
            job.note(
                rules.MEDIA_NOT_LOADED(problem, page=page.document_page).in_document(page.document)
            )
        color = any(impression.side.color_mode == "color" for impression in printed)
        tray = None
        while tray is None:
            struck = self.body.strike(job, number)
            yield from self._clear_path(job, media, color=color)
            if not struck:
                tray = self.body.draw(media)
        if self._chassis.speed is Speed.REAL:
            yield Wait(
                "printing", seconds=max(1, len(printed)) * 60 / self._profile.pages_per_minute
            )
        with self._lock:
            if job.ended:
                return
            for impression in printed:
                self._mark(job.report, impression)
            stack.add(self._sheet(job.report, plan, tray, number), plan)
            self.sheets += 1
        job.changed()
        self._publish()

    def _warm_up(self, job: Job[PrintReport]) -> Steps[None]:
        faults = self._chassis.faults
        if fault := faults.take(SlowWarmUp, job=job, sheet=1):
            self._warming_for = job
            self._publish()
            yield Wait(WARMING_UP, lambda: fault not in faults, fault.seconds)
            self._warming_for = None
            self._publish()

    def _measure(self, job: Job[PrintReport], printed: list[Impression], number: int) -> None:
        for impression in printed:
            page, size = impression.page, impression.stock.media.size
            if page.rendered or size is None:
                continue
            header, (x_dpi, y_dpi) = page.header, page.header.resolution
            edge_first = -1 if impression.stock.feed_orientation == "long-edge-first" else 1
            across, along = (size.width, size.length)[::edge_first]
            width, height = across * x_dpi // PER_INCH, along * y_dpi // PER_INCH
            is_larger = header.width > width or header.height > height
            if is_larger and self._chassis.faults.take(RefusesOversize, job=job, sheet=number):
                problem = (
                    f"the page has {header.width}x{header.height} pixels; "
                    f"the printer takes {width}x{height} on {size.name}"
                )
                finding = rules.OVERSIZE_REFUSED(problem, page=page.document_page)
                raise Failure(finding.in_document(page.document), "document-unprintable-error")

    def _as_laid_down(self, job: Job[PrintReport], plan: Plan, number: int) -> Plan:
        """What the printer renders itself is not touched: it knows its own engine."""
        if plan.inserted or not any(one and one.sent_as_back for one in (plan.front, plan.back)):
            return plan
        fault = self._chassis.faults.take(WrongSheetBack, job=job, sheet=number)
        if fault is None:
            return plan
        normal = self._profile.sheet_back is SheetBack.NORMAL
        actual = fault.actual or (SheetBack.ROTATED if normal else SheetBack.NORMAL)

        def laid(one: Impression) -> Impression:
            transform = back_transform(one.stock.sides, actual) if one.sent_as_back else (1, 1)
            return dataclasses.replace(one, side=replace(one.side, transform=transform))

        return dataclasses.replace(plan, front=laid(plan.front), back=plan.back and laid(plan.back))

    def _clear_path(self, job: Job[PrintReport], media: Media, *, color: bool) -> Steps[None]:
        def obstacle() -> Obstacle | None:
            return self.body.obstacle(media, color=color) or (PAUSED if self.paused else None)

        if (found := obstacle()) is None:
            yield None
            return
        self._blocked = job, obstacle
        while found:
            job.move(JobState.PROCESSING_STOPPED, "printer-stopped", message=found.message)
            self._publish()
            yield _until_other(obstacle, found)
            found = obstacle()
        self._blocked = None
        job.move(JobState.PROCESSING, "job-printing")
        self._publish()

    def _mark(self, report: PrintReport, impression: Impression) -> None:
        """Pixels are decoded when someone looks at the side, through a band of just this size."""
        header = impression.page.header
        band = band_rows(header, min(self.buffer.limit, BAND_BYTES)) * header.bytes_per_line
        self.buffer.take(band)
        report.memory.peak = max(report.memory.peak, self.buffer.used)
        self.buffer.give(band)
        if impression.page.ink_box:
            self.body.drain(color=impression.side.color_mode == "color")
        report.impressions += 1
        self.impressions += 1

    def _sheet(self, report: PrintReport, plan: Plan, tray: Tray, number: int) -> Sheet:
        ticket, stock = report.ticket, plan.front.stock
        bins = self._profile.bins
        output = next((one for one in bins if one.name == ticket.output_bin), bins[0])
        delivery = ticket.page_delivery or PageDelivery.SYSTEM_SPECIFIED
        blank = Side(page=plan.front.page.number, color_mode="monochrome", blank=True)
        front = blank if plan.inserted else plan.front.side
        back = plan.back.side if plan.back else None
        if plan.back_first and not plan.inserted and stock.sides != Sides.ONE_SIDED:
            front, back = back or blank, front
        return Sheet(
            number=number,
            front=front,
            back=back,
            sides=stock.sides,
            document=plan.front.page.document,
            copy=plan.copy,
            media=stock.media.size.name if stock.media.size else tray.media,
            media_source=tray.source,
            media_type=tray.type,
            media_color=tray.color,
            media_weight=tray.weight,
            feed_orientation=stock.feed_orientation,
            output_bin=output.name,
            face_up=delivery.endswith("face-up") if "face" in delivery else output.face_up,
            finishings=stock.finishings,
            inserted=plan.inserted,
        )


def _until_other(obstacle: Callable[[], Obstacle | None], found: Obstacle) -> Wait:
    return Wait(found.message, lambda: obstacle() != found)


class Stack:
    """One job's sheets in the bin. It numbers the sets, and jogs and cuts when each is due."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self._sheets = sheets
        self._sets: dict[tuple[int, int], int] = {}
        self._due: dict[tuple[str, When], int] = {}
        self._missed: set[Media] = set()

    def is_news(self, missing: Media) -> bool:
        news = missing not in self._missed
        self._missed.add(missing)
        return news

    def add(self, sheet: Sheet, plan: Plan) -> None:
        number = self._sets.setdefault((plan.group, plan.copy), len(self._sets) + 1)
        if self._sheets and self._sheets[-1].set != number:
            self.finish(When.AFTER_SET)
        if self._sheets and self._sheets[-1].document != sheet.document:
            self.finish(When.AFTER_DOCUMENT)
        self._sheets.append(replace(sheet, set=number))
        for impression in () if plan.inserted else filter(None, (plan.front, plan.back)):
            self._due["jog", impression.jog] = len(self._sheets) - 1
            self._due["cut", impression.cut] = len(self._sheets) - 1
        self.finish(When.AFTER_PAGE)

    def finish(self, *moments: When) -> None:
        """Each falls on the last sheet that asked for it."""
        for action, when in [key for key in self._due if key[1] in moments]:
            index = self._due.pop((action, when))
            self._sheets[index] = replace(self._sheets[index], **{action: True})
