"""Both transports under Linux, with its drivers, libusb, ipp-usb, ipptool and SANE."""

import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import usb.core
import usb.util

from emulator.frontends.usb.pipe import BUFFER_BYTES
from emulator.ipp.codec import decode
from emulator.ipp.codes import Operation
from tests.support import outside, sane
from tests.support.daemon import Served, fetch, inkless
from tests.support.escl import Client
from tests.support.scanning import assert_same, picture
from tests.support.usb_host import (
    IDS,
    LINE_PRINTER,
    PROXY,
    IppUsb,
    Socket,
    assert_nothing_is_left,
    ipptool,
    kernel_devices,
)
from tests.support.usb_jobs import (
    SMALL_PAGES,
    assert_printed,
    codes,
    duplex_job,
    eventually,
    http_request,
    ipp_request,
    job_ids,
)

TRANSPORTS = {"usbip": ("--usbip", "0"), "gadget": ("--usb-gadget",)}
PACKET_BYTES = 512
JOB, PAGES = duplex_job()
# Longer than the pipes' buffers, so that the host has to wait for room.
LONG_JOB, LONG_PAGES = duplex_job(8, "srgb_8")
PAPER = picture(1, 200, 150, block=1)
PRINT_DUPLEX = """{
    OPERATION Print-Job
    GROUP operation-attributes-tag
    ATTR charset attributes-charset utf-8
    ATTR language attributes-natural-language en
    ATTR uri printer-uri $uri
    ATTR mimeMediaType document-format image/pwg-raster
    GROUP job-attributes-tag
    ATTR keyword sides two-sided-long-edge
    FILE $filename
    STATUS successful-ok
    EXPECT job-uri WITH-VALUE "/^ipp://localhost:60000/"
}"""


@pytest.fixture(scope="module", params=TRANSPORTS)
def socket(request, tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("daemon"), *TRANSPORTS[request.param], *SMALL_PAGES)
    try:
        yield Socket(served)
    finally:
        served.stop()
    assert_nothing_is_left()


@pytest.fixture
def daemon(socket):
    """Freshly plugged in."""
    socket.unplug()
    socket.daemon.reset()
    socket.plug()
    eventually(LINE_PRINTER.exists)
    return socket.daemon


@pytest.fixture
def ipp_usb(daemon, tmp_path):
    with IppUsb(tmp_path) as proxy:
        proxy.wait_until_ready()
        yield proxy


@pytest.fixture
def job_file(tmp_path):
    file = tmp_path / "job.pwg"
    file.write_bytes(JOB)
    return file


def print_duplex(job_file):
    """The job's id, or None if ipptool's test failed."""
    report = ipptool(job_file.parent, PRINT_DUPLEX, "-f", job_file)
    print(report)
    return int(re.search(r"job-id \(integer\) = (\d+)", report)[1]) if "[PASS]" in report else None


def scan():
    result = sane.scan("airscan", PROXY, "Flatbed")
    assert result.status == sane.GOOD, result.said
    return result.pages


def cat(file):
    return subprocess.run(["sh", "-c", f'cat "$0" > {LINE_PRINTER}', file], timeout=120).returncode


def test_lsusb_shows_it(daemon):
    shown = outside.run("lsusb", "-v", "-d", IDS).stdout
    assert re.search(r"iProduct +\d Office MFP", shown)
    assert re.findall(r"bInterfaceClass +(\d+)", shown) == ["7"] * 4
    assert re.findall(r"bInterfaceProtocol +(\d+)", shown) == ["2", "4", "4", "4"]
    if daemon.usbip:
        assert re.search(r"wBasicCapabilities +0x0013 +Print Scan HTTP-over-USB", shown), shown
    (device,) = kernel_devices()
    assert "MDL:Office MFP;" in (device / f"{device.name}:1.0/ieee1284_id").read_text()


