"""The device's and the transport's faults as an IPP client meets them, and service afterwards."""

import http.client
import select

import pytest

from emulator.ipp.codec import encode
from emulator.ipp.codes import Status
from tests.support.ipp import Client, Reply
from tests.support.raster import noise, page, pwg
from tests.support.wire import connect, exchange, head, read_to_end

THREE = pwg(page(1), page(2), page(3))
_HEADER = page()[0]
# Its second page does not compress, so that a byte count can lie within it.
LARGE = pwg(page(1), (_HEADER, noise(_HEADER)), page(3))
LOST = (ConnectionError, http.client.HTTPException)
each_way = pytest.mark.parametrize("way", ["Print-Job", "Send-Document"])


@pytest.fixture(autouse=True)
def serves_normally_afterwards(device):
    yield
    assert any(armed.strikes for armed in device.faults())
    device.clear_faults()
    until(device, lambda: answers(device.ipp))
    report = device.job(device.ipp.print(THREE))
    assert (report.state, len(report.sheets), report.faults) == ("completed", 3, [])
    assert state_of(device.ipp) == ("idle", "none")


def until(device, holds):
    assert device._connection.until(lambda: holds() or None, 60)


def answers(ipp):
    try:
        return bool(ipp.printer("printer-state"))
    except LOST:
        return False


def state_of(ipp):
    printer = ipp.printer("printer-state", "printer-state-reasons")
    return printer["printer-state"], printer["printer-state-reasons"]


def next_id(device):
    """Ids go on counting after a reset."""
    return device.ipp.print(pwg(page())) + 1


def submit(ipp, way, document):
    if way == "Print-Job":
        return ipp.ask(way, document)
    return ipp.ask(way, document, job_id=ipp.do("Create-Job").job_id, last_document=True)


def posting(ipp, document, *headers):
    body = encode(ipp.message("Print-Job")) + document
    labels = "Content-Type: application/ipp", f"Content-Length: {len(body)}"
    return head("POST", "/ipp/print", *labels, *headers) + body


def outcome(report):
    return report.state, len(report.sheets), report.faults


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("paper-jam", "media-jam"),
        ("cover-open", "cover-open"),
        ("out-of-paper", "media-needed"),
        ("toner-out", "toner-empty"),
    ],
)
def test_a_stoppage_shows_and_the_job_goes_on_when_it_is_mended(device, ipp, name, reason):
    fault = device.add_fault(name, at_sheet=2)
    job_id = ipp.print(THREE)
    job = ipp.job(job_id)
    assert (job["job-state"], job["job-media-sheets-completed"]) == ("processing-stopped", 1)
    state, reasons = state_of(ipp)
    assert state == "stopped"
    assert reason in ([reasons] if isinstance(reasons, str) else reasons)
    device.remove_fault(fault)
    assert outcome(device.wait_for_job(job_id)) == ("completed", 3, [name])
    device.add_fault(name)
    device.wait_for_job(ipp.print(THREE), state="processing-stopped")
    ipp.do("Cancel-My-Jobs")


def test_out_of_memory_aborts_the_job_and_keeps_its_sheets(device, ipp):
    device.add_fault("out-of-memory", at_sheet=3)
    job = ipp.job(ipp.ask("Print-Job", THREE).job_id)
    assert job["job-state"] == "aborted"
    assert "document-unprintable-error" in job["job-state-reasons"]
    assert outcome(device.job()) == ("aborted", 2, ["out-of-memory"])


def test_a_warm_up_shows_and_holds_the_first_sheet_back(device, ipp):
    device.add_fault("slow-warm-up", seconds=3600)
    job_id = ipp.print(THREE)
    until(device, lambda: "warming up" in ipp.printer()["printer-state-message"])
    assert ipp.job(job_id)["job-state"] == "processing"
    assert outcome(device.job()) == ("processing", 0, ["slow-warm-up"])


def test_wrong_sheet_back_lays_the_back_otherwise_than_advertised(device, ipp):
    document, sides = pwg(page(1, duplex=True), page(2, duplex=True)), "two-sided-long-edge"
    device.add_fault("wrong-sheet-back", actual="flipped")
    assert ipp.printer()["pwg-raster-document-sheet-back"] == "rotated"
    report = device.job(ipp.print(document, sides=sides))
    sent, shown = (device.side(report, 1, "back", raw=raw) for raw in (True, False))
    assert shown.tobytes() == sent.transpose(1).tobytes() != sent.rotate(180).tobytes()
    assert report.faults == ["wrong-sheet-back"]


def test_a_successful_status_is_named_by_the_job_that_the_request_made(device, ipp):
    device.add_fault("ipp-status", status="successful-ok-conflicting-attributes")
    assert ipp.ask("Print-Job", THREE).status == Status.OK_CONFLICTING_ATTRIBUTES
    assert outcome(device.job()) == ("completed", 3, ["ipp-status"])


