"""The device's side of endpoint 0: the standard requests and the printer class's three. No I/O."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Self

from emulator.frontends.usb.descriptors import (
    CONFIGURATION_VALUE,
    DIRECTION_IN,
    Descriptors,
    Setting,
)

SETUP = struct.Struct("<BBHHH")

_ENDPOINT_HALT = 0
_STATUS_SELF_POWERED = 1


class RequestType(IntEnum):
    """bmRequestType: direction, standard or class, and recipient."""

    TO_DEVICE = 0x00
    TO_INTERFACE = 0x01
    TO_ENDPOINT = 0x02
    FROM_DEVICE = 0x80
    FROM_INTERFACE = 0x81
    FROM_ENDPOINT = 0x82
    CLASS_TO_INTERFACE = 0x21
    CLASS_TO_OTHER = 0x23
    CLASS_FROM_INTERFACE = 0xA1


class Request(IntEnum):
    GET_STATUS = 0
    CLEAR_FEATURE = 1
    SET_FEATURE = 3
    SET_ADDRESS = 5
    GET_DESCRIPTOR = 6
    GET_CONFIGURATION = 8
    SET_CONFIGURATION = 9
    GET_INTERFACE = 10
    SET_INTERFACE = 11


class PrinterRequest(IntEnum):
    GET_DEVICE_ID = 0
    GET_PORT_STATUS = 1
    SOFT_RESET = 2


class PortStatus(IntFlag):
    NO_ERROR = 0x08
    SELECTED = 0x10
    PAPER_EMPTY = 0x20


class Stall(Exception):
    """The device refuses a request or a transfer."""


@dataclass(frozen=True, slots=True)
class Setup:
    request_type: int
    request: int
    value: int = 0
    index: int = 0
    length: int = 0

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        return cls(*SETUP.unpack(packet))

    @property
    def is_in(self) -> bool:
        return bool(self.request_type & DIRECTION_IN)


class UsbDevice:
    """The state that a host can set. It starts configured, as an exported device is.

    `flush` is called with the number of each interface whose buffered data must go.
    """

    def __init__(
        self,
        descriptors: Descriptors,
        *,
        device_id: str,
        port_status: Callable[[], PortStatus],
        flush: Callable[[int], None],
    ) -> None:
        self.descriptors = descriptors
        self._device_id = device_id.encode()
        self._port_status = port_status
        self._flush = flush
        self._active = self._default_settings()
        self._halted: set[int] = set()

    def control(self, setup: Setup) -> bytes:
        """The data stage of the answer, cut to the length asked for. Raises `Stall`."""
        handler = _HANDLERS.get((setup.request_type, setup.request))
        # No request that we know brings data.
        if handler is None or (setup.length and not setup.is_in):
            raise Stall
        return (handler(self, setup) or b"")[: setup.length]

    def setting_at(self, address: int) -> Setting:
        """Whose bulk endpoint this is. Raises `Stall` if it is halted or there is none."""
        if address in self._halted:
            raise Stall
        return self._owner(address)

    def _default_settings(self) -> dict[int, Setting]:
        return {s.interface: s for s in self.descriptors.settings if s.alternate == 0}

    def _owner(self, address: int) -> Setting:
        for setting in self._active.values():
            if address in (setting.out_address, setting.in_address):
                return setting
        raise Stall

    def _interface(self, number: int) -> Setting:
        if number not in self._active:
            raise Stall
        return self._active[number]

    def _restart(self, setting: Setting) -> None:
        self._halted -= {setting.out_address, setting.in_address}
        self._flush(setting.interface)

    def _get_device_status(self, setup: Setup) -> bytes:
        return struct.pack("<H", _STATUS_SELF_POWERED)

    def _get_interface_status(self, setup: Setup) -> bytes:
        self._interface(setup.index)
        return bytes(2)

    def _get_endpoint_status(self, setup: Setup) -> bytes:
        if setup.index not in (0, DIRECTION_IN):
            self._owner(setup.index)
        return struct.pack("<H", setup.index in self._halted)

    def _set_halt(self, setup: Setup) -> None:
        if setup.value != _ENDPOINT_HALT:
            raise Stall
        self._owner(setup.index)
        self._halted.add(setup.index)

    def _clear_halt(self, setup: Setup) -> None:
        if setup.value != _ENDPOINT_HALT:
            raise Stall
        if setup.index not in (0, DIRECTION_IN):
            self._owner(setup.index)
        self._halted.discard(setup.index)

    def _set_address(self, setup: Setup) -> None:
        """Both transports do their own addressing."""
        if setup.value > 127:
            raise Stall

    def _get_descriptor(self, setup: Setup) -> bytes:
        descriptor = self.descriptors.get(*divmod(setup.value, 256))
        if descriptor is None:
            raise Stall
        return descriptor

    def _get_configuration(self, setup: Setup) -> bytes:
        return bytes([CONFIGURATION_VALUE if self._active else 0])

    def _set_configuration(self, setup: Setup) -> None:
        if setup.value not in (0, CONFIGURATION_VALUE):
            raise Stall
        for setting in self._active.values():
            self._restart(setting)
        self._active = self._default_settings() if setup.value else {}

    def _get_interface(self, setup: Setup) -> bytes:
        return bytes([self._interface(setup.index).alternate])

    def _set_interface(self, setup: Setup) -> None:
        before = self._interface(setup.index)
        for setting in self.descriptors.settings:
            if (setting.interface, setting.alternate) == (setup.index, setup.value):
                self._restart(before)
                self._active[setup.index] = setting
                return
        raise Stall

    def _get_device_id(self, setup: Setup) -> bytes:
        # wIndex names a setting, but FunctionFS rewrites it, so one id serves them all.
        return struct.pack(">H", 2 + len(self._device_id)) + self._device_id

    def _get_port_status(self, setup: Setup) -> bytes:
        self._interface(setup.index)
        return bytes([self._port_status()])

    def _soft_reset(self, setup: Setup) -> None:
        self._restart(self._interface(setup.index))


_HANDLERS: dict[tuple[int, int], Callable[[UsbDevice, Setup], bytes | None]] = {
    (RequestType.FROM_DEVICE, Request.GET_STATUS): UsbDevice._get_device_status,
    (RequestType.FROM_INTERFACE, Request.GET_STATUS): UsbDevice._get_interface_status,
    (RequestType.FROM_ENDPOINT, Request.GET_STATUS): UsbDevice._get_endpoint_status,
    (RequestType.TO_ENDPOINT, Request.CLEAR_FEATURE): UsbDevice._clear_halt,
    (RequestType.TO_ENDPOINT, Request.SET_FEATURE): UsbDevice._set_halt,
    (RequestType.TO_DEVICE, Request.SET_ADDRESS): UsbDevice._set_address,
    (RequestType.FROM_DEVICE, Request.GET_DESCRIPTOR): UsbDevice._get_descriptor,
    (RequestType.FROM_INTERFACE, Request.GET_DESCRIPTOR): UsbDevice._get_descriptor,
    (RequestType.FROM_DEVICE, Request.GET_CONFIGURATION): UsbDevice._get_configuration,
    (RequestType.TO_DEVICE, Request.SET_CONFIGURATION): UsbDevice._set_configuration,
    (RequestType.FROM_INTERFACE, Request.GET_INTERFACE): UsbDevice._get_interface,
    (RequestType.TO_INTERFACE, Request.SET_INTERFACE): UsbDevice._set_interface,
    (RequestType.CLASS_FROM_INTERFACE, PrinterRequest.GET_DEVICE_ID): UsbDevice._get_device_id,
    (RequestType.CLASS_FROM_INTERFACE, PrinterRequest.GET_PORT_STATUS): UsbDevice._get_port_status,
    (RequestType.CLASS_TO_INTERFACE, PrinterRequest.SOFT_RESET): UsbDevice._soft_reset,
    # usblp and ipp-usb address it to "other".
    (RequestType.CLASS_TO_OTHER, PrinterRequest.SOFT_RESET): UsbDevice._soft_reset,
}
