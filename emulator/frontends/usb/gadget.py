"""The device as a Linux gadget: FunctionFS on a real device controller, or on dummy_hcd.

The kernel answers the standard requests. We get the printer class's requests and the bulk data.
"""

import asyncio
import contextlib
import errno
import functools
import logging
import os
import struct
from collections import deque
from enum import IntEnum

from emulator.frontends.usb.aio import Aio, Direction, Transfer
from emulator.frontends.usb.cable import Cable, Link
from emulator.frontends.usb.configfs import GadgetEntry, check_requirements
from emulator.frontends.usb.descriptors import PACKET_BYTES, Descriptors, Setting
from emulator.frontends.usb.model import Setup, Stall
from emulator.station import finish_in_thread
from firmware_sim.errors import InklessError

log = logging.getLogger("inkless")

# Hosts add no zero-length packet, so a read longer than a packet might never end. For speed, many
# short ones wait in a queue instead.
_QUEUED_READS = 32
_WRITE_BYTES = 16 * 2**10

# <linux/usb/functionfs.h>
_DESCRIPTORS_MAGIC, _STRINGS_MAGIC = 3, 2
_HAS_FULL_SPEED, _HAS_HIGH_SPEED, _ALL_CONTROL_RECIPIENTS = 1, 2, 64
_EVENT = struct.Struct("<8sB3x")


class _Event(IntEnum):
    UNBIND = 1
    ENABLE = 2
    DISABLE = 3
    SETUP = 4
    RESUME = 6


async def start_gadget(cable: Cable) -> "Gadget":
    """Put the device on the next free controller. An `InklessError` says what is missing."""
    if any(setting.alternate for setting in cable.descriptors.settings):
        raise InklessError(
            'FunctionFS cannot do usb.raw = "alternate"; set it to "interface", or use --usbip'
        )
    check_requirements()
    gadget = Gadget(cable)
    try:
        await gadget.open()
    except BaseException as error:
        await gadget.close()
        if isinstance(error, OSError):
            raise InklessError(
                f"--usb-gadget: the kernel refused {error.filename or 'the gadget'}: "
                f"{error.strerror}; `dmesg` has its reason. A controller with few endpoints "
                "needs --set usb.ipp_interfaces=2"
            ) from None
        raise
    return gadget


class Gadget:
    _entry: GadgetEntry
    _aio: Aio
    _ep0: int

    def __init__(self, cable: Cable) -> None:
        self._cable = cable
        self._loop = asyncio.get_running_loop()
        self._undo = contextlib.ExitStack()
        self._interfaces: list[_Interface] = []
        self._link: Link | None = None
        self._task: asyncio.Task[None] | None = None
        self._due = asyncio.Event()
        self._connected = False
        self._pulled = False

    @property
    def controller(self) -> str:
        return self._entry.controller

    async def open(self) -> None:
        await finish_in_thread(self._create)
        await self._follow_cable()
        self._task = self._cable.station.spawn(self._serve(), "USB gadget")

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._detach()
        await finish_in_thread(self._undo.close)

    def _create(self) -> None:
        descriptors = self._cable.descriptors
        self._entry = GadgetEntry(descriptors)
        self._undo.callback(self._entry.remove)
        with self._entry.endpoint_files() as folder:

            def open_endpoint(number: int) -> int:
                # Or else a transfer on a disabled endpoint would block until the host is back.
                fd = os.open(folder / f"ep{number}", os.O_RDWR | os.O_NONBLOCK)
                self._undo.callback(os.close, fd)
                return fd

            self._ep0 = open_endpoint(0)
            os.write(self._ep0, _descriptor_block(descriptors))
            os.write(self._ep0, struct.pack("<4I", _STRINGS_MAGIC, 16, 0, 0))
            fds = [open_endpoint(n + 1) for n in range(2 * len(descriptors.settings))]
        self._aio = Aio(capacity=len(descriptors.settings) * (_QUEUED_READS + 1))
        self._undo.callback(self._aio.close)
        self._interfaces = [
            _Interface(setting, self._aio, out_fd, in_fd)
            for setting, out_fd, in_fd in zip(
                descriptors.settings, fds[::2], fds[1::2], strict=True
            )
        ]

    async def _serve(self) -> None:
        unwatch = self._cable.watch(self._on_cable)
        for fd in (self._aio.eventfd, self._ep0):
            self._loop.add_reader(fd, self._due.set)
        try:
            while True:
                self._due.clear()
                try:
                    await self._follow_cable()
                except OSError as error:
                    log.error("cannot plug in the gadget on %s: %s", self.controller, error)
                    self._cable.unplug()
                self._move_data()
                await self._handle_event()
                await self._due.wait()
        finally:
            unwatch()
            for fd in (self._aio.eventfd, self._ep0):
                self._loop.remove_reader(fd)

    def _on_cable(self) -> None:
        # Remembered, so that the host sees even the quickest replug.
        self._pulled |= not self._cable.plugged
        self._detach()
        self._due.set()

    async def _follow_cable(self) -> None:
        while self._pulled or self._connected != self._cable.plugged:
            wanted = self._cable.plugged and not self._pulled
            self._pulled = False
            await finish_in_thread(functools.partial(self._entry.set_connected, wanted))
            self._connected = wanted

    def _move_data(self) -> None:
        self._aio.collect()
        for interface in self._interfaces:
            interface.advance(self._link)

    async def _handle_event(self) -> None:
        try:
            packet, kind = _EVENT.unpack(os.read(self._ep0, _EVENT.size))
        except OSError as error:
            # EIDRM: the host has withdrawn a request.
            if error.errno not in (errno.EAGAIN, errno.EIDRM):
                raise
            return
        self._due.set()
        if kind == _Event.ENABLE and self._connected and not self._pulled:
            # It comes again after each SET_INTERFACE, and is then no new attachment.
            self._link = self._link or self._cable.attach(self._due.set)
            self._aio.collect()
            for interface in self._interfaces:
                interface.enable(self._link, PACKET_BYTES[self._entry.speed()])
        elif kind in (_Event.DISABLE, _Event.UNBIND):
            self._move_data()
            self._detach()
        elif kind == _Event.RESUME and self._link:
            # Some controllers refuse transfers while the bus is suspended.
            self._move_data()
            for interface in self._interfaces:
                interface.enabled = True
        elif kind == _Event.SETUP:
            await self._answer(Setup.decode(packet))

    async def _answer(self, setup: Setup) -> None:
        self._move_data()
        try:
            data = self._link.control(setup) if self._link else None
        except Stall:
            data = None
        self._move_data()  # After SOFT_RESET, a stale reply is withdrawn before the host goes on.

        def data_stage() -> None:
            # Going the wrong way is how one stalls, which the kernel then reports as an error.
            with contextlib.suppress(OSError):
                if setup.is_in == (data is not None):
                    os.write(self._ep0, data or b"")
                else:
                    os.read(self._ep0, 0)

        # Polling endpoint 0 would block on the lock that the data stage holds.
        for fd in (self._aio.eventfd, self._ep0):
            self._loop.remove_reader(fd)
        await finish_in_thread(data_stage)
        for fd in (self._aio.eventfd, self._ep0):
            self._loop.add_reader(fd, self._due.set)

    def _detach(self) -> None:
        if self._link is not None:
            self._link.close()
            self._link = None


