"""The `[printer]` table of a profile."""

from firmware_sim.profile.section import ByteSize, Section


class PrinterProfile(Section, frozen=True, kw_only=True):
    formats: tuple[str, ...] = ("image/pwg-raster", "image/jpeg")
    resolutions: tuple[int, ...] = (300, 600)
    raster_types: tuple[str, ...] = ("black_1", "sgray_8", "srgb_8")
    sheet_back: str = "normal"
    buffer: ByteSize = ByteSize(256 * 2**10)
    spool: ByteSize = ByteSize(2**30)
