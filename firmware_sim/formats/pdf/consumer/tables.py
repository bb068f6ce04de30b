"""The tables of PDF/is §3 and §4: what each kind of dictionary must and must not have."""

from collections.abc import Iterator

from firmware_sim.findings import Finding, Rule, Severity
from firmware_sim.formats.pdf import dct, filters, images
from firmware_sim.formats.pdf.consumer import rules
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Ref,
    Stream,
    Value,
    as_list,
    dictionary_of,
    is_signature,
    numbers,
    show,
    show_keys,
    walk,
)
from firmware_sim.formats.pdf.pages import INHERITABLE
from firmware_sim.formats.pdf.store import ObjectStore

MIRRORED = ("Root", "Info", "ID", "Encrypt")
_PAGE = "CropBox BleedBox TrimBox ArtBox BoxColorInfo Group Thumb B Dur Trans Annots AA"
_PAGE += " StructParents ID SeparationInfo"
_RESOURCES = "ExtGState Pattern Shading Font ProcSet Properties"
_IMAGE = "SMask Alternates Name StructParent ID OPI"
_FORM = "NeedAppearances CO DR DA Q"
# Table 4-17 lists T and F twice. The second rows are the field's T and Ff.
_FIELD = "Contents P NM F BS Border AP AS C CA Popup A AA StructParent Parent Kids TM DV"
_PROHIBITED_KEYS = {
    "FunctionType": "a function",
    "PatternType": "a pattern",
    "ShadingType": "a shading",
    "FFilter": "a file specification",
    "FDecodeParms": "a file specification",
    "Names": "a name tree",
    "Nums": "a number tree",
}
_PROHIBITED_TYPES = {
    "Filespec": "a file specification",
    "EmbeddedFile": "a file specification",
    "ExtGState": "a graphics state parameter dictionary",
    "Font": "a font",
    "Form": "a form XObject",
    "PS": "a PostScript XObject",
    "ObjStm": "an object stream, which PDF 1.4 does not have",
    "XRef": "a cross-reference stream, which PDF 1.4 does not have",
}
_CODECS = ([filters.CCITT], [filters.DCT], [filters.JBIG2])


def _judge(
    rule: Rule, what: str, entries: Dictionary, prohibited: str = "", /, **required: Value
) -> Iterator[Finding]:
    """A required value of None stands for any value."""
    if extra := entries.keys() & set(prohibited.split()):
        yield rule(f"{what} has {show_keys(extra)}")
    for key, wanted in required.items():
        if key not in entries:
            yield rule(f"{what} has no {key}")
        elif wanted is not None and not _same(entries[key], wanted):
            yield rule(f"{what} has {key} {show(entries[key])}, not {show(wanted)}")


def _same(one: Value, other: Value) -> bool:
    """To Python, 1 is True."""
    return one == other and isinstance(one, bool) == isinstance(other, bool)


def any_object(value: Value) -> Iterator[Finding]:
    for member in walk(value):
        entries = dictionary_of(member)
        kinds = [_PROHIBITED_KEYS.get(key) for key in entries]
        kinds += [_PROHIBITED_TYPES.get(str(entries.get(key))) for key in ("Type", "Subtype")]
        for kind in filter(None, kinds):
            yield rules.PROHIBITED_OBJECT(f"the object is or has {kind}")
    if isinstance(value, Stream):
        entries = value.dictionary
        if "F" in entries:
            yield rules.PROHIBITED_OBJECT("the stream's data is in another file")
        if entries.get("Subtype") != "Image" and as_list(entries.get("Filter")):
            yield rules.FILTER(f"a stream that is no image has Filter {show(entries['Filter'])}")


def identification(entries: Dictionary) -> Iterator[Finding]:
    yield from _judge(
        rules.IDENTIFICATION, "the PDF/is object", entries, Root=None, Info=None, ID=None
    )
    version = entries.get("Fis_Version", entries.get("Fis_PDFis"))
    if (pair := numbers(version, 2)) is None or pair[0] != 1:
        yield rules.IDENTIFICATION(f"Fis_Version is {show(version)}, not [1 0]")
    if not isinstance(first := entries.get("Fis_NextPage"), Ref):
        yield rules.IDENTIFICATION(f"Fis_NextPage is {show(first)}, not a reference")


def trailer(entries: Dictionary, first: Dictionary | None) -> Iterator[Finding]:
    yield from _judge(rules.TRAILER, "the trailer", entries, Info=None, ID=None)
    for key in MIRRORED if first is not None else ():
        ours, theirs = dictionary_of(first).get(key), entries.get(key)
        if ours != theirs and (key == "Encrypt" or None not in (ours, theirs)):
            yield rules.TRAILER_MISMATCH(f"the two differ in {key}")


