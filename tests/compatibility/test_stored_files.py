"""What users stored with an earlier release opens whole. The fixtures are never rewritten."""

import hashlib
import json
import shutil
import tomllib
from pathlib import Path

import pytest

from emulator.testing import Device
from firmware_sim.profile import load_profile
from firmware_sim.profile.convert import to_table
from firmware_sim.profile.toml import to_toml
from tests.support.daemon import fetch
from tests.support.wire import scan

FORMAT_1 = Path(__file__).with_name("format-1")


def assert_holds(now, then, where=""):
    """Later releases may add fields, and change none."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}.{key}"
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, value in enumerate(then):
            assert_holds(now[index], value, f"{where}[{index}]")
    else:
        assert now == then, where


def test_the_state_folder(tmp_path):
    expected = json.loads((FORMAT_1 / "state.json").read_text())
    stored = FORMAT_1 / "state/devices/everything/jobs"
    with Device("everything", state=shutil.copytree(FORMAT_1 / "state", tmp_path / "s")) as device:
        assert device.addresses.uuid == expected["uuid"]
        assert [job.id for job in device.jobs()] == [1, 2, 3, 4]
        for job in device.jobs():
            folder = stored / str(job.id)
            report = json.loads((folder / "report.json").read_text())
            assert_holds(fetch("GET", f"{device.addresses.api}/jobs/{job.id}").json(), report)
            assert device.document(job) == (folder / report["documents"][0]["file"]).read_bytes()
            pixels = {
                f"{sheet.number} {side}": hashlib.sha256(image.convert("RGB").tobytes()).hexdigest()
                for sheet in device.sheets(job)
                for side, image in (("front", sheet.front), ("back", sheet.back))
                if image
            }
            assert pixels == expected["pixels"][str(job.id)]
        scan(device)
        assert device.job().id == 5


@pytest.mark.parametrize("name", ["every-key", "extends", "clone"])
def test_a_profile_keeps_each_value(name):
    path = FORMAT_1 / f"{name}.toml"
    written = tomllib.loads(path.read_text())
    written.pop("extends", None)
    assert_holds(tomllib.loads(to_toml(to_table(load_profile(path)))), written)
    with Device(path) as device:
        assert device.addresses.ipp


def test_the_fleet_file(serve):
    names = [device.name for device in serve("--fleet", FORMAT_1 / "fleet.toml").devices]
    assert names == ["Inkless Hall printer", "Inkless Hall printer 2", "Mail room"]
