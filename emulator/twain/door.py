"""TWAIN Local's routes under `/privet`, and the token that guards its commands."""

import secrets
from collections.abc import Iterable

from aiohttp import web

from emulator.door import Advert
from emulator.station import Station
from emulator.twain import privet, rules, wire
from emulator.twain.commands import Commands
from emulator.twain.jsontext import dump
from emulator.twain.protocol import MAX_COMMAND_BYTES, Code, Failure
from emulator.twain.replies import BAD_TOKEN, envelope
from emulator.web import JOB_ID, begin, client_of, origin, read_body

__all__ = ["TwainDoor"]


class TwainDoor:
    """It has no routes and no adverts on a device that does not speak TWAIN Direct."""

    def __init__(self, station: Station) -> None:
        self._station = station
        scanner = station.device.scanner if station.profile.twain.enabled else None
        self._commands = Commands(station, scanner) if scanner else None
        # It keeps web pages out, which can post here but cannot read /privet/info. It is no secret.
        self._token = secrets.token_urlsafe(18)

    def routes(self) -> Iterable[web.RouteDef]:
        if self._commands:
            yield web.get("/privet/info", self._info)
            yield web.get("/privet/infoex", self._info)
            yield web.post(privet.SESSION_PATH, self._command)

    def adverts(self, host: str, port: int) -> Iterable[Advert]:
        return [privet.advert(self._station.chassis)] if self._commands else []

    def reset(self) -> None:
        if self._commands:
            self._commands.reset()

    async def _info(self, request: web.Request) -> web.Response:
        assert self._commands
        operation = request.path.rpartition("/")[2]
        await begin(request, operation)
        members = privet.info(
            self._station.chassis,
            token=self._token,
            busy=self._commands.busy,
            origin=origin(request),
            extended=operation == "infoex",
        )
        return wire.json_response(dump(members))

    async def _command(self, request: web.Request) -> web.Response:
        assert self._commands
        token = request.headers.get("X-Privet-Token", "").strip('"')
        if token != self._token:
            problem = "is not this scanner's" if token else "is missing or empty"
            self._station.note(rules.BAD_TOKEN(f"X-Privet-Token {problem}"))
            return wire.response(BAD_TOKEN)
        try:
            command = self._commands.parse(await _body(request))
        except Failure as failure:
            if failure.finding:
                self._station.note(failure.finding)
            return wire.json_response(envelope(None, failure.results))
        await begin(request, command.name, self._commands.job_id(command))
        reply = await self._commands.answer(command, client_of(request))
        if reply.job_id is not None:
            request[JOB_ID] = reply.job_id
        try:
            response = wire.response(reply)
        except OSError as error:
            failed = Failure(Code.CRITICAL, reason=f"the block cannot be read: {error.strerror}")
            return wire.json_response(envelope(command, failed.results))
        if reply.on_sent:
            # These raise if the client has hung up, or a fault takes the reply.
            await response.prepare(request)
            await response.write_eof()
            reply.on_sent()
        return response


async def _body(request: web.Request) -> bytes:
    body = await read_body(request, MAX_COMMAND_BYTES)
    if body is None:
        reason = f"the command is over the limit of {MAX_COMMAND_BYTES} bytes"
        raise Failure(
            Code.INVALID_JSON,
            rules.TOO_LARGE(reason),
            characterOffset=MAX_COMMAND_BYTES,
            reason=reason,
        )
    return body
