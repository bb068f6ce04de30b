"""`inkless check`: judge raster and PDF files by their standards."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

import click
import msgspec

from emulator.cli.common import echo
from firmware_sim.findings import Finding, Severity
from firmware_sim.formats.pdf import rules
from firmware_sim.formats.pdf.check import FORMATS, Judgement, check_pdf
from firmware_sim.formats.pdf.consumer.rules import SIGNATURE_IGNORED
from firmware_sim.formats.pdf.document import HEAD_BYTES
from firmware_sim.formats.raster.check import check_raster, sniff_raster
from firmware_sim.formats.raster.sides import SheetBack

_RASTERS = {"pwg": "image/pwg-raster", "urf": "image/urf"}
_TITLES = {
    "pwg": "PWG Raster",
    "urf": "Apple Raster",
    "pdf-raster": "PDF/raster",
    "pdf-is": "PDF/is",
}
_OTHER_FILES = {
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"\xff\xd8\xff": "it is a JPEG file",
    b"\x89PNG": "it is a PNG file",
    b"%!": "it is PostScript",
}
_LOCKED = (rules.PASSWORD_REQUIRED.code, rules.WRONG_PASSWORD.code)
_UNJUDGED = (rules.NOT_JUDGED.code, SIGNATURE_IGNORED.code)
_STATUS = {"valid": 0, "incomplete": 0, "invalid": 1, "unreadable": 2}


class _Result(msgspec.Struct, kw_only=True):
    path: str
    format: str | None = None
    standards: list[str] = []
    verdict: str = "unreadable"
    error: str | None = None
    pages: int | None = None
    findings: list[Finding] = []
    findings_omitted: int = 0


class _Unreadable(Exception):
    pass


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--as",
    "as_format",
    type=click.Choice([*FORMATS, *_RASTERS], case_sensitive=False),
    help="Judge by this standard alone, whatever the file claims.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option("--password", help="The user's or the owner's password of encrypted PDF files.")
@click.option(
    "--sheet-back",
    type=click.Choice([value.value for value in SheetBack], case_sensitive=False),
    help="Judge the backs of PWG Raster for a printer with this sheet-back value.",
)
def command(
    files: tuple[str, ...],
    as_format: str | None,
    as_json: bool,
    password: str | None,
    sheet_back: str | None,
) -> int:
    """Validate PWG or Apple Raster, PDF/raster, PDF/is and raster-only PDF/A.

    A FILE of - is standard input. Exits 1 if a file has errors, and 2 if one cannot be read.
    """
    results = []
    for name in files:
        result = _check(name, as_format, password, SheetBack(sheet_back) if sheet_back else None)
        results.append(result)
        if result.error:
            echo(f"inkless: {result.path}: {result.error}", err=True)
        if not as_json and result.format:
            _print(result)
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode({"files": results})))
    return max(_STATUS[result.verdict] for result in results)


def _check(
    name: str, as_format: str | None, password: str | None, sheet_back: SheetBack | None
) -> _Result:
    path = click.format_filename(name)
    try:
        with _open(name) as file:
            kind = as_format or _detect(file.read(HEAD_BYTES))
            if kind in _RASTERS:
                findings = check_raster(file, _RASTERS[kind], sheet_back)
                judged = Judgement(kind, [kind], findings=findings)
            else:
                judged = check_pdf(file, as_format, password)
    except OSError as error:
        return _Result(path=path, error=error.strerror or str(error))
    except _Unreadable as error:
        return _Result(path=path, error=str(error))
    locked = next((f for f in judged.findings if f.code in _LOCKED), None)
    return _Result(
        path=path,
        format=judged.format,
        standards=judged.standards,
        verdict="unreadable" if locked else _verdict(judged.findings),
        error=f"{locked.message}; give the right one with --password" if locked else None,
        pages=judged.pages,
        findings=judged.findings,
        findings_omitted=judged.findings_omitted,
    )


@contextmanager
def _open(name: str) -> Iterator[BinaryIO]:
    with nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


def _detect(start: bytes) -> str:
    media_type = sniff_raster(start[:8])
    for name, known in _RASTERS.items():
        if media_type == known:
            return name
    if b"%PDF-" in start:
        return "pdf"
    if not start:
        raise _Unreadable("the file is empty")
    hint = next((why for magic, why in _OTHER_FILES.items() if start.startswith(magic)), None)
    raise _Unreadable(
        f"not PDF, PWG Raster or Apple Raster: {hint or 'use --as to judge it anyway'}"
    )


def _verdict(findings: list[Finding]) -> str:
    if any(finding.severity is Severity.ERROR for finding in findings):
        return "invalid"
    return "incomplete" if any(finding.code in _UNJUDGED for finding in findings) else "valid"


def _print(result: _Result) -> None:
    titles = " and ".join(
        _TITLES.get(name, name.replace("pdfa", "PDF/A")) for name in result.standards
    )
    if result.format == "pdf":
        titles = f"PDF that claims no subset, judged as {titles}" if titles else "PDF"
    counts = Counter(finding.severity for finding in result.findings)
    tally = [f"{counts[s]} {s}{'s' * (counts[s] > 1)}" for s in Severity if counts[s]]
    verdict = {
        "valid": "valid",
        "incomplete": "no error found, but not fully judged",
        "invalid": "does not conform",
        "unreadable": "not judged",
    }[result.verdict]
    echo(f"{result.path}: {titles or result.format}: {', '.join([verdict, *tally])}")
    for finding in result.findings:
        echo(f"  {finding}")
    if result.findings_omitted:
        echo(f"  and {result.findings_omitted} more of the same kinds")
