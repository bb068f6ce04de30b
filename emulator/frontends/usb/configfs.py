"""A gadget's entry in configfs: claiming a device controller, and leaving nothing behind.

The owner holds a lock on the gadget's folder, so a folder without one is what a crash has left.
Run as a program, this module is the janitor that outlives the daemon to remove it.
"""

import contextlib
import ctypes
import errno
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_sim.errors import InklessError

if TYPE_CHECKING:
    from emulator.frontends.usb.descriptors import Descriptors

GADGETS = Path("/sys/kernel/config/usb_gadget")
CONTROLLERS = Path("/sys/class/udc")

_PREFIX = "inkless-"
_MNT_DETACH = 2
_JANITOR_PATIENCE_S = 10.0
_LOCK_EXCLUSIVE, _LOCK_OR_FAIL = 2, 2 | 4


def check_requirements() -> None:
    """Raise an error that names the first thing missing, and the command that mends it."""
    if sys.platform != "linux":
        problem = "Linux; use --usbip here"
    elif os.geteuid() != 0:
        problem = "root; run it with sudo, or use --usbip, which needs none"
    elif not CONTROLLERS.is_dir() or not any(CONTROLLERS.iterdir()):
        problem = (
            "a USB device controller; run `sudo modprobe dummy_hcd` for a virtual one, or on a "
            "Raspberry Pi add `dtoverlay=dwc2,dr_mode=peripheral` to /boot/firmware/config.txt "
            "and reboot"
        )
    elif GADGETS.is_dir():
        return
    elif GADGETS.parent.is_dir() and not GADGETS.parent.is_mount():
        problem = f"configfs; run `sudo mount -t configfs none {GADGETS.parent}`"
    else:
        problem = "the module libcomposite; run `sudo modprobe libcomposite`"
    raise InklessError(f"--usb-gadget needs {problem}")


class GadgetEntry:
    """Made on the first free controller, and not yet connected. Every method blocks."""

    def __init__(self, descriptors: "Descriptors") -> None:
        with _locked(GADGETS):
            _remove_abandoned()
            self.controller = _free_controller()
            self._folder = GADGETS / f"{_PREFIX}{self.controller}"
            self._folder.mkdir()
            self._lock = _lock(self._folder, _LOCK_OR_FAIL)
        self._janitor: subprocess.Popen[bytes] | None = None
        try:
            self._janitor = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, self._folder.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._fill(descriptors)
        except BaseException:
            self.remove()
            raise

    @contextlib.contextmanager
    def endpoint_files(self) -> Iterator[Path]:
        """FunctionFS, mounted just long enough to open its files. So no crash leaves a mount."""
        libc = ctypes.CDLL(None, use_errno=True)
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        try:
            source = self._folder.name.encode()
            if libc.mount(source, bytes(folder), b"functionfs", ctypes.c_ulong(0), None):
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), "functionfs")
            try:
                yield folder
            finally:
                libc.umount2(bytes(folder), _MNT_DETACH)
        finally:
            folder.rmdir()

    def set_connected(self, connected: bool) -> None:
        _bind(self._folder, self.controller if connected else "")

    def speed(self) -> str:
        """What the host has agreed to: `full` or `high`."""
        current = (CONTROLLERS / self.controller / "current_speed").read_text()
        return "full" if current.startswith("full") else "high"

    def remove(self) -> None:
        try:
            _remove(self._folder)
        finally:
            os.close(self._lock)
            if self._janitor is not None:
                if not self._folder.exists():
                    self._janitor.kill()
                self._janitor.communicate()

    def _fill(self, descriptors: "Descriptors") -> None:
        from emulator.frontends.usb import descriptors as usb

        strings = f"strings/{usb.US_ENGLISH:#x}"
        configuration = f"configs/c.{usb.CONFIGURATION_VALUE}"
        attributes = {
            "idVendor": descriptors.vendor_id,
            "idProduct": descriptors.product_id,
            "bcdDevice": usb.DEVICE_RELEASE,
            "bcdUSB": usb.USB_RELEASE,
            "max_speed": f"{descriptors.speed}-speed",
            f"{strings}/manufacturer": descriptors.strings[usb.StringIndex.MANUFACTURER],
            f"{strings}/product": descriptors.strings[usb.StringIndex.PRODUCT],
            f"{strings}/serialnumber": descriptors.strings[usb.StringIndex.SERIAL_NUMBER],
            f"{configuration}/bmAttributes": usb.SELF_POWERED,
            f"{configuration}/MaxPower": usb.MAX_POWER_MA,
        }
        for name, value in attributes.items():
            (self._folder / name).parent.mkdir(exist_ok=True)
            (self._folder / name).write_text(str(value), encoding="utf-8")
        function = self._folder / "functions" / f"ffs.{self._folder.name}"
        try:
            function.mkdir()
        except FileNotFoundError:
            raise InklessError(
                "--usb-gadget needs the module usb_f_fs; run `sudo modprobe usb_f_fs`"
            ) from None
        (self._folder / configuration / function.name).symlink_to(function)


def _free_controller() -> str:
    holders = {}
    for controller in sorted(CONTROLLERS.iterdir()):
        holder = (controller / "function").read_text().strip()
        # One of ours keeps its controller while it is unplugged.
        if (GADGETS / f"{_PREFIX}{controller.name}").exists():
            holder = "Inkless"
        if not holder:
            return controller.name
        holders[controller.name] = holder
    used = ", ".join(f"{name} by {holder}" for name, holder in holders.items())
    raise InklessError(
        f"--usb-gadget needs a free USB device controller for each device, and all are in use "
        f"({used}); stop that gadget, as with `sudo modprobe -r g_ether`, or load more virtual "
        f"controllers with `sudo modprobe dummy_hcd num={len(holders) + 1}`"
    )


def _bind(folder: Path, controller: str) -> None:
    if (folder / "UDC").read_text().strip() != controller:
        try:
            (folder / "UDC").write_text(f"{controller}\n")
        except OSError as error:
            # Closing FunctionFS unbinds too, and may have been quicker.
            if controller or error.errno != errno.ENODEV:
                raise


def _remove(folder: Path) -> None:
    _bind(folder, "")
    for link in folder.glob("configs/*/ffs.*"):
        link.unlink()
    for pattern in ("configs/*", "functions/*", "strings/*"):
        for child in folder.glob(pattern):
            child.rmdir()
    folder.rmdir()


def _remove_abandoned() -> None:
    for folder in GADGETS.glob(f"{_PREFIX}*"):
        with contextlib.suppress(BlockingIOError, FileNotFoundError):
            os.close(_lock(folder, _LOCK_OR_FAIL))
            _remove(folder)


def _lock(folder: Path, how: int) -> int:
    import fcntl

    fd = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(fd, how)
    except OSError:
        os.close(fd)
        raise
    return fd


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    fd = _lock(folder, _LOCK_EXCLUSIVE)
    try:
        yield
    finally:
        os.close(fd)


def _janitor(name: str) -> None:
    sys.stdin.buffer.read()
    # A dying process closes its files in no particular order, so its lock may outlast our input.
    deadline = time.monotonic() + _JANITOR_PATIENCE_S
    while (GADGETS / name).exists() and time.monotonic() < deadline:
        with _locked(GADGETS):
            _remove_abandoned()
        time.sleep(0.1)


if __name__ == "__main__":
    _janitor(sys.argv[1])
