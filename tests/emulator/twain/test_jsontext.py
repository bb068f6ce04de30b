import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.twain.jsontext import MAX_DEPTH, InvalidJson, parse

values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**16), 10**16)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=10,
)


def offset_of(data):
    with pytest.raises(InvalidJson) as raised:
        parse(data)
    return raised.value.offset


@pytest.mark.parametrize(
    "marked",
    [
        "^",
        "  ^",
        "[fal^ze]",
        "[nul^]",
        "[^True]",
        "[^NaN]",
        "[-^Infinity]",
        "[1,^,2]",
        "[^,1]",
        "[1,^]",
        "[1^:2]",
        "[1^}",
        "[1^",
        "[1]^]",
        "[1]^,",
        "{} ^{}",
        "[2e^]",
        "[2E-^]",
        "[2e-^+3]",
        "[2.^]",
        "[2.^e3]",
        "[-^]",
        "[^+1]",
        "[^.5]",
        "[0^7]",
        "[0^xff]",
        "[1 ^- 1]",
        "[^\u0663]",
        '{"a":1,^}',
        '{"a":1,^',
        '{"a"^}',
        '{"a" ^1}',
        '{"a"^,1}',
        '{"a":^:1}',
        "{^a:1}",
        "{^'a':1}",
        '["\\^q"]',
        '["\\^0"]',
        '["\\u12^G4"]',
        '["\\^',
        '["a^\tb"]',
        '["a^\nb"]',
        '["open^',
        "[^\\n]",
        '["é😀",^]',
        "[1,\r\n^]",
        "[^/* no */]",
    ],
)
def test_the_offset_is_the_first_character_that_cannot_go_on(marked):
    assert offset_of(marked.replace("^", "").encode()) == marked.index("^")


def test_a_byte_that_is_not_utf8_is_counted_in_characters():
    assert offset_of('["éé'.encode() + b'\xe9"]') == 4


def test_nesting_is_bounded():
    assert parse(b"[" * MAX_DEPTH + b"]" * MAX_DEPTH).value
    assert offset_of(b"[" * 100_000) == MAX_DEPTH


def test_a_huge_number_is_no_crash():
    assert parse(b"[" + b"9" * 10_000 + b"]").value == [float("inf")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_other_encodings_are_read_and_named(encoding):
    document = parse('{"a":"é"}'.encode(encoding))
    assert (document.value, document.encoding) == ({"a": "é"}, encoding)


@given(values, st.booleans(), st.sampled_from([None, 1]))
def test_it_reads_what_the_standard_library_writes(value, escaped, indent):
    assert parse(json.dumps(value, ensure_ascii=escaped, indent=indent).encode()).value == value


@settings(max_examples=200)
@given(values, st.integers(0, 100), st.sampled_from('{}[]",:\\0-+.eEtu \t'))
def test_after_damage_it_agrees_with_the_standard_library(value, place, character):
    text = json.dumps([value])
    place %= len(text)
    damaged = text[:place] + character + text[place + 1 :]
    try:
        expected = json.loads(damaged)
    except ValueError:
        offset = offset_of(damaged.encode())
        assert offset >= place
        # All before the offset could still have become JSON.
        assert offset == len(damaged) or offset_of(damaged[: offset + 1].encode()) == offset
    else:
        assert parse(damaged.encode()).value == expected
