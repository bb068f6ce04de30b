"""`@limit("key")` ties a test to rows of docs/limits.md, and caps its memory and time.

The caps hold for the test's own process, so the device under test must run in it.
"""

import contextlib
import os
import re
import signal
import sys
from pathlib import Path

import pytest

limit = pytest.mark.limit

# Limits that are dear to reach are lowered for their test, unless this is set.
IN_FULL = bool(os.environ.get("INKLESS_FULL_LIMITS"))
MEMORY_BYTES = 256 * 2**20
CPU_S = 120 if IN_FULL else 15


def pytest_configure(config):
    config.addinivalue_line("markers", "limit(*keys): " + __doc__.partition("\n")[0])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    marked = item.get_closest_marker("limit") and sys.platform == "linux"
    with capped() if marked else contextlib.nullcontext():
        return (yield)


@contextlib.contextmanager
def capped(memory_bytes=MEMORY_BYTES, cpu_s=CPU_S):
    """Memory on top of what the process has, and CPU time, which load does not stretch."""
    import resource

    import numpy  # noqa: F401 - its BLAS reserves memory for each core at its import

    held = 1024 * int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    before = resource.getrlimit(resource.RLIMIT_DATA)
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail(f"over {cpu_s} s of CPU time"))
    resource.setrlimit(resource.RLIMIT_DATA, (held + memory_bytes, before[1]))
    signal.setitimer(signal.ITIMER_PROF, cpu_s)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_DATA, before)


@pytest.fixture
def lower(monkeypatch):
    """`lower(value, name, *modules)` returns the limit that is then in force."""

    def lower(value, name, *modules):
        for module in () if IN_FULL else modules:
            monkeypatch.setattr(module, name, value)
        return getattr(modules[0], name)

    return lower
