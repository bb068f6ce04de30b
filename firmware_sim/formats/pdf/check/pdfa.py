"""PDF/A-1b and PDF/A-2b: the file's syntax, and the objects of a file of images and signatures.

Whatever else a file has is named as not judged.
"""

import re

from firmware_sim.formats.pdf import colour, filters, images
from firmware_sim.formats.pdf.check import pdfa_rules, ranges
from firmware_sim.formats.pdf.check.judge import Judge, PageView, Standard, number_of
from firmware_sim.formats.pdf.check.raster_updates import is_signature_widget
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Stream,
    Value,
    as_list,
    dictionary_of,
    is_integer,
    numbers,
    show,
    show_keys,
    walk,
)


def _words(text: str) -> set[str]:
    return set(text.split())


_FILTERS = _words("ASCIIHexDecode ASCII85Decode FlateDecode RunLengthDecode CCITTFaxDecode")
_FILTERS |= {filters.JBIG2, filters.DCT}
_OPERATORS = _words(
    "b B b* B* BDC BI BMC BT BX c cm CS cs d d0 d1 Do DP EI EMC ET EX f F f* G g gs h i ID j J K "
    "k l m M MP n q Q re RG rg ri s S SC sc SCN scn sh T* Tc Td TD Tf Tj TJ TL Tm Tr Ts Tw Tz v "
    "w W W* y ' \""
)
_JUDGED_OPERATORS = _words("q Q cm Do BX EX")
_JUDGED_CATALOG = _words(
    "Type Pages Version ViewerPreferences PageLayout PageMode PageLabels AcroForm Metadata "
    "OutputIntents Lang AA Extensions"
)
_TAGGING = {"StructTreeRoot", "MarkInfo"}
_JUDGED_PAGE = _words(
    "Type Parent Resources MediaBox Contents Rotate Metadata Annots PZ PieceInfo LastModified"
)
_BOXES = ("CropBox", "BleedBox", "TrimBox", "ArtBox")
_INTENTS = (None, "RelativeColorimetric", "AbsoluteColorimetric", "Perceptual", "Saturation")
_DEVICE_SPACES = {"DeviceGray": None, "DeviceRGB": "RGB ", "DeviceCMYK": "CMYK"}
_HEADER = re.compile(rb"%PDF-1\.[0-7](?:\r\n|\r|\n)%[\x80-\xff]{4}")
_FIRST_LINE = re.compile(rb"[\r\n]\d+[\0\s]\d+[\0\s]obj[\r\n]")
_LAST_LINE = re.compile(rb"[\r\n]endobj[\r\n]")
_INVISIBLE, _HIDDEN, _PRINT, _NO_VIEW, _TOGGLE_NO_VIEW = 1, 2, 4, 32, 256


