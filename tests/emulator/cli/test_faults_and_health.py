import json
import socket

from emulator.faults.registry import known_faults
from tests.support.daemon import inkless


def test_faults_lists_every_fault():
    listed = inkless("faults").stdout
    assert [name for name in known_faults() if name not in listed] == []


def test_faults_explains_one():
    assert "retry_after_s" in inkless("faults", "http-503").stdout
    assert "retry_after_s" in json.dumps(json.loads(inkless("faults", "http-503", "--json").stdout))
    wrong = inkless("faults", "paper-jan")
    assert (wrong.returncode, "paper-jam" in wrong.stderr) == (2, True)


def test_health_tells_a_daemon_from_none(printer):
    assert inkless("health", printer.addresses.ipp).returncode == 0
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = inkless("health", f"127.0.0.1:{unused.getsockname()[1]}", "--wait", "0.2")
    assert (done.returncode, "no healthy daemon" in done.stderr) == (1, True)
