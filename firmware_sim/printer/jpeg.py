"""Prints a JPEG image. The decoded image is held, reduced to what the sheet needs; no page is."""

import io
import struct
import zlib
from collections.abc import Generator, Iterator

from PIL import ExifTags, Image
from PIL.JpegImagePlugin import JpegImageFile

from firmware_sim.formats.media import PER_INCH
from firmware_sim.formats.pdf import dct
from firmware_sim.formats.raster.reader import BAND_BYTES, band_rows
from firmware_sim.printer import rules
from firmware_sim.printer.layout import Layout, lay_out
from firmware_sim.printer.pages import too_large
from firmware_sim.printer.source import Bitmap, Failure, Source
from firmware_sim.steps import Wait

MAX_JPEG_PIXELS = 256_000_000
# The decoder keeps every coefficient of a progressive image, however small we ask for it.
MAX_COEFFICIENT_BYTES = 512 * 2**20
# A larger image is decoded at a half of its size.
MAX_HELD_PIXELS = 64_000_000
# A larger file is not read into memory to see whether it ends early.
_MAX_PADDED_BYTES = 64 * 2**20

_DAMAGE = (OSError, SyntaxError, ValueError, IndexError, TypeError, struct.error)
_T = Image.Transpose
_EXIF_TURNS = {
    2: _T.FLIP_LEFT_RIGHT,
    3: _T.ROTATE_180,
    4: _T.FLIP_TOP_BOTTOM,
    5: _T.TRANSPOSE,
    6: _T.ROTATE_270,
    7: _T.TRANSVERSE,
    8: _T.ROTATE_90,
}
_QUARTER_TURNS = {1: _T.ROTATE_90, 2: _T.ROTATE_180, 3: _T.ROTATE_270}


def interpret(source: Source) -> Generator[Bitmap | Wait | None, None, None]:
    yield from source.whole()
    with source.path.open("rb") as file:
        try:
            image, layout = _decode(JpegImageFile(file), source)
        except _DAMAGE as error:
            problem = f"the image cannot be decoded: {error}"
            offset = min(file.tell(), source.size_bytes)
            raise Failure(rules.BAD_JPEG(problem, page=1, offset=offset)) from None
    rows = band_rows(layout.header, min(source.profile.buffer, BAND_BYTES))
    yield Bitmap(1, layout.header, _bands(image, layout, rows))


def _decode(jpeg: JpegImageFile, source: Source) -> tuple[Image.Image, Layout]:
    _require_room(jpeg)
    ticket = source.layout_ticket(1)
    exif = _exif_orientation(jpeg)
    upright, on_its_side = _EXIF_TURNS.get(exif), exif in (5, 6, 7, 8)
    dpi = jpeg.info.get("dpi", ())
    if len(dpi) != 2 or not all(1 < value < 100_000 for value in dpi):
        dpi = ticket.resolution or source.profile.default_resolution
    width, length = (px * PER_INCH / float(d) for px, d in zip(jpeg.size, dpi, strict=True))
    if on_its_side:
        width, length = length, width
    layout = lay_out(source.profile, ticket, width, length, is_photo=True)
    mode = "RGB" if layout.header.num_colors == 3 else "L"
    swapped = on_its_side != bool(layout.quarter_turns % 2)
    needed = (layout.height, layout.width) if swapped else (layout.width, layout.height)
    if jpeg.width * jpeg.height > MAX_HELD_PIXELS:
        needed = min(needed[0], jpeg.width // 2), min(needed[1], jpeg.height // 2)
    padded = _checksum_if_padded(source, mode, needed)
    jpeg.draft(mode, needed)
    jpeg.load()
    if padded is not None and padded != _checksum(jpeg):
        raise ValueError("its data ends before its last row")
    image: Image.Image = jpeg if jpeg.mode == mode else jpeg.convert(mode)
    for turn in (upright, _QUARTER_TURNS.get(layout.quarter_turns)):
        if turn is not None:
            image = image.transpose(turn)
    return image, layout


def _checksum_if_padded(source: Source, mode: str, size: tuple[int, int]) -> int | None:
    """The test of `dct.require_all_rows`, on no more pixels than the sheet needs."""
    if source.size_bytes > _MAX_PADDED_BYTES:
        return None
    data = source.path.read_bytes()
    frame = dct.read_frame(data)
    # An arithmetic coder may leave out its last bytes, so padding would change a sound image.
    if frame.end is None or frame.process > dct.PROGRESSIVE:
        return None
    data = dct.padded(data, frame)
    jpeg = JpegImageFile(io.BytesIO(data))
    jpeg.draft(mode, size)
    jpeg.load()
    return _checksum(jpeg)


def _checksum(image: Image.Image) -> int:
    checksum = 0
    for top in range(0, image.height, 16):
        checksum = zlib.crc32(image.crop((0, top, image.width, top + 16)).tobytes(), checksum)
    return checksum


def _exif_orientation(jpeg: JpegImageFile) -> int:
    """The image does not depend on its EXIF data, so damage there leaves it as it lies."""
    try:
        value = jpeg.getexif().get(ExifTags.Base.Orientation)
    except _DAMAGE:
        return 1
    return value if isinstance(value, int) else 1


def _require_room(jpeg: JpegImageFile) -> None:
    pixels, size = jpeg.width * jpeg.height, f"{jpeg.width}x{jpeg.height}"
    if pixels > MAX_JPEG_PIXELS:
        raise too_large(f"the image is {size}; the limit is {MAX_JPEG_PIXELS} pixels")
    blocks = [across * down for _, across, down, _ in jpeg.layer]
    if jpeg.info.get("progressive") and (
        2 * pixels * sum(blocks) > MAX_COEFFICIENT_BYTES * max(blocks)
    ):
        raise too_large(
            f"the image is progressive and {size}; it may take {MAX_COEFFICIENT_BYTES >> 20} MiB "
            "to decode, and a baseline one takes less"
        )


def _bands(image: Image.Image, layout: Layout, rows: int) -> Iterator[bytes]:
    header = layout.header
    left, right = max(0, layout.left), min(header.width, layout.left + layout.width)
    for band_top in range(0, header.height, rows):
        band = Image.new(image.mode, (header.width, min(rows, header.height - band_top)), "white")
        top = max(band_top, layout.top)
        bottom = min(band_top + band.height, layout.top + layout.height)
        if top < bottom and left < right:
            box = (
                (left - layout.left) * image.width / layout.width,
                (top - layout.top) * image.height / layout.height,
                (right - layout.left) * image.width / layout.width,
                (bottom - layout.top) * image.height / layout.height,
            )
            part = image.resize((right - left, bottom - top), Image.Resampling.BILINEAR, box)
            band.paste(part, (left, top - band_top))
        yield band.tobytes()
