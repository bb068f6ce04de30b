"""Test pages as vector PDF, with real text, written a page at a time."""

import zlib
from collections.abc import Iterable, Iterator

from firmware_sim.testpage.design import design
from firmware_sim.testpage.layout import Colour
from firmware_sim.testpage.page import Page
from firmware_sim.testpage.shapes import EM, Polygon, Rectangle, Shape, advances, font

_PT_PER_MM = 72 / 25.4
_CATALOG, _TREE, _FONT, _DESCRIPTOR, _FONT_FILE, _INFO, _FIRST_PAGE = range(1, 8)


def encode_pdf(pages: Iterable[Page]) -> Iterator[bytes]:
    head = b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"
    yield head
    offsets: dict[int, int] = {}
    at = len(head)
    for number, body in _objects(pages):
        data = b"%d 0 obj\n%b\nendobj\n" % (number, body)
        offsets[number] = at
        at += len(data)
        yield data
    size = len(offsets) + 1
    yield b"xref\n0 %d\n0000000000 65535 f \n" % size
    yield b"".join(b"%010d 00000 n \n" % offsets[number] for number in range(1, size))
    trailer = f"<< /Size {size} /Root {_CATALOG} 0 R /Info {_INFO} 0 R >>"
    yield f"trailer\n{trailer}\nstartxref\n{at}\n%%EOF\n".encode()


def _objects(pages: Iterable[Page]) -> Iterator[tuple[int, bytes]]:
    yield _CATALOG, b"<< /Type /Catalog /Pages %d 0 R >>" % _TREE
    yield _INFO, b"<< /Title (Inkless test pages) /Producer (Inkless) >>"
    yield from _font()
    number = _FIRST_PAGE
    for page in pages:
        width, height = page.size.width_mm * _PT_PER_MM, page.size.height_mm * _PT_PER_MM
        dictionary = (
            f"<< /Type /Page /Parent {_TREE} 0 R /MediaBox [0 0 {width:.3f} {height:.3f}] "
            f"/Resources << /Font << /F {_FONT} 0 R >> >> /Contents {number + 1} 0 R >>"
        )
        yield number, dictionary.encode()
        # From here on, millimetres from the top left corner.
        start = f"{_PT_PER_MM:.7f} 0 0 {-_PT_PER_MM:.7f} 0 {height:.3f} cm"
        yield number + 1, _stream("\n".join([start, *_content(design(page))]).encode("cp1252"))
        number += 2
    kids = [f"{kid} 0 R" for kid in range(_FIRST_PAGE, number, 2)]
    yield _TREE, f"<< /Type /Pages /Count {len(kids)} /Kids [{' '.join(kids)}] >>".encode()


def _font() -> Iterator[tuple[int, bytes]]:
    widths = " ".join(str(round(advances().get(chr(code), 0) * EM)) for code in range(32, 184))
    dictionary = (
        "<< /Type /Font /Subtype /TrueType /BaseFont /Aileron-Regular /Encoding /WinAnsiEncoding "
        f"/FirstChar 32 /LastChar 183 /Widths [{widths}] /FontDescriptor {_DESCRIPTOR} 0 R >>"
    )
    descriptor = (
        "<< /Type /FontDescriptor /FontName /Aileron-Regular /Flags 32 /ItalicAngle 0 /StemV 80 "
        "/FontBBox [-100 -230 1100 970] /Ascent 970 /Descent -230 /CapHeight 690 "
        f"/FontFile2 {_FONT_FILE} 0 R >>"
    )
    program = font(EM).font_bytes
    yield _FONT, dictionary.encode()
    yield _DESCRIPTOR, descriptor.encode()
    yield _FONT_FILE, _stream(program, b"/Length1 %d " % len(program))


def _stream(data: bytes, entries: bytes = b"") -> bytes:
    packed = zlib.compress(data)
    head = b"<< /Filter /FlateDecode /Length %d %b>>" % (len(packed), entries)
    return head + b"\nstream\n" + packed + b"\nendstream"


def _content(shapes: list[Shape]) -> Iterator[str]:
    """Rectangles of one colour are filled as one path, so that no hairline shows between them."""
    by_colour: dict[Colour, list[Shape]] = {}
    for shape in shapes:
        by_colour.setdefault(shape.colour, []).append(shape)
    for colour, group in by_colour.items():
        # DeviceGray keeps black out of the colour inks.
        values = [f"{value / 255:.4f}" for value in colour]
        yield f"{values[0]} g" if len(set(colour)) == 1 else f"{' '.join(values)} rg"
        if boxes := [shape.box for shape in group if isinstance(shape, Rectangle)]:
            yield from (f"{b.left:.3f} {b.top:.3f} {b.width:.3f} {b.height:.3f} re" for b in boxes)
            yield "f"
        for shape in group:
            if isinstance(shape, Polygon):
                first, *others = (f"{x:.3f} {y:.3f}" for x, y in shape.points)
                yield f"{first} m {' l '.join(others)} l f"
            elif not isinstance(shape, Rectangle):
                yield (
                    f"BT /F 1 Tf {shape.tracking:g} Tc {shape.size:.3f} 0 0 {-shape.size:.3f} "
                    f"{shape.left:.3f} {shape.baseline:.3f} Tm "
                    f"<{shape.text.encode('cp1252').hex()}> Tj ET"
                )
