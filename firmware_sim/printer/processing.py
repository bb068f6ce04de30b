"""How each page is to be printed, from its header (PWG 5102.4 §4.3.3), the ticket and the profile.

A header field that says something wins, since it is the more particular. The ticket fills in for
one that is 0 or empty, and the profile's default for both.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import msgspec

from firmware_sim.findings import Finding, Rule, Severity
from firmware_sim.formats.media import PER_INCH, TOLERANCE, MediaSize
from firmware_sim.formats.raster.conformance import (
    WHITE,
    measures,
    millimetres,
    transform_findings,
)
from firmware_sim.formats.raster.header import MEDIA_POSITIONS, PageHeader, When
from firmware_sim.formats.raster.sides import Sides, back_transform
from firmware_sim.formats.raster.types import ColorSpace
from firmware_sim.printer import rules
from firmware_sim.printer.report import Page, Side
from firmware_sim.printer.ticket import Media, Orientation, Scaling, Ticket
from firmware_sim.profile.printer import PrinterProfile

_QUALITIES = {3: "draft", 4: "normal", 5: "high"}
_CUTS = {
    "trim": When.AFTER_SET,
    "trim-after-pages": When.AFTER_PAGE,
    "trim-after-copies": When.AFTER_SET,
    "trim-after-documents": When.AFTER_DOCUMENT,
    "trim-after-job": When.AFTER_JOB,
}
_ENVELOPES = re.compile(r"iso_(dl|c\d)|na_(number-\d+|monarch)|jpn_(chou|you)")
# What PPD files, and so CUPS, call these in MediaType.
_SYNONYMS = {"plain": "stationery", "automatic": "auto", "default": "auto", "unspecified": "auto"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Stock:
    """What the two sides of a sheet must agree on. `media` always has a size."""

    media: Media
    sides: Sides
    feed_orientation: str
    finishings: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Impression:
    """`sent_as_back` is by the page's place in a raster stream, wherever it then lands."""

    page: Page
    side: Side
    stock: Stock
    insert_sheet: bool
    copies: int
    jog: When
    cut: When
    sent_as_back: bool = False

    def can_back(self, front: "Impression") -> bool:
        two_sided = self.stock.sides != Sides.ONE_SIDED
        return two_sided and self.stock == front.stock and not self.insert_sheet


