"""The shell commands of the manual, page by page, as a reader would paste them."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from emulator.testing import Client
from tests.support.cups import wait_for_queue, write_pdf
from tests.support.daemon import Served, inkless
from tests.support.outside import run

ROOT = Path(__file__).parents[3]
# These need a kernel, an engine or a new venv, and have tests of their own.
ELSEWHERE = {"usb.md", "containers.md", "install.md"}
# A test run cannot hold another, and KEY stands for a value that the reader looks up.
NOT_PASTED = re.compile(r"\./dev |tests/|/KEY$")


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.strip() and not NOT_PASTED.search(line)]


PAGES = [p for p in sorted(ROOT.glob("docs/*.md")) if commands(p) and p.name not in ELSEWHERE]


@pytest.fixture(scope="module")
def readers_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    for name, pages in {"letter": 2, "contract": 2, "three-pages": 3}.items():
        write_pdf(folder / f"{name}.pdf", pages)
    for name in ("receipt.jpg", "photo.png"):
        Image.new("RGB", (300, 400), "teal").save(folder / name, dpi=(100, 100))
    assert inkless("testpage", "-o", folder / "job.pwg", "--pages", 1).returncode == 0
    (fleet,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/fleet.md").read_text(), re.S)
    (folder / "fleet.toml").write_text(fleet)
    shutil.copytree(ROOT / "examples", folder / "examples")
    # So that an HTTP error is an exit status.
    (folder / ".curlrc").write_text("fail-with-body\nsilent\nnoproxy = *\n")
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_succeeds(page, readers_files, tmp_path, monkeypatch):
    folder = shutil.copytree(readers_files, tmp_path / "home")
    monkeypatch.setenv("CURL_HOME", str(folder))
    daemon = None
    try:
        for number, line in enumerate(commands(page)):
            words = shlex.split(line, comments=True)
            serves = words[:2] == ["inkless", "serve"]
            if serves or (daemon is None and words[0] != "inkless"):
                if daemon:
                    daemon.stop()
                flags = words[2:] if serves else []
                daemon = Served(tmp_path / str(number), "--port", 8631, *flags, cwd=folder)
                if page.name == "api.md":  # It starts with a job to look at.
                    Client(daemon.url).print_file(folder / "job.pwg")
            if not serves:
                done = subprocess.run(line, shell=True, cwd=folder, capture_output=True)
                assert done.returncode == 0, (
                    line,
                    done.stdout[-2000:],
                    done.stderr[-500:],
                    daemon and daemon.log(),
                )
            if words[0] == "lpadmin":
                wait_for_queue("inkless")
    finally:
        run("lpadmin", "-x", "inkless", check=False)
        if daemon:
            daemon.stop()
