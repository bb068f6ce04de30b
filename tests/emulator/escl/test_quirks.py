"""Each of the real scanners' quirks on the wire, and normal service once it is removed."""

import http.client
import ssl
from urllib.parse import urlsplit

import numpy as np
import pytest

from emulator.faults.catalogue import catalogue
from tests.support.daemon import fetch
from tests.support.escl import pages_of, settings, texts
from tests.support.scanning import JPEG_LOSS, assert_same, pages, picture

PAPER = [picture(seed, block=24) for seed in range(4)]
QUIRKS = [kind.name for kind in catalogue() if kind.name.startswith("escl-")]


@pytest.fixture
def client(start, request):
    """The test's name is the quirk's. Afterwards the quirk must have struck, and must let go."""
    client = start("scanner.image_memory=256 KiB", profile="office-mfp")
    name = request.node.originalname.removeprefix("test_").replace("_", "-")
    client.quirk = lambda **parameters: client.arm(name, **parameters)
    client.load(*PAPER, duplex=True)
    client.lay(PAPER[1])
    yield client
    assert any(armed.strikes for armed in client.control.faults())
    client.disarm()
    for path in texts(client.xml("ScannerStatus"), "pwg:JobUri"):
        client.device.request("DELETE", path)
    client.control.empty_feeder()
    client.load(*PAPER, duplex=True)
    assert client.status("scan:AdfState") == "ScannerAdfLoaded"
    assert_same(client.scan(Duplex="true"), PAPER)
    assert_same(client.scan(InputSource="Platen"), PAPER[1:2])
    assert client.device.job()["faults"] == []


def replies(client, count, **elements):
    job = client.start(**elements)
    answers = [client.next(job) for _ in range(count)]
    return [a.status for a in answers], pages_of(a.body for a in answers if a.status == 200)


def test_each_quirk_has_a_test_below():
    assert len(QUIRKS) == 19
    assert [name for name in QUIRKS if f"test_{name.replace('-', '_')}" not in globals()] == []


def test_escl_not_ready(client):
    client.quirk()
    statuses, found = replies(client, 7)
    assert statuses == [503, 503, 200, 503, 503, 200, 404]
    assert_same(found, PAPER[::2])
    assert client.device.job()["faults"] == ["escl-not-ready"]


@pytest.mark.parametrize("status", [404, 410])
def test_escl_404_means_retry(client, status):
    client.quirk(status=status)
    statuses, found = replies(client, 6)
    assert statuses == [status, 200, status, 200, 404, 404]
    assert_same(found, PAPER[::2])


def test_escl_empty_if_hurried(client):
    client.quirk(seconds=3600)
    statuses, found = replies(client, 3, Duplex="true")
    assert (statuses, client.status("scan:AdfState")) == ([200, 200, 404], "ScannerAdfEmpty")
    assert_same(found, PAPER[:2])
    assert client.control.info().scanner.feeder.sheets == 1


def test_a_client_that_pauses_long_enough_is_not_hurried(start):
    client = start(faults="escl-empty-if-hurried,seconds=0")
    client.load(*PAPER)
    assert_same(client.scan(), PAPER)


@pytest.mark.parametrize("media_type", ["image/png", "application/pdf", "image/pwg-raster"])
def test_escl_backs_upside_down(client, media_type):
    client.quirk()
    wanted = [np.rot90(page, 2 * (index % 2)) for index, page in enumerate(PAPER)]
    assert_same(client.scan(Duplex="true", DocumentFormatExt=media_type), wanted)


def test_escl_lower_resolution(client):
    client.quirk()
    asked = (600, "RGB24"), (600, "Grayscale8"), (600, "BlackAndWhite1"), (200, "RGB24")
    found = [client.scan(dpi=n, ColorMode=mode, InputSource="Platen")[0] for n, mode in asked]
    assert [len(page) for page in found] == [360, 360, 720, 240]


def test_escl_no_end_of_sheet(client):
    client.quirk()
    wanted = [np.pad(page, ((0, 1280), (0, 0), (0, 0)), constant_values=255) for page in PAPER]
    assert_same(client.scan(region=(0, 0, 450, 4200)), wanted[::2])
    client.load(*PAPER, duplex=True)
    assert_same(client.scan(region=(0, 0, 450, 4200), Duplex="true"), PAPER)


def test_escl_jpeg_for_png(client):
    client.quirk()
    reply = client.next(client.start())
    assert (reply.headers["Content-Type"], reply.body[:2]) == ("image/png", b"\xff\xd8")
    assert_same(pages(reply.body), PAPER[:1], within=JPEG_LOSS)