class Processor:
    """Takes the pages of one document in order, and notes what does not fit as it goes."""

    def __init__(
        self, profile: PrinterProfile, note: Callable[[Finding], None], *, has_transforms: bool
    ) -> None:
        self._profile = profile
        self._note = note
        self._has_transforms = has_transforms
        self._front: Impression | None = None
        self._headers_say_sides = False
        self._number = 0

    def process(self, page: Page, ticket: Ticket) -> Impression:
        header, profile = page.header, self._profile
        self._number = page.document_page
        media = self._media(page, ticket.media or Media())
        stock = Stock(
            media=media,
            sides=self._sides(page, ticket, media),
            feed_orientation=self._feed_orientation(page, ticket, media),
            finishings=tuple(name for name in ticket.finishings if name != "none"),
        )
        cut = next((_CUTS[name] for name in stock.finishings if name in _CUTS), When.NEVER)
        jog = When.AFTER_SET if "jog-offset" in stock.finishings else When.NEVER
        impression = Impression(
            page=page,
            side=self._side(page, ticket),
            stock=stock,
            insert_sheet=bool(header.insert_sheet),
            copies=self._copies(header, ticket),
            jog=When(header.jog) if 0 < header.jog < len(When) else jog,
            cut=When(header.cut_media) if 0 < header.cut_media < len(When) else cut,
        )
        if page.rendered:
            if ticket.scaling != Scaling.FILL:
                self._check_margins(page, media, (1, 1))
            return impression
        # The page's place in the stream decides, as it did for the client that turned it.
        is_back = self._front is not None and impression.can_back(self._front)
        self._front = None if is_back else impression
        transform = back_transform(stock.sides, profile.sheet_back) if is_back else (1, 1)
        self._check_bitmap(header, ticket)
        self._check_margins(page, media, transform)
        if self._has_transforms:
            back_of = stock.sides if is_back else None
            for finding in transform_findings(header, self._number, back_of, profile.sheet_back):
                self._note(finding)
        side = msgspec.structs.replace(impression.side, transform=transform)
        return replace(impression, side=side, sent_as_back=is_back)

    def _find(self, rule: Rule, problem: str, severity: Severity | None = None) -> None:
        self._note(rule(problem, page=self._number, severity=severity))

    def _offered(self, field: str, value: str, offered: Sequence[str]) -> str | None:
        """The printer's keyword for a header's value, however that is spelled."""
        wanted = _SYNONYMS.get(_fold(value), _fold(value))
        if wanted in ("", "auto"):
            return None
        found = next((keyword for keyword in offered if _fold(keyword) == wanted), None)
        if found is None:
            problem = f"{field} is {value!a}; the printer has {_either(offered)}"
            self._find(rules.FIELD_UNSUPPORTED, problem)
        return found

    def _media(self, page: Page, asked: Media) -> Media:
        header, profile = page.header, self._profile
        position = header.media_position
        source = MEDIA_POSITIONS[position] if position < len(MEDIA_POSITIONS) else ""
        return Media(
            size=self._size(page, asked.size),
            source=self._offered("MediaPosition", source, profile.sources) or _given(asked.source),
            type=self._offered("MediaType", header.media_type, profile.media_types)
            or _given(asked.type),
            color=self._offered("MediaColor", header.media_color, profile.media_colors)
            or _given(asked.color),
            weight=header.media_weight or asked.weight,
            margins=asked.margins,
        )

    def _size(self, page: Page, asked: MediaSize | None) -> MediaSize:
        header, profile = page.header, self._profile
        bitmap = measures(header)
        if asked and (page.rendered or asked.matches(*bitmap)):
            return asked
        named = profile.find_media(header.page_size_name)
        found = named if named and named.matches(*bitmap) else profile.find_size(*bitmap)
        if found is None:
            width, length = (points * PER_INCH / 72 for points in header.page_size)
            found = named or profile.find_size(width, length)
        if found is None:
            self._find(
                rules.SIZE_UNSUPPORTED,
                f"the page is {millimetres(*bitmap)}; the printer takes {_either(profile.media)}",
                # The size of a bitmap that we made is the document's own, which breaks no rule.
                Severity.WARNING if page.rendered else None,
            )
        elif asked and not asked.matches(found.width, found.length):
            problem = f"the page is {found.name}, but the ticket's media is {asked.name}"
            self._find(rules.SIZE_MISMATCH, problem)
        return found or asked or profile.sizes[0]

    def _sides(self, page: Page, ticket: Ticket, media: Media) -> Sides:
        sent = page.header.sides
        if sent != Sides.ONE_SIDED and not self._profile.duplex:
            self._find(rules.SIDES_UNSUPPORTED, f"the header asks for {sent}")
            return Sides.ONE_SIDED
        self._headers_say_sides |= sent != Sides.ONE_SIDED
        if ticket.sides in (None, sent):
            return sent
        # Duplex 0 is both "one-sided" and "not filled in". In a mail merge it is meant.
        if sent == Sides.ONE_SIDED and (self._headers_say_sides or _is_envelope(media)):
            return sent
        used = ticket.sides if ticket.sides and sent == Sides.ONE_SIDED else sent
        if not page.rendered:
            problem = f"the header says {sent} and the ticket {ticket.sides}; printed {used}"
            self._find(rules.SIDES_MISMATCH, problem)
        return used

    def _feed_orientation(self, page: Page, ticket: Ticket, media: Media) -> str:
        offered = self._profile.feed_orientations
        sent = "long-edge-first" if page.header.leading_edge == 1 else ""
        edge = self._offered("LeadingEdge", sent, offered) or ticket.feed_orientation or offered[0]
        width, length = measures(page.header)
        size = media.size
        if size and not page.rendered and size.matches(width, length):
            as_named = edge == "short-edge-first"
            fed = (size.width, size.length) if as_named else (size.length, size.width)
            if abs(fed[0] - width) > 2 * TOLERANCE:
                self._find(
                    rules.LEADING_EDGE,
                    f"the bitmap is {millimetres(width, length)}, but {size.name} fed {edge} "
                    f"is {millimetres(*fed)}",
                )
        return edge

    def _side(self, page: Page, ticket: Ticket) -> Side:
        header, profile = page.header, self._profile
        kind = header.raster_type
        primary = header.alternate_primary & WHITE
        # CUPS sends white on every page, which would print nothing.
        tinted = kind.color_space == ColorSpace.BLACK and primary not in (0, WHITE)
        mode = ticket.color_mode or "auto"
        if "bi-level" in mode:
            mode = "bi-level"
        elif profile.color and "monochrome" not in mode and (tinted or kind.num_colors > 1):
            mode = "color"
        else:
            mode = "monochrome"
        quality = _QUALITIES.get(header.print_quality, "")
        turned = list(Orientation)[header.orientation] if 0 < header.orientation < 4 else None
        return Side(
            page=page.number,
            orientation=turned or ticket.orientation or Orientation.PORTRAIT,
            color_mode=mode,
            quality=self._offered("PrintQuality", quality, profile.qualities)
            or ticket.quality
            or profile.qualities[0],
            content_optimize=header.print_content_optimize or ticket.content_optimize or "auto",
            rendering_intent=header.rendering_intent or ticket.rendering_intent or "auto",
            ink=f"#{primary:06x}" if tinted and mode == "color" else None,
        )

    def _copies(self, header: PageHeader, ticket: Ticket) -> int:
        copies, most = max(1, header.num_copies), self._profile.max_copies
        if copies > 1 and (ticket.copies or 1) > 1:
            self._find(rules.COPIES_TWICE, f"NumCopies is {copies}, and copies is {ticket.copies}")
            return 1
        if copies > most:
            self._find(rules.FIELD_UNSUPPORTED, f"NumCopies is {copies}; the most is {most}")
            return 1
        return copies

    def _check_bitmap(self, header: PageHeader, ticket: Ticket) -> None:
        profile, kind = self._profile, header.raster_type
        dpi = _dpi(header.resolution)
        if header.resolution not in profile.resolution_pairs:
            offered = _either(map(_dpi, profile.resolution_pairs))
            self._find(
                rules.RESOLUTION_UNSUPPORTED, f"the page is {dpi}; the printer has {offered}"
            )
        if ticket.resolution not in (None, header.resolution):
            problem = f"the page is {dpi}, but the ticket asks for {_dpi(ticket.resolution or ())}"
            self._find(rules.RESOLUTION_MISMATCH, problem)
        if kind.keyword not in profile.raster_types:
            problem = f"the page is {kind.keyword}; the printer has {_either(profile.raster_types)}"
            self._find(rules.TYPE_UNSUPPORTED, problem)
        if (ticket.color_mode, kind.num_colors > 1) in (
            ("color", False),
            ("monochrome", True),
            ("bi-level", True),
        ):
            problem = f"the page is {kind.keyword}, but print-color-mode is {ticket.color_mode}"
            self._find(rules.COLOR_MISMATCH, problem)

    def _check_margins(self, page: Page, media: Media, transform: tuple[int, int]) -> None:
        if page.ink_box is None:
            return
        header = page.header
        left, top, right, bottom = page.ink_box
        down = (top, header.height - bottom)[:: transform[1]]
        across = (left, header.width - right)[:: transform[0]]
        x_dpi, y_dpi = header.resolution
        gaps = [(px, y_dpi) for px in down] + [(px, x_dpi) for px in across]
        edges = ("top", "bottom", "left", "right")
        inked = [
            f"{edge} ({margin / 100:g} mm)"
            for edge, margin, (px, dpi) in zip(
                edges, margins(self._profile, media), gaps, strict=True
            )
            # A pixel, and a point that the producer may have rounded away.
            if (px + 1) * PER_INCH / dpi + PER_INCH / 72 < margin
        ]
        if inked:
            self._find(rules.INK_IN_MARGINS, f"there is ink in these margins: {', '.join(inked)}")


def margins(profile: PrinterProfile, media: Media) -> tuple[int, int, int, int]:
    """Top, bottom, left and right: those asked for, or else the least that the printer has."""
    own = profile.margins
    least = (0, 0, 0, 0) if profile.borderless else (own.top, own.bottom, own.left, own.right)
    return media.margins or least


def _is_envelope(media: Media) -> bool:
    named = media.size is not None and _ENVELOPES.match(media.size.name) is not None
    return named or media.source == "envelope" or (media.type or "").startswith("envelope")


def _given(keyword: str | None) -> str | None:
    return None if keyword == "auto" else keyword


def _fold(keyword: str) -> str:
    return re.sub(r"[-_ ]", "", keyword).lower()


def _dpi(resolution: Sequence[int]) -> str:
    return "x".join(map(str, dict.fromkeys(resolution))) + " dpi"


def _either(keywords: Iterable[str]) -> str:
    listed = list(keywords)
    return ", ".join(listed[:12]) + (f" and {len(listed) - 12} more" if len(listed) > 12 else "")
