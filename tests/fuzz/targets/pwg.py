"""PWG Raster: checked, parsed whole and in pieces, decoded in both orders, and printed."""

from firmware_sim.formats.raster.header import PWG_RASTER, SYNC_WORD
from tests.fuzz import rasters
from tests.support import raster

WORDS = [SYNC_WORD, b"PwgRaster\0", *(n.to_bytes(4) for n in (1, 8, 72, 2**31, 2**32 - 1))]


def seeds():
    kinds = ("black_1", "sgray_8", "srgb_8", "adobe-rgb_16", "cmyk_8", "device5_8")
    return [raster.pwg(*pages) for pages in rasters.pages(kinds)]


def check(data):
    rasters.check(data, PWG_RASTER)
