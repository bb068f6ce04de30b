"""`inkless clone`: a profile from a real device, or from dumps of its capabilities."""

import json
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import click
import msgspec

from emulator.cli.common import echo, is_stdout, output_file
from emulator.clone.build import Clone, make_clone
from emulator.clone.dumps import read_file
from emulator.clone.live import ADDRESS, read_address
from emulator.clone.source import Capture, some
from firmware_sim.errors import InklessError


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    required=True,
    metavar="FILE",
    help="The profile to write; - is standard output.",
)
@click.option(
    "--keep-private", is_flag=True, help="Keep serial numbers, names and locations as they are."
)
@click.option(
    "--timeout",
    "timeout_s",
    type=click.IntRange(1, 3600),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="How long a device may take over each answer.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the findings and the gaps as JSON.")
def command(
    sources: tuple[str, ...], output: Path, keep_private: bool, timeout_s: int, as_json: bool
) -> None:
    """Make a profile that answers as another device does. Several sources make one device.

    SOURCE is a file (- for standard input) with a binary IPP response, the text of `ipptool -tv`,
    the output of `ipptool --ippserver` or eSCL ScannerCapabilities; an ipp://, ipps://, http:// or
    https:// address; or `usb:` with what `inkless usb probe` takes for a device.
    """
    to_stdout = is_stdout(output)
    if as_json and to_stdout:
        raise click.UsageError("--json and -o - would both write to standard output")
    if output.is_file() and any(Path(s).is_file() and output.samefile(s) for s in sources):
        raise click.UsageError(f"{output} is one of the sources; name another file with -o")
    clone = make_clone([_read(source, timeout_s) for source in sources], keep_private=keep_private)
    with output_file(output) as file:
        file.write(clone.toml().encode())
    if as_json:
        told = {"findings": clone.findings, "not_modelled": clone.unmodelled}
        click.echo(json.dumps(msgspec.to_builtins(told | {"scrubbed": clone.scrubbed}), indent=2))
        return
    for line in _summary(clone):
        echo(line, err=to_stdout)
    if not to_stdout:
        echo(f"Run it with `inkless serve {shlex.quote(str(output))}`.")


def _read(source: str, timeout_s: int) -> Capture:
    if address := ADDRESS.fullmatch(source):
        return read_address(address, timeout_s)
    if source.lower().startswith("usb:") or (source == "usb" and not Path(source).exists()):
        from emulator.clone.usb import read_usb

        return read_usb(source[4:] or None, timeout_s)
    if scheme := re.match(r"(\w{2,})://", source):
        raise InklessError(f"{scheme[1]}: is no address that can be cloned; use ipp: or http:")
    return read_file(source)


def _summary(clone: Clone) -> Iterator[str]:
    profile = clone.profile
    yield profile.description
    if printer := profile.printer:
        backs = f"duplex with {printer.sheet_back} backs" if printer.duplex else "one-sided"
        dots = some([str(dpi) for dpi in printer.resolutions])
        yield (
            f"  Printer  {len(profile.ipp.attributes)} attributes; {dots} dpi;"
            f" {'colour' if printer.color else 'monochrome'}; {backs}; {len(printer.media)} sizes"
        )
    if scanner := profile.scanner:
        sources = " and ".join(scanner.sources) + (", duplex" if scanner.duplex else "")
        dots = some([str(dpi) for dpi in scanner.resolutions], 12)
        yield f"  Scanner  {sources}; {dots} dpi; {', '.join(scanner.pixel_formats)}"
    sections = {
        "Scrubbed (--keep-private keeps them)": [some(clone.scrubbed, 24)] * bool(clone.scrubbed),
        "Not modelled": clone.unmodelled,
        "Findings on the dump": [str(finding) for finding in clone.findings],
    }
    for title, lines in sections.items():
        if lines:
            yield title
            yield from (f"  {line}" for line in lines)
