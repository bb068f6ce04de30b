"""Dumps as people paste them, cut them short and damage them."""

import gzip
import textwrap
import tomllib
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.clone.drift import check_clone
from emulator.clone.dumps import MAX_DUMP_BYTES, read_dump
from emulator.ipp import notation
from emulator.ipp.codec import decode, encode, encode_attributes
from emulator.ipp.message import (
    Attribute,
    Collection,
    Group,
    GroupTag,
    Localized,
    Message,
    Range,
    Resolution,
    Tag,
    Value,
)
from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal
from firmware_sim.profile.load import profile_from_table
from firmware_sim.profile.toml import to_toml
from tests.support.clones import PRINTER, SCANNER, as_ipptool_saves, clone_of


def response(attributes):
    first = Attribute.of("attributes-charset", Tag.CHARSET, "utf-8")
    groups = [Group.tagged(GroupTag.OPERATION, [first]), Group.tagged(GroupTag.PRINTER, attributes)]
    groups[0].attributes.append(Attribute.of("attributes-natural-language", 0x48, "en"))
    return encode(Message(0, 1, groups))


def attributes_of(text):
    return read_dump(text.encode(), "dump").printer


BINARY = response(attributes_of(PRINTER))


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    listing, _ = as_ipptool_saves(BINARY, tmp_path_factory.mktemp("saved"))
    return {"listing": listing.decode(), "file": PRINTER, "xml": SCANNER}


PASTES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be, no bom": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "indented": lambda text: textwrap.indent(text, "    "),
    "padded": lambda text: text.replace("\n", "   \n"),
    "from a web page": lambda text: text.replace(" ", "\xa0"),
    "quoted": lambda text: textwrap.indent(text, "> "),
    "fenced": lambda text: f"It's here:\n\n```console\n$ cat dump\n{text}```\n\nThanks!\n",
    "prompts": lambda text: f"\x1b[32mpi@home\x1b[0m:~ $ cat dump\n{text}pi@home:~ $ ",
    "folded": lambda text: f"<details><summary>log</summary>\n\n~~~\n{text}~~~\n</details>\n",
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("paste", PASTES)
@pytest.mark.parametrize("kind", ["listing", "file", "xml"])
def test_a_pasted_dump_gives_the_same_profile(texts, kind, paste):
    assert clone_of(PASTES[paste](texts[kind])).toml() == clone_of(texts[kind]).toml()


def test_all_forms_give_the_same_attributes(texts):
    by_curl = b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nServer: x\r\n\r\n" + BINARY
    for dump in (texts["listing"], BINARY, by_curl):
        assert clone_of(dump).profile.ipp == clone_of(PRINTER).profile.ipp


@pytest.mark.parametrize("width", [80, 97, 120])
def test_a_listing_may_be_wrapped_by_a_terminal(texts, width):
    *lines, last = texts["listing"].splitlines()
    rows = [line[at : at + width] for line in lines for at in range(0, len(line), width)]
    assert clone_of("\n".join([*rows, last, ""])).toml() == clone_of(texts["listing"]).toml()


def test_one_report_may_hold_both_halves_and_a_header(texts):
    both = f"{texts['listing']}\n$ curl -i ...\nServer: HP_Compact_Server\n\n{SCANNER}"
    profile, apart = clone_of(both).profile, clone_of(PRINTER, SCANNER).profile
    assert (profile.printer, profile.scanner) == (apart.printer, apart.scanner)
    assert profile.escl.server == "HP_Compact_Server"


def test_a_listing_may_come_from_a_log():
    line = "D [01/Jan/2024:10:00:00] [Job 7] {}\n"
    text = line.format("sides-supported (1setOf keyword) = one-sided,two-sided-long-edge")
    text += line.format("printer-info (textWithoutLanguage) = one, and (only) = one")
    assert [each.data for each in attributes_of(text)] == [
        ["one-sided", "two-sided-long-edge"],
        ["one, and (only) = one"],
    ]


def test_an_unknown_keyword_of_an_enum_costs_only_itself():
    text = "  operations-supported (1setOf enum) = Print-Job,Fly,CUPS-Move-Job,0x4029\n"
    capture = read_dump(text.encode(), "dump")
    assert capture.printer[0].data == [2, 0x400D, 0x4029]
    assert capture.findings[0].message == "dump, line 1: operations-supported loses Fly"


