"""Findings: what a client or a file got wrong, and the rules that they come from.

Each part declares its rules in a module named `rules`, from which the docs list them.
"""

from dataclasses import dataclass
from enum import StrEnum

import msgspec

from firmware_sim.errors import InklessError
from firmware_sim.text import printable

MAX_MESSAGE_CHARS = 1000
MAX_PER_CODE = 20


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class Finding(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`page` counts from 1; `row` and the byte `offset` from 0; `object` is a PDF object number.

    In a print job those are places in its `document`, which is left out if it is the first.
    """

    severity: Severity
    code: str
    spec: str
    message: str
    advice: str = ""
    page: int | None = None
    row: int | None = None
    offset: int | None = None
    object: int | None = None
    document: int | None = None

    def __str__(self) -> str:
        places = {"page": self.page, "row": self.row, "object": self.object, "byte": self.offset}
        place = ", ".join(f"{name} {at}" for name, at in places.items() if at is not None)
        where = f" ({place})" if place else ""
        advice = f" {self.advice}" if self.advice else ""
        message = self.message.removesuffix(".")
        return printable(f"{self.severity} {self.code}{where}: {message}.{advice} [{self.spec}]")

    def in_document(self, number: int) -> "Finding":
        """A page counts within its document, so this names any document but the first."""
        if number == 1:
            return self
        message = f"document {number}: {self.message}"
        return msgspec.structs.replace(self, message=message, document=number)


@dataclass(frozen=True, slots=True)
class Rule:
    """A kind of finding. Call it with a message that says what arrived and what was expected."""

    code: str
    severity: Severity
    spec: str
    summary: str
    advice: str

    def __call__(
        self,
        message: str,
        *,
        severity: Severity | None = None,
        page: int | None = None,
        row: int | None = None,
        offset: int | None = None,
        object: int | None = None,
    ) -> Finding:
        if len(message) > MAX_MESSAGE_CHARS:
            message = message[:MAX_MESSAGE_CHARS] + "..."
        return Finding(
            severity=severity or self.severity,
            code=self.code,
            spec=self.spec,
            # A lone surrogate from a client's JSON could not be stored as UTF-8.
            message=message.encode(errors="backslashreplace").decode(),
            advice=self.advice,
            page=page,
            row=row,
            offset=offset,
            object=object,
        )


class Refusal(InklessError):
    """Input that cannot be decoded or does not fit. Each protocol turns it into its own error."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(str(finding))
        self.finding = finding


def has_room(findings: list[Finding], finding: Finding) -> bool:
    """Whether a list should take a finding: a mistake on each of 1,000 pages is listed 20 times."""
    alike = (f for f in findings if (f.code, f.severity) == (finding.code, finding.severity))
    return sum(1 for _ in alike) < MAX_PER_CODE
