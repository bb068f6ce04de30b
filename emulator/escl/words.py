"""eSCL's names for the device's terms, and its unit of length."""

from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile import Profile
from firmware_sim.profile.scanner import UM_PER_INCH, OutputFormat, ScannerProfile, Source
from firmware_sim.scanner.settings import Reduction, to_px

ROOT = "/eSCL"
ICON_PATH = f"{ROOT}/icon.png"
UNITS_PER_INCH = 300
UNITS = "escl:ThreeHundredthsOfInches"
# SANE turns our limits into millimetres and back, and may come out a little over.
ROUNDING_UNITS = 2

SOURCES = {"Platen": Source.PLATEN, "Feeder": Source.FEEDER}
COLOR_MODES = {
    "BlackAndWhite1": PixelFormat.BW1,
    "Grayscale8": PixelFormat.GRAY8,
    "Grayscale16": PixelFormat.GRAY16,
    "RGB24": PixelFormat.RGB24,
    "RGB48": PixelFormat.RGB48,
}
BINARY_RENDERINGS = {"Threshold": Reduction.THRESHOLD, "Halftone": Reduction.BAYER}
# What each intent chooses where the client does not. 0 dpi stands for the lowest.
INTENTS = {
    "Document": (PixelFormat.GRAY8, 300, "application/pdf"),
    "TextAndGraphic": (PixelFormat.RGB24, 300, "application/pdf"),
    "Photo": (PixelFormat.RGB24, 300, "image/jpeg"),
    "Preview": (PixelFormat.RGB24, 0, "image/jpeg"),
}


def to_units(length_um: float) -> int:
    return to_px(length_um, UNITS_PER_INCH)


def to_um(units: int) -> float:
    return units * UM_PER_INCH / UNITS_PER_INCH


def scanner_of(profile: Profile) -> ScannerProfile:
    assert profile.scanner, "eSCL needs a scanner"
    return profile.scanner


def color_modes(scanner: ScannerProfile) -> dict[str, PixelFormat]:
    return {name: mode for name, mode in COLOR_MODES.items() if mode in scanner.pixel_formats}


def document_formats(profile: Profile) -> dict[str, OutputFormat]:
    """Those on offer, by media type. A scanner without a JPEG encoder offers no JPEG."""
    scanner = scanner_of(profile)
    known = [OutputFormat(scanner.pdf), OutputFormat.PNG, OutputFormat.PWG, OutputFormat.TIFF]
    if Compression.JPEG in scanner.compressions:
        known.append(OutputFormat.JPEG)
    by_type = {output.media_type: output for output in known}
    return {name: by_type[name] for name in profile.escl.formats if name in by_type}
