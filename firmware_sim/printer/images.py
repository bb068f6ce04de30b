"""The printed sides as images, made on request from a job's folder and its report alone."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_sim.errors import InklessError
from firmware_sim.formats.raster.preview import Preview, Rows, turn
from firmware_sim.formats.raster.reader import BAND_BYTES, band_rows, read_bands
from firmware_sim.formats.side_image import SideImage
from firmware_sim.printer.report import Face, Page, PrintReport, Side

__all__ = ["NoSuchSide", "SideImage", "side_image", "side_png", "side_samples"]


class NoSuchSide(InklessError):
    """The job has no such sheet, or nothing was printed on that side of it."""


def side_image(
    folder: Path, report: PrintReport, sheet: int, face: Face, *, raw: bool = False
) -> SideImage:
    """A side as a person reads it after turning the sheet on its binding edge.

    `raw` is the bitmap as sent: not turned, and with no colour mode or alternate ink applied.
    """
    side, page = _find(folder, report, sheet, face)
    header = page.header
    ink = int(side.ink[1:], 16) if side.ink else None
    preview = Preview(header) if raw else Preview(header, ink, side.color_mode)
    transform = (1, 1) if raw else side.transform
    # One bit of an alternate ink becomes 24, so the band shrinks to match.
    growth = max(1, preview.pixel_format.row_bytes(header.width) // header.bytes_per_line)
    rows = _rows(folder, page, side, _buffer_bytes(report) // growth, last_first=transform[1] < 0)
    bands = (preview.convert(turn(band, header, transform)) for band in rows)
    views = (np.ascontiguousarray(band).data.cast("B") for band in bands)
    return SideImage(header.width, header.height, header.resolution, preview.pixel_format, views)


def side_png(
    folder: Path, report: PrintReport, sheet: int, face: Face, raw: bool = False
) -> Iterator[bytes]:
    """`side_image` as a PNG file, in chunks. The work is done as they are asked for."""
    return side_image(folder, report, sheet, face, raw=raw).png()


def side_samples(folder: Path, report: PrintReport, sheet: int, face: Face) -> Iterator[bytes]:
    """The very samples that were sent, whatever their colorants, as a Netpbm PAM file."""
    side, page = _find(folder, report, sheet, face)
    header, kind = page.header, page.header.raster_type

    def chunks() -> Iterator[bytes]:
        yield (
            f"P7\nWIDTH {header.width}\nHEIGHT {header.height}\nDEPTH {kind.num_colors}\n"
            f"MAXVAL {2**kind.bits_per_color - 1}\nTUPLTYPE {kind.keyword}\nENDHDR\n"
        ).encode()
        for rows in _rows(folder, page, side, _buffer_bytes(report), last_first=False):
            bitonal = kind.bits_per_pixel == 1
            yield (np.unpackbits(rows, axis=1, count=header.width) if bitonal else rows).tobytes()

    return chunks()


def _find(folder: Path, report: PrintReport, sheet: int, face: Face) -> tuple[Side, Page]:
    if not 1 <= sheet <= len(report.sheets):
        raise NoSuchSide(f"job {report.id} has no sheet {sheet}; it has {len(report.sheets)}")
    side = report.sheets[sheet - 1].front if face == "front" else report.sheets[sheet - 1].back
    if side is None:
        raise NoSuchSide(f"nothing was printed on the {face} of sheet {sheet} of job {report.id}")
    page = report.pages[side.page - 1]
    if Path(page.file).name != page.file or not (folder / page.file).is_file():
        raise NoSuchSide(f"the document of sheet {sheet} of job {report.id} is no longer stored")
    return side, page


def _buffer_bytes(report: PrintReport) -> int:
    return min(report.memory.limit, BAND_BYTES)


def _rows(
    folder: Path, page: Page, side: Side, buffer_bytes: int, *, last_first: bool
) -> Iterator[Rows]:
    header = page.header
    if side.blank:
        rows = band_rows(header, buffer_bytes)
        white = np.full((rows, header.bytes_per_line), header.raster_type.white, np.uint8)
        yield from (white[: header.height - top] for top in range(0, header.height, rows))
        return
    with (folder / page.file).open("rb", buffering=0) as file:
        for band in read_bands(file, header, page.offset, buffer_bytes, last_first=last_first):
            yield np.frombuffer(band, np.uint8).reshape(-1, header.bytes_per_line)
