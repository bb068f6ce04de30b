"""The job store: a folder per job, with its documents and its report as plain files."""

import os
import shutil
from collections import OrderedDict
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar, cast
from weakref import WeakValueDictionary

import msgspec

from emulator import rules
from emulator.state import write_atomically
from firmware_sim.chassis import Chassis
from firmware_sim.job import REPORT_FORMAT, Job, JobState, Report
from firmware_sim.printer.report import PrintReport
from firmware_sim.scanner.report import ScanReport

R = TypeVar("R", bound=Report)

KEEP_JOBS = 1000
KEEP_BYTES = 4 * 2**30
_CACHED_JOBS = 32
_REPORT = "report.json"
_decoder = msgspec.json.Decoder(PrintReport | ScanReport)


class JobStore:
    """Print and scan jobs share one series of ids, which never repeats. Call it on the loop.

    Only unfinished and recently used jobs are in memory. When there are more than `keep_jobs`, or
    their documents are over `keep_bytes`, the oldest finished ones are deleted.
    """

    def __init__(
        self,
        folder: Path,
        chassis: Chassis,
        keep_jobs: int = KEEP_JOBS,
        keep_bytes: int = KEEP_BYTES,
    ) -> None:
        self._folder = folder
        self._chassis = chassis
        self._keep_jobs = keep_jobs
        self._keep_bytes = keep_bytes
        self._unfinished: dict[int, Job[Report]] = {}
        self._recent: OrderedDict[int, Job[Report]] = OrderedDict()
        # While anyone holds a job, everyone gets that same object.
        self._held: WeakValueDictionary[int, Job[Report]] = WeakValueDictionary()
        folder.mkdir(parents=True, exist_ok=True)
        ids = sorted(int(entry.name) for entry in folder.iterdir() if entry.name.isdecimal())
        self._sizes = {job_id: _folder_size(folder / str(job_id)) for job_id in ids}
        self._total_bytes = sum(self._sizes.values())
        # Retention spares the newest job, so only `clear` has to record the last id.
        marks = (mark.name.removeprefix("last-id-") for mark in folder.glob("last-id-*"))
        self._last_id = max([0, *ids, *(int(mark) for mark in marks if mark.isdecimal())])

    def __len__(self) -> int:
        return len(self._sizes)

    def __iter__(self) -> Iterator[Job[Report]]:
        """Oldest first."""
        return (job for job_id in self.ids() if (job := self.get(job_id)))

    def __reversed__(self) -> Iterator[Job[Report]]:
        return (job for job_id in reversed(self.ids()) if (job := self.get(job_id)))

    def ids(self) -> list[int]:
        return list(self._sizes)

    def unfinished(self) -> list[Job[Report]]:
        return [job for job in self._unfinished.values() if not job.ended]

    def create(self, report: R) -> Job[R]:
        """Give a new report its id and its folder. Raises OSError if the disk refuses."""
        self._last_id += 1
        report.id = self._last_id
        report.created_at = self._chassis.clock.now()
        folder = self._folder / str(report.id)
        folder.mkdir()
        job = self._open(report)
        self._sizes[job.id] = 0
        self._unfinished[job.id] = job
        self._save(report)
        self._prune()
        job.announce(moved=True)
        return job

    def get(self, job_id: int) -> Job[Report] | None:
        if job_id not in self._sizes:
            return None
        job = self._held.get(job_id) or self._open(self._load(job_id))
        self._remember(job)
        return job

    def find(self, job_id: int, kind: type[R]) -> Job[R] | None:
        """As `get`, for one kind of job."""
        job = self.get(job_id)
        return cast(Job[R], job) if job and isinstance(job.report, kind) else None

    def clear(self) -> None:
        """Delete every job. Ids go on from where they were."""
        if self._sizes:
            older = list(self._folder.glob("last-id-*"))
            mark = self._folder / f"last-id-{self._last_id}"
            mark.touch()
            for other in set(older) - {mark}:
                other.unlink()
        for job_id in self.ids():
            self._delete(job_id)

    def _open(self, report: R) -> Job[R]:
        folder = self._folder / str(report.id)
        job = Job(report, folder, self._chassis.clock, self._chassis.events, self._save)
        self._held[job.id] = job
        return job

    def _remember(self, job: Job[Report]) -> None:
        self._recent[job.id] = job
        self._recent.move_to_end(job.id)
        if len(self._recent) > _CACHED_JOBS:
            self._recent.popitem(last=False)

    def _load(self, job_id: int) -> Report:
        path = self._folder / str(job_id) / _REPORT
        report: Report
        try:
            report = _decoder.decode(path.read_bytes())
            if (report.format, report.id) != (REPORT_FORMAT, job_id):
                raise msgspec.ValidationError(f"it has format {report.format} and id {report.id}")
        except (OSError, ValueError, msgspec.DecodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            report = PrintReport() if self._chassis.profile.printer else ScanReport()
            finding = rules.REPORT_DAMAGED(f"{_REPORT} of job {job_id} cannot be read: {cause}")
        else:
            if report.state.ended:
                return report
            finding = rules.INTERRUPTED("the daemon stopped before this job had ended")
        report.id = job_id
        report.state = JobState.ABORTED
        report.state_reasons = ["aborted-by-system"]
        report.state_message = finding.message
        report.ended_at = report.started_at or report.created_at
        report.findings.append(finding)
        return report

    def _save(self, report: Report) -> None:
        """Engines call this from their threads."""
        if report.id not in self._sizes:
            return
        try:
            write_atomically(self._folder / str(report.id) / _REPORT, msgspec.json.encode(report))
        except OSError as error:
            finding = rules.NOT_STORED(f"the report could not be written: {error.strerror}")
            if finding not in report.findings:
                report.findings.append(finding)
                self._chassis.events.publish("finding", job=report.id, finding=finding)

    def _prune(self) -> None:
        for job in [job for job in self._unfinished.values() if job.ended]:
            del self._unfinished[job.id]
            self._remember(job)
            self._sizes[job.id] = _folder_size(job.folder)
            self._total_bytes += self._sizes[job.id]
        while len(self._sizes) > self._keep_jobs or self._total_bytes > self._keep_bytes:
            oldest = next((i for i in self._sizes if i not in self._unfinished), None)
            if oldest is None:
                break
            self._delete(oldest)

    def _delete(self, job_id: int) -> None:
        self._total_bytes -= self._sizes.pop(job_id)
        self._unfinished.pop(job_id, None)
        self._recent.pop(job_id, None)
        shutil.rmtree(self._folder / str(job_id), ignore_errors=True)


def _folder_size(folder: Path) -> int:
    try:
        with os.scandir(folder) as entries:
            return sum(entry.stat().st_size for entry in entries)
    except OSError:
        return 0
