"""The long runs of docs/reliability.md, cut short."""

import sys

import pytest

from tests.reliability.kill import Killer
from tests.reliability.soak import soak

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they read /proc")


def test_each_job_of_a_mixed_load_is_right_and_nothing_stays_open(tmp_path):
    [held] = soak(tmp_path, jobs=80, clients=32, rounds=1, keep_jobs=1000)
    assert held.jobs_stored == 80


def test_jobs_outlast_being_killed(tmp_path):
    counts = Killer(tmp_path).run(2)
    assert counts["kills under load"] == 2
    assert counts["finished jobs that opened whole"] >= 2
    assert counts["unfinished jobs that came back aborted"] >= 2
