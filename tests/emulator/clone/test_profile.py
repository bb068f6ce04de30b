"""What a dump turns into: the scrubbing, the findings and the gaps."""

import re

import pytest

from tests.support.clones import PRINTER, SCANNER, clone_of

PRIVATE = ["ZX81K442", "T0N3R99", "Room 12b", "46.47", "Upstairs", "3F9A21", "a0:b1", "print7"]
ADDRESSES = ["198.51.100.7", "example.org", "/admin", "1b2c3d4e"]


def test_nothing_private_is_left():
    clone = clone_of(PRINTER, SCANNER)
    assert [word for word in PRIVATE + ADDRESSES if word.lower() in clone.toml().lower()] == []
    attributes = clone.profile.ipp.attributes
    assert attributes["printer-info"] == "text: Acme Jet 900 in"
    assert attributes["printer-device-id"] == "text: MFG:Acme;MDL:Jet 900;CMD:PCL,URF;SN:{serial};"
    assert attributes["printer-driver-installer"] == "uri: https://www.example.com/drivers"
    assert {"printer-location", "acme-note", "SerialNumber"} <= set(clone.scrubbed)


def test_private_values_are_kept_on_request_but_never_addresses():
    clone = clone_of(PRINTER, SCANNER, keep_private=True)
    assert [word for word in PRIVATE + ADDRESSES if word in clone.toml()] == PRIVATE
    assert clone.scrubbed == []


@pytest.mark.parametrize("word", ["Black", "toner", "printer", "tray-1", "Acme Jet"])
def test_a_common_word_for_a_location_or_host_spoils_nothing_else(word):
    dump = PRINTER.replace('"Room 12b"', f'"{word}"').replace("print7.", f"{word.split()[0]}.")
    found, usual = (clone_of(each).profile.ipp.attributes for each in (dump, PRINTER))
    assert [name for name in usual if found[name] != usual[name]] == ["printer-info", "acme-note"]


def test_the_engine_follows_the_dump():
    profile = clone_of(PRINTER, SCANNER).profile
    printer, scanner = profile.printer, profile.scanner
    assert (profile.device.make, profile.device.model) == ("Acme", "Jet 900")
    assert printer.media == ("na_letter_8.5x11in", "iso_a4_210x297mm")
    assert printer.media_range == ("custom_min_3x5in", "custom_max_8.5x14in")
    assert [(t.source, t.media, t.capacity) for t in printer.trays] == [
        ("tray-1", "iso_a4_210x297mm", 60)
    ]
    assert (printer.max_copies, printer.color, printer.margins.top) == (20, False, 300)
    assert (scanner.platen.resolutions, scanner.feeder.resolutions) == ((100, 200), (100, 150))
    assert (scanner.feeder.max_height, scanner.feeder.capacity) == (14 * 25400, 35)


def test_what_is_not_modelled_is_listed():
    told = "\n".join(clone_of(PRINTER, SCANNER).unmodelled)
    for words in (
        "not rendered: application/vnd.hp-PCL, application/postscript, application/PCLm",
        "operations that are refused: 0x4029",
        "no effect: printer-resolution=1200x600dpi, acme-gloss",
        "platen that are refused: 200x100",
        "AutoColorDetection",
        "refused: application/octet-stream",
        "no effect: Sharpen",
    ):
        assert words in told


@pytest.mark.parametrize(
    ("old", "new", "code", "words"),
    [
        ("ATTR keyword urf-supported.*", "", "dump.urf-undescribed", "no urf-supported"),
        (",RS150", "", "dump.missing", "urf-supported has no RS"),
        ("sheet-back", "sheet-back-supported", "dump.missing", "without pwg-raster-document-sheet"),
        ("ATTR keyword pdl-override.*", "", "dump.missing", "lacks pdl-override-supported"),
        ("configured en", "configured en_US", "dump.bad-value", "'en_US'"),
        ("sgray_8", "Sgray_8", "dump.bad-value", "has Sgray_8"),
        (
            "media-default .*",
            "media-default iso_a3_297x420mm",
            "dump.inconsistent",
            "not supported",
        ),
        ("12,34", "12", "dump.inconsistent", "marker-levels has 1"),
        ("(ATTR keyword sides.*)", r"\1\n\1", "dump.repeated", "sides-supported"),
        ("<scan:UUID>.*", "", "dump.missing", "has no UUID"),
        (">1b2c3d4e-", ">", "dump.bad-value", "UUID"),
        ("Jet 900<", "Jet 700<", "dump.inconsistent", "the scanner a Acme Jet 700"),
    ],
)
def test_findings_on_a_dump(old, new, code, words):
    usual = clone_of(PRINTER, SCANNER).findings
    assert [finding.message[:22] for finding in usual] == ["backs are flipped in P"]
    found = clone_of(*(re.sub(old, new, dump) for dump in (PRINTER, SCANNER))).findings
    (finding,) = (each for each in found if each not in usual)
    assert finding.code == code
    assert words in finding.message


def test_a_range_of_resolutions_and_a_profile_by_reference():
    def span(axis):
        ends = "<scan:Min>100</scan:Min><scan:Max>400</scan:Max><scan:Step>150</scan:Step>"
        return f"<scan:{axis}ResolutionRange>{ends}</scan:{axis}ResolutionRange>"

    dump = re.sub("<scan:DiscreteResolutions>.*", span("X") + span("Y"), SCANNER, count=1)
    dump = dump.replace("<scan:SettingProfile>", '<scan:SettingProfile name="p">', 1)
    dump = re.sub("(?s)<scan:SettingProfile>.*?Profile>", '<scan:SettingProfile ref="p"/>', dump)
    scanner = clone_of(dump).profile.scanner
    assert [scanner.resolutions_of(source) for source in scanner.sources] == [(100, 250, 400)] * 2
