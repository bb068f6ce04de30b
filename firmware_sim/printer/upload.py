"""A document on its way into the spool. Raster is validated and indexed as it passes."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from firmware_sim.events import Events
from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.check import Habits
from firmware_sim.formats.raster.lines import COMPILED
from firmware_sim.formats.raster.parser import RasterPage, RasterParser, sniff_raster
from firmware_sim.job import Document
from firmware_sim.printer import documents, rules
from firmware_sim.printer.source import Failure, Source

# At real speed the printer reads no further ahead of its engine than this.
_PAGES_AHEAD = 2
_BYTES_AHEAD = 2**20
# So much raster is walked through in a few milliseconds, and fits in the system's write cache.
QUICK_BYTES = 4 * 2**20 if COMPILED else 0


class Upload:
    """Wait for `ready`, `write` a chunk, and so on while `wanted`; then `finish` or `fail`.

    Bad input raises nothing here. It sets `failure`, and the job aborts by itself once the pages
    before the damage are out. `write` does file and pixel work, so give it a thread unless
    it `is_quick`.
    """

    def __init__(
        self,
        source: Source,
        document: Document,
        events: Events,
        has_room: Callable[["Upload"], bool],
        grown: Callable[[], None],
        abort: Callable[[Finding, str], object],
    ) -> None:
        self.source = source
        self.failure: Failure | None = None
        self.media_type: str | None = None
        self.pages: deque[RasterPage] = deque()
        self._document = document
        self._events = events
        self._has_room = has_room
        self._grown = grown
        self._abort = abort
        self._lock = threading.RLock()
        self._file: BinaryIO | None = None
        self._start = b""
        self._parser: RasterParser | None = None
        self._habits = Habits()

    @property
    def wanted(self) -> bool:
        """False once the rest of the document would be thrown away."""
        return not (self.source.complete or self.source.job.ended)

    @property
    def ready(self) -> bool:
        """False while the printer pushes back."""
        return not self.wanted or self._has_room(self)

    @property
    def is_ahead(self) -> bool:
        read = self.source.read_bytes
        unread = 0 if read is None else self.source.size_bytes - read
        return len(self.pages) >= _PAGES_AHEAD or unread >= _BYTES_AHEAD

    def is_quick(self, data: bytes) -> bool:
        """Apple Raster never is: its headers are so short that a chunk can hold thousands."""
        media_type = self.media_type or sniff_raster(self._start + data[:8])
        return media_type != APPLE_RASTER and self.source.size_bytes + len(data) <= QUICK_BYTES

    def write(self, data: bytes) -> None:
        with self._lock:
            if not self.wanted or not data:
                return
            report, limit = self.source.job.report, self.source.profile.spool
            total = sum(document.size_bytes for document in report.documents) + len(data)
            if total > limit:
                problem = f"the job has at least {total} bytes; printer.spool is {limit}"
                self._refuse(Failure(rules.SPOOL_FULL(problem), "job-spool-full"))
                return
            try:
                self._spool(data)
            except OSError as error:
                self.source.job.debris.append(self.source.path)
                self._refuse(storage_failure(error))
                return
            if report.spool:
                report.spool.peak = total
            self._examine(data)
        self._grown()
        self._tell()

    def finish(self) -> None:
        with self._lock:
            if self.source.complete:
                return
            # A job that has ended takes no more, which is not the document's fault.
            if self.source.size_bytes and self.wanted:
                self._examine(b"")
            self._close()
        self._tell()

    def fail(self, finding: Finding, reason: str = "submission-interrupted") -> None:
        """The rest will not come: the client vanished, or its compression is broken."""
        with self._lock:
            if self.source.complete:
                return
            if self.wanted:
                self.source.note(finding)
            self.failure = self.failure or Failure(finding, reason)
            self._close()
        self._tell()

    def _spool(self, data: bytes) -> None:
        self._file = self._file or self.source.path.open("wb")
        self._file.write(data)
        self._file.flush()
        self.source.size_bytes += len(data)
        self._document.size_bytes = self.source.size_bytes

    def _examine(self, data: bytes) -> None:
        """No data stands for the end. After damage the rest is only stored, for its author."""
        if self.failure:
            return
        ended = not data
        try:
            if self.media_type is None:
                data = self._start = self._start + data
                if not (ended or len(data) >= documents.SNIFF_BYTES or sniff_raster(data)):
                    return
                self._start = b""
                self._identify(data[: documents.SNIFF_BYTES])
            if self._parser:
                self._collect(self._parser.feed(data))
                if ended:
                    self._collect(self._parser.finish())
        except Refusal as refusal:
            self.source.note(refusal.finding)
            self.failure = refusal if isinstance(refusal, Failure) else Failure(refusal.finding)

    def _identify(self, start: bytes) -> None:
        profile = self.source.profile
        media_type = documents.identify(self._document.media_type, start, profile)
        if media_type in documents.RASTERS:
            self._parser = RasterParser(media_type, partial(documents.require_line_fits, profile))
        if self._document.media_type in ("", documents.OCTET_STREAM):
            self._document.media_type = (
                documents.PDF if media_type == documents.PDF_IS else media_type
            )
        self.media_type = media_type

    def _collect(self, found: Iterator[RasterPage | Finding]) -> None:
        for item in found:
            findings = [item] if isinstance(item, Finding) else item.findings
            for finding in filter(self._habits.is_news, findings):
                self.source.note(finding)
            if isinstance(item, RasterPage):
                item.findings = []
                self.pages.append(item)

    def _refuse(self, failure: Failure) -> None:
        self.failure = failure
        self._abort(failure.finding, failure.reason)
        self._close()

    def _close(self) -> None:
        if self._file:
            # Each write was flushed, so an error here has been reported already.
            with contextlib.suppress(OSError):
                self._file.close()
        else:
            with contextlib.suppress(OSError):
                self.source.path.touch()
        self._file = self._parser = None
        self.source.broken = self.failure
        self.source.complete = True

    def _tell(self) -> None:
        self._events.publish("spool", job=self.source.job.id)


def storage_failure(error: OSError) -> Failure:
    problem = f"the job's folder cannot be used: {error.strerror or error}"
    return Failure(rules.STORAGE(problem), "aborted-by-system")
