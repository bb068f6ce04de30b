"""The scanner as its doors see it: paper, one busy state, and jobs."""

import threading
from collections.abc import Callable
from pathlib import Path

import msgspec

from firmware_sim import paper
from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError
from firmware_sim.job import Job, JobState
from firmware_sim.memory import MemoryUse
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner.check import check_settings
from firmware_sim.scanner.layout import lay_out
from firmware_sim.scanner.outbox import ImageInfo, ScanFile, Sink
from firmware_sim.scanner.paper_path import PaperPath
from firmware_sim.scanner.report import Condition, ScanReport
from firmware_sim.scanner.scan import Scan
from firmware_sim.scanner.settings import ScanSettings
from firmware_sim.scanner.signing import Signing


class Busy(InklessError):
    """Another client has the scanner."""


class SourceStatus(msgspec.Struct, kw_only=True):
    """`test_pages`: nobody has loaded or emptied it, so its sheets come back for every job."""

    sheets: int
    test_pages: bool


class ScannerStatus(msgspec.Struct, kw_only=True):
    """`condition` is the feeder's. The memories' peaks are those of the latest job."""

    busy: bool
    busy_with: str | None
    job: int | None
    condition: Condition
    stalled: bool
    warming_up: bool
    feeder: SourceStatus | None
    platen: SourceStatus | None
    buffer: MemoryUse
    image_memory: MemoryUse
    image_memory_used: int


class Claim:
    """The sole use of the scanner, for one job or for several in turn."""

    def __init__(self, scanner: "Scanner", holder: str) -> None:
        self.holder = holder
        self._scanner = scanner

    @property
    def held(self) -> bool:
        return self._scanner.holder is self

    def start(
        self,
        job: Job[ScanReport],
        settings: ScanSettings,
        *,
        page_xmp: Callable[[ImageInfo], bytes] | None = None,
        may_feed: Callable[[], bool] | None = None,
        sink: Sink | None = None,
    ) -> Scan:
        """Nothing moves until the caller runs `Scan.run`.

        `page_xmp` gives each PDF page's metadata. Each sheet after the first waits until
        `may_feed` holds. A `sink` takes the bytes at once, in place of the job's folder.
        """
        scan = Scan(self._scanner, job, settings, page_xmp, may_feed, sink)
        if not self.held:
            scan.cancel("the client had lost the scanner", JobState.ABORTED)
            return scan
        if self._scanner.latest:
            self._scanner.latest.cancel("the client began another scan")
        self._scanner.latest = scan
        return scan

    def release(self, message: str = "the client left the scanner") -> None:
        """Cancels a scan that is unfinished. A second call does nothing."""
        if self.held:
            if self._scanner.latest:
                self._scanner.latest.cancel(message)
            self._scanner.holder = None
            self._scanner.chassis.events.publish("scanner")


class Scanner:
    def __init__(self, chassis: Chassis) -> None:
        assert chassis.profile.scanner, "the profile has no scanner"
        self.chassis = chassis
        self.profile = chassis.profile.scanner
        self.paper_path = PaperPath(chassis, self.profile)
        self.signing = Signing(chassis, self.profile.signature)
        self.holder: Claim | None = None
        self.latest: Scan | None = None
        self._lock = threading.Lock()

    def reset(self) -> None:
        if self.holder:
            self.holder.release("the device was reset")
        self.latest = None
        self.paper_path.reset()

    def status(self) -> ScannerStatus:
        holder, scan, profile = self.holder, self.latest, self.profile
        active = scan if scan and not scan.drained else None
        return ScannerStatus(
            busy=holder is not None,
            busy_with=holder.holder if holder else None,
            job=active.job.id if active else None,
            condition=self.paper_path.condition(),
            stalled=bool(active and active.stalled),
            warming_up=bool(active and active.warming_up),
            feeder=self._source_status(Source.FEEDER),
            platen=self._source_status(Source.PLATEN),
            buffer=scan.buffer.use() if scan else MemoryUse(limit=int(profile.buffer)),
            image_memory=scan.outbox.memory.use()
            if scan
            else MemoryUse(limit=int(profile.image_memory)),
            image_memory_used=active.outbox.memory.used if active else 0,
        )

    def load(self, source: Source, path: Path, *, duplex: bool = False, name: str = "") -> int:
        """Add a file's pages to the feeder, or put its first on the glass. Slow.

        Returns the number of sheets. The file is not needed afterwards.
        """
        sheets = paper.to_sheets(paper.load(path, name=name), duplex=duplex)
        return self.load_sheets(source, sheets, path.stat().st_size)

    def load_sheets(self, source: Source, sheets: list[paper.Sheet], size_bytes: int = 0) -> int:
        if source not in self.profile.sources:
            raise InklessError(f"this scanner has no {source}")
        count = self.paper_path.load(source, sheets, size_bytes)
        self.chassis.events.publish("paper", source=source)
        return count

    def unload(self, source: Source) -> None:
        """The test pages go too, until the next reset."""
        self.paper_path.unload(source)
        self.chassis.events.publish("paper", source=source)

    def has_paper(self, source: Source) -> bool:
        return source in self.profile.sources and self.paper_path.count(source) > 0

    def default_source(self) -> Source:
        """For a client that does not care: where someone has put paper, and the feeder first."""
        sources = [s for s in (Source.FEEDER, Source.PLATEN) if s in self.profile.sources]
        loaded = (
            s for s in sources if self.has_paper(s) and not self.paper_path.holds_test_pages(s)
        )
        return next(loaded, sources[0])

    def obstacle(self, source: Source) -> Condition:
        """Clear the path for a new job, and say what would still keep it from its first sheet."""
        if source is Source.PLATEN:
            return Condition.NOMINAL
        self.paper_path.clear()
        condition = self.paper_path.condition()
        empty = condition is Condition.NOMINAL and not self.has_paper(source)
        return Condition.EMPTY if empty else condition

    def check(self, settings: ScanSettings) -> None:
        """Raises `Refusal` for what the scanner lacks, or cannot fit for the sheet that is next.

        It is quick, and changes nothing. A later, larger sheet that does not fit ends the job.
        """
        check_settings(self.profile, settings)
        source = settings.source
        sheet = self.paper_path.next_sheet(source) or self.paper_path.bare(source)
        for side, image in settings.images():
            lay_out(self.profile, settings, image, sheet, side)

    def claim(self, holder: str) -> Claim:
        """Raises `Busy`. `holder` names the protocol."""
        with self._lock:
            if other := self.holder:
                raise Busy(f"the scanner is busy with a client of {other.holder}")
            claim = self.holder = Claim(self, holder)
        self.chassis.events.publish("scanner")
        return claim

    def thumbnail(self, job: Job[ScanReport], file: ScanFile) -> bytes:
        """A PDF/raster of 64 x 64 RGB pixels for a complete PDF file, with its password. Slow."""
        from firmware_sim.scanner.preview import thumbnail

        return thumbnail(file, job.report.created_at or self.chassis.clock.now())

    def _source_status(self, source: Source) -> SourceStatus | None:
        if source not in self.profile.sources:
            return None
        path = self.paper_path
        return SourceStatus(sheets=path.count(source), test_pages=path.holds_test_pages(source))
