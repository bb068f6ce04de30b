import io
import re
from dataclasses import replace

import pikepdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim.errors import InklessError
from firmware_sim.formats.pdf.ciphers import _SlowRc4, rc4
from firmware_sim.formats.pdf.passwords import password_bytes
from firmware_sim.formats.pdf.render import PdfRenderer, RenderError
from firmware_sim.formats.pdf.security import Cipher, Crypt, DecryptionError, StandardHandler
from tests.support.pdf_files import encrypted, raster

SECRET = b"q Q " * 9


def locked_by_qpdf(user, **settings):
    """The handler, file id, object number and encrypted bytes of a stream that holds SECRET."""
    pdf, file = pikepdf.new(), io.BytesIO()
    pdf.Root.Secret = pdf.make_stream(SECRET, Marked=True)
    encryption = pikepdf.Encryption(user=user, owner="boss", **settings)
    pdf.save(file, encryption=encryption, compress_streams=False)
    pdf = pikepdf.open(file, password="boss")
    entries = pdf.trailer.Encrypt
    handler = StandardHandler(
        version=int(entries.V),
        revision=int(entries.R),
        key_bytes=int(entries.Length) // 8,
        owner=bytes(entries.O),
        user=bytes(entries.U),
        permissions=int(entries.P),
        owner_key=bytes(entries.get("/OE", b"")),
        user_key=bytes(entries.get("/UE", b"")),
        encrypt_metadata=bool(entries.get("/EncryptMetadata", True)),
    )
    found = re.search(rb"/Marked true /Length (\d+) >>\nstream\n", file.getvalue())
    data = file.getvalue()[found.end() :][: int(found[1])]
    return handler, bytes(pdf.trailer.ID[0]), pdf.Root.Secret.objgen[0], data


@pytest.mark.filterwarnings("ignore:.*R=5")
@pytest.mark.parametrize("user", ["", "open", "pässwörd €"])
@pytest.mark.parametrize(
    ("cipher", "settings"),
    [
        (Cipher.RC4, {"R": 2, "aes": False, "metadata": False}),
        (Cipher.RC4, {"R": 3, "aes": False, "metadata": False}),
        (Cipher.RC4, {"R": 4, "aes": False, "metadata": False}),
        (Cipher.AES128, {"R": 4}),
        (Cipher.AES256, {"R": 5}),
        (Cipher.AES256, {"R": 6}),
    ],
)
def test_qpdfs_files_open_with_either_password_and_no_other(cipher, settings, user):
    handler, file_id, number, data = locked_by_qpdf(user, **settings)
    key = handler.unlock(user, file_id)
    assert Crypt(key, cipher).decrypt(data, number) == SECRET
    assert handler.unlock("boss", file_id) == key
    assert handler.unlock("wrong", file_id) is None
    assert handler.unlock("誤\x07", file_id) is None


def test_a_password_that_its_writer_did_not_normalise_still_opens():
    handler, file_id, _, _ = locked_by_qpdf("cafe\u0301", R=6)
    assert handler.unlock("cafe\u0301", file_id)


@pytest.mark.parametrize(
    ("typed", "prepared"),
    [("I\u00adX", "IX"), ("\u2168", "IX"), ("a\u00a0b", "a b"), ("e\u0301", "é")],
)
def test_aes256_passwords_are_normalised(typed, prepared):
    assert password_bytes(typed, 6) == prepared.encode()


@pytest.mark.parametrize(
    ("password", "revision", "cause"),
    [("a\nb", 6, "U.000A"), ("\udc80", 6, "U.DC80"), ("\u00ad", 6, "invisible"), ("密", 3, "1.4")],
)
def test_a_password_that_pdf_cannot_hold_is_refused(password, revision, cause):
    with pytest.raises(InklessError, match=cause):
        password_bytes(password, revision)


def test_the_renderer_calls_a_password_of_undecodable_bytes_wrong():
    with pytest.raises(RenderError, match="does not open with this password"):
        PdfRenderer(encrypted(raster()), "s\udce9cret")


def test_a_pdf_1_4_password_has_the_bytes_that_qpdf_gives_it():
    for character in bytes([*range(0x18, 0x7F), *range(0x80, 0x9F), 0xA0, 0xFF]).decode("pdfdoc"):
        assert password_bytes(character, 3) == character.encode("pdfdoc")


def test_damaged_entries_fit_no_password():
    aes, _ = StandardHandler.aes256("a", "b")
    old, _ = StandardHandler.rc4_128("a", "b", b"id")
    for damaged in (
        replace(aes, user_key=b"short"),
        replace(aes, user=b""),
        replace(old, user=b""),
        replace(old, owner=b""),
        replace(old, key_bytes=0),
        replace(old, key_bytes=4000),
    ):
        assert damaged.unlock("a", b"id") is None


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sampled_from(Cipher), st.lists(st.binary(max_size=40), max_size=5), st.integers(1, 40))
def test_pieces_of_any_size_make_the_same_stream(cipher, pieces, step):
    crypt = Crypt(bytes(range(32 if cipher is Cipher.AES256 else 16)), cipher)
    encryptor, decryptor = crypt.encryptor(7), crypt.decryptor(7)
    data = b"".join(map(encryptor.update, pieces)) + encryptor.finalize()
    plain = b"".join(decryptor.update(data[at : at + step]) for at in range(0, len(data), step))
    assert plain + decryptor.finalize() == b"".join(pieces)
    assert len(data) == crypt.encrypted_length(sum(map(len, pieces)))


def test_cut_aes_data_is_an_error():
    crypt = Crypt(bytes(32), Cipher.AES256)
    data = crypt.encrypt(bytes(40), 1)
    with pytest.raises(DecryptionError, match="whole blocks"):
        crypt.decrypt(data[:-1], 1)
    with pytest.raises(DecryptionError, match="padding"):
        crypt.decrypt(data[:-16], 1)


def test_rc4_takes_the_key_lengths_that_openssl_does_not():
    assert rc4(b"Key").update(b"Plaintext").hex() == "bbf316e8d940af0ad3"
    slow = _SlowRc4(bytes(range(16)))
    assert slow.update(bytes(300)) + slow.update(bytes(9)) == rc4(bytes(range(16))).update(
        bytes(309)
    )
