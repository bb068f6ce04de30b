"""JBIG2 with arithmetic coding (ITU-T T.88): a symbol dictionary, and a text region that uses it.

The tests that use it have MuPDF decode it too.
"""

import struct

import numpy as np

# Table E.1: Qe, and the next state after the more and after the less probable symbol.
_TABLE = """
5601 1 1, 3401 2 6, 1801 3 9, AC1 4 12, 521 5 29, 221 38 33, 5601 7 6, 5401 8 14, 4801 9 14,
3801 10 14, 3001 11 17, 2401 12 18, 1C01 13 20, 1601 29 21, 5601 15 14, 5401 16 14, 5101 17 15,
4801 18 16, 3801 19 17, 3401 20 18, 3001 21 19, 2801 22 19, 2401 23 20, 2201 24 21, 1C01 25 22,
1801 26 23, 1601 27 24, 1401 28 25, 1201 29 26, 1101 30 27, AC1 31 28, 9C1 32 29, 8A1 33 30,
521 34 31, 441 35 32, 2A1 36 33, 221 37 34, 141 38 35, 111 39 36, 85 40 37, 49 41 38, 25 42 39,
15 43 40, 9 44 41, 5 45 42, 1 45 43
"""
_STATES = [(int(qe, 16), int(m), int(n)) for qe, m, n in map(str.split, _TABLE.split(","))]
_SWITCHING = (0, 6, 14)


class _Coder:
    """Annex E.2."""

    def __init__(self):
        self.a, self.c, self.count = 0x8000, 0, 12
        self.out, self.contexts = bytearray(1), {}

    def bit(self, context, bit):
        state, likely = self.contexts.get(context, (0, 0))
        qe, more, less = _STATES[state]
        self.a -= qe
        if (bit == likely) == (self.a < qe):
            self.a = qe
        else:
            self.c += qe
        if bit != likely:
            self.contexts[context] = less, likely ^ (state in _SWITCHING)
        elif self.a < 0x8000:
            self.contexts[context] = more, likely
        while self.a < 0x8000:
            self.a, self.c, self.count = self.a << 1, self.c << 1, self.count - 1
            if not self.count:
                self._byte()

    def _byte(self):
        if self.out[-1] != 0xFF and self.c >= 1 << 27:
            self.out[-1] += 1
            self.c -= 1 << 27
        self.count = 7 if self.out[-1] == 0xFF else 8
        byte, self.c = divmod(self.c, 1 << (27 - self.count))
        self.out.append(byte)

    def integer(self, name, value):
        """Annex A.2, from 0 to 19. None is out of band."""
        bits = "1000" if value is None else f"00{value:02b}" if value < 4 else f"010{value - 4:04b}"
        for at, bit in enumerate(bits):
            self.bit((name, bits[:at]), int(bit))

    def bitmap(self, black):
        """Template 2, with its adaptive pixel in the nominal place."""
        p = np.pad(black, 2).astype(int).tolist()
        for y, x in np.ndindex(black.shape):
            around = (*p[y][x + 1 : x + 4], *p[y + 1][x : x + 5], *p[y + 2][x : x + 2])
            self.bit(around, p[y + 2][x + 2])

    def finish(self):
        end, self.c = self.c + self.a, self.c | 0xFFFF
        self.c -= 0x8000 * (self.c >= end)
        for _ in range(2):
            self.c <<= self.count
            self._byte()
        return bytes(self.out[1:]).removesuffix(b"\xff") + b"\xff\xac"


def _segment(number, kind, page, body, referred=b""):
    head = struct.pack(">IBB", number, kind, len(referred) << 5) + referred
    return head + struct.pack(">BI", page, len(body)) + body


def dictionary(symbols):
    """The JBIG2Globals of two squares of one size, less than 20 pixels."""
    coder, side = _Coder(), len(symbols[0])
    coder.integer("DH", side)
    for widening, symbol in zip((side, 0), symbols, strict=True):
        coder.integer("DW", widening)
        coder.bitmap(symbol)
    for name, value in (("DW", None), ("EX", 0), ("EX", 2)):
        coder.integer(name, value)
    return _segment(0, 0, 0, struct.pack(">HbbII", 2 << 10, 2, -1, 2, 2) + coder.finish())


def text(grid, side):
    """A page tiled with those symbols, as `grid` chooses with 0 and 1."""
    coder, (height, width) = _Coder(), np.multiply(grid.shape, side)
    coder.integer("DT", 0)
    for y, row in enumerate(grid):
        coder.integer("DT", side if y else 0)
        for x, symbol in enumerate(row):
            coder.integer(*(("DS", 1) if x else ("FS", 0)))
            coder.bit("ID", int(symbol))
        coder.integer("DS", None)
    page = struct.pack(">IIIIBH", width, height, 0, 0, 0, 0)
    region = struct.pack(">IIIIBHI", width, height, 0, 0, 0, 1 << 4, grid.size)
    return _segment(1, 48, 1, page) + _segment(2, 6, 1, region + coder.finish(), b"\0")
