cimport cython

@cython.locals(at=Py_ssize_t, window=int)
cdef int _peek(const unsigned char[::1] data, long long bit) noexcept nogil

@cython.locals(total=int, entry=int)
cdef int _run(
    const unsigned char[::1] data, long long[::1] position, const unsigned short[::1] table, int most
) noexcept nogil

cdef int _change(int[::1] row, int count, int x) noexcept nogil

@cython.locals(a0=int, count=int, index=int, start=int, bits=int, run=int, _=int)
cdef int _row(
    const unsigned char[::1] data, long long[::1] position, int[::1] above, int[::1] row,
    const unsigned short[::1] white, const unsigned short[::1] black, int width
) noexcept nogil

cdef int _vertical(int bits, long long[::1] position) noexcept nogil

@cython.locals(at=Py_ssize_t, index=int, start=int, end=int, stop=int)
cdef void _paint(
    unsigned char[::1] band, Py_ssize_t base, int[::1] row, int count, Py_ssize_t stride
) noexcept nogil

@cython.locals(last_bit=cython.longlong, stride=Py_ssize_t, done=Py_ssize_t, count=int, index=int)
cpdef Py_ssize_t decode_rows(
    const unsigned char[::1] data, long long[::1] position, int[::1] above, int[::1] row,
    const unsigned short[::1] white, const unsigned short[::1] black, int width, Py_ssize_t rows,
    bint byte_aligned, unsigned char[::1] band
)
