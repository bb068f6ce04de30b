"""The `[scanner]` table of a profile."""

import re
from enum import StrEnum
from typing import Annotated, Literal, Self

from msgspec import Meta

from firmware_sim.formats.pixels import Compression, PixelFormat
from firmware_sim.profile.section import BadSetting, ByteSize, Scalar, Section

UM_PER_INCH = 25400
MAX_DPI = 9600
MAX_LENGTH_UM = 1000 * UM_PER_INCH
MIN_MEMORY_BYTES = 1024
PDF_IS_DPI = range(300, 1201)  # PDF/is §7.1
PDF_IS_WIDTH_PT = 596  # PDF/is §4.9
OWN_KEY = "device"

_UM_PER_UNIT = {"in": UM_PER_INCH, "cm": 10000, "mm": 1000, "um": 1}


class Source(StrEnum):
    PLATEN = "platen"
    FEEDER = "feeder"


class OutputFormat(StrEnum):
    PDF_RASTER = "pdf-raster"
    PDFA_1B = "pdfa-1b"
    PDFA_2B = "pdfa-2b"
    PDF_IS = "pdf-is"
    PWG = "pwg"
    JPEG = "jpeg"
    PNG = "png"
    TIFF = "tiff"

    @property
    def is_pdf(self) -> bool:
        return self.startswith("pdf")

    @property
    def is_pdfa(self) -> bool:
        return self.startswith("pdfa")

    @property
    def has_pages(self) -> bool:
        """Whether one file can hold several images."""
        return self not in (OutputFormat.JPEG, OutputFormat.PNG, OutputFormat.TIFF)

    @property
    def media_type(self) -> str:
        if self.is_pdf:
            return "application/pdf"
        return "image/pwg-raster" if self is OutputFormat.PWG else f"image/{self}"


class Length(Scalar, int):
    """A length in microns, written `"8.5 in"` or `"297 mm"`."""

    @classmethod
    def parse(cls, value: object) -> Self:
        match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*(in|cm|mm|um)\s*", str(value).lower())
        if not match:
            raise ValueError(f'{value!r} is no length; write it like "8.5 in" or "297 mm"')
        return cls(round(float(match[1]) * _UM_PER_UNIT[match[2]]))

    def __str__(self) -> str:
        if self % (UM_PER_INCH // 4) == 0:
            return f"{self / UM_PER_INCH:g} in"
        return f"{self / 1000:.3f}".rstrip("0").rstrip(".") + " mm"


Dpi = Annotated[int, Meta(ge=1, le=MAX_DPI)]


class PlatenProfile(Section, frozen=True, kw_only=True):
    min_width: Annotated[Length, Meta(description="The narrowest area.")] = Length(2540)
    min_height: Annotated[Length, Meta(description="The shortest area.")] = Length(2540)
    max_width: Annotated[Length, Meta(description="The widest area.")] = Length(215900)
    max_height: Annotated[Length, Meta(description="The longest area.")] = Length(297180)
    resolutions: Annotated[
        tuple[Dpi, ...], Meta(description="This source's own. Empty: `scanner.resolutions`.")
    ] = ()


class FeederProfile(PlatenProfile, frozen=True, kw_only=True):
    max_height: Annotated[Length, Meta(description="The longest sheet.")] = Length(355600)
    duplex: Annotated[bool, Meta(description="Whether it scans backs too.")] = True
    backs: Annotated[
        Literal["normal", "rotated"],
        Meta(
            description="`rotated`: backs pass the sensor bottom first, as in a reversing feeder."
        ),
    ] = "normal"
    capacity: Annotated[int, Meta(ge=1, description="How many sheets can be loaded.")] = 10000
    test_sheets: Annotated[
        int, Meta(ge=0, description="How many generated sheets it holds until paper is loaded.")
    ] = 3


class SensorProfile(Section, frozen=True, kw_only=True):
    """The defaults are a perfect sensor. The flaws follow from `--seed`."""

    skew: Annotated[
        float, Meta(ge=0, le=10, description="The most by which a sheet lies askew, in degrees.")
    ] = 0.0
    noise: Annotated[
        float, Meta(ge=0, le=64, description="The noise's standard deviation, in levels of 255.")
    ] = 0.0
    streak: Annotated[bool, Meta(description="Dirt on the glass draws a line down each page.")] = (
        False
    )


class SignatureProfile(Section, frozen=True, kw_only=True):
    keys: Annotated[
        tuple[str, ...],
        Meta(
            min_length=1,
            max_length=8,
            description="A signature for each: `device`, or a PEM or PKCS #12 file with a key"
            " and its certificate.",
        ),
    ] = (OWN_KEY,)
    key_password: Annotated[str, Meta(description="What opens those files.")] = ""
    name: Annotated[str, Meta(description="Who signs. Empty: the key's owner.")] = ""
    reason: Annotated[str, Meta(description="Why.")] = "Scanned by this device"
    location: Annotated[str, Meta(description="Where. Empty: the device's location or name.")] = ""
    contact: Annotated[str, Meta(description="Whom to ask.")] = "The scanner's operator"


class EncryptionProfile(Section, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, description="What a TWAIN Direct task calls it.")]
    password: Annotated[str, Meta(min_length=1, description="What opens the files.")]


