"""The `[escl]` table of a profile."""

from firmware_sim.profile.section import Section


class EsclProfile(Section, frozen=True, kw_only=True):
    pass
