"""The scan that one pixelFormat item describes, while its attributes are being applied."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from firmware_sim.findings import Refusal
from firmware_sim.profile.scanner import PlatenProfile, Source
from firmware_sim.profile.twain import TwainProfile
from firmware_sim.scanner import Scanner
from firmware_sim.scanner.settings import Channel, ImageSettings, ScanSettings, Side


class Unsupported(Exception):
    """The scanner cannot do what an item asks. The message says why."""


@dataclass(frozen=True, slots=True)
class Names:
    """The items of the task that an image came from, for its metadata."""

    stream: str = "stream0"
    source: str = "source0"
    pixel_format: str = "pixelFormat0"


@dataclass(frozen=True, kw_only=True, slots=True)
class Draft:
    """`scan` has what the whole stream shares, and the channels of the items before this one.

    `accepted` has the value of each attribute so far.
    """

    scanner: Scanner
    profile: TwainProfile
    scan: ScanSettings
    sides: tuple[Side, ...]
    image: ImageSettings
    accepted: Mapping[str, object] = field(default_factory=dict)

    @property
    def limits(self) -> PlatenProfile:
        return self.scanner.profile.limits(self.scan.source)

    @property
    def resolutions(self) -> tuple[int, ...]:
        return self.scanner.profile.resolutions_of(self.scan.source)

    def with_image(self, **changes: Any) -> "Draft":
        return replace(self, image=replace(self.image, **changes))

    def with_scan(self, **changes: Any) -> "Draft":
        return replace(self, scan=replace(self.scan, **changes))

    def require_feeder(self) -> None:
        if self.scan.source is not Source.FEEDER:
            raise Unsupported("it needs the feeder")

    def check(self) -> None:
        own = (Channel(side, (self.image,)) for side in self.sides)
        try:
            self.scanner.check(replace(self.scan, channels=(*self.scan.channels, *own)))
        except Refusal as refusal:
            raise Unsupported(refusal.finding.message) from None

    def fitted(self) -> "Draft":
        """Checked by the scanner. While no resolution has been asked for, that gives way."""
        if "resolution" in self.accepted:
            self.check()
            return self
        default = self.profile.default_resolution
        for dpi in sorted(self.resolutions, key=lambda dpi: abs(dpi - default)):
            draft = self.with_image(dpi=dpi)
            with suppress(Unsupported):
                draft.check()
                return draft
        draft = self.with_image(dpi=self.resolutions[0])
        draft.check()
        return draft
