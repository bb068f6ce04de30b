"""A clone at work: what it says, what it takes, and what comes out."""

import io

import numpy as np
import pytest
from PIL import Image

from emulator.ipp.codes import Status
from emulator.ipp.message import Attribute, Range, Resolution, Tag
from tests.support import escl, ipp
from tests.support.clones import PRINTER, SCANNER, answer, write_clone
from tests.support.daemon import fetch, inkless
from tests.support.raster import page, pwg, urf
from tests.support.scanning import picture

LONG = "two-sided-long-edge"


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return write_clone(tmp_path_factory.mktemp("clone") / "acme.toml", PRINTER, SCANNER)


@pytest.fixture(scope="module")
def daemon(serve_for_module, profile):
    return serve_for_module(profile)


@pytest.fixture
def device(daemon):
    daemon.reset()
    return daemon


def codes(job):
    return [finding["code"] for finding in job["findings"]]


def test_addresses_identity_and_state_are_ours(device):
    said = ipp.Client(device).printer()
    serial = device.uuid.replace("-", "")[:12].upper()
    assert said["printer-uri-supported"] == device.ipp
    assert said["printer-fax-log-uri"] == f"{device.url}/fax.log"
    assert said["printer-uuid"] == f"urn:uuid:{device.uuid}"
    assert said["printer-device-id"].endswith(f"SN:{serial};")
    assert (said["printer-name"], said["printer-state"]) == ("Acme Jet 900", "idle")
    assert (said["printer-is-accepting-jobs"], said["queued-job-count"]) == (True, 0)
    assert said["printer-alert"] == b"code=printerReadyToPrint;"
    assert said["media-ready"] == ["iso-a4", "iso-a4"]
    assert said["marker-levels"] == [12, 100]


def test_sheets_and_sides_are_counted_apart(serve, tmp_path):
    counters = ("printer-media-sheets-completed", "printer-impressions-completed")
    dump = PRINTER + "".join(f"ATTR integer {name} 900\n" for name in counters)
    daemon = serve(write_clone(tmp_path / "counting.toml", dump))
    client = ipp.Client(daemon)
    daemon.job(client.do("Print-Job", pwg(page(1, duplex=1), page(2, duplex=1))).job_id)
    assert [client.printer()[name] for name in counters] == [1, 2]


def test_trays_and_supplies_are_live_in_the_originals_form(device):
    change = {
        "trays": [{"source": "tray-1", "media": "na_letter_8.5x11in", "sheets": 40}],
        "supplies": [{"name": "black", "level": 25}],
        "cover_open": True,
    }
    device.api("PATCH", "/printer", change)
    said = ipp.Client(device).printer()
    assert said["media-ready"] == "na_letter_8.5x11in"
    assert said["printer-input-tray"][1] == b"maxcapacity=60;level=40;status=0;name=A 1"
    assert said["marker-levels"] == [12, 25]
    assert said["printer-supply"] == b"type=toner;maxcapacity=2000;level=500;colorantname=black;"
    assert said["printer-alert"] == b"code=coverOpen;"


def test_groups_and_names_can_be_asked_for(device):
    assert [each.name for each in answer(device, "acme-note", "printer-kind")] == ["acme-note"]
    names = {each.name for each in answer(device, "job-template")}
    assert "acme-gloss-supported" in names
    assert "acme-note" not in names


def test_only_the_originals_operations_work(device):
    client = ipp.Client(device)
    job_id = client.do("Create-Job").job_id
    assert client.ask("Close-Job", job_id=job_id).status == Status.OPERATION_NOT_SUPPORTED
    vendors = client.message("Get-Jobs")
    vendors.code = 0x4029
    assert "but Inkless does not" in client.send(vendors).operation["status-message"]


