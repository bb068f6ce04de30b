"""What the marks of one test page showed. These are measurements; `verdicts` judges them."""

from typing import Literal, NamedTuple

import msgspec

from firmware_sim.testpage.page import Page


class Edges(NamedTuple):
    """Millimetres of the page at each of its own edges, whichever way up it was found."""

    top: float
    bottom: float
    left: float
    right: float


class Reading(msgspec.Struct, frozen=True, kw_only=True):
    """The page was `mirrored` left to right and then `turned` clockwise by that many degrees.

    `scale` is across and down the page, by the resolution that the picture claims. `gaps_mm` lie
    between the page's edges and the picture's, and are negative where the page overhangs.
    `lost_mm` is how far from each edge the print begins. With only one of the four `corners`
    found, those three are rough. `colour` is None if the page had none or its patches were cut
    off. `grays` are the six patches from black to light gray, from 0 to 255.
    """

    page: Page
    corners: int
    turned: int
    mirrored: bool
    inverted: bool
    skew_degrees: float
    scale: tuple[float, float]
    gaps_mm: Edges
    lost_mm: Edges
    colour: Literal["right", "lost", "swapped", "wrong"] | None
    grays: tuple[int, ...]
