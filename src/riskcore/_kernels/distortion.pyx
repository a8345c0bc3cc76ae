"""Sums over the steps of a quantile function: the Wang premium and its Hermite coefficients.

A step has a height, its gap, and a place z = Phi^-1(F), its normal score.
"""

from libc.math cimport copysign, fabs
from libc.stdint cimport int64_t

from .vmath cimport at_least, at_most, mul_add, normal_cdf, normal_pdf, normal_quantile


cdef enum:
    WIDTH = 32
    BLOCK = 512
    TERMS = 8


cdef inline double folded(const double* lanes) noexcept nogil:
    cdef double even = 0.0, odd = 0.0
    cdef int j
    for j in range(WIDTH // 2):
        even += lanes[2 * j]
        odd += lanes[2 * j + 1]
    return even + odd


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double lanes[WIDTH]
    cdef Py_ssize_t j, start = 0
    for j in range(WIDTH):
        lanes[j] = 0.0
    while start + WIDTH <= n:
        for j in range(WIDTH):
            lanes[j] = mul_add(a[start + j], b[start + j], lanes[j])
        start += WIDTH
    for j in range(n - start):
        lanes[j] = mul_add(a[start + j], b[start + j], lanes[j])
    return folded(lanes)


cdef void block_scores(
    const double* below, const double* above, Py_ssize_t n, double* out
) noexcept nogil:
    """From the smaller probability, since the larger has lost its digits.

    The loops are apart because GCC does not vectorise them as one.
    """
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = at_most(below[i], above[i])
    for i in range(n):
        out[i] = normal_quantile(out[i])
    for i in range(n):
        out[i] = copysign(out[i], below[i] - above[i])


cdef void series_scores(double rank, double count, int size, double* out) noexcept nogil:
    """Taylor's series of Phi^-1 about the middle rank. The steps must be under 1% of its tail."""
    cdef int i, k, middle = size // 2
    cdef double below = rank + middle, above = count - below
    cdef double z = copysign(normal_quantile(at_most(below, above) / count), below - above)
    cdef double d, series, zz = z * z, step = 1.0 / (count * normal_pdf(z))
    cdef double terms[TERMS]
    terms[0], terms[1], terms[2], terms[3] = z, 1.0, z / 2.0, (1.0 + 2.0 * zz) / 6.0
    terms[4] = z * (7.0 + 6.0 * zz) / 24.0
    terms[5] = (7.0 + zz * (46.0 + 24.0 * zz)) / 120.0
    terms[6] = z * (127.0 + zz * (326.0 + 120.0 * zz)) / 720.0
    terms[7] = (127.0 + zz * (1740.0 + zz * (2556.0 + 720.0 * zz))) / 5040.0
    for i in range(size):
        d, series = (i - middle) * step, terms[TERMS - 1]
        for k in range(TERMS - 1):
            series = mul_add(series, d, terms[TERMS - 2 - k])
        out[i] = series


def rank_scores(int64_t first, int64_t n, double[::1] out):
    cdef double below[BLOCK]
    cdef double above[BLOCK]
    cdef double rank, count = <double>n, share = 1.0 / count
    cdef Py_ssize_t start = 0
    cdef int i, size
    with nogil:
        while start < out.shape[0]:
            size, rank = <int>min(<Py_ssize_t>BLOCK, out.shape[0] - start), <double>(first + start)
            if at_most(rank, count - rank - size) > 50.0 * size:
                series_scores(rank, count, size, &out[start])
            else:
                for i in range(size):
                    below[i], above[i] = (rank + i) * share, (count - (rank + i)) * share
                block_scores(below, above, size, &out[start])
            start += BLOCK


def scores(const double[::1] below, const double[::1] above, double[::1] out):
    cdef Py_ssize_t size, start = 0
    with nogil:
        while start < out.shape[0]:
            size = min(<Py_ssize_t>BLOCK, out.shape[0] - start)
            block_scores(&below[start], &above[start], size, &out[start])
            start += BLOCK


cdef double exact_block(
    const double* gaps, const double* z, Py_ssize_t n, double h, double side
) noexcept nogil:
    cdef double share[BLOCK]
    cdef Py_ssize_t i
    for i in range(n):
        share[i] = normal_cdf(side * (h - z[i]))
    return dot(gaps, share, n)


cdef void block_moments(
    const double* gaps, const double* z, Py_ssize_t n, double centre, double side, double* moments
) noexcept nogil:
    """moments[k] = sum of gap d^k / k!, with d = side (z - centre)."""
    cdef double lanes[TERMS][WIDTH]
    cdef double d, term, factorial = 1.0
    cdef Py_ssize_t j, k, start = 0
    for k in range(TERMS):
        for j in range(WIDTH):
            lanes[k][j] = 0.0
    while start < n:
        for j in range(min(<Py_ssize_t>WIDTH, n - start)):
            d, term = side * (z[start + j] - centre), gaps[start + j]
            for k in range(TERMS):
                lanes[k][j] += term
                term *= d
        start += WIDTH
    for k in range(TERMS):
        moments[k] = folded(lanes[k]) / factorial
        factorial *= k + 1


cdef inline double taylor(const double* moments, double u) noexcept nogil:
    """Phi(u - d) = Phi(u) - phi(u) sum of He_(k-1)(u) d^k / k!, summed over a block."""
    cdef double series = 0.0, before = 0.0, hermite = 1.0
    cdef int k
    for k in range(1, TERMS):
        series = mul_add(moments[k], hermite, series)
        before, hermite = hermite, u * hermite - (k - 1) * before
    return moments[0] * normal_cdf(u) - normal_pdf(u) * series


def wang_sums(
    const double[::1] gaps, const double[::1] z, const double[::1] h, double side,
    double[::1] scratch, double[::1] out,
):
    cdef double moments[TERMS]
    cdef double centre, radius
    cdef Py_ssize_t k, size, start = 0, n = gaps.shape[0]
    with nogil:
        for k in range(h.shape[0]):
            out[k] = 0.0
        while start < n:
            size = min(<Py_ssize_t>BLOCK, n - start)
            centre = 0.5 * (z[start] + z[start + size - 1])
            radius = 0.5 * fabs(z[start + size - 1] - z[start])
            if radius < 0.01:
                block_moments(&gaps[start], &z[start], size, centre, side, moments)
                for k in range(h.shape[0]):
                    scratch[k] = taylor(moments, side * (h[k] - centre))
            for k in range(h.shape[0]):
                # The first term left out is then below 2e-16 of the sum, however far out h is.
                if radius * (fabs(h[k] - centre) + 4.0) < 0.039 and fabs(h[k]) < 99.0:
                    out[k] += scratch[k]
                else:
                    out[k] += exact_block(&gaps[start], &z[start], size, h[k], side)
            start += BLOCK


def hermite_sums(const double[::1] gaps, const double[::1] z, double[::1] out):
    cdef double place[BLOCK]
    cdef double term[BLOCK]
    cdef double before[BLOCK]
    cdef double degree
    cdef Py_ssize_t i, k, size, start = 0, n = gaps.shape[0]
    with nogil:
        for k in range(out.shape[0]):
            out[k] = 0.0
        while start < n:
            size = min(<Py_ssize_t>BLOCK, n - start)
            for i in range(size):
                place[i] = at_most(at_least(z[start + i], -40.0), 40.0)
                term[i], before[i] = normal_pdf(place[i]), 0.0
            for k in range(out.shape[0]):
                out[k] += dot(&gaps[start], term, size)
                degree = <double>k
                for i in range(size):
                    before[i], term[i] = term[i], place[i] * term[i] - degree * before[i]
            start += BLOCK
