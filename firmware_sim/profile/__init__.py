"""Profiles: device models as typed data, and reading them from TOML."""

from firmware_sim.profile.load import load_profile, shipped_profiles
from firmware_sim.profile.model import PROFILE_FORMAT, Profile
from firmware_sim.profile.section import ProfileError

__all__ = ["PROFILE_FORMAT", "Profile", "ProfileError", "load_profile", "shipped_profiles"]
