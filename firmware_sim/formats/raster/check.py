"""The findings on a whole PWG or Apple Raster file, as `inkless check` gives them."""

from collections.abc import Iterator
from typing import BinaryIO

from firmware_sim.findings import Finding, Refusal, Severity, has_room
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.conformance import transform_findings
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.parser import sniff_raster
from firmware_sim.formats.raster.reader import index_file
from firmware_sim.formats.raster.sides import SheetBack

__all__ = ["Habits", "check_raster", "sniff_raster"]


class Habits:
    """Lets a warning or note through once, though a producer repeats it on every page."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, str]] = set()

    def is_news(self, finding: Finding) -> bool:
        key = finding.code, finding.message
        if finding.severity is not Severity.ERROR and key in self._seen:
            return False
        if len(self._seen) < 1000:
            self._seen.add(key)
        return True


def check_raster(
    file: BinaryIO, media_type: str | None = None, sheet_back: SheetBack | None = None
) -> list[Finding]:
    """Damage is the last finding, not an exception. `media_type` overrides sniffing."""
    findings: list[Finding] = []
    habits = Habits()
    try:
        for finding in _findings(file, media_type, sheet_back):
            if habits.is_news(finding) and has_room(findings, finding):
                findings.append(finding)
    except Refusal as refusal:
        findings.append(refusal.finding)
    return findings


def _findings(
    file: BinaryIO, media_type: str | None, sheet_back: SheetBack | None
) -> Iterator[Finding]:
    file.seek(0)
    apple = (media_type or sniff_raster(file.read(8))) == APPLE_RASTER
    front: PageHeader | None = None
    for item in index_file(file, media_type):
        if isinstance(item, Finding):
            yield item
            continue
        header = item.header
        yield from item.findings
        is_back = front is not None and not header.insert_sheet and _sheet(front) == _sheet(header)
        if not apple:
            back_of = header.sides if is_back else None
            yield from transform_findings(header, item.number, back_of, sheet_back)
        front = header if header.duplex and not is_back else None


def _sheet(header: PageHeader) -> tuple[object, ...]:
    """Two pages can be the sides of one sheet only if these agree (PWG 5102.4 §4.3.3)."""
    media = header.media_position, header.media_type, header.media_color, header.media_weight
    return header.sides, sorted(header.page_size), media
