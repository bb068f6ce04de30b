"""`inkless clone`, with files, with devices that the test starts, and over USB."""

import json
import socket

import pytest
import usb.backend.libusb0
import usb.backend.libusb1
import usb.backend.openusb

from emulator.cli import main
from emulator.clone.dumps import read_dump
from emulator.ipp.codec import decode, encode
from emulator.ipp.message import Attribute, Collection, Group, GroupTag, Message, Tag
from firmware_sim.profile import load_profile
from tests.support.clones import OURS, PRINTER, SCANNER, answer, stand_in
from tests.support.daemon import fetch, inkless
from tests.support.usbip import Backend, Host

PROFILES = ["office-mfp", "everything", "photo-inkjet", "label-printer", "document-scanner"]


@pytest.fixture
def clone(capsys, tmp_path):
    def run(*arguments, output="clone.toml"):
        with pytest.raises(SystemExit) as exit:
            main(["clone", *map(str, arguments), "-o", str(tmp_path / output)])
        return exit.value.code, "".join(capsys.readouterr()), tmp_path / output

    return run


@pytest.fixture(scope="module")
def originals(serve_for_module):
    return serve_for_module(*PROFILES, "--usbip", "0")


def test_files_make_one_device_and_the_gaps_are_printed(clone, tmp_path):
    for name, text in {"p": PRINTER, "s": SCANNER}.items():
        (tmp_path / name).write_text(text, "utf-8")
    status, said, path = clone(tmp_path / "p", tmp_path / "s")
    assert status == 0
    for words in (
        "Scrubbed",
        "Not modelled",
        "application/postscript",
        "warning dump.inconsistent",
    ):
        assert words in said
    assert str(tmp_path) not in path.read_text("utf-8")
    assert load_profile(path).scanner.duplex
    told = json.loads(clone(tmp_path / "p", "--json")[1])
    assert list(told) == ["findings", "not_modelled", "scrubbed"]
    assert clone(tmp_path / "p", output="p")[0] == 2


def test_a_pipe_works_both_ways():
    done = inkless("clone", "-", "-o", "-", input=PRINTER)
    assert done.stdout.startswith("# Made by `inkless clone`")
    assert done.stderr.startswith("A clone of Acme Jet 900")


def test_a_failure_is_one_line_and_leaves_no_profile(clone, tmp_path):
    (tmp_path / "cut.xml").write_text(SCANNER[:900], "utf-8")
    for source, wanted in {tmp_path / "cut.xml": 1, tmp_path / "none": 2, "lpd://x": 2}.items():
        status, said, path = clone(source)
        assert (status, said.count("\n"), path.exists()) == (wanted, 1, False)


def capabilities(device):
    """All that a device says, with its own address and identity blanked."""

    def blanked(text):
        serial = device.uuid.replace("-", "")[:12].upper()
        for own in (f":{device.port}", device.uuid, serial):
            text = text.replace(own, "")
        return text

    timeless = OURS - {"printer-uri-supported", "printer-icons", "marker-levels", "printer-state"}
    attributes = (
        [each for each in answer(device) if each.name not in timeless] if device.ipp else []
    )
    xml = fetch("GET", f"{device.escl}/ScannerCapabilities").body.decode() if device.escl else ""
    return [blanked(repr(each)) for each in attributes], blanked(xml)


def test_a_clone_of_our_own_device_has_the_same_capabilities(clone, originals, serve):
    paths = [clone(each.url, output=f"{each.key}.toml")[2] for each in originals.devices]
    for original, cloned in zip(originals.devices, serve(*paths).devices, strict=True):
        assert capabilities(cloned) == capabilities(original)
    for name, path in zip(PROFILES, paths, strict=True):
        theirs, ours = load_profile(name), load_profile(path)
        for key in ("resolution_pairs", "raster_types", "media", "sources", "color_modes", "sides"):
            if theirs.printer:
                assert set(getattr(ours.printer, key)) == set(getattr(theirs.printer, key)), key
        for key in ("sheet_back", "margins", "borderless", "media_range", "bins", "max_copies"):
            assert getattr(ours.printer, key, None) == getattr(theirs.printer, key, None), key
        for key in ("sources", "pixel_formats", "duplex", "optical_dpi"):
            assert getattr(ours.scanner, key, None) == getattr(theirs.scanner, key, None), key


