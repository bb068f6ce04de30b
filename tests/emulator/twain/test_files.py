"""The files of a session, judged by qpdf and poppler, for every shipped scanner."""

import base64
import io
import itertools
import json
import re
from importlib import resources

import numpy as np
import pikepdf
import pytest
from defusedxml import ElementTree

from firmware_sim.profile import load_profile
from tests.support import outside
from tests.support.daemon import Device
from tests.support.twain import Client, load, noise, simple, stored, strips, task

NAMES = sorted(
    path.name.removesuffix(".toml")
    for path in resources.files("profiles").iterdir()
    if path.name.endswith(".toml")
)
SCANNERS = {
    name: profile.scanner
    for name in NAMES
    if (profile := load_profile(name)).scanner and profile.twain.enabled
}


@pytest.fixture(scope="module")
def devices(serve_for_module):
    return dict(zip(SCANNERS, serve_for_module(*SCANNERS).devices, strict=True))


@pytest.fixture
def connect(devices):
    clients = []

    def connect(name) -> tuple[Device, Client]:
        devices[name].reset()
        clients.append(Client(devices[name].url))
        return devices[name], clients[-1]

    yield connect
    for client in clients:
        client.http.close()


def qpdf_check(pdf, folder, *options):
    (folder / "scan.pdf").write_bytes(pdf)
    return outside.run("qpdf", "--check", *options, folder / "scan.pdf").stdout


def page_xmp(pdf):
    with pikepdf.open(io.BytesIO(pdf)) as document:
        return document.pages[0].Metadata.read_raw_bytes()


