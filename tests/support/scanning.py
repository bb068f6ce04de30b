"""Paper with known pixels, a scanner with no daemon, and other people's decoders for its files."""

import ctypes
import io
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pikepdf
from PIL import Image

from firmware_sim import paper, steps
from firmware_sim.chassis import Chassis
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.job import Job
from firmware_sim.paper.bitmap import Bitmap
from firmware_sim.profile import load_profile
from firmware_sim.scanner import (
    ImageSettings,
    Scanner,
    ScanReport,
    ScanSettings,
    Source,
    both_sides,
)
from tests.support import libcups, outside

# The mean error of JPEG on the hard colour edges of a `picture`. Another picture is some 80 away.
JPEG_LOSS = 5


def picture(seed=0, width=150, height=120, block=6):
    """Blocks of random colour: no turn, mirror or shift leaves it the same."""
    shape = -(-height // block), -(-width // block), 3
    blocks = np.random.default_rng(seed).integers(0, 256, shape, np.uint8)
    return np.ascontiguousarray(blocks.repeat(block, 0).repeat(block, 1)[:height, :width])


def seen_as(pixels, pixel_format):
    """What a perfect sensor makes of 8-bit paper. Bitonal pixels are 0 and 255."""
    pixel_format = PixelFormat(pixel_format)
    if pixel_format is PixelFormat.GRAY16 and pixels.ndim == 3:
        # ITU-R BT.601, with nothing rounded to 8 bits on the way.
        return ((pixels.astype(int) @ [19595, 38470, 7471] * 257 + 2**15) >> 16).astype(np.uint16)
    mode = "RGB" if pixel_format.components == 3 else "L"
    pixels = np.asarray(Image.fromarray(pixels).convert(mode))
    if pixel_format is PixelFormat.BW1:
        return (pixels >= 128) * np.uint8(255)
    return pixels * np.uint16(257) if pixel_format.bits_per_component == 16 else pixels


def tiff(pictures, dpi=100):
    first, *rest = map(Image.fromarray, pictures)
    file = io.BytesIO()
    first.save(file, "TIFF", dpi=(dpi, dpi), save_all=True, append_images=rest)
    return file.getvalue()


class Original(Bitmap):
    """Pixels that lie ready, as paper does."""

    def __init__(self, pixels, dpi=100):
        super().__init__(pixels.shape[1::-1], (Fraction(dpi), Fraction(dpi)))
        self._pixels = pixels.view()
        self._pixels.flags.writeable = False

    def decode(self):
        return lambda left, top, right, bottom: self._pixels[top:bottom, left:right]


def ticket(duplex=False, job=(), **image):
    """A feeder job. `job` has the fields of `ScanSettings`, and `image` those of one image."""
    channels = both_sides(ImageSettings(**{"dpi": 100, **image}), duplex)
    return ScanSettings(**{"source": Source.FEEDER, "channels": channels, **dict(job)})


class Desk:
    """A scanner that the test drives itself."""

    def __init__(self, folder, *settings, profile="everything", **chassis):
        self.folder = folder
        self.chassis = Chassis(profile=load_profile(profile, settings), **chassis)
        self.scanner = Scanner(self.chassis)

    def load(self, *pictures, dpi=100, duplex=False, source=Source.FEEDER):
        sides = [Original(pixels, dpi) for pixels in pictures]
        self.scanner.load_sheets(source, paper.to_sheets(sides, duplex=duplex))
        return self

    def start(self, settings, **options):
        if self.scanner.holder:
            self.scanner.holder.release()
        clock = self.chassis.clock
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        job = Job(ScanReport(id=1, created_at=clock.now()), folder, clock, self.chassis.events)
        return self.scanner.claim("test").start(job, settings, **options)

    def scan(self, settings):
        """Run a job for a client that takes each byte at once."""
        scan = self.start(settings)
        steps.run(scan.run(), self.chassis.clock, lambda: take_all(scan))
        take_all(scan)
        return scan.job

    def pages(self, settings):
        return job_pages(self.scan(settings))


def take_all(scan):
    for number in range(1, scan.file_count + 1):
        if file := scan.file(number):
            scan.release(file, file.size)


def documents(job):
    return [(job.folder / document.file).read_bytes() for document in job.report.documents]


def job_pages(job):
    return [page for document in documents(job) for page in pages(document)]


def pages(document):
    """The pixels of each page, turned as the file says. None of our decoders is used."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "document")
        path.write_bytes(document)
        if document.startswith(b"%PDF"):
            return _pdf_pages(path)
        if document.startswith(b"RaS2"):
            return _pwg_pages(path)
        image = Image.open(io.BytesIO(document))
        if image.format == "PNG" and document[24:26] == b"\x10\x02":
            return [_deep_png(document)]
        return [np.asarray(image.convert("L") if image.mode == "1" else image)]


def _pdf_pages(path):
    outside.run("qpdf", "--check", path)
    outside.run("pdfimages", "-p", path, path.with_name("strip"))
    found = []
    with pikepdf.open(path) as pdf:
        for number, page in enumerate(pdf.pages, 1):
            files = path.parent.glob(f"strip-{number:03}-*")
            files = sorted(files, key=lambda file: int(file.stem.rpartition("-")[2]))
            objects = sorted(page.Resources.XObject.values(), key=lambda image: image.objgen)
            strips = [_strip(*pair) for pair in zip(files, objects, strict=True)]
            found.append(np.rot90(np.vstack(strips), -int(page.get("/Rotate", 0)) // 90))
    return found


def _strip(file, image):
    """poppler gives 8 bits and converts colour spaces, so qpdf reads what needs no decoder."""
    size, bits = (int(image.Width), int(image.Height)), int(image.BitsPerComponent)
    if bits == 16 or (bits == 8 and "/Filter" not in image):
        return _samples(image.read_bytes(), size, bits)
    if bits == 8:
        return np.asarray(Image.open(io.BytesIO(image.read_raw_bytes())))
    return np.asarray(Image.open(file).convert("L"))


def _pwg_pages(path):
    found = []
    with libcups.opened(path) as raster:
        header = ctypes.create_string_buffer(1796)
        library = libcups.library()
        while library.cupsRasterReadHeader2(raster, header):
            fields = np.frombuffer(header.raw, np.int32)
            width, height, _, bits, _, row_bytes = fields[93:99].tolist()
            rows = ctypes.create_string_buffer(row_bytes * height)
            assert library.cupsRasterReadPixels(raster, rows, len(rows)) == len(rows)
            pixels = _samples(rows.raw, (width, height), bits, order="=")
            cross_feed, feed = fields[114:116]
            found.append(pixels[:: feed or 1, :: cross_feed or 1])
    return found


def _deep_png(document):
    """Pillow keeps one octet of each 16-bit colour sample, so it is asked for each in turn."""
    octets = []
    for raw_mode in ("RGB;16B", "RGB;16L"):
        image = Image.open(io.BytesIO(document))
        image.tile = [tile._replace(args=raw_mode) for tile in image.tile]
        octets.append(np.asarray(image).astype(np.uint16))
    return octets[0] << 8 | octets[1]


def _samples(data, size, bits, order=">"):
    if bits == 1:
        return np.asarray(Image.frombytes("1", size, data).convert("L"))
    samples = np.frombuffer(data, f"{order}u{bits // 8}").astype(f"u{bits // 8}")
    samples = samples.reshape(size[1], size[0], -1)
    return samples[:, :, 0] if samples.shape[2] == 1 else samples


def difference(first, second):
    """The mean, in levels of 255."""
    assert (first.shape, first.dtype) == (second.shape, second.dtype)
    return np.abs(first.astype(int) - second).mean() * 255 / np.iinfo(first.dtype).max


def assert_same(found, wanted, within=0):
    """Lists of pages."""
    assert len(found) == len(wanted)
    assert max(map(difference, found, wanted), default=0) <= within
