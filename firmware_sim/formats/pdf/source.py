"""A file's bytes by offset, so that no reader needs the whole file in memory."""

import io
import threading
from collections.abc import Iterator
from typing import BinaryIO

CHUNK_BYTES = 256 * 1024


class Source:
    """Safe to use from several threads. Whoever lets the file grow raises `size`."""

    def __init__(self, file: BinaryIO | bytes, size: int | None = None) -> None:
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self._lock = threading.Lock()
        self.size = self._file.seek(0, io.SEEK_END) if size is None else size

    def read(self, offset: int, count: int) -> bytes:
        """Fewer bytes at either end of the file."""
        start, end = max(offset, 0), min(offset + count, self.size)
        if start >= end:
            return b""
        with self._lock:
            self._file.seek(start)
            return self._file.read(end - start)

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        for offset in range(start, min(end, self.size), CHUNK_BYTES):
            yield self.read(offset, min(CHUNK_BYTES, end - offset))

    def find(self, word: bytes, start: int, end: int) -> int | None:
        step = 4096
        while start < min(end, self.size):
            found = self.read(start, min(step + len(word), end - start)).find(word)
            if found >= 0:
                return start + found
            start, step = start + step, min(2 * step, CHUNK_BYTES)
        return None

    def length_before(self, start: int, end: int) -> int:
        """From `start` to `end`, without the line end that precedes `end`."""
        before = self.read(end - 2, 2)
        line_end = 2 if before == b"\r\n" else int(before.endswith((b"\r", b"\n")))
        return max(end - start - line_end, 0)
