"""A printed side as PNG, decoding included, against Pillow at level 1 given a ready image."""

import io
import itertools
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from isal import isal_zlib
from PIL import Image

from firmware_sim.printer.images import side_image, side_png
from tests.bench import bench_decode
from tests.bench.pages import TYPES, best_ms, make_page
from tests.support import libcups
from tests.support.printing import Bench, image

TARGET_RATIO = 8
TARGET_MB = 8
MODES = {"black_1": ("1", "1;I"), "sgray_8": ("L", "L"), "srgb_8": ("RGB", "RGB")}


def ours(job, face):
    return sum(map(len, side_png(job.folder, job.report, 1, face)))


def theirs(ready):
    ready.save(io.BytesIO(), "PNG", compress_level=1)


def deflating(job):
    """The compressor's share alone: it gets the front's rows ready filtered."""
    side = side_image(job.folder, job.report, 1, "front")
    row_bytes = side.pixel_format.row_bytes(side.width_px)
    rows = np.frombuffer(b"".join(map(bytes, side.bands)), np.uint8).reshape(-1, row_bytes)
    return partial(isal_zlib.compress, np.diff(rows, axis=0).tobytes(), 1)


def added_mb(work):
    """Python's allocations and numpy's. The compressor's own state is a fixed third of a MB."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def measure(folder, content, dpi, kind):
    path = make_page(folder, content, dpi, kind)
    stream = path.read_bytes()
    job = Bench(folder, "office-mfp").print(stream + stream[4:], sides="two-sided-long-edge")
    front = image(job)
    mode, raw_mode = MODES[kind]
    ready = Image.frombytes(mode, front.size, libcups.decode(path)[0], "raw", raw_mode)
    assert front.tobytes() == ready.tobytes()
    assert image(job, 1, "back").tobytes() == ready.rotate(180).tobytes()
    rivals = partial(theirs, ready), partial(ours, job, "front"), partial(ours, job, "back")
    decoding = partial(bench_decode.drain, bench_decode.ours, path)
    peer, own, turned, decode, deflate = best_ms(*rivals, decoding, deflating(job), runs=5)
    memory = max(map(added_mb, rivals[1:]))
    met = peer / max(own, turned) >= TARGET_RATIO and memory <= TARGET_MB
    print(
        f"{path.stem:20} {peer:7.0f} {own:7.1f} {peer / own:6.1f} {turned:7.1f} "
        f"{peer / turned:6.1f} {memory:5.1f} {decode:7.1f} {deflate:7.1f}"
        f"{'' if met else '  MISSED'}"
    )
    return met


def main():
    print(f"CPU ms for an A4 side. Targets: {TARGET_RATIO}x, at most {TARGET_MB} MB added")
    print(
        f"{'page':20} {'Pillow':>7} {'front':>7} {'ratio':>6} {'turned':>7} {'ratio':>6} {'MB':>5}"
        f" {'decode':>7} {'deflate':>7}"
    )
    with tempfile.TemporaryDirectory() as folder:
        cases = itertools.product(("text", "photo"), (300, 600), TYPES)
        results = [measure(Path(folder), *case) for case in cases]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
