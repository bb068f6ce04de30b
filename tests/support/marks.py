"""Test pages as pictures, and the harm that printers, scanners and clients do to them."""

import functools
import io

import numpy as np
from PIL import Image

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.testpage import A4, Page, PageSide, inspect


@functools.lru_cache(6)
def drawn(number=1, count=1, dpi=100, size=A4, two_sided=False):
    """Shared between tests, so never change it in place."""
    with PageSide(Page(number, count, size, two_sided)).open(dpi, dpi, PixelFormat.RGB24) as view:
        return Image.fromarray(view.band(0, 0, view.width_px, view.height_px))


def moved(image, scale=1, right_px=0, down_px=0):
    """Scaled about its middle and then shifted, on a sheet of the same size."""
    small = image.resize([round(n * scale) for n in image.size], Image.Resampling.BILINEAR)
    sheet = Image.new(image.mode, image.size, "white")
    left, top = ((outer - inner) // 2 for outer, inner in zip(image.size, small.size, strict=True))
    sheet.paste(small, (left + right_px, top + down_px))
    return sheet


def erased(image, box):
    image = image.copy()
    image.paste("white", box)
    return image


def skewed(image, degrees):
    return image.rotate(-degrees, Image.Resampling.BILINEAR, fillcolor="white")


def clustered(image):
    """A halftone of round dots at 45 degrees, as a laser printer makes, with light ink."""
    y, x = np.mgrid[:8, :8] * (np.pi / 4)
    screen = 127.5 + 63 * (np.cos(x + y) + np.cos(x - y))
    gray = np.asarray(image.convert("L"))
    tiled = np.tile(screen, (image.height // 8 + 1, image.width // 8 + 1))
    return Image.fromarray(gray * 0.85 + 38.25 > tiled[: image.height, : image.width])


def saved(image, kind="PNG", dpi=100, **options):
    file = io.BytesIO()
    if kind == "PNG":
        options["compress_level"] = 1
    image.save(file, kind, **({"dpi": (dpi, dpi)} if dpi else {}), **options)
    return file.getvalue()


def raster_page(image, dpi=100, **fields):
    """A page for `raster.pwg`."""
    kind = {"1": "sgray_1", "L": "sgray_8", "RGB": "srgb_8", "CMYK": "cmyk_8"}[image.mode]
    return PageHeader.of(kind, *image.size, dpi, **fields), image.tobytes()


# Each takes a picture, its dpi and an angle, and gives a file.
HARMS = {
    "clean": lambda image, dpi, degrees: saved(image, "TIFF", dpi),
    "diffused": lambda image, dpi, degrees: saved(image.convert("L").convert("1"), "TIFF", dpi),
    "clustered": lambda image, dpi, degrees: saved(clustered(image), "TIFF", dpi),
    "jpeg": lambda image, dpi, degrees: saved(image, "JPEG", dpi, quality=25),
    "skewed": lambda image, dpi, degrees: saved(skewed(image.convert("L"), degrees), "TIFF", dpi),
    "all three": lambda image, dpi, degrees: saved(
        skewed(clustered(image).convert("L"), degrees), "JPEG", dpi, quality=50
    ),
}


def misreading(page, dpi, harm, degrees):
    """What `inspect` made of it, unless that is the page, its four corners and no error."""
    image = drawn(page.number, page.count, dpi, page.size, page.two_sided)
    result = inspect(HARMS[harm](image, dpi, degrees), pages=[page.number], dpi=dpi)
    read = [(reading.page, reading.corners) for reading in result.pictures[0].readings]
    return None if read == [(page, 4)] and not result.errors else (read, result.errors)
