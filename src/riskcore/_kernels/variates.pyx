"""The standard variates of streams.pxd, as whole arrays."""

from libc.stdint cimport uint64_t

from .streams cimport (Stream, fill_exponential, fill_gamma, fill_normal, fill_uniform,
                       open_stream)

ctypedef void (*Filler)(Stream*, double*, Py_ssize_t) noexcept nogil


cdef void fill(Filler filler, uint64_t key, uint64_t index, double[::1] out) noexcept:
    cdef Stream stream
    if out.shape[0]:
        with nogil:
            open_stream(&stream, key, index)
            filler(&stream, &out[0], out.shape[0])


def uniform(uint64_t key, uint64_t index, double[::1] out):
    fill(fill_uniform, key, index, out)


def exponential(uint64_t key, uint64_t index, double[::1] out):
    fill(fill_exponential, key, index, out)


def normal(uint64_t key, uint64_t index, double[::1] out):
    fill(fill_normal, key, index, out)


def gamma(uint64_t key, uint64_t index, const double[::1] shape, double[::1] out):
    cdef Stream stream
    cdef Py_ssize_t n = min(shape.shape[0], out.shape[0])
    if n:
        with nogil:
            open_stream(&stream, key, index)
            fill_gamma(&stream, &shape[0], &out[0], n)
