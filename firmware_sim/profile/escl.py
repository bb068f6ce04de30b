"""The `[escl]` table of a profile."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_sim.profile.section import BadSetting, Section

MediaType = Literal["image/jpeg", "image/png", "application/pdf", "image/pwg-raster", "image/tiff"]


class Range(Section, frozen=True, kw_only=True):
    """The values that a setting takes. `normal` leaves the scan as it is."""

    min: Annotated[int, Meta(description="The lowest value.")]
    max: Annotated[int, Meta(description="The highest value.")]
    normal: Annotated[int, Meta(description="The value in force when the client sends none.")]
    step: Annotated[int, Meta(ge=1, description="The advertised distance between values.")] = 1

    def scale(self, value: int, low: float, normal: float, high: float) -> float:
        """Map `min`, `normal` and `max` to the three numbers given, and the rest in between."""
        if value == self.normal:
            return normal
        end, target = (self.min, low) if value < self.normal else (self.max, high)
        return normal + (target - normal) * (value - self.normal) / (end - self.normal)


class EsclProfile(Section, frozen=True, kw_only=True):
    enabled: Annotated[bool, Meta(description="Whether the scanner speaks eSCL.")] = True
    version: Annotated[
        str, Meta(pattern=r"^\d{1,2}\.\d{1,4}$", description="The pwg:Version that it reports.")
    ] = "2.63"
    formats: Annotated[
        tuple[MediaType, ...], Meta(min_length=1, description="The first is the default.")
    ] = ("image/jpeg", "image/png", "application/pdf", "image/pwg-raster")
    png_ext_only: Annotated[
        bool,
        Meta(
            description="Beside JPEG, list PNG as DocumentFormatExt alone. SANE's escl backend then"
            " overlooks it; it refuses gray PNG, and turns colour PNG upside down."
        ),
    ] = True
    job_timeout_s: Annotated[
        float, Meta(gt=0, description="A job whose client takes nothing for this long is aborted.")
    ] = 30.0
    cover_open_state: Annotated[
        Literal["ScannerAdfHatchOpen", "ScannerAdfDoorOpen"],
        Meta(description="The AdfState for an open cover. sane-airscan knows only the second."),
    ] = "ScannerAdfHatchOpen"
    brightness: Range = Range(min=-100, max=100, normal=0)
    contrast: Range = Range(min=-100, max=100, normal=0)
    threshold: Range = Range(min=0, max=255, normal=128)
    compression_factor: Range = Range(min=0, max=100, normal=15)
    server: Annotated[
        str,
        Meta(
            pattern=r"^[ -~]{0,255}\Z", description="The Server header of a clone's capabilities."
        ),
    ] = ""
    capabilities: Annotated[
        str, Meta(description="A clone's ScannerCapabilities, as XML. Empty: they are derived.")
    ] = ""

    def check(self) -> None:
        for name in ("brightness", "contrast", "threshold", "compression_factor"):
            values: Range = getattr(self, name)
            if not values.min <= values.normal <= values.max:
                raise BadSetting(f"escl.{name}.normal", "it must lie between min and max")
