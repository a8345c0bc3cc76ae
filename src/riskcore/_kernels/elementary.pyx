"""The functions of vmath.h over arrays, so that their accuracy can be measured."""

from . cimport vmath


def exp(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.exp(x[i])


def exp_flushed(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.exp_flushed(x[i])


def expm1(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.expm1(x[i])


def log(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.log(x[i])


def log_positive(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.log_positive(x[i])


def log1p(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.log1p(x[i])


def sin_turn(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.sin_turn(x[i])


def cos_turn(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.cos_turn(x[i])


def normal_pdf(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.normal_pdf(x[i])


def normal_cdf(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.normal_cdf(x[i])


def normal_quantile(const double[::1] x, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(min(x.shape[0], out.shape[0])):
            out[i] = vmath.normal_quantile(x[i])
