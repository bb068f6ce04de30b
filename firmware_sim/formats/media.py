"""Media sizes, and their self-describing names such as `iso_a4_210x297mm` (PWG 5101.1)."""

import functools
import re

import msgspec

__all__ = ["PER_INCH", "MediaSize", "parse_media_name"]

PER_INCH = 2540
# Producers round to points, to pixels or to millimetres, and some do all three.
TOLERANCE = 150

_NAME = re.compile(
    r"[a-z0-9]+_[a-z0-9._-]+_(\d{1,6}(?:\.\d+)?)x(\d{1,6}(?:\.\d+)?)(mm|in)", re.ASCII
)


class MediaSize(msgspec.Struct, frozen=True):
    """In hundredths of a millimetre, as IPP has them."""

    name: str
    width: int
    length: int

    @classmethod
    def custom(cls, width: int, length: int) -> "MediaSize":
        size = f"{width / 100:g}x{length / 100:g}mm"
        return cls(f"custom_{size}_{size}", width, length)

    def distance(self, width: float, length: float) -> float:
        return max(abs(self.width - width), abs(self.length - length))

    def matches(self, width: float, length: float) -> bool:
        """Whether that is this size, whichever edge is first."""
        return min(self.distance(width, length), self.distance(length, width)) <= TOLERANCE

    def pixels(self, resolution: tuple[int, int]) -> tuple[int, int]:
        return (
            max(1, round(self.width * resolution[0] / PER_INCH)),
            max(1, round(self.length * resolution[1] / PER_INCH)),
        )


@functools.lru_cache(maxsize=1024)
def parse_media_name(name: str) -> MediaSize | None:
    """None for a name that does not hold its size, such as `A4`."""
    match = _NAME.fullmatch(name)
    if not match:
        return None
    unit = 100 if match[3] == "mm" else PER_INCH
    # Truncated, as CUPS does: clients compare sizes exactly.
    width, length = (int(float(match[i]) * unit + 1e-6) for i in (1, 2))
    return MediaSize(name, width, length)
