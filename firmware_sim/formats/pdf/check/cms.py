"""Verifying a signature's Contents: CMS SignedData (RFC 5652 §5), or a bare PKCS #1 signature.

The cryptography package has the arithmetic, but cannot verify CMS; so its structure is read here.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import dsa, ec, ed448, ed25519, padding, rsa, utils

from firmware_sim.formats.pdf import limits
from firmware_sim.formats.pdf.objects import Value, show

_SEQUENCE, _SET, _CONTEXT_0, _CONTEXT_1, _CONTEXT_2 = 0x30, 0x31, 0xA0, 0xA1, 0xA2
_CONSTRUCTED = 0x20
_SIGNED_DATA = bytes.fromhex("2a864886f70d010702")
_MESSAGE_DIGEST = bytes.fromhex("2a864886f70d010904")
_RSA_PSS = bytes.fromhex("2a864886f70d01010a")
_SHA1 = bytes.fromhex("2b0e03021a")
_HASHES: dict[bytes, hashes.HashAlgorithm] = {
    _SHA1: hashes.SHA1(),
    bytes.fromhex("608648016503040201"): hashes.SHA256(),
    bytes.fromhex("608648016503040202"): hashes.SHA384(),
    bytes.fromhex("608648016503040203"): hashes.SHA512(),
    bytes.fromhex("608648016503040204"): hashes.SHA224(),
}
_BAD_CERTIFICATE = (x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType)
_CHANGED = "the signed bytes have changed: their digest is not the one that was signed"


class Invalid(Exception):
    pass


class Unsupported(Exception):
    pass


@dataclass(frozen=True, slots=True)
class _Node:
    """One BER value. `raw` includes its tag and length."""

    tag: int
    raw: memoryview
    body: memoryview
    members: list["_Node"]

    def __getitem__(self, index: int) -> "_Node":
        return self.members[index]

    def tagged(self, tag: int) -> "_Node | None":
        return next((member for member in self.members if member.tag == tag), None)


def _parse(data: memoryview, depth: int = 0) -> _Node:
    """The value at the start of `data`. PDF pads it with zeros."""
    tag, length, start = data[0], data[1], 2
    indefinite = length == 0x80
    if length >= 0x80:
        start += length - 0x80
        length = len(data) - start if indefinite else int.from_bytes(data[2:start])
    if start + length > len(data) or depth > limits.MAX_NESTING:
        raise ValueError("a length or the nesting is out of range")
    body, members, at = data[start : start + length], [], 0
    while tag & _CONSTRUCTED and (body[at] != 0 if indefinite else at < length):
        members.append(_parse(body[at:], depth + 1))
        at += len(members[-1].raw)
    if indefinite:
        return _Node(tag, data[: start + at + 2], body[:at], members)
    return _Node(tag, data[: start + length], body, members)


def verify(kind: Value, contents: bytes, certificate: Value, chunks: Iterable[bytes]) -> str:
    """The signer's name, if `contents` signs `chunks`. `kind` is the SubFilter."""
    try:
        if kind == "adbe.x509.rsa_sha1" and isinstance(certificate, bytes):
            signer = x509.load_der_x509_certificate(certificate)
            _verify_bare(signer, bytes(_parse(memoryview(contents)).body), chunks)
        elif kind in ("adbe.pkcs7.detached", "ETSI.CAdES.detached", "adbe.pkcs7.sha1"):
            signer = _verify_cms(_parse(memoryview(contents)), chunks, kind == "adbe.pkcs7.sha1")
        else:
            raise Unsupported(f"the SubFilter {show(kind)}")
        return signer.subject.rfc4514_string()
    except InvalidSignature:
        raise Invalid("the signature was not made over these bytes with this key") from None
    except UnsupportedAlgorithm:
        raise Unsupported("an unknown kind of key") from None
    except (IndexError, KeyError, TypeError, ValueError, OverflowError, *_BAD_CERTIFICATE):
        raise Invalid("Contents is not a well-formed signature with its certificate") from None


