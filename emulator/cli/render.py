"""`inkless render`: the printer with no network."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import click
import msgspec

from emulator.cli.common import echo, output_file, progress, set_option
from firmware_sim import steps
from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError, suggest
from firmware_sim.formats.raster.sides import SheetBack, Sides
from firmware_sim.job import Job, JobState
from firmware_sim.printer import Printer, rules
from firmware_sim.printer.documents import OCTET_STREAM
from firmware_sim.printer.report import Face, PrintReport
from firmware_sim.printer.ticket import Media, Ticket
from firmware_sim.profile import load_profile

_CHUNK_BYTES = 2**20
_DEFAULT_PROFILE = "everything"
# With no model named, it means nothing that some model lacks a tray or a resolution.
_OF_DEVICE = {
    rule.code
    for rule in (
        rules.RESOLUTION_UNSUPPORTED,
        rules.SIZE_UNSUPPORTED,
        rules.FIELD_UNSUPPORTED,
        rules.MEDIA_NOT_LOADED,
        rules.LEADING_EDGE,
    )
}


@click.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "-o",
    "--output",
    "folder",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to write sheet-001-front.png and the rest. If any side prints, those"
    " of an earlier run are removed.",
)
@click.option(
    "--sheet-back",
    type=click.Choice([back.value for back in SheetBack], case_sensitive=False),
    help="How the printer wants its backs.  [default: normal, or that of --profile]",
)
@click.option(
    "--profile",
    help="Print on this model, and judge the file by what it offers. Default: take anything.",
)
@click.option(
    "--sides",
    type=click.Choice([sides.value for sides in Sides], case_sensitive=False),
    help="For pages that do not say.",
)
@click.option("--media", help="For PDF and JPEG: a size such as iso_a4_210x297mm.")
@click.option(
    "--dpi",
    type=click.IntRange(1, 2400),
    help="For PDF and JPEG. Default: 300, or the nearest that --profile has.",
)
@click.option("--password", help="For an encrypted PDF.")
@click.option("--raw", is_flag=True, help="Write each bitmap as it was sent, with no back turned.")
@click.option("--json", "as_json", is_flag=True, help="Print the job's report as JSON.")
@set_option
def command(
    *,
    file: BinaryIO,
    folder: Path,
    sheet_back: str | None,
    profile: str | None,
    sides: str | None,
    media: str | None,
    dpi: int | None,
    password: str | None,
    raw: bool,
    as_json: bool,
    settings: tuple[str, ...],
) -> int:
    """Print a PWG Raster, Apple Raster, JPEG or PDF file to PNG images of its sheets.

    FILE may be - for standard input. Exits 1 if the job fails or the file has errors; the sheets
    before any damage are still written.
    """
    name = profile or _DEFAULT_PROFILE
    model = load_profile(name, settings)
    if model.printer is None:
        raise InklessError(f"the profile {name} has no printer")
    if sheet_back:
        backs = dict.fromkeys(("printer.sheet_back", "printer.urf.sheet_back"), sheet_back)
        model = load_profile(name, settings, backs)
    chassis = Chassis(profile=model)
    printer = Printer(chassis)
    size = printer.profile.find_media(media) if media else None
    if media and not size:
        raise InklessError(f"--media {media}: {suggest(media, printer.profile.media)}")
    if sides and sides not in printer.profile.sides:
        raise InklessError(f"--sides {sides}: the profile {name} prints on one side")
    if profile and dpi and (dpi, dpi) not in printer.profile.resolution_pairs:
        offered = ", ".join(map(str, printer.profile.resolutions))
        raise InklessError(f"--dpi {dpi}: the profile {name} has {offered}")
    ticket = Ticket(
        sides=Sides(sides) if sides else None,
        media=Media(size=size) if size else None,
        resolution=(dpi, dpi) if dpi else None,
    )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="inkless-") as spool:
        report = PrintReport(id=1, ticket=ticket, created_at=chassis.clock.now())
        job = Job(report, Path(spool), chassis.clock, chassis.events)
        with progress("Printing") as show:
            _print(printer, job, file, password, lambda: show(len(report.sheets)))
        count = _write_sides(job, folder, raw=raw)
    if not profile:
        report.findings = [finding for finding in report.findings if finding.code not in _OF_DEVICE]
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(report)))
    else:
        for finding in report.findings:
            echo(str(finding), err=True)
        echo(f"{folder}: {_counted(count, 'side')} of {_counted(len(report.sheets), 'sheet')}")
    return int(report.state is not JobState.COMPLETED or job.has_errors)


def _print(
    printer: Printer,
    job: Job[PrintReport],
    file: BinaryIO,
    password: str | None,
    between: Callable[[], None],
) -> None:
    entry = printer.submit(job)
    upload = entry.open_document(OCTET_STREAM, password=password)
    while upload.wanted and (chunk := file.read(_CHUNK_BYTES)):
        upload.write(chunk)
    upload.finish()
    entry.close()
    steps.run(entry.run(), printer.chassis.clock, between)


def _write_sides(job: Job[PrintReport], folder: Path, *, raw: bool) -> int:
    from firmware_sim.printer.images import side_png

    sides: list[tuple[int, Face]] = sorted(
        (sheet.number, face) for sheet, face in job.report.stack()
    )
    # A back or a last sheet left over from another file would pass for this one's.
    for old in folder.iterdir() if sides else ():
        if re.fullmatch(r"sheet-\d{3,}-(front|back)\.png", old.name):
            old.unlink()
    with progress("Writing sheets", len(sides)) as show:
        for done, (number, face) in enumerate(sides, 1):
            with output_file(folder / f"sheet-{number:03}-{face}.png") as image:
                image.writelines(side_png(job.folder, job.report, number, face, raw))
            show(done)
    return len(sides)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
