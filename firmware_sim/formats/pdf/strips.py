"""Whether images that a page draws are one page image: a stack that fills the MediaBox."""

from dataclasses import dataclass

from firmware_sim.formats.pdf.content import Box, Matrix
from firmware_sim.formats.pdf.images import ImageObject

# Writers round their coordinates. This is half a pixel at 1200 dpi.
TOLERANCE_PT = 0.03


@dataclass(frozen=True, slots=True)
class Placed:
    name: str
    image: ImageObject
    matrix: Matrix


def top_down(drawn: list[Placed]) -> list[Placed]:
    return sorted(drawn, key=lambda placed: -placed.matrix.box.top)


def misfit(drawn: list[Placed], page: Box) -> str | None:
    """What keeps the images from filling the page upright, with no gap and no overlap."""
    edge = page.top
    for placed in top_down(drawn):
        box, name = placed.matrix.box, f"/{placed.name}"
        if not placed.matrix.upright:
            return f"{name} is turned, mirrored or skewed"
        if max(abs(box.left - page.left), abs(box.right - page.right)) > TOLERANCE_PT:
            span = f"x = {box.left:g} to {box.right:g}"
            return f"{name} spans {span}, and the page {page.left:g} to {page.right:g}"
        if abs(box.top - edge) > TOLERANCE_PT:
            fault = "a gap" if box.top < edge else "an overlap"
            return f"there is {fault} of {abs(box.top - edge):.4g} pt at the top of {name}"
        edge = box.bottom
    if abs(edge - page.bottom) > TOLERANCE_PT:
        return f"the strips end at y = {edge:g}, and the page at {page.bottom:g}"
    return None


def uneven(drawn: list[Placed]) -> Placed | None:
    """A strip whose rows are not as high as those of the page's other strips."""
    row_pt = sum(p.matrix.box.height for p in drawn) / sum(p.image.height for p in drawn)
    worst = max(drawn, key=lambda p: abs(p.matrix.box.height - p.image.height * row_pt))
    off = abs(worst.matrix.box.height - worst.image.height * row_pt)
    return worst if off > TOLERANCE_PT else None
