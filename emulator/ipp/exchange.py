"""One request on its way through the printer, and the reply that it gets. No I/O."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

from emulator.ipp import rules
from emulator.ipp.codec import END, encode_attribute, encode_attributes, encode_header
from emulator.ipp.codes import Status, enum_keyword
from emulator.ipp.message import Attribute, GroupTag, Message, Tag
from emulator.ipp.values import clean, text
from firmware_sim.findings import Finding
from firmware_sim.job import Job
from firmware_sim.printer.report import PrintReport

PRINTER_PATH = "/ipp/print"

_PREAMBLE = bytes([GroupTag.OPERATION]) + encode_attributes(
    [
        Attribute.of("attributes-charset", Tag.CHARSET, "utf-8"),
        Attribute.of("attributes-natural-language", Tag.NATURAL_LANGUAGE, "en"),
    ]
)
# A request that is wrong 20,000 times over need not be told so each time.
_MAX_FINDINGS = 50


class Origin(NamedTuple):
    """How the client reached us. `can_tls` is false over USB, and where the profile has no TLS."""

    authority: str
    secure: bool
    can_tls: bool

    @property
    def printer_uri(self) -> str:
        return f"{'ipps' if self.secure else 'ipp'}://{self.authority}{PRINTER_PATH}"

    def url(self, path: str) -> str:
        return f"{'https' if self.secure else 'http'}://{self.authority}{path}"


class Document(Protocol):
    """The bytes after the attributes. Reading raises `Refusal` if they break off."""

    def __aiter__(self) -> Self: ...
    async def __anext__(self) -> bytes: ...
    async def has_more(self) -> bool: ...


class Rejection(Exception):
    """Ends an operation with an error status. The cause is the client's mistake or plain words."""

    def __init__(self, status: Status, cause: Finding | str) -> None:
        super().__init__(cause if isinstance(cause, str) else cause.message)
        self.status = status
        self.finding = None if isinstance(cause, str) else cause


@dataclass(kw_only=True)
class Exchange:
    """An operation reads `values`, `template` and `body`, and writes `status` and `groups`.

    `values` are the operation attributes that passed their syntax check, as plain data. `login`
    is the authenticated user. `groups` are encoded, so that unchanging ones can be kept.
    A reply that `is_cut` has no end tag.
    """

    request: Message
    origin: Origin
    body: Document
    report_loose: Callable[[Finding], None]
    on_new_job: Callable[[int], None] = lambda job_id: None
    client: str = ""
    login: str | None = None
    is_operator: bool = True
    values: dict[str, list[Any]] = field(default_factory=dict)
    template: list[Attribute] = field(default_factory=list)
    job: Job[PrintReport] | None = None
    findings: list[Finding] = field(default_factory=list)

    status: int = Status.OK
    status_message: str = ""
    operation_attributes: list[Attribute] = field(default_factory=list)
    unsupported: dict[str, Attribute] = field(default_factory=dict)
    groups: list[tuple[int, bytes]] = field(default_factory=list)
    is_cut: bool = False
    _filed: int = 0

    @property
    def operation_name(self) -> str:
        code = self.request.code
        return enum_keyword("operations", code) or f"operation 0x{code:04X}"

    @property
    def user(self) -> str:
        return self.login or clean(self.get("requesting-user-name") or "anonymous", 255)

    def get(self, name: str, default: Any = None) -> Any:
        return self.values[name][0] if name in self.values else default

    def require(self, name: str) -> Any:
        if name not in self.values:
            finding = rules.MISSING_ATTRIBUTE(f"{self.operation_name} has no {name}")
            raise Rejection(Status.BAD_REQUEST, finding)
        return self.values[name][0]

    def requested(self, *default: str) -> frozenset[str]:
        return frozenset(self.values.get("requested-attributes", default))

    def note(self, finding: Finding) -> None:
        if len(self.findings) < _MAX_FINDINGS and finding not in self.findings:
            self.findings.append(finding)

    def file_findings(self) -> None:
        """Hand the new findings to the job, or to the device if the request has none."""
        for finding in self.findings[self._filed :]:
            (self.job.note if self.job else self.report_loose)(finding)
        self._filed = len(self.findings)

    def ignore(self, attribute: Attribute) -> None:
        """Return an attribute in the unsupported group."""
        self.unsupported.setdefault(attribute.name, attribute)

    def refuse_value(self, name: str, status: Status, finding: Finding) -> Rejection:
        """The rejection of an operation attribute, which goes back in the unsupported group."""
        if attribute := self.request.group(GroupTag.OPERATION).get(name):
            self.ignore(attribute)
        return Rejection(status, finding)

    def add_group(self, tag: int, attributes: Iterable[Attribute]) -> None:
        self.groups.append((tag, encode_attributes(attributes)))

    def reject(self, rejection: Rejection) -> None:
        self.status = rejection.status
        self.status_message = str(rejection)
        if rejection.finding:
            self.findings.append(rejection.finding)

    def reply(self, version: tuple[int, int]) -> bytes:
        status = self.status
        if status == Status.OK and self.unsupported:
            status = Status.OK_IGNORED_OR_SUBSTITUTED_ATTRIBUTES
        parts = [encode_header(version, status, self.request.request_id), _PREAMBLE]
        if self.status_message:
            parts.append(encode_attribute(text("status-message", self.status_message, limit=255)))
        parts.append(encode_attributes(self.operation_attributes))
        if self.unsupported:
            parts += bytes([GroupTag.UNSUPPORTED]), encode_attributes(self.unsupported.values())
        # The job comes before its subscriptions, which were made first.
        for tag, encoded in sorted(self.groups, key=lambda group: group[0]):
            parts += bytes([tag]), encoded
        return b"".join(parts) + (b"" if self.is_cut else END)
