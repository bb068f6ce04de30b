"""The PDF/is producer (PWG working draft 0.50): a file that can be printed as it arrives.

Objects come in the order of Table 3-2, each after a reference to it. So a page's bands are
settled before its first row leaves: each is as high as the first rows handed over.
"""

from collections.abc import Callable, Iterator
from functools import partial

from firmware_sim.errors import InklessError
from firmware_sim.formats.jpeg_encoder import MAX_JPEG_PX
from firmware_sim.formats.pdf.security import Cipher
from firmware_sim.formats.pdf.write.colour import icc_profile
from firmware_sim.formats.pdf.write.images import Image, box_entries, placements
from firmware_sim.formats.pdf.write.options import DocumentOptions, PageSpec
from firmware_sim.formats.pdf.write.output import batched, reference_array
from firmware_sim.formats.pdf.write.writer import Writer
from firmware_sim.formats.pixels import Compression

CACHE_BYTES = 4 * 1024 * 1024  # §5: all that a consumer must have
MAX_BANDS = 1024  # the content stream stays in that cache for the whole page


class StreamableWriter(Writer):
    def __init__(self, write: Callable[[bytes], object], options: DocumentOptions) -> None:
        super().__init__(write, options)
        self.cache_peak = 0  # by the formula of §5
        self._discarded = 0
        self._profiles = {components: self._out.reserve() for components in (1, 3)}
        self._next_page = self._out.reserve()
        # Of the open page:
        self._kept_before = 0
        self._band_rows = 0
        self._images = range(0)
        self._resources = 0

    def _begin_document(self) -> None:
        out = self._out
        out.header("1.4")
        # Profiles precede the pages, yet §7.1 wants a forward reference to every object. Its
        # rule 4 allows a private key that does not affect the output.
        out.put(
            out.reserve(),
            f"<< /Type /Fis_PDFis /Fis_Version [1 0] {self._trailer_entries()}\n"
            f"/Fis_NextPage {self._next_page} 0 R"
            f" /Inkless_Profiles {reference_array(self._profiles.values())} >>",
        )
        self._put_encryption(Cipher.RC4)
        self._put_info()
        for components, number in self._profiles.items():
            out.put_stream(number, f"/N {components} /Fis_Cache true", icc_profile(components))
        self._account()

    def _begin_image(self, page: PageSpec, rows_in_hand: int) -> Image:
        if not self._rows_done:
            self._put_page(page, rows_in_hand)
        number = self._images[self._rows_done // self._band_rows]
        height_px = min(self._band_rows, page.height_px - self._rows_done)
        entries = f"/ColorSpace {self._colour_space(page)} /Intent /Perceptual /Interpolate true"
        return Image(self._out, number, page, height_px, entries)

    def _put_page(self, page: PageSpec, rows_in_hand: int) -> None:
        out = self._out
        self._kept_before = out.size - self._discarded
        self._band_rows = _band_rows(page, rows_in_hand)
        number, self._next_page = self._next_page, out.reserve()
        contents, self._resources = out.reserve(), out.reserve()
        bands = -(-page.height_px // self._band_rows)
        first = out.reserve(bands)
        self._images = range(first, first + bands)
        # After the last page, Fis_NextPage is never written and so is free, as §4.9 asks.
        out.put(
            number,
            f"<< /Type /Page /Parent {self._tree.add(number)} 0 R"
            f" {box_entries(page, page.height_px)} /Contents {contents} 0 R"
            f" /Resources {self._resources} 0 R /Fis_NextPage {self._next_page} 0 R >>",
        )
        out.put_lines(contents, partial(self._drawing, page))
        self._account()

    def _drawing(self, page: PageSpec) -> Iterator[str]:
        tops = range(0, page.height_px, self._band_rows)
        heights = (min(self._band_rows, page.height_px - top) for top in tops)
        placed = placements(page, page.height_px, heights)
        for number, (matrix, bottom) in zip(self._images, placed, strict=True):
            yield f"q {matrix} /Im{number} Do Q\n"
            if number != self._images[-1]:
                yield f"/Fis_band <</Fis_band [{bottom}]>> DP\n"

    def _image_ended(self, image: Image) -> None:
        # Items 4 to 6 of the formula: a band's only image is printed as it arrives.
        self._discarded += image.object_size
        self._account()

    def _rows_owed(self, page: PageSpec) -> int:
        return page.height_px - self._rows_done

    def _end_page(self, page: PageSpec, xmp: bytes | None) -> None:
        """There is no page XMP: Table 3-2 has no place for it, and the page object has left."""
        profile = self._profiles[page.pixel_format.components]
        self._out.put(
            self._resources,
            f"<< /ColorSpace << /Cs{profile} {self._colour_space(page)} >> /XObject <<\n",
            [*(f"/Im{number} {number} 0 R\n" for number in self._images), ">> >>"],
        )
        self._account()
        self._discarded = self._out.size - self._kept_before  # item 3

    def _end_document(self) -> None:
        out = self._out
        out.put(self._catalog, f"<< /Type /Catalog /Pages {self._tree.finish()} 0 R >>")
        self._tree.write()
        self._account()
        xref = out.size
        for piece in batched(out.xref_table()):
            out.emit(piece)
        trailer = f"trailer\n<< /Size {out.object_count} {self._trailer_entries()} >>\n"
        out.emit(f"{trailer}startxref\n{xref}\n%%EOF\n".encode())

    def _colour_space(self, page: PageSpec) -> str:
        return f"[/ICCBased {self._profiles[page.pixel_format.components]} 0 R]"

    def _account(self) -> None:
        self.cache_peak = max(self.cache_peak, self._out.size - self._discarded)
        if self.cache_peak > CACHE_BYTES:
            raise InklessError(
                f"the document would overflow the {CACHE_BYTES} bytes of a PDF/is consumer's"
                " cache; split the scan"
            )


def _band_rows(page: PageSpec, rows_in_hand: int) -> int:
    if page.single_strip:
        return page.height_px
    least = -(-page.height_px // MAX_BANDS)
    rows = -(-least // rows_in_hand) * rows_in_hand
    if page.compression is Compression.JPEG:
        return min(rows, MAX_JPEG_PX - MAX_JPEG_PX % page.row_step)
    return rows
