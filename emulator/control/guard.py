"""Who may use the control API and the panel. Printing and scanning are open, as on real devices."""

import hashlib
import hmac
import ipaddress
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

from emulator.control.endpoint import DAEMON, SITE, ApiError, Problem, reply
from emulator.control.panel import sign_in_page
from emulator.web import split_host
from firmware_sim.errors import InklessError

_GUARDED = ("/api/", "/panel/")
_GUARDED_PAGES = ("/", "/api", "/metrics")

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:;"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
        " require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def is_control(path: str) -> bool:
    return path in _GUARDED_PAGES or path.startswith(_GUARDED)


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Admit or refuse, and give every refusal as JSON."""
    if not is_control(request.path):
        return await handler(request)
    try:
        return _follow_link(request) or await handler(_admit(request))
    except InklessError as error:
        status = error.status if isinstance(error, ApiError) else 400
        response = reply(Problem(str(error)), status)
        if request.path == "/" and "text/html" in request.headers.get("Accept", ""):
            response = sign_in_page(status)
        if status == 401:
            response.headers["WWW-Authenticate"] = 'Bearer realm="Inkless"'
        return response
    except (web.HTTPNotFound, web.HTTPMethodNotAllowed) as error:
        hint = f"{error.reason}; /api/v1/openapi.json lists the routes"
        response = reply(Problem(hint), error.status)
        if "Allow" in error.headers:
            response.headers["Allow"] = error.headers["Allow"]
        return response


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    if is_control(request.path):
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)


def _admit(request: web.Request) -> web.Request:
    origin = request.headers.get("Origin")
    host = request.headers.get("Host", "")
    # The scheme may differ behind a proxy that ends TLS.
    if origin is not None and (not host or origin.lower().partition("://")[2] != host.lower()):
        raise ApiError(403, "pages of another Origin may not use this device")
    if _has_token(request):
        return request
    if not _from_loopback(request):
        raise ApiError(
            401,
            "from here the control API needs `Authorization: Bearer TOKEN`;"
            " the daemon's first log lines give a link with the token",
        )
    # Else a web page could point a name of its own at this machine (DNS rebinding).
    if not _is_own_name(request, host):
        raise ApiError(403, "the Host is not a name of this device; use localhost, or the token")
    return request


def _follow_link(request: web.Request) -> web.Response | None:
    """The panel link trades its token for a cookie, which images and event streams can send."""
    if request.method != "GET" or request.path != "/":
        return None
    token = request.app[DAEMON].token
    if not _same(request.query.get("token", ""), token):
        return None
    response = web.Response(status=303, headers={"Location": "./"})
    response.set_cookie(_cookie_name(token), token, httponly=True, samesite="Lax")
    return response


def _has_token(request: web.Request) -> bool:
    token = request.app[DAEMON].token
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return _same(given.strip(), token)
    return _same(request.cookies.get(_cookie_name(token), ""), token)


def _cookie_name(token: str) -> str:
    """Cookies ignore ports, so each daemon on a host needs a name of its own."""
    return f"inkless-{hashlib.sha256(token.encode()).hexdigest()[:8]}"


def _same(given: str, token: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), token.encode())


def _from_loopback(request: web.Request) -> bool:
    try:
        address = ipaddress.ip_address(request.remote or "")
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _is_own_name(request: web.Request, header: str) -> bool:
    name = (split_host(header) or ("",))[0].lower().rstrip(".")
    try:
        address = ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        site = request.app[SITE]
        machine = socket.gethostname().lower()
        own = {"localhost", site.host, machine, f"{machine}.local", *site.options.hosts}
        return name in own
    listening = request.app[SITE].listening
    return address.is_loopback or address.is_unspecified or str(address) in listening
