"""The colour spaces of scans: sRGB, and gray with a gamma of 2.2.

The ICC profiles are version 2, because PDF 1.4, and with it PDF/A-1 and PDF/is, knows no later.
"""

import struct
from functools import cache

# Gray is neutral whatever its white point, but poppler tints it pink for D65 and for D50.
CAL_GRAY = "[/CalGray << /WhitePoint [1 1 1] /Gamma 2.2 >>]"
# PDF/raster 1.0 A.7, to five decimals.
CAL_RGB = (
    "[/CalRGB << /WhitePoint [0.95046 1 1.08905] /Gamma [2.2 2.2 2.2]"
    " /Matrix [0.41238 0.21265 0.01932 0.35759 0.71516 0.11917 0.1805 0.07219 0.95055] >>]"
)

# XYZ in 16.16 fixed point. The primaries are sRGB's, adapted to D50, and add up to it.
_D50 = (0xF6D6, 0x10000, 0xD32D)
_PRIMARIES = {
    b"rXYZ": (0x6FA0, 0x38F5, 0x0390),
    b"gXYZ": (0x6297, 0xB787, 0x18D9),
    b"bXYZ": (0x249F, 0x0F84, 0xB6C4),
}
_CURVE_POINTS = 1024


@cache
def icc_profile(components: int) -> bytes:
    if components == 1:
        return _profile(b"GRAY", "Gray Gamma 2.2", {b"kTRC": _curve([round(2.2 * 256)])})
    levels = (point / (_CURVE_POINTS - 1) for point in range(_CURVE_POINTS))
    curve = _curve([round(65535 * _linear(level)) for level in levels])
    tags = {name: _xyz(primary) for name, primary in _PRIMARIES.items()}
    return _profile(b"RGB ", "sRGB", tags | dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve))


def _linear(level: float) -> float:
    return level / 12.92 if level <= 0.04045 else float(((level + 0.055) / 1.055) ** 2.4)


def _curve(points: list[int]) -> bytes:
    return struct.pack(f">4s4xI{len(points)}H", b"curv", len(points), *points)


def _xyz(value: tuple[int, int, int]) -> bytes:
    return struct.pack(">4s4x3i", b"XYZ ", *value)


def _profile(space: bytes, description: str, colour_tags: dict[bytes, bytes]) -> bytes:
    name = description.encode() + b"\0"
    tags = {
        # The zeros are the empty Unicode and Macintosh forms of the name.
        b"desc": struct.pack(">4s4xI", b"desc", len(name)) + name + bytes(78),
        b"cprt": b"text\0\0\0\0No copyright\0",
        b"wtpt": _xyz(_D50),
        **colour_tags,
    }
    start = 132 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    offsets: dict[bytes, int] = {}  # equal tags share their data
    for signature, data in tags.items():
        if data not in offsets:
            offsets[data] = start + len(body)
            body += data + bytes(-len(data) % 4)
        table += struct.pack(">4sII", signature, offsets[data], len(data))
    header = struct.pack(">I4xI4s4s4s", start + len(body), 0x02100000, b"mntr", space, b"XYZ ")
    header += struct.pack(">6H4s28x3i48x", 2026, 1, 1, 0, 0, 0, b"acsp", *_D50)
    return header + table + body
