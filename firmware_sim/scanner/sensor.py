"""What the sensor sees of a sheet, with the flaws that the profile gives it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from firmware_sim.chassis import Chassis
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import Pixels
from firmware_sim.paper.tones import own
from firmware_sim.profile.scanner import SensorProfile
from firmware_sim.scanner import survey
from firmware_sim.scanner.layout import Face, Layout
from firmware_sim.scanner.planes import Plane, join
from firmware_sim.scanner.settings import Side

_NOISE_SAMPLES = 2**18
_STREAK_WIDTH_IN = 1 / 100
_STREAK_DIVISOR = 3


class Sensor:
    """The flaws follow from the seed and the sheet's number in its job, so a job repeats."""

    def __init__(self, chassis: Chassis, flaws: SensorProfile) -> None:
        self._chassis = chassis
        self._flaws = flaws

    @contextmanager
    def read(self, layout: Layout, sheet_number: int) -> Iterator[Plane]:
        """The image, with its rows in the order in which they are stored."""
        # A bw1 image is sensed as gray, and so is one that JPEG stores as gray.
        sensed = (
            PixelFormat.GRAY8 if layout.pixel_format is PixelFormat.BW1 else layout.pixel_format
        )
        dpi = layout.settings.dpi
        with ExitStack() as stack:
            planes = []
            for face in layout.faces:
                slant = survey.slant_of(face.original) if layout.settings.deskew else 0.0
                view = stack.enter_context(face.original.open(dpi, dpi, sensed))
                plane = Plane(view.width_px, view.height_px, view.look)
                skew = self._skew(sheet_number, face.side)
                plane = self._soil(plane.slant(skew), face, sheet_number, dpi)
                if layout.settings.deskew:
                    # The feeder measures how the sheet's edge lies; the survey, its print.
                    plane = plane.slant(-skew - slant)
                plane = plane.turn(180 * face.tumbled)
                planes.append(plane.crop(face.left, face.top, face.width, face.height))
            whole = join(planes, side_by_side=layout.merge.side_by_side)
            yield (whole.mirror() if layout.mirror else whole).turn(layout.turn)

    def _skew(self, sheet_number: int, side: Side) -> float:
        """Degrees clockwise, and never so few that a test would miss them."""
        if not self._flaws.skew:
            return 0.0
        dice = self._chassis.random(f"sensor/skew/{sheet_number}")
        degrees = self._flaws.skew * dice.uniform(0.3, 1) * dice.choice((-1, 1))
        return degrees if side is Side.FRONT else -degrees

    def _soil(self, plane: Plane, face: Face, sheet_number: int, dpi: int) -> Plane:
        if self._flaws.streak:
            # The dirt stays where it is, from sheet to sheet.
            place_in = self._chassis.random(f"sensor/streak/{face.side}").uniform(0.5, 2)
            left = round(place_in * dpi) % plane.width
            plane = _streaked(plane, left, max(1, round(_STREAK_WIDTH_IN * dpi)))
        if self._flaws.noise:
            dice = self._chassis.random(f"sensor/noise/{sheet_number}/{face.side}")
            plane = _noisy(plane, self._flaws.noise, dice.getrandbits(64))
        return plane


def _streaked(plane: Plane, left: int, width: int) -> Plane:
    def band(x: int, y: int, w: int, h: int) -> Pixels:
        pixels = own(plane.band(x, y, w, h))
        pixels[:, max(0, left - x) : max(0, left + width - x)] //= _STREAK_DIVISOR
        return pixels

    return Plane(plane.width, plane.height, band)


def _noisy(plane: Plane, deviation: float, seed: int) -> Plane:
    """A pixel's noise follows from its place alone, so the buffer's size cannot change it."""
    dice = np.random.default_rng(seed)
    table = dice.normal(0, deviation / 255, _NOISE_SAMPLES).astype(np.float32)
    row_starts = dice.integers(_NOISE_SAMPLES, size=2**14)

    def band(x: int, y: int, w: int, h: int) -> Pixels:
        pixels = plane.band(x, y, w, h)
        samples = pixels.size // (w * h)
        starts = row_starts.take(np.arange(y, y + h), mode="wrap")
        places = (starts[:, None] + np.arange(x * samples, (x + w) * samples)) % _NOISE_SAMPLES
        white = np.iinfo(pixels.dtype).max
        noisy: Pixels = pixels + table[places].reshape(pixels.shape) * white + 0.5
        return noisy.clip(0, white).astype(pixels.dtype)

    return Plane(plane.width, plane.height, band)
