"""The files of the TWAIN Working Group's writer."""

import io
import re

import numpy as np
import pytest
from PIL import Image

from firmware_sim.formats.pdf.reader import PdfRaster
from tests.support import outside
from tests.support.pdf_files import codes

INFO, XMP, PAGE = "pdfraster.info-key", "pdfraster.info-xmp", "pdfraster.page-key"
CAL_GRAY = re.compile(rb"\[\s*/CalGray\s*<<[^>]*>>\s*]")
LETTER = (850, 1100, (100, 100))
# Each page's pixels, resolution, strips and rotation; and the breaches besides the trailer's Size.
SAMPLES = {
    "0pages": ([], {INFO, "pdf.page-tree"}),
    "valid1": ([(*LETTER, 1, 0)], {INFO, "pdfraster.identification"}),
    "all-formats-7-pages": (
        [
            (*LETTER, 1, 0),
            (2521, 3279, (300, 300), 1, 0),
            (8, 11, (2, 2), 1, 0),
            (*LETTER, 1, 0),
            (64, 512, (16, 128), 1, 0),
            (*LETTER, 1, 180),
            (175, 100, (50, 50), 1, 90),
        ],
        {XMP, PAGE},
    ),
    "demo-bw1-ccitt-multistrip": ([(2521, 3279, (300, 300), 4, 270)], {INFO}),
    "demo-bw1-uncompressed-multistrip": ([(*LETTER, 11, 90)], {INFO}),
    "demo-gray8-jpeg": ([(*LETTER, 1, 0)], {XMP}),
    "demo-gray8-jpeg-multistrip": ([(*LETTER, 6, 90)], {INFO}),
    "demo-gray16-uncompressed-multistrip": ([(64, 512, (16, 128), 16, 90)], {INFO, PAGE}),
    "demo-rgb24-jpeg-multistrip": ([(*LETTER, 4, 0)], {INFO}),
    "demo-rgb48-uncompressed-multistrip": ([(85, 110, (10, 10), 11, 90)], {INFO, PAGE}),
    "demo-rgb24-jpeg-aes256": ([(*LETTER, 1, 180)], {INFO, XMP, "pdfraster.encrypted-header"}),
}


def sample(name):
    return outside.sample(f"pdfraster/{name}.pdf")


def poppler_pixels(path, number, folder):
    """What poppler decodes from a page's strips. `-all` gives JPEG as stored, so it is not used."""
    password = ["-upw", "open"] if "aes" in path.name else []
    # poppler would convert CalGray to sRGB, where the reader gives the samples themselves.
    plain = CAL_GRAY.sub(lambda found: b"/DeviceGray".ljust(len(found[0])), path.read_bytes())
    (path := folder / "plain.pdf").write_bytes(plain)
    outside.run("pdfimages", *password, "-f", number, "-l", number, path, folder / f"{number}")
    strips = [Image.open(file).convert("RGB") for file in sorted(folder.glob(f"{number}-*"))]
    return np.vstack(strips)


def test_no_sample_is_left_out():
    assert {path.stem for path in outside.sample("pdfraster").glob("*.pdf")} == SAMPLES.keys()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_reads_with_popplers_pixels(name, tmp_path):
    with PdfRaster(sample(name), "open") as pdf:
        assert SAMPLES[name][0] == [
            (p.width_px, p.height_px, p.resolution_dpi, len(p.strips), p.rotation)
            for p in pdf.pages
        ]
        for page in pdf.pages:
            ours, bits = page.array(), page.pixel_format.bits_per_component
            ours = np.atleast_3d(ours * 255 if bits == 1 else ours >> (bits - 8))
            assert (ours == poppler_pixels(sample(name), page.number, tmp_path)).all()
            if page.strips[0].compression == "jpeg":
                assert Image.open(io.BytesIO(page.strips[0].data())).width == page.width_px


@pytest.mark.parametrize("name", SAMPLES)
def test_a_samples_breaches_are_reported(name):
    found = codes(sample(name).read_bytes(), password="open")
    assert found == SAMPLES[name][1] | {"pdf.trailer-size"}
