"""What has been learnt from the sources, and what there is to tell the user about it."""

from dataclasses import dataclass, field

from emulator.clone import rules
from emulator.ipp.message import Attribute
from firmware_sim.findings import Finding, Refusal

MAX_DUMP_BYTES = 8 * 2**20


@dataclass(kw_only=True)
class Capture:
    """One source. `name` is for messages, and `kinds` say what it held without naming it.

    `scanner` is ScannerCapabilities, well-formed. `server` is the HTTP header that came with it.
    """

    name: str
    kinds: list[str] = field(default_factory=list)
    printer: list[Attribute] | None = None
    scanner: str | None = None
    server: str = ""
    usb: dict[str, int | str] = field(default_factory=dict)
    secrets: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


@dataclass
class Notes:
    findings: list[Finding] = field(default_factory=list)
    unmodelled: list[str] = field(default_factory=list)


def cut_off(source: str, where: str, offset: int | None = None) -> Refusal:
    return Refusal(rules.CUT_OFF(f"{source} is cut off {where}", offset=offset))


def malformed(source: str, line: int, problem: str) -> Refusal:
    return Refusal(rules.MALFORMED(f"{source}, line {line}: {problem}"))


def some(names: list[str], most: int = 8) -> str:
    shown = ", ".join(name[:80] for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
