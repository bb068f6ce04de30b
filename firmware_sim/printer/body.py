"""The printer's body: trays, supplies, the cover and the paper path."""

import functools
import math
import threading
from dataclasses import dataclass

from msgspec.structs import replace

from firmware_sim.errors import InklessError, suggest
from firmware_sim.faults import CoverOpen, Fault, Faults, OutOfPaper, PaperJam, TonerOut
from firmware_sim.formats.media import TOLERANCE, MediaSize, parse_media_name
from firmware_sim.job import Job, Report
from firmware_sim.printer.status import PrinterChange, Supply, Tray, TrayChange
from firmware_sim.printer.ticket import Media
from firmware_sim.profile.printer import PrinterProfile, SupplyProfile

LOW_PER_CENT = 10

_COLORS = {"black": "#000000", "cyan": "#00FFFF", "magenta": "#FF00FF", "yellow": "#FFFF00"}
_BY_HAND = ("manual", "by-pass-tray")


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Why a sheet cannot be printed now, as printer-state-reasons and in words."""

    reasons: tuple[str, ...]
    message: str


@dataclass(slots=True)
class _Cartridge:
    kind: SupplyProfile
    left: float
    attended: bool

    @property
    def level(self) -> int:
        return math.ceil(round(100 * self.left / self.kind.impressions, 6))


class Body:
    """Any thread may call. The caller publishes the change."""

    def __init__(self, profile: PrinterProfile, faults: Faults) -> None:
        self._profile = profile
        self._faults = faults
        self._lock = threading.Lock()
        self._struck: dict[type[Fault], Fault] = {}
        self._cover_open = False
        self._jammed = False
        self._trays = tuple(
            Tray(
                source=tray.source,
                media=tray.media or profile.media[0],
                type=tray.type or profile.media_types[0],
                color=tray.color,
                weight=tray.weight,
                sheets=tray.capacity if tray.sheets is None else tray.sheets,
                capacity=tray.capacity,
                attended=profile.attended and tray.sheets is None,
            )
            for tray in profile.trays
        )
        self._cartridges = {
            supply.name: _Cartridge(
                supply,
                supply.impressions * (100 if supply.level is None else supply.level) / 100,
                profile.attended and supply.level is None,
            )
            for supply in profile.supplies
        }
        self._supplies = self._gauge()

    @property
    def trays(self) -> tuple[Tray, ...]:
        if self._shows(OutOfPaper):
            return tuple(replace(tray, sheets=0) for tray in self._trays)
        return self._trays

    @property
    def supplies(self) -> tuple[Supply, ...]:
        if self._shows(TonerOut):
            return tuple(
                replace(supply, level=0) if _is_used(supply.name, color=False) else supply
                for supply in self._supplies
            )
        return self._supplies

    @property
    def cover_open(self) -> bool:
        return self._cover_open or self._shows(CoverOpen)

    @property
    def jammed(self) -> bool:
        return self._jammed or self._lasts(PaperJam)

    def stoppage(self) -> Obstacle | None:
        """What keeps any sheet from being printed."""
        if not (self.jammed or self.cover_open):
            return None
        causes = {
            "media-jam": "a sheet is jammed" if self.jammed else "",
            "cover-open": "the cover is open" if self.cover_open else "",
        }
        reasons = tuple(reason for reason, cause in causes.items() if cause)
        return Obstacle(reasons, " and ".join(filter(None, causes.values()))) if reasons else None

    def warnings(self) -> tuple[str, ...]:
        return _warnings(self.trays, self.supplies)

    def strike(self, job: Job[Report], sheet: int) -> bool:
        """The hook point of the body's faults. Each lasts until it is removed or mended."""
        for kind in (CoverOpen, OutOfPaper, TonerOut, PaperJam):
            if fault := self._faults.take(kind, job=job, sheet=sheet):
                self._struck[kind] = fault
                return True
        return False

    def obstacle(self, media: Media, *, color: bool) -> Obstacle | None:
        if stoppage := self.stoppage():
            return stoppage
        if self.tray_for(media) is None:
            empty = self._shows(OutOfPaper) or self.holds(media) or self._profile.attended
            reasons = ("media-needed", "media-empty") if empty else ("media-needed",)
            return Obstacle(reasons, f"load {describe(media)}")
        for supply in self.supplies:
            if not supply.level and _is_used(supply.name, color=color):
                message = f"replace the {supply.name} {supply.type}"
                return Obstacle((f"{_reason(supply)}-empty",), message)
        # A profile need not list a black supply.
        return Obstacle(("toner-empty",), "replace the toner") if self._shows(TonerOut) else None

    def holds(self, media: Media) -> bool:
        """Whether a tray is set for this media, though it may be empty."""
        return any(_holds(tray, media) for tray in self._trays)

    def tray_for(self, media: Media) -> Tray | None:
        """The tray that the next sheet comes from, or through which it is fed by hand."""
        trays = [tray for tray in self.trays if _holds(tray, media)]
        # PWG 5102.4 §4.3.3.5, §4.3.3.7: no name means the default, so letterhead is left alone.
        trays = [tray for tray in trays if tray.type == self._profile.media_types[0]] or trays
        trays = [tray for tray in trays if tray.color == self._profile.media_colors[0]] or trays
        if not trays and self._profile.attended:
            named = [tray for tray in self.trays if media.source in (None, tray.source)]
            trays = sorted(named, key=lambda tray: tray.source not in _BY_HAND)
        return next((tray for tray in trays if tray.sheets), None)

    def draw(self, media: Media) -> Tray | None:
        """Take a sheet. The answer describes that sheet; None if there is none."""
        with self._lock:
            tray = self.tray_for(media)
            if tray is None:
                return None
            if not _holds(tray, media):
                return replace(
                    tray,
                    type=media.type or self._profile.media_types[0],
                    color=media.color or self._profile.media_colors[0],
                    weight=media.weight or tray.weight,
                )
            left = tray.sheets - 1 or (tray.capacity if tray.attended else 0)
            self._trays = tuple(replace(t, sheets=left) if t is tray else t for t in self._trays)
            return tray

    def drain(self, *, color: bool) -> None:
        """For one side that has ink."""
        with self._lock:
            for cartridge in self._cartridges.values():
                if _is_used(cartridge.kind.name, color=color):
                    cartridge.left = max(0, cartridge.left - 1)
                    if cartridge.attended and not cartridge.left:
                        cartridge.left = cartridge.kind.impressions
            self._supplies = self._gauge()

    def change(self, change: PrinterChange) -> None:
        """All of it or, with an `InklessError`, none."""
        with self._lock:
            trays = {tray.source: tray for tray in self._trays}
            for loading in change.trays:
                _require("tray", loading.source, list(trays))
                trays[loading.source] = self._loaded(trays[loading.source], loading)
            for supply in change.supplies:
                _require("supply", supply.name, list(self._cartridges))
            self._trays = tuple(trays.values())
            for supply in change.supplies:
                cartridge = self._cartridges[supply.name]
                cartridge.left = cartridge.kind.impressions * supply.level / 100
                cartridge.attended = False
            self._supplies = self._gauge()
            if any(loading.sheets for loading in change.trays):
                self._struck.pop(OutOfPaper, None)
            if any(supply.level for supply in change.supplies):
                self._struck.pop(TonerOut, None)
            if change.cover_open is not None:
                self._cover_open = change.cover_open
                self._struck.pop(CoverOpen, None)
            if change.jammed is not None:
                self._jammed = change.jammed
                self._struck.pop(PaperJam, None)

    def _loaded(self, tray: Tray, change: TrayChange) -> Tray:
        profile = self._profile
        if change.media is not None and not profile.find_media(change.media):
            _require("media size", change.media, profile.media)
        if change.type is not None:
            _require("media type", change.type, profile.media_types)
        if change.color is not None:
            _require("media colour", change.color, profile.media_colors)
        if (change.sheets or 0) > tray.capacity:
            raise InklessError(f"the tray {tray.source!r} holds at most {tray.capacity} sheets")
        given = {name: getattr(change, name) for name in change.__struct_fields__}
        return replace(
            tray,
            attended=tray.attended and change.sheets is None,
            **{name: value for name, value in given.items() if value is not None},
        )

    def _gauge(self) -> tuple[Supply, ...]:
        return tuple(
            Supply(
                name=name,
                type=cartridge.kind.type,
                color=_COLORS.get(name.rpartition("-")[2], "#808080"),
                level=cartridge.level,
                attended=cartridge.attended,
            )
            for name, cartridge in self._cartridges.items()
        )

    def _lasts(self, kind: type[Fault]) -> bool:
        fault = self._struck.get(kind)
        return fault is not None and fault in self._faults

    def _shows(self, kind: type[Fault]) -> bool:
        """A fault with no limits shows at once, without waiting for a sheet."""
        return len(self._faults) > 0 and (
            self._lasts(kind) or any(armed.fault == kind() for armed in self._faults)
        )


