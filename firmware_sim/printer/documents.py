"""Which format a document is in, and which interpreter prints it."""

import importlib

from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.formats.raster.header import PWG_RASTER, PageHeader
from firmware_sim.formats.raster.parser import sniff_raster
from firmware_sim.printer import rules
from firmware_sim.printer.source import Failure, Interpreter
from firmware_sim.profile.printer import PrinterProfile

OCTET_STREAM = "application/octet-stream"
JPEG = "image/jpeg"
PDF = "application/pdf"
PDF_IS = "application/pdf-is"
RASTERS = (PWG_RASTER, APPLE_RASTER)
SNIFF_BYTES = 2048

# Modules with an `interpret` function (see `source`). They are imported on first use.
INTERPRETERS = {
    JPEG: "firmware_sim.printer.jpeg",
    PDF: "firmware_sim.printer.pdf",
    PDF_IS: "firmware_sim.printer.pdf_is",
}

_PCLM = "application/pclm"
_GZIP = b"\x1f\x8b\x08"
_SIGNATURES = {
    b"\xff\xd8\xff": JPEG,
    b"\x89PNG\r\n\x1a\n": "image/png",
    b"II*\0": "image/tiff",
    b"MM\0*": "image/tiff",
    b"%!": "application/postscript",
    b"\x1bE": "application/vnd.hp-pcl",
}


def interpreter(media_type: str) -> Interpreter | None:
    if media_type not in INTERPRETERS:
        return None
    found: Interpreter = importlib.import_module(INTERPRETERS[media_type]).interpret
    return found


def sniff(start: bytes) -> str | None:
    """The format of a document that begins so. `start` is `SNIFF_BYTES` long, or all of it."""
    for signature, media_type in _SIGNATURES.items():
        if start.startswith(signature):
            return media_type
    if raster := sniff_raster(start):
        return raster
    # Readers of PDF allow other bytes before its header.
    if b"%PDF-" in start[:1024]:
        return PDF_IS if b"/Fis_PDFis" in start else PDF
    return None


def identify(declared: str, start: bytes, profile: PrinterProfile) -> str:
    """The format to treat a document as. Raises `Failure` if there is none."""
    offered = {essence(media_type) for media_type in profile.formats} - {OCTET_STREAM}
    stored = offered - {*RASTERS, *INTERPRETERS}
    declared = essence(declared) or OCTET_STREAM
    if start.startswith(_GZIP):
        problem = f"the document is declared as {declared}, but its data is a gzip stream"
        raise Failure(rules.UNDECLARED_COMPRESSION(problem, offset=0), "compression-error")
    if declared in stored:
        return declared
    found = sniff(start)
    if found == PDF_IS and declared in (PDF, PDF_IS, OCTET_STREAM) and offered & {PDF, PDF_IS}:
        return PDF_IS
    if declared == OCTET_STREAM:
        if found == PDF and _PCLM in offered and b"%PCLm" in start[:64]:
            return _PCLM
        if found in offered or (found is None and stored):
            return found or OCTET_STREAM
        problem = f"the document is {found}" if found else f"the document begins {start[:8]!r}"
    elif declared not in offered:
        problem = f"the document is declared as {declared}"
    # A PDF that does not say it is PDF/is gets the better message from that interpreter.
    elif found in (None, declared) or (found, declared) == (PDF, PDF_IS):
        return declared
    else:
        problem = f"the document is declared as {declared}, but it is {found}"
        raise Failure(rules.WRONG_FORMAT(problem, page=1, row=0, offset=0))
    problem += f"; this printer takes {', '.join(profile.formats)}"
    raise Failure(rules.UNSUPPORTED_FORMAT(problem), "unsupported-document-format")


def require_line_fits(profile: PrinterProfile, header: PageHeader, page: int) -> None:
    if header.bytes_per_line > profile.buffer:
        problem = (
            f"a line of {header.width} pixels of {header.raster_type.keyword} takes "
            f"{header.bytes_per_line} bytes; printer.buffer is {profile.buffer}"
        )
        raise Failure(rules.BUFFER_TOO_SMALL(problem, page=page), "document-unprintable-error")


def essence(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()
