"""The device's events as a stream of server-sent events."""

import asyncio
from collections import deque

from aiohttp import web

from emulator.control.endpoint import SITE, Api, to_json
from firmware_sim.events import Event

api = Api()

MAX_UNSENT_EVENTS = 10_000
# A write is how we learn that the reader has left.
_HEARTBEAT_S = 15


@api.on("GET", "/events", gives="text/event-stream")
async def stream_events(request: web.Request) -> web.StreamResponse:
    """Server-sent events, each with a JSON object: `job`, `finding`, `fault`, `reset` and more.

    The stream ends if its reader falls 10,000 events behind, so none is lost unnoticed.
    """
    station = request.app[SITE].station
    unsent: deque[Event] = deque(maxlen=MAX_UNSENT_EVENTS)
    arrived = asyncio.Event()
    loop = asyncio.get_running_loop()

    def listen(event: Event) -> None:
        unsent.append(event)
        if not arrived.is_set():
            loop.call_soon_threadsafe(arrived.set)

    unsubscribe = station.chassis.events.subscribe(listen)
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
    try:
        await response.prepare(request)
        await response.write(b"retry: 1000\n\n")
        while True:
            try:
                await asyncio.wait_for(arrived.wait(), _HEARTBEAT_S)
            except TimeoutError:
                await response.write(b":\n\n")
            arrived.clear()
            if len(unsent) == MAX_UNSENT_EVENTS:
                return response
            events = [unsent.popleft() for _ in range(len(unsent))]
            await response.write(b"".join(map(_frame, events)))
            if any(event.kind == "closing" for event in events):
                return response
    finally:
        unsubscribe()


def _frame(event: Event) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (event.kind.encode(), to_json(event.data))
