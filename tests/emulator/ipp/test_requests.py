"""What any request must have, and what comes of one that lacks it."""

import socket

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from emulator.ipp.codec import decode, encode
from emulator.ipp.codes import Operation, Status
from emulator.ipp.envelope import OPERATION_ATTRIBUTES
from emulator.ipp.message import Attribute, Collection, Group, GroupTag, Localized, Range, Tag
from emulator.ipp.message import Resolution as Dpi
from tests.support.ipp import Reply
from tests.support.raster import page, pwg

PAGE = pwg(page())
IGNORED = Status.OK_IGNORED_OR_SUBSTITUTED_ATTRIBUTES


def odd(name, tag, *data):
    return {name: Attribute.of(name, tag, *data)}


@pytest.mark.parametrize(
    ("operation", "given", "status", "code"),
    [
        ("Get-Jobs", {"attributes_charset": None}, Status.BAD_REQUEST, "ipp.attribute-order"),
        ("Get-Jobs", {"printer_uri": None}, Status.BAD_REQUEST, "ipp.missing-attribute"),
        ("Get-Jobs", {"printer_uri": "/ipp/print"}, Status.BAD_REQUEST, "ipp.bad-target"),
        ("Get-Jobs", {"printer_uri": "ipp://localhost/x"}, Status.OK, "ipp.bad-target"),
        (
            "Get-Jobs",
            {"attributes_charset": "iso-8859-1"},
            Status.CHARSET_NOT_SUPPORTED,
            "ipp.bad-charset",
        ),
        ("Get-Jobs", {"limit": 0}, Status.BAD_REQUEST, "ipp.bad-value"),
        ("Get-Jobs", {"limit": [1, 2]}, Status.OK, "ipp.wrong-syntax"),
        ("Get-Jobs", odd("limit", Tag.KEYWORD, "1"), Status.BAD_REQUEST, "ipp.wrong-syntax"),
        ("Get-Jobs", odd("which-jobs", Tag.NAME, "all"), Status.OK, "ipp.wrong-syntax"),
        ("Get-Jobs", {"attributes_natural_language": "en_US"}, Status.OK, "ipp.bad-value"),
        ("Get-Jobs", {"colour": "red"}, IGNORED, "ipp.unsupported-attribute"),
        ("Get-Jobs", {"job": {"copies": 1}}, Status.OK, "ipp.group-order"),
        (
            "Get-Jobs",
            {"again": Attribute.of("requesting-user-name", Tag.NAME, "bob")},
            Status.OK,
            "ipp.duplicate-attribute",
        ),
        ("Print-URI", {}, Status.OPERATION_NOT_SUPPORTED, "ipp.unsupported-operation"),
        ("Print-Job", {}, Status.BAD_REQUEST, "ipp.no-document"),
        ("Cancel-Job", {}, Status.BAD_REQUEST, "ipp.missing-attribute"),
        ("Cancel-Job", {"job_id": 99_999}, Status.NOT_FOUND, "ipp.not-found"),
        ("Validate-Job", {"copies": 2}, Status.OK, "ipp.wrong-group"),
        ("Validate-Job", {"job": {"job_name": "a"}}, Status.OK, "ipp.wrong-group"),
        (
            "Validate-Job",
            {"document_format": "application/pdf"},
            Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
            "ipp.unsupported-format",
        ),
        (
            "Validate-Job",
            {"compression": "compress"},
            Status.COMPRESSION_NOT_SUPPORTED,
            "ipp.unsupported-compression",
        ),
    ],
)
def test_a_mistake_gets_its_status_and_one_finding(device, operation, given, status, code):
    reply = device.ipp.ask(operation, **given)
    assert (reply.status, reply.message.request_id) == (status, 7)
    assert list(reply.operation)[:2] == ["attributes-charset", "attributes-natural-language"]
    assert ("status-message" in reply.operation) == (status >= Status.BAD_REQUEST)
    assert (device.codes(), device.jobs()) == ([code], [])


@pytest.mark.parametrize(
    ("asked", "answered"), [((1, 0), (1, 0)), ((2, 2), (2, 2)), ((0, 0), (1, 1)), ((9, 0), (2, 0))]
)
def test_only_a_foreign_major_version_is_refused(device, ipp, asked, answered):
    message = ipp.message("Get-Jobs")
    message.version = asked
    reply = ipp.send(message)
    assert reply.message.version == answered
    expected = (Status.VERSION_NOT_SUPPORTED, ["ipp.bad-version"])
    assert (reply.status, device.codes()) == ((Status.OK, []) if asked == answered else expected)


def test_request_ids_count_from_one(device, ipp):
    message = ipp.message("Get-Jobs")
    message.request_id = 0
    assert (ipp.send(message).status, device.codes()) == (
        Status.BAD_REQUEST,
        ["ipp.bad-request-id"],
    )


def test_the_job_id_of_cancel_current_job_is_no_part_of_its_target(device, ipp):
    message = ipp.message("Cancel-Current-Job", job_id=1)
    message.groups[0].attributes.sort(key=lambda attribute: attribute.name == "job-id")
    assert message.groups[0].attributes[3].name == "requesting-user-name"
    ipp.send(message)
    assert "ipp.target-order" not in device.codes()


def test_a_late_target_and_stray_data_are_only_reported(device, ipp):
    message = ipp.message("Get-Jobs")
    attributes = message.groups[0].attributes
    attributes.append(attributes.pop(2))
    assert ipp.send(message, b"stray").status == Status.OK
    assert device.codes() == ["ipp.target-order", "ipp.unexpected-data"]


