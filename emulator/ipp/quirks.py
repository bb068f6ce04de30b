"""The quirks of `faults.printers` that show in IPP replies. Each public method is a hook point."""

from collections.abc import Callable

from emulator.faults import printers as quirks
from emulator.ipp import envelope
from emulator.ipp.codec import END, decode, encode_attribute, encode_header
from emulator.ipp.codes import Status
from emulator.ipp.exchange import Exchange, Rejection
from emulator.ipp.faults import status_code
from emulator.ipp.message import Attribute, Collection, GroupTag, Tag, Value
from emulator.station import Station
from firmware_sim.formats.raster.apple import APPLE_RASTER
from firmware_sim.printer.report import PrintReport

_DATABASE = "media-col-database"
_LANGUAGES = ("natural-language-configured", "generated-natural-language-supported")
_LEFT_OPEN = ("media-col-default", "media-col-ready")
_END_COLLECTION = bytes([Tag.END_COLLECTION, 0, 0, 0, 0])


class Quirks:
    def __init__(self, station: Station) -> None:
        self._faults = station.chassis.faults
        self._jobs = station.jobs

    def before(self, exchange: Exchange) -> None:
        """Raises `Rejection`, with no finding: the client did nothing wrong."""
        job_id = envelope.named_job(exchange.request) if self._faults else None
        if job_id and self.forgets(job_id):
            raise Rejection(Status.NOT_FOUND, f"there is no job {job_id}")

    def forgets(self, job_id: int) -> bool:
        if not any(isinstance(armed.fault, quirks.NoJobHistory) for armed in self._faults):
            return False
        job = self._jobs.find(job_id, PrintReport)
        return bool(job and job.ended and self._faults.take(quirks.NoJobHistory, job=job))

    def printer_attributes(self, exchange: Exchange, encoded: bytes) -> bytes:
        """What is sent in place of the printer group's content."""
        if not any(isinstance(armed.fault, quirks.ReplyQuirk) for armed in self._faults):
            return encoded
        take, requested = self._faults.take, exchange.requested("all")
        in_company = _DATABASE in requested and len(requested) > 1
        if in_company and (failure := take(quirks.DatabaseFails)):
            exchange.status = status_code(failure.status)
            return b""
        whole = encode_header((2, 0), 0, 1) + bytes([GroupTag.PRINTER]) + encoded + END
        attributes = decode(whole).groups[0].attributes
        fields = list(map(encode_attribute, attributes))
        for kind, change in _CHANGES.items():
            changed = [change(*pair) for pair in zip(attributes, fields, strict=True)]
            is_due = in_company or kind is not quirks.DatabaseAlone
            if is_due and changed != fields and take(kind):
                fields = changed
        sent = b"".join(fields)
        exchange.is_cut = bool(sent and take(quirks.AttributesCut))
        return sent[:-1] if exchange.is_cut else sent


def _drop_database(attribute: Attribute, field: bytes) -> bytes:
    return b"" if attribute.name == _DATABASE else field


def _list_urf_alone(attribute: Attribute, field: bytes) -> bytes:
    if attribute.name == "document-format-supported" and APPLE_RASTER not in attribute.data:
        return field + _further(Tag.MIME_MEDIA_TYPE, APPLE_RASTER)
    return b"" if attribute.name == "urf-supported" else field


def _spoil_language(attribute: Attribute, field: bytes) -> bytes:
    if attribute.name not in _LANGUAGES:
        return field
    return encode_attribute(Attribute.of(attribute.name, Tag.NATURAL_LANGUAGE, "en_US"))


def _add_bad_keyword(attribute: Attribute, field: bytes) -> bytes:
    if attribute.name != "media-supported":
        return field
    return field + _further(Tag.KEYWORD, "Letter 90 gsm Premium+ Color")


def _write_latin_1(attribute: Attribute, field: bytes) -> bytes:
    if attribute.name != "printer-supply-description":
        return field
    words = (f"Réserve {number}".encode("latin-1") for number in range(1, len(attribute.data) + 1))
    return encode_attribute(Attribute.of(attribute.name, Tag.TEXT, *words))


def _leave_open(attribute: Attribute, field: bytes) -> bytes:
    if attribute.name not in _LEFT_OPEN or not isinstance(attribute.first, Collection):
        return field
    names = [attribute.name, *[""] * (len(attribute.values) - 1)]
    return b"".join(
        encode_attribute(Attribute(name, [value])).removesuffix(_END_COLLECTION)
        for name, value in zip(names, attribute.values, strict=True)
    )


def _further(tag: int, data: str) -> bytes:
    """One more value of the attribute before it."""
    return encode_attribute(Attribute("", [Value(tag, data)]))


# Each takes an attribute and its encoded form, and gives the bytes that are sent.
_CHANGES: dict[type[quirks.ReplyQuirk], Callable[[Attribute, bytes], bytes]] = {
    quirks.NoDatabase: _drop_database,
    quirks.DatabaseAlone: _drop_database,
    quirks.UrfUndescribed: _list_urf_alone,
    quirks.BadLanguage: _spoil_language,
    quirks.BadKeyword: _add_bad_keyword,
    quirks.Latin1Text: _write_latin_1,
    quirks.OpenCollections: _leave_open,
}
