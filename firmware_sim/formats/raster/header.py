"""The page header of PWG 5102.4 §4.3, and its 1796 octets."""

import struct
from enum import IntEnum
from typing import Any

import msgspec

from firmware_sim.formats.raster.sides import Sides
from firmware_sim.formats.raster.types import RASTER_TYPES, RasterType, find_type

__all__ = ["HEADER_BYTES", "MEDIA_POSITIONS", "PWG_RASTER", "SYNC_WORD", "PageHeader", "When"]

PWG_RASTER = "image/pwg-raster"
SYNC_WORD = b"RaS2"
HEADER_BYTES = 1796
VENDOR_DATA_BYTES = 1088

# Table 5, as IPP's media-source keywords.
MEDIA_POSITIONS = (
    *("auto", "main", "alternate", "large-capacity", "manual", "envelope", "disc", "photo"),
    *("hagaki", "main-roll", "alternate-roll", "top", "middle", "bottom", "side", "left"),
    *("right", "center", "rear", "by-pass-tray"),
    *(f"tray-{n}" for n in range(1, 21)),
    *(f"roll-{n}" for n in range(1, 11)),
)


class When(IntEnum):
    """Table 8."""

    NEVER = 0
    AFTER_DOCUMENT = 1
    AFTER_JOB = 2
    AFTER_SET = 3
    AFTER_PAGE = 4


# Table 1: each field's offset and layout. What lies between them is reserved.
FIELDS = {
    name: (offset, struct.Struct(f">{layout}"))
    for name, offset, layout in (
        ("pwg_raster", 0, "64s"),
        ("media_color", 64, "64s"),
        ("media_type", 128, "64s"),
        ("print_content_optimize", 192, "64s"),
        ("cut_media", 268, "I"),
        ("duplex", 272, "I"),
        ("resolution", 276, "2I"),
        ("insert_sheet", 300, "I"),
        ("jog", 304, "I"),
        ("leading_edge", 308, "I"),
        ("media_position", 324, "I"),
        ("media_weight", 328, "I"),
        ("num_copies", 340, "I"),
        ("orientation", 344, "I"),
        ("page_size", 352, "2I"),
        ("tumble", 368, "I"),
        ("width", 372, "I"),
        ("height", 376, "I"),
        ("bits_per_color", 384, "I"),
        ("bits_per_pixel", 388, "I"),
        ("bytes_per_line", 392, "I"),
        ("color_order", 396, "I"),
        ("color_space", 400, "I"),
        ("num_colors", 420, "I"),
        ("total_page_count", 452, "I"),
        ("cross_feed_transform", 456, "i"),
        ("feed_transform", 460, "i"),
        ("image_box", 464, "4I"),
        ("alternate_primary", 480, "I"),
        ("print_quality", 484, "I"),
        ("vendor_identifier", 508, "I"),
        ("vendor_length", 512, "I"),
        ("vendor_data", 516, f"{VENDOR_DATA_BYTES}s"),
        ("rendering_intent", 1668, "64s"),
        ("page_size_name", 1732, "64s"),
    )
}


class PageHeader(msgspec.Struct, frozen=True, kw_only=True):
    """The fields as they were sent, legal or not. Pairs are cross-feed, then feed.

    `page_size` is in points. `image_box` is left, top, right and bottom, in pixels.
    """

    width: int
    height: int
    resolution: tuple[int, int]
    color_space: int
    bits_per_color: int
    bits_per_pixel: int
    bytes_per_line: int
    num_colors: int
    color_order: int = 0
    pwg_raster: str = "PwgRaster"
    media_color: str = ""
    media_type: str = ""
    print_content_optimize: str = ""
    cut_media: int = 0
    duplex: int = 0
    tumble: int = 0
    insert_sheet: int = 0
    jog: int = 0
    leading_edge: int = 0
    media_position: int = 0
    media_weight: int = 0
    num_copies: int = 0
    orientation: int = 0
    page_size: tuple[int, int] = (0, 0)
    page_size_name: str = ""
    total_page_count: int = 0
    cross_feed_transform: int = 1
    feed_transform: int = 1
    image_box: tuple[int, int, int, int] = (0, 0, 0, 0)
    alternate_primary: int = 0
    print_quality: int = 0
    vendor_identifier: int = 0
    vendor_length: int = 0
    vendor_data: bytes = b""
    rendering_intent: str = ""

    @classmethod
    def of(
        cls,
        raster_type: RasterType | str,
        width: int,
        height: int,
        resolution: int | tuple[int, int],
        **fields: Any,
    ) -> "PageHeader":
        """A correct header for a bitmap. `fields` set or replace any others."""
        kind = RASTER_TYPES[raster_type] if isinstance(raster_type, str) else raster_type
        x_dpi, y_dpi = (resolution, resolution) if isinstance(resolution, int) else resolution
        derived: dict[str, Any] = {
            "color_space": kind.color_space,
            "bits_per_color": kind.bits_per_color,
            "bits_per_pixel": kind.bits_per_pixel,
            "bytes_per_line": kind.bytes_per_line(width),
            "num_colors": kind.num_colors,
            "page_size": (round(width * 72 / x_dpi), round(height * 72 / y_dpi)),
            "vendor_length": len(fields.get("vendor_data", b"")),
        }
        return cls(width=width, height=height, resolution=(x_dpi, y_dpi), **derived | fields)

    @classmethod
    def unpack(cls, data: bytes) -> "PageHeader":
        fields: dict[str, Any] = {}
        for name, (offset, layout) in FIELDS.items():
            values = layout.unpack_from(data, offset)
            value = values if len(values) > 1 else values[0]
            if name == "vendor_data":
                value = value[: fields["vendor_length"]]
            elif isinstance(value, bytes):
                value = value.partition(b"\0")[0].decode("latin-1")
            fields[name] = value
        return cls(**fields)

    def pack(self) -> bytes:
        data = bytearray(HEADER_BYTES)
        for name, (offset, layout) in FIELDS.items():
            value = getattr(self, name)
            if isinstance(value, str):
                value = value.encode("latin-1")
            layout.pack_into(data, offset, *(value if isinstance(value, tuple) else (value,)))
        return bytes(data)

    @property
    def raster_type(self) -> RasterType:
        """Every header that the parser has let through has one."""
        kind = find_type(self.color_space, self.bits_per_color)
        if kind is None:
            raise ValueError(f"no type has ColorSpace {self.color_space} in that depth")
        return kind

    @property
    def sides(self) -> Sides:
        if not self.duplex:
            return Sides.ONE_SIDED
        return Sides.SHORT_EDGE if self.tumble else Sides.LONG_EDGE
