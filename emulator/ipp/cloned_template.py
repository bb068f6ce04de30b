"""A clone's Job Template attributes: it takes what the original lists, and nothing else."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from emulator.ipp.dump import Dump, modern_media_name, reworded, words_of
from emulator.ipp.envelope import OPERATION_ATTRIBUTES
from emulator.ipp.exchange import Exchange
from emulator.ipp.media import MARGIN_TOLERANCE, MARGINS
from emulator.ipp.message import Attribute, Collection, Range, Tag, Value
from emulator.ipp.notation import OURS
from emulator.ipp.template import Fields, JobTemplate
from emulator.ipp.values import show
from emulator.rules import NOT_MODELLED
from firmware_sim.printer.ticket import Media
from firmware_sim.profile.printer import PrinterProfile

# Their -supported attribute is no list of values, and our own readers know what it means.
_READ_BY_US = ("media-col", "finishings-col", "overrides", "job-priority")
_COLOR_MODES = {
    "auto-monochrome": "monochrome",
    "process-monochrome": "monochrome",
    "process-bi-level": "bi-level",
    "highlight": "color",
}


class ClonedTemplate(JobTemplate):
    def __init__(self, printer: PrinterProfile, dump: Dump, *, fill_in: bool) -> None:
        super().__init__(printer)
        self._dump = dump
        self._known = set(self.names)
        self.names = dict.fromkeys(self._offered_names(fill_in=fill_in)).keys()
        entries = dump.members("media-col-database") + dump.members("media-col-ready")
        self._media_members = {member.name for entry in entries for member in entry.attributes}
        self._media_members.update(dump.words("media-col-supported"))

    def _offered_names(self, *, fill_in: bool) -> Iterator[str]:
        dump = self._dump
        listed = dump.words("job-creation-attributes-supported")
        stems = [each.name.removesuffix("-default") for each in dump.attributes]
        for name in (*self.names, *listed, *stems):
            supported = f"{name}-supported"
            if name in OPERATION_ATTRIBUTES or dump.every(supported, bool) == [False]:
                continue
            if name in self._known:
                if supported in dump or name in listed or fill_in:
                    yield name
            elif name in listed or (supported in dump and f"{name}-default" in dump):
                yield name

    def idle_choices(self) -> list[str]:
        """The attributes, and the single values, that are accepted and change nothing."""
        ours = Dump(self.describe())
        idle = []
        for name in self.names:
            default = self._dump.values(f"{name}-default")
            others = [value for value in self._listed(name) if value not in default]
            if _in_our_words(Attribute(name, [])).name not in self._known:
                idle += [name] * bool(others and not name.startswith("media-"))
            elif name in self._choices:
                obeyed = [value.data for value in ours.values(f"{name}-supported")]
                asked = _in_our_words(Attribute(name, others)).values
                left = [each for each in asked if (words_of(each) or each.data) not in obeyed]
                idle += [f"{name}={show(Attribute(name, left))}"] if left else []
        return idle

    def _read_all(
        self, given: dict[str, Attribute], exchange: Exchange
    ) -> tuple[Fields, list[Attribute]]:
        passed: dict[str, Attribute] = {}
        refused, idle = [], []
        for name, attribute in given.items():
            if name not in self.names:
                continue
            others = [value for value in attribute.values if not self._offers(name, value)]
            if others:
                refused.append(Attribute(name, others))
            if values := [value for value in attribute.values if value not in others]:
                ours = _in_our_words(Attribute(name, values))
                if ours.name not in self._known:
                    idle.append(ours)
                elif ours.name == name or ours.name not in given:
                    passed[ours.name] = ours
        fields, declined = super()._read_all(passed, exchange)
        for attribute in declined:
            is_listed = attribute.name not in _READ_BY_US and self._listed(attribute.name)
            (idle if is_listed else refused).append(attribute)
        for attribute in idle:
            default = self._dump.values(f"{attribute.name}-default")
            if attribute.values != default:
                what = f"{attribute.name[:80]} {show(attribute)}"
                exchange.note(NOT_MODELLED(f"{what} is accepted, and has no effect"))
        return fields, refused

    def _listed(self, name: str) -> list[Value]:
        return [v for v in self._dump.values(f"{name}-supported") if v != OURS and v.tag >= 0x20]

    def _offers(self, name: str, value: Value, slack: int = 0) -> bool:
        listed = self._listed(name)
        if not listed or name in _READ_BY_US or value.tag == Tag.COLLECTION:
            return True
        words = words_of(value)
        if name == "media" and self._printer.find_media(words or ""):
            return True
        if name not in self._known and words is not None and words_of(listed[0]) is None:
            return True  # A number here is the greatest length, as for job-password.
        return any(_covers(each, value, slack) for each in listed)

    def _explain(self, attribute: Attribute) -> str:
        listed = self._listed(attribute.name)
        if not listed or attribute.name in _READ_BY_US:
            return super()._explain(attribute)
        offered = show(Attribute(attribute.name, listed))
        return f"{attribute.name} {show(attribute)} is not supported; the printer offers {offered}"

    def _read_media_col(self, data: list[Any], exchange: Exchange) -> tuple[object, list[Any]]:
        """The engine knows one set of margins, where the original may have one for each size."""
        members = Dump(data[0])
        found, rest = super()._read_media_col(data, exchange)
        refused = [member for member in (rest[0] if rest else ()) if not self._has_member(member)]
        media = found if isinstance(found, Media) else Media()
        if any(name in members for name in MARGINS):
            own = self._printer.margins
            usual = media.margins or (own.top, own.bottom, own.left, own.right)
            bad = {member.name for member in refused}
            asked = (None if name in bad else members.first(name, int) for name in MARGINS)
            top, bottom, left, right = (
                ours if its is None else its for its, ours in zip(asked, usual, strict=True)
            )
            media = replace(media, margins=(top, bottom, left, right))
        return None if media == Media() else media, [Collection(refused)] if refused else []

    def _has_member(self, member: Attribute) -> bool:
        name = member.name
        if name in MARGINS:
            listed = self._listed(name)
            return bool(listed) and self._offers(name, member.values[0], MARGIN_TOLERANCE)
        is_size = name in ("media-size", "media-size-name")
        return name in self._media_members and not is_size and self._offers(name, member.values[0])


def _covers(listed: Value, value: Value, slack: int) -> bool:
    offered, asked = listed.data, value.data
    if listed.tag == Tag.BOOLEAN:
        return bool(offered)
    if type(asked) is int and isinstance(offered, Range):
        return offered.lower <= asked <= offered.upper
    if type(asked) is int and type(offered) is int:
        return abs(asked - offered) <= slack
    words = words_of(value)
    return bool(offered == asked) if words is None else words == words_of(listed)


def _in_our_words(attribute: Attribute) -> Attribute:
    if attribute.name in ("print-color-mode", "output-mode"):
        mode = Attribute("print-color-mode", attribute.values)
        return reworded(mode, lambda word: _COLOR_MODES.get(word, word))
    return reworded(attribute, modern_media_name) if attribute.name == "media" else attribute
