"""Faults on demand: the registry, each fault's limits, and the device's own faults.

A fault is a subclass of `Fault`: its tag is its name, its fields are its parameters and its
docstring is its manual. The code that can suffer it calls `Faults.take` at one hook point.
"""

import random
import threading
from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Literal, TypeVar

import msgspec

from firmware_sim.events import Events
from firmware_sim.formats.raster.sides import SheetBack
from firmware_sim.job import Job, Report

MAX_ARMED = 1000
LIMITS = ("job", "at_sheet", "operation", "protocol", "times", "probability")

Count = Annotated[int, msgspec.Meta(ge=1)]


class Fault(msgspec.Struct, frozen=True, kw_only=True, tag_field="name", omit_defaults=True):
    """With no limit set, a fault strikes each time that it can.

    `limits` names those that mean something for this kind of fault; the others are refused.
    """

    limits: ClassVar[tuple[str, ...]] = LIMITS

    job: Count | None = None
    at_sheet: Count | None = None
    operation: str | None = None
    protocol: Literal["ipp", "escl", "twain", "raw"] | None = None
    times: Count | None = None
    probability: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None

    @classmethod
    def keyword(cls) -> str:
        return str(cls.__struct_config__.tag)


class Quirk(Fault, frozen=True, kw_only=True):
    """A real device's behaviour, modelled on the public bug report at the URL `report`."""

    report: ClassVar[str]


class SheetFault(Fault, frozen=True, kw_only=True):
    """It strikes in an engine, which knows of no operation."""

    limits: ClassVar[tuple[str, ...]] = ("job", "at_sheet", "protocol", "times", "probability")


class PaperJam(SheetFault, frozen=True, kw_only=True, tag="paper-jam"):
    """A sheet jams in the printer or in the scanner's feeder."""


class DoubleFeed(SheetFault, frozen=True, kw_only=True, tag="double-feed"):
    """The scanner's feeder pulls two sheets at once."""


class OutOfPaper(SheetFault, frozen=True, kw_only=True, tag="out-of-paper"):
    """The printer's tray or the scanner's feeder has no further sheet."""


class CoverOpen(SheetFault, frozen=True, kw_only=True, tag="cover-open"):
    """The printer's cover or the feeder's hatch opens."""


class TonerOut(SheetFault, frozen=True, kw_only=True, tag="toner-out"):
    """The printer's black toner, ink or ribbon is empty."""


class OutOfMemory(SheetFault, frozen=True, kw_only=True, tag="out-of-memory"):
    """The printer or the scanner has no memory for a sheet. The job ends; earlier sheets stay."""


class SlowWarmUp(Fault, frozen=True, kw_only=True, tag="slow-warm-up"):
    """The printer or the scanner warms up for `seconds` before a job's first sheet."""

    limits: ClassVar[tuple[str, ...]] = ("job", "protocol", "times", "probability")

    seconds: Annotated[float, msgspec.Meta(ge=0, le=86_400)] = 10


class WrongSheetBack(SheetFault, frozen=True, kw_only=True, tag="wrong-sheet-back"):
    """The printer lays raster backs down as `actual`, whatever sheet-back it advertises.

    With no `actual` it acts as `normal`, or as `rotated` if it advertises `normal`.
    """

    actual: SheetBack | None = None


class IgnoresCopies(Fault, frozen=True, kw_only=True):
    """The printer makes one copy, whatever the ticket asks for. A quirk gives it a name."""

    limits: ClassVar[tuple[str, ...]] = ("job", "times", "probability")


class RefusesOversize(Fault, frozen=True, kw_only=True):
    """The printer allows a raster page no pixel beyond the paper. A quirk gives it a name."""

    limits: ClassVar[tuple[str, ...]] = ("job", "at_sheet", "times", "probability")


class ArmedFault(msgspec.Struct, kw_only=True):
    """It stays listed after its last strike, until it is removed."""

    id: int
    fault: Fault
    strikes: int = 0

    @property
    def spent(self) -> bool:
        return self.fault.times is not None and self.strikes >= self.fault.times


F = TypeVar("F", bound=Fault)


class Faults:
    """The faults armed on one device. Any thread may call.

    An engine calls `on_sheet` before it moves a sheet. That is the hook point of faults from
    outside the device, which may end the job.
    """

    def __init__(self, seed: int, events: Events) -> None:
        self.on_sheet: Callable[[Job[Report], int], None] = lambda job, sheet: None
        self._seed = seed
        self._events = events
        self._lock = threading.Lock()
        self._armed: dict[int, tuple[ArmedFault, random.Random]] = {}
        self._last_id = 0

    def __iter__(self) -> Iterator[ArmedFault]:
        return iter([armed for armed, _ in tuple(self._armed.values())])

    def __len__(self) -> int:
        return len(self._armed)

    def __contains__(self, fault: Fault) -> bool:
        """Whether this very fault is still listed. A jam lasts as long as that."""
        return any(armed.fault is fault for armed in self)

    def add(self, fault: Fault) -> ArmedFault:
        with self._lock:
            self._last_id += 1
            armed = ArmedFault(id=self._last_id, fault=fault)
            # Its own dice, so that traffic which another fault sees cannot change its throws.
            self._armed[armed.id] = armed, random.Random(f"{self._seed}/fault/{armed.id}")
        self._events.publish("faults")
        return armed

    def remove(self, fault_id: int) -> bool:
        with self._lock:
            found = self._armed.pop(fault_id, None) is not None
        self._events.publish("faults")
        return found

    def clear(self) -> None:
        with self._lock:
            self._armed.clear()
        self._events.publish("faults")

    def reset(self) -> None:
        """As `clear`, and the ids and dice start again, so that a seed replays."""
        self._last_id = 0
        self.clear()

    def take(
        self,
        kind: type[F],
        *,
        job: Job[Report] | None = None,
        sheet: int | None = None,
        operation: str | None = None,
        protocol: str | None = None,
        where: Callable[[F], bool] = lambda fault: True,
        once: bool = False,
    ) -> F | None:
        """The hook point: the first armed fault of this kind that strikes here and now.

        `where` is a further condition. With `once`, a fault that has struck before does not.
        """
        if not self._armed:
            return None
        if protocol is None and job is not None:
            protocol = job.report.protocol
        with self._lock:
            for armed, dice in self._armed.values():
                fault = armed.fault
                if (
                    isinstance(fault, kind)
                    and not armed.spent
                    and not (once and armed.strikes)
                    and where(fault)
                    and fault.job in (None, job and job.id)
                    and fault.at_sheet in (None, sheet)
                    and fault.protocol in (None, protocol)
                    and _same_operation(fault.operation, operation)
                    and (fault.probability is None or dice.random() < fault.probability)
                ):
                    armed.strikes += 1
                    break
            else:
                return None
        if job is not None:
            job.suffer(fault.keyword())
        self._events.publish("fault", fault=fault.keyword(), job=job and job.id)
        return fault


def _same_operation(wanted: str | None, operation: str | None) -> bool:
    return wanted is None or (operation is not None and wanted.lower() == operation.lower())