def describe(media: Media) -> str:
    weight = media.weight and f"{media.weight} g/m2"
    words = (media.size and media.size.name, media.type, media.color, weight)
    place = f" in {media.source}" if media.source else ""
    return ", ".join(word for word in words if word) + place


@functools.lru_cache(64)
def _warnings(trays: tuple[Tray, ...], supplies: tuple[Supply, ...]) -> tuple[str, ...]:
    reasons = []
    if any(not tray.sheets for tray in trays):
        reasons.append("media-empty-warning")
    if any(
        not tray.attended and 0 < 100 * tray.sheets <= LOW_PER_CENT * tray.capacity
        for tray in trays
    ):
        reasons.append("media-low-report")
    for supply in supplies:
        if supply.level <= LOW_PER_CENT:
            reasons.append(f"{_reason(supply)}-{'low' if supply.level else 'empty'}-warning")
    return tuple(reasons)


def _reason(supply: Supply) -> str:
    return "toner" if supply.type == "toner" else "marker-supply"


def _is_used(supply_name: str, *, color: bool) -> bool:
    return color or "black" in supply_name


def _holds(tray: Tray, media: Media) -> bool:
    return (
        _has_size(tray, media.size)
        and media.source in (None, tray.source)
        and media.type in (None, tray.type)
        and media.color in (None, tray.color)
        and media.weight in (None, tray.weight)
    )


@functools.lru_cache(64)
def _has_size(tray: Tray, wanted: MediaSize | None) -> bool:
    size = parse_media_name(tray.media)
    if size is None or wanted is None:
        return False
    if "roll" not in tray.source:
        return size.matches(wanted.width, wanted.length)
    # A roll cannot be turned, and a continuous one is cut to any length.
    any_length = "continuous" in tray.type or tray.type == "roll"
    return abs(size.width - wanted.width) <= TOLERANCE and (
        any_length or abs(size.length - wanted.length) <= TOLERANCE
    )


def _require(what: str, name: str, valid: list[str] | tuple[str, ...]) -> None:
    if name not in valid:
        hint = suggest(name, valid) if valid else "it has none"
        raise InklessError(f"the printer has no {what} {name!r}; {hint}")
