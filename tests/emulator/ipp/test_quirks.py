"""Each of the printer's quirks on the wire, and normal service after it."""

import ssl

import pytest
from cryptography import x509

from emulator.faults.catalogue import catalogue
from emulator.ipp.codec import DecodeError, decode, encode
from emulator.ipp.codes import Status
from firmware_sim.formats.raster.header import PageHeader
from tests.support.daemon import fetch
from tests.support.ipp import Client, Reply
from tests.support.raster import LETTER, page, pwg
from tests.support.wire import connect, exchange, head, read_to_end

QUIRKS = [kind for kind in catalogue() if kind.group == "quirk" and kind.name.startswith("ipp-")]
DATABASE = "media-col-database"
PAGE = pwg(page())
CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"


def lasting(ipp, *requested):
    """The printer's attributes, without those that time or printing changes."""
    changing = ("-time", "-completed", "-tray", "-levels", "printer-supply")
    return {k: v for k, v in ipp.printer(*requested).items() if not k.endswith(changing)}


@pytest.fixture
def quirk(device, ipp, request):
    """Arms the quirk that the test is named for. It must strike, and afterwards let go."""
    (name,) = (kind.name for kind in QUIRKS if name_of_test(kind) == request.node.originalname)
    before = lasting(ipp, "all", DATABASE)
    yield lambda **parameters: device.add_fault(name, **parameters)
    assert any(armed.strikes for armed in device.faults())
    assert set(device.codes()) <= {"ipp.unsupported-format"}
    device.clear_faults()
    job = device.job(Client(device.addresses.ipps).print(PAGE, copies=2))
    assert (job.state, len(job.sheets), job.faults) == ("completed", 2, [])
    assert ipp.job(job.id)["job-state"] == "completed"
    assert lasting(ipp, "all", DATABASE) == before
    assert exchange(device, b"".join(expecting(ipp))).startswith(CONTINUE + b"HTTP/1.1 200")


def name_of_test(kind):
    return "test_" + kind.name.replace("-", "_").replace(".", "_")


def raw_attributes(ipp, *requested):
    message = ipp.message("Get-Printer-Attributes", requested_attributes=list(requested))
    response = ipp.http(encode(message))
    assert response.status == 200
    return response.body


def differences(before, after):
    return {k: after.get(k) for k in before.keys() | after.keys() if before.get(k) != after.get(k)}


def expecting(ipp, close=True):
    """The head and the body of a Print-Job that asks for 100 Continue."""
    body = encode(ipp.message("Print-Job")) + PAGE
    headers = "Content-Type: application/ipp", f"Content-Length: {len(body)}"
    return head("POST", "/ipp/print", *headers, "Expect: 100-continue", close=close), body


def scanner_continues(device):
    with connect(device) as connection:
        connection.sendall(head("GET", "/eSCL/ScannerStatus", "Expect: 100-continue"))
        return read_to_end(connection).startswith(CONTINUE + b"HTTP/1.1 200")


def test_each_quirk_cites_a_report_and_has_a_test_below():
    assert len(QUIRKS) == 21
    assert [kind.name for kind in QUIRKS if name_of_test(kind) not in globals()] == []
    assert all(kind.report.startswith("https://github.com/") for kind in QUIRKS)


@pytest.mark.parametrize("status", [None, "client-error-bad-request"])
def test_ipp_media_database_fails(ipp, quirk, status):
    quirk(**{"status": status} if status else {})
    reply = Reply(raw_attributes(ipp, "all", DATABASE))
    assert (reply.status.keyword, reply.printer) == (status or "server-error-internal-error", {})
    assert list(ipp.printer(DATABASE)) == [DATABASE]
    assert "media-supported" in ipp.printer("all")


def test_ipp_media_database_alone(ipp, quirk):
    before = lasting(ipp, "all", DATABASE)
    quirk()
    assert differences(before, lasting(ipp, "all", DATABASE)) == {DATABASE: None}
    assert ipp.printer(DATABASE) == {DATABASE: before[DATABASE]}


def test_ipp_no_media_database(ipp, quirk):
    before = lasting(ipp, "all", DATABASE)
    quirk()
    assert differences(before, lasting(ipp, "all", DATABASE)) == {DATABASE: None}
    assert ipp.printer(DATABASE) == {}


