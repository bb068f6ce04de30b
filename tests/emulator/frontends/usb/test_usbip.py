"""The daemon's USB/IP port, with a client in place of the host's kernel."""

import asyncio
import errno
import json
import socket
import struct

import pytest

from emulator.daemon import Daemon
from emulator.frontends.usb import raw_pipe, usbip
from emulator.ipp.codec import decode
from emulator.ipp.codes import Operation
from emulator.ipp.message import GroupTag
from emulator.options import Options
from firmware_sim.profile import load_profile
from tests.support.caps import limit
from tests.support.daemon import inkless
from tests.support.usb_jobs import (
    SMALL_PAGES,
    assert_printed,
    codes,
    duplex_job,
    eventually,
    http_request,
    ipp_request,
    job_ids,
    scan_settings,
)
from tests.support.usbip import STALL, UNLINKED, Host, ImportRefused, connect, list_devices

RAW, HTTP, OTHER_HTTP = 1, 2, 3
JOB, PAGES = duplex_job()
PRINT_JOB = http_request("POST", "/ipp/print", ipp_request(Operation.PRINT_JOB) + JOB)


def ask(host, request, endpoint=HTTP):
    host.write(endpoint, request)
    return host.reply(endpoint)


def is_healthy(host, endpoint=HTTP):
    return ask(host, http_request("GET", "/healthz"), endpoint)[0] == 200


def test_each_device_is_listed_and_has_one_host(daemon, host):
    port = daemon.usbip["port"]
    assert daemon.usbip["host"] == "127.0.0.1"
    assert list_devices(port) == dict.fromkeys(["1-1", "1-2"], (0x1209, 1, 3, [2, 4, 4, 4]))
    for busid, status in (("1-1", 2), ("1-3", 4)):
        with pytest.raises(ImportRefused, match=str(status)):
            Host(port, busid)
    with Host(port, "1-2") as second:
        assert second.control(0x80, 6, 0x303, 0, 99) != host.control(0x80, 6, 0x303, 0, 99)


def test_a_read_waits_while_other_transfers_pass(host):
    waiting = host.submit(HTTP | 0x80, length=9)
    assert is_healthy(host, OTHER_HTTP)
    assert waiting not in host.finished
    host.write(HTTP, http_request("GET", "/nowhere"))
    assert host.result(waiting) == (0, b"HTTP/1.1 ")
    assert host.read(HTTP, 3) == b"404"


def test_an_unlinked_read_never_completes_and_loses_nothing(host):
    waiting = host.submit(HTTP | 0x80, length=512)
    assert host.unlink(waiting) == UNLINKED
    assert host.unlink(waiting) == 0
    assert is_healthy(host)
    assert host.finished == {}


def test_stalls(host):
    assert host.control(0x80, 6, 0x0F00, 0, 5) == (STALL, b"")
    assert host.result(host.submit(9, b"no such endpoint")) == (STALL, 0)
    waiting = host.submit(HTTP | 0x80, length=512)
    host.control(0x02, 3, 0, HTTP | 0x80)
    assert host.result(waiting) == (STALL, b"")
    host.control(0x02, 1, 0, HTTP | 0x80)
    assert is_healthy(host)


@pytest.mark.parametrize("restart", [(0x21, 2, 0, 1), (0x01, 11, 0, 1), (0x00, 9, 1)])
def test_a_restart_drops_an_unread_reply_and_half_a_request(host, restart):
    host.write(HTTP, http_request("GET", "/nowhere") + b"POST /ipp/pri")
    host.read(HTTP, 4)
    assert host.control(*restart) == (0, 0)
    assert is_healthy(host)


def test_the_1284_id_is_that_of_ipp(host):
    request = http_request("POST", "/ipp/print", ipp_request(Operation.GET_PRINTER_ATTRIBUTES))
    printer = decode(ask(host, request)[1]).group(GroupTag.PRINTER)
    assert host.control(0xA1, 0, 0, 0, 1023)[1][2:].decode() == printer.first("printer-device-id")


