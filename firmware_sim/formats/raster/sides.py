"""Sides, and how a printer wants the back of a sheet: PWG 5102.4 Tables 9 and 10."""

from enum import StrEnum

__all__ = ["SheetBack", "Sides", "back_transform"]


class Sides(StrEnum):
    ONE_SIDED = "one-sided"
    LONG_EDGE = "two-sided-long-edge"
    SHORT_EDGE = "two-sided-short-edge"


class SheetBack(StrEnum):
    NORMAL = "normal"
    FLIPPED = "flipped"
    ROTATED = "rotated"
    MANUAL_TUMBLE = "manual-tumble"


_TABLE_9 = {
    (Sides.LONG_EDGE, SheetBack.FLIPPED): (1, -1),
    (Sides.LONG_EDGE, SheetBack.ROTATED): (-1, -1),
    (Sides.SHORT_EDGE, SheetBack.FLIPPED): (-1, 1),
    (Sides.SHORT_EDGE, SheetBack.MANUAL_TUMBLE): (-1, -1),
}


def back_transform(sides: Sides, sheet_back: SheetBack) -> tuple[int, int]:
    """CrossFeedTransform and FeedTransform of a back. -1 reverses the columns, or the rows."""
    return _TABLE_9.get((sides, sheet_back), (1, 1))
