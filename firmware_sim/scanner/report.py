"""The report of a scan job."""

from enum import StrEnum

import msgspec

from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.job import Report
from firmware_sim.memory import MemoryUse
from firmware_sim.profile.scanner import OutputFormat, Source
from firmware_sim.scanner.settings import Side


class Condition(StrEnum):
    """What stopped the paper. `EMPTY`: there was none, or a fault took it away."""

    NOMINAL = "nominal"
    EMPTY = "empty"
    JAM = "jam"
    DOUBLE_FEED = "double-feed"
    COVER_OPEN = "cover-open"
    FAILED = "failed"

    @property
    def explanation(self) -> str:
        return {
            Condition.NOMINAL: "all is well",
            Condition.EMPTY: "the feeder is empty",
            Condition.JAM: "a sheet has jammed in the feeder",
            Condition.DOUBLE_FEED: "the feeder has pulled two sheets at once",
            Condition.COVER_OPEN: "the feeder's cover is open",
            Condition.FAILED: "the scan has failed",
        }[self]


class ScannedImage(msgspec.Struct, kw_only=True, gc=False):
    """An image, or a part of a long one: page `page` of `documents[document - 1]`.

    The size is that of the stored rows, which a reader turns clockwise by `rotation`. They passed
    through the buffer `strip_height_px` at a time, and the file holds them as `strips` strips.
    """

    side: Side
    number: int
    part: int = 1
    document: int
    page: int
    width_px: int
    height_px: int
    dpi: int
    pixel_format: PixelFormat
    compression: Compression | None = None
    rotation: int = 0
    strips: int
    strip_height_px: int


class ScannedSheet(msgspec.Struct, kw_only=True):
    """`discarded` are the sides that were left out as blank."""

    number: int
    width_mm: float
    height_mm: float
    images: list[ScannedImage] = []
    discarded: tuple[Side, ...] = ()


class Decision(msgspec.Struct, frozen=True, kw_only=True):
    """What became of one item of the client's task, such as `actions[0].streams[1]`, and why."""

    path: str
    outcome: str
    reason: str = ""


class ScanReport(Report, kw_only=True, tag="scan"):
    """`memory` is the raster buffer. `stalls` counts how often a full image memory stopped it."""

    source: Source | None = None
    output_format: OutputFormat | None = None
    duplex: bool = False
    encrypted: bool = False
    signed: bool = False
    condition: Condition = Condition.NOMINAL
    sheets: list[ScannedSheet] = msgspec.field(default_factory=list)
    image_memory: MemoryUse = msgspec.field(default_factory=lambda: MemoryUse(limit=0))
    stalls: int = 0
    decisions: list[Decision] = msgspec.field(default_factory=list)

    def check_references(self) -> None:
        for image in (image for sheet in self.sheets for image in sheet.images):
            if min(image.document, image.page, image.width_px, image.height_px, image.dpi) < 1:
                raise ValueError(f"image {image.number} has no place or no size")
