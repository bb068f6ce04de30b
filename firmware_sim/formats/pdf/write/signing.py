"""Invisible signatures (PDF/raster 1.0 §6.5.4), made without going back into the file.

The signature dictionary is the last object. All before it has been hashed on its way out, and
all after it is known in advance, so that is hashed first and sent afterwards.
"""

from collections.abc import Callable, Iterable
from itertools import chain

from firmware_sim.formats.pdf.write.options import DocumentOptions, Signature
from firmware_sim.formats.pdf.write.output import (
    END_OBJECT,
    Output,
    batched,
    date_text,
    reference_array,
)
from firmware_sim.formats.pdf.write.xmp import tidy

_PRINT_AND_LOCKED = 132
_RANGE_WIDTH = 36  # room for three offsets and the leading zero


class SignatureForm:
    """The form and the first page's Annots are objects of their own: an update replaces them."""

    def __init__(self, out: Output, options: DocumentOptions) -> None:
        self.number = out.reserve()
        self._out = out
        self._options = options
        self._annots = out.reserve()
        self._page = self._appearance = 0
        self._fields: list[int] = []

    def attach(self, page: int) -> int:
        """Returns the value of that page's Annots entry."""
        self._page = page
        return self._annots

    def _add_field(self) -> int:
        """Write all that a signature needs but its dictionary, whose number is returned."""
        out = self._out
        appearance = ""
        if self._options.flavour.archive_part:
            # PDF/A-1 validators want an appearance even of a widget that has no size.
            if not self._appearance:
                self._appearance = out.reserve()
                entries = "/Type /XObject /Subtype /Form /BBox [0 0 0 0] /Resources << >>"
                out.put_stream(self._appearance, entries, b"")
            appearance = f" /AP << /N {self._appearance} 0 R >>"
        field, dictionary = out.reserve(), out.reserve()
        self._fields.append(field)
        out.put(
            field,
            f"<< /Type /Annot /Subtype /Widget /FT /Sig /Rect [0 0 0 0] /F {_PRINT_AND_LOCKED}"
            f" /T {out.string(field, f'Signature{len(self._fields)}')}"
            f" /P {self._page} 0 R /V {dictionary} 0 R{appearance} >>",
        )
        out.put(self._annots, reference_array(self._fields))
        out.put(self.number, f"<< /Fields {reference_array(self._fields)} /SigFlags 3 >>")
        return dictionary

    def sign(self, signature: Signature, ending: Callable[[int], Iterable[str]]) -> int:
        """End the revision. `ending` gives its text from the xref's offset, which is returned."""
        out, signer = self._out, signature.signer
        dictionary = self._add_field()
        texts = {
            "Name": tidy(signature.name or signer.common_name),
            "Reason": tidy(signature.reason),
            "Location": tidy(signature.location),
            "ContactInfo": tidy(signature.contact),
            "M": date_text(self._options.created),
        }
        entries = "".join(
            f"/{key} {out.string(dictionary, text)}\n" for key, text in texts.items() if text
        )
        out.begin(
            dictionary,
            f"<< /Type /Sig /Filter /Adobe.PPKLite /SubFilter /adbe.pkcs7.detached\n{entries}",
        )

        def byte_range(*numbers: int) -> bytes:
            text = f"[{' '.join(map(str, numbers))}]"
            return f"/ByteRange {text:{_RANGE_WIDTH + 2}}\n/Contents ".encode()

        gap_start = out.size + len(byte_range())
        gap_end = gap_start + 2 * signer.max_signature_bytes + 2
        closing = f" >>{END_OBJECT}"
        xref = gap_end + len(closing)

        def tail() -> Iterable[bytes]:
            return batched(chain([closing], ending(xref)))

        out.emit(byte_range(0, gap_start, gap_end, sum(map(len, tail()))))
        digest = out.digest.copy()
        for piece in tail():
            digest.update(piece)
        # The one string that stays unencrypted in an encrypted file.
        value = signer.sign(digest.digest(), self._options.created)
        out.emit(f"<{value.ljust(signer.max_signature_bytes, bytes(1)).hex()}>".encode())
        for piece in tail():
            out.emit(piece)
        return xref
