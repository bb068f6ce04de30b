"""Verdicts on a run of page numbers: missing, repeated, unexpected or out of order."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from firmware_sim.findings import Finding
from firmware_sim.testpage import rules

_MAX_LISTED = 12


def judge_sequence(seen: Sequence[int], wanted: Sequence[range], count: int) -> Iterator[Finding]:
    """`wanted` are ascending ranges of a set of `count` pages, each page wanted once."""
    times = Counter(seen)
    present = sorted(times)
    if missing := [gap for span in wanted for gap in _gaps(span, present)]:
        yield rules.MISSING(f"{_subject(missing, f' of {count}')} missing")
    if extra := [n for n in present if not any(n in span for span in wanted)]:
        yield rules.UNEXPECTED(f"{_subject(runs(extra))} there, but not asked for")
    if repeated := [n for n in present if times[n] > 1]:
        yield rules.REPEATED(f"{_subject(runs(repeated))} repeated: the order is {_order(seen)}")
    if list(dict.fromkeys(seen)) != present:
        yield rules.OUT_OF_ORDER(f"the pages are out of order: {_order(seen)}")


def split_copies(seen: Sequence[int]) -> tuple[list[int], int]:
    """One copy and their number, if the run is whole copies: collated, by page or by sheet."""
    once = list(dict.fromkeys(seen))
    copies, rest = divmod(len(seen), len(once))
    for group in (len(once), 1, 2):
        groups = (once[at : at + group] for at in range(0, len(once), group))
        if not rest and list(seen) == [n for pages in groups for n in pages * copies]:
            return once, copies
    return list(seen), 1


def runs(numbers: Iterable[int]) -> list[range]:
    """Numbers that rise by one, as ranges."""
    spans: list[range] = []
    for number in numbers:
        if spans and spans[-1].stop == number:
            spans[-1] = range(spans[-1].start, number + 1)
        else:
            spans.append(range(number, number + 1))
    return spans


def _gaps(span: range, present: list[int]) -> Iterator[range]:
    """Without walking the span, which a page may claim to be millions long."""
    fences = [span.start - span.step, *(n for n in present if n in span), span.stop]
    for before, after in itertools.pairwise(fences):
        if gap := range(before + span.step, after, span.step):
            yield gap


def _subject(spans: list[range], suffix: str = "") -> str:
    one = sum(map(len, spans)) == 1
    return f"page {spans[0][0]}{suffix} is" if one else f"pages {_listed(spans)}{suffix} are"


def _order(seen: Sequence[int]) -> str:
    return _listed(runs(seen))


def _listed(spans: list[range]) -> str:
    def words(span: range) -> Iterable[str]:
        return [f"{span[0]} to {span[-1]}"] if span.step == 1 and len(span) > 3 else map(str, span)

    items = list(itertools.islice((word for s in spans for word in words(s)), _MAX_LISTED + 1))
    return ", ".join(items[:_MAX_LISTED] + ["..."] * (len(items) > _MAX_LISTED))