def test_ipp_urf_undescribed(ipp, quirk, start):
    before = lasting(ipp)
    quirk()
    formats = [*before["document-format-supported"], "image/urf"]
    assert differences(before, lasting(ipp)) == {"document-format-supported": formats}
    refused = ipp.ask("Validate-Job", document_format="image/urf")
    assert refused.status == Status.DOCUMENT_FORMAT_NOT_SUPPORTED

    apple = start("everything")
    before = lasting(apple.ipp)
    apple.add_fault("ipp-urf-undescribed")
    assert differences(before, lasting(apple.ipp)) == {"urf-supported": None}


def test_ipp_bad_language(ipp, quirk):
    before = lasting(ipp)
    quirk()
    assert differences(before, lasting(ipp)) == {
        "natural-language-configured": "en_US",
        "generated-natural-language-supported": "en_US",
    }


def test_ipp_bad_keyword(ipp, quirk):
    before = lasting(ipp)
    quirk()
    media = [*before["media-supported"], "Letter 90 gsm Premium+ Color"]
    assert differences(before, lasting(ipp)) == {"media-supported": media}


def test_ipp_latin_1_text(ipp, quirk):
    count = len(ipp.printer()["printer-supply"])
    quirk()
    assert raw_attributes(ipp, "all").count(b"R\xe9serve") == count
    assert len(ipp.printer()["printer-supply-description"]) == count


def test_ipp_open_collections(ipp, quirk):
    whole = raw_attributes(ipp, "media-col-default")
    quirk()
    assert raw_attributes(ipp, "media-col-default") == whole[:-6] + b"\x03"
    with pytest.raises(DecodeError, match="not closed"):
        decode(raw_attributes(ipp, "media-col-ready"))
    assert ipp.printer("printer-state") == {"printer-state": "idle"}


def test_ipp_attributes_cut(device, ipp, quirk):
    whole = raw_attributes(ipp, "printer-name")
    quirk()
    assert raw_attributes(ipp, "printer-name") == whole[:-2]
    assert device.journal()[-1].faults == ["ipp-attributes-cut"]


def test_a_reply_that_it_would_not_change_does_not_use_a_quirk_up(device, ipp):
    device.add_fault("ipp-bad-language", times=1)
    ipp.printer("printer-state")
    languages = [ipp.printer()["natural-language-configured"] for _ in range(2)]
    assert languages == ["en_US", "en"]


def test_quirks_of_the_reply_add_up(device, ipp):
    before = lasting(ipp, "all", DATABASE)
    for name in ("ipp-no-media-database", "ipp-bad-keyword", "ipp-latin-1-text"):
        device.add_fault(name)
    changed = differences(before, lasting(ipp, "all", DATABASE))
    assert changed.keys() == {DATABASE, "media-supported", "printer-supply-description"}


def test_ipp_no_job_history(device, ipp, quirk):
    quirk()
    ended, held = ipp.print(PAGE), ipp.print(PAGE, job_hold_until="indefinite")
    for operation in ("Get-Job-Attributes", "Cancel-Job"):
        assert ipp.ask(operation, job_id=ended).status == Status.NOT_FOUND
    assert [job["job-id"] for job in ipp.do("Get-Jobs", which_jobs="all").jobs] == [held]
    ipp.do("Cancel-Job", job_id=held)
    assert ipp.do("Get-Jobs", which_jobs="all").jobs == []
    report = device.job(ended)
    assert (report.state, report.faults) == ("completed", ["ipp-no-job-history"])
    assert device.codes(ended) == []


def test_ipp_send_document_fails(device, ipp, quirk):
    quirk()
    job_id = ipp.do("Create-Job").job_id
    sent = ipp.ask("Send-Document", PAGE, job_id=job_id, last_document=True)
    assert sent.status == Status.INTERNAL_ERROR
    report = device.job(job_id)
    assert (report.state, report.faults) == ("pending", ["ipp-send-document-fails"])
    ipp.do("Cancel-Job", job_id=job_id)
    assert device.job(ipp.print(PAGE)).state == "completed"


def test_ipp_refuses_expect(device, ipp, quirk):
    quirk()
    with connect(device) as connection:
        connection.sendall(expecting(ipp)[0])
        assert connection.recv(100).startswith(b"HTTP/1.1 417")
    assert device.job(ipp.print(PAGE)).state == "completed"
    assert scanner_continues(device)


def test_ipp_ignores_expect(device, ipp, quirk):
    quirk()
    assert exchange(device, b"".join(expecting(ipp))).startswith(b"HTTP/1.1 200")
    assert device.job().faults == ["ipp-ignores-expect"]
    assert scanner_continues(device)


