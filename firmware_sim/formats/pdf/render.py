"""Any PDF as rows of pixels, drawn by pdfium in a child process.

A file that makes pdfium spin, swell or crash costs that child and raises `RenderError`.
"""

import json
import os
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

from firmware_sim.errors import InklessError

__all__ = ["Failure", "PdfRenderer", "Placement", "RenderError"]

# For opening the file, and for each page. A page earns a further second for each megapixel drawn.
MAX_RENDER_SECONDS = 60.0
MAX_RENDER_MEMORY_BYTES = 2 * 2**30
MAX_RENDER_SIDE_PX = 2**22
_TILE_BYTES = 4 * 2**20
_CHILD = "firmware_sim.formats.pdf.render_child"


class Failure(StrEnum):
    PASSWORD = "password"
    CIPHER = "cipher"
    DAMAGED = "damaged"
    TIME = "time"
    MEMORY = "memory"
    SIZE = "size"


class RenderError(InklessError):
    """`page` counts from 1, and is None if the file could not be opened."""

    def __init__(self, failure: Failure, message: str, page: int | None = None) -> None:
        super().__init__(message)
        self.failure = failure
        self.page = page


@dataclass(frozen=True, slots=True)
class Placement:
    """Page `index` (from 0), turned clockwise and then stretched to this many pixels."""

    index: int
    width_px: int
    height_px: int
    quarter_turns: int = 0
    colour: bool = True


