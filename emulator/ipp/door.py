"""IPP over HTTP (RFC 8010 §4): the routes, TLS and logins, and requests that are not IPP."""

import asyncio
import functools
from collections.abc import Iterable

from aiohttp import web

from emulator.addresses import with_port
from emulator.door import Advert
from emulator.icon import icon
from emulator.ipp import resources, rules
from emulator.ipp.adverts import adverts
from emulator.ipp.body import Body
from emulator.ipp.codec import DecodeError, Decoder, LimitError
from emulator.ipp.codes import Operation, Status
from emulator.ipp.description import ICON_PATH, ICON_SIZES, STRINGS_PATH, SUPPLIES_PATH
from emulator.ipp.envelope import named_job
from emulator.ipp.exchange import PRINTER_PATH, Exchange, Origin, Rejection
from emulator.ipp.login import Login, LoginError
from emulator.ipp.message import Message
from emulator.ipp.service import Service
from emulator.station import Station
from emulator.web import JOB_ID, authority, begin, client_of, made_job
from firmware_sim.findings import Finding, Refusal
from firmware_sim.printer.documents import essence

__all__ = ["IppDoor"]

_IPP = "application/ipp"
_REPLY_HEADERS = {"Content-Type": _IPP, "Cache-Control": "no-cache"}
_UPGRADE_HEADERS = {"Upgrade": "TLS/1.2, HTTP/1.1", "Connection": "Upgrade"}
_PAGE_HEADERS = {"Cache-Control": "no-store", "Content-Security-Policy": "default-src 'none'"}


class IppDoor:
    def __init__(self, station: Station) -> None:
        assert station.device.printer
        self._station = station
        self._printer = station.device.printer
        self._ipp = station.profile.ipp
        self._service = Service(station, self._printer)
        self._login = Login(self._ipp, station.chassis.clock)

    def routes(self) -> Iterable[web.RouteDef]:
        sizes = "|".join(map(str, ICON_SIZES))
        return [
            web.post(PRINTER_PATH, self._post),
            web.post(f"{PRINTER_PATH}/{{job:[0-9]*}}", self._post),
            web.get(ICON_PATH.format(size=f"{{size:{sizes}}}"), self._icon),
            web.get(STRINGS_PATH, self._strings),
            web.get(SUPPLIES_PATH, self._supplies),
        ]

    def adverts(self, host: str, port: int) -> Iterable[Advert]:
        return adverts(self._station.chassis, self._printer.profile, host, port)

    def reset(self) -> None:
        self._service.reset()

    async def _post(self, request: web.Request) -> web.Response:
        body = Body(request.content, self._ipp.multiple_operation_time_out)
        try:
            response = await self._respond(request, body)
        except Refusal as refusal:
            response = self._refuse(400, refusal.finding)
        if not await body.discard():
            response.force_close()
        return response

    async def _respond(self, request: web.Request, body: Body) -> web.Response:
        if problem := _labelling_problem(request):
            return self._refuse(400, rules.CONTENT_TYPE(problem))
        decoder = Decoder()
        try:
            message = await body.message(decoder)
        except DecodeError as error:
            too_large = isinstance(error, LimitError)
            rule = rules.TOO_LARGE if too_large else rules.MALFORMED
            finding = rule(error.problem, offset=error.offset)
            if decoder.message is None:
                return self._refuse(400, finding)
            exchange = self._exchange(request, decoder.message, body)
            status = Status.REQUEST_ENTITY_TOO_LARGE if too_large else Status.BAD_REQUEST
            exchange.reject(Rejection(status, finding))
            return web.Response(body=self._service.reply(exchange), headers=_REPLY_HEADERS)
        exchange = self._exchange(request, message, body)
        await begin(request, exchange.operation_name, named_job(message))
        # A client has to learn from this operation what the others need.
        if message.code != Operation.GET_PRINTER_ATTRIBUTES:
            refusal = self._admit(request, exchange)
            if refusal is not None:
                return refusal
        reply = await self._service.answer(exchange)
        if exchange.job:
            request[JOB_ID] = exchange.job.id
        return web.Response(body=reply, headers=_REPLY_HEADERS)

    def _exchange(self, request: web.Request, message: Message, body: Body) -> Exchange:
        return Exchange(
            request=message,
            origin=self._origin(request),
            body=body,
            report_loose=self._station.note,
            on_new_job=functools.partial(made_job, request),
            client=client_of(request),
        )

    def _origin(self, request: web.Request) -> Origin:
        if request.remote == "usb":  # It has neither ports nor TLS.
            return Origin(authority(request), request.secure, can_tls=False)
        reached = with_port(authority(request), secure=request.secure)
        return Origin(reached, request.secure, self._station.profile.device.tls)

    def _admit(self, request: web.Request, exchange: Exchange) -> web.Response | None:
        ipp, origin = self._ipp, exchange.origin
        exposed = origin.can_tls and not origin.secure
        if ipp.require_tls and exposed:
            return web.Response(status=426, headers=_UPGRADE_HEADERS, text="use TLS\n")
        if ipp.authentication == "none":
            return None
        authorization = request.headers.get("Authorization", "")
        try:
            exchange.login = self._login.user(authorization, request.method, request.raw_path)
        except LoginError as error:
            if error.problem:
                self._station.note(rules.LOGIN_FAILED(error.problem))
            challenge = {"WWW-Authenticate": self._login.challenge(stale=error.stale)}
            return web.Response(status=401, headers=challenge, text="log in\n")
        exchange.is_operator = not ipp.operators or exchange.login in ipp.operators
        if exposed and ipp.authentication == "basic":
            exchange.note(rules.PASSWORD_IN_CLEAR("a Basic login came over plain HTTP"))
        return None

    def _refuse(self, status: int, finding: Finding) -> web.Response:
        self._station.note(finding)
        return web.Response(status=status, text=f"{finding}\n")

    async def _icon(self, request: web.Request) -> web.Response:
        png = await asyncio.to_thread(icon, int(request.match_info["size"]))
        return web.Response(body=png, content_type="image/png")

    async def _strings(self, request: web.Request) -> web.Response:
        catalogue = resources.strings(self._service.attributes.fixed(self._origin(request)))
        return web.Response(text=catalogue, content_type="text/strings")

    async def _supplies(self, request: web.Request) -> web.Response:
        page = resources.supply_page(self._station.chassis.name, self._printer.status())
        return web.Response(text=page, content_type="text/html", headers=_PAGE_HEADERS)


def _labelling_problem(request: web.Request) -> str | None:
    """Insisting on the type also keeps web pages from printing, since a form cannot send it."""
    media_type = request.headers.get("Content-Type", "")
    if essence(media_type) != _IPP:
        return f"Content-Type is {media_type[:80]!r}, not {_IPP}"
    coding = request.headers.get("Content-Encoding", "identity")
    return None if coding.lower() == "identity" else f"Content-Encoding is {coding[:80]!r}"
