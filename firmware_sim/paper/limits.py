"""How much paper one file may hold."""

from firmware_sim.paper.model import PaperError

MAX_PAGES = 10_000
# An image is decoded whole. This is A4 at 1200 dpi, or 200 inches at 300 dpi, with room to spare,
# and just below the size at which Pillow refuses.
MAX_IMAGE_PIXELS = 175_000_000
MAX_RASTER_PAGE_BYTES = 4 * 2**30
# Loading decodes pages to find damage early, but only this much: some 110 pages at 300 dpi.
CHECKED_PIXELS = 1_000_000_000


def check_page_count(count: int, name: str) -> None:
    if count > MAX_PAGES:
        raise PaperError(f"{name}: more than the limit of {MAX_PAGES:,} pages in one file")


def check_pixels(width: int, height: int, name: str) -> None:
    if width < 1 or height < 1:
        raise PaperError(f"{name}: an image of {width} x {height} pixels is empty")
    if width * height > MAX_IMAGE_PIXELS:
        raise PaperError(
            f"{name}: {width} x {height} pixels is over the limit of {MAX_IMAGE_PIXELS:,} "
            "for one image"
        )
