"""A file or an answer, whatever it holds: which kind of dump it is, and what it says."""

import re
import sys
import zlib
from pathlib import Path

from emulator.clone import rules
from emulator.clone.attribute_file import is_attribute_file, read_attribute_file
from emulator.clone.listing import is_listing, read_listing
from emulator.clone.paste import as_unicode, line_at, unwrap
from emulator.clone.source import MAX_DUMP_BYTES, Capture, cut_off, malformed
from emulator.escl import offer
from emulator.ipp.codec import DecodeError, Decoder
from emulator.ipp.codes import Status
from emulator.ipp.message import Attribute, GroupTag, Message
from firmware_sim.errors import InklessError
from firmware_sim.findings import Refusal

_MAX_VALUES = 400_000
_HTTP_HEADS = re.compile(rb"(?:HTTP/\d\.\d \d\d\d[^\n]*\n(?:[^\r\n]+\r?\n)*\r?\n)+")
_IPP_START = re.compile(rb"[\x01-\x03][\x00-\x09][\x00-\x05].(?:.{4}[\x01-\x0a]|.{0,4}\Z)", re.S)
_XML_ROOT = re.compile(rf"<((?:[\w.-]+:)?{offer.ROOT})(?![\w.-])")
_XML_PROLOG = re.compile(r"<\?xml[^>]*\?>\s*(?:<!--(?:(?!-->).)*-->\s*)*\Z", re.S)
_SERVER = re.compile(r"^[< \t]*Server: *([!-~][ -~]{0,254}?) *\r?$", re.M | re.I)
_KINDS = (
    "a binary IPP response, the text of `ipptool -tv`, a file of `ipptool --ippserver`, or eSCL"
    " ScannerCapabilities"
)


def read_file(name: str) -> Capture:
    """`-` is standard input."""
    if name == "-":
        return read_dump(sys.stdin.buffer.read(MAX_DUMP_BYTES + 1), "standard input")
    with Path(name).open("rb") as file:
        return read_dump(file.read(MAX_DUMP_BYTES + 1), name)


def read_dump(data: bytes, name: str) -> Capture:
    """Raises `Refusal` for a dump that is damaged, and `InklessError` for what is no dump."""
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, name)
    if len(data) > MAX_DUMP_BYTES:
        raise InklessError(f"{name}: a dump has at most {MAX_DUMP_BYTES >> 20} MiB")
    capture = Capture(name=name)
    heads = _HTTP_HEADS.match(data)
    body = data[heads.end() :] if heads else data
    if _IPP_START.match(body):
        capture.printer = read_response(body, name)
        capture.kinds.append("an IPP response")
        return capture
    text = unwrap(data)
    if root := _XML_ROOT.search(text):
        text = _take_xml(text, root, capture)
    if is_attribute_file(text):
        capture.printer, capture.findings = read_attribute_file(text, name)
        capture.kinds.append("an attribute file")
    elif is_listing(text):
        capture.printer, capture.findings = read_listing(text, name)
        capture.kinds.append("a listing of IPP attributes")
    if not capture.kinds:
        raise _no_dump(text, name)
    return capture


def is_response(data: bytes) -> bool:
    """Whether it may be one, however damaged: no text begins with an IPP version."""
    return bool(data) and data[0] < ord("\t")


def read_response(data: bytes, name: str) -> list[Attribute]:
    decoder = Decoder(MAX_DUMP_BYTES, _MAX_VALUES)
    try:
        message = decoder.feed(data)
    except DecodeError as error:
        problem = f"{name}: {error.problem}, {_place(decoder.message)}"
        raise Refusal(rules.MALFORMED(problem, offset=error.offset)) from None
    if message is None:
        where = f"after {len(data)} bytes, {_place(decoder.message)}"
        raise cut_off(name, where, offset=len(data))
    # Some devices send good attributes under an error status, and some in several groups.
    attributes = [each for group in message.all_groups(GroupTag.PRINTER) for each in group]
    if not attributes:
        known = message.code in tuple(Status)
        status = Status(message.code).keyword if known else f"0x{message.code:04X}"
        raise InklessError(f"{name} has no printer attributes; its status is {status}")
    return attributes


def _place(message: Message | None) -> str:
    names = [each.name for group in message.groups for each in group] if message else []
    return f"in or after {names[-1][:80]}" if names else "before its first attribute"


def _take_xml(text: str, root: re.Match[str], capture: Capture) -> str:
    """Returns the text around the document, with as many lines."""
    prolog = _XML_PROLOG.search(text, max(0, root.start() - 4096), root.start())
    closing = re.compile(rf"</{re.escape(root[1])}\s*>").search(text, root.end())
    start, end = (prolog or root).start(), closing.end() if closing else len(text)
    document = as_unicode(text[start:end]).replace("\r\n", "\n")
    before = text[:start].rpartition("\n")[2]
    if before and not before.strip():
        document = document.replace(f"\n{before}", "\n")
    # It is sent as UTF-8, however it was saved.
    document = re.sub(r"""(?i)\A(<\?xml[^>]*encoding=["'])(?!utf-8)[\w-]+""", r"\1UTF-8", document)
    try:
        offer.parse_literally(document.rstrip())
    except offer.BadXml as error:
        line = line_at(text, start) + error.line - 1
        inside = error.inside or offer.ROOT
        if error.cut_off or not closing:
            raise cut_off(capture.name, f"at line {line}, in {inside}") from None
        raise malformed(capture.name, line, f"{error.problem}, in {inside}") from None
    capture.scanner = document
    capture.kinds.append("eSCL capabilities")
    if server := _SERVER.search(text, 0, start):
        capture.server = server[1]
    return text[:start] + "\n" * text.count("\n", start, end) + text[end:]


def _gunzip(data: bytes, name: str) -> bytes:
    stream = zlib.decompressobj(31)
    try:
        plain = stream.decompress(data, MAX_DUMP_BYTES + 1)
    except zlib.error as error:
        raise Refusal(rules.MALFORMED(f"{name}: its gzip stream is damaged: {error}")) from None
    if not stream.eof and len(plain) <= MAX_DUMP_BYTES:
        raise cut_off(name, f"after {len(data)} bytes, in its gzip stream", offset=len(data))
    return plain


def _no_dump(text: str, name: str) -> InklessError:
    if not text.strip():
        return InklessError(f"{name} is empty")
    hints = {
        r"attributes-charset.{0,3}\x05": "it is an IPP response that was saved as text, which"
        " destroys it; attach the file itself",
        r"<([\w.-]+:)?ScannerStatus": "it is the status; ask for /eSCL/ScannerCapabilities",
        r"\[(PASS|FAIL)\]": "ipptool shows the attributes only with -v",
        r"\A\*PPD-Adobe": "it is a PPD file; run `ippeveprinter -P` on it, and clone that printer",
    }
    hint = next((f"; {words}" for form, words in hints.items() if re.search(form, text, re.S)), "")
    return InklessError(f"{name} is not {_KINDS}{hint}")
