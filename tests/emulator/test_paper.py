"""The user's paper from end to end: into the device, through the sensor, and out as a file."""

import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from emulator.cli import main
from emulator.testing import ControlError, Device
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import load
from tests.support.marks import saved
from tests.support.outside import run
from tests.support.paper import png, samples, seen


def scan(folder, data, *options):
    (folder / "paper").write_bytes(data)
    files = ["--paper", str(folder / "paper"), "-o", str(folder / "scan.pdf")]
    with pytest.raises(SystemExit) as stop:
        main(["scan", "everything", *files, *options])
    assert stop.value.code == 0
    return folder / "scan.pdf"


def test_16_bits_survive_a_scan_and_a_scan_of_that_scan(tmp_path):
    pixels = samples(150, 203, 3, bits=16)
    first = scan(tmp_path, png(pixels), "--pixels", "rgb48").read_bytes()
    (side,) = load(scan(tmp_path, first, "--pixels", "rgb48"))
    assert_array_equal(seen(side, PixelFormat.RGB48), pixels)


def test_poppler_finds_each_page_of_a_tiff_in_the_scan(tmp_path):
    pages = [Image.fromarray(samples(90 + n, 131 - n, 3, seed=n)) for n in range(3)]
    data = saved(pages[0], "TIFF", 150, save_all=True, append_images=pages[1:])
    run("pdfimages", scan(tmp_path, data, "--dpi", "150"), tmp_path / "image")
    for file, page in zip(sorted(tmp_path.glob("image-*")), pages, strict=True):
        with Image.open(file) as image:
            assert_array_equal(image, page)


def test_a_bad_file_is_refused_and_the_feeder_keeps_its_paper():
    good = png(samples(90, 90), 8)
    with Device() as scanner:
        assert scanner.load_feeder(good) == 1
        before = scanner.info().scanner
        with pytest.raises(ControlError, match="PNG file is damaged or cut off") as refusal:
            scanner.load_feeder(good[:-100])
        assert refusal.value.status == 400
        assert scanner.info().scanner == before
