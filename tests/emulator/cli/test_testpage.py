"""`inkless testpage` and `inkless inspect`, with other people's programs in between."""

import io
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageSequence

from emulator.cli import main
from firmware_sim.testpage import Size, assert_test_pages, inspect
from tests.support.daemon import INKLESS
from tests.support.marks import drawn
from tests.support.outside import run
from tests.support.printing import Bench

SMALL = ("--size", "60x80mm", "--dpi", "150")


@pytest.fixture
def inkless(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        assert stop.value.code == status, out + err
        return err if status == 2 else out

    return call


@pytest.mark.parametrize("pixels", ["bw1", "gray8", "gray16", "rgb24", "rgb48"])
@pytest.mark.parametrize("suffix", ["png", "TIF", "pnm"])
def test_images_of_every_depth_open_in_pillow_and_read_back(inkless, tmp_path, suffix, pixels):
    inkless("testpage", "-o", f"t.{suffix}", "--pages", 2, "--pixels", pixels, *SMALL)
    files = sorted(tmp_path.iterdir())
    assert [file.stem for file in files] == (["t"] if suffix == "TIF" else ["t-001", "t-002"])
    result = inspect(files, dpi=150)
    assert (result.pages, result.findings) == ([1, 2], [])
    with Image.open(files[-1]) as image:
        last = ImageSequence.all_frames(image)[-1]
    assert last.size == (354, 472)
    if pixels == "rgb24":
        assert_array_equal(last, drawn(2, 2, 150, Size(60, 80)))


@pytest.mark.parametrize(
    ("options", "size"),
    [
        (("--size", "Letter", "--landscape"), Size(279.4, 215.9)),
        (("--size", "iso_a5_148x210mm", "--dpi", "200x100"), Size(148, 210)),
        (("--size", "3 x 40 in"), Size(76.2, 1016)),
    ],
)
def test_sizes(inkless, options, size):
    assert inkless("testpage", "-o", "t.jpg", "--dpi", 100, *options) == (
        f"t.jpg: 1 test page of {size}\n"
    )
    assert assert_test_pages("t.jpg").pictures[0].readings[0].page.size == size


def test_the_pdf_is_sound_has_real_text_and_looks_like_the_scanners_paper(inkless):
    inkless("testpage", "-o", "t.pdf", "--sides", "two-sided-long-edge")
    run("qpdf", "--check", "t.pdf")
    assert "Sheet 2 of 2 · back" in run("pdftotext", "t.pdf", "-").stdout
    assert assert_test_pages("t.pdf", duplex=True, colour=True).pages == [1, 2, 3, 4]
    page = run("pdftoppm", "-r", "100", "-l", "1", "t.pdf", text=False).stdout
    theirs = Image.open(io.BytesIO(page)).crop((0, 0, 827, 1169)).reduce(8)
    difference = np.asarray(theirs, int) - drawn(1, 4, two_sided=True).reduce(8)
    assert np.abs(difference).mean() < 4


GS = ("gs", "-q", "-dBATCH", "-dNOPAUSE", "-sOutputFile=out")


@pytest.mark.parametrize(
    "command",
    [
        (*GS, "-sDEVICE=tiffg4", "-r100"),
        (*GS, "-dAdjustWidth=0", "-sDEVICE=tiffg3", "-r204x196"),
        (*GS, "-sDEVICE=tiff32nc", "-r100"),
        (*GS, "-sDEVICE=pbmraw", "-r300"),
        (*GS, "-sDEVICE=pdfimage24", "-r150"),
        ("mutool", "draw", "-F", "pbm", "-r", "100", "-o", "out"),
    ],
    ids=lambda command: " ".join(command[-2:]),
)
def test_what_other_renderers_make_of_it_reads_right(inkless, command):
    inkless("testpage", "-o", "t.pdf", "--pages", 2)
    run(*command, "t.pdf")
    assert assert_test_pages("out").pages == [1, 2]


@pytest.mark.parametrize(
    "command",
    [
        *(
            (
                *GS,
                "-sDEVICE=pwgraster",
                f"-r{dpi}",
                f"-dcupsColorSpace={space}",
                f"-dcupsBitsPerColor={bits}",
            )
            for dpi, space, bits in [
                (100, 3, 1),
                (600, 3, 1),
                (150, 19, 8),
                (100, 6, 8),
                (100, 18, 16),
            ]
        ),
        ("mutool", "draw", "-F", "pwg", "-c", "mono", "-r", "300", "-o", "out"),
    ],
    ids=lambda command: " ".join(command[-4:]),
)
def test_other_producers_raster_prints_with_no_error_of_the_marks(inkless, tmp_path, command):
    inkless("testpage", "-o", "t.pdf", "--pages", 2)
    run(*command, "t.pdf")
    report = Bench(tmp_path, "everything").print((tmp_path / "out").read_bytes()).report
    assert [(m.page.number, m.corners) for p in report.pages for m in p.marks] == [(1, 4), (2, 4)]
    about_marks = [f for f in report.findings if f.code.startswith("testpage.")]
    assert [f for f in about_marks if f.severity == "error"] == []


def test_pwg_conforms_and_render_names_a_wrong_sheet_back(inkless):
    duplex = ("--sides", "two-sided-long-edge", "--sheet-back", "rotated")
    inkless("testpage", "-o", "t.pwg", *SMALL, *duplex)
    assert json.loads(inkless("check", "--json", "t.pwg"))["files"][0]["findings"] == []
    inkless("render", "t.pwg", "-o", "out", "--sheet-back", "rotated")
    names = [f"out/sheet-00{n}-{face}.png" for n in (1, 2) for face in ("front", "back")]
    assert inkless("inspect", *names).endswith("4 test pages read, no errors\n")


def test_standard_output_gets_the_file_alone():
    done = run(*INKLESS, "testpage", "-o", "-", "--format", "tiff", *SMALL, text=False)
    assert assert_test_pages(done.stdout).pages == [1, 2, 3, 4]


@pytest.mark.parametrize("options", [("--format", "pdf-raster"), ("--format", "pdf-is")])
def test_the_scanners_own_paper_is_the_same_design(inkless, options):
    inkless(
        "scan",
        "everything",
        "-o",
        "s.pdf",
        "--sheets",
        2,
        "--duplex",
        "--dpi",
        300,
        *SMALL[:2],
        *options,
    )
    assert assert_test_pages("s.pdf", duplex=True, dpi=300).pages == [1, 2, 3, 4]


def test_inspect_tells_people_and_programs(inkless):
    inkless("testpage", "-o", "t.png", "--pages", 3, *SMALL)
    lines = inkless("inspect", "t-001.png", "t-003.png", status=1).splitlines()
    assert lines[1] == "  2  t-003.png: page 3 of 3, 60 x 80 mm, 150 x 150 dpi"
    assert lines[2].startswith("error testpage.missing: page 2 of 3 is missing.")
    assert lines[3:] == ["2 test pages read, 1 error"]
    inkless("inspect", "t-001.png", "t-003.png", "--pages", "1,3")
    inkless("inspect", "t-001.png", "t-003.png", "--allow", "missing")
    told = json.loads(inkless("inspect", "--json", "t-002.png", "--pages=2", "--dpi=300", status=1))
    assert [finding["code"] for finding in told["findings"]] == ["testpage.wrong-dpi"]
    assert told["pictures"][0]["readings"][0]["page"]["number"] == 2


def test_an_undecodable_file_name_is_told_in_json(inkless):
    inkless("testpage", "-o", "b\udcfcro.png", *SMALL)
    told = json.loads(inkless("inspect", "--json", "b\udcfcro.png"))
    assert told["pictures"][0]["file"] == "b\ufffdro.png"


def test_names_as_a_shell_sorts_them_are_put_in_order_and_no_others(inkless, tmp_path):
    inkless("testpage", "-o", "t.pgm", "--pages", 10, "--size", "30x30mm")
    names = [(tmp_path / f"t-{n:03}.pgm").rename(f"out{n}.pnm").name for n in range(1, 11)]
    inkless("inspect", *sorted(names))
    assert "out of order: 2, 1, 3 to 10" in inkless("inspect", *names[1::-1], *names[2:], status=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("testpage -o t.doc", "give --format"),
        ("testpage -o t.pdf --size a44", "is not a paper size"),
        ("testpage -o t.pdf --size 5x5mm", "from 10 to 100,000 mm"),
        ("testpage -o t.png --dpi 0", "from 1 to 4800"),
        ("testpage -o t.pdf --pages 0", "--pages"),
        ("testpage -o - --format png --pages 2", "holds one page"),
        ("testpage -o t.jpg --pixels bw1", "JPEG"),
        ("testpage -o t.jpg --size 4x300in", "at most 65500 pixels"),
        ("testpage -o t.png --size 90000x10mm", "lower the resolution"),
        ("testpage -o no/t.pdf", "no/t.pdf"),
        ("inspect none.png", "none.png: No such file"),
        ("inspect none.png --pages 3-1", "write it like 1-3,7"),
        ("inspect none.png --allow paded", "padded"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(inkless, tmp_path, arguments, words):
    (line,) = inkless(*arguments.split(), status=2).splitlines()
    assert words in line
    assert list(tmp_path.iterdir()) == []
