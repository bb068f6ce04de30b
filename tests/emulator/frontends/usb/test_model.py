import struct
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.frontends.usb.descriptors import describe
from emulator.frontends.usb.model import PortStatus, Setup, Stall, UsbDevice
from firmware_sim.chassis import Chassis
from firmware_sim.profile import ProfileError, load_profile

UUID_TEXT = "0123abcd-4567-4000-8000-000000000001"


def make(settings=()):
    chassis = Chassis(profile=load_profile("office-mfp", settings), uuid=UUID(UUID_TEXT))
    flushed = []
    device = UsbDevice(
        describe(chassis),
        device_id="MFG:A;MDL:B;",
        port_status=lambda: PortStatus.SELECTED | PortStatus.PAPER_EMPTY,
        flush=flushed.append,
    )
    return device, flushed


def ask(device, *fields):
    return device.control(Setup(*fields))


def descriptor(device, kind, index=0):
    return ask(device, 0x80, 6, kind << 8 | index, 0, 4096)


def parts(device, kind=2):
    data = descriptor(device, kind)
    assert struct.unpack_from("<H", data, 2) == (len(data),)
    while data:
        yield data[: data[0]]
        data = data[data[0] :]


def settings_of(device):
    return [(part[2], part[3], tuple(part[5:8])) for part in parts(device) if part[1] == 4]


def packet_sizes(device, kind=2):
    return {int.from_bytes(part[4:6], "little") for part in parts(device, kind) if part[1] == 5}


def string(device, index):
    return descriptor(device, 3, index)[2:].decode("utf-16-le")


def test_the_device_descriptor_has_the_ids_for_testing():
    device, _ = make()
    assert descriptor(device, 1).hex(" ") == "12 01 00 02 00 00 00 40 09 12 01 00 00 01 01 02 03 01"
    assert descriptor(device, 3, 0) == b"\x04\x03\x09\x04"
    assert [string(device, n) for n in (1, 2, 3)] == ["Inkless", "Office MFP", "0123ABCD4567"]
    assert ask(device, 0x80, 6, 0x100, 0, 8) == descriptor(device, 1)[:8]


RAW, IPP = (7, 1, 2), (7, 1, 4)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [(0, 0, RAW), (1, 0, IPP), (2, 0, IPP)]),
        ({"usb.raw": "alternate"}, [(0, 0, RAW), (0, 1, IPP), (1, 0, IPP)]),
        ({"usb.raw": "none"}, [(0, 0, IPP), (1, 0, IPP)]),
        ({"printer": False}, [(0, 0, IPP), (1, 0, IPP)]),
    ],
)
def test_the_interfaces_follow_the_profile(settings, expected):
    device, _ = make({"usb.ipp_interfaces": 2, **settings})
    assert settings_of(device) == expected
    assert descriptor(device, 2)[4] == expected[-1][0] + 1


def test_one_ipp_interface_is_too_few():
    with pytest.raises(ProfileError, match=r"usb\.ipp_interfaces"):
        make({"usb.ipp_interfaces": 1})


def test_packet_sizes_follow_the_speed():
    high, full = make()[0], make({"usb.speed": "full"})[0]
    assert (packet_sizes(high), packet_sizes(high, 7), packet_sizes(full)) == ({512}, {64}, {64})
    assert descriptor(high, 6).hex(" ") == "0a 06 00 02 00 00 00 40 01 00"
    with pytest.raises(Stall):
        descriptor(full, 6)


@pytest.mark.parametrize(
    ("settings", "bits"), [({}, 0x13), ({"printer": False}, 0x12), ({"scanner": False}, 0x11)]
)
def test_device_info_is_served_both_ways(settings, bits):
    device, _ = make(settings)
    info = descriptor(device, 0x21)
    assert (len(info), info[3:8]) == (10, bytes([1, 0, 4, bits, 0]))
    assert string(device, info[9]) == f"urn:uuid:{UUID_TEXT}"
    assert [part for part in parts(device) if part[1] == 0x21] == [info] * 3


