"""Judging the test pages of a print job, allowing for what its ticket asked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from firmware_sim.findings import Finding, Severity
from firmware_sim.testpage import rules
from firmware_sim.testpage.reading import Edges, Reading
from firmware_sim.testpage.sequence import judge_sequence, runs, split_copies
from firmware_sim.testpage.verdicts import TOLERANCE_MM, Verdicts, is_near

# The sheet's edges clockwise from the top, as indexes into `Edges`.
_CLOCKWISE = (0, 3, 1, 2)


@dataclass(frozen=True, slots=True, kw_only=True)
class PrintedSide:
    """One side as a person reads it, and what was asked of it.

    `margins_mm` cannot be printed on. `turn` is the ticket's orientation, in degrees clockwise.
    `scaling` is its print-scaling. `colour_lost` is how much gray would matter, if at all.
    """

    name: str
    place: int
    readings: Sequence[Reading]
    size_mm: tuple[float, float]
    margins_mm: Edges
    turn: int
    scaling: str
    colour_lost: Severity | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Order:
    """`ranges` are None where they cannot be matched with the marks' page numbers.

    `copies` are those that the printer made. `may_reverse` says that the last page may come first,
    and `should_reverse` that the pile is otherwise backwards.
    """

    ranges: Sequence[tuple[int, int]] | None = ()
    copies: int = 1
    documents: int = 1
    may_reverse: bool = False
    should_reverse: bool = False


def judge_side(side: PrintedSide, front: PrintedSide | None = None) -> Iterator[Finding]:
    """`front` is the other face of a back."""
    for reading in side.readings:
        name = f"{side.name} (page {reading.page.number})"
        verdicts = Verdicts(reading, name, side.place)
        imposed = _is_imposed(side)
        yield from verdicts.pose(_turns(side, reading, front, imposed))
        yield from verdicts.tones(side.colour_lost)
        if fragment := verdicts.is_fragment():
            yield fragment
        elif not imposed:
            yield from _judge_place(verdicts, side)


def judge_order(sides: Sequence[PrintedSide], order: Order) -> Iterator[Finding]:
    """`sides` are in the order in which they were sent, without the printer's own copies."""
    sets: dict[tuple[int, bool], list[int]] = {}
    for side in sides:
        for page in (reading.page for reading in side.readings):
            sets.setdefault((page.count, page.two_sided), []).append(page.number)
    for (count, _), seen in sets.items():
        once, copies = split_copies(seen)
        if copies > order.documents and order.copies > 1:
            yield rules.REPEATED(
                f"every page is repeated: the client sent {copies} copies, and asked for "
                f"{order.copies} copies of those"
            )
        elif copies > order.documents:
            yield rules.CLIENT_COPIES(f"the client sent {copies} copies of every page")
        if order.may_reverse and once[0] > once[-1]:
            once = _forwards(once)
        elif order.should_reverse and once[0] < once[-1]:
            yield rules.PILE_REVERSED(f"the pile is face up, with page {once[-1]} on top")
        yield from judge_sequence(once, _wanted(order, count, once), count)


def _forwards(seen: list[int]) -> list[int]:
    """A client reverses either the pages or the sheets."""
    by_sheet = sorted(seen, key=lambda number: (-((number + 1) // 2), number))
    return sorted(seen) if seen == by_sheet else seen[::-1]


def _wanted(order: Order, count: int, seen: list[int]) -> list[range]:
    if order.ranges is None:
        return runs(sorted(set(seen)))
    return [range(first, min(last, count) + 1) for first, last in order.ranges or [(1, count)]]


def _is_imposed(side: PrintedSide) -> bool:
    return len(side.readings) > 1


def _turns(
    side: PrintedSide, reading: Reading, front: PrintedSide | None, imposed: bool
) -> set[int]:
    size, (width, height) = reading.page.size, side.size_mm
    turns = {0, side.turn}
    if imposed or (size.width_mm - size.height_mm) * (width - height) < 0:
        turns |= {90, 270}
    # A page may be laid on its side either way, but its back must follow it.
    other = front.readings[0] if front and front.readings else None
    if other and other.page.size == size and other.turned in turns:
        turns.discard((other.turned + 180) % 360)
    return turns


def _judge_place(verdicts: Verdicts, side: PrintedSide) -> Iterator[Finding]:
    reading = verdicts.reading
    size, gaps = reading.page.size, reading.gaps_mm
    width, height = side.size_mm[:: -1 if reading.turned % 180 else 1]
    margins = _on_page(side.margins_mm, reading)
    room = width - margins.left - margins.right, height - margins.top - margins.bottom
    whole = width / size.width_mm, height / size.height_mm
    printable = room[0] / size.width_mm, room[1] / size.height_mm
    same_size = is_near(whole, 1)
    scales = [1.0]
    if side.scaling in ("fit", "fill") or (side.scaling != "none" and not same_size):
        scales += [f(factors) for f in (min, max) for factors in (whole, printable)]
    if not any(is_near(reading.scale, scale) for scale in scales if scale > 0):
        yield verdicts.scaled()
        return

    def offset(near: float, far: float, near_margin: float, far_margin: float) -> float:
        """From the middle of the sheet or of its printable area; if sizes differ, or a corner."""
        if abs(near + far) <= TOLERANCE_MM:
            return (near - far) / 2
        middle = (near - far) / 2
        places = (middle, middle - (near_margin - far_margin) / 2, near, -far)
        return min((*places, near - near_margin, far_margin - far), key=abs)

    right = offset(gaps.left, gaps.right, margins.left, margins.right)
    down = offset(gaps.top, gaps.bottom, margins.top, margins.bottom)
    yield from verdicts.shifted(right, down)
    # What lies in a margin cannot be printed. What overhangs is lost too, unless that was asked.
    asked = same_size or side.scaling in ("fill", "none") or min(reading.scale) > 1.01
    scale = min(reading.scale)
    allowed = (
        max(0, margin / scale - (gap if asked or gap > 0 else 0))
        for margin, gap in zip(margins, gaps, strict=True)
    )
    yield from verdicts.clipped(Edges(*allowed))


def _on_page(margins: Edges, reading: Reading) -> Edges:
    """The sheet's margins, named by the edges of the page that lie in them."""
    top, right, bottom, left = (
        margins[_CLOCKWISE[(edge + reading.turned // 90) % 4]] for edge in range(4)
    )
    return Edges(top, bottom, *((right, left) if reading.mirrored else (left, right)))
