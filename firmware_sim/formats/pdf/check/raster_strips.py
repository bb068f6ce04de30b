"""PDF/raster 1.0 §6.5.5, §6.5.7 and §6.6: a page's strips, and how they fill it."""

from collections import Counter
from itertools import pairwise

from firmware_sim.formats.pdf import colour, filters, images, strips
from firmware_sim.formats.pdf.check import raster_rules
from firmware_sim.formats.pdf.check.judge import Judge, PageView, Standard
from firmware_sim.formats.pdf.images import ImageObject
from firmware_sim.formats.pdf.objects import Stream, Value, show, show_keys

_KEYS = {"Type", "Subtype", "Length", "Filter", "DecodeParms", "Width", "Height"} | {
    "ColorSpace",
    "BitsPerComponent",
    "Intent",
}


class RasterStrips(Standard):
    def __init__(self, judge: Judge) -> None:
        super().__init__(judge)
        self._last_strip_at = -1

    def page(self, page: PageView) -> None:
        names = [f"strip{index}" for index in range(len(page.listed))]
        named = page.listed.keys() == set(names)
        if not named:
            message = f"the page lists {show_keys(page.listed.keys() - set(names))}"
            self.note(raster_rules.STRIP_NAME(message))
        for name, link in page.listed.items():
            stream = self.document.resolve(link)
            if name in page.images:
                self._strip(page.images[name])
            elif isinstance(stream, Stream) and self.document.get(stream, "Subtype") != "Image":
                message = f"{show(name)} is not an image"
                self.note(raster_rules.STRIP_TYPE(message, object=stream.ref.number))
        if not page.images:
            return
        self._alike(list(page.images.values()))
        whole = page.images.keys() == page.listed.keys()
        if whole and named:
            self._file_order([page.images[name] for name in names])
        if whole and page.read and page.called and self._drawn_once(page):
            self._geometry(page, names if named else None)
        starts = {image.stream.start: image.number for image in page.images.values()}
        if min(starts) <= self._last_strip_at:
            message = "the strip is not after the last strip of the pages before"
            self.note(raster_rules.PAGE_FILE_ORDER(message, object=starts[min(starts)]))
        self._last_strip_at = max(self._last_strip_at, *starts)

    def _drawn_once(self, page: PageView) -> bool:
        times = Counter(page.called)
        for name, image in page.images.items():
            if times[name] != 1:
                message = f"{show(name)} is drawn {times[name]} times"
                self.note(raster_rules.PAGE_NOT_FILLED(message, object=image.number))
                return False
        return True

    def _geometry(self, page: PageView, names: list[str] | None) -> None:
        if page.box and (why := strips.misfit(page.drawn, page.box)):
            self.note(raster_rules.PAGE_NOT_FILLED(why))
        if not all(placed.matrix.upright for placed in page.drawn):
            return
        order = [placed.name for placed in strips.top_down(page.drawn)]
        if names is not None and order != names:
            message = f"from the top, the page shows {', '.join(order[:12])}"
            self.note(raster_rules.STRIP_NAME_ORDER(message))
        if odd := strips.uneven(page.drawn):
            dpi = sorted(72 * p.image.height / p.matrix.d for p in page.drawn)
            message = f"down the page the strips have from {dpi[0]:.2f} to {dpi[-1]:.2f} dpi"
            self.note(raster_rules.STRIP_RESOLUTION(message, object=odd.image.number))

    def _file_order(self, ordered: list[ImageObject]) -> None:
        for index, (upper, lower) in enumerate(pairwise(ordered)):
            if lower.stream.start <= upper.stream.start:
                message = f"strip{index + 1} is not after strip{index} in the file"
                self.note(raster_rules.STRIP_FILE_ORDER(message, object=lower.number))

    def _alike(self, listed: list[ImageObject]) -> None:
        first = listed[0]
        for image in listed[1:]:
            differences = {
                "Width": image.width != first.width,
                "BitsPerComponent": image.bits != first.bits,
                "ColorSpace": not self._same(image.colour_space, first.colour_space),
            }
            if keys := {key for key, differs in differences.items() if differs}:
                message = f"the strip differs from object {first.number} in {show_keys(keys)}"
                self.note(raster_rules.STRIPS_DIFFER(message, object=image.number))
            ours, theirs = (self.document.get(each.stream, "Intent") for each in (image, first))
            if ours != theirs:
                message = f"Intent is {show(ours)}, and in object {first.number} {show(theirs)}"
                self.note(raster_rules.STRIP_INTENT(message, object=image.number))

    def _same(self, one: Value, other: Value) -> bool:
        first, second = images.profile_of(one), images.profile_of(other)
        if first is None or second is None:
            return one == other
        return first.ref == second.ref or self.document.data(first) == self.document.data(second)

    def _strip(self, image: ImageObject) -> None:
        kind = (image.components, image.bits)
        # §6.6.2 allows the Decode array that §6.6.1 leaves out of its list.
        allowed = _KEYS | {"Decode"} if kind == (1, 1) else _KEYS
        if extra := image.stream.dictionary.keys() - allowed:
            message = f"the strip has {show_keys(extra)}"
            self.note(raster_rules.STRIP_KEY(message, object=image.number))
        if kind == (1, 1):
            self._bitonal(image)
        elif kind in ((1, 8), (1, 16)):
            self._gray(image)
        elif kind in ((3, 8), (3, 16)):
            self._rgb(image)
        else:
            message = f"the strip has {image.components} components of {image.bits} bits"
            self.note(raster_rules.STRIP_TYPE(message, object=image.number))

    def _bitonal(self, image: ImageObject) -> None:
        number = image.number
        if image.family not in ("DeviceGray", "CalGray"):
            self.note(raster_rules.BITONAL_COLOUR(_space(image), object=number))
        if message := _wrong_gamma(image):
            self.note(raster_rules.BITONAL_GAMMA(message, object=number))
        if image.decode not in (None, [0, 1]):
            self.note(raster_rules.BITONAL_POLARITY(f"Decode is {image.decode}", object=number))
        if any(step.parameters.get("BlackIs1") for step in image.filters):
            self.note(raster_rules.BITONAL_POLARITY("BlackIs1 is true", object=number))
        if message := _wrong_filter(image, filters.CCITT):
            self.note(raster_rules.BITONAL_FILTER(message, object=number))
        elif image.filters and (kind := image.filters[0].parameters.get("K")) != -1:
            self.note(raster_rules.BITONAL_FILTER(f"K is {show(kind)}, not -1", object=number))

    def _gray(self, image: ImageObject) -> None:
        if image.family != "CalGray":
            self.note(raster_rules.GRAY_COLOUR(_space(image), object=image.number))
        if message := _wrong_gamma(image):
            self.note(raster_rules.GRAY_GAMMA(message, object=image.number))
        if message := _wrong_filter(image, filters.DCT if image.bits == 8 else None):
            self.note(raster_rules.GRAY_FILTER(message, object=image.number))

    def _rgb(self, image: ImageObject) -> None:
        if image.family not in ("ICCBased", "CalRGB"):
            self.note(raster_rules.RGB_COLOUR(_space(image), object=image.number))
        if profile := images.profile_of(image.colour_space):
            alternate = self.document.expand(profile.dictionary.get("Alternate"))
            if alternate not in (None, "DeviceRGB"):
                message = f"Alternate is {show(alternate)}"
                self.note(raster_rules.RGB_ALTERNATE(message, object=profile.ref.number))
        if why := _wrong_filter(image, filters.DCT if image.bits == 8 else None):
            self.note(raster_rules.RGB_FILTER(why, object=image.number))


def _space(image: ImageObject) -> str:
    return f"the strip's ColorSpace is {show(image.family or None)}"


def _wrong_gamma(image: ImageObject) -> str | None:
    gamma = colour.calibration(image).get("Gamma")
    return f"Gamma is {show(gamma)}" if image.family == "CalGray" and gamma != 2.2 else None


def _wrong_filter(image: ImageObject, allowed: str | None) -> str | None:
    names: list[Value] = [step.name for step in image.filters]
    if names in ([], [allowed]):
        return None
    return f"the {image.bits}-bit strip's Filter is {show(names)}"
