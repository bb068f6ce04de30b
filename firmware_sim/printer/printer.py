"""The printer as its doors see it: a queue of jobs in front of one engine."""

import threading

from firmware_sim.chassis import Chassis, Speed
from firmware_sim.job import Job, JobState
from firmware_sim.memory import MemoryUse
from firmware_sim.printer.engine import PAUSED, WARMING_UP, Engine
from firmware_sim.printer.print_job import PrintJob
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.status import PrinterChange, PrinterState, PrinterStatus, Tray
from firmware_sim.printer.upload import Upload


class Printer:
    """Any thread may call. A change publishes the event "printer", with `state` and `reasons`."""

    def __init__(self, chassis: Chassis) -> None:
        if chassis.profile.printer is None:
            raise ValueError("the profile has no [printer] table")
        self.chassis = chassis
        self.profile = chassis.profile.printer
        self.lock = threading.RLock()
        self._engine = Engine(chassis, self.profile, self.lock, self._publish)
        self._jobs: dict[int, PrintJob] = {}
        self._latest: PrintJob | None = None
        # What each job that has not started holds of the spool, by its id.
        self._waiting_bytes: dict[int, int] = {}
        self._spool_peak = 0

    @property
    def queue(self) -> list[PrintJob]:
        """The unfinished jobs, in the order of service."""
        unfinished = [entry for entry in list(self._jobs.values()) if not entry.job.ended]
        return sorted(unfinished, key=lambda entry: (not entry.started, entry.held))

    @property
    def current(self) -> PrintJob | None:
        entry = self._latest
        return entry if entry and not entry.job.ended else None

    @property
    def trays(self) -> tuple[Tray, ...]:
        return self._engine.body.trays

    def find(self, job_id: int) -> PrintJob | None:
        """Only while it is unfinished."""
        entry = self._jobs.get(job_id)
        return entry if entry and not entry.job.ended else None

    def submit(self, job: Job[PrintReport], *, hold: bool = False) -> PrintJob:
        job.report.sheet_back = self.profile.sheet_back
        job.report.memory = MemoryUse(limit=int(self.profile.buffer))
        job.report.spool = MemoryUse(limit=int(self.profile.spool))
        with self.lock:
            entry = self._jobs[job.id] = PrintJob(job, self, self._engine, held=hold)
            entry.show_waiting()
        self._publish()
        return entry

    def pause(self) -> None:
        """The job in the engine stops before its next sheet. Others are still accepted."""
        self.update(PrinterChange(paused=True))

    def resume(self) -> None:
        self.update(PrinterChange(paused=False))

    def update(self, change: PrinterChange) -> None:
        """Raises `InklessError`, with nothing changed, for a name that the printer lacks."""
        with self.lock:
            self._engine.body.change(change)
            if change.paused is not None:
                self._engine.paused = change.paused
            self.advance()

    def reset(self) -> None:
        with self.lock:
            # Paused, so that no waiting job starts as the one before it goes.
            self._engine.paused = True
            for entry in self.queue:
                entry.cancel("job-canceled-at-device")
            self._engine = Engine(self.chassis, self.profile, self.lock, self._publish)
            self._spool_peak = 0
        self._publish()

    def status(self) -> PrinterStatus:
        engine = self._engine
        body = engine.body
        state, reasons, message = self._condition()
        return PrinterStatus(
            state=state,
            reasons=reasons,
            message=message,
            paused=engine.paused,
            cover_open=body.cover_open,
            jammed=body.jammed,
            trays=body.trays,
            supplies=body.supplies,
            queue=tuple(entry.job.id for entry in self.queue),
            impressions=engine.impressions,
            sheets=engine.sheets,
            buffer=engine.buffer.use(),
            spool=MemoryUse(limit=int(self.profile.spool), peak=self._spool_peak),
        )

    def advance(self) -> None:
        """For jobs, after any change: give the engine to the first that can use it."""
        with self.lock:
            for entry in [entry for entry in self._jobs.values() if entry.job.ended]:
                self._spool_peak = max(self._spool_peak, entry.spooled_bytes)
                del self._jobs[entry.job.id]
                self._waiting_bytes.pop(entry.job.id, None)
            self._latest = self.current
            if not self._engine.paused and self._latest is None:
                first = next((entry for entry in self._jobs.values() if entry.can_start), None)
                if first:
                    first.job.move(JobState.PROCESSING, "job-printing")
                    first.started = True
                    self._waiting_bytes.pop(first.job.id, None)
                    self._latest = first
        self._publish()

    def has_room(self, upload: Upload) -> bool:
        """For uploads. Waiting jobs share one spool, and the job in the engine has its own."""
        entry = self._jobs.get(upload.source.job.id)
        if entry is None or entry.started:
            return self.chassis.speed is Speed.INSTANT or not upload.is_ahead
        # Its own excess is not pushed back, but refused.
        total = self._shared_spool_bytes()
        return total < self.profile.spool or total == self._waiting_bytes.get(entry.job.id)

    def spooled(self, entry: PrintJob) -> None:
        """For jobs, after a document has grown."""
        with self.lock:
            if not (entry.started or entry.job.ended):
                self._waiting_bytes[entry.job.id] = entry.spooled_bytes

    def _publish(self) -> None:
        state, reasons, _ = self._condition()
        self.chassis.events.publish("printer", state=state, reasons=reasons)

    def _condition(self) -> tuple[PrinterState, tuple[str, ...], str]:
        engine = self._engine
        stops = [engine.body.stoppage(), engine.obstacle, PAUSED if engine.paused else None]
        state = PrinterState.PROCESSING if self.current else PrinterState.IDLE
        spool_full = self._shared_spool_bytes() >= self.profile.spool
        if not (any(stops) or spool_full or engine.warming_up or engine.body.warnings()):
            return state, ("none",), ""
        obstacles = list(dict.fromkeys(filter(None, stops)))
        errors = [reason for obstacle in obstacles for reason in obstacle.reasons]
        warnings = [r for r in engine.body.warnings() if r.removesuffix("-warning") not in errors]
        if spool_full:
            warnings.append("spool-area-full-report")
        messages = [obstacle.message for obstacle in obstacles]
        if engine.warming_up:
            fused = any(supply.type == "toner" for supply in self.profile.supplies)
            warnings.append("fuser-under-temp-report" if fused else "other-report")
            messages.append(WARMING_UP)
        return (
            PrinterState.STOPPED if obstacles else state,
            tuple(dict.fromkeys(errors + warnings)) or ("none",),
            "; ".join(messages),
        )

    def _shared_spool_bytes(self) -> int:
        return sum(tuple(self._waiting_bytes.values()))
