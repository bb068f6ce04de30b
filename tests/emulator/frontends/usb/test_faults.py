"""Each fault's effect on the bulk pipes, and normal service after it."""

import contextlib

import pytest

from emulator.faults import usb as quirks
from emulator.faults.registry import known_faults
from emulator.ipp.codes import Operation
from tests.support.usb_jobs import (
    assert_printed,
    duplex_job,
    eventually,
    http_request,
    ipp_request,
    job_ids,
    scan_settings,
)
from tests.support.usbip import STALL, UNLINKED, Host, ImportRefused

RAW, HTTP, OTHER_HTTP = 1, 2, 3
JOB, PAGES = duplex_job()
PRINT_JOB = http_request("POST", "/ipp/print", ipp_request(Operation.PRINT_JOB) + JOB)
QUERY = ipp_request(Operation.GET_PRINTER_ATTRIBUTES)
ATTRIBUTES = http_request("POST", "/ipp/print", QUERY)
STATUS = http_request("GET", "/eSCL/ScannerStatus")
SOFT_RESET = (0x23, 2, 0, HTTP - 1)
MEMBER_ATTR_NAME = b"\x4a\x00\x00\x00\x0amedia-size"


@pytest.fixture
def arm(daemon):
    return lambda name, **more: daemon.api("POST", "/faults", {"name": name, **more})


@pytest.fixture
def host(daemon, host):
    """At the end, with no faults, the same interface serves as ever."""
    yield host
    daemon.api("DELETE", "/faults")
    assert capability_bits(host) == 0x13
    assert ask(host, STATUS)[0] == 200
    status, body = ask(host, ATTRIBUTES)
    assert (status, body[2:4], MEMBER_ATTR_NAME in body) == (200, b"\0\0", True)


def ask(host, request, endpoint=HTTP):
    host.write(endpoint, request)
    return host.reply(endpoint)


def capability_bits(host):
    return host.control(0x80, 6, 0x2100, 0, 256)[1][6]


def assert_unanswered(daemon, host, request, endpoint=HTTP):
    host.write(endpoint, request)
    read = host.submit(endpoint | 0x80, length=512)
    eventually(lambda: daemon.api("GET", "/faults")["faults"][0]["strikes"])
    assert host.unlink(read) == UNLINKED
    last = exchanges(daemon)[-1]
    assert (last["status"], last["duration_ms"]) == (None, None)


def exchanges(daemon, query=""):
    return daemon.api("GET", f"/journal{query}")["exchanges"]


def test_each_quirk_cites_a_report_and_leaves_the_network_alone(daemon, arm):
    kinds = [kind for kind in known_faults().values() if kind.__module__ == quirks.__name__]
    assert len(kinds) == 15
    for kind in kinds:
        assert kind.report.startswith("https://github.com/OpenPrinting/ipp-usb/")
        arm(kind.keyword())
    reply = daemon.request("POST", "/ipp/print", QUERY, {"Content-Type": "application/ipp"})
    assert (reply.body[2:4], MEMBER_ATTR_NAME in reply.body) == (b"\0\0", True)
    assert not any(armed["strikes"] for armed in daemon.api("GET", "/faults")["faults"])


def test_unfinished_503(host, arm):
    arm("usb-unfinished-503")
    host.write(HTTP, ATTRIBUTES)
    reply = b"".join(iter(lambda: host.read(HTTP), b""))
    assert reply.startswith(b"HTTP/1.1 503 ")
    assert reply.endswith(b"Service not ready\n\r\n0\r\n\r")


def test_partial_start(daemon, host, arm):
    arm("usb-partial-start")
    assert (ask(host, ATTRIBUTES)[0], ask(host, STATUS)[0]) == (503, 200)
    daemon.api("DELETE", "/faults")
    arm("usb-partial-start", seconds=0.2)
    eventually(lambda: ask(host, ATTRIBUTES)[0] == 200)


def test_false_scan_bit(serve, host, arm):
    arm("usb-false-scan-bit")
    assert (ask(host, ATTRIBUTES)[0], ask(host, STATUS)[0]) == (200, 404)
    printer = serve("mono-laser", "--usbip", "0", "--fault", "usb-false-scan-bit")
    with Host(printer.usbip["port"]) as other:
        assert capability_bits(other) == 0x13
        printer.api("DELETE", "/faults")
        assert capability_bits(other) == 0x11


def test_one_interface(daemon, host, arm):
    arm("usb-one-interface")
    assert ask(host, STATUS)[0] == 200
    assert_unanswered(daemon, host, STATUS, OTHER_HTTP)
    assert ask(host, STATUS)[0] == 200
    daemon.api("DELETE", "/faults")
    assert host.reply(OTHER_HTTP)[0] == 200


