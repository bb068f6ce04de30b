"""The life of `inkless serve`: start, say where the devices are, and stop on a signal."""

import asyncio
import contextlib
import gc
import logging
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path

import msgspec

from emulator.cli._hints import commands_to_try
from emulator.cli.common import echo, output_file, own_stream
from emulator.daemon import Daemon
from emulator.descriptors import raise_limit
from emulator.fleet import Member
from emulator.frontends.tcp import new_event_loop
from emulator.log import log
from emulator.options import Options
from emulator.state import write_atomically
from firmware_sim import __version__
from firmware_sim.errors import InklessError
from firmware_sim.formats.uncompiled import SLOW_PATH, is_compiled

_LISTED_IN_FULL = 3
# For mallopt(3). glibc gives each thread a heap, and a job that moves between threads would grow
# them all. It would also map fresh pages for each chunk of an upload, and unmap them afterwards,
# which doubles the time of a large job. A chunk is up to three reads of 256 KiB.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_HEAP = {_M_ARENA_MAX: 1, _M_MMAP_THRESHOLD: 800 * 2**10, _M_TRIM_THRESHOLD: 1536 * 2**10}


def serve(options: Options, members: list[Member], ready_file: Path | None) -> None:
    ready_file = ready_file and ready_file.absolute()  # Here `-` is a name like any other.
    raise_limit()
    _tune_heap()
    # Or importing numpy starts a thread for each of the host's cores, which nothing here uses.
    # `putenv` leaves `os.environ` as it is, and that is what the command of `--on-job` gets.
    if "OPENBLAS_NUM_THREADS" not in os.environ:
        os.putenv("OPENBLAS_NUM_THREADS", "1")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("inkless").setLevel(logging.INFO)
    with (
        asyncio.Runner(loop_factory=new_event_loop) as runner,
        contextlib.suppress(KeyboardInterrupt, asyncio.CancelledError),
    ):
        runner.run(_run(options, members, ready_file))
    # The interpreter's last collections would take most of the time that a stop takes.
    gc.freeze()


def _tune_heap() -> None:
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for parameter, value in _HEAP.items():
                mallopt(parameter, value)


async def _run(options: Options, members: list[Member], ready_file: Path | None) -> None:
    _cancel_on_signals()
    async with Daemon(options) as daemon:
        _withdraw(ready_file)
        try:
            sites = await daemon.start(members)
            for line in _banner(daemon):
                echo(line)
            await daemon.advertise(*sites)
            if ready_file:
                _write_ready_file(ready_file, daemon)
                daemon.on_change = lambda: _update_ready_file(ready_file, daemon)
            await asyncio.Event().wait()
        finally:
            _withdraw(ready_file)


def _is_plain_file(path: Path) -> bool:
    """Not /dev/stdout, though the output may well go to a file."""
    return path.is_file() and not own_stream(path)


def _withdraw(ready_file: Path | None) -> None:
    """Whoever waits for the file must not find one from another run."""
    if ready_file and _is_plain_file(ready_file):
        with contextlib.suppress(OSError):
            ready_file.unlink()


def _cancel_on_signals() -> None:
    """The first signal stops the daemon in good order. Further ones do not disturb that."""
    task = asyncio.current_task()
    assert task
    if sys.platform != "win32":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, a hang-up stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                task.get_loop().add_signal_handler(
                    number, lambda: task.cancelling() or task.cancel()
                )


def _write_ready_file(path: Path, daemon: Daemon) -> None:
    devices = [site.addresses() for site in daemon.sites.values()]
    ready = msgspec.json.encode({"format": 1, "token": daemon.token, "devices": devices})
    try:
        if path.exists() and not _is_plain_file(path):  # A pipe or a device cannot be replaced.
            with output_file(path) as file:
                file.write(ready + b"\n")
        else:
            write_atomically(path, msgspec.json.format(ready) + b"\n", mode=0o600)
    except OSError as error:
        raise InklessError(f"cannot write the ready file {path}: {error.strerror}") from None


def _update_ready_file(path: Path, daemon: Daemon) -> None:
    if _is_plain_file(path):  # A pipe is told once.
        try:
            _write_ready_file(path, daemon)
        except InklessError as error:
            log.warning("%s", error)


def _banner(daemon: Daemon) -> Iterator[str]:
    options = daemon.options
    yield f"Inkless {__version__}" + ("" if is_compiled() else f" ({SLOW_PATH})")
    devices = [site.addresses() for site in daemon.sites.values()]
    # A token that the user gave is their secret, and stays out of the log.
    link = "/" if options.token else f"/?token={daemon.token}"
    for device in devices[:_LISTED_IN_FULL]:
        yield ""
        yield f"{device.name} ({device.key})"
        doors = {
            "Panel": device.url + link,
            "IPP": device.ipp,
            "eSCL": device.escl,
            "TWAIN Direct": device.twain,
            "USB/IP": (usb := device.usbip)
            and f"sudo usbip --tcp-port {usb.port} attach -r {usb.host} -b {usb.busid}",
            "USB gadget": device.usb_gadget,
        }
        yield from (f"  {door:13} {address}" for door, address in doors.items() if address)
    if more := devices[_LISTED_IN_FULL:]:
        yield ""
        yield f"and {len(more)} more, the last at {more[-1].url}"
    yield ""
    yield from commands_to_try(daemon.sites.values())
    yield f"Jobs are kept in {options.state}. Ctrl-C stops."
