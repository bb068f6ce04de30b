"""What the printer and the scanner of one device share."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from uuid import UUID, uuid4

from firmware_sim.clock import Clock
from firmware_sim.events import Events
from firmware_sim.faults import Faults
from firmware_sim.profile import Profile


class Speed(StrEnum):
    INSTANT = "instant"
    REAL = "real"


@dataclass(kw_only=True)
class Chassis:
    """`name` is what people see in a list of devices; it defaults to the make and model.

    `credentials` gives the device's key and certificate as PEM. Its first call may be slow.
    """

    profile: Profile
    name: str = ""
    uuid: UUID = field(default_factory=uuid4)
    clock: Clock = field(default_factory=Clock)
    seed: int = 0
    speed: Speed = Speed.INSTANT
    strict: bool = False
    events: Events = field(default_factory=Events)
    credentials: Callable[[], bytes] | None = None
    faults: Faults = field(init=False)
    powered_on_at: float = field(init=False)

    def __post_init__(self) -> None:
        self.name = self.name or self.profile.device.name or self.profile.device.make_and_model
        self.faults = Faults(self.seed, self.events)
        self.powered_on_at = self.clock.monotonic()

    @property
    def serial_number(self) -> str:
        return self.uuid.hex[:12].upper()

    @property
    def up_time_s(self) -> float:
        return self.clock.monotonic() - self.powered_on_at

    def random(self, purpose: str) -> random.Random:
        """A source that depends on the seed and the purpose alone, not on the order of calls."""
        return random.Random(f"{self.seed}/{purpose}")