def test_the_port_status_follows_the_printer(daemon, host):
    def status_after(change):
        daemon.reset()
        daemon.api("PATCH", "/printer", change)
        return host.control(0xA1, 1, 0, 0, 1)[1][0]

    trays = daemon.api("PATCH", "/printer", {})["trays"]
    assert status_after({"trays": [{"source": t["source"], "sheets": 0} for t in trays]}) == 0x30
    assert status_after({"cover_open": True}) == 0x10
    assert status_after({"paused": True}) == 0x08
    assert status_after({}) == 0x18


def test_a_raw_job_suffers_the_same_faults(daemon, host):
    daemon.api("POST", "/faults", {"name": "out-of-paper"})
    host.write(RAW, JOB)
    eventually(lambda: daemon.job(*job_ids(daemon, 1), wait=0)["faults"])
    assert host.control(0xA1, 1, 0, 0, 1)[1] == b"\x30"
    daemon.api("DELETE", "/faults")
    assert assert_printed(daemon, "latest", PAGES)["faults"] == ["out-of-paper"]


def test_the_control_api_needs_the_token(daemon, host):
    for method, path in (("GET", "/api/v1/jobs"), ("POST", "/api/v1/reset"), ("GET", "/")):
        assert ask(host, http_request(method, path))[0] == 401
    request = http_request("GET", "/api/v1/usb", Authorization=f"Bearer {daemon.token}")
    assert json.loads(ask(host, request)[1]) == {"plugged": True, "attached": True}


def test_a_job_by_ipp(daemon, host):
    status, body = ask(host, PRINT_JOB)
    assert (status, decode(body).code) == (200, 0)
    assert daemon.job()["client"] == "usb"
    assert daemon.api("GET", "/jobs/latest/document") == JOB


def test_raw_documents_back_to_back_are_jobs_of_their_own(daemon, host):
    second, second_pages = duplex_job(3, seed=5, total_page_count=0)
    host.write(RAW, JOB + second, piece=8192)
    first_id, second_id = job_ids(daemon, 2)
    assert assert_printed(daemon, first_id, PAGES)["protocol"] == "raw"
    assert_printed(daemon, second_id, second_pages)


def test_raw_page_handling_comes_from_the_headers(daemon, host):
    host.write(RAW, duplex_job(2, duplex=0, num_copies=2)[0])
    sheets = daemon.job(*job_ids(daemon, 1))["sheets"]
    assert [sheet["sides"] for sheet in sheets] == ["one-sided"] * 4


def test_text_on_the_raw_interface_does_not_spoil_the_next_job(daemon, host):
    host.write(RAW, b"Hello, printer\n\f" + JOB)
    text_id, raster_id = job_ids(daemon, 2)
    assert daemon.job(text_id)["state"] == "aborted"
    assert_printed(daemon, raster_id, PAGES)


def test_pages_that_come_too_late_are_printed_too(daemon, host):
    late, late_pages = duplex_job(1, seed=9)
    host.write(RAW, JOB)
    daemon.job(*job_ids(daemon, 1))
    host.write(RAW, late[4:])
    assert "usb.raw-resumed" in codes(assert_printed(daemon, job_ids(daemon, 2)[1], late_pages))


@pytest.mark.parametrize("soft_reset", [True, False])
def test_a_raw_document_that_breaks_off_is_aborted(daemon, host, soft_reset):
    host.write(RAW, JOB[:-1000])
    job_ids(daemon, 1)
    if soft_reset:
        host.control(0x23, 2, 0, 0)
    else:
        eventually(lambda: daemon.job(wait=0)["documents"][0]["size_bytes"] > len(JOB) - 1200)
    host.write(RAW, JOB)
    broken_id, whole_id = job_ids(daemon, 2)
    report = daemon.job(broken_id)
    assert (report["state"], "usb.raw-interrupted" in codes(report)) == ("aborted", True)
    assert_printed(daemon, whole_id, PAGES)


