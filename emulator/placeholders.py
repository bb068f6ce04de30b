"""What stands in a cloned profile for the original's address and identity, and becomes ours."""

import re

from firmware_sim.chassis import Chassis

HOST = "{host}"
ORIGIN = "{origin}"
SERIAL = "{serial}"
UUID = "{uuid}"

_ANY = re.compile("|".join(map(re.escape, (HOST, ORIGIN, SERIAL, UUID))))


def fill(text: str, chassis: Chassis, origin: str) -> str:
    """`origin` is such as `http://localhost:8631`."""
    if "{" not in text:
        return text
    ours = {
        HOST: origin.partition("://")[2],
        ORIGIN: origin,
        SERIAL: chassis.serial_number,
        UUID: str(chassis.uuid),
    }
    return _ANY.sub(lambda match: ours[match[0]], text)
