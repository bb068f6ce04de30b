"""Write scans as PDF/raster, PDF/A or PDF/is, front to back, with no seeking.

writer = open_writer(file.write, DocumentOptions(created=now))
writer.begin_page(PageSpec(2550, 3300, PixelFormat.BW1, Compression.GROUP4, 300, 300))
for rows in bands:
    writer.write_rows(rows)
writer.end_page()
writer.close()
"""

from collections.abc import Callable

from firmware_sim.formats.pdf.write.limits import check_page, max_width_px
from firmware_sim.formats.pdf.write.options import DocumentOptions, Flavour, PageSpec, Signature
from firmware_sim.formats.pdf.write.raster import RasterWriter
from firmware_sim.formats.pdf.write.signer import Signer
from firmware_sim.formats.pdf.write.streamable import StreamableWriter
from firmware_sim.formats.pdf.write.writer import Writer
from firmware_sim.formats.pdf.write.xmp import custom_packet

__all__ = [
    "DocumentOptions",
    "Flavour",
    "PageSpec",
    "Signature",
    "Signer",
    "Writer",
    "check_page",
    "custom_packet",
    "max_width_px",
    "open_writer",
]


def open_writer(write: Callable[[bytes], object], options: DocumentOptions) -> Writer:
    """`write` gets the file's bytes as they are ready, and may keep them."""
    kind = StreamableWriter if options.flavour is Flavour.STREAMABLE else RasterWriter
    return kind(write, options)
