"""The `[twain]` table of a profile."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_sim.profile.scanner import UM_PER_INCH, Dpi, Length
from firmware_sim.profile.section import BadSetting, ByteSize, Section

MIN_BLOCK_BYTES = 1024
MAX_TIMEOUT_S = 86400


class TwainProfile(Section, frozen=True, kw_only=True):
    enabled: Annotated[bool, Meta(description="Whether the scanner speaks TWAIN Direct.")] = True
    version_1_2: Annotated[
        bool, Meta(description="Sessions have `imageBlockNum` and `imageBlocksComplete`.")
    ] = True
    block_size: Annotated[ByteSize, Meta(description="The largest image block.")] = ByteSize(2**18)
    part_height: Annotated[
        Length, Meta(description="With cropping `long`, an image is cut into parts this long.")
    ] = Length(14 * UM_PER_INCH)
    default_resolution: Annotated[
        Dpi, Meta(description="For a task that names none. The nearest that works is used.")
    ] = 200
    session_timeout: Annotated[
        float,
        Meta(gt=0, le=MAX_TIMEOUT_S, description="Seconds without a command until a session ends."),
    ] = 300.0
    # The Working Group's Android client gives up after 30 s, the reference scanner's own figure.
    event_timeout: Annotated[
        float,
        Meta(gt=0, le=MAX_TIMEOUT_S, description="Seconds until an idle `waitForEvents` returns."),
    ] = 25.0
    session_in_polls: Annotated[
        bool, Meta(description="`waitForEvents` repeats its last event's `session` in `results`.")
    ] = False
    xmp: Annotated[
        Literal["standard", "reference"],
        Meta(description="Page metadata in valid XMP, or in the Working Group's own wrapper."),
    ] = "standard"

    def check(self) -> None:
        if self.block_size < MIN_BLOCK_BYTES:
            raise BadSetting("twain.block_size", f"the least is {ByteSize(MIN_BLOCK_BYTES)}")
        if self.part_height < UM_PER_INCH:
            raise BadSetting("twain.part_height", f"the least is {Length(UM_PER_INCH)}")
