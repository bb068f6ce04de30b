"""Prints PDF. pdfium draws the bands in a child process, so a bad file costs only its job."""

from collections.abc import Generator, Iterator

from firmware_sim.formats.media import PER_INCH
from firmware_sim.formats.pdf import render
from firmware_sim.formats.raster.parser import MAX_PAGES
from firmware_sim.formats.raster.reader import BAND_BYTES, band_rows
from firmware_sim.printer import rules
from firmware_sim.printer.layout import Layout, lay_out
from firmware_sim.printer.pages import too_large
from firmware_sim.printer.source import Bitmap, Failure, Source
from firmware_sim.steps import Wait

_REASONS = {
    render.Failure.DAMAGED: "document-format-error",
    render.Failure.CIPHER: "document-security-error",
}


def interpret(source: Source) -> Generator[Bitmap | Wait | None, None, None]:
    yield from source.whole()
    try:
        with render.PdfRenderer(source.path, source.password) as pdf:
            if pdf.page_count > MAX_PAGES:
                raise too_large(
                    f"the document has {pdf.page_count} pages; the limit is {MAX_PAGES}"
                )
            for index in range(pdf.page_count):
                width, length = (max(1, pt * PER_INCH / 72) for pt in pdf.page_size_pt(index))
                ticket = source.layout_ticket(index + 1)
                layout = lay_out(source.profile, ticket, width, length, is_photo=False)
                rows = band_rows(layout.header, min(source.profile.buffer, BAND_BYTES))
                yield Bitmap(index + 1, layout.header, _bands(pdf, index, layout, rows))
    except render.RenderError as error:
        raise _failure(error) from None


def _bands(pdf: render.PdfRenderer, index: int, layout: Layout, rows: int) -> Iterator[bytes]:
    header = layout.header
    clockwise = -layout.quarter_turns % 4
    page = render.Placement(index, layout.width, layout.height, clockwise, header.num_colors == 3)
    try:
        for top in range(0, header.height, rows):
            height = min(rows, header.height - top)
            yield pdf.rows(page, -layout.left, top - layout.top, header.width, height)
    except render.RenderError as error:
        raise _failure(error) from None


def _failure(error: render.RenderError) -> Failure:
    if error.failure is render.Failure.PASSWORD:
        return Failure(rules.PASSWORD(str(error)), "document-password-error")
    reason = _REASONS.get(error.failure, "document-unprintable-error")
    return Failure(rules.BAD_PDF(str(error), page=error.page), reason)
