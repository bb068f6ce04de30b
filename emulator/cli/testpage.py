"""`inkless testpage`: write pages whose marks the printer and `inkless inspect` can read."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from emulator.cli.common import echo, is_stdout, output_file, progress
from firmware_sim.errors import InklessError
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.sides import SheetBack, Sides
from firmware_sim.testpage import Edges, Page, Size
from firmware_sim.testpage.page import MAX_PAGE_COUNT

_FORMATS = ("pdf", "pwg", "png", "jpeg", "tiff", "pnm")
_SUFFIXES = {"jpg": "jpeg", "tif": "tiff", "ras": "pwg", "pbm": "pnm", "pgm": "pnm", "ppm": "pnm"}
_PIXELS_BY_SUFFIX = {"pbm": PixelFormat.BW1, "pgm": PixelFormat.GRAY8}
_ONE_PAGE_A_FILE = ("png", "jpeg", "pnm")
_MAX_DPI = 4800


def _resolution(context: click.Context, option: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,4})(?:x(\d{1,4}))?(?:dpi)?", text.strip().lower())
    dpi = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not all(1 <= each <= _MAX_DPI for each in dpi):
        raise click.BadParameter(f"write 300 or 600x300, from 1 to {_MAX_DPI}")
    return dpi


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="PNG, JPEG or PNM pages become FILE-001, FILE-002 and so on. - is standard output.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="Default: by the ending of FILE.",
)
@click.option(
    "--pages",
    "count",
    type=click.IntRange(1, MAX_PAGE_COUNT),
    help="How many.  [default: 4, or 1 for PNG, JPEG and PNM]",
)
@click.option(
    "--size",
    default="a4",
    show_default=True,
    help="A name such as letter, a PWG media name, or measures such as 100x150mm or 8.5x200in.",
)
@click.option("--landscape", is_flag=True, help="Swap the width and the height.")
@click.option(
    "--dpi",
    default="300",
    show_default=True,
    callback=_resolution,
    help="Or across and down, as 600x300. A PDF is drawn, and has none.",
)
@click.option(
    "--pixels",
    type=click.Choice([each.value for each in PixelFormat], case_sensitive=False),
    help="The gray formats leave the colour out of a PDF too.  [default: rgb24]",
)
@click.option(
    "--sides",
    type=click.Choice([each.value for each in Sides], case_sensitive=False),
    default=Sides.ONE_SIDED.value,
    show_default=True,
    help="Two-sided pages say which face of which sheet they are, and PWG Raster asks for duplex.",
)
@click.option(
    "--sheet-back",
    type=click.Choice([each.value for each in SheetBack], case_sensitive=False),
    default=SheetBack.NORMAL.value,
    show_default=True,
    help="For PWG Raster: how the printer wants its backs.",
)
@click.option(
    "--margins",
    metavar="MM",
    help="Leave the edges white, as a driver does: one width, or TOP,BOTTOM,LEFT,RIGHT. Not PDF.",
)
def command(
    *,
    output: Path,
    kind: str | None,
    count: int | None,
    size: str,
    landscape: bool,
    dpi: tuple[int, int],
    pixels: str | None,
    sides: str,
    sheet_back: str,
    margins: str | None,
) -> None:
    """Write test pages as PDF, PWG Raster or images.

    Print them to Inkless, and the job's report says what went wrong on the way. Scan them, and
    `inkless inspect` does.
    """
    from firmware_sim.testpage.pdf import encode_pdf
    from firmware_sim.testpage.raster import Raster

    suffix = output.suffix.lower().removeprefix(".")
    kind = kind or _SUFFIXES.get(suffix, suffix)
    if kind not in _FORMATS:
        raise InklessError(
            f"cannot tell a format from the name {output}; give --format: {', '.join(_FORMATS)}"
        )
    total = count or (1 if kind in _ONE_PAGE_A_FILE else 4)
    if total > 1 and kind in _ONE_PAGE_A_FILE and (is_stdout(output) or not output.name):
        raise InklessError(f"a {kind.upper()} file holds one page; name a file, or use TIFF")
    paper = Size.parse(size)
    paper = Size(paper.height_mm, paper.width_mm) if landscape else paper
    if margins and kind == "pdf":
        raise InklessError("--margins is for raster formats; a printer clips a PDF itself")
    pixel_format = PixelFormat(pixels or _PIXELS_BY_SUFFIX.get(suffix, PixelFormat.RGB24))
    raster = Raster(dpi, pixel_format, _edges(margins) if margins else None)
    two_sided, colour = sides != Sides.ONE_SIDED, raster.pixel_format.components == 3

    with progress("Drawing", total) as show:

        def pages() -> Iterator[Page]:
            for number in range(1, total + 1):
                yield Page(number, total, paper, two_sided, colour)
                show(number)

        written = str(output)
        if kind == "pdf":
            _write(output, encode_pdf(pages()))
        elif kind == "pwg":
            _write(output, raster.pwg(pages(), Sides(sides), SheetBack(sheet_back)))
        elif kind == "tiff":
            _write(output, raster.tiff(pages()))
        else:
            encode = {"png": raster.png, "jpeg": raster.jpeg, "pnm": raster.pnm}[kind]
            for page in pages():
                _write(_numbered(output, page.number, total), encode(page))
            ends = dict.fromkeys(_numbered(output, number, total) for number in (1, total))
            written = " to ".join(map(str, ends))
    if not is_stdout(output):
        echo(f"{written}: {total} test page{'s' * (total != 1)} of {paper}")


def _edges(text: str) -> Edges:
    widths = text.split(",")
    widths *= 4 if len(widths) == 1 else 1
    if len(widths) != 4 or not all(re.fullmatch(r" *\d{1,3}(\.\d+)? *", mm) for mm in widths):
        raise InklessError(f"--margins takes millimetres, as in 4.2 or 3,5,3,3, not {text!r}")
    return Edges(*map(float, widths))


def _numbered(output: Path, number: int, total: int) -> Path:
    digits = max(3, len(str(total)))
    return output.with_stem(f"{output.stem}-{number:0{digits}}") if total > 1 else output


def _write(path: Path, chunks: Iterable[bytes]) -> None:
    with output_file(path) as file:
        file.writelines(chunks)
