"""Sending documents, and the queue."""

import gzip
import zlib

import pytest

from emulator.ipp import submission
from emulator.ipp.codec import encode
from emulator.ipp.codes import Status
from emulator.testing import Device
from tests.support.caps import limit
from tests.support.ipp import Client, Reply
from tests.support.raster import noise, page, pwg

PAGE = pwg(page())
TWO_PAGES = pwg(page(1), page(2))


def listed(ipp, **given):
    return [job["job-id"] for job in ipp.do("Get-Jobs", **given).jobs]


def begin_upload(ipp, sent, operation="Print-Job", more=100, **given):
    """A request that still lacks `more` bytes."""
    body = encode(ipp.message(operation, **given)) + sent
    connection = ipp.connect()
    connection.request(
        "POST", "/ipp/print", body, ipp.headers | {"Content-Length": len(body) + more}
    )
    return connection


def test_a_printed_job_can_be_queried_by_id_and_by_uri(device, ipp):
    reply = ipp.do("Print-Job", TWO_PAGES, job_name="Memo", job={"copies": 2})
    assert set(reply.job) == {
        f"job-{n}" for n in ["id", "uri", "state", "state-reasons", "state-message"]
    }
    report = device.wait_for_job(reply.job_id)
    assert (report.name, report.user, report.protocol, report.findings) == (
        "Memo",
        "alice",
        "ipp",
        [],
    )
    job = ipp.do("Get-Job-Attributes", printer_uri=None, job_uri=reply.job["job-uri"]).job
    expected = {
        "job-uri": f"{ipp.uri}/{report.id}",
        "job-printer-uri": ipp.uri,
        "job-state": "completed",
        "job-state-reasons": "job-completed-successfully",
        "job-name": "Memo",
        "job-originating-user-name": "alice",
        "job-impressions": 2,
        "job-impressions-completed": 4,
        "job-media-sheets-completed": 4,
        "copies": 2,
    }
    assert {name: job[name] for name in expected} == expected
    assert 1 <= job["time-at-creation"] <= job["time-at-completed"] <= job["job-printer-up-time"]
    template = ipp.do("Get-Job-Attributes", job_id=report.id, requested_attributes="job-template")
    assert template.job == {"copies": 2}


@pytest.mark.parametrize(
    ("method", "compress", "codes"),
    [
        ("gzip", gzip.compress, []),
        ("gzip", lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]), []),
        ("deflate", lambda data: zlib.compress(data, wbits=-15), []),
        ("deflate", zlib.compress, ["ipp.zlib-wrapper"]),
    ],
)
def test_a_compressed_document_is_spooled_as_it_was(device, ipp, method, compress, codes):
    header, _ = page(kind="srgb_8")
    document = pwg(*[(header, bytes(noise(header)))] * 25)
    assert len(document) > 2**20
    report = device.wait_for_job(ipp.do("Print-Job", compress(document), compression=method).job_id)
    assert (report.state, device.document(report)) == ("completed", document)
    assert [code for code in device.codes(report) if code.startswith("ipp.")] == codes


@pytest.mark.parametrize(
    ("method", "data", "code"),
    [
        ("gzip", PAGE, "ipp.compression-error"),
        ("gzip", b"\x1f", "ipp.compression-error"),
        ("gzip", gzip.compress(PAGE)[:-4], "ipp.compression-error"),
        ("gzip", gzip.compress(PAGE)[:-8] + bytes(8), "ipp.compression-error"),
        ("deflate", zlib.compress(PAGE, wbits=-15) + b"more", "ipp.compression-error"),
        ("none", gzip.compress(PAGE), "print.undeclared-compression"),
    ],
    ids=["plain", "one-byte", "cut", "checksum", "trailing", "undeclared"],
)
def test_broken_compression_aborts_the_job(device, ipp, method, data, code):
    reply = ipp.ask("Print-Job", data, compression=method)
    assert (reply.status, reply.job["job-state"]) == (Status.COMPRESSION_ERROR, "aborted")
    assert "compression-error" in reply.job["job-state-reasons"]
    assert device.codes(reply.job_id) == [code]


def test_pages_before_the_damage_are_kept(device, ipp):
    reply = ipp.ask("Print-Job", TWO_PAGES[:-9], document_format="image/pwg-raster")
    assert (reply.status, reply.job["job-state"]) == (Status.DOCUMENT_FORMAT_ERROR, "aborted")
    assert "document-format-error" in reply.job["job-state-reasons"]
    report = device.job(reply.job_id)
    [finding] = report.findings
    assert (len(report.sheets), finding.page) == (1, 2)
    assert finding.code in ipp.job(report.id)["job-detailed-status-messages"]


def test_a_document_of_no_known_format_is_refused(ipp):
    assert ipp.ask("Print-Job", b"Dear Sir,").status == Status.DOCUMENT_FORMAT_NOT_SUPPORTED