def test_probe_shows_it(daemon):
    done = inkless("usb", "probe", "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    told = json.loads(done.stdout)
    assert (told["ids"], told["speed"], told["port_status"]) == (IDS, "high", 0x18)
    assert told["printer"]["printer-device-id"] == [told["device_id"]]
    assert told["scanner"]["MakeAndModel"] == ["Inkless Office MFP"]
    assert codes(told) == ([] if daemon.usbip else ["usb.no-device-info"])


def test_ipp_usb_advertises_it_and_keeps_the_control_api_closed(daemon, ipp_usb):
    for service in ("_ipp._tcp", "_uscan._tcp"):
        found = outside.run("avahi-browse", "-rtp", service).stdout
        assert ";60000;" in found
        assert f"UUID={daemon.uuid}".lower() in found.lower()
    for method, path in (("GET", "/api/v1/jobs"), ("POST", "/api/v1/reset"), ("GET", "/")):
        assert fetch(method, PROXY + path).status == 401
    for token, status in ((daemon.token, 200), ("wrong", 401)):
        headers = {"Authorization": f"Bearer {token}"}
        assert fetch("GET", f"{PROXY}/api/v1/jobs", headers=headers).status == status


def test_printing_and_scanning_in_turn_and_at_once(daemon, ipp_usb, job_file):
    Client(daemon).lay(PAPER)
    long_file = job_file.with_name("long.pwg")
    long_file.write_bytes(LONG_JOB)
    assert len(LONG_JOB) > BUFFER_BYTES
    assert assert_printed(daemon, print_duplex(long_file), LONG_PAGES)["client"].startswith("usb ")
    assert_same(scan(), [PAPER])

    # Each request is held on its interface until both are there.
    for operation in ("Print-Job", "NextDocument"):
        daemon.api("POST", "/faults", {"name": "hang", "operation": operation})
    with ThreadPoolExecutor() as pool:
        printed, scanned = pool.submit(print_duplex, job_file), pool.submit(scan)
        try:
            eventually(lambda: all(f["strikes"] for f in daemon.api("GET", "/faults")["faults"]))
        finally:
            daemon.api("DELETE", "/faults")
    assert_printed(daemon, printed.result(), PAGES)
    assert_same(scanned.result(), [PAPER])


def test_an_unplug_aborts_a_job_by_ipp_usb_and_a_replug_mends_it(socket, daemon, ipp_usb, job_file):
    ipp_usb.forget()
    daemon.api("POST", "/faults", {"name": "unplug", "after_bytes": len(JOB) // 2})
    assert print_duplex(job_file) is None
    report = daemon.job()
    assert (report["state"], report["faults"]) == ("aborted", ["unplug"])
    socket.wait_until_gone()
    socket.plug()
    ipp_usb.wait_until_ready()
    assert_printed(daemon, print_duplex(job_file), PAGES)


def test_cat_prints_and_an_unplug_aborts_it(socket, daemon, job_file):
    with LINE_PRINTER.open("wb", buffering=0) as printer:
        printer.write(JOB[: len(JOB) // 2])
        (broken,) = job_ids(daemon, 1)
        socket.unplug()
    report = daemon.job(broken)
    assert (report["state"], "usb.raw-interrupted" in codes(report)) == ("aborted", True)
    socket.plug()
    eventually(LINE_PRINTER.exists)
    assert cat(job_file) == 0
    assert assert_printed(daemon, job_ids(daemon, 2)[1], PAGES)["protocol"] == "raw"


@pytest.fixture
def endpoints(daemon):
    # libusb hears of a replug through udev, and until then lists the device that has gone.
    (folder,) = kernel_devices()
    bus, address = (int((folder / name).read_text()) for name in ("busnum", "devnum"))
    device = eventually(lambda: usb.core.find(bus=bus, address=address))
    yield tuple(device.get_active_configuration()[1, 0])
    usb.util.dispose_resources(device)


@pytest.fixture
def exchange(endpoints):
    """Send bytes with no zero-length packet, and give the reply as libusb's long reads get it."""
    to_device, to_host = endpoints

    def exchange(request):
        assert to_device.write(request, 60_000) == len(request)
        reply = b""
        while not (whole := re.search(rb"(?is)content-length: (\d+).*?\r\n\r\n", reply)) or (
            len(reply) < whole.end() + int(whole[1])
        ):
            # With no time-out, since libusb would hand over a stuck reply at its end.
            reply += to_host.read(2**16, 0).tobytes()
        return reply

    return exchange


def filled(make, multiple):
    """`make(padding)`, grown to the next multiple."""
    return make("x" * (100 + -len(make("x" * 100)) % multiple))


@pytest.mark.timeout(120, method="thread")
def test_requests_and_replies_that_end_on_a_packet_boundary(daemon, exchange):
    attributes = ipp_request(Operation.GET_PRINTER_ATTRIBUTES)
    for multiple in (PACKET_BYTES, 8 * PACKET_BYTES):
        for method, path, body in (("GET", "/healthz", b""), ("POST", "/ipp/print", attributes)):
            request = filled(lambda pad: http_request(method, path, body, Pad=pad), multiple)  # noqa: B023
            assert len(request) % multiple == 0
            assert exchange(request).startswith(b"HTTP/1.1 200")

    # The API's refusal of an unknown fault quotes the name, so any length can be had.
    def refusal(name):
        body = json.dumps({"name": name}).encode()
        bearer = f"Bearer {daemon.token}"
        return exchange(http_request("POST", "/api/v1/faults", body, Authorization=bearer))

    for multiple in (PACKET_BYTES, 8 * PACKET_BYTES):
        size = 1000 + -len(refusal("x" * 1000)) % multiple
        assert len(refusal("x" * size)) % multiple == 0
    reply = exchange(http_request("POST", "/ipp/print", attributes))
    assert decode(reply.partition(b"\r\n\r\n")[2]).code == 0


def test_empty_reads_reach_the_host(daemon, endpoints):
    to_device, to_host = endpoints
    daemon.api("POST", "/faults", {"name": "usb-empty-reads", "count": 2})
    to_device.write(http_request("GET", "/healthz"), 60_000)
    reads = [to_host.read(2**16, 60_000).tobytes()[:12] for _ in range(3)]
    assert reads == [b"", b"", b"HTTP/1.1 200"]


def test_soft_reset_drops_an_unread_reply(endpoints, exchange):
    to_device, to_host = endpoints
    to_device.write(http_request("GET", "/eSCL/ScannerCapabilities"), 60_000)
    assert len(to_host.read(PACKET_BYTES, 60_000)) > 0
    to_device.device.ctrl_transfer(0x23, 2, 0, 1, timeout=60_000)
    assert exchange(http_request("GET", "/nowhere")).startswith(b"HTTP/1.1 404")
