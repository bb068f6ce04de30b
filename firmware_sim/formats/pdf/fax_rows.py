"""The Group 4 decoder's hot loop. Its C types are in the .pxd, and bounds checks are off there.

A row is the list of its changing elements: strictly rising, the first to black, and then
sentinels that equal the width. So it never has more than `width + SPARE_CHANGES` members.
"""

from collections.abc import MutableSequence, Sequence

LOOKAHEAD_BITS = 13
# Zeros after the data. No code word is all zeros, so decoding stops well inside them.
PADDING_BYTES = 8
SPARE_CHANGES = 8


def _peek(data: bytes, bit: int) -> int:
    at = bit >> 3
    window = data[at] << 16 | data[at + 1] << 8 | data[at + 2]
    return (window >> (11 - (bit & 7))) & 0x1FFF


def _run(data: bytes, position: MutableSequence[int], table: Sequence[int], most: int) -> int:
    total = 0
    while True:
        entry = table[_peek(data, position[0])]
        total += entry >> 4
        if entry == 0 or total > most:
            return -1
        position[0] += entry & 15
        if entry >> 4 < 64:
            return total


def _change(row: MutableSequence[int], count: int, x: int) -> int:
    if count > 0 and row[count - 1] == x:  # a run of no pixels
        return count - 1
    row[count] = x
    return count + 1


def _row(
    data: bytes,
    position: MutableSequence[int],
    above: Sequence[int],
    row: MutableSequence[int],
    white: Sequence[int],
    black: Sequence[int],
    width: int,
) -> int:
    """The number of changing elements, or -1."""
    a0 = -1
    count = 0
    index = 0
    while a0 < width:
        while index > 0 and above[index - 1] > a0:
            index -= 1
        while above[index] <= a0:
            index += 1
        index += (index ^ count) & 1
        start = a0 if a0 > 0 else 0
        bits = _peek(data, position[0]) >> 6
        if bits >> 4 == 1:  # horizontal mode
            position[0] += 3
            for _ in range(2):
                if count & 1:
                    run = _run(data, position, black, width - start)
                else:
                    run = _run(data, position, white, width - start)
                if run < 0:
                    return -1
                start += run
                count = _change(row, count, start)
            a0 = start
        elif bits >> 3 == 1:  # pass mode
            position[0] += 4
            a0 = above[index + 1]
        else:
            a0 = above[index] + _vertical(bits, position)
            if bits < 2 or a0 < start or a0 > width:
                return -1
            count = _change(row, count, a0)
    return count


def _vertical(bits: int, position: MutableSequence[int]) -> int:
    """The distance from b1 to a1, from the next seven bits."""
    if bits >= 64:
        position[0] += 1
        return 0
    if bits >= 32:
        position[0] += 3
        return 1 if bits >= 48 else -1
    if bits >= 4:
        position[0] += 6
        return 2 if bits >= 6 else -2
    if bits >= 2:
        position[0] += 7
    return 3 if bits == 3 else -3


def _paint(band: bytearray, base: int, row: Sequence[int], count: int, stride: int) -> None:
    for at in range(base, base + stride):
        band[at] = 0xFF
    for index in range(0, count, 2):
        start = row[index]
        end = row[index + 1]
        while start < end:
            stop = (start | 7) + 1
            stop = stop if stop < end else end
            band[base + (start >> 3)] ^= ((1 << (stop - start)) - 1) << (-stop & 7)
            start = stop


def decode_rows(
    data: bytes,
    position: MutableSequence[int],
    above: MutableSequence[int],
    row: MutableSequence[int],
    white: Sequence[int],
    black: Sequence[int],
    width: int,
    rows: int,
    byte_aligned: bool,
    band: bytearray,
) -> int:
    """`position` holds the number of the next bit. Returns how many rows were whole."""
    last_bit = (len(data) - 8) * 8
    stride = (width + 7) // 8
    for done in range(rows):
        if byte_aligned:
            position[0] = (position[0] + 7) & ~7
        if _peek(data, position[0]) >> 1 == 1:  # EOL, which EndOfLine puts before each row
            position[0] += 12
        count = _row(data, position, above, row, white, black, width)
        if count < 0 or position[0] > last_bit:
            return done
        for index in range(count, count + 4):
            row[index] = width
        for index in range(count + 4):
            above[index] = row[index]
        if len(band):
            _paint(band, done * stride, row, count, stride)
    return rows
