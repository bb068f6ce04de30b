"""A job through the control API: its files, its output stack, its events and the metrics."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from emulator.testing import Device, assert_clean, assert_same_image, assert_test_pages
from tests.support.daemon import fetch
from tests.support.outside import run
from tests.support.wire import connect, exchange, head, scan

DUPLEX = "two-sided-long-edge"


@pytest.fixture
def job(printer, test_pwg):
    report = printer.wait_for_job(printer.print_file(test_pwg, sides=DUPLEX))
    assert_clean(report)
    return report


def test_the_document_is_the_bytes_received(printer, job, test_pwg):
    assert printer.document(job) == test_pwg.read_bytes()


def test_the_raw_view_is_the_back_as_sent(printer, job):
    sent = printer.side(job, 1, "back", raw=True)
    assert_same_image(sent.rotate(180), printer.sheets(job)[0].back)


def test_poppler_finds_the_sheets_in_the_stack(printer, job, tmp_path):
    (tmp_path / "stack.pdf").write_bytes(printer.stack_pdf(job))
    run("qpdf", "--check", "stack.pdf", cwd=tmp_path)
    run("pdftoppm", "-r", "100", "stack.pdf", "page", cwd=tmp_path)
    assert_test_pages(sorted(tmp_path.glob("page*")), pages=[1, 2, 3, 4])


def test_what_was_printed_scans_back(printer, job):
    assert printer.move_to_feeder(job) == 2
    printed = printer.sheets(job)
    scan(printer, source="Feeder", duplex=True, dpi=300, mode="Grayscale8")
    scanned = printer.sheets(printer.wait_for_job())
    assert len(scanned) == 2
    for got, wanted in zip(scanned, printed, strict=True):
        assert_same_image(got.front, wanted.front)
        assert_same_image(got.back, wanted.back)


@pytest.mark.parametrize(
    "path",
    [
        "/jobs/..%2F..%2Fidentity",
        "/jobs/%2e%2e/document",
        "/jobs/{id}/../../../../state.json",
        "/jobs/{id}/documents/..%2Freport.json",
        "/jobs/{id}/documents/-1",
        "/jobs/{id}/documents/0",
        "/jobs/{id}/sheets/0/front.png",
        "/jobs/{id}/sheets/1/..%2Freport.png",
        "/jobs/{id}%00",
        "/jobs/%D9%A1",
        "/jobs/" + "9" * 5000,
    ],
    ids=lambda path: path[:50],
)
def test_path_tricks_in_ids_name_nothing(scanner, path):
    scan(scanner)
    request = head("GET", "/api/v1" + path.format(id=scanner.wait_for_job().id))
    assert exchange(scanner, request).startswith(b"HTTP/1.1 404")


def test_events_tell_of_a_job(scanner):
    with connect(scanner) as connection, connection.makefile("rb") as stream:
        connection.sendall(b"GET /api/v1/events HTTP/1.0\r\nHost: localhost\r\n\r\n")
        assert b"retry: 1000\n" in stream
        scan(scanner)
        assert b"event: job\n" in stream
        assert any(b'"state":"completed"' in line for line in stream)


def test_prometheus_reads_the_metrics():
    with Device(settings={"device.name": 'a "b"\\'}, faults="delay,seconds=0,times=1") as device:
        scan(device)
        device.wait_for_job()
        text = fetch("GET", device.url + "/metrics").body.decode()
    samples = {
        (sample.name, *(v for k, v in sorted(sample.labels.items()) if k != "device")): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["inkless_jobs_total", "scan", "completed"] == 1
    assert samples["inkless_fault_strikes_total", "delay"] == 1
    assert samples["inkless_exchanges_total",] == 4
    assert samples["inkless_memory_limit_bytes", "scanner.buffer"] == 2**20
