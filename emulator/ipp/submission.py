"""The operations that make a job and give it documents (RFC 8011 §4.2.1 to §4.2.4, §4.3.1)."""

from collections.abc import AsyncIterator

from emulator.ipp import rules
from emulator.ipp.access import find_job, not_possible, require_owner
from emulator.ipp.codes import Status
from emulator.ipp.compression import decompress
from emulator.ipp.description import document_formats
from emulator.ipp.envelope import ignore_unknown
from emulator.ipp.exchange import Exchange, Rejection
from emulator.ipp.job_attributes import BRIEF, JobAttributes, JobSummary
from emulator.ipp.message import GroupTag
from emulator.ipp.subscription import require_methods
from emulator.ipp.subscriptions import Subscriptions
from emulator.ipp.template import JobTemplate
from emulator.ipp.values import clean
from emulator.printing import MAX_UNFINISHED_JOBS, spool, start_job
from emulator.station import Station
from firmware_sim.chassis import Speed
from firmware_sim.faults import SlowWarmUp
from firmware_sim.job import Job, JobState
from firmware_sim.printer import JobClosed, Printer, PrintJob
from firmware_sim.printer.documents import OCTET_STREAM, PDF, essence
from firmware_sim.printer.print_job import MAX_DOCUMENTS
from firmware_sim.printer.report import PrintReport
from firmware_sim.printer.ticket import Ticket

_SETTLE_S = 2

# By the job-state-reasons keyword of a job that failed before we had answered.
_FAILURES = {
    "compression-error": Status.COMPRESSION_ERROR,
    "document-format-error": Status.DOCUMENT_FORMAT_ERROR,
    "document-password-error": Status.DOCUMENT_PASSWORD_ERROR,
    "document-unprintable-error": Status.DOCUMENT_UNPRINTABLE_ERROR,
    "job-spool-full": Status.REQUEST_ENTITY_TOO_LARGE,
    "submission-interrupted": Status.BAD_REQUEST,
    "unsupported-document-format": Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
}


