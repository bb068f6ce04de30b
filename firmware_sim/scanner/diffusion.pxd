cimport cython

@cython.locals(
    row=Py_ssize_t, start=Py_ssize_t, x=Py_ssize_t, right=int, below=int, level=int, shown=int,
    error=int,
)
cpdef diffuse(unsigned char[::1] gray, Py_ssize_t width, int threshold, int[::1] errors)