def test_an_attribute_file_may_have_variables_comments_and_directives():
    text = """# ippserver's
        MAKE "Acme" \nMODEL 'Jet 1'
        DEFINE DPI 203
        attr resolution printer-resolution-supported ${DPI}dpi , # a comment
            300x600DPI
        ATTR octetString printer-firmware-version <0200>,"\\t$$5"
        ATTR no-value media-ready
        Command /bin/true
        ATTR enum print-quality-default high
        ATTR integer stitching-angle-supported 0-359
    """
    capture = read_dump(text.encode(), "p.conf")
    assert [each.data for each in capture.printer] == [
        [Resolution(203, 203), Resolution(300, 600)],
        [b"\2\0", b"\t$5"],
        [None],
        [5],
        [0],
        ["Acme Jet 1"],
    ]
    assert [each.message for each in capture.findings] == [
        "p.conf, line 9: Command is no ATTR; the line is left out",
        "p.conf, line 11: stitching-angle-supported: 0-359 is read as 0",
    ]


def refusal(dump):
    with pytest.raises(Refusal) as refused:
        clone_of(dump)
    return refused.value.finding


@pytest.mark.parametrize(
    ("kind", "before", "where"),
    [
        ("listing", "pwg-raster-document-type", "in or after pwg-raster-document-resolution"),
        ("listing", "y-dimension=27940", "in media-col-default"),
        ("file", "Jet 900;CMD", "in or after printer-device-id"),
        ("file", "MEMBER integer y-", "in or after media-col-default"),
        ("file", "dpi,1200x", "in or after printer-resolution-supported"),
        ("file", "TR boolean color-", "after document-format-supported"),
        ("xml", "5</scan:FeederCapacity>", "in ScannerCapabilities/Adf/FeederCapacity"),
    ],
)
def test_a_cut_off_text_is_told_where(texts, kind, before, where):
    start = texts[kind][: texts[kind].index(before)].rstrip()
    finding = refusal(start)
    assert finding.code == "dump.cut-off"
    assert f"at line {start.count(chr(10)) + 1}, {where}" in finding.message


def test_a_file_cut_between_two_lines_is_told_what_it_lacks():
    findings = clone_of(PRINTER.partition("ATTR mimeMediaType")[0]).findings
    assert "lacks document-format-default, document-format-supported" in findings[0].message


@given(st.integers(4, len(BINARY) - 1))
def test_a_response_cut_anywhere_is_told_the_byte(size):
    finding = refusal(BINARY[:size])
    assert (finding.code, finding.offset) == ("dump.cut-off", size)


@given(st.integers(SCANNER.index(" xmlns:scan"), len(SCANNER) - 2))
def test_xml_cut_anywhere_is_refused(size):
    assert refusal(SCANNER[:size]).code == "dump.cut-off"


@given(st.data())
def test_a_listing_cut_anywhere_is_never_taken_for_whole(texts, data):
    listing = texts["listing"]
    size = data.draw(st.integers(listing.index("uri-security"), len(listing) - 8))
    try:
        codes = [finding.code for finding in clone_of(listing[:size]).findings]
    except Refusal as refused:
        codes = [refused.finding.code]
    assert "dump.cut-off" in codes


@pytest.mark.parametrize(
    ("dump", "words"),
    [
        (SCANNER.replace("</pwg:Version>", "</pwg:Other>"), "line 5: mismatched tag"),
        (PRINTER.replace("1-20", "twenty"), "line 40: copies-supported: 'twenty' is no rangeOf"),
        ("ATTR keywrd a b\n", "did you mean"),
        ("ATTR keyword a\nATTR keyword b c\n", "line 1: a: a value is missing"),
        ("ATTR collection a " + "{ MEMBER collection a " * 20 + "\n\n", "nest more than"),
        (BINARY.replace(b"\x37\0\0\0\0", b"", 1), "collection is not closed"),
        ("<ScannerCapabilities></ScannerCapabilities>", "neither a platen nor a feeder"),
    ],
)
def test_damage_is_told_with_its_place(dump, words):
    finding = refusal(dump)
    assert finding.code in ("dump.malformed", "dump.cut-off")
    assert words in finding.message


@pytest.mark.parametrize(
    ("dump", "words"),
    [
        (b"", "is empty"),
        (b"  job-id (integer) = 7\n", "has no printer attributes"),
        (b"%PDF-1.7\n", "is not a binary IPP response"),
        (b"<scan:ScannerStatus/>", "ask for /eSCL/ScannerCapabilities"),
        (b"    Get printer attributes   [PASS]\n", "only with -v"),
        (encode(Message(0x0406, 1, [Group(tag=1)])), "its status is client-error-not-found"),
        (gzip.compress(bytes(MAX_DUMP_BYTES + 9)), "at most 8 MiB"),
    ],
    ids=range(7),
)
def test_what_is_no_dump_is_told_so(dump, words):
    with pytest.raises(InklessError, match=words):
        clone_of(dump)


def test_entities_of_a_dtd_are_not_expanded():
    start = '<!DOCTYPE x [<!ENTITY e "expanded">]><scan:ScannerCapabilities'
    dump = SCANNER.replace("<scan:ScannerCapabilities", start).replace("wärm", "&e;")
    assert "undefined entity" in refusal(dump).message


