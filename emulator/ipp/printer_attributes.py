"""The answer to Get-Printer-Attributes. Each part is encoded only when its source has changed."""

import functools
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from emulator.ipp import description
from emulator.ipp.cloned import Overlay
from emulator.ipp.codec import encode_attribute
from emulator.ipp.exchange import Origin
from emulator.ipp.message import Attribute
from emulator.ipp.monitor import Monitor
from emulator.ipp.template import JobTemplate
from emulator.ipp.values import integers, keywords, moment
from firmware_sim.printer import Printer
from firmware_sim.printer.status import PrinterStatus

_CREATION_ATTRIBUTES = ("ipp-attribute-fidelity", "job-mandatory-attributes", "job-name")
_SUBSCRIPTION_TEMPLATE = (
    "notify-events-default",
    "notify-events-supported",
    "notify-lease-duration-default",
    "notify-lease-duration-supported",
    "notify-max-events-supported",
    "notify-pull-method-supported",
    "charset-supported",
    "generated-natural-language-supported",
)
# It can be large, so it comes only by name (PWG 5100.7).
_ON_REQUEST = "media-col-database"

Requested = frozenset[str]


class PrinterAttributes:
    """`service` has the attributes that describe the operations."""

    def __init__(
        self,
        printer: Printer,
        template: JobTemplate,
        monitor: Monitor,
        service: Iterable[Attribute],
        overlay: Overlay | None = None,
    ) -> None:
        self._printer = printer
        self._template = template
        self._monitor = monitor
        self._service = list(service)
        self._fixed = self._cached(self.fixed, sources=16)
        self._trays = self._cached(functools.partial(description.describe_trays, printer.profile))
        self._supplies = self._cached(description.describe_supplies)
        self._state = self._cached(description.describe_state)
        self._changes = self._cached(_describe_changes)
        self._clock = self._cached(_describe_clock)
        self._overlay = overlay
        self._original = functools.lru_cache(4)(self._original_for)

    def fixed(self, origin: Origin) -> Iterator[Attribute]:
        """All that does not change while the daemon runs: the place to add, replace or drop."""
        chassis = self._printer.chassis
        yield from description.describe_addresses(chassis, origin)
        yield from description.describe_model(chassis, self._printer.profile)
        yield from self._service
        names = sorted([*self._template.names, *_CREATION_ATTRIBUTES])
        yield keywords("job-creation-attributes-supported", *names)
        yield from self._template.describe()

    def encoded(self, origin: Origin, requested: Requested) -> bytes:
        status, monitor = self._printer.status(), self._monitor
        now = self._printer.chassis.clock.now().replace(microsecond=0)
        if self._overlay:
            return self._cloned(self._overlay, origin, requested, status, now)
        return b"".join(
            (
                self._fixed(requested, origin),
                self._trays(requested, status.trays),
                self._supplies(requested, status.supplies),
                self._state(requested, description.State.of(status)),
                self._changes(requested, monitor.configured, monitor.state_changed),
                self._clock(requested, monitor.up_time, now),
            )
        )

    def _cloned(
        self,
        overlay: Overlay,
        origin: Origin,
        requested: Requested,
        status: PrinterStatus,
        now: datetime,
    ) -> bytes:
        fixed, encoded = self._original(overlay, origin)
        own = (
            *fixed,
            *description.describe_trays(self._printer.profile, status.trays),
            *description.describe_supplies(status.supplies),
            *description.describe_state(description.State.of(status)),
            *_describe_changes(self._monitor.configured, self._monitor.state_changed),
            *_describe_clock(self._monitor.up_time, now),
        )
        return b"".join(
            encoded.get(id(each)) or encode_attribute(each)
            for each in overlay.answer(own, origin, status)
            if self._wants(requested, each.name)
        )

    def _original_for(
        self, overlay: Overlay, origin: Origin
    ) -> tuple[list[Attribute], dict[int, bytes]]:
        """Our fixed attributes, and the bytes of those and of the original's by their identity."""
        fixed = list(self.fixed(origin))
        encoded = {id(each): encode_attribute(each) for each in fixed}
        for each in overlay.dump.attributes:
            encoded[id(each)] = encode_attribute(overlay.filled(each, origin))
        return fixed, encoded

    def _cached(
        self, describe: Callable[..., Iterable[Attribute]], sources: int = 2
    ) -> Callable[..., bytes]:
        @functools.lru_cache(sources)
        def each(*source: object) -> list[tuple[str, bytes]]:
            return [(item.name, encode_attribute(item)) for item in describe(*source)]

        @functools.lru_cache(16)
        def chosen(requested: Requested, *source: object) -> bytes:
            return b"".join(data for name, data in each(*source) if self._wants(requested, name))

        return chosen

    def _wants(self, requested: Requested, name: str) -> bool:
        if name in requested or name == _ON_REQUEST:
            return name in requested
        stem, _, suffix = name.rpartition("-")
        # The PWG's tests count the members of media-col among the Job Template attributes.
        is_template = stem in self._template.names or stem.startswith("media-")
        of_job = is_template and suffix in ("default", "supported", "ready")
        return (
            "all" in requested
            or ("job-template" if of_job else "printer-description") in requested
            or ("subscription-template" in requested and name in _SUBSCRIPTION_TEMPLATE)
        )


def _describe_changes(*changes: tuple[int, datetime]) -> Iterator[Attribute]:
    for what, (up_time, when) in zip(("config", "state"), changes, strict=True):
        yield integers(f"printer-{what}-change-time", up_time)
        yield moment(f"printer-{what}-change-date-time", when)


def _describe_clock(up_time: int, now: datetime) -> Iterator[Attribute]:
    yield integers("printer-up-time", up_time)
    yield moment("printer-current-time", now)
