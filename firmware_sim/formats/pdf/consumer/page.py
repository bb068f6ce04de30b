"""One PDF/is page, from its page object to its resource dictionary."""

from dataclasses import dataclass

import msgspec

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import colour, content, images, limits
from firmware_sim.formats.pdf import rules as pdf_rules
from firmware_sim.formats.pdf.consumer import rules, tables
from firmware_sim.formats.pdf.consumer.cache import Cache
from firmware_sim.formats.pdf.consumer.script import Draw, EndBand, Release, Script, number_in
from firmware_sim.formats.pdf.errors import Flaw, LimitExceeded, PdfError
from firmware_sim.formats.pdf.images import ImageObject
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Ref,
    Stream,
    Value,
    as_list,
    dictionary_of,
    numbers,
    references,
    show,
)

MAX_WIDTH_PT = 596
MIN_DPI, MAX_DPI = 300, 1200
_DPI_SLACK = 1.002  # for coordinates that were rounded
_NOT_OF_PAGE = ("Parent", "Fis_NextPage")


@dataclass(frozen=True, slots=True)
class Layer:
    """An image in its place. `colour_key` has the least and greatest sample of each component."""

    image: ImageObject
    box: content.Box
    mask: ImageObject | None = None
    colour_key: list[float] | None = None

    @property
    def parts(self) -> list[ImageObject]:
        return [self.image] if self.mask is None else [self.image, self.mask]

    def dpi(self, part: ImageObject) -> tuple[float, float]:
        return 72 * part.width / self.box.width, 72 * part.height / self.box.height


@dataclass(frozen=True, slots=True)
class Page:
    """A complete page. `layers` are in painting order; `rotation` is clockwise."""

    number: int
    object: int
    box: content.Box
    rotation: int
    layers: list[Layer]