class PdfRenderer:
    """Calls block, so keep them off the event loop. Any thread may `close`, which ends a call."""

    def __init__(
        self,
        source: bytes | os.PathLike[str],
        password: str | None = None,
        *,
        max_seconds: float = MAX_RENDER_SECONDS,
        max_memory_bytes: int = MAX_RENDER_MEMORY_BYTES,
    ) -> None:
        self._max_seconds = self._seconds_left = max_seconds
        self._max_memory_bytes = max_memory_bytes
        self._has_password = bool(password)
        self._lock = threading.RLock()
        self._index: int | None = None
        self._timed_out = False
        self._tiles: dict[tuple[Placement, int, int, int], bytes] = {}
        self._child = subprocess.Popen(
            # -P keeps the working folder, which may hold anything, off the child's path.
            [sys.executable, "-P", "-m", _CHILD, str(max_memory_bytes)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # pypdfium2 may import numpy, whose BLAS would reserve memory for a thread a core.
            env={**os.environ, "PYTHONPATH": _import_path(), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self._end = weakref.finalize(self, _end, self._child)
        path = None if isinstance(source, bytes) else os.fspath(source)
        data = source if isinstance(source, bytes) else b""
        # pypdfium2 cannot encode the surrogates that stand for a command line's stray bytes.
        password = password.encode(errors="replace").decode() if password else None
        try:
            reply, _ = self._ask("open", data, path=path, password=password)
        except BaseException:
            self.close()
            raise
        self.page_count: int = reply["pages"]

    def page_size_pt(self, index: int) -> tuple[float, float]:
        """Of the crop box, after the page's own rotation."""
        width, height = self._ask("size", index=index)[0]["points"]
        return width, height

    def has_annotations(self, index: int) -> bool:
        return bool(self._ask("annotations", index=index)[0]["count"])

    def rows(self, page: Placement, left: int, top: int, width: int, height: int) -> bytes:
        """A rectangle as 8-bit gray or RGB, without padding. Beyond the page it is white.

        The page is drawn in tiles at fixed rows, so the heights asked for cannot cause a seam.
        """
        if max(page.width_px, page.height_px, width) > MAX_RENDER_SIDE_PX:
            raise RenderError(
                Failure.SIZE,
                f"page {page.index + 1} would be {page.width_px} x {page.height_px} pixels, over "
                f"the limit of {MAX_RENDER_SIDE_PX:,} a side",
                page.index + 1,
            )
        row_bytes = width * (3 if page.colour else 1)
        tile_rows = max(1, min(_TILE_BYTES // max(1, row_bytes), page.height_px))
        parts: list[bytes | memoryview] = []
        y, bottom = top, top + height
        with self._lock:
            while y < bottom and width:
                if 0 <= y < page.height_px:
                    start = y - y % tile_rows
                    tile_end = min(start + tile_rows, page.height_px)
                    end = min(bottom, tile_end)
                    tile = memoryview(self._tile(page, left, start, width, tile_end - start))
                    parts.append(tile[(y - start) * row_bytes : (end - start) * row_bytes])
                else:
                    end = min(bottom, 0) if y < 0 else bottom
                    parts.append(b"\xff" * ((end - y) * row_bytes))
                y = end
        return b"".join(parts)

    def close(self) -> None:
        self._child.kill()
        with self._lock:
            self._end()
            self._tiles.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _tile(self, page: Placement, left: int, top: int, width: int, height: int) -> bytes:
        key = page, left, top, width
        if key not in self._tiles:
            # Two are kept, for readers whose bands overlap.
            self._tiles = dict(list(self._tiles.items())[-1:])
            _, self._tiles[key] = self._ask(
                "render",
                index=page.index,
                page=(page.width_px, page.height_px),
                turns=page.quarter_turns % 4,
                box=(left, top, width, height),
                colour=page.colour,
            )
            self._seconds_left = min(self._max_seconds, self._seconds_left + width * height / 1e6)
        return self._tiles[key]

    def _ask(self, verb: str, data: bytes = b"", **arguments: Any) -> tuple[Any, bytes]:
        with self._lock:
            if arguments.get("index") != self._index:
                self._index, self._seconds_left = arguments["index"], self._max_seconds
            seconds = max(self._seconds_left, 0)
            request = {"do": verb, "with": arguments, "size": len(data), "seconds": seconds}
            watchdog = threading.Timer(seconds, self._give_up)
            watchdog.daemon = True
            started = time.monotonic()
            watchdog.start()
            try:
                reply, pixels = self._exchange(request, data)
            except (OSError, ValueError, EOFError):
                self.close()
                raise self._error(Failure.TIME if self._timed_out else None) from None
            finally:
                watchdog.cancel()
                self._seconds_left -= time.monotonic() - started
            if "error" in reply:
                raise self._error(Failure(reply["error"]))
            return reply, pixels

    def _exchange(self, request: dict[str, Any], data: bytes) -> tuple[Any, bytes]:
        requests, replies = self._child.stdin, self._child.stdout
        assert requests is not None
        assert replies is not None
        requests.write(json.dumps(request).encode() + b"\n")
        requests.write(data)
        requests.flush()
        reply = json.loads(replies.readline(4096))
        pixels = replies.read(reply["size"])
        if len(pixels) < reply["size"]:
            raise EOFError
        return reply, pixels

    def _give_up(self) -> None:
        self._timed_out = True
        self._child.kill()

    def _error(self, failure: Failure | None) -> RenderError:
        """None is a child that died. Running out of memory and crashing look the same from here."""
        page = None if self._index is None else self._index + 1
        what = "the PDF file" if page is None else f"page {page} of the PDF file"
        memory = f"needs more than the limit of {self._max_memory_bytes // 2**20} MiB of memory"
        reasons = {
            Failure.PASSWORD: "does not open with this password"
            if self._has_password
            else "is encrypted and needs a password",
            Failure.CIPHER: "is encrypted in a way that is not supported",
            Failure.DAMAGED: "is damaged or empty",
            Failure.TIME: f"takes longer than the limit of {self._max_seconds:g} seconds to draw",
            Failure.MEMORY: memory,
            None: f"stopped the renderer: it is damaged, or {memory}",
        }
        return RenderError(failure or Failure.MEMORY, f"{what} {reasons[failure]}", page)


def _import_path() -> str:
    return os.pathsep.join(entry for entry in sys.path if entry)


def _end(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):  # a request may be left in the buffer
            if pipe is not None:
                pipe.close()
