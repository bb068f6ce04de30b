"""PDF files spelled out object by object, with none of Inkless's writers or encoders.

Each maker gives a conforming file, which a test then bends with one edit.
"""

import datetime
import functools
import hashlib
import io
import struct

import numpy as np
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs7
from PIL import Image, ImageCms

from firmware_sim.formats.pdf.check import check_pdf

FILE_ID = bytes(range(16))
ID = f"/ID [<{FILE_ID.hex()}> <{FILE_ID.hex()}>]"
MARK = "%PDF-raster-1.0\n"
CAL_GRAY = "[/CalGray << /WhitePoint [0.9505 1 1.089] /Gamma 2.2 >>]"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


class Pdf:
    """`objects` are in file order. A stream is a pair: its entries, and its data."""

    def __init__(self, objects, trailer, mark=""):
        self.objects = objects
        self.trailer = trailer
        self.mark = mark
        self.header = "%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"
        self.free = []
        self.encrypt = lambda number, data: data

    def set(self, **fields):
        vars(self).update(fields)
        return self

    def edit(self, numbers, old, new):
        """Replace text in one object or several, or in the trailer, which is number 0."""
        for number in np.atleast_1d(numbers):
            before = self.objects[number] if number else self.trailer
            if isinstance(before, str):
                after = before.replace(old, new)
            else:
                after = before[0].replace(old, new), before[1].replace(old.encode(), new.encode())
            assert after != before, f"object {number} has no {old}"
            if number:
                self.objects[number] = after
            else:
                self.trailer = after
        return self

    def add(self, numbers, entries):
        for number in np.atleast_1d(numbers):
            old = self.objects[number]
            plain = isinstance(old, str)
            self.objects[number] = (
                f"{old[:-2]}{entries} >>" if plain else (f"{old[0]} {entries}", old[1])
            )
        return self

    def put(self, number, value, after=None):
        self.objects[number] = value
        return self if after is None else self.move(number, after)

    def data(self, number, data):
        return self.put(number, (self.objects[number][0], data))

    def drop(self, number):
        del self.objects[number]
        return self

    def move(self, number, after):
        order = [each for each in self.objects if each != number]
        order.insert(order.index(after) + 1, number)
        self.objects = {each: self.objects[each] for each in order}
        return self

    def _object(self, number, value):
        if not isinstance(value, str):
            entries, data = value[0], self.encrypt(number, value[1]).decode("latin-1")
            length = "" if "/Length" in entries else f" /Length {len(data)}"
            value = f"<< {entries}{length} >>\nstream\n{data}\nendstream"
        return f"{number} 0 obj\n{value}\nendobj\n"

    def _revision(self, text, objects, numbers, size, extra=""):
        offsets = {}
        for number, value in objects.items():
            offsets[number] = len(text)
            text += self._object(number, value)
        table = "xref\n"
        for run in numbers:
            table += f"{run[0]} {len(run)}\n"
            for n in run:
                table += f"{offsets[n]:010} 00000 n \n" if n in offsets else f"{0:010} 65535 f \n"
        trailer = f"trailer\n<< /Size {size} {self.trailer}{extra} >>\n{self.mark}"
        return f"{text}{table}{trailer}startxref\n{len(text)}\n%%EOF\n".encode("latin-1")

    def __bytes__(self):
        size = max([*self.objects, *self.free]) + 1
        return self._revision(self.header, self.objects, [range(size)], size)

    def updated(self, objects, before=None):
        """The file's bytes, with an incremental update."""
        text = (before or bytes(self)).decode("latin-1")
        size = max([*self.objects, *self.free, *objects]) + 1
        return self._revision(
            text, objects, [[n] for n in objects], size, f" /Prev {text.split()[-2]}"
        )


def swap(file, old, new):
    """Replace the last occurrence in the finished file."""
    head, found, tail = bytes(file).rpartition(old)
    assert found, old
    return head + new + tail


def codes(file, as_format=None, password=None):
    return {finding.code for finding in check_pdf(bytes(file), as_format, password).findings}


