"""What a job asks for, in the keywords of IPP. None means that the client did not say."""

from enum import StrEnum

import msgspec

from firmware_sim.formats.media import MediaSize
from firmware_sim.formats.raster.sides import Sides

__all__ = [
    "DocumentHandling",
    "Media",
    "Orientation",
    "Override",
    "PageDelivery",
    "Ranges",
    "Scaling",
    "Sides",
    "Ticket",
]

Ranges = tuple[tuple[int, int], ...]
"""First and last, from 1 and inclusive. Empty means all."""


class Orientation(StrEnum):
    """In the order of PWG 5102.4 Table 6. orientation-requested has the last two swapped."""

    PORTRAIT = "portrait"
    LANDSCAPE = "landscape"
    REVERSE_PORTRAIT = "reverse-portrait"
    REVERSE_LANDSCAPE = "reverse-landscape"


class Scaling(StrEnum):
    AUTO = "auto"
    AUTO_FIT = "auto-fit"
    FILL = "fill"
    FIT = "fit"
    NONE = "none"


class DocumentHandling(StrEnum):
    COLLATED = "separate-documents-collated-copies"
    UNCOLLATED = "separate-documents-uncollated-copies"
    SINGLE = "single-document"
    SINGLE_NEW_SHEET = "single-document-new-sheet"


class PageDelivery(StrEnum):
    SYSTEM_SPECIFIED = "system-specified"
    SAME_ORDER_FACE_DOWN = "same-order-face-down"
    SAME_ORDER_FACE_UP = "same-order-face-up"
    REVERSE_ORDER_FACE_DOWN = "reverse-order-face-down"
    REVERSE_ORDER_FACE_UP = "reverse-order-face-up"


class Media(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`media` or `media-col`. `margins` are top, bottom, left and right, in 1/100 mm."""

    size: MediaSize | None = None
    source: str | None = None
    type: str | None = None
    color: str | None = None
    weight: int | None = None
    margins: tuple[int, int, int, int] | None = None


class Ticket(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Holds only values that the profile supports. `collate` is sheet-collate."""

    copies: int | None = None
    collate: bool | None = None
    document_handling: DocumentHandling | None = None
    sides: Sides | None = None
    media: Media | None = None
    page_ranges: Ranges = ()
    overrides: "tuple[Override, ...]" = ()
    orientation: Orientation | None = None
    scaling: Scaling | None = None
    color_mode: str | None = None
    quality: str | None = None
    resolution: tuple[int, int] | None = None
    content_optimize: str | None = None
    rendering_intent: str | None = None
    feed_orientation: str | None = None
    output_bin: str | None = None
    page_delivery: PageDelivery | None = None
    finishings: tuple[str, ...] = ()
    fidelity: bool = False

    def for_page(self, document: int, page: int) -> "Ticket":
        """With the overrides of that page applied. `page` counts within its document."""
        ticket = self
        for override in self.overrides:
            if selects(override.documents, document) and selects(override.pages, page):
                given = {name: getattr(override.ticket, name) for name in OVERRIDABLE}
                ticket = msgspec.structs.replace(ticket, **{k: v for k, v in given.items() if v})
        return ticket


OVERRIDABLE = (
    "sides",
    "media",
    "orientation",
    "scaling",
    "color_mode",
    "quality",
    "resolution",
    "content_optimize",
    "rendering_intent",
    "feed_orientation",
    "finishings",
)


class Override(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Other values for some pages. Of `ticket`, the fields in `OVERRIDABLE` count."""

    ticket: Ticket
    pages: Ranges = ()
    documents: Ranges = ()


def selects(ranges: Ranges, number: int) -> bool:
    return not ranges or any(first <= number <= last for first, last in ranges)
