"""The PDF/raster reader: a file's pages, resolution, strips, exact pixels and metadata.

    with PdfRaster("scan.pdf") as pdf:
        for page in pdf.pages:
            print(page.width_px, page.height_px, page.resolution_dpi, page.pixel_format)
            page.image().save(f"page-{page.number}.png")

Nothing is rendered and no colour is converted. The reader takes any file whose pages are stacks
of strips, however imperfect; to judge a file, use `inkless check`.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NoReturn, Self, TypeAlias, overload

import msgspec

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import content, filters, images, limits, rules, strips
from firmware_sim.formats.pdf.document import TAIL_BYTES, Document
from firmware_sim.formats.pdf.errors import (
    LimitExceeded,
    NotPdfRaster,
    PasswordRequired,
    PdfError,
    UnsupportedEncryption,
    WrongPassword,
)
from firmware_sim.formats.pdf.objects import (
    Stream,
    Value,
    dictionary_of,
    is_number,
    show,
    text_string,
)
from firmware_sim.formats.pdf.pages import Node, PageTree
from firmware_sim.formats.pdf.source import Source
from firmware_sim.formats.pixels import Compression, PixelFormat

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from PIL import Image

__all__ = [
    "LimitExceeded",
    "NotPdfRaster",
    "Page",
    "PasswordRequired",
    "PdfError",
    "PdfRaster",
    "Strip",
    "UnsupportedEncryption",
    "WrongPassword",
    "is_pdf_raster",
]

File: TypeAlias = str | os.PathLike[str] | bytes | BinaryIO

_IDENTIFICATION = re.compile(rb"%PDF-raster-(\d+\.\d+)")
_PIXEL_FORMATS = {(f.components, f.bits_per_component): f for f in PixelFormat}
_COMPRESSIONS = {
    "": Compression.NONE,
    filters.CCITT: Compression.GROUP4,
    filters.DCT: Compression.JPEG,
}


def is_pdf_raster(file: File) -> bool:
    """Whether the end of a file has the comment that claims PDF/raster. Nothing is parsed."""
    with ExitStack() as stack:
        return _claimed_version(_open(file, stack)) is not None


class Strip:
    """`top_px` is its first row's place in the page. `compression` is None for a stray filter."""

    def __init__(
        self, document: Document, image: images.ImageObject, page: int, top_px: int
    ) -> None:
        self.top_px = top_px
        self.height_px = image.height
        self.compression = _COMPRESSIONS.get(image.codec)
        self._document = document
        self._image = image
        self._page = page

    def data(self) -> bytes:
        """The strip as stored, but decrypted: raw rows, Group 4 data or a whole JPEG file."""
        with _reading(self._document, self._page):
            return images.encoded(self._document, self._image)

    def bands(self) -> Iterator[bytes]:
        """Its rows from the top, some whole rows at a time, laid out as `PixelFormat` says."""
        inverted = self._image.decode == [1, 0] * self._image.components
        with _reading(self._document, self._page):
            images.require_all_rows(self._document, self._image)
            for band in images.bands(self._document, self._image):
                yield band.translate(images.INVERT) if inverted else band

    def pixels(self) -> bytes:
        return b"".join(self.bands())


