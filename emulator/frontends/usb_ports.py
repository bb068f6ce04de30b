"""The USB transports that a daemon was asked for, and each device's place on them."""

from typing import TYPE_CHECKING

from aiohttp.typedefs import Middleware

from emulator.addresses import UsbIpAddress
from emulator.options import Options
from emulator.site import Site

if TYPE_CHECKING:
    from emulator.frontends.usb.gadget import Gadget
    from emulator.frontends.usb.usbip import UsbIpServer


class UsbPorts:
    """With neither `--usbip` nor `--usb-gadget` it does nothing, and imports nothing."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._server: UsbIpServer | None = None
        self._gadgets: dict[Site, Gadget] = {}
        self._is_wanted = options.usbip_port is not None or options.usb_gadget

    def middlewares(self, site: Site) -> list[Middleware]:
        if not self._is_wanted:
            return []
        from emulator.frontends.usb.quirks import on_request

        return [on_request(site.station)]

    async def add(self, site: Site) -> None:
        if self._is_wanted:
            # A fault of the command line may have cut the power before there was a cable.
            site.cable.set_power(not site.outages.is_off)
        if self._options.usbip_port is not None:
            from emulator.frontends.usb.usbip import start_usbip

            if self._server is None:
                host = self._options.hosts[0].strip("[]")
                self._server = await start_usbip([], host, self._options.usbip_port)
            busid = self._server.add(site.cable)
            site.usbip = UsbIpAddress(
                host=self._server.address, port=self._server.port, busid=busid
            )
        if self._options.usb_gadget:
            from emulator.frontends.usb.gadget import start_gadget

            self._gadgets[site] = await start_gadget(site.cable)
            site.usb_gadget = self._gadgets[site].controller

    async def remove(self, site: Site) -> None:
        if self._server and site.usbip:
            self._server.remove(site.cable)
        if gadget := self._gadgets.pop(site, None):
            await gadget.close()

    async def close(self) -> None:
        if self._server:
            await self._server.close()
        while self._gadgets:
            await self._gadgets.popitem()[1].close()
