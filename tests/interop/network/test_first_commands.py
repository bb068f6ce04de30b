"""The commands that `inkless serve` prints, pasted into a shell."""

import re

import pytest

from emulator.testing import Client, assert_clean
from firmware_sim.testpage import inspect
from tests.support.outside import run


@pytest.mark.parametrize(
    ("profile", "kinds"),
    [
        ("office-mfp", ["Print", "Scan"]),
        ("mono-laser", ["Print"]),
        ("label-printer", ["Print"]),
        ("photo-inkjet", ["Print"]),
        ("document-scanner", ["Scan"]),
    ],
)
def test_they_work_with_no_finding(serve, tmp_path, profile, kinds):
    daemon = serve(profile)
    device = Client(daemon.url)
    hints = re.findall(r"^(Print|Scan): +(.*(?:\n {8}.*)?)", daemon.log(), re.M)
    assert [kind for kind, _ in hints] == kinds
    for kind, command in hints:
        run("sh", "-c", command, cwd=tmp_path)
        assert_clean(device.wait_for_job(), severity="warning")
        if kind == "Scan":
            assert inspect(sorted(tmp_path.glob("scan*.png"))).pictures[0].readings
