import json
import ssl
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.twain import codes, load, noise, simple, strips

EXAMPLE = Path(__file__).parents[3] / "examples/twain_direct_client.py"
SHEETS = [noise(120, 120, seed) for seed in range(3)]
LOSSLESS = ["--source", "feederFront", "--pixels", "gray8", "--dpi", "90", "--compression", "none"]


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module("--set", "twain.block_size=4 KiB")


@pytest.fixture
def example(daemon, tmp_path):
    daemon.reset()
    load(daemon, *SHEETS)

    def example(*arguments, url=daemon.url):
        command = [sys.executable, "-I", "-S", EXAMPLE, url, "-o", tmp_path, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        pages = [strips(Path(line).read_bytes())[0] for line in done.stdout.splitlines()]
        assert json.loads(daemon.request("GET", "/privet/info").body)["device_state"] == "idle"
        return done.returncode, done.stderr.strip(), pages

    return example


def test_it_saves_every_page_and_earns_no_finding(daemon, example):
    status, _, pages = example(*LOSSLESS)
    assert status == 0
    assert np.array_equal(pages, SHEETS)
    assert (daemon.job()["state"], codes(daemon)) == ("completed", [])
    assert daemon.api("GET", "/findings")["findings"] == []


def test_it_keeps_the_pages_before_a_jam(daemon, example):
    daemon.api("POST", "/faults", {"name": "paper-jam", "at_sheet": 2})
    status, message, pages = example(*LOSSLESS)
    assert (status, message) == (1, "error: the scanner reports paperJam")
    assert np.array_equal(pages, SHEETS[:1])


def test_it_frees_the_scanner_after_an_error(daemon, example):
    daemon.api(
        "POST", "/faults", {"name": "twain-error", "code": "aborted", "operation": "readImageBlock"}
    )
    assert example(*LOSSLESS) == (1, "error: readImageBlock failed: aborted", [])


@pytest.mark.parametrize(
    ("fault", "operation"),
    [
        ("lost-reply", "createSession"),
        ("lost-reply", "startCapturing"),
        ("lost-reply", "releaseImageBlocks"),
        ("truncated-body", "readImageBlock"),
        ("connection-reset", "readImageBlock"),
    ],
)
def test_it_repeats_a_command_whose_reply_broke_off(daemon, example, fault, operation):
    daemon.api("POST", "/faults", {"name": fault, "operation": operation, "times": 1})
    status, message, pages = example(*LOSSLESS)
    assert (status, message) == (0, "")
    assert np.array_equal(pages, SHEETS)
    assert (daemon.job()["state"], codes(daemon)) == ("completed", [])
    journal = daemon.api("GET", "/journal")["exchanges"]
    assert [each["operation"] for each in journal if each["faults"]] == [operation]


def test_it_names_what_the_scanner_refuses(example):
    assert example("--source", "storage") == (
        1,
        "error: the scanner refuses actions[0].streams[0].sources[0].source",
        [],
    )


def test_it_checks_the_certificate_and_takes_a_task_file(daemon, example, tmp_path):
    (tmp_path / "task.json").write_text(json.dumps(simple(numberOfSheets=1)), "utf-16")
    (tmp_path / "scanner.pem").write_text(ssl.get_server_certificate(("127.0.0.1", daemon.port)))
    assert "CERTIFICATE_VERIFY_FAILED" in example(url=daemon.tls_url)[1]
    for sheet, trust in zip(
        SHEETS, (["--cafile", tmp_path / "scanner.pem"], ["--insecure"]), strict=False
    ):
        _, message, pages = example("--task", tmp_path / "task.json", *trust, url=daemon.tls_url)
        assert np.array_equal(pages, [sheet]), message