@pytest.mark.parametrize("headers", [{"Content-Type": "text/plain"}, {"Content-Encoding": "gzip"}])
def test_a_post_that_is_not_labelled_as_ipp_prints_nothing(device, ipp, headers):
    response = ipp.http(encode(ipp.message("Print-Job")) + PAGE, headers)
    assert (response.status, device.codes(), device.jobs()) == (400, ["ipp.content-type"], [])


def test_a_message_cut_at_any_byte_is_refused(device, ipp):
    whole = encode(ipp.message("Get-Jobs"))
    for size in range(len(whole)):
        response = ipp.http(whole[:size])
        refused = response.status == 400 if size < 8 else Reply(response.body).status == 0x400
        assert refused, size
    assert device.codes() == ["ipp.malformed"] * len(whole)


def test_attributes_have_a_size_limit(device, ipp):
    reply = ipp.ask("Get-Jobs", filler=[b"x" * 30_000] * 40)
    assert (reply.status, device.codes()) == (Status.REQUEST_ENTITY_TOO_LARGE, ["ipp.too-large"])


def test_a_job_can_come_a_few_bytes_at_a_time(device, ipp):
    body = encode(ipp.message("Print-Job")) + PAGE
    reply = Reply(ipp.http(body[at : at + 3] for at in range(0, len(body), 3)).body)
    assert device.wait_for_job(reply.job_id).state == "completed"
    assert device.document(reply.job_id) == PAGE


def test_a_client_that_waits_for_100_continue_gets_it(device, ipp):
    body = encode(ipp.message("Get-Jobs"))
    with socket.create_connection(("127.0.0.1", device.addresses.port), 100) as connection:
        connection.sendall(
            b"POST /ipp/print HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\n"
            b"Expect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(body)
        )
        assert connection.recv(25) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(body)
        assert connection.recv(15) == b"HTTP/1.1 200 OK"


def test_the_connection_outlives_a_refused_document(ipp):
    connection = ipp.connect()
    refused = encode(ipp.message("Print-Job", document_format="text/plain")) + bytes(5_000_000)
    statuses = []
    for body in (refused, encode(ipp.message("Get-Jobs"))):
        connection.request("POST", "/ipp/print", body, ipp.headers)
        response = connection.getresponse()
        statuses.append((Reply(response.read()).status, response.will_close))
    connection.close()
    assert statuses == [(Status.DOCUMENT_FORMAT_NOT_SUPPORTED, False), (Status.OK, False)]


def test_names_come_back_as_valid_text(ipp):
    name = Attribute.of("job-name", Tag.NAME_WITH_LANGUAGE, Localized("é\x1b\udcff" * 99, "fr"))
    told = ipp.job(ipp.do("Print-Job", PAGE, job_name=name).job_id)["job-name"]
    assert (told[:3], len(told.encode()) <= 255) == ("é \ufffd", True)


def test_a_long_value_that_is_not_utf_8_can_be_sent_back(ipp):
    word = "\udcff" * 20_000
    assert ipp.ask("Validate-Job", job={"sides": word}).status == IGNORED
    assert ipp.ask("Identify-Printer", identify_actions=word).status == IGNORED


_TEMPLATE_NAMES = (
    "copies finishings finishings-col finishing-template job-hold-until media media-col media-size"
    " media-size-name media-top-margin media-source overrides pages page-ranges print-quality"
    " printer-resolution sides x-dimension y-dimension notify-events notify-pull-method"
    " notify-user-data notify-charset \udcff"
)
_NAMES = st.sampled_from([*OPERATION_ATTRIBUTES, *_TEMPLATE_NAMES.split() * 3])
_NUMBERS = st.sampled_from([-(2**31), -1, 0, 1, 2, 2**31 - 1])
_WORDS = st.sampled_from(["", "all", "ippget", "custom_a_0x0in", "custom_a_9e9x1mm", "\udcff\n"])


def _attributes(values):
    return st.lists(
        st.builds(lambda n, v: Attribute.of(n, v[0], *[v[1]] * v[2]), _NAMES, values), max_size=4
    )


def _of(tags, data):
    return st.tuples(st.sampled_from(tags), data, st.integers(1, 2))


_VALUES = st.recursive(
    _of([Tag.INTEGER, Tag.ENUM], _NUMBERS)
    | _of([Tag.KEYWORD, Tag.NAME, Tag.URI, Tag.MIME_MEDIA_TYPE, 0x43], _WORDS)
    | _of([Tag.RANGE_OF_INTEGER], st.builds(Range, _NUMBERS, _NUMBERS))
    | _of([Tag.RESOLUTION], st.builds(Dpi, _NUMBERS, _NUMBERS, st.integers(2, 4)))
    | _of([t for t in Tag if t not in (0x34, 0x37, 0x4A)], st.binary(max_size=4)),
    lambda inner: _of([Tag.COLLECTION], _attributes(inner).map(Collection)),
    max_leaves=8,
)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(
    operation=st.sampled_from([*Operation, *[Operation.PRINT_JOB] * 40]),
    groups=st.tuples(*[_attributes(_VALUES)] * 3),
)
def test_any_attributes_get_an_ipp_answer(ipp, operation, groups):
    message = ipp.message(operation.name)
    message.groups[0].attributes += groups[0][:1]
    message.groups += map(Group.tagged, (GroupTag.JOB, GroupTag.SUBSCRIPTION), groups[1:])
    message.groups[2].attributes.append(Attribute.of("notify-pull-method", Tag.KEYWORD, "ippget"))
    response = ipp.http(encode(message) + PAGE)
    assert response.status == 200
    assert decode(response.body).code != Status.INTERNAL_ERROR
