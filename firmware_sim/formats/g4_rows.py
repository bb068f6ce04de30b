"""The hot loop of the Group 4 encoder. Its C types are in g4_rows.pxd; bounds checks are off.

A row becomes the list of its changing elements: even entries turn black and odd ones white.
"""

from __future__ import annotations

from array import array

# A list has room for a change at each pixel and each padding bit, and for its end marks.
SPARE_CHANGES = 16


def worst_row_bytes(width: int) -> int:
    """Horizontal mode costs at most 12 bits a pixel, and pass mode 2 more."""
    return 2 * width + 32


def encode_rows(
    rows: memoryview,
    width: int,
    changes: array[int],
    state: array[int],
    out: bytearray,
    codes: array[int],
    zeros: bytes,
) -> tuple[int, int]:
    """Encode while `out` has room for the worst row. Returns the bytes taken and made.

    `changes` holds two lists. `state` is the unsent bits, their count, and where the
    reference row's list starts.
    """
    row_bytes = (width + 7) // 8
    last_start = len(rows) - row_bytes
    last_made = len(out) - worst_row_bytes(width)
    half = len(changes) // 2
    taken = 0
    made = 0
    while taken <= last_start and made <= last_made:
        current = half - state[2]
        _find_changes(rows, taken, width, changes, current, zeros)
        made = _code_row(changes, current, width, state, out, made, codes)
        state[2] = current
        taken += row_bytes
    return taken, made


def _find_changes(
    rows: memoryview, start: int, width: int, changes: array[int], first: int, zeros: bytes
) -> None:
    count = first
    level = 255  # a byte that would continue the present run
    for at in range((width + 7) // 8):
        byte = rows[start + at]
        if byte != level:
            edges = byte ^ (byte >> 1 | level & 128)
            level = 255 * (byte & 1)
            while edges:
                bit = zeros[edges]
                changes[count] = at * 8 + bit
                count += 1
                edges &= 127 >> bit
    while count > first and changes[count - 1] >= width:
        count -= 1
    for at in range(4):
        changes[count + at] = width


def _code_row(
    changes: array[int],
    current: int,
    width: int,
    state: array[int],
    out: bytearray,
    made: int,
    codes: array[int],
) -> int:
    reference = state[2]
    bits = state[0]
    count = state[1]
    a0 = -1
    a = current  # the index of a1
    b = reference  # the index of the first change to the right of a0, of either colour
    while a0 < width:
        while changes[b] <= a0:
            b += 1
        black = (a - current) & 1
        opposite = b + ((b - reference + black) & 1)
        a1 = changes[a]
        shift = a1 - changes[opposite]
        if changes[opposite + 1] < a1:  # pass mode
            bits = bits << 4 | 1
            count += 4
            a0 = changes[opposite + 1]
        elif -3 <= shift <= 3:  # vertical mode
            # A hexadecimal digit for each shift from -3, on the right, to 3.
            length = 0x7631367 >> 4 * (shift + 3) & 15
            bits = bits << length | 0x3331222 >> 4 * (shift + 3) & 15
            count += length
            a0 = a1
            a += 1
        else:  # horizontal mode
            bits = bits << 3 | 1
            count += 3
            a0 = max(a0, 0)
            for _ in range(2):
                run = changes[a] - a0
                table = 104 * ((a - current) & 1)
                a0 = changes[a]
                a += 1
                while run >= 0:
                    if run < 64:
                        code = codes[table + run]
                        run = -1
                    else:
                        steps = min(run >> 6, 40)
                        code = codes[table + 63 + steps]
                        run -= steps << 6
                    bits = bits << (code & 15) | code >> 4
                    count += code & 15
                    while count >= 8:
                        count -= 8
                        out[made] = bits >> count & 255
                        made += 1
                    bits &= 255
        if count >= 8:
            count -= 8
            out[made] = bits >> count & 255
            made += 1
        bits &= 255
    state[0] = bits & (1 << count) - 1
    state[1] = count
    return made
