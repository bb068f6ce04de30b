"""A correct Print-Job, for tests that need something printed and have no client of their own."""

import itertools
from functools import partial
from typing import BinaryIO

from emulator.ipp import codec
from emulator.ipp.message import Attribute, Group, GroupTag, Message, Tag
from emulator.testing.connection import Connection, ControlError

_PRINT_JOB = 0x0002
_FIRST_ERROR_STATUS = 0x0400


def print_job(
    connection: Connection, document: BinaryIO, name: str, template: dict[str, str | int | None]
) -> int:
    """Returns the job-id. The printer tells the format from the document's first bytes."""
    uri = "ipp" + connection.url.removeprefix("http") + "/ipp/print"
    operation = [
        Attribute.of("attributes-charset", Tag.CHARSET, "utf-8"),
        Attribute.of("attributes-natural-language", Tag.NATURAL_LANGUAGE, "en"),
        Attribute.of("printer-uri", Tag.URI, uri),
        Attribute.of("requesting-user-name", Tag.NAME, "inkless"),
        Attribute.of("job-name", Tag.NAME, name.encode()[:255].decode(errors="ignore")),
        Attribute.of("ipp-attribute-fidelity", Tag.BOOLEAN, True),
        Attribute.of("document-format", Tag.MIME_MEDIA_TYPE, "application/octet-stream"),
    ]
    job = [
        Attribute.of(key, Tag.INTEGER if isinstance(value, int) else Tag.KEYWORD, value)
        for key, value in template.items()
        if value is not None
    ]
    groups = [Group.tagged(GroupTag.OPERATION, operation)]
    groups += [Group.tagged(GroupTag.JOB, job)] if job else []
    body = itertools.chain(
        [codec.encode(Message(_PRINT_JOB, groups=groups))], iter(partial(document.read, 2**18), b"")
    )
    headers = {"Content-Type": "application/ipp"}
    answer = codec.decode(connection.send("POST", "/ipp/print", body, headers))
    told = {attribute.name: attribute.first for group in answer.groups for attribute in group}
    if "job-id" not in told or (answer.code >= _FIRST_ERROR_STATUS and "job-state" not in told):
        reason = told.get("status-message", "")
        raise ControlError(f"the printer refused with status {answer.code:#06x}: {reason}", 200)
    return int(told["job-id"])
