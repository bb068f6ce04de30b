"""PDF/raster 1.0 §6.7: an incremental update may add a signature, and do nothing else."""

from collections.abc import Iterator

from firmware_sim.findings import Finding
from firmware_sim.formats.pdf import xref
from firmware_sim.formats.pdf.check import raster_rules
from firmware_sim.formats.pdf.check.signatures import signatures_in
from firmware_sim.formats.pdf.document import Document
from firmware_sim.formats.pdf.objects import (
    Ref,
    Stream,
    Value,
    dictionary_of,
    is_integer,
    show_keys,
)


def is_signature_widget(document: Document, link: Value) -> bool:
    return document.get(link, "Subtype") == "Widget" and _is_signature_field(document, link)


def _is_signature_field(document: Document, link: Value) -> bool:
    return (document.get(link, "FT") or document.get(document.get(link, "Parent"), "FT")) == "Sig"


def faults(document: Document) -> Iterator[Finding]:
    before: dict[int, xref.Entry] = {}
    root = None
    for section in reversed(document.sections):
        # The first section of a linearized file points forwards, and is no update.
        previous = section.trailer.get("Prev")
        if is_integer(previous) and previous < section.offset and not document.rebuilt:
            yield from _update(document, section, before, root)
        before |= section.entries
        root = section.trailer.get("Root", root)


def _update(
    document: Document, section: xref.Section, before: dict[int, xref.Entry], root: Value
) -> Iterator[Finding]:
    signed = False
    if section.trailer.get("Root") != root:
        yield raster_rules.INCREMENTAL_UPDATE("an update has another Root", offset=section.offset)
    for number, entry in section.entries.items():
        if entry == before.get(number):
            continue
        new, old = document.load(number, entry), document.load(number, before.get(number))
        signed |= new is not None and any(signatures_in(new.value))
        if old and (what := _change(document, old.ref, old.value, new.value if new else None)):
            yield raster_rules.INCREMENTAL_UPDATE(f"an update changes {what}", object=number)
    if not signed:
        yield raster_rules.INCREMENTAL_UPDATE("an update adds no signature", offset=section.offset)


def _change(document: Document, ref: Ref, old: Value, new: Value) -> str | None:
    """What has changed that signing has no need to change."""
    if isinstance(old, Stream) and isinstance(new, Stream):
        # Signers bring the modification date up to date.
        return None if ref == document.catalog.get("Metadata") else "a stream"
    if isinstance(old, list) and isinstance(new, list) and new[: len(old)] == old:
        added = new[len(old) :]
        return None if all(_is_signature_field(document, a) for a in added) else "an array"
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else "the object"
    changed = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
    extra = changed - _free_keys(document, ref, old)
    return show_keys(extra) if extra else None


def _free_keys(document: Document, ref: Ref, old: Value) -> set[str]:
    if ref == document.trailer.get("Root"):
        return {"AcroForm", "Metadata", "Version"}
    if ref == document.trailer.get("Info"):
        return {"ModDate", "Producer"}
    if ref == document.catalog.get("AcroForm"):
        return {"Fields", "SigFlags", "DA", "DR"}
    if _is_signature_field(document, old) and "V" not in dictionary_of(old):
        return {"V", "AP", "F", "Ff"}
    return {"Annots"} if document.get(old, "Type") == "Page" else set()
