"""From a client's ScanSettings document to the scanner's own settings."""

from emulator.escl import markup, rules, words
from emulator.escl.capabilities import ranges
from emulator.escl.cloned import Original
from emulator.escl.fields import Fields
from firmware_sim.findings import Finding, Refusal
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile import Profile
from firmware_sim.profile.scanner import OutputFormat, ScannerProfile, Source
from firmware_sim.scanner.check import compressions_for
from firmware_sim.scanner.layout import stored_format
from firmware_sim.scanner.settings import Area, ImageSettings, Reduction, ScanSettings, both_sides

# Hints that clients send whatever is advertised, and that ask for no change.
_HINTS = ("pwg:ContentType", "scan:ContextID", "scan:BlankPageDetection")


def read_settings(
    body: bytes, profile: Profile, original: Original | None = None
) -> tuple[ScanSettings, list[Finding]]:
    """Raises `Refusal` for a document that cannot be read, or settings that are not on offer."""
    root = markup.parse(body)
    namespace, name = markup.split_tag(root)
    if name != "ScanSettings":
        raise Refusal(rules.BAD_XML(f"the root element is {name}, not ScanSettings"))
    findings = original.screen(root) if original else []
    fields = Fields(root, findings)
    if namespace != markup.NAMESPACES["scan"]:
        fields.findings.append(
            rules.WRONG_NAMESPACE(f"ScanSettings belongs in {markup.NAMESPACES['scan']}")
        )
    if not fields.text("pwg:Version"):
        fields.findings.append(rules.VERSION_MISSING("ScanSettings has no pwg:Version"))

    scanner = words.scanner_of(profile)
    sources = {name: s for name, s in words.SOURCES.items() if s in scanner.sources}
    source = fields.choice("pwg:InputSource", sources) or next(iter(sources.values()))
    intent = fields.choice("scan:Intent", words.INTENTS, essential=False)
    usual_mode, usual_dpi, usual_type = intent or (PixelFormat.RGB24, 300, "")
    output = _format(fields, profile, usual_type)
    mode = fields.choice("scan:ColorMode", words.color_modes(scanner))
    mode = mode or _nearest_mode(scanner, usual_mode)
    if (stored := stored_format(output, mode)) is not mode:
        fields.findings.append(rules.DEPTH_CHANGED(f"{mode} was asked, and the JPEG has {stored}"))
    levels = _levels(fields, profile)
    escl = profile.escl
    factor = levels.get("CompressionFactor")
    rendering = fields.choice("scan:BinaryRendering", words.BINARY_RENDERINGS, essential=False)

    def level(name: str, low: float, normal: float, high: float) -> float:
        if name not in levels:
            return normal
        return ranges(profile)[name].scale(levels[name], low, normal, high)

    lossy = factor is not None and factor > escl.compression_factor.min
    image = ImageSettings(
        pixel_format=mode,
        dpi=_resolution(fields, scanner.resolutions_of(source), usual_dpi),
        compression=_compression(compressions_for(scanner, output, mode), lossy),
        jpeg_quality=round(level("CompressionFactor", 100, 85, 5)),
        area=_area(fields, scanner, source),
        brightness=level("Brightness", -1, 0, 1),
        contrast=level("Contrast", -1, 0, 1),
        threshold=round(level("Threshold", 0, 128, 255)),
        reduction=rendering or Reduction.THRESHOLD,
        discard_blank=fields.boolean("scan:BlankPageDetectionAndRemoval")
        and source is Source.FEEDER,
    )
    settings = ScanSettings(
        source=source,
        channels=both_sides(image, _duplex(fields, scanner, source)),
        format=output,
        one_file=output.has_pages,
    )
    fields.choice("scan:ColorSpace", {"sRGB": True}, essential=False)
    for hint in _HINTS:
        fields.text(hint)
    fields.warn_of_the_rest()
    return settings, fields.findings


def _format(fields: Fields, profile: Profile, usual_type: str) -> OutputFormat:
    offered = words.document_formats(profile)
    # Some clients send only the older element, and some only the newer, which wins.
    newer = fields.choice("scan:DocumentFormatExt", offered)
    older = fields.choice("pwg:DocumentFormat", offered, essential=newer is None)
    if newer and older and newer is not older:
        fields.findings.append(
            rules.REPEATED_ELEMENT(
                f"DocumentFormat is {older.media_type}, but DocumentFormatExt is"
                f" {newer.media_type}, which was used"
            )
        )
    return newer or older or offered.get(usual_type) or next(iter(offered.values()))


