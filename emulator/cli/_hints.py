"""The commands that `inkless serve` suggests: a first print and a first scan with no findings."""

import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator

from emulator.site import Site
from firmware_sim.profile.printer import PrinterProfile
from firmware_sim.profile.scanner import Source

_PIXELS = {"srgb_8": "rgb24", "sgray_8": "gray8", "black_1": "bw1"}


def commands_to_try(sites: Iterable[Site]) -> Iterator[str]:
    printing = scanning = ""
    for site in sites:
        printer, addresses = site.station.device.printer, site.addresses()
        if printer and not printing:
            media = printer.status().trays[0].media
            if page := _test_page(printer.profile, media):
                printing = f"{_program()} testpage {page[1]} -o {page[0]} &&\n"
                printing += f"        ipptool -tf {page[0]} {addresses.ipp} print-job.test"
        if (scanner := site.station.profile.scanner) and addresses.escl and not scanning:
            scanning = f"scanimage -d 'airscan:escl:Inkless:{addresses.escl}' --format=png"
            # From a feeder SANE asks for the longest paper, and one page would not end the job.
            feeder = " -x 215.9 -y 297 --batch=scan-%d.png"
            scanning += " -o scan.png" if Source.PLATEN in scanner.sources else feeder
        if printing and scanning:
            break
    if printing:
        yield from f"Print:  {printing}".splitlines()
    if scanning:
        yield f"Scan:   {scanning}"


def _test_page(profile: PrinterProfile, loaded: str) -> tuple[str, str] | None:
    """A file name, and the flags that make a page that suits this printer."""
    media = profile.find_media(loaded) or profile.sizes[0]
    flags = f"--pages 1 --size {media.width / 100:g}x{media.length / 100:g}mm"
    pixels = next((name for kind, name in _PIXELS.items() if kind in profile.raster_types), None)
    if pixels and "image/pwg-raster" in profile.formats:
        across, along = profile.default_resolution
        edges = profile.margins
        widths = [f"{edge / 100:g}" for edge in (edges.top, edges.bottom, edges.left, edges.right)]
        margins = widths[0] if len(set(widths)) == 1 else ",".join(widths)
        dpi = across if across == along else f"{across}x{along}"
        return "page.pwg", f"{flags} --dpi {dpi} --pixels {pixels} --margins {margins}"
    return ("page.pdf", flags) if "application/pdf" in profile.formats else None


def _program() -> str:
    if shutil.which("inkless"):
        return "inkless"
    started_as_module = sys.argv[0].endswith(".py")
    return shlex.join([sys.executable, "-m", "emulator.cli"] if started_as_module else sys.argv[:1])
