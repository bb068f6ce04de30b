"""The checker's verdict on signatures that the cryptography package made."""

import hashlib
import re

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.hazmat.primitives.serialization.pkcs7 import PKCS7Options, PKCS7SignatureBuilder
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.formats.pdf.check import check_pdf, cms
from tests.support import outside
from tests.support import pdf_files as files
from tests.support.pdf_files import CATALOG, PAGE, codes, raster, sign, swap, with_field

VERIFIED, INVALID = "pdf.signature-verified", "pdf.signature-invalid"
KINDS = {
    "rsa": {},
    "pss": {"rsa_padding": padding.PSS(padding.MGF1(hashes.SHA256()), 32)},
    "ecdsa": {"elliptic": True},
    "no attributes": {"options": [PKCS7Options.NoAttributes]},
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_signature_verifies_until_a_byte_changes(kind):
    file = sign(with_field(raster()), **KINDS[kind])
    [finding] = check_pdf(file).findings
    assert (finding.code, finding.object) == (VERIFIED, 11)
    assert finding.message == f"the first {len(file)} bytes are signed by CN=Tests"
    assert codes(swap(file, b"/T (s)", b"/T (t)")) == {INVALID}


def test_a_bare_rsa_signature_verifies():
    certificate, key = files.signer(elliptic=False)
    pdf = with_field(raster()).edit(11, "pkcs7.detached", "x509.rsa_sha1")
    file = sign(pdf.add(11, f"/Cert <{certificate.public_bytes(Encoding.DER).hex()}>"))
    start, end = re.search(rb"/Contents (<\w{3000}>)", file).span(1)
    signature = key.sign(file[:start] + file[end:], padding.PKCS1v15(), hashes.SHA256())
    file = file[:start] + f"<04820100{signature.hex():0<2992}>".encode() + file[end:]
    assert codes(file) == {VERIFIED}
    assert codes(swap(file, b"/T (s)", b"/T (t)")) == {INVALID}


def test_the_other_kinds_of_cms_signature_verify():
    assert codes(sign(with_field(raster()).edit(11, "adbe.pkcs7", "ETSI.CAdES"))) == {VERIFIED}
    file = sign(with_field(raster()).edit(11, "detached", "sha1"))
    start, end = re.search(rb"/Contents (<\w{3000}>)", file).span(1)
    builder = PKCS7SignatureBuilder(hashlib.sha1(file[:start] + file[end:]).digest())
    builder = builder.add_signer(*files.signer(elliptic=False), hashes.SHA256())
    contents = builder.sign(Encoding.DER, [PKCS7Options.Binary])
    file = file[:start] + f"<{contents.hex():0<3000}>".encode() + file[end:]
    assert codes(file) == {VERIFIED}
    assert codes(swap(file, b"/T (s)", b"/T (t)")) == {INVALID}


def signed_twice(**also):
    pdf = with_field(raster())
    update = {n: pdf.objects[n].replace("[10 0 R]", "[10 0 R 12 0 R]") for n in (CATALOG, PAGE)}
    update[12] = pdf.objects[10].replace("11 0 R", "13 0 R").replace("(s)", "(second)")
    update[13] = files.SIGNATURE
    return sign(pdf.updated(update | {int(n[1:]): v for n, v in also.items()}, sign(pdf)))


def test_two_signatures_verify_as_pdfsig_says(tmp_path):
    (path := tmp_path / "twice.pdf").write_bytes(signed_twice())
    assert [f.code for f in check_pdf(path.read_bytes()).findings] == [VERIFIED] * 2
    said = outside.run("pdfsig", "-nocert", path, check=False).stdout
    assert said.count("Signature is Valid") == 2, said


def test_an_update_may_not_change_a_strip_as_it_signs():
    other = raster().data(files.TOP, bytes(128)).objects[files.TOP]
    assert "pdfraster.incremental-update" in codes(signed_twice(n6=other))


@pytest.mark.parametrize("gap", [b"", b"\n" * 100])
def test_bytes_after_the_last_signature_are_named(gap):
    pdf = with_field(files.archive(2))
    found = check_pdf(pdf.updated({12: "(later)"}, sign(pdf) + gap)).findings
    assert [(f.code, f.severity) for f in found] == [
        (VERIFIED, "note"),
        ("pdf.signature-coverage", "warning"),
    ]


def test_what_cannot_be_verified_is_never_called_verified():
    assert codes(sign(with_field(raster()), options=[PKCS7Options.NoCerts])) == {INVALID}
    assert codes(with_field(raster())) == {INVALID, "pdf.signature-coverage"}
    assert codes(sign(with_field(raster()).edit(11, "adbe.pkcs7", "own"))) == {"pdf.not-judged"}


def test_a_signer_is_found_by_key_identifier_unless_its_extensions_are_malformed(tmp_path):
    plain, key = files.signer(elliptic=True)
    dates = plain.not_valid_before_utc, plain.not_valid_after_utc
    builder = x509.CertificateBuilder(plain.issuer, plain.subject, key.public_key(), 1, *dates)
    other = x509.UnrecognizedExtension(x509.ObjectIdentifier("2.5.29.99"), b"\4\4abcd")
    builder = builder.add_extension(x509.SubjectKeyIdentifier(b"abcd"), False)
    certificate = builder.add_extension(other, False).sign(key, hashes.SHA256())
    (pem := tmp_path / "key.pem").write_bytes(
        key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        + certificate.public_bytes(Encoding.PEM)
    )
    command = ("openssl", "cms", "-sign", "-binary", "-keyid", "-outform", "DER", "-signer", pem)
    outside.run(*command, "-in", pem, "-out", tmp_path / "signature")
    contents, signed = (tmp_path / "signature").read_bytes(), [pem.read_bytes()]
    assert cms.verify("adbe.pkcs7.detached", contents, None, signed) == "CN=Tests"
    twice = contents.replace(b"\6\3\x55\x1d\x63", b"\6\3\x55\x1d\x0e")
    with pytest.raises(cms.Invalid, match="well-formed"):
        cms.verify("adbe.pkcs7.detached", twice, None, signed)


SIGNED = sign(with_field(raster()))


@given(st.integers(0, 2600), st.sampled_from(b"0138af"))
def test_damaged_contents_get_a_verdict(at, digit):
    at += SIGNED.index(b"/Contents <3") + len(b"/Contents <")
    found = codes(SIGNED[:at] + bytes([digit]) + SIGNED[at + 1 :])
    assert found in ({VERIFIED}, {INVALID}, {"pdf.not-judged"})
