"""Reading the marks of test pages from a job's printed sides into its report."""

import mmap
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from firmware_sim.findings import Severity
from firmware_sim.formats.raster.lines import SLACK, Decoder, Scanner
from firmware_sim.job import Job
from firmware_sim.printer.processing import margins
from firmware_sim.printer.report import Face, Page, PrintReport, Sheet, Side
from firmware_sim.printer.ticket import Media, Orientation, PageDelivery, Scaling
from firmware_sim.printer.upload import QUICK_BYTES
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.steps import PIXEL_WORK, Steps
from firmware_sim.testpage import Edges, Reading
from firmware_sim.testpage.printed import Order, PrintedSide, judge_order, judge_side
from firmware_sim.testpage.probe import probe_rows, shows_frame

_CLOCKWISE_DEGREES = {
    Orientation.PORTRAIT: 0,
    Orientation.LANDSCAPE: 270,
    Orientation.REVERSE_PORTRAIT: 180,
    Orientation.REVERSE_LANDSCAPE: 90,
}


def check_marks(job: Job[PrintReport], profile: PrinterProfile) -> Steps[None]:
    """Call it after the last sheet. A page without marks costs a glance at ten of its rows."""
    report = job.report
    printed = _first_copies(report)
    framed = set()
    for number in printed:
        if report.pages[number - 1].size_bytes > QUICK_BYTES:
            yield PIXEL_WORK
        if _shows_frame(job.folder, report.pages[number - 1]):
            framed.add(number)
        yield None
    found: dict[int, PrintedSide] = {}
    # Once there are marks, a page whose frame was not seen is read too, lest it be called missing.
    for number in sorted(printed, key=lambda number: number not in framed):
        if number not in framed and not found:
            return
        page = report.pages[number - 1]
        if page.ink_box and (readings := (yield from _read(job, *printed[number][:2]))):
            report.pages[number - 1] = replace(page, marks=tuple(readings))
            found[number] = _as_asked(report, profile, *printed[number], readings)
    sides = [found[number] for number in sorted(found)]
    for side in sides:
        sheet, face, _ = printed[side.place]
        for finding in judge_side(side, found.get(sheet.front.page) if face == "back" else None):
            page = report.pages[side.place - 1]
            job.note(replace(finding, page=page.document_page).in_document(page.document))
    if sides:
        for finding in judge_order(sides, _order(report, sides, len(printed))):
            job.note(finding)


def _first_copies(report: PrintReport) -> dict[int, tuple[Sheet, Face, Side]]:
    printed: dict[int, tuple[Sheet, Face, Side]] = {}
    for sheet in report.sheets:
        if not sheet.front.blank:
            printed.setdefault(sheet.front.page, (sheet, "front", sheet.front))
        if sheet.back and not sheet.back.blank:
            printed.setdefault(sheet.back.page, (sheet, "back", sheet.back))
    return printed


def _shows_frame(folder: Path, page: Page) -> bool:
    if page.ink_box is None:
        return False
    header, kind = page.header, page.header.raster_type
    scanner = Scanner(header.width, header.height, header.bits_per_pixel, kind.white)
    lines, at = [], page.offset
    with (
        (folder / page.file).open("rb", buffering=0) as file,
        mmap.mmap(file.fileno(), at + page.size_bytes, access=mmap.ACCESS_READ) as mapped,
        memoryview(mapped) as data,
    ):
        for row in probe_rows(page.ink_box, header.resolution):
            at = scanner.scan(data, at, 0, row)
            line = bytearray(header.bytes_per_line + SLACK)
            Decoder(header.bytes_per_line, kind.unit_bytes, kind.white).decode(data, at, line, 1)
            lines.append(memoryview(line)[:-SLACK])
    return shows_frame(lines, header.bits_per_pixel, page.ink_box)


def _read(job: Job[PrintReport], sheet: Sheet, face: Face) -> Steps[list[Reading]]:
    yield PIXEL_WORK
    from firmware_sim.paper import Pixels, tones
    from firmware_sim.printer.images import side_image
    from firmware_sim.testpage.measure import measure
    from firmware_sim.testpage.overview import reduce

    image = side_image(job.folder, job.report, sheet.number, face)
    width, pixel_format = image.width_px, image.pixel_format
    bands: Iterator[Pixels] = (tones.to_octets(band, width, pixel_format) for band in image.bands)
    return measure((yield from reduce(bands, (width, image.height_px), image.dpi)))


def _as_asked(
    report: PrintReport,
    profile: PrinterProfile,
    sheet: Sheet,
    face: Face,
    side: Side,
    readings: list[Reading],
) -> PrintedSide:
    page = report.pages[side.page - 1]
    header, ticket = page.header, report.ticket.for_page(page.document, page.document_page)
    colour_lost = None
    if profile.color and ticket.color_mode in (None, "auto", "color"):
        # With no word on colour, a gray raster may be just what the user chose.
        meant = ticket.color_mode == "color" or header.num_colors > 1
        colour_lost = Severity.ERROR if meant else Severity.WARNING
    # A printer that can go borderless still has its margins, unless the job asks for none.
    own = margins(replace(profile, borderless=False), ticket.media or Media())
    return PrintedSide(
        name=f"the {face} of sheet {sheet.number}",
        place=page.number,
        readings=readings,
        size_mm=(
            25.4 * header.width / header.resolution[0],
            25.4 * header.height / header.resolution[1],
        ),
        margins_mm=Edges(*(hundredths / 100 for hundredths in own)),
        turn=_CLOCKWISE_DEGREES[side.orientation],
        # We lay out a photo ourselves, and make it suit the sheet.
        scaling=ticket.scaling or (Scaling.FIT if page.rendered else Scaling.AUTO),
        colour_lost=colour_lost,
    )


def _order(report: PrintReport, sides: list[PrintedSide], printed: int) -> Order:
    ticket = report.ticket
    documents = len({report.pages[side.place - 1].document for side in sides})
    # Ranges count a document's pages, which are the marks' pages only if nothing came between.
    plain = documents == 1 and all(len(side.readings) == 1 for side in sides)
    plain &= all(report.pages[side.place - 1].document == 1 for side in sides)
    plain &= printed == len(sides)
    delivery = ticket.page_delivery or PageDelivery.SYSTEM_SPECIFIED
    face_up = report.sheets[0].face_up
    return Order(
        ranges=ticket.page_ranges if plain or not ticket.page_ranges else None,
        copies=max(sheet.copy for sheet in report.sheets),
        documents=documents,
        may_reverse=face_up,
        should_reverse=face_up and delivery is PageDelivery.SYSTEM_SPECIFIED,
    )
