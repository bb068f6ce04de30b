import os
import signal
import socket
import subprocess
import sys

import pytest

from firmware_sim.profile import shipped_profiles
from tests.support.daemon import INKLESS, inkless
from tests.support.usb_jobs import eventually


def refusal(tmp_path, *arguments):
    state = ("--state", tmp_path / "state")
    done = inkless("serve", "--no-mdns", "--port", "0", *state, *arguments)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    return line


def test_it_prints_its_addresses_and_commands_to_try(serve):
    device = serve()
    for told in (device.ipp, device.escl, device.twain, f"/?token={device.token}"):
        assert told in device.log()
    assert "ipptool" in device.log()
    assert "scanimage" in device.log()


def test_a_token_that_the_user_gave_stays_out_of_the_log(serve):
    device = serve(env={"INKLESS_TOKEN": "my-secret\n"})
    assert device.token == "my-secret"
    assert "my-secret" not in device.log()


def test_each_flag_is_a_variable_and_the_flag_wins(serve):
    variables = {
        "INKLESS_PROFILE": "mono-laser",
        "INKLESS_COUNT": "3",
        "INKLESS_SET": "printer.buffer=128 KiB; device.location=Room 2",
        "INKLESS_FAULT": "paper-jam,at_sheet=2;cover-open",
    }
    served = serve("--count", "2", env=variables)
    assert [device.key for device in served.devices] == ["mono-laser", "mono-laser-2"]
    info = served.devices[1].api("GET", "/device")
    assert info["memory"]["printer.buffer"]["limit"] == 128 * 1024
    assert info["profile"]["device"]["location"] == "Room 2"
    faults = served.api("GET", "/faults")["faults"]
    assert [(f["name"], f.get("at_sheet")) for f in faults] == [
        ("paper-jam", 2),
        ("cover-open", None),
    ]


def test_a_port_in_use_gets_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"127.0.0.1:{port}: the port is in use" in refusal(tmp_path, "--port", port)


def test_a_locked_state_folder_gets_one_line(serve, tmp_path):
    assert "in use by another Inkless" in refusal(tmp_path, "--state", serve().state)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ofice-mfp"], "did you mean 'office-mfp'"),
        (["--set", "printer.bufer=1"], "did you mean 'buffer'"),
        (["--fault", "paperjam"], "did you mean 'paper-jam'"),
        (["--fault", "paper-jam,at_sheet=0"], "at_sheet"),
        (["--paper", "no-such.png"], "no-such.png"),
        (["--port", "70000"], "--port"),
        (["--keep-bytes", "lots"], "--keep-bytes"),
        (["--token", "two words"], "--token"),
        (["--prot", "1"], "--port"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, arguments, words):
    assert words in refusal(tmp_path, *arguments)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_while_clients_wait(serve, number):
    device = serve()
    with socket.create_connection(("127.0.0.1", device.port)) as waiting:
        waiting.sendall(b"GET /api/v1/jobs/latest?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert device.request("GET", "/healthz").status == 200
        os.kill(device.process.pid, number)
        assert device.process.wait(30) == 0


def test_profiles_lists_and_shows():
    listed = inkless("profiles").stdout.splitlines()
    assert [line.split()[0] for line in listed] == shipped_profiles()
    shown = inkless("profiles", "mono-laser", "--set", "device.location=Hall").stdout
    assert 'sheet_back = "flipped"' in shown
    assert 'location = "Hall"' in shown


def test_an_unknown_command_names_the_nearest():
    done = inkless("srve")
    assert (done.returncode, "'serve'" in done.stderr) == (2, True)


@pytest.mark.parametrize("roots", [None, "/etc/roots.pem"])
def test_loading_the_command_leaves_the_environment_as_it_was(roots):
    """A command that runs for each job inherits it."""
    program = (
        "import gc, os; from emulator.cli import inkless; inkless.get_command(None, 'serve');"
        "print(os.environ.get('SSL_CERT_FILE'), gc.isenabled())"
    )
    env = {k: v for k, v in {**os.environ, "SSL_CERT_FILE": roots}.items() if v is not None}
    said = subprocess.check_output([sys.executable, "-c", program], env=env, text=True)
    assert said.split() == [str(roots), "True"]


@pytest.mark.parametrize("descriptor", [1, 2])
def test_a_ready_file_that_is_the_daemons_own_output_joins_the_log(tmp_path, descriptor):
    """As with /dev/stdout, which root could delete."""
    link, log = tmp_path / "stream", tmp_path / "log"
    link.symlink_to(f"/dev/fd/{descriptor}")
    command = [
        *INKLESS,
        "serve",
        "--no-mdns",
        "--port=0",
        "--state",
        tmp_path,
        "--ready-file",
        link,
    ]
    with log.open("wb") as file, subprocess.Popen(command, stdout=file, stderr=file) as daemon:
        try:
            eventually(lambda: '{"format":1,' in log.read_text() or not link.is_symlink())
        finally:
            daemon.terminate()
    assert link.is_symlink()
    assert log.read_text().startswith("Inkless ")
