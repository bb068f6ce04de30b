"""SANE meets each quirk and fault as the tables of docs/quirks-escl.md say."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest

from emulator.faults.catalogue import catalogue
from tests.support import sane
from tests.support.escl import Client, texts
from tests.support.scanning import JPEG_LOSS, assert_same, picture

PAGE = Path(__file__).parents[3] / "docs/quirks-escl.md"
ROWS = re.findall(r"^\| `([\w-]+)` \| (\w+, \d) \| (\w+, \d) \|", PAGE.read_text(), re.MULTILINE)
TOLD = {
    (row[0], backend): cell
    for row in ROWS
    for backend, cell in zip(sane.BACKENDS, row[1:], strict=True)
}
PAPER = [picture(seed, 200, 150, block=25) for seed in range(4)]

# Clients leave the port out of Host only if it is the default one. 192.0.2.1 is this private
# network's own address: over loopback, airscan does not claim to be localhost.
PORT_80 = "--port", "80", "--host", "0.0.0.0"
URL = "http://127.0.0.1:80"
URLS = {
    "escl-tls-closed-early": "https://127.0.0.1:80",
    "escl-localhost-only": "http://192.0.2.1:80",
}
OPTIONS = {
    "escl-lower-resolution": {"dpi": 600},
    "escl-no-end-of-sheet": {"source": "ADF", "size_mm": None},
}
PARAMETERS = {"escl-empty-if-hurried": {"seconds": 3600}, "escl-not-ready": {"answers": 1}}


def test_airscan_has_a_workaround_for_a_device_that_is_named_epson(serve):
    client = Client(
        serve(*PORT_80, "--fault", "escl-host-needs-port", "--set", "device.make=EPSON")
    )
    client.load(*PAPER, duplex=True)
    assert_same(sane.scan("airscan", URL, "ADF Duplex").pages, PAPER)


def test_the_table_has_every_quirk():
    quirks = {kind.name for kind in catalogue() if kind.name.startswith("escl-")}
    assert {name for name, _ in TOLD if name.startswith("escl-")} == quirks


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module(*PORT_80)


@pytest.mark.parametrize(("name", "backend"), TOLD)
def test_the_reaction_and_normal_service_afterwards(daemon, name, backend):
    daemon.reset()
    client = Client(daemon)
    client.load(*PAPER, duplex=True)
    if name == "escl-empty-feeder-jams":
        daemon.api("DELETE", "/feeder")
    client.arm(name, **PARAMETERS.get(name, {} if name.startswith("escl-") else {"at_sheet": 2}))
    options = {"source": "ADF Duplex", **OPTIONS.get(name, {})}
    result = sane.scan(backend, URLS.get(name, URL), **options)
    if sane.is_as_documented(backend):
        status = "crash" if result.status == -signal.SIGSEGV else result.status
        assert f"{status}, {len(result.pages)}" == TOLD[name, backend], result.said
        assert_pages(name, backend, result.pages)

    client.disarm()
    for path in texts(client.xml("ScannerStatus"), "pwg:JobUri"):
        daemon.request("DELETE", path)
    daemon.api("DELETE", "/feeder")
    client.load(*PAPER, duplex=True)
    assert_same(sane.scan(backend, URL, "ADF Duplex").pages, PAPER, within=JPEG_LOSS)


def assert_pages(name, backend, pages):
    wanted = PAPER[: len(pages)]
    if name == "escl-backs-upside-down":
        wanted = [np.rot90(page, 2 * (index % 2)) for index, page in enumerate(PAPER)]
    elif name == "escl-lower-resolution":
        rows, columns = (450, 600) if backend == "airscan" else (0, 0)
        small = [page.repeat(3, 0).repeat(3, 1) for page in PAPER]
        wanted = [np.pad(p, ((0, rows), (0, columns), (0, 0)), constant_values=255) for p in small]
    elif name == "escl-no-end-of-sheet":
        assert {len(page) for page in pages} == {1400 if backend == "airscan" else 1170}
        pages, wanted = [page[:150, :200] for page in pages], PAPER[::2]
    assert_same(pages, wanted, within=JPEG_LOSS)
