"""One baseline JPEG from bands of rows, holding no more than the band in hand.

Each band is compressed as a JPEG of its own, with the same tables and a restart after every row
of blocks. A restart resets the coder, so the bands' data can be joined under the first header.

Colour is 4:2:2. Decoders smooth chroma across block edges in each subsampled direction, so with
4:2:0 the rows where two PDF strips meet would differ from those of an uncut image.
"""

import io
import re

from firmware_sim.errors import InklessError
from firmware_sim.formats.pixels import Compression, PixelFormat

__all__ = ["DEFAULT_QUALITY", "MAX_JPEG_PX", "ROW_STEP", "JpegEncoder", "check_jpeg_size"]

ROW_STEP = 8
DEFAULT_QUALITY = 85
MAX_JPEG_PX = 65500  # libjpeg's limit, a little under the format's

# Pillow copies what it compresses, at four bytes to an RGB pixel. This much stays in the cache.
_PIECE_BYTES = 512 * 1024
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_START_OF_FRAME, _START_OF_SCAN = 0xC0, 0xDA


def check_jpeg_size(width_px: int, height_px: int) -> None:
    if max(width_px, height_px) > MAX_JPEG_PX:
        raise InklessError(
            f"one JPEG image holds at most {MAX_JPEG_PX} pixels each way, not"
            f" {width_px} x {height_px}; lower the resolution or choose another compression"
        )


class JpegEncoder:
    """Keeps no pixels if bands are multiples of ROW_STEP rows; otherwise it keeps the odd rows."""

    def __init__(
        self,
        width_px: int,
        height_px: int,
        pixel_format: PixelFormat,
        quality: int = DEFAULT_QUALITY,
        dpi: tuple[float, float] | None = None,
    ) -> None:
        if not Compression.JPEG.suits(pixel_format):
            raise InklessError(f"JPEG holds gray8 or rgb24, not {pixel_format}")
        check_jpeg_size(width_px, height_px)
        self._width_px = width_px
        self._height_px = height_px
        self._row_bytes = pixel_format.row_bytes(width_px)
        self._mode = "RGB" if pixel_format is PixelFormat.RGB24 else "L"
        self._quality = quality
        self._dpi = dpi or (0, 0)
        self._rows_done = 0
        self._odd_rows = b""

    def encode(self, rows: bytes | bytearray | memoryview) -> bytes:
        view = memoryview(rows).cast("B")
        if self._odd_rows:
            view = memoryview(self._odd_rows + view)
        count, odd_bytes = divmod(len(view), self._row_bytes)
        left = self._height_px - self._rows_done
        if odd_bytes or count > left:
            raise ValueError(f"{len(view)} bytes are not up to {left} rows of {self._row_bytes}")
        step = ROW_STEP * self._row_bytes
        ready = len(view) if count == left else len(view) - len(view) % step
        view, self._odd_rows = view[:ready], bytes(view[ready:])
        step *= max(1, _PIECE_BYTES // step)
        return b"".join(self._piece(view[at : at + step]) for at in range(0, len(view), step))

    def finish(self) -> bytes:
        if self._rows_done != self._height_px:
            raise ValueError(f"the JPEG has {self._rows_done} of its {self._height_px} rows")
        return b"\xff\xd9"

    def _piece(self, rows: memoryview) -> bytes:
        count = len(rows) // self._row_bytes
        jpeg = self._compress(rows, count)
        frame, data = _find_frame_and_data(jpeg)
        restarts = self._rows_done // ROW_STEP
        self._rows_done += count
        if not restarts:
            jpeg[frame + 5 : frame + 7] = self._height_px.to_bytes(2, "big")
            return bytes(jpeg[:-2])
        # Restart markers count modulo 8 through the whole image.
        if restarts % 8:
            for at in [found.end() - 1 for found in _RESTART.finditer(jpeg, data)]:
                jpeg[at] = 0xD0 + (jpeg[at] + restarts) % 8
        jpeg[data - 2 : data] = bytes([0xFF, 0xD0 + (restarts - 1) % 8])
        return bytes(jpeg[data - 2 : -2])

    def _compress(self, rows: memoryview, count: int) -> memoryview:
        from PIL import Image

        size = self._width_px, count
        image = Image.frombuffer(self._mode, size, rows, "raw", self._mode, 0, 1)  # type: ignore[arg-type]
        out = io.BytesIO()
        image.save(
            out,
            "JPEG",
            quality=self._quality,
            subsampling="4:2:2" if self._mode == "RGB" else "4:4:4",
            restart_marker_rows=1,
            dpi=self._dpi,
        )
        return out.getbuffer()


def _find_frame_and_data(jpeg: memoryview) -> tuple[int, int]:
    """The offsets of the frame header and of the entropy-coded data."""
    at, frame = 2, 0
    while True:
        marker = jpeg[at + 1]
        if marker == _START_OF_FRAME:
            frame = at
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4], "big")
        if marker == _START_OF_SCAN:
            return frame, at
