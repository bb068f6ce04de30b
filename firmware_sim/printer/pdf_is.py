"""Prints PDF/is: each page comes out when its last object has arrived (PDF/is §7.2)."""

from collections.abc import Generator, Iterator

import msgspec
import numpy as np

from firmware_sim.findings import Finding
from firmware_sim.formats.media import PER_INCH, TOLERANCE
from firmware_sim.formats.pdf import errors, images
from firmware_sim.formats.pdf import source as pdf_source
from firmware_sim.formats.pdf.consumer import Consumer, Page, Starved, paint, rules
from firmware_sim.formats.pdf.consumer.turn import turned
from firmware_sim.formats.pdf.store import ObjectStore
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.reader import BAND_BYTES
from firmware_sim.memory import MemoryUse
from firmware_sim.printer.layout import Layout, lay_out
from firmware_sim.printer.processing import margins
from firmware_sim.printer.source import Bitmap, Failure, Source
from firmware_sim.printer.ticket import Media, Orientation, Scaling, Ticket
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.steps import Wait

_POINT = PER_INCH / 72


def interpret(source: Source) -> Generator[Bitmap | Wait | None, None, None]:
    limit = int(source.profile.pdf_is_cache)
    use = source.job.report.cache = source.job.report.cache or MemoryUse(limit=limit)
    with source.path.open("rb", buffering=0) as file:
        data = pdf_source.Source(file, size=0)

        def refresh() -> bool:
            complete = source.complete  # read first: the size is final once this is set
            data.size = source.size_bytes
            return complete

        consumer = Consumer(
            data, source.note, refresh=refresh, password=source.password, cache_bytes=limit
        )
        try:
            for item in consumer.pages():
                use.peak = max(use.peak, consumer.cache.peak)
                if isinstance(item, Page):
                    yield from _verify(source, consumer.cache, item)
                    yield _bitmap(source, consumer.cache, item)
                else:
                    yield source.more(item.size) if isinstance(item, Starved) else None
        except errors.PdfError as error:
            raise source.broken or _failure(error, error.finding) from None
        finally:
            use.peak = max(use.peak, consumer.cache.peak)
    if source.broken:
        raise source.broken


def _failure(error: errors.PdfError, finding: Finding) -> Failure:
    if isinstance(error, errors.PasswordRequired):
        return Failure(finding, "document-password-error")
    if isinstance(error, errors.UnsupportedEncryption):
        return Failure(finding, "document-security-error")
    if isinstance(error, errors.LimitExceeded) or finding.code == rules.CACHE_OVERFLOW.code:
        return Failure(finding, "document-unprintable-error")
    return Failure(finding)


def _verify(source: Source, store: ObjectStore, page: Page) -> Iterator[None]:
    """Painting passes over some damage, such as a JPEG that ends early."""
    paint.check_images(page)
    for part in {part.number: part for layer in page.layers for part in layer.parts}.values():
        try:
            images.verify(store, part)
        except errors.PdfError as error:
            source.note(msgspec.structs.replace(error.finding, page=page.number))
        yield None


def _bitmap(source: Source, store: ObjectStore, page: Page) -> Bitmap:
    layout = _lay_out(source.profile, source.layout_ticket(page.number), page)
    sheet = layout.header
    width, height, left, top = sheet.width, sheet.height, layout.left, layout.top
    # A page of the sheet's size keeps its own count of pixels, however that was rounded.
    if abs(layout.width - width) <= 1 and abs(layout.height - height) <= 1:
        width, height, left, top = layout.width, layout.height, 0, 0
    colour = sheet.num_colors == 3 and any(layer.image.components == 3 for layer in page.layers)
    turns = (layout.quarter_turns - page.rotation // 90) % 4
    place = (left, top, layout.width, layout.height)
    canvas = paint.Canvas.before_turning(turns, (width, height), place, colour=colour)
    bilevel = paint.is_bilevel(page, canvas)
    header = PageHeader.of(
        "srgb_8" if colour else "sgray_1" if bilevel else "sgray_8",
        width,
        height,
        sheet.resolution,
        page_size_name=sheet.page_size_name,
        orientation=sheet.orientation,
    )
    band_bytes = min(source.profile.buffer, BAND_BYTES)

    def bands() -> Iterator[bytes]:
        painted = paint.paint(store, page, canvas, band_bytes)
        try:
            for band in turned(painted, turns, band_bytes, source.path.parent):
                yield (np.packbits(band[..., 0], axis=1) if bilevel else band).tobytes()
        except errors.PdfError as error:
            finding = msgspec.structs.replace(error.finding, page=page.number)
            raise _failure(error, finding) from None

    return Bitmap(page.number, header, bands())


def _lay_out(profile: PrinterProfile, ticket: Ticket, page: Page) -> Layout:
    """§7.2, rules 5 and 6: true to scale if the printable area holds the page, else shrunk."""
    width, length = (max(side, 1) * _POINT for side in (page.box.width, page.box.height))
    if page.rotation % 180:
        width, length = length, width
    asked = ticket.media or Media()
    top, bottom, left, right = edges = margins(profile, asked)
    ticket = msgspec.structs.replace(
        ticket,
        media=msgspec.structs.replace(asked, margins=edges),
        resolution=ticket.resolution or _resolution(profile, page),
    )

    def attempt(scaling: Scaling, orientation: Orientation | None) -> Layout:
        chosen = msgspec.structs.replace(ticket, scaling=scaling, orientation=orientation)
        return lay_out(profile, chosen, width, length, is_photo=False)

    if ticket.scaling in (Scaling.NONE, Scaling.FIT, Scaling.FILL):
        return attempt(ticket.scaling, ticket.orientation)
    for orientation in (ticket.orientation or Orientation.PORTRAIT, ticket.orientation):
        layout = attempt(Scaling.NONE, orientation)
        sheet = layout.header
        across = (sheet.width - layout.width) * PER_INCH / sheet.resolution[0] - left - right
        along = (sheet.height - layout.height) * PER_INCH / sheet.resolution[1] - top - bottom
        if min(across, along) >= -TOLERANCE:
            return layout
    return attempt(Scaling.FIT, ticket.orientation)


def _resolution(profile: PrinterProfile, page: Page) -> tuple[int, int]:
    """The coarsest of the printer's that loses nothing of the page's images, else its finest."""
    found = [layer.dpi(part) for layer in page.layers for part in layer.parts]
    if not found:
        return profile.default_resolution
    across, down = (round(max(dpi)) for dpi in zip(*found, strict=True))
    offered = sorted(profile.resolution_pairs, key=lambda dpi: dpi[0] * dpi[1])
    return next((dpi for dpi in offered if dpi[0] >= across and dpi[1] >= down), offered[-1])