def _digest(algorithm: hashes.HashAlgorithm, chunks: Iterable[bytes]) -> bytes:
    digest = hashes.Hash(algorithm)
    for chunk in chunks:
        digest.update(chunk)
    return digest.finalize()


def _verify_bare(signer: x509.Certificate, signature: bytes, chunks: Iterable[bytes]) -> None:
    key = signer.public_key()
    if not isinstance(key, rsa.RSAPublicKey):
        raise InvalidSignature
    signed = _parse(
        memoryview(key.recover_data_from_signature(signature, padding.PKCS1v15(), None))
    )
    algorithm = _hash(signed[0])
    key.verify(
        signature, _digest(algorithm, chunks), padding.PKCS1v15(), utils.Prehashed(algorithm)
    )


def _hash(identifier: _Node) -> hashes.HashAlgorithm:
    if (algorithm := _HASHES.get(bytes(identifier[0].body))) is None:
        raise Unsupported("an unknown digest algorithm")
    return algorithm


def _verify_cms(info: _Node, chunks: Iterable[bytes], wraps_sha1: bool) -> x509.Certificate:
    signed_data = info[1][0]
    if info[0].body != _SIGNED_DATA or len(signed_data[-1].members) != 1:
        raise Invalid("Contents is not SignedData with exactly one signer")
    signer_info = signed_data[-1][0]
    certificate = _signer(signed_data, signer_info[1])
    algorithm = _hash(signer_info[2])
    if wraps_sha1:
        wrapped = bytes(signed_data[2][1][0].body)
        if wrapped != _digest(hashes.SHA1(), chunks):
            raise Invalid(_CHANGED)
        chunks = [wrapped]
    digest, message, rest = _digest(algorithm, chunks), None, signer_info.members[3:]
    if rest[0].tag == _CONTEXT_0:
        attributes = rest.pop(0)
        stated = [a[1][0].body for a in attributes.members if a[0].body == _MESSAGE_DIGEST]
        if stated != [digest]:
            raise Invalid(_CHANGED)
        message = bytes([_SET]) + attributes.raw[1:]
        digest = _digest(algorithm, [message])
    key, signature = certificate.public_key(), bytes(rest[1].body)
    if isinstance(key, rsa.RSAPublicKey):
        key.verify(signature, digest, _padding(rest[0]), utils.Prehashed(algorithm))
    elif isinstance(key, ec.EllipticCurvePublicKey):
        key.verify(signature, digest, ec.ECDSA(utils.Prehashed(algorithm)))
    elif isinstance(key, dsa.DSAPublicKey):
        key.verify(signature, digest, utils.Prehashed(algorithm))
    elif isinstance(key, ed25519.Ed25519PublicKey | ed448.Ed448PublicKey) and message:
        key.verify(signature, message)
    else:
        raise UnsupportedAlgorithm("")
    return certificate


def _padding(identifier: _Node) -> padding.AsymmetricPadding:
    if identifier[0].body != _RSA_PSS:
        return padding.PKCS1v15()
    mask, salt = identifier[1].tagged(_CONTEXT_1), identifier[1].tagged(_CONTEXT_2)
    generator = padding.MGF1(_hash(mask[0][1]) if mask else hashes.SHA1())
    return padding.PSS(generator, int.from_bytes(salt[0].body) if salt else 20)


def _signer(signed_data: _Node, identifier: _Node) -> x509.Certificate:
    carried = signed_data.tagged(_CONTEXT_0)
    for node in carried.members if carried else ():
        if node.tag != _SEQUENCE:
            continue
        certificate = x509.load_der_x509_certificate(bytes(node.raw))
        if identifier.tag == _SEQUENCE:
            serial = int.from_bytes(identifier[1].body, signed=True)
            issuer = certificate.issuer.public_bytes()
            if (serial, bytes(identifier[0].raw)) == (certificate.serial_number, issuer):
                return certificate
        elif bytes(identifier.body) in (
            extension.value.digest
            for extension in certificate.extensions
            if isinstance(extension.value, x509.SubjectKeyIdentifier)
        ):
            return certificate
    raise Invalid("the signature does not carry its signer's certificate")
