"""The pixel formats and compressions of scans, in TWAIN Direct's words."""

from enum import StrEnum


class PixelFormat(StrEnum):
    """Rows are as PDF has them: padded to a byte, high bit and high byte first, and 0 is black."""

    BW1 = "bw1"
    GRAY8 = "gray8"
    GRAY16 = "gray16"
    RGB24 = "rgb24"
    RGB48 = "rgb48"

    @property
    def components(self) -> int:
        return 3 if self in (PixelFormat.RGB24, PixelFormat.RGB48) else 1

    @property
    def bits_per_component(self) -> int:
        if self is PixelFormat.BW1:
            return 1
        return 8 if self in (PixelFormat.GRAY8, PixelFormat.RGB24) else 16

    def row_bytes(self, width_px: int) -> int:
        return (width_px * self.components * self.bits_per_component + 7) // 8


class Compression(StrEnum):
    NONE = "none"
    GROUP4 = "group4"
    JPEG = "jpeg"

    def suits(self, pixel_format: PixelFormat) -> bool:
        """PDF/raster 1.0 §6.6.2 to §6.6.4."""
        if self is Compression.NONE:
            return True
        return pixel_format.bits_per_component == (1 if self is Compression.GROUP4 else 8)
