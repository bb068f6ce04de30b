"""One job inside the printer, from its submission to its end."""

import math
from contextlib import AbstractContextManager, closing
from typing import Protocol

from msgspec.structs import replace

from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError
from firmware_sim.faults import IgnoresCopies
from firmware_sim.findings import Finding, Severity
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.header import PWG_RASTER, When
from firmware_sim.job import Document, Job, JobState
from firmware_sim.printer import documents, rules
from firmware_sim.printer.engine import Engine, Stack
from firmware_sim.printer.imposition import Imposer, Plan
from firmware_sim.printer.marks import check_marks
from firmware_sim.printer.report import Page, PrintReport
from firmware_sim.printer.source import Failure, Source
from firmware_sim.printer.upload import Upload, storage_failure
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.steps import PIXEL_WORK, Steps, Wait

MAX_DOCUMENTS = 1000

_EXTENSIONS = {
    PWG_RASTER: "pwg",
    APPLE_RASTER: "urf",
    documents.JPEG: "jpg",
    documents.PDF: "pdf",
}


class JobClosed(InklessError):
    """The job can take no document now."""


class Queue(Protocol):
    """What a job needs of its printer."""

    chassis: Chassis
    profile: PrinterProfile

    @property
    def lock(self) -> AbstractContextManager[object]: ...
    def advance(self) -> None: ...
    def has_room(self, upload: Upload) -> bool: ...
    def spooled(self, entry: "PrintJob") -> None: ...


