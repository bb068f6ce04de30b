"""`inkless scan`: the scanner with no network."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import click
import msgspec

from emulator.cli.common import echo, is_stdout, output_file, progress, set_option
from firmware_sim import paper, steps
from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.job import Job, JobState
from firmware_sim.profile import Profile, load_profile
from firmware_sim.profile.scanner import OWN_KEY, ScannerProfile
from firmware_sim.scanner import (
    ImageSettings,
    OutputFormat,
    Scanner,
    ScanReport,
    ScanSettings,
    Source,
    both_sides,
    rules,
)
from firmware_sim.scanner.check import compressions_for, is_signed
from firmware_sim.scanner.layout import stored_format
from firmware_sim.testpage import Size, generated_sheets

MAX_SHEETS = 100_000

_SUFFIXES = {
    ".pwg": OutputFormat.PWG,
    ".png": OutputFormat.PNG,
    ".tif": OutputFormat.TIFF,
    ".tiff": OutputFormat.TIFF,
    ".jpg": OutputFormat.JPEG,
    ".jpeg": OutputFormat.JPEG,
}
_FOREIGN_SUFFIXES = {".pnm", ".pbm", ".pgm", ".ppm", ".bmp", ".gif", ".webp", ".urf"}
_FILE = click.Path(dir_okay=False, allow_dash=True, path_type=Path)


def _choice(keywords: type[PixelFormat | Compression | OutputFormat]) -> click.Choice[str]:
    return click.Choice([member.value for member in keywords], case_sensitive=False)


@click.command("scan")
@click.argument("profile_name", metavar="[PROFILE]", default="office-mfp")
@click.option(
    "-o", "--output", required=True, type=_FILE, help="The file to write, or - for a pipe."
)
@click.option(
    "--paper", "files", multiple=True, type=_FILE, help="An image or PDF to scan. Repeatable."
)
@click.option(
    "--sheets",
    type=click.IntRange(1, MAX_SHEETS),
    help="How many sheets to scan. Default: all of --paper, or one test sheet.",
)
@click.option(
    "--size", help="The size of the test sheets, such as letter or 8.5x200in. Default: a4."
)
@click.option("--dpi", type=int, help="Default: 300, or the nearest that the profile has.")
@click.option("--pixels", type=_choice(PixelFormat), help="Default: rgb24, or bw1 for group4.")
@click.option(
    "--compression", type=_choice(Compression), help="Default: a lossless one, if any suits."
)
@click.option("--quality", type=click.IntRange(1, 100), default=85, help="For JPEG. Default: 85.")
@click.option("--duplex", is_flag=True, help="Scan backs too. Pages of --paper pair up.")
@click.option(
    "--format",
    "format_name",
    type=_choice(OutputFormat),
    help="Default: what the file's suffix says, or the profile's kind of PDF.",
)
@click.option("--password", help="Encrypt the PDF.")
@click.option("--sign", count=True, help="Sign the PDF. Given twice, it is signed twice.")
@click.option(
    "--key",
    "keys",
    multiple=True,
    type=_FILE,
    help="Sign with the key and certificate in this PEM or PKCS #12 file. Repeatable.",
)
@click.option("--key-password", help="What opens the files of --key.")
@click.option("--seed", type=int, default=0, help="For the flaws of scanner.sensor.")
@click.option("--report", type=_FILE, help="Write the job's report to this file, as JSON.")
@set_option
def command(
    *,
    profile_name: str,
    output: Path,
    files: tuple[Path, ...],
    sheets: int | None,
    size: str | None,
    dpi: int | None,
    pixels: str | None,
    compression: str | None,
    quality: int,
    duplex: bool,
    format_name: str | None,
    password: str | None,
    sign: int,
    keys: tuple[Path, ...],
    key_password: str | None,
    seed: int,
    report: Path | None,
    settings: tuple[str, ...],
) -> None:
    """Scan test pages or your own files, with no network."""
    if password == "":
        raise click.UsageError("--password is empty")
    if size and files:
        raise click.UsageError("--size is for test sheets; --paper has its own size")
    _check_targets(output, report, (*files, *keys))
    if not format_name and output.suffix.lower() in _FOREIGN_SUFFIXES:
        raise click.UsageError(
            f"scans are .pdf, .pwg, .png, .jpg or .tif files, not {output.suffix}"
        )
    profile = _with_keys(load_profile(profile_name, settings), sign, keys, key_password)
    scanner = Scanner(Chassis(profile=profile, seed=seed))
    kind = OutputFormat(format_name or _SUFFIXES.get(output.suffix.lower(), scanner.profile.pdf))
    stack = _paper(files, sheets, size, duplex=duplex)
    if not kind.has_pages and (duplex or len(stack) > 1):
        raise click.UsageError(f"a {kind} file holds one side; write a PDF, or give --sheets 1")
    source = Source.FEEDER if Source.FEEDER in scanner.profile.sources else Source.PLATEN
    if source is Source.PLATEN and len(stack) > 1:
        raise click.UsageError(f"{profile_name} has no feeder, so it scans one sheet")
    scanner.load_sheets(source, stack)
    image = _image(scanner.profile, source, kind, dpi, pixels, compression, quality)
    ticket = ScanSettings(
        source=source,
        channels=both_sides(image, duplex),
        format=kind,
        one_file=True,
        password=password,
        sign=True if sign or keys else None,
    )
    _check(scanner, ticket)
    with output_file(output) as file, progress("Scanning", len(stack) * (1 + duplex)) as show:
        done = _scan(scanner, ticket, file, show)
        if report:
            _write_report(report, done)
        if done.state is not JobState.COMPLETED:
            raise Refusal(done.findings[-1])
    for finding in done.findings:
        echo(str(finding), err=True)
    echo(_summary(output, done), err=any(path and is_stdout(path) for path in (output, report)))


def _check_targets(output: Path, report: Path | None, inputs: tuple[Path, ...]) -> None:
    if report and report.resolve() == output.resolve():
        raise click.UsageError("the scan and --report need a file each")
    for target in (path for path in (output, report) if path and path.exists()):
        if any(file.exists() and file.samefile(target) for file in inputs):
            raise click.UsageError(f"{target} is an input; write to another file")


def _with_keys(
    profile: Profile, sign: int, keys: tuple[Path, ...], password: str | None
) -> Profile:
    """Each --key is a signature. So is each --sign beyond those, with the device's key."""
    if not profile.scanner:
        raise InklessError(f"{profile.device.make_and_model} has no scanner; try office-mfp")
    signature = profile.scanner.signature
    names = tuple(str(key.absolute()) for key in keys) or signature.keys
    signature = msgspec.structs.replace(
        signature,
        keys=(*names, *[OWN_KEY] * (sign - len(names))),
        key_password=password or signature.key_password,
    )
    # With nobody at the feeder, its capacity would only be in the way.
    feeder = msgspec.structs.replace(profile.scanner.feeder, capacity=MAX_SHEETS)
    scanner = msgspec.structs.replace(profile.scanner, signature=signature, feeder=feeder)
    return msgspec.structs.replace(profile, scanner=scanner)