def test_each_form_of_address(clone, originals):
    device = originals
    whole = load_profile(clone(device.url)[2])
    for address in (device.ipp, device.ipps, device.ipp.removesuffix("/ipp/print")):
        profile = load_profile(clone(address)[2])
        assert (profile.printer, profile.scanner) == (whole.printer, None)
    for address in (
        f"{device.tls_url}/eSCL/",
        f"{device.escl}/ScannerCapabilities",
        f"escl:{device.url}",
        f"airscan:escl:Name:{device.escl}",
    ):
        profile = load_profile(clone(address)[2])
        assert (profile.printer, profile.scanner) == (None, whole.scanner)


def test_a_usb_device(clone, originals, monkeypatch):
    by_network = load_profile(clone(originals.url)[2])
    with Host(originals.usbip["port"]) as host:
        backend = Backend(host)
        for module in (usb.backend.libusb1, usb.backend.libusb0, usb.backend.openusb):
            monkeypatch.setattr(module, "get_backend", lambda: backend)
        status, said, path = clone("usb:1209:0001")
    profile = load_profile(path)
    assert status == 0, said
    assert (profile.printer, profile.scanner) == (by_network.printer, by_network.scanner)
    assert profile.usb == by_network.usb
    assert "vendor_id = 4617" in path.read_text("utf-8")
    assert profile.usb.device_id.endswith("SN:{serial};")


def test_a_printer_that_fails_on_all_with_the_database_is_asked_in_parts(clone):
    database = [Attribute.of("media-col-database", Tag.COLLECTION, Collection([]))]
    parts = {("all",): read_dump(PRINTER.encode(), "").printer, ("media-col-database",): database}

    def respond(path, body):
        request = decode(body)
        found = parts.get(tuple(request.groups[0].data("requested-attributes")), [])
        groups = [Group.tagged(GroupTag.OPERATION), Group.tagged(GroupTag.PRINTER, found)]
        return 200, {}, encode(Message(0 if found else 0x0500, 1, groups))

    with stand_in(respond) as authority:
        attributes = load_profile(clone(f"ipp://{authority}")[2]).ipp.attributes
    assert {"media-col-database", "acme-note"} <= attributes.keys()


def test_a_printer_of_ipp_1_1_is_asked_for_its_database_in_that_version(clone, serve):
    device = serve("--set", "ipp.versions=1.1")
    assert "media-col-database" in load_profile(clone(device.ipp)[2]).ipp.attributes


def test_a_web_page_in_place_of_a_printer_does_not_hide_the_scanner(clone):
    def respond(path, body):
        return 200, {}, b"<html><body>Welcome</body></html>" if body else SCANNER.encode()

    with stand_in(respond) as authority:
        status, said, _ = clone(f"ipp://{authority}")
        assert (status, "with something else" in said) == (2, True)
        status, said, path = clone(f"http://{authority}")
    assert status == 0, said
    assert (load_profile(path).printer, load_profile(path).scanner.duplex) == (None, True)


def test_a_scanners_server_header_is_cloned(clone, serve):
    with stand_in(lambda *_: (200, {"Server": "HP_Compact_Server"}, SCANNER.encode())) as authority:
        device = serve(clone(f"http://{authority}/eSCL")[2])
    reply = fetch("GET", f"{device.escl}/ScannerCapabilities")
    assert reply.headers["Server"] == "HP_Compact_Server"


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((302, {"Location": "/elsewhere"}, b""), "redirects are not followed"),
        ((401, {}, b""), "a client that can log in"),
        ((200, {}, b"<html></html>"), "is not a binary IPP response"),
        ((200, {}, SCANNER[:900].encode()), "is cut off at line"),
        ((200, {"Content-Length": 9}, b""), "has not answered in 1 s"),
    ],
)
def test_a_device_that_gives_no_dump(clone, reply, words):
    asked = []
    with stand_in(lambda path, _: asked.append(path) or reply) as authority:
        status, said, _ = clone(f"http://{authority}/eSCL", "--timeout", 1)
    assert status != 0
    assert words in said
    assert asked == ["/eSCL/ScannerCapabilities"]


def test_a_port_that_does_not_listen(clone):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        status, said, _ = clone(f"ipp://127.0.0.1:{taken.getsockname()[1]}", "--timeout", 2)
    assert status == 2
    assert "cannot reach ipp://127.0.0.1" in said
