"""One side of a sheet as bands of rows, and the same made small."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from PIL import Image

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.png import encode_png

__all__ = ["SideImage", "band_image"]

# A raster header can claim any two resolutions, and a block's rows wait in memory.
_MAX_ASPECT = 16


@dataclass(frozen=True, slots=True)
class SideImage:
    """`bands` gives whole rows from the top, once. Each band holds until the next is asked for."""

    width_px: int
    height_px: int
    dpi: tuple[float, float]
    pixel_format: PixelFormat
    bands: Iterator[bytes | memoryview]

    def png(self) -> Iterator[bytes]:
        return encode_png(self.bands, self.width_px, self.height_px, self.pixel_format, self.dpi)

    def reduced(self, max_width_px: int) -> "SideImage":
        """Each pixel is the mean of a whole block, as near to square on paper as can be."""
        across = math.ceil(self.width_px / max_width_px)
        if across == 1:
            return self
        down = max(1, round(across * min(self.dpi[1] / self.dpi[0], _MAX_ASPECT)))
        return SideImage(
            math.ceil(self.width_px / across),
            math.ceil(self.height_px / down),
            (self.dpi[0] / across, self.dpi[1] / down),
            PixelFormat.RGB24 if self.pixel_format.components == 3 else PixelFormat.GRAY8,
            self._reduced_bands(across, down),
        )

    def _reduced_bands(self, across: int, down: int) -> Iterator[bytes]:
        # Rows are made narrow as they come, so those that wait for their block take little room.
        width = math.ceil(self.width_px / across)
        narrow = PixelFormat.RGB24 if self.pixel_format.components == 3 else PixelFormat.GRAY8
        block_bytes = down * narrow.row_bytes(width)
        waiting = b""
        for band in self.bands:
            rows = band_image(band, self.width_px, self.pixel_format)
            waiting += rows.reduce((across, 1)).tobytes()
            if whole := len(waiting) // block_bytes * block_bytes:
                yield band_image(waiting[:whole], width, narrow).reduce((1, down)).tobytes()
                waiting = waiting[whole:]
        if waiting:
            yield band_image(waiting, width, narrow).reduce((1, down)).tobytes()


def band_image(band: bytes | memoryview, width_px: int, pixel_format: PixelFormat) -> Image.Image:
    """Gray or RGB, with 8 bits."""
    size = width_px, len(band) // pixel_format.row_bytes(width_px)
    if pixel_format is PixelFormat.BW1:
        return Image.frombytes("1", size, band).convert("L")
    high_octets = band if pixel_format.bits_per_component == 8 else bytes(band)[::2]
    return Image.frombytes("RGB" if pixel_format.components == 3 else "L", size, high_octets)
