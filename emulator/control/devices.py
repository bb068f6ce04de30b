"""The daemon's devices."""

import asyncio
from typing import Annotated

import msgspec
from aiohttp import web

from emulator.addresses import Addresses, with_port
from emulator.control.endpoint import DAEMON, SITE, Api, ApiError, json_body, query, reply
from emulator.descriptors import TooFewDescriptors
from emulator.fleet import DeviceEntry, fingerprint
from emulator.frontends.tcp import ListenError
from emulator.log import log
from emulator.web import authority, split_host
from firmware_sim.errors import suggest
from firmware_sim.profile import Profile, shipped_profiles
from firmware_sim.profile.scanner import OWN_KEY

api = Api()


class DeviceList(msgspec.Struct):
    devices: list[Addresses]


class Removal(msgspec.Struct, kw_only=True):
    forget: Annotated[
        bool, msgspec.Meta(description="Delete its jobs, its UUID and its certificate too.")
    ] = False


def authority_of(request: web.Request, port: int) -> str:
    """Where this client reaches the device that listens on `port`.

    A container's ports are often published as a range with another start, so if the client came
    in by another port than ours, the others are taken to have moved as far.
    """
    own = request.app[SITE].port
    named = authority(request)
    if port == own:
        return with_port(named, secure=True) if request.secure else named
    name, reached = split_host(named) or ("localhost", None)
    moved = port + (reached or own) - own
    return f"{name}:{moved if 0 < moved <= 65535 else port}"


@api.on("GET", "/devices", gives=DeviceList)
async def list_devices(request: web.Request) -> web.Response:
    """Every device of this daemon, at the host name by which it was asked."""
    sites = request.app[DAEMON].sites.values()
    return reply(DeviceList([site.addresses(authority_of(request, site.port)) for site in sites]))


@api.on("POST", "/devices", takes=DeviceEntry, gives=Addresses, status=201)
async def add_device(request: web.Request) -> web.Response:
    """Add a device until the daemon stops, such as `{"profile": "mono-laser", "name": "Hall"}`."""
    daemon = request.app[DAEMON]
    entry = await json_body(request, DeviceEntry)
    shipped = shipped_profiles()
    # The label names a folder, so it is made of our own text and a hash.
    label = next((name for name in shipped if name == entry.profile.strip().lower()), None)
    if label is None:
        wanted = entry.profile[:80]
        raise ApiError(400, f"no shipped profile is named {wanted!r}; {suggest(wanted, shipped)}")
    profile = await asyncio.to_thread(entry.load, label)
    _refuse_paths(profile)
    if entry.name:
        label = f"{label}-{fingerprint(entry.name)}"
    async with daemon.changing:
        names = (site.station.profile.device.name.lower() for site in daemon.sites.values())
        if entry.name and entry.name.lower() in names:
            raise ApiError(409, f"a device is already named {entry.name!r}")
        try:
            site = await daemon.add(profile, label, entry.port, entry.made_faults())
        except (ListenError, TooFewDescriptors) as error:
            raise ApiError(409, str(error).replace("--port", "`port`")) from None
        except OSError as error:
            raise ApiError(503, f"cannot set the device up: {error.strerror}") from None
    log.info("%s: added on port %d", site.station.key, site.port)
    await daemon.advertise(site)
    return reply(site.addresses(authority_of(request, site.port)), 201)


@api.on("DELETE", "/devices/{key}", query=Removal, status=204)
async def remove_device(request: web.Request) -> web.StreamResponse:
    """Remove any device but the last. Its unfinished jobs end, and it says goodbye on mDNS."""
    daemon = request.app[DAEMON]
    key, forget = request.match_info["key"], query(request, Removal).forget
    response = web.Response(status=204)
    async with daemon.changing:
        site = daemon.sites.get(key)
        if site is None:
            raise ApiError(404, f"no device has the key {key[:80]!r}; GET /devices lists them")
        if len(daemon.sites) == 1:
            raise ApiError(409, "the last device stays, since its port carries this API")
        closed = daemon.remove(site, forget=forget)
        log.info("%s: removed", key)
        if site is request.app[SITE]:
            # Closing ends this very connection, and starts as soon as we wait for anything.
            response.force_close()
            await response.prepare(request)
            await response.write_eof()
        else:
            await asyncio.shield(closed)
    return response


def _refuse_paths(profile: Profile) -> None:
    """Every key of a profile that names a file belongs here."""
    if profile.scanner and set(profile.scanner.signature.keys) != {OWN_KEY}:
        raise ApiError(
            400, "scanner.signature.keys: the API takes no file names; use a fleet file for that"
        )
