"""Apple Raster: checked, parsed whole and in pieces, decoded in both orders, and printed."""

from firmware_sim.formats.raster.apple import APPLE_RASTER, MAGIC
from tests.fuzz import rasters
from tests.support import raster

WORDS = [MAGIC, *(n.to_bytes(4) for n in (1, 8, 72, 2**31, 2**32 - 1))]


def seeds():
    kinds = ("sgray_8", "srgb_8", "adobe-rgb_16", "cmyk_8")
    return [raster.urf(*pages, count=len(pages)) for pages in rasters.pages(kinds)]


def check(data):
    rasters.check(data, APPLE_RASTER)
