"""Who may control the device. The other address is a transport of our own, as USB's is."""

import asyncio

import pytest

from emulator.daemon import Daemon
from emulator.options import Options
from firmware_sim.profile import load_profile

LOCAL = ("127.0.0.1", 40000)
ELSEWHERE = ("192.0.2.7", 40000)
BEARER = "Authorization: Bearer open-sesame"
GUARDED = ["/api/v1/device", "/api/v1/jobs", "/api/v1/events", "/api/v1/nothing", "/", "/metrics"]


class Wire(asyncio.Transport):
    def __init__(self, peer):
        super().__init__({"peername": peer})
        self.reader = asyncio.StreamReader()

    def write(self, data):
        self.reader.feed_data(bytes(data))

    def is_closing(self):
        return False

    def close(self):
        pass


@pytest.fixture
async def ask(tmp_path):
    options = Options(state=tmp_path, port=0, mdns=False, token="open-sesame")
    async with Daemon(options) as daemon:
        site = await daemon.add(load_profile(), "device")

        async def ask(peer, path, *headers, host="localhost:8631", method="GET"):
            wire, protocol = Wire(peer), site.connect()
            protocol.connection_made(wire)
            lines = [f"{method} {path} HTTP/1.1", f"Host: {host}", *headers, "", ""]
            protocol.data_received("\r\n".join(lines).encode())
            head = (await wire.reader.readuntil(b"\r\n\r\n")).decode()
            protocol.connection_lost(None)
            ask.head = head
            return int(head.split()[1])

        yield ask


@pytest.mark.parametrize("path", GUARDED)
async def test_strangers_are_refused(ask, path):
    assert await ask(LOCAL, path, host="rebound.example:8631") == 403
    assert await ask(LOCAL, path, host="localhost.rebound.example") == 403
    assert await ask(LOCAL, path, "Origin: http://other.example") == 403
    assert await ask(LOCAL, path, "Origin: http://localhost:3000") == 403
    assert await ask(LOCAL, path, "Origin: null", BEARER) == 403
    for peer in (ELSEWHERE, "usb", ("::ffff:192.0.2.7", 1, 0, 0)):
        assert await ask(peer, path) == 401
        assert await ask(peer, path, "Authorization: Bearer open-sesam") == 401
        assert await ask(peer, path, "Authorization: Bearer ") == 401
        assert await ask(peer, path, "Authorization: Bearer sésame") == 401
        assert await ask(peer, path, "X-Forwarded-For: 127.0.0.1") == 401


@pytest.mark.parametrize("path", ["/api/v1/device", "/api/v1/events"])
async def test_loopback_and_the_token_are_admitted(ask, path):
    for host in ("localhost", "LOCALHOST:1", "127.0.0.1:8631", "[::1]:8631"):
        assert await ask(LOCAL, path, host=host) == 200
    assert await ask(("::ffff:127.0.0.1", 1, 0, 0), path, "Origin: http://localhost:8631") == 200
    assert await ask(ELSEWHERE, path, BEARER, host="printer:8631") == 200
    assert await ask("usb", path, BEARER) == 200


@pytest.mark.parametrize(
    "path", ["/%61pi/v1/device", "//api/v1/device", "/x/../api/v1/device", "/api%2Fv1/device"]
)
async def test_another_spelling_of_a_path_does_not_pass_the_guard(ask, path):
    assert await ask(ELSEWHERE, path) in (401, 404)


async def test_the_link_trades_its_token_for_a_cookie(ask):
    assert await ask(ELSEWHERE, "/?token=wrong") == 401
    assert await ask(ELSEWHERE, "/?token=open-sesame") == 303
    cookie = ask.head.partition("Set-Cookie: ")[2].partition("\r")[0]
    assert "HttpOnly" in cookie
    header = f"Cookie: {cookie.partition(';')[0]}"
    assert await ask(ELSEWHERE, "/api/v1/device", header) == 200
    foreign = "Origin: http://localhost:3000"
    assert await ask(ELSEWHERE, "/api/v1/reset", header, foreign, method="POST") == 403


async def test_health_and_scanning_are_open(ask):
    for path in ("/healthz", "/eSCL/ScannerStatus"):
        assert await ask(ELSEWHERE, path, host="any.example") == 200