def ink(height, width, seed=0):
    """Blots of 4 x 4 pixels. True is black."""
    blots = np.random.default_rng(seed).random((height // 4 + 1, width // 4 + 1)) < 0.4
    return np.kron(blots, np.ones((4, 4), bool))[:height, :width]


def group4(black):
    """By libtiff."""
    file = io.BytesIO()
    Image.fromarray(black).save(file, "TIFF", compression="group4", strip_size=2**30)
    tags = Image.open(file).tag_v2
    return file.getvalue()[tags[273][0] :][: tags[279][0]]


def jpeg(pixels, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", **{"quality": 95, "subsampling": 0} | options)
    return file.getvalue()


def jbig2(black):
    """A page information segment, and one generic region with MMR coding (T.88 §7.4.6)."""
    height, width = black.shape
    page = struct.pack(">IIIIBH", width, height, 0, 0, 0, 0)
    region = struct.pack(">IIIIBB", width, height, 0, 0, 0, 1) + group4(black)
    return b"".join(
        struct.pack(">IBBBI", number, kind, 0, 1, len(body)) + body
        for number, (kind, body) in enumerate([(48, page), (38, region)])
    )


def srgb(version=2):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return profile[:8] + bytes([version]) + profile[9:]


def gray_profile():
    white = struct.pack(">3I", 0xF6D6, 0x10000, 0xD32D)
    header = struct.pack(">I4xI12s12x4s28x12s48x", 192, 0x2100000, b"mntrGRAYXYZ ", b"acsp", white)
    table = struct.pack(">I4sII4sII", 2, b"wtpt", 156, 20, b"kTRC", 176, 14)
    return header + table + struct.pack(">4s4x12s4s4xIH2x", b"XYZ ", white, b"curv", 1, 563)


def xmp(properties):
    spaces = {
        "pdf": "http://ns.adobe.com/pdf/1.3/",
        "xmp": "http://ns.adobe.com/xap/1.0/",
        "dc": "http://purl.org/dc/elements/1.1/",
        "pdfaid": "http://www.aiim.org/pdfa/ns/id/",
        "pdfaExtension": "http://www.aiim.org/pdfa/ns/extension/",
        "pdfaSchema": "http://www.aiim.org/pdfa/ns/schema#",
        "pdfaProperty": "http://www.aiim.org/pdfa/ns/property#",
        "own": "http://example.org/ns/",
    }
    declared = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in spaces.items())
    text = (
        '<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        f'<rdf:RDF xmlns:rdf="{RDF}"><rdf:Description rdf:about="" {declared}>{properties}'
        '</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    )
    return "/Type /Metadata /Subtype /XML", text.encode()


def image(width, height, space, bits, data, more=""):
    colour = f"/ColorSpace {space}" if space else "/ImageMask true"
    size = f"/Width {width} /Height {height} /BitsPerComponent {bits}"
    return f"/Type /XObject /Subtype /Image {size} {colour} {more}", data


def fax(width):
    return f"/Filter /CCITTFaxDecode /DecodeParms << /K -1 /Columns {width} >>"


def samples(kind):
    """The 16 x 16 pixels of `raster(kind)`."""
    if kind in ("bw1", "group4"):
        return (~ink(16, 16)).astype("u1")
    shape = (16, 16, 3) if kind.startswith("rgb") else (16, 16)
    bits = 16 if kind in ("gray16", "rgb48") else 8
    return np.random.default_rng(1).integers(0, 2**bits, shape).astype(f">u{bits // 8}")


def _strip(kind, rows):
    if kind == "bw1":
        return image(16, 8, "/DeviceGray", 1, np.packbits(rows, axis=1).tobytes())
    if kind == "group4":
        return image(16, 8, "/DeviceGray", 1, group4(rows == 0), fax(16))
    space = "[/ICCBased 9 0 R]" if rows.ndim == 3 else CAL_GRAY
    if kind.endswith("jpeg"):
        return image(16, 8, space, 8, jpeg(rows), "/Filter /DCTDecode")
    return image(16, 8, space, 8 * rows.itemsize, rows.tobytes())


CATALOG, TREE, INFO, PAGE, CONTENT, TOP, BOTTOM, METADATA, PROFILE = range(1, 10)
STRIPS = (TOP, BOTTOM)


def raster(kind="gray8"):
    """PDF/raster: a page of an inch square in two strips."""
    pixels = samples(kind)
    objects = {
        CATALOG: "<< /Type /Catalog /Pages 2 0 R /Metadata 8 0 R >>",
        TREE: "<< /Type /Pages /Kids [4 0 R] /Count 1 >>",
        INFO: "<< /Producer (Tests) /CreationDate (D:20240102030405Z) >>",
        PAGE: "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 72 72] /Contents 5 0 R"
        " /Resources << /XObject << /strip0 6 0 R /strip1 7 0 R >> >> >>",
        CONTENT: ("", b"q 72 0 0 36 0 36 cm /strip0 Do Q q 72 0 0 36 0 0 cm /strip1 Do Q"),
        TOP: _strip(kind, pixels[:8]),
        BOTTOM: _strip(kind, pixels[8:]),
        METADATA: xmp(
            "<pdf:Producer>Tests</pdf:Producer>"
            "<xmp:CreateDate>2024-01-02T04:04:05+01:00</xmp:CreateDate>"
        ),
        PROFILE: ("/N 3", srgb()),
    }
    return Pdf(objects, f"/Root 1 0 R /Info 3 0 R {ID}", MARK)


def with_property(pdf, text):
    return pdf.edit(METADATA, "</rdf:Description>", f"{text}</rdf:Description>")


def archive(part=1, kind="gray8"):
    """PDF/A that does not claim PDF/raster."""
    claim = f"<pdfaid:part>{part}</pdfaid:part><pdfaid:conformance>B</pdfaid:conformance>"
    return with_property(raster(kind), claim).set(mark="")


WIDGET = "<< /Type /Annot /Subtype /Widget /FT /Sig /T (s) /F 132 /Rect [0 0 0 0] >>"
_RANGE = "[0 0000000000 0000000000 0000000000]"
SIGNATURE = (
    "<< /Type /Sig /Filter /Adobe.PPKLite /SubFilter /adbe.pkcs7.detached"
    f" /ByteRange {_RANGE} /Contents <{'0' * 3000}> >>"
)


def with_field(pdf):
    """Objects 10 and 11 are a field and a signature, which `sign` fills in."""
    pdf.add(CATALOG, "/AcroForm << /Fields [10 0 R] /SigFlags 3 >>").add(PAGE, "/Annots [10 0 R]")
    return pdf.put(10, WIDGET).add(10, "/V 11 0 R").put(11, SIGNATURE)


@functools.cache
def signer(elliptic):
    key = (
        ec.generate_private_key(ec.SECP256R1())
        if elliptic
        else rsa.generate_private_key(65537, 2048)
    )
    name, day = x509.Name.from_rfc4514_string("CN=Tests"), datetime.datetime(2024, 1, 1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, day, day.replace(2099))
    return builder.sign(key, hashes.SHA256()), key


def sign(file, start=0, elliptic=False, options=(), **signing):
    file = bytes(file)
    gap = file.rindex(b"/Contents <000") + len(b"/Contents ")
    rest = gap + 3002
    bounds = f"[{start} {gap - start:010} {rest:010} {len(file) - rest:010}]"
    file = swap(file, _RANGE.encode(), bounds.encode())
    builder = pkcs7.PKCS7SignatureBuilder(file[start:gap] + file[rest:])
    contents = builder.add_signer(*signer(elliptic), hashes.SHA256(), **signing).sign(
        serialization.Encoding.DER,
        [pkcs7.PKCS7Options.DetachedSignature, pkcs7.PKCS7Options.Binary, *options],
    )
    return file[: gap + 1] + contents.hex().ljust(3000, "0").encode() + file[rest - 1 :]


def _rc4(key, data):
    box, j = list(range(256)), 0
    for i in range(256):
        j = (j + box[i] + key[i % len(key)]) % 256
        box[i], box[j] = box[j], box[i]
    out, j = bytearray(data), 0
    for at in range(len(out)):
        i = (at + 1) % 256
        j = (j + box[i]) % 256
        box[i], box[j] = box[j], box[i]
        out[at] ^= box[(box[i] + box[j]) % 256]
    return bytes(out)


def rc4_dictionary(pdf, password):
    """Has the streams encrypted with V 2 and R 3, and gives the dictionary that says so."""
    padding = bytes.fromhex("28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a")
    owner = bytes(range(32))
    key = (password.encode() + padding)[:32] + owner + struct.pack("<i", -4) + FILE_ID
    for _ in range(51):
        key = hashlib.md5(key).digest()
    user = hashlib.md5(padding + FILE_ID).digest()
    for turn in range(20):
        user = _rc4(bytes(byte ^ turn for byte in key), user)
    pdf.encrypt = lambda n, data: _rc4(hashlib.md5(key + n.to_bytes(5, "little")).digest(), data)
    secrets = f"/O <{owner.hex()}> /U <{user.hex():0<64}>"
    return f"<< /Filter /Standard /V 2 /R 3 /Length 128 /P -4 {secrets} >>"


def by_qpdf(pdf, **options):
    """Written afresh by qpdf, with the PDF/raster comment put back."""
    import pikepdf

    file = io.BytesIO()
    with pikepdf.open(io.BytesIO(bytes(pdf))) as document:
        document.save(file, **{"compress_streams": False, "fix_metadata_version": False} | options)
    return swap(file.getvalue(), b"startxref", pdf.mark.encode() + b"startxref")


def encrypted(pdf, password="secret", version="2.0", **options):
    import pikepdf

    encryption = pikepdf.Encryption(user=password, owner="owner", **options)
    return by_qpdf(pdf, encryption=encryption, min_version=version)
