"""The host's side, through pyusb: finding IPP-USB devices, real or ours, and opening them.

with choose_device("1209:0001") as device, device.http() as client:
    reply = client.get_printer_attributes()
"""

import contextlib
import errno
import sys
from collections.abc import Iterator
from typing import Any, Self

import msgspec
import usb.core
import usb.util

from emulator.frontends.usb.descriptors import (
    BULK,
    DIRECTION_IN,
    PRINTER_CLASS,
    PRINTER_SUBCLASS,
    DescriptorType,
    InterfaceProtocol,
)
from emulator.frontends.usb.host_http import HttpClient, TransferError
from emulator.frontends.usb.model import PrinterRequest, Request, RequestType, Setup
from firmware_sim.errors import InklessError

__all__ = ["Endpoint", "HostDevice", "Identity", "Interface", "choose_device", "find_devices"]

DEFAULT_TIMEOUT_S = 15.0

_IPP_USB = (PRINTER_CLASS, PRINTER_SUBCLASS, InterfaceProtocol.IPP_USB)
# Some of HP's devices have it under a vendor's class instead.
_HP_VENDOR_ID, _HP_IPP_USB = 0x03F0, (255, 9, 1)
_SPEEDS = {1: "low", 2: "full", 3: "high", 4: "super", 5: "super-plus"}
_DEVICE_ID_BYTES = 2048


class Endpoint(msgspec.Struct, frozen=True):
    address: int
    bulk: bool
    packet_bytes: int


class Interface(msgspec.Struct, frozen=True, kw_only=True):
    """One alternate setting. `kind` is its class, subclass and protocol."""

    configuration: int
    number: int
    alternate: int
    kind: tuple[int, int, int]
    ipp_usb: bool
    endpoints: tuple[Endpoint, ...]

    def bulk(self, direction: int) -> Endpoint | None:
        fitting = (e for e in self.endpoints if e.bulk and e.address & DIRECTION_IN == direction)
        return next(fitting, None)

    @property
    def carries_http(self) -> bool:
        return self.ipp_usb and bool(self.bulk(0) and self.bulk(DIRECTION_IN))


class Identity(msgspec.Struct, frozen=True, kw_only=True):
    """`place` is BUS/DEVICE and `ids` is VENDOR:PRODUCT, both as lsusb numbers them."""

    place: str
    ids: str
    speed: str
    manufacturer: str
    product: str
    serial_number: str
    interfaces: tuple[Interface, ...]


def find_devices(timeout_s: float = DEFAULT_TIMEOUT_S) -> list["HostDevice"]:
    """Every device with an IPP-USB interface. It takes no permission, and opens none."""
    try:
        found = [HostDevice(device, timeout_s) for device in usb.core.find(find_all=True)]
    except usb.core.NoBackendError:
        advice = {
            "darwin": "run `brew install libusb`",
            "win32": "put libusb-1.0.dll on the PATH",
        }.get(sys.platform, "run `sudo apt install libusb-1.0-0`, and check for /dev/bus/usb")
        raise InklessError(f"libusb 1.0 is missing or cannot start; {advice}") from None
    except usb.core.USBError as error:
        raise InklessError(f"cannot list the USB devices: {error.strerror}") from None
    devices = [device for device in found if any(each.ipp_usb for each in device.interfaces)]
    return sorted(devices, key=lambda device: device.place)


def choose_device(name: str | None, timeout_s: float = DEFAULT_TIMEOUT_S) -> "HostDevice":
    """The one device that BUS/DEVICE, VENDOR:PRODUCT or a serial number names, or the only one."""
    devices = find_devices(timeout_s)
    if not devices:
        raise InklessError("no IPP-USB device is plugged in")
    named = [device for device in devices if name is None or device.is_named(name)]
    if len(named) == 1:
        return named[0]
    choices = ", ".join(f"{device.place} ({device.ids})" for device in named or devices)
    problem = "several devices fit" if named else f"no IPP-USB device is named {name!r}"
    raise InklessError(f"{problem}; name one of {choices}")