def test_the_spool_limit_counts_inflated_bytes(start):
    device = start(settings={"printer.spool": "1 MiB"})
    bomb = gzip.compress(PAGE + bytes(50_000_000), 1)
    reply = device.ipp.ask("Print-Job", bomb, compression="gzip")
    assert (reply.status, reply.job["job-state"]) == (Status.REQUEST_ENTITY_TOO_LARGE, "aborted")
    assert len(device.document(reply.job_id)) <= 2**20
    assert device.wait_for_job(device.ipp.print(PAGE)).state == "completed"


def test_a_second_job_waits_for_the_first(device, ipp):
    connection = begin_upload(ipp, TWO_PAGES[:-100])
    first = device.wait_for_job(state="processing").id
    second = ipp.print(PAGE)
    assert (listed(ipp), ipp.job(second)["job-state"]) == ([first, second], "pending")
    assert ipp.printer()["queued-job-count"] == 2
    connection.send(TWO_PAGES[-100:])
    assert Reply(connection.getresponse().read()).status == Status.OK
    assert [len(device.wait_for_job(job).sheets) for job in (first, second)] == [2, 1]


def test_a_client_that_leaves_aborts_its_job_and_frees_the_printer(device, ipp):
    connection = begin_upload(ipp, TWO_PAGES[:-100])
    job = device.wait_for_job(state="processing")
    connection.close()
    assert "submission-interrupted" in device.wait_for_job(job).state_reasons
    assert device.codes(job) == ["ipp.interrupted"]
    assert device.wait_for_job(ipp.print(PAGE)).state == "completed"


def test_a_client_may_leave_once_it_has_canceled(device, ipp):
    connection = begin_upload(ipp, TWO_PAGES[:-100])
    job = device.wait_for_job(state="processing").id
    ipp.do("Cancel-Job", job_id=job)
    connection.close()
    device.wait_for_exchange(operation="Print-Job")
    assert device.codes(job) == []


@limit("ipp-silence")
def test_a_stalled_upload_times_out(start):
    device = start(settings={"ipp.multiple_operation_time_out": 1})
    response = begin_upload(device.ipp, TWO_PAGES[:-100]).getresponse()
    reply = Reply(response.read())
    assert (reply.status, response.will_close) == (Status.BAD_REQUEST, True)
    assert device.codes(reply.job_id) == ["ipp.interrupted"]


@pytest.mark.parametrize("operation", ["Cancel-Job", "Cancel-Current-Job"])
def test_a_job_can_be_canceled_while_it_arrives(device, ipp, operation):
    connection = begin_upload(ipp, TWO_PAGES[:-100])
    job = device.wait_for_job(state="processing").id
    ipp.do(operation, job_id=job)
    connection.send(TWO_PAGES[-100:])
    reply = Reply(connection.getresponse().read())
    assert (reply.status, reply.job["job-state"]) == (Status.JOB_CANCELED, "canceled")
    assert ipp.ask(operation, job_id=job).status == Status.NOT_POSSIBLE
    assert device.codes(job) + device.codes() == ["ipp.not-possible"]


@pytest.mark.parametrize("ending", ["last-document", "empty", "Close-Job"])
def test_a_job_of_two_documents(device, ipp, ending):
    job = ipp.do("Create-Job").job_id
    assert ipp.job(job)["job-state-reasons"] == "job-incoming"
    ipp.do("Send-Document", PAGE, job_id=job, last_document=False, document_name="one")
    ipp.do("Send-Document", TWO_PAGES, job_id=job, last_document=ending == "last-document")
    if ending == "empty":
        ipp.do("Send-Document", job_id=job, last_document=True)
    elif ending == "Close-Job":
        ipp.do("Close-Job", job_id=job)
    report = device.wait_for_job(job)
    assert ([sheet.document for sheet in report.sheets], report.findings) == ([1, 2, 2], [])
    assert [document.name for document in report.documents] == ["one", ""]
    late = ipp.ask("Send-Document", PAGE, job_id=job, last_document=True)
    assert late.status == Status.NOT_POSSIBLE


def test_a_profile_can_refuse_a_second_document(start):
    ipp = start(settings={"ipp.multiple_documents": False}).ipp
    job = ipp.do("Create-Job").job_id
    ipp.do("Send-Document", PAGE, job_id=job, last_document=False)
    second = ipp.ask("Send-Document", PAGE, job_id=job, last_document=True)
    assert second.status == Status.MULTIPLE_DOCUMENT_JOBS_NOT_SUPPORTED


@limit("ipp-silence")
@pytest.mark.parametrize(
    ("action", "state"), [("abort-job", "aborted"), ("process-job", "completed")]
)
def test_a_job_that_is_never_closed(start, action, state):
    key = "ipp.multiple_operation_time_out"
    device = start(settings={key: 2, f"{key}_action": action})
    empty, job = (device.ipp.do("Create-Job").job_id for _ in range(2))
    device.ipp.do("Send-Document", PAGE, job_id=job, last_document=False)
    assert [device.wait_for_job(each).state for each in (empty, job)] == ["aborted", state]
    assert device.codes(empty) == device.codes(job) == ["ipp.job-never-closed"]


