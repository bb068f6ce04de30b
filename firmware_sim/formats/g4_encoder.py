"""CCITT Group 4 (ITU-T T.6) as a stream: rows go in as they come, and one row of state is kept."""

from array import array

from firmware_sim.formats import g4_rows
from firmware_sim.formats.g4_codes import END_OF_BLOCK, RUN_CODES

__all__ = ["G4Encoder"]

_OUTPUT_BYTES = 32 * 1024
_LEADING_ZEROS = bytes(8 - byte.bit_length() for byte in range(256))


class G4Encoder:
    """Rows are packed, high bit first, and 0 is black. Padding bits are ignored."""

    def __init__(self, width_px: int) -> None:
        if width_px < 1:
            raise ValueError(f"a row cannot be {width_px} pixels wide")
        self._width_px = width_px
        self._row_bytes = (width_px + 7) // 8
        self._changes = array("i", [width_px]) * (2 * (width_px + g4_rows.SPARE_CHANGES))
        self._state = array("i", [0, 0, 0])
        self._out = bytearray(_OUTPUT_BYTES + g4_rows.worst_row_bytes(width_px))

    def encode(self, rows: bytes | bytearray | memoryview) -> bytes:
        """The whole bytes of code that these rows complete. Dithered rows can more than double."""
        view = memoryview(rows).cast("B")
        if len(view) % self._row_bytes:
            raise ValueError(f"{len(view)} bytes are not whole rows of {self._row_bytes}")
        pieces = []
        while view:
            taken, made = g4_rows.encode_rows(
                view,
                self._width_px,
                self._changes,
                self._state,
                self._out,
                RUN_CODES,
                _LEADING_ZEROS,
            )
            pieces.append(self._out[:made])
            view = view[taken:]
        return b"".join(pieces)

    def finish(self) -> bytes:
        bits, count = self._state[0] << 24 | END_OF_BLOCK, self._state[1] + 24
        return (bits << -count % 8).to_bytes((count + 7) // 8, "big")
