"""Undoing a document's `compression` (RFC 8011 §5.4.32), in pieces of bounded size."""

import zlib
from collections.abc import AsyncIterator

from emulator.ipp import rules
from emulator.ipp.syntax import Note
from firmware_sim.printer import Failure

_PIECE_BYTES = 2**19
_GZIP, _ZLIB, _BARE = 31, 15, -15


async def decompress(method: str, chunks: AsyncIterator[bytes], note: Note) -> AsyncIterator[bytes]:
    """`method` is gzip or deflate. Raises `Failure`."""
    inflater = None
    data = b""
    received = 0
    async for chunk in chunks:
        data += chunk
        received += len(chunk)
        if inflater is None:
            if len(data) < 2:
                continue
            inflater = zlib.decompressobj(_window(method, data, note))
        piece = b""
        while data or (len(piece) == _PIECE_BYTES and not inflater.eof):
            if inflater.eof:
                # A gzip file is a series of members (RFC 1952 §2.2).
                if method != "gzip":
                    raise _failure(
                        "bytes follow the end of the deflate stream", received - len(data)
                    )
                inflater = zlib.decompressobj(_GZIP)
            try:
                piece = inflater.decompress(data, _PIECE_BYTES)
            except zlib.error as error:
                cause = str(error).rpartition(": ")[2]
                problem = f"the data is no valid {method} stream: {cause}"
                raise _failure(problem, received - len(data)) from None
            data = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            if piece:
                yield piece
    if inflater is None or not inflater.eof:
        raise _failure(f"the {method} stream is cut short", received)


def _window(method: str, start: bytes, note: Note) -> int:
    if method == "gzip":
        return _GZIP
    # As a bare stream, these bytes would begin a stored block whose padding is not zero.
    if start[0] & 0x8F == 0x08 and int.from_bytes(start[:2]) % 31 == 0:
        note(rules.ZLIB_WRAPPER(f"the document begins with the zlib header {start[:2].hex(' ')}"))
        return _ZLIB
    return _BARE


def _failure(problem: str, offset: int) -> Failure:
    return Failure(rules.COMPRESSION_ERROR(problem, offset=offset), "compression-error")
