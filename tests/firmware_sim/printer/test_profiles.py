"""All that a shipped printer advertises works, and impossible printers are refused."""

import pytest

from firmware_sim.formats.raster.header import MEDIA_POSITIONS, PageHeader
from firmware_sim.printer.ticket import Media
from firmware_sim.profile import ProfileError, load_profile, shipped_profiles
from tests.support.printing import codes
from tests.support.raster import pwg

PRINTERS = [name for name in shipped_profiles() if load_profile(name).printer]


def blank(kind, size, dpi, **fields):
    """Made by hand, since a page of device15_16 at 1200 dpi is 4 GB when it is decoded."""
    header = PageHeader.of(kind, *size.pixels(dpi), dpi, page_size_name=size.name, **fields)
    unit = header.raster_type.unit_bytes
    white = bytes([header.raster_type.white]) * unit

    def counts(total, most):
        return [bytes([min(most, total - done) - 1]) for done in range(0, total, most)]

    line = b"".join(count + white for count in counts(header.bytes_per_line // unit, 128))
    return header.pack() + b"".join(count + line for count in counts(header.height, 256))


@pytest.mark.parametrize("name", PRINTERS)
def test_each_advertised_value_prints(make, name):
    bench = make(name)
    profile = bench.printer.profile
    if "image/pwg-raster" not in profile.formats:
        assert codes(bench.print(pwg())) == ["print.unsupported-format"]
        return

    def sheet(kind=None, size=None, dpi=None, fields=None, **ticket):
        size, dpi = size or profile.sizes[0], dpi or profile.default_resolution
        page = blank(kind or profile.raster_types[0], size, dpi, **fields or {})
        job = bench.print(b"RaS2" + page, **ticket)
        assert job.report.state == "completed"
        assert set(codes(job)) <= {"print.media-not-loaded", "print.leading-edge"}
        return job.report.sheets[0]

    finest = max(profile.resolution_pairs)
    largest = max(profile.sizes, key=lambda size: size.width * size.length)
    for kind in profile.raster_types:
        # PWG 5102.4 §5.1.2: the highest resolution on the largest media.
        assert sheet(kind, largest, finest).media == largest.name
    for dpi in profile.resolution_pairs:
        sheet(dpi=dpi, resolution=dpi)
    for size in profile.sizes:
        assert sheet(size=size).media == size.name
    for size in profile.size_range or ():
        assert sheet(size=size).media.startswith("custom_")
    for source in profile.sources:
        assert (
            sheet(fields={"media_position": MEDIA_POSITIONS.index(source)}).media_source == source
        )
    for keyword in profile.media_types:
        assert sheet(fields={"media_type": keyword}).media_type == keyword
    for keyword in profile.media_colors:
        assert sheet(media=Media(color=keyword)).media_color == keyword
    for keyword in profile.qualities:
        assert sheet(quality=keyword).front.quality == keyword
    for keyword in profile.feed_orientations:
        assert sheet(feed_orientation=keyword).feed_orientation == keyword
    for keyword in profile.finishings:
        assert sheet(finishings=(keyword,)).finishings == (keyword,)
    for output in profile.bins:
        assert sheet(output_bin=output.name).face_up == output.face_up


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
