"""IPP's numbers and their names: operations, status codes and enum values."""

import functools
from enum import IntEnum

from firmware_sim.profile.printer import FINISHINGS

__all__ = ["ENUMS", "Operation", "Status", "enum_keyword", "enum_value"]


class Operation(IntEnum):
    """RFC 8011 §5.4.15 and the IANA registry. We implement some, and name the rest in findings."""

    PRINT_JOB = 0x02
    PRINT_URI = 0x03
    VALIDATE_JOB = 0x04
    CREATE_JOB = 0x05
    SEND_DOCUMENT = 0x06
    SEND_URI = 0x07
    CANCEL_JOB = 0x08
    GET_JOB_ATTRIBUTES = 0x09
    GET_JOBS = 0x0A
    GET_PRINTER_ATTRIBUTES = 0x0B
    HOLD_JOB = 0x0C
    RELEASE_JOB = 0x0D
    RESTART_JOB = 0x0E
    PAUSE_PRINTER = 0x10
    RESUME_PRINTER = 0x11
    PURGE_JOBS = 0x12
    SET_PRINTER_ATTRIBUTES = 0x13
    SET_JOB_ATTRIBUTES = 0x14
    GET_PRINTER_SUPPORTED_VALUES = 0x15
    CREATE_PRINTER_SUBSCRIPTIONS = 0x16
    CREATE_JOB_SUBSCRIPTIONS = 0x17
    GET_SUBSCRIPTION_ATTRIBUTES = 0x18
    GET_SUBSCRIPTIONS = 0x19
    RENEW_SUBSCRIPTION = 0x1A
    CANCEL_SUBSCRIPTION = 0x1B
    GET_NOTIFICATIONS = 0x1C
    ENABLE_PRINTER = 0x22
    DISABLE_PRINTER = 0x23
    PAUSE_PRINTER_AFTER_CURRENT_JOB = 0x24
    HOLD_NEW_JOBS = 0x25
    RELEASE_HELD_NEW_JOBS = 0x26
    DEACTIVATE_PRINTER = 0x27
    ACTIVATE_PRINTER = 0x28
    RESTART_PRINTER = 0x29
    SHUTDOWN_PRINTER = 0x2A
    STARTUP_PRINTER = 0x2B
    REPROCESS_JOB = 0x2C
    CANCEL_CURRENT_JOB = 0x2D
    SUSPEND_CURRENT_JOB = 0x2E
    RESUME_JOB = 0x2F
    PROMOTE_JOB = 0x30
    SCHEDULE_JOB_AFTER = 0x31
    CANCEL_DOCUMENT = 0x33
    GET_DOCUMENT_ATTRIBUTES = 0x34
    GET_DOCUMENTS = 0x35
    DELETE_DOCUMENT = 0x36
    SET_DOCUMENT_ATTRIBUTES = 0x37
    CANCEL_JOBS = 0x38
    CANCEL_MY_JOBS = 0x39
    RESUBMIT_JOB = 0x3A
    CLOSE_JOB = 0x3B
    IDENTIFY_PRINTER = 0x3C
    VALIDATE_DOCUMENT = 0x3D

    @property
    def keyword(self) -> str:
        return self.name.title().replace("_", "-").replace("Uri", "URI")


