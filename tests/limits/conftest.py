import contextlib

import pytest

from emulator import testing
from tests.support import escl, ipp


@pytest.fixture
def start(caplog):
    """A device in this process. Whatever the test does to it, it must stay up and log no bug."""
    started = []
    with contextlib.ExitStack() as stack:

        def start(*settings, profile="everything", **options):
            device = escl.plain(stack.enter_context(testing.Device(profile, settings, **options)))
            device.client = ipp.Client(device)
            started.append(device)
            return device

        yield start
        assert {device.request("GET", "/healthz").status for device in started} <= {200}
    assert [record.exc_info for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def device(start):
    return start()
