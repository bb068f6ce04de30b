"""What the device chooses when someone presses its own buttons, so that no client says how."""

from collections.abc import Iterator

from msgspec.structs import replace

from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.formats.raster.header import PWG_RASTER
from firmware_sim.formats.raster.sides import Sides
from firmware_sim.formats.raster.types import RASTER_TYPES
from firmware_sim.printer import Printer, documents
from firmware_sim.printer.ticket import Media, PageDelivery, Scaling, Ticket
from firmware_sim.profile.scanner import OutputFormat, Source
from firmware_sim.scanner import ImageSettings, Scanner, ScanSettings, both_sides
from firmware_sim.scanner.check import compressions_for
from firmware_sim.testpage import Edges, Page, Size

# The raster types in which a test page can be drawn, best first.
_DRAWN = {
    "srgb_8": PixelFormat.RGB24,
    "rgb_8": PixelFormat.RGB24,
    "srgb_16": PixelFormat.RGB48,
    "sgray_8": PixelFormat.GRAY8,
    "black_8": PixelFormat.GRAY8,
    "sgray_16": PixelFormat.GRAY16,
    "black_1": PixelFormat.BW1,
    "sgray_1": PixelFormat.BW1,
}
_SCANNED = (PixelFormat.RGB24, PixelFormat.GRAY8, PixelFormat.BW1)
_SCAN_DPI = 200


def printed_test_page(
    printer: Printer, sheets: int, sides: Sides | None
) -> tuple[Ticket, str, Iterator[bytes]]:
    """A ticket, a format that the printer takes, and the document, drawn as it is read."""
    from firmware_sim.testpage.pdf import encode_pdf
    from firmware_sim.testpage.raster import Raster

    profile = printer.profile
    sides = sides or (Sides.LONG_EDGE if profile.duplex else Sides.ONE_SIDED)
    if sides not in profile.sides:
        raise InklessError("this printer prints on one side only")
    tray = printer.status().trays[0]
    media = profile.find_media(tray.media) or profile.sizes[0]
    size = Size(media.width / 100, media.length / 100)
    delivery = PageDelivery.REVERSE_ORDER_FACE_UP if profile.bins[0].face_up else None
    ticket = Ticket(sides=sides, media=Media(size=media), page_delivery=delivery)
    two_sided = sides is not Sides.ONE_SIDED
    count = sheets * (1 + two_sided)

    def pages(*, colour: bool) -> Iterator[Page]:
        return (Page(number, count, size, two_sided, colour) for number in range(1, count + 1))

    if PWG_RASTER in profile.formats:
        dpi = profile.default_resolution
        own = profile.margins
        margins = Edges(own.top / 100, own.bottom / 100, own.left / 100, own.right / 100)
        width_px, _ = media.pixels(dpi)
        for keyword, pixel_format in _DRAWN.items():
            kind = RASTER_TYPES[keyword]
            if keyword in profile.raster_types and kind.bytes_per_line(width_px) <= profile.buffer:
                drawn = pages(colour=kind.num_colors > 1)
                chunks = Raster(dpi, pixel_format, margins).pwg(
                    drawn, sides, profile.sheet_back, kind
                )
                return replace(ticket, resolution=dpi), PWG_RASTER, chunks
    if documents.PDF in profile.formats:
        ticket = replace(ticket, scaling=Scaling.FIT)
        return ticket, documents.PDF, iter(encode_pdf(pages(colour=profile.color)))
    raise InklessError(
        "a test page needs a printer that takes PDF, or PWG Raster in RGB, gray or black"
    )


def walk_up_scan(
    scanner: Scanner,
    source: Source | None,
    dpi: int | None,
    pixel_format: PixelFormat | None,
    *,
    duplex: bool | None,
) -> ScanSettings:
    """What is left out becomes the best that fits. Raises `Refusal` if nothing does."""
    profile = scanner.profile
    if source is None:
        usual = scanner.default_source()
        source = next(filter(scanner.has_paper, (usual, *profile.sources)), usual)
    if duplex is None:
        duplex = source is Source.FEEDER and profile.duplex
    dpis = sorted(profile.resolutions_of(source), key=lambda each: abs(each - _SCAN_DPI))
    formats = [each for each in (*_SCANNED, *PixelFormat) if each in profile.pixel_formats]
    refusals = []
    for pixels in [pixel_format] if pixel_format else dict.fromkeys(formats):
        smallest = compressions_for(profile, OutputFormat(profile.pdf), pixels)
        for resolution in dpis if dpi is None else [dpi]:
            for compression in smallest or [Compression.NONE]:
                image = ImageSettings(pixel_format=pixels, dpi=resolution, compression=compression)
                channels = both_sides(image, duplex)
                settings = ScanSettings(source=source, channels=channels, one_file=True)
                try:
                    scanner.check(settings)
                except Refusal as refusal:
                    refusals.append(refusal)
                else:
                    return settings
    raise refusals[0]
