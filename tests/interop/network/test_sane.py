"""Both SANE backends scan, in every mode that they offer, and the pixels are the paper's."""

import re

import pytest

from firmware_sim.profile import load_profile, shipped_profiles
from firmware_sim.testpage import inspect
from tests.support import sane
from tests.support.escl import Client
from tests.support.scanning import JPEG_LOSS, assert_same, picture, seen_as, tiff

MODES = {
    "airscan": {"Color": "rgb24", "Gray": "gray8"},
    "escl": {"Lineart": "bw1", "Gray": "gray8", "Color": "rgb24"},
}
SOURCES = ["Flatbed", "ADF", "ADF Duplex"]
PAPER = [picture(seed, 200, 150, block=25) for seed in range(4)]

each_backend = pytest.mark.parametrize("backend", sane.BACKENDS)


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    return serve_for_module()


@pytest.fixture
def client(daemon):
    daemon.reset()
    return Client(daemon)


def offered(backend, url, option):
    said = sane.scanimage(backend, url, "-A").said
    return re.search(rf"--{option} (.*?)(dpi)? \[", said)[1].split("|")


def assert_saved(backend, found, paper, pixel_format="rgb24"):
    """airscan takes PNG. escl takes JPEG or renders PDF, and saves every mode as RGB."""
    wanted = [seen_as(page, pixel_format) for page in paper]
    if backend == "airscan":
        assert_same(found, wanted)
    else:
        assert_same(found, [seen_as(page, "rgb24") for page in wanted], within=JPEG_LOSS)


@each_backend
def test_the_modes_and_sources_below_are_all_that_is_offered(client, backend):
    assert offered(backend, client.device.url, "mode") == list(MODES[backend])
    assert offered(backend, client.device.url, "source") == SOURCES


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("backend", "mode"), [(b, m) for b in MODES for m in MODES[b]])
def test_every_mode_and_source(client, backend, mode, source, scheme):
    client.lay(PAPER[3])
    client.load(*PAPER, duplex=True)
    result = sane.scan(backend, f"{scheme}://127.0.0.1:{client.device.port}", source, mode)
    assert result.status == sane.GOOD, result.said
    wanted = {"Flatbed": PAPER[3:], "ADF": PAPER[::2], "ADF Duplex": PAPER}[source]
    assert_saved(backend, result.pages, wanted, MODES[backend][mode])
    report = client.device.job()
    assert report["state"] == "completed"
    assert [f for f in report["findings"] if f["severity"] == "error"] == []


