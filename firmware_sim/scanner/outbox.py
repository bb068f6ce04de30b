"""The image memory: encoded files on their way to the client.

The bytes rest in the job's folder, where they stay as its documents. They count against
`scanner.image_memory` from when they are written until the client has taken them.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from firmware_sim.job import Document, Job
from firmware_sim.memory import Memory
from firmware_sim.profile.scanner import OutputFormat
from firmware_sim.scanner.report import ScanReport
from firmware_sim.scanner.settings import ImageSettings, Side

Sink = Callable[[memoryview], object]

_SUFFIXES = {
    OutputFormat.PWG: "pwg",
    OutputFormat.JPEG: "jpg",
    OutputFormat.PNG: "png",
    OutputFormat.TIFF: "tif",
}


@dataclass(frozen=True, kw_only=True, slots=True)
class ImageInfo:
    """An image or a part of one. All of it is known before its first row is scanned.

    Numbers count from 1 within the job. The size is that of the stored rows, which a reader turns
    clockwise by `rotation`. `settings` is the choice that was used.
    """

    number: int
    part: int
    last_part: bool
    sheet: int
    side: Side
    merged: bool
    width_px: int
    height_px: int
    x_px: int
    y_px: int
    rotation: int
    settings: ImageSettings


@dataclass(kw_only=True, slots=True, eq=False)
class ScanFile:
    """A file that grows while it is scanned. `image` is the latest one begun in it.

    `size` is final once `complete` is set, so read `complete` first. A file is left incomplete
    only by a canceled or failed scan: jams and other faults strike between sheets.
    """

    number: int
    path: Path
    image: ImageInfo
    size: int = 0
    released: int = 0
    complete: bool = False
    password: str | None = field(default=None, repr=False)

    def read(self, offset: int, length: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(min(length, self.size - offset))


class Outbox:
    """The engine writes from its thread, and a door releases from another."""

    def __init__(
        self, job: Job[ScanReport], memory: Memory, changed: Callable[[], None], sink: Sink | None
    ) -> None:
        self.memory = memory
        self.sink = sink
        self.count = 0
        self._job = job
        self._changed = changed
        self._lock = threading.Lock()
        self._files: dict[int, ScanFile] = {}
        self._open: tuple[ScanFile, Document, BinaryIO | None] | None = None

    @property
    def empty(self) -> bool:
        return not self._files

    def get(self, number: int) -> ScanFile | None:
        return self._files.get(number)

    def begin(self, image: ImageInfo, output: OutputFormat, password: str | None) -> ScanFile:
        number = self.count + 1
        name = f"scan-{number:03}.{_SUFFIXES.get(output, 'pdf')}"
        file = ScanFile(number=number, path=self._job.folder / name, image=image, password=password)
        document = Document(file=name, media_type=output.media_type)
        self._open = file, document, None if self.sink else file.path.open("wb")
        self._job.report.documents.append(document)
        self._files[number] = file
        self.count = number
        self._changed()
        return file

    def write(self, data: memoryview) -> None:
        """The caller has seen that it fits."""
        assert self._open
        file, document, stream = self._open
        if stream:
            stream.write(data)
            stream.flush()
        with self._lock:
            self.memory.take(len(data))
            file.size += len(data)
        document.size_bytes = file.size
        self._job.report.image_memory.peak = self.memory.peak
        if self.sink:
            self.sink(data)
            self.release(file, len(data))
        else:
            self._changed()

    @contextmanager
    def holding(self, size: int) -> Iterator[None]:
        """Room for a whole page. The caller has seen that it fits."""
        self.memory.take(size)
        try:
            yield
        finally:
            self.memory.give(size)

    def end(self) -> None:
        assert self._open
        file = self._open[0]
        self.close()
        file.complete = True
        self.release(file, 0)

    def close(self) -> None:
        if self._open:
            stream, self._open = self._open[2], None
            # Each write was flushed, so a full disk has been reported already.
            with suppress(OSError):
                if stream:
                    stream.close()

    def release(self, file: ScanFile, size: int) -> None:
        with self._lock:
            size = min(size, file.size - file.released)
            file.released += size
            self.memory.give(size)
            if file.complete and file.released == file.size:
                self._files.pop(file.number, None)
        self._changed()
