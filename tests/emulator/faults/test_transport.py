"""Each transport fault on the wire, and normal service after it."""

import http.client
import select
import ssl
from datetime import UTC, datetime

import pytest
from cryptography import x509

from emulator.testing import ControlError, Device, assert_finding
from tests.support.daemon import fetch
from tests.support.wire import connect, exchange, head, read_to_end, scan, scan_settings, start_scan

CAPABILITIES = "/eSCL/ScannerCapabilities"
GET = head("GET", CAPABILITIES)
SETTINGS = scan_settings()
LENGTH = f"Content-Length: {len(SETTINGS)}"
POST = head("POST", "/eSCL/ScanJobs", LENGTH) + SETTINGS
EXPECTING = head("POST", "/eSCL/ScanJobs", LENGTH, "Expect: 100-continue")


@pytest.fixture(autouse=True)
def serves_normally_afterwards(scanner):
    whole = fetch("GET", scanner.url + CAPABILITIES).body
    yield
    assert not [fault for fault in scanner.faults() if not fault.spent]
    assert fetch("GET", scanner.url + CAPABILITIES).body == whole
    if not scanner.info().scanner.busy:
        assert len(scan(scanner)) == 1


def has_bytes(connection):
    return bool(select.select([connection], [], [], 0)[0])


def until_struck(device):
    assert device._connection.until(lambda: device.faults()[0].strikes or None, 60)


def test_delay_holds_the_request_for_its_seconds(scanner):
    with scanner.fault("delay", seconds=0.3):
        assert exchange(scanner, GET).startswith(b"HTTP/1.1 200")
    delayed = scanner.journal()[-1]
    assert delayed.faults == ["delay"]
    assert delayed.wait_ms >= 299


def test_hang_does_nothing_until_it_is_removed(scanner):
    with connect(scanner) as connection:
        with scanner.fault("hang"):
            connection.sendall(POST)
            until_struck(scanner)
            assert scanner.jobs() == []
            assert not has_bytes(connection)
        assert read_to_end(connection).startswith(b"HTTP/1.1 201")


def test_throttle_paces_a_whole_body(scanner):
    whole = fetch("GET", scanner.url + CAPABILITIES).body
    with scanner.fault("throttle", bytes_per_s=len(whole) * 2):
        assert fetch("GET", scanner.url + CAPABILITIES).body == whole
    assert scanner.wait_for_exchange(after=scanner.journal()[-2].id).duration_ms >= 400


def test_a_reset_in_the_request_leaves_no_job(scanner):
    with scanner.fault("connection-reset", after_bytes=10), pytest.raises(ConnectionResetError):
        exchange(scanner, POST)
    assert scanner.jobs() == []


def test_a_reset_in_the_reply_lets_that_many_bytes_through(scanner):
    received = bytearray()
    with (
        scanner.fault("connection-reset", after_bytes=100, during="reply"),
        connect(scanner) as connection,
    ):
        connection.sendall(GET)
        with pytest.raises(ConnectionResetError):  # noqa: PT012
            while chunk := connection.recv(2**16):
                received += chunk
    assert len(received.partition(b"\r\n\r\n")[2]) == 100


def test_a_lost_reply_took_effect(scanner):
    with scanner.fault("lost-reply"):
        assert exchange(scanner, POST) == b""
    assert scanner.job().faults == ["lost-reply"]


def test_a_truncated_body_keeps_the_length_of_the_whole(scanner):
    with (
        scanner.fault("truncated-body", after_bytes=50),
        pytest.raises(http.client.IncompleteRead) as cut,
    ):
        fetch("GET", scanner.url + CAPABILITIES)
    assert len(cut.value.partial) == 50


@pytest.mark.parametrize(
    ("name", "parameters", "status", "retry"),
    [("http-503", {"retry_after_s": 7}, 503, "7"), ("http-status", {"status": 418}, 418, None)],
)
def test_an_http_error_has_no_effect(scanner, name, parameters, status, retry):
    with scanner.fault(name, **parameters):
        refused = start_scan(scanner)
    assert (refused.status, refused.headers["Retry-After"]) == (status, retry)
    assert scanner.jobs() == []


def test_continue_comes_before_the_body(scanner):
    with connect(scanner) as connection:
        connection.sendall(EXPECTING)
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"


def test_no_continue_takes_the_body_anyway(scanner):
    with scanner.fault("no-continue"), connect(scanner) as connection:
        connection.sendall(EXPECTING)
        until_struck(scanner)
        connection.sendall(SETTINGS)
        assert read_to_end(connection).startswith(b"HTTP/1.1 201")