def _paper(
    files: tuple[Path, ...], sheets: int | None, size: str | None, *, duplex: bool
) -> list[paper.Sheet]:
    if not files:
        return generated_sheets(sheets or 1, Size.parse(size or "a4"))
    sources = (sys.stdin.buffer.read() if str(file) == "-" else file for file in files)
    sides = [side for source in sources for side in paper.load(source)]
    return paper.to_sheets(sides, duplex=duplex)[:sheets]


def _image(
    profile: ScannerProfile,
    source: Source,
    kind: OutputFormat,
    dpi: int | None,
    pixels: str | None,
    compression: str | None,
    quality: int,
) -> ImageSettings:
    """What was not given follows from what was, and from the profile."""
    asked = Compression(compression) if compression else None
    if asked and not kind.is_pdf and asked != ("jpeg" if kind is OutputFormat.JPEG else "none"):
        raise click.UsageError(f"--compression {asked} is for PDF; {kind} has its own")
    usual = (PixelFormat.RGB24, PixelFormat.GRAY8, *profile.pixel_formats)
    suited = (p for p in usual if p in profile.pixel_formats and (not asked or asked.suits(p)))
    pixel_format = PixelFormat(pixels) if pixels else next(suited, profile.pixel_formats[0])
    if pixels and stored_format(kind, pixel_format) is not pixel_format:
        raise click.UsageError(f"a jpeg file holds gray8 or rgb24, not {pixel_format}")
    usable = compressions_for(profile, kind, pixel_format)
    lossless = sorted(usable, key=lambda each: each is Compression.JPEG)
    if dpi is None:
        dpi = min(profile.resolutions_of(source), key=lambda each: abs(each - 300))
    return ImageSettings(
        pixel_format=pixel_format,
        dpi=dpi,
        compression=asked or next(iter(lossless), Compression.NONE),
        jpeg_quality=quality,
    )


def _check(scanner: Scanner, ticket: ScanSettings) -> None:
    """Settings that this scanner lacks are wrong usage. Those that do not fit fail the job."""
    try:
        scanner.check(ticket)
    except Refusal as refusal:
        if refusal.finding.code == rules.UNSUPPORTED.code:
            raise InklessError(refusal.finding.message) from None
        raise
    if is_signed(scanner.profile, ticket) and ticket.format and ticket.format.is_pdf:
        scanner.signing.signatures()


def _scan(
    scanner: Scanner, ticket: ScanSettings, file: BinaryIO, show: Callable[[float], None]
) -> ScanReport:
    chassis = scanner.chassis
    report = ScanReport(id=1, created_at=chassis.clock.now())
    job = Job(report, Path(), chassis.clock, chassis.events)
    scan = scanner.claim("inkless scan").start(job, ticket, sink=file.write)
    steps.run(scan.run(), chassis.clock, lambda: show(scan.image_count))
    return report


def _write_report(path: Path, report: ScanReport) -> None:
    with output_file(path) as file:
        file.write(msgspec.json.format(msgspec.json.encode(report)) + b"\n")


def _summary(output: Path, report: ScanReport) -> str:
    images = [image for sheet in report.sheets for image in sheet.images]
    first = images[0]
    return (
        f"{output}: {len(images)} page{'s' * (len(images) != 1)}, {report.output_format},"
        f" {first.pixel_format} at {first.dpi} dpi, {report.documents[0].size_bytes:,} bytes;"
        f" strips of {first.strip_height_px} rows used {report.memory.peak:,}"
        f" of the buffer's {report.memory.limit:,} bytes"
    )
