"""Job Template attributes (RFC 8011 §5.2): advertised, read into a ticket and reported back.

One table serves all three, so the printer cannot advertise a value that it would not take.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping
from dataclasses import dataclass
from typing import Any

from emulator.ipp import rules, syntax
from emulator.ipp.codes import Status, enum_keyword, enum_value
from emulator.ipp.envelope import ignore_unknown
from emulator.ipp.exchange import Exchange, Rejection
from emulator.ipp.media import describe_media, media_col, read_media_col
from emulator.ipp.message import Attribute, Collection, Range, Resolution, Tag, Value
from emulator.ipp.values import boolean, collections, enums, integers, keywords, ranges, show
from firmware_sim.printer.ticket import (
    OVERRIDABLE,
    DocumentHandling,
    Media,
    Orientation,
    Override,
    PageDelivery,
    Ranges,
    Scaling,
    Ticket,
)
from firmware_sim.profile.printer import PrinterProfile

_CONTENTS = ("auto", "graphic", "photo", "text", "text-and-graphic")
_INTENTS = ("auto", "absolute", "perceptual", "relative", "relative-bpc", "saturation")
# Debian's ipp-everywhere.test wants `document-number`, and PWG 5100.6 has the plural.
_SELECTORS = {"pages": "pages", "document-numbers": "documents", "document-number": "documents"}

Fields = dict[str, Any]
# Takes the checked values. Gives the ticket's value or None, and the values that it refuses.
Reader = Callable[[list[Any], Exchange], tuple[object, list[Any]]]


@dataclass(frozen=True)
class Choice:
    """One value out of a list. `meanings` maps IPP's values to the ticket's; the first is default.

    Without a `field` there is only one outcome, so the ticket need not carry it.
    """

    field: str
    syntax: syntax.Syntax
    meanings: Mapping[Any, object]

    @classmethod
    def of_words(cls, field: str, words: Iterable[str], names: bool = False) -> "Choice":
        kind = syntax.KEYWORD_OR_NAME if names else syntax.KEYWORD
        return cls(field, kind, {str(word): word for word in words})

    def read(self, data: list[Any], exchange: Exchange) -> tuple[object, list[Any]]:
        return (self.meanings[data[0]], []) if data[0] in self.meanings else (None, data)


def _choices(printer: PrinterProfile) -> dict[str, Choice]:
    resolutions = [printer.default_resolution, *printer.resolution_pairs]
    orientations = {enum_value("orientation-requested", each): each for each in Orientation}
    qualities = {enum_value("print-quality", word): word for word in printer.qualities}
    return {
        "feed-orientation": Choice.of_words("feed_orientation", printer.feed_orientations),
        "job-hold-until": Choice(
            "hold", syntax.KEYWORD_OR_NAME, {"no-hold": False, "indefinite": True}
        ),
        "job-sheets": Choice.of_words("", ["none"], names=True),
        "multiple-document-handling": Choice.of_words("document_handling", DocumentHandling),
        "number-up": Choice("", syntax.INTEGER, {1: 1}),
        "orientation-requested": Choice("orientation", syntax.ENUM, {7: None, **orientations}),
        "output-bin": Choice.of_words("output_bin", [b.name for b in printer.bins], names=True),
        "page-delivery": Choice.of_words("page_delivery", PageDelivery),
        "print-color-mode": Choice.of_words("color_mode", printer.color_modes),
        "print-content-optimize": Choice.of_words("content_optimize", _CONTENTS),
        "print-quality": Choice("quality", syntax.ENUM, qualities),
        "print-rendering-intent": Choice.of_words("rendering_intent", _INTENTS),
        "print-scaling": Choice.of_words("scaling", Scaling),
        "printer-resolution": Choice(
            "resolution", syntax.RESOLUTION, {Resolution(*dpi): dpi for dpi in resolutions}
        ),
        "sheet-collate": Choice("collate", syntax.KEYWORD, {"collated": True, "uncollated": False}),
        "sides": Choice.of_words("sides", printer.sides),
    }


class JobTemplate:
    def __init__(self, printer: PrinterProfile) -> None:
        self._printer = printer
        self._choices = _choices(printer)
        self._finishings = ("none", *printer.finishings)
        # Read in this order, so a collection wins over its simple form.
        self._readers: dict[str, tuple[str, syntax.Syntax, Reader]] = {
            **{name: (c.field, c.syntax, c.read) for name, c in self._choices.items()},
            "copies": ("copies", syntax.INTEGER, _between(1, printer.max_copies)),
            "job-priority": ("", syntax.INTEGER, _between(1, 100)),
            "finishings": ("finishings", syntax.ENUM.set_of, self._read_finishings),
            "finishings-col": ("finishings", syntax.COLLECTION.set_of, self._read_finishings_col),
            "media": ("media", syntax.KEYWORD_OR_NAME, self._read_media),
            "media-col": ("media", syntax.COLLECTION, self._read_media_col),
            "page-ranges": ("page_ranges", syntax.RANGE.set_of, _read_page_ranges),
            "overrides": ("overrides", syntax.COLLECTION.set_of, self._read_overrides),
        }
        self.names: KeysView[str] = self._readers.keys()
        self._overridable = [name for name in self.names if self._readers[name][0] in OVERRIDABLE]

    def describe(self) -> Iterator[Attribute]:
        """The -default and -supported attributes."""
        for name, choice in self._choices.items():
            tag, offered = choice.syntax.tags[0], list(choice.meanings)
            if choice.meanings[offered[0]] is None:
                yield Attribute.of(f"{name}-default", Tag.NO_VALUE)
            else:
                yield Attribute.of(f"{name}-default", tag, offered[0])
            in_order = offered if tag == Tag.KEYWORD else sorted(offered)
            yield Attribute.of(f"{name}-supported", tag, *in_order)
        yield integers("copies-default", 1)
        yield ranges("copies-supported", (1, self._printer.max_copies))
        # One level, to which every priority maps (§5.2.1).
        yield integers("job-priority-default", 50)
        yield integers("job-priority-supported", 1)
        templates = [[keywords("finishing-template", word)] for word in self._finishings]
        yield enums("finishings-default", "none")
        yield enums("finishings-supported", *self._finishings)
        yield enums("finishings-ready", *self._finishings)
        yield keywords("finishing-template-supported", *self._finishings)
        yield collections("finishings-col-default", templates[0])
        yield collections("finishings-col-database", *templates)
        yield collections("finishings-col-ready", *templates)
        yield keywords("finishings-col-supported", "finishing-template")
        yield boolean("page-ranges-supported", True)
        yield keywords("overrides-supported", *_SELECTORS, *self._overridable)
        yield from describe_media(self._printer)

    def read(self, exchange: Exchange) -> tuple[Ticket, bool]:
        """The request's ticket, and whether to hold the job. The rest goes back as unsupported."""
        given = {attribute.name: attribute for attribute in exchange.template}
        for name in given:
            if name not in self.names:
                ignore_unknown(exchange, name)
        fields, refused = self._read_all(given, exchange)
        for attribute in refused:
            exchange.ignore(attribute)
            exchange.note(rules.UNSUPPORTED_VALUE(self._explain(attribute)))
        fidelity = exchange.get("ipp-attribute-fidelity", False)
        mandatory = exchange.values.get("job-mandatory-attributes", [])
        needed = dict.fromkeys(given if fidelity else mandatory)
        if unmet := [path[:80] for path in needed if _is_among(path, exchange.unsupported)]:
            cause = "ipp-attribute-fidelity" if fidelity else "job-mandatory-attributes"
            finding = rules.FIDELITY(f"{', '.join(unmet)} cannot be obeyed, as {cause} demands")
            raise Rejection(Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, finding)
        hold = fields.pop("hold", False)
        return Ticket(**fields, fidelity=fidelity), hold

    def report(self, ticket: Ticket) -> Iterator[Attribute]:
        """A job's own Job Template attributes."""
        for name, choice in self._choices.items():
            if (value := getattr(ticket, choice.field, None)) is not None:
                words = [word for word, meaning in choice.meanings.items() if meaning == value]
                if words:  # The job may be from a run with another profile.
                    yield Attribute.of(name, choice.syntax.tags[0], words[0])
        if ticket.copies:
            yield integers("copies", ticket.copies)
        if ticket.finishings:
            yield enums("finishings", *ticket.finishings)
        if ticket.media and ticket.media.size:
            yield keywords("media", ticket.media.size.name)
        if ticket.media and (members := list(media_col(ticket.media))):
            yield collections("media-col", members)
        if ticket.page_ranges:
            yield ranges("page-ranges", *ticket.page_ranges)
        if ticket.overrides:
            yield collections("overrides", *map(self._report_override, ticket.overrides))

    def _report_override(self, override: Override) -> Iterator[Attribute]:
        if override.pages:
            yield ranges("pages", *override.pages)
        if override.documents:
            yield ranges("document-numbers", *override.documents)
        yield from self.report(override.ticket)

    def _read_all(
        self, given: dict[str, Attribute], exchange: Exchange
    ) -> tuple[Fields, list[Attribute]]:
        fields: Fields = {}
        refused = []
        for name, (field, kind, reader) in self._readers.items():
            if not (attribute := given.get(name)):
                continue
            data = syntax.read(attribute, kind, exchange.note)
            if data is None and name == "page-ranges":
                raise Rejection(Status.BAD_REQUEST, f"{name} has a wrong syntax or value")
            if data is None:
                refused.append(attribute)
                continue
            value, rest = reader(data, exchange)
            if rest:
                refused.append(Attribute(name, [Value(kind.tags[0], item) for item in rest]))
            if field and value is not None:
                if field in fields:
                    both = f"both {name.removesuffix('-col')} and {name}"
                    exchange.note(rules.CONFLICTING_ATTRIBUTES(f"the request has {both}"))
                fields[field] = value
        return fields, refused

    def _explain(self, attribute: Attribute) -> str:
        name = attribute.name
        offered = next((a for a in self.describe() if a.name == f"{name}-supported"), None)
        simple = offered and attribute.tag != Tag.COLLECTION and name != "job-priority"
        expected = f"; the printer offers {show(offered)}" if offered and simple else ""
        return f"{name} {show(attribute)} is not supported{expected}"

    def _read_media(self, data: list[str], exchange: Exchange) -> tuple[object, list[Any]]:
        size = self._printer.find_media(data[0])
        return (Media(size=size), []) if size else (None, data)

    def _read_media_col(self, data: list[Any], exchange: Exchange) -> tuple[object, list[Any]]:
        media, refused = read_media_col(self._printer, data[0], exchange.note)
        return None if media == Media() else media, [Collection(refused)] if refused else []

    def _read_finishings(self, data: list[int], exchange: Exchange) -> tuple[object, list[Any]]:
        return self._sort_finishings([(enum_keyword("finishings", item), item) for item in data])

    def _read_finishings_col(self, data: list[Any], exchange: Exchange) -> tuple[object, list[Any]]:
        def template(members: Collection) -> str | None:
            member = members.get("finishing-template") if len(members.attributes) == 1 else None
            words = member and syntax.read(member, syntax.KEYWORD_OR_NAME, exchange.note)
            return words[0] if words else None

        return self._sort_finishings([(template(item), item) for item in data])

    def _sort_finishings(self, asked: list[tuple[str | None, Any]]) -> tuple[object, list[Any]]:
        words = dict.fromkeys(word for word, _ in asked if word in self._printer.finishings)
        return tuple(words), [item for word, item in asked if word not in self._finishings]

    def _read_overrides(self, data: list[Any], exchange: Exchange) -> tuple[object, list[Any]]:
        overrides, refused = [], []
        for members in data:
            given = syntax.unique(members, exchange.note)
            if not given.keys() & _SELECTORS.keys():
                finding = rules.MISSING_ATTRIBUTE("a value of overrides has no `pages`")
                raise Rejection(Status.BAD_REQUEST, finding)
            selected = {
                field: _ascending(name, syntax.read(given.pop(name), _RANGES, exchange.note))
                for name, field in _SELECTORS.items()
                if name in given
            }
            known = {name: given.pop(name) for name in self._overridable if name in given}
            fields, rest = self._read_all(known, exchange)
            # In an override, no finishings would mean those of the job.
            if fields.get("finishings") == () and not any("finishings" in a.name for a in rest):
                fields["finishings"] = ("none",)
            if rest or given:
                refused.append(Collection([*rest, *given.values()]))
            if fields:
                overrides.append(Override(ticket=Ticket(**fields), **selected))
        return tuple(overrides), refused


