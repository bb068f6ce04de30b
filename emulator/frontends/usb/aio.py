"""Linux's asynchronous I/O, as far as FunctionFS needs it.

Endpoint files cannot be polled, and a thread that is blocked on one cannot be called back. This
way transfers can be queued, cancelled and awaited on the event loop. libc has no wrappers for it.
"""

import ctypes
import os
import platform
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from firmware_sim.errors import InklessError


class _Syscalls(NamedTuple):
    setup: int
    destroy: int
    getevents: int
    submit: int
    cancel: int


_GENERIC = _Syscalls(0, 1, 4, 2, 3)
_I386 = _Syscalls(245, 246, 247, 248, 249)
_ARM = _Syscalls(243, 244, 245, 246, 247)
# By machine and pointer size: Raspberry Pi OS runs 32-bit programs on a 64-bit kernel.
_SYSCALLS = {
    ("x86_64", 8): _Syscalls(206, 207, 208, 209, 210),
    ("x86_64", 4): _I386,
    ("i686", 4): _I386,
    ("aarch64", 8): _GENERIC,
    ("aarch64", 4): _ARM,
    ("armv6l", 4): _ARM,
    ("armv7l", 4): _ARM,
    ("armv8l", 4): _ARM,
    ("riscv64", 8): _GENERIC,
}
# struct iocb and struct io_event of <linux/aio_abi.h>, on these little-endian machines.
_IOCB = struct.Struct("<Q8xH2xIQQ16xII")
_EVENT = struct.Struct("<Q8xq8x")
_SIGNAL_EVENTFD = 1


class Direction(IntEnum):
    READ = 0
    WRITE = 1


@dataclass(eq=False)
class Transfer:
    """`result` is None while the kernel has it; then a count of bytes, or minus an errno."""

    buffer: "ctypes.Array[ctypes.c_char]"
    iocb: "ctypes.Array[ctypes.c_char]"
    result: int | None = None


class Aio:
    """`eventfd` becomes readable when `collect` has something to do."""

    def __init__(self, capacity: int) -> None:
        machine = platform.machine(), ctypes.sizeof(ctypes.c_void_p)
        if machine not in _SYSCALLS:
            raise InklessError(f"--usb-gadget does not run on {machine[0]}; use --usbip")
        self._syscalls = _SYSCALLS[machine]
        self._syscall = ctypes.CDLL(None, use_errno=True).syscall
        self._syscall.restype = ctypes.c_long
        self._capacity = capacity
        self._events = ctypes.create_string_buffer(capacity * _EVENT.size)
        self._in_flight: dict[int, Transfer] = {}
        self._context = ctypes.c_void_p()
        self._call(self._syscalls.setup, capacity, ctypes.byref(self._context))
        self.eventfd = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)

    def prepare(self, fd: int, direction: Direction, data: bytes) -> Transfer:
        """A read has room for as many bytes as `data` has. It can be submitted again and again."""
        buffer = ctypes.create_string_buffer(data, len(data))
        iocb = ctypes.create_string_buffer(_IOCB.size)
        key, address = ctypes.addressof(iocb), ctypes.addressof(buffer)
        _IOCB.pack_into(
            iocb, 0, key, direction, fd, address, len(data), _SIGNAL_EVENTFD, self.eventfd
        )
        return Transfer(buffer, iocb)

    def submit(self, transfers: list[Transfer]) -> None:
        keys = [ctypes.addressof(transfer.iocb) for transfer in transfers]
        for key, transfer in zip(keys, transfers, strict=True):
            transfer.result = None
            self._in_flight[key] = transfer
        while keys:
            pointers = (ctypes.c_void_p * len(keys))(*keys)
            del keys[: self._call(self._syscalls.submit, self._context, len(keys), pointers)]

    def cancel(self, transfer: Transfer) -> None:
        """It still gets its result from `collect`. So the call's own answer says nothing."""
        self._syscall(
            ctypes.c_long(self._syscalls.cancel), self._context, transfer.iocb, self._events
        )

    def collect(self) -> None:
        """Fill in the results that there are. It does not wait."""
        try:
            os.eventfd_read(self.eventfd)
        except BlockingIOError:
            return
        count = self._call(
            self._syscalls.getevents, self._context, 0, self._capacity, self._events, None
        )
        for key, result in _EVENT.iter_unpack(self._events.raw[: count * _EVENT.size]):
            self._in_flight.pop(key).result = result

    def close(self) -> None:
        """Cancels what is in flight, and blocks until the kernel has let go of it."""
        self._call(self._syscalls.destroy, self._context)
        os.close(self.eventfd)

    def _call(self, *arguments: object) -> int:
        result: int = self._syscall(
            *(ctypes.c_long(value) if isinstance(value, int) else value for value in arguments)
        )
        if result < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        return result