def _nearest_mode(scanner: ScannerProfile, wanted: PixelFormat) -> PixelFormat:
    order = [wanted, PixelFormat.RGB24, PixelFormat.GRAY8, *scanner.pixel_formats]
    return next(mode for mode in order if mode in scanner.pixel_formats)


def _compression(usable: tuple[Compression, ...], lossy: bool) -> Compression:
    """A PDF stays exact unless the client asks for compression."""
    exact = [compression for compression in usable if compression is not Compression.JPEG]
    return next(iter(usable if lossy or not exact else exact), Compression.NONE)


def _resolution(fields: Fields, offered: tuple[int, ...], usual_dpi: int) -> int:
    asked = fields.integer("scan:XResolution"), fields.integer("scan:YResolution")
    given = [dpi for dpi in asked if dpi is not None]
    if not given:
        return min(offered, key=lambda dpi: abs(dpi - usual_dpi))
    if given[0] != given[-1] or given[0] not in offered:
        raise Refusal(
            rules.NOT_ADVERTISED(
                f"the resolution is {given[0]}x{given[-1]}; the scanner offers"
                f" {', '.join(f'{dpi}x{dpi}' for dpi in offered)}"
            )
        )
    return given[0]


def _levels(fields: Fields, profile: Profile) -> dict[str, int]:
    levels = {}
    for name, offered in ranges(profile).items():
        if (value := fields.integer(f"scan:{name}")) is not None:
            levels[name] = min(max(value, offered.min), offered.max)
            if levels[name] != value:
                fields.warn(
                    f"{name} is {value}, outside {offered.min} to {offered.max};"
                    f" {levels[name]} was used"
                )
    return levels


def _duplex(fields: Fields, scanner: ScannerProfile, source: Source) -> bool:
    if not fields.boolean("scan:Duplex"):
        return False
    if source is Source.PLATEN:
        fields.warn("Duplex is true, but the platen scans one side; ignored")
        return False
    if not scanner.duplex:
        raise Refusal(rules.NOT_ADVERTISED("Duplex is true, but the feeder scans one side"))
    return True


def _area(fields: Fields, scanner: ScannerProfile, source: Source) -> Area:
    regions = [
        region
        for element in fields.elements("pwg:ScanRegions")
        for region in Fields(element, fields.findings).elements("pwg:ScanRegion")
    ]
    if not regions:
        return Area()
    if len(regions) > 1:
        raise Refusal(rules.NOT_ADVERTISED(f"there are {len(regions)} regions; the most is 1"))
    region = Fields(regions[0], fields.findings)
    # The prefix is part of the text, and clients write whichever they bound.
    units = region.text("pwg:ContentRegionUnits") or words.UNITS
    if units.rpartition(":")[2] != words.UNITS.partition(":")[2]:
        raise Refusal(rules.NOT_ADVERTISED(f"ContentRegionUnits is {units!r}, not {words.UNITS}"))
    limits = scanner.limits(source)
    x, width = _span(region, "XOffset", "Width", limits.min_width, limits.max_width)
    y, height = _span(region, "YOffset", "Height", limits.min_height, limits.max_height)
    region.warn_of_the_rest()
    # Asking for the feeder's whole length is how clients say "to the end of each sheet".
    longest = words.to_units(limits.max_height) - words.ROUNDING_UNITS
    if source is Source.FEEDER and height is not None and y + height >= longest:
        height = None
    return Area(
        x_um=words.to_um(x),
        y_um=words.to_um(y),
        width_um=None if width is None else words.to_um(width),
        height_um=None if height is None else words.to_um(height),
    )


def _span(
    region: Fields, offset_name: str, size_name: str, least_um: int, most_um: int
) -> tuple[int, int | None]:
    least, most = max(1, words.to_units(least_um)), words.to_units(most_um)
    offset = region.integer(f"pwg:{offset_name}") or 0
    size = region.integer(f"pwg:{size_name}")
    if size is not None and size < max(1, least - words.ROUNDING_UNITS):
        raise Refusal(rules.REGION_OUTSIDE(f"{size_name} is {size}; Min{size_name} is {least}"))
    if not 0 <= offset < most or offset + (size or 0) > most + words.ROUNDING_UNITS:
        raise Refusal(
            rules.REGION_OUTSIDE(
                f"{offset_name} {offset} and {size_name} {size or 0} leave the range from 0 to"
                f" Max{size_name}, which is {most}"
            )
        )
    return offset, None if size is None else min(size, most - offset)