def test_ipp_continue_in_upload(device, ipp, quirk):
    quirk(seconds=0.3)
    start, body = expecting(ipp)
    with connect(device) as connection:
        connection.sendall(start + body[:-100])
        assert connection.recv(100) == CONTINUE
        connection.sendall(body[-100:])
        assert read_to_end(connection).startswith(b"HTTP/1.1 200")
    assert device.wait_for_exchange(operation="Print-Job").duration_ms >= 299
    assert device.job().faults == ["ipp-continue-in-upload"]


def test_ipp_http_1_0_only(device, ipp, quirk):
    quirk()
    reply = exchange(device, b"".join(expecting(ipp, close=False)))
    assert reply.startswith(b"HTTP/1.0 200")
    assert b"\r\nConnection: close\r\n" in reply
    assert device.job().faults == ["ipp-http-1.0-only"]
    assert scanner_continues(device)


def handshake(device, version=None):
    """The version that was agreed, and the certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if version:
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        context.minimum_version = version
    with connect(device) as connection, context.wrap_socket(connection) as secure:
        return secure.version(), x509.load_der_x509_certificate(secure.getpeercert(True))


def test_ipp_renewed_certificate(device, quirk):
    _, own = handshake(device)
    quirk()
    _, shown = handshake(device)
    assert shown.public_key() != own.public_key()
    assert shown.subject == own.subject
    assert shown.not_valid_after_utc > own.not_valid_after_utc
    assert handshake(device)[1] == shown


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion.TLSv1 is deprecated")
def test_ipp_tls_1_0_only(device, quirk):
    _, own = handshake(device)
    quirk()
    with pytest.raises((ssl.SSLError, ConnectionError)):
        handshake(device)
    assert handshake(device, ssl.TLSVersion.TLSv1) == ("TLSv1", own)
    assert fetch("GET", f"{device.url}/eSCL/ScannerStatus").status == 200


def test_ipp_backs_upside_down(device, ipp, quirk):
    sides = "two-sided-long-edge"
    document = pwg(page(1, duplex=True), page(2, duplex=True))
    right = device.side(ipp.print(document, sides=sides), 1, "back")
    quirk()
    assert ipp.printer()["pwg-raster-document-sheet-back"] == "rotated"
    job_id = ipp.print(document, sides=sides)
    wrong = device.side(device.wait_for_job(job_id), 1, "back")
    assert wrong.tobytes() == right.rotate(180).tobytes() != right.tobytes()
    assert device.job(job_id).faults == ["ipp-backs-upside-down"]


def test_ipp_cover_left_open(device, ipp, quirk):
    quirk()
    assert ipp.printer()["printer-state-reasons"] == "none"
    job_id = ipp.print(PAGE)
    report = device.wait_for_job(job_id, state="processing-stopped")
    assert (report.sheets, report.faults) == ([], ["ipp-cover-left-open"])
    assert ipp.printer()["printer-state-reasons"] == "cover-open"
    ipp.do("Cancel-Job", job_id=job_id)


def test_ipp_one_copy(device, ipp, quirk):
    quirk()
    assert device.job(ipp.print(PAGE)).faults == []
    report = device.wait_for_job(ipp.print(pwg(page(1), page(2)), copies=3))
    assert (report.state, len(report.sheets), report.faults) == ("completed", 2, ["ipp-one-copy"])
    assert ipp.job(report.id)["copies"] == 3


@pytest.mark.parametrize(
    ("width", "height", "state"),
    [(2480, 3507, "completed"), (2480, 3508, "aborted"), (2481, 3507, "aborted")],
)
def test_ipp_exact_raster_size(device, ipp, quirk, width, height, state):
    def printed(width, height):
        header = PageHeader.of("black_1", width, height, 300)
        reply = ipp.ask("Print-Job", pwg((header, bytes(header.bytes_per_line * height))))
        return device.wait_for_job(reply.job_id)

    quirk()
    assert printed(width, height).state == state
    assert device.job(ipp.print(pwg(page(media=LETTER)))).state == "completed"
    report = printed(2481, 3508)
    assert "document-unprintable-error" in ipp.job(report.id)["job-state-reasons"]
    assert (report.sheets, report.faults) == ([], ["ipp-exact-raster-size"])
    assert device.codes(report.id) == ["print.oversize-refused"]
