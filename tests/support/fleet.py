"""Questions and jobs for many devices at once."""

import contextlib
import random
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image, ImageDraw

from emulator.testing import Client
from firmware_sim.formats.raster.header import PageHeader
from tests.support import raster
from tests.support.daemon import fetch

_A4_300_DPI = (2480, 3508)
_GET_PRINTER_ATTRIBUTES = b"\x02\x00\x00\x0b\x00\x00\x00\x01\x01"


def resident_mb(served, field="VmRSS"):
    status = Path(f"/proc/{served.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024 / 1e6


def answers(device):
    """Whether IPP, eSCL and TWAIN Direct each answer as this very device."""
    request = _GET_PRINTER_ATTRIBUTES
    for tag, name, value in [
        (0x47, b"attributes-charset", b"utf-8"),
        (0x48, b"attributes-natural-language", b"en"),
        (0x45, b"printer-uri", device.ipp.encode()),
    ]:
        request += bytes([tag]) + b"".join(len(part).to_bytes(2) + part for part in (name, value))
    headers = {"Content-Type": "application/ipp"}
    ipp = fetch("POST", f"{device.url}/ipp/print", request + b"\x03", headers).body
    escl = fetch("GET", f"{device.escl}/ScannerCapabilities").body
    twain = fetch("GET", device.twain, None, {"X-Privet-Token": '""'}).json()
    uuid = device.uuid.encode()
    return ipp[2:4] == b"\0\0" and uuid in ipp and uuid in escl and twain["name"] == device.name


def own_page(number):
    """An A4 page at 300 dpi that no other number gives, as PWG Raster and as gray pixels."""
    chance = random.Random(number)
    image = Image.new("L", _A4_300_DPI, 255)
    draw = ImageDraw.Draw(image)
    for _ in range(40):
        x, y = chance.randrange(200, 1900), chance.randrange(200, 2900)
        draw.ellipse((x, y, x + 380, y + 380), fill=chance.randrange(255))
    header = PageHeader.of("sgray_8", *image.size, 300)
    return raster.pwg((header, image.tobytes())), image.tobytes()


def print_at_once(devices, token=None, pages=None, on_printed=lambda: None):
    """Each device gets a page of its own at the same moment, and must put out just that."""
    pages = pages or [own_page(number)[0] for number in range(len(devices))]
    clients = [Client(device.url, token) for device in devices]
    start = threading.Barrier(len(devices))

    def send(client, page):
        start.wait()
        return client.wait_for_job(client.print_file(page, media="iso_a4_210x297mm"), timeout=280)

    with ThreadPoolExecutor(len(devices)) as pool:
        jobs = list(pool.map(send, clients, pages))
    on_printed()
    for number, (client, job) in enumerate(zip(clients, jobs, strict=True)):
        assert (job.state, len(job.sheets)) == ("completed", 1), job.findings
        assert client.side(job).tobytes() == own_page(number)[1], number


def free_ports(count):
    """The first of a run of free ports, below those that the system hands out."""
    while True:
        first = random.SystemRandom().randrange(20_000, 30_000)
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
