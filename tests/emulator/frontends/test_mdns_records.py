from hypothesis import given
from hypothesis import strategies as st
from zeroconf import ServiceInfo

from emulator.frontends.mdns_records import encode_txt, instance_name, reachable_addresses


@given(st.text(max_size=400))
def test_any_text_stays_inside_its_own_txt_entry(note):
    txt = encode_txt({"txtvers": "1", "note": note, "rp": "ipp/print"})
    read = ServiceInfo("_ipp._tcp.local.", "a._ipp._tcp.local.", properties=txt).properties
    assert list(read) == [b"txtvers", b"note", b"rp"]
    kept = (read[b"note"] or b"").decode()
    assert note.startswith(kept)
    assert kept == note or len(kept.encode()) > 246


def test_an_instance_name_is_one_label_even_when_numbered():
    assert instance_name("Model 2.0", 2) == "Model 2_0 (2)"
    assert instance_name("ü" * 40, 12) == "ü" * 29 + " (12)"


def test_only_addresses_on_which_we_listen_are_advertised():
    assert reachable_addresses(["127.0.0.1", "::1"]) == ["127.0.0.1", "::1"]
    assert all(":" not in address for address in reachable_addresses(["0.0.0.0"]))
    assert reachable_addresses(["127.0.0.1", "192.0.2.1"]) == ["192.0.2.1"]
