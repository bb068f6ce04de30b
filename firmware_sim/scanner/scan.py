"""One scan job from the first sheet to the last byte taken."""

from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from firmware_sim import paper
from firmware_sim.errors import InklessError
from firmware_sim.faults import OutOfMemory, SlowWarmUp
from firmware_sim.findings import Finding, Refusal
from firmware_sim.job import Job, JobState
from firmware_sim.memory import Memory
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner import rules
from firmware_sim.scanner.check import check_settings, is_signed, password_of
from firmware_sim.scanner.layout import output_format
from firmware_sim.scanner.outbox import ImageInfo, Outbox, ScanFile, Sink
from firmware_sim.scanner.report import Condition, ScanReport
from firmware_sim.scanner.settings import OnDoubleFeed, ScanSettings
from firmware_sim.steps import Steps, Wait

if TYPE_CHECKING:
    from firmware_sim.scanner.scanner import Scanner

_REASONS = {
    Condition.EMPTY: "media-empty",
    Condition.JAM: "media-jam",
    Condition.DOUBLE_FEED: "media-double-feed",
    Condition.COVER_OPEN: "cover-open",
}


class Scan:
    """Made by `Claim.start`. `run` is the engine; the rest may be used from any thread meanwhile.

    It moves the job itself: to completed once all is scanned and released, and to aborted as soon
    as a fault ends it. Files stay readable after that. Each change publishes an event.

    `done`: no more bytes will come. `stalled`: the image memory is full. `resting`: the next sheet
    waits for the client. `warming_up`: the first one waits for the lamp. A `condition` of
    `DOUBLE_FEED` while not done is a pause.
    """

    def __init__(
        self,
        scanner: "Scanner",
        job: Job[ScanReport],
        settings: ScanSettings,
        page_xmp: Callable[[ImageInfo], bytes] | None,
        may_feed: Callable[[], bool] | None,
        sink: Sink | None,
    ) -> None:
        self.chassis = scanner.chassis
        self.profile = scanner.profile
        self.signing = scanner.signing
        self.job = job
        self.settings = settings
        self.buffer = Memory(self.profile.buffer)
        self.outbox = Outbox(job, Memory(self.profile.image_memory), self._changed, sink)
        self.condition = Condition.NOMINAL
        self.image_count = 0
        self.done = self.stalled = self.resting = self.warming_up = self.canceled = False
        self._failure = ""
        self._path = scanner.paper_path
        self._page_xmp = page_xmp
        self._may_feed = may_feed or (lambda: True)
        self._stopping = False
        self._fed = 0
        report = job.report
        report.source, report.duplex = settings.source, settings.duplex
        report.output_format = output = output_format(self.profile, settings)
        report.encrypted = output.is_pdf and password_of(self.profile, settings) is not None
        report.signed = output.is_pdf and is_signed(self.profile, settings)
        report.memory, report.image_memory = self.buffer.use(), self.outbox.memory.use()
        job.move(JobState.PROCESSING, "job-scanning")

    @property
    def file_count(self) -> int:
        """How many files have been begun."""
        return self.outbox.count

    @property
    def drained(self) -> bool:
        return self.done and (self.canceled or self.outbox.empty)

    def file(self, number: int) -> ScanFile | None:
        """From 1. None once it is complete and all of it has been released."""
        return self.outbox.get(number)

    def release(self, file: ScanFile, size: int) -> None:
        """The client has taken this many more bytes of the file."""
        self.outbox.release(file, size)

    def stop(self) -> None:
        """Finish the sheet that is moving, and feed no other."""
        self._stopping = True
        self._changed()

    def cancel(self, message: str, state: JobState = JobState.CANCELED) -> None:
        """End at once, and give up what has not been taken. A job that has ended stays as it is."""
        if self.drained or self.canceled:
            return
        reason = "job-canceled-by-user" if state is JobState.CANCELED else "aborted-by-system"
        self.job.move(state, reason, message=message)
        self.canceled = True
        self._changed()

    def run(self) -> Steps[None]:
        try:
            with closing(self._scan()) as steps:
                while not self.canceled:
                    try:
                        wait = next(steps)
                    except StopIteration:
                        self._end_on_fault()
                        break
                    yield wait and self._or_canceled(wait)
        except BaseException:
            self.condition = self.job.report.condition = Condition.FAILED
            self.job.move(JobState.ABORTED, "aborted-by-system", message="the scan broke off")
            raise
        finally:
            self.outbox.close()
            if self.canceled:
                # The step that was under way has changed the report since it was stored.
                self.job.store()
            self.stalled = self.resting = self.warming_up = False
            self.done = True
            self._changed()

    def wait_for_room(self, size: int) -> Steps[None]:
        """For the engine: stand still until the image memory has this much free."""
        memory = self.outbox.memory
        if memory.fits(size):
            return
        self.job.report.stalls += 1
        self.stalled = True
        self._changed()
        yield Wait("the image memory is full", lambda: memory.fits(size))
        self.stalled = False

    def _or_canceled(self, wait: Wait) -> Wait:
        until = wait.until or (lambda: False)
        return Wait(wait.reason, lambda: self.canceled or until(), wait.seconds)

    def _scan(self) -> Steps[None]:
        from firmware_sim.scanner.imager import Imager  # It brings numpy.

        imager = Imager(self, self._page_xmp)
        try:
            try:
                check_settings(self.profile, self.settings)
                yield from self._warm_up()
                number = 1
                while sheet := (yield from self._feed(number)):
                    yield from imager.sheet(sheet, number)
                    number += 1
            except InklessError as error:
                self._fail(
                    error.finding if isinstance(error, Refusal) else rules.FAILED(str(error))
                )
            # Whatever stopped the paper, the pages before it make a whole file.
            yield from imager.end_file()
        except OSError as error:
            if self.outbox.sink:
                raise
            if (file := self.file(self.file_count)) and not file.complete:
                self.job.debris.append(file.path)
            self._fail(rules.FAILED(f"the scan cannot be stored: {error.strerror}"))

    def _warm_up(self) -> Steps[None]:
        faults = self.chassis.faults
        if fault := faults.take(SlowWarmUp, job=self.job, sheet=1):
            self.warming_up = True
            self._changed()
            yield Wait("warming up", lambda: fault not in faults, fault.seconds)
            self.warming_up = False

    def _is_cut_off(self, number: int) -> bool:
        self.chassis.faults.on_sheet(self.job, number)
        return self.job.ended

    def _lacks_memory(self, number: int) -> bool:
        if not self.chassis.faults.take(OutOfMemory, job=self.job, sheet=number):
            return False
        self.condition = self.job.report.condition = Condition.FAILED
        self._failure = f"the scanner has no memory for sheet {number}"
        return True

    def _feed(self, number: int) -> Steps[paper.Sheet | None]:
        source, most = self.settings.source, self.settings.max_sheets
        if source is Source.PLATEN:
            if number > 1 or self._is_cut_off(number) or self._lacks_memory(number):
                return None
            return self._path.next_sheet(source) or self._path.bare(source)
        if number == 1:
            self._path.clear()
        elif (most and number > most) or not self._path.count(source, self._fed):
            return None
        elif not self._is_wanted():
            self.resting = True
            self._changed()
            yield Wait("the client has not asked for another sheet", self._is_wanted)
            self.resting = False
        if (number == 1 or not self._stopping) and self._is_cut_off(number):
            return None
        while (number == 1 or not self._stopping) and not self._lacks_memory(number):
            sheet = self._pull(number)
            if self.condition is not Condition.DOUBLE_FEED:
                return sheet
            if self.settings.on_double_feed is OnDoubleFeed.STOP:
                break
            yield from self._pause()
            if self._stopping:
                break
        return None

    def _is_wanted(self) -> bool:
        taken = self.settings.continuous or not self.outbox.memory.used
        return self._stopping or (taken and self._may_feed())

    def _pull(self, number: int) -> paper.Sheet | None:
        """A sheet that a fault stops stays in the feeder, as if the operator had put it back."""
        path, source = self._path, self.settings.source
        sees = self.settings.on_double_feed is not OnDoubleFeed.UNDETECTED
        condition = Condition.NOMINAL
        if path.count(source, self._fed):
            condition = path.strike(self.job, number, sees_double_feed=sees)
        doubled = condition is Condition.DOUBLE_FEED and not sees
        if doubled or condition is Condition.NOMINAL:
            condition = path.condition()
        sheet = self._take() if condition is Condition.NOMINAL else None
        if sheet and doubled and (second := self._take()):
            sheet = paper.Sheet(sheet.front, second.back)
        if not sheet and condition is Condition.NOMINAL and number == 1:
            condition = Condition.EMPTY
        self.condition = self.job.report.condition = condition
        return sheet

    def _take(self) -> paper.Sheet | None:
        sheet = self._path.next_sheet(Source.FEEDER, self._fed, take=True)
        self._fed += 1
        return sheet

    def _pause(self) -> Steps[None]:
        reason, why = _REASONS[self.condition], self.condition.explanation
        self.job.move(JobState.PROCESSING_STOPPED, reason, message=why)
        yield Wait(why, lambda: self._stopping or self._path.condition() is not self.condition)
        if not self._stopping:
            self.condition = Condition.NOMINAL
            self.job.move(JobState.PROCESSING, "job-scanning")

    def _fail(self, finding: Finding) -> None:
        self.condition = self.job.report.condition = Condition.FAILED
        self._failure = finding.message
        self.job.note(finding)

    def _end_on_fault(self) -> None:
        if self.condition is Condition.FAILED:
            self.job.move(JobState.ABORTED, "aborted-by-system", message=self._failure)
        elif self.condition is Condition.EMPTY and self.job.report.sheets:
            pass  # Running out of paper is how a batch ends.
        elif reason := _REASONS.get(self.condition):
            why = self.condition.explanation
            self.job.move(JobState.ABORTED, "aborted-by-system", reason, message=why)

    def _changed(self) -> None:
        if self.drained and not self.job.ended:
            self.job.move(JobState.COMPLETED, "job-completed-successfully")
        self.chassis.events.publish("scanner")
