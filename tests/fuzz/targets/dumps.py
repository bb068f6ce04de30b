"""Capability dumps of each kind: read, made into a profile, and that loaded again."""

import random
import re
import tomllib

from emulator.clone.build import make_clone
from emulator.clone.drift import check_clone
from emulator.clone.dumps import read_dump
from emulator.ipp.codec import encode
from emulator.ipp.message import Group, GroupTag, Message
from firmware_sim.errors import InklessError
from firmware_sim.profile.load import profile_from_table
from tests.support.clones import PRINTER, SCANNER

_LISTING = """\
    Get printer attributes [PASS]
        status-code = successful-ok (successful-ok)
        attributes-charset (charset) = utf-8
        printer-make-and-model (textWithLanguage) = Acme Ink\\, Inc[en]
        document-format-supported (1setOf mimeMediaType) = image/pwg-raster,image/urf
        urf-supported (1setOf keyword) = W8,SRGB24,RS300-600,DM3
        pwg-raster-document-resolution-supported (1setOf resolution) = 300dpi,600x300dpi
        pwg-raster-document-type-supported (keyword) = sgray_8
        copies-supported (rangeOfInteger) = 1-99
        color-supported (boolean) = true
        print-quality-supported (1setOf enum) = draft,normal,5
        printer-current-time (dateTime) = 2024-02-29T10:00:00Z
        printer-geo-location (unknown) = unknown
        printer-supply (octetString) = index=1;type=toner;level=50;
        media-supported (1setOf keyword) = iso_a4_210x297mm,custom_min_3x5in,custom_max_9x14in
        media-col-database (1setOf collection) = {media-size={x-dimension=21000 \
y-dimension=29700} media-top-margin=300},{media-size={x-dimension=100-900 y-dimension=1-9999}}
"""
_NUMBERS = b"0 1 -1 7 65536 2147483647 99999999999 1e9 0x10".split()
_TOKEN = re.compile(rb"\d+|[A-Za-z][\w./-]*")
WORDS = [*_NUMBERS, *b'ATTR MEMBER DEFINE ${a} { } , " \\ <!-- ]]> &#0; ``` >'.split(), b"\n"]


def seeds():
    attributes = read_dump(PRINTER.encode(), "seed").printer
    binary = encode(Message(0, 1, [Group.tagged(GroupTag.PRINTER, attributes)]))
    return [binary, *(text.encode() for text in (PRINTER, _LISTING, SCANNER, _LISTING + SCANNER))]


def mutate(data, seed, mutate_bytes):
    """Mostly a number, a word or a line, which leaves a text well-formed."""
    dice, tokens = random.Random(seed), list(_TOKEN.finditer(data))
    if not tokens or (kind := dice.random()) < 0.4:
        return mutate_bytes(data)
    if kind < 0.55:
        lines = data.split(b"\n")
        lines[dice.randrange(len(lines))] = dice.choice([b"", dice.choice(lines)])
        return b"\n".join(lines)
    numbers = [token for token in tokens if token[0].isdigit()]
    token = dice.choice(numbers if numbers and kind < 0.8 else tokens)
    new = dice.choice(_NUMBERS) if token[0].isdigit() else dice.choice(tokens)[0]
    return data[: token.start()] + new + data[token.end() :]


def check(data):
    try:
        clone = make_clone([read_dump(data, "dump")])
    except InklessError:
        return
    profile = profile_from_table("clone", tomllib.loads(clone.toml().encode().decode()))
    assert profile == clone.profile
    check_clone("clone", profile)