@pytest.mark.parametrize("name", SCANNERS)
def test_a_profile_does_all_that_it_has(connect, tmp_path, name):
    """Each source, resolution, and pixel format with each compression, at least once."""
    device, client = connect(name)
    profile = SCANNERS[name]
    kinds = [(p, c) for p in profile.pixel_formats for c in profile.compressions_of(p)]
    places = [(s, dpi) for s in profile.sources for dpi in profile.resolutions_of(s)]
    count = max(len(kinds), len(places))
    for (pixel_format, compression), (source, dpi) in itertools.islice(
        zip(itertools.cycle(kinds), itertools.cycle(places)), count
    ):
        edge = -(-dpi // 64)
        paper = np.kron(noise(2, 3, dpi) // 128 * 255, np.ones((8 * edge, 8 * edge), np.uint8))
        sides = [paper, 255 - paper] if source == "feeder" and profile.duplex else [paper]
        load(device, *sides, dpi=dpi, duplex=len(sides) == 2, platen=source == "platen")
        word = "flatbed" if source == "platen" else "feeder"
        # A narrow area, so that the smallest buffer holds enough rows for JPEG.
        size = {"width": round(paper.shape[1] * 25400 / dpi)}
        files = client.scan(
            simple(word, pixel_format, resolution=dpi, compression=compression, **size)
        )
        qpdf_check(files[-1].pdf, tmp_path)
        for file, side in zip(files, sides, strict=True):
            told = [file.image[key] for key in ("pixelFormat", "compression", "resolution")]
            assert told == [pixel_format, compression, dpi]
            with pikepdf.open(io.BytesIO(file.pdf)) as document:
                turns = int(document.pages[0].get("/Rotate", 0)) // 90
            difference = np.abs(np.rot90(stored(file), -turns).astype(int) - side).max()
            assert difference <= (16 if compression == "jpeg" else 0), told
    assert not any(job["findings"] for job in device.api("GET", "/jobs")["jobs"])


def test_a_duplex_session_returns_strips_that_equal_the_paper(connect, tmp_path):
    device, client = connect("office-mfp")
    sides = [noise(1100, 850, seed, colour=True) for seed in range(2)]
    load(device, *sides, duplex=True)
    files = client.scan(simple("feeder", "rgb24"))
    for file, side in zip(files, sides, strict=True):
        qpdf_check(file.pdf, tmp_path)
        pieces = strips(file.pdf, mode="RGB")
        assert len(pieces) == 3
        assert np.array_equal(np.vstack(pieces), side)
    assert files[1].metadata == {
        "address": {
            "imageNumber": 2,
            "imagePart": 1,
            "moreParts": "lastPartInFile",
            "sheetNumber": 1,
            "source": "feederRear",
            "streamName": "stream0",
            "sourceName": "source0",
            "pixelFormatName": "pixelFormat0",
        },
        "image": {
            "compression": "none",
            "pixelFormat": "rgb24",
            "pixelHeight": 1100,
            "pixelOffsetX": 0,
            "pixelOffsetY": 0,
            "pixelWidth": 850,
            "resolution": 100,
        },
        "status": {"success": True},
    }
    pending = {
        "address": files[1].address | {"moreParts": "morePartsPending"},
        "status": {"success": True},
    }
    assert [block["metadata"] for block in files[1].blocks[:-1]] == [pending] * 10
    assert device.job()["state"] == "completed"


def test_a_client_that_stops_releasing_stalls_the_feeder_and_loses_nothing(connect):
    device, client = connect("tiny-scanner")
    limit = SCANNERS["tiny-scanner"].image_memory
    sheets = [noise(limit * 2 // 800, 800, seed) for seed in range(3)]
    load(device, *sheets, dpi=300)
    client.start(simple(resolution=300))
    client.wait(lambda session: session["imageBlocks"])
    while not (report := device.job(wait=0))["stalls"]:
        pass
    session = client.call("getSession")["session"]
    assert (session["doneCapturing"], session["imageBlocksComplete"]) == (False, [])
    assert len(report["documents"]) == 1
    # The page is still under the sensor.
    assert client.call("readImageBlock", imageBlockNum=1)["bytes"].startswith(b"%PDF-")
    assert np.array_equal([stored(file) for file in client.drain()], sheets)
    assert 0 < device.job()["image_memory"]["peak"] <= limit


@pytest.mark.parametrize(("cropping", "parts"), [("automatic", 1), ("long", 15)])
def test_a_200_inch_page_needs_no_more_buffer_than_a_letter_page(connect, cropping, parts):
    device, client = connect("tiny-scanner")
    reports = []
    for inches in (11, 200):
        paper = np.kron(noise(inches * 10, 85), np.ones((10, 10), np.uint8))
        load(device, paper)
        files = client.scan(simple(cropping=cropping))
        reports.append(device.job())
    assert len(files) == parts
    assert np.array_equal(np.vstack([stored(file) for file in files]), paper)
    letter, long = reports
    assert 0 < long["memory"]["peak"] == letter["memory"]["peak"] <= 64 * 1024
    assert 0 < long["image_memory"]["peak"] <= 256 * 1024


@pytest.mark.parametrize(
    ("name", "root"), [("office-mfp", "xmpmeta"), ("twain-reference", "xmpdata")]
)
def test_the_pages_xmp_holds_the_very_text_of_the_metadata(connect, name, root):
    device, client = connect(name)
    load(device, noise(30, 30))
    client.start(simple())
    client.wait(lambda session: session["imageBlocks"])
    reply = client.post(client.envelope("readImageBlock", imageBlockNum=1, withMetadata=True))
    tree = ElementTree.fromstring(page_xmp(reply.bytes))
    assert tree.tag == f"{{adobe:ns:meta/}}{root}"
    text = base64.b64decode(tree.findtext(".//{http://www.twaindirect.org/twaindirect}metadata"))
    assert json.loads(text) == {"metadata": reply.results["metadata"]}
    assert text[1:-1] in reply.text


def test_a_thumbnail_comes_with_a_files_last_block(connect, tmp_path):
    device, client = connect("office-mfp")
    paper = np.zeros((600, 600), np.uint8)
    paper[:, 300:] = 255
    load(device, paper)
    client.start(simple())
    client.wait(lambda session: session["doneCapturing"])
    early, last = (
        client.post(client.envelope("readImageBlockMetadata", imageBlockNum=n, withThumbnail=True))
        for n in (1, 2)
    )
    assert (early.name, last.name) == (None, "thumbnail.pdf")
    assert "bytes" not in client.call("readImageBlockMetadata", imageBlockNum=2)
    qpdf_check(last.bytes, tmp_path)
    (thumbnail,) = strips(last.bytes, mode="RGB")
    assert thumbnail.shape == (64, 64, 3)
    assert (thumbnail[:, :28].max(), thumbnail[:, 36:].min()) == (0, 255)


def test_the_reference_profile_sends_one_signed_strip_in_one_block(connect, tmp_path):
    device, client = connect("twain-reference")
    paper = noise(1100, 850, colour=True)
    load(device, paper)
    the_task = simple("feederFront", "rgb24")
    (file,) = client.scan(the_task)
    assert len(file.blocks) == 1
    assert np.array_equal(strips(file.pdf, mode="RGB"), [paper])
    assert page_xmp(file.pdf).startswith(
        b'<?xpacket begin="?" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpd'
    )
    qpdf_check(file.pdf, tmp_path)
    verdict = outside.run("pdfsig", "-nocert", tmp_path / "scan.pdf", check=False).stdout
    assert "Signature is Valid" in verdict
    client.call("createSession")
    (action,) = client.send_task(task({"action": "encryptionReport"}))
    report = action["encryptionReport"]
    (signature,) = report["digitalSignatures"]
    assert re.search("Common Name: (.*)", verdict)[1] in signature["subject"]
    assert report["encryptionProfiles"] == [{"name": "password", "profile": "password"}]
    assert "inkless" not in json.dumps(report["encryptionProfiles"])


@pytest.mark.parametrize(("name", "repeated"), [("office-mfp", False), ("twain-reference", True)])
def test_the_reference_profile_repeats_the_session_beside_the_events(connect, name, repeated):
    device, client = connect(name)
    load(device, noise(30, 30))
    client.start(simple())
    results = client.call("waitForEvents", sessionRevision=0)
    assert results.get("session") == (results["events"][-1]["session"] if repeated else None)


def encrypted(profile, **members):
    action = {
        "action": "encryptionProfiles",
        "encryptionProfiles": [{"profile": profile}],
        **members,
    }
    return task(action, *simple()["actions"])


def test_an_encryption_profile_lasts_until_the_next_configuration(connect, tmp_path):
    device, client = connect("twain-reference")
    paper = noise(30, 30)
    for the_task, locked in [
        (encrypted("password"), True),
        (simple(), False),
        (encrypted(""), False),
    ]:
        load(device, paper)
        client.start(the_task)
        (file,) = client.drain()
        client.call("stopCapturing")
        assert (b"/Encrypt" in file.pdf, device.job()["encrypted"]) == (locked, locked)
        password = ["-upw", "inkless"] * locked
        assert np.array_equal(stored(file, *password), paper)
        assert (
            "AESv3" in qpdf_check(file.pdf, tmp_path, *["--password=inkless"] * locked)
        ) == locked


def test_an_unknown_encryption_profile_fails_its_action(connect):
    _, client = connect("office-mfp")
    client.call("createSession")
    (action,) = client.send_task(encrypted("secret", exception="fail"))
    assert action["results"]["jsonKey"] == "actions[0].encryptionProfiles[0].profile"
    (action,) = client.send_task(task({"action": "encryptionReport"}))
    assert list(action["encryptionReport"].values()) == [[], [], []]
