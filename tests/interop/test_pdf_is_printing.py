"""PDF/is through IPP, from one fax terminal's scanner to its printer."""

import threading
import time

import numpy as np
import pytest
from PIL import Image

from emulator.ipp.codec import encode
from emulator.testing import Device
from tests.support import outside
from tests.support import pdf_is_files as fis
from tests.support.daemon import inkless
from tests.support.ipp import Client

PDF = "application/pdf"
_LIGHT = np.linspace(0, 1, 256) ** 2.2
_SRGB = np.where(_LIGHT < 0.0031308, 12.92 * _LIGHT, 1.055 * _LIGHT ** (1 / 2.4) - 0.055)
GAMMA_AS_SRGB = np.round(255 * _SRGB).astype("i2")
PRINT_JOB = """{
    OPERATION Print-Job
    GROUP operation
    ATTR charset attributes-charset utf-8
    ATTR language attributes-natural-language en
    ATTR uri printer-uri $uri
    ATTR mimeMediaType document-format application/pdf
    FILE $filename
    STATUS successful-ok
}"""


@pytest.fixture
def fax():
    with Device("fax-terminal") as device:
        yield device


def scan(path, *flags):
    done = inkless("scan", "fax-terminal", "-o", path, *flags)
    assert done.returncode == 0, done.stderr
    return path


def assert_equals_popplers_rendering(fax, job, path, *flags):
    """By its cairo backend. The other, pdftoppm, stretches each band by a pixel."""
    assert job.state == "completed", job.findings
    assert [finding for finding in job.findings if finding.code.startswith("pdf")] == []
    assert 0 < job.cache.peak < job.cache.limit
    outside.run("pdftocairo", "-tiff", "-r", 300, *flags, path, path.with_suffix(""))
    drawn = sorted(path.parent.glob("*.tif"))
    for sheet, file in zip(fax.sheets(job), drawn, strict=True):
        ours, theirs = (np.asarray(side.convert("RGB")) for side in (sheet.front, Image.open(file)))
        assert ours.min() < 64 < 192 < ours.max()
        if job.pages[0].raster_type == "sgray_8":
            # poppler converts by the profile; the printer uses the samples as they are (§4.12).
            assert abs(GAMMA_AS_SRGB[ours] - theirs).max() <= 1
        else:
            assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("pixels", "compression", "sheets"),
    [("bw1", "group4", 2), ("gray8", "jpeg", 1), ("rgb24", "jpeg", 1)],
)
def test_a_scan_that_ipptool_prints_equals_popplers_rendering(
    fax, tmp_path, pixels, compression, sheets
):
    flags = "--pixels", pixels, "--compression", compression, "--sheets", sheets
    path = scan(tmp_path / "scan.pdf", *flags)
    (tmp_path / "print.test").write_text(PRINT_JOB)
    said = outside.run("ipptool", "-t", "-f", path, fax.addresses.ipp, tmp_path / "print.test")
    assert said.stdout.count("[PASS]") == 1, said.stdout
    job = fax.wait_for_job(timeout=120)
    assert len(job.sheets) == sheets
    assert_equals_popplers_rendering(fax, job, path)


def test_an_encrypted_scan_prints_with_its_document_password(fax, tmp_path):
    path = scan(tmp_path / "scan.pdf", "--compression", "group4", "--password", "secret")
    client = Client(fax.addresses.ipps)
    client.do("Print-Job", path.read_bytes(), document_format=PDF, document_password=b"secret")
    assert_equals_popplers_rendering(fax, fax.wait_for_job(timeout=120), path, "-upw", "secret")
    client.ask("Print-Job", path.read_bytes(), document_format=PDF)
    assert "document-password-error" in fax.wait_for_job().state_reasons


def test_page_1_of_a_masked_banded_file_is_out_before_the_upload_ends():
    file = bytes(fis.streamable())
    cut = file.index(b"20 0 obj")
    go_on = threading.Event()
    with Device("fax-terminal", {"printer.media": ["custom_inch_1x1in"]}) as fax:
        client = Client(fax.addresses.ipp)

        def body():
            yield encode(client.message("Print-Job", document_format=PDF)) + file[:cut]
            go_on.wait()
            yield file[cut:]

        upload = threading.Thread(target=client.http, args=[body()])
        upload.start()
        try:
            fax.wait_for_job(state="processing")
            deadline = time.monotonic() + 60
            while not (early := fax.job()).sheets:
                assert time.monotonic() < deadline, early
        finally:
            go_on.set()
            upload.join()
        assert (len(early.sheets), early.documents[0].size_bytes) == (1, cut)
        job = fax.wait_for_job()
        assert (job.state, job.findings) == ("completed", [])
        for sheet, expected in zip(fax.sheets(job), fis.expected_pages(), strict=True):
            assert np.array_equal(sheet.front.convert("RGB"), expected)
