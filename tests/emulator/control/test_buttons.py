"""The device's own test page and scan, previews, and the short forms that the panel reads."""

import io

import numpy as np
import pytest
from PIL import Image

from emulator.testing import ControlError, Device
from firmware_sim.profile import load_profile, shipped_profiles
from firmware_sim.testpage import assert_test_pages
from tests.support.daemon import fetch
from tests.support.outside import run


def get(device, path):
    return fetch("GET", f"{device.url}/api/v1{path}")


def assert_prints_its_test_page(device, **asked):
    job = device.wait_for_job(device.print_test_page(**asked))
    assert (job.state, job.findings, job.protocol) == ("completed", [], "control")
    assert [page.marks[0].page.number for page in job.pages] == [p.number for p in job.pages]
    return job


@pytest.mark.parametrize("name", shipped_profiles())
def test_the_buttons_work_on_every_shipped_device(name):
    profile = load_profile(name)
    with Device(name) as device:
        if profile.printer:
            (sheet,) = assert_prints_its_test_page(device).sheets
            assert bool(sheet.back) == profile.printer.duplex
        else:
            with pytest.raises(ControlError, match="no printer"):
                device.print_test_page()
        if profile.scanner:
            device.load_feeder(Image.new("L", (300, 400), 90))
            job = device.wait_for_job(device.scan())
            assert (job.state, job.findings, len(job.sheets)) == ("completed", [], 1)
            assert device.document(job).startswith(b"%PDF")
        else:
            with pytest.raises(ControlError, match="no scanner"):
                device.scan()


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({"printer.raster_types": ["black_1"]}, "black_1"),
        ({"printer.raster_types": ["black_8"]}, "black_8"),
        ({"printer.buffer": "4 KiB"}, "sgray_8"),
        ({"printer.formats": ["application/pdf"]}, "srgb_8"),
    ],
)
def test_the_test_page_suits_the_printer(settings, kind):
    with Device(settings=settings) as device:
        job = assert_prints_its_test_page(device, sides="two-sided-short-edge")
        assert [page.raster_type for page in job.pages] == [kind, kind]


def test_a_test_page_that_cannot_be_made_leaves_no_job():
    with Device(settings={"printer.formats": ["image/jpeg"], "printer.duplex": False}) as device:
        with pytest.raises(ControlError, match="needs a printer that takes PDF"):
            device.print_test_page()
        with pytest.raises(ControlError, match="one side only"):
            device.print_test_page(sides="two-sided-long-edge")
        assert device.jobs() == []


def test_a_scan_larger_than_the_image_memory_is_whole(tmp_path):
    with Device(settings={"scanner.image_memory": "64 KiB"}) as device:
        job = device.wait_for_job(device.scan(dpi=100, pixels="gray8"))
        (tmp_path / "scan.pdf").write_bytes(device.document(job))
        assert job.documents[0].size_bytes > job.image_memory.limit
        run("qpdf", "--check", tmp_path / "scan.pdf")
        assert len(job.sheets) == 3
        assert_test_pages([tmp_path / "scan.pdf"], duplex=True)


def test_the_scanner_is_free_again_after_a_refusal_a_jam_and_a_reset(scanner):
    with pytest.raises(ControlError, match="123"):
        scanner.scan(dpi=123)
    with scanner.fault("paper-jam", at_sheet=2):
        job = scanner.wait_for_job(scanner.scan(dpi=100, duplex=False))
    assert (job.state, job.condition, len(job.sheets)) == ("aborted", "jam", 1)
    scanner.add_fault("slow-warm-up", seconds=600)
    scanner.scan()
    with pytest.raises(ControlError, match="busy") as refusal:
        scanner.scan()
    assert refusal.value.status == 409
    scanner.reset()
    scanner.empty_feeder()
    job = scanner.wait_for_job(scanner.scan(dpi=100))
    assert (job.state, job.source) == ("completed", "platen")


@pytest.mark.parametrize(
    "pixels", [None, "bw1", "gray8", "gray16", "rgb48"], ids=lambda pixels: pixels or "printed"
)
def test_a_preview_is_the_side_made_small(pixels):
    with Device("everything") as device:
        job = device.scan(source="platen", dpi=150, pixels=pixels) if pixels else None
        job = job or device.print_test_page()
        side = f"/jobs/{job}/sheets/1/{'front' if pixels else 'back'}.png?wait=60"
        whole, small, same = (
            Image.open(io.BytesIO(get(device, side + more).body))
            for more in ("", "&width=100", "&width=9000")
        )
    assert same.tobytes() == whole.tobytes()
    if whole.mode == "I;16":
        whole = Image.fromarray((np.asarray(whole) >> 8).astype(np.uint8))
    expected = whole.convert(small.mode).reduce(-(-whole.width // 100))
    assert 90 < small.width <= 100
    assert small.size == expected.size
    assert np.abs(np.asarray(small, int) - np.asarray(expected, int)).max() <= 1


def test_a_preview_has_the_shape_of_the_paper():
    settings = {"printer.resolutions": ["600x300"], "printer.raster_types": ["black_1"]}
    with Device(settings=settings) as device:
        device.print_test_page(sides="one-sided")
        reply = get(device, "/jobs/1/sheets/1/front.png?wait=60&width=250")
    width, height = Image.open(io.BytesIO(reply.body)).size
    assert height / width == pytest.approx(297 / 210, abs=0.01)


def test_summaries_count_what_reports_list(printer):
    printer.wait_for_job(printer.print_test_page(sides="one-sided"))
    report = printer.wait_for_job(printer.print_file(b"RaS2 and then no header"))
    told = get(printer, "/job-summaries?last=1").json()
    (summary,) = told["jobs"]
    assert (told["total"], summary["id"], summary["state"]) == (2, report.id, "aborted")
    assert sum(summary["findings"].values()) == len(report.findings) > 0
    assert get(printer, "/job-summaries?first=1").json()["jobs"][0]["sheets"] == 1


def test_devices_are_listed_where_the_client_reaches_them(serve):
    daemon = serve("mono-laser", "tiny-scanner")
    first, second = (device.port for device in daemon.devices)

    def urls(host):
        listed = daemon.request("GET", "/api/v1/devices", headers={"Host": host}).json()
        return [device["url"].removeprefix("http://") for device in listed["devices"]]

    assert urls(f"localhost:{first}") == [f"localhost:{first}", f"localhost:{second}"]
    assert urls(f"[::1]:{first - 1000}") == [f"[::1]:{first - 1000}", f"[::1]:{second - 1000}"]
    assert urls("localhost") == ["localhost", f"localhost:{second}"]


def test_a_number_that_cannot_be_read_is_refused(scanner):
    assert get(scanner, "/jobs?after=" + "9" * 5000).status == 400


@pytest.mark.parametrize(("flag", "sides"), [("duplex", 2), ("duplex=1", 2), ("duplex=0", 1)])
def test_a_flag_that_may_be_left_out_has_the_short_spellings_too(scanner, flag, sides):
    scanner.load_feeder(Image.new("L", (300, 400), 90))
    assert fetch("POST", f"{scanner.addresses.api}/scanner/scan?{flag}").status == 201
    assert len(scanner.wait_for_job().sheets[0].images) == sides
