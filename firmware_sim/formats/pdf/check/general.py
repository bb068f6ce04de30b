"""What ISO 32000-1 asks of the objects that the image-only subsets use."""

from firmware_sim.formats.pdf import colour, content, images, rules, strips
from firmware_sim.formats.pdf.check import packet
from firmware_sim.formats.pdf.check.judge import Judge, PageView, Standard, number_of
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Ref,
    Stream,
    Value,
    as_list,
    dictionary_of,
    is_integer,
    is_number,
    numbers,
    parse_date,
    show,
    text_string,
)
from firmware_sim.formats.pdf.pages import Node

_LAYOUTS = "SinglePage OneColumn TwoColumnLeft TwoColumnRight TwoPageLeft TwoPageRight"
_MODES = "UseNone UseOutlines UseThumbs FullScreen UseOC UseAttachments"
_CATALOG_NAMES = {"Type": ["Catalog"], "PageLayout": _LAYOUTS.split(), "PageMode": _MODES.split()}
_CATALOG_KINDS = {"Version": str, "ViewerPreferences": dict, "AcroForm": dict}


class General(Standard):
    """It comes first, and fills in the views that the other standards judge.

    `named_colour` lets an image name its colour space, as the example in PDF/is §4.10 does.
    """

    def __init__(self, judge: Judge, named_colour: bool) -> None:
        super().__init__(judge)
        self._named_colour = named_colour
        self._decoded: set[int] = set()
        self._profiles: set[int] = set()

    def envelope(self) -> None:
        document = self.document
        if document.rebuilt:
            return
        size, highest = document.trailer.get("Size"), max(document.entries, default=0)
        if not is_integer(size) or size != highest + 1:
            message = f"Size is {show(size)}, and the highest object number is {highest}"
            self.note(rules.TRAILER_SIZE(message))
        if not isinstance(root := document.trailer.get("Root"), Ref):
            self.note(rules.TRAILER(f"Root is {show(root)}, not a reference"))
        file_id = document.expand(document.trailer.get("ID"))
        if (file_id is not None or document.encrypted) and not _is_file_id(file_id):
            self.note(rules.TRAILER(f"ID is {show(file_id)}, not an array of two strings"))

    def catalog(self, catalog: Dictionary) -> None:
        number = self.judge.number("Root")
        for key in (*_CATALOG_NAMES, *_CATALOG_KINDS):
            value = self.document.get(catalog, key)
            if value is None and key != "Type":
                continue
            kind = _CATALOG_KINDS.get(key)
            if not (isinstance(value, kind) if kind else value in _CATALOG_NAMES[key]):
                self.note(rules.CATALOG(f"the catalog's {key} is {show(value)}", object=number))
        self._info()

    def _info(self) -> None:
        number = self.judge.number("Info")
        info = self.document.resolve(self.document.trailer.get("Info"))
        if not isinstance(info, dict | None):
            self.note(rules.INFO(f"Info is {show(info)}, not a dictionary", object=number))
        for key, value in self.judge.info.items():
            if key in packet.MIRRORS and not isinstance(value, bytes):
                self.note(rules.INFO(f"{key} is {show(value)}, not a string", object=number))
            elif key in ("CreationDate", "ModDate") and not _is_date(value):
                self.note(rules.INFO(f"{key} is {show(value)}, not a date", object=number))

    def view(self, number: int, node: Node) -> PageView:
        box, listed = None, None
        with self.judge.attempt():
            box = content.media_box(self.document.expand(node.attributes.get("MediaBox")))
            listed = self.document.get(node.attributes.get("Resources"), "XObject")
        page = PageView(number, node, box, dictionary_of(listed))
        self.judge.belongs(node.number, number)
        for key in ("Contents", "Resources", "Metadata", "Annots"):
            for member in as_list(node.dictionary.get(key)):
                self.judge.belongs(number_of(member), number)
        for member in page.listed.values():
            self.judge.belongs(number_of(member), number)
        return page

    def page(self, page: PageView) -> None:
        document, node = self.document, page.node
        if page.box is None:
            shown = show(document.expand(node.attributes.get("MediaBox")))
            self.note(rules.PAGE(f"MediaBox is {shown}, not a rectangle with an area"))
        rotate = document.resolve(node.attributes.get("Rotate", 0))
        if not is_integer(rotate) or rotate % 90:
            self.note(rules.PAGE(f"Rotate is {show(rotate)}, not a multiple of 90"))
        if not is_number(zoom := document.resolve(node.dictionary.get("PZ", 1))):
            self.note(rules.PAGE(f"PZ is {show(zoom)}, not a number"))
        if not isinstance(annots := document.get(node.dictionary, "Annots"), list | None):
            self.note(rules.PAGE(f"Annots is {show(annots)}, not an array"))
        page.packet = read_metadata(self.judge, node.dictionary.get("Metadata"))
        for name, listed in page.listed.items():
            with self.judge.attempt():
                self._image(page, name, document.resolve(listed))
        with self.judge.attempt():
            self._content(page)

    def _image(self, page: PageView, name: str, stream: Value) -> None:
        document = self.document
        if not isinstance(stream, Stream):
            self.note(rules.IMAGE(f"the XObject {show(name)} is {show(stream)}, not a stream"))
            return
        if document.get(stream, "Subtype") in ("Form", "PS"):
            return
        if images.is_jpeg_2000(document, stream):
            self.judge.not_judged("a JPEG 2000 image", stream.ref.number)
            return
        named = None
        if self._named_colour and isinstance(space := document.get(stream, "ColorSpace"), str):
            spaces = document.get(page.node.attributes.get("Resources"), "ColorSpace")
            named = document.get(spaces, space)
            named = ["ICCBased", named] if isinstance(named, Stream) else named
        image = page.images[name] = images.describe(document, stream, named)
        self._samples(image)
        for key in ("Mask", "SMask"):
            if isinstance(mask := document.get(stream, key), Stream):
                self.judge.belongs(mask.ref.number, page.number)
                self._samples(images.describe(document, mask))
        mask = document.expand(stream.dictionary.get("Mask"))
        stencil = isinstance(mask, Stream) and document.get(mask, "ImageMask") is True
        if not (mask is None or stencil or numbers(mask, 2 * image.components)):
            message = f"Mask is {show(mask)}, and neither an image mask nor colour ranges"
            self.note(rules.IMAGE(message, object=image.number))

    def _samples(self, image: images.ImageObject) -> None:
        if image.number in self._decoded:
            return
        self._decoded.add(image.number)
        if (kind := self.document.get(image.stream, "Type")) not in (None, "XObject"):
            self.note(rules.IMAGE(f"the image's Type is {show(kind)}", object=image.number))
        with self.judge.attempt():
            for finding in colour.faults(self.document, image, self._profiles):
                self.note(finding)
        images.verify(self.document, image)

    def _content(self, page: PageView) -> None:
        data = content.page_content(self.document, page.node.dictionary.get("Contents"))
        interpreter = content.Interpreter(self.note)
        for operation in interpreter.run(data):
            page.operators.add(operation.operator)
            if operation.operator != "Do":
                continue
            name = str(operation.operands[0])
            page.called.append(name)
            if name in page.images:
                page.drawn.append(strips.Placed(name, page.images[name], operation.matrix))
            elif name not in page.listed:
                self.note(rules.CONTENT(f"the page draws {show(name)}, which it does not list"))
        interpreter.finish()
        page.read, page.deepest_q = True, interpreter.deepest


def _is_date(value: Value) -> bool:
    return isinstance(value, bytes) and parse_date(text_string(value)) is not None


def _is_file_id(value: Value) -> bool:
    return isinstance(value, list) and [type(part) for part in value] == [bytes, bytes]


def read_metadata(judge: Judge, link: Value) -> packet.Packet | None:
    if link is None:
        return None
    with judge.attempt():
        stream, number = judge.document.resolve(link), number_of(link)
        if not isinstance(stream, Stream):
            if stream is not None:
                judge.note(rules.METADATA(f"Metadata is {show(stream)}", object=number))
            return None
        for key, wanted in (("Type", "Metadata"), ("Subtype", "XML")):
            if (value := judge.document.get(stream, key)) != wanted:
                judge.note(rules.METADATA(f"{key} is {show(value)}, not /{wanted}", object=number))
        data = judge.document.data(stream)
        try:
            return packet.parse(data, stream.ref.number)
        except ValueError as error:
            judge.note(rules.METADATA(str(error), object=number))
    return None
