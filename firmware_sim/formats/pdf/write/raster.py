"""PDF/raster 1.0 (ISO 23504-1), on its own or as PDF/A-1b or PDF/A-2b (its annex A.5).

A page's strips come first, and the objects that describe them follow when the page has ended.
"""

import zlib
from array import array
from collections.abc import Callable, Iterator
from functools import partial

from firmware_sim.formats.jpeg_encoder import MAX_JPEG_PX
from firmware_sim.formats.pdf.security import Cipher
from firmware_sim.formats.pdf.write import colour
from firmware_sim.formats.pdf.write.images import Image, box_entries, placements
from firmware_sim.formats.pdf.write.options import DocumentOptions, Flavour, PageSpec
from firmware_sim.formats.pdf.write.output import batched
from firmware_sim.formats.pdf.write.signing import SignatureForm
from firmware_sim.formats.pdf.write.writer import Writer
from firmware_sim.formats.pdf.write.xmp import document_packet
from firmware_sim.formats.pixels import Compression, PixelFormat

ARCHIVE_1B_MAX_STRIPS = 4095  # PDF 1.4's limit on the entries of a dictionary


class RasterWriter(Writer):
    def __init__(self, write: Callable[[bytes], object], options: DocumentOptions) -> None:
        super().__init__(write, options)
        self._form = SignatureForm(self._out, options) if options.signatures else None
        self._profile: int | None = None
        self._strips = array("I")  # the open page's
        self._strip_heights = array("I")

    def _begin_document(self) -> None:
        if self._options.encrypted:
            self._out.header("2.0")
        else:  # 16-bit samples, which any page may bring, are newer than PDF 1.4
            self._out.header("1.4" if self._options.flavour is Flavour.ARCHIVE_1B else "1.7")
        self._put_encryption(Cipher.AES256)

    def _begin_image(self, page: PageSpec, rows_in_hand: int) -> Image:
        space = self._colour_space(page.pixel_format)
        height_px = self._strip_height(page, rows_in_hand)
        self._strips.append(self._out.reserve())
        self._strip_heights.append(height_px)
        return Image(self._out, self._strips[-1], page, height_px, f"/ColorSpace {space}")

    def _strip_height(self, page: PageSpec, rows_in_hand: int) -> int:
        left = page.height_px - self._rows_done
        if page.single_strip:
            return left
        rows = rows_in_hand
        if self._options.flavour is Flavour.ARCHIVE_1B:
            # On very long paper a strip spans several buffers, so that the page fits the limit.
            least = -(-left // (ARCHIVE_1B_MAX_STRIPS - len(self._strips)))
            rows = min(left, -(-least // rows) * rows)
        if page.compression is Compression.JPEG:
            rows = min(rows, MAX_JPEG_PX - MAX_JPEG_PX % page.row_step)
        return rows

    def _colour_space(self, pixel_format: PixelFormat) -> str:
        calibrated = self._options.calibrated
        if pixel_format is PixelFormat.BW1:
            # PDF/A allows DeviceGray only with an output intent, which §6.3 has no room for.
            device = not (calibrated or self._options.flavour.archive_part)
            return "/DeviceGray" if device else colour.CAL_GRAY
        if pixel_format.components == 1:
            return colour.CAL_GRAY
        if calibrated:
            return colour.CAL_RGB
        if not self._profile:
            self._profile = self._out.reserve()
            entries = "/N 3 /Alternate /DeviceRGB /Filter /FlateDecode"
            self._out.put_stream(self._profile, entries, zlib.compress(colour.icc_profile(3)))
        return f"[/ICCBased {self._profile} 0 R]"

    def _end_page(self, page: PageSpec, xmp: bytes | None) -> None:
        out = self._out
        contents = out.reserve()
        out.put_lines(contents, partial(self._drawing, page))
        entries = f"{box_entries(page, self._rows_done)} /Contents {contents} 0 R"
        if xmp is not None:
            metadata = out.reserve()
            self._put_metadata(metadata, xmp)
            entries += f" /Metadata {metadata} 0 R"
        number = out.reserve()
        if self._form and not self.pages:
            entries += f" /Annots {self._form.attach(number)} 0 R"
        parent = self._tree.add(number)
        out.put(number, f"<< /Type /Page /Parent {parent} 0 R {entries}\n", self._resources())
        del self._strips[:], self._strip_heights[:]

    def _drawing(self, page: PageSpec) -> Iterator[str]:
        # §6.6.1, note 4: one `cm` for each strip, so that rounding errors do not add up.
        for index, (matrix, _) in enumerate(placements(page, self._rows_done, self._strip_heights)):
            yield f"q {matrix} /strip{index} Do Q\n"

    def _resources(self) -> Iterator[str]:
        yield "/Resources << /XObject <<\n"
        for index, number in enumerate(self._strips):
            yield f"/strip{index} {number} 0 R\n"
        yield ">> >> >>"

    def _end_document(self) -> None:
        out = self._out
        entries = f"/Pages {self._tree.finish()} 0 R"
        self._tree.write()
        self._put_info()
        if self._options.metadata or self._options.flavour.archive_part:
            metadata = out.reserve()
            self._put_metadata(metadata, document_packet(self._options, self._file_id))
            entries += f" /Metadata {metadata} 0 R"
        if self._form:
            entries += f" /AcroForm {self._form.number} 0 R"
        out.put(self._catalog, f"<< /Type /Catalog {entries} >>")
        trailer = self._trailer_entries()
        if not self._form:
            for piece in batched(self._ending(trailer, out.size)):
                out.emit(piece)
            return
        # The first signature ends the file, and each further one is an update to it (§6.7).
        for signature in self._options.signatures:
            xref = self._form.sign(signature, partial(self._ending, trailer))
            trailer = f"/Prev {xref} {self._trailer_entries(out.digest.digest()[:16])}"

    def _ending(self, trailer: str, xref: int) -> Iterator[str]:
        """All that follows the last object, which ends at the offset `xref`."""
        yield from self._out.xref_table()
        yield f"trailer\n<< /Size {self._out.object_count} {trailer} >>\n"
        yield f"%PDF-raster-1.0\nstartxref\n{xref}\n%%EOF\n"
