"""The printer's attributes, what they point to, and the fault ipp-status."""

import io
import logging
import re
from urllib.parse import urlsplit

import pytest
from PIL import Image

from emulator.ipp.codec import decode, encode
from emulator.ipp.codes import Status
from emulator.testing import ControlError
from tests.support.ipp import Client
from tests.support.raster import A4, LETTER, page, pwg

PAGE = pwg(page())


def get(ipp, url):
    response = ipp.http(method="GET", path=urlsplit(url).path)
    assert response.status == 200
    return response


def test_requested_attributes_takes_names_and_groups(ipp):
    everything, template = ipp.printer().keys(), ipp.printer("job-template").keys()
    description = ipp.printer("printer-description").keys()
    assert (template | description, template & description) == (everything, set())
    assert {
        "sides-supported",
        "media-col-default",
        "media-ready",
        "media-size-supported",
    } < template
    assert {"printer-state", "job-ids-supported"} < description
    assert ipp.printer("all", "media-col-database").keys() - everything == {"media-col-database"}
    assert ipp.printer("printer-name", "nonsense") == {"printer-name": "Inkless Office MFP"}
    assert ipp.printer("none") == {}


def test_colour_is_listed_first_so_that_cups_makes_it_the_default(ipp):
    assert ipp.printer()["pwg-raster-document-type-supported"] == ["srgb_8", "sgray_8", "black_1"]


def test_every_uri_is_built_from_host(device, ipp):
    for host in ("printer.example:631", "[::1]:8631"):
        told = Client(ipp.uri, headers={"Host": host}).printer()
        assert told["printer-uri-supported"] == [f"{s}://{host}/ipp/print" for s in ("ipp", "ipps")]
        assert told["printer-more-info"] == f"http://{host}/"
        assert "127.0.0.1" not in str(told)
    assert Client(device.addresses.ipps).printer()["printer-more-info"].startswith("https://")


def test_a_host_with_no_port_means_that_of_http_and_not_631(device, ipp):
    for uri, port in ((ipp.uri, 80), (device.addresses.ipps, 443)):
        told = Client(uri, headers={"Host": "printer.example"}).printer()
        assert f"ipps://printer.example:{port}/ipp/print" in told["printer-uri-supported"]


def test_attributes_follow_the_body(device, ipp):
    before = ipp.printer()
    assert (before["printer-state"], before["printer-state-reasons"]) == ("idle", "none")
    device.change_printer(
        cover_open=True,
        trays=[{"source": "main", "media": LETTER}],
        supplies=[{"name": "cyan", "level": 5}],
    )
    after = ipp.printer()
    assert after["printer-state"] == "stopped"
    assert after["printer-state-reasons"] == ["cover-open", "toner-low-warning"]
    assert (A4 in before["media-ready"], A4 in after["media-ready"]) == (True, False)
    assert after["marker-levels"] == [100, 5, 100, 100]
    assert b"level=5;colorantname=cyan;" in after["printer-supply"][1]
    assert len(after["printer-input-tray"]) == len(after["media-source-supported"])


def test_icons_have_the_three_sizes(ipp):
    icons = [Image.open(io.BytesIO(get(ipp, url).body)) for url in ipp.printer()["printer-icons"]]
    assert [(icon.mode, icon.size) for icon in icons] == [("RGBA", (n, n)) for n in (48, 128, 512)]


def test_the_strings_file_names_the_choices(ipp):
    response = get(ipp, ipp.printer()["printer-strings-uri"])
    assert response.headers["Content-Type"] == "text/strings; charset=utf-8"
    lines = response.body.decode().splitlines()
    names = dict(re.fullmatch(r'"(.+)" = "(.+)";', line).groups() for line in lines)
    assert names[f"media.{LETTER}"] == "US Letter (8.5 x 11 in)"
    assert (names["print-quality.3"], names["media-type.labels"]) == ("Draft", "Labels")


def test_the_supply_page_shows_levels_and_keeps_text_as_text(start):
    device = start(settings={"device.name": "<b>A & B"})
    device.change_printer(supplies=[{"name": "cyan", "level": 37}])
    html = get(device.ipp, device.ipp.printer()["printer-supply-info-uri"]).body.decode()
    assert re.search("Cyan Toner.*37%", html)
    assert "<h1>&lt;b&gt;A &amp; B</h1>" in html


def test_identify_printer_shows_in_the_log(ipp, caplog):
    caplog.set_level(logging.INFO, "inkless")
    reply = ipp.ask("Identify-Printer", identify_actions=["sound", "speak"], message="Here\x1b!")
    assert reply.unsupported == {"identify-actions": "speak"}
    assert "Identify-Printer (sound) Here !" in caplog.text


def test_ipp_status_fails_one_operation_which_then_has_no_effect(device, ipp):
    device.add_fault("ipp-status", operation="Print-Job", times=1, message="Try later")
    ipp.do("Validate-Job")
    reply = ipp.ask("Print-Job", PAGE)
    assert (reply.status, reply.operation["status-message"]) == (Status.BUSY, "Try later")
    assert device.jobs() == []
    assert device.wait_for_job(ipp.print(PAGE)).state == "completed"


def test_ipp_status_can_strike_one_job(device, ipp):
    struck, spared = (ipp.do("Create-Job").job_id for _ in range(2))
    device.add_fault("ipp-status", job=struck, status="client-error-gone")
    ipp.do("Cancel-Job", job_id=spared)
    assert ipp.ask("Cancel-Job", job_id=struck).status == Status.GONE
    assert (device.job(struck).state, device.job(struck).faults) == ("pending", ["ipp-status"])


@pytest.mark.parametrize(
    ("status", "code"), [("Not_Found", 0x406), ("0x04FF", 0x4FF), (1280, 0x500), (2, 2)]
)
def test_ipp_status_takes_any_status(device, ipp, status, code):
    device.add_fault("ipp-status", status=status)
    reply = decode(ipp.http(encode(ipp.message("Create-Job"))).body)
    assert (reply.code, len(device.jobs())) == (code, code < 0x100)


def test_a_misspelt_status_gets_a_hint(device):
    with pytest.raises(ControlError, match="server-error-busy"):
        device.add_fault("ipp-status", status="server-error-bussy")
