"""A job's life and its report, as far as printing and scanning share them."""

import threading
from collections.abc import Callable
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from firmware_sim.clock import Clock
from firmware_sim.events import Events
from firmware_sim.findings import Finding, Severity, has_room
from firmware_sim.memory import MemoryUse

REPORT_FORMAT = 1


class JobState(StrEnum):
    """The keywords of RFC 8011 §5.3.7, which reports use for scans too."""

    PENDING = "pending"
    PENDING_HELD = "pending-held"
    PROCESSING = "processing"
    PROCESSING_STOPPED = "processing-stopped"
    CANCELED = "canceled"
    ABORTED = "aborted"
    COMPLETED = "completed"

    @property
    def ended(self) -> bool:
        return self in _ENDED


_ENDED = JobState.CANCELED, JobState.ABORTED, JobState.COMPLETED


class Document(msgspec.Struct, kw_only=True):
    """Bytes received or sent. `file` is a name of our own making in the job's folder."""

    file: str
    media_type: str
    size_bytes: int = 0
    name: str = ""


class Report(msgspec.Struct, kw_only=True, tag_field="kind"):
    """What is stored and served as JSON. A new field needs a default, so that old reports open."""

    format: int = REPORT_FORMAT
    id: int = 0
    state: JobState = JobState.PENDING
    state_reasons: list[str] = []
    state_message: str = ""
    name: str = ""
    user: str = ""
    protocol: str = ""
    client: str = ""
    created_at: datetime | None = None
    started_at: datetime | None = None
    ended_at: datetime | None = None
    documents: list[Document] = []
    memory: MemoryUse = msgspec.field(default_factory=lambda: MemoryUse(limit=0))
    findings: list[Finding] = []
    findings_omitted: int = 0
    faults: list[str] = []

    def check_references(self) -> None:
        """Raises ValueError or `Refusal` if a report that was read back contradicts itself."""


R_co = TypeVar("R_co", bound=Report, covariant=True)


class Job(Generic[R_co]):
    """A report, the folder of its documents, and the changes that others may wait for.

    Engines write their own fields of `report` and then call `changed`. Any thread may call.
    `debris` are the files that filled the disk; the store deletes them to let the next job in.
    """

    def __init__(
        self,
        report: R_co,
        folder: Path,
        clock: Clock,
        events: Events,
        save: Callable[[Report], None] = lambda report: None,
    ) -> None:
        self.report = report
        self.folder = folder
        self.debris: list[Path] = []
        self._clock = clock
        self._events = events
        self._save = save
        self._lock = threading.RLock()

    @property
    def id(self) -> int:
        return self.report.id

    @property
    def ended(self) -> bool:
        return self.report.state in _ENDED

    @property
    def has_errors(self) -> bool:
        return any(finding.severity is Severity.ERROR for finding in self.report.findings)

    def move(self, state: JobState, *reasons: str, message: str = "") -> bool:
        """Change the state. False if the job had ended already: the first ending stands."""
        with self._lock:
            if self.ended:
                return False
            fields: dict[str, object] = {"state_reasons": list(reasons), "state_message": message}
            if state is JobState.PROCESSING and self.report.started_at is None:
                fields["started_at"] = self._clock.now()
            if state.ended:
                fields["ended_at"] = self._clock.now()
                # Stored before anyone can see it, so a job reported finished survives a crash.
                self._save(msgspec.structs.replace(self.report, state=state, **fields))
            for name, value in fields.items():
                setattr(self.report, name, value)
            self.report.state = state
        self.announce(moved=True, state=state)
        return True

    def note(self, finding: Finding) -> None:
        """Add a finding, also after the end. An exact repeat is dropped."""
        with self._lock:
            if finding in self.report.findings:
                return
            if not has_room(self.report.findings, finding):
                self.report.findings_omitted += 1
                return
            self.report.findings.append(finding)
            if self.ended:
                self._save(self.report)
        self._events.publish("finding", job=self.id, finding=finding)

    def suffer(self, fault: str) -> None:
        """Name a fault that has touched the job."""
        if fault not in self.report.faults:
            self.report.faults.append(fault)
            self.changed()

    def changed(self) -> None:
        """Tell of progress, such as a new sheet. After the end it also stores the report again."""
        self.store()
        self.announce(moved=False)

    def store(self) -> None:
        with self._lock:
            if self.ended:
                self._save(self.report)

    def announce(self, *, moved: bool, state: JobState | None = None) -> None:
        """`moved` tells a new state from progress within one."""
        self._events.publish(
            "job",
            job=self.id,
            kind=self.report.__struct_config__.tag,
            state=state or self.report.state,
            message=self.report.state_message,
            sheets=len(getattr(self.report, "sheets", ())),
            moved=moved,
        )
