"""`kill -9` at random moments, and what the next daemon finds in the same state folder."""

import argparse
import contextlib
import random
import subprocess
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.support.daemon import INKLESS, Served
from tests.support.workload import LOST, SERVE, Workload

CLIENTS = 4
# Few, so that kills also strike while old jobs are being deleted.
KEEP_JOBS = 40


class Killer:
    """It remembers all that clients were told, from one life of the daemon to the next."""

    def __init__(self, folder, seed=0):
        self.counts = Counter()
        self._folder = folder
        self._dice = random.Random(seed)
        self._told = set()
        self._finished = {}
        self._open = set()
        self._seen = {}
        self._uuid = None

    def run(self, kills):
        for life in range(kills + 1):
            started = time.monotonic()
            daemon = Served(
                self._folder / str(life),
                *(*SERVE, "--keep-jobs", KEEP_JOBS),
                state=self._folder / "state",
            )
            start_s = time.monotonic() - started
            try:
                self._inspect(daemon)
                if life < kills:
                    self._work_until_killed(daemon)
            finally:
                daemon.stop()
            if life % 10 == 1:
                self._kill_while_starting(start_s)
        return self.counts

    def _inspect(self, daemon):
        self._uuid = self._uuid or daemon.uuid
        assert daemon.uuid == self._uuid
        stored = {job["id"]: job for job in daemon.api("GET", "/jobs")["jobs"]}
        for job_id in self._told - stored.keys():
            # Only retention may take a job, and that spares the older unfinished ones.
            assert sum(other > job_id for other in stored) >= KEEP_JOBS - CLIENTS - 2, job_id
            self._finished.pop(job_id, None)
        for job_id, job in stored.items():
            if job_id in self._seen:
                assert job == self._seen[job_id]
            elif job_id in self._finished:
                self._finished[job_id].verify(daemon)
                self.counts["finished jobs that opened whole"] += 1
            else:
                self._inspect_unconfirmed(daemon, job)
        self._seen = stored
        self._told |= stored.keys()

    def _inspect_unconfirmed(self, daemon, job):
        codes = [finding["code"] for finding in job["findings"]]
        assert job["state"] in ("aborted", "canceled", "completed"), job
        assert "store.report-damaged" not in codes, job
        if "store.interrupted" in codes or job["id"] in self._open:
            assert (job["state"], codes[-1]) == ("aborted", "store.interrupted"), job
            self.counts["unfinished jobs that came back aborted"] += 1
        elif job["state"] == "completed":
            document = daemon.api("GET", f"/jobs/{job['id']}/document")
            assert len(document) == job["documents"][0]["size_bytes"]
            daemon.side(job["id"], len(job["sheets"])).load()
            self.counts["jobs that finished unseen, and opened whole"] += 1

    def _work_until_killed(self, daemon):
        newest, killed, warm = max(self._told, default=0), threading.Event(), threading.Event()

        def on_id(job_id):
            assert job_id > newest, f"the id {job_id} was given out before"
            self._told.add(job_id)

        def on_end(outcome):
            assert outcome.id not in self._finished
            self._finished[outcome.id] = outcome
            warm.set()

        def client(dice):
            try:
                while not killed.is_set():
                    [kind] = dice.choices(list(workload.kinds), workload.kinds.values())
                    workload.one(kind, dice)
            except LOST:
                if not killed.is_set():
                    raise
            finally:
                warm.set()

        workload = Workload(daemon, on_id, on_end)
        self._open.add(workload.create_job())
        with ThreadPoolExecutor(CLIENTS) as pool:
            dices = [random.Random(self._dice.random()) for _ in range(CLIENTS)]
            clients = [pool.submit(client, dice) for dice in dices]
            warm.wait()
            time.sleep(self._dice.uniform(0, 0.7))
            killed.set()
            daemon.process.kill()
            daemon.process.wait()
        for each in clients:
            each.result()
        self.counts["kills under load"] += 1

    def _kill_while_starting(self, start_s):
        command = [*INKLESS, "serve", *SERVE, "--port", "0", "--no-mdns"]
        command += ["--state", self._folder / "state"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(start_s * self._dice.uniform(0.7, 1.1))
            assert process.poll() is None
            process.kill()
        self.counts["kills at start-up"] += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for what, count in Killer(Path(folder), given.seed).run(given.kills).items():
            print(f"{count:6} {what}")


if __name__ == "__main__":
    main()
