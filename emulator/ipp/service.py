"""The IPP Printer object: it checks a request, and hands it to its operation."""

import logging
from collections.abc import Awaitable, Callable

from emulator.ipp import envelope, rules
from emulator.ipp.access import require_operator
from emulator.ipp.cloned import Overlay
from emulator.ipp.cloned_template import ClonedTemplate
from emulator.ipp.codes import Operation, Status
from emulator.ipp.description import IDENTIFY_ACTIONS
from emulator.ipp.exchange import Exchange, Rejection
from emulator.ipp.faults import IppStatus
from emulator.ipp.job_attributes import JobAttributes
from emulator.ipp.message import Attribute, GroupTag, Tag
from emulator.ipp.monitor import Monitor
from emulator.ipp.printer_attributes import PrinterAttributes
from emulator.ipp.queue import Queue
from emulator.ipp.quirks import Quirks
from emulator.ipp.submission import Submission
from emulator.ipp.subscription import describe_subscriptions
from emulator.ipp.subscriptions import Subscriptions
from emulator.ipp.template import JobTemplate
from emulator.ipp.values import clean, keywords
from emulator.rules import NOT_MODELLED
from emulator.station import Station
from firmware_sim.findings import Refusal, Severity
from firmware_sim.printer import Printer
from firmware_sim.printer.report import PrintReport
from firmware_sim.text import printable

log = logging.getLogger("inkless")

_WITH_DOCUMENT = (Operation.PRINT_JOB, Operation.SEND_DOCUMENT)


