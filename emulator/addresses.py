"""Where a device is reached, as `--ready-file` and the control API tell it."""

import re
from typing import Self

import msgspec

from emulator.station import Station


def with_port(authority: str, *, secure: bool = False) -> str:
    """With HTTP's port if it has none, since in an `ipp:` URI no port would mean 631."""
    return authority if re.search(r":\d+$", authority) else f"{authority}:{443 if secure else 80}"


class UsbIpAddress(msgspec.Struct, kw_only=True):
    host: str
    port: int
    busid: str


class Addresses(msgspec.Struct, kw_only=True):
    """What the device does not offer is null. `url` is the panel, and the root of all routes."""

    key: str
    name: str
    uuid: str
    port: int
    url: str
    api: str
    mdns_host: str
    mdns_name: str | None = None
    tls_url: str | None = None
    ipp: str | None = None
    ipps: str | None = None
    escl: str | None = None
    twain: str | None = None
    usbip: UsbIpAddress | None = None
    usb_gadget: str | None = None

    @classmethod
    def of(
        cls, station: Station, authority: str, mdns_host: str, *, escl: bool, twain: bool
    ) -> Self:
        """`authority` is `host[:port]`. A scanner need not speak both `escl` and `twain`."""
        url = f"http://{authority}"
        tls = station.profile.device.tls
        prints = bool(station.profile.printer)
        authority = with_port(authority)
        return cls(
            key=station.key,
            name=station.chassis.name,
            uuid=str(station.chassis.uuid),
            port=int(authority.rpartition(":")[2]),
            url=url,
            api=f"{url}/api/v1",
            mdns_host=mdns_host,
            tls_url=f"https://{authority}" if tls else None,
            ipp=f"ipp://{authority}/ipp/print" if prints else None,
            ipps=f"ipps://{authority}/ipp/print" if prints and tls else None,
            escl=f"{url}/eSCL" if escl else None,
            twain=f"{url}/privet/info" if twain else None,
        )
