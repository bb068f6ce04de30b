"""A clone's printer attributes: those of `ipp.attributes`, with our addresses and live state."""

import re
from collections.abc import Iterable, Iterator

from emulator import placeholders
from emulator.ipp.codes import Operation
from emulator.ipp.dump import Dump, modern_media_name, number_in, reworded, row_of, words_of
from emulator.ipp.exchange import Origin
from emulator.ipp.message import Attribute, Tag, Value
from emulator.ipp.notation import OURS, from_table
from emulator.ipp.values import integers, octets, text
from firmware_sim.chassis import Chassis
from firmware_sim.printer.status import PrinterStatus, Supply, Tray

_WAYS_IN = ("printer-uri-supported", "uri-authentication-supported", "uri-security-supported")
_READY = ("media-ready", "media-col-ready")
_WITH_LEVELS = ("marker-levels", "printer-supply", "printer-input-tray")
# Each list must be as long as the others of its kind, so they are filled in together or not at all.
_FAMILIES = (r"marker-.*", r"printer-supply(-description)?", "|".join(_WAYS_IN))
# PrtAlertCodeTC of RFC 3805, by the start of a printer-state-reasons keyword.
_ALERTS = {
    "cover-open": "coverOpen",
    "media-jam": "jam",
    "media-empty": "inputMediaSupplyEmpty",
    "media-low": "inputMediaSupplyLow",
    "toner-empty": "markerTonerEmpty",
    "toner-low": "markerTonerAlmostEmpty",
    "marker-supply-empty": "markerInkEmpty",
    "marker-supply-low": "markerInkAlmostEmpty",
    "none": "printerReadyToPrint",
}
# The Printer MIB's level for "some are left".
_SOME = -3


class Overlay:
    """Turns what the printer would say of itself into what the original said."""

    def __init__(self, chassis: Chassis) -> None:
        self._chassis = chassis
        self._fill_in = chassis.profile.ipp.fill_in
        self.dump = Dump(from_table(chassis.profile.ipp.attributes))
        self._yielded = self._names_that_settings_decide()
        self._families = [
            family
            for family in _FAMILIES
            if any(re.fullmatch(family, each.name) for each in self.dump.attributes)
        ]

    def offers_operation(self, code: int) -> bool:
        listed = self.dump.every("operations-supported", int)
        return not listed or code in (*listed, Operation.GET_PRINTER_ATTRIBUTES)

    def answer(
        self, own: Iterable[Attribute], origin: Origin, status: PrinterStatus
    ) -> Iterator[Attribute]:
        """In the original's order. Those of `dump` come as they are, and are yet to be `filled`."""
        ours = {each.name: each for each in own}
        spare = {each.name: each for each in self._spare(status)}
        as_loaded = self._is_as_loaded(status.trays)
        for attribute in self.dump.attributes:
            name = attribute.name
            if self._is_ours(attribute) or (name in _READY and not as_loaded):
                yield ours.get(name) or spare.get(name) or Attribute.of(name, Tag.NO_VALUE)
            elif name in _WITH_LEVELS:
                yield self._with_levels(self.filled(attribute, origin), status)
            else:
                yield attribute
        if self._fill_in:
            yield from (each for each in ours.values() if self._is_missing(each.name))

    def filled(self, attribute: Attribute, origin: Origin) -> Attribute:
        root = origin.url("")
        return reworded(attribute, lambda words: placeholders.fill(words, self._chassis, root))

    def _is_ours(self, attribute: Attribute) -> bool:
        return attribute.values == [OURS] or attribute.name in self._yielded

    def _is_missing(self, name: str) -> bool:
        listed = name in self._chassis.profile.ipp.attributes
        return not listed and not any(re.fullmatch(family, name) for family in self._families)

    def _names_that_settings_decide(self) -> set[str]:
        """Keys that a clone leaves at their defaults, so that whoever sets one means it."""
        device, ipp = self._chassis.profile.device, self._chassis.profile.ipp
        guarded = ipp.require_tls or ipp.authentication != "none" or not device.tls
        settings = {
            "printer-name": device.name,
            "printer-location": device.location,
            "printer-geo-location": ipp.geo_location,
            "printer-organization": ipp.organization,
            "printer-organizational-unit": ipp.organizational_unit,
            **dict.fromkeys(_WAYS_IN, guarded),
        }
        return {name for name, given in settings.items() if given}

    def _spare(self, status: PrinterStatus) -> Iterator[Attribute]:
        """What we say only where the original did."""
        yield Attribute.of("printer-dns-sd-name", Tag.NAME, self._chassis.name)
        codes = [
            next((code for start, code in _ALERTS.items() if reason.startswith(start)), "other")
            for reason in status.reasons
        ]
        yield octets("printer-alert", *[{"code": code} for code in codes])
        yield text("printer-alert-description", *status.reasons)
        yield text("marker-message", status.message)
        yield integers("printer-media-sheets-completed", status.sheets)
        yield integers("printer-pages-completed", status.impressions)

    def _is_as_loaded(self, trays: tuple[Tray, ...]) -> bool:
        """Whether the original's word on its ready media holds for our trays."""
        printer = self._chassis.profile.printer
        assert printer
        untouched = all(
            tray.sheets
            and (tray.media, tray.type)
            == (kind.media or printer.media[0], kind.type or printer.media_types[0])
            for tray, kind in zip(trays, printer.trays, strict=True)
        )
        ready = {modern_media_name(name) for name in self.dump.words("media-ready")}
        return untouched and (not ready or bool(ready & {tray.media for tray in trays}))

    def _with_levels(self, attribute: Attribute, status: PrinterStatus) -> Attribute:
        values = list(attribute.values)
        if attribute.name == "printer-input-tray":
            trays = {tray.source: tray for tray in status.trays}
            sources = self.dump.words("media-source-supported")
            for index, source in enumerate(sources if len(sources) == len(values) else ()):
                if source in trays:
                    values[index] = _tray_row(values[index], trays[source])
            return Attribute(attribute.name, values)
        supplies = {supply.name: supply for supply in status.supplies}
        is_marker = attribute.name == "marker-levels"
        names = self.dump.marker_supplies() if is_marker else self.dump.row_supplies()
        for index, name in enumerate(names[: len(values)]):
            if name in supplies:
                level = Value(Tag.INTEGER, supplies[name].level)
                values[index] = level if is_marker else _supply_row(values[index], supplies[name])
        return Attribute(attribute.name, values)


def _tray_row(value: Value, tray: Tray) -> Value:
    """A tray that cannot count its sheets does not learn to."""
    level = number_in(row_of(words_of(value) or ""), "level")
    if level is None or (level < 0 and level != _SOME):
        return _with_fields(value, status=0)
    return _with_fields(value, status=0, level=_SOME if level < 0 < tray.sheets else tray.sheets)


def _supply_row(value: Value, supply: Supply) -> Value:
    full = number_in(row_of(words_of(value) or ""), "maxcapacity") or 0
    return _with_fields(value, level=supply.level * full // 100 if full > 0 else supply.level)


def _with_fields(value: Value, **fields: int) -> Value:
    def change(words: str) -> str:
        for key, number in fields.items():
            words = re.sub(rf"(?i)\b({key}=)-?\d+", rf"\g<1>{number}", words)
        return words

    return reworded(Attribute("", [value]), change).values[0]
