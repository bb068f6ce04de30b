"""The web panel's files. They use the public API alone."""

import base64
import functools
import hashlib
from importlib import resources
from pathlib import PurePath

from aiohttp import web

from emulator.control.endpoint import ApiError

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@functools.cache
def _files() -> dict[str, bytes]:
    """A request only picks from this table, so its name never becomes a path."""
    entries = (resources.files("emulator.control") / "static").iterdir()
    return {e.name: e.read_bytes() for e in entries if PurePath(e.name).suffix in _MEDIA_TYPES}


def _send(name: str) -> web.Response:
    media_type = _MEDIA_TYPES[PurePath(name).suffix]
    return web.Response(body=_files()[name], content_type=media_type, charset="utf-8")


async def get_page(request: web.Request) -> web.Response:
    return _send("index.html")


async def get_file(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in _files() or name.endswith(".html"):
        raise ApiError(404, "the panel has no such file; its page is at /")
    return _send(name)


def sign_in_page(status: int) -> web.Response:
    """For a browser with no token. It may fetch nothing else, so its style is inside it."""
    response = _send("sign-in.html")
    response.set_status(status)
    # A browser hashes the text after it has made all line ends LF.
    page = _files()["sign-in.html"].replace(b"\r\n", b"\n")
    style = page.partition(b"<style>")[2].partition(b"</style>")[0]
    digest = base64.b64encode(hashlib.sha256(style).digest()).decode()
    response.headers["Content-Security-Policy"] = (
        f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'self';"
        " frame-ancestors 'none'"
    )
    return response
