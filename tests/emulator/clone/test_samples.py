"""Real devices' dumps: each clone answers as its original did, value by value."""

import re
from xml.etree import ElementTree

import pytest

from emulator.clone.dumps import read_dump, read_file
from emulator.ipp.codec import decode, encode_attribute
from emulator.ipp.dump import reworded
from emulator.ipp.message import GroupTag, Tag
from emulator.ipp.values import show
from tests.support.clones import (
    OURS,
    PRINTERS,
    SCANNERS,
    answer,
    as_ipptool_saves,
    clone_of,
    dump_path,
    write_clone,
)
from tests.support.daemon import fetch

BINARY = [name for name in PRINTERS if name.endswith(".ipp")]
# The samples have runs of `x` where the originals had something private.
MASK = re.compile(r"x{4,}|geo:0")


@pytest.fixture(scope="module")
def clones(serve_for_module, tmp_path_factory):
    """By the dump's name and by whether it keeps what is private."""
    folder = tmp_path_factory.mktemp("clones")
    keys = [(name, keep) for name in PRINTERS + SCANNERS for keep in (False, True)]
    profiles = [
        write_clone(folder / f"{index}.toml", dump_path(name), keep_private=keep)
        for index, (name, keep) in enumerate(keys)
    ]
    daemon = serve_for_module(*profiles)
    assert "clone.engine-differs" not in daemon.log()
    return dict(zip(keys, daemon.devices, strict=True))


def original(name):
    if name in BINARY:
        return decode(dump_path(name).read_bytes()).group(GroupTag.PRINTER).attributes
    return read_file(str(dump_path(name))).printer


def without_live_parts(attribute):
    def change(words):
        if attribute.name in ("printer-supply", "printer-input-tray"):
            return re.sub(r"\b(level|status)=-?\d+", r"\1=", words)
        return re.sub(r"//[^/]*", "//", words) if "//www." not in words else words

    return encode_attribute(reworded(attribute, change))


@pytest.mark.parametrize("keep", [False, True], ids=["scrubbed", "kept"])
@pytest.mark.parametrize("name", PRINTERS)
def test_a_printer_answers_with_its_dump(clones, name, keep):
    device = clones[name, keep]
    theirs, ours = original(name), answer(device)
    assert [each.name for each in ours] == [each.name for each in theirs]
    compared = 0
    for said, dumped in zip(ours, theirs, strict=True):
        is_private = MASK.search(re.sub(r"//[^/']*", "", repr(dumped))) or said.name in (
            "printer-name",
            "printer-message-from-operator",
            "printer-organization",
            "printer-organizational-unit",
        )
        if said.name not in OURS and (keep or not is_private):
            assert without_live_parts(said) == without_live_parts(dumped), show(said)
            compared += 1
        assert keep or not MASK.search(repr(said))
        for uri in said.data if said.tag == Tag.URI else ():
            assert re.match(
                rf"\w+://(127.0.0.1:{device.port}|www\.)|urn:uuid:{device.uuid}|geo:", uri
            )
    assert compared > 0.75 * len(theirs)


def test_the_text_dump_is_read_line_for_line():
    """The other tests take our own reading of this one for the original."""
    lines = dump_path("xerox-b210.txt").read_text().split("printer-attributes-tag\n")[1]
    attributes = original("xerox-b210.txt")
    assert len(attributes) == len(lines.splitlines())
    # The first line tells the size of the response from which the text was made.
    assert read_file(str(dump_path("xerox-b210.txt"))).findings == []
    for attribute, line in zip(attributes, lines.splitlines(), strict=True):
        name, words = re.fullmatch(r"  (\S+) \(.*?\) = (.*?)(?: \(.*\))?", line).groups()
        assert attribute.name == name
        if attribute.tag in (Tag.KEYWORD, Tag.TEXT, Tag.NAME, Tag.URI, Tag.INTEGER):
            assert ",".join(map(str, attribute.data)) == words
        elif attribute.tag in (Tag.ENUM, Tag.BOOLEAN, Tag.RANGE_OF_INTEGER):
            assert show(attribute) == words


def elements(document):
    root = ElementTree.fromstring(document)
    return [(each.tag, each.attrib, len(each), (each.text or "").strip()) for each in root.iter()]


@pytest.mark.parametrize("keep", [False, True], ids=["scrubbed", "kept"])
@pytest.mark.parametrize("name", SCANNERS)
def test_a_scanner_answers_with_its_dump(clones, name, keep):
    device = clones[name, keep]
    body = fetch("GET", f"{device.escl}/ScannerCapabilities").body
    ours = {"UUID": device.uuid, "AdminURI": f"{device.url}/", "IconURI": f"{device.escl}/icon.png"}
    if not keep:
        ours["SerialNumber"] = device.uuid.replace("-", "")[:12].upper()
    expected = [
        (tag, attributes, size, text and ours.get(tag.rpartition("}")[2], text))
        for tag, attributes, size, text in elements(dump_path(name).read_bytes())
    ]
    assert elements(body) == expected
    # Prefixes and comments, which a parser drops and sane-airscan goes by.
    markup = re.compile(r"<[^>]*>")
    assert markup.findall(body.decode()) == markup.findall(dump_path(name).read_text())


@pytest.mark.parametrize("name", BINARY)
def test_what_ipptool_saves_is_read_as_the_response_itself(name, tmp_path):
    listing, file = as_ipptool_saves(dump_path(name).read_bytes(), tmp_path)

    def comparable(attributes):
        # ipptool writes no tenths of a second, and its attribute files have no languages.
        return [
            (each.name, each.tag, show(each), len(each.values))
            if each.tag in (Tag.TEXT_WITH_LANGUAGE, Tag.NAME_WITH_LANGUAGE)
            else each
            for each in attributes
            if each.tag != Tag.DATE_TIME
        ]

    for text in (listing, file):
        capture = read_dump(text, "text")
        assert capture.findings == []
        assert comparable(capture.printer) == comparable(original(name))
        assert clone_of(text).profile.printer == clone_of(dump_path(name)).profile.printer


@pytest.mark.parametrize(
    ("name", "resolutions", "sheet_back", "color", "sources", "codes"),
    [
        ("brother-mfc-j5320dw.ipp", (300,), "rotated", True, "main", "inconsistent missing"),
        ("canon-ts6000.ipp", (600,), "rotated", True, "main rear", ""),
        ("epson-xp-6000.ipp", (360,), "rotated", True, "main photo disc", ""),
        ("hp-laserjet-m605.ipp", (600,), "normal", False, "tray-3 tray-2 tray-1", "missing"),
        ("hp-officejet-pro-6830.ipp", (300, 600), "rotated", True, "main", ""),
        (
            "kyocera-ecosys-m2040dn.ipp",
            (600,),
            "normal",
            False,
            "by-pass-tray tray-1",
            "inconsistent",
        ),
        ("xerox-b210.txt", (300,), "normal", False, "tray-1 manual", ""),
        ("xerox-b235.ipp", (300, 600), "normal", False, "envelope manual tray-1", ""),
    ],
)
def test_the_engine_follows_the_dump(name, resolutions, sheet_back, color, sources, codes):
    clone = clone_of(dump_path(name))
    printer = clone.profile.printer
    assert (printer.resolutions, printer.sheet_back, printer.color) == (
        resolutions,
        sheet_back,
        color,
    )
    assert printer.sources == tuple(sources.split())
    assert {each.code.removeprefix("dump.") for each in clone.findings} == set(codes.split())
    listed = next(each for each in original(name) if each.name == "media-supported").data
    assert set(listed) <= {*printer.media, *printer.media_range}
