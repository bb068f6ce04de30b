"""What becomes of each item of a task: the decisions for the report, and the exceptions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from emulator.twain import rules
from emulator.twain.jsontext import show
from emulator.twain.task.items import Item, Recourse
from firmware_sim.findings import Finding
from firmware_sim.scanner.report import Decision


class Outcome(StrEnum):
    USED = "used"
    IGNORED = "ignored"
    UNSUPPORTED = "unsupported"
    ABANDONED = "abandoned"
    FAILED = "failed"
    SKIPPED = "skipped"
    NOT_NEEDED = "not-needed"


class Raised(Exception):
    """An unsupported item whose exception is not `ignore`."""

    def __init__(self, item: Item, recourse: Recourse) -> None:
        super().__init__(f"{item.json_key} is not supported, and its exception is {recourse}")
        self.item = item
        self.recourse = recourse


@dataclass(slots=True)
class Verdicts:
    """Of one action, or of one attempt at a stream. `default` holds where no exception is given."""

    default: Recourse
    decisions: list[Decision] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def record(self, item: Item, outcome: Outcome, reason: str = "") -> None:
        self.decisions.append(Decision(path=item.path, outcome=outcome.value, reason=reason))

    def standard_children(self, parent: Item) -> Iterator[Item]:
        for child in parent.children:
            if child.foreign:
                vendor = show(child.members["vendor"])
                self.record(child, Outcome.SKIPPED, f"it belongs to the vendor {vendor}")
            else:
                yield child

    def unsupported(self, item: Item, reason: str) -> None:
        """Returns only if the item is to be ignored."""
        recourse = item.exception or self.default
        if recourse is not Recourse.IGNORE:
            self.record(item, Outcome.UNSUPPORTED, reason)
            raise Raised(item, recourse)
        self.record(item, Outcome.IGNORED, reason)
        self.findings.append(rules.ITEM_IGNORED(f"{item.path}: {reason}"))

    def take(self, other: "Verdicts", *, abandoned: bool = False) -> None:
        """Of an abandoned attempt, only what went wrong is of interest."""
        if abandoned:
            self.decisions += [each for each in other.decisions if each.outcome != Outcome.USED]
        else:
            self.decisions += other.decisions
            self.findings += other.findings
