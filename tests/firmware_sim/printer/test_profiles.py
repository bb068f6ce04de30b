"""Impossible printers are refused."""

import pytest

from firmware_sim.profile import ProfileError, load_profile


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("raster_types=srgb8", "did you mean 'srgb_8'"),
        ("resolutions=600by300", "no resolution"),
        ("resolutions=0", "no resolution"),
        ("resolutions=300,300x300", "listed twice"),
        ("formats=pdf", "no MIME type"),
        ("media=A4", "no PWG 5101.1 name"),
        ("media_range=custom_min_1x1in", "the least size and the greatest"),
        ('trays=[{source="main", media="iso_a3_297x420mm"}]', r"trays\[0\].media"),
        ('trays=[{source="main", sheets=999}]', "capacity is 250"),
        ("finishings=stapel", "did you mean 'staple'"),
        ("buffer=100", "shortest line"),
    ],
)
def test_impossible_printers(setting, message):
    with pytest.raises(ProfileError, match=message):
        load_profile("office-mfp", [f"printer.{setting}"])
