"""The messages of the USB/IP protocol, as Linux's `usbip` and `vhci-hcd` speak it. No I/O."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

from emulator.frontends.usb.descriptors import (
    CONFIGURATION_VALUE,
    DEVICE_RELEASE,
    DIRECTION_IN,
    PRINTER_CLASS,
    PRINTER_SUBCLASS,
    Descriptors,
)

VERSION = 0x0111
OPENING = struct.Struct(">HHI")
BUSID_BYTES = 32
COMMAND_BYTES = 48
# What Linux lets all programs together have in flight through usbfs.
MAX_TRANSFER_BYTES = 16 * 2**20

_BUS = 1
_SPEEDS = {"full": 2, "high": 3}
_RECORD = struct.Struct(">256s32s3I3H6B")
_COMMAND = struct.Struct(">7I12x8s")
_RETURN = struct.Struct(">2I12xiI20x")
_CMD_SUBMIT, _CMD_UNLINK, _RET_SUBMIT, _RET_UNLINK = 1, 2, 3, 4


class Operation(IntEnum):
    """The reply to each has the same code without the top bit."""

    IMPORT = 0x8003
    LIST = 0x8005


class ImportStatus(IntEnum):
    OK = 0
    BUSY = 2
    NO_DEVICE = 4


class Status(IntEnum):
    """Linux's error numbers, whatever platform we run on."""

    OK = 0
    STALL = -32
    UNLINKED = -104


class ProtocolError(Exception):
    """The peer does not speak USB/IP, or asks for more than any host needs."""


@dataclass(frozen=True, slots=True)
class Submit:
    """`address` is the endpoint's number with the direction in its top bit."""

    seqnum: int
    address: int
    length: int
    setup: bytes

    @property
    def is_in(self) -> bool:
        return bool(self.address & DIRECTION_IN)

    @property
    def is_control(self) -> bool:
        return self.address in (0, DIRECTION_IN)


@dataclass(frozen=True, slots=True)
class Unlink:
    seqnum: int
    victim: int


def busid(number: int) -> str:
    return f"{_BUS}-{number}"


def decode_opening(data: bytes) -> Operation:
    version, code, _ = OPENING.unpack(data)
    if version != VERSION:
        raise ProtocolError(f"the connection begins with {data!r}, not with version 0x0111")
    if code not in tuple(Operation):
        raise ProtocolError(f"operation 0x{code:04x} is unknown")
    return Operation(code)


def decode_command(data: bytes) -> Submit | Unlink:
    command, seqnum, _, direction, endpoint, first, length, setup = _COMMAND.unpack(data)
    if command == _CMD_UNLINK:
        return Unlink(seqnum, victim=first)
    if command != _CMD_SUBMIT:
        raise ProtocolError(f"command {command} is unknown")
    if direction > 1 or endpoint > 15:
        raise ProtocolError(f"there is no endpoint {endpoint} with direction {direction}")
    if length > MAX_TRANSFER_BYTES:
        raise ProtocolError(
            f"a transfer of {length} bytes is over the limit of {MAX_TRANSFER_BYTES}"
        )
    return Submit(seqnum, endpoint | (DIRECTION_IN if direction else 0), length, setup)


def encode_list(devices: Mapping[int, Descriptors]) -> bytes:
    parts = [_reply_to(Operation.LIST), struct.pack(">I", len(devices))]
    for number, descriptors in devices.items():
        parts.append(_record(number, descriptors))
        parts += (
            bytes([PRINTER_CLASS, PRINTER_SUBCLASS, setting.protocol, 0])
            for setting in descriptors.settings
            if setting.alternate == 0
        )
    return b"".join(parts)


def encode_import(number: int, descriptors: Descriptors) -> bytes:
    return _reply_to(Operation.IMPORT) + _record(number, descriptors)


def encode_import_refusal(status: ImportStatus) -> bytes:
    return _reply_to(Operation.IMPORT, status)


def encode_completion(submit: Submit, status: Status, data: bytes = b"") -> bytes:
    """`data` is for IN. An OUT transfer is taken whole or not at all."""
    length = len(data) if submit.is_in or status else submit.length
    return _RETURN.pack(_RET_SUBMIT, submit.seqnum, status, length) + data


def encode_unlinked(unlink: Unlink, status: Status) -> bytes:
    return _RETURN.pack(_RET_UNLINK, unlink.seqnum, status, 0)


def _reply_to(operation: Operation, status: int = 0) -> bytes:
    return OPENING.pack(VERSION, operation & 0x7FFF, status)


def _record(number: int, descriptors: Descriptors) -> bytes:
    name = busid(number).encode()
    place = (b"/inkless/" + name, name, _BUS, number, _SPEEDS[descriptors.speed])
    ids = (descriptors.vendor_id, descriptors.product_id, DEVICE_RELEASE)
    return _RECORD.pack(*place, *ids, 0, 0, 0, CONFIGURATION_VALUE, 1, descriptors.interface_count)
