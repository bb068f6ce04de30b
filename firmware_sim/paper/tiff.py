"""Whether a TIFF file's directories are all there (TIFF 6.0 §2, and BigTIFF).

Pillow only warns when one is cut off, and then ends the file early or skips the field.
"""

import struct

from firmware_sim.paper.limits import MAX_PAGES
from firmware_sim.paper.model import PaperError

# The bytes in a value, by its field type.
_VALUE_BYTES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8), 1))
# From ImageWidth to SampleFormat: what the picture depends on. Later fields are mostly metadata.
_NEEDED = range(256, 340)


def check_directories(data: bytes, name: str) -> None:
    order = "<" if data.startswith(b"II") else ">"
    big = b"+" in data[2:4]
    offset = struct.Struct(order + ("Q" if big else "I"))
    count = struct.Struct(order + ("Q" if big else "H"))
    entry = struct.Struct(order + ("HHQQ" if big else "HHII"))
    view, visited = memoryview(data), set[int]()
    budget = len(data)  # directories do not overlap, so together they fit in the file

    def part(at: int, size: int) -> memoryview:
        if at + size > len(data) or budget < 0:
            raise PaperError(
                f"{name}: this TIFF file is damaged or cut off at image {max(1, len(visited))}"
            )
        return view[at : at + size]

    (at,) = offset.unpack(part(offset.size, offset.size))
    # Each page may have a preview. Beyond that the limit on pages refuses the file.
    while at and at not in visited and len(visited) <= 2 * MAX_PAGES:
        visited.add(at)
        length = count.unpack(part(at, count.size))[0] * entry.size
        budget -= length
        for tag, kind, values, place in entry.iter_unpack(part(at + count.size, length)):
            if tag in _NEEDED and (size := values * _VALUE_BYTES.get(kind, 0)) > offset.size:
                part(place, size)
        (at,) = offset.unpack(part(at + count.size + length, offset.size))
