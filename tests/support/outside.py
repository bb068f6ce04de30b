"""Software and samples that other people made. Without them a test skips, but in CI it fails."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

IN_CI = os.environ.get("CI", "").lower() not in ("", "0", "false")


def missing(what):
    (pytest.fail if IN_CI else pytest.skip)(f"{what} is not available")


def tool(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or missing(name)


def run(name, *arguments, check=True, text=True, timeout=120, **options):
    """Run an outside program, with its output captured."""
    command = [tool(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=text, timeout=timeout, **options)
    assert not check or done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr}"
    return done


def sample(relative):
    """A file or folder below the folder that INKLESS_SAMPLES names."""
    folder = os.environ.get("INKLESS_SAMPLES")
    if not folder or not Path(folder, relative).exists():
        missing(f"the sample {relative} (set INKLESS_SAMPLES)")
    return Path(folder, relative)


def package_version(package):
    """As Debian spells it, such as 2.4.2-3+deb12u8."""
    return run("dpkg-query", "-Wf", "${Version}", package).stdout
