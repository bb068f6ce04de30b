"""The headers of Apple Raster (image/urf), turned into PWG's. It has no published standard."""

import struct
from collections.abc import Iterator

import msgspec

from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.raster import rules
from firmware_sim.formats.raster.header import MEDIA_POSITIONS, PageHeader
from firmware_sim.formats.raster.types import ColorSpace, find_type

__all__ = ["APPLE_RASTER", "MEDIA_TYPES", "pack_header", "pack_start"]

APPLE_RASTER = "image/urf"
MAGIC = b"UNIRAST\0"
START_BYTES = 12
HEADER_BYTES = 32

MEDIA_TYPES = (
    *("auto", "stationery", "transparency", "envelope", "cardstock", "labels"),
    *("stationery-letterhead", "disc", "photographic-matte", "photographic-satin"),
    *("photographic-semi-gloss", "photographic-glossy", "photographic-high-gloss", "other"),
)

_LAYOUT = struct.Struct(">6B6s3I8s")
# Device gray (4) has no PWG type of its own, and CIELab (2) none at all.
_SPACES = {
    0: (ColorSpace.SGRAY, 1),
    1: (ColorSpace.SRGB, 3),
    3: (ColorSpace.ADOBE_RGB, 3),
    4: (ColorSpace.SGRAY, 1),
    5: (ColorSpace.RGB, 3),
    6: (ColorSpace.CMYK, 4),
}
_ONE_SIDED, _SHORT_EDGE, _LONG_EDGE = 1, 2, 3


def pack_start(page_count: int = 0) -> bytes:
    return MAGIC + page_count.to_bytes(4)


def pack_header(header: PageHeader) -> bytes:
    space = next(code for code, (space, _) in _SPACES.items() if space == header.color_space)
    sides = (_SHORT_EDGE if header.tumble else _LONG_EDGE) if header.duplex else _ONE_SIDED
    media_type = MEDIA_TYPES.index(header.media_type or "auto")
    return _LAYOUT.pack(
        *(header.bits_per_pixel, space, sides, header.print_quality, media_type),
        *(header.media_position, b"", header.width, header.height, header.resolution[0], b""),
    )


def unpack_header(data: bytes, page: int, offset: int) -> PageHeader:
    bits, code, sides, quality, media_type, position, _, width, height, dpi, _ = _LAYOUT.unpack(
        data
    )
    space, colors = _SPACES.get(code, (0, 1))
    kind = find_type(space, bits // colors)
    if kind is None or kind.bits_per_pixel != bits:
        problem = f"colour space {code} at {bits} bits per pixel is no type that can be printed"
        raise Refusal(rules.UNKNOWN_TYPE(problem, page=page, row=0, offset=offset))
    header = PageHeader.of(
        kind,
        width,
        height,
        dpi or 1,
        duplex=int(sides in (_SHORT_EDGE, _LONG_EDGE)),
        tumble=int(sides == _SHORT_EDGE),
        print_quality=quality,
        media_type=MEDIA_TYPES[media_type] if 0 < media_type < len(MEDIA_TYPES) else "",
        media_position=position,
    )
    return msgspec.structs.replace(header, resolution=(dpi, dpi))


def header_findings(data: bytes, page: int, offset: int) -> Iterator[Finding]:
    for index, name, valid in (
        (2, "the sides", range(4)),
        (3, "the quality", (0, 3, 4, 5)),
        (4, "the media type", range(len(MEDIA_TYPES))),
        (5, "the media position", range(len(MEDIA_POSITIONS))),
    ):
        if data[index] not in valid:
            problem = f"octet {index}, {name}, is {data[index]}, which has no meaning"
            yield rules.APPLE_HEADER(problem, page=page, offset=offset + index)
