"""Whether a scanner has what some settings ask for."""

from collections.abc import Iterable
from typing import NoReturn

from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal
from firmware_sim.formats.pdf.passwords import password_bytes
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile.scanner import (
    PDF_IS_DPI,
    Length,
    OutputFormat,
    PlatenProfile,
    ScannerProfile,
    Source,
)
from firmware_sim.scanner import rules
from firmware_sim.scanner.layout import output_format
from firmware_sim.scanner.settings import Area, ImageSettings, Merge, ScanSettings, Side

MAX_CHANNELS = 16

# Protocols round the limits to their own units. The coarsest is 1/300 inch.
_ROUNDING_UM = 50


def compressions_for(
    profile: ScannerProfile, output: OutputFormat, pixel_format: PixelFormat
) -> tuple[Compression, ...]:
    """Those that a PDF of this kind can hold, smallest files first."""
    usable = profile.compressions_of(pixel_format)
    if output is OutputFormat.PDF_IS:
        return tuple(compression for compression in usable if compression is not Compression.NONE)
    return usable


def password_of(profile: ScannerProfile, settings: ScanSettings) -> str | None:
    return (profile.password if settings.password is None else settings.password) or None


def is_signed(profile: ScannerProfile, settings: ScanSettings) -> bool:
    return profile.sign if settings.sign is None else settings.sign


def check_settings(profile: ScannerProfile, settings: ScanSettings) -> None:
    """Raises `Refusal`. What depends on the size of the sheet is left to `lay_out`."""
    _require("source", settings.source, profile.sources)
    if settings.duplex and not (settings.source is Source.FEEDER and profile.duplex):
        _refuse(f"the {settings.source} scans no backs")
    if not 1 <= len(settings.channels) <= MAX_CHANNELS:
        _refuse(f"a sheet yields 1 to {MAX_CHANNELS} images, not {len(settings.channels)}")
    if not all(channel.choices for channel in settings.channels):
        _refuse("an image needs a pixel format")
    if settings.merge is not Merge.OFF and all(c.side is Side.BACK for c in settings.channels):
        _refuse("merging needs the front too")
    if settings.max_sheets is not None and settings.max_sheets < 1:
        _refuse(f"a job has at least 1 sheet, not {settings.max_sheets}")
    output = output_format(profile, settings)
    if output.is_pdf:
        _check_document(profile, output, settings)
    elif settings.password or settings.sign:
        _refuse(f"{output} can have neither a password nor a signature")
    if output is OutputFormat.JPEG:
        _require("compression", Compression.JPEG, profile.compressions)
    for _, image in settings.images():
        _check_image(profile, settings.source, image)
        if output.is_pdf:
            _check_pdf(profile, output, image)


def _check_document(profile: ScannerProfile, output: OutputFormat, settings: ScanSettings) -> None:
    if output.is_pdfa and password_of(profile, settings):
        _refuse(f"{output} cannot have a password, because PDF/A forbids encryption")
    if output is OutputFormat.PDF_IS and is_signed(profile, settings):
        remedy = "; set scanner.sign to false" if profile.sign else ""
        _refuse(f"Inkless does not sign pdf-is{remedy}")
    if password := password_of(profile, settings):
        try:
            password_bytes(password, 3 if output is OutputFormat.PDF_IS else 6)
        except InklessError as error:
            _refuse(str(error))
    if output is OutputFormat.PDF_IS and profile.color != "icc":
        _refuse("pdf-is has only ICCBased colour; set scanner.color to icc")


def _check_image(profile: ScannerProfile, source: Source, image: ImageSettings) -> None:
    _require("pixel format", image.pixel_format, profile.pixel_formats)
    _require("resolution", image.dpi, profile.resolutions_of(source))
    _require("rotation", image.rotation, (0, 90, 180, 270))
    for name, value, low, high in (
        ("JPEG quality", image.jpeg_quality, 1, 100),
        ("brightness", image.brightness, -1, 1),
        ("contrast", image.contrast, -1, 1),
        ("threshold", image.threshold, 0, 255),
    ):
        if not low <= value <= high:
            _refuse(f"{name} runs from {low} to {high}, not to {value}")
    _check_area(profile.limits(source), image.area)


def _check_pdf(profile: ScannerProfile, output: OutputFormat, image: ImageSettings) -> None:
    deep = image.pixel_format.bits_per_component == 16
    if deep and output in (OutputFormat.PDFA_1B, OutputFormat.PDF_IS):
        _refuse(f"{output} cannot hold the 16-bit samples of {image.pixel_format}")
    usable = compressions_for(profile, output, image.pixel_format)
    if image.compression not in usable:
        _refuse(
            f"{image.pixel_format} in {output} cannot have compression {image.compression}"
            f" on this scanner; it can have {', '.join(usable) or 'no other either'}"
        )
    if output is OutputFormat.PDF_IS and image.dpi not in PDF_IS_DPI:
        _refuse(f"pdf-is needs {PDF_IS_DPI[0]} to {PDF_IS_DPI[-1]} dpi, not {image.dpi}")


def _check_area(limits: PlatenProfile, area: Area) -> None:
    for name, offset, size, most in (
        ("width", area.x_um, area.width_um, limits.max_width),
        ("height", area.y_um, area.height_um, limits.max_height),
    ):
        if not 0 <= offset < most or (size is not None and size <= 0):
            raise Refusal(rules.AREA_OUTSIDE(f"the area has none of the glass's {name} in it"))
        if offset + (size or 0) > most + _ROUNDING_UM:
            raise Refusal(
                rules.AREA_OUTSIDE(f"offset and {name} add up to more than {Length(most)}")
            )


def _require(what: str, value: object, offered: Iterable[object]) -> None:
    if value not in offered:
        _refuse(f"the scanner has no {what} {value}; it has {', '.join(map(str, offered))}")


def _refuse(problem: str) -> NoReturn:
    raise Refusal(rules.UNSUPPORTED(problem))
