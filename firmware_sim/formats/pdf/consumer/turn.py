"""Turning a bitmap that comes in bands, by way of a temporary file and not of memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_sim.formats.pdf.consumer.paint import Pixels

# Each of these reads the whole file once, so it is larger than a band.
_SLAB_BYTES = 8 * 1024 * 1024


def turned(bands: Iterator[Pixels], turns: int, band_bytes: int, folder: Path) -> Iterator[Pixels]:
    """`turns` are quarter turns anticlockwise."""
    if not turns:
        yield from bands
        return
    with tempfile.TemporaryFile(dir=folder) as file:
        height = width = depth = 0
        for band in bands:
            file.write(band.tobytes())
            height, (width, depth) = height + len(band), band.shape[1:]

        def read(top: int, count: int) -> Pixels:
            file.seek(top * width * depth)
            data = file.read(min(count, height - top) * width * depth)
            return np.frombuffer(data, np.uint8).reshape(-1, width, depth)

        step = max(band_bytes // (width * depth), 1)
        if turns == 2:
            for top in reversed(range(0, height, step)):
                yield read(top, step)[::-1, ::-1]
            return
        columns = max(_SLAB_BYTES // (height * depth), 1)
        rows = max(band_bytes // (height * depth), 1)
        for left in range(0, width, columns)[:: -1 if turns == 1 else 1]:
            slab = np.empty((height, min(columns, width - left), depth), np.uint8)
            for top in range(0, height, step):
                slab[top : top + step] = read(top, step)[:, left : left + columns]
            slab = np.rot90(slab, turns)
            yield from (slab[top : top + rows] for top in range(0, len(slab), rows))
