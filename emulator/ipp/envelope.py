"""What every request must have: its numbers, groups, charset and target (RFC 8011 §4.1)."""

import re
from collections.abc import Container, Sequence

from emulator.ipp import rules, syntax
from emulator.ipp.codes import Operation, Status
from emulator.ipp.exchange import PRINTER_PATH, Exchange, Rejection
from emulator.ipp.message import Attribute, GroupTag, Message, Tag
from firmware_sim.findings import Severity

OPERATION_ATTRIBUTES = {
    "attributes-charset": syntax.CHARSET,
    "attributes-natural-language": syntax.LANGUAGE,
    "compression": syntax.KEYWORD,
    "document-format": syntax.MEDIA_TYPE,
    "document-name": syntax.NAME,
    "document-natural-language": syntax.LANGUAGE,
    "document-password": syntax.OCTETS,
    "first-index": syntax.POSITIVE,
    "identify-actions": syntax.KEYWORD.set_of,
    "ipp-attribute-fidelity": syntax.BOOLEAN,
    "job-id": syntax.POSITIVE,
    "job-ids": syntax.POSITIVE.set_of,
    "job-impressions": syntax.COUNT,
    "job-k-octets": syntax.COUNT,
    "job-mandatory-attributes": syntax.KEYWORD.set_of,
    "job-media-sheets": syntax.COUNT,
    "job-name": syntax.NAME,
    "job-uri": syntax.URI,
    "last-document": syntax.BOOLEAN,
    "limit": syntax.POSITIVE,
    "message": syntax.TEXT,
    "my-jobs": syntax.BOOLEAN,
    "my-subscriptions": syntax.BOOLEAN,
    "notify-job-id": syntax.POSITIVE,
    "notify-lease-duration": syntax.COUNT,
    "notify-sequence-numbers": syntax.POSITIVE.set_of,
    "notify-subscription-id": syntax.POSITIVE,
    "notify-subscription-ids": syntax.POSITIVE.set_of,
    "notify-wait": syntax.BOOLEAN,
    "printer-uri": syntax.URI,
    "requested-attributes": syntax.KEYWORD.set_of,
    "requesting-user-name": syntax.NAME,
    "requesting-user-uri": syntax.URI,
    "which-jobs": syntax.KEYWORD,
}

JOB_CREATION = frozenset({Operation.PRINT_JOB, Operation.VALIDATE_JOB, Operation.CREATE_JOB})
_SUBSCRIBING = frozenset(
    {
        Operation.CREATE_PRINTER_SUBSCRIPTIONS,
        Operation.CREATE_JOB_SUBSCRIPTIONS,
        Operation.RENEW_SUBSCRIPTION,
    }
)
_FIRST = ["attributes-charset", "attributes-natural-language"]
_URI = re.compile(r"(?:ipps?|https?)://[^/?#\s]+(/[^?#\s]*)?(?:\?\S*)?", re.IGNORECASE)
_JOB_PATH = re.compile(rf"{PRINTER_PATH}/([0-9]{{1,9}})")


