"""What Debian's ipp-usb makes of each quirk. docs/usb.md has this as a table."""

import contextlib
import re
from pathlib import Path

import pytest

from emulator.ipp.codes import Operation
from tests.support.daemon import fetch
from tests.support.usb_host import IppUsb, Socket
from tests.support.usb_jobs import ipp_request

SETTINGS = Path("/usr/share/ipp-usb/quirks/inkless.conf")
BOTH = {"ipp", "uscan"}


@pytest.fixture(scope="module")
def socket(serve_for_module):
    return Socket(serve_for_module("--usbip", "0"))


@pytest.fixture
def start(socket, tmp_path):
    """Plug in a device that has the quirk, and start ipp-usb with a line in its quirk files."""
    with contextlib.ExitStack() as undo:

        def start(quirk, setting=""):
            socket.daemon.reset()
            socket.daemon.api("POST", "/faults", {"name": quirk})
            undo.callback(socket.unplug)
            socket.plug()
            if setting:
                SETTINGS.write_text(f"[Inkless*]\n  {setting}\n")
                undo.callback(SETTINGS.unlink)
            return undo.enter_context(IppUsb(tmp_path))

        yield start


def advertised(proxy):
    proxy.wait_until_ready()
    return set(re.findall(r"_(ipp|uscan)\._tcp TXT record", proxy.log()))


@pytest.mark.parametrize(
    ("quirk", "said", "services"),
    [
        ("usb-partial-start", "IPP: HTTP: 503", {"uscan"}),
        ("usb-false-scan-bit", "eSCL: HTTP status: 404", {"ipp"}),
        ("usb-named-members", "expected memberAttrName", {"uscan"}),
        ("usb-false-error", "IPP: server-error-internal-error", {"uscan"}),
        ("usb-empty-reads", "zero-size read", BOTH),
        ("usb-no-strings", "1209-0001--", BOTH),
    ],
)
def test_it_advertises_what_is_left(start, quirk, said, services):
    proxy = start(quirk)
    assert advertised(proxy) == services
    assert said in proxy.log()


@pytest.mark.parametrize(
    ("quirk", "said"),
    [
        # Not its count at shutdown, which races with its own reset of the device.
        ("usb-unfinished-503", "connection allocated, 2 in use"),
        ("usb-all-404", "IPP: HTTP: 404"),
        ("usb-stray-bytes", "malformed HTTP status code"),
    ],
)
def test_it_gives_the_device_up(start, quirk, said):
    proxy = start(quirk)
    proxy.wait_for("doesn't implement print or scan service")
    assert said in proxy.log()


WORKAROUNDS = {
    "usb-fax-hang": ("/ipp/faxout", "disable-fax = true"),
    "usb-one-interface": ("/eSCL/ScannerCapabilities", "usb-max-interfaces = 1"),
    "usb-needs-keep-alive": ("/ipp/print", "http-connection = keep-alive"),
    "usb-needs-close": ("/ipp/print", "http-connection = close"),
    "usb-needs-reset": ("/ipp/print", "init-reset = soft"),
}


@pytest.mark.parametrize("quirk", WORKAROUNDS)
def test_it_times_out(socket, start, quirk):
    proxy = start(quirk)
    path = WORKAROUNDS[quirk][0]
    proxy.wait_for(rf'(?s){path}": [^\n]*timed out.*initialization timed out')
    assert "published" not in proxy.log()
    exchanges = socket.daemon.api("GET", "/journal")["exchanges"]
    assert any(each["url"].endswith(path) and quirk in each["faults"] for each in exchanges)


@pytest.mark.parametrize("quirk", WORKAROUNDS)
def test_its_setting_for_the_real_device_helps(start, quirk):
    assert advertised(start(quirk, WORKAROUNDS[quirk][1])) == BOTH


def test_it_redirects_only_a_get_to_localhost(start):
    assert advertised(start("usb-localhost-only")) == BOTH
    query = ipp_request(Operation.GET_PRINTER_ATTRIBUTES), {"Content-Type": "application/ipp"}
    assert fetch("GET", "http://127.0.0.1:60000/eSCL/ScannerStatus").status == 200
    assert fetch("POST", "http://127.0.0.1:60000/ipp/print", *query).status == 400
    assert fetch("POST", "http://localhost:60000/ipp/print", *query).status == 200
