"""What Ghostscript and MuPDF write prints pixel for pixel as libcups decodes it."""

import numpy as np
import pytest

from tests.support import libcups, outside
from tests.support.printing import Bench, pixels

POSTSCRIPT = """1 1 3 {
  /n exch def /Helvetica findfont 60 scalefont setfont
  0 0.1 1 { dup dup 400 mul 60 add 300 3 -1 roll 0.4 n 3 div setrgbcolor 40 200 rectfill pop } for
  0 setgray 60 720 moveto (Page ) show n 3 string cvs show showpage
} for"""


@pytest.fixture(scope="module")
def pdf(tmp_path_factory):
    path = tmp_path_factory.mktemp("producers") / "in.pdf"
    outside.run("gs", "-q", "-sDEVICE=pdfwrite", "-sPAPERSIZE=a4", "-o", path, "-c", POSTSCRIPT)
    return path


def gs(pdf, path, *options):
    outside.run("gs", "-q", "-sDEVICE=pwgraster", *options, "-o", path, pdf)


def assert_prints_as_libcups_decodes(path, kind):
    job = Bench(path.parent, "everything").print(path.read_bytes())
    assert (job.report.state, job.has_errors) == ("completed", False), job.report.findings
    expected = libcups.decode(path)
    assert [page.raster_type for page in job.report.pages] == [kind] * 3
    for sheet, samples in zip(job.report.sheets, expected, strict=True):
        shown = pixels(job, sheet.number)
        rows = np.frombuffer(samples, np.uint8).reshape(len(shown), -1)
        assert len(np.unique(rows)) > 1
        if kind == "black_1":
            rows = np.unpackbits(~rows, axis=1, count=shown.shape[1])
        elif kind == "black_8":
            rows = ~rows
        elif kind == "sgray_16":
            rows = rows.view(">u2")
        elif kind == "cmyk_8":
            bare = 1 - rows.reshape(len(shown), -1, 4) / 255
            rows = np.rint(255 * bare[..., :3] * bare[..., 3:])
        assert np.array_equal(shown, rows.reshape(shown.shape))


@pytest.mark.parametrize(
    ("kind", "space", "bits", "dpi"),
    [
        ("black_1", 3, 1, "600x300"),
        ("black_8", 3, 8, "100"),
        ("sgray_8", 18, 8, "150"),
        ("sgray_16", 18, 16, "72"),
        ("srgb_8", 19, 8, "150"),
        ("cmyk_8", 6, 8, "72"),
    ],
)
def test_ghostscript(pdf, tmp_path, kind, space, bits, dpi):
    path = tmp_path / "out.pwg"
    gs(pdf, path, f"-r{dpi}", f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={bits}")
    assert_prints_as_libcups_decodes(path, kind)


@pytest.mark.parametrize(
    ("kind", "space"),
    [("black_1", "mono"), ("sgray_8", "gray"), ("srgb_8", "rgb"), ("cmyk_8", "cmyk")],
)
def test_mupdf(pdf, tmp_path, kind, space):
    path = tmp_path / "out.pwg"
    outside.run("mutool", "draw", "-F", "pwg", "-r", 100, "-c", space, "-o", path, pdf)
    assert_prints_as_libcups_decodes(path, kind)


def test_ghostscript_s_apple_raster(pdf, tmp_path):
    path = tmp_path / "out.urf"
    options = "-r100", "-dcupsColorSpace=19", "-dcupsBitsPerColor=8"
    outside.run("gs", "-q", "-sDEVICE=appleraster", *options, "-o", path, pdf)
    assert_prints_as_libcups_decodes(path, "srgb_8")


def test_a_back_that_ghostscript_has_turned_comes_out_upright(pdf, tmp_path):
    gray = "-r72", "-dcupsColorSpace=18", "-dcupsBitsPerColor=8"
    gs(pdf, tmp_path / "plain.pwg", *gray)
    gs(pdf, tmp_path / "turned.pwg", *gray, "-dDuplex", "-scupsBackSideOrientation=Rotated")
    upright = np.frombuffer(libcups.decode(tmp_path / "plain.pwg")[1], np.uint8).astype(int)
    job = Bench(tmp_path).print((tmp_path / "turned.pwg").read_bytes())

    def wrong(raw):
        return np.mean(abs(pixels(job, 1, "back", raw).ravel() - upright) > 30)

    # It draws the page turned, so edges fall on other pixels.
    assert wrong(raw=False) < 0.01 < 0.05 < wrong(raw=True)
