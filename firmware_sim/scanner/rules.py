"""Findings of the scanner itself, whichever protocol asked for the scan."""

from firmware_sim.findings import Rule, Severity

UNSUPPORTED = Rule(
    "scan.unsupported",
    Severity.ERROR,
    "Inkless: scanner profile",
    "The scanner does not have this source, pixel format, resolution or compression, or the"
    " settings contradict each other or the output format.",
    "Choose other settings, or another profile.",
)
AREA_OUTSIDE = Rule(
    "scan.area-outside",
    Severity.ERROR,
    "Inkless: scanner profile",
    "The scan area reaches beyond the glass, or holds no pixel.",
    "Keep the offsets and the size within the source's limits.",
)
BUFFER_TOO_SMALL = Rule(
    "scan.buffer-too-small",
    Severity.ERROR,
    "Inkless: scanner.buffer",
    "The raster buffer cannot hold one row, or the eight rows that JPEG needs.",
    "Scan narrower, at a lower resolution or with fewer bits, or raise scanner.buffer.",
)
PAGE_DOES_NOT_FIT = Rule(
    "scan.page-does-not-fit",
    Severity.ERROR,
    "Inkless: scanner.image_memory",
    "Straightening a page or turning its pixels needs all of it in image memory, and it is larger.",
    "Scan at a lower resolution or with fewer bits, or raise scanner.image_memory.",
)
SHEET_CROPPED = Rule(
    "scan.sheet-cropped",
    Severity.WARNING,
    "Inkless: scanner profile",
    "A sheet is larger than the scanner or the output format can take, so part of it is missing.",
    "Check the resolution that the paper's file states, or raise the source's largest size.",
)
FAILED = Rule(
    "scan.failed",
    Severity.ERROR,
    "Inkless: scanner",
    "The scan broke off, because the paper or a key could not be read or the disk refused.",
    "The client is not at fault. Mend the cause, and scan again.",
)