def test_a_whole_raw_document_survives_an_unplug(daemon, host):
    host.write(RAW, JOB)
    host.socket.close()
    assert_printed(daemon, *job_ids(daemon, 1), PAGES)


@pytest.mark.parametrize("by", ["api", "host"])
@pytest.mark.parametrize("job", ["raw", "ipp", "created", "scan"])
def test_an_unplug_aborts_the_job_and_the_device_comes_back(daemon, host, job, by):
    port = daemon.usbip["port"]
    scan = http_request("POST", "/eSCL/ScanJobs", scan_settings())
    starts = {
        "raw": JOB[:-1000],
        "ipp": PRINT_JOB[:-1000],
        "created": http_request("POST", "/ipp/print", ipp_request(Operation.CREATE_JOB)),
        "scan": scan,
    }
    host.write(RAW if job == "raw" else HTTP, starts[job])
    (job_id,) = job_ids(daemon, 1)
    if by == "api":
        assert daemon.api("POST", "/usb/unplug") == {"plugged": False, "attached": False}
        assert host.is_closed()
        assert list(list_devices(port)) == ["1-2"]
        with pytest.raises(ImportRefused):
            Host(port)
        daemon.api("POST", "/usb/plug")
    else:
        host.socket.close()
    report = daemon.job(job_id)
    assert report["state"] == "aborted"
    assert ("usb.raw-interrupted" if job == "raw" else "usb.unplugged") in codes(report)
    with Host(port) as again:
        assert ask(again, scan if job == "scan" else PRINT_JOB)[0] in (200, 201)
    assert job == "scan" or daemon.job()["state"] == "completed"


def test_an_unplug_leaves_jobs_from_the_network_alone(daemon, host):
    create = ipp_request(Operation.CREATE_JOB)
    daemon.request("POST", "/ipp/print", create, {"Content-Type": "application/ipp"})
    daemon.api("POST", "/usb/unplug")
    assert daemon.job(wait=0)["state"].startswith("pending")


