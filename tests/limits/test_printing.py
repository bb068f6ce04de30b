"""The limits of IPP and of the printer, and small documents that stand for huge ones."""

import contextlib
import http.client
import io
import itertools
import struct
import zlib

import pytest
from PIL import Image

from emulator.ipp import body, codec, submission, subscription, subscriptions
from emulator.ipp.codes import Status
from firmware_sim.formats.pdf import render
from firmware_sim.formats.raster import apple, conformance, parser
from firmware_sim.formats.raster.header import SYNC_WORD, PageHeader
from firmware_sim.printer import engine, jpeg, pages, print_job
from tests.support import ipp, raster
from tests.support import pdf_files as files
from tests.support import pdf_is_files as fis
from tests.support.caps import IN_FULL, MEMORY_BYTES, limit

PAGE = raster.pwg(raster.page())
NESTED = b"\1\x34\0\1a\0\0" + b"\x4a\0\0\0\1m\x34\0\0\0\0" * 100_000


def refusal(device, document, **given):
    """The code and the words with which the job ended."""
    job_id = device.client.ask("Print-Job", document, **given).job_id
    report = device.job(job_id)
    assert report["state"] == "aborted"
    [code] = (f["code"] for f in report["findings"] if f["message"] == report["state_message"])
    return code, report["state_message"]


