"""What a device says about itself when it is plugged in, derived from its profile."""

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from emulator.escl.words import document_formats
from firmware_sim.chassis import Chassis

PRINTER_CLASS = 7
PRINTER_SUBCLASS = 1
CONFIGURATION_VALUE = 1
DEVICE_RELEASE = 0x0100
USB_RELEASE = 0x0200
US_ENGLISH = 0x0409
DIRECTION_IN = 0x80
BULK = 2
SELF_POWERED = 0xC0
MAX_POWER_MA = 2
PACKET_BYTES = {"full": 64, "high": 512}

_CONTROL_PACKET_BYTES = 64
# A descriptor's length is one byte. Linux gadgets count the same 126 in UTF-8, which is tighter.
_MAX_STRING_BYTES = 126


class DescriptorType(IntEnum):
    DEVICE = 1
    CONFIGURATION = 2
    STRING = 3
    INTERFACE = 4
    ENDPOINT = 5
    DEVICE_QUALIFIER = 6
    OTHER_SPEED_CONFIGURATION = 7
    DEVICE_INFO = 0x21


class InterfaceProtocol(IntEnum):
    ONE_WAY = 1
    TWO_WAY = 2
    IPP_USB = 4


class StringIndex(IntEnum):
    MANUFACTURER = 1
    PRODUCT = 2
    SERIAL_NUMBER = 3
    IPP_VERSIONS = 4
    UUID = 5


class Capability(IntFlag):
    """The basic capabilities of the Device Info descriptor."""

    PRINT = 1
    SCAN = 2
    FAX = 4
    OTHER = 8
    ANY_HTTP = 16


@dataclass(frozen=True, slots=True)
class Setting:
    """One alternate setting of a printer-class interface, with its pair of bulk endpoints."""

    interface: int
    alternate: int
    protocol: InterfaceProtocol

    @property
    def out_address(self) -> int:
        return self.interface + 1

    @property
    def in_address(self) -> int:
        return self.out_address | DIRECTION_IN

    def encode(self, packet_bytes: int, class_specific: bytes = b"") -> bytes:
        kind = (PRINTER_CLASS, PRINTER_SUBCLASS, self.protocol)
        interface = bytes([self.interface, self.alternate, 2, *kind, 0])
        endpoints = (
            _descriptor(
                DescriptorType.ENDPOINT, struct.pack("<BBHB", address, BULK, packet_bytes, 0)
            )
            for address in (self.out_address, self.in_address)
        )
        return b"".join(
            [_descriptor(DescriptorType.INTERFACE, interface), class_specific, *endpoints]
        )


@dataclass(frozen=True, kw_only=True)
class Descriptors:
    vendor_id: int
    product_id: int
    speed: str
    strings: dict[int, str]
    capabilities: Capability
    settings: tuple[Setting, ...]

    @property
    def interface_count(self) -> int:
        return self.settings[-1].interface + 1

    def get(self, kind: int, index: int) -> bytes | None:
        """The answer to GET_DESCRIPTOR, or None if there is no such descriptor."""
        if kind == DescriptorType.STRING:
            return self._string(index)
        if index != 0:
            return None
        has_other_speed = self.speed == "high"
        match kind:
            case DescriptorType.DEVICE:
                return self._device()
            case DescriptorType.CONFIGURATION:
                return self._configuration(kind, self.speed)
            case DescriptorType.DEVICE_QUALIFIER if has_other_speed:
                return _descriptor(kind, _device_start() + bytes([1, 0]))
            case DescriptorType.OTHER_SPEED_CONFIGURATION if has_other_speed:
                return self._configuration(kind, "full")
            case DescriptorType.DEVICE_INFO:
                return self._device_info()
        return None

    def _device(self) -> bytes:
        ids = struct.pack("<HHH", self.vendor_id, self.product_id, DEVICE_RELEASE)
        names = (StringIndex.MANUFACTURER, StringIndex.PRODUCT, StringIndex.SERIAL_NUMBER)
        return _descriptor(DescriptorType.DEVICE, _device_start() + ids + bytes([*names, 1]))

    def _configuration(self, kind: int, speed: str) -> bytes:
        # lsusb looks for Device Info here, whereas ipp-usb asks for it by itself.
        settings = b"".join(
            setting.encode(
                PACKET_BYTES[speed],
                self._device_info() if setting.protocol is InterfaceProtocol.IPP_USB else b"",
            )
            for setting in self.settings
        )
        fields = (self.interface_count, CONFIGURATION_VALUE, 0, SELF_POWERED, MAX_POWER_MA // 2)
        return _descriptor(kind, struct.pack("<H5B", 9 + len(settings), *fields)) + settings

    def _device_info(self) -> bytes:
        basic = struct.pack("<HBB", self.capabilities, StringIndex.IPP_VERSIONS, StringIndex.UUID)
        release, block_count, basic_type = 0x10, 1, 0
        header = bytes([release, block_count, basic_type, len(basic)])
        return _descriptor(DescriptorType.DEVICE_INFO, header + basic)

    def _string(self, index: int) -> bytes | None:
        if index == 0:
            return _descriptor(DescriptorType.STRING, struct.pack("<H", US_ENGLISH))
        if index not in self.strings:
            return None
        return _descriptor(DescriptorType.STRING, self.strings[index].encode("utf-16-le"))


def describe(chassis: Chassis) -> Descriptors:
    profile = chassis.profile
    strings = {
        StringIndex.MANUFACTURER: profile.device.make,
        StringIndex.PRODUCT: profile.device.model,
        StringIndex.SERIAL_NUMBER: chassis.serial_number,
        StringIndex.IPP_VERSIONS: ",".join(profile.ipp.versions),
        StringIndex.UUID: chassis.uuid.urn,
    }
    capabilities = Capability.ANY_HTTP
    if profile.printer:
        capabilities |= Capability.PRINT
    # A host that sees this bit asks for eSCL.
    if profile.scanner and profile.escl.enabled and document_formats(profile):
        capabilities |= Capability.SCAN
    return Descriptors(
        vendor_id=profile.usb.vendor_id,
        product_id=profile.usb.product_id,
        speed=profile.usb.speed,
        strings={
            index: text.encode()[:_MAX_STRING_BYTES].decode(errors="ignore")
            for index, text in strings.items()
        },
        capabilities=capabilities,
        settings=_lay_out(
            profile.usb.raw if profile.printer else "none", profile.usb.ipp_interfaces
        ),
    )


def _lay_out(raw: str, ipp_interfaces: int) -> tuple[Setting, ...]:
    interfaces = [[InterfaceProtocol.IPP_USB] for _ in range(ipp_interfaces)]
    if raw == "interface":
        interfaces.insert(0, [InterfaceProtocol.TWO_WAY])
    elif raw == "alternate":
        interfaces[0].insert(0, InterfaceProtocol.TWO_WAY)
    return tuple(
        Setting(number, alternate, protocol)
        for number, protocols in enumerate(interfaces)
        for alternate, protocol in enumerate(protocols)
    )


def _device_start() -> bytes:
    """What the device and its qualifier share. Class 0 leaves the class to each interface."""
    return struct.pack("<H4B", USB_RELEASE, 0, 0, 0, _CONTROL_PACKET_BYTES)


def _descriptor(kind: int, fields: bytes) -> bytes:
    return bytes([2 + len(fields), kind]) + fields