def encryption(entries: Dictionary) -> Iterator[Finding]:
    what = "the encryption dictionary"
    if entries.get("Filter") == "Standard":
        yield from _judge(rules.ENCRYPTION, what, entries, "SubFilter Recipients", V=2, Length=None)
    else:
        yield from _judge(
            rules.ENCRYPTION, what, entries, "O U P", V=2, Length=None, SubFilter="adbe.pkcs7.s4"
        )


def page(entries: Dictionary) -> Iterator[Finding]:
    yield from _judge(rules.PAGE_KEY, "the page", entries, _PAGE)
    yield from _judge(rules.INHERITED, "the page", entries, Resources=None)
    if not isinstance(following := entries.get("Fis_NextPage"), Ref):
        yield rules.NEXT_PAGE(f"Fis_NextPage is {show(following)}, not a reference")


def node(entries: Dictionary) -> Iterator[Finding]:
    yield from _judge(rules.INHERITED, "a page tree node", entries, " ".join(INHERITABLE))


def resources(entries: Dictionary) -> Iterator[Finding]:
    yield from _judge(rules.RESOURCE_KEY, "the resource dictionary", entries, _RESOURCES)


def direct_length(stream: Stream) -> Iterator[Finding]:
    if isinstance(length := stream.dictionary.get("Length"), Ref):
        yield rules.INDIRECT_LENGTH(f"Length is {show(length)}", object=stream.ref.number)


def profile(stream: Stream) -> Iterator[Finding]:
    yield from direct_length(stream)
    yield from _judge(rules.ICC, "the profile", stream.dictionary, "Alternate DecodeParms")
    if (count := stream.dictionary.get("N")) not in (1, 3):
        yield rules.ICC(f"N is {show(count)}")


def image(store: ObjectStore, found: images.ImageObject) -> Iterator[Finding]:
    entries = {key: store.resolve(value) for key, value in found.stream.dictionary.items()}
    yield from _judge(rules.IMAGE_KEY, "the image", entries, _IMAGE, Type="XObject")
    for finding in _judge(rules.IMAGE_KEY, "the image", entries, Intent=None, Interpolate=True):
        # The table does not except masks, though PDF gives a mask no intent.
        message = finding.message.replace("image", "mask", 1)
        yield finding if found.family else rules.IMAGE_KEY(message, severity=Severity.WARNING)
    if found.family not in ("", "ICCBased"):
        yield rules.COLOUR_SPACE(f"the image is {show(found.family)}")
    names: list[Value] = [step.name for step in store.filters(found.stream)]
    if names not in _CODECS:
        yield rules.FILTER(f"the image's Filter is {show(names or None)}")
    if found.codec == filters.CCITT and (kind := found.filters[-1].parameters.get("K")) != -1:
        yield rules.CCITT(f"K is {show(kind)}")
    if found.codec == filters.DCT:
        yield from _jpeg(images.encoded(store, found))


def _jpeg(data: bytes) -> Iterator[Finding]:
    try:
        frame = dct.read_frame(data)
    except dct.JpegError:
        return  # decoding will say why
    if frame.process not in (dct.BASELINE, dct.EXTENDED):
        yield rules.JPEG(f"the JPEG is not sequential: its frame is SOF{frame.process & 15}")
    elif not frame.interleaved:
        yield rules.JPEG("the JPEG's components are in separate scans")
    if frame.components not in (1, 3):
        yield rules.JPEG(f"the JPEG has {frame.components} components")


def signing_role(entries: Dictionary) -> str | None:
    if "Fields" in entries:
        return "form"
    if "FT" in entries or entries.get("Subtype") == "Widget":
        return "field"
    return "signature" if is_signature(entries) else None


def signing(role: str, entries: Dictionary) -> Iterator[Finding]:
    rule, what = rules.SIGNATURE_FORM, f"the {role}"
    if role == "form":
        yield from _judge(rule, what, entries, _FORM, SigFlags=3)
        if [type(field) for field in as_list(entries["Fields"])] != [Ref]:
            yield rule(f"Fields is {show(entries['Fields'])}, not one reference")
    elif role == "field":
        if entries.get("F") == 1 and "Ff" not in entries:  # as our copy of the table spells it
            entries = {"Ff" if key == "F" else key: value for key, value in entries.items()}
        fixed: Dictionary = {"Type": "Annot", "Subtype": "Widget", "FT": "Sig", "Ff": 1}
        yield from _judge(rule, what, entries, _FIELD, Rect=[0, 0, 0, 0], **fixed)
        if not isinstance(entries.get("V"), Ref):
            yield rule(f"V is {show(entries.get('V'))}, not a reference")
    else:
        yield from _judge(
            rule, what, entries, "ByteRange", Type="Sig", SubFilter="adbe.x509.rsa_sha1"
        )