class Status(IntEnum):
    """RFC 8011 Appendix B, RFC 3995 and the IANA registry, without their class as a prefix."""

    OK = 0x0000
    OK_IGNORED_OR_SUBSTITUTED_ATTRIBUTES = 0x0001
    OK_CONFLICTING_ATTRIBUTES = 0x0002
    OK_IGNORED_SUBSCRIPTIONS = 0x0003
    OK_TOO_MANY_EVENTS = 0x0005
    OK_EVENTS_COMPLETE = 0x0007
    BAD_REQUEST = 0x0400
    FORBIDDEN = 0x0401
    NOT_AUTHENTICATED = 0x0402
    NOT_AUTHORIZED = 0x0403
    NOT_POSSIBLE = 0x0404
    TIMEOUT = 0x0405
    NOT_FOUND = 0x0406
    GONE = 0x0407
    REQUEST_ENTITY_TOO_LARGE = 0x0408
    REQUEST_VALUE_TOO_LONG = 0x0409
    DOCUMENT_FORMAT_NOT_SUPPORTED = 0x040A
    ATTRIBUTES_OR_VALUES_NOT_SUPPORTED = 0x040B
    URI_SCHEME_NOT_SUPPORTED = 0x040C
    CHARSET_NOT_SUPPORTED = 0x040D
    CONFLICTING_ATTRIBUTES = 0x040E
    COMPRESSION_NOT_SUPPORTED = 0x040F
    COMPRESSION_ERROR = 0x0410
    DOCUMENT_FORMAT_ERROR = 0x0411
    DOCUMENT_ACCESS_ERROR = 0x0412
    ATTRIBUTES_NOT_SETTABLE = 0x0413
    IGNORED_ALL_SUBSCRIPTIONS = 0x0414
    TOO_MANY_SUBSCRIPTIONS = 0x0415
    DOCUMENT_PASSWORD_ERROR = 0x0418
    DOCUMENT_PERMISSION_ERROR = 0x0419
    DOCUMENT_SECURITY_ERROR = 0x041A
    DOCUMENT_UNPRINTABLE_ERROR = 0x041B
    ACCOUNT_INFO_NEEDED = 0x041C
    ACCOUNT_CLOSED = 0x041D
    ACCOUNT_LIMIT_REACHED = 0x041E
    ACCOUNT_AUTHORIZATION_FAILED = 0x041F
    NOT_FETCHABLE = 0x0420
    INTERNAL_ERROR = 0x0500
    OPERATION_NOT_SUPPORTED = 0x0501
    SERVICE_UNAVAILABLE = 0x0502
    VERSION_NOT_SUPPORTED = 0x0503
    DEVICE_ERROR = 0x0504
    TEMPORARY_ERROR = 0x0505
    NOT_ACCEPTING_JOBS = 0x0506
    BUSY = 0x0507
    JOB_CANCELED = 0x0508
    MULTIPLE_DOCUMENT_JOBS_NOT_SUPPORTED = 0x0509
    PRINTER_IS_DEACTIVATED = 0x050A
    TOO_MANY_JOBS = 0x050B
    TOO_MANY_DOCUMENTS = 0x050C

    @property
    def keyword(self) -> str:
        kind = {0: "successful", 4: "client-error", 5: "server-error"}[self >> 8]
        return f"{kind}-{self.name.lower().replace('_', '-')}"


def _numbered(first: int, keywords: str) -> dict[int, str]:
    return dict(enumerate(keywords.split(), first))


_ORIENTATIONS = _numbered(3, "portrait landscape reverse-landscape reverse-portrait none")

# By the name of the attribute, without -default, -supported and the like.
ENUMS: dict[str, dict[int, str]] = {
    "finishings": {number: keyword for keyword, number in FINISHINGS.items()},
    "job-state": _numbered(
        3, "pending pending-held processing processing-stopped canceled aborted completed"
    ),
    "landscape-orientation-requested": _ORIENTATIONS,
    "operations": {operation.value: operation.keyword for operation in Operation},
    "orientation-requested": _ORIENTATIONS,
    "print-quality": _numbered(3, "draft normal high"),
    "printer-state": _numbered(3, "idle processing stopped"),
}
_VALUES = {name: {word: at for at, word in words.items()} for name, words in ENUMS.items()}


@functools.lru_cache(256)
def _base_name(attribute: str) -> str:
    base, _, suffix = attribute.rpartition("-")
    return base if suffix in ("default", "supported", "ready", "actual", "preferred") else attribute


def enum_keyword(attribute: str, value: int) -> str | None:
    """`enum_keyword("print-quality-default", 4)` is `normal`."""
    return ENUMS.get(_base_name(attribute), {}).get(value)


def enum_value(attribute: str, keyword: str) -> int:
    """The reverse of `enum_keyword`. Raises KeyError."""
    return _VALUES[_base_name(attribute)][keyword]
