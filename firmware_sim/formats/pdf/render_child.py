"""The child process in which pdfium runs. Only `render` talks to it.

A request is a line of JSON, then `size` bytes. So is each reply. The child ends with its input.
"""

import ctypes
import faulthandler
import json
import os
import sys
from contextlib import suppress
from typing import Any, BinaryIO

_WHITE = 0xFFFFFFFF


def _limit_memory(limit_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # a lower limit stands already, or macOS refuses
            resource.setrlimit(resource.RLIMIT_DATA, (limit_bytes, limit_bytes))


class _Session:
    """Each public method is a request; it returns the reply's fields and its bytes."""

    def __init__(self) -> None:
        import pypdfium2

        self._pdfium = pypdfium2
        self._raw = pypdfium2.raw
        self._document: Any = None
        self._page: Any = None
        self._index = -1

    def answer(self, request: dict[str, Any], data: bytes) -> tuple[dict[str, Any], bytes]:
        try:
            reply: tuple[dict[str, Any], bytes] = getattr(self, request["do"])(
                data, **request["with"]
            )
        except self._pdfium.PdfiumError as error:
            kinds = {self._raw.FPDF_ERR_PASSWORD: "password", self._raw.FPDF_ERR_SECURITY: "cipher"}
            return {"error": kinds.get(error.err_code, "damaged")}, b""
        except MemoryError:
            return {"error": "memory"}, b""
        return reply

    def open(self, data: bytes, path: str | None, password: str | None) -> tuple[Any, bytes]:
        self._document = self._pdfium.PdfDocument(path or data, password)
        return {"pages": len(self._document)}, b""

    def size(self, data: bytes, index: int) -> tuple[Any, bytes]:
        return {"points": self._document.get_page_size(index)}, b""

    def annotations(self, data: bytes, index: int) -> tuple[Any, bytes]:
        return {"count": self._raw.FPDFPage_GetAnnotCount(self._load(index))}, b""

    def render(
        self, data: bytes, index: int, page: list[int], turns: int, box: list[int], colour: bool
    ) -> tuple[Any, bytes]:
        raw, loaded = self._raw, self._load(index)
        left, top, width, height = box
        stride = width * (3 if colour else 1)
        pixels = (ctypes.c_ubyte * (stride * height))()
        layout = raw.FPDFBitmap_BGR if colour else raw.FPDFBitmap_Gray
        bitmap = raw.FPDFBitmap_CreateEx(width, height, layout, pixels, stride)
        if not bitmap:
            raise MemoryError
        flags = raw.FPDF_ANNOT | raw.FPDF_PRINTING | (raw.FPDF_REVERSE_BYTE_ORDER if colour else 0)
        raw.FPDFBitmap_FillRect(bitmap, 0, 0, width, height, _WHITE)
        raw.FPDF_RenderPageBitmap(bitmap, loaded, -left, -top, *page, turns, flags)
        raw.FPDFBitmap_Destroy(bitmap)
        return {}, bytes(pixels)

    def _load(self, index: int) -> Any:
        if index != self._index:
            if self._page is not None:
                self._page.close()
            self._page, self._index = None, -1
            self._page, self._index = self._document[index], index
        return self._page


def _serve(requests: BinaryIO, replies: BinaryIO, memory_bytes: int) -> None:
    session = _Session()
    _limit_memory(memory_bytes)
    for line in requests:
        request = json.loads(line)
        # The parent ends us sooner. This is for when it has been killed while pdfium spins.
        faulthandler.dump_traceback_later(request["seconds"] + 5, exit=True)
        reply, data = session.answer(request, requests.read(request["size"]))
        faulthandler.cancel_dump_traceback_later()
        replies.write(json.dumps({**reply, "size": len(data)}).encode() + b"\n")
        replies.write(data)
        replies.flush()


if __name__ == "__main__":
    # Whatever a library prints must not land among the replies.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _serve(sys.stdin.buffer, channel, int(sys.argv[1]))
