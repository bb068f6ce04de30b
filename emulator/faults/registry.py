"""Faults by name, and reading one from JSON, from a profile or from `--fault`."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from emulator.escl import faults as escl_faults  # noqa: F401
from emulator.faults import printers, transport, usb  # noqa: F401 - importing makes them known
from emulator.ipp import faults as ipp_faults  # noqa: F401
from emulator.twain import faults as twain_faults  # noqa: F401
from firmware_sim.errors import InklessError, suggest
from firmware_sim.faults import LIMITS, Fault
from firmware_sim.profile.convert import convert, tidy
from firmware_sim.profile.section import BadSetting
from firmware_sim.text import has_stray_bytes


class BadFault(InklessError):
    """No such fault, or a parameter that it does not take."""


def known_faults() -> dict[str, type[Fault]]:
    """A subclass without a tag of its own only groups others."""
    named = (kind for kind in _subclasses(Fault) if kind.keyword() != kind.__name__)
    return {kind.keyword(): kind for kind in named}


def find_fault(name: str) -> type[Fault]:
    known = known_faults()
    kind = known.get(name.strip().lower().replace("_", "-"))
    if kind is None:
        raise BadFault(f"no fault is named {name!r}; {suggest(name, known)}")
    return kind


def make_fault(table: Mapping[str, Any], *, from_text: bool = False) -> Fault:
    """From `{"name": "paper-jam", "at_sheet": 2}`."""
    parameters = {key: value for key, value in table.items() if key.lower() != "name"}
    name = next((value for key, value in table.items() if key.lower() == "name"), None)
    if not isinstance(name, str):
        raise BadFault('a fault needs a name, as in {"name": "paper-jam"}')
    kind = find_fault(name)
    try:
        fault = convert(tidy(parameters, kind, from_text=from_text), kind)
    except BadSetting as error:
        raise BadFault(f"fault {kind.keyword()}: {error}") from None
    for limit in LIMITS:
        if limit not in kind.limits and getattr(fault, limit) is not None:
            takes = ", ".join(kind.limits) or "none"
            raise BadFault(f"fault {kind.keyword()} has no limit {limit}; its limits: {takes}")
    return fault


def parse_fault(text: str) -> Fault:
    """From `paper-jam` or `paper-jam,at_sheet=2,times=1`."""
    if has_stray_bytes(text):
        raise BadFault(f"the fault {text!a} is not UTF-8")
    name, *settings = re.split(r"[,:\s]\s*(?=[\w-]+=)", text.strip())
    table = dict(setting.split("=", 1) for setting in settings)
    return make_fault({**table, "name": name}, from_text=True)


def _subclasses(kind: type[Fault]) -> Iterator[type[Fault]]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)
