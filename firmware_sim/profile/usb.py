"""The `[usb]` table of a profile."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_sim.profile.section import BadSetting, Section

# IPP's text(1023) is the tighter of the id's two homes.
MAX_DEVICE_ID_BYTES = 1023
# A device has 15 endpoints each way, and the raw interface may need one pair.
MAX_IPP_INTERFACES = 14


class UsbProfile(Section, frozen=True, kw_only=True):
    vendor_id: Annotated[
        int, Meta(ge=0, le=0xFFFF, description="idVendor. 0x1209 is pid.codes, not a maker.")
    ] = 0x1209
    product_id: Annotated[
        int, Meta(ge=0, le=0xFFFF, description="idProduct. pid.codes keeps 0x0001 for testing.")
    ] = 0x0001
    ipp_interfaces: Annotated[
        int,
        Meta(
            ge=2,
            le=MAX_IPP_INTERFACES,
            description="How many 7/1/4 interfaces there are. Each carries one request at a time.",
        ),
    ] = 3
    raw: Annotated[
        Literal["interface", "alternate", "none"],
        Meta(
            description="Where a printer takes raw PWG Raster (7/1/2): on an interface of its own,"
            " as setting 0 of the first 7/1/4 interface (USB/IP only), or nowhere."
        ),
    ] = "interface"
    raw_quiet_s: Annotated[
        float,
        Meta(gt=0, le=3600, description="The pause after a page that ends a raw document."),
    ] = 3.0
    speed: Annotated[
        Literal["full", "high"],
        Meta(description="The bus speed: bulk packets have 64 bytes at full and 512 at high."),
    ] = "high"
    device_id: Annotated[
        str,
        Meta(
            description="The IEEE 1284 id, over USB and IPP; `{serial}` becomes the serial number."
            " Empty: derived from the profile."
        ),
    ] = ""

    def check(self) -> None:
        if len(self.device_id.encode()) > MAX_DEVICE_ID_BYTES:
            raise BadSetting("usb.device_id", f"the id is over {MAX_DEVICE_ID_BYTES} bytes")
        if not self.device_id.isprintable():
            raise BadSetting("usb.device_id", "control characters cannot be advertised")