@pytest.mark.parametrize(
    ("ticket", "unsupported", "found"),
    [
        ({"print_color_mode": "process-monochrome", "media": "iso-a4"}, [], []),
        ({"media_col": {"media_top_margin": 1200}}, [], ["print.ink-in-margins"]),
        ({"acme_gloss": "off"}, [], []),
        ({"acme_gloss": "on"}, [], ["clone.not-modelled"]),
        ({"printer_resolution": Resolution(1200, 600)}, [], ["clone.not-modelled"]),
        ({"acme_gloss": "max"}, ["acme-gloss"], ["ipp.unsupported-value"]),
        ({"sides": "two-sided-short-edge"}, ["sides"], ["ipp.unsupported-value"]),
        ({"copies": 21}, ["copies"], ["ipp.unsupported-value"]),
        ({"media_col": {"media_top_margin": 700}}, ["media-col"], ["ipp.unsupported-value"]),
        ({"page_ranges": Range(1, 1)}, ["page-ranges"], ["ipp.unsupported-attribute"]),
        ({"print_scaling": "fit"}, ["print-scaling"], ["ipp.unsupported-attribute"]),
    ],
)
def test_a_ticket_is_held_to_what_the_original_lists(device, ticket, unsupported, found):
    client = ipp.Client(device)
    reply = client.ask("Print-Job", pwg(page(dpi=100)), job=ticket)
    assert list(reply.unsupported) == unsupported
    job = device.job()
    assert (job["state"], len(job["sheets"]), codes(job)) == ("completed", 1, found)
    strict = client.ask("Validate-Job", job=ticket, ipp_attribute_fidelity=True)
    assert (strict.status == Status.OK) == (not unsupported)


def test_each_raster_format_meets_its_own_engine(device):
    def printed(document):
        ipp.Client(device).print(document, sides=LONG)
        job = device.job()
        return job["sheets"][0]["back"]["transform"], "print.resolution-unsupported" in codes(job)

    for dpi in (100, 150):
        pages = [page(dpi=dpi, duplex=1)] * 2
        assert printed(pwg(*pages)) == ([1, -1], dpi != 100)
        assert printed(urf(*pages)) == ([-1, -1], dpi != 150)


def test_a_monochrome_printer_that_takes_colour_prints_gray(device):
    ipp.Client(device).print(pwg(page(kind="srgb_8", dpi=100)))
    assert codes(device.job()) == []
    assert device.side("latest").mode == "L"


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("media_type", "document"),
    [
        ("application/vnd.hp-PCL", b"\x1bEHello\x0c"),
        ("application/postscript", b"%!PS\nshowpage\n"),
        ("application/PCLm", b"%PDF-1.7\n%PCLm 1.0\n"),
    ],
)
def test_other_formats_are_stored(device, media_type, document, declared):
    ipp.Client(device).print(document, media_type if declared else None)
    job = device.job()
    assert (job["state"], job["sheets"], codes(job)) == ("completed", [], ["print.not-rendered"])
    assert job["documents"][0]["media_type"] == media_type.lower()
    assert device.api("GET", "/jobs/latest/document") == document


def test_the_capabilities_are_the_originals_text(device):
    body = fetch("GET", f"{device.escl}/ScannerCapabilities").body.decode()
    assert body.partition("  <acme:Lamp")[2] == SCANNER.partition("  <acme:Lamp")[2]
    assert f"<scan:AdminURI>{device.url}/</scan:AdminURI>" in body


def test_quirks_bend_a_clone_too(device):
    client = escl.Client(device)
    client.arm("escl-no-platen")
    root = client.xml("ScannerCapabilities")
    assert (escl.texts(root, "scan:Platen"), escl.texts(root, "scan:FeederCapacity")) == (
        [],
        ["35"],
    )


@pytest.mark.parametrize(
    ("asked", "status", "found"),
    [
        ({"dpi": 150}, 201, []),
        ({"dpi": 150, "Duplex": "true"}, 409, ["escl.not-advertised"]),
        ({"region": (0, 0, 300, 4000)}, 201, []),
        ({"region": (0, 0, 300, 4000), "Duplex": "true"}, 409, ["escl.region-outside"]),
        ({"ColorMode": "Grayscale16"}, 409, ["escl.not-advertised"]),
        ({"DocumentFormatExt": "application/pdf"}, 409, ["escl.not-advertised"]),
        ({"Brightness": 5}, 201, ["escl.not-advertised"]),
        ({"Sharpen": 2}, 201, ["clone.not-modelled"]),
        ({"ColorMode": "AutoColorDetection"}, 201, ["clone.not-modelled"]),
        ({"DocumentFormatExt": "application/octet-stream"}, 409, ["clone.not-modelled"]),
        ({"InputSource": "Platen", "XResolution": 200}, 409, ["clone.not-modelled"]),
    ],
)
def test_scan_settings_are_held_to_their_source(device, asked, status, found):
    client = escl.Client(device)
    client.load(picture(1, 60, 60))
    reply = client.post(**asked)
    assert reply.status == status
    if status == 201:
        assert len(client.drain(reply.headers["Location"])[0]) == 1
        assert client.findings() == found
    else:
        assert [reply.body.split()[1].decode().rstrip(":")] == found


