"""The `[usb]` table of a profile."""

from firmware_sim.profile.section import Section


class UsbProfile(Section, frozen=True, kw_only=True):
    pass
