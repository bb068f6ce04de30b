"""What a caller says about a document and about each page."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from firmware_sim import __version__
from firmware_sim.errors import InklessError
from firmware_sim.formats.jpeg_encoder import DEFAULT_QUALITY, ROW_STEP
from firmware_sim.formats.pdf.passwords import password_bytes
from firmware_sim.formats.pdf.write.signer import Signer
from firmware_sim.formats.pixels import Compression, PixelFormat

PRODUCER = f"Inkless {__version__}"


class Flavour(StrEnum):
    """The two PDF/A flavours are PDF/raster as well."""

    RASTER = "pdf-raster"
    ARCHIVE_1B = "pdfa-1b"
    ARCHIVE_2B = "pdfa-2b"
    STREAMABLE = "pdf-is"

    @property
    def archive_part(self) -> int | None:
        """The part of ISO 19005 that the file claims."""
        return {Flavour.ARCHIVE_1B: 1, Flavour.ARCHIVE_2B: 2}.get(self)


@dataclass(frozen=True)
class Signature:
    """An invisible signature. TWAIN Direct's test scripts want all four texts filled in."""

    signer: Signer
    name: str = ""  # empty: the certificate's common name
    reason: str = "Scanned by this device"
    location: str = "Inkless"
    contact: str = "The device's operator"


@dataclass(frozen=True, kw_only=True)
class DocumentOptions:
    """Raises InklessError for a mix that the flavour forbids."""

    created: datetime
    creator: str = "Inkless"
    flavour: Flavour = Flavour.RASTER
    password: str | None = field(default=None, repr=False)
    owner_password: str | None = field(default=None, repr=False)  # None: the same as `password`
    signatures: tuple[Signature, ...] = ()  # each after the first is an incremental update
    file_id: bytes | None = None  # 16 bytes; None: random ones
    calibrated: bool = False  # CalRGB in place of ICCBased, and CalGray in place of DeviceGray
    metadata: bool = True  # False leaves out the XMP that neither the caller nor PDF/A asks for

    def __post_init__(self) -> None:
        if self.file_id is not None and len(self.file_id) != 16:
            raise ValueError("a file id has 16 bytes")
        streamable = self.flavour is Flavour.STREAMABLE
        if self.encrypted and self.flavour.archive_part:
            raise InklessError(
                f"{self.flavour} cannot have a password, because PDF/A forbids encryption;"
                " use pdf-raster"
            )
        if streamable and self.signatures:
            raise InklessError("pdf-is files cannot be signed; use pdf-raster or PDF/A")
        if streamable and self.calibrated:
            raise InklessError("pdf-is allows only ICCBased colour, not CalRGB or CalGray")
        for password in (self.password, self.owner_password):
            password_bytes(password or "", 3 if streamable else 6)

    @property
    def encrypted(self) -> bool:
        return self.password is not None or self.owner_password is not None


@dataclass(frozen=True)
class PageSpec:
    """A page in scan order. `rotate` turns it clockwise for viewing."""

    width_px: int
    height_px: int
    pixel_format: PixelFormat
    compression: Compression
    x_dpi: float
    y_dpi: float
    rotate: int = 0
    jpeg_quality: int = DEFAULT_QUALITY
    single_strip: bool = False  # one image object, streamed in pieces

    @property
    def row_bytes(self) -> int:
        return self.pixel_format.row_bytes(self.width_px)

    @property
    def row_step(self) -> int:
        """Rows come in multiples of this, except at the end of the page."""
        return ROW_STEP if self.compression is Compression.JPEG else 1

    @property
    def width_pt(self) -> float:
        return self.width_px * 72 / self.x_dpi

    @property
    def height_pt(self) -> float:
        return self.height_px * 72 / self.y_dpi
