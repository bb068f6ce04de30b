cimport cython

@cython.locals(
    row_bytes=Py_ssize_t, last_start=Py_ssize_t, last_made=Py_ssize_t, taken=Py_ssize_t,
    made=Py_ssize_t, half=int, current=int,
)
cpdef tuple encode_rows(
    const unsigned char[::1] rows, int width, int[::1] changes, int[::1] state,
    unsigned char[::1] out, const int[::1] codes, const unsigned char[::1] zeros,
)

@cython.locals(count=int, level=int, at=int, byte=int, edges=int, bit=int)
cdef void _find_changes(
    const unsigned char[::1] rows, Py_ssize_t start, int width, int[::1] changes, int first,
    const unsigned char[::1] zeros,
) noexcept nogil

@cython.locals(
    reference=int, bits=int, count=int, a0=int, a1=int, a=int, b=int, black=int, opposite=int,
    shift=int, length=int, run=int, table=int, code=int, steps=int, _=int,
)
cdef Py_ssize_t _code_row(
    int[::1] changes, int current, int width, int[::1] state, unsigned char[::1] out,
    Py_ssize_t made, const int[::1] codes,
) noexcept nogil
