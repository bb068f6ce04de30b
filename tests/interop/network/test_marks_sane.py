"""`inkless inspect` judges what SANE's two eSCL backends save."""

import subprocess

import pytest

from tests.support import sane
from tests.support.daemon import inkless
from tests.support.outside import tool

A4_FROM_THE_FEEDER = "--source ADF --mode Color --resolution 100 -x 210 -y 297"
TWO_503S = {"name": "http-503", "operation": "NextDocument", "times": 2}


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module()


@pytest.fixture
def batch(daemon, tmp_path):
    """Scan three sheets, with a fault armed before the last, and inspect the files."""
    daemon.reset()
    inkless("testpage", "-o", tmp_path / "paper.tif", "--pages", 3, "--dpi", 100)
    daemon.api("POST", "/feeder", (tmp_path / "paper.tif").read_bytes())

    def scan(backend, fault=None):
        name = f"escl:{daemon.url}" if backend == "escl" else f"airscan:escl:Inkless:{daemon.escl}"
        command = [tool("scanimage"), "-d", name, *A4_FROM_THE_FEEDER.split()]
        # It waits for a line before each page, and prints the name of each file that it has saved.
        command += ["--batch=out%d.pnm", "--batch-prompt", "--batch-print"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=tmp_path, bufsize=0, **pipes) as scanimage:
            scanimage.stdin.write(b"\n\n")
            assert [scanimage.stdout.readline() for _ in range(2)] == [b"out1.pnm\n", b"out2.pnm\n"]
            if fault:
                daemon.api("POST", "/faults", fault)
            scanimage.communicate(b"\n\n", timeout=100)
        return inkless("inspect", "--dpi", 100, "--colour", *sorted(tmp_path.glob("out*.pnm")))

    return scan


def replies(daemon):
    exchanges = daemon.api("GET", "/journal")["exchanges"]
    return [e["status"] for e in exchanges if e.get("operation") == "NextDocument"]


@pytest.mark.parametrize("backend", ["escl", "airscan"])
def test_an_undisturbed_batch_has_no_error(batch, backend):
    done = batch(backend)
    assert done.stdout.endswith("3 test pages read, no errors\n"), done.stdout
    assert done.returncode == 0


def test_the_page_that_the_escl_backend_drops_after_two_503s_is_caught(batch, daemon):
    done = batch("escl", TWO_503S)
    # 1.2.1 fetches the page and drops it. 1.3.1 gives up before that.
    assert replies(daemon)[:5] == [200, 200, 503, 503, *[200] * sane.is_as_documented("escl")]
    assert "error testpage.missing: page 3 of 3 is missing" in done.stdout
    assert done.stdout.endswith("2 test pages read, 1 error\n"), done.stdout
    assert done.returncode == 1


def test_airscan_waits_and_loses_nothing(batch, daemon):
    daemon.api("POST", "/faults", TWO_503S)  # it fetches ahead of the prompt
    done = batch("airscan")
    assert replies(daemon)[:3] == [503, 503, 200]
    assert done.stdout.endswith("3 test pages read, no errors\n"), done.stdout
