"""Fuzz the parsers with atheris, one after another. See docs/reliability.md."""

import argparse
import os
import subprocess
import sys
import time
import traceback
from pathlib import Path

from tests.fuzz import sanitizer, targets

SLOW_S = 5


class Watch:
    """Goes on after a failure, and keeps the shortest input for each place that fails."""

    def __init__(self, check, folder):
        self.failures = {}
        self.runs = 0
        self._check = check
        self._folder = folder

    def __call__(self, data):
        self.runs += 1
        started = time.process_time()
        try:
            self._check(data)
        except Exception as error:  # noqa: BLE001 - any of them is what we are looking for
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "site-packages" not in frame.filename][-1]
            place = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            self._keep(place, data, traceback.format_exc())
        if (spent := time.process_time() - started) > SLOW_S:
            self._keep(f"slow-{len(data)}", data, f"it took {spent:.0f} s")

    def _keep(self, place, data, story):
        if place not in self.failures:
            print(f"FAILED {self._folder / place}\n{story}", flush=True)
        if len(data) < self.failures.get(place, sys.maxsize):
            self.failures[place] = len(data)
            (self._folder / place).write_bytes(data)


def fuzz(name, seconds, folder):
    import atheris

    with atheris.instrument_imports(include=["emulator", "firmware_sim"]):
        target = targets.load(name)
        seeds = target.seeds()
        # Much is imported on first use.
        for seed in seeds:
            target.check(seed)
    corpus, failures, words = folder / "corpus", folder / "failures", folder / "words"
    corpus.mkdir(parents=True, exist_ok=True)
    failures.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word[:64]) for word in target.WORDS if word)
    words.write_text("".join(f'"{word}"\n' for word in escaped))
    watch = Watch(target.check, failures)
    started, started_cpu = time.monotonic(), time.process_time()

    def run(data):
        watch(data)
        if (spent := time.monotonic() - started) > seconds:
            cpu = time.process_time() - started_cpu
            counts = f"{watch.runs:,} inputs, {len(watch.failures)} failures"
            print(f"{name}: {spent:.0f} s, {cpu:.0f} CPU-s, {counts}", flush=True)
            # libFuzzer takes any orderly exit for a crash.
            getattr(target, "close", lambda: None)()
            os._exit(bool(watch.failures))

    def mutate(data, most, seed):
        return target.mutate(data, seed, lambda part: atheris.Mutate(part, most))[:most]

    flags = [f"-dict={words}", f"-artifact_prefix={failures}/", f"-max_len={2**15}"]
    flags += ["-len_control=0", "-mutate_depth=1"] * (name == "loops")
    custom = {"custom_mutator": mutate} if hasattr(target, "mutate") else {}
    atheris.Setup([name, str(corpus), "-timeout=600", "-rss_limit_mb=2048", *flags], run, **custom)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=" ".join(targets.NAMES))
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"))
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := set(given.names) - set(targets.NAMES):
        parser.error(f"no target is called {min(unknown)}")
    if given.here:
        fuzz(given.names[0], given.seconds, given.folder / given.names[0])
    failed = False
    for name in given.names or targets.NAMES:
        folder = given.folder / name
        folder.mkdir(parents=True, exist_ok=True)
        env = sanitizer.environment(folder / "asan") if name == "loops" else None
        flags = ["--here", "--seconds", str(given.seconds), "--folder", str(given.folder)]
        with (folder / "log").open("w") as log:
            command = [sys.executable, "-m", "tests.fuzz", name, *flags]
            if subprocess.call(command, stderr=log, env=env):
                print(f"{name} failed; see {folder}/failures and {log.name}", flush=True)
                failed = True
    sys.exit(failed)


main()
