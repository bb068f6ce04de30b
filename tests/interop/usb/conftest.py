"""These run under a real kernel, with emulated processors: each process and page costs seconds."""

import subprocess
from pathlib import Path

import pytest

from tests.support import outside
from tests.support.usb_jobs import eventually


@pytest.fixture(scope="session", autouse=True)
def avahi():
    """ipp-usb advertises through it. The machine has no network but loopback."""
    Path("/run/dbus").mkdir(exist_ok=True)
    bus = subprocess.Popen([outside.tool("dbus-daemon"), "--system", "--nofork", "--nopidfile"])
    eventually(Path("/run/dbus/system_bus_socket").exists)
    outside.run("avahi-daemon", "--daemonize", "--no-drop-root", "--no-chroot")
    yield
    outside.run("avahi-daemon", "--kill")
    bus.terminate()
    bus.wait()
