"""Which pages each flavour can hold."""

import math

from firmware_sim.errors import InklessError
from firmware_sim.formats.jpeg_encoder import check_jpeg_size
from firmware_sim.formats.pdf.write.options import DocumentOptions, Flavour, PageSpec
from firmware_sim.formats.pixels import Compression

STREAMABLE_MAX_WIDTH_PT = 596  # PDF/is §4.9
STREAMABLE_MIN_DPI, STREAMABLE_MAX_DPI = 300, 1200  # PDF/is §7.1, rule 12
# PDF/raster 1.0 A.4 recommends this range, and PDF/A is held to it.
ARCHIVE_MIN_SIDE_PT, ARCHIVE_MAX_SIDE_PT = 3, 14400


def max_width_px(flavour: Flavour, x_dpi: float) -> int | None:
    """The widest row that the flavour allows, if it has a limit."""
    if flavour is Flavour.RASTER:
        return None
    limit_pt = ARCHIVE_MAX_SIDE_PT if flavour.archive_part else STREAMABLE_MAX_WIDTH_PT
    return math.floor(limit_pt * x_dpi / 72)


def check_page(options: DocumentOptions, page: PageSpec) -> None:
    """Raises InklessError, naming the cause, if the document cannot hold this page."""
    if min(page.width_px, page.height_px) < 1:
        raise InklessError(f"a page cannot be {page.width_px} x {page.height_px} pixels")
    if not all(0 < dpi < math.inf for dpi in (page.x_dpi, page.y_dpi)):
        raise InklessError(f"a page cannot have {page.x_dpi:g} x {page.y_dpi:g} dpi")
    if page.rotate % 90:
        raise InklessError(f"a PDF page turns in steps of 90 degrees, not by {page.rotate}")
    if not page.compression.suits(page.pixel_format):
        suitable = " or ".join(c for c in Compression if c.suits(page.pixel_format))
        raise InklessError(
            f"{page.pixel_format} cannot have {page.compression} compression; use {suitable}"
        )
    if page.compression is Compression.JPEG:
        if not 1 <= page.jpeg_quality <= 100:
            raise InklessError(f"JPEG quality runs from 1 to 100, not to {page.jpeg_quality}")
        check_jpeg_size(page.width_px, page.height_px if page.single_strip else 1)
    if options.flavour.archive_part:
        _check_archive(options.flavour, page)
    elif options.flavour is Flavour.STREAMABLE:
        _check_streamable(page)


def _check_archive(flavour: Flavour, page: PageSpec) -> None:
    if flavour is Flavour.ARCHIVE_1B and page.pixel_format.bits_per_component == 16:
        raise InklessError(
            f"pdfa-1b cannot hold the 16-bit samples of {page.pixel_format}, because it rests on"
            " PDF 1.4; use pdfa-2b"
        )
    sides = page.width_pt, page.height_pt
    if not all(ARCHIVE_MIN_SIDE_PT <= side <= ARCHIVE_MAX_SIDE_PT for side in sides):
        raise InklessError(
            f"a {flavour} page measures {ARCHIVE_MIN_SIDE_PT} to {ARCHIVE_MAX_SIDE_PT} points"
            f" each way, not {sides[0]:g} x {sides[1]:g}; use pdf-raster"
        )


def _check_streamable(page: PageSpec) -> None:
    if page.pixel_format.bits_per_component == 16:
        raise InklessError(
            f"pdf-is cannot hold the 16-bit samples of {page.pixel_format}; use bw1, gray8 or rgb24"
        )
    if page.compression is Compression.NONE:
        raise InklessError(
            "pdf-is cannot hold compression none; use group4 for bw1, or jpeg for gray8 and rgb24"
        )
    for dpi in (page.x_dpi, page.y_dpi):
        if not STREAMABLE_MIN_DPI <= dpi <= STREAMABLE_MAX_DPI:
            raise InklessError(
                f"pdf-is needs {STREAMABLE_MIN_DPI} to {STREAMABLE_MAX_DPI} dpi, not {dpi:g}"
            )
    if page.width_pt > STREAMABLE_MAX_WIDTH_PT:
        raise InklessError(
            f"a pdf-is page is at most {STREAMABLE_MAX_WIDTH_PT} points wide (A4), not"
            f" {page.width_pt:g}; scan narrower paper or a narrower area"
        )
