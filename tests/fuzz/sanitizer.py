"""The hot loops in their other two forms: uncompiled, and built with AddressSanitizer."""

import importlib.util
import os
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

ROOT = Path(__file__).parents[2]
LOOPS = sorted(path.relative_to(ROOT) for path in (ROOT / "firmware_sim").rglob("*.pxd"))
# Python's own flags include -fwrapv, which would hide signed overflow.
_FLAGS = "-O0 -g1 -fno-wrapv -fsanitize=address,undefined -fno-sanitize-recover=all"


def environment(folder):
    """Build into `folder` with setup.py itself. Returns what a process needs to use the result."""
    folder = folder.resolve()
    build = ["build_ext", "--force", "-b", folder, "-t", folder / "objects"]
    flags = {"CC": "gcc", "CFLAGS": _FLAGS, "LDFLAGS": _FLAGS}
    subprocess.run(
        [sys.executable, "setup.py", "-q", *build], cwd=ROOT, env=os.environ | flags, check=True
    )
    # The sanitizer hooks C++ exceptions at its start, and atheris throws them.
    asked = (["gcc", f"-print-file-name={name}"] for name in ("libasan.so", "libstdc++.so.6"))
    return os.environ | {
        "INKLESS_SANITIZED": str(folder),
        "LD_PRELOAD": " ".join(subprocess.check_output(ask, text=True).strip() for ask in asked),
        "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=32:malloc_context_size=2",
        # Python's own allocator packs small objects, with no red zone between them.
        "PYTHONMALLOC": "malloc",
    }


def both_forms(name):
    """A module compiled, with the sanitizer where `environment` is in force, and uncompiled."""
    path = Path(*name.split("."))
    built = Path(os.environ.get("INKLESS_SANITIZED", ROOT), path.with_suffix(EXTENSION_SUFFIXES[0]))
    return _load(name, built), _load(name, ROOT / path.with_suffix(".py"))


def _load(name, path):
    if path.suffix != ".py" and "INKLESS_SANITIZED" not in os.environ:
        module = importlib.import_module(name)
    else:
        spec = importlib.util.spec_from_file_location(name, path)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    assert Path(module.__file__).samefile(path), f"{name} came from {module.__file__}"
    return module
