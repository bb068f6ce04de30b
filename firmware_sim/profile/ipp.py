"""The `[ipp]` table of a profile."""

from firmware_sim.profile.section import Section


class IppProfile(Section, frozen=True, kw_only=True):
    pass