@pytest.mark.parametrize("uses", ["$A" * 300, ",".join(["$A"] * 300)], ids=["value", "set"])
def test_variables_cannot_grow_a_file_past_the_limit(uses):
    finding = refusal(f"DEFINE A {'x' * 30_000}\nATTR text acme-supported {uses}\n")
    assert finding.code == "dump.malformed"
    assert "line 2: its variables stand for over 8 MiB" in finding.message


def test_two_printers_make_no_device():
    with pytest.raises(InklessError, match=r"a second printer \(Acme Jet 901, after Acme Jet 900"):
        clone_of(PRINTER, PRINTER.replace("Jet 900", "Jet 901"))
    database = "ATTR collection media-col-database { MEMBER keyword media-type labels }\n"
    assert "labels" in clone_of(PRINTER, database).profile.printer.media_types


INT32 = st.integers(-(2**31), 2**31 - 1) | st.integers(-2, 700)
WORDS = st.text(max_size=12) | st.binary(max_size=6).map(
    lambda b: b.decode(errors="surrogateescape")
)
WORDS |= st.sampled_from(["a: b", "text: x", "#2", "image/urf", "RS0", "DM2", "custom_min_0x1mm"])
ZONES = st.integers(-720, 720).map(lambda minutes: timezone(timedelta(minutes=minutes)))
SCALARS = st.one_of(
    st.builds(Value, st.sampled_from([Tag.INTEGER, Tag.ENUM]), INT32),
    st.builds(Value, st.just(Tag.BOOLEAN), st.booleans()),
    st.builds(
        Value, st.sampled_from([Tag.KEYWORD, Tag.TEXT, Tag.NAME, Tag.URI, 0x49, 0x5F]), WORDS
    ),
    st.builds(Value, st.just(Tag.NAME_WITH_LANGUAGE), st.builds(Localized, WORDS, WORDS)),
    st.builds(Value, st.just(Tag.RANGE_OF_INTEGER), st.builds(Range, INT32, INT32)),
    st.builds(
        Value, st.just(Tag.RESOLUTION), st.builds(Resolution, INT32, INT32, st.integers(2, 4))
    ),
    st.builds(Value, st.just(Tag.DATE_TIME), st.datetimes(datetime(1970, 1, 1), timezones=ZONES)),
    st.builds(Value, st.sampled_from([0x30, 0x21, 0x31, 0x38, 0x12, 0x14]), st.binary(max_size=11)),
)


def attribute_lists(names, most):
    def collections(values):
        members = st.builds(Attribute, names, st.lists(values, min_size=1, max_size=2))
        return st.builds(
            Value, st.just(Tag.COLLECTION), st.builds(Collection, st.lists(members, max_size=3))
        )

    values = st.lists(st.recursive(SCALARS, collections, max_leaves=4), min_size=1, max_size=3)
    lists = st.lists(st.builds(Attribute, names, values), min_size=1, max_size=most)
    return lists.map(lambda found: decode(response(found)).group(GroupTag.PRINTER).attributes)


@settings(max_examples=150)
@given(attribute_lists(st.sampled_from(["a", "a#2", "finishings", "ü.x", "b c"]), 4))
def test_any_attributes_come_back_from_toml_as_the_same_bytes(attributes):
    table = tomllib.loads(to_toml({"a": notation.to_table(attributes)}))["a"]
    assert notation.from_table(table) == attributes
    assert encode_attributes(notation.from_table(table)) == encode_attributes(attributes)


def assert_loads(clone):
    profile = profile_from_table("clone", tomllib.loads(clone.toml()))
    assert profile == clone.profile
    assert check_clone("clone", profile) == []


KNOWN = [each.name for each in attributes_of(PRINTER)]
KNOWN += ["media-col-ready", "media-size", "x-dimension", "y-dimension", "media-size-supported"]
KNOWN += ["media-type", "media-source", "output-bin-supported", "finishings-supported"]


@settings(max_examples=150)
@given(attribute_lists(st.sampled_from(KNOWN), 8))
def test_any_values_under_known_names_make_a_profile_that_loads(odd):
    assert_loads(clone_of(response([*odd, *attributes_of(PRINTER)])))


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_dump_gives_a_profile_or_a_message(texts, data):
    dump = data.draw(st.sampled_from([BINARY, *(text.encode() for text in texts.values())]))
    for _ in range(data.draw(st.integers(1, 3))):
        at, gap = data.draw(st.integers(0, len(dump))), data.draw(st.integers(0, 9))
        filling = st.binary(max_size=3) | st.sampled_from([bytes([c]) for c in b'{},"\\\n<>-0=$'])
        dump = dump[:at] + data.draw(filling) + dump[at + gap :]
    try:
        clone = clone_of(dump)
    except InklessError as error:
        assert "dump" in str(error)  # noqa: PT017 - either outcome is right
    else:
        assert_loads(clone)
