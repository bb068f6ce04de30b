"""Where each object begins: all that the writer must remember of a page that has left.

A small buffer makes hundreds of strips a page, so older offsets are kept as deflated differences.
"""

from __future__ import annotations

import zlib
from array import array
from collections.abc import Iterator
from itertools import accumulate, pairwise

BLOCK = 1024
_MAX_LATE = 32  # in a block; a page-tree node serves 12 pages of at least 3 objects each


class Offsets:
    """By object number. Zero stands for an object that has not been written."""

    def __init__(self) -> None:
        self._packed: list[bytes] = []  # BLOCK objects each
        self._recent = array("q", [0])
        self._late: dict[int, int] = {}  # written after their block was packed, as tree nodes are

    def __len__(self) -> int:
        return len(self._packed) * BLOCK + len(self._recent)

    def extend(self, count: int) -> None:
        self._recent.extend([0] * count)

    def __setitem__(self, number: int, offset: int) -> None:
        index = number - len(self._packed) * BLOCK
        if index < 0:
            self._late[number] = offset
            return
        self._recent[index] = offset
        # PDF/is numbers a page's bands in advance, so a block waits until most of it is written.
        if index >= BLOCK and self._recent[:BLOCK].count(0) <= _MAX_LATE:
            steps = array("q", (b - a for a, b in pairwise([0, *self._recent[:BLOCK]])))
            self._packed.append(_pack(steps))
            del self._recent[:BLOCK]

    def __iter__(self) -> Iterator[int]:
        for index, packed in enumerate(self._packed):
            for number, offset in enumerate(accumulate(_unpack(packed)), index * BLOCK):
                yield self._late.get(number, offset)
        yield from self._recent


def _pack(steps: array[int]) -> bytes:
    """Bytes of equal weight go together, since the high ones are nearly all alike."""
    data = steps.tobytes()
    # zlib's default window and tables would take 256 KB.
    deflate = zlib.compressobj(wbits=-9, memLevel=3)
    return deflate.compress(b"".join(data[byte::8] for byte in range(8))) + deflate.flush()


def _unpack(packed: bytes) -> array[int]:
    planes = zlib.decompress(packed, -9)
    return array("q", b"".join(planes[index::BLOCK] for index in range(BLOCK)))
