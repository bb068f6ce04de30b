"""A stream's filters, and the decoding of those that are no image codec (ISO 32000-1 §7.4)."""

import base64
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.objects import Dictionary, as_list, dictionary_of, is_integer, show
from firmware_sim.formats.pdf.source import CHUNK_BYTES

FLATE, CCITT, DCT, JBIG2, CRYPT = (
    "FlateDecode",
    "CCITTFaxDecode",
    "DCTDecode",
    "JBIG2Decode",
    "Crypt",
)
JPX = "JPXDecode"
# Those that are undone here: none, and PNG's.
PREDICTORS = (1, *range(10, 16))


@dataclass(frozen=True, slots=True)
class Filter:
    name: str
    parameters: Dictionary


class UnknownFilter(PdfError):
    """The data may be fine, but none of the subsets that we judge allows its filter."""


def filters_of(dictionary: Dictionary) -> list[Filter]:
    """From a stream dictionary whose Filter and DecodeParms hold no references."""
    parameters = as_list(dictionary.get("DecodeParms"))
    return [
        Filter(
            name if isinstance(name, str) else show(name),
            dictionary_of(parameters[index]) if index < len(parameters) else {},
        )
        for index, name in enumerate(as_list(dictionary.get("Filter")))
    ]


def decode(data: bytes, filters: list[Filter], number: int) -> bytes:
    """The whole of a stream that is no image. `number` is its object's, for findings."""
    for step in filters:
        if step.name == CRYPT:
            continue
        if step.name in _SIMPLE:
            data = _decode_simple(data, step.name, number)
            continue
        if step.name != FLATE:
            message = f"Inkless does not decode the filter {show(step.name)} here"
            raise UnknownFilter(rules.STREAM_DATA(message, object=number))
        whole = bytearray()
        for piece in inflate([data], step.parameters, number):
            whole += piece
            if len(whole) > limits.MAX_STREAM_BYTES:
                raise too_long(number)
        data = bytes(whole)
    return data


def _run_length(data: bytes) -> bytes:
    plain, at = bytearray(), 0
    while at < len(data) and data[at] != 128 and len(plain) <= limits.MAX_STREAM_BYTES:
        count = data[at] + 1 if data[at] < 128 else 1
        plain += data[at + 1 : at + 1 + count] * (1 if data[at] < 128 else 257 - data[at])
        at += 1 + count
    return bytes(plain)


def _ascii_hex(data: bytes) -> bytes:
    digits = re.sub(rb"[\0\s]+", b"", data.partition(b">")[0]).decode("latin-1")
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def _ascii_85(data: bytes) -> bytes:
    return base64.a85decode(data.partition(b"~")[0], ignorechars=b"\0\t\n\f\r ")


_SIMPLE = {"ASCIIHexDecode": _ascii_hex, "ASCII85Decode": _ascii_85, "RunLengthDecode": _run_length}


def _decode_simple(data: bytes, name: str, number: int) -> bytes:
    try:
        data = _SIMPLE[name](data)
    except ValueError:
        raise PdfError(rules.STREAM_DATA(f"the {name} data is damaged", object=number)) from None
    if len(data) > limits.MAX_STREAM_BYTES:
        raise too_long(number)
    return data


def too_long(number: int) -> PdfError:
    what = "a stream that is no image has too many bytes"
    return limits.exceeded(what, "MAX_STREAM_BYTES", limits.MAX_STREAM_BYTES, object=number)


def inflate(chunks: Iterable[bytes], parameters: Dictionary, number: int) -> Iterator[bytes]:
    """Flate with its predictor, in pieces of bounded size."""
    pieces = _inflate(chunks, number)
    predictor = parameters.get("Predictor", 1)
    if predictor == 1:
        return pieces
    if not is_integer(predictor) or predictor not in PREDICTORS:
        message = f"Inkless does not decode Predictor {show(predictor)}"
        raise UnknownFilter(rules.STREAM_DATA(message, object=number))
    return _undo_png(pieces, parameters, number)


def _inflate(chunks: Iterable[bytes], number: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for chunk in chunks:
        while not inflater.eof:
            try:
                piece = inflater.decompress(chunk, CHUNK_BYTES)
            except zlib.error as error:
                message = f"the Flate data is damaged: {error}"
                raise PdfError(rules.STREAM_DATA(message, object=number)) from None
            chunk = inflater.unconsumed_tail
            if not piece and not chunk:
                break
            yield piece
    if not inflater.eof:
        raise PdfError(rules.STREAM_DATA("the Flate data ends too soon", object=number))


def _undo_png(pieces: Iterable[bytes], parameters: Dictionary, number: int) -> Iterator[bytes]:
    colours, bits, columns = (
        value if is_integer(value := parameters.get(key, default)) else 0
        for key, default in (("Colors", 1), ("BitsPerComponent", 8), ("Columns", 1))
    )
    stride = (colours * bits * columns + 7) // 8
    if min(colours, bits, columns) < 1 or stride > limits.MAX_STREAM_BYTES:
        raise PdfError(rules.STREAM_DATA("the predictor's parameters are wrong", object=number))
    above, pending = bytes(stride), b""
    for piece in pieces:
        pending += piece
        whole = len(pending) - len(pending) % (stride + 1)
        if whole:
            rows = _unfilter(b"\0" + above + pending[:whole], stride, (colours * bits + 7) // 8)
            if rows is None:
                raise PdfError(rules.STREAM_DATA("a row has an unknown predictor", object=number))
            above, pending = rows[-stride:], pending[whole:]
            yield rows[stride:]


def _unfilter(rows: bytes, stride: int, pixel_bytes: int) -> bytes | None:
    """Pillow's PNG decoder does the work. Each byte of a pixel is predicted on its own."""
    import numpy as np
    from PIL import Image

    table = np.frombuffer(rows, np.uint8).reshape(-1, stride + 1)
    plain = np.empty((len(table), stride), np.uint8)
    for lane in range(min(pixel_bytes, stride)):
        part = np.hstack([table[:, :1], table[:, 1 + lane :: pixel_bytes]])
        size = (part.shape[1] - 1, len(part))
        try:
            image = Image.frombytes("L", size, zlib.compress(part.tobytes(), 0), "zip", "L")
        except ValueError:
            return None
        plain[:, lane::pixel_bytes] = np.asarray(image)
    return plain.tobytes()
