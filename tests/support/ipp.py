"""An IPP client that sends whatever a test asks for, right or wrong."""

import http.client
import ssl
from urllib.parse import urlsplit

from emulator.ipp.codec import decode, encode
from emulator.ipp.codes import Operation, Status, enum_keyword
from emulator.ipp.envelope import OPERATION_ATTRIBUTES
from emulator.ipp.message import (
    Attribute,
    Collection,
    Group,
    GroupTag,
    Message,
    Range,
    Resolution,
    Tag,
)

HEADERS = {"Content-Type": "application/ipp"}

_ENUMS = ("finishings", "orientation-requested", "print-quality")
_TAGS = {
    bool: Tag.BOOLEAN,
    int: Tag.INTEGER,
    str: Tag.KEYWORD,
    bytes: Tag.OCTET_STRING,
    Range: Tag.RANGE_OF_INTEGER,
    Resolution: Tag.RESOLUTION,
}


def attributes(table):
    """`{"media_col": {"media_type": "labels"}}`. A list is a set; an `Attribute` stays as it is."""
    return [_attribute(name.replace("_", "-"), v) for name, v in table.items() if v is not None]


def _attribute(name, value):
    if isinstance(value, Attribute):
        return value
    items = value if isinstance(value, list) else [value]
    if isinstance(items[0], dict):
        return Attribute.of(name, Tag.COLLECTION, *(Collection(attributes(i)) for i in items))
    if name in OPERATION_ATTRIBUTES:
        return Attribute.of(name, OPERATION_ATTRIBUTES[name].tags[0], *items)
    return Attribute.of(name, Tag.ENUM if name in _ENUMS else _TAGS[type(items[0])], *items)


def plain(group):
    """A dict in which known enums are keywords, and only sets of two or more are lists."""

    def data(name, value):
        if isinstance(value.data, Collection):
            return plain(value.data)
        return (value.tag == Tag.ENUM and enum_keyword(name, value.data)) or value.data

    table = {item.name: [data(item.name, value) for value in item.values] for item in group}
    assert len(table) == len(group.attributes), "a name occurs twice"
    return {name: items[0] if len(items) == 1 else items for name, items in table.items()}


class Reply:
    def __init__(self, body):
        self.message = decode(body)
        self.status = Status(self.message.code)
        self.jobs = self._groups(GroupTag.JOB)
        self.subscriptions = self._groups(GroupTag.SUBSCRIPTION)
        self.events = self._groups(GroupTag.EVENT_NOTIFICATION)
        self.operation = plain(self.message.group(GroupTag.OPERATION))
        self.unsupported = plain(self.message.group(GroupTag.UNSUPPORTED))
        self.printer = plain(self.message.group(GroupTag.PRINTER))
        self.job = self.jobs[0] if self.jobs else {}
        self.job_id = self.job.get("job-id")

    def _groups(self, tag):
        return [plain(group) for group in self.message.all_groups(tag)]


class Client:
    """`device` is an ipp: or ipps: URI, or what the `serve` fixture gives."""

    def __init__(self, device, user="alice", headers=None):
        self.uri = device if isinstance(device, str) else device.ipp
        self.user = user
        self.headers = HEADERS | (headers or {})

    def connect(self):
        parts = urlsplit(self.uri)
        if parts.scheme == "ipp":
            return http.client.HTTPConnection(parts.hostname, parts.port, timeout=100)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return http.client.HTTPSConnection(parts.hostname, parts.port, timeout=100, context=context)

    def message(self, operation, job=None, subscriptions=(), **given):
        """`operation` is such as "Get-Jobs". `given` are operation attributes; None drops one."""
        first = {
            "attributes_charset": "utf-8",
            "attributes_natural_language": "en",
            "printer_uri": self.uri,
            "job_uri": None,
            "job_id": None,
            "requesting_user_name": self.user,
        }
        groups = [(GroupTag.OPERATION, first | given), *[(GroupTag.JOB, job)] * bool(job)]
        groups += [(GroupTag.SUBSCRIPTION, table) for table in subscriptions]
        code = Operation[operation.upper().replace("-", "_")]
        return Message(code, 7, [Group.tagged(tag, attributes(table)) for tag, table in groups])

    def http(self, body=None, headers=None, method="POST", path="/ipp/print"):
        """The response, with its bytes as `.body`. An iterator is sent in chunks."""
        connection = self.connect()
        try:
            connection.request(method, path, body, self.headers | (headers or {}))
            response = connection.getresponse()
            response.body = response.read()
        finally:
            connection.close()
        return response

    def send(self, message, document=b""):
        response = self.http(encode(message) + document)
        assert response.status == 200, response.body
        return Reply(response.body)

    def ask(self, operation, document=b"", **given):
        return self.send(self.message(operation, **given), document)

    def do(self, operation, document=b"", **given):
        """As `ask`, and it must succeed in full."""
        reply = self.ask(operation, document, **given)
        assert reply.status == Status.OK, (reply.status, reply.operation, reply.unsupported)
        return reply

    def printer(self, *requested):
        asked = list(requested) or None
        return self.do("Get-Printer-Attributes", requested_attributes=asked).printer

    def job(self, job_id):
        return self.do("Get-Job-Attributes", job_id=job_id).job

    def print(self, document, document_format=None, **ticket):
        """Returns the job's id."""
        return self.do("Print-Job", document, document_format=document_format, job=ticket).job_id