class Page:
    """A page image as stored. Sizes and resolution are those before `rotation` is applied.

    `number` counts from 1. `rotation` is clockwise: 0, 90, 180 or 270. `resolution_dpi` is
    (across, down). `colour_space` is PDF's name of the family, such as "CalGray".
    """

    def __init__(self, document: Document, node: Node, number: int) -> None:
        self.number = number
        self._document = document
        self._node = node
        box = content.media_box(document.expand(node.attributes.get("MediaBox")))
        if box is None:
            raise PdfError(rules.PAGE("the page has no MediaBox with an area", page=number))
        stack = self._stack(box)
        first = self._first = stack[0]
        self.width_pt, self.height_pt = box.width, box.height
        self.width_px, self.height_px = first.width, 0
        self.pixel_format = _PIXEL_FORMATS[first.components, first.bits]
        self.colour_space = first.family
        self.rotation = content.rotation(document.resolve(node.attributes.get("Rotate")))
        self.strips: list[Strip] = []
        for image in stack:
            self.strips.append(Strip(document, image, number, self.height_px))
            self.height_px += image.height
        self.resolution_dpi = (_dpi(self.width_px, box.width), _dpi(self.height_px, box.height))

    @property
    def xmp(self) -> bytes | None:
        return _stream_data(self._document, self._node.dictionary.get("Metadata"))

    @property
    def icc_profile(self) -> bytes | None:
        return _stream_data(self._document, images.profile_of(self._first.colour_space))

    def bands(self) -> Iterator[bytes]:
        """The page's rows from the top, some whole rows at a time, without holding the page."""
        for strip in self.strips:
            yield from strip.bands()

    def pixels(self) -> bytes:
        """All rows: each padded to a byte, high bit and high byte first, and 0 is black."""
        self._check_size()
        return b"".join(self.bands())

    def array(self) -> "NDArray[Any]":
        """Exact samples by row and column, and for RGB by component. Bitonal ones are 0 or 1."""
        import numpy as np

        bits = self.pixel_format.bits_per_component
        rows = np.frombuffer(self.pixels(), ">u2" if bits == 16 else "u1")
        rows = rows.reshape(self.height_px, -1)
        if bits == 1:
            return np.unpackbits(rows, axis=1, count=self.width_px)
        rows = rows.astype(f"u{bits // 8}")
        return rows.reshape(self.height_px, -1, 3) if self.pixel_format.components == 3 else rows

    def image(self) -> "Image.Image":
        """A Pillow image, not rotated. Pillow has no 48-bit RGB, so that keeps its high bytes."""
        from PIL import Image

        mode, raw = {
            PixelFormat.BW1: ("1", "1"),
            PixelFormat.GRAY8: ("L", "L"),
            PixelFormat.GRAY16: ("I;16", "I;16B"),
            PixelFormat.RGB24: ("RGB", "RGB"),
            PixelFormat.RGB48: ("RGB", "RGB;16B"),
        }[self.pixel_format]
        image = Image.frombytes(mode, (self.width_px, self.height_px), self.pixels(), "raw", raw)
        image.info["dpi"] = self.resolution_dpi
        return image

    def _check_size(self) -> None:
        if (size := self._first.row_bytes * self.height_px) > limits.MAX_IMAGE_BYTES:
            what = f"page {self.number} decodes to {size:,} bytes, so read it in bands"
            raise limits.exceeded(what, "MAX_IMAGE_BYTES", limits.MAX_IMAGE_BYTES)

    def _refuse(self, why: str) -> NoReturn:
        raise NotPdfRaster(rules.NOT_RASTER(why, page=self.number, object=self._node.number))

    def _stack(self, box: content.Box) -> list[images.ImageObject]:
        document = self._document
        listed = document.get(self._node.attributes.get("Resources"), "XObject")
        drawn = []
        try:
            data = content.page_content(document, self._node.dictionary.get("Contents"))
            for operation in content.Interpreter(document.flaw).run(data):
                if operation.operator == "Do":
                    name = str(operation.operands[0])
                    image = self._strip(name, document.get(listed, name))
                    drawn.append(strips.Placed(name, image, operation.matrix))
                elif operation.operator not in ("q", "Q", "cm", "ri", "DP", "BX", "EX"):
                    self._refuse(f"the page uses the operator {operation.operator[:20]!r}")
        except filters.UnknownFilter as error:
            self._refuse(error.finding.message)
        if not drawn:
            self._refuse("the page draws no image")
        if why := strips.misfit(drawn, box):
            self._refuse(why)
        kinds = {(p.image.width, p.image.components, p.image.bits) for p in drawn}
        if len(kinds) > 1 or strips.uneven(drawn):
            self._refuse("the page's images differ in width, pixel format or resolution")
        return [placed.image for placed in strips.top_down(drawn)]

    def _strip(self, name: str, stream: Value) -> images.ImageObject:
        if not isinstance(stream, Stream) or self._document.get(stream, "Subtype") != "Image":
            self._refuse(f"{show(name)} is no image")
        if {"Mask", "SMask"} & stream.dictionary.keys() or self._document.get(stream, "ImageMask"):
            self._refuse(f"{show(name)} is a mask, or has one")
        if images.is_jpeg_2000(self._document, stream):
            self._refuse(f"{show(name)} is JPEG 2000")
        image = images.describe(self._document, stream)
        plain = (None, [0, 1] * image.components, [1, 0] * image.components)
        known = (image.components, image.bits) in _PIXEL_FORMATS
        if not known or image.family not in images.PLAIN_FAMILIES or image.decode not in plain:
            self._refuse(f"{show(name)} is not plain bitonal, gray or RGB")
        for step in image.filters:
            kind = step.parameters.get("K", 0)
            group3 = step.name == filters.CCITT and not (is_number(kind) and kind < 0)
            predictor = step.parameters.get("Predictor", 1) if step.name == filters.FLATE else 1
            unread = group3 or predictor not in filters.PREDICTORS
            if unread or step.name not in (filters.FLATE, *_COMPRESSIONS):
                self._refuse(f"{show(name)} has a compression that PDF/raster does not have")
        return image


