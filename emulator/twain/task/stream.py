"""One attempt at a stream: its sources, their pixel formats, and their attributes."""

import re
from collections.abc import Callable
from dataclasses import replace

from emulator.twain import rules
from emulator.twain.jsontext import JsonObject, show
from emulator.twain.task.attributes import ATTRIBUTES, SHARED, SPELLINGS
from emulator.twain.task.draft import Draft, Names, Unsupported
from emulator.twain.task.items import Item, Recourse
from emulator.twain.task.values import Value
from emulator.twain.task.verdicts import Outcome, Raised, Verdicts
from firmware_sim.errors import suggest
from firmware_sim.findings import Finding
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.profile.scanner import OutputFormat, Source
from firmware_sim.profile.twain import TwainProfile
from firmware_sim.scanner import Scanner
from firmware_sim.scanner.settings import Channel, ImageSettings, ScanSettings, Side

MAX_SOURCES = 8

_ORDER = {name: place for place, name in enumerate(ATTRIBUTES)}
_FOR_ANY = ("rgb24", "gray8", "bw1", "rgb48", "gray16")


class StreamAttempt:
    """`run` returns the stream's reply and leaves its scan in `scan`, or raises `Raised`."""

    def __init__(
        self,
        scanner: Scanner,
        profile: TwainProfile,
        verdicts: Verdicts,
        note: Callable[[Finding], None],
    ) -> None:
        self._scanner = scanner
        self._profile = profile
        self._verdicts = verdicts
        self._note = note
        self._shared: dict[str, object] = {}
        # PDF/A is PDF/raster too; PDF/is is not, and TWAIN Direct carries nothing else.
        output = OutputFormat.PDF_RASTER if scanner.profile.pdf == "pdf-is" else None
        self.scan = ScanSettings(source=scanner.default_source(), channels=(), format=output)

    def run(self, stream: Item) -> JsonObject:
        """Raises `Unsupported` if not even the scanner's defaults work."""
        replies: list[JsonObject] = []
        named = (item.choice("any") for item in stream.children if not item.foreign)
        usable = (self._sources().get(str(name)) for name in named if name != "any")
        # So that `any` beside a named source means that source.
        if first := next(filter(None, usable), None):
            self.scan = replace(self.scan, source=first[0])
        for item in self._verdicts.standard_children(stream):
            try:
                if len(replies) == MAX_SOURCES:
                    raise Unsupported(f"a stream has at most {MAX_SOURCES} sources")
                replies.append(self._source(item, Names(stream.name, item.name)))
            except Unsupported as why:
                self._verdicts.unsupported(item, f"source {show(item.choice('any'))}: {why}")
        if not replies:
            sides = self._sources()["any"][1]
            self._add_channels(sides, [self._begin("any", sides, Names(stream.name)).image])
        return _reply({"name": stream.name}, sources=replies)

    def _sources(self) -> dict[str, tuple[Source, tuple[Side, ...]]]:
        profile = self._scanner.profile
        front, fed = (Side.FRONT,), tuple(Side) if profile.duplex else (Side.FRONT,)
        sources: dict[str, tuple[Source, tuple[Side, ...]]] = {
            "any": (self.scan.source, fed if self.scan.source is Source.FEEDER else front)
        }
        if Source.PLATEN in profile.sources:
            sources["flatbed"] = Source.PLATEN, front
        if Source.FEEDER in profile.sources:
            sources |= {"feeder": (Source.FEEDER, fed), "feederFront": (Source.FEEDER, front)}
        if profile.duplex:
            sources["feederRear"] = Source.FEEDER, (Side.BACK,)
        return sources

    def _source(self, item: Item, names: Names) -> JsonObject:
        word = item.choice("any")
        source, sides = Value(word).word(self._sources())
        if source is not self.scan.source:
            raise Unsupported("the flatbed and the feeder cannot scan together")
        if self._shared.get("imageMerge", "off") != "off" and Side.FRONT not in sides:
            raise Unsupported("imageMerge puts the rear into the front's image")
        default = self._begin("any", sides, names)
        self._verdicts.record(item, Outcome.USED, f"the {source}: {' and '.join(sides)}")
        choices: list[ImageSettings] = []
        replies = []
        for child in self._verdicts.standard_children(item):
            try:
                draft = self._begin(
                    child.choice("any"), sides, replace(names, pixel_format=child.name)
                )
                if any(each.pixel_format is draft.image.pixel_format for each in choices):
                    raise Unsupported(f"this source has {draft.image.pixel_format} already")
            except Unsupported as why:
                self._verdicts.unsupported(child, f"pixelFormat {show(child.choice('any'))}: {why}")
                continue
            self._verdicts.record(child, Outcome.USED, draft.image.pixel_format.value)
            draft, attributes = self._attributes(child, draft)
            self.scan = draft.scan
            choices.append(draft.image)
            head = {"name": child.name, "pixelFormat": child.choice("any")}
            replies.append(_reply(head, attributes=attributes))
        self._add_channels(sides, choices or [default.image])
        return _reply({"name": item.name, "source": word}, pixelFormats=replies)

    def _add_channels(self, sides: tuple[Side, ...], choices: list[ImageSettings]) -> None:
        added = (Channel(side, tuple(choices)) for side in sides)
        self.scan = replace(self.scan, channels=(*self.scan.channels, *added))

    def _begin(self, word: object, sides: tuple[Side, ...], names: Names) -> Draft:
        """A pixel format with the power-on defaults, which lose nothing where that can be had."""
        profile = self._scanner.profile
        formats = {each.value: [each] for each in profile.pixel_formats}
        formats["any"] = [PixelFormat(name) for name in _FOR_ANY if name in formats]
        problem = Unsupported()
        for pixel_format in Value(word).word(formats):
            compression = profile.compressions_of(pixel_format)[-1]
            image = ImageSettings(pixel_format=pixel_format, compression=compression, label=names)
            draft = Draft(
                scanner=self._scanner,
                profile=self._profile,
                scan=self.scan,
                sides=sides,
                image=image,
            )
            try:
                return draft.fitted()
            except Unsupported as why:
                problem = why
        raise problem

    def _attributes(self, parent: Item, draft: Draft) -> tuple[Draft, list[JsonObject]]:
        """Applied in the order of their dependencies; answered, and raised, in the task's."""
        items = list(self._verdicts.standard_children(parent))
        verdicts = {item.index: Verdicts(self._verdicts.default) for item in items}
        outcomes: dict[int, JsonObject | Raised] = {}
        for item in sorted(items, key=lambda item: _ORDER.get(_attribute_name(item), 0)):
            try:
                if accepted := self._attribute(item, draft, verdicts[item.index]):
                    draft, value = accepted
                    outcomes[item.index] = {
                        "attribute": item.choice(),
                        "values": [{"value": value}],
                    }
            except Raised as raised:
                outcomes[item.index] = raised
        replies = []
        for item in items:
            self._verdicts.take(verdicts[item.index])
            outcome = outcomes.get(item.index)
            if isinstance(outcome, Raised):
                raise outcome
            if outcome:
                replies.append(outcome)
        return draft, replies

    def _attribute(
        self, item: Item, draft: Draft, verdicts: Verdicts
    ) -> tuple[Draft, object] | None:
        name = _attribute_name(item)
        if name not in ATTRIBUTES:
            hint = suggest(name[:80], ATTRIBUTES) if name else "it needs a name"
            verdicts.unsupported(item, f"attribute {show(item.choice())} is not supported; {hint}")
            return None
        if name in draft.accepted:
            verdicts.unsupported(item, f"{name} is given twice")
            return None
        candidates = list(verdicts.standard_children(item))
        if not candidates:
            verdicts.record(item, Outcome.SKIPPED, f"{name} has no value")
        previous = None
        for place, candidate in enumerate(candidates, 1):
            value = Value(self._read_value(candidate), previous)
            try:
                draft = self._apply(name, draft, value)
            except Unsupported as why:
                reason = f"{name} {show(candidate.choice())}: {why}"
                at_once = candidate.has_own_exception and candidate.exception != Recourse.IGNORE
                if at_once or place == len(candidates):
                    verdicts.unsupported(candidate, reason)
                else:
                    verdicts.record(candidate, Outcome.UNSUPPORTED, reason)
                if isinstance(value.value, int | float) and not isinstance(value.value, bool):
                    previous = value.value
                continue
            verdicts.record(candidate, Outcome.USED, f"{name} {show(value.value)}")
            for later in candidates[place:]:
                verdicts.record(later, Outcome.NOT_NEEDED, "an earlier value works")
            return draft, value.value
        return None

    def _apply(self, name: str, draft: Draft, value: Value) -> Draft:
        draft = ATTRIBUTES[name](draft, value)
        if name in SHARED and self._shared.get(name, value.value) != value.value:
            raise Unsupported(f"the stream has {show(self._shared[name])} for it already")
        draft = replace(draft, accepted={**draft.accepted, name: value.value}).fitted()
        if name in SHARED:
            self._shared[name] = value.value
        return draft

    def _read_value(self, item: Item) -> object:
        value = item.choice()
        if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,15}", value):
            self._note(rules.WRONG_TYPE(f"{item.json_key} is the string {show(value)}"))
            return int(value)
        if isinstance(value, bool):
            self._note(rules.WRONG_TYPE(f'{item.json_key} is {show(value)}, not "on" or "off"'))
        return value


def _attribute_name(item: Item) -> str:
    name = item.choice()
    return SPELLINGS.get(name, name) if isinstance(name, str) else ""


def _reply(head: JsonObject, **lists: list[JsonObject]) -> JsonObject:
    return head | {key: items for key, items in lists.items() if items}