@each_way
@pytest.mark.parametrize("scheme", ["ipp", "ipps"])
def test_a_reset_in_mid_upload_keeps_the_whole_pages(device, way, scheme):
    client = Client(getattr(device.addresses, scheme))
    device.add_fault("connection-reset", operation=way, after_bytes=len(LARGE) - 2000)
    with pytest.raises((*LOST, OSError)):
        submit(client, way, LARGE)
    report = device.wait_for_job()
    assert outcome(report) == ("aborted", 1, ["connection-reset"])
    assert "submission-interrupted" in report.state_reasons
    (finding,) = report.findings
    assert (finding.code, finding.severity) == ("ipp.interrupted", "note")
    assert f"after {len(LARGE) - 2000} bytes" in finding.message


@each_way
@pytest.mark.parametrize("after_bytes", [0, len(LARGE) // 2])
def test_a_reset_can_pick_one_job(device, ipp, way, after_bytes):
    struck = next_id(device) + 1
    device.add_fault("connection-reset", job=struck, after_bytes=after_bytes)
    assert submit(ipp, way, LARGE).status == Status.OK
    with pytest.raises(LOST):
        submit(ipp, way, LARGE)
    assert submit(ipp, way, LARGE).status == Status.OK
    assert device.job(struck).faults == ["connection-reset"]
    assert device.job(struck).state != "completed"
    assert [device.job(struck + step).faults for step in (-1, 1)] == [[], []]


def test_a_reset_takes_the_place_of_the_end_of_a_shorter_upload(device, ipp):
    device.add_fault("connection-reset", after_bytes=10**6)
    request = posting(ipp, THREE)
    with connect(device) as connection:
        connection.sendall(request[:-10])
        until(device, device.jobs)
        connection.sendall(request[-10:])
        with pytest.raises(ConnectionResetError):
            read_to_end(connection)
    assert outcome(device.wait_for_job()) == ("aborted", 3, ["connection-reset"])


@each_way
def test_a_throttle_paces_the_upload_of_one_job(device, ipp, way):
    device.add_fault("throttle", job=next_id(device), bytes_per_s=20_000)
    size_bytes = 10_000
    whole = pwg(*[page()] * (size_bytes // len(pwg(page())) + 1))

    def pieces(message):
        yield encode(message) + whole[:100]
        until(device, lambda: device.faults()[0].strikes)
        yield whole[100:]

    target = {} if way == "Print-Job" else {"job_id": ipp.do("Create-Job").job_id}
    message = ipp.message(way, **target, last_document=bool(target) or None)
    assert Reply(ipp.http(pieces(message)).body).status == Status.OK
    assert device.job().faults == ["throttle"]
    # What came with the attributes was read before the fault struck.
    assert device.journal(operation=way)[-1].duration_ms >= 400


@each_way
def test_a_lost_reply_has_printed(device, ipp, way):
    device.add_fault("lost-reply", operation=way)
    with pytest.raises(http.client.RemoteDisconnected):
        submit(ipp, way, THREE)
    assert outcome(device.job()) == ("completed", 3, ["lost-reply"])


def test_a_truncated_reply_has_printed(device, ipp):
    device.add_fault("truncated-body", after_bytes=20)
    with pytest.raises(http.client.IncompleteRead) as cut:
        ipp.print(THREE)
    assert len(cut.value.partial) == 20
    assert outcome(device.job()) == ("completed", 3, ["truncated-body"])


@pytest.mark.parametrize(("name", "status"), [("http-503", 503), ("http-status", 500)])
@pytest.mark.parametrize("limit", [{}, {"operation": "Print-Job"}])
def test_an_http_error_reaches_a_client_that_reads_only_after_its_upload(
    device, ipp, name, status, limit
):
    device.add_fault(name, **limit)
    assert ipp.http(encode(ipp.message("Print-Job")) + LARGE * 100).status == status
    assert device.jobs() == []


def test_a_delay_is_named_by_the_job_before_that_ends(device, ipp):
    device.add_fault("delay", operation="Print-Job", seconds=0.3)
    with connect(device) as connection:
        connection.sendall(posting(ipp, THREE))
        assert outcome(device.wait_for_job()) == ("completed", 3, ["delay"])
        assert read_to_end(connection).startswith(b"HTTP/1.1 200")
    assert device.journal()[-1].wait_ms >= 299


def test_a_hang_holds_one_operation_and_spares_the_others(device, ipp):
    hang = device.add_fault("hang", operation="Print-Job")
    with connect(device) as connection:
        connection.sendall(posting(ipp, THREE))
        until(device, lambda: device.faults()[0].strikes)
        assert ipp.do("Get-Jobs").jobs == []
        assert not select.select([connection], [], [], 0)[0]
        device.remove_fault(hang)
        assert read_to_end(connection).startswith(b"HTTP/1.1 200")
    assert outcome(device.job()) == ("completed", 3, ["hang"])
    device.add_fault("hang", operation="Get-Jobs", times=1)
    with connect(device) as connection:
        body = encode(ipp.message("Get-Jobs"))
        labels = "Content-Type: application/ipp", f"Content-Length: {len(body)}"
        connection.sendall(head("POST", "/ipp/print", *labels) + body)
        until(device, lambda: device.faults()[0].strikes)


@pytest.mark.parametrize(
    ("name", "parameters", "start"),
    [
        ("no-continue", {}, b"HTTP/1.1 200"),
        ("late-continue", {"seconds": 0.1}, b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200"),
        ("http-1.0", {}, b"HTTP/1.0 200"),
    ],
)
def test_a_job_gets_through_whatever_becomes_of_its_expect(device, ipp, name, parameters, start):
    device.add_fault(name, **parameters)
    assert exchange(device, posting(ipp, THREE, "Expect: 100-continue")).startswith(start)
    assert outcome(device.job()) == ("completed", 3, [name])


@pytest.mark.parametrize("name", ["expired-certificate", "changed-certificate"])
def test_a_job_names_the_false_certificate_of_its_connection(device, ipp, name):
    device.add_fault(name, times=1)
    secure = Client(device.addresses.ipps)
    jobs = [client.print(THREE) for client in (ipp, secure, secure)]
    assert [device.job(job_id).faults for job_id in jobs] == [[], [name], []]
    assert [each.faults for each in device.journal()] == [[], [name], []]


def test_417_makes_no_job(device, ipp):
    device.add_fault("http-417")
    assert exchange(device, posting(ipp, THREE, "Expect: 100-continue")).startswith(b"HTTP/1.1 417")
    assert device.jobs() == []


@each_way
@pytest.mark.parametrize("sheet", [1, 3])
def test_the_power_goes_before_that_sheet_as_a_jam_does(device, ipp, way, sheet):
    device.add_fault("power-cycle", at_sheet=sheet, seconds=3600)
    with pytest.raises(LOST):
        submit(ipp, way, THREE)
    assert outcome(device.wait_for_job()) == ("aborted", sheet - 1, ["power-cycle"])
    assert "device.power-lost" in device.codes("latest")
    assert not answers(ipp)


def test_a_job_that_is_too_short_spares_the_power(device, ipp):
    device.add_fault("power-cycle", at_sheet=4, seconds=3600)
    assert outcome(device.job(ipp.print(THREE))) == ("completed", 3, [])
    with pytest.raises(LOST):
        ipp.print(THREE, copies=2)
    assert outcome(device.job()) == ("aborted", 3, ["power-cycle"])


@each_way
def test_the_power_goes_at_one_job(device, ipp, way):
    struck = next_id(device) + 1
    device.add_fault("power-cycle", job=struck, seconds=3600)
    assert submit(ipp, way, THREE).status == Status.OK
    with pytest.raises(LOST):
        submit(ipp, way, THREE)
    assert outcome(device.wait_for_job(struck)) == ("aborted", 0, ["power-cycle"])


def test_the_power_goes_in_mid_upload(device, ipp):
    with connect(device) as connection:
        connection.sendall(posting(ipp, LARGE)[:-2000])
        until(device, lambda: device.jobs() and device.job().sheets)
        device.add_fault("power-cycle", seconds=3600)
        with pytest.raises(ConnectionResetError):
            read_to_end(connection)
    assert outcome(device.wait_for_job()) == ("aborted", 1, ["power-cycle"])
    device.wait_for_exchange(operation="Print-Job")
    assert device.codes("latest") == ["device.power-lost"]


def test_a_power_cycle_forgets_what_was_unfinished_and_ends_by_itself(device, ipp):
    done, held = ipp.print(THREE), ipp.print(THREE, job_hold_until="indefinite")
    ipp.do("Create-Printer-Subscriptions", subscriptions=[{"notify_pull_method": "ippget"}])
    device.add_fault("power-cycle", operation="Identify-Printer", seconds=0.1)
    with pytest.raises(LOST):
        ipp.ask("Identify-Printer")
    until(device, lambda: answers(ipp))
    assert [ipp.job(job_id)["job-state"] for job_id in (done, held)] == ["completed", "aborted"]
    assert ipp.job(done)["time-at-creation"] <= 0
    assert ipp.ask("Get-Subscriptions").subscriptions == []
    assert [device.job(job_id).faults for job_id in (done, held)] == [[], ["power-cycle"]]
