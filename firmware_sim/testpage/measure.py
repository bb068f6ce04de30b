"""From the codes in an overview to a reading of each test page that lies in it."""

import math
from typing import Literal

import numpy as np
from PIL import Image, ImageFilter

from firmware_sim.paper import Pixels
from firmware_sim.testpage.codes import Code, find_codes, is_among, sample
from firmware_sim.testpage.layout import COLOURS, GRAYS, THICK_RULE, Box, Layout
from firmware_sim.testpage.overview import COLOUR_STEP, Overview
from firmware_sim.testpage.page import Corner, Page
from firmware_sim.testpage.reading import Edges, Reading

# The least difference between channels that counts as colour. Process inks reach twice this.
_CHROMA = 40
# One code gives its own size no better than this.
_ROUGH = 0.08


def measure(overview: Overview) -> list[Reading]:
    """Usually one reading or none; several, by page number, where pages were imposed on a side."""
    gray = overview.gray
    codes = find_codes(gray)
    if len(codes) < len(Corner):
        # A halftone at the overview's own resolution is still speckled.
        gray = np.asarray(Image.fromarray(gray).filter(ImageFilter.BoxBlur(1)))
        codes += [code for code in find_codes(gray) if not is_among(code, codes)]
    readings = [_Placed(overview, gray, group).reading() for group in _by_page(codes)]
    return sorted(readings, key=lambda reading: reading.page.number)


def _by_page(codes: list[Code]) -> list[list[Code]]:
    """Copies of one page on a side are told apart by where each code expects the others."""
    groups: list[list[Code]] = []
    for code in codes:
        for group in groups:
            if code.corner not in {c.corner for c in group} and _belong(group[0], code):
                group.append(code)
                break
        else:
            groups.append([code])
    return groups


def _belong(first: Code, second: Code) -> bool:
    if first.page != second.page:
        return False
    layout = Layout(first.page.size)
    apart = np.subtract(layout.code_centre(second.corner), layout.code_centre(first.corner))
    expected = first.axes @ apart / layout.cell
    return bool(np.hypot(*(second.centre - first.centre - expected)) < 0.3 * np.hypot(*expected))


