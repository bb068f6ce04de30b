"""Image XObjects and their samples (ISO 32000-1 §8.9), decoded a band at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from firmware_sim.formats.pdf import dct, filters, jbig2, limits, rules
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.objects import (
    Stream,
    Value,
    as_list,
    is_integer,
    numbers,
    show,
)
from firmware_sim.formats.pdf.source import CHUNK_BYTES
from firmware_sim.formats.pdf.store import ObjectStore

_COMPONENTS = {
    "DeviceGray": 1,
    "CalGray": 1,
    "Indexed": 1,
    "Separation": 1,
    "DeviceRGB": 3,
    "CalRGB": 3,
    "Lab": 3,
    "DeviceCMYK": 4,
}
PLAIN_FAMILIES = ("DeviceGray", "CalGray", "DeviceRGB", "CalRGB", "ICCBased")
INVERT = bytes(range(255, -1, -1))


@dataclass(frozen=True, slots=True)
class ImageObject:
    """`family` is the colour space's name, and empty for a stencil mask."""

    stream: Stream
    width: int
    height: int
    bits: int
    components: int
    family: str
    colour_space: Value
    filters: list[filters.Filter]
    decode: list[float] | None

    @property
    def number(self) -> int:
        return self.stream.ref.number

    @property
    def row_bytes(self) -> int:
        return (self.width * self.components * self.bits + 7) // 8

    @property
    def codec(self) -> str:
        """The last filter's name, or nothing."""
        return self.filters[-1].name if self.filters else ""


def family_of(colour_space: Value) -> str:
    first = next(iter(as_list(colour_space)), None)
    return first if isinstance(first, str) else ""


def profile_of(colour_space: Value) -> Stream | None:
    """The ICC profile of an expanded colour space."""
    match colour_space:
        case ["ICCBased", Stream() as stream]:
            return stream
    return None


def is_jpeg_2000(store: ObjectStore, stream: Stream) -> bool:
    """Such an image need not state its colour space or depth, so `describe` is not for it."""
    return any(step.name == filters.JPX for step in store.filters(stream))


def describe(store: ObjectStore, stream: Stream, colour_space: Value = None) -> ImageObject:
    """`colour_space` stands in for the dictionary's own."""
    number = stream.ref.number

    def wrong(key: str, value: Value) -> PdfError:
        return PdfError(rules.IMAGE(f"the image's {key} is {show(value)}", object=number))

    def side(key: str) -> int:
        value = store.get(stream, key)
        if not is_integer(value) or value < 1:
            raise wrong(key, value)
        if value > limits.MAX_IMAGE_SIDE:
            what = f"an image's {key} is {value:,} pixels"
            raise limits.exceeded(what, "MAX_IMAGE_SIDE", limits.MAX_IMAGE_SIDE, object=number)
        return value

    if (subtype := store.get(stream, "Subtype")) != "Image":
        raise wrong("Subtype", subtype)
    width, height = side("Width"), side("Height")
    bits = store.get(stream, "BitsPerComponent")
    components: Value = 1
    if store.get(stream, "ImageMask") is True:
        colour_space = None
        if bits not in (None, 1):
            raise wrong("BitsPerComponent", bits)
        bits = 1
    else:
        colour_space = store.expand(colour_space or stream.dictionary.get("ColorSpace"))
        components = _components(store, colour_space)
    if not is_integer(components) or not 1 <= components <= 32:
        raise wrong("ColorSpace", colour_space)
    if not is_integer(bits) or bits not in (1, 2, 4, 8, 16):
        raise wrong("BitsPerComponent", bits)
    decode = store.expand(stream.dictionary.get("Decode"))
    if decode is not None and numbers(decode, 2 * components) is None:
        raise wrong("Decode", decode)
    steps = [step for step in store.filters(stream) if step.name != filters.CRYPT]
    family, ranges = family_of(colour_space), numbers(decode, 2 * components)
    image = ImageObject(
        stream, width, height, bits, components, family, colour_space, steps, ranges
    )
    if (size := image.row_bytes * height) > limits.MAX_IMAGE_BYTES:
        what = f"an image decodes to {size:,} bytes"
        raise limits.exceeded(what, "MAX_IMAGE_BYTES", limits.MAX_IMAGE_BYTES, object=number)
    return image


def _components(store: ObjectStore, colour_space: Value) -> Value:
    match colour_space:
        case ["ICCBased", Stream() as stream]:
            return store.get(stream, "N")
        case ["DeviceN", list(names), *_]:
            return len(names)
    return _COMPONENTS.get(family_of(colour_space))


def bad_data(image: ImageObject, message: str) -> PdfError:
    return PdfError(rules.IMAGE_DATA(message, object=image.number))


def bands(store: ObjectStore, image: ImageObject) -> Iterator[bytes]:
    """Whole rows from the top, as the filters give them: Decode is not applied."""
    return _decode(store, image, judging=False)


def verify(store: ObjectStore, image: ImageObject) -> None:
    """Raise unless the data holds exactly the image."""
    for _ in _decode(store, image, judging=True):
        pass


def require_all_rows(store: ObjectStore, image: ImageObject) -> None:
    """Raise if `bands` would make up rows, as it does for a JPEG that ends early."""
    if image.codec == filters.DCT:
        data = encoded(store, image)
        try:
            dct.require_all_rows(data, _frame(data, image))
        except dct.JpegError as error:
            raise bad_data(image, str(error)) from None