def test_holding_and_releasing(device, ipp):
    held = ipp.print(PAGE, job_hold_until="indefinite")
    ipp.do("Pause-Printer")
    later = ipp.print(PAGE)
    assert "printer-stopped" in ipp.job(later)["job-state-reasons"]
    assert ipp.printer()["printer-state-reasons"] == "paused"
    ipp.do("Hold-Job", job_id=later)
    ipp.do("Resume-Printer")
    assert device.wait_for_job(ipp.print(PAGE)).state == "completed"
    assert listed(ipp, which_jobs="pending-held") == [held, later]
    ipp.do("Release-Job", job_id=held)
    ipp.do("Hold-Job", job_id=later, job_hold_until="no-hold")
    assert [device.wait_for_job(job).state for job in (held, later)] == ["completed"] * 2
    for operation in ("Hold-Job", "Release-Job"):
        assert ipp.ask(operation, job_id=held).status == Status.NOT_POSSIBLE


def test_get_jobs_filters_and_orders(device, ipp):
    bob = Client(ipp.uri, "bob")
    canceled, waiting = (client.do("Create-Job").job_id for client in (ipp, bob))
    done = device.wait_for_job(ipp.print(PAGE)).id
    ipp.do("Cancel-Job", job_id=canceled)
    assert [set(job) for job in ipp.do("Get-Jobs").jobs] == [{"job-id", "job-uri"}]
    assert listed(ipp, which_jobs="completed") == [canceled, done]
    assert listed(ipp, which_jobs="all") == [waiting, canceled, done]
    assert listed(ipp, which_jobs="all", first_index=2, limit=1) == [canceled]
    assert listed(bob, which_jobs="all", my_jobs=True) == [waiting]
    assert listed(ipp, job_ids=[done, waiting, 99_999]) == [waiting, done]
    assert ipp.ask("Get-Jobs", job_ids=done, limit=1).status == Status.CONFLICTING_ATTRIBUTES
    assert ipp.ask("Get-Jobs", which_jobs="saved").unsupported == {"which-jobs": "saved"}
    device.reset()
    assert listed(ipp, which_jobs="all") == []


def test_cancel_my_jobs_cancels_all_that_it_names_or_none(ipp):
    one, two, three = (ipp.do("Create-Job").job_id for _ in range(3))
    other = Client(ipp.uri, "bob").do("Create-Job").job_id
    reply = ipp.ask("Cancel-My-Jobs", job_ids=[one, other])
    assert (reply.status, reply.unsupported) == (Status.NOT_AUTHORIZED, {"job-ids": other})
    ipp.do("Cancel-My-Jobs", job_ids=two)
    assert ipp.ask("Cancel-My-Jobs", job_ids=[one, two]).status == Status.NOT_POSSIBLE
    assert listed(ipp) == [one, three, other]
    ipp.do("Cancel-My-Jobs")
    assert listed(ipp) == [other]


def test_without_a_login_a_wrong_user_is_only_reported(device, ipp):
    job = ipp.do("Create-Job").job_id
    Client(ipp.uri, "bob").do("Cancel-Job", job_id=job)
    assert device.codes(job) == ["ipp.not-owner"]


def test_the_queue_has_a_limit(device, ipp, monkeypatch):
    monkeypatch.setattr(submission, "MAX_UNFINISHED_JOBS", 2)
    statuses = [ipp.ask("Create-Job").status for _ in range(3)]
    assert statuses == [Status.OK, Status.OK, Status.TOO_MANY_JOBS]
    assert device.codes() == ["ipp.too-many"]


def test_jobs_of_an_earlier_run_stay_queryable(start, tmp_path):
    with Device(state=tmp_path) as before:
        job = before.wait_for_job(Client(before.addresses.ipp).print(PAGE, copies=3)).id
    ipp = start(state=tmp_path).ipp
    assert listed(ipp, which_jobs="completed") == [job]
    assert (ipp.job(job)["copies"], ipp.job(job)["time-at-creation"] <= 0) == (3, True)


def test_strict_aborts_a_job_whose_request_has_an_error(start):
    device = start(strict=True)
    reply = device.ipp.ask("Print-Job", PAGE, job={"copies": [1, 2]})
    report = device.wait_for_job(reply.job_id)
    assert (report.state, report.sheets) == ("aborted", [])
    assert device.wait_for_job(device.ipp.print(PAGE)).state == "completed"


def test_a_job_waits_for_paper(device, ipp):
    device.change_printer(trays=[{"source": "main", "sheets": 1}])
    job = ipp.print(TWO_PAGES)
    device.wait_for_job(job, state="processing-stopped")
    assert "media-needed" in ipp.printer()["printer-state-reasons"]
    device.change_printer(trays=[{"source": "main", "sheets": 500}])
    assert len(device.wait_for_job(job).sheets) == 2