_RANGES = syntax.RANGE.set_of


def _is_among(path: str, refused: Mapping[str, Attribute]) -> bool:
    """`path` is a name, or that of a member: `media-col.media-type`."""
    name, _, rest = path.partition(".")
    if path in refused or name not in refused:
        return path in refused
    return any(
        not isinstance(value, Collection) or _is_among(rest, {each.name: each for each in value})
        for value in refused[name].data
    )


def _between(least: int, most: int) -> Reader:
    return lambda data, exchange: (data[0], []) if least <= data[0] <= most else (None, data)


def _read_page_ranges(data: list[Range], exchange: Exchange) -> tuple[object, list[Any]]:
    return _ascending("page-ranges", data), []


def _ascending(name: str, spans: list[Range] | None) -> Ranges:
    """Ranges that overlap or go backwards must be refused (§5.2.7)."""
    if spans is None:
        raise Rejection(Status.BAD_REQUEST, f"{name} has a wrong syntax or value")
    if any(
        after.lower <= before.upper for before, after in itertools.pairwise([Range(0, 0), *spans])
    ):
        shown = show(ranges(name, *spans))
        finding = rules.BAD_VALUE(f"{name} is {shown}; ranges ascend from 1 and do not overlap")
        raise Rejection(Status.BAD_REQUEST, finding)
    return tuple((span.lower, span.upper) for span in spans)
