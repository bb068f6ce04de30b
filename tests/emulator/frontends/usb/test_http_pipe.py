"""One 7/1/4 interface in front of a small aiohttp application that misbehaves on request."""

import asyncio
import http.client
import io
from types import SimpleNamespace

import pytest
from aiohttp import web

from emulator.frontends.usb import http_pipe
from emulator.frontends.usb.framing import Framer
from emulator.frontends.usb.pipe import BUFFER_BYTES, Pipe
from tests.support.caps import limit

BIG = bytes(range(256)) * 8192


class Bench:
    def __init__(self):
        self.findings = []
        self.lost = asyncio.Event()
        self.gate = asyncio.Event()
        self._moved = asyncio.Event()
        self.pipe = Pipe(self._moved.set)

    async def until(self, holds):
        async with asyncio.timeout(60):
            while not holds():
                self._moved.clear()
                await self._moved.wait()

    async def write(self, data):
        for at in range(0, len(data), 16384):
            await self.until(lambda: self.pipe.can_put)
            self.pipe.put(data[at : at + 16384])

    async def read(self, limit=16384):
        await self.until(lambda: self.pipe.can_take)
        return self.pipe.take(limit)

    async def reply(self, method="GET"):
        framer, buffer, raw = Framer(method), bytearray(), b""
        while not framer.done:
            if piece := framer.take(buffer):
                raw += piece.raw
            else:
                buffer += await self.read(max(1, framer.remaining))
        response = parse(raw, method)
        return response.status, response.read()

    async def ask(self, data, method="GET"):
        await self.write(data)
        return await self.reply(method)

    async def still_works(self):
        assert await self.ask(post("/echo", b"again")) == (200, b"usb again")
        assert not self.pipe.can_take

    def codes(self):
        return [finding.code for finding in self.findings]


def parse(raw, method="GET"):
    """With the standard library's client."""
    socket = SimpleNamespace(makefile=lambda mode: io.BytesIO(raw))
    response = http.client.HTTPResponse(socket, method=method)
    response.begin()
    return response


def post(path, body, fields=""):
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\n{fields}Content-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


def get(path, method="GET", version="1.1"):
    return f"{method} {path} HTTP/{version}\r\nHost: localhost\r\n\r\n".encode()


@pytest.fixture
async def bench(tmp_path):
    bench = Bench()
    (tmp_path / "file").write_bytes(BIG)

    async def echo(request):
        try:
            if "gated" in request.query:
                await bench.gate.wait()
            return web.Response(body=f"{request.remote} ".encode() + await request.content.read())
        except ConnectionError:
            bench.lost.set()
            return web.Response(status=400)

    async def file(request):
        return web.FileResponse(tmp_path / "file")

    async def stream(request):
        if "silent" in request.query:
            request.transport.abort()
            return web.Response()
        response = web.StreamResponse()
        response.content_length = 8 if "sized" in request.query else None
        await response.prepare(request)
        await response.write(b"half")
        if "cut" in request.query:
            request.transport.close()
        return response

    async def refuse(request):
        raise web.HTTPExpectationFailed

    app = web.Application()
    app.router.add_post("/echo", echo)
    app.router.add_post("/picky", echo, expect_handler=refuse)
    app.router.add_route("*", "/file", file)
    app.router.add_get("/stream", stream)
    runner = web.AppRunner(app, shutdown_timeout=0.1)
    await runner.setup()
    serving = http_pipe.HttpPipe(bench.pipe, runner.server, bench.findings.append).serve()
    task = asyncio.create_task(serving)
    yield bench
    bench.pipe.close()
    await task
    await runner.cleanup()


async def test_large_bodies_pass_both_ways(bench):
    assert await bench.ask(post("/echo", BIG)) == (200, b"usb " + BIG)
    assert await bench.ask(get("/file")) == (200, BIG)
    assert await bench.ask(get("/file", "HEAD"), "HEAD") == (200, b"")
    await bench.still_works()
    assert bench.findings == []


async def test_requests_sent_together_are_answered_in_order(bench):
    await bench.write(post("/echo", b"1", "Connection: close\r\n") + post("/echo", b"2") * 2)
    assert [(await bench.reply())[1] for _ in range(3)] == [b"usb 1", b"usb 2", b"usb 2"]


