"""Where an image lies on its sheet, how it is stored, and whether the memories can take it.

It is arithmetic alone, so settings can be judged without touching a pixel.
"""

from dataclasses import dataclass

from firmware_sim import paper
from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal
from firmware_sim.formats.jpeg_encoder import ROW_STEP, check_jpeg_size
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile.scanner import (
    MIN_MEMORY_BYTES,
    PDF_IS_WIDTH_PT,
    OutputFormat,
    ScannerProfile,
)
from firmware_sim.profile.section import ByteSize
from firmware_sim.scanner import rules
from firmware_sim.scanner.settings import ImageSettings, Merge, ScanSettings, Side, to_px


@dataclass(frozen=True, kw_only=True, slots=True)
class Face:
    """A rectangle of one side, in pixels. A `tumbled` side is turned before it is measured."""

    side: Side
    original: paper.Side
    left: int
    top: int
    width: int
    height: int
    tumbled: bool
    cropped: bool


@dataclass(frozen=True, kw_only=True, slots=True)
class Layout:
    """The faces are joined, mirrored, and turned clockwise by `turn`, to give the stored rows.

    `rotation` is what the file then tells its reader. `held_bytes` of image memory are taken
    while the image is scanned.
    """

    settings: ImageSettings
    faces: tuple[Face, ...]
    merge: Merge
    mirror: bool
    turn: int
    rotation: int
    width_px: int
    height_px: int
    pixel_format: PixelFormat
    compression: Compression | None
    strip_height_px: int
    part_height_px: int
    held_bytes: int

    @property
    def row_bytes(self) -> int:
        return self.pixel_format.row_bytes(self.width_px)


def output_format(profile: ScannerProfile, settings: ScanSettings) -> OutputFormat:
    return settings.format or OutputFormat(profile.pdf)


def lay_out(
    profile: ScannerProfile,
    settings: ScanSettings,
    image: ImageSettings,
    sheet: paper.Sheet,
    side: Side,
) -> Layout:
    """Raises `Refusal` if the image does not fit the memories or the output format."""
    output = output_format(profile, settings)
    merge = settings.merge
    sides = [side] if merge is Merge.OFF else [*Side][:: -1 if merge.back_first else 1]
    faces = tuple(_face(profile, settings, image, sheet, each) for each in sides)
    widths, heights = [face.width for face in faces], [face.height for face in faces]
    width, height = (
        (sum(widths), max(heights)) if merge.side_by_side else (max(widths), sum(heights))
    )

    # Rows can be reversed as they pass, but their order is the order in which the sensor met them.
    mirror = image.mirror_left_right != image.mirror_top_bottom
    wanted = (image.rotation + 180 * image.mirror_top_bottom) % 360
    bottom_first = Side.BACK in sides and (profile.feeder.backs == "rotated") != settings.tumble
    free_turn = 180 * (bottom_first and merge is Merge.OFF)
    rotation = (wanted - free_turn) % 360
    turn = free_turn
    holds_page = image.deskew or (bottom_first and merge is not Merge.OFF)
    if rotation and not _can_tell(output, settings, side, rotation):
        turn, rotation, holds_page = wanted, 0, True
    if turn % 180:
        width, height = height, width

    pixel_format = stored_format(output, image.pixel_format)
    compression = image.compression if output.is_pdf else None
    if output is OutputFormat.JPEG:
        compression = Compression.JPEG
    part_height = max(1, to_px(image.part_height_um or 0, image.dpi))
    part_height = min(part_height, height) if image.part_height_um else height
    if compression is Compression.JPEG:
        in_strips = output.is_pdf and profile.strips == "buffer"
        _check_jpeg(width, 1 if in_strips else part_height)
    return Layout(
        settings=image,
        faces=faces,
        merge=merge,
        mirror=mirror,
        turn=turn,
        rotation=rotation,
        width_px=width,
        height_px=height,
        pixel_format=pixel_format,
        compression=compression,
        strip_height_px=_strip_height(profile, width, part_height, pixel_format, compression),
        part_height_px=part_height,
        held_bytes=_held_bytes(profile, image, width, height) if holds_page else 0,
    )


