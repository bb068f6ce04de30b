import pytest

from tests.support.usb_jobs import SMALL_PAGES, eventually
from tests.support.usbip import Host


@pytest.fixture(scope="module")
def exporting(serve_for_module):
    """Two devices on one USB/IP port."""
    quick = ("--set", "usb.raw_quiet_s=1")
    return serve_for_module("--usbip", "0", "--count", "2", *SMALL_PAGES, *quick)


@pytest.fixture
def daemon(exporting):
    eventually(lambda: not exporting.api("GET", "/usb")["attached"])
    exporting.reset()
    return exporting


@pytest.fixture
def host(daemon):
    with Host(daemon.usbip["port"]) as attached:
        yield attached
