"""`inkless scan`."""

import io
import json
import subprocess

import pikepdf
import pytest
from PIL import Image

from emulator.cli import main
from firmware_sim.testpage import assert_test_pages
from tests.support.daemon import INKLESS
from tests.support.scanning import JPEG_LOSS, assert_same, pages, picture, seen_as, tiff

PAPER = [picture(seed, block=24) for seed in range(3)]


@pytest.fixture
def scan(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder with `paper.tif`. Gives its status and what it said."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper.tif").write_bytes(tiff(PAPER, 300))

    def run(line):
        with pytest.raises(SystemExit) as end:
            main(["scan", *line.split()])
        return end.value.code, "".join(capsys.readouterr())

    return run


def test_with_no_options_it_scans_a_test_page(scan):
    status, said = scan("-o out.pdf")
    assert (status, said.startswith("out.pdf: 1 page, pdf-raster, rgb24 at 300 dpi")) == (0, True)
    assert_test_pages("out.pdf", dpi=300, colour=True)


def test_sheets_of_a_size_on_both_sides(scan):
    assert scan("-o out.pdf --sheets 2 --duplex --size letter --dpi 100 --pixels gray8")[0] == 0
    seen = assert_test_pages("out.pdf", duplex=True)
    assert (seen.pages, seen.pictures[0].size_px) == ([1, 2, 3, 4], (850, 1100))


@pytest.mark.parametrize(
    ("options", "pixel_format", "loss"),
    [
        ("", "rgb24", 0),
        ("--compression group4", "bw1", 0),
        ("--compression jpeg --pixels gray8", "gray8", JPEG_LOSS),
        ("everything --pixels rgb48", "rgb48", 0),
        ("archive-scanner --pixels gray16", "gray16", 0),
        ("--format pdfa-1b", "rgb24", 0),
        ("--format pdf-is --pixels bw1", "bw1", 0),
        ("--format pwg --pixels gray8", "gray8", 0),
        ("--sign", "rgb24", 0),
    ],
)
def test_paper_comes_back(scan, tmp_path, options, pixel_format, loss):
    assert scan(f"{options} -o out --paper paper.tif")[0] == 0
    wanted = [seen_as(page, pixel_format) for page in PAPER]
    assert_same(pages((tmp_path / "out").read_bytes()), wanted, loss)


def test_pages_of_several_files_pair_up(scan, tmp_path):
    assert scan("-o out.pdf --paper paper.tif --paper paper.tif --duplex --sheets 2")[0] == 0
    assert_same(pages((tmp_path / "out.pdf").read_bytes()), [*PAPER, PAPER[0]])


@pytest.mark.parametrize(
    ("name", "kind"), [("out.PNG", "PNG"), ("out.jpg", "JPEG"), ("out.tif", "TIFF")]
)
def test_the_suffix_chooses_the_format(scan, name, kind):
    assert scan(f"-o {name} --paper paper.tif --sheets 1")[0] == 0
    with Image.open(name) as image:
        assert (image.format, image.size) == (kind, (150, 120))


def test_a_password(scan):
    assert scan("-o out.pdf --paper paper.tif --password sesame")[0] == 0
    with pytest.raises(pikepdf.PasswordError):
        pikepdf.open("out.pdf")
    with pikepdf.open("out.pdf", password="sesame") as pdf:
        plain = io.BytesIO()
        pdf.save(plain, compress_streams=False)
    assert_same(pages(plain.getvalue()), PAPER)


def test_the_report_has_the_peak(scan, tmp_path):
    scan("-o out.pdf --paper paper.tif --set scanner.buffer=4KiB --report report.json")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["state"], len(report["sheets"])) == ("completed", 3)
    assert report["memory"] == {"limit": 4096, "peak": 9 * 450}


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_from_a_pipe_to_a_pipe(output):
    command = [*INKLESS, "scan", "--paper", "-", "-o", output]
    done = subprocess.run(command, input=tiff(PAPER, 300), capture_output=True, check=True)
    assert_same(pages(done.stdout), PAPER)
    assert done.stdout.rstrip().endswith(b"%%EOF")


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("mono-laser -o out.pdf", 2, "has no scanner"),
        ("-o out.pdf --dpi 123", 2, "it has 100, 150"),
        ("-o out.pdf --pixels rgb48", 2, "no pixel format rgb48"),
        ("-o out.pdf --pixels rgb24 --compression group4", 2, "cannot have compression group4"),
        ("-o out.pdf --format pdfa-2b --password x", 2, "forbids encryption"),
        ("tiny-scanner -o out.pdf --duplex", 2, "scans no backs"),
        ("-o out.png --sheets 2", 2, "holds one side"),
        ("-o out.bmp", 2, "not .bmp"),
        ("-o out.pdf --paper missing.png", 2, "missing.png"),
        ("-o out.pdf --paper out.pdf --size a4", 2, "--size"),
        ("-o paper.tif --format pwg --paper paper.tif", 2, "is an input"),
        ("-o nowhere/out.pdf", 2, "nowhere"),
        ("-o out.pdf --key paper.tif", 2, "signing key"),
        ("-o out.pdf --set scanner.buffer=1KiB", 1, "scan.buffer-too-small"),
    ],
)
def test_a_mistake_gets_a_clear_line_and_spoils_no_file(scan, tmp_path, line, status, words):
    (tmp_path / "out.pdf").write_text("older")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    found, said = scan(line)
    assert (found, words in said) == (status, True), said
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
