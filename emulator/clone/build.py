"""From captures to one profile."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from emulator.clone import rules
from emulator.clone.judge import REQUIRED, judge_printer, note_unmodelled
from emulator.clone.media import Table
from emulator.clone.printer import ipp_keys, printer_keys
from emulator.clone.scanner import judge_scanner, scanner_keys
from emulator.clone.scrub import Scrubber
from emulator.clone.source import Capture, Notes
from emulator.escl import offer
from emulator.ipp.dump import Dump
from emulator.ipp.message import Attribute
from emulator.ipp.notation import OURS, to_table
from firmware_sim.device_id import parse_device_id
from firmware_sim.errors import InklessError
from firmware_sim.findings import Finding, Refusal, Severity
from firmware_sim.profile import PROFILE_FORMAT, Profile
from firmware_sim.profile.convert import convert
from firmware_sim.profile.section import BadSetting
from firmware_sim.profile.toml import to_toml
from firmware_sim.profile.usb import MAX_DEVICE_ID_BYTES

# What the attributes of a job or of a request do not have.
_OF_A_PRINTER = re.compile(
    r"-(supported|default|ready|database)$|^(printer-(?!uri)|pwg-|pages-per|marker-)"
)
_PREFACE = """\
# Made by `inkless clone`. Run it with `inkless serve THIS-FILE`.
#
# [printer] and [scanner] are what the device does. [ipp.attributes] and escl.capabilities are what
# it tells clients: the original's words, oddities included. Inkless answers for itself where a
# value is "(ours)", and fills in {host}, {origin}, {serial} and {uuid}.
"""


@dataclass(kw_only=True)
class Clone:
    """`scrubbed` names the attributes and elements from which something private was taken."""

    profile: Profile
    table: Table
    findings: list[Finding] = field(default_factory=list)
    unmodelled: list[str] = field(default_factory=list)
    scrubbed: list[str] = field(default_factory=list)

    def toml(self) -> str:
        gaps = "".join(f"#   {_printable(line)}\n" for line in self.unmodelled)
        return (
            _PREFACE + (f"#\n# Not modelled:\n{gaps}" if gaps else "") + "\n" + to_toml(self.table)
        )


def make_clone(captures: Sequence[Capture], *, keep_private: bool = False) -> Clone:
    notes = Notes([finding for capture in captures for finding in capture.findings])
    original = Dump(_printer_attributes(captures))
    scanning = _the_scanner(captures)
    document = scanning.scanner or ""
    secrets = [secret for capture in captures for secret in capture.secrets]
    scrubber = Scrubber(original, document, secrets, keep_private=keep_private)
    dump = Dump(map(scrubber.attribute, original.attributes))
    document = scrubber.capabilities(document)
    device = _device(dump, document, notes)
    kinds = dict.fromkeys(kind for capture in captures for kind in capture.kinds)
    table: Table = {
        "format": PROFILE_FORMAT,
        "description": f"A clone of {device['make']} {device['model']}, from {' and '.join(kinds)}",
        "device": device,
    }
    if original.attributes:
        table |= _printer(original, dump, notes)
    if document:
        table |= _scanner(scanning, document, scrubber, notes)
    if usb := _usb(captures, dump, scrubber):
        table["usb"] = usb
    # The long tables go last, so that the short ones are found.
    table = dict(sorted(table.items(), key=lambda item: item[0] in ("ipp", "escl")))
    try:
        profile = convert(table, Profile)
        profile.check()
    except BadSetting as error:
        raise Refusal(rules.MALFORMED(f"no device can be made of this: {error}")) from None
    if profile.printer:
        note_unmodelled(dump, profile.printer, notes)
    return Clone(
        profile=profile,
        table=table,
        findings=list(dict.fromkeys(notes.findings)),
        unmodelled=list(dict.fromkeys(notes.unmodelled)),
        scrubbed=list(scrubber.changed),
    )


def _printer_attributes(captures: Sequence[Capture]) -> list[Attribute]:
    """Later dumps of the same printer add what earlier ones lack, such as media-col-database."""
    attributes: list[Attribute] = []
    for capture in captures:
        if capture.printer is None:
            continue
        if not any(_OF_A_PRINTER.search(each.name) for each in capture.printer):
            raise InklessError(
                f"{capture.name} has no printer attributes; ask with get-printer-attributes.test"
            )
        known, model = Dump(attributes), "printer-make-and-model"
        models = known.word(model), Dump(capture.printer).word(model)
        if all(models) and models[0] != models[1]:
            raise InklessError(
                f"{capture.name} is a second printer ({models[1]}, after {models[0]});"
                " clone each into a profile of its own"
            )
        attributes += [each for each in capture.printer if each.name not in known]
    return attributes


def _the_scanner(captures: Sequence[Capture]) -> Capture:
    scanners = [capture for capture in captures if capture.scanner]
    models = [_scanner_name(capture.scanner or "")[1] for capture in scanners]
    for capture, model in zip(scanners, models, strict=True):
        if model != models[0]:
            raise InklessError(
                f"{capture.name} is a second scanner ({model}, after {models[0]});"
                " clone each into a profile of its own"
            )
    return scanners[0] if scanners else Capture(name="")


def _scanner_name(document: str) -> tuple[str, str]:
    if not document:
        return "", ""
    root = offer.parse_literally(document)
    return offer.child_text(root, "Manufacturer"), offer.child_text(root, "MakeAndModel")


def _device(dump: Dump, document: str, notes: Notes) -> Table:
    """The make and the model, joined by a space, give the original's name where it has both."""
    ids = parse_device_id(dump.word("printer-device-id"))
    maker, scanner = _scanner_name(document)
    printer = dump.word("printer-make-and-model") or ids.get("MDL", "")
    numbers = [set(re.findall(r"\d{3,}", name)) for name in (printer, scanner)]
    if all(numbers) and not numbers[0] & numbers[1]:
        problem = f"the printer is a {printer}, but the scanner a {scanner}"
        notes.findings.append(rules.INCONSISTENT(problem, severity=Severity.NOTE))
    name = _printable(printer or scanner, 90)
    maker = _printable(ids.get("MFG") or maker, 30)
    first, _, rest = name.partition(" ")
    is_made_by = first[:2].lower() == maker[:2].lower() or first == "HP" or not maker
    if maker and name.startswith(f"{maker} "):
        return {"make": maker, "model": name.removeprefix(f"{maker} ")}
    if rest and is_made_by:
        return {"make": first, "model": rest}
    return {"make": maker or "Inkless", "model": name or "Clone"}


