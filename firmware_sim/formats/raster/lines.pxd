cimport cython
from libc.string cimport memcmp, memcpy, memmove, memset

ctypedef unsigned char octet
ctypedef long long number


cdef inline const octet* readable(const octet[::1] data) noexcept nogil:
    return &data[0]

cdef inline octet* writable(octet[::1] data) noexcept nogil:
    return &data[0]

cdef inline number signed_octet(const octet* source, number at) noexcept nogil:
    return <signed char>source[at]

cdef inline void copy(octet* target, number at, const octet* source, number start, number size) noexcept nogil:
    memmove(target + at, source + start, size)

# In `place`, `short_run` and `spread`, stores of fixed size serve the short runs, which are most; see SLACK.
cdef inline void place(octet* target, number at, const octet* source, number start, number size, number readable_bytes) noexcept nogil:
    if size <= 32 and readable_bytes >= 32:
        memcpy(target + at, source + start, 32)
    else:
        memcpy(target + at, source + start, size)

cdef inline void short_run(octet* target, number at, const octet* source, number start, number literal, number count) noexcept nogil:
    cdef number i
    cdef unsigned long long words[4]
    cdef unsigned long long keep = literal
    cdef unsigned long long repeated = (source[start] * 0x0101010101010101ULL) & ~keep
    memcpy(words, source + start, 32)
    for i in range(4):
        words[i] = (words[i] & keep) | repeated
    memcpy(target + at, words, 32)

cdef inline void fill(octet* target, number at, int value, number size) noexcept nogil:
    memset(target + at, value, size)

cdef inline void spread(octet* target, number at, const octet* source, number start, number unit, number count, number readable_bytes) noexcept nogil:
    cdef number i
    cdef unsigned int word
    cdef octet pixel[32]
    target += at
    source += start
    if unit == 1:
        if count <= 32:
            memset(target, source[0], 32)
        else:
            memset(target, source[0], count)
    elif unit == 3 and readable_bytes >= 4:
        memcpy(&word, source, 4)
        if count <= 8:
            for i in range(8):
                memcpy(target + 3 * i, &word, 4)
        elif source[0] == source[1] and source[1] == source[2]:
            memset(target, source[0], 3 * count)
        else:
            for i in range(count):
                memcpy(target + 3 * i, &word, 4)
    elif unit <= 8:
        for i in range(unit):
            pixel[i] = source[i]
        for i in range(count):
            memcpy(target + unit * i, pixel, 8)
    else:
        memcpy(pixel, source, unit)
        for i in range(count):
            memcpy(target + unit * i, pixel, 32)

cdef inline bint same(const octet* data, number first, number second, number size) noexcept nogil:
    if data[first] != data[second]:
        return False
    if size == 3:
        return data[first + 1] == data[second + 1] and data[first + 2] == data[second + 2]
    return size == 1 or memcmp(data + first, data + second, size) == 0

cdef inline unsigned long long swapped(unsigned long long word) noexcept nogil:
    word = (word & 0x00FF00FF00FF00FFULL) << 8 | (word >> 8) & 0x00FF00FF00FF00FFULL
    word = (word & 0x0000FFFF0000FFFFULL) << 16 | (word >> 16) & 0x0000FFFF0000FFFFULL
    return word << 32 | word >> 32

cdef inline void reverse(octet* target, number at, const octet* source, number start, number size, number unit) noexcept nogil:
    cdef number x = 0
    cdef unsigned long long word
    target += at
    source += start
    if unit == 1:
        while x + 8 <= size:
            memcpy(&word, source + size - x - 8, 8)
            word = swapped(word)
            memcpy(target + x, &word, 8)
            x += 8
    elif unit < 8:
        # Each store is overwritten in part by the next. Those near an end would leave the line.
        while x < size and x + unit < 8:
            memcpy(target + x, source + size - x - unit, unit)
            x += unit
        while x + 8 <= size:
            memcpy(target + x, source + size - x - unit, 8)
            x += unit
    while x < size:
        memcpy(target + x, source + size - x - unit, unit)
        x += unit

cdef inline void reverse_bits(octet* target, number at, const octet* source, number start, number size, number padding) noexcept nogil:
    cdef number x
    cdef octet bits
    reverse(target, at, source, start, size, 1)
    target += at
    for x in range(size - 1):
        target[x] = (target[x + 1] << 8 | target[x]) >> padding
    target[size - 1] >>= padding
    for x in range(size):
        bits = target[x] << 4 | target[x] >> 4
        bits = (bits & 0x33) << 2 | (bits >> 2) & 0x33
        target[x] = (bits & 0x55) << 1 | (bits >> 1) & 0x55


@cython.final
cdef class Scanner:
    cdef readonly number row, left, top, right, bottom
    cdef readonly number overrun_row, overrun_at, fill_row, fill_at, surplus_rows, surplus_at
    cdef number _width, _height, _unit, _units, _x, _repeat, _base
    cdef int _white, _last_bits
    cdef bint _bitonal

    @cython.locals(source="const octet*", end=number)
    cpdef number scan(self, const octet[::1] data, number at, number base, number stop_row) except *

    @cython.locals(x=number, code=int, count=number, size=number, unit=number, units=number, room=number, inked=bint)
    cdef number _runs(self, const octet* source, number at, number end) noexcept nogil

    cdef number _lines(self, const octet* source, number at, number end, number stop_row) noexcept nogil

    @cython.locals(first=number, last=number, step=number)
    cdef void _measure(self, const octet* source, number at, number x, number count, bint repeated) noexcept nogil

    @cython.locals(i=number)
    cdef int _ink(self, const octet* source, number at, number x) noexcept nogil

    @cython.locals(left=number, right=number)
    cdef void _include(self, number first, int first_ink, number last, int last_ink) noexcept nogil


@cython.final
cdef class Decoder:
    cdef readonly number rows
    cdef number _line_bytes, _unit, _x, _repeat, _skip, _last_line
    cdef int _white

    @cython.locals(source="const octet*", target="octet*", end=number)
    cpdef number decode(self, const octet[::1] data, number at, octet[::1] band, number wanted) except *

    @cython.locals(line=number)
    cdef number _lines(self, const octet* source, number at, number end, octet* target, number wanted) noexcept nogil

    @cython.locals(x=number, code=int, count=number, size=number, unit=number, line_bytes=number, signed_code=number, literal=number)
    cdef number _runs(self, const octet* source, number at, number end, octet* target, number line) noexcept nogil


@cython.locals(source="const octet*", target="octet*", rows=number, row=number, repeat=number, out=number)
cpdef number encode(const octet[::1] band, number line_bytes, number unit, octet[::1] encoded) except *

@cython.locals(count=number, here=number)
cdef number _encode_line(const octet* source, number at, number end, number unit, octet* target, number out) noexcept nogil

@cython.locals(source="const octet*", target="octet*", unit=number, line_bytes=number, end=number, at=number, start=number, step=number)
cpdef void mirror(const octet[::1] band, number width, number bits_per_pixel, octet[::1] mirrored, bint last_first=*) except *
