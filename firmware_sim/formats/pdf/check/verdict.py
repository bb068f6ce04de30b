"""Finding out what a PDF file claims to be, and leading each standard's checks through it."""

import re
from dataclasses import dataclass, field
from typing import BinaryIO

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import rules
from firmware_sim.formats.pdf.check import pdfa_metadata
from firmware_sim.formats.pdf.check.general import General, read_metadata
from firmware_sim.formats.pdf.check.judge import Judge, Standard
from firmware_sim.formats.pdf.check.pdfa import PdfA
from firmware_sim.formats.pdf.check.pdfis import PdfIs
from firmware_sim.formats.pdf.check.raster import Raster
from firmware_sim.formats.pdf.check.raster_strips import RasterStrips
from firmware_sim.formats.pdf.check.signatures import Signatures
from firmware_sim.formats.pdf.consumer import claims_pdf_is
from firmware_sim.formats.pdf.document import Document
from firmware_sim.formats.pdf.errors import LimitExceeded, PdfError
from firmware_sim.formats.pdf.objects import Dictionary
from firmware_sim.formats.pdf.pages import PageTree
from firmware_sim.formats.pdf.source import Source

RASTER, PDF_IS, UNCLAIMED = "pdf-raster", "pdf-is", "pdf"
FORMATS = (RASTER, "pdfa-1b", "pdfa-2b", PDF_IS)


@dataclass(slots=True)
class Judgement:
    """`standards` are those that the file was judged by, and `format` the most specific of them.

    A file that claims none has the format "pdf", and is judged as PDF/raster.
    """

    format: str
    standards: list[str] = field(default_factory=list)
    pages: int | None = None
    findings: list[Finding] = field(default_factory=list)
    findings_omitted: int = 0


def check_pdf(
    file: BinaryIO | bytes, as_format: str | None = None, password: str | None = None
) -> Judgement:
    """Judge a file by one of `FORMATS`, or by all that it claims. Damage becomes a finding."""
    if as_format not in (None, *FORMATS):
        raise ValueError(f"{as_format!r} is not one of {FORMATS}")
    result = Judgement(as_format or UNCLAIMED)
    try:
        judge = Judge(Document(Source(file)))
    except PdfError as error:
        result.findings.append(error.finding)
        return result
    try:
        _run(judge, result, as_format, password)
    except PdfError as error:
        judge.note(error.finding)
    result.findings = judge.findings()
    result.findings_omitted = judge.omitted + len(judge.document.unlisted_flaws)
    return result


def _run(judge: Judge, result: Judgement, as_format: str | None, password: str | None) -> None:
    document = judge.document
    catalog: Dictionary = {}
    obstacle = None
    try:
        document.unlock(password)
        catalog = document.catalog
        judge.packet = read_metadata(judge, catalog.get("Metadata"))
    except LimitExceeded:
        raise
    except PdfError as error:
        obstacle = error
    claims = [as_format] if as_format else _claims(judge)
    result.format, result.standards = claims[-1] if claims else UNCLAIMED, claims or [RASTER]
    general = General(judge, named_colour=PDF_IS in claims)
    standards = [general, *(s for name in result.standards for s in _checks(judge, name, password))]
    if PDF_IS not in claims:
        standards.append(Signatures(judge))
    _each(standards, "envelope")
    if obstacle is not None:
        raise obstacle
    _each(standards, "catalog", catalog)
    with judge.attempt():
        tree = PageTree(document)
        result.pages = len(tree.pages)
        _pages(judge, tree, general, standards)
    for found in document.objects():
        _each(standards, "indirect", found)
    _each(standards, "finish")


def _pages(judge: Judge, tree: PageTree, general: General, standards: list[Standard]) -> None:
    if not tree.pages:
        judge.note(rules.PAGE_TREE("the document has no page", object=tree.nodes[0].number))
    for node in tree.nodes:
        _each(standards, "node", node)
    for number, node in enumerate(tree.pages, 1):
        page = general.view(number, node)
        with judge.on(page):
            _each(standards, "page", page)


def _each(standards: list[Standard], step: str, *arguments: object) -> None:
    for standard in standards:
        with standard.judge.attempt():
            getattr(standard, step)(*arguments)


def _claims(judge: Judge) -> list[str]:
    claims = [RASTER] if b"%PDF-raster-" in judge.tail else []
    if claimed := pdfa_metadata.claim(judge.packet):
        part, level = claimed
        name = f"pdfa-{part}{level.lower()}"
        known = re.fullmatch(r"pdfa-(1[ab]|[23][abu]|4[ef]?)", name)
        claims.append(name if known else "pdfa-2b" if part == "2" else "pdfa-1b")
    if claims_pdf_is(judge.document.source.read(0, 2048)):
        claims.append(PDF_IS)
    return claims


def _checks(judge: Judge, name: str, password: str | None) -> list[Standard]:
    if name == RASTER:
        return [Raster(judge), RasterStrips(judge)]
    if name == PDF_IS:
        return [PdfIs(judge, password)]
    claimed = int(name[len("pdfa-")])
    part = min(claimed, 2)
    if name not in FORMATS:
        label = f"PDF/A-{name.removeprefix('pdfa-')}"
        judge.not_judged(f"what {label} asks beyond PDF/A-{part}b, such as tagging and Unicode")
    if claimed > 3:  # it rests on PDF 2.0, so the earlier parts' rules would mislead
        return []
    return [PdfA(judge, part), pdfa_metadata.PdfAMetadata(judge, part, later=claimed > part)]