@pytest.mark.parametrize(("path", "status"), [("/nowhere", 404), ("/file", 200)])
async def test_a_body_that_nobody_reads_is_drained(bench, path, status):
    assert (await bench.ask(post(path, get("/stream") * 50000)))[0] == status
    await bench.still_works()


async def test_a_request_that_aiohttp_refuses_is_drained_too(bench):
    assert (await bench.ask(post("/echo", BIG, "Bad Name: 1\r\n")))[0] == 400
    await bench.still_works()


async def test_a_slow_reader_holds_the_host_back(bench):
    writing = asyncio.create_task(bench.write(post("/echo?gated", BIG)))
    for _ in range(500):
        await asyncio.sleep(0)
    assert not writing.done()
    assert len(bench.pipe.received) < BUFFER_BYTES + 16384
    bench.gate.set()
    await writing
    assert await bench.reply() == (200, b"usb " + BIG)


async def test_100_continue_comes_before_the_body(bench):
    await bench.write(post("/echo", b"body", "Expect: 100-continue\r\n")[:-4])
    assert await bench.read() == b"HTTP/1.1 100 Continue\r\n\r\n"
    assert await bench.ask(b"body") == (200, b"usb body")


@pytest.mark.parametrize("sent_anyway", [b"", b"body"])
async def test_after_a_refused_expectation_the_body_may_come_or_not(bench, sent_anyway):
    assert (await bench.ask(post("/picky", b"body", "Expect: 100-continue\r\n")[:-4]))[0] == 417
    await bench.write(sent_anyway)
    await bench.still_works()


@pytest.mark.parametrize(
    "nonsense",
    [
        b"RaS2PwgRaster\0" + BIG,
        b"POST /echo HTTP/1.1\r\nContent-Length: many\r\n\r\nline\r\nline\r\n",
        b"POST /echo HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\nzz\r\nmore",
    ],
    ids=["raster", "length", "chunk"],
)
async def test_nonsense_gets_one_reply(bench, nonsense):
    assert (await bench.ask(nonsense))[0] == 400
    await bench.still_works()
    assert bench.codes() == ["usb.bad-framing"]


async def test_a_request_right_behind_a_bad_head_is_served(bench):
    await bench.write(b"POST /echo HTTP/1.1\r\nContent-Length: x\r\n\r\n")
    await bench.write(post("/echo", b"next"))
    assert (await bench.reply())[0] == 400
    assert await bench.reply() == (200, b"usb next")


@limit("usb-stall")
@pytest.mark.parametrize("sent", [10, -2])
async def test_a_request_that_stops_is_given_up(bench, monkeypatch, sent):
    monkeypatch.setattr(http_pipe, "REQUEST_STALL_S", 0.01)
    assert (await bench.ask(post("/echo", b"body")[:sent]))[0] == 408
    await bench.still_works()
    assert bench.codes() == ["usb.request-stalled"]


async def test_a_reply_that_would_end_with_the_connection_is_chunked(bench):
    assert await bench.ask(get("/stream", version="1.0")) == (200, b"half")
    await bench.still_works()


async def test_a_dropped_connection_becomes_503(bench):
    assert (await bench.ask(get("/stream?silent")))[0] == 503
    await bench.still_works()


async def test_a_chunked_reply_that_breaks_off_is_an_error_to_the_client(bench):
    await bench.write(get("/stream?cut"))
    raw = b""
    while not raw.endswith(b"interrupted\r\n"):
        raw += await bench.read()
    with pytest.raises(http.client.IncompleteRead):
        parse(raw + b"0\r\n\r\n").read()
    await bench.still_works()
    assert bench.codes() == ["usb.reply-cut-short"]


async def test_a_sized_reply_that_breaks_off_is_filled_up(bench):
    assert await bench.ask(get("/stream?cut&sized")) == (200, b"half\0\0\0\0")
    await bench.still_works()


async def test_closing_the_pipe_is_a_lost_connection_to_the_handler(bench):
    await bench.write(post("/echo", BIG)[:-1])
    bench.pipe.close()
    await asyncio.wait_for(bench.lost.wait(), 60)