class _Placed:
    """A page, and the map from its millimetres to the picture's: `matrix @ point + origin`."""

    def __init__(self, overview: Overview, gray: Pixels, codes: list[Code]) -> None:
        self.overview, self.gray, self.codes = overview, gray, codes
        self.page: Page = codes[0].page
        self.layout = Layout(self.page.size)
        self.ink = float(np.mean([code.ink for code in codes]))
        self.paper = float(np.mean([code.paper for code in codes]))
        on_page = np.array([self.layout.code_centre(code.corner) for code in codes])
        found = np.array([code.centre for code in codes]) * overview.mm_per_px
        self.matrix = self._matrix(on_page - on_page.mean(0), found - found.mean(0))
        self.origin = found.mean(0) - self.matrix @ on_page.mean(0)

    def _matrix(self, on_page: Pixels, found: Pixels) -> Pixels:
        if len(self.codes) > 2:
            return np.linalg.lstsq(on_page, found)[0].T
        rough: Pixels = np.mean([code.axes for code in self.codes], axis=0) / self.layout.cell
        rough = np.diag(self.overview.mm_per_px) @ rough
        lengths = np.hypot(*rough)
        if abs(lengths[0] / lengths[1] - 1) < _ROUGH:
            scale = 1 if abs(lengths.mean() - 1) < _ROUGH else lengths.mean()
            rough = rough / lengths * scale
        if len(self.codes) == 1:
            return rough
        # Two codes correct the angle and the size, but cannot tell stretch from scale.
        ratio = complex(*found[0]) / complex(*(rough @ on_page[0]))
        return np.asarray(((ratio.real, -ratio.imag), (ratio.imag, ratio.real)) @ rough)

    def reading(self) -> Reading:
        (a, b), (c, d) = self.matrix.tolist()
        angle = math.degrees(math.atan2(-b, d))
        quarters = round(angle / 90)
        scale = math.hypot(a, c), math.hypot(b, d)
        grays = self._grays()
        return Reading(
            page=self.page,
            corners=len(self.codes),
            turned=quarters % 4 * 90,
            mirrored=a * d < b * c,
            inverted=self.ink > self.paper,
            skew_degrees=round(angle - quarters * 90, 2) + 0.0,
            scale=(round(scale[0], 4), round(scale[1], 4)),
            gaps_mm=Edges(*(self._gap(axis, far) for axis in (1, 0) for far in (False, True))),
            lost_mm=Edges(*(self._lost(axis, far) for axis in (1, 0) for far in (False, True))),
            colour=self._colour() if grays and self.page.colour else None,
            grays=grays,
        )

    def _pixels(self, points: Pixels) -> Pixels:
        return np.asarray((points @ self.matrix.T + self.origin) / self.overview.mm_per_px)

    def _gap(self, axis: int, far: bool) -> float:
        """At the middle of an edge, so that skew does not count."""
        point = np.array([self.layout.width, self.layout.height]) / 2
        point[axis] *= 2 * far
        outward = self.matrix[:, axis] * (1 if far else -1)
        along = int(np.abs(outward).argmax())
        edge = self.overview.size_mm[along] if outward[along] > 0 else 0
        at = (self.matrix @ point + self.origin)[along]
        return round(float((edge - at) / outward[along]), 1) + 0.0

    def _lost(self, axis: int, far: bool) -> float:
        """Follow the edge's two gauges inwards; if both are gone, the sides of the frame."""
        layout, cell = self.layout, self.layout.cell
        extent = (layout.width, layout.height)
        gauge, rule = layout.code_centre(Corner.TOP_LEFT)[0], sum(THICK_RULE) / 2 * cell
        for inset, reach, step in ((gauge, rule, cell / 12), (rule, extent[axis], cell / 3)):
            depths = np.arange(step / 2, reach, step)
            beside = np.linspace(-0.6, 0.6, 5) * cell
            points = np.empty((len(depths), 2, len(beside), 2))
            points[..., axis] = (extent[axis] - depths if far else depths)[:, None, None]
            points[..., 1 - axis] = np.add.outer((inset, extent[1 - axis] - inset), beside)
            tones = sample(self.gray, self._pixels(points))
            inked = (tones - self.ink) / (self.paper - self.ink) < 0.4
            found = (inked.sum(axis=2) >= 2).any(axis=1)
            if found.any():
                return round(float(depths[found.argmax()] - step / 2), 1)
        return round(extent[axis], 1)

    def _patch(self, picture: Pixels, box: Box, step: int = 1) -> Pixels:
        """The mean of its middle, with inverted tones put right."""
        spread = np.linspace(0.25, 0.75, 23)
        grid = np.meshgrid(box.left + spread * box.width, box.top + spread * box.height)
        mean = sample(picture, self._pixels(np.stack(grid, axis=2)) / step).mean(axis=(0, 1))
        return np.asarray(255 - mean if self.ink > self.paper else mean)

    def _grays(self) -> tuple[int, ...]:
        """Empty if the patches are not there, or cannot be placed."""
        tones = [float(self._patch(self.gray, self.layout.patch(1, n))) for n in range(len(GRAYS))]
        if len(self.codes) < 2 or any(map(math.isnan, tones)) or tones[-1] - tones[0] < _CHROMA:
            return ()
        return tuple(map(round, tones))

    def _colour(self) -> Literal["right", "lost", "swapped", "wrong"] | None:
        if self.overview.colour is None:
            return "lost"
        boxes = (self.layout.patch(0, n) for n in range(len(COLOURS)))
        seen = np.array([self._patch(self.overview.colour, box, COLOUR_STEP) for box in boxes])
        if np.isnan(seen).any():
            return None
        if np.ptp(seen, axis=1).max() < _CHROMA:
            return "lost"
        lit = np.array(list(COLOURS.values())) > 0

        def matches(patches: Pixels) -> bool:
            weakest = np.where(lit, patches, 255).min(axis=1)
            return bool((weakest > np.where(lit, 0, patches).max(axis=1)).all())

        if matches(seen):
            return "right"
        return "swapped" if matches(seen[:, ::-1]) else "wrong"