class PdfA(Standard):
    def __init__(self, judge: Judge, part: int) -> None:
        super().__init__(judge)
        self._part = part
        self._ranges = ranges.PDF_1_4 if part == 1 else ranges.ISO_32000
        self._output_space: str | None = None
        self._profiles: set[int] = set()
        self._named: set[str] = set()

    def _not_judged(self, what: str, number: int | None = None) -> None:
        """Once for the file, not for each page."""
        if what not in self._named:
            self._named.add(what)
            self.judge.not_judged(what, number)

    def envelope(self) -> None:
        document = self.document
        if not _HEADER.match(document.source.read(0, 32)):
            message = f"the file begins with {document.source.read(0, 16)!r}"
            self.note(pdfa_rules.HEADER(message, offset=0))
        if not any(as_list(document.expand(document.trailer.get("ID")))):
            self.note(pdfa_rules.FILE_ID("the trailer has no ID"))
        if document.encrypted:
            number = self.judge.number("Encrypt")
            self.note(pdfa_rules.ENCRYPTED("the trailer has Encrypt", object=number))
        _, marker, after = self.judge.tail.rpartition(b"%%EOF")
        if marker and after not in (b"", b"\n", b"\r", b"\r\n"):
            self.note(pdfa_rules.TRAILING_DATA(f"{len(after)} bytes follow %%EOF"))
        for section in document.sections:
            if section.loose or (self._part == 1 and (section.is_stream or section.loose_header)):
                what = "is a stream" if section.is_stream else "has stray white space"
                self.note(pdfa_rules.XREF(f"the section {what}", offset=section.offset))
            if section.odd_hex:
                message = "a string in the trailer has an odd number of digits"
                self.note(pdfa_rules.HEX_STRING(message, offset=section.offset))

    def catalog(self, catalog: Dictionary) -> None:
        document, number = self.document, self.judge.number("Root")
        others = catalog.keys() - _JUDGED_CATALOG
        if self._part == 1 and "OCProperties" in others:
            others.remove("OCProperties")
            self.note(pdfa_rules.OPTIONAL_CONTENT("the catalog has /OCProperties", object=number))
        if others & _TAGGING:
            self._not_judged("tagging and logical structure", number)
        if others - _TAGGING:
            self._not_judged(f"the catalog's {show_keys(others - _TAGGING)}", number)
        if "AA" in catalog:
            self.note(pdfa_rules.ACTION("the catalog has /AA", object=number))
        form = dictionary_of(document.get(catalog, "AcroForm"))
        if document.get(form, "NeedAppearances") or (self._part > 1 and "XFA" in form):
            self.note(pdfa_rules.FORM("the form has NeedAppearances or XFA", object=number))
        for link in as_list(document.get(form, "Fields")):
            self._field(link)
        self._output_intents(as_list(document.get(catalog, "OutputIntents")), number)

    def _field(self, link: Value) -> None:
        if self.document.get(link, "FT") != "Sig":
            self._not_judged("form fields other than signatures", number_of(link))
        self._actions(link)

    def _actions(self, link: Value) -> None:
        if keys := dictionary_of(self.document.resolve(link)).keys() & {"A", "AA"}:
            self.note(pdfa_rules.ACTION(f"the field has {show_keys(keys)}", object=number_of(link)))

    def _output_intents(self, intents: list[Value], number: int | None) -> None:
        document, profiles = self.document, set()
        for intent in intents:
            profile = document.get(intent, "DestOutputProfile")
            if not isinstance(profile, Stream):
                continue  # it is then no PDF/A output intent, and defines no device colour
            profiles.add(profile.ref)
            header = colour.read_profile(document, profile)
            if document.get(intent, "S") != "GTS_PDFA1":
                continue
            if not isinstance(header, str):
                self._output_space = header.space
                header = self._unfit(header, ("prtr", "mntr"))
            if header:
                self.note(
                    pdfa_rules.OUTPUT_INTENT(f"in the output intent, {header}", object=number)
                )
        if len(profiles) > 1:
            self.note(pdfa_rules.OUTPUT_INTENT("the intents' profiles differ", object=number))

    def _unfit(self, header: colour.ProfileHeader, classes: tuple[str, ...]) -> str:
        if header.major_version > (2 if self._part == 1 else 4):
            return f"the profile has ICC version {header.major_version}"
        unfit = header.device_class not in classes
        return f"the profile's class is {header.device_class!r}" if unfit else ""

    def page(self, page: PageView) -> None:
        document, entries = self.document, page.node.dictionary
        resources = dictionary_of(document.resolve(page.node.attributes.get("Resources")))
        if self._part > 1 and page.called and "Resources" not in entries:
            self.note(pdfa_rules.INHERITED_RESOURCES("the page has no Resources of its own"))
        if unknown := page.operators - _OPERATORS:
            used = " ".join(operator[:20] for operator in sorted(unknown)[:12])
            self.note(pdfa_rules.OPERATOR(f"the content uses {used}"))
        if (page.operators & _OPERATORS) - _JUDGED_OPERATORS:
            self._not_judged("text, vector graphics and other content that is not an image XObject")
        for key in sorted(resources.keys() - {"XObject", "ProcSet", "ColorSpace"}):
            if document.resolve(resources[key]):
                self._not_judged("fonts" if key == "Font" else f"the resources {show(key)}")
        if page.listed.keys() - page.images.keys():
            self._not_judged("XObjects that are not plain images")
        for image in page.images.values():
            self._image(image)
            self._colour(image, document.get(resources, "ColorSpace"))
            if isinstance(mask := document.get(image.stream, "Mask"), Stream):
                self._image(images.describe(document, mask))
        for link in as_list(document.get(entries, "Annots")):
            self._annotation(link)
        self._page_entries(page)

    def _page_entries(self, page: PageView) -> None:
        entries = page.node.dictionary
        others = entries.keys() - _JUDGED_PAGE - set(_BOXES)
        if self._part == 1 and self.document.get(entries.get("Group"), "S") == "Transparency":
            others.remove("Group")
            self.note(pdfa_rules.TRANSPARENCY("the page has a transparency group"))
        if self._part > 1 and "AA" in others:
            others.remove("AA")
            self.note(pdfa_rules.ACTION("the page has /AA"))
        if others:
            self._not_judged(f"a page's {show_keys(others)}")
        boxes = [self.document.expand(entries[key]) for key in _BOXES if key in entries]
        for message in self._ranges.page_breaches(page, boxes):
            self.note(pdfa_rules.LIMIT(message))

    def _image(self, image: images.ImageObject) -> None:
        document, entries, number = self.document, image.stream.dictionary, image.number
        wrong = entries.keys() & {"Alternates", "OPI"}
        if wrong := wrong | ({"Interpolate"} if document.get(entries, "Interpolate") else set()):
            self.note(pdfa_rules.IMAGE_KEY(f"the image has {show_keys(wrong)}", object=number))
        if self._part == 1 and image.bits > 8:
            self.note(pdfa_rules.IMAGE_DEPTH(f"the image has {image.bits} bits", object=number))
        if (intent := document.get(entries, "Intent")) not in _INTENTS:
            self.note(pdfa_rules.RENDERING_INTENT(f"Intent is {show(intent)}", object=number))
        if "SMask" in entries and self._part == 1:
            self.note(pdfa_rules.TRANSPARENCY("the image has a soft mask", object=number))
        elif keys := entries.keys() & {"SMask", "OC", "Metadata"}:
            self._not_judged(f"an image's {show_keys(keys)}", number)

    def _colour(self, image: images.ImageObject, spaces: Value) -> None:
        # A stencil mask is painted in the fill colour, which starts as DeviceGray.
        family = image.family or "DeviceGray"
        if family in _DEVICE_SPACES:
            if self.document.get(spaces, family.replace("Device", "Default")) is not None:
                self._not_judged("default colour spaces", image.number)
            elif not self._output_space or _DEVICE_SPACES[family] not in (None, self._output_space):
                message = f"the image is {family}, and no output intent matches"
                self.note(pdfa_rules.DEVICE_COLOUR(message, object=image.number))
        elif family not in images.PLAIN_FAMILIES:
            self._not_judged(f"the colour space {show(family)}", image.number)
        profile = images.profile_of(image.colour_space)
        if profile and profile.ref.number not in self._profiles:
            self._profiles.add(profile.ref.number)
            header = colour.read_profile(self.document, profile)
            classes = ("prtr", "mntr", "scnr", "spac")
            if not isinstance(header, str) and (why := self._unfit(header, classes)):
                self.note(pdfa_rules.ICC_PROFILE(why, object=profile.ref.number))

    def _annotation(self, link: Value) -> None:
        document, number = self.document, number_of(link)
        if not is_signature_widget(document, link):
            self._not_judged("annotations other than signatures", number)
            return
        self._actions(link)
        flags, barred = document.get(link, "F"), _INVISIBLE | _HIDDEN | _NO_VIEW
        barred |= _TOGGLE_NO_VIEW if self._part > 1 else 0
        if not is_integer(flags) or flags & (barred | _PRINT) != _PRINT:
            self.note(pdfa_rules.ANNOTATION(f"the widget's F is {show(flags)}", object=number))
        if self._part == 1 and (opacity := document.get(link, "CA")) not in (None, 1):
            self.note(pdfa_rules.ANNOTATION(f"the widget's CA is {show(opacity)}", object=number))
        appearances = document.get(link, "AP")
        normal = document.get(appearances, "N")
        corners = numbers(document.expand(document.get(link, "Rect")), 4) or [0, 0, 1, 1]
        if appearances is None:
            if self._part == 1 or corners[:2] != corners[2:]:
                self.note(pdfa_rules.FORM("the widget has no appearance", object=number))
        elif dictionary_of(appearances).keys() != {"N"} or not isinstance(normal, Stream):
            self.note(pdfa_rules.ANNOTATION("AP is not just an N stream", object=number))
        elif re.sub(rb"%[^\r\n]*", b"", document.data(normal)).strip():
            self._not_judged("the appearance of a signature", number)

    def indirect(self, found: Indirect) -> None:
        source, number = self.document.source, found.ref.number
        if found.offset >= 0 and not (
            _FIRST_LINE.match(source.read(found.offset - 1, 32))
            and _LAST_LINE.match(source.read(found.end - 7, 8))
        ):
            message = "obj or endobj shares its line, or the spacing is irregular"
            self.note(pdfa_rules.OBJECT_LAYOUT(message, object=number))
        if found.odd_hex:
            self.note(pdfa_rules.HEX_STRING("a string has an odd number of digits", object=number))
        for message in self._ranges.breaches(found.value):
            self.note(pdfa_rules.LIMIT(message, object=number))
        if any(dictionary_of(member).get("Type") == "Font" for member in walk(found.value)):
            self._not_judged("fonts", number)
        if isinstance(found.value, Stream):
            self._stream(found.value)

    def _stream(self, stream: Stream) -> None:
        number = stream.ref.number
        if self.document.source.read(stream.start + stream.length, 1) not in (b"\r", b"\n"):
            self.note(pdfa_rules.STREAM("no line end precedes endstream", object=number))
        if keys := stream.dictionary.keys() & {"F", "FFilter", "FDecodeParms"}:
            self.note(pdfa_rules.STREAM(f"the stream has {show_keys(keys)}", object=number))
        for step in self.document.filters(stream):
            if step.name == filters.JBIG2:
                self._not_judged("the coded data of JBIG2", number)
            identity = step.name == filters.CRYPT and step.parameters.get("Name") in (
                None,
                "Identity",
            )
            if step.name not in _FILTERS and not (
                self._part > 1 and (identity or step.name == filters.JPX)
            ):
                self.note(pdfa_rules.FILTER(f"the stream has {show(step.name)}", object=number))
