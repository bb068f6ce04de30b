"""The pytest plugin. Every pytest run loads it, so at the top it imports only pytest."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from emulator.testing.client import Client

_MAX_KEPT_DEVICES = 8
_DEVICE: "pytest.StashKey[Client]" = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("inkless", "virtual printer and scanner")
    group.addoption(
        "--inkless-url",
        metavar="URL",
        default=os.environ.get("INKLESS_URL"),
        help="use the device that runs here for tests with no inkless marker (INKLESS_URL);"
        " its token is read from INKLESS_TOKEN",
    )
    group.addoption(
        "--inkless-fail-on",
        choices=["error", "warning", "note"],
        help="fail a test after which its device has a finding of this severity or graver",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "inkless(profile, settings, **options): the device behind the printer and scanner"
        " fixtures, with the arguments of emulator.testing.Device",
    )
    if config.getoption("--inkless-url") and config.getoption("numprocesses", None):
        raise pytest.UsageError(
            "each test resets the device at --inkless-url, so xdist workers cannot share it"
        )


class _Devices:
    """The devices of one worker. Those not used for the longest are stopped."""

    def __init__(self) -> None:
        self._running: dict[str, tuple[Client, ExitStack]] = {}

    def get(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> "Client":
        from emulator.testing.device import Device

        key = repr((arguments, sorted(options.items())))
        if key in self._running:
            self._running[key] = self._running.pop(key)
            device = self._running[key][0]
            for other in device.devices():
                if other.key != device.addresses.key:
                    device.remove_device(other, forget=True)
            device.reset()
        else:
            # Another device may hold the port or the folder that this one is told to use.
            alone = any(options.get(name) for name in ("port", "usbip", "state"))
            self.close(keep=0 if alone else _MAX_KEPT_DEVICES - 1)
            stack = ExitStack()
            self._running[key] = stack.enter_context(Device(*arguments, **options)), stack
        return self._running[key][0]

    def close(self, keep: int = 0) -> None:
        while len(self._running) > keep:
            self._running.pop(next(iter(self._running)))[1].close()


@pytest.fixture(scope="session")
def _inkless_devices() -> Iterator[_Devices]:
    devices = _Devices()
    yield devices
    devices.close()


@pytest.fixture
def inkless_device(request: pytest.FixtureRequest, _inkless_devices: _Devices) -> "Client":
    """A freshly reset device: office-mfp, or the one that the `inkless` marker names."""
    from emulator.testing.client import Client

    marker = request.node.get_closest_marker("inkless")
    if marker is None and (url := request.config.getoption("--inkless-url")):
        device = Client(url, os.environ.get("INKLESS_TOKEN"))
        device.reset()
    else:
        device = _inkless_devices.get(*((marker.args, marker.kwargs) if marker else ((), {})))
    request.node.stash[_DEVICE] = device
    return device


@pytest.fixture
def printer(inkless_device: "Client") -> "Client":
    """A virtual printer, at `printer.addresses.ipp`."""
    if inkless_device.addresses.ipp is None:
        pytest.fail(f"{inkless_device.addresses.name} has no printer", pytrace=False)
    return inkless_device


@pytest.fixture
def scanner(inkless_device: "Client") -> "Client":
    """A virtual scanner, at `scanner.addresses.escl` and `.twain`. It is the printer's device."""
    if inkless_device.addresses.escl is None and inkless_device.addresses.twain is None:
        pytest.fail(f"{inkless_device.addresses.name} has no scanner", pytrace=False)
    return inkless_device


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Show a failed test's findings, and fail a test on findings where that is asked for."""
    report: pytest.TestReport = (yield).get_result()
    device = item.stash.get(_DEVICE, None)
    fail_on = item.config.getoption("--inkless-fail-on")
    if device is None or report.when != "call" or not (report.failed or fail_on):
        return
    from emulator.testing.connection import ControlError

    try:
        found = [("device", finding) for finding in device.findings()]
        found += [(f"job {job.id}", finding) for job in device.jobs() for finding in job.findings]
    except ControlError as error:
        report.sections.append(("Inkless findings", str(error)))
        return
    text = "\n".join(f"{where}: {finding}" for where, finding in found)
    order = ["error", "warning", "note"]
    if report.failed and found:
        report.sections.append(("Inkless findings", text))
    elif report.passed and any(order.index(f.severity) <= order.index(fail_on) for _, f in found):
        report.outcome = "failed"
        report.longrepr = f"the device has findings (--inkless-fail-on={fail_on}):\n{text}"
