import contextlib

import pytest

from emulator.ipp import submission
from emulator.testing import Device
from tests.support.ipp import Client

SMALL_PAGES = {"printer.resolutions": [72, 300]}


def _start(stack, profile="office-mfp", settings=None, **options):
    """The control client. Its `ipp` speaks IPP, and `codes()` lists findings."""
    device = stack.enter_context(Device(profile, SMALL_PAGES | (settings or {}), **options))
    device.ipp = Client(device.addresses.ipp)
    device.codes = lambda job=None: [
        finding.code for finding in (device.job(job).findings if job else device.findings())
    ]
    return device


@pytest.fixture(autouse=True)
def _no_bug_is_logged(caplog):
    yield
    assert [record for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture(autouse=True)
def _replies_wait_for_the_outcome(monkeypatch):
    """However slow the machine is."""
    monkeypatch.setattr(submission, "_SETTLE_S", 100)


@pytest.fixture
def start():
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: _start(stack, *arguments, **options)


@pytest.fixture(scope="module")
def _shared():
    with contextlib.ExitStack() as stack:
        yield _start(stack)


@pytest.fixture
def device(_shared):
    _shared.reset()
    return _shared


@pytest.fixture
def ipp(device):
    return device.ipp