class _Interface:
    """Keeps the transfers of one pair of endpoints going."""

    def __init__(self, setting: Setting, aio: Aio, out_fd: int, in_fd: int) -> None:
        self._setting = setting
        self._aio = aio
        self._out_fd = out_fd
        self._in_fd = in_fd
        self.enabled = False
        self._packet_bytes = 0
        self._reads: deque[Transfer] = deque()
        self._spare_reads: list[Transfer] = []
        self._write: Transfer | None = None
        self._written_from: object = None
        self._owes_zero_length_packet = False

    def enable(self, link: Link, packet_bytes: int) -> None:
        # A restart shows in its place among the reads. With none queued, this is the only sign.
        if not self._reads:
            link.flush(self._setting.interface)
        self._finish_reads(link)
        self._packet_bytes = packet_bytes
        self.enabled = True

    def advance(self, link: Link | None) -> None:
        self._finish_reads(link)
        pipe = link.pipe(self._setting) if link and self.enabled else None
        if pipe is not self._written_from:
            self._written_from = pipe
            self._owes_zero_length_packet = False
            if self._write is not None and self._write.result is None:
                self._aio.cancel(self._write)
        if pipe is None:
            return
        if pipe.can_put:
            self._queue_reads()
        may_write = self._write is None or self._write.result is not None
        if may_write and (pipe.can_take or self._owes_zero_length_packet):
            data = pipe.take(_WRITE_BYTES)
            # Until a short packet comes, the host's read keeps what it has got to itself.
            self._owes_zero_length_packet = bool(data) and len(data) % self._packet_bytes == 0
            self._write = self._aio.prepare(self._in_fd, Direction.WRITE, data)
            self._aio.submit([self._write])

    def _finish_reads(self, link: Link | None) -> None:
        while self._reads and (result := self._reads[0].result) is not None:
            read = self._reads.popleft()
            self._spare_reads.append(read)
            if result == -errno.EAGAIN:
                self.enabled = False
            elif link is None:
                continue
            elif result >= 0:
                link.pipe(self._setting).put(read.buffer.raw[:result])
            else:
                link.flush(self._setting.interface)

    def _queue_reads(self) -> None:
        spare = [read for read in self._spare_reads if len(read.buffer) == self._packet_bytes]
        self._spare_reads.clear()
        while len(spare) + len(self._reads) < _QUEUED_READS:
            spare.append(self._aio.prepare(self._out_fd, Direction.READ, bytes(self._packet_bytes)))
        self._aio.submit(spare)
        self._reads += spare


def _descriptor_block(descriptors: Descriptors) -> bytes:
    """FunctionFS refuses the Device Info descriptor, so a gadget goes without."""
    body = b"".join(
        setting.encode(PACKET_BYTES[speed])
        for speed in ("full", "high")
        for setting in descriptors.settings
    )
    flags = _HAS_FULL_SPEED | _HAS_HIGH_SPEED | _ALL_CONTROL_RECIPIENTS
    count = 3 * len(descriptors.settings)
    return struct.pack("<5I", _DESCRIPTORS_MAGIC, 20 + len(body), flags, count, count) + body