def test_names_outside_ascii_stay_whole():
    device, _ = make({"device.make": "Ü", "device.model": "🖨 Büro"})
    assert (string(device, 1), string(device, 2)) == ("Ü", "🖨 Büro")


def test_the_class_requests():
    device, flushed = make()
    assert ask(device, 0xA1, 0, 0, 0x0100, 1023) == b"\x00\x0eMFG:A;MDL:B;"
    assert ask(device, 0xA1, 0, 0, 0, 2) == b"\x00\x0e"
    assert ask(device, 0xA1, 1, 0, 0, 1) == b"\x30"
    ask(device, 0x21, 2, 0, 1)
    ask(device, 0x23, 2, 0, 2)
    assert flushed == [1, 2]


@pytest.mark.parametrize("clearing", [(0x02, 1, 0, 0x82), (0x21, 2, 0, 1), (0x01, 11, 0, 1)])
def test_a_halt_lasts_until_it_is_cleared(clearing):
    device, _ = make()
    ask(device, 0x02, 3, 0, 0x82)
    assert ask(device, 0x82, 0, 0, 0x82, 2) == b"\1\0"
    with pytest.raises(Stall):
        device.setting_at(0x82)
    assert device.setting_at(0x02).interface == 1
    ask(device, *clearing)
    assert ask(device, 0x82, 0, 0, 0x82, 2) == b"\0\0"
    assert device.setting_at(0x82).interface == 1


def test_settings_and_configuration_decide_what_an_endpoint_is():
    device, flushed = make({"usb.raw": "alternate"})
    assert device.setting_at(1).protocol == 2
    ask(device, 0x01, 11, 1, 0)
    assert (device.setting_at(1).protocol, ask(device, 0x81, 10, 0, 0, 1)) == (4, b"\1")
    assert flushed == [0]
    ask(device, 0x00, 9, 0)
    assert ask(device, 0x80, 8, 0, 0, 1) == b"\0"
    with pytest.raises(Stall):
        device.setting_at(1)
    ask(device, 0x00, 9, 1)
    assert (device.setting_at(1).protocol, ask(device, 0x80, 8, 0, 0, 1)) == (2, b"\1")


@pytest.mark.parametrize(
    "fields",
    [
        (0x80, 6, 0x0F00, 0, 5),
        (0x80, 6, 0x0201, 0, 9),
        (0x80, 6, 0x03EE, 0, 18),
        (0x00, 9, 2),
        (0x00, 3, 1),
        (0x01, 11, 1, 1),
        (0x21, 2, 0, 9),
        (0x21, 2, 0, 1, 4),
        (0x02, 3, 0, 0x89),
        (0xC0, 1, 0, 0, 8),
    ],
)
def test_what_the_device_lacks_is_stalled(fields):
    device, flushed = make()
    with pytest.raises(Stall):
        ask(device, *fields)
    assert flushed == []


_small = st.sampled_from([0, 1, 2, 3, 0x81, 0x100, 0x200, 0x301, 0x2100, 0xFFFF])
_types = st.sampled_from([0, 1, 2, 0x80, 0x81, 0x82, 0x21, 0x23, 0xA1, 0xC0])


@given(st.lists(st.builds(Setup, _types, st.integers(0, 12), _small, _small, _small), max_size=40))
def test_any_request_is_answered_within_its_length_or_stalled(requests):
    device, _ = make()
    for setup in requests:
        try:
            answer = device.control(setup)
        except Stall:
            continue
        assert len(answer) <= setup.length * setup.is_in


@pytest.mark.parametrize(
    ("settings", "bits", "versions"),
    [
        ([], 0x13, "1.1,2.0"),
        (["ipp.versions=1.1"], 0x13, "1.1"),
        (["escl.enabled=false"], 0x11, "1.1,2.0"),
        (["escl.formats=image/jpeg", "scanner.compressions=none"], 0x11, "1.1,2.0"),
    ],
)
def test_device_info_claims_only_what_answers(settings, bits, versions):
    device, _ = make(settings)
    info = descriptor(device, 0x21)
    assert (info[6], string(device, info[8])) == (bits, versions)
