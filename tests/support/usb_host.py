"""The Linux host in the virtual machine: its kernel's view of the device, and Debian's ipp-usb."""

import os
import re
import subprocess
from pathlib import Path

from emulator.frontends.usb.configfs import CONTROLLERS, GADGETS
from tests.support import outside
from tests.support.usb_jobs import eventually

IDS = "1209:0001"
PROXY = "http://localhost:60000"
PRINTER_URI = "ipp://localhost:60000/ipp/print"
LINE_PRINTER = Path("/dev/usb/lp0")

_DEVICES = Path("/sys/bus/usb/devices")


def _read(path):
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def kernel_devices():
    """The sysfs folders of our devices."""
    return [each for each in _DEVICES.iterdir() if _read(each / "idVendor") == IDS[:4]]


def assert_nothing_is_left():
    eventually(lambda: not kernel_devices() and not any(GADGETS.iterdir()))
    assert [(udc / "function").read_text().strip() for udc in CONTROLLERS.iterdir()] == [""]
    assert "functionfs" not in outside.run("mount").stdout


class Socket:
    """Where a daemon's device is plugged in, by the transport that it was started with."""

    def __init__(self, daemon):
        assert os.environ.get("IN_USB_VM"), "the kernel is used only in the virtual machine"
        self.daemon = daemon

    def plug(self):
        """Returns when the kernel's drivers have the device."""
        self.daemon.api("POST", "/usb/plug")
        if usbip := self.daemon.usbip:
            port, busid = usbip["port"], usbip["busid"]
            outside.run("usbip", "--tcp-port", port, "attach", "-r", "127.0.0.1", "-b", busid)
        eventually(lambda: any(_read(d / "bConfigurationValue") for d in kernel_devices()))

    def unplug(self):
        self.daemon.api("POST", "/usb/unplug")
        self.wait_until_gone()

    def wait_until_gone(self):
        eventually(lambda: not kernel_devices())


class IppUsb:
    """ipp-usb with Debian's settings. `log()` is what it has said since `forget()`."""

    def __init__(self, folder):
        assert os.environ.get("IN_USB_VM"), "ipp-usb runs only in the virtual machine"
        self._log = folder / "ipp-usb.log"
        self._start = 0
        with self._log.open("wb") as log:
            command = [outside.tool("ipp-usb"), "debug"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        print(self.log()[-6000:])
        # It would wait for a device that hangs.
        self._process.kill()
        self._process.wait()

    def log(self):
        return self._log.read_bytes()[self._start :].decode(errors="replace")

    def forget(self):
        self._start = self._log.stat().st_size

    def wait_for(self, pattern):
        return eventually(lambda: re.search(pattern, self.log()))

    def wait_until_ready(self):
        self.wait_for(r"DNS-SD: .*: published")


def ipptool(folder, test, *arguments):
    """Run one test's text through the proxy. Returns the report."""
    file = folder / "request.test"
    file.write_text(test)
    return outside.run("ipptool", "-tv", *arguments, PRINTER_URI, file, check=False).stdout
