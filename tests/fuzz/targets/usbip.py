"""USB/IP: a host's whole connection, down to control requests and HTTP on the bulk pipes."""

import asyncio
import random
import struct

import msgspec

from emulator.frontends.usb.usbip import UsbIpServer
from emulator.ipp.codec import encode
from tests.fuzz.rig import Rig
from tests.support import raster
from tests.support.ipp import Client

_IMPORT = bytes.fromhex("0111 8003 00000000") + b"1-1".ljust(32, b"\0")
_COMMAND = struct.Struct(">7I12x8s")
WORDS = b"Transfer-Encoding: chunked|Content-Length: |Expect: 100-continue|\r\n|HEAD".split(b"|")
WORDS += [b"Connection: close", b"Upgrade: TLS/1.2", b"HTTP/1.0", b"\x1b%-12345X@PJL\n"]

_rig = Rig("everything")
close = _rig.close


def _write(endpoint, data):
    return _COMMAND.pack(1, 1, 0, 0, endpoint, 0, len(data), b"") + data


def _read(endpoint):
    return _COMMAND.pack(1, 2, 0, 1, endpoint, 0, 4096, b"")


def _control(*setup):
    return _COMMAND.pack(1, 3, 0, setup[0] >> 7, 0, 0, setup[4], struct.pack("<BBHHH", *setup))


def seeds():
    ask = encode(Client("ipp://localhost/ipp/print").message("Get-Jobs"))
    post = b"POST /ipp/print HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\n"
    messages = [
        b"GET /eSCL/ScannerStatus HTTP/1.1\r\nHost: localhost\r\n\r\n",
        post + b"Content-Length: %d\r\n\r\n%s" % (len(ask), ask),
        post + b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(ask), ask),
        raster.pwg(raster.page()),
    ]
    start = _IMPORT + _control(0, 9, 1, 0, 0)
    described = [_control(0x80, 6, kind << 8 | kind // 3, 0, 255) for kind in (1, 2, 3, 6, 7, 0x21)]
    classy = [_control(0xA1, 0, 0, 0, 255), _control(0xA1, 1, 0, 0, 1), _control(0x21, 2, 0, 0, 0)]
    unlink = _COMMAND.pack(2, 4, 0, 0, 0, 2, 0, b"")
    return [
        bytes.fromhex("0111 8005 00000000"),
        start + b"".join(described + classy) + _control(2, 3, 0, 0x81, 0) + _read(1) + unlink,
        *(
            start + _control(1, 11, alternate, 0, 0) + (_write(n, message) + _read(n)) * 2
            for alternate, n in ((0, 1), (1, 1), (1, 2), (0, 2), (0, 3))
            for message in messages
        ),
    ]


def mutate(data, seed, mutate_bytes):
    """Mostly one command, with the length of its data kept right."""
    dice, parts = random.Random(seed), _commands(data)
    if len(parts) < 2 or (kind := dice.random()) < 0.2:
        return mutate_bytes(data)
    index = dice.randrange(1, len(parts))
    head, body = parts[index][:48], parts[index][48:]
    if kind < 0.35:
        parts.insert(index, dice.choice(parts[1:]))
    elif body and kind < 0.9:
        body = mutate_bytes(body)
        parts[index] = head[:24] + len(body).to_bytes(4) + head[28:] + body
    else:
        parts[index] = head[:40] + mutate_bytes(head[40:])[:8].ljust(8, b"\0") + body
    return b"".join(parts)


def check(data):
    _rig.run(_attach, data)


def _commands(data):
    parts, at = [data[: len(_IMPORT)]], len(_IMPORT)
    while at + _COMMAND.size <= len(data):
        command, _, _, is_in, _, _, length, _ = _COMMAND.unpack_from(data, at)
        parts.append(data[at : at + _COMMAND.size + length * (command == 1 and not is_in)])
        at += len(parts[-1])
    return [*parts, data[at:]] if data[at:] else parts


class _Writer:
    def __init__(self):
        self.closed = False
        self.transport = self

    def write(self, data):
        assert isinstance(data, bytes)

    def close(self):
        self.closed = True

    abort = close

    def is_closing(self):
        return self.closed

    async def drain(self):
        pass

    def get_extra_info(self, name):
        return self

    def setsockopt(self, *_):
        pass


async def _attach(site, data):
    server, reader, writer = UsbIpServer(), asyncio.StreamReader(), _Writer()
    site.cable.plug()
    server.add(site.cable)
    serving = asyncio.create_task(server._serve(reader, writer))
    for part in _commands(data):
        reader.feed_data(part)
        for _ in range(8):
            await asyncio.sleep(0)
    reader.feed_eof()
    await serving
    assert writer.closed
    msgspec.json.encode(list(site.station.findings))