def test_a_quirk_that_the_profile_cannot_enact_spares_the_job(start):
    client = start(profile="archive-scanner", faults="escl-jpeg-for-png")
    client.load(PAPER[0], dpi=300)
    assert_same(client.scan(dpi=300), PAPER[:1])
    assert client.device.job()["faults"] == []


def test_escl_jpeg_height_in_dnl(client):
    client.quirk()
    sent = client.documents(dpi=600, DocumentFormatExt="image/jpeg", CompressionFactor=0)[0]
    frame, rows = sent.index(b"\xff\xc0"), (720).to_bytes(2)
    assert sent[frame + 5 : frame + 7] == b"\xff\xff"
    assert sent[-8:] == b"\xff\xdc\x00\x04" + rows + b"\xff\xd9"
    assert sent[: frame + 5] + rows + sent[frame + 7 : -8] + sent[-2:] == client.control.document()


def test_escl_host_needs_port(client):
    client.quirk()
    assert_same(client.scan(InputSource="Platen"), PAPER[1:2])
    path = urlsplit(client.post(headers={"Host": "scanner.local"}).headers["Location"]).path
    assert client.device.request("GET", f"{path}/NextDocument").status == 404


def test_escl_location_slash(client):
    client.quirk()
    location = client.start()
    assert location == client.status("pwg:JobUri") + "/"
    assert client.device.request("GET", f"{location}NextDocument").status == 200
    assert client.device.request("DELETE", location).status == 200


def test_escl_location_other_host(client):
    client.quirk()
    assert client.start() == "http://scanner.invalid" + client.status("pwg:JobUri")


def test_escl_location_cut_ipv6(client):
    client.quirk()
    assert client.start() == "http://[fe80" + client.status("pwg:JobUri")


def test_escl_tls_closed_early(client):
    client.quirk()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    connection = http.client.HTTPSConnection("127.0.0.1", client.device.port, context=context)
    connection.request("POST", "/eSCL/ScanJobs", settings())
    with connection.getresponse() as reply, pytest.raises(http.client.IncompleteRead):
        reply.read()
    connection.close()
    assert reply.status == 201
    job = client.device.url + urlsplit(reply.headers["Location"]).path
    assert_same(pages_of(client.drain(job)[0]), PAPER[::2])
    assert_same(client.scan(InputSource="Platen"), PAPER[1:2])


def test_escl_always_busy(client):
    client.quirk()
    assert [client.post().status for _ in range(3)] == [503] * 3
    assert (client.status("pwg:State"), client.control.jobs()) == ("Idle", [])


def test_escl_empty_feeder_jams(client):
    client.quirk()
    assert_same(client.scan(), PAPER[::2])
    assert client.status("scan:AdfState") == "ScannerAdfEmpty"
    assert client.post().status == 409
    client.load(*PAPER)
    assert (client.status("scan:AdfState"), client.post().status) == ("ScannerAdfJam", 409)


def test_escl_one_sheet(client):
    client.quirk()
    assert texts(client.xml("ScannerCapabilities"), "scan:FeederCapacity") == ["1"]
    job = client.start()
    assert_same(pages_of(client.drain(job)[0]), PAPER[:1])
    states = client.status("pwg:JobState"), client.status("scan:AdfState")
    assert states == ("Completed", "ScannerAdfProcessing")
    fetch("DELETE", job)
    assert_same(client.scan(), PAPER[2:3])


def test_escl_localhost_only(client):
    client.quirk()
    capabilities = client.device.request("GET", "/eSCL/ScannerCapabilities")
    assert capabilities.headers.get_all("Server") == ["HP_Compact_Server"]
    assert client.post().status == 403
    assert client.post(headers={"Host": "localhost"}).status == 201


def test_escl_no_platen(client):
    assert texts(client.xml("ScannerCapabilities"), "scan:Platen")
    client.quirk()
    assert not texts(client.xml("ScannerCapabilities"), "scan:Platen")
    assert client.post(InputSource="Platen").status == 409
    assert_same(client.scan(), PAPER[::2])


def test_escl_always_loaded(client):
    client.quirk()
    statuses, found = replies(client, 3)
    assert (statuses, client.status("scan:AdfState")) == ([200, 200, 409], "ScannerAdfLoaded")
    assert_same(found, PAPER[::2])


def test_the_same_seed_strikes_the_same_jobs(start):
    def struck(seed):
        client = start(faults="escl-location-slash,probability=0.5", seed=seed)
        client.lay(PAPER[0])
        locations = []
        for _ in range(10):
            locations.append(client.start(InputSource="Platen"))
            client.device.request("DELETE", urlsplit(locations[-1]).path)
        return [location.endswith("/") for location in locations]

    assert struck(1) == struck(1) != struck(2)
