"""The in-process device, and the two clients."""

import asyncio
import inspect
import io
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from emulator.testing import AsyncClient, Client, ControlError, Device, assert_same_image
from firmware_sim.errors import InklessError
from tests.support.daemon import fetch
from tests.support.wire import scan, start_scan


def original():
    image = Image.effect_mandelbrot((300, 400), (-2, -1, 1, 2), 30).convert("RGB")
    image.info["dpi"] = (100, 100)
    return image


def test_a_device_leaves_no_thread_port_or_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    before = set(threading.enumerate())
    with Device("tiny-scanner", {"device.model": "Mine"}) as device:
        assert "Mine" in device.info().name
        assert len(list(tmp_path.iterdir())) == 1
    assert set(threading.enumerate()) <= before
    assert not list(tmp_path.iterdir())
    with pytest.raises(ControlError, match="no answer from the device") as gone:
        device.info()
    assert gone.value.status is None


def test_a_device_that_cannot_start_says_why():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InklessError, match="in use"),
        Device(port=taken.getsockname()[1]),
    ):
        pass


def test_jobs_outlive_a_device_that_has_a_state_folder(tmp_path):
    device = Device(state=tmp_path)
    with device as first:
        (sent,) = scan(first)
        first.wait_for_job()
    with device as second:
        assert second.document() == sent


def test_one_string_is_one_setting_or_fault():
    with Device(settings="device.model=Mine", faults="hang") as device:
        assert [fault.name for fault in device.faults()] == ["hang"]
        assert "Mine" in device.info().name


def test_a_loaded_image_comes_back_as_a_sheet(scanner):
    assert scanner.load_feeder(original(), original().rotate(180)) == 2
    scan(scanner, source="Feeder")
    first, second = scanner.sheets(scanner.wait_for_job())
    assert_same_image(first.front, original())
    assert_same_image(second.front, original().rotate(180))
    assert (second.number, second.back) == (2, None)


@pytest.mark.parametrize(
    ("mode", "kind", "options"),
    [
        ("RGB", "TIFF", {"compression": "jpeg"}),
        ("1", "TIFF", {"compression": "group4"}),
        ("P", "PNG", {"transparency": 0}),
        ("RGB", "PNG", {"transparency": (0, 0, 0)}),
    ],
)
def test_a_loaded_image_is_exact_whatever_file_it_came_from(scanner, mode, kind, options):
    file = io.BytesIO()
    original().convert(mode).save(file, kind, dpi=(100, 100), **options)
    image = Image.open(file)
    image = image.convert("RGB").rotate(3) if kind == "TIFF" else image
    scanner.load_feeder(image)
    scan(scanner, source="Feeder")
    assert_same_image(scanner.side(scanner.wait_for_job()), image)


def test_each_wait_gives_the_next_job(scanner):
    scan(scanner)
    scan(scanner)
    ids = [job.id for job in scanner.jobs()]
    assert [scanner.wait_for_job().id for _ in ids] == ids
    with pytest.raises(TimeoutError, match=r"no job has arrived(.|\n)*NextDocument"):
        scanner.wait_for_job(timeout=0.01)


def test_a_wait_wakes_when_the_job_arrives(scanner):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(scanner.wait_for_job, timeout=100)
        scan(scanner)
        assert waiting.result().state == "completed"


def test_a_wait_says_how_the_job_stands(scanner):
    location = start_scan(scanner, source="Feeder").headers["Location"]
    with pytest.raises(TimeoutError, match=r"job \d+ is still p"):
        scanner.wait_for_job(timeout=0.01)
    fetch("DELETE", location)
    with pytest.raises(AssertionError, match=r"is canceled.*not completed"):
        scanner.wait_for_job(state="completed")


def test_a_refusal_has_the_status_and_the_reason(scanner):
    with pytest.raises(ControlError, match="there is no job 99") as refusal:
        scanner.job(99)
    assert refusal.value.status == 404


@pytest.mark.parametrize("url", ["localhost:8631", "ipp://localhost/ipp/print", "http://[", ""])
def test_a_url_that_is_not_a_panel_is_refused(url):
    with pytest.raises(ControlError, match="URL"):
        Client(url)


def test_a_remote_device_has_the_same_methods(serve):
    daemon = serve("tiny-scanner")
    remote = Client(daemon.api_url, daemon.token)
    assert remote.addresses.escl == daemon.escl
    assert remote.jobs() == []


def test_the_async_client_has_every_method():
    def public(kind):
        return {name for name in vars(kind) if not name.startswith("_")}

    assert public(AsyncClient) == public(Client)
    plain = {n for n in public(Client) if not inspect.iscoroutinefunction(getattr(AsyncClient, n))}
    assert plain == {"addresses", "fault"}


async def test_an_async_wait_leaves_the_loop_free():
    async with Device() as device:
        waiting = asyncio.create_task(device.wait_for_job(timeout=100))
        async with device.fault("http-503"):
            assert start_scan(device).status == 503
        await asyncio.to_thread(scan, device)
        assert (await waiting).state == "completed"
