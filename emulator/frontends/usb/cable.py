"""Joins the USB model to a station: the cable, and the link that a host has through it."""

import asyncio
import functools
from collections.abc import Callable

from emulator.frontends.usb import quirks, rules
from emulator.frontends.usb.connection import came_by_usb
from emulator.frontends.usb.descriptors import Descriptors, InterfaceProtocol, Setting, describe
from emulator.frontends.usb.http_pipe import HttpPipe
from emulator.frontends.usb.model import PortStatus, Setup, UsbDevice
from emulator.frontends.usb.pipe import Meter, Pipe
from emulator.frontends.usb.unplug import Puller
from emulator.station import Station
from firmware_sim.device_id import device_id
from firmware_sim.events import Event
from firmware_sim.job import JobState
from firmware_sim.printer.status import PrinterState

__all__ = ["Cable"]


class Cable:
    """One device's USB cable, whichever transports serve it. Use it on the event loop.

    `connect` gives the web application's end of a new HTTP connection. To a host, a device
    without power is not `plugged`, wherever the cable is.
    """

    def __init__(self, station: Station, connect: Callable[[], asyncio.Protocol]) -> None:
        self.station = station
        self.connect = connect
        self.plugged = self._inserted = self._powered = True
        self._links: set[Link] = set()
        self._watchers: list[Callable[[], None]] = []
        self._puller = Puller(self)
        self._puller.start()
        station.chassis.events.subscribe(self._on_event)

    @functools.cached_property
    def descriptors(self) -> Descriptors:
        return describe(self.station.chassis)

    @property
    def attached(self) -> bool:
        """Whether a host has the device now."""
        return bool(self._links)

    def unplug(self) -> None:
        """The host sees the device go. Jobs that still need that host are aborted."""
        self._inserted = False
        self._settle()

    def plug(self) -> None:
        """A gadget comes back by itself. Over USB/IP, the host must attach it again."""
        if not self._puller.is_open:
            self.unplug()  # It may have dropped data, and not yet have pulled.
        self._puller.release()
        self._inserted = True
        self._settle()

    def set_power(self, on: bool) -> None:
        self._powered = on
        self._settle()

    def watch(self, watcher: Callable[[], None]) -> Callable[[], None]:
        """For transports: be called when `plugged` changes. Returns the function that ends it."""
        self._watchers.append(watcher)
        return lambda: self._watchers.remove(watcher)

    def attach(self, notify: Callable[[], None]) -> "Link":
        """For transports: a host has come. `notify` is called when a transfer may now end."""
        link = Link(
            self.station, self.connect, self.descriptors, self._puller, notify, self._detach
        )
        self._links.add(link)
        self._publish()
        return link

    def _on_event(self, event: Event) -> None:
        if event.kind == "power":
            self.set_power(bool(event.data["on"]))

    def _settle(self) -> None:
        plugged = self._inserted and self._powered
        if plugged != self.plugged:
            self.plugged = plugged
            for watcher in tuple(self._watchers):
                watcher()
            self._publish()

    def _detach(self, link: "Link") -> None:
        self._links.discard(link)
        if not self._links:
            _abort_stranded_jobs(self.station)
        self._publish()

    def _publish(self) -> None:
        self.station.chassis.events.publish("usb", plugged=self.plugged, attached=self.attached)


class Link:
    """The device as one host has it, from attachment until `close`."""

    def __init__(
        self,
        station: Station,
        connect: Callable[[], asyncio.Protocol],
        descriptors: Descriptors,
        meter: Meter,
        notify: Callable[[], None],
        on_close: Callable[["Link"], None],
    ) -> None:
        self.device = UsbDevice(
            descriptors,
            device_id=device_id(station.chassis),
            port_status=lambda: _port_status(station),
            flush=self.flush,
        )
        self._station = station
        self._connect = connect
        self._descriptors = descriptors
        self._meter = meter
        self._history = quirks.History(attached_at=station.chassis.clock.monotonic())
        self._notify = notify
        self._on_close = on_close
        self._pipes: dict[int, Pipe] = {}
        self._notice_due = False

    def control(self, setup: Setup) -> bytes:
        """The answer to a request on endpoint 0. Raises `Stall`."""
        faults = self._station.chassis.faults
        self.device.descriptors = quirks.on_control(setup, self._descriptors, self._history, faults)
        return self.device.control(setup)

    def pipe(self, setting: Setting) -> Pipe:
        """The interface's pipe. After a flush it is a new one."""
        if setting.interface not in self._pipes:
            pipe = self._pipes[setting.interface] = Pipe(self._notify_soon, self._meter)
            if setting.protocol is InterfaceProtocol.IPP_USB:
                extra = {quirks.INLET: quirks.Inlet(setting.interface, pipe, self._history)}
                work = HttpPipe(pipe, self._connect, self._station.note, extra).serve()
            else:
                from emulator.frontends.usb.raw_pipe import RawPipe

                work = RawPipe(pipe, self._station).serve()
            self._station.spawn(work, f"USB interface {setting.interface}")
        return self._pipes[setting.interface]

    def flush(self, interface: int) -> None:
        if (pipe := self._pipes.pop(interface, None)) is not None:
            pipe.close()

    def close(self) -> None:
        for interface in tuple(self._pipes):
            self.flush(interface)
        self._on_close(self)

    def _notify_soon(self) -> None:
        """Not at once, so that a head and its body leave in one transfer."""
        if not self._notice_due:
            self._notice_due = True
            asyncio.get_running_loop().call_soon(self._give_notice)

    def _give_notice(self) -> None:
        self._notice_due = False
        self._notify()


def _port_status(station: Station) -> PortStatus:
    if station.device.printer is None:
        return PortStatus.SELECTED | PortStatus.NO_ERROR
    printer = station.device.printer.status()
    status = PortStatus(0) if printer.paused else PortStatus.SELECTED
    if "media-needed" in printer.reasons or not any(tray.sheets for tray in printer.trays):
        return status | PortStatus.PAPER_EMPTY
    stopped = printer.state is PrinterState.STOPPED and not printer.paused
    if stopped or any(reason.endswith("-error") for reason in printer.reasons):
        return status
    return status | PortStatus.NO_ERROR


def _abort_stranded_jobs(station: Station) -> None:
    """A print job that has all its data goes on, as on paper. A raw job looks after itself."""
    finding = rules.UNPLUGGED("the USB host went away before the job was over")
    printer, scanner = station.device.printer, station.device.scanner
    for printing in printer.queue if printer else ():
        report = printing.job.report
        if not came_by_usb(report) or report.protocol == "raw":
            continue
        if printing.uploading:
            printing.job.note(finding)  # Its request fails, and whole pages still come out.
        elif not printing.closed:
            printing.abort(finding, "submission-interrupted")
    scan = scanner and scanner.latest
    if scanner and scan and came_by_usb(scan.job.report) and not (scan.drained or scan.canceled):
        scan.job.note(finding)
        scan.cancel(finding.message, JobState.ABORTED)
        if scanner.holder:
            scanner.holder.release()
