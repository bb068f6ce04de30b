"""The image under podman, used from outside. `tests/tools/check-image` builds it and runs this."""

import json
import os
import re
import select
import signal
import sys
import time
from pathlib import Path

import pytest

from emulator.testing import Client, assert_clean
from tests.support import sane, wire
from tests.support.daemon import fetch
from tests.support.fleet import own_page
from tests.support.outside import run

DOCKER = Path(__file__).parents[3] / "docker"
# Not the port on which it listens, so that a URI made from that one would lead nowhere.
URL = "http://127.0.0.1:9631"
# podman would else give a read-only container a /tmp, which Docker does not.
LOCKED_DOWN = "--read-only --read-only-tmpfs=false --cap-drop=all --security-opt=no-new-privileges"
SLOW_S = 300


def podman(*arguments, **options):
    return run("podman", *arguments, timeout=SLOW_S, **options)


def eventually(look):
    deadline = time.monotonic() + SLOW_S
    while not (seen := look()):
        assert time.monotonic() < deadline
        time.sleep(1)
    return seen


def inspect(name, field):
    return json.loads(podman("inspect", "-f", f"{{{{json {field}}}}}", name).stdout)


def await_health(name):
    def is_healthy():
        assert inspect(name, ".State.Running"), podman("logs", name)
        return podman("healthcheck", "run", name, check=False).returncode == 0

    eventually(is_healthy)


def start(*arguments):
    """Returns a client, with the token of the link in the log."""
    options = f"-d --name device --pull=never -p 9631:8631 -v state:/var/lib/inkless {LOCKED_DOWN}"
    podman("run", *options.split(), *arguments)
    await_health("device")
    log = podman("logs", "device").stdout
    assert "slow path" not in log
    return Client(URL, re.search(r"Panel +http://127.0.0.1:\d+/\?token=(\S+)", log)[1])


@pytest.fixture(autouse=True)
def _no_containers_left():
    yield
    podman("rm", "-af", "-t", "0")
    podman("volume", "rm", "-af")


def test_it_prints_and_scans_keeps_its_jobs_and_stops_at_once(tmp_path):
    device = start("inkless")
    pid = inspect("device", ".State.Pid")
    status = Path(f"/proc/{pid}/status").read_text()
    assert re.search(r"Uid:\s+10001\b", status)
    assert re.search(r"CapBnd:\s+0+\n", status)
    assert re.search(r"NSpid:.*\s1\n", status)
    assert fetch("GET", f"{URL}/api/v1/jobs").status == 401

    page, pixels = own_page(1)
    (tmp_path / "page.pwg").write_bytes(page)
    ipp = "ipp://127.0.0.1:9631/ipp/print"
    flags = ["-tv", "-f", tmp_path / "page.pwg", "-d", "filetype=image/pwg-raster"]
    said = run("ipptool", *flags, ipp, "print-job.test", timeout=SLOW_S).stdout
    assert "[PASS]" in said
    assert re.search(r"job-uri \(uri\) = ipp://(127.0.0.1|localhost):9631/", said)
    printed = device.wait_for_job(timeout=SLOW_S)
    assert device.side(printed).tobytes() == pixels

    # A PDF is rendered by a child process, into a temporary file.
    device.load_platen(device.stack_pdf(printed))
    # SANE fetches its page from the job's Location.
    flags = ["--source", "Flatbed", "--resolution", 100, "-x", 120, "-y", 120, "-o", "one.pnm"]
    scanned = sane.scanimage("airscan", URL, *flags, timeout=SLOW_S)
    assert scanned.status == sane.GOOD, scanned.said
    assert scanned.pages[0].std() > 10
    assert_clean(device.wait_for_job(timeout=SLOW_S))
    uuid = device.addresses.uuid

    # Timed at the process, since podman's own start is slow under emulation.
    process = os.pidfd_open(pid)
    began = time.monotonic()
    signal.pidfd_send_signal(process, signal.SIGTERM)
    stopped = select.select([process], [], [], 60)[0]
    took_s = time.monotonic() - began
    print(f"stopped in {took_s:.2f} s")
    assert stopped
    assert podman("wait", "device").stdout.strip() == "0"
    assert "Traceback" not in podman("logs", "device").stderr

    podman("rm", "device")
    device = start("inkless")
    assert device.addresses.uuid == uuid
    assert [(type(job).__name__, job.state) for job in device.jobs()] == [
        ("PrintReport", "completed"),
        ("ScanReport", "completed"),
    ]
    assert device.side(printed).tobytes() == pixels
    assert took_s < 2


def test_a_profile_and_variables_set_it_up_under_any_user_id():
    variables = ("-e", "INKLESS_COUNT=2", "-e", "INKLESS_IDENTITY=inkless-7", "-p", "9632:8632")
    device = start(*variables, "--user", "123456:0", "inkless", "document-scanner")
    first, second = device.devices()
    assert (first.key, second.port) == ("document-scanner", 9632)
    assert second.name.endswith(" 2 [inkless-7]")
    created = wire.start_scan(second, source="Feeder")
    assert created.headers["Location"].startswith("http://127.0.0.1:9632/")


def test_it_holds_no_compiler():
    look = "command -v cc gcc as ld make pip; ls /usr/include/python3* /opt/inkless/bin/inkless"
    found = podman("run", "--network=none", "--entrypoint=sh", "inkless", "-c", look, check=False)
    assert found.stdout.split() == ["/opt/inkless/bin/inkless"]


def compose(file, *arguments):
    command = ["-m", "podman_compose", "-f", DOCKER / file, *arguments]
    return run(sys.executable, *command, timeout=SLOW_S, env={**os.environ, "INKLESS_TOKEN": "t"})


def compose_up(file):
    compose(file, "up", "-d", "--no-build", "--no-deps", "inkless")
    # Without systemd, podman runs a health check only when it is told to.
    await_health("inkless_inkless_1")
    return Client("http://127.0.0.1:8631", "t")


def test_compose_has_cups_print_to_the_service_by_its_name():
    device = compose_up("compose.yaml")
    compose("compose.yaml", "up", "-d", "--no-build", "--no-deps", "cups")
    try:
        job = device.wait_for_job(timeout=SLOW_S)
    finally:
        print(podman("logs", "inkless_cups_1"))
    assert (job.state, len(job.sheets)) == ("completed", 1)
    assert device.side(job).convert("L").getextrema() == (0, 255)
    assert device.journal(operation="Send-Document")[0].url.startswith("http://inkless:8631/")


def test_compose_exports_a_usb_device_to_the_host():
    compose_up("compose.usbip.yaml")
    run("usbip", "attach", "-r", "127.0.0.1", "-b", "1-1")
    eventually(lambda: "Office MFP" in run("lsusb", "-v", check=False).stdout)
    run("usbip", "detach", "-p", "0")


def test_compose_advertises_on_the_host_s_network():
    from zeroconf import Zeroconf

    device = compose_up("compose.host.yaml")
    name = eventually(lambda: device.info().addresses.mdns_name)
    with Zeroconf() as browser:
        found = eventually(
            lambda: browser.get_service_info("_ipp._tcp.local.", f"{name}._ipp._tcp.local.")
        )
    assert found.port == 8631
    assert fetch("GET", f"http://{found.parsed_addresses()[0]}:8631/healthz").status == 200
