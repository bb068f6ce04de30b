"""The whole profile, and its `[device]` table."""

from typing import Annotated, Any

import msgspec

from firmware_sim.profile.escl import EsclProfile
from firmware_sim.profile.ipp import IppProfile
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.profile.scanner import ScannerProfile
from firmware_sim.profile.section import BadSetting, Section
from firmware_sim.profile.twain import TwainProfile
from firmware_sim.profile.usb import UsbProfile

PROFILE_FORMAT = 1

# IPP's text(127) and DNS labels count octets.
_MAX_OCTETS = {"make_and_model": 127, "name": 63, "location": 127}


class DeviceProfile(Section, frozen=True, kw_only=True):
    make: Annotated[str, msgspec.Meta(min_length=1, description="The maker's name.")] = "Inkless"
    model: Annotated[str, msgspec.Meta(min_length=1, description="The model's name.")] = "Device"
    name: Annotated[
        str, msgspec.Meta(description="What lists of devices show. Empty: the make and model.")
    ] = ""
    location: Annotated[str, msgspec.Meta(description="Where the device stands.")] = ""
    tls: Annotated[bool, msgspec.Meta(description="Whether the port speaks TLS too.")] = True

    @property
    def make_and_model(self) -> str:
        return f"{self.make} {self.model}"

    def check(self) -> None:
        for name in ("make", "model", "name", "location"):
            if not getattr(self, name).replace("\xa0", " ").isprintable():
                raise BadSetting(f"device.{name}", "control characters cannot be advertised")
        for name, limit in _MAX_OCTETS.items():
            if len(getattr(self, name).encode()) > limit:
                key = name.removeprefix("make_and_")
                raise BadSetting(
                    f"device.{key}", f"the {name.replace('_', ' ')} is over {limit} bytes"
                )


class Profile(Section, frozen=True, kw_only=True):
    """A device prints if it has a `[printer]` table, and scans if it has a `[scanner]`."""

    format: int = PROFILE_FORMAT
    description: str = ""
    faults: tuple[dict[str, Any], ...] = ()
    device: DeviceProfile = DeviceProfile()
    printer: PrinterProfile | None = None
    scanner: ScannerProfile | None = None
    ipp: IppProfile = IppProfile()
    escl: EsclProfile = EsclProfile()
    twain: TwainProfile = TwainProfile()
    usb: UsbProfile = UsbProfile()

    def check(self) -> None:
        if not self.printer and not self.scanner:
            raise BadSetting("printer", "a device needs a [printer] table, a [scanner] or both")
        if self.ipp.require_tls and not self.device.tls:
            raise BadSetting("ipp.require_tls", "it needs device.tls")
        for section in msgspec.structs.astuple(self):
            if isinstance(section, Section):
                section.check()
