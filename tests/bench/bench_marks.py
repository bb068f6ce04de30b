"""How often the marks of test pages are misread, and what looking for them costs the printer."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from firmware_sim import steps
from firmware_sim.clock import Clock
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.printer.marks import check_marks
from firmware_sim.testpage import A4, LETTER, Page, Size
from firmware_sim.testpage.raster import Raster
from tests.bench.pages import best_ms, make_page
from tests.support.marks import HARMS, misreading
from tests.support.printing import Bench

# Low resolutions are the hard ones, and the quick ones.
PAGES_BY_DPI = {range(100, 101): 30, range(101, 200): 40, range(200, 600): 8, range(600, 601): 2}
SIZES = (A4, LETTER, Size(148, 210), Size(297, 210))
MAX_SKEW_DEGREES = 3


def sweep():
    dice = np.random.default_rng(1)
    misread = 0
    for harm in HARMS:
        wrong = 0
        for resolutions, pages in PAGES_BY_DPI.items():
            for _ in range(pages):
                number, count = sorted(dice.integers(1, dice.choice([9, 5000]), 2).tolist())
                page, dpi = Page(number, count, dice.choice(SIZES)), int(dice.choice(resolutions))
                degrees = dice.uniform(-MAX_SKEW_DEGREES, MAX_SKEW_DEGREES)
                if result := misreading(page, dpi, harm, degrees):
                    print(f"  MISREAD {page!r} at {dpi} dpi, {degrees:.2f} degrees: {result}")
                    wrong += 1
        print(f"{harm:10} {wrong} of {sum(PAGES_BY_DPI.values())} pages misread")
        misread += wrong
    return misread


def cost(folder):
    print(f"CPU ms for an A4 page in srgb_8\n{'page':12} {'job':>7} {'of it marks':>12}")
    bench = Bench(folder, "everything")
    for dpi in (300, 600):
        streams = {c: make_page(folder, c, dpi, "srgb_8").read_bytes() for c in ("text", "photo")}
        streams["marked"] = b"".join(Raster((dpi, dpi), PixelFormat.RGB24).pwg([Page(1, 1)]))
        for content, stream in streams.items():
            job = bench.print(stream)
            assert bool(job.report.pages[0].marks) == (content == "marked")
            look = partial(look_for_marks, job, bench.chassis.profile.printer)
            whole, marks = best_ms(partial(bench.print, stream), look, runs=3)
            print(f"{f'{content}-{dpi}':12} {whole:7.1f} {marks:12.1f}")


def look_for_marks(job, profile):
    steps.run(check_marks(job, profile), Clock())


def main():
    with tempfile.TemporaryDirectory() as folder:
        cost(Path(folder))
    return int(sweep() > 0)


if __name__ == "__main__":
    sys.exit(main())
