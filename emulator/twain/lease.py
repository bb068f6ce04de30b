"""A session's hold on the scanner: its captures, its idle timer and its findings."""

import asyncio
from functools import partial

from emulator.station import Station
from emulator.twain import rules
from emulator.twain.blocks import Blocks
from emulator.twain.conduct import Conduct
from emulator.twain.faults import TwainEvent
from emulator.twain.metadata import page_xmp
from emulator.twain.protocol import Code, Event, Failure
from emulator.twain.session import NOMINAL, Session
from emulator.twain.task.setup import Setup
from firmware_sim.events import Event as DeviceEvent
from firmware_sim.findings import Finding, has_room
from firmware_sim.job import Job, JobState
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner import Scan, Scanner
from firmware_sim.scanner.report import Condition, ScanReport

_DETECTED = {
    Condition.NOMINAL: NOMINAL,
    Condition.EMPTY: "noMedia",
    Condition.JAM: "paperJam",
    Condition.DOUBLE_FEED: "doubleFeed",
    Condition.COVER_OPEN: "coverOpen",
    Condition.FAILED: "imageError",
}


class Lease:
    """Raises `Busy` if another has the scanner.

    `job` and `source` are those of the latest capture. `ended_by` is the event that ended the
    session, if the client did not.
    """

    def __init__(self, station: Station, scanner: Scanner) -> None:
        self._claim = scanner.claim("twain")
        self._station = station
        self._profile = station.profile.twain
        self.scanner = scanner
        self.session = Session(version_1_2=self._profile.version_1_2)
        self.setup = Setup(scanner, self._profile)
        self.conduct = Conduct(self.session, self._note_on_latest_job)
        self.job: Job[ScanReport] | None = None
        self.source = Source.FEEDER
        self.ended_by = ""
        self._scan: Scan | None = None
        self._condition = Condition.NOMINAL
        self._for_next_job: list[Finding] = []
        self._timer: asyncio.TimerHandle | None = None
        self._faults_changed = False
        self._unsubscribe = station.chassis.events.subscribe(self._on_device_event)
        self._watcher = station.spawn(self._watch(), "TWAIN Direct session")
        self.touch()

    @property
    def open_job(self) -> Job[ScanReport] | None:
        return self.job if self.session.blocks else None

    @property
    def last_event_is_undelivered(self) -> bool:
        return bool(self.ended_by and self.session.events_after(self.conduct.delivered))

    def note(self, finding: Finding) -> None:
        """Between captures a finding is the device's, and goes into the next job's report too."""
        if self.open_job:
            self.open_job.note(finding)
        elif finding not in self._for_next_job and has_room(self._for_next_job, finding):
            self._for_next_job.append(finding)
            self._station.note(finding)

    def touch(self) -> None:
        """Start the idle time again."""
        if self._timer:
            self._timer.cancel()
        if not self.session.ended:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(self._profile.session_timeout, self._time_out)

    def start_capture(self, client: str) -> None:
        settings, decisions = self.setup.for_capture()
        if settings is None:
            raise Failure(Code.ABORTED, reason="no scan fits this scanner's memory")
        report = ScanReport(
            protocol="twain", client=client, decisions=decisions, findings=self._for_next_job
        )
        job = self.job = self._station.jobs.create(report)
        self._for_next_job = []
        if self.setup.failure:
            job.note(rules.TASK_FAILURE_IGNORED(f"the task had ended with {self.setup.failure}"))
        xmp = partial(page_xmp, source=settings.source, reference=self._profile.xmp == "reference")
        self._scan = self._claim.start(job, settings, page_xmp=xmp)
        self.source = settings.source
        self.session.blocks = Blocks(self._scan, int(self._profile.block_size))
        self.session.detected, self._condition = NOMINAL, Condition.NOMINAL
        self._station.spawn(self._station.drive(self._scan.run()), "TWAIN Direct scan")

    def stop_capture(self) -> None:
        if self._scan and self.session.blocks:
            self._scan.stop()

    def refresh(self) -> None:
        """Bring the session up to date with the scanner, with an event if that has news."""
        session, blocks, news = self.session, self.session.blocks, False
        if self._scan and blocks:
            before = blocks.count, blocks.paper_stopped, self._condition
            blocks.cut()
            if (condition := self._scan.condition) is not self._condition:
                session.detected, self._condition = _DETECTED[condition], condition
            news = before != (blocks.count, blocks.paper_stopped, self._condition)
        session.settle()
        if news:
            self._announce(Event.IMAGE_BLOCKS)
        if session.ended:
            self._let_go()

    def take_event_fault(self, operation: str | None) -> None:
        """The hook point of `twain-event`."""
        if self.session.ended:
            return
        faults = self._station.chassis.faults
        fault = faults.take(TwainEvent, job=self.open_job, operation=operation, protocol="twain")
        if fault is None:
            return
        self.session.detected = fault.detected or self.session.detected
        if fault.event in (Event.CRITICAL, Event.SESSION_TIMED_OUT):
            self.end(fault.event, f"the fault {fault.keyword()} ended the session")
        else:
            self._announce(fault.event)

    def end(self, event: str, message: str) -> None:
        """End the session at once, whatever its state. Unreleased blocks are lost."""
        if self.session.ended:
            return
        if self._scan and self.session.blocks:
            self._scan.cancel(message, state=JobState.ABORTED)
        self.ended_by = event
        self.session.end()
        self._announce(event)
        self._let_go()

    def _announce(self, event: str) -> None:
        self.session.queue_event(event)
        self._publish()

    def _publish(self) -> None:
        self._station.chassis.events.publish("twain", state=self.session.state.value)

    def _let_go(self) -> None:
        if self._timer is None:
            return
        self._timer.cancel()
        self._timer = None
        self._watcher.cancel()
        self._unsubscribe()
        self._claim.release()
        self._publish()

    def _time_out(self) -> None:
        self.conduct.timed_out(self._profile.session_timeout)
        self.end(Event.SESSION_TIMED_OUT, "the session timed out")

    def _note_on_latest_job(self, finding: Finding) -> None:
        (self.job.note if self.job else self.note)(finding)

    def _on_device_event(self, event: DeviceEvent) -> None:
        self._faults_changed |= event.kind == "faults"

    def _progress(self) -> object:
        blocks = self.session.blocks
        return blocks and (blocks, blocks.progress())

    async def _watch(self) -> None:
        while not self.session.ended:
            seen = self._progress()
            self.refresh()
            if self._faults_changed:
                self._faults_changed = False
                self.take_event_fault(None)
            await self._station.until(partial(self._has_news, seen))

    def _has_news(self, seen: object) -> bool:
        return self._faults_changed or self._progress() != seen
