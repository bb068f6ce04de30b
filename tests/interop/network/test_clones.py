"""CUPS prints to the clones of real printers, and SANE scans from those of real scanners."""

import re
import subprocess
import sys
from pathlib import Path

import pikepdf
import pytest
from PIL import ImageChops

from firmware_sim.profile import load_profile
from tests.support import sane
from tests.support.clones import OURS, PRINTERS, SCANNERS, answer, dump_path, write_clone
from tests.support.cups import add_queue, eventually, lp, write_pdf, wrong_pixels
from tests.support.daemon import inkless
from tests.support.escl import Client
from tests.support.outside import run, tool
from tests.support.scanning import JPEG_LOSS, assert_same, picture

LONG = "sides=two-sided-long-edge"
URF, PWG, PDF = "image/urf", "image/pwg-raster", "application/pdf"
# For one of these printers, CUPS clips 22 mm.
INSET_PT = 36
EVE = "ipp://localhost:8765/ipp/print"


@pytest.fixture(scope="module")
def clones(serve_for_module, tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("clones"), PRINTERS + SCANNERS
    paths = [write_clone(folder / f"{i}.toml", dump_path(name)) for i, name in enumerate(names)]
    devices = serve_for_module(*paths).devices
    for device, path in zip(devices, paths, strict=True):
        device.profile = load_profile(path)
    return dict(zip(names, devices, strict=True))


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    with pikepdf.open(write_pdf(folder / "plain.pdf", 2)) as document:
        for page in document.pages:
            page.contents_add(f"1 0 0 1 {INSET_PT} -{INSET_PT} cm ".encode(), prepend=True)
        document.save(folder / "two.pdf")
    return folder / "two.pdf"


@pytest.fixture
def queue():
    """`queue(uri)` makes the queue `q`, and gives its PPD."""

    def add(uri):
        run("lpadmin", "-x", "q", check=False)
        add_queue("q", uri)
        return Path("/etc/cups/ppd/q.ppd").read_text(errors="replace")

    yield add
    run("lpadmin", "-x", "q", check=False)


def assert_printed(device, job, ppd):
    assert job["state"] == "completed"
    assert [each for each in job["findings"] if each["severity"] == "error"] == []
    assert len(job["sheets"]) == 1
    order = (2, 1) if "*PageStackOrder FaceUp: Reverse" in ppd else (1, 2)
    top, bottom, _, _ = job["ticket"]["media"].get("margins", [0] * 4)
    for side, number in zip(("front", "back"), order, strict=True):
        image = device.side(job["id"], 1, side).convert("L")
        scale = image.info["dpi"][0] / 72
        left_px, top_px, _, _ = image.point(lambda tone: 255 * (tone < 64)).getbbox()
        moved = [at - round((INSET_PT + 36) * scale) for at in (left_px, top_px)]
        # Where top and bottom margins differ, CUPS 2.4.2 shifts a turned back by that much.
        allowed_pt = 1 + (side == "back") * abs(top - bottom) * 72 / 2540
        assert max(map(abs, moved)) <= allowed_pt * scale, side
        image = ImageChops.offset(image, *(round(36 * scale) - at for at in (left_px, top_px)))
        assert wrong_pixels(image, number) == 0, side


@pytest.mark.parametrize("name", PRINTERS)
def test_cups_prints_both_sides_upright(clones, queue, two, name):
    device = clones[name]
    ppd = queue(device.ipp)
    job = lp(device, "q", two, "media=Letter", LONG, "print-color-mode=monochrome")
    assert_printed(device, job, ppd)
    takes_pdf = PDF in device.profile.printer.formats
    assert job["documents"][0]["media_type"] == (PDF if takes_pdf else URF)


@pytest.mark.parametrize("name", ["hp-laserjet-m605.ipp", "kyocera-ecosys-m2040dn.ipp"])
def test_cups_prints_raster_to_those_that_prefer_pdf(serve, queue, two, tmp_path, name):
    only_urf = f'ipp.attributes.document-format-supported="mimeMediaType: {URF}"'
    profile = write_clone(tmp_path / "clone.toml", dump_path(name))
    device = serve(profile, "--set", only_urf, "--set", f"printer.formats={URF}")
    ppd = queue(device.ipp)
    job = lp(device, "q", two, "media=Letter", LONG)
    assert_printed(device, job, ppd)
    assert job["documents"][0]["media_type"] == URF


@pytest.mark.parametrize("name", SCANNERS)
def test_airscan_scans_from_each_source(clones, name):
    client, scanner = Client(clones[name]), clones[name].profile.scanner
    said = sane.scanimage("airscan", client.device.url, "-A").said
    sources = re.search(r"--source (.*?) \[", said)[1].split("|")
    assert len(sources) == len(scanner.sources) + scanner.duplex
    for source in sources:
        client.device.reset()
        dpi = scanner.resolutions_of("platen" if source == "Flatbed" else "feeder")[0]
        # Six inches square is more than the least that any of them scans.
        paper = [picture(seed, 6 * dpi, 6 * dpi, block=48) for seed in range(2)]
        if source == "Flatbed":
            del paper[1:]
            client.lay(paper[0], dpi)
        else:
            paper = paper[: scanner.feeder.capacity * (2 if source == "ADF Duplex" else 1)]
            client.load(*paper, dpi=dpi, duplex=source == "ADF Duplex")
        result = sane.scan("airscan", client.device.url, source, dpi=dpi, size_mm=(152.4, 152.4))
        assert result.status == sane.GOOD, result.said
        assert_same(result.pages, paper, within=JPEG_LOSS)
        # It sends a CompressionFactor of 0, also to a scanner whose least is 5.
        found = [each["message"] for each in client.device.job()["findings"]]
        assert [words for words in found if not words.startswith("CompressionFactor is 0")] == []


@pytest.fixture
def ippeveprinter(tmp_path):
    command = [tool("ippeveprinter"), "-p", "8765", "-2", "-s", "10,10", "-K", tmp_path]
    command += ["-d", tmp_path, "-f", f"image/jpeg,{PWG}", "-l", "Room 9", "Eve"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            eventually(
                lambda: not run("ipptool", "-q", EVE, "get-jobs.test", check=False).returncode
            )
            yield EVE
        finally:
            process.terminate()


def test_a_clone_of_ippeveprinter_has_its_capabilities(ippeveprinter, serve, queue, two, tmp_path):
    profile, saved, out = tmp_path / "eve.toml", tmp_path / "eve.conf", tmp_path / "out"
    done = inkless("clone", EVE.replace("ipp:", "ipps:"), "--keep-private", "-o", profile)
    assert done.returncode == 0, done.stderr
    run("ipptool", "--ippserver", saved, EVE, "get-printer-attributes.test")
    copy = f"{sys.executable} -c 'import shutil, sys; shutil.copy(*sys.argv[:0:-1])' {out}"
    daemon = serve(profile, "--attributes", saved, "--on-job", copy)
    theirs, their_ppd = answer(EVE), queue(EVE)
    live = {*OURS, "printer-supply", "printer-input-tray"}

    def choices(ppd):
        if "driverless" in ppd:  # It takes labels from printer-strings-uri, and a clone's are ours.
            ppd = re.sub(r"(?m)^([^:/\n]*)/[^:\n]*:", r"\1:", ppd)
        return [line for line in ppd.splitlines() if not re.search("://|^\\*%", line)]

    for device in daemon.devices:
        ours = answer(device)
        assert [each.name for each in ours] == [each.name for each in theirs]
        assert [a for a in ours if a.name not in live] == [a for a in theirs if a.name not in live]
        assert choices(queue(device.ipp)) == choices(their_ppd)
        out.unlink(missing_ok=True)
        job = lp(device, "q", two, "media=Letter", LONG, "print-color-mode=monochrome")
        assert_printed(device, job, their_ppd)
        assert out.read_bytes() == device.api("GET", "/jobs/latest/document")
