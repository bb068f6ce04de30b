"""A key with its certificates, and the detached CMS signature that it makes from a digest.

The `cryptography` package builds such signatures only from the whole message, which a streaming
writer never has.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Self

from firmware_sim.errors import InklessError
from firmware_sim.text import decode_text

if TYPE_CHECKING:
    from cryptography import x509
    from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

MAX_SIGNATURE_BYTES = 32767  # it is a PDF string: PDF/raster 1.0 A.4

_INTEGER, _OCTETS, _UTC_TIME, _GENERALIZED_TIME = 0x02, 0x04, 0x17, 0x18
_SEQUENCE, _SET, _CONTEXT_0 = 0x30, 0x31, 0xA0
_VERSION_1 = bytes.fromhex("020101")
# Object identifiers, in DER.
_DATA = bytes.fromhex("06092a864886f70d010701")
_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")
_CONTENT_TYPE = bytes.fromhex("06092a864886f70d010903")
_MESSAGE_DIGEST = bytes.fromhex("06092a864886f70d010904")
_SIGNING_TIME = bytes.fromhex("06092a864886f70d010905")
# Algorithm identifiers, in DER.
_SHA256 = bytes.fromhex("300d06096086480165030402010500")
_RSA = bytes.fromhex("300d06092a864886f70d0101010500")
_ECDSA_SHA256 = bytes.fromhex("300a06082a8648ce3d040302")


class Signer:
    """An RSA or elliptic-curve key. Its own certificate may be anywhere among `certificates`."""

    def __init__(self, key: PrivateKeyTypes, certificates: Sequence[x509.Certificate]) -> None:
        from cryptography.hazmat.primitives.asymmetric import ec, rsa
        from cryptography.hazmat.primitives.serialization import Encoding

        if not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
            raise InklessError("the key is neither RSA nor ECDSA, as PDF signatures need")
        own = [each for each in certificates if each.public_key() == key.public_key()]
        if not own:
            raise InklessError("none of the certificates belongs to the private key")
        self.certificate = own[0]
        self._key = key
        self._chain = b"".join(sorted({each.public_bytes(Encoding.DER) for each in certificates}))
        # A generous 512 bytes are for the fixed parts. ECDSA's value is twice its key's size.
        issuer = self.certificate.issuer.public_bytes()
        self.max_signature_bytes = len(self._chain) + len(issuer) + key.key_size // 4 + 512
        if self.max_signature_bytes > MAX_SIGNATURE_BYTES:
            raise InklessError(
                f"the certificates do not fit the {MAX_SIGNATURE_BYTES} bytes of a PDF signature;"
                " keep only the signer's own chain"
            )

    @classmethod
    def load(cls, data: bytes, password: str | None = None) -> Self:
        """From PKCS #12, or from PEM that holds a private key and certificates in any order."""
        secret = password.encode(errors="surrogateescape") if password else None
        is_text = b"-----BEGIN" in data.replace(b"\0", b"")
        return cls(*(_load_pem(data, secret) if is_text else _load_pkcs12(data, secret)))

    @property
    def common_name(self) -> str:
        from cryptography.x509 import NameOID

        subject = self.certificate.subject
        names = subject.get_attributes_for_oid(NameOID.COMMON_NAME)
        return str(names[0].value) if names else subject.rfc4514_string()

    def sign(self, sha256: bytes, when: datetime) -> bytes:
        """CMS SignedData for the message that has this digest."""
        attributes = sorted(
            _der(_SEQUENCE, kind, _der(_SET, value))
            for kind, value in (
                (_CONTENT_TYPE, _DATA),
                (_SIGNING_TIME, _time(when)),
                (_MESSAGE_DIGEST, _der(_OCTETS, sha256)),
            )
        )
        algorithm, value = self._sign_bytes(_der(_SET, *attributes))
        serial = self.certificate.serial_number
        serial_bytes = serial.to_bytes(max(serial, ~serial).bit_length() // 8 + 1, signed=True)
        signer_info = _der(
            _SEQUENCE,
            _VERSION_1,
            _der(_SEQUENCE, self.certificate.issuer.public_bytes(), _der(_INTEGER, serial_bytes)),
            _SHA256,
            _der(_CONTEXT_0, *attributes),
            algorithm,
            _der(_OCTETS, value),
        )
        signed_data = _der(
            _SEQUENCE,
            _VERSION_1,
            _der(_SET, _SHA256),
            _der(_SEQUENCE, _DATA),
            _der(_CONTEXT_0, self._chain),
            _der(_SET, signer_info),
        )
        return _der(_SEQUENCE, _SIGNED_DATA, _der(_CONTEXT_0, signed_data))

    def _sign_bytes(self, message: bytes) -> tuple[bytes, bytes]:
        from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
        from cryptography.hazmat.primitives.hashes import SHA256

        if isinstance(self._key, rsa.RSAPrivateKey):
            return _RSA, self._key.sign(message, padding.PKCS1v15(), SHA256())
        return _ECDSA_SHA256, self._key.sign(message, ec.ECDSA(SHA256()))


def _load_pem(data: bytes, secret: bytes | None) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    pem = decode_text(data, "the signing key").encode()
    if b"PRIVATE KEY-----" not in pem:
        raise InklessError("the PEM file has no private key; put the key and its certificate in it")
    locked = b"ENCRYPTED PRIVATE KEY-----" in pem or b"4,ENCRYPTED" in pem
    if locked and not secret:
        raise InklessError("the private key is encrypted, and no password was given for it")
    try:
        key = load_pem_private_key(pem, secret if locked else None)
    except (ValueError, UnsupportedAlgorithm):
        cause = "its password is wrong" if locked else "it is damaged or of an unknown kind"
        raise InklessError(f"the private key cannot be read: {cause}") from None
    try:
        return key, x509.load_pem_x509_certificates(pem)
    except (ValueError, x509.InvalidVersion):
        raise InklessError(
            "the PEM file has no readable certificate; put the key and its certificate in it"
        ) from None


def _load_pkcs12(
    data: bytes, secret: bytes | None
) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import pkcs12

    try:
        key, certificate, others = pkcs12.load_key_and_certificates(data, secret)
    except (ValueError, UnsupportedAlgorithm):
        raise InklessError(
            "the signing key is neither PEM nor PKCS #12, or its password is missing or wrong"
        ) from None
    if key is None or certificate is None:
        raise InklessError("the PKCS #12 file needs both a private key and its certificate")
    return key, [certificate, *others]


def _der(tag: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    if len(body) < 128:
        return bytes([tag, len(body)]) + body
    length = len(body).to_bytes((len(body).bit_length() + 7) // 8)
    return bytes([tag, 128 + len(length)]) + length + body


def _time(when: datetime) -> bytes:
    text = f"{when.astimezone(UTC):%Y%m%d%H%M%S}Z".encode()
    short = b"1950" <= text < b"2050"
    return _der(_UTC_TIME, text[2:]) if short else _der(_GENERALIZED_TIME, text)
