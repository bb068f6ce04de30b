"""What the scanner advertises: ScannerCapabilities and the DNS-SD records, from the profile."""

from xml.etree.ElementTree import Element

from emulator.door import Advert
from emulator.escl import words
from emulator.escl.markup import branch, leaf, listing
from firmware_sim.chassis import Chassis
from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile import Profile
from firmware_sim.profile.escl import Range
from firmware_sim.profile.scanner import Source


def ranges(profile: Profile) -> dict[str, Range]:
    """The numeric settings on offer, by their element's name."""
    scanner, escl = words.scanner_of(profile), profile.escl
    offered = {"Brightness": escl.brightness, "Contrast": escl.contrast}
    if PixelFormat.BW1 in scanner.pixel_formats:
        offered["Threshold"] = escl.threshold
    if Compression.JPEG in scanner.compressions:
        offered["CompressionFactor"] = escl.compression_factor
    return offered


def capabilities(chassis: Chassis, origin: str) -> Element:
    profile = chassis.profile
    sources = words.scanner_of(profile).sources
    has_feeder = Source.FEEDER in sources
    return branch(
        "scan:ScannerCapabilities",
        leaf("pwg:Version", profile.escl.version),
        leaf("pwg:MakeAndModel", profile.device.make_and_model),
        leaf("pwg:SerialNumber", chassis.serial_number),
        leaf("scan:Manufacturer", profile.device.make),
        leaf("scan:UUID", chassis.uuid),
        leaf("scan:AdminURI", f"{origin}/"),
        leaf("scan:IconURI", origin + words.ICON_PATH),
        branch("scan:Platen", _input_caps("scan:PlatenInputCaps", profile, Source.PLATEN))
        if Source.PLATEN in sources
        else None,
        _adf(profile) if has_feeder else None,
        *(_support(name, values) for name, values in ranges(profile).items()),
        leaf("scan:BlankPageDetectionAndRemoval", has_feeder),
    )


def _adf(profile: Profile) -> Element:
    feeder = words.scanner_of(profile).feeder
    options = ["DetectPaperLoaded", "MultipickDetection", *(["Duplex"] if feeder.duplex else [])]
    return branch(
        "scan:Adf",
        _input_caps("scan:AdfSimplexInputCaps", profile, Source.FEEDER),
        _input_caps("scan:AdfDuplexInputCaps", profile, Source.FEEDER) if feeder.duplex else None,
        leaf("scan:FeederCapacity", feeder.capacity),
        listing("scan:AdfOptions", "scan:AdfOption", options),
    )


def _input_caps(tag: str, profile: Profile, source: Source) -> Element:
    scanner = words.scanner_of(profile)
    limits = scanner.limits(source)
    optical_dpi = scanner.resolutions_of(source)[-1]
    return branch(
        tag,
        leaf("scan:MinWidth", words.to_units(limits.min_width)),
        leaf("scan:MaxWidth", words.to_units(limits.max_width)),
        leaf("scan:MinHeight", words.to_units(limits.min_height)),
        leaf("scan:MaxHeight", words.to_units(limits.max_height)),
        leaf("scan:MaxScanRegions", 1),
        branch("scan:SettingProfiles", _setting_profile(profile, source)),
        listing("scan:SupportedIntents", "scan:Intent", words.INTENTS),
        leaf("scan:MaxOpticalXResolution", optical_dpi),
        leaf("scan:MaxOpticalYResolution", optical_dpi),
    )


def _setting_profile(profile: Profile, source: Source) -> Element:
    scanner = words.scanner_of(profile)
    formats = words.document_formats(profile)
    hides_png = profile.escl.png_ext_only and "image/jpeg" in formats
    basic = [name for name in formats if not (hides_png and name == "image/png")]
    # Always a list: both SANE backends fail on a ResolutionRange.
    resolutions = (
        branch(
            "scan:DiscreteResolution", leaf("scan:XResolution", dpi), leaf("scan:YResolution", dpi)
        )
        for dpi in scanner.resolutions_of(source)
    )
    return branch(
        "scan:SettingProfile",
        listing("scan:ColorModes", "scan:ColorMode", words.color_modes(scanner)),
        branch(
            "scan:DocumentFormats",
            *(leaf("pwg:DocumentFormat", name) for name in basic),
            *(leaf("scan:DocumentFormatExt", name) for name in formats),
        ),
        branch("scan:SupportedResolutions", branch("scan:DiscreteResolutions", *resolutions)),
        listing("scan:ColorSpaces", "scan:ColorSpace", ["sRGB"]),
        listing("scan:BinaryRenderings", "scan:BinaryRendering", words.BINARY_RENDERINGS)
        if PixelFormat.BW1 in scanner.pixel_formats
        else None,
    )


def _support(name: str, values: Range) -> Element:
    return branch(
        f"scan:{name}Support",
        leaf("scan:Min", values.min),
        leaf("scan:Max", values.max),
        leaf("scan:Normal", values.normal),
        leaf("scan:Step", values.step),
    )


def adverts(chassis: Chassis, host: str, port: int) -> list[Advert]:
    profile = chassis.profile
    scanner = words.scanner_of(profile)
    spaces = dict.fromkeys(
        "binary" if mode is PixelFormat.BW1 else "color" if mode.components == 3 else "grayscale"
        for mode in reversed(words.color_modes(scanner).values())
    )
    inputs = {Source.PLATEN: "platen", Source.FEEDER: "adf"}

    def advert(service_type: str, scheme: str) -> Advert:
        txt = {
            "txtvers": "1",
            "vers": profile.escl.version,
            "ty": profile.device.make_and_model,
            "rs": words.ROOT.lstrip("/"),
            "UUID": str(chassis.uuid),
            "pdl": ",".join(words.document_formats(profile)),
            "cs": ",".join(spaces),
            "is": ",".join(name for source, name in inputs.items() if source in scanner.sources),
            "duplex": "T" if scanner.duplex else "F",
            "adminurl": f"{scheme}://{host}:{port}/",
            "representation": f"{scheme}://{host}:{port}{words.ICON_PATH}",
            "note": profile.device.location,
        }
        return Advert(service_type=service_type, txt=txt)

    secure = [advert("_uscans._tcp", "https")] if profile.device.tls else []
    return [advert("_uscan._tcp", "http"), *secure]
