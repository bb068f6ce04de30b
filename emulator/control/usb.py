"""The USB cable."""

from typing import TYPE_CHECKING

import msgspec
from aiohttp import web

from emulator.control.endpoint import SITE, Api, ApiError, reply

if TYPE_CHECKING:
    from emulator.frontends.usb.cable import Cable

api = Api()


class UsbState(msgspec.Struct):
    """`attached` is whether a host has the device now."""

    plugged: bool
    attached: bool


def _cable(request: web.Request) -> "Cable":
    site = request.app[SITE]
    if not site.has_usb:
        raise ApiError(409, "this daemon has no USB; start it with --usbip or --usb-gadget")
    return site.cable


@api.on("GET", "/usb", gives=UsbState)
async def get_usb(request: web.Request) -> web.Response:
    """Whether the cable is in, and whether a host has the device."""
    cable = _cable(request)
    return reply(UsbState(cable.plugged, cable.attached))


@api.on("POST", "/usb/unplug", gives=UsbState)
async def unplug(request: web.Request) -> web.StreamResponse:
    """Pull the cable. Jobs that still need the host are aborted."""
    _cable(request).unplug()
    return await get_usb(request)


@api.on("POST", "/usb/plug", gives=UsbState)
async def plug(request: web.Request) -> web.StreamResponse:
    """Put the cable back. Over USB/IP the host must then attach the device again."""
    _cable(request).plug()
    return await get_usb(request)
