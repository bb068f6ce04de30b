"""What is kept of exchanges, and for how long."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field

from firmware_sim.events import Event, Events
from firmware_sim.findings import Finding

MAX_EXCHANGES = 1000
MAX_JOURNAL_BYTES = 16 * 2**20
MAX_BODY_BYTES = 128 * 2**10
MAX_FINDINGS = 50


@dataclass(slots=True)
class Body:
    """The start of a body, and the size of all that passed."""

    start: bytes = b""
    size_bytes: int = 0


@dataclass(slots=True, kw_only=True)
class Record:
    """Times are in seconds: `started_at` since the epoch, and the others since then."""

    id: int = 0
    started_at: float = field(default_factory=time.time)
    answered_s: float | None = None
    ended_s: float | None = None
    complete: bool = False
    frontend: str
    protocol: str = "raw"
    client: str
    method: str
    url: str
    version: str = ""
    request_headers: Mapping[str, str] = field(default_factory=dict)
    request: Body = field(default_factory=Body)
    status_line: str = ""
    response_headers: Mapping[str, str] = field(default_factory=dict)
    response: Body = field(default_factory=Body)
    operation: str = ""
    job: int | None = None
    findings: list[Finding] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def elapsed_s(self) -> float:
        return max(time.time() - self.started_at, 0)


# Threads and tasks inherit it, so a finding reaches the exchange that brought its cause.
current: ContextVar[Record | None] = ContextVar("exchange", default=None)


class Journal:
    """The latest exchanges of one device, in memory only. Call it on the loop."""

    def __init__(self, events: Events) -> None:
        self.total = 0
        self.dropped = 0
        self._records: deque[Record] = deque()
        self._bytes = 0
        self._events = events
        events.subscribe(self._on_event)

    def __iter__(self) -> Iterator[Record]:
        """Oldest first."""
        return iter(tuple(self._records))

    def begin(self, record: Record) -> None:
        self.total += 1
        record.id = self.total
        self._records.append(record)
        self._trim()

    def keep(self, record: Record, body: Body, chunk: bytes | bytearray | memoryview) -> None:
        """Add to a body, as far as there is room."""
        room = MAX_BODY_BYTES - len(body.start)
        if room > 0 and self._records and record.id >= self._records[0].id:
            kept = bytes(chunk[:room])
            body.start += kept
            self._bytes += len(kept)
            self._trim()

    def end(self, record: Record) -> None:
        record.ended_s = record.elapsed_s()
        self._events.publish("exchange", exchange=record.id, job=record.job)

    def clear(self) -> None:
        self._records.clear()
        self._bytes = self.dropped = 0

    def _trim(self) -> None:
        while len(self._records) > MAX_EXCHANGES or self._bytes > MAX_JOURNAL_BYTES:
            oldest = self._records.popleft()
            self._bytes -= len(oldest.request.start) + len(oldest.response.start)
            self.dropped += 1

    def _on_event(self, event: Event) -> None:
        if event.kind not in ("finding", "fault") or (record := current.get()) is None:
            return
        if isinstance(finding := event.data.get("finding"), Finding):
            if len(record.findings) < MAX_FINDINGS:
                record.findings.append(finding)
        elif event.data["fault"] not in record.faults:
            record.faults.append(str(event.data["fault"]))
