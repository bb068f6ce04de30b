"""Many devices in one process: who they are, the fleet file, and the limits."""

import os
import resource
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from emulator.daemon import Daemon
from emulator.fleet import Member, read_fleet
from emulator.identity import device_name
from emulator.options import Options
from emulator.testing import Client, assert_clean
from firmware_sim.errors import InklessError
from firmware_sim.profile import load_profile
from tests.support import wire
from tests.support.daemon import inkless
from tests.support.fleet import answers, free_ports, own_page, print_at_once, resident_mb

FLEET = """\
[[device]]
profile = "mono-laser"
name = "Hall"
count = 2
faults = ["paper-jam,at_sheet=2", { name = "cover-open" }]
settings = { printer.buffer = "128 KiB", "device.location" = "Büro 2" }

[[device]]
profile = "models/own.toml"
paper = ["models/gray.png"]
"""


@pytest.fixture
def fleet_file(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/own.toml").write_text('extends = "office-mfp"\n[device]\nmodel = "Own"\n')
    Image.new("L", (850, 1100), 90).save(tmp_path / "models/gray.png", dpi=(100, 100))
    path = tmp_path / "fleet.toml"
    path.write_text(FLEET, "utf-8")
    return path


def who(served):
    return [(device.key, device.name, device.uuid) for device in served.devices]


def test_200_devices_answer_in_150_mb_and_50_print_at_once(serve):
    served = serve("--count", 200)
    assert all(map(answers, served.devices))
    for field in ("key", "name", "uuid", "port", "mdns_host"):
        assert len({getattr(device, field) for device in served.devices}) == 200
    print_at_once(served.devices[::4])
    assert resident_mb(served, "VmHWM") <= 150
    assert served.devices[1].api("GET", "/jobs") == {"jobs": []}


def test_a_fleet_file_gives_each_device_its_own_settings(serve, fleet_file):
    served = serve("tiny-scanner", "--fleet", fleet_file, "--set", "device.make=Acme")
    assert [(d.key, d.name) for d in served.devices[1:]] == [
        ("hall", "Hall"),
        ("hall-2", "Hall 2"),
        ("own", "Acme Own"),
    ]
    hall, own = Client(served.devices[2].url), Client(served.devices[3].url)
    assert hall.info().profile["device"]["location"] == "Büro 2"
    assert hall.info().memory["printer.buffer"].limit == 128 * 1024
    assert [fault.name for fault in hall.faults()] == ["paper-jam", "cover-open"]
    assert own.faults() == []
    wire.scan(own, mode="Grayscale8")
    assert abs(own.side().getpixel((300, 300)) - 90) < 8


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_fleet_file_from_windows_reads_the_same(fleet_file, encoding):
    clean = read_fleet(fleet_file)
    saved = FLEET.replace("[[device]]", "[[Device]]").replace("count", "Count")
    fleet_file.write_bytes(saved.replace("\n", "\r\n").encode(encoding))
    assert read_fleet(fleet_file) == clean


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", r"no devices; give each a \[\[device\]\]"),
        ("[[devices]]", "did you mean 'device'"),
        ("[device]\ncount = 1", "device: expected array"),
        ("format = 2\n[[device]]", "upgrade Inkless"),
        ("[[device]]\n[[device]]\ncuont = 2", r"device\[1\].cuont: .*did you mean 'count'"),
        ("[[device]]\nprofile = 'mono-lazer'", r"device\[0\]: .*did you mean 'mono-laser'"),
        ("[[device]]\nsettings.printer.bufer = 1", "did you mean 'buffer'"),
        ("[[device]]\nfaults = ['jam']", "no fault is named 'jam'"),
        ("[[device]]\nprofile = 'mono-laser'\npaper = ['a.png']", "no scanner"),
        ("[[device]]\nport = 9000\ncount = 2\n[[device]]\nport = 9001", "has port 9001 too"),
        ("[[device]]\nport = 65535\ncount = 2", "past port 65535"),
        ("[[device]]\ncount = 6000\n[[device]]\ncount = 6000", "at most 10000"),
        ("[[device", "not valid TOML"),
    ],
)
def test_a_mistake_in_a_fleet_file_is_named(tmp_path, text, words):
    (tmp_path / "fleet.toml").write_text(text)
    with pytest.raises(InklessError, match=f"fleet.toml: .*{words}"):
        read_fleet(tmp_path / "fleet.toml")


