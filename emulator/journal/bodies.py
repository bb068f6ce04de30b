"""Recorded bodies in readable form, with their secrets masked: IPP by name, JSON and XML."""

import json
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from emulator.ipp.codec import DecodeError, Decoder
from emulator.ipp.codes import Operation, Status, enum_keyword
from emulator.ipp.message import (
    Attribute,
    Collection,
    GroupTag,
    Localized,
    Range,
    Resolution,
    Tag,
    Value,
)
from emulator.journal.record import Body
from firmware_sim.errors import InklessError
from firmware_sim.text import decode_text

MASK = "***"

_MAX_DEPTH = 40
_SECRET = r"[\w:.-]{0,40}(?:password|passphrase|secret|credential|access-(?:pin|oauth-token))"
# These describe a password and hold none, as job-password-supported does.
_ABOUT_A_SECRET = ("-supported", "-encryption", "-configured", "-default")
# For JSON that does not parse. Where an array or an object ends is then unknown, so the rest goes.
_JSON_SECRET = re.compile(
    rf'("{_SECRET}[\w-]{{0,40}}"\s*:\s*)(?:"(?:[^"\\]|\\.)*"?|[\[{{].*|[^,}}\s]+)', re.I | re.S
)
_XML_SECRET = re.compile(
    rf"(<({_SECRET}[\w.-]{{0,40}})[^<>]{{0,200}}(?<!/)>)(?:<!\[CDATA\[.*?(?:]]>|$)|(?!</\2).)+",
    re.I | re.S,
)
_QUERY_SECRET = re.compile(rf"((?:^|[?&])(?:{_SECRET}|token)=)[^&\s]*", re.I)
_USER_INFO = re.compile(r"(://[^/\s:@]{0,200}:)[^/\s]{1,200}@")


def clean(text: str) -> str:
    """Fit for JSON, and without a password in a URI."""
    text = text.encode(errors="backslashreplace").decode()
    return _QUERY_SECRET.sub(rf"\1{MASK}", _USER_INFO.sub(rf"\1{MASK}@", text))


def decode_body(body: Body, media_type: str, *, is_request: bool) -> tuple[str, Any]:
    """Its form (`ipp`, `json`, `xml`, `text`, `binary` or `none`), and its content in that form."""
    media_type = media_type.lower()
    if not body.start:
        return ("binary" if body.size_bytes else "none"), None
    if media_type.startswith("application/ipp"):
        return "ipp", _ipp(body, is_request)
    data = body.start
    if media_type.startswith("multipart/"):
        # TWAIN Direct's first part is the JSON reply; the image follows.
        data = data.partition(b"\r\n\r\n")[2].partition(b"\r\n--")[0]
    elif len(data) < body.size_bytes and b"\0" not in data:
        data = data.decode(errors="ignore").encode()
    try:
        text = decode_text(data, "")
    except InklessError:
        return "binary", None
    if "\0" in text:
        return "binary", None
    if text.lstrip().startswith(("{", "[")):
        try:
            return "json", _masked(json.loads(text, parse_constant=str), _MAX_DEPTH)
        except (ValueError, RecursionError):
            pass
    text = _XML_SECRET.sub(rf"\1{MASK}", _JSON_SECRET.sub(rf'\1"{MASK}"', clean(text)))
    return ("xml" if text.lstrip().startswith("<") else "text"), text


def _is_secret(name: str) -> bool:
    return bool(re.match(_SECRET, name, re.I)) and not name.endswith(_ABOUT_A_SECRET)


def _masked(value: Any, depth: int) -> Any:
    if isinstance(value, dict | list) and not depth:
        return "..."
    if isinstance(value, dict):
        return {
            clean(key): MASK if _is_secret(key) else _masked(item, depth - 1)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_masked(item, depth - 1) for item in value]
    return clean(value) if isinstance(value, str) else value


def _ipp(body: Body, is_request: bool) -> dict[str, Any]:
    decoder = Decoder()
    shown: dict[str, Any] = {}
    try:
        if decoder.feed(body.start) is None:
            cut = len(body.start) < body.size_bytes
            shown["error"] = "the journal keeps no more" if cut else str(decoder.cut_short())
        elif document_bytes := body.size_bytes - len(body.start) + len(decoder.rest):
            shown["document_bytes"] = document_bytes
    except DecodeError as error:
        shown["error"] = clean(str(error))
    if (message := decoder.message) is None:
        return shown
    codes: Iterable[Operation | Status] = Operation if is_request else Status
    code = next((c.keyword for c in codes if c == message.code), f"0x{message.code:04x}")
    return {
        "version": "{}.{}".format(*message.version),
        "operation" if is_request else "status": code,
        "request_id": message.request_id,
        "groups": [
            {"tag": _tag_name(GroupTag, group.tag), **_attributes(group)}
            for group in message.groups
        ],
        **shown,
    }


def _attributes(group: Collection) -> dict[str, Any]:
    syntaxes = {clean(a.name): _tag_name(Tag, a.tag) for a in group if a.values}
    return {"attributes": _members(group), "syntaxes": syntaxes}


def _members(collection: Collection) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for attribute in collection:
        values = [_value(attribute, value) for value in attribute.values]
        members.setdefault(clean(attribute.name), values[0] if len(values) == 1 else values)
    return members


def _value(attribute: Attribute, value: Value) -> Any:
    if _is_secret(attribute.name):
        return MASK
    match data := value.data:
        case Collection():
            return _members(data)
        case Range():
            return f"{data.lower}-{data.upper}"
        case Resolution():
            return f"{data.cross_feed}x{data.feed}{'dpi' if data.units == 3 else 'dpcm'}"
        case Localized():
            return clean(data.text)
        case str():
            return clean(data)
        case bytes():
            return data.decode() if data.isascii() and data.decode().isprintable() else data.hex()
        case datetime():
            return data.isoformat()
        case int() if value.tag == Tag.ENUM:
            return enum_keyword(attribute.name, data) or data
    return data


def _tag_name(tags: type[Tag] | type[GroupTag], tag: int) -> str:
    return next((t.name.lower().replace("_", "-") for t in tags if t == tag), f"0x{tag:02x}")
