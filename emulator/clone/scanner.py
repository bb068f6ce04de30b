"""The engine of a cloned scanner: the keys of `[scanner]` and `[escl]` that its XML implies."""

import re
import typing
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from emulator.clone import rules
from emulator.clone.media import Table
from emulator.clone.source import Notes, some
from emulator.escl import markup, offer, words
from emulator.escl.cloned import LEVELS
from emulator.escl.offer import InputCaps, child_text, children, local_name, number
from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.jpeg_encoder import ROW_STEP
from firmware_sim.profile.escl import MediaType
from firmware_sim.profile.scanner import (
    MAX_DPI,
    MAX_LENGTH_UM,
    FeederProfile,
    Length,
    PlatenProfile,
    ScannerProfile,
)
from firmware_sim.profile.section import ByteSize

_VERSION = re.compile(r"\d{1,2}\.\d{1,4}")
_UUID = re.compile(r"(?i)(urn:uuid:)?[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_MAX_LISTED_DPI = 64
_USUAL_DPI = (72, 75, 96, 100, 120, 150, 200, 240, 250, 300, 400, 500, 600, 1200, 2400, 4800)
_MAX_ROW_PIXEL_BYTES = 6


def scanner_keys(root: Element, notes: Notes) -> tuple[Table, Table]:
    """`[scanner]` and `[escl]`."""
    caps = offer.input_caps(root)
    if not caps:
        raise Refusal(rules.MALFORMED("the scanner has neither a platen nor a feeder"))
    groups = {
        "platen": [caps[name] for name in (offer.PLATEN,) if name in caps],
        "feeder": [caps[name] for name in (offer.SIMPLEX, offer.DUPLEX) if name in caps],
    }
    sources = {name: _source(name, group, notes) for name, group in groups.items() if group}
    resolutions = sorted({dpi for source in sources.values() for dpi in source["resolutions"]})
    for source in sources.values():
        if source["resolutions"] == resolutions:
            del source["resolutions"]
    if feeder := sources.get("feeder"):
        feeder["duplex"] = offer.scans_backs(root)
        if (capacity := max(_numbers(root, "Adf", "FeederCapacity"), default=0)) > 0:
            feeder |= {
                "capacity": capacity,
                "test_sheets": min(capacity, FeederProfile().test_sheets),
            }
    scanner: Table = {
        "sources": list(sources),
        "resolutions": resolutions,
        "pixel_formats": _pixel_formats(list(caps.values()), notes),
    }
    widest_um = max(Length.parse(source["max_width"]) for source in sources.values())
    rows_bytes = widest_um * resolutions[-1] // 25400 * _MAX_ROW_PIXEL_BYTES * ROW_STEP
    if rows_bytes > ScannerProfile().buffer:
        scanner["buffer"] = str(ByteSize(1 << rows_bytes.bit_length()))
    escl = {"formats": _formats(list(caps.values()), notes), **dict(_levels(root, notes))}
    if _VERSION.fullmatch(version := child_text(root, "Version")):
        escl = {"version": version} | escl
    _note_settings(root, notes)
    return scanner | sources, escl


def judge_scanner(root: Element) -> Iterator[Finding]:
    for name in ("Version", "MakeAndModel", "UUID"):
        if not child_text(root, name):
            yield _of_escl(rules.MISSING(f"ScannerCapabilities has no {name}"))
    for name, form in (("Version", _VERSION), ("UUID", _UUID)):
        text = child_text(root, name)
        if text and not form.fullmatch(text):
            yield _of_escl(rules.BAD_VALUE(f"the scanner's {name} does not have the form of one"))
    if any(root.get(f"xmlns:{prefix}") != uri for prefix, uri in markup.NAMESPACES.items()):
        problem = "the prefixes scan: and pwg: are not bound to their usual namespaces"
        yield _of_escl(rules.BAD_VALUE(f"{problem}, and sane-airscan goes by them"))
    caps = offer.input_caps(root)
    if "Duplex" in offer.texts(root, "AdfOption") and offer.DUPLEX not in caps:
        yield rules.INCONSISTENT(f"AdfOptions has Duplex, but there is no {offer.DUPLEX}")
    for name, source in caps.items():
        for edge in ("Width", "Height"):
            least, most = (number(source.element, end + edge) for end in ("Min", "Max"))
            if not most or most < 0:
                yield _of_escl(rules.MISSING(f"{name} has no Max{edge}"))
            elif (least or 0) > most:
                yield rules.INCONSISTENT(f"in {name}, Min{edge} is over Max{edge}")
        if any(each.ranges and not each.pairs for each in source.resolutions):
            problem = (
                f"{name} has a range of resolutions and no list, on which SANE's backends fail"
            )
            yield _of_escl(rules.BAD_VALUE(problem))


def _of_escl(finding: Finding) -> Finding:
    return replace(finding, spec="eSCL: ScannerCapabilities")


def _numbers(root: Element, parent: str, name: str) -> Iterator[int]:
    return (found for each in offer.below(root, parent) if (found := number(each, name)))


def _source(name: str, group: list[InputCaps], notes: Notes) -> Table:
    """A feeder takes what either of its two descriptions allows. The door holds jobs to each."""
    usual = PlatenProfile() if name == "platen" else FeederProfile()
    table: Table = {}
    for edge in ("width", "height"):

        def lengths(end: str, edge: str = edge) -> list[int]:
            units = (number(caps.element, end + edge.title()) or 0 for caps in group)
            return [min(round(words.to_um(each)), MAX_LENGTH_UM) for each in units if each > 0]

        most = max(lengths("Max"), default=getattr(usual, f"max_{edge}"))
        table[f"min_{edge}"] = str(Length(min([*(lengths("Min") or [0]), most])))
        table[f"max_{edge}"] = str(Length(most))
    return table | {"resolutions": _resolutions(name, group, notes)}


def _resolutions(name: str, group: list[InputCaps], notes: Notes) -> list[int]:
    offered = [each for caps in group for each in caps.resolutions]
    pairs = {pair for each in offered for pair in each.pairs}
    found = {across for across, along in pairs if across == along <= MAX_DPI}
    if odd := sorted(pair for pair in pairs if pair[0] != pair[1] or pair[0] > MAX_DPI):
        listed = some([f"{across}x{along}" for across, along in odd])
        notes.unmodelled.append(f"resolutions of the {name} that are refused: {listed}")
    for across, along in {each.ranges for each in offered if each.ranges}:
        steps = [dpi for dpi in across if dpi in along]
        if len(steps) > _MAX_LISTED_DPI:
            steps = [steps[0], *(dpi for dpi in _USUAL_DPI if dpi in steps), steps[-1]]
            notes.unmodelled.append(f"the {name}'s range of resolutions, but for the usual ones")
        found.update(steps)
    if not found:
        notes.findings.append(
            _of_escl(rules.MISSING(f"the {name} has no resolution; 300 is assumed"))
        )
    return sorted(found) or [300]


def _pixel_formats(caps: list[InputCaps], notes: Notes) -> list[str]:
    listed = list(dict.fromkeys(mode for each in caps for mode in each.color_modes))
    if others := [mode for mode in listed if mode not in words.COLOR_MODES]:
        notes.unmodelled.append(f"colour modes that scan in plain colour: {some(others)}")
    found = [pixels.value for mode, pixels in words.COLOR_MODES.items() if mode in listed]
    if not found:
        notes.findings.append(_of_escl(rules.MISSING("no colour mode is known; RGB24 is assumed")))
    return found or ["rgb24"]


def _formats(caps: list[InputCaps], notes: Notes) -> list[str]:
    listed = list(dict.fromkeys(name for each in caps for name in each.formats))
    known = typing.get_args(MediaType)
    if others := [name for name in listed if name not in known]:
        notes.unmodelled.append(f"scan formats that are refused: {some(others)}")
    found = [name for name in listed if name in known]
    if not found:
        notes.findings.append(_of_escl(rules.MISSING("no scan format is known; JPEG is assumed")))
    return found or ["image/jpeg"]


def _levels(root: Element, notes: Notes) -> Iterator[tuple[str, Table]]:
    for name in LEVELS:
        for element in children(root, f"{name}Support")[:1]:
            least, most = sorted(number(element, end) or 0 for end in ("Min", "Max"))
            told = number(element, "Normal")
            normal = (least + most) // 2 if told is None else min(max(told, least), most)
            if told not in (None, normal):
                problem = f"in {name}Support, Normal is {told}, outside {least} to {most}"
                notes.findings.append(rules.INCONSISTENT(problem))
            step = max(1, number(element, "Step") or 1)
            key = re.sub(r"(?<=.)([A-Z])", r"_\1", name).lower()
            yield key, {"min": least, "max": most, "normal": normal, "step": step}


def _note_settings(root: Element, notes: Notes) -> None:
    ranged = [local_name(each) for each in root if children(each, "Min")]
    idle = [name for each in ranged if (name := each.removesuffix("Support")) not in LEVELS]
    idle += [
        name
        for name in ("AutoCrop", "AutoExposure", "CcdChannel", "EdgeAutoDetection", "FeedDirection")
        if any(offer.text_of(each) != "false" for each in offer.below(root, name))
    ]
    if idle:
        notes.unmodelled.append(f"scan settings that are accepted with no effect: {some(idle, 16)}")
