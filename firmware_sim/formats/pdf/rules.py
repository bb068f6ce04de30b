"""What any PDF file can get wrong, whichever subset it claims."""

from firmware_sim.findings import Finding, Rule, Severity
from firmware_sim.formats.pdf.objects import Value, show

ERROR, WARNING, NOTE = Severity.ERROR, Severity.WARNING, Severity.NOTE

HEADER = Rule(
    "pdf.header",
    ERROR,
    "ISO 32000-1 §7.5.2",
    "The file does not begin with a PDF header.",
    "Write %PDF- and the version as the first bytes.",
)
SYNTAX = Rule(
    "pdf.syntax",
    ERROR,
    "ISO 32000-1 §7.3",
    "An object is malformed.",
    "Look at the bytes at that place.",
)
STREAM_LENGTH = Rule(
    "pdf.stream-length",
    ERROR,
    "ISO 32000-1 §7.3.8",
    "A stream's Length does not lead to its endstream.",
    "Count the bytes between the two line ends.",
)
STREAM_DATA = Rule(
    "pdf.stream-data",
    ERROR,
    "ISO 32000-1 §7.4",
    "A stream cannot be decrypted or decoded.",
    "Make the data and its Filter agree.",
)
XREF = Rule(
    "pdf.xref",
    ERROR,
    "ISO 32000-1 §7.5.4",
    "The cross-reference table is missing, malformed or wrong.",
    "Write one 20-byte entry for each object, with the offset of its first byte.",
)
TRAILER = Rule(
    "pdf.trailer",
    ERROR,
    "ISO 32000-1 §7.5.5",
    "The trailer or the end-of-file marker is missing or incomplete.",
    "End the file with the trailer, startxref, its offset and %%EOF.",
)
TRAILER_SIZE = Rule(
    "pdf.trailer-size",
    ERROR,
    "ISO 32000-1 §7.5.5",
    "The trailer's Size is not one more than the highest object number.",
    "Strict readers ignore the objects from Size on.",
)
CATALOG = Rule(
    "pdf.catalog",
    ERROR,
    "ISO 32000-1 §7.7.2",
    "The catalog is missing, or one of its entries is missing or of the wrong kind.",
    "Point Root at a dictionary with /Type /Catalog and /Pages.",
)
PAGE_TREE = Rule(
    "pdf.page-tree",
    ERROR,
    "ISO 32000-1 §7.7.3",
    "The page tree has a loop, a wrong Type, Count or Parent, or no page.",
    "List each page once, and keep Count and Parent in step with Kids.",
)
PAGE = Rule(
    "pdf.page",
    ERROR,
    "ISO 32000-1 §7.7.3.3",
    "A page's MediaBox, Rotate or Contents cannot be used.",
    "Give a box with an area, a multiple of 90, and streams.",
)
CONTENT = Rule(
    "pdf.content",
    ERROR,
    "ISO 32000-1 §7.8.2",
    "A content stream has wrong operands, unbalanced q and Q, or an unknown resource.",
    "Give cm six numbers, and Do a name from the page's resources.",
)
IMAGE = Rule(
    "pdf.image",
    ERROR,
    "ISO 32000-1 §8.9.5",
    "An image dictionary lacks an entry, or has a value that cannot be used.",
    "State Width, Height, ColorSpace and BitsPerComponent as the data has them.",
)
IMAGE_DATA = Rule(
    "pdf.image-data",
    ERROR,
    "ISO 32000-1 §8.9.3",
    "An image's data does not decode to the samples that its dictionary declares.",
    "Encode each image on its own, with exactly Height rows of Width pixels.",
)
COLOUR_SPACE = Rule(
    "pdf.colour-space",
    ERROR,
    "ISO 32000-1 §8.6.5",
    "A calibrated colour space or its ICC profile is malformed.",
    "Give CalGray and CalRGB a WhitePoint whose Y is 1, and ICCBased a profile that matches N.",
)
INFO = Rule(
    "pdf.info",
    ERROR,
    "ISO 32000-1 §14.3.3",
    "An entry of the information dictionary is no string, or no date.",
    "Write dates as (D:YYYYMMDDHHmmSS+HH'mm).",
)
METADATA = Rule(
    "pdf.metadata",
    ERROR,
    "ISO 32000-1 §14.3.2",
    "A metadata stream is not well-formed XMP, or lacks its Type or Subtype.",
    "Write an rdf:RDF element in a stream with /Type /Metadata /Subtype /XML.",
)
PASSWORD_REQUIRED = Rule(
    "pdf.password-required",
    ERROR,
    "PDF/raster 1.0 §6.8",
    "The file is encrypted, and no password was given.",
    "Give the user's or the owner's password.",
)
WRONG_PASSWORD = Rule(
    "pdf.wrong-password",
    ERROR,
    "PDF/raster 1.0 §6.8",
    "The password does not open the file.",
    "Give the user's or the owner's password.",
)
UNSUPPORTED_ENCRYPTION = Rule(
    "pdf.unsupported-encryption",
    ERROR,
    "PDF/raster 1.0 §6.8",
    "The security handler or the cipher is not one that Inkless implements.",
    "Use the Standard security handler with RC4 or AES.",
)
SIGNATURE_INVALID = Rule(
    "pdf.signature-invalid",
    ERROR,
    "ISO 32000-1 §12.8.1",
    "A signature is malformed, or does not match the bytes that it covers.",
    "Sign last, and change nothing but the signature's Contents afterwards.",
)
SIGNATURE_COVERAGE = Rule(
    "pdf.signature-coverage",
    ERROR,
    "ISO 32000-1 §12.8.1",
    "A signature leaves out more of its revision than its own Contents.",
    "Let ByteRange run from the first byte to the end of %%EOF.",
)
SIGNATURE_VERIFIED = Rule(
    "pdf.signature-verified",
    NOTE,
    "ISO 32000-1 §12.8.1",
    "A signature matches the file and the certificate that it carries.",
    "Whether to trust that certificate was not judged.",
)
NOT_JUDGED = Rule(
    "pdf.not-judged",
    WARNING,
    "Inkless",
    "The file has parts that Inkless does not judge, so it gets no verdict.",
    "Have those parts judged by a tool that knows the whole of PDF.",
)
NOT_RASTER = Rule(
    "pdf.not-raster",
    ERROR,
    "PDF/raster 1.0 §6.5.7",
    "The reader was given a page that is more than a stack of strips.",
    "Use a PDF renderer for this file.",
)
LIMIT = Rule(
    "pdf.limit",
    ERROR,
    "Inkless",
    "The file is beyond a limit of the PDF parser.",
    "Split the document, or its images.",
)


def wrong_length(declared: Value, length: int, number: int) -> Finding:
    message = f"Length is {show(declared)}, and the stream has {length} bytes"
    return STREAM_LENGTH(message, object=number)
