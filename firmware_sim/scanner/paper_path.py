"""The feeder and the platen: what lies in them, and what can go wrong between two sheets."""

import threading
from collections import deque
from fractions import Fraction

from firmware_sim import paper
from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError
from firmware_sim.faults import CoverOpen, DoubleFeed, Fault, OutOfPaper, PaperJam
from firmware_sim.job import Job
from firmware_sim.profile.scanner import UM_PER_INCH, ScannerProfile, Source
from firmware_sim.scanner.report import Condition, ScanReport
from firmware_sim.testpage import generated_sheets

MAX_LOADED_BYTES = 2**30

# In the order in which they would stop a sheet.
_CONDITIONS: dict[type[Fault], Condition] = {
    CoverOpen: Condition.COVER_OPEN,
    OutOfPaper: Condition.EMPTY,
    DoubleFeed: Condition.DOUBLE_FEED,
    PaperJam: Condition.JAM,
}


class PaperPath:
    """Until someone loads or empties a source, it holds test pages. Any thread may call."""

    def __init__(self, chassis: Chassis, profile: ScannerProfile) -> None:
        self._chassis = chassis
        self._profile = profile
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        with self._lock:
            # Each sheet has its share of its file's size, which is in memory as long as it is.
            self._loaded: dict[Source, deque[tuple[paper.Sheet, float]]] = {}
            self._test_sheets: dict[Source, list[paper.Sheet]] = {}
            self._struck: Fault | None = None

    def load(self, source: Source, sheets: list[paper.Sheet], size_bytes: int = 0) -> int:
        """Add to the feeder, or put the first sheet on the glass. Returns how many were taken."""
        with self._lock:
            if source is Source.PLATEN:
                self._loaded[source] = deque([(sheets[0], size_bytes)])
                return 1
            stack, capacity = self._loaded.get(source, deque()), self._profile.feeder.capacity
            if len(stack) + len(sheets) > capacity:
                raise InklessError(
                    f"the feeder holds {capacity} sheets (scanner.feeder.capacity),"
                    f" not {len(stack) + len(sheets)}"
                )
            if sum(share for _, share in stack) + size_bytes > MAX_LOADED_BYTES:
                raise InklessError(f"the feeder holds {MAX_LOADED_BYTES >> 20} MiB of files")
            stack.extend((sheet, size_bytes / len(sheets)) for sheet in sheets)
            self._loaded[source] = stack
            self._struck = None
            return len(sheets)

    def unload(self, source: Source) -> None:
        with self._lock:
            self._loaded[source] = deque()
            if source is Source.FEEDER:
                self._struck = None

    def holds_test_pages(self, source: Source) -> bool:
        return source not in self._loaded

    def count(self, source: Source, fed: int = 0) -> int:
        """`fed` is how many sheets the job has taken: test pages come back for the next one."""
        if (stack := self._loaded.get(source)) is not None:
            return len(stack)
        return max(0, self._profile.feeder.test_sheets - fed) if source is Source.FEEDER else 1

    def next_sheet(self, source: Source, fed: int = 0, *, take: bool = False) -> paper.Sheet | None:
        """A sheet that is taken from the feeder is used up. One on the glass stays."""
        with self._lock:
            if not self.count(source, fed):
                return None
            if (stack := self._loaded.get(source)) is not None:
                return (stack.popleft() if take and source is Source.FEEDER else stack[0])[0]
            if source not in self._test_sheets:
                self._test_sheets[source] = generated_sheets(self.count(source))
            return self._test_sheets[source][fed]

    def bare(self, source: Source) -> paper.Sheet:
        """What the sensor sees where there is no paper."""
        limits = self._profile.limits(source)
        height_um = min(limits.max_height, self._profile.platen.max_height)
        white = paper.Blank(
            Fraction(limits.max_width, UM_PER_INCH), Fraction(height_um, UM_PER_INCH)
        )
        return paper.Sheet(white, white)

    def strike(self, job: Job[ScanReport], sheet: int, *, sees_double_feed: bool) -> Condition:
        """The hook point for faults, as the feeder pulls a sheet."""
        for kind, condition in _CONDITIONS.items():
            if fault := self._chassis.faults.take(kind, job=job, sheet=sheet):
                if sees_double_feed or kind is not DoubleFeed:
                    self._struck = fault
                return condition
        return Condition.NOMINAL

    def condition(self) -> Condition:
        """What the feeder shows. A fault that has struck shows until it is removed or cleared."""
        if self._struck and self._struck in self._chassis.faults:
            return next(c for kind, c in _CONDITIONS.items() if isinstance(self._struck, kind))
        # With no limit on them, these two do not wait for a sheet to move.
        for kind in (CoverOpen, OutOfPaper):
            if any(armed.fault == kind() for armed in self._chassis.faults):
                return _CONDITIONS[kind]
        return Condition.NOMINAL

    def clear(self) -> None:
        """The operator clears the path for a new job, unless the fault is sure to strike again."""
        for armed in self._chassis.faults:
            if armed.fault is self._struck and (
                armed.spent or armed.fault.probability is not None or armed.fault.job is not None
            ):
                self._struck = None