class OpenPage:
    """`flaw` takes what a printer can pass over, and `fatal` what keeps it from printing."""

    def __init__(self, cache: Cache, found: Indirect, number: int, flaw: Flaw, fatal: Flaw) -> None:
        self.number = number
        self.ref = found.ref
        self.script = Script(flaw)
        self._cache = cache
        self._entries = dictionary_of(found.value)
        self._flaw = flaw
        self._fatal = fatal
        self._awaited: set[int] = set()
        self._streams_read = 0
        self._band: list[int] = []
        self._last = found.ref
        self._described: dict[int, ImageObject] = {}
        self._kept_bytes = 0
        self._await({k: v for k, v in self._entries.items() if k not in _NOT_OF_PAGE})
        self._advance()

    @property
    def complete(self) -> bool:
        return not self._awaited and "Resources" in self._entries

    def take(self, found: Indirect) -> None:
        """The next object, which the cache already holds."""
        self._last = found.ref
        self._awaited.discard(found.ref.number)
        self._await(found.value)
        stream = found.value if isinstance(found.value, Stream) else None
        self._kept_bytes += (stream.start if stream else found.end) - found.offset
        if self._kept_bytes > limits.MAX_STREAM_BYTES:
            what = "a page's dictionaries have too many bytes"
            raise limits.exceeded(what, "MAX_STREAM_BYTES", limits.MAX_STREAM_BYTES)
        if stream and stream.dictionary.get("Subtype") == "Image":
            self._image_arrived(stream)
        self._advance()

    def _await(self, value: Value) -> None:
        self._awaited |= {r.number for r in references(value) if r.number not in self._cache.seen}

    def _image_arrived(self, stream: Stream) -> None:
        number, steps = stream.ref.number, self.script.pending
        if isinstance(mask := stream.dictionary.get("Mask"), Ref) and mask.number in self._awaited:
            self._flaw(rules.MASK_ORDER(f"its mask, {show(mask)}, has not come", object=number))
        due = number_in(steps[0].name) if steps and isinstance(steps[0], Draw) else None
        if (
            due not in (None, number)
            and due not in self._cache.seen
            and number in self.script.named
        ):
            self._flaw(rules.IMAGE_ORDER(f"it comes before object {due}", object=number))

    def _advance(self) -> None:
        """Go through the content for as long as the images are there, as a printer would."""
        cache, steps = self._cache, self.script.pending
        for link in as_list(cache.resolve(self._entries.get("Contents")))[self._streams_read :]:
            if not isinstance(stream := cache.resolve(link), Stream):
                break
            self._streams_read += 1
            for finding in tables.direct_length(stream):
                self._flaw(finding)
            self.script.read(cache.data(stream))
        while steps:
            match steps[0]:
                case Draw(name) if not self._draw(number_in(name)):
                    return
                case EndBand():
                    cache.end_band(self._band)
                    self._band = []
                case Release(released):
                    for number in released:
                        cache.release(number)
            steps.popleft()

    def _draw(self, number: int | None) -> bool:
        entries = dictionary_of(self._cache.lookup(Ref(number or 0)))
        if number is None or entries.get("Subtype") != "Image":
            return False
        mask = entries.get("Mask")
        parts = [number, mask.number] if isinstance(mask, Ref) else [number]
        if not all(part in self._cache.seen for part in parts):
            return False
        for part in parts:
            if part not in self._cache.held and self._cache.lookup(Ref(part)) is not None:
                message = "the image is drawn after its band has ended, or after its release"
                self._fatal(rules.DISCARDED_OBJECT(message, object=part))
        self._band += parts
        return True

    def finish(self) -> Page | None:
        """None if the page cannot be printed, and `fatal` let that pass."""
        cache, entries = self._cache, self._entries
        self.script.finish()
        if self._awaited:
            self._flaw(rules.LATE_OBJECT(f"object {min(self._awaited)} has not come"))
        elif "Resources" in entries and self._last != entries["Resources"]:
            self._flaw(rules.RESOURCES_LAST(f"the page's last object is {self._last.number}"))
        contents = entries.get("Contents")
        for link in [contents, *as_list(cache.resolve(contents))]:
            self._present(link)
        resources = dictionary_of(cache.expand(entries.get("Resources"), 4))
        self._judge_resources(resources)
        layers = [self._attempt(draw, resources) for draw in self.script.draws]
        box = content.media_box(cache.expand(entries.get("MediaBox")))
        if box is None:
            rule = pdf_rules.PAGE if "MediaBox" in entries else rules.INHERITED
            self._fatal(rule("the page has no MediaBox with an area"))
            return None
        if box.width > MAX_WIDTH_PT:
            self._flaw(rules.PAGE_WIDTH(f"the page is {box.width:g} points wide"))
        rotation = content.rotation(cache.resolve(entries.get("Rotate")))
        return Page(self.number, self.ref.number, box, rotation, list(filter(None, layers)))

    def _present(self, link: Value) -> bool:
        if not isinstance(link, Ref) or self._cache.lookup(link) is not None:
            return True
        if link.number in self._cache.seen:
            message = "the object came with an earlier page, and is not cached or was released"
            self._fatal(rules.DISCARDED_OBJECT(message, object=link.number))
        else:
            self._fatal(rules.LATE_OBJECT(f"object {link.number} has not come"))
        return False

    def _judge_resources(self, resources: Dictionary) -> None:
        link = self._entries.get("Resources")
        for finding in tables.resources(resources):
            self._about(link, finding)
        for kind in ("XObject", "ColorSpace"):
            for name, value in dictionary_of(self._cache.get(link, kind)).items():
                # A colour space may be named for its array or for its profile.
                meant = {ref.number for ref in references([value, self._cache.resolve(value)])}
                if kind == "XObject" and isinstance(value, Ref):
                    meant = {value.number}
                if number_in(name) not in meant:
                    self._about(link, rules.RESOURCE_NAME(f"{show(name)} stands for {show(value)}"))

    def _about(self, link: Value, finding: Finding) -> None:
        if isinstance(link, Ref) and finding.object is None:
            finding = msgspec.structs.replace(finding, object=link.number)
        self._flaw(finding)

    def _attempt(self, draw: Draw, resources: Dictionary) -> Layer | None:
        try:
            return self._layer(draw, resources)
        except LimitExceeded:
            raise
        except PdfError as error:
            self._fatal(error.finding)
            return None

    def _layer(self, draw: Draw, resources: Dictionary) -> Layer | None:
        cache, listed = self._cache, self._entries.get("Resources")
        link = dictionary_of(cache.get(listed, "XObject")).get(draw.name)
        if link is None:
            self._about(listed, rules.RESOURCE_MISSING(f"{show(draw.name)} is not listed"))
            link = Ref(number_in(draw.name) or 0)
        if (image := self._image(link, resources)) is None:
            return None
        # Far from the origin, rounding takes the area even of an image of usual size.
        box = draw.matrix.box
        if not draw.matrix.upright or min(box.width, box.height) < 1e-6:
            fault = "has no area" if draw.matrix.upright else "is not upright"
            self._fatal(rules.MATRIX(f"{show(draw.name)} {fault}", object=image.number))
            return None
        mask = image.stream.dictionary.get("Mask", image.stream.dictionary.get("SMask"))
        key = numbers(cache.expand(mask), 2 * image.components)
        masking = self._image(mask, resources) if isinstance(mask, Ref) and not key else None
        layer = Layer(image, box, masking, key)
        for part in layer.parts:
            across, down = dpi = layer.dpi(part)
            if min(dpi) * _DPI_SLACK < MIN_DPI or max(dpi) > MAX_DPI * _DPI_SLACK:
                message = f"the image has {across:.1f} x {down:.1f} dpi"
                self._flaw(rules.RESOLUTION(message, object=part.number))
        return layer

    def _image(self, link: Value, resources: Dictionary) -> ImageObject | None:
        cache = self._cache
        if not self._present(link):
            return None
        if not isinstance(stream := cache.resolve(link), Stream):
            raise PdfError(pdf_rules.IMAGE(f"{show(link)} is drawn, and is no image"))
        if stream.ref.number not in self._described:
            spaces = dictionary_of(resources.get("ColorSpace"))
            space = stream.dictionary.get("ColorSpace")
            if isinstance(space, str) and (named := number_in(space)):  # the example in §4.10
                space = Ref(named)
            needed = [space, stream.dictionary.get("DecodeParms")]
            if not all(map(self._present, references([*needed, *map(cache.resolve, needed)]))):
                return None
            image = images.describe(cache, stream, _as_space(cache.resolve(space)))
            self._described[image.number] = image
            self._judge_image(image, list(map(_as_space, spaces.values())))
        return self._described[stream.ref.number]

    def _judge_image(self, image: ImageObject, spaces: list[Value]) -> None:
        for finding in tables.image(self._cache, image):
            self._about(image.stream.ref, finding)
        if profile := images.profile_of(image.colour_space):
            if profile.ref.number not in self._cache.judged_profiles:
                for finding in tables.profile(profile):
                    self._about(profile.ref, finding)
            for finding in colour.faults(self._cache, image, self._cache.judged_profiles):
                self._flaw(finding)
            if profile not in map(images.profile_of, spaces):
                message = f"the colour space with the profile {show(profile.ref)} is not listed"
                self._about(self._entries.get("Resources"), rules.RESOURCE_MISSING(message))


def _as_space(value: Value) -> Value:
    """The draft's example lets a profile's stream stand for its colour space."""
    return ["ICCBased", value] if isinstance(value, Stream) else value
