"""The children of one element of a ScanSettings document, by name and in any order."""

import re
from collections.abc import Mapping
from typing import TypeVar
from xml.etree.ElementTree import Element

from emulator.escl import rules
from emulator.escl.markup import NAMESPACES, split_tag
from firmware_sim.findings import Finding, Refusal, Severity

T = TypeVar("T")

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class Fields:
    """Names are given with their prefix, as in `pwg:Width`. Each can be taken once."""

    def __init__(self, parent: Element, findings: list[Finding]) -> None:
        self.findings = findings
        self._children: dict[str, list[Element]] = {}
        for child in parent:
            self._children.setdefault(split_tag(child)[1], []).append(child)

    def elements(self, name: str) -> list[Element]:
        prefix, _, local = name.partition(":")
        found = self._children.pop(local, [])
        if any(split_tag(element)[0] != NAMESPACES[prefix] for element in found):
            self.findings.append(rules.WRONG_NAMESPACE(f"{local} belongs in {NAMESPACES[prefix]}"))
        return found

    def text(self, name: str) -> str | None:
        values = [(element.text or "").strip() for element in self.elements(name)]
        if len(set(values)) > 1:
            self.findings.append(
                rules.REPEATED_ELEMENT(f"{name} has {len(values)} values; {values[0]!r} was used")
            )
        return values[0] if values else None

    def integer(self, name: str) -> int | None:
        text = self.text(name)
        if text is not None and not re.fullmatch(r"[+-]?[0-9]{1,10}", text):
            raise Refusal(rules.BAD_VALUE(f"{name} is {text!r}, not an integer of 1 to 10 digits"))
        return None if text is None else int(text)

    def boolean(self, name: str) -> bool:
        text = self.text(name)
        if text is not None and text.lower() not in _BOOLEANS:
            raise Refusal(rules.BAD_VALUE(f"{name} is {text!r}, not true or false"))
        return text is not None and _BOOLEANS[text.lower()]

    def choice(self, name: str, offered: Mapping[str, T], *, essential: bool = True) -> T | None:
        """A value that is not on offer is refused if it is essential, and else ignored."""
        text = self.text(name)
        if text is None or text in offered:
            return None if text is None else offered[text]
        problem = f"{name} is {text!r}; the scanner offers {', '.join(offered)}"
        if essential:
            raise Refusal(rules.NOT_ADVERTISED(problem))
        self.warn(problem)
        return None

    def warn(self, problem: str) -> None:
        self.findings.append(rules.NOT_ADVERTISED(problem, severity=Severity.WARNING))

    def warn_of_the_rest(self) -> None:
        if self._children:
            self.warn(f"the scanner offers no {', '.join(self._children)}; ignored")
