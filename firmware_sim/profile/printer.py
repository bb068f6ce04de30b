"""The `[printer]` table of a profile."""

import re
from typing import Annotated, Literal

from msgspec import Meta, structs

from firmware_sim.formats.media import TOLERANCE, MediaSize, parse_media_name
from firmware_sim.formats.raster.sides import SheetBack, Sides
from firmware_sim.formats.raster.types import RASTER_TYPES
from firmware_sim.profile.section import BadSetting, ByteSize, Section, require_known

__all__ = ["FINISHINGS", "BinProfile", "Margins", "PrinterProfile", "SupplyProfile", "TrayProfile"]

MAX_DPI = 9600
MAX_WEIGHT = 10_000

# The keywords of IPP's finishings, with their enum values.
FINISHINGS = {
    keyword: first + index
    for first, keywords in {
        3: "none staple punch cover bind saddle-stitch edge-stitch fold trim bale booklet-maker"
        " jog-offset coat laminate",
        20: "staple-top-left staple-bottom-left staple-top-right staple-bottom-right"
        " edge-stitch-left edge-stitch-top edge-stitch-right edge-stitch-bottom staple-dual-left"
        " staple-dual-top staple-dual-right staple-dual-bottom staple-triple-left"
        " staple-triple-top staple-triple-right staple-triple-bottom",
        50: "bind-left bind-top bind-right bind-bottom",
        60: "trim-after-pages trim-after-documents trim-after-copies trim-after-job",
        70: "punch-top-left punch-bottom-left punch-top-right punch-bottom-right punch-dual-left"
        " punch-dual-top punch-dual-right punch-dual-bottom punch-triple-left punch-triple-top"
        " punch-triple-right punch-triple-bottom punch-quad-left punch-quad-top punch-quad-right"
        " punch-quad-bottom punch-multiple-left punch-multiple-top punch-multiple-right"
        " punch-multiple-bottom",
        90: "fold-accordion fold-double-gate fold-gate fold-half fold-half-z fold-left-gate"
        " fold-letter fold-parallel fold-poster fold-right-gate fold-z fold-engineering-z",
    }.items()
    for index, keyword in enumerate(keywords.split())
}

# The types that Apple Raster can carry, with their urf-supported keywords.
URF_TYPES = {
    "sgray_8": "W8",
    "sgray_16": "W16",
    "srgb_8": "SRGB24",
    "adobe-rgb_8": "ADOBERGB24",
    "adobe-rgb_16": "ADOBERGB48",
    "rgb_8": "DEVRGB24",
    "rgb_16": "DEVRGB48",
    "cmyk_8": "DEVCMYK32",
    "cmyk_16": "DEVCMYK64",
}

Quality = Literal["draft", "normal", "high"]
FeedOrientation = Literal["short-edge-first", "long-edge-first"]
Margin = Annotated[int, Meta(ge=0, le=10_000, description="In hundredths of a millimetre.")]


class Margins(Section, frozen=True, kw_only=True):
    top: Margin = 423
    bottom: Margin = 423
    left: Margin = 423
    right: Margin = 423


class TrayProfile(Section, frozen=True, kw_only=True):
    source: Annotated[str, Meta(min_length=1, description="Its media-source keyword.")]
    media: Annotated[str, Meta(description="The size that it holds. Empty: the default size.")] = ""
    type: Annotated[str, Meta(description="The media type. Empty: the default type.")] = ""
    color: Annotated[str, Meta(description="The media colour.")] = "white"
    weight: Annotated[int, Meta(ge=1, le=MAX_WEIGHT, description="Grams per square metre.")] = 80
    capacity: Annotated[int, Meta(ge=1, description="Sheets, or labels on a roll.")] = 250
    sheets: Annotated[
        Annotated[int, Meta(ge=0)] | None,
        Meta(description="Sheets at power-on, which nobody tops up. Left out: full."),
    ] = None


class BinProfile(Section, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, description="Its output-bin keyword.")]
    face_up: Annotated[bool, Meta(description="Whether the last side printed lies on top.")] = False


class SupplyProfile(Section, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, description="The colorant, such as black or cyan.")]
    type: Annotated[Literal["toner", "ink", "ribbon"], Meta(description="What it holds.")] = "toner"
    impressions: Annotated[int, Meta(ge=1, description="How many sides a full one prints.")] = 5000
    level: Annotated[
        Annotated[int, Meta(ge=0, le=100)] | None,
        Meta(description="Per cent at power-on; nobody replaces it. Left out: full."),
    ] = None


class UrfProfile(Section, frozen=True, kw_only=True):
    """Where Apple Raster differs from PWG Raster, as it does on some printers."""

    resolutions: Annotated[
        tuple[int | str, ...], Meta(description="For Apple Raster. Empty: `printer.resolutions`.")
    ] = ()
    raster_types: Annotated[
        tuple[str, ...], Meta(description="For Apple Raster. Empty: `printer.raster_types`.")
    ] = ()
    sheet_back: Annotated[
        SheetBack | None, Meta(description="For Apple Raster. Left out: `printer.sheet_back`.")
    ] = None


