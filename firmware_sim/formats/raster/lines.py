"""The line compression of PWG 5102.4 §4.4. These are hot loops; `lines.pxd` has their C types.

Compiled, no index is checked, so each run is checked by hand (§8). Where the standard is silent
they do as libcups does: a run stops at the end of its line, and 0x80 leaves the rest white.
"""

try:
    import cython
except ImportError:
    from firmware_sim.formats import uncompiled

    globals()["cython"] = uncompiled

from firmware_sim.formats.raster.octets import Octets, Writable

if not cython.compiled:
    from firmware_sim.formats.raster.octets import (
        copy,
        fill,
        place,
        readable,
        reverse,
        reverse_bits,
        same,
        short_run,
        signed_octet,
        spread,
        writable,
    )

COMPILED: bool = cython.compiled
# A band is this much longer than its rows, so that a short run can be one store of fixed size.
SLACK = 32
MAX_UNIT_BYTES = 30


class Scanner:
    """Walks through one page's lines without decoding them, in pieces of any size.

    It finds the box around the ink, and the first of each irregularity (-1 for none).
    """

    def __init__(self, width: int, height: int, bits_per_pixel: int, white: int) -> None:
        if not (width > 0 and height > 0 and 0 < bits_per_pixel <= 8 * MAX_UNIT_BYTES):
            raise ValueError("no such bitmap")
        self._width = width
        self._height = height
        self._white = white
        self._bitonal = bits_per_pixel == 1
        self._unit = (bits_per_pixel + 7) // 8
        self._units = (width + 7) // 8 if self._bitonal else width
        self._last_bits = (0xFF << (8 * self._units - width)) & 0xFF if self._bitonal else 0xFF
        self._x = self._repeat = self._base = self.row = 0
        self.left = width
        self.top = height
        self.right = self.bottom = self.surplus_rows = 0
        self.overrun_row = self.overrun_at = self.fill_row = self.fill_at = self.surplus_at = -1

    @property
    def between_lines(self) -> bool:
        return not self._repeat

    @property
    def ink_box(self) -> tuple[int, int, int, int] | None:
        """Left, top, right and bottom, the last two exclusive. None for a blank page."""
        return (self.left, self.top, self.right, self.bottom) if self.bottom else None

    def scan(self, data: Octets, at: int, base: int, stop_row: int) -> int:
        """Go on from `data[at]`, and return where it stopped. `data` lies at `base` in the stream.

        It stops at a run that is cut short, at the page's end, or at the line with `stop_row`.
        """
        end = len(data)
        if at < 0 or at >= end:
            return end
        source = readable(data)
        self._base = base
        with cython.nogil:
            return self._lines(source, at, end, stop_row)

    def _lines(self, source: Octets, at: int, end: int, stop_row: int) -> int:
        while self.row < self._height and at < end:
            if not self._repeat:
                if stop_row < self._height and self.row + source[at] >= stop_row:
                    break
                self._repeat = source[at] + 1
                if self.row + self._repeat > self._height:
                    self.surplus_rows = self.row + self._repeat - self._height
                    self.surplus_at = self._base + at
                    self._repeat = self._height - self.row
                at += 1
            at = self._runs(source, at, end)
            if self._x < self._units:
                break
            self.row += self._repeat
            self._x = self._repeat = 0
        return at

    def _runs(self, source: Octets, at: int, end: int) -> int:
        x = self._x
        unit = self._unit
        units = self._units
        inked = self.bottom > self.row
        while x < units and at < end:
            code = source[at]
            room = units - x
            if code == 128:
                if self.fill_row < 0:
                    self.fill_row = self.row
                    self.fill_at = self._base + at
                x = units
                at += 1
                break
            count = code + 1 if code < 128 else 257 - code
            if count > room:
                count = room
                if self.overrun_row < 0:
                    self.overrun_row = self.row
                    self.overrun_at = self._base + at
            size = unit if code < 128 else unit * count
            if size >= end - at:
                break
            # Most runs lie inside the box already, and their pixels are never looked at.
            if not inked or (
                (8 * x < self.left or 8 * (x + count) > self.right)
                if self._bitonal
                else (x < self.left or x + count > self.right)
            ):
                self._measure(source, at + 1, x, count, code < 128)
                inked = self.bottom > self.row
            x += count
            at += 1 + size
        self._x = x
        return at

    def _measure(self, source: Octets, at: int, x: int, count: int, repeated: bool) -> None:
        step = 0 if repeated else self._unit
        first = 0
        while not self._ink(source, at + first * step, x + first):
            first += 1
            if repeated or first == count:
                return
        last = count - 1
        while not self._ink(source, at + last * step, x + last):
            last -= 1
        self._include(
            x + first,
            self._ink(source, at + first * step, x + first),
            x + last,
            self._ink(source, at + last * step, x + last),
        )

    def _ink(self, source: Octets, at: int, x: int) -> int:
        """Not 0 if the unit has ink. Of eight bitonal pixels, a bit for each that has."""
        if self._bitonal:
            return (source[at] ^ self._white) & (self._last_bits if x == self._units - 1 else 0xFF)
        for i in range(self._unit):
            if source[at + i] != self._white:
                return 1
        return 0

    def _include(self, first: int, first_ink: int, last: int, last_ink: int) -> None:
        left = first
        right = last + 1
        if self._bitonal:
            left *= 8
            right *= 8
            while not first_ink & 0x80:
                first_ink <<= 1
                left += 1
            while not last_ink & 1:
                last_ink >>= 1
                right -= 1
        self.left = min(self.left, left)
        self.right = max(self.right, right)
        self.top = min(self.top, self.row)
        self.bottom = self.row + self._repeat


