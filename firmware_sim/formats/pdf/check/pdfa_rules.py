"""The rules of PDF/A-1b and PDF/A-2b that bear on a file of images and signatures.

The clause numbers are those of the published standards, as veraPDF's rule lists give them.
"""

from firmware_sim.findings import Rule, Severity

HEADER = Rule(
    "pdfa.header",
    Severity.ERROR,
    "ISO 19005-1 §6.1.2, ISO 19005-2 §6.1.2",
    "The header is not %PDF-1.n followed by a comment of four bytes above 127.",
    "Write both lines first.",
)
FILE_ID = Rule(
    "pdfa.file-id",
    Severity.ERROR,
    "ISO 19005-1 §6.1.3, ISO 19005-2 §6.1.3",
    "The trailer has no file identifier.",
    "Write ID as an array of two strings.",
)
ENCRYPTED = Rule(
    "pdfa.encrypted",
    Severity.ERROR,
    "ISO 19005-1 §6.1.3, ISO 19005-2 §6.1.3",
    "The file is encrypted.",
    "An archive must open without a password.",
)
TRAILING_DATA = Rule(
    "pdfa.trailing-data",
    Severity.ERROR,
    "ISO 19005-1 §6.1.3, ISO 19005-2 §6.1.3",
    "More than a line end follows the last %%EOF.",
    "Stop after %%EOF.",
)
XREF = Rule(
    "pdfa.xref",
    Severity.ERROR,
    "ISO 19005-1 §6.1.4, ISO 19005-2 §6.1.4",
    "The cross-reference table has stray white space, or in PDF/A-1 is a stream.",
    "Put one line end after xref, and one space in each subsection header.",
)
HEX_STRING = Rule(
    "pdfa.hex-string",
    Severity.ERROR,
    "ISO 19005-1 §6.1.6, ISO 19005-2 §6.1.6",
    "A hexadecimal string has an odd number of digits.",
    "Write two digits for each byte.",
)
STREAM = Rule(
    "pdfa.stream",
    Severity.ERROR,
    "ISO 19005-1 §6.1.7, ISO 19005-2 §6.1.7.1",
    "No line end precedes endstream, or a stream's data is in another file.",
    "Embed the data, and end it with a line end that Length does not count.",
)
OBJECT_LAYOUT = Rule(
    "pdfa.object-layout",
    Severity.ERROR,
    "ISO 19005-1 §6.1.8, ISO 19005-2 §6.1.9",
    "An object's first line or its endobj is not laid out as required.",
    'Put "N G obj" and "endobj" on lines of their own, with single spaces.',
)
FILTER = Rule(
    "pdfa.filter",
    Severity.ERROR,
    "ISO 19005-1 §6.1.10, ISO 19005-2 §6.1.7.2",
    "A stream has a filter that PDF/A does not allow.",
    "Use FlateDecode instead of LZWDecode.",
)
LIMIT = Rule(
    "pdfa.limit",
    Severity.ERROR,
    "ISO 19005-1 §6.1.12, ISO 19005-2 §6.1.13",
    "A value is beyond PDF's implementation limits.",
    "Split the array, string or page.",
)
OPTIONAL_CONTENT = Rule(
    "pdfa.optional-content",
    Severity.ERROR,
    "ISO 19005-1 §6.1.13",
    "A PDF/A-1 catalog has OCProperties.",
    "Leave it out, or write PDF/A-2.",
)
OUTPUT_INTENT = Rule(
    "pdfa.output-intent",
    Severity.ERROR,
    "ISO 19005-1 §6.2.2, ISO 19005-2 §6.2.3",
    "An output intent has an unusable profile, or two have different ones.",
    "Embed one printer or monitor profile as DestOutputProfile.",
)
ICC_PROFILE = Rule(
    "pdfa.icc-profile",
    Severity.ERROR,
    "ISO 19005-1 §6.2.3.2, ISO 19005-2 §6.2.4.2",
    "An ICC profile has a version or class that this part does not allow.",
    "PDF/A-1 takes version 2 profiles only.",
)
DEVICE_COLOUR = Rule(
    "pdfa.device-colour",
    Severity.ERROR,
    "ISO 19005-1 §6.2.3.3, ISO 19005-2 §6.2.4.3",
    "An image has device colour, and no output intent defines it.",
    "Use CalGray, CalRGB or ICCBased, or add an output intent.",
)
IMAGE_KEY = Rule(
    "pdfa.image-key",
    Severity.ERROR,
    "ISO 19005-1 §6.2.4, ISO 19005-2 §6.2.8",
    "An image has Alternates or OPI, or asks for interpolation.",
    "Leave the entry out.",
)
IMAGE_DEPTH = Rule(
    "pdfa.image-depth",
    Severity.ERROR,
    "ISO 19005-1 §6.2.4",
    "A PDF/A-1 image has 16 bits per component.",
    "Use 8 bits, or write PDF/A-2.",
)
RENDERING_INTENT = Rule(
    "pdfa.rendering-intent",
    Severity.ERROR,
    "ISO 19005-1 §6.2.9, ISO 19005-2 §6.2.6",
    "An image's Intent is not one of PDF's four.",
    "Use Perceptual, Saturation, RelativeColorimetric or AbsoluteColorimetric.",
)
OPERATOR = Rule(
    "pdfa.operator",
    Severity.ERROR,
    "ISO 19005-1 §6.2.10, ISO 19005-2 §6.2.2",
    "A content stream has an operator that PDF does not define.",
    "Leave it out; BX and EX do not excuse it.",
)
INHERITED_RESOURCES = Rule(
    "pdfa.inherited-resources",
    Severity.ERROR,
    "ISO 19005-2 §6.2.2",
    "A PDF/A-2 page takes its images from inherited resources.",
    "Give each page its own Resources.",
)
TRANSPARENCY = Rule(
    "pdfa.transparency",
    Severity.ERROR,
    "ISO 19005-1 §6.4",
    "A PDF/A-1 file has a soft mask or a transparency group.",
    "Flatten the page, or write PDF/A-2.",
)
ANNOTATION = Rule(
    "pdfa.annotation",
    Severity.ERROR,
    "ISO 19005-1 §6.5.3, ISO 19005-2 §6.3.2",
    "A signature's widget has flags, an opacity or appearances that are not allowed.",
    "Set the Print flag, and give AP only an N stream.",
)
ACTION = Rule(
    "pdfa.action",
    Severity.ERROR,
    "ISO 19005-1 §6.6.2, ISO 19005-2 §6.5.2",
    "The catalog, a page or a field has an action that is not allowed.",
    "Leave out A and AA.",
)
FORM = Rule(
    "pdfa.form",
    Severity.ERROR,
    "ISO 19005-1 §6.9, ISO 19005-2 §6.4.1",
    "The form asks readers to make appearances, or a field has none.",
    "Give each widget an AP, even an empty one, and leave out NeedAppearances and XFA.",
)
METADATA = Rule(
    "pdfa.metadata",
    Severity.ERROR,
    "ISO 19005-1 §6.7.2, ISO 19005-2 §6.6.2.1",
    "The catalog has no metadata stream, or in PDF/A-1 a filtered one.",
    "Embed the XMP as plain text.",
)
INFO_XMP = Rule(
    "pdfa.info-xmp",
    Severity.ERROR,
    "ISO 19005-1 §6.7.3",
    "The XMP of a PDF/A-1 file does not mirror the information dictionary.",
    "Write the same value in both.",
)
XMP_PACKET = Rule(
    "pdfa.xmp-packet",
    Severity.ERROR,
    "ISO 19005-1 §6.7.5, ISO 19005-2 §6.6.2.1",
    "An XMP packet's header has bytes or encoding, or in PDF/A-2 it is not UTF-8.",
    "Write only begin and id, in UTF-8.",
)
XMP_EXTENSION = Rule(
    "pdfa.xmp-extension",
    Severity.ERROR,
    "ISO 19005-1 §6.7.8, ISO 19005-2 §6.6.2.3.3",
    "The description of an extension schema lacks a field.",
    "Describe the schema and each of its properties in full.",
)
XMP_PROPERTY = Rule(
    "pdfa.xmp-property",
    Severity.ERROR,
    "ISO 19005-1 §6.7.9, ISO 19005-2 §6.6.2.3.1",
    "An XMP property is in no known or described schema, or has the wrong type.",
    "Describe custom properties in pdfaExtension:schemas.",
)
IDENTIFICATION = Rule(
    "pdfa.identification",
    Severity.ERROR,
    "ISO 19005-1 §6.7.11, ISO 19005-2 §6.6.4",
    "The XMP does not identify the file as this part and level.",
    "Write pdfaid:part and pdfaid:conformance, with that prefix.",
)