def black(width, height, kind="sgray_8"):
    """A page that is all ink, in as few bytes as the format allows."""
    header = PageHeader.of(kind, width, height, 300)
    pixel = bytes(header.raster_type.unit_bytes)
    line = b"\xff" + (b"\x7f" + pixel) * (width // 128)
    return SYNC_WORD + header.pack() + line * (height // 256)


@limit("ipp-bytes", "ipp-values", "ipp-field", "ipp-nesting")
@pytest.mark.parametrize(
    ("attributes", "named"),
    [
        (b"\1" + (b"\x41\0\1a\x7f\xff" + bytes(0x7FFF)) * 40, codec.MAX_MESSAGE_BYTES),
        (b"\1" + b"\x13\0\1a\0\0" * 100_000, codec.MAX_VALUES),
        (b"\1\x41\0\1a\x80\0" + bytes(0x8000), codec.MAX_FIELD_BYTES),
        (NESTED, codec.MAX_NESTING),
    ],
    ids=["bytes", "values", "field", "nesting"],
)
def test_attributes(device, attributes, named):
    reply = ipp.Reply(device.client.http(b"\2\0\0\x0b\0\0\0\1" + attributes + b"\3").body)
    assert reply.status == Status.REQUEST_ENTITY_TOO_LARGE
    assert f"limit of {named}" in reply.operation["status-message"]


@limit("ipp-discarded")
def test_a_request_with_no_end(device, lower):
    most = lower(2**22, "MAX_DISCARDED_BYTES", body)
    head = codec.encode(device.client.message("Get-Jobs"))
    sent = itertools.count()
    endless = itertools.chain([head], (bytes(2**20) for _ in sent))
    with contextlib.closing(device.client.connect()) as connection:
        connection.request("POST", "/ipp/print", None, ipp.HEADERS | {"Content-Length": 2**50})
        for chunk in itertools.islice(endless, 2 + (most >> 20)):
            connection.send(chunk)
        response = connection.getresponse()
        assert (response.status, response.will_close) == (http.client.OK, True)


@limit("unfinished")
def test_unfinished_jobs(device, lower):
    for _ in range(most := lower(3, "MAX_UNFINISHED_JOBS", submission)):
        device.client.do("Create-Job")
    reply = device.client.ask("Create-Job")
    assert reply.status == Status.TOO_MANY_JOBS
    assert f"at most {most} " in reply.operation["status-message"]


@limit("documents")
def test_documents(device, lower):
    job = {"job_id": device.client.do("Create-Job").job_id, "last_document": False}
    for _ in range(most := lower(3, "MAX_DOCUMENTS", print_job, submission)):
        device.client.do("Send-Document", PAGE, **job)
    reply = device.client.ask("Send-Document", PAGE, **job)
    assert reply.status == Status.TOO_MANY_DOCUMENTS
    assert f"at most {most} " in reply.operation["status-message"]


@limit("copies")
def test_copies(device):
    most = device.client.printer("copies-supported")["copies-supported"][1]
    reply = device.client.ask("Print-Job", PAGE, job={"copies": 2**31 - 1})
    assert reply.unsupported == {"copies": 2**31 - 1}
    report = device.job(reply.job_id)
    assert len(report["sheets"]) == 1
    assert any(str(most) in finding["message"] for finding in report["findings"])
    assert len(device.job(device.client.print(PAGE, copies=most))["sheets"]) == most


@limit("subscriptions")
def test_subscriptions(device):
    groups = [{"notify_pull_method": "ippget"}] * (subscriptions.MAX_SUBSCRIPTIONS + 1)
    reply = device.client.ask("Create-Printer-Subscriptions", subscriptions=groups)
    assert reply.subscriptions[-1]["notify-status-code"] == Status.TOO_MANY_SUBSCRIPTIONS
    assert "notify-subscription-id" in reply.subscriptions[-2]
    assert f"{len(groups) - 1} subscriptions" in str(device.api("GET", "/findings"))


@limit("ipp-events")
def test_events_of_a_subscription(device, lower):
    most, client = lower(3, "MAX_KEPT_EVENTS", subscription), device.client
    wanted = {"notify_pull_method": "ippget", "notify_events": "job-created"}
    client.do("Create-Printer-Subscriptions", subscriptions=[wanted])
    for _ in range(most + 2):
        client.do("Cancel-Job", job_id=client.do("Create-Job").job_id)
    events = client.do("Get-Notifications", notify_subscription_ids=1).events
    assert [event["notify-sequence-number"] for event in events] == list(range(3, most + 3))


@limit("spool")
@pytest.mark.parametrize("method", ["gzip", "deflate"])
def test_a_megabyte_that_inflates_to_two_gigabytes(start, method):
    packer = zlib.compressobj(9, wbits=31 if method == "gzip" else -15)
    head = packer.compress(PAGE) + packer.flush(zlib.Z_FULL_FLUSH)
    zeros = packer.compress(bytes(2**22)) + packer.flush(zlib.Z_FULL_FLUSH)
    spool = 2**30 if IN_FULL else 2**23
    device = start(f"printer.spool={spool}")
    code, words = refusal(device, head + zeros * 512, compression=method)
    assert (code, words.rpartition("; ")[2]) == (
        "print.spool-full",
        f"printer.spool is {spool >> 30 or spool >> 20} {'GiB' if IN_FULL else 'MiB'}",
    )
    assert device.job()["documents"][0]["size_bytes"] <= spool


@limit("printer-buffer", "raster-side", "raster-bytes")
@pytest.mark.parametrize(
    ("width", "height", "code", "named"),
    [
        (2**19, 256, "print.buffer-too-small", "printer.buffer"),
        (2**31, 2**31, "raster.too-large", f"{conformance.MAX_SIDE_PX} pixels"),
        (2**17, 2**17, "raster.too-large", f"{conformance.MAX_PAGE_BYTES >> 30} GiB"),
    ],
)
def test_a_header_that_claims_too_much(start, width, height, code, named):
    header = bytearray(black(128, 256))
    struct.pack_into(">2I", header, 4 + 372, width, height)
    struct.pack_into(">I", header, 4 + 392, width)
    found, words = refusal(start(profile="office-mfp"), bytes(header))
    assert (found, named in words) == (code, True)


@limit("raster-bytes")
def test_the_largest_page_prints_and_is_shown_without_being_held(device):
    side = 2**16 if IN_FULL else 2**14
    document = black(side, 2 * side)
    assert 2 * side * side > MEMORY_BYTES > 500 * len(document)
    assert device.job(device.client.print(document))["state"] == "completed"
    png = device.api("GET", "/jobs/1/sheets/1/front.png")
    assert struct.unpack_from(">2I", png, 16) == (side, 2 * side)
    assert png.endswith(b"IEND\xaeB`\x82")


def specks(count):
    header = PageHeader.of("sgray_8", 1, 1, 72)
    return apple.pack_start(0) + (apple.pack_header(header) + b"\0\0\xff") * count


@limit("pages")
def test_pages(device, lower):
    most = lower(50, "MAX_PAGES", parser, pages)
    reply = device.client.ask("Print-Job", specks(most + 1))
    assert reply.operation["status-message"] == f"a document has at most {most} pages"
    # The whole report would be read into this process too, and count against its cap.
    [job] = device.api("GET", "/job-summaries?wait=200")["jobs"]
    assert (job["state"], job["sheets"]) == ("aborted", most)


@limit("sheets")
def test_sheets(device, lower):
    most = lower(1500, "MAX_SHEETS", engine)
    code, words = refusal(device, specks(200), job={"copies": 999})
    assert (code, f"at most {most} sheets" in words) == ("print.too-large", True)


def photo(claimed_side=None, **options):
    file = io.BytesIO()
    Image.linear_gradient("L").convert("RGB").save(file, "JPEG", **options)
    data = bytearray(file.getvalue())
    if claimed_side:
        frame = data.index(b"\xff\xc2" if options else b"\xff\xc0")
        data[frame + 5 : frame + 9] = claimed_side.to_bytes(2) * 2
    return bytes(data)


@limit("jpeg-pixels", "jpeg-progressive")
def test_a_small_jpeg_that_claims_a_huge_size(device):
    for document, named in {
        photo(65_000): f"{jpeg.MAX_JPEG_PIXELS} pixels",
        photo(15_000, progressive=True): f"{jpeg.MAX_COEFFICIENT_BYTES >> 20} MiB",
    }.items():
        code, words = refusal(device, document)
        assert (code, named in words) == ("print.too-large", True)


@limit("rendered")
def test_rendered_bytes(device, monkeypatch):
    monkeypatch.setattr(pages, "MAX_RENDERED_BYTES", 2000)
    assert refusal(device, photo()) == ("print.too-large", "a document may render to 0 GiB at most")


@limit("MAX_LAYERS")
def test_a_small_pdf_is_page_that_is_painted_over_and_over(device):
    pdf = fis.streamable().edit(fis.CONTENT_2, "/Im22 Do", "/Im22 Do " * 1000)
    code, words = refusal(device, bytes(pdf))
    assert (code, "(MAX_LAYERS)" in words) == ("pdf.limit", True)


@limit("render-side", "render-time", "render-memory")
def test_drawing_pdf():
    plain, page = bytes(files.raster()), render.Placement(0, 500, 500)
    too_wide = render.Placement(0, render.MAX_RENDER_SIDE_PX + 1, 1)
    with render.PdfRenderer(plain) as pdf, pytest.raises(render.RenderError, match="4,194,304"):
        pdf.rows(too_wide, 0, 0, 1, 1)
    paths = zlib.compress(b"0 0 m 72 72 l 0 72 l 72 0 l B\n" * 2_000_000, 1)
    heavy = bytes(files.raster().put(files.CONTENT, ("/Filter /FlateDecode", paths)))
    for named, cap in {
        "limit of 0.5 seconds": {"max_seconds": 0.5},
        "limit of 200 MiB": {"max_memory_bytes": 200 * 2**20},
    }.items():
        with (
            pytest.raises(render.RenderError, match=named),
            render.PdfRenderer(heavy, **cap) as pdf,
        ):
            pdf.rows(page, 0, 0, 500, 500)
