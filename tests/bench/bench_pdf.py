"""What a 1,000-page scan into one PDF retains for each page, the job's report included.

The paper is one inch wide, which saves time. The buffer shrinks with it, so that a page has about
as many strips as colour A4 at 300 dpi has in `office-mfp` (26) and in `tiny-scanner` (439).
"""

import gc
import sys
import tracemalloc
from pathlib import Path

import numpy as np

from firmware_sim import paper, steps
from firmware_sim.chassis import Chassis
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.job import Job
from firmware_sim.profile import load_profile
from firmware_sim.scanner import (
    ImageSettings,
    Scanner,
    ScanReport,
    ScanSettings,
    Source,
    both_sides,
)
from tests.support.scanning import Original

PAGES, WARM_PAGES = 1000, 10
TARGET_BYTES = 1000
WIDTH_PX, HEIGHT_PX = 300, 3508
CASES = {
    "pdf-raster": (136, Compression.NONE, []),
    "pdf-raster, encrypted, signed": (
        136,
        Compression.JPEG,
        ["scanner.password=a", "scanner.sign=true"],
    ),
    "pdfa-2b": (136, Compression.NONE, ["scanner.pdf=pdfa-2b"]),
    "pdf-is": (136, Compression.JPEG, ["scanner.pdf=pdf-is", "scanner.resolutions=[300]"]),
    "pdf-raster, tiny buffer": (8, Compression.NONE, []),
    "pdf-raster, tiny buffer, JPEG": (8, Compression.JPEG, []),
}


def retained(rows, compression, settings):
    """The strips of a page, and the bytes kept for it."""
    sized = [f"scanner.buffer={rows * WIDTH_PX * 3}", f"scanner.feeder.capacity={PAGES + 1}"]
    narrow = ["scanner.feeder.min_width=1 in", "scanner.feeder.max_width=210 mm"]
    narrow += ["scanner.platen.max_width=210 mm"]
    chassis = Chassis(profile=load_profile("office-mfp", [*sized, *narrow, *settings]), seed=0)
    scanner = Scanner(chassis)
    # Rows of all degrees of roughness, so that no two JPEG strips need be of one size.
    rng = np.random.default_rng(1)
    roughness = rng.random(HEIGHT_PX).reshape(-1, 1, 1) ** 3
    pixels = (rng.integers(0, 256, (HEIGHT_PX, WIDTH_PX, 3)) * roughness).astype(np.uint8)
    scanner.load_sheets(Source.FEEDER, paper.to_sheets([Original(pixels, 300)]) * (PAGES + 1))
    image = ImageSettings(pixel_format=PixelFormat.RGB24, dpi=300, compression=compression)
    ticket = ScanSettings(source=Source.FEEDER, channels=both_sides(image, False), one_file=True)
    report = ScanReport(id=1, created_at=chassis.clock.now())
    job = Job(report, Path(), chassis.clock, chassis.events)
    scan = scanner.claim("bench").start(job, ticket, sink=len)
    sizes = {}

    def measure():
        if scan.image_count in (WARM_PAGES, PAGES) and scan.image_count not in sizes:
            gc.collect()
            sizes[scan.image_count] = tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    steps.run(scan.run(), chassis.clock, measure)
    tracemalloc.stop()
    assert report.state == "completed", report.findings
    grown = sizes[PAGES] - sizes[WARM_PAGES]
    return report.sheets[0].images[0].strips, grown / (PAGES - WARM_PAGES)


def main():
    print(f"{'':32} strips  bytes a page (target: under {TARGET_BYTES})")
    missed = False
    for name, case in CASES.items():
        strips, size = retained(*case)
        missed |= size >= TARGET_BYTES
        print(f"{name:32} {strips:6} {size:6.0f}{'  MISSED' * (size >= TARGET_BYTES)}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