class Decoder:
    """Decodes lines into one band, over and over. `skip` drops repeats of the first line."""

    def __init__(self, line_bytes: int, unit: int, white: int, skip: int = 0) -> None:
        if not (0 < unit <= MAX_UNIT_BYTES and line_bytes > 0 and line_bytes % unit == 0):
            raise ValueError("no such line")
        self._line_bytes = line_bytes
        self._unit = unit
        self._white = white
        self._skip = skip
        self._x = self._repeat = self._last_line = self.rows = 0

    def start_band(self) -> None:
        """The band must stay as it is: its last line may have repeats to come."""
        self.rows = 0

    def decode(self, data: Octets, at: int, band: Writable, wanted: int) -> int:
        """Go on from `data[at]` until the band has `wanted` rows. Returns where it stopped."""
        end = len(data)
        if not 0 <= at <= end or wanted > (len(band) - SLACK) // self._line_bytes or wanted < 1:
            raise ValueError("the band is too small")
        if self._last_line + self._line_bytes > len(band):
            raise ValueError("the band has changed")
        source = readable(data)
        target = writable(band)
        with cython.nogil:
            return self._lines(source, at, end, target, wanted)

    def _lines(self, source: Octets, at: int, end: int, target: Writable, wanted: int) -> int:
        while self.rows < wanted:
            line = self.rows * self._line_bytes
            if self._x == self._line_bytes:
                copy(target, line, target, self._last_line, self._line_bytes)
            else:
                if not self._repeat:
                    if at >= end:
                        break
                    self._repeat = max(1, source[at] + 1 - self._skip)
                    self._skip = 0
                    at += 1
                at = self._runs(source, at, end, target, line)
                if self._x < self._line_bytes:
                    break
            self._last_line = line
            self.rows += 1
            self._repeat -= 1
            if not self._repeat:
                self._x = 0
        return at

    def _runs(self, source: Octets, at: int, end: int, target: Writable, line: int) -> int:
        x = self._x
        unit = self._unit
        line_bytes = self._line_bytes
        while x < line_bytes and at < end:
            code = source[at]
            if unit == 1:
                # Short runs of both kinds alternate at random, so a branch between them is dear.
                signed_code = signed_octet(source, at)
                literal = signed_code >> 7
                count = (signed_code ^ literal) - literal + 1
                if count <= 32 and count <= line_bytes - x and end - at > 32:
                    short_run(target, line + x, source, at + 1, literal, count)
                    at += 2 - (signed_code & literal)
                    x += count
                    continue
            if code == 128:
                fill(target, line + x, self._white, line_bytes - x)
                x = line_bytes
                at += 1
                break
            count = code + 1 if code < 128 else 257 - code
            size = count * unit
            if size > line_bytes - x:
                size = line_bytes - x
                count = size // unit
            if code < 128:
                if unit >= end - at:
                    break
                spread(target, line + x, source, at + 1, unit, count, end - at - 1)
                at += 1 + unit
            else:
                if size >= end - at:
                    break
                place(target, line + x, source, at + 1, size, end - at - 1)
                at += 1 + size
            x += size
        self._x = x
        return at


