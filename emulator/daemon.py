"""The daemon: its devices, and what they share (the state folder, the token and mDNS)."""

import asyncio
import itertools
import secrets
import shutil
import socket
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from emulator import control
from emulator.certificate import Certificate
from emulator.descriptors import require_room
from emulator.faults.registry import make_fault
from emulator.fleet import MAX_DEVICES, Member, slug
from emulator.frontends.tcp import PortInUse, bind
from emulator.frontends.usb_ports import UsbPorts
from emulator.identity import Series, derived_uuid, device_name
from emulator.log import log, log_events
from emulator.options import Options
from emulator.site import Site, mdns_host
from emulator.state import StateFolder
from emulator.station import Station
from emulator.store import JobStore
from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError
from firmware_sim.faults import Fault
from firmware_sim.findings import Finding
from firmware_sim.profile import Profile

if TYPE_CHECKING:
    from emulator.frontends.mdns import Presence, Responder


class Daemon:
    """An async context manager. Add devices, then `advertise` them.

    Whoever adds or removes devices while others may do so too holds `changing`. `on_change` is
    called when the list of devices, or an address in it, has changed.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self.token = options.token or secrets.token_urlsafe(18)
        self.sites: dict[str, Site] = {}
        self.starting = False
        self.changing = asyncio.Lock()
        self.on_change: Callable[[], None] = lambda: None
        self._keys, self._names = Series(), Series()
        self._ports: set[int] = {options.usbip_port or 0}
        self._responder: Responder | None = None
        self._presences: dict[Site, Presence] = {}
        self._leaving: set[asyncio.Task[None]] = set()
        self._change_due = False
        self._usb = UsbPorts(options)
        self._exit = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._state = StateFolder(self.options.state)
        self._exit.callback(self._state.close)
        return self

    async def __aexit__(self, *_: object) -> None:
        self.on_change = lambda: None
        async with self._exit:
            if self._responder:
                # First, so that a fleet's goodbyes do not wait for its ports to close.
                self._presences.clear()
                await self._responder.close()
            await self._usb.close()
            await asyncio.gather(*self._leaving, *(site.close() for site in self.sites.values()))

    async def start(self, members: Sequence[Member]) -> list[Site]:
        """Add the first devices. Until the last one listens, none is healthy."""
        self._require_room(len(members))
        self._ports.update(member.port or 0 for member in members)
        self.starting = True
        sites = []
        async with self.changing:
            for m in members:
                sites.append(await self.add(m.profile, m.label, m.port, m.faults, m.paper))
                await asyncio.sleep(0)  # A signal is heard in the middle of a large fleet.
        self.starting = False
        return sites

    async def add(
        self,
        profile: Profile,
        label: str,
        port: int | None = None,
        faults: tuple[Fault, ...] = (),
        paper: tuple[Path, ...] = (),
    ) -> Site:
        """Serve one more device. The same label in the same place gives the same identity."""
        if self._leaving:  # Its folder and its port may be about to come free.
            await asyncio.wait(self._leaving)
        self._require_room(len(self.sites) + 1)
        faults = (*map(make_fault, profile.faults), *faults, *self.options.faults)
        options = replace(self.options, paper=paper) if paper else self.options
        sockets = self._bind(port)
        base, named = slug(label), profile.device.name or profile.device.make_and_model
        key = self._keys.take(base, lambda n: f"{base}-{n}" if n > 1 else base)
        name = self._names.take(named, lambda n: device_name(named, n, options.identity))
        try:
            site = Site(self._station(key, name, profile), sockets, options, faults)
        except BaseException:
            self._keys.release(key)
            self._names.release(name)
            for listener in sockets:
                listener.close()
            raise
        self.sites[key] = site
        self._ports.add(site.port)
        site.outages.on_presence = lambda: self._follow(site)
        try:
            await site.start(*control.attach(site, self), *self._usb.middlewares(site))
            await self._usb.add(site)
        except BaseException:
            await self.remove(site)
            raise
        self._changed()
        return site

    def remove(self, site: Site, *, forget: bool = False) -> asyncio.Task[None]:
        """It is off the list at once, and has closed when the task ends.

        Its jobs and its UUID stay in the state folder, unless they are to be forgotten.
        """
        key = site.station.key
        del self.sites[key]
        site.stop_listening()
        if presence := self._presences.pop(site, None):
            presence.hide(goodbye=True)
        self._changed()

        async def close() -> None:
            try:
                await self._usb.remove(site)
                await site.close()
                if forget:
                    await asyncio.to_thread(shutil.rmtree, self._state.device_folder(key))
            finally:
                self._keys.release(key)
                self._names.release(site.station.chassis.name)
                self._ports.discard(site.port)

        task = asyncio.create_task(close(), name=f"{key}: removal")
        self._leaving.add(task)
        task.add_done_callback(self._leaving.discard)
        return task

    async def advertise(self, *sites: Site) -> None:
        """Register devices with mDNS, all at once. Without mDNS it does nothing."""
        if not self.options.mdns or not sites:
            return
        from emulator.frontends.mdns import Responder

        if self._responder is None:
            self._responder = Responder(sites[0].listening)
            await self._responder.start()
        listed = [site for site in sites if self.sites.get(site.station.key) is site]
        for presence in [self._present(site, self._responder) for site in listed]:
            await presence.settled()

    def _present(self, site: Site, responder: "Responder") -> "Presence":
        from emulator.frontends.mdns import Presence

        name = site.station.chassis.name

        def on_name(advertised: str | None) -> None:
            site.mdns_name = advertised
            if advertised not in (name, None):
                log.info("%s: advertised as %r", site.station.key, advertised)
            self._changed()

        presence = Presence(responder, name, site.host, site.port, site.adverts(), on_name)
        self._presences[site] = presence
        self._follow(site)
        return presence

    def _follow(self, site: Site) -> None:
        """Bring a device's records in line with whether it is there."""
        if presence := self._presences.get(site):
            if site.outages.is_hidden:
                presence.hide(goodbye=site.outages.says_goodbye)
            else:
                presence.show()

    def _changed(self) -> None:
        """Changes come in crowds, and each is told to every device, so they are gathered."""

        def tell() -> None:
            self._change_due = False
            for site in self.sites.values():
                site.station.chassis.events.publish("devices")
            self.on_change()

        if not self._change_due and not self.starting:
            self._change_due = True
            asyncio.get_running_loop().call_later(len(self.sites) / 1000, tell)

    def _station(self, key: str, name: str, profile: Profile) -> Station:
        options = self.options
        differences = _check_clone(key, profile)
        folder = self._state.device_folder(key)
        identity = options.identity
        chassis = Chassis(
            profile=profile,
            name=name,
            uuid=derived_uuid(identity, key) if identity else self._state.device_uuid(key),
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

    def _require_room(self, devices: int) -> None:
        if devices > MAX_DEVICES:
            raise InklessError(f"one daemon runs at most {MAX_DEVICES} devices, not {devices}")
        require_room(devices, len(self.options.hosts))

    def _bind(self, port: int | None) -> list[socket.socket]:
        hosts, first = self.options.hosts, self.options.port
        if port is not None or not first:
            return bind(hosts, port or 0)
        for free in itertools.filterfalse(self._ports.__contains__, range(first, 65536)):
            try:
                return bind(hosts, free)
            except PortInUse:
                # Clients count on the first devices' ports; a later device is asked for its own.
                if self.starting or not self.sites:
                    raise
        raise InklessError(f"too few ports from {first} up; choose a lower --port")


def _check_clone(key: str, profile: Profile) -> list[Finding]:
    if not profile.ipp.attributes and not profile.escl.capabilities:
        return []
    from emulator.clone.drift import check_clone

    return check_clone(key, profile)