def test_named_devices_keep_their_identity_when_the_file_is_reordered(serve, tmp_path):
    entries = [f'[[device]]\nname = "{name}"\n' for name in ("Hall", "複合機", "プリンタ")]
    seen = []
    for order in (entries, entries[::-1]):
        (tmp_path / "fleet.toml").write_text("".join(order), "utf-8")
        served = serve("--fleet", tmp_path / "fleet.toml", state=tmp_path / "state")
        seen.append(sorted(who(served)))
        served.stop()
    assert seen[0] == seen[1]


async def test_ports_follow_the_first_and_leave_out_those_that_are_named(tmp_path):
    first, profile = free_ports(5), load_profile("tiny-scanner")
    members = [Member(profile, "a"), Member(profile, "b"), Member(profile, "c", first + 1)]
    async with Daemon(Options(state=tmp_path, port=first, mdns=False)) as daemon:
        assert [site.port - first for site in await daemon.start(members)] == [0, 2, 1]
        with socket.create_server(("127.0.0.1", first + 3)):
            assert (await daemon.add(profile, "later")).port == first + 4


def test_a_pod_s_devices_take_their_identity_from_its_name_alone(serve):
    first, again, second = (
        who(serve("--count", 2, env={"INKLESS_IDENTITY": pod}))
        for pod in ("inkless-0", "inkless-0", "inkless-1")
    )
    assert first == again
    assert [name for _, name, _ in second] == [
        "Inkless Office MFP [inkless-1]",
        "Inkless Office MFP 2 [inkless-1]",
    ]
    assert len({uuid for *_, uuid in first + second}) == 4
    assert first[0][2] == "212de765-d0f5-589e-8a99-428465816062"


@given(st.text(min_size=1, max_size=80), st.integers(1, 10_000), st.text(max_size=80))
def test_a_name_fits_one_label_and_keeps_its_number_and_ordinal(base, number, pod):
    name = device_name(base, number, f"{pod}-7")
    assert len(name.encode()) <= 63
    assert name.endswith("-7]")
    assert name != device_name(base, number + 1, f"{pod}-7")


def test_stalled_and_faulted_devices_hold_up_no_other(serve):
    # More of each kind than the daemon has threads, so a stall that kept one would show.
    each = min(32, (os.cpu_count() or 1) + 4) + 1
    served = serve("--count", 4 * each + 1)
    well, *ill = (Client(device.url) for device in served.devices)
    page, pixels = own_page(0)
    held = []
    for jammed, hung, half_sent, unread in zip(*[iter(ill)] * 4, strict=True):
        jammed.add_fault("paper-jam")
        jammed.wait_for_job(jammed.print_file(page), state="processing-stopped")
        hung.add_fault("hang")
        held.append(wire.connect(hung))
        held[-1].sendall(wire.head("GET", "/eSCL/ScannerStatus"))
        held.append(wire.connect(half_sent))
        head = wire.head(
            "POST", "/ipp/print", "Content-Type: application/ipp", "Content-Length: 99"
        )
        held[-1].sendall(head + b"\x02\x00")
        assert wire.start_scan(unread, source="Feeder").status == 201
    with ThreadPoolExecutor() as pool:
        scanned = pool.submit(wire.scan, well)
        job = well.wait_for_job(well.print_file(page), timeout=120)
        assert len(scanned.result()) == 1
    assert_clean(job)
    assert well.side(job).tobytes() == pixels
    assert ill[0].job().state == "processing-stopped"
    for connection in held:
        connection.close()


def limited(soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


def test_too_few_descriptors_get_one_line(tmp_path):
    arguments = ("serve", "--no-mdns", "--port", 0, "--state", tmp_path, "--count", 200)
    done = inkless(*arguments, **limited(128, 128))
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "for 200 devices: at least 264 are needed, and the limit is 128" in line
    assert "ulimit -n" in line


def test_the_soft_limit_is_raised_and_the_api_stops_at_the_hard_one(serve):
    served = serve("--count", 40, **limited(32, 104))
    assert answers(served.devices[-1])
    refused = served.request("POST", "/api/v1/devices", {})
    assert (refused.status, "too few file descriptors" in refused.json()["error"]) == (409, True)


def test_a_wildcard_takes_in_the_addresses_within_it():
    from emulator.frontends.tcp import _not_covered

    def kept(*hosts):
        family = {False: socket.AF_INET, True: socket.AF_INET6}
        return [a[0] for _, a in _not_covered([(family[":" in h], (h, 0)) for h in hosts])]

    assert kept("0.0.0.0", "::") == ["::"]
    assert kept("127.0.0.1", "0.0.0.0", "::1") == ["0.0.0.0", "::1"]
