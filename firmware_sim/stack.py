"""A print job's output stack, taken from the bin: as one PDF, or as paper for the scanner."""

import zlib
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from firmware_sim import paper
from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.write.output import Output, Stream, batched
from firmware_sim.formats.pdf.write.page_tree import PageTree
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.sides import Sides
from firmware_sim.paper.model import Dpi
from firmware_sim.printer.images import SideImage, side_image, side_png
from firmware_sim.printer.report import Face, PrintReport, Sheet

MAX_STACK_BYTES = 2**30


def stack_pdf(folder: Path, report: PrintReport) -> Iterator[bytes]:
    """A lossless page for each printed side, in the order in which a person reads the pile."""
    pending: list[bytes] = []
    out = Output(pending.append, hashed=False)
    tree = PageTree(out)
    catalog = out.reserve()
    out.header("1.5")
    # Copies show the same side again, so they share its image.
    drawn: dict[object, str] = {}
    for sheet, face in report.stack():
        side = getattr(sheet, face)
        if side not in drawn:
            image = side_image(folder, report, sheet.number, face)
            picture = out.reserve()
            stream = Stream(out, picture, _image_entries(image), None)
            deflate = zlib.compressobj(1)
            for band in image.bands:
                stream.write(deflate.compress(band))
                yield b"".join(pending)
                pending.clear()
            stream.write(deflate.flush())
            stream.close()
            drawn[side] = _draw(out, image, picture)
        page = out.reserve()
        out.put(page, f"<< /Type /Page /Parent {tree.add(page)} 0 R {drawn[side]} >>")
    out.put(catalog, f"<< /Type /Catalog /Pages {tree.finish()} 0 R >>")
    tree.write()
    xref_at = out.size
    yield b"".join(pending)
    yield from batched(out.xref_table())
    yield (
        f"trailer\n<< /Size {out.object_count} /Root {catalog} 0 R >>\n"
        f"startxref\n{xref_at}\n%%EOF\n"
    ).encode()


def _image_entries(image: SideImage) -> str:
    space = "DeviceRGB" if image.pixel_format.components == 3 else "DeviceGray"
    return (
        f"/Type /XObject /Subtype /Image /Width {image.width_px} /Height {image.height_px}"
        f" /ColorSpace /{space} /BitsPerComponent {image.pixel_format.bits_per_component}"
        " /Filter /FlateDecode"
    )


def _draw(out: Output, image: SideImage, picture: int) -> str:
    """Writes the content stream, and returns the entries of a page that shows it."""
    width = f"{image.width_px * 72 / image.dpi[0]:.5f}"
    height = f"{image.height_px * 72 / image.dpi[1]:.5f}"
    contents = out.reserve()
    out.put_stream(contents, "", f"q {width} 0 0 {height} 0 0 cm /Side Do Q".encode())
    return (
        f"/MediaBox [0 0 {width} {height}] /Contents {contents} 0 R"
        f" /Resources << /XObject << /Side {picture} 0 R >> >>"
    )


def stack_as_paper(folder: Path, report: PrintReport) -> tuple[list[paper.Sheet], int]:
    """The sheets from the top of the pile, and the memory that they take.

    A feeder turns a sheet on its long edge, so the backs of a short-edge job come upside down.
    """
    loaded: dict[object, paper.Side] = {}
    size_bytes = 0

    def load(sheet: Sheet, face: Face) -> paper.Side:
        nonlocal size_bytes
        side = getattr(sheet, face)
        if side not in loaded:
            png = b"".join(side_png(folder, report, sheet.number, face))
            size_bytes += len(png)
            if size_bytes > MAX_STACK_BYTES:
                raise InklessError(f"the feeder holds {MAX_STACK_BYTES >> 20} MiB of images")
            (loaded[side],) = paper.load(png, name=f"sheet {sheet.number}")
        return loaded[side]

    sheets = []
    for sheet, faces in groupby(report.stack(), lambda entry: entry[0]):
        sides = [load(sheet, face) for _, face in faces]
        if sheet.sides is Sides.SHORT_EDGE:
            sides[1:] = map(_UpsideDown, sides[1:])
        sheets += paper.to_sheets(sides, duplex=True)
    return sheets, size_bytes


class _UpsideDown(paper.Side):
    def __init__(self, side: paper.Side) -> None:
        super().__init__(side.width_in, side.height_in, side.dpi)
        self._side = side

    def open(self, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> paper.View:
        return _UpsideDownView(self._side.open(x_dpi, y_dpi, pixel_format))


class _UpsideDownView(paper.View):
    def __init__(self, view: paper.View) -> None:
        super().__init__((view.width_px, view.height_px), view.pixel_format)
        self._view = view

    def _inside(self, left: int, top: int, width: int, height: int) -> paper.Pixels:
        corner = self.width_px - left - width, self.height_px - top - height
        return np.ascontiguousarray(self._view.band(*corner, width, height)[::-1, ::-1])

    def close(self) -> None:
        self._view.close()
