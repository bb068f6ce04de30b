"""The Standard security handler: keys from passwords, and the ciphers, for writing and opening.

Revisions 2 to 4 are those of PDF 1.4 to 1.7, which PDF/is uses. Revision 6 is that of PDF 2.0,
which PDF/raster 1.0 §6.8 requires; 5 is its withdrawn forerunner.
"""

import hashlib
import hmac
import secrets
from dataclasses import dataclass, replace
from typing import Self

from firmware_sim.formats.pdf.ciphers import Cipher, Crypt, DecryptionError, aes_blocks, rc4
from firmware_sim.formats.pdf.passwords import password_bytes, password_spellings

__all__ = ["Cipher", "Crypt", "DecryptionError", "StandardHandler"]

_ALL_PERMITTED = -4
_PADDING = bytes.fromhex("28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a")


@dataclass(frozen=True, kw_only=True)
class StandardHandler:
    """The entries of an encryption dictionary."""

    version: int  # V
    revision: int  # R
    key_bytes: int  # Length, in bytes
    owner: bytes  # O
    user: bytes  # U
    permissions: int  # P
    owner_key: bytes = b""  # OE
    user_key: bytes = b""  # UE
    perms: bytes = b""
    encrypt_metadata: bool = True

    @classmethod
    def aes256(cls, password: str, owner_password: str) -> tuple[Self, bytes]:
        """A V 5, R 6 handler that permits everything, and its new random file key."""
        key = secrets.token_bytes(32)

        def entries(text: str, user: bytes) -> tuple[bytes, bytes]:
            secret = password_bytes(text, 6)
            check_salt, key_salt = secrets.token_bytes(8), secrets.token_bytes(8)
            return (
                _hash(6, secret, check_salt, user) + check_salt + key_salt,
                aes_blocks(_hash(6, secret, key_salt, user), key, encrypt=True),
            )

        user, user_key = entries(password, b"")
        owner, owner_key = entries(owner_password, user)
        perms = _ALL_PERMITTED.to_bytes(8, "little", signed=True) + b"Tadb" + secrets.token_bytes(4)
        handler = cls(
            version=5,
            revision=6,
            key_bytes=32,
            owner=owner,
            user=user,
            permissions=_ALL_PERMITTED,
            owner_key=owner_key,
            user_key=user_key,
            perms=aes_blocks(key, perms, encrypt=True),
        )
        return handler, key

    @classmethod
    def rc4_128(cls, password: str, owner_password: str, file_id: bytes) -> tuple[Self, bytes]:
        """A V 2, R 3 handler that permits everything, and its file key."""
        secret = password_bytes(password, 3)
        handler = cls(
            version=2, revision=3, key_bytes=16, owner=b"", user=b"", permissions=_ALL_PERMITTED
        )
        owner_key = handler._rc4_owner_key(password_bytes(owner_password, 3))
        handler = replace(handler, owner=handler._rc4_rounds(owner_key, _padded(secret)))
        key = handler._rc4_file_key(secret, file_id)
        return replace(handler, user=handler._rc4_user(key, file_id).ljust(32, b"\0")), key

    def unlock(self, password: str, file_id: bytes) -> bytes | None:
        """The file key, if this is the user's or the owner's password. Damaged entries fit none."""
        for secret in password_spellings(password, self.revision):
            if self.revision >= 5:
                key = self._unlock_aes256(secret)
            else:
                key = self._unlock_rc4(secret, file_id)
            if key:
                return key
        return None

    def perms_agree(self, key: bytes) -> bool:
        """Whether Perms holds P and EncryptMetadata under the file key (Algorithm 13)."""
        plain = aes_blocks(key, self.perms[:16].ljust(16, b"\0"), encrypt=False)
        permissions = (self.permissions & 0xFFFFFFFF).to_bytes(4, "little")
        marks = b"Tadb" if self.encrypt_metadata else b"Fadb"
        return (plain[:4], plain[8:12]) == (permissions, marks)

    def _unlock_aes256(self, secret: bytes) -> bytes | None:
        for entry, wrapped, user in (
            (self.user, self.user_key, b""),
            (self.owner, self.owner_key, self.user[:48]),
        ):
            if len(entry) < 48 or len(wrapped) < 32:
                continue
            if hmac.compare_digest(_hash(self.revision, secret, entry[32:40], user), entry[:32]):
                wrapping = _hash(self.revision, secret, entry[40:48], user)
                return aes_blocks(wrapping, wrapped[:32], encrypt=False)
        return None

    def _unlock_rc4(self, secret: bytes, file_id: bytes) -> bytes | None:
        if not 5 <= self.key_bytes <= 16:
            return None
        # O holds the user's password, encrypted under the owner's.
        from_owner = self._rc4_rounds(self._rc4_owner_key(secret), self.owner[:32])
        for candidate in (secret, from_owner):
            key = self._rc4_file_key(candidate, file_id)
            expected = self._rc4_user(key, file_id)
            if hmac.compare_digest(expected, self.user[: len(expected)]):
                return key
        return None

    def _rc4_file_key(self, secret: bytes, file_id: bytes) -> bytes:
        permissions = (self.permissions & 0xFFFFFFFF).to_bytes(4, "little")
        clear_metadata = b"\xff" * 4 if self.revision >= 4 and not self.encrypt_metadata else b""
        digest = _md5(_padded(secret) + self.owner[:32] + permissions + file_id + clear_metadata)
        return self._stretched(digest, self.key_bytes)

    def _rc4_owner_key(self, secret: bytes) -> bytes:
        return self._stretched(_md5(_padded(secret)), 16)

    def _stretched(self, digest: bytes, rehashed_bytes: int) -> bytes:
        if self.revision == 2:
            return digest[:5]
        for _ in range(50):
            digest = _md5(digest[:rehashed_bytes])
        return digest[: self.key_bytes]

    def _rc4_user(self, key: bytes, file_id: bytes) -> bytes:
        return self._rc4_rounds(key, _PADDING if self.revision == 2 else _md5(_PADDING + file_id))

    def _rc4_rounds(self, key: bytes, data: bytes) -> bytes:
        """Its own inverse, because each round only XORs a key stream."""
        for turn in range(1 if self.revision == 2 else 20):
            data = rc4(bytes(byte ^ turn for byte in key)).update(data)
        return data


def _padded(secret: bytes) -> bytes:
    return (secret + _PADDING)[:32]


def _md5(data: bytes) -> bytes:
    return hashlib.md5(data, usedforsecurity=False).digest()


def _hash(revision: int, secret: bytes, salt: bytes, user: bytes) -> bytes:
    digest = hashlib.sha256(secret + salt + user).digest()
    if revision == 5:
        return digest
    rounds = 0
    while True:
        block = aes_blocks(
            digest[:16], (secret + digest + user) * 64, encrypt=True, vector=digest[16:32]
        )
        digest = hashlib.new(("sha256", "sha384", "sha512")[sum(block[:16]) % 3], block).digest()
        rounds += 1
        if rounds >= 64 and block[-1] <= rounds - 32:
            return digest[:32]
