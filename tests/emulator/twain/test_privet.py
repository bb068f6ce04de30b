import pytest

from emulator.twain import privet
from firmware_sim.chassis import Chassis
from firmware_sim.profile import ProfileError, load_profile


@pytest.mark.parametrize(("tls", "https"), [("true", "1"), ("false", "0")])
def test_the_txt_record_agrees_with_info_and_with_the_port(tls, https):
    chassis = Chassis(
        profile=load_profile("office-mfp", [f"device.tls={tls}", "device.location=Hall"])
    )
    advert = privet.advert(chassis)
    info = privet.info(chassis, token="t", busy=False, origin="http://scanner", extended=False)
    assert (advert.service_type, advert.subtypes) == ("_privet._tcp", ("_twaindirect",))
    assert list(advert.txt.items()) == [
        ("txtvers", "1"),
        ("ty", info["name"]),
        ("url", info["url"]),
        ("type", info["type"]),
        ("id", info["id"]),
        ("cs", info["connection_state"]),
        ("https", https),
        ("note", "Hall"),
    ]


def test_it_can_be_switched_off(serve):
    assert serve("--set", "twain.enabled=false").request("GET", "/privet/info").status == 404


@pytest.mark.parametrize("setting", ["block_size=10", "part_height=1 mm", "session_timeout=0"])
def test_impossible_settings_are_refused_by_key(setting):
    with pytest.raises(ProfileError, match=f"twain.{setting.partition('=')[0]}"):
        load_profile("office-mfp", [f"twain.{setting}"])
