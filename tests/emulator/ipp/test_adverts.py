"""Each key of the DNS-SD TXT records says what the printer's attributes say."""

import pytest

from emulator.ipp.adverts import adverts
from emulator.testing import Device
from firmware_sim.chassis import Chassis
from firmware_sim.device_id import parse_device_id
from firmware_sim.profile import load_profile, shipped_profiles
from firmware_sim.profile.printer import FINISHINGS
from tests.support.ipp import Client
from tests.support.raster import A4, LETTER

PRINTERS = [name for name in shipped_profiles() if load_profile(name).printer]


def txt(settings, profile="mono-laser"):
    chassis = Chassis(profile=load_profile(profile, settings))
    return adverts(chassis, chassis.profile.printer, "host.local", 631)[0].txt


def joined(value):
    return value if isinstance(value, str) else ",".join(value)


@pytest.mark.parametrize("name", PRINTERS)
def test_each_key_agrees_with_the_printer(name):
    profile = load_profile(name)
    with Device(name) as device:
        port = device.addresses.port
        found = adverts(Chassis(profile=profile), profile.printer, "127.0.0.1", port)
        assert [advert.service_type for advert in found] == ["_ipp._tcp", "_ipps._tcp"]
        for advert, scheme in zip(found, ("ipp", "ipps"), strict=True):
            client = Client(f"{scheme}://127.0.0.1:{port}/{advert.txt['rp']}")
            told = client.printer()
            ids = parse_device_id(told["printer-device-id"])
            scans = client.http(method="GET", path="/eSCL/ScannerCapabilities").status == 200
            expected = {
                "ty": told["printer-make-and-model"],
                "note": told["printer-location"],
                "adminurl": told["printer-more-info"],
                "pdl": ",".join(told["document-format-supported"][1:]),
                "Color": "FT"[told["color-supported"]],
                "Duplex": "FT"[told["sides-supported"] != "one-sided"],
                "Scan": "FT"[scans],
                "kind": joined(told["printer-kind"]),
                "usb_MFG": ids["MFG"],
                "usb_MDL": ids["MDL"],
                "URF": joined(told.get("urf-supported", "")),
                "air": "",
            }
            assert {key: advert.txt.get(key, "") for key in expected} == expected
            assert ("_universal" in advert.subtypes) == ("urf-supported" in told)


@pytest.mark.parametrize(
    ("media", "greatest", "expected"),
    [
        (["iso_a5_148x210mm"], None, "<legal-A4"),
        (["oe_strip_4x20in"], None, "<legal-A4"),
        ([LETTER], None, "legal-A4"),
        ([A4, "oe_banner_8.5x47in"], None, "legal-A4"),
        ([A4], "8.5x47in", "legal-A4"),
        (["na_ledger_11x17in"], None, "tabloid-A3"),
        ([A4], "13x200in", "tabloid-A3"),
        ([A4, "iso_a2_420x594mm"], None, "isoC-A2"),
        ([A4], "36x200in", ">isoC-A2"),
    ],
)
def test_paper_max_is_the_largest_class_of_sheet_that_fits(media, greatest, expected):
    limits = ["custom_min_3x5in", f"custom_max_{greatest}"] if greatest else []
    settings = {"media": media, "media_range": limits, "trays": [{"source": "main"}]}
    assert txt({f"printer.{key}": value for key, value in settings.items()})["PaperMax"] == expected


def test_the_usb_keys_are_those_of_the_device_id():
    found = txt({"usb.device_id": "MANUFACTURER:Acme Corp;MODEL:Acme Jet;"})
    assert (found["usb_MFG"], found["usb_MDL"]) == ("Acme Corp", "Acme Jet")


def test_a_label_printer_has_the_registered_keyword():
    assert txt({}, "label-printer")["kind"] == "label"


def test_a_clone_has_the_kinds_of_its_original():
    assert txt({"ipp.attributes": {"printer-kind": ["disc", "photo"]}})["kind"] == "disc,photo"


def test_a_long_list_keeps_the_formats_that_print():
    stored = [f"application/vnd.example.language-{number}" for number in range(10)]
    pdl = txt({"printer.formats": [*stored, "image/jpeg; q=1", "image/pwg-raster"]})["pdl"]
    assert pdl.split(",") == [*stored[:6], "image/jpeg", "image/pwg-raster"]


def test_a_long_urf_keeps_its_resolutions():
    urf = txt({"printer.finishings": list(FINISHINGS)[1:]}, "everything")["URF"]
    assert len(f"URF={urf}") <= 255
    assert urf.endswith("-720-1200")
