"""Opening an encrypted file, and which of its strings and streams to decrypt (ISO 32000-2 §7.6)."""

import dataclasses
from collections.abc import Iterator

from firmware_sim.formats.pdf import filters, rules
from firmware_sim.formats.pdf.errors import (
    Flaw,
    PasswordRequired,
    PdfError,
    UnsupportedEncryption,
    WrongPassword,
)
from firmware_sim.formats.pdf.objects import (
    Dictionary,
    Indirect,
    Ref,
    Stream,
    Value,
    as_list,
    dictionary_of,
    is_integer,
    is_signature,
    show,
)
from firmware_sim.formats.pdf.security import Cipher, Crypt, DecryptionError, StandardHandler

_REVISIONS = {1: (2, 3), 2: (2, 3), 4: (4,), 5: (5, 6)}
_CIPHERS = {4: (Cipher.RC4, Cipher.AES128), 5: (Cipher.AES256,)}


class Decryptor:
    """`encrypt` holds no references. Without a password the empty one is tried."""

    def __init__(self, encrypt: Dictionary, file_id: Value, password: str | None) -> None:
        self._encrypt = encrypt
        self._handler = _handler(encrypt)
        self._for_strings = self._cipher(encrypt.get("StrF"))
        self._for_streams = self._cipher(encrypt.get("StmF"))
        first = next(iter(as_list(file_id)), None)
        first = first if isinstance(first, bytes) else b""
        key = self._handler.unlock(password or "", first)
        if key is None and not password:
            raise PasswordRequired(rules.PASSWORD_REQUIRED("the file needs a password"))
        key = key or self._handler.unlock("", first)
        if key is None:
            raise WrongPassword(rules.WRONG_PASSWORD("the password does not open the file"))
        self._key = key

    @property
    def perms_agree(self) -> bool:
        """Only AES-256 has Perms."""
        return self._handler.version < 5 or self._handler.perms_agree(self._key)

    def _cipher(self, crypt_filter: Value) -> Cipher:
        if self._handler.version < 4:
            return Cipher.RC4
        if crypt_filter in (None, "Identity"):
            return Cipher.IDENTITY
        entries = dictionary_of(dictionary_of(self._encrypt.get("CF")).get(str(crypt_filter)))
        method = entries.get("CFM", "None" if entries else None)
        if method not in (Cipher.IDENTITY, *_CIPHERS[self._handler.version]):
            raise _unsupported(f"the cipher {show(method)} with V {self._handler.version}")
        return Cipher(str(method))

    def strings(self, found: Indirect, flaw: Flaw) -> Indirect:
        return dataclasses.replace(found, value=self._value(found.value, found.ref, flaw))

    def _value(self, value: Value, ref: Ref, flaw: Flaw) -> Value:
        if isinstance(value, bytes) and value:
            try:
                return Crypt(self._key, self._for_strings).decrypt(
                    value, ref.number, ref.generation
                )
            except DecryptionError:
                flaw(rules.SYNTAX("a string cannot be decrypted", object=ref.number))
        elif isinstance(value, list):
            return [self._value(member, ref, flaw) for member in value]
        elif isinstance(value, dict):
            clear = "Contents" if is_signature(value) else None
            return {k: v if k == clear else self._value(v, ref, flaw) for k, v in value.items()}
        elif isinstance(value, Stream) and value.dictionary.get("Type") != "XRef":
            entries = dictionary_of(self._value(value.dictionary, ref, flaw))
            return dataclasses.replace(value, dictionary=entries)
        return value

    def stream(
        self, stream: Stream, steps: list[filters.Filter], stored: Iterator[bytes]
    ) -> Iterator[bytes]:
        cipher, kind = self._for_streams, stream.dictionary.get("Type")
        if steps and steps[0].name == filters.CRYPT:
            cipher = self._cipher(steps[0].parameters.get("Name"))
        elif kind == "XRef" or (kind == "Metadata" and not self._handler.encrypt_metadata):
            cipher = Cipher.IDENTITY
        if not stream.length:
            return
        transform = Crypt(self._key, cipher).decryptor(stream.ref.number, stream.ref.generation)
        try:
            yield from map(transform.update, stored)
            yield transform.finalize()
        except DecryptionError as error:
            raise PdfError(rules.STREAM_DATA(str(error), object=stream.ref.number)) from None


def _unsupported(what: str) -> UnsupportedEncryption:
    message = f"the file is encrypted with {what}, which is not supported"
    return UnsupportedEncryption(rules.UNSUPPORTED_ENCRYPTION(message))


def _handler(encrypt: Dictionary) -> StandardHandler:
    def text(key: str) -> bytes:
        return value if isinstance(value := encrypt.get(key), bytes) else b""

    if encrypt.get("Filter") != "Standard":
        raise _unsupported(f"the security handler {show(encrypt.get('Filter'))}")
    version, revision, permissions = (encrypt.get(key) for key in ("V", "R", "P"))
    if not (
        is_integer(version) and is_integer(revision) and revision in _REVISIONS.get(version, ())
    ):
        raise _unsupported(f"V {show(version)} and R {show(revision)}")
    bits = {1: 40, 4: 128, 5: 256}.get(version) or encrypt.get("Length", 40)
    if not is_integer(bits) or (version == 2 and bits not in range(40, 129, 8)):
        raise _unsupported(f"a key of {show(bits)} bits")
    return StandardHandler(
        version=version,
        revision=revision,
        key_bytes=bits // 8,
        owner=text("O"),
        user=text("U"),
        permissions=permissions if is_integer(permissions) else 0,
        owner_key=text("OE"),
        user_key=text("UE"),
        perms=text("Perms"),
        encrypt_metadata=encrypt.get("EncryptMetadata") is not False,
    )
