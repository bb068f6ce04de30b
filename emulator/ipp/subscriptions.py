"""The operations on subscriptions (RFC 3995 §11), and Get-Notifications (RFC 3996 §5)."""

import asyncio
import contextlib
import itertools

from emulator.ipp import rules, syntax
from emulator.ipp.access import find_job, not_possible, require_owner
from emulator.ipp.codes import Status
from emulator.ipp.exchange import Exchange, Rejection
from emulator.ipp.message import Attribute, GroupTag, Tag
from emulator.ipp.monitor import Monitor, Notice
from emulator.ipp.subscription import (
    DEFAULT_LEASE_S,
    EVENT_LIFE_S,
    Subscription,
    read_template,
    require_methods,
)
from emulator.ipp.values import integers
from emulator.store import JobStore

MAX_SUBSCRIPTIONS = 1000
MAX_EVENTS_PER_REPLY = 1000
WAIT_S = 20


class Subscriptions:
    def __init__(self, jobs: JobStore, monitor: Monitor) -> None:
        self._jobs = jobs
        self._monitor = monitor
        self._all: dict[int, Subscription] = {}
        self._ids = itertools.count(1)
        self._news = asyncio.Event()
        monitor.listener = self._hear

    def reset(self) -> None:
        self._all.clear()
        self._wake()

    def subscribe_new_job(self, exchange: Exchange) -> None:
        """A subscription that fails does not stop the job. With no job, they are only checked."""
        self._subscribe(exchange, for_job=True)

    async def create_printer_subscriptions(self, exchange: Exchange) -> None:
        self._create(exchange, for_job=False)

    async def create_job_subscriptions(self, exchange: Exchange) -> None:
        job = find_job(self._jobs, exchange, "notify-job-id")
        require_owner(exchange, job.report.user, f"job {job.id}")
        if job.ended:
            raise not_possible(exchange, f"job {job.id} is {job.report.state}")
        self._create(exchange, for_job=True)

    async def get_subscription_attributes(self, exchange: Exchange) -> None:
        subscription = self._find(exchange, exchange.require("notify-subscription-id"))
        self._tell(exchange, subscription, exchange.requested("all"))

    async def get_subscriptions(self, exchange: Exchange) -> None:
        job_id = exchange.get("notify-job-id")
        if job_id:
            find_job(self._jobs, exchange, "notify-job-id")
        self._expire()
        found = [item for item in self._all.values() if item.job_id == job_id]
        if exchange.get("my-subscriptions"):
            found = [item for item in found if item.user == exchange.user]
        for subscription in found[: exchange.get("limit")]:
            self._tell(exchange, subscription, exchange.requested("notify-subscription-id"))

    async def renew_subscription(self, exchange: Exchange) -> None:
        subscription = self._own(exchange, exchange.require("notify-subscription-id"))
        if subscription.job_id:
            raise not_possible(exchange, "a job's subscription has no lease")
        # The standard has it in the subscription group, and clients send it in either.
        asked = exchange.request.group(GroupTag.SUBSCRIPTION).get("notify-lease-duration")
        data = syntax.read(asked, syntax.COUNT, exchange.note) if asked else None
        lease_s = data[0] if data else exchange.get("notify-lease-duration", DEFAULT_LEASE_S)
        subscription.renew(lease_s, self._monitor.up_time)
        granted = integers("notify-lease-duration", subscription.lease_s)
        exchange.add_group(GroupTag.SUBSCRIPTION, [granted])

    async def cancel_subscription(self, exchange: Exchange) -> None:
        del self._all[self._own(exchange, exchange.require("notify-subscription-id")).id]
        self._wake()

    async def get_notifications(self, exchange: Exchange) -> None:
        """With notify-wait, the one reply is held back until there is something to tell."""
        exchange.require("notify-subscription-ids")
        numbers = exchange.values.get("notify-sequence-numbers", ())
        firsts = itertools.chain(numbers, itertools.repeat(1))
        starts = dict(zip(exchange.values["notify-subscription-ids"], firsts, strict=False))
        asked = [(self._own(exchange, number), start) for number, start in starts.items()]

        def is_over() -> bool:
            return all(item.complete or item.id not in self._all for item, _ in asked)

        def news() -> list[tuple[Subscription, tuple[int, str, Notice]]]:
            now = self._monitor.up_time
            return [(item, kept) for item, start in asked for kept in item.since(start, now)]

        if exchange.get("notify-wait"):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(WAIT_S):
                    while not (news() or is_over()):
                        await self._news.wait()
        found = news()
        for subscription, kept in found[:MAX_EVENTS_PER_REPLY]:
            attributes = subscription.notification(exchange.origin, kept)
            exchange.add_group(GroupTag.EVENT_NOTIFICATION, attributes)
        if is_over() and len(found) <= MAX_EVENTS_PER_REPLY:
            exchange.status = Status.OK_EVENTS_COMPLETE
        else:
            exchange.operation_attributes.append(integers("notify-get-interval", EVENT_LIFE_S))
        exchange.operation_attributes.append(integers("printer-up-time", self._monitor.up_time))

    def _create(self, exchange: Exchange, *, for_job: bool) -> None:
        if not exchange.request.all_groups(GroupTag.SUBSCRIPTION):
            finding = rules.MISSING_ATTRIBUTE(
                f"{exchange.operation_name} has no subscription group"
            )
            raise Rejection(Status.BAD_REQUEST, finding)
        require_methods(exchange)
        if not self._subscribe(exchange, for_job=for_job):
            raise Rejection(Status.IGNORED_ALL_SUBSCRIPTIONS, "no subscription was made")

    def _subscribe(self, exchange: Exchange, *, for_job: bool) -> int:
        """Each group of the request gets one in the reply. Returns how many were good."""
        groups = exchange.request.all_groups(GroupTag.SUBSCRIPTION)
        if groups:
            self._expire()
        good = 0
        for group in groups:
            reply: list[Attribute] = []
            try:
                subscription = read_template(group, exchange, reply, for_job=for_job)
                status = Status.OK_IGNORED_OR_SUBSTITUTED_ATTRIBUTES if reply else Status.OK
                # Validate-Job has no job.
                if exchange.job or not for_job:
                    reply += self._add(subscription, exchange.job.id if exchange.job else None)
                good += 1
            except Rejection as rejection:
                status = rejection.status
                exchange.status = Status.OK_IGNORED_SUBSCRIPTIONS
                if rejection.finding:
                    exchange.note(rejection.finding)
            if status != Status.OK:
                reply.append(Attribute.of("notify-status-code", Tag.ENUM, int(status)))
            exchange.add_group(GroupTag.SUBSCRIPTION, reply)
        return good

    def _add(self, subscription: Subscription, job_id: int | None) -> list[Attribute]:
        if len(self._all) >= MAX_SUBSCRIPTIONS:
            # That of a finished job gives way, so a busy client is not locked out.
            spent = next((item for item in self._all.values() if item.complete), None)
            if spent is None:
                finding = rules.TOO_MANY(f"the printer keeps {MAX_SUBSCRIPTIONS} subscriptions")
                raise Rejection(Status.TOO_MANY_SUBSCRIPTIONS, finding)
            del self._all[spent.id]
        subscription.id, subscription.job_id = next(self._ids), job_id
        self._all[subscription.id] = subscription
        told = [integers("notify-subscription-id", subscription.id)]
        if job_id is None:
            subscription.renew(subscription.lease_s, self._monitor.up_time)
            told.append(integers("notify-lease-duration", subscription.lease_s))
        return told

    def _tell(self, exchange: Exchange, item: Subscription, requested: frozenset[str]) -> None:
        groups = {
            "subscription-description": item.description(exchange.origin, self._monitor.up_time),
            "subscription-template": item.template(),
        }
        chosen = (
            attribute
            for group, attributes in groups.items()
            for attribute in attributes
            if requested & {"all", group, attribute.name}
        )
        exchange.add_group(GroupTag.SUBSCRIPTION, chosen)

    def _find(self, exchange: Exchange, number: int) -> Subscription:
        self._expire()
        if number not in self._all:
            finding = rules.NOT_FOUND(f"{exchange.operation_name} names subscription {number}")
            raise Rejection(Status.NOT_FOUND, finding)
        return self._all[number]

    def _own(self, exchange: Exchange, number: int) -> Subscription:
        subscription = self._find(exchange, number)
        require_owner(exchange, subscription.user, f"subscription {number}")
        return subscription

    def _expire(self) -> None:
        now = self._monitor.up_time
        for item in [item for item in self._all.values() if 0 < item.expires < now]:
            del self._all[item.id]

    def _hear(self, notice: Notice) -> None:
        for subscription in self._all.values():
            subscription.hear(notice)
        self._wake()

    def _wake(self) -> None:
        self._news.set()
        self._news.clear()