class PrintJob:
    """Made by `Printer.submit`. Someone must drive `run`; any thread may call the rest."""

    def __init__(self, job: Job[PrintReport], queue: Queue, engine: Engine, *, held: bool) -> None:
        self.job = job
        self.closed = False
        self.held = held
        self.started = False
        self.printed = False
        self._kept = False
        self._queue = queue
        self._engine = engine
        self._uploads: list[Upload] = []

    @property
    def uploading(self) -> bool:
        return bool(self._uploads) and not self._uploads[-1].source.complete

    @property
    def can_start(self) -> bool:
        """A job that has sent nothing yet does not keep the others waiting."""
        return not self.held and (self.closed or bool(self._uploads))

    @property
    def spooled_bytes(self) -> int:
        return sum(document.size_bytes for document in self.job.report.documents)

    def open_document(self, media_type: str, name: str = "", password: str | None = None) -> Upload:
        queue, job = self._queue, self.job
        with queue.lock:
            if self.closed or job.ended:
                raise JobClosed(f"job {job.id} is {job.report.state if job.ended else 'closed'}")
            if self.uploading:
                raise JobClosed(f"job {job.id} is still receiving another document")
            if len(self._uploads) >= MAX_DOCUMENTS:
                problem = f"a job has at most {MAX_DOCUMENTS} documents"
                job.note(rules.TOO_LARGE(problem))
                raise JobClosed(problem)
            number = len(self._uploads) + 1
            file = f"document-{number}.{_EXTENSIONS.get(media_type, 'bin')}"
            document = Document(file=file, media_type=media_type, name=name)
            source = Source(
                job=job,
                profile=queue.profile,
                number=number,
                path=job.folder / file,
                trays=lambda: self._engine.body.trays,
                password=password,
            )
            events, grown = queue.chassis.events, lambda: queue.spooled(self)
            upload = Upload(source, document, events, queue.has_room, grown, self.abort)
            job.report.documents.append(document)
            self._uploads.append(upload)
            queue.advance()
        return upload

    def close(self) -> None:
        """No further document will come. One that is arriving may still finish."""
        with self._queue.lock:
            self.closed = True
            self.show_waiting()
            self._queue.advance()

    def keep(self) -> None:
        """Once it is `printed`, let the job stay in processing until `let_go`."""
        self._kept = True

    def let_go(self) -> None:
        self._kept = False
        self.job.changed()

    def hold(self) -> bool:
        return self._set_held(held=True)

    def release(self) -> bool:
        return self.held and self._set_held(held=False)

    def cancel(self, reason: str = "job-canceled-by-user") -> bool:
        return self._end(JobState.CANCELED, reason)

    def abort(self, finding: Finding, reason: str = "aborted-by-system") -> bool:
        """End the job at once. The sheets that are out stay."""
        if self.job.ended:
            return False
        self.job.note(finding)
        reasons = dict.fromkeys((reason, "aborted-by-system"))
        return self._end(JobState.ABORTED, *reasons, message=finding.message)

    def show_waiting(self) -> None:
        if not self.started:
            reasons = ["job-hold-until-specified"] * self.held + ["job-incoming"] * (
                not self.closed
            )
            state = JobState.PENDING_HELD if self.held else JobState.PENDING
            self.job.move(state, *reasons or ["job-queued"])

    def run(self) -> Steps[None]:
        """Wait for the job's turn, print it and end it. Steps are short until `PIXEL_WORK`."""
        job = self.job
        try:
            with closing(self._print()) as steps:
                for wait in steps:
                    yield wait if wait is None or wait is PIXEL_WORK else self._or_ended(wait)
                    if job.ended:
                        # The step that was under way may have changed the stored report.
                        job.store()
                        break
        except Failure as failure:
            self.abort(failure.finding, failure.reason)
        except OSError as error:
            job.debris += job.folder.glob("render-*")
            self.abort(storage_failure(error).finding)
        finally:
            self._end(JobState.ABORTED, "aborted-by-system", message="the printer was stopped")

    def _or_ended(self, wait: Wait) -> Wait:
        until = wait.until or (lambda: False)
        return Wait(wait.reason, lambda: self.job.ended or until(), wait.seconds)

    def _print(self) -> Steps[None]:
        job, chassis = self.job, self._queue.chassis
        while not self.started:
            yield Wait("another job is printing", lambda: self.started)
        ticket = job.report.ticket
        if (ticket.copies or 1) > 1 and chassis.faults.take(IgnoresCopies, job=job):
            ticket = replace(ticket, copies=1)
        imposer = Imposer(chassis, ticket, self._uploads, lambda: self.closed, self._vet)
        stack = Stack(job.report.sheets)
        with closing(imposer.plans()) as plans:
            for item in plans:
                if isinstance(item, Plan):
                    yield from self._engine.feed(job, item, stack)
                else:
                    yield item
        stack.finish(When.AFTER_SET, When.AFTER_DOCUMENT, When.AFTER_JOB)
        if not self._uploads:
            job.note(rules.NOTHING_PRINTED("the job was closed with no document"))
        elif not self.spooled_bytes:
            raise Failure(rules.EMPTY_DOCUMENT("the document has no data"))
        elif imposer.page_count and not job.report.sheets:
            problem = f"page-ranges selects none of the {imposer.page_count} pages"
            job.note(rules.NOTHING_PRINTED(problem))
        yield from check_marks(job, self._queue.profile)
        self._vet(None)
        self.printed = True
        if self._kept:
            job.changed()
            yield Wait("its documents are being handed on", lambda: not self._kept)
        outcome = "with-errors" if job.has_errors else "successfully"
        self._end(JobState.COMPLETED, f"job-completed-{outcome}")

    def _vet(self, page: Page | None) -> None:
        """Under `--strict`, stop at the first page with an error, however far the upload is."""
        if not self._queue.chassis.strict:
            return
        for finding in self.job.report.findings:
            # With no page, one on a stream is about its end, and any other comes before page 1.
            at = finding.page or (math.inf if finding.code.startswith("raster.") else 0)
            later = page and (finding.document or 1, at) > (page.document, page.document_page)
            if finding.severity is Severity.ERROR and not later:
                self.abort(finding, "document-unprintable-error")
                return

    def _set_held(self, *, held: bool) -> bool:
        with self._queue.lock:
            if self.started or self.job.ended:
                return False
            self.held = held
            self.show_waiting()
            self._queue.advance()
        return True

    def _end(self, state: JobState, *reasons: str, message: str = "") -> bool:
        with self._queue.lock:
            moved = self.job.move(state, *reasons, message=message)
            self._queue.advance()
        return moved