def reply_version(asked: tuple[int, int], supported: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """The client's own version if we speak its major one, else our nearest (§4.1.8)."""
    if any(asked[0] == major for major, _ in supported):
        return asked
    return min(supported) if asked < min(supported) else max(supported)


def named_job(request: Message) -> int | None:
    """The job that a request seems to be about, before anything has been checked."""
    for attribute in request.group(GroupTag.OPERATION):
        value = attribute.first
        if attribute.name in ("job-id", "notify-job-id") and type(value) is int:
            return value
        if attribute.name == "job-uri" and isinstance(value, str):
            return _job_of(value)
    return None


def check_header(
    exchange: Exchange, versions: Sequence[tuple[int, int]], operations: Container[int]
) -> None:
    request = exchange.request
    if reply_version(request.version, versions) != request.version:
        ours = ", ".join(f"{major}.{minor}" for major, minor in versions)
        theirs = ".".join(map(str, request.version))
        finding = rules.BAD_VERSION(f"the version is {theirs}; this printer speaks {ours}")
        raise Rejection(Status.VERSION_NOT_SUPPORTED, finding)
    if request.request_id < 1:
        finding = rules.BAD_REQUEST_ID(f"request-id is {request.request_id}; the least is 1")
        raise Rejection(Status.BAD_REQUEST, finding)
    if request.code not in operations:
        finding = rules.UNSUPPORTED_OPERATION(f"{exchange.operation_name} is not supported")
        raise Rejection(Status.OPERATION_NOT_SUPPORTED, finding)


def read_attributes(exchange: Exchange, template_names: Container[str]) -> None:
    """Fill `exchange.values` and `exchange.template`."""
    _check_groups(exchange)
    request = exchange.request
    attributes = syntax.unique(request.groups[0], exchange.note)
    if (first := list(attributes)[:2]) != _FIRST:
        found = ", ".join(name[:80] for name in first) or "nothing"
        finding = rules.ATTRIBUTE_ORDER(
            f"the operation group begins with {found}, not with {', '.join(_FIRST)}"
        )
        raise Rejection(Status.BAD_REQUEST, finding)
    creating = request.code in JOB_CREATION
    template = syntax.unique(request.group(GroupTag.JOB) if creating else (), exchange.note)
    for name in [name for name in template if name in OPERATION_ATTRIBUTES]:
        exchange.note(rules.WRONG_GROUP(f"{name} is in the job group, not the operation group"))
        attributes.setdefault(name, template.pop(name))
    for name, attribute in attributes.items():
        if name in OPERATION_ATTRIBUTES:
            data = syntax.read(attribute, OPERATION_ATTRIBUTES[name], exchange.note)
            if data is None:
                raise Rejection(Status.BAD_REQUEST, f"{name} has a wrong syntax or value")
            exchange.values[name] = data
        elif creating and name in template_names:
            exchange.note(rules.WRONG_GROUP(f"{name} is in the operation group, not the job group"))
            template.setdefault(name, attribute)
        elif (request.code, name) == (Operation.HOLD_JOB, "job-hold-until"):
            template[name] = attribute
        else:
            ignore_unknown(exchange, name)
    exchange.template = list(template.values())
    if (charset := exchange.get("attributes-charset")).lower() != "utf-8":
        finding = rules.BAD_CHARSET(f"attributes-charset is {charset[:80]!r}, not utf-8")
        raise exchange.refuse_value("attributes-charset", Status.CHARSET_NOT_SUPPORTED, finding)
    _read_target(exchange, list(attributes)[2:4])


def ignore_unknown(exchange: Exchange, name: str) -> None:
    exchange.note(rules.UNSUPPORTED_ATTRIBUTE(f"{name[:80]} is not supported"))
    exchange.ignore(Attribute.of(name, Tag.UNSUPPORTED))


def _check_groups(exchange: Exchange) -> None:
    request = exchange.request
    tags = [group.tag for group in request.groups]
    if tags[:1] != [GroupTag.OPERATION]:
        finding = rules.GROUP_ORDER("the request does not begin with an operation group")
        raise Rejection(Status.BAD_REQUEST, finding)
    allowed: list[int] = [GroupTag.SUBSCRIPTION] if request.code in _SUBSCRIBING else []
    if request.code in JOB_CREATION:
        allowed = [GroupTag.JOB, GroupTag.SUBSCRIPTION]
    for index, group in enumerate(request.groups[1:], 1):
        repeated = group.tag != GroupTag.SUBSCRIPTION and tags[index - 1] >= group.tag
        # An empty group is as good as none (RFC 8010 §3.3).
        if group.attributes and (repeated or group.tag not in allowed):
            where = f"group {index + 1} of {exchange.operation_name}"
            exchange.note(rules.GROUP_ORDER(f"{where} has the tag 0x{group.tag:02X}"))


def _read_target(exchange: Exchange, third_and_fourth: list[str]) -> None:
    """A job-uri is turned into its job-id."""
    by_job_uri = "job-uri" in exchange.values and "printer-uri" not in exchange.values
    name = "job-uri" if by_job_uri else "printer-uri"
    uri = exchange.require(name)
    # The target of Cancel-Current-Job is the printer, and its job-id is only a safeguard.
    on_job = "job-id" in exchange.values and exchange.request.code != Operation.CANCEL_CURRENT_JOB
    expected = [name, "job-id"] if on_job and not by_job_uri else [name]
    if third_and_fourth[: len(expected)] != expected:
        found = ", ".join(name[:80] for name in third_and_fourth)
        exchange.note(rules.TARGET_ORDER(f"the target {', '.join(expected)} is after {found}"))
    match = _URI.fullmatch(uri)
    if not match:
        finding = rules.BAD_TARGET(f"{name} is {uri[:200]!r}, which is no absolute ipp: URI")
        raise Rejection(Status.BAD_REQUEST, finding)
    if not by_job_uri and (match[1] or "").rstrip("/") != PRINTER_PATH:
        # The POST did reach us, and a proxy such as ipp-usb may have changed its path.
        message = f"printer-uri has the path {(match[1] or '')[:200]!r}, not {PRINTER_PATH}"
        exchange.note(rules.BAD_TARGET(message, severity=Severity.WARNING))
    if (job_uri := exchange.get("job-uri")) and (by_job_uri or "job-id" not in exchange.values):
        job_id = _job_of(job_uri)
        if job_id is None:
            finding = rules.BAD_TARGET(f"job-uri is {job_uri[:200]!r}, which names no job")
            raise Rejection(Status.NOT_FOUND, finding)
        exchange.values["job-id"] = [job_id]


def _job_of(job_uri: str) -> int | None:
    parts = _URI.fullmatch(job_uri)
    job = _JOB_PATH.fullmatch(parts[1] or "") if parts else None
    return int(job[1]) if job else None
