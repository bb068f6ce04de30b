"""Properties of the parser, and of all that stands on it when a file is damaged."""

import contextlib
import io
import re

import numpy as np
import pikepdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim.formats.pdf.check import check_pdf
from firmware_sim.formats.pdf.errors import PdfError
from firmware_sim.formats.pdf.fax import Group4Decoder
from firmware_sim.formats.pdf.objects import Ref
from firmware_sim.formats.pdf.reader import PdfRaster
from firmware_sim.formats.pdf.syntax import Incomplete, Parser
from tests.support import pdf_files as files
from tests.support import pdf_is_files as fis
from tests.support.pdf_damage import consume, damaged

names = st.text(st.characters(min_codepoint=1, max_codepoint=255), max_size=8)
direct = st.one_of(
    st.booleans(),
    st.integers(-(2**40), 2**40),
    st.integers(-(10**9), 10**9).map(lambda n: n / 1000),
    st.binary(max_size=12),
    names,
)


def nested(leaves):
    return st.recursive(
        leaves, lambda inner: st.lists(inner) | st.dictionaries(names, inner), max_leaves=12
    )


values = nested(direct | st.builds(Ref, st.integers(0, 10**7), st.integers(0, 65535)))


def spell(value, random):
    """In one of the many ways that ISO 32000-1 §7.3 allows."""

    def join(*tokens):
        gaps = [b" ", b"\n", b"\r\n", b"\r", b"\t\f", b"\0", b"% a (comment\n"]
        return b"".join(token + random.choice(gaps) for token in tokens)

    def either(byte, escaped):
        plain = re.fullmatch(rb"[\w.*+-]", bytes([byte])) and random.random() < 0.8
        return bytes([byte]) if plain else escaped % byte

    match value:
        case bool() | int():
            return str(value).lower().encode()
        case float():
            return random.choice([b"%.3f", b"%+.6f", b"%012.3f"]) % value
        case Ref(number, generation):
            return join(b"%d" % number, b"%d" % generation) + b"R"
        case str():
            return b"/" + b"".join(either(byte, b"#%02x") for byte in value.encode("latin-1"))
        case bytes() if random.random() < 0.5:
            return b"<%b>" % random.choice([value.hex(), value.hex(" ").upper()]).encode()
        case bytes():
            fold = random.choice([b"", b"\\\n", b"\\\r\n"])
            return b"(%b)" % fold.join(either(byte, b"\\%03o") for byte in value)
        case list():
            return b"[" + join(*(spell(member, random) for member in value)) + b"]"
    return b"<<" + join(*(spell(x, random) for pair in value.items() for x in pair)) + b">>"


@given(values, st.randoms())
def test_every_spelling_of_a_value_parses_to_it(value, random):
    assert repr(Parser(spell(value, random)).value()) == repr(value)


@given(nested(direct), st.randoms())
def test_what_qpdf_rewrites_parses_to_the_same_value(value, random):
    rewritten = pikepdf.Object.parse(b"[%b]" % spell(value, random)).unparse()
    assert Parser(rewritten).value() == [value]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (rb"(a(b)c\)\n\r\t\b\f\\\q)", b"a(b)c)\n\r\t\b\f\\q"),
        (b"(a\r\nb\rc)", b"a\nb\nc"),
        (rb"(\53\0053\777)", b"+\x053\xff"),
        (b"<90 1FA>", b"\x90\x1f\xa0"),
        (
            b"[4. -.002 +17 1 2 3 R/A/ (x)null]",
            [4.0, -0.002, 17, 1, Ref(2, 3), "A", "", b"x", None],
        ),
        (b"<</A null/B<</C[]>>>>", {"B": {"C": []}}),
    ],
)
def test_the_corners_of_the_syntax(text, value):
    assert Parser(text).value() == value


@given(values, st.randoms())
def test_a_window_that_ends_early_asks_for_more_and_never_guesses(value, random):
    text = b"7 0 obj\n%b\nendobj" % spell(value, random)
    for end in range(len(text)):
        with pytest.raises(Incomplete):
            Parser(text[:end], final=False).head()
    assert Parser(text, final=False).head().value == value


@given(st.integers(1, 12), st.integers(1, 3000), st.floats(0, 1), st.integers(0, 99))
def test_group_4_decodes_what_libtiff_encodes(height, width, density, seed):
    black = np.random.default_rng(seed).random((height, width)) < density**4
    band = bytearray(height * ((width + 7) // 8))
    assert Group4Decoder(files.group4(black), width).decode(height, band) == height
    rows = np.unpackbits(np.frombuffer(band, "u1").reshape(height, -1), axis=1, count=width)
    assert np.array_equal(rows == 0, black)


@given(st.binary(max_size=200), st.integers(1, 200), st.booleans())
def test_group_4_stays_inside_its_band_whatever_the_data(data, width, aligned):
    size = 20 * ((width + 7) // 8)
    band = bytearray(size) + b"guard"
    assert 0 <= Group4Decoder(data, width, aligned).decode(20, band) <= 20
    assert band[size:] == b"guard"


def measured_later():
    pdf = fis.streamable().add(fis.BACK, "/Length 17 0 R")
    return pdf.put(17, str(len(fis.BACK_JPEG)), after=fis.BACK)


STREAMS = [bytes(pdf) for pdf in (fis.streamable(), measured_later(), fis.encrypted(""))]


@pytest.mark.parametrize("file", STREAMS[:2], ids=["direct", "indirect"])
def test_pdf_is_may_arrive_a_byte_at_a_time(file):
    assert consume(file, range(len(file))) == consume(file)
    assert {type(item) for item in consume(file)[0]} == {bytes}


FILES = [
    *(bytes(files.raster(kind)) for kind in ("group4", "rgb-jpeg", "gray16")),
    bytes(files.archive(1, "rgb24")),
    files.encrypted(files.raster(), "", R=4),
    files.by_qpdf(files.archive(2), object_stream_mode=pikepdf.ObjectStreamMode.generate),
    files.with_field(files.raster()).updated({files.INFO: "<< >>"}),
    bytes(fis.signed()),
    *STREAMS,
]


@settings(max_examples=400)
@given(st.randoms(use_true_random=True))
def test_damage_gives_findings_or_a_pdf_error_and_nothing_else(random):
    file = damaged(random.choice(FILES), random)
    judged = check_pdf(file)
    assert all(finding.spec and str(finding) for finding in judged.findings)
    readable = False
    with contextlib.suppress(PdfError), PdfRaster(io.BytesIO(file)) as pdf:
        for page in pdf.pages:
            assert page.array().shape[:2] == (page.height_px, page.width_px)
            assert isinstance(page.xmp or page.icc_profile or pdf.xmp or b"", bytes)
        readable = isinstance(pdf.info, dict)
    # What the validator passes as PDF/raster, the reader reads.
    assert readable or judged.findings or judged.format != "pdf-raster"


@settings(max_examples=150)
@given(st.randoms(use_true_random=True))
def test_the_consumer_does_the_same_however_a_damaged_file_is_cut_up(random):
    file = damaged(random.choice(STREAMS), random)
    whole = consume(file)
    assert consume(file, [random.randrange(len(file)) for _ in range(200)]) == whole
    # What the validator passes, the printer prints.
    assert {type(item) for item in whole[0]} == {bytes} or check_pdf(file, "pdf-is").findings
