"""Many mixed jobs from many clients, and what the daemon holds after each round of them."""

import argparse
import re
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.daemon import Served
from tests.support.workload import SERVE, Workload

# The allocator keeps some of what a burst took, and the stored jobs differ in size.
MEMORY_SLACK, DISK_SLACK = 1.10, 1.25


class Holdings(NamedTuple):
    memory_mb: float
    descriptors: int
    tasks: int
    threads: int
    disk_mb: float
    jobs_stored: int


def holdings(daemon):
    metrics = daemon.request("GET", "/metrics").body.decode()
    process = Path("/proc", str(daemon.process.pid))
    status = (process / "status").read_text()

    def number(text, name):
        return int(re.search(rf"^{name}\S*\s+(\d+)", text, re.MULTILINE)[1])

    return Holdings(
        memory_mb=round(number(status, "VmRSS") * 1024 / 1e6, 1),
        descriptors=len(list((process / "fd").iterdir())),
        tasks=number(metrics, "inkless_tasks"),
        threads=number(status, "Threads"),
        disk_mb=round(sum(p.lstat().st_blocks for p in daemon.state.rglob("*")) * 512 / 1e6, 2),
        jobs_stored=number(metrics, "inkless_jobs_stored"),
    )


def at_rest(daemon, idle):
    """The daemon learns a moment later that a client has gone. What stays for good is a leak."""
    deadline = time.monotonic() + 60
    # One descriptor may be that of the request for the metrics.
    while (now := holdings(daemon)).tasks > idle.tasks or now.descriptors > idle.descriptors + 1:
        assert time.monotonic() < deadline, f"{now} at rest, and {idle} before the first job"
        time.sleep(0.05)
    return now


def soak(folder, jobs, clients, rounds, keep_jobs, seed=0, say=lambda text: None):
    """Raises if a job is wrong or a task or descriptor stays. Returns each round's `Holdings`."""
    daemon = Served(folder, *SERVE, "--keep-jobs", keep_jobs)
    try:
        ended = []
        workload = Workload(daemon, on_end=lambda outcome: ended.append(outcome.id))
        idle, held = holdings(daemon), []
        say(f"{0:6} jobs: {idle}")
        for number in range(rounds):
            workload.run(jobs // rounds, clients, f"{seed} {number}")
            held.append(at_rest(daemon, idle))
            say(f"{len(ended):6} jobs: {held[-1]}")
        assert sorted(ended) == list(range(1, jobs + 1))
        assert held[-1].jobs_stored == min(jobs, keep_jobs)
        say(f"all {len(ended)} were right: {dict(workload.counts.most_common())}")
    finally:
        daemon.stop()
    return held


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=10_000, help="2000 or more")
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        jobs, keep_jobs = given.jobs // 10 * 10, max(200, given.jobs // 10)
        held = soak(Path(folder), jobs, given.clients, 10, keep_jobs, given.seed, print)
    first, second = held[:5], held[5:]
    for name, slack in {"memory_mb": MEMORY_SLACK, "disk_mb": DISK_SLACK}.items():
        before, after = (max(getattr(each, name) for each in half) for half in (first, second))
        print(f"{name}: the second half's most is {after / before:.3f} of the first half's")
        assert after <= slack * before, f"{name} does not level off"


if __name__ == "__main__":
    main()
