"""Findings on a print job: its documents against the ticket, and both against the device."""

from firmware_sim.findings import Rule, Severity

_PWG = "PWG 5102.4"
_PROFILE = "Inkless: printer profile"

WRONG_FORMAT = Rule(
    "print.wrong-format",
    Severity.ERROR,
    "RFC 8011 §4.2.1.1",
    "The document is not in the format that was declared.",
    "Declare the format that is sent, or application/octet-stream.",
)
UNDECLARED_COMPRESSION = Rule(
    "print.undeclared-compression",
    Severity.ERROR,
    "RFC 8011 §4.2.1.1",
    "The document is compressed with gzip, and the request does not say so.",
    "Send the operation attribute compression=gzip, or do not compress.",
)
UNSUPPORTED_FORMAT = Rule(
    "print.unsupported-format",
    Severity.ERROR,
    "RFC 8011 §4.2.1.1",
    "The document is in no format that this printer offers.",
    "Send one of document-format-supported.",
)
NOT_RENDERED = Rule(
    "print.not-rendered",
    Severity.WARNING,
    _PROFILE,
    "The profile offers a format that Inkless cannot render. It is stored, and makes no sheets.",
    "Fetch the job's document to inspect it.",
)
EMPTY_DOCUMENT = Rule(
    "print.empty-document",
    Severity.ERROR,
    "RFC 8011 §4.2.1.1",
    "A document has no bytes. A job that has no other is aborted.",
    "Send the document's data after the attributes.",
)
NOTHING_PRINTED = Rule(
    "print.nothing-printed",
    Severity.WARNING,
    "RFC 8011 §5.2.7",
    "The job was closed with no document, or page-ranges selects none of its pages.",
    "Send a document, and count its pages from 1.",
)
BAD_JPEG = Rule(
    "print.bad-jpeg",
    Severity.ERROR,
    "ITU-T T.81",
    "The JPEG document cannot be decoded.",
    "Send a whole baseline or progressive JPEG file.",
)
BAD_PDF = Rule(
    "print.bad-pdf",
    Severity.ERROR,
    "ISO 32000",
    "The PDF document cannot be opened, or a page cannot be rendered in time.",
    "Check the file, for instance with qpdf --check.",
)
PASSWORD = Rule(
    "print.password",
    Severity.ERROR,
    "PWG 5100.13",
    "The PDF document is encrypted, and document-password is missing or wrong.",
    "Send the document's user password as document-password.",
)
SPOOL_FULL = Rule(
    "print.spool-full",
    Severity.ERROR,
    _PROFILE,
    "The job is larger than printer.spool.",
    "Send fewer pages or a lower resolution, or raise printer.spool.",
)
BUFFER_TOO_SMALL = Rule(
    "print.buffer-too-small",
    Severity.ERROR,
    _PROFILE,
    "One line of the page is longer than printer.buffer.",
    "Use a lower resolution or fewer bits per pixel, or raise printer.buffer.",
)
TOO_LARGE = Rule(
    "print.too-large",
    Severity.ERROR,
    "Inkless: limits",
    "The job has more documents, pages, sheets or pixels than Inkless takes.",
    "Split the job, or send a smaller image.",
)
OUT_OF_MEMORY = Rule(
    "print.out-of-memory",
    Severity.NOTE,
    "Inkless: faults",
    "The fault out-of-memory ended the job. The client did nothing wrong.",
    "Tell the user that the job failed, or send the rest again.",
)
OVERSIZE_REFUSED = Rule(
    "print.oversize-refused",
    Severity.NOTE,
    "Inkless: faults",
    "The quirk ipp-exact-raster-size ended the job, for a page that is larger than its paper.",
    "Round the page's size in pixels down.",
)
STORAGE = Rule(
    "print.storage",
    Severity.ERROR,
    "Inkless: state folder",
    "A document could not be written to or read from the job's folder.",
    "Free some space in the state folder, or lower --keep-bytes.",
)
RESOLUTION_UNSUPPORTED = Rule(
    "print.resolution-unsupported",
    Severity.ERROR,
    f"{_PWG} §4.3.2.2",
    "The page's resolution is not one that the printer offers. It is printed as sent.",
    "Use one of pwg-raster-document-resolution-supported.",
)
TYPE_UNSUPPORTED = Rule(
    "print.type-unsupported",
    Severity.ERROR,
    f"{_PWG} §4.3.2.5",
    "The page's type is not one that the printer offers. It is printed as well as can be.",
    "Use one of pwg-raster-document-type-supported.",
)
SIZE_UNSUPPORTED = Rule(
    "print.size-unsupported",
    Severity.ERROR,
    f"{_PWG} §6.4",
    "The page is of no size that the printer takes. It goes on the ticket's or the default media.",
    "Make the bitmap the full size of one of media-supported.",
)
SIDES_UNSUPPORTED = Rule(
    "print.sides-unsupported",
    Severity.ERROR,
    f"{_PWG} §4.3.3.2",
    "The page asks for two sides, and the printer prints on one.",
    "Set Duplex only if sides-supported has a two-sided value.",
)
FIELD_UNSUPPORTED = Rule(
    "print.field-unsupported",
    Severity.WARNING,
    f"{_PWG} §4.3.3",
    "A page-processing field asks for what the printer lacks, such as a tray. It is ignored.",
    "Use a value that the printer advertises, or leave the field empty.",
)
RESOLUTION_MISMATCH = Rule(
    "print.resolution-mismatch",
    Severity.WARNING,
    "RFC 8011 §5.2.12",
    "The page's resolution is not the ticket's printer-resolution.",
    "Render at the resolution that the ticket asks for.",
)
COLOR_MISMATCH = Rule(
    "print.color-mismatch",
    Severity.WARNING,
    f"{_PWG} §4.3.2.5",
    "The page's type does not suit the ticket's print-color-mode.",
    "Send a colour type for color, and black or gray for monochrome.",
)
SIZE_MISMATCH = Rule(
    "print.size-mismatch",
    Severity.WARNING,
    f"{_PWG} §4.3.3.11",
    "The page is not the size of the ticket's media. The page's size is used.",
    "Render for the ticket's media, or name the other size in overrides.",
)
SIDES_MISMATCH = Rule(
    "print.sides-mismatch",
    Severity.WARNING,
    f"{_PWG} §4.3.3.2, Table 10",
    "Duplex and Tumble are not the ticket's sides.",
    "Make the header and the ticket agree; printers differ in which they obey.",
)
COPIES_TWICE = Rule(
    "print.copies-twice",
    Severity.WARNING,
    f"{_PWG} §4.3.3.9",
    "Both NumCopies and the ticket ask for copies. Only the ticket's are made.",
    "Ask in one place; some printers multiply the two.",
)
LEADING_EDGE = Rule(
    "print.leading-edge",
    Severity.WARNING,
    f"{_PWG} §4.3.2.3, §6.6",
    "The bitmap does not lie the way that the sheet is fed.",
    "Turn the content, not the bitmap: its lines run along the leading edge.",
)
MEDIA_NOT_LOADED = Rule(
    "print.media-not-loaded",
    Severity.WARNING,
    "RFC 8011 §5.2.11",
    "No tray holds the media. It is fed by hand if the printer is attended; else the job waits.",
    "Choose from media-col-ready, or load the media.",
)
INK_IN_MARGINS = Rule(
    "print.ink-in-margins",
    Severity.WARNING,
    _PROFILE,
    "There is ink where the printer cannot print. Sheet images show it; paper would not.",
    "Keep the content inside the media-*-margin-supported values, or ask for borderless media.",
)
