import contextlib
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.ipp import codec
from emulator.ipp.codec import DecodeError, Decoder, LimitError, decode, encode
from emulator.ipp.codes import Operation, Status, enum_keyword, enum_value
from emulator.ipp.message import (
    Attribute,
    Collection,
    Group,
    Localized,
    Message,
    Range,
    Resolution,
    Tag,
    Value,
)
from tests.support import outside

HEAD = b"\2\0\0\x0b\0\0\0\1"

integers = st.integers(-(2**31), 2**31 - 1)
words = st.text(min_size=1, max_size=8)
zones = st.integers(-13 * 60, 13 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))
moments = st.datetimes(datetime(1900, 1, 1), datetime(3000, 1, 1), timezones=zones).map(
    lambda moment: moment.replace(microsecond=moment.microsecond // 100_000 * 100_000)
)
DATA = {
    (0x10, 0x11, 0x12, 0x13, 0x15, 0x16, 0x17): st.none(),
    (Tag.INTEGER, Tag.ENUM): integers,
    (Tag.BOOLEAN,): st.booleans(),
    (Tag.OCTET_STRING, Tag.EXTENSION, 0x2F, 0xFF): st.binary(max_size=8),
    (Tag.DATE_TIME,): moments,
    (Tag.RESOLUTION,): st.builds(Resolution, integers, integers, st.sampled_from([3, 4])),
    (Tag.RANGE_OF_INTEGER,): st.builds(Range, integers, integers),
    (Tag.TEXT_WITH_LANGUAGE, Tag.NAME_WITH_LANGUAGE): st.builds(Localized, words, words),
    (0x41, 0x42, 0x44, 0x45, 0x46, 0x47, 0x48, 0x49): st.text(max_size=8),
}


def attributes(values):
    return st.lists(
        st.builds(Attribute, words, st.lists(values, min_size=1, max_size=3)), max_size=3
    )


values = st.recursive(
    st.one_of(st.builds(Value, st.sampled_from(tags), data) for tags, data in DATA.items()),
    lambda inner: attributes(inner).map(lambda members: Value(0x34, Collection(members))),
    max_leaves=5,
)
groups = st.builds(Group.tagged, st.sampled_from([1, 2, 4, 5, 6, 7, 15]), attributes(values))
messages = st.builds(Message, st.integers(0, 0xFFFF), integers, st.lists(groups, max_size=3))


@given(messages, st.integers(1, 9))
def test_a_message_survives_the_wire_in_pieces_of_any_size(message, size):
    data = encode(message) + b"document"
    decoder = Decoder()
    for at in range(0, len(data), size):
        if decoded := decoder.feed(data[at : at + size]):
            break
    assert decoded == message
    assert decoder.rest + data[at + size :] == b"document"


@given(messages, st.data())
def test_damage_gives_a_decode_error_or_a_message_that_encodes(message, data):
    wire = bytearray(encode(message))
    for _ in range(2):
        wire[data.draw(st.integers(0, len(wire) - 1))] = data.draw(st.integers(0, 255))
    with contextlib.suppress(DecodeError):
        decoded = decode(bytes(wire))
        assert encode(decode(encode(decoded))) == encode(decoded)


def test_real_printers_answers_come_back_byte_for_byte():
    dumps = sorted(outside.sample("devices/ipp").glob("*.ipp"))
    assert len(dumps) >= 7
    for dump in dumps:
        data = dump.read_bytes()
        assert encode(decode(data)) == data, dump.name


@pytest.mark.parametrize(
    ("tag", "data", "octets"),
    [
        (Tag.INTEGER, -2, b"\xff\xff\xff\xfe"),
        (Tag.BOOLEAN, True, b"\1"),
        (Tag.RESOLUTION, Resolution(600, 300), b"\0\0\2\x58\0\0\1\x2c\3"),
        (Tag.RANGE_OF_INTEGER, Range(1, 9), b"\0\0\0\1\0\0\0\x09"),
        (Tag.NAME_WITH_LANGUAGE, Localized("fou", "fr"), b"\0\2fr\0\3fou"),
        (Tag.DATE_TIME, datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC), b"\7\xea\1\2\3\4\5\0+\0\0"),
        (Tag.TEXT, "caf\udce9", b"caf\xe9"),
        # What does not fit its tag stays bytes.
        (Tag.INTEGER, b"\1\2", b"\1\2"),
        (Tag.BOOLEAN, b"\2", b"\2"),
        (Tag.DATE_TIME, bytes(11), bytes(11)),
        (Tag.TEXT_WITH_LANGUAGE, b"\0\7en", b"\0\7en"),
    ],
)
def test_values_on_the_wire(tag, data, octets):
    wire = HEAD + bytes([1, tag, 0, 1]) + b"a" + len(octets).to_bytes(2) + octets + b"\3"
    message = Message(0x0B, 1, [Group.tagged(1, [Attribute.of("a", tag, data)])])
    assert encode(message) == wire
    assert decode(wire) == message


OPEN = b"\1\x34\0\1a\0\0"
MEMBER = b"\x4a\0\0\0\1m"


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (b"\1\x44\0\1a\0\5ab", "ends before its end tag, at byte 17"),
        (b"\x44\0\1a\0\0\3", "before any group tag, at byte 8"),
        (b"\1\x44\0\0\0\0\3", "no attribute or member name"),
        (b"\0\3", "0x00 is reserved"),
        (b"\1" + MEMBER + b"\3", "outside any collection"),
        (OPEN + b"\3", "not closed"),
        (OPEN + b"\x44\0\1b\0\0\3", "not closed"),
        (OPEN + MEMBER + b"\x37\0\0\0\0\3", "'m' has no value"),
    ],
)
def test_broken_structure_is_named(body, problem):
    with pytest.raises(DecodeError, match=problem):
        decode(HEAD + body)


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        (OPEN + (MEMBER + b"\x34\0\0\0\0") * 1000, codec.MAX_NESTING),
        (b"\1" * 100_000, codec.MAX_VALUES),
        (b"\1" + (b"\x41\0\1a\x7f\xff" + bytes(0x7FFF)) * 40, codec.MAX_MESSAGE_BYTES),
        (b"\1\x41\0\1a\x80\0" + bytes(0x8000), codec.MAX_FIELD_BYTES),
    ],
    ids=["nesting", "values", "message", "field"],
)
def test_a_refusal_names_its_limit(body, limit):
    with pytest.raises(LimitError, match=f"limit of {limit}"):
        Decoder().feed(HEAD + body)


def test_numbers_have_their_standard_names():
    assert Operation.PRINT_URI.keyword == "Print-URI"
    assert Status(0x0503).keyword == "server-error-version-not-supported"
    assert enum_keyword("finishings-supported", 101) == "fold-engineering-z"
    assert enum_value("orientation-requested", "reverse-portrait") == 6
