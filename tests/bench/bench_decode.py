"""PWG Raster decoding against libcups. Each reads the file and fills a 256 KiB band with rows."""

import ctypes
import itertools
import sys
import tempfile
import zlib
from functools import partial
from pathlib import Path

from firmware_sim.formats.raster import lines
from firmware_sim.formats.raster.header import HEADER_BYTES, SYNC_WORD, PageHeader
from firmware_sim.formats.raster.reader import BAND_BYTES, read_bands, read_pages
from tests.bench.pages import TYPES, best_ms, make_page
from tests.support import libcups

TARGETS = {"text": 5, "photo": 1.5}


def ours(path):
    with path.open("rb", buffering=0) as file:
        header = PageHeader.unpack(file.read(len(SYNC_WORD) + HEADER_BYTES)[len(SYNC_WORD) :])
        yield from read_bands(file, header, file.tell())


def theirs(path):
    band = ctypes.create_string_buffer(BAND_BYTES)
    with libcups.opened(path) as raster:
        _, height, _, _, line_bytes = next(libcups.headers(raster))
        rows = BAND_BYTES // line_bytes
        for top in range(0, height, rows):
            size = min(rows, height - top) * line_bytes
            libcups.library().cupsRasterReadPixels(raster, band, size)
            yield memoryview(band)[:size]


def drain(decode, path):
    for _ in decode(path):
        pass


def validate(path):
    with path.open("rb", buffering=0) as file:
        list(read_pages(file))


def checksums(decode, path):
    return [zlib.crc32(band) for band in decode(path)]


def main():
    print(f"CPU ms for an A4 page; the loops are {'' if lines.COMPILED else 'NOT '}compiled")
    print(f"{'page':20} {'MB':>5} {'libcups':>8} {'decode':>7} {'ratio':>6} {'target':>6} validate")
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for content, dpi, kind in itertools.product(TARGETS, (300, 600), TYPES):
            path = make_page(Path(folder), content, dpi, kind)
            assert checksums(ours, path) == checksums(theirs, path)
            rivals = partial(drain, theirs, path), partial(drain, ours, path)
            peer, own, index = best_ms(*rivals, partial(validate, path), runs=9)
            met = peer / own >= TARGETS[content]
            missed += not met
            print(
                f"{path.stem:20} {path.stat().st_size / 1e6:5.1f} {peer:8.1f} {own:7.2f} "
                f"{peer / own:6.1f} {TARGETS[content]:6} {index:8.2f}{'' if met else '  MISSED'}"
            )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
