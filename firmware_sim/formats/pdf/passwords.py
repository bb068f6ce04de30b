"""The bytes that a password becomes in each revision of the Standard security handler."""

import contextlib
import stringprep
import unicodedata

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.objects import text_string

# PDFDocEncoding, which has no character at 0x9F.
_PDF_DOC = {text_string(bytes([code])): code for code in range(256) if code != 0x9F}
_PROHIBITED = (
    stringprep.in_table_c21_c22,
    stringprep.in_table_c3,
    stringprep.in_table_c4,
    stringprep.in_table_c5,
    stringprep.in_table_c6,
    stringprep.in_table_c7,
    stringprep.in_table_c8,
    stringprep.in_table_c9,
)


def password_bytes(password: str, revision: int) -> bytes:
    """Raises InklessError for a password that the revision cannot hold."""
    if revision >= 5:
        return _sasl_prepared(password).encode()[:127]
    try:
        return bytes(_PDF_DOC[c] for c in unicodedata.normalize("NFC", password))[:32]
    except KeyError:
        raise InklessError(
            "the password has a character outside PDFDocEncoding (Western European letters),"
            " which is all that PDF 1.4 encryption can hold"
        ) from None


def password_spellings(password: str, revision: int) -> list[bytes]:
    """The standard's bytes first, then the plain UTF-8 that many writers use instead."""
    spellings = []
    with contextlib.suppress(InklessError):
        spellings.append(password_bytes(password, revision))
    with contextlib.suppress(UnicodeEncodeError):
        spellings.append(password.encode(errors="surrogateescape")[: 127 if revision >= 5 else 32])
    return list(dict.fromkeys(spellings))


def _sasl_prepared(password: str) -> str:
    """SASLprep, without its check on mixed writing directions, which changes no bytes."""
    mapped = "".join(
        " " if stringprep.in_table_c12(c) else c for c in password if not stringprep.in_table_b1(c)
    )
    prepared = unicodedata.ucd_3_2_0.normalize("NFKC", mapped)
    for character in prepared:
        if any(prohibited(character) for prohibited in _PROHIBITED):
            raise InklessError(f"a PDF password cannot hold the character U+{ord(character):04X}")
    if password and not prepared:
        raise InklessError("the password has only invisible characters, which PDF drops")
    return prepared