class PrinterProfile(Section, frozen=True, kw_only=True):
    """The first entry of a list is the default, unless its description says otherwise."""

    formats: Annotated[
        tuple[str, ...],
        Meta(
            min_length=1,
            description="Document formats. One that Inkless cannot render is only stored.",
        ),
    ] = ("image/pwg-raster", "image/jpeg")
    resolutions: Annotated[
        tuple[int | str, ...],
        Meta(
            min_length=1,
            description='Dots per inch: 300, or "600x300" for across and along the feed. '
            "The default is the one nearest to 300.",
        ),
    ] = (300, 600)
    raster_types: Annotated[
        tuple[str, ...], Meta(min_length=1, description="Keywords of PWG 5102.4 Table 12.")
    ] = ("black_1", "sgray_8", "srgb_8")
    monochrome: Annotated[
        bool, Meta(description="Whether it prints gray, though it takes colour raster types.")
    ] = False
    duplex: Annotated[bool, Meta(description="Whether it prints on both sides.")] = True
    sheet_back: Annotated[
        SheetBack, Meta(description="How it wants the bitmap of a back (PWG 5102.4 Table 9).")
    ] = SheetBack.NORMAL
    buffer: Annotated[
        ByteSize, Meta(description="The memory that rows are decoded into. A line must fit.")
    ] = ByteSize(256 * 2**10)
    spool: Annotated[ByteSize, Meta(description="The most that one job may send.")] = ByteSize(
        2**30
    )
    pages_per_minute: Annotated[
        int, Meta(ge=1, description="Sides per minute under `--speed real`.")
    ] = 30
    media: Annotated[
        tuple[str, ...], Meta(min_length=1, description="Sizes, by their PWG 5101.1 names.")
    ] = ("iso_a4_210x297mm", "na_letter_8.5x11in")
    media_range: Annotated[
        tuple[str, ...],
        Meta(description="Least and greatest custom size, as `custom_min_3x5in`. Empty: none."),
    ] = ()
    media_types: Annotated[
        tuple[str, ...], Meta(min_length=1, description="media-type keywords.")
    ] = ("stationery",)
    media_colors: Annotated[
        tuple[str, ...], Meta(min_length=1, description="media-color keywords.")
    ] = ("white",)
    margins: Annotated[Margins, Meta(description="What it cannot print on.")] = Margins()
    borderless: Annotated[bool, Meta(description="Whether it prints with no margins too.")] = False
    feed_orientations: Annotated[
        tuple[FeedOrientation, ...], Meta(min_length=1, description="Which edge may lead.")
    ] = ("short-edge-first",)
    qualities: Annotated[
        tuple[Quality, ...], Meta(min_length=1, description="print-quality keywords.")
    ] = ("normal", "draft", "high")
    max_copies: Annotated[int, Meta(ge=1, le=9999, description="The most copies of a job.")] = 999
    finishings: Annotated[
        tuple[str, ...], Meta(description="finishings keywords other than `none`.")
    ] = ()
    trays: Annotated[tuple[TrayProfile, ...], Meta(min_length=1, description="Media sources.")] = (
        TrayProfile(source="main"),
    )
    bins: Annotated[tuple[BinProfile, ...], Meta(min_length=1, description="Output bins.")] = (
        BinProfile(name="face-down"),
    )
    supplies: Annotated[tuple[SupplyProfile, ...], Meta(description="Toners or inks.")] = (
        SupplyProfile(name="black"),
    )
    attended: Annotated[
        bool,
        Meta(
            description="Whether somebody stands by to refill trays, replace supplies and feed "
            "media that no tray holds. They leave alone whatever has had its level set."
        ),
    ] = True
    pdf_is_cache: Annotated[
        ByteSize, Meta(description="The cache that a PDF/is document may fill.")
    ] = ByteSize(4 * 2**20)
    urf: UrfProfile = UrfProfile()

    def for_format(self, media_type: str) -> "PrinterProfile":
        """The printer as documents of one format meet it."""
        if media_type != "image/urf":
            return self
        own = structs.replace(self, **{k: v for k, v in structs.asdict(self.urf).items() if v})
        # Apple Raster has one resolution for both axes.
        square = tuple(across for across, along in own.resolution_pairs if across == along)
        return structs.replace(own, resolutions=square or own.default_resolution[:1])

    @property
    def color(self) -> bool:
        kinds = (*self.raster_types, *self.urf.raster_types)
        return not self.monochrome and any(RASTER_TYPES[kind].num_colors > 1 for kind in kinds)

    @property
    def color_modes(self) -> tuple[str, ...]:
        return ("auto", *(["color"] if self.color else []), "monochrome", "bi-level")

    @property
    def sides(self) -> tuple[Sides, ...]:
        return tuple(Sides) if self.duplex else (Sides.ONE_SIDED,)

    @property
    def resolution_pairs(self) -> tuple[tuple[int, int], ...]:
        return tuple(map(_resolution, self.resolutions))

    @property
    def default_resolution(self) -> tuple[int, int]:
        return min(self.resolution_pairs, key=lambda dpi: abs(dpi[0] - 300) + abs(dpi[1] - 300))

    @property
    def sizes(self) -> tuple[MediaSize, ...]:
        return tuple(_size("printer.media", name) for name in self.media)

    @property
    def size_range(self) -> tuple[MediaSize, MediaSize] | None:
        if not self.media_range:
            return None
        least, greatest = (_size("printer.media_range", name) for name in self.media_range)
        return least, greatest

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(tray.source for tray in self.trays)

    def find_size(self, width: float, length: float) -> MediaSize | None:
        """The supported size with those measures in 1/100 mm, give or take rounding."""
        sizes = self.sizes
        # As given before turned: on a roll, 4x2 and 2x4 inches are different labels.
        for across, along in ((width, length), (length, width)):
            nearest = min(sizes, key=lambda size: size.distance(across, along))
            if nearest.distance(across, along) <= TOLERANCE:
                return nearest
        if limits := self.size_range:
            least, greatest = limits
            for across, along in ((width, length), (length, width)):
                if (
                    least.width - TOLERANCE <= across <= greatest.width + TOLERANCE
                    and least.length - TOLERANCE <= along <= greatest.length + TOLERANCE
                ):
                    return MediaSize.custom(round(across), round(along))
        return None

    def find_media(self, name: str) -> MediaSize | None:
        """The supported size that a PWG 5101.1 name stands for."""
        size = parse_media_name(name)
        if size is None or name in self.media:
            return size
        return self.find_size(size.width, size.length)

    def check(self) -> None:
        require_known("printer.raster_types", self.raster_types, RASTER_TYPES)
        require_known("printer.urf.raster_types", self.urf.raster_types, URF_TYPES)
        for written in self.urf.resolutions:
            _resolution(written, "printer.urf.resolutions")
        require_known("printer.finishings", self.finishings, FINISHINGS.keys() - {"none"})
        for media_type in self.formats:
            if not re.fullmatch(r"[\w.+-]+/[\w.+-]+( *;[ -~]+)?", media_type, re.ASCII):
                raise BadSetting(
                    "printer.formats", f"{media_type!r} is no MIME type, such as 'image/pwg-raster'"
                )
        for key, names in {
            "formats": self.formats,
            "resolutions": self.resolution_pairs,
            "raster_types": self.raster_types,
            "media": self.media,
            "trays": self.sources,
            "bins": [output.name for output in self.bins],
            "supplies": [supply.name for supply in self.supplies],
        }.items():
            if repeated := [name for i, name in enumerate(names) if name in names[:i]]:
                raise BadSetting(f"printer.{key}", f"{repeated[0]!r} is listed twice")
        urf_types = self.urf.raster_types or self.raster_types
        if "image/urf" in self.formats and not URF_TYPES.keys() & urf_types:
            raise BadSetting("printer.raster_types", "image/urf needs sgray_8 or srgb_8")
        self._check_media()
        self._check_buffer()

    def _check_media(self) -> None:
        if len(self.media_range) not in (0, 2):
            raise BadSetting("printer.media_range", "give the least size and the greatest")
        limits = self.size_range
        if limits and (limits[0].width > limits[1].width or limits[0].length > limits[1].length):
            raise BadSetting("printer.media_range", "the least size comes first")
        for index, tray in enumerate(self.trays):
            key = f"printer.trays[{index}]"
            if tray.media and not self.find_media(tray.media):
                require_known(f"{key}.media", [tray.media], self.media)
            require_known(f"{key}.type", filter(None, [tray.type]), self.media_types)
            require_known(f"{key}.color", [tray.color], self.media_colors)
            if (tray.sheets or 0) > tray.capacity:
                raise BadSetting(f"{key}.sheets", f"the tray's capacity is {tray.capacity}")

    def _check_buffer(self) -> None:
        """A buffer too small for some settings refuses those jobs; one too small for all, here."""
        narrowest = min(self.sizes, key=lambda size: size.width)
        width_px, _ = narrowest.pixels(min(self.resolution_pairs))
        line = min(RASTER_TYPES[keyword].bytes_per_line(width_px) for keyword in self.raster_types)
        if self.buffer < line:
            raise BadSetting("printer.buffer", f"even the shortest line needs {line} bytes")


def _resolution(written: int | str, key: str = "printer.resolutions") -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})(?: *x *(\d{1,9}))? *(?:dpi)?", str(written).strip().lower())
    pair = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not all(1 <= dpi <= MAX_DPI for dpi in pair):
        raise BadSetting(
            key,
            f'{written!r} is no resolution; write 300 or "600x300", from 1 to {MAX_DPI}',
        )
    return pair


def _size(key: str, name: str) -> MediaSize:
    size = parse_media_name(name)
    if size is None or not size.width or not size.length:
        raise BadSetting(key, f"{name!r} is no PWG 5101.1 name, such as 'iso_a4_210x297mm'")
    return size
