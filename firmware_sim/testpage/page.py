"""What a test page says about itself, and the square code that says it to a machine.

Printed pages outlive releases, so the code's layout never changes without a new `_VERSION`.
"""

import hashlib
import re
import zlib
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from firmware_sim.errors import InklessError

MIN_SIDE_MM = 10
MAX_SIDE_MM = 100_000
MAX_PAGE_COUNT = 2**24 - 1

_NAMED_SIZES = {
    "a3": "297x420mm",
    "a4": "210x297mm",
    "a5": "148x210mm",
    "a6": "105x148mm",
    "b5": "176x250mm",
    "letter": "8.5x11in",
    "legal": "8.5x14in",
    "tabloid": "11x17in",
    "executive": "7.25x10.5in",
}
_MM_PER_UNIT = {"mm": 1, "cm": 10, "in": 25.4, "pt": 25.4 / 72}
_DIMENSIONS = re.compile(r"(?:\S+_)?(\d{1,9}(?:\.\d+)?) *x *(\d{1,9}(?:\.\d+)?) *(mm|cm|in|pt)")


@dataclass(frozen=True, slots=True)
class Size:
    """Kept to a hundredth of a millimetre, the unit of IPP's media sizes."""

    width_mm: float
    height_mm: float

    def __post_init__(self) -> None:
        if not all(MIN_SIDE_MM <= mm <= MAX_SIDE_MM for mm in (self.width_mm, self.height_mm)):
            raise InklessError(
                f"a test page of {self} cannot be made: each side must be from {MIN_SIDE_MM} "
                f"to {MAX_SIDE_MM:,} mm"
            )
        object.__setattr__(self, "width_mm", round(self.width_mm, 2))
        object.__setattr__(self, "height_mm", round(self.height_mm, 2))

    @classmethod
    def parse(cls, text: str) -> Self:
        """A name (`a4`), dimensions (`8.5x200in`) or a PWG media name (`iso_a5_148x210mm`)."""
        key = text.strip().lower().replace("\N{MULTIPLICATION SIGN}", "x")
        if not (match := _DIMENSIONS.fullmatch(_NAMED_SIZES.get(key, key))):
            raise InklessError(
                f"{text!r} is not a paper size; give one like 100x150mm or 8.5x200in, "
                f"or one of: {', '.join(_NAMED_SIZES)}"
            )
        unit = _MM_PER_UNIT[match[3]]
        return cls(float(match[1]) * unit, float(match[2]) * unit)

    def __str__(self) -> str:
        return f"{self.width_mm:g} x {self.height_mm:g} mm"


A4 = Size(210, 297)
LETTER = Size(215.9, 279.4)


@dataclass(frozen=True, slots=True)
class Page:
    """Page `number` of `count`. In a `two_sided` set, pages 1 and 2 are the faces of sheet 1."""

    number: int
    count: int
    size: Size = A4
    two_sided: bool = False
    colour: bool = True

    def __post_init__(self) -> None:
        if not 1 <= self.number <= self.count <= MAX_PAGE_COUNT:
            raise InklessError(
                f"there is no test page {self.number} of {self.count}: "
                f"a set has 1 to {MAX_PAGE_COUNT:,} pages"
            )

    @property
    def sheet(self) -> int:
        return (self.number + 1) // 2 if self.two_sided else self.number

    @property
    def is_back(self) -> bool:
        return self.two_sided and self.number % 2 == 0

    def __str__(self) -> str:
        if not self.two_sided:
            return f"page {self.number}"
        return (
            f"page {self.number} (the {'back' if self.is_back else 'front'} of sheet {self.sheet})"
        )


class Corner(IntEnum):
    TOP_LEFT = 0
    TOP_RIGHT = 1
    BOTTOM_LEFT = 2
    BOTTOM_RIGHT = 3

    @property
    def is_right(self) -> bool:
        return bool(self & 1)

    @property
    def is_bottom(self) -> bool:
        return bool(self & 2)


# A code is 15 cells square: a bull's-eye, a white ring, and three rings that hold 18 bytes.
CODE_CELLS = 15
_VERSION = 1
_RINGS = [
    max(abs(row - 7), abs(column - 7)) for row in range(CODE_CELLS) for column in range(CODE_CELLS)
]
DATA_CELLS = [cell for cell, ring in enumerate(_RINGS) if ring > 4]
# Mixed into the bytes, so that small numbers do not leave most of a code white.
_WHITENING = hashlib.sha256(b"Inkless test page").digest()[:18]


def code_cells(page: Page, corner: Corner) -> list[bool]:
    """Row by row; True is black."""
    size = round(page.size.width_mm * 100), round(page.size.height_mm * 100)
    body = bytes([_VERSION, corner | page.two_sided << 2 | page.colour << 3])
    body += b"".join(field.to_bytes(3) for field in (page.number, page.count, *size))
    bits = int.from_bytes(_whiten(body + zlib.crc32(body).to_bytes(4)))
    cells = [ring in (0, 1, 3) for ring in _RINGS]
    for place, cell in enumerate(reversed(DATA_CELLS)):
        cells[cell] = bool(bits >> place & 1)
    return cells


def parse_code(packed: bytes) -> tuple[Page, Corner] | None:
    """`packed` holds the data cells, high bit first. None unless its checksum is right."""
    data = _whiten(packed)
    body = data[:14]
    if body[0] != _VERSION or zlib.crc32(body).to_bytes(4) != data[14:]:
        return None
    number, count, width, height = (int.from_bytes(body[at : at + 3]) for at in (2, 5, 8, 11))
    try:
        size = Size(width / 100, height / 100)
        page = Page(number, count, size, two_sided=bool(body[1] & 4), colour=bool(body[1] & 8))
    except InklessError:
        return None
    return page, Corner(body[1] & 3)


def _whiten(data: bytes) -> bytes:
    return (int.from_bytes(data) ^ int.from_bytes(_WHITENING)).to_bytes(len(_WHITENING))