@pytest.mark.parametrize("mode", ["BlackAndWhite1", "Grayscale8", "RGB24"])
def test_a_tiff_scan_has_the_pixels_of_a_png_scan(device, mode):
    client = escl.Client(device)
    client.lay(picture(2, 91, 70))
    tiff, png = (
        Image.open(io.BytesIO(client.documents(**asked)[0]))
        for kind in ("image/tiff", "image/png")
        for asked in [{"InputSource": "Platen", "ColorMode": mode, "DocumentFormatExt": kind}]
    )
    assert (tiff.format, tiff.mode, tiff.info["dpi"]) == ("TIFF", png.mode, (100, 100))
    assert np.array_equal(tiff, png)
    first = device.api("GET", "/jobs")["jobs"][0]["id"]
    assert np.array_equal(device.side(first), device.side("latest"))


def test_a_clone_can_be_edited_and_is_told_where_it_then_misleads(serve, profile, tmp_path):
    edited = tmp_path / "edited.toml"
    edited.write_text(f"""
        extends = '{profile}'
        device = {{ location = "Lab", name = "Bench 3" }}
        printer = {{ sheet_back = "normal", max_copies = 5 }}
        [ipp.attributes]
        acme-note = []
        copies-supported = "(ours)"
    """)
    device = serve(
        edited, "--set", "ipp.attributes.acme-level=7", "--set", "scanner.sources=platen"
    )
    said = ipp.Client(device).printer()
    assert (said["printer-location"], said["printer-name"]) == ("Lab", "Bench 3")
    assert (said["copies-supported"], said["acme-level"]) == (Range(1, 5), 7)
    assert "acme-note" not in said
    told = [line for line in device.log().splitlines() if "clone.engine-differs" in line]
    assert len(told) == 2
    assert "printer.sheet_back is normal, but clients are told flipped" in told[0]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("ipp.attributes.a=txt: x", "acme: ipp.attributes.a: 'txt' is no IPP syntax; did you mean"),
        ("ipp.attributes.a=http://x", "needs its syntax first"),
        ("ipp.attributes.a=1.5", "1.5 is no IPP value"),
        ("escl.capabilities=<a>", "acme: escl.capabilities: line 1"),
    ],
)
def test_a_mistake_in_an_edit_names_its_key(profile, tmp_path, setting, words):
    done = inkless("serve", profile, "--no-mdns", "--port=0", "--state", tmp_path, "--set", setting)
    assert done.returncode == 2
    assert words in done.stderr


def test_a_short_attribute_file_is_filled_in(serve, tmp_path):
    file = tmp_path / "p.conf"
    file.write_text("""
        ATTR text printer-make-and-model "Test Raster"
        ATTR text printer-location "Room 1"
        ATTR mimeMediaType document-format-supported image/pwg-raster
        ATTR keyword pwg-raster-document-sheet-back rotated
        ATTR keyword pwg-raster-document-type-supported sgray_8
        ATTR resolution pwg-raster-document-resolution-supported 100dpi
        ATTR keyword sides-supported one-sided,two-sided-long-edge
        ATTR keyword media-supported iso_a4_210x297mm
    """)
    device = serve("--attributes", file, "--set", "printer.max_copies=3")
    assert (len(device.devices), device.escl) == (1, None)
    assert answer(device)[1] == Attribute.of("printer-location", Tag.TEXT, "Room 1")
    said = ipp.Client(device).printer()
    assert said["document-format-supported"] == "image/pwg-raster"
    assert (said["media-ready"], said["copies-supported"]) == ("iso_a4_210x297mm", Range(1, 3))
    ipp.Client(device).print(pwg(*[page(dpi=100, duplex=1)] * 2), sides=LONG, copies=2)
    assert [sheet["back"]["transform"] for sheet in device.job()["sheets"]] == [[-1, -1]] * 2
