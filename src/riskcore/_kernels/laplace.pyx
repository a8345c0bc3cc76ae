"""Laplace transforms from cell moments, and the Fourier sums of the regularised inverse.

On a cell that starts at c and is w wide, exp(-s x) = exp(-s c) exp(-s w t). The Taylor series of
the last factor turns the cell's moments in t into its transform at every s, so the claims are
read once however many nodes there are. The caller keeps s w small wherever exp(-s c) counts.
"""

from libc.math cimport fabs

from .vmath cimport at_most, cos_turn, exp_flushed, expm1, mul_add, sin_turn


cdef enum:
    MOMENTS = 8

cdef double TURNS_PER_RADIAN = 0.15915494309189535


cdef inline void taylor(const double* moments, double* series) noexcept nogil:
    cdef double factor = 1.0
    cdef int k
    for k in range(MOMENTS):
        series[k] = moments[k] * factor
        factor /= -(k + 1.0)


cdef inline double higher_terms(const double* c, double z) noexcept nogil:
    """c[1] + c[2] z + ... + c[7] z^6, written out because an inner loop stops vectorisation."""
    cdef double total = mul_add(mul_add(mul_add(c[7], z, c[6]), z, c[5]), z, c[4])
    return mul_add(mul_add(mul_add(total, z, c[3]), z, c[2]), z, c[1])


cdef inline void add_real_cell(
    const double* moments,
    double start,
    double width,
    double rho,
    const double* s,
    double* value,
    double* slope,
    Py_ssize_t n,
) noexcept nogil:
    cdef double series[MOMENTS]
    cdef double quotient[MOMENTS]
    cdef double z, at_s, between, gap, lag, here, near, far
    cdef Py_ssize_t i, k
    taylor(moments, series)
    # The clamp keeps the polynomial finite where the exponential has already vanished.
    z = at_most(rho * width, 40.0)
    quotient[MOMENTS - 1] = series[MOMENTS - 1]
    for k in range(MOMENTS - 2, -1, -1):
        quotient[k] = mul_add(quotient[k + 1], z, series[k])
    cdef double decay = exp_flushed(-rho * start), at_rho = quotient[0], base = z
    for i in range(n):
        z = at_most(s[i] * width, 40.0)
        at_s, between = higher_terms(series, z), higher_terms(quotient, z)
        here = exp_flushed(-s[i] * start) * mul_add(at_s, z, series[0])
        value[i] += here
        # Close to rho the difference would cancel, so it is taken term by term.
        gap = s[i] - rho
        lag = gap * start
        far = decay * at_rho - here
        near = -decay * mul_add(between, z - base, at_rho) * expm1(-lag)
        far = (near if fabs(lag) < 1.0 else far) / gap
        far = decay * at_rho * start if fabs(lag) < 1e-200 else far
        slope[i] += far - (decay * width * between if fabs(lag) < 1.0 else 0.0)


def add_real(
    const double[::1] edges,
    const double[:, ::1] moments,
    double rho,
    const double[::1] s,
    double[::1] value,
    double[::1] slope,
):
    cdef Py_ssize_t j, n = s.shape[0]
    with nogil:
        for j in range(moments.shape[0] if n else 0):
            add_real_cell(
                &moments[j, 0], edges[j], edges[j + 1] - edges[j], rho,
                &s[0], &value[0], &slope[0], n,
            )


cdef inline void add_complex_cell(
    const double* moments,
    double start,
    double width,
    const double* s_real,
    const double* s_imag,
    double* real,
    double* imag,
    Py_ssize_t n,
) noexcept nogil:
    cdef double series[MOMENTS]
    cdef double x, y, p, q, a, b, decay, turns, cosine, sine
    cdef Py_ssize_t i
    taylor(moments, series)
    for i in range(n):
        x, y = s_real[i] * width, s_imag[i] * width
        # A real polynomial at x + iy, by division by the quadratic with that root (Goertzel).
        p, q = 2.0 * x, -mul_add(x, x, y * y)
        b = mul_add(p, series[7], series[6])
        a = mul_add(p, b, mul_add(q, series[7], series[5]))
        b = mul_add(p, a, mul_add(q, b, series[4]))
        a = mul_add(p, b, mul_add(q, a, series[3]))
        b = mul_add(p, a, mul_add(q, b, series[2]))
        a = mul_add(p, b, mul_add(q, a, series[1]))
        a, b = mul_add(x, a, mul_add(q, b, series[0])), y * a
        decay, turns = exp_flushed(-s_real[i] * start), s_imag[i] * start * TURNS_PER_RADIAN
        cosine, sine = decay * cos_turn(turns), decay * sin_turn(turns)
        real[i] += mul_add(a, cosine, b * sine)
        imag[i] += mul_add(b, cosine, -a * sine)


def add_complex(
    const double[::1] edges,
    const double[:, ::1] moments,
    const double[:, ::1] s,
    double[:, ::1] out,
):
    cdef Py_ssize_t j, n = s.shape[1]
    with nogil:
        for j in range(moments.shape[0] if n else 0):
            add_complex_cell(
                &moments[j, 0], edges[j], edges[j + 1] - edges[j],
                &s[0, 0], &s[1, 0], &out[0, 0], &out[1, 0], n,
            )


cdef inline void add_wave(
    double node, double a, double b, const double* at, double* real, double* imag, Py_ssize_t n
) noexcept nogil:
    cdef double cosine, sine
    cdef Py_ssize_t i
    for i in range(n):
        cosine, sine = cos_turn(node * at[i]), sin_turn(node * at[i])
        real[i] += mul_add(a, cosine, b * sine)
        imag[i] += mul_add(b, cosine, -a * sine)


def add_fourier(
    const double[::1] nodes, const double[:, ::1] weights, const double[::1] at, double[:, ::1] out
):
    cdef Py_ssize_t j, n = at.shape[0]
    with nogil:
        for j in range(nodes.shape[0] if n else 0):
            add_wave(
                nodes[j] * TURNS_PER_RADIAN, weights[0, j], weights[1, j],
                &at[0], &out[0, 0], &out[1, 0], n,
            )
