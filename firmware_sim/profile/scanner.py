"""The `[scanner]` table of a profile."""

from firmware_sim.profile.section import ByteSize, Section


class ScannerProfile(Section, frozen=True, kw_only=True):
    resolutions: tuple[int, ...] = (100, 150, 200, 300, 600)
    buffer: ByteSize = ByteSize(2**20)
    image_memory: ByteSize = ByteSize(128 * 2**20)
