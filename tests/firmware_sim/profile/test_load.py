import codecs
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.profile import ProfileError, load_profile, shipped_profiles
from firmware_sim.profile.convert import to_table
from firmware_sim.profile.section import ByteSize
from firmware_sim.profile.toml import masked_table, to_toml

CHILD = """\
extends = "office-mfp"
[device]
model = "Büro"
[printer]
sheet_back = "flipped"
"""


def write(tmp_path, text, name="mine.toml"):
    path = tmp_path / name
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def test_office_mfp_is_the_default_and_has_the_promised_values():
    profile = load_profile()
    assert profile.device.make_and_model == "Inkless Office MFP"
    assert profile.printer.formats == ("image/pwg-raster", "image/jpeg")
    assert profile.printer.resolutions == (300, 600)
    assert profile.printer.raster_types == ("black_1", "sgray_8", "srgb_8")
    assert profile.printer.sheet_back == "rotated"
    assert (profile.printer.buffer, profile.printer.spool) == (256 << 10, 1 << 30)
    assert profile.scanner.resolutions == (100, 150, 200, 300, 600)
    assert (profile.scanner.buffer, profile.scanner.image_memory) == (1 << 20, 128 << 20)


@pytest.mark.parametrize("name", shipped_profiles())
def test_a_shown_profile_loads_as_the_same_profile(name, tmp_path):
    profile = load_profile(name)
    assert profile.description
    assert load_profile(write(tmp_path, to_toml(to_table(profile)))) == profile


def test_a_child_changes_only_the_keys_that_it_names(tmp_path):
    write(tmp_path, CHILD, "parent.toml")
    profile = load_profile(write(tmp_path, 'extends = "parent.toml"\nscanner = false'))
    assert (profile.device.make, profile.device.model) == ("Inkless", "Büro")
    assert (profile.printer.sheet_back, profile.printer.resolutions) == ("flipped", (300, 600))
    assert profile.scanner is None


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CHILD.encode(),
        CHILD.encode("utf-16"),
        CHILD.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + CHILD.encode("utf-16-be"),
        CHILD.replace("\n", "\r\n").encode(),
        CHILD.replace("\n", "\r").encode(),
        CHILD.replace("[printer]", "[Printer]").replace("sheet_back", "Sheet-Back").encode(),
        CHILD.replace("flipped", "FLIPPED").replace("office-mfp", "Office-MFP").encode(),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_profile(tmp_path, saved):
    assert load_profile(write(tmp_path, saved)) == load_profile(write(tmp_path, CHILD, "a.toml"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CHILD + "bufer = 1", ["printer.bufer", "'buffer'"]),
        (CHILD.replace("flipped", "fliped"), ["printer.sheet_back", "'flipped'"]),
        (CHILD + 'buffer = "lots"', ["printer.buffer", "256 KiB"]),
        (CHILD + "buffer = 8", ["printer.buffer", "line"]),
        (CHILD + "duplex = 3", ["printer.duplex", "bool"]),
        (CHILD.replace("office-mfp", "ofice-mfp"), ["extends", "'office-mfp'"]),
        ('extends = "mine.toml"', ["leads back"]),
        ("format = 2\nnew_key = 1", ["format", "upgrade"]),
        ("[device]", ["[printer]", "[scanner]"]),
        ("[printer", ["not valid TOML"]),
        pytest.param(CHILD + "max_copies = " + "9" * 5000, ["not valid TOML"], id="digits"),
        (CHILD.encode("latin-1"), ["line 3", "UTF-8"]),
        (CHILD.replace("Büro", "a\\u001b[2J"), ["device.model", "control"]),
    ],
)
def test_a_mistake_is_refused_with_file_key_and_remedy(tmp_path, text, words):
    with pytest.raises(ProfileError) as refusal:
        load_profile(write(tmp_path, text))
    for word in ["mine.toml", *words]:
        assert word in str(refusal.value)


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("scanner.resolutions=[300, 600]", "resolutions", (300, 600)),
        ("scanner.resolutions=300,600", "resolutions", (300, 600)),
        ("scanner.resolutions=300", "resolutions", (300,)),
        ("scanner.buffer=64 KiB", "buffer", 65536),
        ('scanner.buffer="2mb"', "buffer", 2_000_000),
        ("scanner.buffer=4096", "buffer", 4096),
        ("scanner.password=1234", "password", "1234"),
        ("scanner.pixel_formats=[bw1,GRAY8]", "pixel_formats", ("bw1", "gray8")),
        ("Scanner.Sign=True", "sign", True),
    ],
)
def test_set_reads_values_as_a_shell_leaves_them(setting, key, value):
    assert getattr(load_profile("office-mfp", [setting]).scanner, key) == value


def test_a_mistake_in_set_is_blamed_on_set():
    with pytest.raises(ProfileError, match=r"--set: printer\.raster_types: .*'srgb_8'"):
        load_profile("office-mfp", ["printer.raster_types=srgb8"])


@pytest.mark.parametrize(
    "setting",
    ["printer.max_copies=" + "9" * 5000, "ipp.organization=B\udcfcro", "description=B\udcfcro"],
    ids=["digits", "checked text", "free text"],
)
def test_a_setting_that_cannot_be_read_is_refused(setting):
    with pytest.raises(ProfileError, match=setting.partition("=")[0]):
        load_profile("office-mfp", [setting])


@pytest.mark.parametrize("table", ["escl", "twain", "ipp", "usb", "device"])
def test_only_a_half_of_the_device_can_be_false(table):
    with pytest.raises(ProfileError, match=f"--set: {table}: expected table, got bool"):
        load_profile("office-mfp", [f"{table}=false"])


def test_passwords_are_masked():
    secrets = {
        "ipp.users": {"alice": "hunter2"},
        "scanner.password": "hunter2",
        "scanner.signature.key_password": "hunter2",
        "scanner.encryption_profiles": [{"name": "a", "password": "hunter2"}],
    }
    assert "hunter2" not in str(masked_table(load_profile("office-mfp", secrets)))


@given(st.integers(1, 2**45))
def test_a_size_is_read_back_as_written(size):
    assert ByteSize.parse(str(ByteSize(size))) == size


leaves = st.text() | st.integers(-(2**63), 2**63 - 1) | st.booleans() | st.floats(allow_nan=False)
values = st.recursive(leaves, lambda v: st.lists(v) | st.dictionaries(st.text(), v), max_leaves=8)


@given(st.dictionaries(st.text(), values, max_size=4))
def test_any_table_is_read_back_as_written(table):
    assert tomllib.loads(to_toml(table)) == table
