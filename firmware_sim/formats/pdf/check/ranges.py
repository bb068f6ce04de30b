"""The implementation limits of PDF, which PDF/A requires and PDF/raster recommends."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from firmware_sim.formats.pdf.check.judge import PageView
from firmware_sim.formats.pdf.content import media_box
from firmware_sim.formats.pdf.objects import Value, dictionary_of, is_integer, show, walk

_NAME_BYTES = 127
_Q_LEVELS = 28


@dataclass(frozen=True, slots=True)
class Ranges:
    largest_real: float
    smallest_real: float
    string_bytes: int
    array_members: float = float("inf")
    dictionary_entries: float = float("inf")
    page_side_pt: tuple[float, float] = (0, float("inf"))

    def breaches(self, value: Value) -> Iterator[str]:
        for member in walk(value):
            entries = dictionary_of(member)
            if is_integer(member) and not -(2**31) <= member < 2**31:
                yield f"the integer {member} does not fit 32 bits"
            elif isinstance(member, float) and member:
                if not self.smallest_real <= abs(member) <= self.largest_real:
                    yield f"the real number {show(member)} is out of range"
            elif isinstance(member, bytes) and len(member) > self.string_bytes:
                yield f"a string has {len(member)} bytes, more than {self.string_bytes}"
            elif isinstance(member, list) and len(member) > self.array_members:
                yield f"an array has {len(member)} members, more than {self.array_members}"
            elif len(entries) > self.dictionary_entries:
                yield f"a dictionary has {len(entries)} keys, more than {self.dictionary_entries}"
            for name in [member] if isinstance(member, str) else entries:
                if len(name) > _NAME_BYTES:
                    yield f"a name has {len(name)} bytes, more than {_NAME_BYTES}"

    def page_breaches(self, page: PageView, other_boxes: Iterable[Value] = ()) -> Iterator[str]:
        if page.deepest_q > _Q_LEVELS:
            yield f"q is nested {page.deepest_q} deep, more than {_Q_LEVELS}"
        least, most = self.page_side_pt
        for box in (page.box, *map(media_box, other_boxes)):
            if box and not all(least <= side <= most for side in (box.width, box.height)):
                yield f"a box is {box.width:g} x {box.height:g} pt, outside {least} to {most}"


PDF_1_4 = Ranges(32767, 0, 65535, 8191, 4095)
ISO_32000 = Ranges(3.403e38, 1.175e-38, 32767, page_side_pt=(3, 14400))
