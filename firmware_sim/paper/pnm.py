"""Binary PBM, PGM and PPM, as SANE writes them: one image or several in a row, with no dpi."""

import re

import numpy as np

from firmware_sim.paper.bitmap import Bitmap, Crop
from firmware_sim.paper.limits import check_page_count
from firmware_sim.paper.model import PaperError, Pixels, Side

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,9})"
_HEADER = re.compile(rb"P(?:4%b%b|([56])%b%b%b)\s" % ((_NUMBER,) * 5))
_MAGIC = re.compile(rb"P[456]\s")
_SPACE = re.compile(rb"\s*")


class _PnmSide(Bitmap):
    """`white` is the file's maxval, or None for PBM."""

    def __init__(self, rows: Pixels, width: int, white: int | None) -> None:
        super().__init__((width, len(rows)), None)
        self._rows, self._white = rows, white

    def decode(self) -> Crop:
        return self._crop

    def _crop(self, left: int, top: int, right: int, bottom: int) -> Pixels:
        rows, white = self._rows[top:bottom], self._white
        if white is None:
            return np.unpackbits(~rows, axis=1)[:, left:right] * np.uint8(255)
        if white == 255:
            return rows[:, left:right]
        samples = rows[:, left:right].astype(np.uint32).clip(0, white)
        result: Pixels = ((samples * 65535 + white // 2) // white).astype(np.uint16)
        return result


def load_pnm(data: bytes, name: str) -> list[Side]:
    sides: list[Side] = []
    at = 0
    while header := _HEADER.match(data, at):
        check_page_count(len(sides) + 1, name)
        numbers = [int(group) for group in header.groups() if group is not None]
        kind, width, height, white = numbers if len(numbers) == 4 else (4, *numbers, 1)
        if not (width and height and 0 < white < 65536):
            break
        shape = {4: ((width + 7) // 8,), 5: (width,), 6: (width, 3)}[kind]
        sample = np.dtype(">u2" if white > 255 else "u1")
        row_samples = int(np.prod(shape))
        present = (len(data) - header.end()) // (row_samples * sample.itemsize)
        if present < height:
            raise PaperError(f"{name}: this PNM file is cut off after {present} of {height} rows")
        rows = np.frombuffer(data, sample, height * row_samples, header.end())
        sides.append(_PnmSide(rows.reshape(height, *shape), width, None if kind == 4 else white))
        gap = _SPACE.match(data, header.end() + rows.nbytes)
        assert gap is not None
        at = gap.end()
    # Other bytes after the last row are padding, which some scan backends send.
    if not sides or _MAGIC.match(data, at):
        raise PaperError(
            f"{name}: image {len(sides) + 1} of this PNM file is empty, or its header is damaged"
        )
    return sides