def encoded_limit(rows: int, line_bytes: int, unit: int) -> int:
    """The most that `encode` can make: each pixel a run of its own."""
    return rows * (1 + line_bytes + line_bytes // unit)


def encode(band: Octets, line_bytes: int, unit: int, encoded: Writable) -> int:
    """Compress whole lines into `encoded`, and return how many octets they took."""
    if not (0 < unit <= MAX_UNIT_BYTES and line_bytes > 0 and line_bytes % unit == 0):
        raise ValueError("no such line")
    rows = len(band) // line_bytes
    if len(band) % line_bytes or len(encoded) < encoded_limit(rows, line_bytes, unit):
        raise ValueError("the band must be whole lines, and must have room to grow")
    source = readable(band)
    target = writable(encoded)
    row = out = 0
    with cython.nogil:
        while row < rows:
            repeat = 1
            while (
                repeat < 256
                and row + repeat < rows
                and same(source, row * line_bytes, (row + repeat) * line_bytes, line_bytes)
            ):
                repeat += 1
            target[out] = repeat - 1
            out = _encode_line(
                source, row * line_bytes, (row + 1) * line_bytes, unit, target, out + 1
            )
            row += repeat
    return out


def _encode_line(source: Octets, at: int, end: int, unit: int, target: Writable, out: int) -> int:
    while at < end:
        count = 1
        here = at + unit
        while count < 128 and here < end and same(source, at, here, unit):
            count += 1
            here += unit
        if count > 1:
            target[out] = count - 1
            copy(target, out + 1, source, at, unit)
            out += 1 + unit
        else:
            while (
                count < 128
                and here < end
                and not (here + unit < end and same(source, here, here + unit, unit))
            ):
                count += 1
                here += unit
            target[out] = (257 - count) & 0xFF
            copy(target, out + 1, source, at, here - at)
            out += 1 + here - at
        at = here
    return out


def mirror(
    band: Octets, width: int, bits_per_pixel: int, mirrored: Writable, last_first: bool = False
) -> None:
    """Reverse the pixels of each of the band's lines, and perhaps their order, into `mirrored`."""
    if not (0 < width < 2**31 and 0 < bits_per_pixel <= 8 * MAX_UNIT_BYTES):
        raise ValueError("no such line")
    unit = bits_per_pixel // 8
    line_bytes = unit * width if unit else (width + 7) // 8
    end = len(band)
    if end % line_bytes or len(mirrored) != end:
        raise ValueError("the bands must be whole lines, and of one size")
    source = readable(band)
    target = writable(mirrored)
    at = 0
    step = -line_bytes if last_first else line_bytes
    start = end - line_bytes if last_first else 0
    with cython.nogil:
        while at < end:
            if at and same(source, start - step, start, line_bytes):
                copy(target, at, target, at - line_bytes, line_bytes)
            elif unit:
                reverse(target, at, source, start, line_bytes, unit)
            else:
                reverse_bits(target, at, source, start, line_bytes, 8 * line_bytes - width)
            at += line_bytes
            start += step
