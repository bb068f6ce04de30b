"""Each compiled loop beside its uncompiled form: the same output, and no access out of bounds.

The first byte picks the loop, the next five its shape, and the rest is its data.
"""

import functools
import random
from array import array
from unittest import mock

import numpy as np

from firmware_sim.formats import g4_encoder
from firmware_sim.formats.pdf import fax
from firmware_sim.formats.raster.lines import SLACK
from tests.fuzz.sanitizer import both_forms

WORDS = [b"\x7f", b"\x80", b"\x81", b"\xff" * 8, bytes(8), b"\x00\x10\x01", b"\x55" * 16]

_BITS = (1, 8, 8, 16, 24, 24, 32, 48, 56, 64, 72, 240)
_SCANNED = ("row", "ink_box", "surplus_rows", "overrun_row", "fill_row")
_SCANNED += ("surplus_at", "overrun_at", "fill_at")


def _exact(data):
    """`bytes` and `bytearray` keep a spare byte after their end, which would hide an overrun."""
    return np.frombuffer(data, np.uint8).copy().data


def _shape(shape):
    bits, width = _BITS[shape[0] % len(_BITS)], 1 + shape[1] + shape[2] % 2 * 256
    return bits, width, (bits + 7) // 8, (bits * width + 7) // 8


def _whole_rows(data, row_bytes):
    return (data + bytes(row_bytes))[: max(1, len(data) // row_bytes) * row_bytes]


def _scan(lines, shape, data):
    bits, width, _, _ = _shape(shape)
    scanner, at = lines.Scanner(width, 1 + shape[3], bits, 255 * (shape[4] & 1)), 0
    for end in (shape[4], len(data)):
        at += scanner.scan(_exact(data[at:end]), 0, at, 1 + shape[3])
    return at, [getattr(scanner, name) for name in _SCANNED]


def _decode(lines, shape, data):
    _, _, unit, line_bytes = _shape(shape)
    decoder, rows = lines.Decoder(line_bytes, unit, 255, shape[3] >> 5), 1 + shape[3] % 8
    band, at, bands = _exact(bytes(rows * line_bytes + SLACK)), 0, []
    for end in (shape[4], *[len(data)] * 20):
        at += decoder.decode(_exact(data[at:end]), 0, band, rows)
        bands.append((at, bytes(band[: decoder.rows * line_bytes])))
        if decoder.rows == rows:
            decoder.start_band()
    return bands


def _encode(lines, shape, data):
    _, _, unit, line_bytes = _shape(shape)
    band = _exact(_whole_rows(data, line_bytes))
    rows = len(band) // line_bytes
    encoded = _exact(bytes(lines.encoded_limit(rows, line_bytes, unit)))
    encoded = _exact(encoded[: lines.encode(band, line_bytes, unit, encoded)])
    back = _exact(bytes(len(band) + SLACK))
    assert lines.Decoder(line_bytes, unit, 255).decode(encoded, 0, back, rows) == len(encoded)
    assert back[: len(band)] == band
    return bytes(encoded)


def _mirror(lines, shape, data):
    bits, width, _, line_bytes = _shape(shape)
    band = _exact(_whole_rows(data, line_bytes))
    mirrored = _exact(bytes(len(band)))
    lines.mirror(band, width, bits, mirrored, bool(shape[3] & 1))
    return bytes(mirrored)


def _fax_width(shape):
    return 1 + shape[1] + (shape[2] if shape[0] > 200 else 0) * 32


def _encode_g4(rows, shape, data):
    width = _fax_width(shape)
    with mock.patch.object(g4_encoder, "g4_rows", rows):
        encoder = g4_encoder.G4Encoder(width)
        return encoder.encode(_exact(_whole_rows(data, (width + 7) // 8))) + encoder.finish()


def _decode_g4(rows, shape, data):
    width, height = _fax_width(shape), 1 + shape[3] % 32
    band = _exact(bytes(height * ((width + 7) // 8)))
    with mock.patch.object(fax, "fax_rows", rows):
        decoder = fax.Group4Decoder(data, width, bool(shape[4] & 1))
        return decoder.decode(height, band), bytes(band)


def _diffuse(diffusion, shape, data):
    width = 1 + shape[1]
    gray, errors = _exact(_whole_rows(data, width)), array("i", [0]) * (width + 1)
    diffusion.diffuse(gray, width, min(max(shape[0], 1), 254), errors)
    return bytes(gray), errors


_USES = {
    "firmware_sim.formats.raster.lines": (_scan, _decode, _encode, _mirror),
    "firmware_sim.formats.g4_rows": (_encode_g4,),
    "firmware_sim.formats.pdf.fax_rows": (_decode_g4,),
    "firmware_sim.scanner.diffusion": (_diffuse,),
}
FORMS = {name: both_forms(name) for name in _USES}
_CASES = [(use, FORMS[name]) for name, uses in _USES.items() for use in uses]


def mutate(data, seed, mutate_bytes):
    """The sanitizer's library hides coverage from the fuzzer, so each input starts from a seed."""
    dice = random.Random(seed)
    data = bytearray(dice.choice(seeds()))
    for _ in range(dice.choice((0, 0, 1, 3))):
        data[dice.randint(1, 5)] = dice.randrange(256)
    for _ in range(dice.choice((1, 2, 8, 30))):
        at = dice.randint(6, len(data))
        data[at : at + 16] = mutate_bytes(bytes(data[at : at + 16]))[:64]
    return bytes(data[: dice.choice((len(data), dice.randint(6, len(data))))])


@functools.cache
def seeds():
    dice, found = random.Random(0), []
    uses = [use for use, _ in _CASES]
    for _ in range(24):
        shape = dice.randbytes(4) + bytes([dice.randrange(128) * 2])
        runs = b"".join(dice.randbytes(1) * dice.choice((1, 1, 1, 9, 70)) for _ in range(60))
        lines = _encode(FORMS["firmware_sim.formats.raster.lines"][1], shape, runs)
        coded = _encode_g4(FORMS["firmware_sim.formats.g4_rows"][1], shape, runs)
        for number, use in enumerate(uses):
            data = {_scan: lines, _decode: lines, _decode_g4: coded}.get(use, runs)
            found.append(bytes([number]) + shape + data)
    return found


def check(data):
    if len(data) >= 6:
        use, (compiled, plain) = _CASES[data[0] % len(_CASES)]
        assert use(compiled, data[1:6], data[6:4096]) == use(plain, data[1:6], data[6:4096])
