"""A glance at a few rows for the frame of a test page, so that other pages cost almost nothing.

It needs no imaging library. A wrong yes costs only time, since the codes have the last word.
"""

import re
from collections.abc import Iterable, Iterator

Box = tuple[int, int, int, int]
# Which side of the frame, how far from that end of the line, and how wide.
_Crossing = tuple[int, int, int]

# Down from the first ink, as shares of the short side of the inked area. The frame's sides have
# begun by the last ones on paper of any size, and the rest of the page need not be read. If the
# frame was cut off, one of the first ones crosses the eyes of the upper codes.
_DEPTHS = (0.045, 0.06, 0.075, 0.09, 0.105, 0.12, 0.135, 0.155, 0.175, 0.195)
_SAMPLES = 1400
# A page's short side has at most 180 cells. The strokes of letters are finer.
_MAX_CELLS = 200
_HALVES = bytes(b"01"[value >= 128] for value in range(256))
_NEGATIVE = bytes.maketrans(b"01", b"10")
# A thick rule, a gap and a thin rule, 2:1:1, with clear paper on both sides. The first ink is
# spelled out, since a search for a fixed start skips blank paper quickly.
_RULES = re.compile(rb"00000(1111{0,45}+)(0{1,24}+)(1{1,24}+)(?=(0{5,48}))")
_LONGEST_RULES = 5 + 48 + 24 + 24 + 48
# Across a bull's-eye: 1:1:3:1:1, between two stretches of paper.
_EYE = re.compile(rb"000(?=(1{3,36}+)(0{3,36}+)(1{9,108}+)(0{3,36}+)(1{3,36}+)000)")


def probe_rows(ink_box: Box, dpi: tuple[int, int]) -> list[int]:
    """The rows to look at, from the top down. `ink_box` is left, top, right and bottom."""
    left, top, right, bottom = ink_box
    short = min((right - left) * dpi[1] / dpi[0], bottom - top)
    return sorted({top + int(depth * short) for depth in _DEPTHS})


def shows_frame(lines: Iterable[bytes | memoryview], bits_per_pixel: int, ink_box: Box) -> bool:
    """Whether the rules cross three of the lines at about the same place; letters may cross two.

    An enlarged page has lost its frame, so an eye near each end of one line counts too.
    """
    left, top, right, bottom = ink_box
    short_px = min(right - left, bottom - top)
    step = max(1, short_px // _SAMPLES)
    seen: dict[_Crossing, int] = {}
    for line in lines:
        row = _samples(line, bits_per_pixel, step)
        # Most of a line is paper, on a negative too. From here on that is 0.
        inked = row[left // step : right // step]
        if 2 * inked.count(b"1") > len(inked):
            row = row.translate(_NEGATIVE)
        rows = [row]
        if bits_per_pixel == 1:  # a halftone that saves ink leaves holes in black
            rows.append(row.replace(b"1001", b"1111").replace(b"101", b"111"))
        if any(_has_two_eyes(each, short_px / step / _MAX_CELLS) for each in rows):
            return True
        seen |= {rule: 1 + _lines_above(rule, seen) for each in rows for rule in _rules(each)}
        if 3 in seen.values():
            return True
    return False


def _lines_above(rule: _Crossing, seen: dict[_Crossing, int]) -> int:
    pose, at, size = rule
    same = (
        lines
        for (p, x, s), lines in seen.items()
        if p == pose and abs(x - at) <= size and abs(s - size) <= 2
    )
    return max(same, default=0)


def _samples(line: bytes | memoryview, bits_per_pixel: int, step: int) -> bytes:
    """As the digits 0 and 1. Black is one of them and white the other, whatever the colorants."""
    if bits_per_pixel == 1:
        return f"{int.from_bytes(line):0{len(line) * 8}b}"[::step].encode()
    unit = bits_per_pixel // 8
    octets = bytes(line)
    if unit <= 3 or unit == 6:
        return octets[:: unit * step].translate(_HALVES)
    # With more colorants, black may be any one of them.
    inked = 0
    for octet in range(unit):
        plane = octets[octet :: unit * step].translate(_HALVES)
        inked |= int.from_bytes(plane)
    return inked.to_bytes(len(plane))


def _rules(samples: bytes) -> Iterator[_Crossing]:
    for pose, row in enumerate((samples, samples[::-1])):
        # Only a tick and a client's border lie outside the frame.
        outside = len(row) - len(row.split(b"01", 3)[3]) if row.count(b"01") > 2 else len(row)
        for match in _RULES.finditer(row, 0, outside + _LONGEST_RULES):
            if match.start() >= outside:
                break
            thick, gap, thin, clear = map(len, match.groups())
            cell = (thick + 2 * gap + thin) / 2.5
            even = abs(thick - 2 * thin) <= 0.4 * cell + 1 and abs(gap - thin) <= 0.3 * cell + 1
            start = match.start(1)
            if even and clear >= 1.5 * cell and b"1" not in row[max(0, start - 2 * thick) : start]:
                yield pose, start, thick + gap + thin


def _has_two_eyes(samples: bytes, least_cell: float) -> bool:
    reach = len(samples) // 6
    ends = samples[:reach], samples[len(samples) - reach :]
    return all(_has_eye(end, least_cell) for end in ends)


def _has_eye(samples: bytes, least_cell: float) -> bool:
    for match in _EYE.finditer(samples):
        runs = [len(run) for run in match.groups()]
        cell = sum(runs) / 7
        errors = (abs(run - cells * cell) for run, cells in zip(runs, (1, 1, 3, 1, 1), strict=True))
        if cell >= least_cell and max(errors) <= 0.4 * cell:
            return True
    return False
