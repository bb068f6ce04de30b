"""A job's attributes (RFC 8011 §5.3), for the reply to its creation and for queries."""

import uuid
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple, Self

from emulator.ipp.exchange import Origin
from emulator.ipp.message import Attribute, Tag
from emulator.ipp.monitor import Monitor
from emulator.ipp.template import JobTemplate
from emulator.ipp.values import enums, integers, keywords, moment, named, text, uris
from firmware_sim.findings import Severity
from firmware_sim.job import JobState
from firmware_sim.printer import Printer
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.status import PrinterState
from firmware_sim.printer.ticket import Ticket

IDENTITY = frozenset({"job-id", "job-uri"})
BRIEF = IDENTITY | {"job-state", "job-state-reasons", "job-state-message"}
_MAX_MESSAGES = 20


class JobSummary(NamedTuple):
    """As much of a report as IPP tells. Small enough to keep for every job in the history."""

    id: int
    state: JobState
    reasons: tuple[str, ...]
    message: str
    name: str
    user: str
    times: tuple[datetime | None, ...]
    ticket: Ticket
    documents: int
    size_bytes: int
    pages: int
    impressions: int
    sheets: int
    findings: tuple[str, ...]

    @classmethod
    def of(cls, report: PrintReport) -> Self:
        serious = [item for item in report.findings if item.severity is not Severity.NOTE]
        return cls(
            id=report.id,
            state=report.state,
            reasons=tuple(report.state_reasons),
            message=report.state_message,
            name=report.name,
            user=report.user,
            times=(report.created_at, report.started_at, report.ended_at),
            ticket=report.ticket,
            documents=len(report.documents),
            size_bytes=sum(document.size_bytes for document in report.documents),
            pages=len(report.pages),
            impressions=report.impressions,
            sheets=len(report.sheets),
            findings=tuple(f"{item.code}: {item.message}" for item in serious[:_MAX_MESSAGES]),
        )


class JobAttributes:
    def __init__(self, printer: Printer, template: JobTemplate, monitor: Monitor) -> None:
        self._printer = printer
        self._template = template
        self._monitor = monitor

    def select(self, job: JobSummary, origin: Origin, requested: frozenset[str]) -> list[Attribute]:
        def chosen(group: str, attributes: Iterator[Attribute]) -> list[Attribute]:
            whole = "all" in requested or group in requested
            return [item for item in attributes if whole or item.name in requested]

        found = chosen("job-description", self._identity(job, origin))
        if not requested <= IDENTITY:
            found += chosen("job-description", self._state(job))
        if not requested <= BRIEF:
            found += chosen("job-description", self._details(job, origin))
            found += chosen("job-template", self._ticket(job))
        return found

    def _identity(self, job: JobSummary, origin: Origin) -> Iterator[Attribute]:
        yield integers("job-id", job.id)
        yield uris("job-uri", f"{origin.printer_uri}/{job.id}")

    def _state(self, job: JobSummary) -> Iterator[Attribute]:
        reasons = list(job.reasons)
        if job.state is JobState.PENDING and self._printer.status().state is PrinterState.STOPPED:
            reasons.append("printer-stopped")
        yield enums("job-state", job.state)
        yield keywords("job-state-reasons", *reasons or ["none"])
        yield text("job-state-message", job.message or job.state)

    def _details(self, job: JobSummary, origin: Origin) -> Iterator[Attribute]:
        yield Attribute.of("attributes-charset", Tag.CHARSET, "utf-8")
        yield Attribute.of("attributes-natural-language", Tag.NATURAL_LANGUAGE, "en")
        yield uris("job-uuid", uuid.uuid5(self._printer.chassis.uuid, f"job {job.id}").urn)
        yield uris("job-printer-uri", origin.printer_uri)
        yield named("job-name", job.name or "Untitled")
        yield named("job-originating-user-name", job.user or "anonymous")
        yield integers("job-printer-up-time", self._monitor.up_time)
        for event, when in zip(("creation", "processing", "completed"), job.times, strict=True):
            yield integers(f"time-at-{event}", *[self._monitor.up_time_at(when)] if when else [])
            yield moment(f"date-time-at-{event}", when)
        yield integers("number-of-documents", job.documents)
        yield integers("job-k-octets", -(-job.size_bytes // 1024))
        # The first leaves copies out, and the second counts them (§5.3.17.2, §5.3.18.2).
        yield integers("job-impressions", job.pages)
        yield integers("job-impressions-completed", job.impressions)
        yield integers("job-media-sheets-completed", job.sheets)
        if job.findings:
            yield text("job-detailed-status-messages", *job.findings)

    def _ticket(self, job: JobSummary) -> Iterator[Attribute]:
        yield from self._template.report(job.ticket)
        if job.state is JobState.PENDING_HELD:
            yield keywords("job-hold-until", "indefinite")
