"""CUPS prints a PDF, and the sheets have the right pixels."""

import numpy as np
import pytest

from tests.support import libcups
from tests.support.cups import (
    add_queue,
    eventually,
    lp,
    overlooks_pwg_raster,
    write_pdf,
    wrong_pixels,
)
from tests.support.outside import run

LETTER = "media=Letter"
LONG, SHORT = "two-sided-long-edge", "two-sided-short-edge"
# PWG 5102.4 Table 9: the sides for which each printer wants a back that is not upright.
TURNED = {"normal": (), "flipped": (LONG, SHORT), "rotated": (LONG,), "manual-tumble": (SHORT,)}
PWG, URF, PDF = "image/pwg-raster", "image/urf", "application/pdf"


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    return write_pdf(tmp_path_factory.mktemp("source") / "two.pdf", 2)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    return write_pdf(tmp_path_factory.mktemp("source") / "three.pdf", 3)


@pytest.fixture
def queue():
    """`queue(uri)` makes the queue `q`."""
    yield lambda uri: add_queue("q", uri)
    run("lpadmin", "-x", "q", check=False)


def assert_sheets(device, job, media_type, sheets, **size):
    """`sheets` has the source pages on each sheet, front first."""
    assert job["state"] == "completed", job
    assert [one for one in job["findings"] if one["severity"] == "error"] == []
    assert [document["media_type"] for document in job["documents"]] == [media_type]
    assert [1 + bool(sheet["back"]) for sheet in job["sheets"]] == list(map(len, sheets))
    for sheet, numbers in enumerate(sheets, 1):
        for side, number in zip(("front", "back"), numbers, strict=False):
            shown = device.side(job["id"], sheet, side)
            assert wrong_pixels(shown, number, **size) == 0, (sheet, side)


def print_directly(device, path):
    """As a client that sends its own raster does."""
    run("ipptool", "-t", "-f", path, "-d", f"filetype={PWG}", device.ipp, "print-job.test")
    return device.job()


@pytest.mark.parametrize("sheet_back", TURNED)
def test_backs_are_upright_only_if_the_client_turns_them(serve, queue, two, tmp_path, sheet_back):
    device = serve("--set", f"printer.sheet_back={sheet_back}")
    queue(device.ipp)
    for sides in (LONG, SHORT):
        turned = sides in TURNED[sheet_back]
        job = lp(device, "q", two, LETTER, f"sides={sides}", "print-color-mode=monochrome")
        assert_sheets(device, job, PWG, [(1, 2)])
        assert job["sheets"][0]["sides"] == sides
        assert bool(wrong_pixels(device.side(job["id"], 1, "back", "raw"), 2)) == turned

        # Unless it is told how, Ghostscript sets Duplex and leaves the pixels alone.
        options = ["-dcupsColorSpace=3", "-dcupsBitsPerColor=1", "-dDuplex"]
        options += ["-dTumble"] * (sides == SHORT)
        run("gs", "-q", "-sDEVICE=pwgraster", "-r300", *options, "-o", tmp_path / "flat.pwg", two)
        job = print_directly(device, tmp_path / "flat.pwg")
        assert wrong_pixels(device.side(job["id"], 1, "front"), 1) == 0
        wrong = wrong_pixels(device.side(job["id"], 1, "back"), 2)
        assert wrong > 100_000 if turned else wrong == 0


@pytest.mark.parametrize(
    ("profile", "settings", "media_type"),
    [
        ("office-mfp", [], PWG),
        ("airprint-mfp", [], URF),
        ("airprint-mfp", ["--set", "printer.sheet_back=rotated"], URF),
        ("everything", [], PDF),
    ],
    ids=["pwg", "urf", "urf-rotated", "pdf"],
)
def test_each_format_over_ipps(serve, queue, three, tmp_path, profile, settings, media_type):
    device = serve(profile, "--strict", *settings)
    queue(device.ipps)
    job = lp(device, "q", three, LETTER, f"sides={LONG}")
    assert_sheets(device, job, media_type, [(1, 2), (3,)])
    assert device.side(job["id"]).mode == "RGB"
    if media_type != PDF:
        (tmp_path / "sent").write_bytes(device.api("GET", f"/jobs/{job['id']}/document"))
        assert device.side(job["id"]).tobytes() == libcups.decode(tmp_path / "sent")[0]


