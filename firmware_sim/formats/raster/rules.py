"""Findings on a PWG or Apple Raster stream by itself, with no printer in mind."""

from firmware_sim.findings import Rule, Severity

_PWG = "PWG 5102.4"
_APPLE = "Apple Raster, as libcups reads it"

SYNC_WORD = Rule(
    "raster.sync-word",
    Severity.ERROR,
    f"{_PWG} §4.2",
    "The stream does not begin with the synchronization word, or has it again between pages.",
    "Write RaS2 once, before the first page header.",
)
TRUNCATED = Rule(
    "raster.truncated",
    Severity.ERROR,
    f"{_PWG} §4.1",
    "The stream ends inside a header or a bitmap.",
    "Send as many lines as Height says, and flush the stream before closing it.",
)
DIMENSIONS = Rule(
    "raster.dimensions",
    Severity.ERROR,
    f"{_PWG} §4.3.2.2, §4.3.2.4",
    "Width, Height or HWResolution is 0.",
    "Check the offsets of the header's fields, and write them in network byte order.",
)
TOO_LARGE = Rule(
    "raster.too-large",
    Severity.ERROR,
    f"{_PWG} §8",
    "A page, or the number of pages, is over a limit of Inkless.",
    "Check that the header is in network byte order, or send less at a time.",
)
UNKNOWN_TYPE = Rule(
    "raster.unknown-type",
    Severity.ERROR,
    f"{_PWG} §4.3.2.5, Table 12",
    "ColorSpace, BitsPerColor, BitsPerPixel and ColorOrder are no type of Table 12.",
    "Use one of the printer's types, with chunky pixels.",
)
BYTES_PER_LINE = Rule(
    "raster.bytes-per-line",
    Severity.ERROR,
    f"{_PWG} §4.3.2.6",
    "BytesPerLine does not follow from Width and BitsPerPixel.",
    "Use (BitsPerPixel * Width + 7) / 8, with no further padding.",
)
RUN_PAST_LINE = Rule(
    "raster.run-past-line",
    Severity.ERROR,
    f"{_PWG} §4.4",
    "A run goes past the end of its line. It is cut there, if the stream still makes sense.",
    "End each run at the end of its line; a run counts pixels, or octets at 1 bit per pixel.",
)
REPEAT_PAST_PAGE = Rule(
    "raster.repeat-past-page",
    Severity.ERROR,
    f"{_PWG} §4.4",
    "The last line is repeated past the end of the page.",
    "Write the repetition count less one, and stop at Height.",
)
UNDEFINED_RUN = Rule(
    "raster.undefined-run",
    Severity.WARNING,
    f"{_PWG} §4.4",
    "A run begins with 0x80, which has no meaning. The rest of the line is left white.",
    "Write the white pixels as ordinary runs.",
)
TRAILING_BYTES = Rule(
    "raster.trailing-bytes",
    Severity.ERROR,
    f"{_PWG} §4.1",
    "Bytes that are no page follow the last page.",
    "End the stream with the last line of the last page.",
)
NO_PAGES = Rule(
    "raster.no-pages",
    Severity.WARNING,
    f"{_PWG} §4.1",
    "The stream has no page. That is legal, but prints nothing.",
    "Check that the renderer did not fail.",
)
PWG_RASTER_FIELD = Rule(
    "raster.pwg-raster-field",
    Severity.ERROR,
    f"{_PWG} §4.3.2.1",
    "The header does not begin with PwgRaster. A warning if the field is empty, as MuPDF's is.",
    "Write PwgRaster, padded with NUL, at the start of each page header.",
)
RESERVED = Rule(
    "raster.reserved",
    Severity.ERROR,
    f"{_PWG} §4.3",
    "Reserved octets are not 0. A warning for 284 to 299, which CUPS fills.",
    "Clear the header before filling it.",
)
STRING = Rule(
    "raster.string",
    Severity.ERROR,
    f"{_PWG} §4.3.1.2",
    "A string is not US ASCII, or has no closing NUL.",
    "Use at most 63 ASCII characters.",
)
ENUM = Rule(
    "raster.enum",
    Severity.ERROR,
    f"{_PWG} §4.3.1",
    "An enumerated, Boolean or colour field has a value that its type lacks.",
    "Use a value of the field's type, or 0 for the default.",
)
NUM_COLORS = Rule(
    "raster.num-colors",
    Severity.ERROR,
    f"{_PWG} §4.3.2.5",
    "NumColors is not that of the colour space. A warning for 0, which MuPDF writes.",
    "Take NumColors from Table 12.",
)
TUMBLE = Rule(
    "raster.tumble-without-duplex",
    Severity.WARNING,
    f"{_PWG} §4.3.3.2, Table 10",
    "Tumble is set and Duplex is not. The page is one-sided.",
    "Set both for two-sided-short-edge.",
)
TRANSFORM = Rule(
    "raster.transform",
    Severity.WARNING,
    f"{_PWG} §4.3.2.8, Table 9",
    "The transform fields are not those of Table 9. An error on a front that claims a flip.",
    "Fill them from Table 9. The printer ignores them: it is the pixels that must be turned.",
)
IMAGE_BOX = Rule(
    "raster.image-box",
    Severity.WARNING,
    f"{_PWG} §4.3.2.9",
    "ImageBox is not inside the page, or there is ink outside it. Nothing is cropped.",
    "Give the box in pixels of the bitmap as sent, or four zeros.",
)
PAGE_COUNT = Rule(
    "raster.total-page-count",
    Severity.ERROR,
    f"{_PWG} §4.3.2.7",
    "TotalPageCount is not the number of pages. A warning for 1, which MuPDF always writes.",
    "Write the number of pages in the whole file, or 0 if it is not known.",
)
PAGE_SIZE = Rule(
    "raster.page-size",
    Severity.ERROR,
    f"{_PWG} §4.3.2.4, §4.3.3.11",
    "The bitmap is not the size that PageSize or PageSizeName gives.",
    "Send the whole page, margins included, and give PageSize in points.",
)
PAGE_SIZE_NAME = Rule(
    "raster.page-size-name",
    Severity.NOTE,
    f"{_PWG} §4.3.3.11",
    "PageSizeName is no PWG 5101.1 name. CUPS writes PPD names such as A4, harmlessly.",
    "Use a name such as iso_a4_210x297mm, or none.",
)
WHITE_PRIMARY = Rule(
    "raster.white-primary",
    Severity.NOTE,
    f"{_PWG} §4.3.2.10",
    "AlternatePrimary asks for white ink on a black page. It is printed in black.",
    "Write 0 for black.",
)
VENDOR_LENGTH = Rule(
    "raster.vendor-length",
    Severity.ERROR,
    f"{_PWG} §4.3.2.11",
    "VendorLength is more than the 1088 octets of VendorData.",
    "Give the number of octets in use, or 0.",
)
APPLE_HEADER = Rule(
    "raster.apple-header",
    Severity.WARNING,
    _APPLE,
    "An Apple Raster header has a value that libcups does not know, or the wrong page count.",
    "Use a value from urf-supported, and 0 for what is unused or unknown.",
)
