"""The report of a print job: the pages that arrived and the sheets that came out."""

from typing import Literal

import msgspec

from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.sides import Sides
from firmware_sim.job import Report
from firmware_sim.memory import MemoryUse
from firmware_sim.printer.ticket import Orientation, Ticket
from firmware_sim.testpage import Reading

__all__ = ["Face", "Page", "PrintReport", "Sheet", "Side"]

Face = Literal["front", "back"]

_BEYOND_ANY_FILE = 2**43


class Page(msgspec.Struct, frozen=True, kw_only=True):
    """A bitmap, whose compressed lines lie at `offset` in `file` in the job's folder.

    `number` counts through the job and `document_page` within `document`, all from 1. A page is
    `rendered` if the printer made the bitmap itself, as from PDF. `ink_box` is left, top, right
    and bottom in pixels as sent, or None for a blank page. `marks` has the test pages on it.
    """

    number: int
    document: int
    document_page: int
    raster_type: str
    header: PageHeader
    file: str
    offset: int
    size_bytes: int
    ink_box: tuple[int, int, int, int] | None = None
    rendered: bool = False
    marks: tuple[Reading, ...] = ()


class Side(msgspec.Struct, frozen=True, kw_only=True):
    """A page on paper. `transform` is how the engine laid it down, as in PWG 5102.4 Table 9.

    `ink` is the sRGB colour that replaces black, such as "#0000ff". The front of an inserted
    sheet is `blank`, and has only the measures of its `page`.
    """

    page: int
    transform: tuple[int, int] = (1, 1)
    orientation: Orientation = Orientation.PORTRAIT
    color_mode: str = "color"
    quality: str = "normal"
    content_optimize: str = "auto"
    rendering_intent: str = "auto"
    ink: str | None = None
    blank: bool = False


class Sheet(msgspec.Struct, frozen=True, kw_only=True):
    """`number` counts from 1 as sheets come out. `jog` and `cut` happen after this sheet.

    Sheets with the same `set` are one copy of one document, and are finished together.
    """

    number: int = 0
    front: Side
    back: Side | None = None
    sides: Sides = Sides.ONE_SIDED
    document: int = 1
    copy: int = 1
    set: int = 1
    media: str
    media_source: str = ""
    media_type: str = ""
    media_color: str = ""
    media_weight: int = 0
    feed_orientation: str = "short-edge-first"
    output_bin: str = ""
    face_up: bool = False
    finishings: tuple[str, ...] = ()
    inserted: bool = False
    jog: bool = False
    cut: bool = False


class PrintReport(Report, kw_only=True, tag="print"):
    """`memory` is `printer.buffer`. `cache` is the PDF/is cache, if a document used it."""

    ticket: Ticket = Ticket()
    sheet_back: str = ""
    pages: list[Page] = msgspec.field(default_factory=list)
    sheets: list[Sheet] = msgspec.field(default_factory=list)
    impressions: int = 0
    spool: MemoryUse | None = None
    cache: MemoryUse | None = None

    def check_references(self) -> None:
        from firmware_sim.formats.raster.conformance import require_decodable

        for page in self.pages:
            require_decodable(page.header, page.number, 0, apple=True)
            header = page.header
            placed = 0 < page.offset < _BEYOND_ANY_FILE
            if not placed or min(header.width, header.height, *header.resolution) < 1:
                raise ValueError(f"page {page.number} has no place or no size")
        for sheet, face in self.stack():
            side = getattr(sheet, face)
            if not 1 <= side.page <= len(self.pages) or set(side.transform) - {1, -1}:
                raise ValueError(f"the {face} of sheet {sheet.number} cannot be as it says")

    def stack(self) -> list[tuple[Sheet, Face]]:
        """The printed sides in the order in which a person reads the pile from the bin."""
        sides: list[tuple[Sheet, Face]] = []
        for sheet in self.sheets:
            sides.append((sheet, "front"))
            if sheet.back:
                sides.append((sheet, "back"))
        return sides[::-1] if self.sheets and self.sheets[0].face_up else sides
