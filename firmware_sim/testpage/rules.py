"""What the marks of a test page can show to be wrong."""

from firmware_sim.findings import Rule, Severity

_MARKS = "Inkless test pages"
_BACKS = "Inkless test pages; PWG 5102.4 Table 9"
_FLIP = (
    "For a printed back, transform the bitmap as pwg-raster-document-sheet-back asks; the header's "
    "fields do not move pixels. For a scan, apply the rotation that the device gave."
)


def _error(name: str, summary: str, advice: str, spec: str = _MARKS) -> Rule:
    return Rule(f"testpage.{name}", Severity.ERROR, spec, summary, advice)


def _note(name: str, summary: str, advice: str) -> Rule:
    return Rule(f"testpage.{name}", Severity.NOTE, _MARKS, summary, advice)


UPSIDE_DOWN = _error("upside-down", "A test page is turned by 180 degrees.", _FLIP, _BACKS)
MIRRORED = _error("mirrored", "A test page is a mirror image.", _FLIP, _BACKS)
SIDEWAYS = _error(
    "sideways",
    "A test page is turned by 90 degrees for no reason.",
    "Check the orientation, and that width and height were not swapped.",
)
MISSING = _error(
    "missing",
    "Test pages that were expected are not there.",
    "Look for a page lost in a retry, or a job that was ended too early. A printer cannot tell "
    "that from pages which the client left out on purpose, as CUPS does for page-ranges.",
)
REPEATED = _error(
    "repeated",
    "A test page appears more often than was asked.",
    "Look for a retry that sent a page again, or for copies made by both client and printer.",
)
OUT_OF_ORDER = _error(
    "out-of-order",
    "Test pages are in the wrong order.",
    "Keep pages in the order in which they came; look for sorting by name, or swapped sides.",
)
UNEXPECTED = _error(
    "unexpected",
    "Test pages are there that were not asked for.",
    "Check the page ranges, and whether backs were wanted.",
)
SCALED = _error(
    "scaled",
    "A test page is not at its own size.",
    "Place the page at 100%, or ask for scaling with print-scaling. CUPS keeps that attribute to "
    "itself when it does the scaling.",
)
WRONG_DPI = _error(
    "wrong-dpi",
    "A scanned test page has another resolution than its file says, or than was expected.",
    "Ask for a resolution that the device offers, and store the one that it really used.",
)
SHIFTED = _error(
    "shifted",
    "A test page is off its place.",
    "Check the origin: a raster covers the whole sheet, margins included.",
)
CLIPPED = _error(
    "clipped",
    "Part of a test page is cut off, beyond any margin that cannot be printed.",
    "Check the page size, the margins or scan area, and that every row arrived.",
)
PADDED = _error(
    "padded",
    "A scanned picture is larger than the test page in it.",
    "Take the size from the image that arrived, not from the area that was asked for.",
)
COLOUR_LOST = _error(
    "colour-lost",
    "A test page in colour has become gray.",
    "Keep colour from end to end, or ask for monochrome.",
)
COLOUR_WRONG = _error(
    "colour-wrong",
    "The colour patches of a test page have other hues.",
    "Check the order of the channels and the colour space.",
)
INVERTED = _error(
    "inverted",
    "A test page is a negative.",
    "Check which value is black: 0 in gray and RGB, but 1 in black_1 and PBM.",
)
NO_MARKS = _error(
    "no-marks",
    "A picture that should show a test page has no marks that can be read.",
    "Scan a whole test page at 100 dpi or more, and check the row length and the pixel format.",
)
CLIENT_COPIES = _note(
    "client-copies",
    "Every test page arrived equally often, as when a client makes the copies itself.",
    "Nothing is wrong if that many copies were wanted.",
)
PILE_REVERSED = _note(
    "pile-reversed",
    "Test pages went first to last into a face-up bin, so the last one lies on top.",
    "For a face-up bin, send the last page first.",
)
