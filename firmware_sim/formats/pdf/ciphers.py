"""RC4 and AES as PDF applies them to each string and stream, whole or piece by piece."""

import hashlib
import secrets
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from firmware_sim.errors import InklessError

_BLOCK = 16


class DecryptionError(InklessError):
    """AES data that is cut short or wrongly padded."""


class Cipher(StrEnum):
    """The values are those of a crypt filter's CFM entry."""

    IDENTITY = "None"
    RC4 = "V2"
    AES128 = "AESV2"
    AES256 = "AESV3"


class Transform(Protocol):
    def update(self, data: bytes, /) -> bytes: ...

    def finalize(self) -> bytes: ...


@dataclass(frozen=True)
class Crypt:
    """A file key with its cipher. `number` and `generation` are those of the enclosing object."""

    key: bytes = field(repr=False)
    cipher: Cipher

    def encryptor(self, number: int, generation: int = 0) -> Transform:
        key = self._object_key(number, generation)
        return _AesEncryptor(key) if self._is_aes else self._symmetric(key)

    def decryptor(self, number: int, generation: int = 0) -> Transform:
        key = self._object_key(number, generation)
        return _AesDecryptor(key) if self._is_aes else self._symmetric(key)

    def encrypt(self, data: bytes, number: int, generation: int = 0) -> bytes:
        transform = self.encryptor(number, generation)
        return transform.update(data) + transform.finalize()

    def decrypt(self, data: bytes, number: int, generation: int = 0) -> bytes:
        transform = self.decryptor(number, generation)
        return transform.update(data) + transform.finalize()

    def encrypted_length(self, length: int) -> int:
        return (length // _BLOCK + 2) * _BLOCK if self._is_aes else length

    @property
    def _is_aes(self) -> bool:
        return self.cipher in (Cipher.AES128, Cipher.AES256)

    def _symmetric(self, key: bytes) -> Transform:
        return rc4(key) if self.cipher is Cipher.RC4 else _Identity()

    def _object_key(self, number: int, generation: int) -> bytes:
        if self.cipher in (Cipher.IDENTITY, Cipher.AES256):
            return self.key
        seed = self.key + (number & 0xFFFFFF | (generation & 0xFFFF) << 24).to_bytes(5, "little")
        salt = b"sAlT" if self.cipher is Cipher.AES128 else b""
        return hashlib.md5(seed + salt, usedforsecurity=False).digest()[: len(self.key) + 5]


def rc4(key: bytes) -> Transform:
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.decrepit.ciphers.algorithms import ARC4
    from cryptography.hazmat.primitives import ciphers

    try:
        return ciphers.Cipher(ARC4(key), mode=None).encryptor()
    except (ValueError, UnsupportedAlgorithm):
        # OpenSSL takes only some of PDF's key lengths, and may be built without RC4.
        return _SlowRc4(key)


def aes_blocks(key: bytes, data: bytes, *, encrypt: bool, vector: bytes = bytes(_BLOCK)) -> bytes:
    """CBC over whole blocks, with no padding."""
    return _cbc(key, vector, encrypt=encrypt).update(data)


def _cbc(key: bytes, vector: bytes, *, encrypt: bool) -> Transform:
    from cryptography.hazmat.primitives import ciphers

    cipher = ciphers.Cipher(ciphers.algorithms.AES(key), ciphers.modes.CBC(vector))
    return cipher.encryptor() if encrypt else cipher.decryptor()


class _Identity:
    def update(self, data: bytes) -> bytes:
        return data

    def finalize(self) -> bytes:
        return b""


class _SlowRc4(_Identity):
    def __init__(self, key: bytes) -> None:
        box = self._box = list(range(256))
        j = 0
        for i in range(256):
            j = (j + box[i] + key[i % len(key)]) & 255
            box[i], box[j] = box[j], box[i]
        self._indices = 0, 0

    def update(self, data: bytes) -> bytes:
        box, (i, j), out = self._box, self._indices, bytearray(data)
        for at in range(len(out)):
            i = (i + 1) & 255
            j = (j + box[i]) & 255
            box[i], box[j] = box[j], box[i]
            out[at] ^= box[(box[i] + box[j]) & 255]
        self._indices = i, j
        return bytes(out)


class _AesEncryptor:
    def __init__(self, key: bytes) -> None:
        self._unsent = secrets.token_bytes(_BLOCK)  # the initialisation vector leads the data
        self._cbc = _cbc(key, self._unsent, encrypt=True)
        self._length = 0

    def update(self, data: bytes) -> bytes:
        self._length += len(data)
        head, self._unsent = self._unsent, b""
        return head + self._cbc.update(data)

    def finalize(self) -> bytes:
        padding = _BLOCK - self._length % _BLOCK
        return self.update(bytes([padding]) * padding)


class _AesDecryptor:
    def __init__(self, key: bytes) -> None:
        if len(key) not in (16, 32):
            raise DecryptionError(f"an AES key has 128 or 256 bits, not {len(key) * 8}")
        # With any vector, CBC garbles only the first block, and that is the real vector.
        self._cbc = _cbc(key, bytes(_BLOCK), encrypt=False)
        self._unwanted = _BLOCK
        self._held = b""  # the last block may be padding
        self._length = 0

    def update(self, data: bytes) -> bytes:
        self._length += len(data)
        plain = self._held + self._cbc.update(data)
        if plain:
            plain, self._unwanted = plain[self._unwanted :], 0
        self._held = plain[-_BLOCK:]
        return plain[:-_BLOCK]

    def finalize(self) -> bytes:
        if self._length % _BLOCK:
            raise DecryptionError(f"{self._length} bytes of AES data are not whole blocks")
        if not self._held:
            return b""  # some writers leave an empty string unpadded
        padding = self._held[-1]
        if not 1 <= padding <= _BLOCK or not self._held.endswith(bytes([padding]) * padding):
            raise DecryptionError("AES data does not end in valid padding")
        return self._held[:-padding]
