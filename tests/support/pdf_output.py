"""Pages for the PDF writer, and other people's ways of reading its files back."""

import io
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import pikepdf
from PIL import Image

from firmware_sim.credentials import make_credentials
from firmware_sim.formats.pdf.write import DocumentOptions, PageSpec, Signature, Signer, open_writer
from firmware_sim.formats.pixels import Compression, PixelFormat

NOW = datetime.now(UTC).replace(microsecond=0)
KINDS = [(form, method) for form in PixelFormat for method in Compression if method.suits(form)]


@cache
def credentials(name="Scanner"):
    return make_credentials(name, [], NOW - timedelta(days=1))


@cache
def signature(name="Scanner"):
    return Signature(Signer.load(credentials(name)))


def page_of(pixel_format="gray8", compression="none", size=(61, 43), dpi=(300, 300), **more):
    return PageSpec(*size, PixelFormat(pixel_format), Compression(compression), *dpi, **more)


def noise(page, seed=1):
    """Rows in which any misplaced byte shows."""
    rng = np.random.default_rng(seed)
    if page.pixel_format is PixelFormat.BW1:
        return np.packbits(rng.random((page.height_px, page.width_px)) < 0.5, axis=1)
    return rng.integers(0, 256, (page.height_px, page.row_bytes), np.uint8)


def write(pages, strip_rows=16, rows=noise, **options):
    file = io.BytesIO()
    writer = open_writer(file.write, DocumentOptions(**{"created": NOW, **options}))
    for page in pages:
        writer.begin_page(page)
        pixels = rows(page)
        for top in range(0, len(pixels), strip_rows):
            writer.write_rows(pixels[top : top + strip_rows])
        writer.end_page()
    writer.close()
    assert writer.size == file.tell()
    return file.getvalue()


def parse(data, password=""):
    return pikepdf.open(io.BytesIO(data), password=password, attempt_recovery=False)


def drawn_images(pdf_page):
    operators = pikepdf.parse_content_stream(pdf_page, "Do")
    return [pdf_page.Resources.XObject[operands[0]] for operands, _ in operators]


def stored_rows(pdf_page):
    """The page's samples, by qpdf, libtiff and libjpeg."""
    parts = []
    for image in drawn_images(pdf_page):
        if "/Filter" not in image:
            data = image.read_raw_bytes()
        elif image.Filter[0] == "/DCTDecode":
            data = Image.open(io.BytesIO(image.read_raw_bytes())).tobytes()
        else:
            data = pikepdf.PdfImage(image).as_pil_image().convert("1").tobytes()
        parts.append(np.frombuffer(data, np.uint8).reshape(int(image.Height), -1))
    return np.vstack(parts)


def after_compression(page, rows):
    """What the rows should come back as: for JPEG, what one uncut JPEG of them decodes to."""
    if page.compression is not Compression.JPEG:
        return rows
    colour = page.pixel_format is PixelFormat.RGB24
    image = Image.frombytes("RGB" if colour else "L", (page.width_px, len(rows)), rows.tobytes())
    file = io.BytesIO()
    image.save(file, "JPEG", quality=page.jpeg_quality, subsampling=int(colour))
    return np.asarray(Image.open(file)).reshape(rows.shape)
