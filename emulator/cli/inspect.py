"""`inkless inspect`: read the marks of test pages back from a client's files."""

import itertools
import re
import sys
from pathlib import Path

import click
import msgspec
from msgspec.structs import replace

from emulator.cli.common import echo, progress
from firmware_sim.testpage import Inspection, Picture, inspect
from firmware_sim.testpage.page import MAX_PAGE_COUNT


def _page_ranges(
    context: click.Context, option: click.Parameter, text: str | None
) -> list[range] | None:
    if text is None:
        return None
    spans = []
    for part in text.split(","):
        match = re.fullmatch(r" *(\d{1,8}) *(?:- *(\d{1,8}) *)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[0] < 1 or span[-1] > MAX_PAGE_COUNT:
            raise click.BadParameter(f"{part!r} is no page or range; write it like 1-3,7")
        spans.append(span)
    return spans


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=Path)
@click.option(
    "--pages",
    callback=_page_ranges,
    metavar="RANGES",
    help="The page numbers expected, such as 1-3,7. Default: the whole set.",
)
@click.option(
    "--duplex/--simplex",
    default=None,
    help="Whether backs are expected. Default: they are if any is there.",
)
@click.option("--dpi", type=click.IntRange(1), help="The resolution that was asked for.")
@click.option(
    "--colour/--gray",
    "--color/--grey",
    "colour",
    default=None,
    help="Whether colour was asked for. Default: a gray scan gets a note.",
)
@click.option(
    "--allow",
    multiple=True,
    metavar="CODE",
    help="Pass over a finding, such as padded. Repeatable.",
)
@click.option("--password", help="Opens encrypted PDF files.")
@click.option("--json", "as_json", is_flag=True, help="Print measurements and findings as JSON.")
def command(
    files: tuple[Path, ...],
    pages: list[range] | None,
    duplex: bool | None,
    dpi: int | None,
    colour: bool | None,
    allow: tuple[str, ...],
    password: str | None,
    as_json: bool,
) -> None:
    """Read the marks in scanned test pages, and say what went wrong.

    Each FILE is PNM, PNG, JPEG, TIFF or PDF. Together they are one scan, in the order given;
    names that a shell has sorted as 1, 10, 2 are put in the order of their numbers.
    """
    with progress("Reading") as show:
        result = inspect(
            _in_order(files),
            pages=itertools.chain(*pages) if pages else None,
            duplex=duplex,
            dpi=dpi,
            colour=colour,
            allow=allow,
            password=password,
            progress=show,
        )
    if as_json:
        # JSON cannot hold a name that is not in the system's encoding.
        pictures = [replace(p, file=click.format_filename(p.file)) for p in result.pictures]
        result = replace(result, pictures=pictures)
        click.echo(msgspec.json.format(msgspec.json.encode(result)))
    else:
        _tell(result)
    sys.exit(1 if result.errors else 0)


def _in_order(files: tuple[Path, ...]) -> list[Path]:
    """`scanimage --batch` writes out1, out2 ... out10, and `out*` then gives out10 before out2."""
    names = [str(file) for file in files]
    alike = len({re.sub(r"\d+", "0", name) for name in names}) == 1
    # Most locales sort as if there were no punctuation, which puts out10.pnm before out1.pnm.
    as_a_shell = names in (sorted(names), sorted(names, key=lambda n: re.sub(r"[\W_]", "", n)))
    if not (alike and as_a_shell):
        return list(files)
    return sorted(files, key=lambda file: [int(n) for n in re.findall(r"\d+", str(file))])


def _tell(result: Inspection) -> None:
    for picture in result.pictures:
        echo(f"{picture.number:>3}  {picture.file}: {_describe(picture)}")
    for finding in result.findings:
        echo(str(finding))
    read, errors = len(result.pages), len(result.errors)
    verdict = f"{errors} error{'s' * (errors != 1)}" if errors else "no errors"
    echo(f"{read} test page{'s' * (read != 1)} read, {verdict}")


def _describe(picture: Picture) -> str:
    parts = [f"{r.page} of {r.page.count}, {r.page.size}" for r in picture.readings] or ["no marks"]
    if picture.measured_dpi:
        across, down = picture.measured_dpi
        parts.append(f"{across:.0f} x {down:.0f} dpi")
    return ", ".join(parts)