@each_backend
def test_every_resolution(client, backend):
    resolutions = offered(backend, client.device.url, "resolution")
    assert resolutions == ["100", "150", "200", "300", "600"]
    for dpi in map(int, resolutions):
        paper = client.load(picture(dpi, 2 * dpi, 3 * dpi // 2, block=25), dpi=dpi)
        assert_saved(backend, sane.scan(backend, client.device.url, dpi=dpi).pages, paper)


@each_backend
def test_jpeg_with_its_restart_markers(serve, backend):
    client = Client(serve("--set", 'escl.formats=["image/jpeg"]', "--set", "scanner.buffer=8 KiB"))
    client.load(*PAPER, duplex=True)
    assert_same(sane.scan(backend, client.device.url, "ADF Duplex").pages, PAPER, within=JPEG_LOSS)


def test_why_png_is_kept_from_the_escl_backend(serve):
    if not sane.is_as_documented("escl"):
        pytest.skip("these are bugs of one version")
    client = Client(serve("--set", "escl.png_ext_only=false"))
    client.load(PAPER[0])
    assert_same(sane.scan("escl", client.device.url).pages, [PAPER[0][::-1]])
    client.load(PAPER[0])
    assert sane.scan("escl", client.device.url, mode="Gray").status == sane.NO_MEMORY


@each_backend
def test_whole_test_sheets_come_upright_and_in_order(client, backend):
    result = sane.scan(backend, client.device.url, "ADF Duplex", size_mm=None)
    assert result.status == sane.GOOD, result.said
    seen = inspect(tiff(result.pages), duplex=True, dpi=100, colour=True, allow=["padded"])
    assert (seen.pages, seen.findings) == ([1, 2, 3, 4, 5, 6], [])


def test_airscan_scans_a_region(client):
    client.lay(PAPER[0])
    more = ["-l", 12.7, "-t", 7.62]
    result = sane.scan("airscan", client.device.url, "Flatbed", size_mm=(25.4, 25.4), more=more)
    assert_same(result.pages, [PAPER[0][30:130, 50:150]])


@each_backend
def test_an_empty_feeder_is_reported_as_such(client, backend):
    client.device.api("DELETE", "/feeder")
    result = sane.scan(backend, client.device.url)
    assert (result.status, result.pages) == (sane.NO_DOCS, [])
    assert "Document feeder out of documents" in result.said


@pytest.mark.parametrize("sheet", [1, 2])
def test_airscan_reports_a_jam_and_goes_on_once_it_is_cleared(client, sheet):
    client.load(*PAPER)
    client.arm("paper-jam", at_sheet=sheet)
    result = sane.scan("airscan", client.device.url)
    assert result.status == sane.JAMMED
    assert "Document feeder jammed" in result.said
    assert_same(result.pages, PAPER[: sheet - 1])
    client.disarm()
    assert_same(sane.scan("airscan", client.device.url).pages, PAPER[sheet - 1 :])


def test_escl_keeps_the_pages_before_a_jam(client):
    client.load(*PAPER)
    client.arm("paper-jam", at_sheet=2)
    assert_saved("escl", sane.scan("escl", client.device.url).pages, PAPER[:1])
    assert client.device.job()["condition"] == "jam"


@pytest.mark.parametrize(
    ("state", "status"),
    [("ScannerAdfDoorOpen", sane.COVER_OPEN), ("ScannerAdfHatchOpen", sane.IO_ERROR)],
)
def test_airscan_knows_one_name_for_an_open_cover(serve, state, status):
    device = serve("--set", f"escl.cover_open_state={state}", "--fault", "cover-open,at_sheet=2")
    result = sane.scan("airscan", device.url)
    assert (result.status, len(result.pages)) == (status, 1)


@each_backend
def test_a_scanner_in_use_is_busy(client, backend):
    client.start()
    status = sane.scan(backend, client.device.url, "Flatbed").status
    states = [job["state"] for job in client.device.api("GET", "/jobs")["jobs"]]
    if backend == "escl" and not sane.is_as_documented(backend):
        # 1.3.1 first deletes every job that it finds, whoever made it.
        assert (status, states) == (sane.GOOD, ["canceled", "completed"])
    else:
        assert (status, len(states)) == (sane.BUSY, 1)


def test_both_backends_scan_from_every_profile(serve):
    profiles = {name: load_profile(name) for name in shipped_profiles()}
    names = [name for name, p in profiles.items() if p.scanner and p.escl.enabled]
    for name, device in zip(names, serve(*names).devices, strict=True):
        for backend in sane.BACKENDS:
            paper = [picture(seed, 600, 450, block=25) for seed in (1, 2)]
            if backend == "escl" and "jpeg" not in profiles[name].scanner.compressions:
                # From a feeder it would take PNG, which it cannot read right.
                source, paper = "Flatbed", paper[:1]
                Client(device).lay(paper[0], dpi=300)
            else:
                # Where there is no platen, --source crashes the escl backend.
                source = "ADF" if "platen" in profiles[name].scanner.sources else None
                Client(device).load(*paper, dpi=300)
            result = sane.scan(backend, device.url, source, dpi=300)
            assert result.status == sane.GOOD, (name, backend, result.said)
            assert_saved(backend, result.pages, paper)
