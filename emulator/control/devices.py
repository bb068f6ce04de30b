"""The daemon's devices."""

import msgspec
from aiohttp import web

from emulator.addresses import Addresses
from emulator.control.endpoint import DAEMON, SITE, Api, reply
from emulator.web import authority, split_host

api = Api()


class DeviceList(msgspec.Struct):
    devices: list[Addresses]


def authority_of(request: web.Request, port: int) -> str:
    """Where this client reaches the device that listens on `port`.

    A container's ports are often published as a range with another start, so if the client came
    in by another port than ours, the others are taken to have moved as far.
    """
    own = request.app[SITE].port
    if port == own:
        return authority(request)
    name, reached = split_host(authority(request)) or ("localhost", None)
    moved = port + (reached or own) - own
    return f"{name}:{moved if 0 < moved <= 65535 else port}"


@api.on("GET", "/devices", gives=DeviceList)
async def list_devices(request: web.Request) -> web.Response:
    """Every device of this daemon, at the host name by which it was asked."""
    sites = request.app[DAEMON].sites.values()
    return reply(DeviceList([site.addresses(authority_of(request, site.port)) for site in sites]))
