"""A real full disk: the state folder is a small tmpfs that only the daemon has mounted."""

import contextlib
import io
import itertools
import random
from pathlib import Path

import pytest
from PIL import Image

from emulator.ipp.codes import Status
from firmware_sim.formats.raster.header import PageHeader
from tests.support import escl, ipp, outside, raster, twain
from tests.support.workload import SERVE, Workload

_MOUNT = 'mount -t tmpfs -o size=2m,nr_inodes=400 full "$0" && exec "$@"'
FULL = "No space left on device"


@pytest.fixture(scope="module")
def mounted(serve_for_module, tmp_path_factory):
    state = tmp_path_factory.mktemp("disk")
    under = ["unshare", "--map-root-user", "--mount", "sh", "-c", _MOUNT, state]
    if outside.run(*under, "true", check=False).returncode:
        outside.missing("a mount namespace")
    daemon = serve_for_module(*SERVE, state=state, under=under)
    daemon.disk = Path(f"/proc/{daemon.process.pid}/root{state}")
    return daemon


@pytest.fixture
def daemon(mounted):
    """A job from before the trouble stays whole, and one after it works."""
    mounted.reset()
    workload, dice = Workload(mounted), random.Random(0)
    earlier = workload.print_pwg(dice)
    earlier.verify(mounted)
    yield mounted
    if mounted.api("GET", "/jobs?first=1")["jobs"]:
        earlier.verify(mounted)
    workload.print_pwg(dice).verify(mounted)
    Workload(mounted).scan_escl(dice).verify(mounted)


@contextlib.contextmanager
def full(daemon, of="bytes", spare_bytes=0):
    try:
        (daemon.disk / "filler-spare").write_bytes(bytes(spare_bytes))
        with contextlib.suppress(OSError):
            for number in itertools.count():
                (daemon.disk / f"filler-{number}").write_bytes(bytes(2**22 * (of == "bytes")))
        if spare_bytes:
            (daemon.disk / "filler-spare").unlink()
        yield
    finally:
        for filler in daemon.disk.glob("filler-*"):
            filler.unlink()


def assert_says_so(report):
    assert report["state"] == "aborted"
    assert FULL in report["state_message"]


def test_a_document_larger_than_the_disk_leaves_room_for_the_next_job(daemon):
    header = PageHeader.of("sgray_8", 2000, 2000, 300)
    document = raster.pwg((header, random.Random(0).randbytes(2000 * 2000)))
    reply = ipp.Client(daemon).ask("Print-Job", document)
    assert reply.status == Status.DEVICE_ERROR
    assert FULL in reply.operation["status-message"]
    assert_says_so(daemon.job(reply.job_id))


def test_a_scan_larger_than_the_disk_leaves_room_for_the_next_job(daemon):
    with twain.Client(daemon.url) as client:
        client.start(twain.simple("feeder", "rgb24", compression="none", resolution=150))
        client.wait(lambda session: session["status"]["detected"] == "imageError")
        assert_says_so(daemon.job())
        client.release(1, 2**31 - 1)
        client.call("closeSession")


@pytest.mark.parametrize("spare_bytes", [0, 4096, 8192])
def test_a_rendered_page_that_does_not_fit(daemon, spare_bytes):
    file = io.BytesIO()
    Image.linear_gradient("L").rotate(30).save(file, "JPEG")
    with full(daemon, spare_bytes=spare_bytes):
        assert_says_so(daemon.job(ipp.Client(daemon).ask("Print-Job", file.getvalue()).job_id))


def test_an_escl_scan_that_does_not_fit(daemon):
    client = escl.Client(daemon)
    with full(daemon):
        job = client.start()
        with contextlib.closing(client.open_next(job)):
            assert_says_so(daemon.job())
        assert client.next(job).status == 500


def test_a_disk_with_no_room_for_a_folder_refuses_at_each_door(daemon):
    with full(daemon, "files"), twain.Client(daemon.url) as client:
        reply = ipp.Client(daemon).ask("Print-Job", raster.pwg(raster.page()))
        assert reply.status == Status.TEMPORARY_ERROR
        assert FULL in reply.operation["status-message"]
        for path in ("/feeder", "/printer/test-page", "/scanner/scan"):
            refusal = daemon.request("POST", f"/api/v1{path}", b"{}")
            assert (refusal.status, FULL in refusal.body.decode()) == (507, True), path
        refusal = escl.Client(daemon).post()
        assert (refusal.status, FULL in refusal.body.decode()) == (500, True)
        client.call("createSession")
        assert FULL in client.attempt("startCapturing")["reason"]


def test_a_report_that_did_not_fit_is_kept_and_written_later(daemon):
    client = ipp.Client(daemon)
    job_id = client.do("Create-Job").job_id
    client.do("Send-Document", raster.pwg(raster.page()), job_id=job_id, last_document=False)
    with full(daemon):
        client.do("Close-Job", job_id=job_id)
        report = daemon.job(job_id)
        assert report["state"] == "completed"
        assert [finding["code"] for finding in report["findings"]] == ["store.not-stored"]
        for _ in range(40):
            client.do("Cancel-Job", job_id=client.do("Create-Job").job_id)
        assert daemon.job(job_id) == report
    client.do("Create-Job")
    [stored] = daemon.disk.glob(f"devices/*/jobs/{job_id}/report.json")
    assert b'"state":"completed"' in stored.read_bytes()


def test_a_reset_needs_no_room(daemon):
    with full(daemon, "files"):
        daemon.reset()
    assert daemon.api("GET", "/jobs") == {"jobs": []}


def test_tls_works_without_room_for_its_certificate(daemon):
    with full(daemon):
        assert ipp.Client(daemon.ipps).printer("printer-state") == {"printer-state": "idle"}
