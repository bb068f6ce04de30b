"""The job store: a folder per job, with its documents and its report as plain files."""

import contextlib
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
from firmware_sim.findings import Refusal
from firmware_sim.job import REPORT_FORMAT, Job, JobState, Report
from firmware_sim.printer.report import PrintReport
from firmware_sim.scanner.report import ScanReport

R = TypeVar("R", bound=Report)

KEEP_JOBS = 1000
KEEP_BYTES = 4 * 2**30
_CACHED_JOBS = 32
_REPORT = "report.json"
_DELETED = "deleted-"
_LAST_ID = "last-id-"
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
        # Jobs whose report the disk refused. Dropped from memory, they would come back aborted.
        self._unsaved: dict[int, Job[Report]] = {}
        folder.mkdir(parents=True, exist_ok=True)
        for rest in folder.glob(f"{_DELETED}*"):
            shutil.rmtree(rest, ignore_errors=True)
        ids = sorted({int(entry.name) for entry in folder.iterdir() if entry.name.isdecimal()})
        self._sizes = {job_id: _folder_size(folder / str(job_id)) for job_id in ids}
        self._total_bytes = sum(self._sizes.values())
        marks = (mark.name.removeprefix(_LAST_ID) for mark in folder.glob(f"{_LAST_ID}*"))
        self._marked_id = max((int(mark) for mark in marks if mark.isdecimal()), default=0)
        self._last_id = max([self._marked_id, *ids])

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
        # First, so that on a full disk the new job gets the room of those that make way for it.
        self._prune()
        self._last_id += 1
        self._mark_last_id()
        report.id = self._last_id
        report.created_at = self._chassis.clock.now()
        (self._folder / str(report.id)).mkdir()
        job = self._open(report)
        self._sizes[job.id] = 0
        self._unfinished[job.id] = job
        self._save(report)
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
        with contextlib.suppress(OSError):
            self._mark_last_id()
        for job_id in self.ids():
            self._delete(job_id)

    def close(self) -> None:
        self._save_again()

    def _mark_last_id(self) -> None:
        """A file's name outlasts the newest job's folder, and renaming takes no room on disk."""
        if self._marked_id != self._last_id:
            mark = f"{self._folder}/{_LAST_ID}"
            try:
                os.replace(f"{mark}{self._marked_id}", f"{mark}{self._last_id}")  # noqa: PTH105
            except FileNotFoundError:
                self._folder.mkdir(parents=True, exist_ok=True)
                Path(f"{mark}{self._last_id}").touch()
            self._marked_id = self._last_id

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
            report.check_references()
        except (OSError, ValueError, RecursionError, Refusal, msgspec.DecodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            report = PrintReport() if self._chassis.profile.printer else ScanReport()
            finding = rules.REPORT_DAMAGED(f"{_REPORT} of job {job_id} cannot be read: {cause}")
            if isinstance(error, FileNotFoundError) and _is_newborn(path.parent):
                finding = rules.INTERRUPTED("the daemon stopped while it was making this job")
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
            if job := self._held.get(report.id):
                self._unsaved[job.id] = job
            finding = rules.NOT_STORED(f"the report could not be written: {error.strerror}")
            if finding not in report.findings:
                report.findings.append(finding)
                self._chassis.events.publish("finding", job=report.id, finding=finding)
        else:
            self._unsaved.pop(report.id, None)

    def _save_again(self) -> None:
        for job in [job for job in list(self._unsaved.values()) if job.ended]:
            job.store()
            if job.id in self._unsaved:
                break

    def _prune(self) -> None:
        """It leaves room for one more job."""
        for job in [job for job in self._unfinished.values() if job.ended]:
            del self._unfinished[job.id]
            self._remember(job)
            for path in job.debris:
                with contextlib.suppress(OSError):
                    path.unlink()
            self._sizes[job.id] = _folder_size(job.folder)
            self._total_bytes += self._sizes[job.id]
        while len(self._sizes) >= self._keep_jobs or self._total_bytes > self._keep_bytes:
            oldest = next((i for i in self._sizes if i not in self._unfinished), None)
            if oldest is None:
                break
            self._delete(oldest)
        if self._unsaved:
            self._save_again()

    def _delete(self, job_id: int) -> None:
        self._total_bytes -= self._sizes.pop(job_id)
        self._unfinished.pop(job_id, None)
        self._recent.pop(job_id, None)
        self._unsaved.pop(job_id, None)
        folder = self._folder / str(job_id)
        # A kill in mid-deletion must not leave a finished job with half its files.
        with contextlib.suppress(OSError):
            folder = folder.rename(self._folder / f"{_DELETED}{job_id}")
        shutil.rmtree(folder, ignore_errors=True)


def _is_newborn(folder: Path) -> bool:
    return folder.is_dir() and all(entry.suffix == ".partial" for entry in folder.glob("*"))


def _folder_size(folder: Path) -> int:
    try:
        with os.scandir(folder) as entries:
            return sum(entry.stat().st_size for entry in entries)
    except OSError:
        return 0
