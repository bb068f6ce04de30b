"""The scanner: paper -> sensor rows -> one fixed buffer -> strips -> image memory.

Importing this loads no imaging library.
"""

from firmware_sim.profile.scanner import OutputFormat, Source
from firmware_sim.scanner.outbox import ImageInfo, ScanFile
from firmware_sim.scanner.report import Condition, Decision, ScanReport
from firmware_sim.scanner.scan import Scan
from firmware_sim.scanner.scanner import Busy, Claim, Scanner, ScannerStatus
from firmware_sim.scanner.settings import (
    Area,
    Channel,
    ImageSettings,
    Merge,
    OnDoubleFeed,
    Reduction,
    ScanSettings,
    Side,
    both_sides,
)

__all__ = [
    "Area",
    "Busy",
    "Channel",
    "Claim",
    "Condition",
    "Decision",
    "ImageInfo",
    "ImageSettings",
    "Merge",
    "OnDoubleFeed",
    "OutputFormat",
    "Reduction",
    "Scan",
    "ScanFile",
    "ScanReport",
    "ScanSettings",
    "Scanner",
    "ScannerStatus",
    "Side",
    "Source",
    "both_sides",
]
