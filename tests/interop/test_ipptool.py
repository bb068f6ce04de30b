"""CUPS's ipptool against the daemon. It exits 0 on some failures, so verdicts are counted."""

import os
import re
import socket
from collections import Counter
from pathlib import Path

import pytest
from PIL import Image

from firmware_sim.formats.media import parse_media_name
from firmware_sim.formats.raster.header import PageHeader
from firmware_sim.formats.raster.writer import encode_rows
from tests.support.outside import missing, run
from tests.support.raster import A4, LETTER, page, pwg

SUITES = Path("/usr/share/cups/ipptool")
SIZES = {"a4": A4, "letter": LETTER, "4x6": "na_index-4x6_4x6in"}


def ipptool(folder, *arguments):
    """The count of each verdict, and the output."""
    environment = os.environ | {"HOME": str(folder), "LC_ALL": "C"}
    command = ["-tI", "-T", 100, "-f", "one.pwg", *arguments]
    done = run("ipptool", *command, check=False, cwd=folder, env=environment, timeout=280)
    output = done.stdout + done.stderr
    # That is how it says that it has abandoned a file.
    assert "ipptool:" not in output, output[-3000:]
    assert "[FAIL]" not in output, re.findall(r".*\[FAIL]\n(?: {8}.*\n)*", output)
    return Counter(re.findall(r"\[(PASS|SKIP)]$", output, re.MULTILINE))


def stand_in(name):
    """A blank page of the size, type and resolution that a sample's name gives."""
    size, space, bits, dpi = re.search(r"-(a4|letter|4x6)-(\w+)-(\d+)-(\d+)dpi", name).groups()
    width, height = parse_media_name(SIZES[size]).pixels((int(dpi), int(dpi)))
    header = PageHeader.of(f"{space}_{bits}", width, height, int(dpi))
    line = encode_rows(header, bytes([header.raster_type.white]) * header.bytes_per_line)[1:]
    runs = (bytes([min(256, height - top) - 1]) + line for top in range(0, height, 256))
    return b"RaS2" + header.pack() + b"".join(runs)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The documents that the suites name, which Debian leaves out."""
    if not SUITES.exists():
        missing("cups-ipp-utils")
    folder = tmp_path_factory.mktemp("ipptool")
    (folder / "one.pwg").write_bytes(pwg(page(dpi=300)))
    for name in set(re.findall(r"FILE (\S+\.pwg)", (SUITES / "ipp-everywhere.test").read_text())):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(stand_in(name))
    Image.new("RGB", (120, 180), "teal").save(folder / "color.jpg")
    Image.new("L", (120, 180), 128).save(folder / "gray.jpg")
    for name, points in {"a4": (595, 842), "letter": (612, 792)}.items():
        sheet = Image.new("L", points, 255)
        sheet.save(folder / f"document-{name}.pdf", save_all=True, append_images=[sheet])
        (folder / f"document-{name}.ps").write_text("%!PS\nshowpage\n")
    return folder


@pytest.mark.parametrize(
    ("profile", "suite", "version", "passes"),
    [
        ("office-mfp", "ipp-1.1", "1.1", 31),
        ("office-mfp", "ipp-2.0", "2.0", 32),
        ("office-mfp", "ipp-everywhere", "2.0", 135),
        ("everything", "ipp-1.1", "1.1", 37),
        ("everything", "ipp-2.0", "2.0", 38),
        ("everything", "ipp-everywhere", "2.0", 471),
    ],
)
def test_debians_suites_run_to_their_end(serve, folder, profile, suite, version, passes):
    device = serve(profile)
    verdicts = ipptool(folder, "-V", version, device.ipp, f"{suite}.test")
    assert verdicts["PASS"] >= passes
    jobs = [device.job(job["id"]) for job in device.api("GET", "/jobs")["jobs"]]
    assert [job["state_message"] for job in jobs if job["state"] == "aborted"] == []


def test_at_real_speed_the_tests_of_unfinished_jobs_run_too(serve, folder):
    device = serve("--speed", "real")
    assert ipptool(folder, "-V", "2.0", device.ipp, "ipp-2.0.test")["PASS"] >= 37


@pytest.mark.parametrize(("flags", "frontend"), [([], "tcp"), (["-S"], "tls"), (["-E"], "tls")])
def test_plain_tls_and_upgrade(serve, folder, flags, frontend):
    device = serve()
    assert ipptool(folder, *flags, "-V", "2.0", device.ipp, "ipp-2.0.test")["PASS"] >= 32
    exchanges = device.api("GET", "/journal?protocol=ipp")["exchanges"]
    assert {exchange["frontend"] for exchange in exchanges} == {frontend}


@pytest.mark.parametrize(
    "settings",
    [
        ["authentication=basic"],
        ["authentication=basic", "require_tls=true"],
        ["authentication=digest"],
        ["authentication=digest", "digest_algorithm=SHA-256"],
    ],
    ids=" ".join,
)
def test_logging_in(serve, folder, settings):
    device = serve(*(f"--set=ipp.{item}" for item in [*settings, 'users={carol="secret"}']))
    uri = device.ipp.replace("://", "://carol:secret@")
    assert ipptool(folder, uri, "print-job.test", "create-job.test") == {"PASS": 3}
    assert (device.job()["user"], device.job()["state"]) == ("carol", "completed")


@pytest.mark.parametrize(
    "profile", ["airprint-mfp", "fax-terminal", "label-printer", "mono-laser", "photo-inkjet"]
)
def test_libcups_finds_every_attribute_valid(serve, folder, profile):
    assert ipptool(folder, serve(profile).ipp, "get-printer-attributes.test") == {"PASS": 1}


def test_the_optional_operations(serve, folder):
    tests = {
        "create-printer-subscription": 1,
        "get-subscriptions": 1,
        "identify-printer-display": 1,
        "identify-printer-multiple": 1,
        "print-job-hold": 2,
        "validate-job": 1,
    }
    device = serve()
    assert {name: ipptool(folder, device.ipp, f"{name}.test")["PASS"] for name in tests} == tests


def test_ipv6(serve, folder):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    device = serve("--host", "::1")
    assert device.ipp.startswith("ipp://[::1]:")
    assert ipptool(folder, device.ipp, "print-job.test") == {"PASS": 1}
    assert device.job()["state"] == "completed"
