"""Every kind of file that the writer makes, judged by software that we did not write."""

import io
import json
import os
import re
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.write import (
    DocumentOptions,
    Flavour,
    check_page,
    custom_packet,
    open_writer,
)
from firmware_sim.formats.pixels import PixelFormat
from tests.support import outside
from tests.support.pdf_output import (
    KINDS,
    NOW,
    after_compression,
    noise,
    page_of,
    parse,
    signature,
    stored_rows,
    write,
)

PASSWORD = "pässwörd 密码"
# Options, and the number of signatures.
VARIANTS = {
    "plain": ({}, 0),
    "calibrated": ({"calibrated": True}, 0),
    "encrypted": ({"password": PASSWORD, "owner_password": "boss"}, 0),
    "signed": ({}, 1),
    "signed-twice": ({}, 2),
    "encrypted-signed": ({"password": PASSWORD}, 1),
    "encrypted-signed-twice": ({"password": PASSWORD}, 2),
    "pdfa-1b": ({"flavour": Flavour.ARCHIVE_1B}, 0),
    "pdfa-1b-calibrated": ({"flavour": Flavour.ARCHIVE_1B, "calibrated": True}, 0),
    "pdfa-1b-signed-twice": ({"flavour": Flavour.ARCHIVE_1B}, 2),
    "pdfa-2b": ({"flavour": Flavour.ARCHIVE_2B}, 0),
    "pdfa-2b-calibrated": ({"flavour": Flavour.ARCHIVE_2B, "calibrated": True}, 0),
    "pdfa-2b-signed": ({"flavour": Flavour.ARCHIVE_2B}, 1),
    "pdfa-2b-signed-twice": ({"flavour": Flavour.ARCHIVE_2B}, 2),
    "pdf-is": ({"flavour": Flavour.STREAMABLE}, 0),
    "pdf-is-encrypted": ({"flavour": Flavour.STREAMABLE, "password": "open"}, 0),
}
# A pixel is 1/8 point, which MuPDF's single-precision arithmetic holds exactly.
EXACT_DPI = 576
# Renderers turn a gamma of 2.2 into sRGB's curve, which moves dark values by up to this much.
GAMMA_LEVELS = 9
# In poppler, CalRGB also passes through XYZ, which moves the weak channel of a saturated colour.
CAL_RGB_LEVELS = 40
every_variant = pytest.mark.parametrize("variant", VARIANTS)


@cache
def build(variant, rows, size, dpi):
    """A page of each pixel format and compression that the variant allows, in strips and whole."""
    options, signatures = VARIANTS[variant]
    options = {**options, "signatures": tuple(map(signature, ("First", "Second")[:signatures]))}
    pages = []
    for kind in KINDS:
        for single in (False, True):
            page = page_of(*kind, size, dpi, single_strip=single)
            try:
                check_page(DocumentOptions(created=NOW, **options), page)
            except InklessError:
                continue
            pages.append(page)
    assert len(pages) == (6 if "pdf-is" in variant else 12 if "1b" in variant else 16)
    return pages, write(pages, 24, rows, **options)


class Scan:
    def __init__(self, folder, variant, rows=noise, size=(101, 110), dpi=(EXACT_DPI, EXACT_DPI)):
        self.pages, self.data = build(variant, rows, size, dpi)
        self.password = VARIANTS[variant][0].get("password", "")
        self.path = folder / f"{variant}.pdf"
        self.path.write_bytes(self.data)

    def render(self, renderer, dpi, *, antialias="default"):
        folder = self.path.with_name(f"{renderer}-{dpi}")
        folder.mkdir()
        if renderer == "mutool":
            arguments = "draw", "-p", self.password, "-r", dpi, "-o", folder / "%02d.ppm", self.path
        else:
            form = ["-png", "-antialias", antialias] if renderer == "pdftocairo" else []
            arguments = *form, "-upw", self.password, "-r", dpi, self.path, folder / "page"
        said = outside.run(renderer, *arguments).stderr.splitlines()
        # Debian builds MuPDF without ICC, and it says so for any file.
        assert [line for line in said if not re.match("page |.*ICC support is not", line)] == []
        return [np.asarray(Image.open(f).convert("RGB"), int) for f in sorted(folder.iterdir())]


