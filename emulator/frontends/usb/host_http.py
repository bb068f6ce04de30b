"""An HTTP client on a pair of bulk pipes, patient with what real devices do."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from emulator.frontends.usb import rules
from emulator.frontends.usb.framing import MAX_HEAD_BYTES, Framer, FramingError, State
from emulator.ipp.codec import encode
from emulator.ipp.codes import Operation
from emulator.ipp.message import Attribute, Group, GroupTag, Message, Tag
from firmware_sim.findings import Finding, Refusal

__all__ = ["HttpClient", "Reply", "attributes_request"]

MAX_REPLY_BYTES = 64 * 2**20

_READ_BYTES = 16 * 2**10
_STATUS_START = b"HTTP/1."
_EMPTY_READ_PAUSE_S = 0.01


class TransferError(Exception):
    """A bulk transfer failed or timed out."""


class BulkPipe(Protocol):
    interface: int
    packet_bytes: int
    timeout_s: float

    def write(self, data: bytes) -> None: ...

    def read(self, limit_bytes: int) -> bytes: ...

    def reset(self) -> None: ...


@dataclass(frozen=True)
class Reply:
    """`fields` has lower-case names."""

    status: int
    fields: dict[str, str]
    body: bytes


def attributes_request(
    uri: str, requested: Sequence[str], version: tuple[int, int] = (2, 0)
) -> bytes:
    """The body of a Get-Printer-Attributes."""
    attributes = [
        Attribute.of("attributes-charset", Tag.CHARSET, "utf-8"),
        Attribute.of("attributes-natural-language", Tag.NATURAL_LANGUAGE, "en"),
        Attribute.of("printer-uri", Tag.URI, uri),
        Attribute.of("requested-attributes", Tag.KEYWORD, *requested),
    ]
    groups = [Group.tagged(GroupTag.OPERATION, attributes)]
    return encode(Message(Operation.GET_PRINTER_ATTRIBUTES, 1, groups, version))


class HttpClient:
    """A request that fails raises `Refusal`. Oddities that did no harm gather in `findings`."""

    def __init__(self, pipe: BulkPipe) -> None:
        self.pipe = pipe
        self.findings: list[Finding] = []

    def get_printer_attributes(self) -> Reply:
        body = attributes_request("ipp://localhost/ipp/print", ("all", "media-col-database"))
        return self.request("POST", "/ipp/print", body, {"Content-Type": "application/ipp"})

    def get_scanner_capabilities(self) -> Reply:
        return self.request("GET", "/eSCL/ScannerCapabilities")

    def request(
        self, method: str, path: str, body: bytes = b"", fields: Mapping[str, str] | None = None
    ) -> Reply:
        # Some devices refuse any other Host.
        all_fields = {"Host": "localhost", "User-Agent": "inkless", **(fields or {})}
        if body or method in ("POST", "PUT"):
            all_fields["Content-Length"] = str(len(body))
        lines = [f"{method} {path} HTTP/1.1", *(f"{k}: {v}" for k, v in all_fields.items()), "", ""]
        try:
            self.pipe.write("\r\n".join(lines).encode() + body)
            return self._read_reply(method)
        except (TransferError, FramingError) as error:
            # Or else what is left of this exchange would spoil the next.
            self.pipe.reset()
            raise Refusal(rules.BAD_REPLY(f"{method} {path}: {error}")) from None

    def _read_reply(self, method: str) -> Reply:
        buffer, body = self._find_status_line(), bytearray()
        framer, size_bytes = Framer(reply_to=method), 0
        while not framer.done:
            piece = framer.take(buffer)
            if framer.state is State.UNSIZED_BODY:
                raise FramingError("the reply has neither Content-Length nor chunked coding")
            if piece is None:
                buffer += self._read()
                continue
            size_bytes += len(piece.raw)
            if size_bytes + framer.remaining > MAX_REPLY_BYTES:
                raise FramingError(f"the reply is over {MAX_REPLY_BYTES} bytes")
            if piece.is_content:
                body += piece.raw
        assert framer.head
        return Reply(framer.head.status, framer.head.fields, bytes(body))

    def _find_status_line(self) -> bytearray:
        buffer = bytearray()
        while (start := buffer.find(_STATUS_START)) < 0:
            if len(buffer) > MAX_HEAD_BYTES:
                raise FramingError(f"no status line in the first {MAX_HEAD_BYTES} bytes")
            buffer += self._read()
        if start:
            sample = bytes(buffer[: min(start, 40)])
            self.findings.append(rules.STRAY_BYTES(f"{start} bytes came first: {sample!r}"))
        return buffer[start:]

    def _read(self) -> bytes:
        """Devices that have nothing to say yet may say so with empty transfers."""
        deadline = time.monotonic() + self.pipe.timeout_s
        while not (data := self.pipe.read(_READ_BYTES)):
            if time.monotonic() >= deadline:
                raise TransferError(f"only empty transfers for {self.pipe.timeout_s:g} seconds")
            time.sleep(_EMPTY_READ_PAUSE_S)
        # libusb hands over what a read had got when it timed out.
        if time.monotonic() >= deadline and len(data) % max(1, self.pipe.packet_bytes) == 0:
            self.findings.append(
                rules.MISSING_ZERO_LENGTH_PACKET(f"{len(data)} bytes came only with the time-out")
            )
        return data