class HostDevice:
    """It opens on first use. Whatever is the user's to mend raises `InklessError`."""

    def __init__(self, device: Any, timeout_s: float) -> None:
        self._device = device
        self._timeout_s = timeout_s
        device.default_timeout = self._timeout_ms = max(1, round(timeout_s * 1000))
        self.place = f"{device.bus or 0:03}/{device.address or 0:03}"
        self.ids = f"{device.idVendor:04x}:{device.idProduct:04x}"
        self.interfaces = tuple(_interfaces(device))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        usb.util.dispose_resources(self._device)

    def is_named(self, name: str) -> bool:
        bus, _, address = name.partition("/")
        if name.lower() == self.ids or f"{bus:0>3}/{address:0>3}" == self.place:
            return True
        with self, contextlib.suppress(InklessError):
            return self.string(self._device.iSerialNumber).lower() == name.lower()
        return False

    def identity(self) -> Identity:
        device = self._device
        return Identity(
            place=self.place,
            ids=self.ids,
            speed=_SPEEDS.get(device.speed, "unknown"),
            manufacturer=self.string(device.iManufacturer),
            product=self.string(device.iProduct),
            serial_number=self.string(device.iSerialNumber),
            interfaces=self.interfaces,
        )

    def string(self, index: int) -> str:
        """Empty if the device has none, or refuses it."""
        languages = self._descriptor(DescriptorType.STRING, 0) if index else b""
        if len(languages) < 4:
            return ""
        data = self._descriptor(
            DescriptorType.STRING, index, int.from_bytes(languages[2:4], "little")
        )
        return data[2 : data[0] & ~1].decode("utf-16-le", "replace").strip("\0 ") if data else ""

    def device_info(self) -> bytes:
        """Asked for as ipp-usb does, or else from among the interface descriptors. May be empty."""
        if answer := self._descriptor(DescriptorType.DEVICE_INFO, 0):
            return answer
        for configuration in self._device:
            for setting in configuration:
                extra = bytes(setting.extra_descriptors)
                if _kind(setting) == _IPP_USB and extra[1:2] == bytes([DescriptorType.DEVICE_INFO]):
                    return extra[: extra[0]]
        return b""

    def device_id(self) -> bytes:
        """The answer to GET_DEVICE_ID with its length field. Empty if no interface gives one."""
        for setting in self.interfaces:
            if setting.kind[0] == PRINTER_CLASS:
                index = setting.number << 8 | setting.alternate
                request = (RequestType.CLASS_FROM_INTERFACE, PrinterRequest.GET_DEVICE_ID)
                if answer := self._control(Setup(*request, 0, index, _DEVICE_ID_BYTES)):
                    return answer
        return b""

    def port_status(self, interface: int) -> int | None:
        """Linux allows it only for an interface that we hold."""
        request = (RequestType.CLASS_FROM_INTERFACE, PrinterRequest.GET_PORT_STATUS)
        answer = self._control(Setup(*request, 0, interface, 1))
        return answer[0] if answer else None

    @contextlib.contextmanager
    def http(self) -> Iterator[HttpClient]:
        """Hold one IPP-USB interface. A kernel driver that had it gets it back afterwards."""
        # From the last, because the first is the one that may share its number with 7/1/2.
        usable = [each for each in reversed(self.interfaces) if each.carries_http]
        if not usable:
            raise InklessError(f"{self.place} has no usable IPP-USB interface")
        for setting in usable:
            with contextlib.ExitStack() as undo:
                try:
                    self._claim(setting, undo)
                except usb.core.USBError as error:
                    if error.errno == errno.EBUSY:
                        continue
                    raise self._explain(error) from None
                yield HttpClient(_BulkPipe(self, setting))
                return
        raise InklessError(
            f"another program holds the IPP-USB interfaces of {self.place}; "
            "if it is ipp-usb, run `sudo systemctl stop ipp-usb`"
        )

    def _claim(self, setting: Interface, undo: contextlib.ExitStack) -> None:
        device, number = self._device, setting.number
        try:
            active = device.get_active_configuration().bConfigurationValue
        except usb.core.USBError as error:
            if error.errno is not None:
                raise
            active = None
        if active != setting.configuration:
            device.set_configuration(setting.configuration)
        with contextlib.suppress(NotImplementedError):
            if device.is_kernel_driver_active(number):
                device.detach_kernel_driver(number)
                undo.callback(_quietly, device.attach_kernel_driver, number)
        usb.util.claim_interface(device, number)
        undo.callback(_quietly, usb.util.release_interface, device, number)
        # Only where it must be: on a gadget it restarts the other interfaces too.
        if any(each.number == number and each.alternate for each in self.interfaces):
            device.set_interface_altsetting(number, setting.alternate)

    def _descriptor(self, kind: int, index: int, language: int = 0) -> bytes:
        request = (RequestType.FROM_DEVICE, Request.GET_DESCRIPTOR)
        return self._control(Setup(*request, kind << 8 | index, language, 255))

    def _control(self, setup: Setup) -> bytes:
        """Empty after a stall or a time-out."""
        # Not Device.ctrl_transfer: that claims the interface in wIndex's low byte, which for
        # GET_DEVICE_ID is the alternate setting, and so it collides with usblp.
        buffer = usb.util.create_buffer(setup.length)
        fields = (setup.request_type, setup.request, setup.value, setup.index)
        try:
            handle = self._device._ctx.managed_open()
        except (usb.core.USBError, NotImplementedError) as error:
            raise self._explain(error) from None
        try:
            count = self._device.backend.ctrl_transfer(handle, *fields, buffer, self._timeout_ms)
        except usb.core.USBError as error:
            if error.errno == errno.ENODEV:
                raise self._explain(error) from None
            return b""
        return bytes(buffer[:count])

    def _explain(self, error: Exception) -> InklessError:
        number = getattr(error, "errno", None)
        if number in (errno.EACCES, errno.EPERM):
            return InklessError(
                f"no permission to open USB device {self.place}; run this with sudo, or join "
                f"the group that owns /dev/bus/usb/{self.place} (often lp)"
            )
        if number == errno.ENODEV:
            return InklessError(f"USB device {self.place} was unplugged")
        reason = getattr(error, "strerror", None) or error
        return InklessError(f"cannot use USB device {self.place}: {reason}")