def _printer(original: Dump, dump: Dump, notes: Notes) -> Table:
    # No printer answers without these two, so somebody wrote this list and left out the obvious.
    is_partial = not any(name in dump for name in ("printer-uri-supported", "operations-supported"))
    notes.findings += judge_printer(original, is_partial=is_partial)
    lacking = [Attribute(name, [OURS]) for name in REQUIRED if name not in dump and not is_partial]
    printer = printer_keys(dump, notes)
    if is_partial:
        notes.unmodelled.append("what the dump leaves out: our own attributes fill in")
        if "copies-supported" not in dump:
            del printer["max_copies"]
    ipp = ipp_keys(dump) | ({"fill_in": True} if is_partial else {})
    return {"printer": printer, "ipp": ipp | {"attributes": to_table([*dump.attributes, *lacking])}}


def _scanner(capture: Capture, document: str, scrubber: Scrubber, notes: Notes) -> Table:
    notes.findings += judge_scanner(offer.parse_literally(capture.scanner or ""))
    scanner, escl = scanner_keys(offer.parse_literally(document), notes)
    # HP's names the model, the serial number and the firmware.
    if server := scrubber.text(capture.server)[:255]:
        escl["server"] = server
    escl["capabilities"] = f"{document.strip()}\n"
    return {"scanner": scanner, "twain": {"enabled": False}, "escl": escl}


def _usb(captures: Sequence[Capture], dump: Dump, scrubber: Scrubber) -> Table:
    table: Table = next((dict(capture.usb) for capture in captures if capture.usb), {})
    device_id = scrubber.text(table.pop("device_id", "")) or dump.word("printer-device-id")
    if device_id := _printable(device_id, MAX_DEVICE_ID_BYTES - 32):
        table["device_id"] = device_id
    return table


def _printable(words: str, max_octets: int = 1000) -> str:
    line = "".join(each if each.isprintable() else " " for each in words)
    return line.encode()[:max_octets].decode(errors="ignore").strip()
