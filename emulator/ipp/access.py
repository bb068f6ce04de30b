"""Which job a request means, and whether its user may touch it (RFC 8011 §4.1.5, §9.3)."""

from emulator.ipp import rules
from emulator.ipp.codes import Status
from emulator.ipp.exchange import Exchange, Rejection
from emulator.store import JobStore
from firmware_sim.job import Job
from firmware_sim.printer.report import PrintReport


def find_job(jobs: JobStore, exchange: Exchange, attribute: str = "job-id") -> Job[PrintReport]:
    """From here on, the request's findings belong to that job."""
    job_id = exchange.require(attribute)
    exchange.job = jobs.find(job_id, PrintReport)
    if exchange.job is None:
        finding = rules.NOT_FOUND(f"{exchange.operation_name} names job {job_id}")
        raise Rejection(Status.NOT_FOUND, finding)
    return exchange.job


def require_owner(exchange: Exchange, owner: str, what: str) -> None:
    """Without a login anyone can claim any name, so a wrong one is only reported."""
    if exchange.user == owner or (exchange.login and exchange.is_operator):
        return
    problem = f"{exchange.operation_name} is from {exchange.user!r}; {what} belongs to {owner!r}"
    if exchange.login:
        raise Rejection(Status.NOT_AUTHORIZED, rules.NOT_OWNER(problem))
    exchange.note(rules.NOT_OWNER(problem))


def require_operator(exchange: Exchange) -> None:
    if not exchange.is_operator:
        problem = f"{exchange.operation_name} is from {exchange.user!r}, who is no operator"
        raise Rejection(Status.NOT_AUTHORIZED, rules.NOT_OWNER(problem))


def not_possible(exchange: Exchange, problem: str) -> Rejection:
    finding = rules.NOT_POSSIBLE(f"{exchange.operation_name} is not possible: {problem}")
    return Rejection(Status.NOT_POSSIBLE, finding)
