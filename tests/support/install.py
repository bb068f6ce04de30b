"""Inkless as a user gets it: built from the source, and installed in an empty venv."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

from emulator.testing import Client, assert_clean, assert_test_pages
from tests.support import daemon, wire

ROOT = Path(__file__).parents[2]
CONSTRAINTS = ROOT / "constraints.txt"
_NOT_SOURCE = (".*", "build", "dist", "*.egg-info", "__pycache__", "*.so", "*.pyd")


def call(*command, cwd=None, **variables):
    """Nothing of the checkout or of this test run is in its environment."""
    ours = ("PYTHON", "PYTEST", "INKLESS", "VIRTUAL_ENV")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=env | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


def copy_source(folder):
    return shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(*_NOT_SOURCE))


def build(folder, *flags):
    """With no flags, the wheel is made from the sdist, which must therefore be whole."""
    command = [sys.executable, "-m", "build", "--no-isolation", "-o", folder / "dist", *flags]
    call(*command, copy_source(folder), CFLAGS="-O0")
    return folder / "dist"


def install(folder, *requirements, python=sys.executable, constraints=CONSTRAINTS, **variables):
    """Returns the new venv's `bin`."""
    call(python, "-m", "venv", "--without-pip", folder / "venv")
    programs = folder / "venv/bin"
    pip = [sys.executable, "-m", "pip", "--python", programs / "python", "install", "-q"]
    call(*pip, "--no-compile", "-c", constraints, *requirements, cwd=folder, **variables)
    return programs


def assert_it_works(programs, folder):
    """It serves its panel, prints and scans. Returns its log."""
    inkless = programs / "inkless"
    with mock.patch.object(daemon, "INKLESS", [inkless]):
        served = daemon.Served(folder / "daemon", cwd=folder, env={"PYTHONPATH": ""})
    try:
        assert b"<html" in served.request("GET", "/").body
        device = Client(served.url)
        flags = ["--size", "a4", "--dpi", 300, "--pixels", "gray8", "--pages", 1]
        call(inkless, "testpage", "-o", "page.pwg", *flags, cwd=folder)
        printed = device.wait_for_job(device.print_file(folder / "page.pwg"), timeout=240)
        assert_clean(printed)
        assert_test_pages(device.stack_pdf(printed), pages=[1], dpi=300)
        for media_type in ("image/png", "application/pdf"):
            assert_test_pages(wire.scan(device, media_type=media_type), pages=[1], dpi=100)
        device.load_platen(device.stack_pdf(printed))
        assert_test_pages(wire.scan(device), pages=[1], dpi=100)
    finally:
        served.stop()
    return served.log()
