"""The control API and the web panel."""

from typing import TYPE_CHECKING, Any

from aiohttp import web
from aiohttp.typedefs import Middleware

from emulator.control import (
    buttons,
    device,
    devices,
    events,
    faults,
    jobs,
    journal,
    metrics,
    panel,
    paper,
    stack,
    usb,
)
from emulator.control.endpoint import DAEMON, SITE, Api, Endpoint, reply
from emulator.control.guard import add_headers, guard
from emulator.control.openapi import openapi

if TYPE_CHECKING:
    from emulator.daemon import Daemon
    from emulator.site import Site

_METRICS = web.AppKey("metrics", metrics.Metrics)

api = Api()


@api.on("GET", "/openapi.json", gives=dict[str, Any])
async def get_openapi(request: web.Request) -> web.Response:
    """The OpenAPI description of all this."""
    return reply(openapi(ENDPOINTS))


ENDPOINTS: list[Endpoint] = [
    *device.api,
    *devices.api,
    *buttons.api,
    *jobs.api,
    *stack.api,
    *paper.api,
    *usb.api,
    *faults.api,
    *journal.api,
    *events.api,
    *api,
]


def attach(site: "Site", daemon: "Daemon") -> list[Middleware]:
    """Add the routes to a site's application. Returns the middlewares that they need."""
    app = site.app
    app[SITE], app[DAEMON], app[_METRICS] = site, daemon, metrics.Metrics(site.station)
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/healthz", _healthz)
    app.router.add_get("/metrics", _metrics)
    app.router.add_get("/", panel.get_page)
    app.router.add_get("/panel/{name}", panel.get_file)
    for endpoint in ENDPOINTS:
        app.router.add_route(endpoint.method, endpoint.route, endpoint.handler)
    return [guard]


async def _healthz(request: web.Request) -> web.Response:
    if request.app[DAEMON].starting:
        return reply({"status": "starting"}, 503)
    return reply({"status": "ok"})


async def _metrics(request: web.Request) -> web.Response:
    body = request.app[_METRICS].text().encode()
    return web.Response(body=body, headers={"Content-Type": metrics.MEDIA_TYPE})