class _Pages(Sequence[Page]):
    """Reads a page when it is asked for."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._nodes = PageTree(document).pages

    def __len__(self) -> int:
        return len(self._nodes)

    @overload
    def __getitem__(self, index: int) -> Page: ...
    @overload
    def __getitem__(self, index: slice) -> list[Page]: ...
    def __getitem__(self, index: int | slice) -> Page | list[Page]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        with _reading(self._document, chosen + 1):
            return Page(self._document, self._nodes[chosen], chosen + 1)


class PdfRaster:
    """An open file: a path, its bytes, or a binary file that can seek, which stays the caller's.

    `version` is the PDF/raster version that it claims, or None. Raises `PasswordRequired`,
    `WrongPassword`, `UnsupportedEncryption`, `LimitExceeded` or their base, `PdfError`. Taking a
    page that needs a renderer from `pages` raises `NotPdfRaster`.
    """

    def __init__(self, file: File, password: str | None = None) -> None:
        with ExitStack() as stack:
            source = _open(file, stack)
            self._document = Document(source)
            self._document.unlock(password)
            self.version = _claimed_version(source)
            self.encrypted = self._document.encrypted
            self.pages: Sequence[Page] = _Pages(self._document)
            self._stack = stack.pop_all()

    @property
    def info(self) -> dict[str, str]:
        """The text entries of the document information dictionary."""
        document = self._document
        document.forgive()
        entries = dictionary_of(document.resolve(document.trailer.get("Info")))
        values = {key: document.resolve(value) for key, value in entries.items()}
        return {key: text_string(v) for key, v in values.items() if isinstance(v, bytes)}

    @property
    def xmp(self) -> bytes | None:
        return _stream_data(self._document, self._document.catalog.get("Metadata"))

    @property
    def repairs(self) -> list[Finding]:
        """The damage that the reader has worked round so far."""
        return list(self._document.flaws)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


@contextmanager
def _reading(document: Document, page: int) -> Iterator[None]:
    document.forgive()
    try:
        yield
    except PdfError as error:
        raise type(error)(msgspec.structs.replace(error.finding, page=page)) from None


def _open(file: File, stack: ExitStack) -> Source:
    if isinstance(file, str | os.PathLike):
        return Source(stack.enter_context(Path(file).open("rb")))
    return Source(file)


def _claimed_version(source: Source) -> str | None:
    found = _IDENTIFICATION.findall(source.read(source.size - TAIL_BYTES, TAIL_BYTES))
    return found[-1].decode() if found else None


def _stream_data(document: Document, value: Value) -> bytes | None:
    document.forgive()
    stream = document.resolve(value)
    return document.data(stream) if isinstance(stream, Stream) else None


def _dpi(pixels: int, points: float) -> float:
    """PDF/raster 1.0 §A.3. Outside its range only the noise of the MediaBox's digits is dropped."""
    dpi = 72 * pixels / points
    return round(dpi, 1 if 25 <= dpi <= 4000 else 3)