def command(kind=1, direction=0, endpoint=HTTP, length=0):
    return struct.pack(">7I20x", kind, 1, 0, direction, endpoint, 0, length)


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (command(kind=9), "command 9"),
        (command(endpoint=16), "endpoint 16"),
        (command(direction=2), "direction 2"),
        (command(length=2**32 - 1), "over the limit of 16777216"),
        (command(direction=1, length=1) * 4097, "more than 4096 transfers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_command_closes_that_connection_only(daemon, host, data, problem):
    with Host(daemon.usbip["port"], "1-2") as bystander:
        host.socket.sendall(data)
        assert host.is_closed()
        assert is_healthy(bystander)
    (finding,) = daemon.api("GET", "/findings")["findings"]
    assert (finding["code"], problem in finding["message"]) == ("usb.bad-usbip", True)
    with Host(daemon.usbip["port"]) as again:
        assert is_healthy(again)


@pytest.mark.parametrize("opening", [b"GET / HT", bytes.fromhex("0111 8009 00000000")])
def test_a_bad_opening_is_closed(daemon, opening):
    with connect(daemon.usbip["port"]) as connection:
        connection.sendall(opening)
        assert connection.recv(1) == b""
    assert len(list_devices(daemon.usbip["port"])) == 2


def test_a_port_in_use_is_one_clear_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = inkless("serve", "--no-mdns", "--port", "0", "--state", tmp_path, "--usbip", port)
    assert (done.returncode, f"USB/IP cannot listen on 127.0.0.1 port {port}" in done.stderr) == (
        2,
        True,
    )


def test_raw_and_ipp_can_share_an_interface(serve):
    daemon = serve("--usbip", "0", "--set", "usb.raw=alternate", *SMALL_PAGES)
    with Host(daemon.usbip["port"]) as host:
        host.write(1, JOB)
        assert host.control(0x01, 11, 1, 0) == (0, 0)
        assert is_healthy(host, 1)
    assert_printed(daemon, *job_ids(daemon, 1), PAGES)


@pytest.fixture
async def in_process(tmp_path):
    """A server, and its device, whose limits a test can lower."""
    async with Daemon(Options(state=tmp_path, port=0, mdns=False)) as daemon:
        site = await daemon.add(load_profile("office-mfp", SMALL_PAGES[1::2]), "usb")
        server = await usbip.start_usbip([site.cable], "localhost", 0)
        yield server, site
        await server.close()


async def test_a_removed_device_leaves_its_host(in_process):
    server, site = in_process
    with await asyncio.to_thread(Host, server.port) as host:
        server.remove(site.cable)
        assert await asyncio.to_thread(host.is_closed)
    assert await asyncio.to_thread(list_devices, server.port) == {}
    assert server.add(site.cable) == "1-1"


async def test_a_silent_sender_does_not_hold_the_printer(in_process, monkeypatch):
    server, site = in_process
    monkeypatch.setattr(raw_pipe.RawPipe, "_patience_s", lambda self, document: 0.01)
    with await asyncio.to_thread(Host, server.port) as host:
        await asyncio.to_thread(host.write, RAW, JOB[:3000])
        jobs = site.station.jobs
        assert await site.station.until(lambda: len(jobs) > 0 and not jobs.unfinished(), 60)
    assert any("no data came" in finding.message for finding in next(iter(jobs)).report.findings)


async def test_raw_documents_wait_in_the_pipe_while_the_queue_is_full(in_process, monkeypatch):
    server, site = in_process
    station, create, waiting = site.station, site.station.jobs.create, []

    def count(report):
        waiting.append(len(station.device.printer.queue))
        return create(report)

    monkeypatch.setattr(station.jobs, "create", count)
    monkeypatch.setattr(raw_pipe, "MAX_UNFINISHED_JOBS", 1)
    with await asyncio.to_thread(Host, server.port) as host:
        await asyncio.to_thread(host.write, RAW, JOB * 3, 3 * len(JOB))
        assert await station.until(lambda: len(waiting) == 3 and not station.jobs.unfinished(), 60)
    assert waiting == [0, 0, 0]
    assert [job.report.state for job in station.jobs] == ["completed"] * 3


async def test_a_raw_job_that_cannot_be_stored_does_not_stop_the_next(in_process, monkeypatch):
    server, site = in_process
    station, create = site.station, site.station.jobs.create

    def refuse_once(report):
        monkeypatch.setattr(station.jobs, "create", create)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(station.jobs, "create", refuse_once)
    with await asyncio.to_thread(Host, server.port) as host:
        await asyncio.to_thread(host.write, RAW, JOB + JOB, 2 * len(JOB))
        assert await station.until(lambda: len(station.jobs) and not station.jobs.unfinished(), 60)
    assert [job.report.state for job in station.jobs] == ["completed"]
    lost = next(iter(station.journal))
    assert (lost.job, lost.complete, lost.request.size_bytes) == (None, False, len(JOB))
    assert [finding.code for finding in lost.findings] == ["print.storage"]


@limit("pending-bytes")
async def test_writes_wait_for_room_can_be_unlinked_and_are_bounded(in_process, monkeypatch):
    server, site = in_process
    monkeypatch.setattr(usbip, "MAX_PENDING_BYTES", 2**20)

    def flood():
        with Host(server.port) as host:
            # Nobody reads the replies, so the requests behind them pile up.
            requests = b"GET /nowhere HTTP/1.1\r\nHost: a\r\n\r\n" * 20000
            host.write(HTTP, requests, piece=len(requests))
            assert host.unlink(host.submit(HTTP, requests)) == UNLINKED
            host.submit(HTTP, requests)
            host.socket.sendall(command(length=len(requests)))
            assert host.is_closed()

    await asyncio.to_thread(flood)
    assert "bytes are pending" in site.station.findings[-1].message
