"""Text as people paste and save it. Lines keep their numbers, so that messages can name them."""

import re

from firmware_sim.text import encoding_of

_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_FENCE = re.compile(r"^[ \t]*(?:```|~~~)+[\w ]*$|```[ \t]*$|^[ \t]*```", re.M)
_QUOTE = re.compile(r"^[ \t]*(?:> ?)+", re.M)


def unwrap(data: bytes) -> str:
    """Without a BOM, CRLF, colours, code fences or the `>` of a reply.

    Octets that are no UTF-8 become surrogates: ipptool writes a device's strings as they came.
    """
    encoding = encoding_of(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "ignore")
    text = text.lstrip("\ufeff")
    # Where they are few, carriage returns belong to a value.
    if 2 * text.count("\r\n") > text.count("\n"):
        text = re.sub(
            "\r+\n" if 2 * text.count("\r\r\n") > text.count("\n") else "\r\n", "\n", text
        )
    elif text.count("\r") > text.count("\n"):
        text = text.replace("\r", "\n")
    text = _COLOURS.sub("", text)
    if 2 * len(_QUOTE.findall(text)) > text.count("\n"):
        text = _QUOTE.sub("", text)
    # Web pages and mail turn spaces into ones that do not break, above all in indentation.
    if text.count("\xa0") > text.count(" "):
        text = text.replace("\xa0", " ")
    text = re.sub("(?m)^[ \t\xa0]+", lambda indent: indent[0].replace("\xa0", " "), text)
    # A terminal pads the lines that are copied from it.
    if 2 * (text.count(" \n") + text.count("\t\n")) > text.count("\n"):
        text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
    return _FENCE.sub("", text)


def as_unicode(text: str) -> str:
    """What is no UTF-8 is taken for Windows-1252, in which such files are mostly saved."""
    if not re.search("[\udc80-\udcff]", text):
        return text
    return text.encode(errors="surrogateescape").decode("cp1252", "replace")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
