"""Profiles and the flags of `inkless scan` reach the PDF writers."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from emulator.cli import check, scan
from firmware_sim.errors import InklessError
from tests.support import outside
from tests.support.pdf_output import credentials, drawn_images, parse, stored_rows

PIXELS = np.random.default_rng(1).integers(0, 256, (900, 900, 3), np.uint8)


@pytest.fixture
def scanned(tmp_path):
    """Scans three square inches of noise."""
    Image.fromarray(PIXELS).save(tmp_path / "in.png", dpi=(300, 300), compress_level=0)

    def run(*arguments):
        files = "--paper", tmp_path / "in.png", "-o", tmp_path / "out.pdf"
        words = [str(word) for word in (*arguments, *files)]
        done = CliRunner().invoke(scan.command, words, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return tmp_path / "out.pdf"

    return run


@pytest.mark.parametrize(
    ("arguments", "verdict", "version", "cipher", "signatures"),
    [
        ("office-mfp", "PDF/raster", "1.7", None, 0),
        ("office-mfp --set scanner.color=calibrated", "PDF/raster", "1.7", None, 0),
        ("office-mfp --password pä", "PDF/raster", "2.0", 6, 0),
        ("office-mfp --set scanner.password=pä", "PDF/raster", "2.0", 6, 0),
        ("office-mfp --password pä --sign --sign", "PDF/raster", "2.0", 6, 2),
        ("office-mfp --format pdfa-1b --sign", "PDF/raster and PDF/A-1b", "1.4", None, 1),
        ("office-mfp --format pdf-is", "PDF/is", "1.4", None, 0),
        ("twain-reference", "PDF/raster", "1.7", None, 1),
        ("archive-scanner --pixels rgb48", "PDF/raster and PDF/A-2b", "1.7", None, 0),
        ("fax-terminal", "PDF/is", "1.4", None, 0),
        ("fax-terminal --pixels bw1 --password pä", "PDF/is", "1.4", 3, 0),
    ],
)
def test_the_file_is_what_was_asked_for(scanned, arguments, verdict, version, cipher, signatures):
    path, password = scanned(*arguments.split()), "pä" if cipher else ""
    assert not outside.run("qpdf", f"--password={password}", "--check", path, text=False).stderr
    # pikepdf, unlike the qpdf command, leaves the encoding of PDF 1.4 passwords to its caller.
    with parse(path.read_bytes(), password.encode("latin-1" if cipher == 3 else "utf-8")) as pdf:
        assert pdf.pdf_version == version
        assert (pdf.encryption.R if pdf.is_encrypted else None) == cipher
        assert len(pdf.Root.get("/AcroForm", {}).get("/Fields", [])) == signatures
        space = drawn_images(pdf.pages[0])[0].ColorSpace[0]
        assert space == ("/CalRGB" if "calibrated" in arguments else "/ICCBased")
    done = CliRunner().invoke(check.command, [str(path), *["--password", password] * bool(cipher)])
    assert f": {verdict}: valid" in done.output, done.output


def test_the_archive_scanner_loses_nothing(scanned):
    with parse(scanned("archive-scanner").read_bytes()) as pdf:
        assert np.array_equal(stored_rows(pdf.pages[0]).reshape(PIXELS.shape), PIXELS)


def test_a_users_key_signs_before_the_devices(scanned, tmp_path):
    (tmp_path / "key.pem").write_bytes(credentials("Alice"))
    path = scanned("--key", tmp_path / "key.pem", "--sign", "--sign", "--report", tmp_path / "r")
    outside.run("certutil", "-N", "--empty-password", "-d", f"sql:{tmp_path}")
    shown = outside.run("pdfsig", "-nssdir", f"sql:{tmp_path}", "-nocert", path, check=False).stdout
    assert re.findall(r"Common Name: (.+)", shown) == ["Alice", "Inkless Office MFP"]
    assert shown.count("Signature is Valid.") == 2
    assert json.loads((tmp_path / "r").read_text())["signed"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("archive-scanner --password a", "PDF/A forbids encryption"),
        ("archive-scanner --format pdfa-1b --pixels gray16", "16-bit samples of gray16"),
        ("archive-scanner --compression jpeg", "cannot have compression jpeg"),
        ("fax-terminal --sign", "does not sign pdf-is$"),
        ("twain-reference --format pdf-is", "set scanner.sign to false"),
        ("office-mfp --format pdf-is --dpi 200", "300 to 1200 dpi"),
        ("fax-terminal --password 密码", "outside PDFDocEncoding"),
        ("office-mfp --password a\x07", "U.0007"),
    ],
)
def test_an_impossible_mix_is_refused_by_name_before_the_scan(scanned, tmp_path, arguments, cause):
    with pytest.raises(InklessError, match=cause) as refused:
        scanned(*arguments.split())
    assert type(refused.value) is InklessError
    assert not (tmp_path / "out.pdf").exists()


def test_the_manuals_example_writes_a_valid_file(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/pdf-output.md").read_text()
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.S)[1], {})
    assert "PDF/A-2b: valid" in CliRunner().invoke(check.command, ["white.pdf"]).output
