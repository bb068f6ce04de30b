from uuid import UUID

import pytest

from firmware_sim.chassis import Chassis
from firmware_sim.device_id import device_id, parse_device_id
from firmware_sim.profile import ProfileError, load_profile


def id_of(settings):
    profile = load_profile("office-mfp", settings)
    return device_id(Chassis(profile=profile, uuid=UUID(int=0xABC << 116)))


def test_the_id_follows_the_profile():
    assert id_of({}) == "MFG:Inkless;MDL:Office MFP;CMD:PWGRaster,JPEG;CLS:PRINTER;SN:ABC000000000;"


def test_a_scanner_does_not_claim_to_print():
    fields = parse_device_id(id_of({"printer": False}))
    assert (fields["CMD"], fields["CLS"]) == ("ESCL", "IMAGE")


def test_separators_in_a_name_do_not_become_fields():
    fields = parse_device_id(id_of({"device.model": "X;CMD:PCL, Mk 2"}))
    assert (fields["MDL"], fields["CMD"]) == ("X CMD PCL Mk 2", "PWGRaster,JPEG")


def test_a_profile_may_spell_out_the_id():
    assert id_of({"usb.device_id": "MFG:A;MDL:B;"}) == "MFG:A;MDL:B;"
    with pytest.raises(ProfileError, match="over 1023 bytes"):
        id_of({"usb.device_id": "x" * 1024})


def test_long_keys_are_read_as_short_ones():
    text = "Manufacturer: A ;MODEL:B:2;COMMAND SET:PCL,PDF;;junk"
    assert parse_device_id(text) == {"MFG": "A", "MDL": "B:2", "CMD": "PCL,PDF"}
