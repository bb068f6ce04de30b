"""One subscription: its template, its attributes and the events that it keeps (RFC 3995)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from emulator.ipp import rules, syntax
from emulator.ipp.codes import Status
from emulator.ipp.exchange import Exchange, Origin, Rejection
from emulator.ipp.message import Attribute, Group, GroupTag, Tag
from emulator.ipp.monitor import Notice
from emulator.ipp.values import integers, keywords, moment, named, ranges, show, text, uris

# notify-get-interval may not be less than the advertised life (RFC 3996 §5.2.1), so that is the
# least allowed. Events are kept for longer, or a client that obeyed would just miss some.
EVENT_LIFE_S = 15
KEPT_S = 300
MAX_KEPT_EVENTS = 1000
DEFAULT_LEASE_S = 86_400
MAX_LEASE_S = 2**26 - 1
EVENTS = (
    "job-completed",
    "job-created",
    "job-progress",
    "job-state-changed",
    "job-stopped",
    "none",
    "printer-config-changed",
    "printer-media-changed",
    "printer-state-changed",
    "printer-stopped",
)

_MAX_USER_DATA_OCTETS = 63
_TEMPLATE = {
    "notify-charset": syntax.CHARSET,
    "notify-events": syntax.KEYWORD.set_of,
    "notify-lease-duration": syntax.COUNT,
    "notify-natural-language": syntax.LANGUAGE,
    "notify-pull-method": syntax.KEYWORD,
    "notify-time-interval": syntax.COUNT,
    "notify-user-data": syntax.OCTETS,
}


def describe_subscriptions() -> Iterator[Attribute]:
    yield integers("ippget-event-life", EVENT_LIFE_S)
    yield keywords("notify-events-default", EVENTS[0])
    yield keywords("notify-events-supported", *EVENTS)
    yield integers("notify-lease-duration-default", DEFAULT_LEASE_S)
    yield ranges("notify-lease-duration-supported", (0, MAX_LEASE_S))
    yield integers("notify-max-events-supported", len(EVENTS))
    yield keywords("notify-pull-method-supported", "ippget")


@dataclass(kw_only=True)
class Subscription:
    """Times are values of printer-up-time. `expires` is 0 for never."""

    user: str
    events: tuple[str, ...]
    user_data: bytes | None
    interval_s: int | None
    lease_s: int
    id: int = 0
    job_id: int | None = None
    expires: int = 0
    complete: bool = False
    sequence: int = 0
    kept: deque[tuple[int, str, Notice]] = field(
        default_factory=lambda: deque(maxlen=MAX_KEPT_EVENTS)
    )
    _next_progress: int = 0

    def renew(self, lease_s: int, now: int) -> None:
        self.lease_s = min(lease_s, MAX_LEASE_S)
        self.expires = self.lease_s and now + self.lease_s

    def hear(self, notice: Notice) -> None:
        if self.complete or (self.job_id and notice.job_id not in (None, self.job_id)):
            return
        event = next((name for name in notice.events if name in self.events), None)
        if event == "job-progress":
            if notice.up_time < self._next_progress:
                return
            self._next_progress = notice.up_time + (self.interval_s or 0)
        if event:
            self.sequence += 1
            self.kept.append((self.sequence, event, notice))
        if self.job_id and "job-completed" in notice.events:
            self.complete, self.expires = True, notice.up_time + KEPT_S

    def since(self, sequence: int, now: int) -> list[tuple[int, str, Notice]]:
        while self.kept and self.kept[0][2].up_time + KEPT_S < now:
            self.kept.popleft()
        return [item for item in self.kept if item[0] >= sequence]

    def template(self) -> Iterator[Attribute]:
        yield keywords("notify-pull-method", "ippget")
        yield keywords("notify-events", *self.events)
        yield from _language()
        if self.user_data is not None:
            yield Attribute.of("notify-user-data", Tag.OCTET_STRING, self.user_data)
        if self.interval_s is not None:
            yield integers("notify-time-interval", self.interval_s)
        if not self.job_id:
            yield integers("notify-lease-duration", self.lease_s)

    def description(self, origin: Origin, now: int) -> Iterator[Attribute]:
        yield integers("notify-subscription-id", self.id)
        yield integers("notify-sequence-number", self.sequence)
        yield uris("notify-printer-uri", origin.printer_uri)
        yield named("notify-subscriber-user-name", self.user)
        if self.job_id:
            yield integers("notify-job-id", self.job_id)
        else:
            yield integers("notify-lease-expiration-time", self.expires)
            yield integers("notify-printer-up-time", now)

    def notification(self, origin: Origin, kept: tuple[int, str, Notice]) -> Iterator[Attribute]:
        sequence, event, notice = kept
        yield integers("notify-subscription-id", self.id)
        yield uris("notify-printer-uri", origin.printer_uri)
        yield keywords("notify-subscribed-event", event)
        yield integers("printer-up-time", notice.up_time)
        yield moment("printer-current-time", notice.time)
        yield integers("notify-sequence-number", sequence)
        yield from _language()
        yield Attribute.of("notify-user-data", Tag.OCTET_STRING, self.user_data or b"")
        yield text("notify-text", notice.text)
        yield from notice.attributes


def require_methods(exchange: Exchange) -> None:
    """A group without a delivery method fails the whole request, a job included (§5.2, rule 4)."""
    for group in exchange.request.all_groups(GroupTag.SUBSCRIPTION):
        if not (group.get("notify-pull-method") or group.get("notify-recipient-uri")):
            finding = rules.MISSING_ATTRIBUTE("a subscription group has no notify-pull-method")
            raise Rejection(Status.BAD_REQUEST, finding)


def read_template(
    group: Group, exchange: Exchange, ignored: list[Attribute], *, for_job: bool
) -> Subscription:
    """What cannot be obeyed goes into `ignored`. A `Rejection` is for this group alone (§5.2)."""
    given = syntax.unique(group, exchange.note)
    if recipient := given.get("notify-recipient-uri"):
        ignored.append(recipient)
        problem = "notify-recipient-uri is not supported; use notify-pull-method ippget"
        raise Rejection(Status.URI_SCHEME_NOT_SUPPORTED, rules.UNSUPPORTED_VALUE(problem))
    values: dict[str, list[Any]] = {}
    for name, attribute in given.items():
        if name not in _TEMPLATE or (for_job and name == "notify-lease-duration"):
            exchange.note(rules.UNSUPPORTED_ATTRIBUTE(f"{name[:80]} is not supported here"))
            ignored.append(Attribute.of(name, Tag.UNSUPPORTED))
            continue
        data = syntax.read(attribute, _TEMPLATE[name], exchange.note) or []
        if good := [item for item in data if _is_supported(name, item)]:
            values[name] = good
        if len(good) < len(attribute.values):
            rest = Attribute(name, [value for value in attribute.values if value.data not in good])
            if rest.values:
                ignored.append(rest)
                exchange.note(rules.UNSUPPORTED_VALUE(f"{name} {show(rest)} is not supported"))
    events = tuple(dict.fromkeys(values.get("notify-events", EVENTS[:1])))
    if "notify-pull-method" not in values or "notify-events" in given.keys() - values.keys():
        raise Rejection(Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, "no usable method or event")
    first = {name: data[0] for name, data in values.items()}
    return Subscription(
        user=exchange.user,
        events=events,
        user_data=first.get("notify-user-data"),
        interval_s=first.get("notify-time-interval"),
        lease_s=first.get("notify-lease-duration", DEFAULT_LEASE_S),
    )


def _is_supported(name: str, value: Any) -> bool:
    match name:
        case "notify-charset":
            return bool(value.lower() == "utf-8")
        case "notify-events":
            return value in EVENTS
        case "notify-natural-language":
            return bool(value.lower().partition("-")[0] == "en")
        case "notify-pull-method":
            return bool(value == "ippget")
        case "notify-user-data":
            return len(value) <= _MAX_USER_DATA_OCTETS
    return True


def _language() -> Iterator[Attribute]:
    yield Attribute.of("notify-charset", Tag.CHARSET, "utf-8")
    yield Attribute.of("notify-natural-language", Tag.NATURAL_LANGUAGE, "en")
