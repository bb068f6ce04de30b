"""The plugin, as a separate project's pytest run finds it: through the entry point."""

import subprocess
import sys

PROJECT = """
import urllib.error, urllib.request
import pytest

def bad_scan(scanner):
    with pytest.raises(urllib.error.HTTPError):
        urllib.request.urlopen(scanner.addresses.escl + "/ScanJobs", b"no XML")

@pytest.mark.parametrize("turn", range(4))
def test_each_test_starts_afresh(printer, scanner, turn):
    assert printer is scanner
    assert printer.faults() == printer.journal() == printer.findings() == []
    printer.add_fault("hang")
    assert printer.devices() == [printer.addresses]
    printer.add_device("label-printer")

@pytest.mark.inkless("mono-laser", {"device.model": "Marked"}, faults=["delay"])
def test_marker(printer):
    assert "Marked" in printer.addresses.name
    assert [fault.name for fault in printer.faults()] == ["delay"]

@pytest.mark.inkless("mono-laser")
def test_no_scanner(scanner):
    pass

def test_fails(scanner):
    bad_scan(scanner)
    assert False

def test_passes_with_findings(scanner):
    bad_scan(scanner)
"""


def run_pytest(folder, source, *arguments):
    (folder / "test_project.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-q", "-rfE", "-p", "no:hypothesispytest"]
    done = subprocess.run([*command, *arguments], cwd=folder, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_fixtures_and_marker_under_xdist(tmp_path):
    output = run_pytest(tmp_path, PROJECT, "-n2", "--strict-markers")
    assert "1 failed, 6 passed, 1 error" in output, output
    assert "has no scanner" in output
    assert "Inkless findings" in output
    assert "device: error escl." in output


def test_failing_on_findings_is_a_choice(tmp_path):
    output = run_pytest(tmp_path, PROJECT, "--inkless-fail-on=error", "-k", "passes or marker")
    assert "1 failed, 1 passed" in output, output
    assert "FAILED test_project.py::test_passes_with_findings" in output


def test_a_remote_device_stands_in(tmp_path, serve):
    daemon = serve("--set", "device.model=Far")
    source = "def test_it(printer): assert 'Far' in printer.addresses.name"
    assert "1 passed" in run_pytest(tmp_path, source, f"--inkless-url={daemon.url}")
    assert "cannot share" in run_pytest(tmp_path, source, f"--inkless-url={daemon.url}", "-n2")


def test_an_unrelated_run_loads_only_the_plugin(tmp_path):
    source = """
import sys
def test_it():
    ours = {name for name in sys.modules if name.startswith(("emulator", "firmware_sim"))}
    assert ours == {"emulator", "emulator.testing", "emulator.testing.plugin"}
    assert not {"aiohttp", "numpy", "PIL", "msgspec"} & set(sys.modules)
"""
    output = run_pytest(tmp_path, source)
    assert "1 passed" in output, output
