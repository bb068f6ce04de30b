import hashlib
from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from cryptography.hazmat.primitives.serialization import pkcs12

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.write import Signature, Signer
from tests.support import outside
from tests.support.pdf_output import NOW, credentials, page_of, parse, write

PEM = serialization.Encoding.PEM
KEY = ec.generate_private_key(ec.SECP521R1())
NAME = x509.Name.from_rfc4514_string("CN=Zoë,O=Test")
CERTIFICATE = x509.CertificateBuilder(
    NAME, NAME, KEY.public_key(), 128, NOW - timedelta(1), NOW + timedelta(1)
).sign(KEY, hashes.SHA256())
LOCK = serialization.BestAvailableEncryption("geheim ä".encode())
OTHER_CERTIFICATE = credentials()[credentials().index(b"-----BEGIN CERT") :]


def key_pem(key=KEY, lock=None):
    lock = lock or serialization.NoEncryption()
    return key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, lock)


BUNDLE = key_pem() + CERTIFICATE.public_bytes(PEM)
LOCKED_BUNDLE = CERTIFICATE.public_bytes(PEM) + key_pem(lock=LOCK)
P12 = pkcs12.serialize_key_and_certificates(b"n", KEY, CERTIFICATE, None, LOCK)
SAVED_AS = {
    "pem": BUNDLE,
    "chain first": OTHER_CERTIFICATE + BUNDLE,
    "crlf and bom": BUNDLE.decode().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": BUNDLE.decode().encode("utf-16"),
    "locked pem": LOCKED_BUNDLE,
    "pkcs12": P12,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_key_loads_however_it_was_saved(form):
    signer = Signer.load(SAVED_AS[form], "geheim ä")
    assert (signer.certificate, signer.common_name) == (CERTIFICATE, "Zoë")


UNUSABLE = [
    (key_pem(), None, "no readable certificate"),
    (OTHER_CERTIFICATE, None, "no private key"),
    (key_pem() + OTHER_CERTIFICATE, None, "none of the certificates belongs"),
    (BUNDLE[:40] + BUNDLE[120:], None, "damaged"),
    (LOCKED_BUNDLE, None, "no password was given"),
    (LOCKED_BUNDLE, "wrong", "password is wrong"),
    (P12, "wrong", "password is missing or wrong"),
    (b"", None, "neither PEM nor PKCS"),
    (key_pem(ed25519.Ed25519PrivateKey.generate()) + OTHER_CERTIFICATE, None, "neither RSA"),
]


@pytest.mark.parametrize(("data", "password", "cause"), UNUSABLE, ids=[u[2] for u in UNUSABLE])
def test_an_unusable_key_is_refused_by_cause(data, password, cause):
    with pytest.raises(InklessError, match=cause):
        Signer.load(data, password)


@pytest.mark.parametrize("data", [credentials(), SAVED_AS["chain first"]], ids=["rsa", "ecdsa"])
@pytest.mark.parametrize("year", [2026, 2050])
def test_openssl_verifies_the_signature_of_that_message_alone(tmp_path, data, year):
    signer = Signer.load(data)
    value = signer.sign(hashlib.sha256(b"scan").digest(), NOW.replace(year, 1, 1))
    assert len(value) <= signer.max_signature_bytes
    (tmp_path / "signature").write_bytes(value)
    command = "cms -verify -noverify -binary -inform DER -in signature -content message"
    for message, valid in ((b"scan", True), (b"scam", False)):
        (tmp_path / "message").write_bytes(message)
        done = outside.run("openssl", *command.split(), cwd=tmp_path, check=False)
        assert (done.returncode == 0) == valid, done.stderr


@pytest.mark.parametrize("password", [None, "open"])
def test_signatures_are_invisible_and_each_later_one_is_an_update(password):
    first = Signature(Signer.load(BUNDLE), location="Köln (2)")
    second = Signature(Signer.load(credentials()), name="Second")
    data = write([page_of()] * 2, signatures=(first, second), password=password)
    assert data.count(b"\n%PDF-raster-1.0\nstartxref\n") == data.count(b"startxref") == 2
    with parse(data, password or "") as pdf:
        fields = list(pdf.Root.AcroForm.Fields)
        assert fields == list(pdf.pages[0].Annots)
        assert [list(field.Rect) for field in fields] == [[0, 0, 0, 0]] * 2
        assert [str(field.V.Name) for field in fields] == ["Zoë", "Second"]
        assert fields[0].V.Location == "Köln (2)"
        assert str(fields[0].V.Reason)
        assert str(fields[0].V.ContactInfo)
        ends = [field.V.ByteRange[2] + field.V.ByteRange[3] for field in fields]
    assert ends[1] == len(data)
    with parse(data[: ends[0]], password or "") as earlier:
        assert len(earlier.Root.AcroForm.Fields) == 1