def _face(
    profile: ScannerProfile,
    settings: ScanSettings,
    image: ImageSettings,
    sheet: paper.Sheet,
    side: Side,
) -> Face:
    original = sheet.front if side is Side.FRONT else sheet.back
    limits, area, dpi = profile.limits(settings.source), image.area, image.dpi
    sheet_width, sheet_height = original.size_px(dpi, dpi)
    left, top = to_px(area.x_um, dpi), to_px(area.y_um, dpi)
    most_width = to_px(limits.max_width, dpi) - left
    most_height = to_px(limits.max_height, dpi) - top
    width = sheet_width - left if area.width_um is None else to_px(area.width_um, dpi)
    height = sheet_height - top if area.height_um is None else to_px(area.height_um, dpi)
    # An area that was given has been checked, and is not to lose a pixel to rounding.
    kept_width = min(width, most_width) if area.width_um is None else width
    kept_height = min(height, most_height) if area.height_um is None else height
    if output_format(profile, settings) is OutputFormat.PDF_IS:
        kept_width = min(kept_width, PDF_IS_WIDTH_PT * dpi // 72)
    return Face(
        side=side,
        original=original,
        left=left,
        top=top,
        width=max(1, kept_width),
        height=max(1, kept_height),
        tumbled=side is Side.BACK and settings.tumble,
        cropped=kept_width < min(width, sheet_width - left) or kept_height < height,
    )


def _can_tell(output: OutputFormat, settings: ScanSettings, side: Side, rotation: int) -> bool:
    """Whether the format can tell its reader to turn the image."""
    if output is OutputFormat.PWG:
        # PWG 5102.4 Table 9. A reader knows a back by its place in the file alone.
        return settings.alternates and side is Side.BACK and rotation == 180
    return output.is_pdf


def stored_format(output: OutputFormat, wanted: PixelFormat) -> PixelFormat:
    """JPEG has only 8-bit samples. Devices send those rather than refuse."""
    if output is not OutputFormat.JPEG:
        return wanted
    return PixelFormat.RGB24 if wanted.components == 3 else PixelFormat.GRAY8


def _check_jpeg(width: int, height: int) -> None:
    try:
        check_jpeg_size(width, height)
    except InklessError as error:
        raise Refusal(rules.UNSUPPORTED(str(error))) from None


def _strip_height(
    profile: ScannerProfile,
    width: int,
    height: int,
    pixel_format: PixelFormat,
    compression: Compression | None,
) -> int:
    row_bytes = pixel_format.row_bytes(width)
    rows = profile.buffer // row_bytes
    if rows >= height:
        return height
    step = ROW_STEP if compression is Compression.JPEG else 1
    if rows < step:
        what = "one row" if step == 1 else f"JPEG's {step} rows"
        raise Refusal(
            rules.BUFFER_TOO_SMALL(
                f"{what} of {width} {pixel_format} pixels would take {step * row_bytes} bytes,"
                f" and scanner.buffer is {profile.buffer}"
            )
        )
    return rows - rows % step


def _held_bytes(profile: ScannerProfile, image: ImageSettings, width: int, height: int) -> int:
    size = image.pixel_format.row_bytes(width) * height
    # Some room must stay for the bytes that leave.
    if size + MIN_MEMORY_BYTES > profile.image_memory:
        raise Refusal(
            rules.PAGE_DOES_NOT_FIT(
                f"to {'straighten' if image.deskew else 'turn'} {width} x {height}"
                f" {image.pixel_format} pixels takes {ByteSize(size)}, and scanner.image_memory"
                f" is {profile.image_memory}"
            )
        )
    return size