def test_all_404(daemon, host, arm):
    arm("usb-all-404")
    assert [ask(host, request)[0] for request in (ATTRIBUTES, STATUS, PRINT_JOB)] == [404] * 3
    assert daemon.api("GET", "/jobs")["jobs"] == []
    assert [each["faults"] for each in exchanges(daemon)] == [["usb-all-404"]] * 3
    control = http_request("GET", "/api/v1/faults", Authorization=f"Bearer {daemon.token}")
    assert ask(host, control)[0] == 200


def test_a_quirk_keeps_to_its_limits(host, arm):
    arm("usb-all-404", protocol="escl", times=1)
    assert [ask(host, request)[0] for request in (ATTRIBUTES, STATUS, STATUS)] == [200, 404, 200]


def test_fax_hang(daemon, host, arm):
    arm("usb-fax-hang")
    assert capability_bits(host) == 0x17
    assert_unanswered(daemon, host, http_request("POST", "/ipp/faxout", QUERY), OTHER_HTTP)
    assert ask(host, ATTRIBUTES)[0] == 200


def test_named_members(host, arm):
    arm("usb-named-members")
    body = ask(host, ATTRIBUTES)[1]
    assert MEMBER_ATTR_NAME not in body
    assert b"\x34\x00\x0amedia-size\x00\x00\x21\x00\x0bx-dimension\x00\x04" in body


def test_false_error(daemon, host, arm):
    arm("usb-false-error")
    body = ask(host, ATTRIBUTES)[1]
    assert (body[2:4], b"printer-make-and-model" in body) == (b"\x05\x00", True)
    assert ask(host, PRINT_JOB)[1][2:4] == b"\0\0"


def test_empty_reads(daemon, host, arm):
    arm("usb-empty-reads", count=2)
    host.write(HTTP, STATUS)
    assert [host.read(HTTP, 4) for _ in range(6)] == [b"", b"", b"HTTP", b"", b"", b"/1.1"]
    host.control(*SOFT_RESET)
    assert ask(host, PRINT_JOB)[0] == 200
    assert daemon.job()["faults"] == ["usb-empty-reads"]


def test_stray_bytes(host, arm):
    arm("usb-stray-bytes", text="noise")
    host.write(HTTP, STATUS)
    assert host.read_until(HTTP, b"ScannerStatus>").startswith(b"noiseHTTP/1.1 200 ")
    host.control(*SOFT_RESET)


@pytest.mark.parametrize(
    ("name", "wanted"), [("usb-needs-keep-alive", "keep-alive"), ("usb-needs-close", "close")]
)
def test_needs_a_connection_header(daemon, host, arm, name, wanted):
    arm(name)
    for _ in range(2):
        assert ask(host, http_request("GET", "/eSCL/ScannerStatus", Connection=wanted))[0] == 200
    assert_unanswered(daemon, host, STATUS, OTHER_HTTP)


def test_needs_reset_and_the_request_that_was_given_up_has_no_effect(daemon, host, arm):
    arm("usb-needs-reset")
    assert_unanswered(daemon, host, PRINT_JOB)
    host.control(*SOFT_RESET)
    assert ask(host, STATUS)[0] == 200
    eventually(lambda: exchanges(daemon)[0]["duration_ms"] is not None)
    assert daemon.api("GET", "/jobs")["jobs"] == []


def test_no_strings(host, arm):
    arm("usb-no-strings", times=1)
    assert host.control(0x80, 6, 0x100, 0, 18)[0] == 0
    assert host.control(0x80, 6, 0x301, 0x409, 99) == (STALL, b"")
    assert host.control(0x80, 6, 0x301, 0x409, 99)[1][2:].decode("utf-16-le") == "Inkless"


def test_localhost_only(host, arm):
    arm("usb-localhost-only")
    for name, status in {"127.0.0.1:60000": 400, "localhost:60000": 200, "LOCALHOST": 200}.items():
        assert ask(host, http_request("GET", "/eSCL/ScannerStatus", Host=name))[0] == status


@pytest.mark.parametrize(
    ("fault", "status"),
    [("connection-reset", 503), ("lost-reply", 503), ("http-503", 503), ("http-1.0", 200)],
)
def test_a_fault_of_the_network_still_ends_in_a_reply(host, arm, fault, status):
    arm(fault, times=1)
    assert ask(host, PRINT_JOB)[0] == status


def assert_prints(daemon):
    count = len(daemon.api("GET", "/jobs")["jobs"])
    with Host(daemon.usbip["port"]) as again:
        again.write(RAW, JOB)
        assert assert_printed(daemon, job_ids(daemon, count + 1)[-1], PAGES)["faults"] == []


def test_unplug_lasts_until_it_is_removed(daemon, arm):
    with Host(daemon.usbip["port"]) as host:
        ask(host, http_request("POST", "/eSCL/ScanJobs", scan_settings()))
        arm("unplug")
        assert daemon.api("GET", "/usb") == {"plugged": False, "attached": False}
        assert host.is_closed()
    report = daemon.job()
    assert (report["state"], report["faults"]) == ("aborted", ["unplug"])
    with pytest.raises(ImportRefused):
        Host(daemon.usbip["port"])
    daemon.api("DELETE", "/faults")
    assert_prints(daemon)


