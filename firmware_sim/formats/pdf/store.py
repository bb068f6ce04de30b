"""Following references and reading streams, however the objects were found."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator

from firmware_sim.formats.pdf import filters, limits
from firmware_sim.formats.pdf.decrypt import Decryptor
from firmware_sim.formats.pdf.objects import Ref, Stream, Value, dictionary_of
from firmware_sim.formats.pdf.source import Source

STREAM_END = re.compile(rb"(?:\r\n|\r|\n)?endstream(?P<endobj>[\0\s]{0,32}endobj)?")
_EXPAND_DEPTH = 8


class ObjectStore(ABC):
    def __init__(self, source: Source) -> None:
        self.source = source
        self.decryptor: Decryptor | None = None
        self._work = 0

    @abstractmethod
    def lookup(self, ref: Ref) -> Value:
        """None if there is no such object."""

    def resolve(self, value: Value) -> Value:
        """The object that a reference stands for. A loop of references is null."""
        for _ in range(limits.MAX_NESTING):
            if not isinstance(value, Ref):
                return value
            value = self.lookup(value)
        return None

    def get(self, owner: Value, key: str) -> Value:
        return self.resolve(dictionary_of(self.resolve(owner)).get(key))

    def expand(self, value: Value, depth: int = _EXPAND_DEPTH) -> Value:
        """A small structure with its references replaced. Streams stay as they are."""
        value = self.resolve(value)
        if not isinstance(value, list | dict):
            return value
        if depth == 0:
            return None
        self.spend(32 * len(value))
        if isinstance(value, list):
            return [self.expand(member, depth - 1) for member in value]
        entries = ((key, self.expand(member, depth - 1)) for key, member in value.items())
        return {key: member for key, member in entries if member is not None}

    def filters(self, stream: Stream) -> list[filters.Filter]:
        keys = ("Filter", "DecodeParms")
        return filters.filters_of({key: self.expand(stream.dictionary.get(key)) for key in keys})

    def chunks(self, stream: Stream) -> Iterator[bytes]:
        """A stream's data, decrypted but still encoded."""
        stored = self.source.chunks(stream.start, stream.start + stream.length)
        if self.decryptor is None:
            return stored
        return self.decryptor.stream(stream, self.filters(stream), stored)

    def data(self, stream: Stream) -> bytes:
        """The decoded data of a stream that is no image."""
        if stream.length > limits.MAX_STREAM_BYTES:
            raise filters.too_long(stream.ref.number)
        steps = self.filters(stream)
        self.spend(stream.length * len(steps))
        data = b"".join(self.chunks(stream))
        for step in steps:
            data = filters.decode(data, [step], stream.ref.number)
            self.spend(len(data) // 2)
        self.spend(len(data) // 2)
        return data

    def spend(self, count: int) -> None:
        """Account for bytes worked through, so that a small file cannot take long."""
        self._work += count
        if self._work > limits.FREE_WORK_BYTES + limits.MAX_EXPANSION * self.source.size:
            what = "the file's objects and streams expand to too many times its size"
            raise limits.exceeded(what, "MAX_EXPANSION", limits.MAX_EXPANSION)

    def forgive(self) -> None:
        """Start the account afresh, for a caller who asks for the same things again."""
        self._work = 0
