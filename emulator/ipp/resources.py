"""What the printer's attributes point to: its strings file and its supply page."""

import html
from collections.abc import Iterable

from emulator.ipp.codes import enum_keyword
from emulator.ipp.description import supply_name
from emulator.ipp.message import Attribute, Tag
from firmware_sim.printer.status import PrinterStatus

_SUPPLY_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Supplies of {name}</title>
<h1>{name}</h1>
<p>{state}</p>
<table>
{rows}
</table>
</html>
"""
_SUPPLY_ROW = (
    '<tr><th scope="row" align="left">{name}</th>'
    '<td><meter max="{most}" low="{low}" optimum="{most}" value="{level}"></meter></td>'
    "<td>{words}</td></tr>"
)
_NAMED = (
    "feed-orientation finishing-template finishings media media-color media-source media-type"
    " orientation-requested output-bin page-delivery print-color-mode print-content-optimize"
    " print-quality print-rendering-intent print-scaling sides"
)
_SIZE_CLASSES = {"na": "US ", "jis": "JIS "}


def strings(attributes: Iterable[Attribute]) -> str:
    """A text/strings catalogue (PWG 5100.13) with a name for each choice that is advertised."""
    wanted = {f"{name}-supported": name for name in _NAMED.split()}
    entries = {}
    for attribute in attributes:
        if name := wanted.get(attribute.name):
            entries[name] = _title(name)
            for value in attribute.values:
                word = enum_keyword(name, value.data) if value.tag == Tag.ENUM else value.data
                if isinstance(word, str) and not word.startswith(("custom_m", "roll_m")):
                    title = _size_title(word) if name == "media" else _title(word)
                    entries[f"{name}.{value.data}"] = title
    return "".join(f"{_quoted(key)} = {_quoted(words)};\n" for key, words in entries.items())


def supply_page(name: str, status: PrinterStatus) -> str:
    rows = [(supply_name(item), item.level, 100, f"{item.level}%") for item in status.supplies]
    rows += [
        (f"Tray {tray.source}", tray.sheets, tray.capacity, f"{tray.sheets} of {tray.media}")
        for tray in status.trays
    ]
    lines = (
        _SUPPLY_ROW.format(
            name=html.escape(what), level=level, most=most, low=most / 10, words=html.escape(words)
        )
        for what, level, most, words in rows
    )
    state = f"The printer is {status.state}{': ' if status.message else ''}{status.message}."
    return _SUPPLY_PAGE.format(
        name=html.escape(name), state=html.escape(state), rows="\n".join(lines)
    )


def _title(keyword: str) -> str:
    return keyword.replace("-", " ").title()


def _size_title(name: str) -> str:
    """`na_letter_8.5x11in` is `US Letter (8.5 x 11 in)`."""
    kind, _, rest = name.partition("_")
    size, _, measures = rest.rpartition("_")
    words = size.upper() if len(size) <= 2 else _title(size)
    numbers, unit = measures[:-2].replace("x", " x "), measures[-2:]
    return f"{_SIZE_CLASSES.get(kind, '')}{words} ({numbers} {unit})"


def _quoted(words: str) -> str:
    return '"' + words.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
