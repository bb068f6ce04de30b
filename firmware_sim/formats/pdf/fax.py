"""A Group 4 decoder (ITU-T T.6) that says exactly where damaged data breaks off."""

import functools
from array import array

from firmware_sim.formats.pdf import fax_rows

# T.4's code words in hexadecimal, each behind a leading 1 bit that marks its length:
# the runs 0 to 63, then 64 to 1728 in steps of 64. Both colours share 1792 to 2560.
_WHITE = """
135 47 17 18 1b 1c 1e 1f 33 34 27 28 48 43 74 75 6a 6b a7 8c 88 97 83 84 a8 ab 93 a4 98 102 103
11a 11b 112 113 114 115 116 117 128 129 12a 12b 12c 12d 104 105 10a 10b 152 153 154 155 124 125
158 159 15a 15b 14a 14b 132 133 134 3b 32 57 b7 136 137 164 165 168 167 2cc 2cd 2d2 2d3 2d4 2d5
2d6 2d7 2d8 2d9 2da 2db 298 299 29a 58 29b
"""
_BLACK = """
437 a 7 6 b 13 12 23 45 44 84 85 87 104 107 218 417 418 408 867 868 86c 837 828 817 818 10ca
10cb 10cc 10cd 1068 1069 106a 106b 10d2 10d3 10d4 10d5 10d6 10d7 106c 106d 10da 10db 1054 1055
1056 1057 1064 1065 1052 1053 1024 1037 1038 1027 1028 1058 1059 102b 102c 105a 1066 1067 40f
10c8 10c9 105b 1033 1034 1035 206c 206d 204a 204b 204c 204d 2072 2073 2074 2075 2076 2077 2052
2053 2054 2055 205a 205b 2064 2065
"""
_SHARED = "808 80c 80d 1012 1013 1014 1015 1016 1017 101c 101d 101e 101f"


@functools.cache
def _table(words: str) -> "array[int]":
    """From the next bits of the data to `run << 4 | length`; 0 where no code word matches."""
    table = array("H", bytes(2 << fax_rows.LOOKAHEAD_BITS))
    for index, word in enumerate(f"{words} {_SHARED}".split()):
        length = int(word, 16).bit_length() - 1
        run = index if index < 64 else (index - 63) * 64
        span = 1 << (fax_rows.LOOKAHEAD_BITS - length)
        first = (int(word, 16) - (1 << length)) * span
        table[first : first + span] = array("H", [run << 4 | length]) * span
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
