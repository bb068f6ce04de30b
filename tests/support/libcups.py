"""The raster reader and writer of libcups, as a judge of ours."""

import ctypes
import ctypes.util
import functools
import os
import struct
from contextlib import contextmanager

from tests.support import outside

READ, WRITE_PWG, WRITE_APPLE = 0, 3, 4


@functools.cache
def library():
    cups = ctypes.CDLL(ctypes.util.find_library("cups") or outside.missing("libcups"))
    cups.cupsRasterOpen.restype = ctypes.c_void_p
    cups.cupsRasterClose.argtypes = [ctypes.c_void_p]
    cups.cupsRasterReadHeader2.argtypes = [ctypes.c_void_p, ctypes.c_void_p]
    cups.cupsRasterReadPixels.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_uint]
    return cups


@contextmanager
def opened(path):
    descriptor = os.open(path, os.O_RDONLY)
    raster = library().cupsRasterOpen(descriptor, READ)
    try:
        assert raster, f"libcups cannot open {path}"
        yield raster
    finally:
        library().cupsRasterClose(raster)
        os.close(descriptor)


def headers(raster):
    """Width, height, bits per colour and pixel, bytes per line. Read the pixels in between."""
    header = ctypes.create_string_buffer(1796)
    while library().cupsRasterReadHeader2(raster, header):
        yield struct.unpack_from("=2I4x3I", header, 372)


def decode(path):
    """Each page's samples, high byte first."""
    pages = []
    with opened(path) as raster:
        for _, height, *bits, line_bytes in headers(raster):
            pixels = ctypes.create_string_buffer(height * line_bytes)
            assert library().cupsRasterReadPixels(raster, pixels, len(pixels)) == len(pixels)
            samples = pixels.raw
            # It gives host order, and takes the two colours of device2_8 for one sample.
            if 16 in bits:
                count = len(samples) // 2
                samples = struct.pack(f">{count}H", *struct.unpack(f"={count}H", samples))
            pages.append(samples)
    return pages
