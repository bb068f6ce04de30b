import base64
import json

import pytest

from emulator.ipp import codec
from emulator.ipp.message import Attribute, Group, GroupTag, Message, Tag
from emulator.journal import record
from tests.support import twain
from tests.support.caps import limit
from tests.support.daemon import fetch
from tests.support.wire import scan, start_scan

SECRET = "hunter2hunter2"


def ipp_request(device, *attributes):
    operation = [
        Attribute.of("attributes-charset", Tag.CHARSET, "utf-8"),
        Attribute.of("attributes-natural-language", Tag.NATURAL_LANGUAGE, "en"),
        Attribute.of("printer-uri", Tag.URI, device.addresses.ipp),
        *attributes,
    ]
    return codec.encode(Message(0x0004, groups=[Group.tagged(GroupTag.OPERATION, operation)]))


def test_ipp_is_decoded_by_name_and_tied_to_its_job(printer, test_pwg):
    job = printer.print_file(test_pwg, sides="two-sided-long-edge")
    exchange = printer.wait_for_exchange(job=job)
    assert (exchange.protocol, exchange.frontend, exchange.operation) == ("ipp", "tcp", "Print-Job")
    assert exchange.client.startswith("127.0.0.1")
    assert exchange.complete
    assert exchange.request.size_bytes > test_pwg.stat().st_size
    assert "two-sided-long-edge" in json.dumps(exchange.request.body)
    assert "job-state" in json.dumps(exchange.response.body)


def test_filters_choose_exchanges(scanner):
    scan(scanner)
    fetch("GET", scanner.addresses.twain, headers={"X-Privet-Token": '""'})
    fetch("POST", scanner.addresses.escl + "/ScanJobs", b"no XML")
    everything = scanner.journal()
    assert len(everything) == 6, "the control API is not journaled"
    (info,) = scanner.journal(protocol="twain")
    assert (info.response.form, "x-privet-token" in info.response.body) == ("json", True)
    assert [e.status for e in scanner.journal(path="NextDocument")] == [200, 404]
    assert [e.id for e in scanner.journal(last=2)] == [e.id for e in everything[-2:]]
    assert scanner.journal(findings=True)[-1].id == everything[-1].id
    assert scanner.journal(status=201)[0].request.form == "xml"


@pytest.mark.parametrize("route", ["journal", "journal.har"])
def test_secrets_are_masked(printer, route):
    login = base64.b64encode(f"ada:{SECRET}".encode()).decode()
    secret = SECRET.encode()
    password = Attribute.of("document-password", Tag.OCTET_STRING, secret)
    for path, media_type, body in [
        ("/ipp/print", "application/ipp", ipp_request(printer, password)),
        ("/privet/twaindirect/session", "application/json", {"a": [{"password": SECRET}]}),
        ("/privet/twaindirect/session", "application/json", b'{"password": "%s' % SECRET.encode()),
        ("/eSCL/ScanJobs", "text/xml", f"<a><scan:Password>{SECRET}</scan:Password></a>".encode()),
        ("/privet/twaindirect/session", "application/json", b'{"secret": [1, "%s"],' % secret),
        ("/privet/twaindirect/session", "application/json", b'{"credentials": {"a": "%s' % secret),
        ("/eSCL/ScanJobs", "text/xml", b"<Password> <Value>%s</Value></Password><Kept/>" % secret),
        (f"/eSCL/ScanJobs?token={SECRET}", "text/plain", b""),
    ]:
        headers = {"Content-Type": media_type, "Authorization": f"Basic {login}", "Cookie": SECRET}
        fetch("POST", printer.url + path, body, headers)
    told = fetch("GET", f"{printer.url}/api/v1/{route}").body.decode()
    assert told.count("Authorization") == 8
    assert "document-password" in told
    assert "<Password>***</Password><Kept/>" in told
    for form in (SECRET, login, SECRET.encode().hex(), base64.b64encode(SECRET.encode()).decode()):
        assert form not in told


def test_har_has_the_fields_that_version_1_2_requires(scanner):
    start_scan(scanner)
    log = fetch("GET", f"{scanner.url}/api/v1/journal.har?wait=60").json()["log"]
    (entry,) = log["entries"]
    both = {"httpVersion", "cookies", "headers", "headersSize", "bodySize"}
    assert {"startedDateTime", "time", "request", "response", "cache", "timings"} <= set(entry)
    assert both | {"method", "url", "queryString"} <= set(entry["request"])
    assert both | {"status", "statusText", "content", "redirectURL"} <= set(entry["response"])
    assert {"send", "wait", "receive"} <= set(entry["timings"])
    assert "ScanSettings" in entry["request"]["postData"]["text"]


@limit("journal")
def test_the_oldest_exchanges_are_dropped_and_counted(scanner, monkeypatch):
    monkeypatch.setattr(record, "MAX_EXCHANGES", 3)
    for number in range(5):
        fetch("GET", f"{scanner.url}/nothing-{number}")
    told = fetch("GET", f"{scanner.url}/api/v1/journal").json()
    assert told["dropped"] == 2
    assert [exchange["url"][-1] for exchange in told["exchanges"]] == ["2", "3", "4"]


def test_of_an_image_block_only_the_json_is_kept(scanner, monkeypatch):
    """Or one large scan would push all else out of the journal."""
    monkeypatch.setattr(record, "MAX_JOURNAL_BYTES", 2**19)
    with twain.Client(scanner.url) as client:
        client.scan(twain.simple("flatbed", "rgb24", resolution=100, compression="none"))
    blocks = scanner.journal(operation="readImageBlock")
    assert sum(block.response.size_bytes for block in blocks) > 2e6
    assert {block.response.body["results"]["success"] for block in blocks} == {True}
    assert scanner.journal(operation="createSession")
