"""The limits of the control API, of what a device keeps, and of the commands' files."""

import contextlib
import gzip

import pytest

from emulator import station
from emulator.cli import main, scan, serve
from emulator.control import buttons, endpoint, events, jobs
from emulator.control import faults as fault_routes
from emulator.journal import record
from firmware_sim.scanner import signing
from tests.support.caps import limit


@limit("json-bytes", "json-depth", "wait", "test-sheets")
@pytest.mark.parametrize(
    ("method", "path", "body", "status", "named"),
    [
        ("POST", "/faults", b" " * (endpoint.MAX_JSON_BYTES + 1), 413, endpoint.MAX_JSON_BYTES),
        ("POST", "/faults", b'{"a":' * 200_000, 400, f"{endpoint.MAX_JSON_DEPTH} levels"),
        ("POST", "/faults", b'{"a":' * 65 + b"1" + b"}" * 65, 400, "64 levels"),
        ("GET", "/jobs/1?wait=1e9", None, 400, jobs.MAX_WAIT_S),
        ("POST", "/printer/test-page?sheets=999999", b"", 400, buttons.MAX_TEST_SHEETS),
    ],
    ids=["bytes", "bottomless", "deep", "wait", "sheets"],
)
def test_a_request(device, method, path, body, status, named):
    reply = device.request(method, f"/api/v1{path}", body)
    assert (reply.status, str(named) in reply.json()["error"]) == (status, True), reply.body


@limit("armed")
def test_armed_faults(device, lower):
    fault = {"name": "paper-jam", "at_sheet": 9}
    for _ in range(most := lower(3, "MAX_ARMED", fault_routes)):
        device.api("POST", "/faults", fault)
    reply = device.request("POST", "/api/v1/faults", fault)
    assert (reply.status, f"at most {most} " in reply.json()["error"]) == (409, True)


@limit("unsent")
def test_a_reader_of_events_that_falls_behind(device, monkeypatch):
    monkeypatch.setattr(events, "MAX_UNSENT_EVENTS", 1)
    with contextlib.closing(device.client.connect()) as connection:
        connection.request("GET", "/api/v1/events")
        stream = connection.getresponse()
        device.reset()
        assert stream.read() == b"retry: 1000\n\n"


@limit("journal", "journal-body")
def test_the_journal(device, lower):
    most = lower(2**20, "MAX_JOURNAL_BYTES", record)
    count = most // record.MAX_BODY_BYTES + 5
    for _ in range(count):
        device.client.ask("Get-Jobs", bytes(3 * record.MAX_BODY_BYTES))
    told = device.api("GET", "/journal")
    assert 5 <= told["dropped"] == count - len(told["exchanges"]) < 10
    assert told["exchanges"][-1]["request"]["size_bytes"] > 3 * record.MAX_BODY_BYTES


@limit("loose-findings")
def test_findings_of_no_job(device):
    for number in range(station.MAX_LOOSE_FINDINGS + 5):
        device.request("GET", f"/eSCL/ScanJobs/{number}/NextDocument")
    findings = device.api("GET", "/findings")["findings"]
    assert (len(findings), "'5'" in findings[0]["message"]) == (station.MAX_LOOSE_FINDINGS, True)


@limit("profile", "dump", "pem", "signing-key", "devices", "scan-sheets")
@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("scan huge.toml -o out.pdf", "at most 8 MiB"),
        ("clone huge.toml -o out.toml", "at most 8 MiB"),
        ("clone packed -o out.toml", "at most 8 MiB"),
        ("serve --no-mdns --port 0 --state state --certificate huge.toml", "at most 1 MiB"),
        (
            "scan everything --sign --key huge.toml -o out.pdf",
            f"at most {signing.MAX_KEY_BYTES >> 20} MiB",
        ),
        ("serve --no-mdns --port 0 --state state --count 10001", str(serve.MAX_DEVICES)),
        ("scan --sheets 100001 -o out.pdf", str(scan.MAX_SHEETS)),
    ],
)
def test_a_command(tmp_path, monkeypatch, capsys, command, named):
    monkeypatch.chdir(tmp_path)
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(2**33)
    (tmp_path / "packed").write_bytes(gzip.compress(bytes(9 * 2**20), 1))
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    assert named in capsys.readouterr().err
