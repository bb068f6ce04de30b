"""scanimage with either eSCL backend, told of one device and of nothing else."""

import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from PIL import Image

from tests.support import outside

BACKENDS = ["airscan", "escl"]
GOOD, BUSY, INVALID, JAMMED, NO_DOCS, COVER_OPEN, IO_ERROR, NO_MEMORY = 0, 3, 4, 6, 7, 8, 9, 10


def is_as_documented(backend):
    """Whether this is the version whose reactions the docs tell. Others may do better."""
    package, version = {"airscan": ("sane-airscan", "0.99.27-"), "escl": ("libsane1", "1.2.1-")}[
        backend
    ]
    return outside.package_version(package).startswith(version)


def scanimage(backend, url, *arguments, **options):
    """`url` is the device's origin. Returns the SANE `status`, the `pages`, and what it `said`."""
    assert {"IN_PRINT_NET", "IN_USB_VM"} & set(os.environ), "SANE runs only in a private network"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "dll.conf").write_text(f"{backend}\n")
        # Without this file, the escl backend of 1.2.1 crashes as it opens a device.
        (folder / "escl.conf").write_text("\n")
        (folder / "airscan.conf").write_text(
            f'[options]\ndiscovery = disable\n[devices]\n"Inkless" = {url}/eSCL, eSCL\n'
        )
        device = "airscan:e0:Inkless" if backend == "airscan" else f"escl:{url}"
        environment = {**os.environ, "SANE_CONFIG_DIR": name, "LC_ALL": "C"}
        done = outside.run(
            *("scanimage", "-d", device, "--format=pnm", *arguments),
            **{"check": False, "cwd": folder, "env": environment, **options},
        )
        files = [file for file in sorted(folder.glob("*.pnm")) if file.stat().st_size]
        pages = [_pixels(file) for file in files if done.returncode == 0 or file.stem != "one"]
    return SimpleNamespace(status=done.returncode, pages=pages, said=done.stdout + done.stderr)


def scan(backend, url, source="ADF", mode="Color", dpi=100, size_mm=(50.8, 38.1), more=()):
    """The platen once, or the feeder to its end. None leaves an option to the backend."""
    arguments = [*(["--source", source] if source else []), "--mode", mode, "--resolution", dpi]
    arguments += more
    if size_mm:
        arguments += ["-x", size_mm[0], "-y", size_mm[1]]
    arguments += ["-o", "one.pnm"] if source == "Flatbed" else ["--batch=page-%03d.pnm"]
    return scanimage(backend, url, *arguments)


def _pixels(file):
    with Image.open(file) as image:
        return np.asarray(image.convert("L") if image.mode == "1" else image)