class Service:
    def __init__(self, station: Station, printer: Printer) -> None:
        self._station = station
        self._printer = printer
        self._versions = [(int(word[0]), int(word[2])) for word in station.profile.ipp.versions]
        ipp = station.profile.ipp
        overlay = Overlay(station.chassis) if ipp.attributes else None
        self._template = template = (
            ClonedTemplate(printer.profile, overlay.dump, fill_in=ipp.fill_in)
            if overlay
            else JobTemplate(printer.profile)
        )
        monitor = Monitor(station, printer)
        jobs = JobAttributes(printer, template, monitor)
        self._subscriptions = subscriptions = Subscriptions(station.jobs, monitor)
        self._submission = submission = Submission(station, printer, template, jobs, subscriptions)
        self._quirks = Quirks(station)
        queue = Queue(station.jobs, printer, jobs, self._quirks)
        self._operations: dict[int, Callable[[Exchange], Awaitable[None]]] = {
            Operation.PRINT_JOB: submission.print_job,
            Operation.VALIDATE_JOB: submission.validate_job,
            Operation.CREATE_JOB: submission.create_job,
            Operation.SEND_DOCUMENT: submission.send_document,
            Operation.CANCEL_JOB: queue.cancel_job,
            Operation.GET_JOB_ATTRIBUTES: queue.get_job_attributes,
            Operation.GET_JOBS: queue.get_jobs,
            Operation.GET_PRINTER_ATTRIBUTES: self._get_printer_attributes,
            Operation.HOLD_JOB: queue.hold_job,
            Operation.RELEASE_JOB: queue.release_job,
            Operation.PAUSE_PRINTER: self._pause_printer,
            Operation.RESUME_PRINTER: self._resume_printer,
            Operation.CREATE_PRINTER_SUBSCRIPTIONS: subscriptions.create_printer_subscriptions,
            Operation.CREATE_JOB_SUBSCRIPTIONS: subscriptions.create_job_subscriptions,
            Operation.GET_SUBSCRIPTION_ATTRIBUTES: subscriptions.get_subscription_attributes,
            Operation.GET_SUBSCRIPTIONS: subscriptions.get_subscriptions,
            Operation.RENEW_SUBSCRIPTION: subscriptions.renew_subscription,
            Operation.CANCEL_SUBSCRIPTION: subscriptions.cancel_subscription,
            Operation.GET_NOTIFICATIONS: subscriptions.get_notifications,
            Operation.CANCEL_CURRENT_JOB: queue.cancel_current_job,
            Operation.CANCEL_MY_JOBS: queue.cancel_my_jobs,
            Operation.CLOSE_JOB: submission.close_job,
            Operation.IDENTIFY_PRINTER: self._identify_printer,
        }
        self._promised: set[int] = set()
        if overlay:
            self._promised = {*overlay.dump.every("operations-supported", int)} - {
                *self._operations
            }
            self._operations = {
                code: operation
                for code, operation in self._operations.items()
                if overlay.offers_operation(code)
            }
        supported = Attribute.of("operations-supported", Tag.ENUM, *map(int, self._operations))
        self.attributes = PrinterAttributes(
            printer, template, monitor, [supported, *describe_subscriptions()], overlay
        )

    def reset(self) -> None:
        self._subscriptions.reset()

    async def answer(self, exchange: Exchange) -> bytes:
        fault = self._strike(exchange)
        # Codes from 0x0100 on are not `successful`.
        if fault is None or fault.code < 0x0100:
            try:
                await self._perform(exchange)
            except Rejection as rejection:
                exchange.reject(rejection)
            except Refusal as refusal:
                exchange.reject(Rejection(Status.BAD_REQUEST, refusal.finding))
        if fault:
            exchange.status, exchange.status_message = fault.code, fault.message
            if exchange.job:
                exchange.job.suffer(fault.keyword())
            if fault.code == Status.OK:
                exchange.unsupported.clear()
        return self.reply(exchange)

    def reply(self, exchange: Exchange) -> bytes:
        exchange.file_findings()
        return exchange.reply(envelope.reply_version(exchange.request.version, self._versions))

    def _strike(self, exchange: Exchange) -> IppStatus | None:
        faults = self._station.chassis.faults
        if not faults:
            return None
        job_id = envelope.named_job(exchange.request)
        job = self._station.jobs.find(job_id, PrintReport) if job_id else None
        return faults.take(IppStatus, job=job, operation=exchange.operation_name, protocol="ipp")

    async def _perform(self, exchange: Exchange) -> None:
        code = exchange.request.code
        if code in self._promised:
            problem = f"the original has {exchange.operation_name}, but Inkless does not"
            finding = NOT_MODELLED(problem, severity=Severity.WARNING)
            raise Rejection(Status.OPERATION_NOT_SUPPORTED, finding)
        envelope.check_header(exchange, self._versions, self._operations)
        envelope.read_attributes(exchange, self._template.names)
        if code not in _WITH_DOCUMENT and await exchange.body.has_more():
            exchange.note(rules.UNEXPECTED_DATA(f"data follows {exchange.operation_name}"))
        self._quirks.before(exchange)
        await self._operations[code](exchange)

    async def _get_printer_attributes(self, exchange: Exchange) -> None:
        self._submission.check_format(exchange)
        encoded = self.attributes.encoded(exchange.origin, exchange.requested("all"))
        encoded = self._quirks.printer_attributes(exchange, encoded)
        if exchange.status == Status.OK:
            exchange.groups.append((GroupTag.PRINTER, encoded))

    async def _pause_printer(self, exchange: Exchange) -> None:
        require_operator(exchange)
        self._printer.pause()

    async def _resume_printer(self, exchange: Exchange) -> None:
        require_operator(exchange)
        self._printer.resume()

    async def _identify_printer(self, exchange: Exchange) -> None:
        """The log and the event stream are this printer's display, light and speaker."""
        asked = dict.fromkeys(exchange.values.get("identify-actions", ()))
        if others := [action for action in asked if action not in IDENTIFY_ACTIONS]:
            exchange.ignore(keywords("identify-actions", *others))
            problem = f"identify-actions has {others[0][:80]}, not {', '.join(IDENTIFY_ACTIONS)}"
            exchange.note(rules.UNSUPPORTED_VALUE(problem))
        actions = [action for action in asked if action not in others] or IDENTIFY_ACTIONS[:1]
        message = clean(exchange.get("message", ""), 127)
        words = f"Identify-Printer ({', '.join(actions)}) {printable(message)}"
        log.info("%s: %s", self._station.key, words.rstrip())
        self._station.chassis.events.publish("identify", actions=actions, message=message)
