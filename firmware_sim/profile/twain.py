"""The `[twain]` table of a profile."""

from firmware_sim.profile.section import Section


class TwainProfile(Section, frozen=True, kw_only=True):
    pass
