"""A client's mistakes: the status that it gets, and the finding that names them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.escl.settings import read_settings
from firmware_sim.findings import Refusal
from firmware_sim.profile import load_profile
from tests.support.daemon import fetch
from tests.support.escl import settings
from tests.support.scanning import assert_same, picture

PAPER = picture()
REGION = settings(region=(0, 0, 300, 300))
TWO_REGIONS = REGION.replace("<pwg:ScanRegions>", "<pwg:ScanRegions><pwg:ScanRegion/>")

REFUSED = {
    "no body": ("", 400, "escl.bad-xml"),
    "cut short": (settings()[:-5], 400, "escl.bad-xml"),
    "other root": ("<ScannerStatus/>", 400, "escl.bad-xml"),
    "DTD": ('<!DOCTYPE a [<!ENTITY b "c">]>' + settings(Intent="&b;"), 400, "escl.bad-xml"),
    "unknown encoding": ('<?xml version="1.0" encoding="x"?>' + settings(), 400, "escl.bad-xml"),
    "long": (settings(extra=" " * 2**16), 413, "escl.too-large"),
    "deep": (settings(extra="<a>" * 5000 + "</a>" * 5000), 413, "escl.too-large"),
    "fraction": (settings(dpi="300.0"), 400, "escl.bad-value"),
    "huge": (settings(dpi="9" * 5000), 400, "escl.bad-value"),
    "yes": (settings(Duplex="yes"), 400, "escl.bad-value"),
    "camera": (settings(InputSource="Camera"), 409, "escl.not-advertised"),
    "mode": (settings(ColorMode="RGB48"), 409, "escl.not-advertised"),
    "format": (settings(DocumentFormatExt="image/tiff"), 409, "escl.not-advertised"),
    "resolution": (settings(dpi=101), 409, "escl.not-advertised"),
    "unequal resolutions": (settings(YResolution=200), 409, "escl.not-advertised"),
    "two regions": (TWO_REGIONS, 409, "escl.not-advertised"),
    "units": (REGION.replace("ThreeHundredthsOfInches", "Pixels"), 409, "escl.not-advertised"),
    "too wide": (settings(region=(100, 0, 2550, 300)), 409, "escl.region-outside"),
    "too long": (settings(region=(0, 0, 300, 9000)), 409, "escl.region-outside"),
    "negative": (settings(region=(-1, 0, 300, 300)), 409, "escl.region-outside"),
    "too small": (settings(region=(0, 0, 300, 0)), 409, "escl.region-outside"),
}
TOLERATED = {
    "namespace": (settings().replace("pwg:Input", "scan:Input"), "escl.wrong-namespace"),
    "twice": (settings(extra="<scan:XResolution>200</scan:XResolution>"), "escl.repeated-element"),
    "two formats": (settings(DocumentFormat="image/jpeg"), "escl.repeated-element"),
    "no version": (settings(Version=None), "escl.version-missing"),
    "unknown element": (settings(Sharpen=3), "escl.not-advertised"),
    "unknown intent": (settings(Intent="Object"), "escl.not-advertised"),
    "out of range": (settings(Threshold=300), "escl.not-advertised"),
    "duplex platen": (settings(InputSource="Platen", Duplex="true"), "escl.not-advertised"),
}


def loose(client):
    return [finding.code for finding in client.control.findings()]


@pytest.mark.parametrize("case", REFUSED)
def test_refused_settings_move_no_paper(start, case):
    body, status, code = REFUSED[case]
    client = start(profile="office-mfp")
    client.load(PAPER)
    reply = client.post(body)
    assert (reply.status, loose(client), client.control.jobs()) == (status, [code], [])
    assert code in reply.body.decode()
    assert_same(client.scan(), [PAPER])


@pytest.mark.parametrize("case", TOLERATED)
def test_what_devices_put_up_with_is_scanned_and_reported(client, case):
    body, code = TOLERATED[case]
    client.load(PAPER)
    client.lay(PAPER)
    assert_same(client.scan(body), [PAPER])
    assert client.findings() == [code]


def test_a_simplex_feeder_refuses_duplex(start):
    client = start(profile="tiny-scanner")
    assert (client.post(Duplex="true").status, loose(client)) == (409, ["escl.not-advertised"])


def test_settings_that_do_not_fit_the_buffer_are_refused(start):
    client = start("scanner.buffer=4 KiB")
    assert (client.post(dpi=300).status, loose(client)) == (409, ["scan.buffer-too-small"])
    assert client.post(dpi=300, ColorMode="Grayscale8").status == 201


@pytest.mark.parametrize(
    ("method", "tail"), [("GET", "/NextDocument"), ("GET", "/ScanImageInfo"), ("DELETE", "")]
)
def test_an_unknown_job(client, method, tail):
    assert client.device.request(method, f"/eSCL/ScanJobs/7{tail}").status == 404
    assert loose(client) == ["escl.unknown-job"]


def test_a_job_that_is_not_deleted_is_named_when_the_next_begins(client):
    client.load(PAPER)
    client.drain(client.start())
    client.documents(InputSource="Platen")
    findings = [[finding.code for finding in job.findings] for job in client.control.jobs()]
    assert findings == [["escl.job-not-deleted"], []]


def test_a_job_may_be_deleted_after_another_client_has_begun_the_next(client):
    client.load(PAPER)
    first = client.start()
    client.next(first)
    second = client.start(InputSource="Platen")
    assert (client.next(first).status, fetch("DELETE", first).status) == (404, 200)
    fetch("DELETE", second)
    assert [job.findings for job in client.control.jobs()] == [[], []]


def test_two_requests_for_one_document(client):
    client.load(PAPER)
    client.arm("slow-warm-up", seconds=3600)
    job = client.start()
    first = client.open_next(job)
    client.until(lambda: client.control.journal(path="NextDocument"))
    assert client.next(job).status == 503
    client.disarm()
    assert first.getresponse().read().startswith(b"\x89PNG")
    first.close()
    fetch("DELETE", job)
    assert client.findings() == ["escl.parallel-transfer"]


NAMES = "Intent ColorMode XResolution Duplex Brightness Threshold CompressionFactor InputSource"
VALUES = st.integers(-500, 70000) | st.sampled_from(["", "true", "RGB24", "Platen", "٣", "<a/>"])
EVERYTHING = load_profile("everything")


@given(
    st.dictionaries(st.sampled_from(NAMES.split()), VALUES, max_size=2), st.tuples(*[VALUES] * 4)
)
def test_any_values_are_brought_into_range_or_refused(elements, region):
    try:
        read, _ = read_settings(settings(region=region, **elements).encode(), EVERYTHING)
    except Refusal as refusal:
        assert refusal.finding.code.startswith("escl.")  # noqa: PT017
    else:
        for _, image in read.images():
            assert -1 <= image.brightness <= 1
            assert 1 <= image.jpeg_quality <= 100
            assert 0 <= image.area.x_um < EVERYTHING.scanner.limits(read.source).max_width
