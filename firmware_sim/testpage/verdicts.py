"""Verdicts on one side that hold for prints and scans alike, in plain words."""

import math
from collections.abc import Collection, Iterator

from firmware_sim.findings import Finding, Severity
from firmware_sim.testpage import rules
from firmware_sim.testpage.reading import Edges, Reading

TOLERANCE_MM = 1.0
SCALE_TOLERANCE = 0.0075


class Verdicts:
    """`name` is the subject of each sentence, and `place` the `page` of each finding."""

    def __init__(self, reading: Reading, name: str, place: int) -> None:
        self.reading, self.name, self.place = reading, name, place
        size = reading.page.size
        # A skewed sheet swings about a point that we do not know.
        swing = abs(math.sin(math.radians(reading.skew_degrees))) / 2
        self.slack_mm = Edges(
            *[TOLERANCE_MM + swing * size.width_mm] * 2,
            *[TOLERANCE_MM + swing * size.height_mm] * 2,
        )

    def pose(self, turns: Collection[int] = (0,)) -> Iterator[Finding]:
        """`turns` are the clockwise angles that are right."""
        turned = self.reading.turned
        if self.reading.mirrored:
            how = {0: "left to right", 180: "top to bottom"}.get(turned, "and on its side")
            yield rules.MIRRORED(f"{self.name} is mirrored {how}", page=self.place)
        elif turned not in turns and (turned + 180) % 360 in turns:
            yield rules.UPSIDE_DOWN(f"{self.name} is upside down", page=self.place)
        elif turned not in turns:
            way = {90: "turned clockwise", 270: "turned anticlockwise"}.get(turned, "not turned")
            yield rules.SIDEWAYS(f"{self.name} lies sideways, {way}", page=self.place)

    def tones(self, colour_lost: Severity | None) -> Iterator[Finding]:
        """`colour_lost` is how much that matters, or None if gray was asked for."""
        name, colour = self.name, self.reading.colour
        if self.reading.inverted:
            yield rules.INVERTED(f"{name} has its tones inverted: white on black", page=self.place)
        if colour == "lost" and colour_lost:
            message = f"{name} has lost its colour: the colour patches are gray"
            yield rules.COLOUR_LOST(message, page=self.place, severity=colour_lost)
        elif colour in ("swapped", "wrong"):
            how = "red and blue swapped" if colour == "swapped" else "the wrong colours"
            yield rules.COLOUR_WRONG(f"{name} has {how}", page=self.place)

    def is_fragment(self) -> Finding | None:
        """One corner is too little to measure by."""
        if self.reading.corners > 1:
            return None
        message = f"{self.name} is clipped so far that only one of its four corner marks is left"
        return rules.CLIPPED(message, page=self.place)

    def scaled(self) -> Finding:
        return rules.SCALED(f"{self.name} is scaled to {percent(self.reading)}", page=self.place)

    def shifted(self, right_mm: float, down_mm: float) -> Iterator[Finding]:
        """Directions are those of the page when it is held upright."""
        moves = []
        if abs(right_mm) > self.slack_mm.left:
            moves.append(f"{mm(right_mm)} to the {'right' if right_mm > 0 else 'left'}")
        if abs(down_mm) > self.slack_mm.top:
            moves.append(f"{mm(down_mm)} {'down' if down_mm > 0 else 'up'}")
        if moves:
            message = f"{self.name} is shifted by {' and '.join(moves)}"
            yield rules.SHIFTED(message, page=self.place)

    def clipped(self, allowed_mm: Edges) -> Iterator[Finding]:
        if edges := self.beyond(self.reading.lost_mm, allowed_mm):
            yield rules.CLIPPED(f"{self.name} is clipped by {edges}", page=self.place)

    def beyond(self, amounts: Edges, allowed: Edges) -> str:
        """Such as "3 mm at the top and 5 mm at the left"; empty if all are within bounds."""
        edges = zip(Edges._fields, amounts, allowed, self.slack_mm, strict=True)
        return " and ".join(
            f"{mm(amount)} at the {edge}"
            for edge, amount, limit, slack in edges
            if amount > limit + slack
        )


def is_near(scale: tuple[float, float], wanted: float) -> bool:
    return all(abs(each / wanted - 1) <= SCALE_TOLERANCE for each in scale)


def percent(reading: Reading) -> str:
    across, down = reading.scale
    if is_near(reading.scale, (across + down) / 2):
        return f"{(across + down) / 2:.0%}"
    return f"{across:.0%} across and {down:.0%} down"


def mm(length: float) -> str:
    """To the half millimetre, which is as well as 100 dpi can tell."""
    return f"{round(abs(length) * 2) / 2:g} mm"
