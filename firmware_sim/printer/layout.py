"""Where a page of PDF, or an image, lands on the sheet: media, orientation and print-scaling."""

from dataclasses import dataclass

from firmware_sim.formats.media import PER_INCH, TOLERANCE, MediaSize
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.printer.ticket import Media, Orientation, Scaling, Ticket
from firmware_sim.profile.printer import PrinterProfile

# PWG 5102.4 Table 6, as quarter turns anticlockwise.
_TURNS = {orientation: turns for turns, orientation in enumerate(Orientation)}


@dataclass(frozen=True, slots=True)
class Layout:
    """The original is turned anticlockwise, and then fills the box, which may overhang.

    The box is in pixels of the sheet's bitmap, which `header` describes.
    """

    header: PageHeader
    quarter_turns: int
    left: int
    top: int
    width: int
    height: int


def lay_out(
    profile: PrinterProfile, ticket: Ticket, width: float, length: float, *, is_photo: bool
) -> Layout:
    """`width` and `length` are the original's own measures, in 1/100 mm."""
    media = ticket.media or Media()
    size = media.size or _size(profile, ticket, None if is_photo else (width, length))
    orientation = ticket.orientation or (
        Orientation.LANDSCAPE
        if (width - length) * (size.width - size.length) < 0
        else Orientation.PORTRAIT
    )
    turns = _TURNS[orientation]
    if turns % 2:
        width, length = length, width
    own = profile.margins
    top, bottom, left, right = media.margins or (own.top, own.bottom, own.left, own.right)
    too_big = width > size.width + TOLERANCE or length > size.length + TOLERANCE
    scaling = ticket.scaling or Scaling.AUTO
    if scaling in (Scaling.AUTO, Scaling.AUTO_FIT):
        borderless = scaling == Scaling.AUTO and not any((top, bottom, left, right))
        # A photo's dots per inch rarely mean anything, so it is always made to suit the sheet.
        resize = too_big or (scaling == Scaling.AUTO and is_photo)
        scaling = (Scaling.FILL if borderless else Scaling.FIT) if resize else Scaling.NONE
    if scaling != Scaling.FIT:
        top = bottom = left = right = 0
    room = max(1, size.width - left - right), max(1, size.length - top - bottom)
    factors = room[0] / width, room[1] / length
    scale = {Scaling.FIT: min(factors), Scaling.FILL: max(factors)}.get(scaling, 1)
    resolution = ticket.resolution or profile.default_resolution
    x, y = (dpi / PER_INCH for dpi in resolution)
    color = profile.color and ticket.color_mode in (None, "auto", "color")
    header = PageHeader.of(
        "srgb_8" if color else "sgray_8",
        *size.pixels(resolution),
        resolution,
        page_size_name=size.name[:63],
        orientation=turns,
    )
    width_px, height_px = max(1, round(width * scale * x)), max(1, round(length * scale * y))
    return Layout(
        header,
        turns,
        left=int((header.width + (left - right) * x - width_px) / 2),
        top=int((header.height + (top - bottom) * y - height_px) / 2),
        width=width_px,
        height=height_px,
    )


def _size(profile: PrinterProfile, ticket: Ticket, page: tuple[float, float] | None) -> MediaSize:
    """With no size in the ticket: the page's, else the default."""
    own = profile.find_size(*page) if page else None
    # Whoever asks to scale an odd page means onto real paper, not onto a custom size like its own.
    scaled = ticket.scaling in (Scaling.FIT, Scaling.FILL)
    return own if own and (own.name in profile.media or not scaled) else profile.sizes[0]
