"""The JPEG data of DCTDecode images (ITU-T T.81): its frame, its soundness and its pixels."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from firmware_sim.formats.pdf.objects import Value
from firmware_sim.formats.pdf.source import CHUNK_BYTES

if TYPE_CHECKING:
    from PIL import Image

BASELINE, EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SOS, _EOI, _DNL, _ADOBE = 0xDA, 0xD9, 0xDC, 0xEE
# Passes over entropy-coded data too: there FF is followed by 00 or a restart marker.
_MARKER = re.compile(rb"\xff([^\x00\xd0-\xd7\xff])")
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_NOISE = b"\xa5\x5a" * 64
_MAX_SEGMENTS = 10_000
_MAX_SCANS = 100


class JpegError(ValueError):
    pass


@dataclass(slots=True)
class Frame:
    """`end` is the offset of EOI, and `height_at` that of the frame header's line count.

    `coded` adds up the components of all scans. `last_scan` bounds the last one's coded data.
    """

    process: int = 0
    bits: int = 0
    height: int = 0
    width: int = 0
    components: int = 0
    interleaved: bool = True
    adobe: bool = False
    scans: int = 0
    coded: int = 0
    last_scan: tuple[int, int] = (0, 0)
    height_at: int = 0
    end: int | None = None


def read_frame(data: bytes) -> Frame:
    if not data.startswith(b"\xff\xd8"):
        raise JpegError("the data does not begin with a JPEG's SOI marker")
    frame, position = Frame(), 2
    for _ in range(_MAX_SEGMENTS):
        match = _MARKER.search(data, position)
        if match is None or match[1][0] == _EOI:
            frame.end = match.start() if match else None
            break
        marker, start = match[1][0], match.end() + 2
        position = match.end() + max(int.from_bytes(data[match.end() : start]), 2)
        body = data[start : min(position, start + 6)]
        if marker in _FRAMES and len(body) == 6 and not frame.process:
            frame.process, frame.height_at = marker, start + 1
            frame.bits, frame.height, frame.width, frame.components = struct.unpack(">BHHB", body)
        elif marker == _SOS and body:
            frame.scans += 1
            frame.coded += body[0]
            frame.interleaved &= body[0] == frame.components
            following = _MARKER.search(data, position)
            frame.last_scan = position, following.start() if following else len(data)
        elif marker == _DNL and not frame.height:
            frame.height = int.from_bytes(body[:2])
        frame.adobe |= marker == _ADOBE and body.startswith(b"Adobe")
    if not frame.process or not frame.scans:
        raise JpegError("the JPEG has no frame header, or no scan")
    if frame.scans > _MAX_SCANS:
        raise JpegError(f"the JPEG has {frame.scans} scans, and at most {_MAX_SCANS} are decoded")
    # A block takes at least a bit. This keeps a few bytes from asking for gigabytes.
    if len(data) * 8 < frame.width * frame.height // 64:
        raise JpegError(f"{len(data)} bytes cannot hold {frame.width} x {frame.height} pixels")
    return frame


def verify(data: bytes, frame: Frame) -> None:
    if frame.end is None:
        raise JpegError("the JPEG has no EOI marker: is it cut short?")
    require_all_rows(data, frame)


def require_all_rows(data: bytes, frame: Frame) -> None:
    plain, noisy = (
        list(map(zlib.crc32, bands(each, frame, None)))
        for each in (padded(data, frame, noise=False), padded(data, frame))
    )
    if plain != noisy:
        raise JpegError("the JPEG's data ends before its last row")


def padded(data: bytes, frame: Frame, *, noise: bool = True) -> bytes:
    """With bytes after the last scan, which change the picture only if that scan stops early.

    libjpeg paints what is missing gray and says nothing.
    """
    if frame.coded < frame.components:
        raise JpegError("the JPEG's data ends before its last component")
    start, stop = frame.last_scan
    # A scan that stops at the end of a restart interval reads on only from the marker that is due.
    due = len(_RESTART.findall(data, start, stop)) % 8
    filler = _NOISE + bytes([0xFF, 0xD0 + due]) + _NOISE if noise else b""
    # Any marker may have fill bytes before it (T.81 B.1.1.2).
    return b"".join((data[:stop].rstrip(b"\xff"), filler, data[stop : frame.end], b"\xff\xd9"))


def bands(data: bytes, frame: Frame, colour_transform: Value) -> Iterator[bytes]:
    untransformed = colour_transform == 0 and frame.components == 3 and not frame.adobe
    picture = _load(data if frame.end else data + b"\xff\xd9", frame, untransformed)
    step = max(CHUNK_BYTES // (frame.width * frame.components), 1)
    for top in range(0, frame.height, step):
        yield picture.crop((0, top, frame.width, min(top + step, frame.height))).tobytes()


def _load(data: bytes, frame: Frame, untransformed: bool) -> "Image.Image":
    from PIL import JpegImagePlugin

    if data[frame.height_at : frame.height_at + 2] == b"\0\0":  # libjpeg does not read DNL
        data = data[: frame.height_at] + frame.height.to_bytes(2) + data[frame.height_at + 2 :]
    try:
        picture = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
        if untransformed:
            picture.draft("YCbCr", None)
        picture.load()
    except (OSError, SyntaxError, ValueError) as error:
        raise JpegError(f"the JPEG cannot be decoded: {error}") from None
    return picture
