"""The limits of HTTP and of USB/IP."""

import contextlib
import socket
import struct
import sys

import pytest

from emulator import site, web
from emulator.frontends import tcp
from emulator.frontends.usb import usbip, usbip_wire
from tests.support import escl, raster, twain
from tests.support.caps import limit
from tests.support.usbip import Host, list_devices

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"


def connect(port):
    return socket.create_connection(("127.0.0.1", port), 60)


def answer(port, data):
    """All that comes before the device closes the connection."""
    received = b""
    with connect(port) as connection, contextlib.suppress(ConnectionResetError):
        connection.sendall(data)
        while chunk := connection.recv(65536):
            received += chunk
    return received


@pytest.fixture
def impatient(monkeypatch, start):
    for module in (web, tcp, site):
        monkeypatch.setattr(module, "IDLE_TIMEOUT_S", 0.5)
    return start()


@limit("connections")
def test_connections(device, lower):
    most = lower(20, "MAX_CONNECTIONS", tcp)
    with contextlib.ExitStack() as held:
        for _ in range(most):
            held.enter_context(connect(device.port))
        assert answer(device.port, b"").startswith(b"HTTP/1.1 503")
    escl.Client(device).until(
        lambda: b" 200 " in answer(device.port, HEALTH + b"Connection: close\r\n\r\n")
    )


@limit("idle")
@pytest.mark.parametrize("sent", [b"", HEALTH, HEALTH + b"\r\n"], ids=["none", "half", "one"])
def test_a_silent_connection_is_closed(impatient, sent):
    assert answer(impatient.port, sent).count(b"200 OK") == sent.count(b"\r\n\r\n")


@limit("idle-body")
@pytest.mark.parametrize(
    "path", ["/eSCL/ScanJobs", twain.SESSION, "/api/v1/faults", "/api/v1/feeder"]
)
def test_a_body_that_stalls_or_is_badly_framed(impatient, path):
    token = impatient.request("GET", "/privet/info").json()["x-privet-token"]
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nX-Privet-Token: {token}\r\n".encode()
    with connect(impatient.port) as connection:
        connection.sendall(head + b"Content-Length: 9\r\n\r\n{")
        reply = connection.makefile("rb")
        assert reply.readline().startswith(b"HTTP/1.1 408")
        assert b"limit of 0.5 s" in next(line for line in reply if b"silent" in line)
    broken = head + b"Transfer-Encoding: chunked\r\n\r\n1\r\n{\r\nzz\r\n"
    assert b" 400 " in answer(impatient.port, broken)


@limit("idle-reader")
@pytest.mark.skipif(sys.platform != "linux", reason="it is an option of Linux's sockets")
def test_a_reply_that_is_never_read(impatient):
    def tasks():
        return (
            impatient.request("GET", "/metrics").body.partition(b"\ninkless_tasks{")[2].split()[1]
        )

    header, lines = raster.blank("srgb_8", raster.parse_media_name(raster.A4), (600, 600))
    impatient.job(impatient.client.print(b"RaS2" + header.pack() + lines))
    with connect(impatient.port) as connection:
        path = b"/api/v1/jobs/1/sheets/1/front.png?view=samples"
        connection.sendall(HEALTH.replace(b"/healthz", path) + b"\r\n")
        assert connection.recv(12) == b"HTTP/1.1 200"
        # The request for the metrics has two tasks, and the daemon one.
        escl.Client(impatient).until(lambda: int(tasks()) <= 3)


@limit("http-line", "http-headers")
def test_the_head_of_a_request(device):
    long = b"a" * (web.MAX_LINE_BYTES + 1)
    for head in (b"GET /%s HTTP/1.1\r\n" % long, HEALTH + b"A: %s\r\n" % long):
        assert b" 400 " in (reply := answer(device.port, head + b"\r\n"))
        assert b"%d" % web.MAX_LINE_BYTES in reply
    many = b"".join(b"A%d: b\r\n" % n for n in range(web.MAX_HEADERS))
    assert b"Too many headers" in answer(device.port, HEALTH + many + b"\r\n")


@limit("usbip-opening")
def test_usbip_connections_without_a_device(start, lower, caplog):
    most = lower(5, "MAX_OPENING_CONNECTIONS", usbip)
    port = start(usbip=0).usbip.port
    with Host(port) as host, contextlib.ExitStack() as held:
        for _ in range(most):
            held.enter_context(connect(port))
        assert answer(port, b"") == b""
        assert f"at most {most} " in caplog.text
        assert host.control(0x80, 6, 0x100, length=18)[0] == 0


@limit("usbip-idle")
def test_a_silent_usbip_connection_is_closed(start, monkeypatch):
    port = start(usbip=0).usbip.port
    with monkeypatch.context() as patch:
        patch.setattr(usbip, "OPENING_TIMEOUT_S", 0.05)
        assert answer(port, b"\1") == b""
    assert list(list_devices(port)) == ["1-1"]


@limit("transfer", "pending")
@pytest.mark.parametrize(
    ("length", "count", "named"),
    [
        (usbip_wire.MAX_TRANSFER_BYTES + 1, 1, usbip_wire.MAX_TRANSFER_BYTES),
        (
            usbip_wire.MAX_TRANSFER_BYTES,
            usbip.MAX_PENDING_TRANSFERS + 1,
            usbip.MAX_PENDING_TRANSFERS,
        ),
    ],
)
def test_usb_transfers(start, length, count, named):
    device = start(usbip=0)
    with Host(device.usbip.port) as host:
        host.control(0, 9, 1)
        host.socket.sendall(struct.pack(">10I8x", 1, 9, 0, 1, 2, 0, length, 0, 0, 0) * count)
        assert host.is_closed()
    assert str(named) in device.api("GET", "/findings")["findings"][-1]["message"]