def as_rgb(page, rows):
    rows = after_compression(page, rows)
    if page.pixel_format is PixelFormat.BW1:
        samples = np.unpackbits(rows, axis=1, count=page.width_px) * 255
    else:
        samples = rows[:, :: page.pixel_format.bits_per_component // 8]
    samples = samples.reshape(page.height_px, page.width_px, -1)
    return np.broadcast_to(samples, (page.height_px, page.width_px, 3))


def tolerance(variant, page):
    if page.pixel_format is PixelFormat.BW1:
        return 1
    if page.pixel_format.components == 1:
        return GAMMA_LEVELS
    return CAL_RGB_LEVELS if "calibrated" in variant else 1


@every_variant
def test_qpdf_is_clean_and_finds_every_sample(tmp_path, variant):
    scan = Scan(tmp_path, variant)
    done = outside.run("qpdf", f"--password={scan.password}", "--check", scan.path)
    assert "No syntax or stream encoding errors" in done.stdout
    assert not done.stderr
    with parse(scan.data, scan.password) as pdf:
        for page, pdf_page in zip(scan.pages, pdf.pages, strict=True):
            assert np.array_equal(stored_rows(pdf_page), after_compression(page, noise(page)))


@every_variant
@pytest.mark.parametrize("renderer", ["pdftocairo", "mutool"])
def test_at_the_scans_resolution_every_pixel_is_in_its_place(tmp_path, variant, renderer):
    scan = Scan(tmp_path, variant)
    for page, image in zip(scan.pages, scan.render(renderer, EXACT_DPI), strict=True):
        assert abs(image - as_rgb(page, noise(page))).max() <= tolerance(variant, page), page
        if page.pixel_format.components == 1:
            assert np.ptp(image, axis=2).max() <= 4, f"gray is tinted: {page}"


def slope(page):
    """Dark, so that paper showing between strips stands out, and darker to the top left."""
    if page.pixel_format is PixelFormat.BW1:
        return np.zeros((page.height_px, page.row_bytes), np.uint8)
    levels = np.add.outer(np.linspace(40, 110, page.height_px), np.linspace(0, 30, page.row_bytes))
    return levels.astype(np.uint8)


@pytest.mark.parametrize(
    ("variant", "renderer"),
    [*product(VARIANTS, ["pdftoppm", "mutool"]), ("plain", "pdftocairo"), ("pdf-is", "pdftocairo")],
)
def test_no_seam_shows_at_any_zoom(tmp_path, variant, renderer):
    """Cairo smooths each image's edge against the paper, in anyone's strips, unless told not to."""
    scan = Scan(tmp_path, variant, slope, (150, 257), (300, 350))
    for dpi in (72, 96, 133, 300, 350, 611):
        images = scan.render(renderer, dpi, antialias="none")
        for page, image in zip(scan.pages, images, strict=True):
            size = page.width_pt * dpi / 72, page.height_pt * dpi / 72
            assert np.allclose(image.shape[1::-1], size, atol=1)
            expected = Image.fromarray(as_rgb(page, slope(page))).resize(image.shape[1::-1])
            inside = image[:-1, :-1]  # the page's edge may cover only part of a pixel
            assert abs(inside - np.asarray(expected)[:-1, :-1]).max() <= GAMMA_LEVELS, (dpi, page)
            assert abs(np.diff(inside, axis=0)).max() <= 5, (dpi, page)


def test_the_seam_test_would_see_a_gap(tmp_path):
    scan = Scan(tmp_path, "plain", slope, (150, 257), (300, 350))
    scan.path.write_bytes(scan.data.replace(b" 0 0 4.9", b" 0 0 4.4"))
    for renderer in ("pdftoppm", "pdftocairo", "mutool"):
        image = scan.render(renderer, 300, antialias="none")[0]
        assert abs(np.diff(image[:-1, :-1], axis=0)).max() > 100


def test_a_single_strip_has_no_seam_even_where_cairo_smooths_edges(tmp_path):
    scan = Scan(tmp_path, "plain", slope, (150, 257), (300, 350))
    for page, image in zip(scan.pages, scan.render("pdftocairo", 133), strict=True):
        assert not page.single_strip or abs(np.diff(image[:-1, :-1], axis=0)).max() <= 5, page


@pytest.mark.parametrize("rotate", [90, 180, 270])
@pytest.mark.parametrize("flavour", [Flavour.RASTER, Flavour.STREAMABLE])
def test_rotate_turns_the_page_clockwise(tmp_path, flavour, rotate):
    page = page_of("bw1", "group4", (64, 40), (EXACT_DPI, EXACT_DPI), rotate=rotate)
    (tmp_path / "in.pdf").write_bytes(write([page], flavour=flavour))
    outside.run("mutool", "draw", "-r", EXACT_DPI, "-o", "out.ppm", "in.pdf", cwd=tmp_path)
    expected = np.rot90(as_rgb(page, noise(page)), -rotate // 90)
    assert np.array_equal(Image.open(tmp_path / "out.ppm"), expected)


def test_qpdf_opens_an_encrypted_file_with_either_password_and_no_other(tmp_path):
    scan = Scan(tmp_path, "encrypted")
    assert b"Inkless" not in scan.data
    for password, role in ((PASSWORD, "user"), ("boss", "owner")):
        shown = outside.run("qpdf", f"--password={password}", "--show-encryption", scan.path).stdout
        assert f"Supplied password is {role} password" in shown
        assert "R = 6" in shown
        assert "stream encryption method: AESv3" in shown
    for password in ("", "wrong"):
        done = outside.run("qpdf", f"--password={password}", "--check", scan.path, check=False)
        assert "invalid password" in done.stderr


def pdfsig(scan):
    store = scan.path.with_name("nss")
    if not store.exists():
        store.mkdir()
        outside.run("certutil", "-N", "--empty-password", "-d", f"sql:{store}")
    arguments = "-nssdir", f"sql:{store}", "-nocert", "-upw", scan.password, scan.path
    return outside.run("pdfsig", *arguments, check=False).stdout


@pytest.mark.parametrize("variant", [name for name in VARIANTS if "signed" in name])
def test_pdfsig_validates_each_signature_until_a_byte_changes(tmp_path, variant):
    scan, count = Scan(tmp_path, variant), VARIANTS[variant][1]
    report = pdfsig(scan)
    assert report.count("Signature is Valid.") == count, report
    assert re.findall(r"Common Name: (\w+)", report) == ["First", "Second"][:count]
    assert "- Total document signed" in report.rpartition("Signature #")[2]

    altered = bytearray(scan.data)
    altered[scan.data.index(b"stream\r\n") + 30] ^= 1
    scan.path.write_bytes(altered)
    assert pdfsig(scan).count("Digest Mismatch.") == count


def preflight(path):
    names = "preflight pdfbox2 xmpbox fontbox2 commons-logging javax.activation jaxb-api"
    jars = [Path(f"/usr/share/java/{name}.jar") for name in names.split()]
    if not all(jar.exists() for jar in jars):
        outside.missing("PDFBox Preflight")
    java = "-XX:TieredStopAtLevel=1", "-cp", ":".join(map(str, jars))
    done = outside.run(
        "java", *java, "org.apache.pdfbox.preflight.Validator_A1b", path, check=False
    )
    return done.stdout + done.stderr


@pytest.mark.parametrize("variant", [name for name in VARIANTS if "1b" in name])
def test_preflight_passes_pdfa_1b(tmp_path, variant):
    assert "is a valid PDF/A-1b file" in preflight(Scan(tmp_path, variant).path)


def test_preflight_fails_plain_pdf_raster(tmp_path):
    assert "is not a valid PDF/A-1b file" in preflight(Scan(tmp_path, "plain").path)


def with_custom_packet(flavour):
    packet = custom_packet("scan", "http://example.org/scan/", {"note": "a < b"})
    file = io.BytesIO()
    writer = open_writer(file.write, DocumentOptions(created=NOW, flavour=flavour))
    writer.begin_page(page := page_of())
    writer.write_rows(noise(page))
    writer.end_page(packet)
    writer.close()
    return file.getvalue()


def test_preflight_accepts_the_schema_of_a_custom_packet(tmp_path):
    """It reads only the document's XMP, so the page's packet is moved there."""
    with parse(with_custom_packet(Flavour.ARCHIVE_1B)) as pdf:
        ours = re.search(rb"<rdf:Description.*</rdf:RDF>", pdf.pages[0].Metadata.read_bytes(), re.S)
        pdf.Root.Metadata.write(pdf.Root.Metadata.read_bytes().replace(b"</rdf:RDF>", ours[0]))
        pdf.save(tmp_path / "moved.pdf", fix_metadata_version=False)
        assert pdf.open_metadata()["{http://example.org/scan/}note"] == "a < b"
    assert "is a valid PDF/A-1b file" in preflight(tmp_path / "moved.pdf")


def test_verapdf_passes_pdfa_as_the_part_that_it_claims_and_fails_plain_pdf_raster(tmp_path):
    """One run for all files, since it takes seconds to start."""
    expected = {"plain": ("1b", False), "custom-1b": ("1b", True), "custom-2b": ("2b", True)}
    expected |= {name: (name[5:7], True) for name in VARIANTS if "pdfa" in name}
    for name, (part, _) in expected.items():
        if name in VARIANTS:
            Scan(tmp_path, name)
        else:
            (tmp_path / f"{name}.pdf").write_bytes(with_custom_packet(Flavour(f"pdfa-{part}")))
    quick = {**os.environ, "JAVA_OPTS": "-XX:TieredStopAtLevel=1"}
    files = [f"{name}.pdf" for name in expected]
    done = outside.run("verapdf", "--format", "json", *files, check=False, cwd=tmp_path, env=quick)
    verdicts = {}
    for job in json.loads(done.stdout)["report"]["jobs"]:
        (result,) = job["validationResult"]
        part = re.match(r"PDF/A-(..)", result["profileName"])[1].lower()
        verdicts[Path(job["itemDetails"]["name"]).stem] = part, result["compliant"]
    assert verdicts == expected, done.stdout
