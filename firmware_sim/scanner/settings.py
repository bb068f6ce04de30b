"""What a client asks of the scanner, in no protocol's words. Lengths are in microns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile.scanner import UM_PER_INCH, OutputFormat, Source


class Side(StrEnum):
    FRONT = "front"
    BACK = "back"


class Reduction(StrEnum):
    """How gray becomes bw1."""

    THRESHOLD = "threshold"
    DYNAMIC = "dynamic"
    ERROR_DIFFUSION = "error-diffusion"
    BAYER = "bayer"


class Merge(StrEnum):
    """Both sides of a sheet in one image."""

    OFF = "off"
    FRONT_ABOVE_BACK = "front-above-back"
    FRONT_BELOW_BACK = "front-below-back"
    FRONT_LEFT_OF_BACK = "front-left-of-back"
    FRONT_RIGHT_OF_BACK = "front-right-of-back"

    @property
    def side_by_side(self) -> bool:
        return self in (Merge.FRONT_LEFT_OF_BACK, Merge.FRONT_RIGHT_OF_BACK)

    @property
    def back_first(self) -> bool:
        return self in (Merge.FRONT_BELOW_BACK, Merge.FRONT_RIGHT_OF_BACK)


class OnDoubleFeed(StrEnum):
    """`UNDETECTED` scans the first sheet's front and the second's back, as one sheet.

    `PAUSE` stands still until the fault is removed, and then feeds the sheets again.
    """

    STOP = "stop"
    PAUSE = "pause"
    UNDETECTED = "undetected"


def to_px(length_um: float, dpi: int) -> int:
    # The margin keeps an exact half, which floats blur, on the upper side.
    return int(length_um * dpi / UM_PER_INCH + 0.500001)


@dataclass(frozen=True, kw_only=True, slots=True)
class Area:
    """From the top left corner of the side as it is read. None reaches to the sheet's edge.

    What lies beyond the sheet is white.
    """

    x_um: float = 0
    y_um: float = 0
    width_um: float | None = None
    height_um: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class ImageSettings:
    """One image of one side.

    `compression` is that of PDF strips; other formats have their own. `brightness` and `contrast`
    run from -1 to 1. Gray below `threshold` (0 to 255) becomes black. The image is mirrored first,
    and then turned clockwise by `rotation`, which PDF carries in /Rotate. `label` is the caller's,
    and comes back in `ImageInfo.settings`. An image that is longer than `part_height_um` is cut
    into parts, each a page of its own.
    """

    pixel_format: PixelFormat = PixelFormat.RGB24
    dpi: int = 300
    compression: Compression = Compression.NONE
    jpeg_quality: int = 85
    area: Area = Area()
    mirror_left_right: bool = False
    mirror_top_bottom: bool = False
    rotation: int = 0
    invert: bool = False
    brightness: float = 0.0
    contrast: float = 0.0
    threshold: int = 128
    reduction: Reduction = Reduction.THRESHOLD
    discard_blank: bool = False
    deskew: bool = False
    part_height_um: float | None = None
    label: object = None


@dataclass(frozen=True, slots=True)
class Channel:
    """One image per sheet. Of several `choices`, the leanest that suits the side is used."""

    side: Side
    choices: tuple[ImageSettings, ...]


@dataclass(frozen=True, kw_only=True, slots=True)
class ScanSettings:
    """One job. Each sheet yields an image per channel, fronts first; a side may have several.

    `format`: None is the profile's kind of PDF.
    `one_file`: all images in one file, where the format has pages.
    `continuous`: if false, the next sheet waits until every byte so far has been released.
    `tumble`: the originals turn on their top edge, so backs are turned by 180 degrees.
    `merge`: each front channel's image holds the back too, and back channels are left out.
    `password`, `sign`: None is what the profile says. They apply to PDF alone.
    """

    source: Source = Source.PLATEN
    channels: tuple[Channel, ...] = (Channel(Side.FRONT, (ImageSettings(),)),)
    format: OutputFormat | None = None
    one_file: bool = False
    max_sheets: int | None = None
    continuous: bool = True
    tumble: bool = False
    merge: Merge = Merge.OFF
    on_double_feed: OnDoubleFeed = OnDoubleFeed.STOP
    password: str | None = field(default=None, repr=False)
    sign: bool | None = None

    @property
    def duplex(self) -> bool:
        return self.merge is not Merge.OFF or any(c.side is Side.BACK for c in self.channels)

    @property
    def alternates(self) -> bool:
        """Whether the pages are sure to run front, back, front, back."""
        return (
            self.merge is Merge.OFF
            and sorted(channel.side for channel in self.channels) == sorted(Side)
            and not any(image.discard_blank or image.part_height_um for _, image in self.images())
        )

    def images(self) -> Iterator[tuple[Side, ImageSettings]]:
        return ((channel.side, image) for channel in self.channels for image in channel.choices)


def both_sides(image: ImageSettings, duplex: bool = True) -> tuple[Channel, ...]:
    """The channels of an ordinary job."""
    return tuple(Channel(side, (image,)) for side in (Side if duplex else [Side.FRONT]))
