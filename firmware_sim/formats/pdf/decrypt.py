"""Which strings and streams of a file are encrypted (ISO 32000-2 §7.6.2). The ciphers are in
`security`."""

import dataclasses
from collections.abc import Iterator

from firmware_sim.formats.pdf import filters, rules
from firmware_sim.formats.pdf.errors import UnsupportedEncryption
from firmware_sim.formats.pdf.objects import Dictionary, Indirect, Stream, Value


class Decryptor:
    def __init__(self, encrypt: Dictionary, file_id: Value, password: str | None) -> None:
        raise UnsupportedEncryption(rules.UNSUPPORTED_ENCRYPTION("the file is encrypted"))

    def strings(self, found: Indirect) -> Indirect:
        return dataclasses.replace(found)

    def stream(
        self, stream: Stream, steps: list[filters.Filter], stored: Iterator[bytes]
    ) -> Iterator[bytes]:
        return stored
