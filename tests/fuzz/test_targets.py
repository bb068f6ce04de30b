"""The fuzz targets without atheris: their seeds, seeded changes of those, and past failures."""

import contextlib
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from firmware_sim.formats.uncompiled import is_compiled
from tests.fuzz import sanitizer, targets
from tests.support import outside

FAILURES = sorted(Path(__file__).with_name("failures").glob("*/*"))
CHANGED_INPUTS = 60


@contextlib.contextmanager
def loaded(name):
    if name == "loops" and not is_compiled():
        outside.missing("a compiled build")
    target = targets.load(name)
    try:
        yield target
    finally:
        getattr(target, "close", lambda: None)()


def changed(target, dice, count):
    def mutate_bytes(data):
        at = dice.randint(0, len(data))
        new = dice.choice([dice.randbytes(dice.randint(0, 3)), dice.choice(target.WORDS)])
        return data[:at] + new + data[at + dice.choice([0, len(new), len(new), len(data)]) :]

    seeds = target.seeds()
    yield from seeds
    mutate = getattr(target, "mutate", lambda data, seed, plain: plain(data))
    for data in dice.choices(seeds, k=count):
        yield mutate(mutate(data, dice.random(), mutate_bytes), dice.random(), mutate_bytes)


@pytest.mark.parametrize("name", targets.NAMES)
def test_seeds_and_changes_of_them(name):
    with loaded(name) as target:
        for data in changed(target, random.Random(0), CHANGED_INPUTS * (1 + 9 * (name == "loops"))):
            target.check(data)


@pytest.mark.parametrize("path", FAILURES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_what_once_failed(path):
    with loaded(path.parent.name) as target:
        target.check(path.read_bytes())


def test_each_compiled_module_is_compared_with_its_source():
    with loaded("loops") as target:
        assert set(target.FORMS) == {".".join(p.with_suffix("").parts) for p in sanitizer.LOOPS}


_SANITIZED = """
import random
from array import array
from tests.fuzz import targets, test_targets

loops = targets.load("loops")
for data in test_targets.changed(loops, random.Random(1), 300):
    loops.check(data)
print("all in bounds", flush=True)
rows = loops.FORMS["firmware_sim.formats.g4_rows"][0]
too_few = array("i", [800] * 20)
state, codes = array("i", [0, 0, 0]), array("i", [1] * 208)
rows.encode_rows(memoryview(b"U" * 100), 800, too_few, state, bytearray(9999), codes, bytes(256))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it preloads GCC's sanitizer")
def test_the_loops_under_address_sanitizer_which_catches_a_deliberate_overrun(tmp_path):
    outside.tool("gcc")
    env = sanitizer.environment(tmp_path) | {"PYTHONPATH": os.fspath(sanitizer.ROOT)}
    command = [sys.executable, "-c", _SANITIZED]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.stdout == "all in bounds\n", done.stderr
    assert "AddressSanitizer: heap-buffer-overflow" in done.stderr
