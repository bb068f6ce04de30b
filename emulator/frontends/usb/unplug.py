"""The `unplug` fault at work: it counts the bulk data, and pulls the cable."""

import asyncio
import functools
import operator
from typing import TYPE_CHECKING

from emulator.faults.transport import Unplug
from emulator.frontends.usb.connection import came_by_usb
from firmware_sim.events import Event

if TYPE_CHECKING:
    from emulator.frontends.usb.cable import Cable

# The device first takes in what did arrive, so that there is a job to abort.
_SETTLE_S = 0.2


class Puller:
    """The `Meter` of a cable's pipes."""

    def __init__(self, cable: "Cable") -> None:
        self._cable = cable
        self._station = cable.station
        self._faults = cable.station.chassis.faults
        self._passed_bytes: dict[int, int] = {}
        self._striking: Unplug | None = None
        self._task: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._station.chassis.events.subscribe(self._on_event)
        self._on_faults()

    @property
    def is_open(self) -> bool:
        return self._striking is None

    def allow(self, size_bytes: int) -> int:
        if not self.is_open:
            return 0
        if not self._faults:
            return size_bytes
        left = {
            armed.id: armed.fault.after_bytes - self._passed_bytes.get(armed.id, 0)
            for armed in self._faults
            if isinstance(armed.fault, Unplug) and armed.fault.after_bytes and not armed.spent
        }
        size_bytes = min([size_bytes, *left.values()])
        for armed in self._faults:
            if left.get(armed.id) == size_bytes:
                self._passed_bytes[armed.id] = 0
                self._strike(
                    self._faults.take(Unplug, where=functools.partial(operator.is_, armed.fault))
                )
            elif armed.id in left:
                self._passed_bytes[armed.id] = self._passed_bytes.get(armed.id, 0) + size_bytes
        return size_bytes

    def release(self) -> None:
        """The cable is being put back, by whichever hand."""
        self._striking = None
        if self._task:
            self._task.cancel()
            self._task = None

    def _strike(self, fault: Unplug | None) -> None:
        if fault is None:
            return
        self.release()
        self._striking = fault
        self._blame()
        if not fault.after_bytes:
            self._cable.unplug()
        self._task = self._station.spawn(self._stay_out(fault), "unplug")

    async def _stay_out(self, fault: Unplug) -> None:
        if fault.after_bytes:
            await asyncio.sleep(_SETTLE_S)
            self._cable.unplug()
        if fault.seconds is not None:
            await asyncio.sleep(fault.seconds)
            self._cable.plug()

    def _on_event(self, event: Event) -> None:
        if event.kind == "faults":
            self._on_faults()
        elif event.kind == "job" and self._striking:
            self._blame()

    def _on_faults(self) -> None:
        """Faults are armed and removed on the loop, so the cable moves before the API answers."""
        ids = {armed.id for armed in self._faults}
        self._passed_bytes = {id_: n for id_, n in self._passed_bytes.items() if id_ in ids}
        if self._striking and self._striking not in self._faults:
            self._cable.plug()
        self._strike(self._faults.take(Unplug, where=lambda f: not f.after_bytes, once=True))

    def _blame(self) -> None:
        for job in self._station.jobs.unfinished():
            if came_by_usb(job.report):
                job.suffer(Unplug.keyword())
