"""Replies as HTTP, in the exact form that the Working Group's client can read.

It needs a charset on JSON, a Content-Length on everything, and two line ends after each part where
MIME has one. So the multipart body is built by hand.
"""

import secrets
from collections.abc import AsyncIterator
from functools import partial

from aiohttp import web

from emulator.station import finish_in_thread
from emulator.twain.blocks import Block
from emulator.twain.replies import Reply

_JSON = "application/json; charset=UTF-8"
# Random, so that no scanned page can be made to contain it.
_BOUNDARY = f"inkless-{secrets.token_hex(16)}"
_END = f"\r\n\r\n--{_BOUNDARY}--\r\n".encode()
_PIECE_BYTES = 2**20


def json_response(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, headers={"Content-Type": _JSON})


def response(reply: Reply) -> web.Response:
    """Raises OSError if the block's file is gone."""
    block = reply.block
    if not block and not reply.thumbnail:
        return json_response(reply.json, reply.status)
    size, name = (block.size, "image") if block else (len(reply.thumbnail), "thumbnail")
    head = (
        f"--{_BOUNDARY}\r\nContent-Type: {_JSON}\r\nContent-Length: {len(reply.json)}\r\n\r\n"
        f"{reply.json.decode()}\r\n\r\n"
        f"--{_BOUNDARY}\r\nContent-Type: application/pdf\r\nContent-Length: {size}\r\n"
        "Content-Transfer-Encoding: binary\r\n"
        f'Content-Disposition: inline; filename="{name}.pdf"\r\n\r\n'
    ).encode()
    headers = {"Content-Type": f'multipart/mixed; boundary="{_BOUNDARY}"'}
    start = block.file.read(block.offset, min(size, _PIECE_BYTES)) if block else reply.thumbnail
    if not block or size <= _PIECE_BYTES:
        return web.Response(body=b"".join((head, start, _END)), headers=headers)
    headers["Content-Length"] = str(len(head) + size + len(_END))
    return web.Response(body=_pieces(head + start, block), headers=headers)


async def _pieces(start: bytes, block: Block) -> AsyncIterator[bytes]:
    yield start
    for done in range(_PIECE_BYTES, block.size, _PIECE_BYTES):
        length = min(_PIECE_BYTES, block.size - done)
        yield await finish_in_thread(partial(block.file.read, block.offset + done, length))
    yield _END
