"""A4 pages of PWG Raster that Ghostscript made, for the benchmarks of the printer."""

import time

import numpy as np
from PIL import Image

from tests.support import outside

TYPES = {"black_1": (3, 1), "sgray_8": (18, 8), "srgb_8": (19, 8)}
TEXT = """/Times-Roman findfont 11 scalefont setfont
60 13 790 { /y exch def 50 y moveto y 3 string cvs show
  ( Pack my box with five dozen liquor jugs; the quick brown fox jumps over the lazy dog again.)
  show } for showpage"""


def make_page(folder, content, dpi, kind):
    """`content` is "text", or "photo": smooth colour with grain, enlarged from 200 dpi."""
    pdf = folder / f"{content}.pdf"
    if content == "text":
        outside.run("gs", "-q", "-sDEVICE=pdfwrite", "-sPAPERSIZE=a4", "-o", pdf, "-c", TEXT)
    elif not pdf.exists():
        dice = np.random.default_rng(1)
        blobs = Image.fromarray(dice.integers(20, 236, (24, 17, 3), np.uint8))
        smooth = np.asarray(blobs.resize((1654, 2339), Image.Resampling.BICUBIC))
        grainy = (smooth + dice.normal(0, 4, smooth.shape)).clip(0, 255).astype(np.uint8)
        Image.fromarray(grainy).save(pdf, resolution=200, quality=92)
    path = folder / f"{content}-{dpi}-{kind}.pwg"
    space, bits = TYPES[kind]
    options = f"-r{dpi}", f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={bits}"
    outside.run("gs", "-q", "-sDEVICE=pwgraster", *options, "-o", path, pdf)
    return path


def best_ms(*rivals, runs):
    """The least CPU time of each, taking turns so that they meet the same load."""
    best = [float("inf")] * len(rivals)
    for _ in range(runs):
        for index, work in enumerate(rivals):
            start = time.process_time()
            work()
            best[index] = min(best[index], 1000 * (time.process_time() - start))
    return best