def test_late_continue_comes_after_its_seconds(scanner):
    with scanner.fault("late-continue", seconds=0.3), connect(scanner) as connection:
        connection.sendall(EXPECTING)
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(SETTINGS)
        assert read_to_end(connection).startswith(b"HTTP/1.1 201")
    assert scanner.wait_for_exchange(method="POST").duration_ms >= 299


def test_417_strikes_only_requests_that_expect(scanner):
    with scanner.fault("http-417"):
        with connect(scanner) as connection:
            connection.sendall(EXPECTING)
            assert connection.recv(100).startswith(b"HTTP/1.1 417")
        assert exchange(scanner, GET).startswith(b"HTTP/1.1 200")


def test_http_1_0_has_no_chunks_and_closes(scanner):
    path = start_scan(scanner).headers["Location"].removeprefix(scanner.url)
    with scanner.fault("http-1.0"):
        reply = exchange(scanner, head("GET", f"{path}/NextDocument", close=False))
    headers, _, body = reply.partition(b"\r\n\r\n")
    assert headers.startswith(b"HTTP/1.0 200")
    assert b"chunked" not in headers
    assert b"Connection" not in headers
    assert body.startswith(b"\x89PNG")
    assert body.endswith(b"IEND\xaeB`\x82")


def certificate(device):
    pem = ssl.get_server_certificate(("127.0.0.1", device.addresses.port))
    return x509.load_pem_x509_certificate(pem.encode())


@pytest.mark.parametrize("name", ["expired-certificate", "changed-certificate"])
def test_a_false_certificate_has_the_same_names(scanner, name):
    own = certificate(scanner)
    with scanner.fault(name):
        shown = certificate(scanner)
    assert shown.public_key() != own.public_key()
    assert (shown.not_valid_after_utc < datetime.now(UTC)) == (name == "expired-certificate")
    names = [
        c.extensions.get_extension_for_class(x509.SubjectAlternativeName) for c in (shown, own)
    ]
    assert names[0] == names[1]
    assert certificate(scanner) == own


def test_a_power_cycle_aborts_the_job_and_keeps_the_paper(scanner):
    location = start_scan(scanner, source="Feeder").headers["Location"]
    with scanner.fault("power-cycle", seconds=3600):
        job = scanner.wait_for_job()
        assert (job.state, job.faults) == ("aborted", ["power-cycle"])
        assert_finding(job, "device.power-lost")
        with pytest.raises(ConnectionResetError):
            exchange(scanner, GET)
    assert fetch("GET", f"{location}/NextDocument").status == 404


def test_a_fault_keeps_to_its_operation_protocol_and_count(scanner):
    with scanner.fault("http-503", protocol="twain"):
        assert fetch("GET", scanner.url + CAPABILITIES).status == 200
    scanner.add_fault("http-503", operation="ScannerStatus", times=2)
    assert fetch("GET", scanner.url + CAPABILITIES).status == 200
    statuses = [fetch("GET", scanner.url + "/eSCL/ScannerStatus").status for _ in range(3)]
    assert statuses == [503, 503, 200]


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("dealy", {}, "did you mean 'delay'"),
        ("delay", {"second": 1}, "seconds"),
        ("delay", {"at_sheet": 1}, "has no limit at_sheet"),
        ("paper-jam", {"operation": "Print-Job"}, "has no limit operation"),
        ("slow-warm-up", {"at_sheet": 2}, "has no limit at_sheet"),
        ("power-cycle", {"at_sheet": 2, "operation": "Print-Job"}, "at_sheet or operation"),
        ("ipp-media-database-fails", {"status": "server-error-bussy"}, "server-error-busy"),
        ("delay", {"probability": 2}, "probability"),
    ],
)
def test_a_wrong_fault_is_refused_by_name(scanner, name, parameters, message):
    with pytest.raises(ControlError, match=message) as refusal:
        scanner.add_fault(name, **parameters)
    assert refusal.value.status == 400


def test_the_same_seed_replays_the_same_faults():
    def statuses(device):
        return [fetch("GET", device.url + CAPABILITIES).status for _ in range(40)]

    runs = []
    for seed in (1, 1, 2):
        with Device(faults=["http-503,probability=0.5"], seed=seed) as device:
            runs.append(statuses(device))
            device.reset()
            assert statuses(device) == runs[-1]
    assert runs[0] == runs[1] != runs[2]
    assert set(runs[0]) == {200, 503}
