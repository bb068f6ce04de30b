"""The state of the printer's body, and the changes that a person can make to it."""

from enum import StrEnum
from typing import Annotated

import msgspec

from firmware_sim.memory import MemoryUse
from firmware_sim.profile.printer import MAX_WEIGHT

__all__ = [
    "PrinterChange",
    "PrinterState",
    "PrinterStatus",
    "Supply",
    "SupplyChange",
    "Tray",
    "TrayChange",
]


class PrinterState(StrEnum):
    IDLE = "idle"
    PROCESSING = "processing"
    STOPPED = "stopped"


class Tray(msgspec.Struct, frozen=True, kw_only=True):
    """`media` is a PWG 5101.1 name. An `attended` tray is refilled when its last sheet goes."""

    source: str
    media: str
    type: str
    color: str
    weight: int
    sheets: int
    capacity: int
    attended: bool


class Supply(msgspec.Struct, frozen=True, kw_only=True):
    """`level` is in per cent, and 0 only when it is empty. `color` is such as "#00FFFF"."""

    name: str
    type: str
    color: str
    level: int
    attended: bool


class PrinterStatus(msgspec.Struct, frozen=True, kw_only=True):
    """`reasons` are printer-state-reasons keywords. `queue` has job ids in the order of service."""

    state: PrinterState
    reasons: tuple[str, ...]
    message: str
    paused: bool
    cover_open: bool
    jammed: bool
    trays: tuple[Tray, ...]
    supplies: tuple[Supply, ...]
    queue: tuple[int, ...]
    impressions: int
    sheets: int
    buffer: MemoryUse
    spool: MemoryUse


class TrayChange(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A tray whose `sheets` are set is no longer attended, so it runs out."""

    source: str
    sheets: Annotated[int, msgspec.Meta(ge=0)] | None = None
    media: str | None = None
    type: str | None = None
    color: str | None = None
    weight: Annotated[int, msgspec.Meta(ge=1, le=MAX_WEIGHT)] | None = None


class SupplyChange(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    level: Annotated[float, msgspec.Meta(ge=0, le=100)]


class PrinterChange(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What is left out stays as it is. `jammed=False` pulls a jammed sheet out."""

    trays: tuple[TrayChange, ...] = ()
    supplies: tuple[SupplyChange, ...] = ()
    cover_open: bool | None = None
    jammed: bool | None = None
    paused: bool | None = None
