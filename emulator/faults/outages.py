"""The faults that are no part of an exchange: the power, mDNS and the certificate."""

import asyncio
import ssl
from collections.abc import Callable
from datetime import timedelta
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary, WeakSet

from emulator import rules
from emulator.certificate import VALID_DAYS
from emulator.faults import printers
from emulator.faults import transport as faults
from emulator.faults.wire import reset_connection
from firmware_sim.events import Event
from firmware_sim.faults import Fault
from firmware_sim.job import Job, JobState, Report

if TYPE_CHECKING:
    from emulator.site import Site

_NO_POWER = "the device lost power"


class Outages:
    """`clients` are the connections of print and scan clients, which a power cut resets.

    `on_presence` is called when `is_hidden` may have changed.
    """

    def __init__(self, site: "Site") -> None:
        self.clients: WeakSet[asyncio.Transport] = WeakSet()
        self.on_presence: Callable[[], None] = lambda: None
        self._site = site
        self._station = site.station
        self._faults = site.station.chassis.faults
        self._loop = asyncio.get_running_loop()
        self._off: asyncio.Task[None] | None = None
        self._vanished: faults.MdnsVanish | None = None
        self._handshakes: WeakKeyDictionary[ssl.SSLContext, Fault] = WeakKeyDictionary()
        self._faults.on_sheet = self._on_sheet
        site.station.chassis.events.subscribe(self._on_event)

    @property
    def is_off(self) -> bool:
        return self._off is not None

    @property
    def is_hidden(self) -> bool:
        return self.is_off or self._vanished is not None

    @property
    def says_goodbye(self) -> bool:
        return not self.is_off and self._vanished is not None and self._vanished.goodbye

    async def false_certificate(self) -> ssl.SSLContext | None:
        fault = self._faults.take(faults.CertificateFault)
        if fault is None:
            return None
        context = await asyncio.to_thread(self._false_context, fault)
        self._handshakes[context] = fault
        return context

    def fault_of(self, context: ssl.SSLContext | None) -> Fault | None:
        """The fault that struck the handshake of a connection."""
        return self._handshakes.get(context) if context else None

    def _false_context(self, fault: faults.CertificateFault) -> ssl.SSLContext:
        certificate = self._station.certificate
        if isinstance(fault, printers.Tls10Only):
            return certificate.tls_1_0_context()
        days = VALID_DAYS + 365 if isinstance(fault, printers.RenewedCertificate) else 365
        age = timedelta(days=366 if isinstance(fault, faults.ExpiredCertificate) else 1)
        return certificate.stand_in(fault.keyword(), age, days)

    def cut_power(self, fault: faults.PowerCycle) -> None:
        site, station = self._site, self._station
        if self._off:
            self._off.cancel()
        self._off = station.spawn(self._stay_off(fault), "power cycle")
        for job in station.jobs.unfinished():
            job.suffer(fault.keyword())
        station.device.lose_power(rules.POWER_LOST(_NO_POWER))
        for door in site.doors:
            door.reset()
        for client in list(self.clients):
            reset_connection(client)
        station.chassis.events.publish("power", on=False)
        self.on_presence()

    def restore_power(self) -> None:
        if self._off is None:
            return
        self._off.cancel()
        self._off = None
        chassis = self._station.chassis
        chassis.powered_on_at = chassis.clock.monotonic()
        chassis.events.publish("power", on=True)
        self.on_presence()

    async def _stay_off(self, fault: faults.PowerCycle) -> None:
        await self._station.until(lambda: fault not in self._faults, fault.seconds)
        self.restore_power()

    def _on_event(self, event: Event) -> None:
        if event.kind == "faults":
            self._on_change()

    def _on_change(self) -> None:
        """Faults are armed and removed on the loop, so these strike before the API answers."""
        if self._vanished is None or self._vanished not in self._faults:
            before, self._vanished = self._vanished, self._faults.take(faults.MdnsVanish)
            if before is not self._vanished:
                self.on_presence()
        if cycle := self._faults.take(faults.PowerCycle, where=_is_due_at_once, once=True):
            self.cut_power(cycle)

    def _on_sheet(self, job: Job[Report], sheet: int) -> None:
        """In an engine's thread. The job ends here, since the engine would outrun the loop."""
        if job.ended:
            return
        if cycle := self._faults.take(faults.PowerCycle, job=job, sheet=sheet, where=_awaits_sheet):
            job.note(rules.POWER_LOST(_NO_POWER))
            # Queued first, so that whoever sees the job end finds the device off.
            self._loop.call_soon_threadsafe(self.cut_power, cycle)
            job.move(JobState.ABORTED, "aborted-by-system", message=_NO_POWER)


def _awaits_sheet(fault: Fault) -> bool:
    """No request needs to name a job, and a raw job comes with none."""
    return bool(fault.at_sheet or fault.job or fault.protocol == "raw")


def _is_due_at_once(fault: Fault) -> bool:
    return not (fault.job or fault.at_sheet or fault.operation or fault.protocol)
