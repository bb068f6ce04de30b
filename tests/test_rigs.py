"""Tests that multicast or start system daemons never run on the host."""

import shutil
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).parent
# Its fixture must not run either, since fixtures are what start the daemons.
HARMLESS = """
import pathlib, pytest

@pytest.fixture(scope="module")
def daemon():
    pathlib.Path("started").touch()

def test_it(daemon):
    pass
"""


def test_a_file_of_a_rig_does_not_run_outside_it_even_if_it_is_named(tmp_path, monkeypatch):
    file = tmp_path / "interop/network/test_it.py"
    file.parent.mkdir(parents=True)
    file.write_text(HARMLESS)
    shutil.copy(TESTS / "conftest.py", tmp_path)
    monkeypatch.delenv("IN_PRINT_NET", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(TESTS.parent))
    command = [sys.executable, "-m", "pytest", "-q", file]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "runs only in its rig" in done.stdout, done.stdout + done.stderr
    assert (done.returncode, (tmp_path / "started").exists()) == (1, False)
