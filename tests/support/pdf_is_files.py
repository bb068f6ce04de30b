"""A PDF/is document with masks, bands and a cached image, spelled out without our writer.

Page 1 has two bands: a JPEG with a masked JPEG over it, and a cached bitonal image. Page 2 draws
the cached image again, releases it, and draws one of its own. All images have 300 dpi.
"""

import io

import numpy as np
from PIL import Image

from tests.support import jbig2 as arithmetic
from tests.support import pdf_files as files
from tests.support.pdf_files import ID, Pdf, fax, group4, ink

FIRST, INFO, RGB, GRAY, CATALOG, TREE = 1, 2, 3, 4, 30, 31
PAGE, CONTENT, BACK, MASK, FRONT, LOGO, RESOURCES = range(10, 17)
PAGE_2, CONTENT_2, TEXT, RESOURCES_2, NO_PAGE = 20, 21, 22, 23, 40
WIDTH, HEIGHT = 300, 150
HINTS = "/Intent /Perceptual /Interpolate true"
UPPER, LOWER = "72 0 0 36 0 36 cm", "72 0 0 36 0 0 cm"
BAND = "/Fis_band <</Fis_band [36]>> DP"
RELEASE = "/Fis_cache <</Fis_cache [15 0 R]>> DP"
MASK_INK, LOGO_INK, TEXT_INK = (ink(HEIGHT, WIDTH, seed) for seed in (1, 2, 3))


def wash(*colour):
    ramp = np.linspace(0, 60, WIDTH)[None, :, None] + np.linspace(0, 40, HEIGHT)[:, None, None]
    return (ramp + colour).astype("u1")


BACK_JPEG, FRONT_JPEG = files.jpeg(wash(150, 150, 20)), files.jpeg(wash(10, 30, 140))


def photo(data, more=""):
    entries = f"{HINTS} /Filter /DCTDecode {more}"
    return files.image(WIDTH, HEIGHT, "[/ICCBased 3 0 R]", 8, data, entries)


def bitonal(black, space="[/ICCBased 4 0 R]", more="", jbig2=False):
    height, width = black.shape
    data, codec = (
        (files.jbig2(black), "/Filter /JBIG2Decode") if jbig2 else (group4(black), fax(width))
    )
    return files.image(width, height, space, 1, data, f"{HINTS} {codec} {more}")


def _page(content, resources, following):
    return (
        f"<< /Type /Page /Parent 31 0 R /MediaBox [0 0 72 72] /Contents {content} 0 R"
        f" /Resources {resources} 0 R /Fis_NextPage {following} 0 R >>"
    )


def _resources(*images):
    listed = " ".join(f"/Im{number} {number} 0 R" for number in images)
    spaces = "/Cs3 [/ICCBased 3 0 R] /Cs4 [/ICCBased 4 0 R]"
    return f"<< /XObject << {listed} >> /ColorSpace << {spaces} >> >>"


def streamable(jbig2=False):
    shared = f"/Root 30 0 R /Info 2 0 R {ID}"
    objects = {
        FIRST: f"<< /Type /Fis_PDFis /Fis_Version [1 0] {shared} /Fis_NextPage 10 0 R >>",
        INFO: "<< >>",
        RGB: ("/N 3", files.srgb()),
        GRAY: ("/N 1", files.gray_profile()),
        PAGE: _page(CONTENT, RESOURCES, PAGE_2),
        CONTENT: ("", f"q {UPPER} /Im12 Do /Im14 Do Q {BAND} q {LOWER} /Im15 Do Q".encode()),
        BACK: photo(BACK_JPEG),
        MASK: bitonal(MASK_INK, space=None, jbig2=jbig2),
        FRONT: photo(FRONT_JPEG, "/Mask 13 0 R"),
        LOGO: bitonal(LOGO_INK, more="/Fis_Cache true"),
        RESOURCES: _resources(BACK, FRONT, LOGO),
        PAGE_2: _page(CONTENT_2, RESOURCES_2, NO_PAGE),
        CONTENT_2: ("", f"q {UPPER} /Im15 Do Q {RELEASE} q {LOWER} /Im22 Do Q".encode()),
        TEXT: bitonal(TEXT_INK, jbig2=jbig2),
        RESOURCES_2: _resources(LOGO, TEXT),
        CATALOG: "<< /Type /Catalog /Pages 31 0 R >>",
        TREE: "<< /Type /Pages /Kids [10 0 R 20 0 R] /Count 2 >>",
    }
    return Pdf(objects, shared).set(free=[NO_PAGE])


def expected_pages():
    """As RGB arrays of 300 x 300."""
    back, front = (np.asarray(Image.open(io.BytesIO(data))) for data in (BACK_JPEG, FRONT_JPEG))
    logo, text = (np.where(black[..., None], 0, [255] * 3) for black in (LOGO_INK, TEXT_INK))
    return np.vstack([np.where(MASK_INK[..., None], front, back), logo]), np.vstack([logo, text])


def encrypted(password="secret"):
    pdf = streamable()
    pdf.put(5, files.rc4_dictionary(pdf, password), after=FIRST).add(FIRST, "/Encrypt 5 0 R")
    return pdf.edit(0, "/Root", "/Encrypt 5 0 R /Root")


def public_key():
    entries = "/Filter /Adobe.PPKLite /SubFilter /adbe.pkcs7.s4 /V 2 /Length 128 /Recipients [<00>]"
    return encrypted().put(5, f"<< {entries} >>")


_SYMBOLS, _GRID = [ink(15, 15, seed) for seed in (4, 5)], ink(40, 80, 6)[::4, ::4]
SYMBOL_INK = np.block([[_SYMBOLS[int(choice)] for choice in row] for row in _GRID])


def with_symbols(cached=True):
    """The lower image of both pages is JBIG2 text. Object 17 has the symbols of both."""
    pdf = streamable()
    shared = "/Fis_Cache true" * cached, arithmetic.dictionary(_SYMBOLS)
    codec = "/Filter /JBIG2Decode /DecodeParms << /JBIG2Globals 17 0 R >>"
    for number in (LOGO, TEXT):
        pdf.edit(number, fax(WIDTH), codec).data(number, arithmetic.text(_GRID, 15))
    return pdf.put(17, shared, after=LOGO)


def signed():
    pdf = streamable().add(FIRST, "/Fis_DSig 34 0 R").add(CATALOG, "/AcroForm 32 0 R")
    pdf.put(32, "<< /Fields [33 0 R] /SigFlags 3 >>")
    pdf.put(33, "<< /Type /Annot /Subtype /Widget /Rect [0 0 0 0] /FT /Sig /Ff 1 /V 34 0 R >>")
    return pdf.put(34, "<< /Type /Sig /SubFilter /adbe.x509.rsa_sha1 /Contents <00> /Cert <00> >>")


def swollen(pdf, number, size):
    """Pads a JPEG with comment segments."""
    data = pdf.objects[number][1]
    comment = b"\xff\xfe" + (49998).to_bytes(2) + bytes(49996)
    return pdf.data(number, data[:2] + comment * (size // len(comment)) + data[2:])
