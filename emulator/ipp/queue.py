"""The operations that list, hold and cancel jobs (RFC 8011 §4.2.6, §4.3; PWG 5100.11)."""

import asyncio

from emulator.ipp import rules, syntax
from emulator.ipp.access import find_job, not_possible, require_owner
from emulator.ipp.codes import Status
from emulator.ipp.description import WHICH_JOBS
from emulator.ipp.exchange import Exchange, Rejection
from emulator.ipp.job_attributes import IDENTITY, JobAttributes, JobSummary
from emulator.ipp.message import GroupTag
from emulator.ipp.quirks import Quirks
from emulator.ipp.values import integers, show
from emulator.store import JobStore
from firmware_sim.job import JobState
from firmware_sim.printer import Printer, PrintJob
from firmware_sim.printer.report import PrintReport


class Queue:
    def __init__(
        self, jobs: JobStore, printer: Printer, attributes: JobAttributes, quirks: Quirks
    ) -> None:
        self._jobs = jobs
        self._printer = printer
        self._attributes = attributes
        self._quirks = quirks
        # Finished jobs, whose reports would have to be read from disk. None stands for a scan.
        self._history: dict[int, JobSummary | None] = {}

    async def get_job_attributes(self, exchange: Exchange) -> None:
        job = JobSummary.of(find_job(self._jobs, exchange).report)
        attributes = self._attributes.select(job, exchange.origin, exchange.requested("all"))
        exchange.add_group(GroupTag.JOB, attributes)

    async def get_jobs(self, exchange: Exchange) -> None:
        ids = set(exchange.values.get("job-ids", ()))
        if ids and (others := exchange.values.keys() & {"limit", "my-jobs", "which-jobs"}):
            name = min(others)
            finding = rules.CONFLICTING_ATTRIBUTES(f"Get-Jobs has both job-ids and {name}")
            raise exchange.refuse_value(name, Status.CONFLICTING_ATTRIBUTES, finding)
        which = exchange.get("which-jobs", "all" if ids else "not-completed")
        if which not in WHICH_JOBS:
            finding = rules.UNSUPPORTED_VALUE(
                f"which-jobs is {which[:255]}; the printer offers {', '.join(WHICH_JOBS)}"
            )
            status = Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED
            raise exchange.refuse_value("which-jobs", status, finding)
        jobs = await self._list(WHICH_JOBS[which])
        if ids:
            jobs = [job for job in jobs if job.id in ids]
        if exchange.get("my-jobs"):
            jobs = [job for job in jobs if job.user == exchange.user]
        requested = exchange.requested(*IDENTITY)
        for job in jobs[exchange.get("first-index", 1) - 1 :][: exchange.get("limit")]:
            exchange.add_group(
                GroupTag.JOB, self._attributes.select(job, exchange.origin, requested)
            )
            await asyncio.sleep(0)

    async def cancel_job(self, exchange: Exchange) -> None:
        self._cancel(exchange, self._unfinished(exchange))

    async def cancel_current_job(self, exchange: Exchange) -> None:
        entry = self._printer.current
        if entry is None:
            raise not_possible(exchange, "no job is printing")
        if (job_id := exchange.get("job-id", entry.job.id)) != entry.job.id:
            raise not_possible(exchange, f"the current job is {entry.job.id}, not {job_id}")
        exchange.job = entry.job
        require_owner(exchange, entry.job.report.user, f"job {job_id}")
        self._cancel(exchange, entry)

    async def cancel_my_jobs(self, exchange: Exchange) -> None:
        """With job-ids it cancels all of them or none."""
        queue = self._printer.queue
        mine = {entry.job.id: entry for entry in queue if entry.job.report.user == exchange.user}
        ids = set(exchange.values.get("job-ids", mine))
        if wrong := sorted(ids - mine.keys()):
            exchange.ignore(listed := integers("job-ids", *wrong))
            problem = f"job-ids {show(listed)} are no unfinished jobs of {exchange.user!r}"
            if any(entry.job.id in wrong for entry in queue):
                raise Rejection(Status.NOT_AUTHORIZED, rules.NOT_OWNER(problem))
            raise not_possible(exchange, problem)
        # From the back, so that no waiting job starts as the one before it goes.
        for job_id in reversed(mine):
            if job_id in ids:
                mine[job_id].cancel()

    async def hold_job(self, exchange: Exchange) -> None:
        entry = self._unfinished(exchange)
        until = "indefinite"
        for attribute in exchange.template:
            until = (syntax.read(attribute, syntax.KEYWORD_OR_NAME, exchange.note) or [""])[0]
            if until not in ("indefinite", "no-hold"):
                exchange.ignore(attribute)
                problem = f"job-hold-until {show(attribute)} is not supported; it is held for good"
                exchange.note(rules.UNSUPPORTED_VALUE(problem))
        if until == "no-hold" and not entry.started:
            entry.release()
        elif not entry.hold():
            raise not_possible(exchange, f"job {entry.job.id} is {entry.job.report.state}")

    async def release_job(self, exchange: Exchange) -> None:
        """On an unfinished job that is not held it succeeds, and does nothing (§4.3.6)."""
        self._unfinished(exchange).release()

    def _unfinished(self, exchange: Exchange) -> PrintJob:
        job = find_job(self._jobs, exchange)
        require_owner(exchange, job.report.user, f"job {job.id}")
        if entry := self._printer.find(job.id):
            return entry
        raise not_possible(exchange, f"job {job.id} is {job.report.state}")

    def _cancel(self, exchange: Exchange, entry: PrintJob) -> None:
        by_operator = exchange.login and exchange.login != entry.job.report.user
        if not entry.cancel("job-canceled-by-operator" if by_operator else "job-canceled-by-user"):
            raise not_possible(exchange, f"job {entry.job.id} is {entry.job.report.state}")

    async def _list(self, states: set[JobState]) -> list[JobSummary]:
        """Unfinished jobs in the order of service, then the others from the last that ended."""
        jobs = {entry.job.id: JobSummary.of(entry.job.report) for entry in self._printer.queue}
        if any(state.ended for state in states):
            for summary in await self._finished():
                jobs.pop(summary.id, None)
                jobs[summary.id] = summary
        found = (job for job in jobs.values() if job.state in states)
        return [job for job in found if not self._quirks.forgets(job.id)]

    async def _finished(self) -> list[JobSummary]:
        history = {}
        for job_id in self._jobs.ids():
            if job_id in self._history:
                history[job_id] = self._history[job_id]
                continue
            job = self._jobs.find(job_id, PrintReport)
            if job is None or job.ended:
                history[job_id] = JobSummary.of(job.report) if job else None
            await asyncio.sleep(0)
        self._history = history
        return sorted(filter(None, history.values()), key=_ending, reverse=True)


def _ending(job: JobSummary) -> tuple[float, int]:
    ended_at = job.times[-1]
    return ended_at.timestamp() if ended_at else 0, job.id
