"""The daemon: its devices, and what they share (the state folder, the token and mDNS)."""

import asyncio
import itertools
import re
import secrets
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Self

from emulator import control
from emulator.certificate import Certificate
from emulator.faults.registry import make_fault
from emulator.frontends.tcp import bind
from emulator.frontends.usb_ports import UsbPorts
from emulator.log import log, log_events
from emulator.options import Options
from emulator.site import Site, mdns_host
from emulator.state import StateFolder
from emulator.station import Station
from emulator.store import JobStore
from firmware_sim.chassis import Chassis
from firmware_sim.findings import Finding
from firmware_sim.profile import Profile

if TYPE_CHECKING:
    from emulator.frontends.mdns import Registration, Responder

_MAX_NAME_OCTETS = 63


class Daemon:
    """An async context manager. Add devices, then `advertise` them."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.token = options.token or secrets.token_urlsafe(18)
        self.sites: dict[str, Site] = {}
        self._responder: Responder | None = None
        self._registrations: dict[Site, Registration] = {}
        self._mdns_locks: dict[Site, asyncio.Lock] = {}
        self._usb = UsbPorts(options)
        self._exit = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._state = StateFolder(self.options.state)
        self._exit.callback(self._state.close)
        return self

    async def __aexit__(self, *_: object) -> None:
        async with self._exit:
            await self._usb.close()
            closing = [site.close() for site in self.sites.values()]
            if self._responder:
                closing.append(self._responder.close())
            await asyncio.gather(*closing)

    async def add(self, profile: Profile, label: str) -> Site:
        """Serve one more device. The same label in the same place gives the same identity."""
        faults = (*map(make_fault, profile.faults), *self.options.faults)
        key = self._free_key(label)
        sockets = bind(self.options.hosts, self._free_port())
        try:
            site = Site(self._station(key, profile), sockets, self.options, faults)
        except BaseException:
            for listener in sockets:
                listener.close()
            raise
        self.sites[key] = site
        site.outages.on_presence = lambda: self._on_presence(site)
        try:
            await site.start(*control.attach(site, self), *self._usb.middlewares(site))
            await self._usb.add(site)
        except BaseException:
            await self.remove(site)
            raise
        return site

    async def remove(self, site: Site) -> None:
        """Its jobs stay in the state folder."""
        del self.sites[site.station.key]
        await self._usb.remove(site)
        await site.close()
        await self._follow(site)
        self._mdns_locks.pop(site, None)

    async def advertise(self, *sites: Site) -> None:
        """Register devices with mDNS, all at once. Without mDNS it does nothing."""
        if not self.options.mdns or not sites:
            return
        if self._responder is None:
            from emulator.frontends.mdns import Responder

            self._responder = Responder(sites[0].listening)
            await self._responder.start()
        await asyncio.gather(*map(self._follow, sites))

    def _on_presence(self, site: Site) -> None:
        if self._responder:
            site.station.spawn(self._follow(site), "mDNS")

    async def _follow(self, site: Site) -> None:
        """Bring a device's records in line with whether it is there."""
        if self._responder is None:
            return
        key, name = site.station.key, site.station.chassis.name
        async with self._mdns_locks.setdefault(site, asyncio.Lock()):
            removed = self.sites.get(key) is not site
            if removed or site.outages.is_hidden:
                if registration := self._registrations.pop(site, None):
                    goodbye = removed or site.outages.says_goodbye
                    await self._responder.withdraw(registration, goodbye=goodbye)
            elif site not in self._registrations:
                adverts = site.adverts()
                registration = await self._responder.register(name, site.host, site.port, adverts)
                self._registrations[site] = registration
                if registration.name != name:
                    log.info("%s: advertised as %r", key, registration.name)

    def _station(self, key: str, profile: Profile) -> Station:
        options = self.options
        differences = _check_clone(key, profile)
        folder = self._state.device_folder(key)
        chassis = Chassis(
            profile=profile,
            name=self._free_name(profile.device.name or profile.device.make_and_model),
            uuid=self._state.device_uuid(key),
            seed=options.seed,
            speed=options.speed,
            strict=options.strict,
        )
        hosts = [mdns_host(chassis.uuid.hex), *options.hosts]
        certificate = Certificate(folder, hosts, chassis.clock, options.credentials)
        chassis.credentials = certificate.pem
        jobs = JobStore(folder / "jobs", chassis, options.keep_jobs, options.keep_bytes)
        station = Station(key, chassis, folder, jobs, certificate)
        station.on_job = options.on_job
        log_events(station)
        for finding in differences:
            station.note(finding)
        return station

    def _free_key(self, label: str) -> str:
        """It names a folder and stands in URLs, so it is plain ASCII."""
        base = re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:48] or "device"
        keys = itertools.chain([base], (f"{base}-{n}" for n in itertools.count(2)))
        return next(key for key in keys if key not in self.sites)

    def _free_name(self, base: str) -> str:
        def numbered(number: int) -> str:
            suffix = f" {number}" if number > 1 else ""
            return base.encode()[: _MAX_NAME_OCTETS - len(suffix)].decode(errors="ignore") + suffix

        taken = {site.station.chassis.name for site in self.sites.values()}
        return next(name for name in map(numbered, itertools.count(1)) if name not in taken)

    def _free_port(self) -> int:
        taken = {site.port for site in self.sites.values()}
        first = self.options.port
        return first and next(port for port in itertools.count(first) if port not in taken)


def _check_clone(key: str, profile: Profile) -> list[Finding]:
    if not profile.ipp.attributes and not profile.escl.capabilities:
        return []
    from emulator.clone.drift import check_clone

    return check_clone(key, profile)