def encoded(store: ObjectStore, image: ImageObject) -> bytes:
    """What the image's codec takes."""
    if image.stream.length > limits.MAX_IMAGE_BYTES:
        what, most = "an image has too much data", limits.MAX_IMAGE_BYTES
        raise limits.exceeded(what, "MAX_IMAGE_BYTES", most, object=image.number)
    data = b"".join(store.chunks(image.stream))
    for step in image.filters[:-1]:
        data = filters.decode(data, [step], image.number)
        store.spend(len(data))
    return data


def _decode(store: ObjectStore, image: ImageObject, judging: bool) -> Iterator[bytes]:
    if image.codec == filters.CCITT:
        return _group4(encoded(store, image), image, judging)
    if image.codec == filters.DCT:
        return _jpeg(encoded(store, image), image, judging)
    if image.codec == filters.JBIG2:
        return _jbig2(store, image, judging)
    if image.codec not in ("", filters.FLATE):
        data = filters.decode(encoded(store, image), image.filters[-1:], image.number)
        return _rows([data], image, judging)
    chunks = store.chunks(image.stream) if len(image.filters) < 2 else [encoded(store, image)]
    if image.codec:
        chunks = filters.inflate(chunks, image.filters[-1].parameters, image.number)
    return _rows(chunks, image, judging)


def _rows(chunks: Iterable[bytes], image: ImageObject, judging: bool) -> Iterator[bytes]:
    size = left = image.row_bytes * image.height
    pending = b""
    for chunk in chunks:
        pending += chunk
        whole = min(len(pending) - len(pending) % image.row_bytes, left)
        if whole:
            yield pending[:whole]
            pending, left = pending[whole:], left - whole
        if not left and not judging:
            return
        # §7.3.8.1 lets a line end follow the data.
        if not left and pending not in (b"", b"\n", b"\r", b"\r\n"):
            raise bad_data(image, f"the data is longer than the image's {size} bytes")
    if left:
        raise bad_data(image, f"the data has {size - left + len(pending)} of {size} bytes")


def _group4(data: bytes, image: ImageObject, judging: bool) -> Iterator[bytes]:
    from firmware_sim.formats.pdf.fax import Group4Decoder

    parameters = image.filters[-1].parameters
    kind, columns = parameters.get("K", 0), parameters.get("Columns", 1728)
    if not is_integer(kind) or kind >= 0:
        message = f"K is {show(kind)}, and Inkless decodes Group 4 only"
        raise filters.UnknownFilter(rules.STREAM_DATA(message, object=image.number))
    if (image.bits, image.components) != (1, 1):
        raise bad_data(image, "CCITT data is bitonal, and the image is not")
    # Some writers round Columns up to whole bytes, which leaves the rows as they are.
    if not is_integer(columns) or columns < image.width or (columns + 7) // 8 != image.row_bytes:
        raise bad_data(image, f"Columns is {show(columns)}, and Width is {image.width}")
    if judging and (rows := parameters.get("Rows", 0)) not in (0, image.height):
        raise bad_data(image, f"Rows is {show(rows)}, and Height is {image.height}")
    decoder = Group4Decoder(data, columns, parameters.get("EncodedByteAlign") is True)
    step = image.height if judging else max(CHUNK_BYTES // image.row_bytes, 1)
    for top in range(0, image.height, step):
        count = min(step, image.height - top)
        band = bytearray(0 if judging else count * image.row_bytes)
        if (done := decoder.decode(count, band)) < count:
            raise bad_data(
                image, f"the Group 4 data breaks off in row {top + done} of {image.height}"
            )
        yield bytes(band.translate(INVERT) if parameters.get("BlackIs1") is True else band)
    if judging and decoder.decode(1, bytearray()):
        raise bad_data(image, f"the Group 4 data has more than the image's {image.height} rows")


def _jbig2(store: ObjectStore, image: ImageObject, judging: bool) -> Iterator[bytes]:
    if (image.bits, image.components) != (1, 1):
        raise bad_data(image, "JBIG2 data is bitonal, and the image is not")
    link = image.filters[-1].parameters.get("JBIG2Globals")
    data, shared = encoded(store, image), store.data(link) if isinstance(link, Stream) else b""
    try:
        jbig2.verify(data, shared, image.width, image.height)
        if not judging:
            yield from jbig2.bands(data, shared, image.width, image.height)
    except jbig2.Jbig2Error as error:
        raise bad_data(image, str(error)) from None


def _frame(data: bytes, image: ImageObject) -> dct.Frame:
    frame = dct.read_frame(data)
    found = (frame.width, frame.height, frame.components, frame.bits)
    declared = (image.width, image.height, image.components, image.bits)
    if found != declared:
        form = "{} x {} pixels with {} components of {} bits".format
        raise bad_data(image, f"the JPEG has {form(*found)}; the image has {form(*declared)}")
    return frame


def _jpeg(data: bytes, image: ImageObject, judging: bool) -> Iterator[bytes]:
    try:
        frame = _frame(data, image)
        if judging:
            dct.verify(data, frame)
        else:
            yield from dct.bands(data, frame, image.filters[-1].parameters.get("ColorTransform"))
    except dct.JpegError as error:
        raise bad_data(image, str(error)) from None
