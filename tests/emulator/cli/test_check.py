import gzip
import json
import subprocess
from pathlib import Path

import pytest

from tests.support import pdf_files as files
from tests.support import pdf_is_files as fis
from tests.support.daemon import inkless
from tests.support.pdf_files import archive, raster


@pytest.fixture
def check(tmp_path):
    def run(*flags, **named):
        for name, file in named.items():
            (tmp_path / name).write_bytes(bytes(file))
        return inkless("check", *named, *flags, cwd=tmp_path)

    return run


def test_formats_are_told_by_content(check, tmp_path):
    inkless("testpage", "-o", tmp_path / "page.pwg", "--dpi", 75)
    both = archive().set(mark=files.MARK)
    done = check("page.pwg", a=raster(), b=archive(2), c=both, d=fis.streamable())
    assert (done.returncode, done.stdout.splitlines()) == (
        0,
        [
            "a: PDF/raster: valid",
            "b: PDF/A-2b: valid",
            "c: PDF/raster and PDF/A-1b: valid",
            "d: PDF/is: valid",
            "page.pwg: PWG Raster: valid",
        ],
    )


def test_the_manual_shows_the_real_output(check):
    manual = (Path(__file__).parents[3] / "docs/check.md").read_text()
    broken = {"scan.pdf": raster().add(files.TOP, "/Interpolate true")}
    text, as_json = check(**broken), check("--json", **broken)
    assert text.returncode == as_json.returncode == 1
    assert text.stdout in manual
    assert json.loads(as_json.stdout) == json.loads(manual.split("```json")[1].split("```")[0])


def test_as_overrides_the_claim(check):
    done = check("--as", "PDFA-1B", "--json", a=raster())
    [result] = json.loads(done.stdout)["files"]
    assert (done.returncode, result["format"]) == (1, "pdfa-1b")
    assert [finding["code"] for finding in result["findings"]] == ["pdfa.identification"]


def test_pdf_a_with_fonts_or_tagging_is_never_called_valid(check):
    tagged = archive().add(files.CATALOG, "/MarkInfo << /Marked true >>")
    done = check(a=archive().put(10, "<< /Type /Font >>"), b=tagged)
    assert "valid" not in done.stdout
    assert done.stdout.count("not fully judged") == 2
    assert "not judged: fonts" in done.stdout
    assert "not judged: tagging" in done.stdout


def test_a_locked_file_is_unreadable_without_its_password(check):
    file = files.encrypted(raster(), "pässwörd")
    done = check(a=file)
    assert done.returncode == 2
    assert "needs a password; give the right one with --password" in done.stderr
    assert check("--password", "pässwörd", a=file).stdout == "a: PDF/raster: valid\n"


def test_an_unreadable_file_gets_its_cause_and_the_others_are_judged(check):
    done = check("gone", "--json", ".", a=b"", b=gzip.compress(bytes(raster())), c=raster())
    verdicts = [result["verdict"] for result in json.loads(done.stdout)["files"]]
    assert (done.returncode, verdicts) == (2, ["unreadable"] * 2 + ["valid"] + ["unreadable"] * 2)
    causes = ("empty", "gzip", "No such file", "directory")
    assert all(c in line for c, line in zip(causes, done.stderr.splitlines(), strict=True))


def test_a_pipe_is_read(tmp_path):
    (tmp_path / "a").write_bytes(bytes(raster()))
    with subprocess.Popen(["cat", tmp_path / "a"], stdout=subprocess.PIPE) as cat:
        assert inkless("check", "-", stdin=cat.stdout).stdout == "-: PDF/raster: valid\n"


def test_a_files_text_cannot_steer_the_terminal(check):
    done = check(a=raster().add(files.INFO, "/#1b#5b2J#0a (x)"))
    assert "2J" in done.stdout
    assert "\x1b" not in done.stdout
    assert len(done.stdout.splitlines()) == 2
