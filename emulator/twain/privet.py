"""How the scanner introduces itself: `/privet/info` and the TXT record, which must agree."""

from emulator.door import Advert
from emulator.twain.jsontext import JsonObject
from emulator.twain.protocol import Method
from firmware_sim import __version__
from firmware_sim.chassis import Chassis

SESSION_PATH = "/privet/twaindirect/session"

_TYPE = "twaindirect"
# There is no cloud, so `url` and `id` are empty.
_CONNECTION = "offline"


def advert(chassis: Chassis) -> Advert:
    device = chassis.profile.device
    txt = {
        "txtvers": "1",
        "ty": chassis.name,
        "url": "",
        "type": _TYPE,
        "id": "",
        "cs": _CONNECTION,
        "https": "1" if device.tls else "0",
    }
    if device.location:
        txt["note"] = device.location
    return Advert(service_type="_privet._tcp", txt=txt, subtypes=(f"_{_TYPE}",))


def info(chassis: Chassis, *, token: str, busy: bool, origin: str, extended: bool) -> JsonObject:
    device = chassis.profile.device
    members: JsonObject = {
        "version": "1.0",
        "name": chassis.name,
        "description": device.location,
        "url": "",
        "type": _TYPE,
        "id": "",
        "device_state": "processing" if busy else "idle",
        "connection_state": _CONNECTION,
        "manufacturer": device.make,
        "model": device.model,
        "serial_number": chassis.serial_number,
        "firmware": __version__,
        "uptime": str(int(chassis.up_time_s)),
        "setup_url": f"{origin}/",
        "support_url": "",
        "update_url": "",
        "x-privet-token": token,
        "api": [SESSION_PATH],
        "semantic_state": "",
    }
    if extended:
        members |= {"clouds": [], "localMethods": {method.value: {} for method in Method}}
    return members