class Submission:
    def __init__(
        self,
        station: Station,
        printer: Printer,
        template: JobTemplate,
        attributes: JobAttributes,
        subscriptions: Subscriptions,
    ) -> None:
        self._station = station
        self._printer = printer
        self._ipp = station.profile.ipp
        self._template = template
        self._attributes = attributes
        self._subscriptions = subscriptions

    async def validate_job(self, exchange: Exchange) -> None:
        self._validate(exchange)
        self._subscriptions.subscribe_new_job(exchange)

    async def print_job(self, exchange: Exchange) -> None:
        ticket, hold = self._validate(exchange)
        await _require_document(exchange)
        entry = self._create(exchange, ticket, hold=hold)
        exchange.on_new_job(entry.job.id)
        await self._receive(exchange, entry, last=True)

    async def create_job(self, exchange: Exchange) -> None:
        ticket, hold = self._validate(exchange)
        entry = self._create(exchange, ticket, hold=hold)
        self._station.spawn(self._expire(entry), f"time-out of job {entry.job.id}")
        self._tell(exchange, entry.job)

    async def send_document(self, exchange: Exchange) -> None:
        last = exchange.require("last-document")
        entry = self._open_job(exchange)
        self._check_document(exchange)
        if last and not await exchange.body.has_more():
            self._close(exchange, entry)
            return
        await _require_document(exchange)
        count = len(entry.job.report.documents)
        if count and not self._ipp.multiple_documents:
            problem = "this is the job's second document; multiple-document-jobs-supported is false"
            raise Rejection(Status.MULTIPLE_DOCUMENT_JOBS_NOT_SUPPORTED, rules.TOO_MANY(problem))
        if count >= MAX_DOCUMENTS:
            problem = f"a job has at most {MAX_DOCUMENTS} documents"
            raise Rejection(Status.TOO_MANY_DOCUMENTS, rules.TOO_MANY(problem))
        await self._receive(exchange, entry, last=last)

    async def close_job(self, exchange: Exchange) -> None:
        self._close(exchange, self._open_job(exchange))

    def check_format(self, exchange: Exchange) -> None:
        asked = exchange.get("document-format", OCTET_STREAM)
        if asked == OCTET_STREAM:
            return
        offered = document_formats(self._printer.profile)
        if essence(asked) not in map(essence, offered):
            finding = rules.UNSUPPORTED_FORMAT(
                f"document-format is {asked[:255]}; the printer takes {', '.join(offered)}"
            )
            status = Status.DOCUMENT_FORMAT_NOT_SUPPORTED
            raise exchange.refuse_value("document-format", status, finding)

    def _validate(self, exchange: Exchange) -> tuple[Ticket, bool]:
        self._check_document(exchange)
        require_methods(exchange)
        return self._template.read(exchange)

    def _check_document(self, exchange: Exchange) -> None:
        self.check_format(exchange)
        offered = ("none", *self._ipp.compression)
        if (method := exchange.get("compression", "none")) not in offered:
            finding = rules.UNSUPPORTED_COMPRESSION(
                f"compression is {method[:255]}; the printer takes {', '.join(offered)}"
            )
            raise exchange.refuse_value("compression", Status.COMPRESSION_NOT_SUPPORTED, finding)
        if "document-password" in exchange.values:
            if PDF not in self._printer.profile.formats:
                ignore_unknown(exchange, "document-password")
            if exchange.origin.can_tls and not exchange.origin.secure:
                exchange.note(rules.PASSWORD_IN_CLEAR("document-password came over plain HTTP"))

    def _create(self, exchange: Exchange, ticket: Ticket, *, hold: bool) -> PrintJob:
        if len(self._printer.queue) >= MAX_UNFINISHED_JOBS:
            finding = rules.TOO_MANY(f"the queue holds at most {MAX_UNFINISHED_JOBS} jobs")
            raise Rejection(Status.TOO_MANY_JOBS, finding)
        name = exchange.get("job-name") or exchange.get("document-name") or "Untitled"
        report = PrintReport(
            ticket=ticket,
            name=clean(name, 255),
            user=exchange.user,
            protocol="ipp",
            client=exchange.client,
        )
        try:
            exchange.job = self._station.jobs.create(report)
        except OSError as error:
            problem = f"the job cannot be stored: {error.strerror}"
            raise Rejection(Status.TEMPORARY_ERROR, problem) from None
        self._subscriptions.subscribe_new_job(exchange)
        # Before the job can start, so that `--strict` sees them.
        exchange.file_findings()
        return start_job(self._station, exchange.job, hold=hold)

    def _open_job(self, exchange: Exchange) -> PrintJob:
        job = find_job(self._station.jobs, exchange)
        require_owner(exchange, job.report.user, f"job {job.id}")
        entry = self._printer.find(job.id)
        if entry is None or entry.closed:
            raise not_possible(
                exchange, f"job {job.id} is {'closed' if entry else job.report.state}"
            )
        return entry

    def _close(self, exchange: Exchange, entry: PrintJob) -> None:
        exchange.file_findings()
        entry.close()
        self._tell(exchange, entry.job)

    async def _receive(self, exchange: Exchange, entry: PrintJob, *, last: bool) -> None:
        job = entry.job
        exchange.file_findings()
        password = exchange.get("document-password")
        try:
            upload = entry.open_document(
                essence(exchange.get("document-format", OCTET_STREAM)),
                clean(exchange.get("document-name", ""), 255),
                None if password is None else _password_text(password),
            )
        except JobClosed as closed:
            raise not_possible(exchange, str(closed)) from None
        if last:
            entry.close()
        chunks: AsyncIterator[bytes] = exchange.body
        if (method := exchange.get("compression", "none")) != "none":
            chunks = decompress(method, chunks, job.note)
        try:
            await spool(self._station, upload, chunks)
        finally:
            # If we were cancelled, the job must not wait for ever.
            if not upload.source.complete:
                upload.fail(rules.INTERRUPTED("the request was cut short"))
        if upload.failure:
            entry.close()
        canceled = job.report.state is JobState.CANCELED
        if entry.closed:
            await self._settle(job)
        self._tell(exchange, job)
        # The document's findings are the job's already, so only their words go into the reply.
        if canceled:
            raise Rejection(Status.JOB_CANCELED, "the job was canceled while its document arrived")
        if failure := upload.failure:
            status = _FAILURES.get(failure.reason, Status.DEVICE_ERROR)
            raise Rejection(status, failure.finding.message)

    async def _settle(self, job: Job[PrintReport]) -> None:
        """At instant speed, `processing` would be untrue by the time that the client read it.

        Conformance tests that believe it look for the job among the unfinished ones, and fail.
        """
        report = job.report
        if self._station.chassis.speed is Speed.INSTANT:
            warm_up = SlowWarmUp.keyword()
            await self._station.until(
                lambda: report.state is not JobState.PROCESSING or warm_up in report.faults,
                _SETTLE_S,
            )

    def _tell(self, exchange: Exchange, job: Job[PrintReport]) -> None:
        attributes = self._attributes.select(JobSummary.of(job.report), exchange.origin, BRIEF)
        exchange.add_group(GroupTag.JOB, attributes)

    async def _expire(self, entry: PrintJob) -> None:
        """The time-out runs between documents, not while one arrives (§5.4.31)."""
        job, seconds = entry.job, self._ipp.multiple_operation_time_out
        count = 0

        def stirred() -> bool:
            return entry.closed or job.ended or len(job.report.documents) > count

        while await self._station.until(stirred, seconds):
            await self._station.until(lambda: job.ended or not entry.uploading)
            if entry.closed or job.ended:
                return
            count = len(job.report.documents)
        since = f"document {count}" if count else "Create-Job"
        finding = rules.JOB_NEVER_CLOSED(f"the job was still open {seconds} s after {since}")
        if count and self._ipp.multiple_operation_time_out_action == "process-job":
            job.note(finding)
            entry.close()
        else:
            entry.abort(finding, "submission-interrupted")


async def _require_document(exchange: Exchange) -> None:
    if not await exchange.body.has_more():
        finding = rules.NO_DOCUMENT(f"{exchange.operation_name} ends with its attributes")
        raise Rejection(Status.BAD_REQUEST, finding)


def _password_text(octets: bytes) -> str:
    """A client may send the very octets that an older PDF was encrypted with."""
    try:
        return octets.decode()
    except UnicodeDecodeError:
        return octets.decode("latin-1")
