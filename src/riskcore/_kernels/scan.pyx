"""The range of an array, and whether it is finite, in one pass and without a temporary."""

from libc.math cimport INFINITY

from .vmath cimport at_least, at_most


cdef enum:
    WIDTH = 64


def extremes(const double[::1] x):
    # One accumulator per position keeps the order of operations fixed, so the compiler may
    # vectorise the inner loop without -ffast-math.
    cdef double low[WIDTH]
    cdef double high[WIDTH]
    cdef double poison[WIDTH]
    cdef Py_ssize_t j, start = 0, n = x.shape[0]
    cdef const double* block
    with nogil:
        for j in range(WIDTH):
            low[j], high[j], poison[j] = INFINITY, -INFINITY, 0.0
        while start < n:
            block = &x[start]
            for j in range(min(<Py_ssize_t>WIDTH, n - start)):
                low[j] = at_most(low[j], block[j])
                high[j] = at_least(high[j], block[j])
                poison[j] += 0.0 * block[j]
            start += WIDTH
        for j in range(1, WIDTH):
            low[0] = at_most(low[0], low[j])
            high[0] = at_least(high[0], high[j])
            poison[0] += poison[j]
    return low[0] + poison[0], high[0] + poison[0]
