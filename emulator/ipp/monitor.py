"""Watches the device, and turns its changes into IPP's events (RFC 3995 §5.3.3.4)."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple, cast

from emulator.ipp.message import Attribute
from emulator.ipp.values import boolean, enums, integers, keywords
from emulator.station import Station
from firmware_sim.events import Event
from firmware_sim.job import Job, JobState
from firmware_sim.printer import Printer
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.status import PrinterState

_Condition = tuple[PrinterState, tuple[str, ...]]


class Notice(NamedTuple):
    """`events` has the event's name, then the wider event that it is a case of."""

    events: tuple[str, ...]
    job_id: int | None
    up_time: int
    time: datetime
    text: str
    attributes: list[Attribute]


class _JobMoment(NamedTuple):
    state: JobState
    reasons: tuple[str, ...]
    impressions: int


class Monitor:
    """Made on the event loop, where it also calls `listener`."""

    def __init__(self, station: Station, printer: Printer) -> None:
        self.listener: Callable[[Notice], None] = lambda notice: None
        self._station = station
        self._printer = printer
        self._chassis = station.chassis
        self._jobs: dict[int, Job[PrintReport]] = {}
        self._told: dict[int, _JobMoment] = {}
        status = printer.status()
        self._state = status.state, status.reasons
        self._media = self._loaded_media()
        self._powered_on_at = self._chassis.powered_on_at
        self._configured = self._state_changed = self._now()
        self._chassis.events.subscribe(self._on_event)

    @property
    def up_time(self) -> int:
        """printer-up-time counts from 1 (RFC 8011 §5.4.29)."""
        return int(self._chassis.up_time_s) + 1

    @property
    def configured(self) -> tuple[int, datetime]:
        self._notice_restart()
        return self._configured

    @property
    def state_changed(self) -> tuple[int, datetime]:
        self._notice_restart()
        return self._state_changed

    def up_time_at(self, when: datetime) -> int:
        """Zero or less for a time before power-on (RFC 8011 §5.3.14)."""
        ago_s = (self._chassis.clock.now() - when).total_seconds()
        return int((self._chassis.up_time_s - ago_s) // 1) + 1

    def _now(self) -> tuple[int, datetime]:
        return self.up_time, self._chassis.clock.now()

    def _notice_restart(self) -> None:
        if self._powered_on_at != self._chassis.powered_on_at:
            self._powered_on_at = self._chassis.powered_on_at
            self._configured = self._state_changed = self._now()

    def _on_event(self, event: Event) -> None:
        """In any thread. It takes down the state at once, which may be over in a moment."""
        if event.kind == "job" and event.data["kind"] == "print":
            job_id = event.data["job"]
            assert isinstance(job_id, int)
            # The store announces a new job on the loop, before it has a reason.
            if job_id not in self._jobs and event.data["state"] is JobState.PENDING:
                if created := self._station.jobs.find(job_id, PrintReport):
                    self._jobs[job_id] = created
            elif job := self._jobs.get(job_id):
                report = job.report
                now = _JobMoment(report.state, tuple(report.state_reasons), report.impressions)
                self._station.call_soon(self._job_changed, job_id, now)
        elif event.kind == "printer":
            state = cast(_Condition, (event.data["state"], event.data["reasons"]))
            self._station.call_soon(self._printer_changed, state)
        elif event.kind == "faults":
            self._station.call_soon(self._printer_changed, None)

    def _job_changed(self, job_id: int, now: _JobMoment) -> None:
        before = self._told.get(job_id)
        if job_id not in self._jobs or now == before:
            return
        self._told[job_id] = now
        events = ["job-state-changed"]
        if now.state.ended:
            del self._jobs[job_id], self._told[job_id]
            events.insert(0, "job-completed")
        elif before is None:
            events.insert(0, "job-created")
        elif (now.state, now.reasons) == (before.state, before.reasons):
            events = ["job-progress"]
        elif now.state is JobState.PROCESSING_STOPPED:
            events.insert(0, "job-stopped")
        attributes = [
            integers("notify-job-id", job_id),
            enums("job-state", now.state),
            keywords("job-state-reasons", *now.reasons or ["none"]),
            integers("job-impressions-completed", now.impressions),
        ]
        words = f"Job {job_id} is {now.state}."
        self.listener(Notice(tuple(events), job_id, *self._now(), words, attributes))

    def _printer_changed(self, now: _Condition | None) -> None:
        if now is None:
            status = self._printer.status()
            now = status.state, status.reasons
        self._notice_restart()
        before, self._state = self._state, now
        if now != before:
            self._state_changed = self._now()
            stopped = now[0] is PrinterState.STOPPED and before[0] is not PrinterState.STOPPED
            events = ("printer-stopped",) * stopped + ("printer-state-changed",)
            self._tell_of_printer(events, f"The printer is {now[0]}.")
        if (media := self._loaded_media()) != self._media:
            self._media, self._configured = media, self._now()
            events = ("printer-media-changed", "printer-config-changed")
            self._tell_of_printer(events, "The loaded media has changed.")

    def _tell_of_printer(self, events: tuple[str, ...], words: str) -> None:
        state, reasons = self._state
        attributes = [
            enums("printer-state", state),
            keywords("printer-state-reasons", *reasons),
            boolean("printer-is-accepting-jobs", True),
        ]
        self.listener(Notice(events, None, *self._now(), words, attributes))

    def _loaded_media(self) -> list[tuple[object, ...]]:
        trays = self._printer.trays
        return [(t.source, t.media, t.type, t.color, t.weight) for t in trays if t.sheets]