@pytest.mark.parametrize("scheme", ["basic", "digest"])
def test_a_login(serve, queue, two, scheme):
    users = 'ipp.users={ alice = "secret" }'
    device = serve("--set", f"ipp.authentication={scheme}", "--set", users)
    queue(device.ipps.replace("://", "://alice:secret@"))
    job = lp(device, "q", two, LETTER, "page-ranges=2")
    assert_sheets(device, job, PWG, [(2,)])
    assert job["user"] == "alice"

    run("lpadmin", "-p", "q", "-v", device.ipps.replace("://", "://alice:guess@"))
    run("lp", "-d", "q", two)
    eventually(lambda: "held-for-authentication" in run("lpstat", "-l", "-o").stdout)
    assert device.job()["id"] == job["id"]


def test_a_temporary_queue_found_through_mdns(serve, two):
    # Only CUPS's own generator makes such queues.
    profile, name, media_type = (
        ("airprint-mfp", "Inkless_AirPrint_MFP", URF)
        if overlooks_pwg_raster()
        else ("office-mfp", "Inkless_Office_MFP", PWG)
    )
    device = serve(profile, mdns=True)
    eventually(lambda: name in run("lpstat", "-e").stdout)
    try:
        job = lp(device, name, two, LETTER, f"sides={LONG}")
        assert "ipps" in run("lpstat", "-v", name).stdout
    finally:
        run("lpadmin", "-x", name, check=False)
    assert_sheets(device, job, media_type, [(1, 2)])


@pytest.mark.parametrize(("profile", "media_type"), [("mono-laser", PWG), ("everything", PDF)])
def test_copies_and_ranges_are_applied_once(serve, queue, three, profile, media_type):
    device = serve(profile)
    queue(device.ipp)
    plain = LETTER, "print-color-mode=monochrome", "sides=one-sided", "page-ranges=2-3"
    job = lp(device, "q", three, *plain, "collate=true", flags=["-n", 2])
    assert_sheets(device, job, media_type, [(2,), (3,), (2,), (3,)])
    job = lp(device, "q", three, *plain, "collate=false", flags=["-n", 2])
    assert_sheets(device, job, media_type, [(2,), (2,), (3,), (3,)])


def test_a_face_up_pile_reads_from_its_first_page(serve, queue, three):
    device = serve("photo-inkjet")
    queue(device.ipp)
    # The driverless generator does not reverse for this bin by itself.
    order = ["outputorder=reverse"] * overlooks_pwg_raster()
    job = lp(device, "q", three, LETTER, f"sides={LONG}", "print-color-mode=monochrome", *order)
    assert_sheets(device, job, PWG, [(0, 3), (2, 1)])
    assert all(sheet["face_up"] for sheet in job["sheets"])


@pytest.mark.parametrize(
    ("profile", "media", "source"),
    [("photo-inkjet", "4x6.Borderless", "photo"), ("label-printer", "4x6", "main-roll")],
)
def test_small_media_comes_from_its_own_tray(serve, queue, tmp_path, profile, media, source):
    device = serve(profile)
    queue(device.ipp)
    size = (288, 432)
    # A driverless queue asks for plain paper in each page header, unless it is told otherwise.
    kind = ["MediaType=PhotographicGlossy"] * (source == "photo" and overlooks_pwg_raster())
    job = lp(device, "q", write_pdf(tmp_path / "small.pdf", 1, size), f"media={media}", *kind)
    assert_sheets(device, job, PWG, [(1,)], size_pt=size)
    assert job["sheets"][0]["media_source"] == source


def test_other_producers_print_as_libcups_decodes_them(serve, two, tmp_path):
    device = serve()
    path = tmp_path / "made.pwg"
    gray = "-dcupsColorSpace=18", "-dcupsBitsPerColor=8"
    for command in (
        ("gs", "-q", "-sDEVICE=pwgraster", "-r300", *gray, "-o", path, two),
        ("mutool", "draw", "-F", "pwg", "-r", 300, "-c", "rgb", "-o", path, two),
    ):
        run(*command)
        job = print_directly(device, path)
        assert_sheets(device, job, PWG, [(1,), (2,)])
        for sheet, samples in enumerate(libcups.decode(path), 1):
            assert np.asarray(device.side(job["id"], sheet)).tobytes() == samples
