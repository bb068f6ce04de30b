"""A Group 4 decoder (ITU-T T.6) that says exactly where damaged data breaks off."""

import functools
from array import array

from firmware_sim.formats.g4_codes import RUN_CODES
from firmware_sim.formats.pdf import fax_rows

_WHITE, _BLACK = 0, 1


@functools.cache
def _table(colour: int) -> "array[int]":
    """From the next bits of the data to `run << 4 | length`; 0 where no code word matches."""
    table = array("H", bytes(2 << fax_rows.LOOKAHEAD_BITS))
    count = len(RUN_CODES) // 2
    for index, code in enumerate(RUN_CODES[colour * count : (colour + 1) * count]):
        word, length = code >> 4, code & 15
        run = index if index < 64 else (index - 63) * 64
        span = 1 << (fax_rows.LOOKAHEAD_BITS - length)
        table[word * span : (word + 1) * span] = array("H", [run << 4 | length]) * span
    return table


class Group4Decoder:
    def __init__(self, data: bytes, width: int, byte_aligned: bool = False) -> None:
        self._data = data + bytes(fax_rows.PADDING_BYTES)
        self._width = width
        self._byte_aligned = byte_aligned
        self._position = array("q", [0])
        self._above = array("i", [width]) * (width + fax_rows.SPARE_CHANGES)
        self._current = array("i", self._above)

    def decode(self, rows: int, band: bytearray) -> int:
        """Put the next rows into `band`, with 0 for black; an empty one takes none.

        Returns how many there were before the data ended or went wrong.
        """
        if band and len(band) < rows * ((self._width + 7) // 8):
            raise ValueError("the band is too small")
        return fax_rows.decode_rows(
            self._data,
            self._position,
            self._above,
            self._current,
            _table(_WHITE),
            _table(_BLACK),
            self._width,
            rows,
            self._byte_aligned,
            band,
        )
