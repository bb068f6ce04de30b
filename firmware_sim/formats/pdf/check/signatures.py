"""Whether each signature covers its revision and matches it (ISO 32000-1 §12.8)."""

import re
from collections.abc import Iterator

from firmware_sim.findings import Severity
from firmware_sim.formats.pdf import limits, rules
from firmware_sim.formats.pdf.check.judge import Judge, Standard
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Value,
    as_list,
    is_integer,
    is_signature,
    show,
    walk,
)


def signatures_in(value: Value) -> Iterator[Dictionary]:
    for member in walk(value):
        if isinstance(member, dict) and is_signature(member):
            yield member


class Signatures(Standard):
    def __init__(self, judge: Judge) -> None:
        super().__init__(judge)
        self._ends: list[tuple[int, int]] = []
        self._count = 0

    def indirect(self, found: Indirect) -> None:
        for signature in signatures_in(found.value):
            self._count += 1
            if self._count > limits.MAX_SIGNATURES:
                what = "the file has too many signatures"
                raise limits.exceeded(what, "MAX_SIGNATURES", limits.MAX_SIGNATURES)
            self._signature(signature, found.ref.number)

    def finish(self) -> None:
        end, number = max(self._ends, default=(None, None))
        source = self.document.source
        if end is not None and any(chunk.strip() for chunk in source.chunks(end, source.size)):
            message = f"{source.size - end} bytes were added after the last signature"
            self.note(rules.SIGNATURE_COVERAGE(message, severity=Severity.WARNING, object=number))

    def _signature(self, signature: Dictionary, number: int) -> None:
        from firmware_sim.formats.pdf.check import cms

        document = self.document
        listed = document.expand(signature.get("ByteRange"))
        bounds = [bound for bound in as_list(listed) if is_integer(bound) and bound >= 0]
        spans = [(a, a + b) for a, b in zip(bounds[::2], bounds[1::2], strict=False)]
        edges = [edge for span in spans for edge in span]
        contents, kind = document.get(signature, "Contents"), document.get(signature, "SubFilter")
        if not spans or len(edges) != len(as_list(listed)) or edges != sorted(edges):
            self.note(rules.SIGNATURE_INVALID(f"ByteRange is {show(listed)}", object=number))
            return
        if edges[-1] > document.source.size or not isinstance(contents, bytes):
            message = "ByteRange runs past the end of the file, or Contents is no string"
            self.note(rules.SIGNATURE_INVALID(message, object=number))
            return
        self._ends.append((edges[-1], number))
        if why := self._uncovered(spans, contents):
            self.note(rules.SIGNATURE_COVERAGE(why, object=number))
        chunks = (chunk for span in spans for chunk in document.source.chunks(*span))
        certificate = next(iter(as_list(document.expand(signature.get("Cert")))), None)
        try:
            signer = cms.verify(kind, contents, certificate, chunks)
        except cms.Unsupported as error:
            self.judge.not_judged(f"a signature with {error}", number)
        except cms.Invalid as error:
            self.note(rules.SIGNATURE_INVALID(str(error), object=number))
        else:
            message = f"the first {edges[-1]} bytes are signed by {signer}"
            self.note(rules.SIGNATURE_VERIFIED(message, object=number))

    def _uncovered(self, spans: list[tuple[int, int]], contents: bytes) -> str | None:
        source = self.document.source
        if len(spans) != 2 or spans[0][0]:
            return "ByteRange is not two ranges of which the first starts at 0"
        (_, gap_start), (gap_end, end) = spans
        gap = source.read(gap_start, min(gap_end - gap_start, limits.MAX_OBJECT_BYTES))
        if re.sub(rb"\s+", b"", gap).lower() != b"<%b>" % contents.hex().encode():
            return f"bytes {gap_start} to {gap_end} are left out, and are not just Contents"
        if not source.read(end - 16, 16).rstrip().endswith(b"%%EOF"):
            return f"the signed bytes end at {end}, where no revision ends"
        return None
