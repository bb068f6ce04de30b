"""The control API and the web panel."""

from typing import TYPE_CHECKING

from aiohttp import web
from aiohttp.typedefs import Middleware

from emulator.control import device, events, faults, jobs, paper
from emulator.control.endpoint import DAEMON, SITE, Endpoint
from emulator.control.guard import add_headers, guard

if TYPE_CHECKING:
    from emulator.daemon import Daemon
    from emulator.site import Site

ENDPOINTS: list[Endpoint] = [
    *device.api,
    *jobs.api,
    *paper.api,
    *faults.api,
    *events.api,
]


def attach(site: "Site", daemon: "Daemon") -> list[Middleware]:
    """Add the routes to a site's application. Returns the middlewares that they need."""
    site.app[SITE] = site
    site.app[DAEMON] = daemon
    site.app.on_response_prepare.append(add_headers)
    site.app.router.add_get("/healthz", _healthz)
    for endpoint in ENDPOINTS:
        site.app.router.add_route(endpoint.method, endpoint.route, endpoint.handler)
    return [guard]


async def _healthz(request: web.Request) -> web.Response:
    return web.Response(body=b'{"status":"ok"}', content_type="application/json")
