"""The limits of eSCL, of TWAIN Direct and of paper."""

import contextlib
import io
import struct
import zlib

import pytest
from PIL import Image

from emulator.control import paper
from emulator.escl import markup
from emulator.twain import blocks, jsontext, protocol, replies, session
from emulator.twain.task import items, stream
from firmware_sim import stack
from firmware_sim.paper import limits as originals
from firmware_sim.paper import pdf as paper_pdf
from firmware_sim.scanner import paper_path
from tests.support import escl, raster, twain
from tests.support import pdf_files as files
from tests.support.caps import limit

LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.fixture
def client(device):
    with twain.Client(device.url) as connected:
        connected.call("createSession")
        yield connected


def picture(kind="PNG", **options):
    file = io.BytesIO()
    Image.new("L", (8, 8)).save(file, kind, **options)
    return file.getvalue()


def refusal(device, file, path="/feeder"):
    reply = device.request("POST", f"/api/v1{path}", file)
    assert reply.status == 400
    return reply.json()["error"]


@limit("xml-bytes", "xml-depth", "xml-entities")
@pytest.mark.parametrize(
    ("body", "status", "named"),
    [
        (" " * (markup.MAX_XML_BYTES + 1), 413, f"{markup.MAX_XML_BYTES} bytes"),
        ("<a>" * 9000 + "</a>" * 9000, 413, f"{markup.MAX_XML_DEPTH} deep"),
        (f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e9;</a>', 400, "DTD"),
    ],
    ids=["bytes", "depth", "entities"],
)
def test_xml(device, body, status, named):
    reply = escl.Client(device).post(body)
    assert (reply.status, named in reply.body.decode()) == (status, True)


@limit("twain-bytes", "twain-depth")
def test_a_command(device, client):
    for body, named in {
        b" " * (protocol.MAX_COMMAND_BYTES + 1): protocol.MAX_COMMAND_BYTES,
        b"[" * protocol.MAX_COMMAND_BYTES: jsontext.MAX_DEPTH,
    }.items():
        assert client.post(body).results["code"] == "invalidJson"
        assert f"limit of {named} " in device.api("GET", "/findings")["findings"][-1]["message"]


@limit("task-items", "task-name", "task-sources")
def test_a_task(device, client):
    named = twain.stream(name="n" * (items.MAX_NAME_CHARS + 1))
    for task, words in (
        (twain.task(*[{}] * 80_000), f"{items.MAX_ITEMS} items"),
        (twain.task(twain.configure(named)), f"{items.MAX_NAME_CHARS} characters"),
    ):
        assert client.post(jsontext.dump(client.envelope("sendTask", task=task))).results["success"]
        assert client.session["task"]["actions"][0]["results"]["code"] == "invalidTask"
        assert words in str(device.api("GET", "/findings"))
    source = twain.source("flatbed", twain.pixels("bw1", resolution=75))
    [action] = client.send_task(twain.task(twain.configure(twain.stream(*[source] * 100))))
    assert len(action["streams"][0]["sources"]) == stream.MAX_SOURCES
    client.call("startCapturing")
    assert f"at most {stream.MAX_SOURCES} sources" in str(device.job(wait=0)["decisions"])


@limit("twain-idle")
def test_an_idle_session(start):
    with twain.Client(start("twain.session_timeout=0.1").url) as client:
        client.call("createSession")
        escl.Client(None).until(lambda: client.info()["device_state"] == "idle")
        assert client.poll()[-1]["event"] == "sessionTimedOut"


@limit("blocks")
def test_blocks_on_offer(start):
    with twain.Client(start("twain.block_size=1 KiB").url) as client:
        client.start(twain.simple("flatbed", "rgb24", compression="none"))
        offered = client.wait(lambda now: now["doneCapturing"])["imageBlocks"]
        assert len(offered) == blocks.MAX_BLOCKS_ON_OFFER
        assert client.release(1, offered[-1])["session"]["imageBlocks"][0] == offered[-1] + 1


@limit("twain-events")
def test_queued_events():
    queue = session.Session(version_1_2=True)
    for _ in range(1000):
        queue.queue_event("imageBlocks")
    assert len(queue.events_after(0)) == session.MAX_QUEUED_EVENTS


@limit("twain-replies")
@pytest.mark.parametrize(
    ("size", "kept"), [(1, replies.MAX_STORED_REPLIES), (2**20, replies.MAX_STORED_BYTES >> 20)]
)
def test_stored_replies(size, kept):
    stored = replies.StoredReplies()
    bodies = (jsontext.dump(twain.envelope("getSession")) for _ in range(kept + 300))
    commands = [protocol.Command.parse(body, print) for body in bodies]
    for command in commands:
        stored.add(command, replies.Reply(json=b" " * size))
    assert [command for command in commands if stored.get(command)] == commands[-kept:]


@limit("upload")
def test_an_upload(device, lower):
    most = lower(2**20, "MAX_UPLOAD_BYTES", paper)
    for declared in (True, False):
        with contextlib.closing(device.client.connect()) as connection:
            if declared:
                connection.request("POST", "/api/v1/feeder", None, {"Content-Length": 2**50})
            else:
                chunks = (bytes(2**20) for _ in range(1 + (most >> 20)))
                connection.request("POST", "/api/v1/feeder", chunks)
            reply = connection.getresponse()
            assert (reply.status, b"at most %d MiB" % (most >> 20) in reply.read()) == (413, True)


@limit("feeder-bytes", "stack")
def test_bytes_in_the_feeder(device, monkeypatch):
    monkeypatch.setattr(paper_path, "MAX_LOADED_BYTES", 2**20)
    padded = picture() + bytes(600_000)
    device.api("POST", "/feeder", padded)
    assert refusal(device, padded) == "the feeder holds 1 MiB of files"
    monkeypatch.setattr(stack, "MAX_STACK_BYTES", 100)
    device.job(device.client.print(raster.pwg(raster.page())))
    assert refusal(device, b"", "/jobs/1/to-feeder") == "the feeder holds 0 MiB of images"


@limit("paper-pages")
def test_pages_of_paper(device):
    file = b"P5 1 1 255\n\0" * (originals.MAX_PAGES + 1)
    assert f"limit of {originals.MAX_PAGES:,} pages" in refusal(device, file)


@limit("paper-pixels")
def test_a_small_image_that_claims_a_huge_size(device):
    png = bytearray(picture())
    struct.pack_into(">2I", png, 16, 60_000, 60_000)
    struct.pack_into(">I", png, 29, zlib.crc32(png[12:29]))
    jpeg = bytearray(picture("JPEG"))
    struct.pack_into(">2H", jpeg, jpeg.index(b"\xff\xc0") + 5, 60_000, 60_000)
    tiff = picture("TIFF").replace(b"\4\0\1\0\0\0\x08\0", b"\4\0\1\0\0\0\x60\xea")
    for file in (png, jpeg, tiff):
        assert f"limit of {originals.MAX_IMAGE_PIXELS:,}" in refusal(device, bytes(file))


@limit("paper-raster")
def test_a_small_pdf_raster_file_that_claims_a_huge_page(device, monkeypatch):
    monkeypatch.setattr(paper_pdf, "MAX_RASTER_PAGE_BYTES", 10**9)
    pdf = files.raster("group4").edit(files.STRIPS, "16 /Height 8", "90000 /Height 45000")
    pdf.edit(files.STRIPS, "Columns 16", "Columns 90000")
    assert "limit of 1,000,000,000" in refusal(device, bytes(pdf))