class _BulkPipe:
    def __init__(self, host: HostDevice, setting: Interface) -> None:
        to_device, to_host = setting.bulk(0), setting.bulk(DIRECTION_IN)
        assert to_device
        assert to_host
        self.interface = setting.number
        self.packet_bytes = to_host.packet_bytes
        self.timeout_s = host._timeout_s
        self._host = host
        self._out_address, self._in_address = to_device.address, to_host.address

    def write(self, data: bytes) -> None:
        with self._errors():
            while data:
                data = data[self._host._device.write(self._out_address, data) :]

    def read(self, limit_bytes: int) -> bytes:
        with self._errors():
            return bytes(self._host._device.read(self._in_address, limit_bytes))

    def reset(self) -> None:
        request = (RequestType.CLASS_TO_INTERFACE, PrinterRequest.SOFT_RESET)
        self._host._control(Setup(*request, 0, self.interface))

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except usb.core.USBTimeoutError:
            raise TransferError(f"nothing moved for {self.timeout_s:g} seconds") from None
        except usb.core.USBError as error:
            if error.errno == errno.ENODEV:
                raise self._host._explain(error) from None
            raise TransferError(f"the transfer failed: {error.strerror}") from None


def _interfaces(device: Any) -> Iterator[Interface]:
    kinds = [_IPP_USB, *[_HP_IPP_USB] * (device.idVendor == _HP_VENDOR_ID)]
    # Some other device's unreadable descriptors must not hide the printer.
    with contextlib.suppress(usb.core.USBError):
        for configuration in device:
            for setting in configuration:
                yield Interface(
                    configuration=configuration.bConfigurationValue,
                    number=setting.bInterfaceNumber,
                    alternate=setting.bAlternateSetting,
                    kind=_kind(setting),
                    ipp_usb=_kind(setting) in kinds,
                    endpoints=tuple(
                        Endpoint(e.bEndpointAddress, e.bmAttributes & 3 == BULK, e.wMaxPacketSize)
                        for e in setting
                    ),
                )


def _kind(setting: Any) -> tuple[int, int, int]:
    return setting.bInterfaceClass, setting.bInterfaceSubClass, setting.bInterfaceProtocol


def _quietly(undo: Any, *arguments: object) -> None:
    """The device may be gone by now."""
    with contextlib.suppress(usb.core.USBError):
        undo(*arguments)