class ScannerProfile(Section, frozen=True, kw_only=True):
    sources: Annotated[
        tuple[Source, ...], Meta(min_length=1, description="Where paper can lie.")
    ] = (Source.PLATEN, Source.FEEDER)
    resolutions: Annotated[
        tuple[Dpi, ...], Meta(min_length=1, description="In dpi. The highest is the optical one.")
    ] = (100, 150, 200, 300, 600)
    pixel_formats: Annotated[
        tuple[PixelFormat, ...], Meta(min_length=1, description="What it can deliver.")
    ] = (PixelFormat.BW1, PixelFormat.GRAY8, PixelFormat.RGB24)
    compressions: Annotated[
        tuple[Compression, ...],
        Meta(min_length=1, description="For PDF strips. JPEG files need `jpeg` too."),
    ] = tuple(Compression)
    buffer: Annotated[
        ByteSize, Meta(description="The one raster buffer. The strip height follows from it.")
    ] = ByteSize(2**20)
    image_memory: Annotated[
        ByteSize, Meta(description="For bytes that the client has yet to take. Full: paper stops.")
    ] = ByteSize(128 * 2**20)
    strips: Annotated[
        Literal["buffer", "single"],
        Meta(description="A PDF strip for each full buffer, or one streamed strip for the page."),
    ] = "buffer"
    pdf: Annotated[
        Literal["pdf-raster", "pdfa-1b", "pdfa-2b", "pdf-is"],
        Meta(description="The kind of PDF that it writes."),
    ] = "pdf-raster"
    color: Annotated[
        Literal["icc", "calibrated"],
        Meta(description="PDF colour as ICCBased sRGB, or as CalRGB and CalGray."),
    ] = "icc"
    password: Annotated[str, Meta(description="Encrypt every PDF with this password.")] = ""
    encryption_profiles: Annotated[
        tuple[EncryptionProfile, ...], Meta(description="Stored passwords that a client may pick.")
    ] = ()
    sign: Annotated[bool, Meta(description="Sign every PDF.")] = False
    sheets_per_minute: Annotated[
        float, Meta(gt=0, description="With `--speed real`: Letter sides at up to 300 dpi.")
    ] = 30.0
    platen: PlatenProfile = PlatenProfile()
    feeder: FeederProfile = FeederProfile()
    sensor: SensorProfile = SensorProfile()
    signature: SignatureProfile = SignatureProfile()

    @property
    def duplex(self) -> bool:
        return Source.FEEDER in self.sources and self.feeder.duplex

    @property
    def optical_dpi(self) -> int:
        return max(max(self.resolutions_of(source)) for source in self.sources)

    def limits(self, source: Source) -> PlatenProfile:
        return self.platen if source is Source.PLATEN else self.feeder

    def resolutions_of(self, source: Source) -> tuple[int, ...]:
        """Ascending."""
        return tuple(sorted(set(self.limits(source).resolutions or self.resolutions)))

    def compressions_of(self, pixel_format: PixelFormat) -> tuple[Compression, ...]:
        """The one that makes the smallest files comes first."""
        usable = (c for c in reversed(Compression) if c in self.compressions)
        return tuple(c for c in usable if c.suits(pixel_format))

    def check(self) -> None:
        for name in ("buffer", "image_memory"):
            if getattr(self, name) < MIN_MEMORY_BYTES:
                raise BadSetting(f"scanner.{name}", f"the least is {ByteSize(MIN_MEMORY_BYTES)}")
        for pixel_format in self.pixel_formats:
            if not self.compressions_of(pixel_format):
                raise BadSetting("scanner.compressions", f"none of them suits {pixel_format}")
        for source in self.sources:
            limits = self.limits(source)
            for edge in ("width", "height"):
                least, most = getattr(limits, f"min_{edge}"), getattr(limits, f"max_{edge}")
                if not max(least, 1) <= most <= MAX_LENGTH_UM:
                    raise BadSetting(
                        f"scanner.{source}.max_{edge}",
                        f"it must lie between min_{edge} ({least}) and {Length(MAX_LENGTH_UM)}",
                    )
        self._check_pdf()

    def _check_pdf(self) -> None:
        names = [profile.name for profile in self.encryption_profiles]
        if len(names) != len(set(names)):
            raise BadSetting("scanner.encryption_profiles", "two of them have the same name")
        pdf = OutputFormat(self.pdf)
        for key in ("password", "encryption_profiles"):
            if pdf.is_pdfa and getattr(self, key):
                raise BadSetting(f"scanner.{key}", f"{pdf} forbids encryption")
        deep = [p for p in self.pixel_formats if p.bits_per_component == 16]
        if deep and pdf in (OutputFormat.PDFA_1B, OutputFormat.PDF_IS):
            raise BadSetting("scanner.pdf", f"{pdf} has no 16-bit samples, so not {deep[0]}")
        if pdf is OutputFormat.PDF_IS:
            self._check_pdf_is()

    def _check_pdf_is(self) -> None:
        if self.sign:
            raise BadSetting("scanner.sign", "Inkless does not sign pdf-is")
        if self.color != "icc":
            raise BadSetting("scanner.color", "pdf-is has only ICCBased colour")
        if any(dpi not in PDF_IS_DPI for s in self.sources for dpi in self.resolutions_of(s)):
            raise BadSetting("scanner.resolutions", "pdf-is needs 300 to 1200 dpi")
        for pixel_format in self.pixel_formats:
            if self.compressions_of(pixel_format) == (Compression.NONE,):
                raise BadSetting("scanner.compressions", f"pdf-is needs {pixel_format} compressed")