@pytest.mark.parametrize(("endpoint", "data"), [(RAW, JOB), (HTTP, PRINT_JOB)], ids=["raw", "ipp"])
def test_unplug_after_so_many_bytes_and_for_a_time(daemon, arm, endpoint, data):
    arm("unplug", after_bytes=len(data) - 1000, seconds=0.05)
    with Host(daemon.usbip["port"]) as host:
        host.write(endpoint, data, piece=4096 if endpoint == HTTP else len(data))
        assert host.is_closed()
    report = daemon.job(*job_ids(daemon, 1))
    assert (report["state"], report["faults"]) == ("aborted", ["unplug"])
    assert daemon.api("GET", "/jobs/latest/document") == JOB[:-1000]
    eventually(lambda: daemon.api("GET", "/usb")["plugged"])
    assert_prints(daemon)


def test_a_power_cycle_can_wait_for_a_raw_job(daemon, arm):
    arm("power-cycle", protocol="raw", seconds=0.05)
    with Host(daemon.usbip["port"]) as host:
        assert ask(host, STATUS)[0] == 200
        host.write(RAW, JOB, piece=len(JOB))
        assert host.is_closed()
    report = daemon.job(*job_ids(daemon, 1))
    assert (report["state"], report["sheets"], report["faults"]) == ("aborted", [], ["power-cycle"])
    eventually(lambda: daemon.api("GET", "/usb")["plugged"])
    assert_prints(daemon)


def test_raw_documents_that_wait_are_lost_with_the_power(daemon, arm):
    arm("power-cycle", protocol="raw", seconds=3600)
    with Host(daemon.usbip["port"]) as host:
        host.submit(RAW, JOB * 12)
        assert host.is_closed()
    eventually(lambda: all(each["duration_ms"] is not None for each in exchanges(daemon)))
    assert {daemon.job(job_id)["state"] for job_id in job_ids(daemon, 1)} == {"aborted"}


@pytest.mark.parametrize("first", ["power-cycle", "unplug"])
@pytest.mark.parametrize("first_to_end", ["power-cycle", "unplug"])
def test_a_host_needs_both_the_power_and_the_cable(daemon, arm, first, first_to_end):
    names = sorted(["power-cycle", "unplug"], key=lambda name: name != first)
    ids = {name: arm(name, seconds=3600)["id"] for name in names}
    daemon.api("DELETE", f"/faults/{ids.pop(first_to_end)}")
    if first_to_end == "power-cycle":
        eventually(lambda: has_power(daemon))
    with pytest.raises(ImportRefused):
        Host(daemon.usbip["port"])
    daemon.api("DELETE", "/faults")
    eventually(lambda: daemon.api("GET", "/usb")["plugged"])
    assert_prints(daemon)


def has_power(daemon):
    with contextlib.suppress(ConnectionError):
        return daemon.request("GET", "/eSCL/ScannerStatus").status == 200
    return False


def test_a_device_that_starts_without_power_is_not_on_the_bus(serve):
    daemon = serve("--usbip", "0", "--fault", "power-cycle,seconds=3600")
    assert not daemon.api("POST", "/usb/plug")["plugged"]
    daemon.api("DELETE", "/faults")
    eventually(lambda: daemon.api("GET", "/usb")["plugged"])


def test_unplug_counts_the_reply_too(daemon, arm):
    arm("unplug", after_bytes=len(STATUS) + 8)
    with Host(daemon.usbip["port"]) as host:
        host.write(HTTP, STATUS)
        assert host.read(HTTP) == b"HTTP/1.1"
        assert host.is_closed()
    daemon.api("POST", "/usb/plug")
    assert_prints(daemon)


def test_a_device_can_start_unplugged(serve):
    daemon = serve("--usbip", "0", "--fault", "unplug")
    for _ in range(2):
        assert not daemon.api("GET", "/usb")["plugged"]
        assert daemon.api("POST", "/usb/plug")["plugged"]
        daemon.reset()


def test_raw_jobs_are_in_the_journal(daemon, host):
    host.write(RAW, b"Hello, printer\n" + JOB + JOB[:3000])
    ids = job_ids(daemon, 3)
    host.control(0x23, 2, 0, 0)
    eventually(lambda: all(each["duration_ms"] is not None for each in exchanges(daemon)))
    text, whole, broken = listed = exchanges(daemon, "?protocol=raw&frontend=usb")
    assert [each["job"] for each in listed] == ids
    assert text["request"]["body"] == "Hello, printer\n"
    assert (whole["request"]["size_bytes"], whole["complete"]) == (len(JOB), True)
    assert not broken["complete"]
    assert "usb.raw-interrupted" in [finding["code"] for finding in broken["findings"]]
    assert len(daemon.api("GET", "/journal.har")["log"]["entries"]) == 3
