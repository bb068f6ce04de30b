"""Scanning to PDF/raster against Pillow's PDF writer, and how its time and memory grow.

Both get the pixels ready in memory. Memory is the growth of the peak resident size (Linux).
"""

import ctypes
import gc
import io
import itertools
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

from PIL import Image

from firmware_sim import paper, steps
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.scanner import Source
from firmware_sim.testpage import Size, generated_sheets
from tests.bench.pages import best_ms, make_page
from tests.support import scanning
from tests.support.scanning import Desk, ticket

G4 = {"pixel_format": PixelFormat.BW1, "compression": Compression.GROUP4}
JPEG = {"pixel_format": PixelFormat.RGB24, "compression": Compression.JPEG, "jpeg_quality": 75}
RAW = {"pixel_format": PixelFormat.RGB24, "compression": Compression.NONE}
PAGES = 4
TARGET_MB = 10
# Ten times the work may take this much longer, and this much more memory.
LINEAR_RATIO = 11.5
FLAT_MB = 1.5


def scan(desk, sheets, image, sink=len):
    desk.scanner.load_sheets(Source.FEEDER, sheets)
    running = desk.start(ticket(job={"one_file": True}, **image), sink=sink)
    steps.run(running.run(), desk.chassis.clock)
    assert (running.job.report.state, running.image_count) == ("completed", len(sheets))


def pillow(ready, dpi):
    """With its own defaults: Group 4, and JPEG of quality 75."""
    ready.save(
        io.BytesIO(), "PDF", resolution=dpi, save_all=True, append_images=[ready] * (PAGES - 1)
    )


def codec_alone(ready):
    """One page through libtiff or libjpeg-turbo, with no PDF around it."""
    bitonal = ready.mode == "1"
    ready.save(
        io.BytesIO(), "TIFF" if bitonal else "JPEG", compression="group4" if bitonal else None
    )


def added_mb(work):
    def status_mb(name):
        return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000

    # Or the work would hide in what earlier work has freed.
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = status_mb("VmRSS")
    work()
    return status_mb("VmHWM") - before


def against_pillow(folder, content, dpi, name, image, target):
    bitonal = image is G4
    raster = make_page(folder, content, dpi, "sgray_8" if bitonal else "srgb_8")
    pixels = scanning.seen_as(scanning.pages(raster.read_bytes())[0], image["pixel_format"])
    ready = Image.fromarray(pixels > 0 if bitonal else pixels)
    desk, image = Desk(folder, profile="office-mfp"), {**image, "dpi": dpi}
    sheet = paper.to_sheets([scanning.Original(pixels, dpi)])
    file = io.BytesIO()
    scan(desk, sheet, image, file.write)
    scanning.assert_same(scanning.pages(file.getvalue()), [pixels], within=0 if bitonal else 4)
    rivals = partial(pillow, ready, dpi), partial(scan, desk, sheet * PAGES, image)
    *both, codec = best_ms(*rivals, partial(codec_alone, ready), runs=5)
    peer, own = (ms / PAGES for ms in both)
    peer_mb, own_mb = map(added_mb, rivals)
    met = peer / own >= target and own_mb <= TARGET_MB
    print(
        f"{f'{name} {content} {dpi}':18} {peer:7.1f} {own:7.1f} {peer / own:6.2f} {target:6}"
        f" {peer_mb:9.1f} {own_mb:7.1f} {codec:12.1f}{'' if met else '  MISSED'}"
    )
    return met


def growth(desk, name, image, what, small, large, times):
    """`small` and `large` are a count and a size of test sheets."""
    rivals = [
        partial(scan, desk, generated_sheets(count, Size.parse(size)), image)
        for count, size in (small, large)
    ]
    small_ms, large_ms = best_ms(*rivals, runs=2)
    small_mb, large_mb = map(added_mb, rivals)
    ratio = large_ms / small_ms
    met = ratio <= LINEAR_RATIO * times / 10 and large_mb <= small_mb + FLAT_MB
    print(
        f"{f'{name}, {what}':34} {times:5.1f} {ratio:6.1f} {small_mb:8.1f} {large_mb:8.1f}"
        f"{'' if met else '  MISSED'}"
    )
    return met


def main():
    results = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"CPU ms for an A4 page, and MB added for {PAGES}. Target: at most {TARGET_MB} MB")
        print(
            f"{'':18} {'Pillow':>7} {'ours':>7} {'ratio':>6} {'target':>6} Pillow MB  our MB",
            end="",
        )
        print("  codec alone")
        for dpi in (300, 600):
            results.append(against_pillow(folder, "text", dpi, "G4", G4, 4))
        for content, dpi in itertools.product(("text", "photo"), (300, 600)):
            results.append(against_pillow(folder, content, dpi, "JPEG", JPEG, 1.5))

        print(f"\n{'Test sheets at 300 dpi':34} {'work':>5} {'time':>6} MB small MB large")
        office = Desk(folder, "scanner.feeder.max_height=200 in", profile="office-mfp")
        tiny = Desk(folder, profile="tiny-scanner")
        for name, image in {"G4": G4, "JPEG": JPEG, "none": RAW}.items():
            image = {**image, "dpi": 300}
            letter = 1, "letter"
            for desk, what, *sizes in (
                (office, "10 and 100 pages", (10, "letter"), (100, "letter"), 10),
                (office, "11 and 110 in", letter, (1, "8.5x110in"), 10),
                (tiny, "11 and 200 in, tiny-scanner", letter, (1, "8.5x200in"), 200 / 11),
            ):
                results.append(growth(desk, name, image, what, *sizes))
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
