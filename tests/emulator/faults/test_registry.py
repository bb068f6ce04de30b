"""Every fault can be armed in every way, and is tested by name."""

import json
from pathlib import Path

import pytest

from emulator.faults.catalogue import catalogue
from emulator.faults.registry import BadFault, parse_fault
from emulator.testing import Device
from tests.support.ipp import Client
from tests.support.raster import page, pwg

KINDS = catalogue()
TESTS = Path(__file__).parents[2]
# Values other than the defaults, by the parameter's name or else its type. The job never comes,
# and the chance is none, so that nothing strikes.
VALUES = {
    "job": 999,
    "probability": 0.0,
    "operation": "Get-Jobs",
    "status": 410,
    "code": "busy",
    "event": "imageBlocks",
    "detected": "paperJam",
    "integer": 3,
    "number": 2.5,
    "boolean": True,
    "text": "some words",
}


def parameters(kind):
    table = {
        one.name: VALUES.get(one.name, one.choices[0] if one.choices else VALUES[one.type])
        for one in kind.parameters
    }
    if "at_sheet" in table:
        table.pop("operation", None)
    return {"name": kind.name, **table}


def as_flag(table):
    words = (f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in table.items())
    return ",".join(words).removeprefix("name=")


def as_toml(table):
    return "[[faults]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items())


def armed(device):
    told = device.api("GET", "/faults")["faults"]
    return [{k: v for k, v in one.items() if k not in ("id", "strikes", "spent")} for one in told]


def test_a_profile_a_flag_and_the_api_arm_each_fault_alike(serve, tmp_path):
    tables = list(map(parameters, KINDS))
    profile = tmp_path / "faulty.toml"
    profile.write_text('extends = "office-mfp"\n' + "".join(map(as_toml, tables)))
    device = serve(profile, *(word for table in tables for word in ("--fault", as_flag(table))))
    for table in tables:
        device.api("POST", "/faults", table)
    count, listed = len(tables), armed(device)
    assert listed == listed[:count] * 3
    for kind, table, shown in zip(KINDS, tables, listed[:count], strict=True):
        given = {one.name: one.default for one in kind.parameters} | shown
        # A parameter that is a keyword or a number may come back as either.
        assert {k: str(given[k]) for k in table} == {k: str(v) for k, v in table.items()}
    device.reset()
    assert armed(device) == listed[:count] * 2


@pytest.mark.parametrize("way", ["profile", "flag"])
def test_a_fault_from_the_start_strikes_again_after_a_reset(tmp_path, way):
    table = {"name": "out-of-memory", "at_sheet": 2, "times": 1}
    profile = tmp_path / "faulty.toml"
    profile.write_text('extends = "office-mfp"\n' + as_toml(table) * (way == "profile"))
    with Device(profile, faults=[as_flag(table)] * (way == "flag")) as device:
        for _ in range(2):
            for _ in range(2):
                Client(device.addresses.ipp).ask("Print-Job", pwg(page(), page()))
                device.wait_for_job()
            outcomes = [(job.state, job.faults) for job in device.jobs()]
            assert outcomes == [("aborted", ["out-of-memory"]), ("completed", [])]
            device.reset()


def test_a_fault_of_http_is_refused_for_raw_jobs_which_it_could_never_strike():
    assert parse_fault("paper-jam,protocol=raw").protocol == "raw"
    for name in ("delay", "http-417"):
        with pytest.raises(BadFault, match="protocol"):
            parse_fault(f"{name},protocol=raw")


def test_a_flag_that_is_not_utf_8_is_refused():
    with pytest.raises(BadFault, match="not UTF-8"):
        parse_fault("usb-stray-bytes,text=\udcff")


def test_every_fault_is_named_by_a_test_of_the_daemon():
    files = [*(TESTS / "emulator").rglob("*.py"), *(TESTS / "interop").rglob("*.py")]
    text = "".join(path.read_text() for path in files)

    def is_named(name):
        in_a_title = f"def test_{name.replace('-', '_').replace('.', '_')}("
        return f'"{name}"' in text or in_a_title in text

    assert [kind.name for kind in KINDS if not is_named(kind.name)] == []
