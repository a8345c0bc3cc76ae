"""Draws from posteriors and predictives. Each call reads the one stream (key, index)."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t, uint64_t

from .streams cimport BLOCK, Stream, fill_gamma, fill_normal, fill_uniform, open_stream
from .vmath cimport at_least, at_most, cos_turn, exp, expm1, log1p, log_positive, mul_add


cdef inline Py_ssize_t block_size(Py_ssize_t start, Py_ssize_t n) noexcept nogil:
    return min(<Py_ssize_t>BLOCK, n - start)


cdef void fill_student(Stream* stream, double dof, double* out, Py_ssize_t n) noexcept nogil:
    """Bailey's polar form, with the angle drawn directly so that nothing is rejected."""
    cdef double turn[BLOCK]
    cdef double power = -2.0 / dof
    cdef Py_ssize_t i
    fill_uniform(stream, out, n)
    fill_uniform(stream, turn, n)
    # Short loops keep their constants in registers, and let the processor overlap iterations.
    for i in range(n):
        out[i] = power * log_positive(out[i])
    for i in range(n):
        out[i] = dof * expm1(out[i])
    for i in range(n):
        out[i] = sqrt(out[i]) * cos_turn(turn[i])


cdef void fill_log_gamma(
    Stream* stream, const double* shape, double* out, Py_ssize_t n
) noexcept nogil:
    """Logarithms of gamma variates: with a small shape the variate itself would underflow."""
    cdef double work[BLOCK]
    cdef Py_ssize_t i, small = 0
    for i in range(n):
        small += shape[i] < 1.0
        work[i] = shape[i] + 1.0 if shape[i] < 1.0 else shape[i]
    fill_gamma(stream, work, out, n)
    for i in range(n):
        out[i] = log_positive(out[i])
    if small:
        fill_uniform(stream, work, n)
        for i in range(n):
            work[i] = log_positive(work[i]) / shape[i]
        for i in range(n):
            out[i] += work[i] if shape[i] < 1.0 else 0.0


cdef void find_cells(
    const double* cumulative, int64_t cells, const double* u, int64_t* cell, Py_ssize_t n
) noexcept nogil:
    """The last cell whose left edge is at most u. The n searches advance side by side."""
    cdef int64_t half
    cdef Py_ssize_t i
    for i in range(n):
        cell[i] = 0
    while cells > 1:
        half = cells >> 1
        for i in range(n):
            cell[i] += half * (cumulative[cell[i] + half] <= u[i])
        cells -= half


def student(
    uint64_t key, uint64_t index, double dof, double centre, double scale, bint exponentiate,
    double[::1] out,
):
    """centre + scale T, or its exponential. T is normal when dof is infinite."""
    cdef Stream stream
    cdef Py_ssize_t i, n, start = 0
    cdef double* x
    with nogil:
        open_stream(&stream, key, index)
        while start < out.shape[0]:
            n, x = block_size(start, out.shape[0]), &out[start]
            if dof == INFINITY:
                fill_normal(&stream, x, n)
            else:
                fill_student(&stream, dof, x, n)
            for i in range(n):
                x[i] = mul_add(scale, x[i], centre)
            if exponentiate:
                for i in range(n):
                    x[i] = exp(x[i])
            start += n


def gamma_normal(
    uint64_t key, uint64_t index, double alpha, double root_beta, double gamma, double delta,
    double[::1] mu, double[::1] sigma,
):
    """1 / sigma^2 from Gamma(alpha, beta), then mu from N(gamma, sigma^2 / delta)."""
    cdef Stream stream
    cdef double shape[BLOCK]
    cdef double work[BLOCK]
    cdef double shrink = 1.0 / sqrt(delta)
    cdef Py_ssize_t i, n, start = 0, size = min(mu.shape[0], sigma.shape[0])
    with nogil:
        open_stream(&stream, key, index)
        for i in range(BLOCK):
            shape[i] = alpha
        while start < size:
            n = block_size(start, size)
            fill_gamma(&stream, shape, work, n)
            for i in range(n):
                sigma[start + i] = root_beta / sqrt(work[i])
            fill_normal(&stream, work, n)
            for i in range(n):
                mu[start + i] = mul_add(shrink * work[i], sigma[start + i], gamma)
            start += n


def log_gamma(uint64_t key, uint64_t index, const double[::1] shape, double[::1] out):
    cdef Stream stream
    cdef Py_ssize_t start = 0, size = min(shape.shape[0], out.shape[0])
    with nogil:
        open_stream(&stream, key, index)
        while start < size:
            fill_log_gamma(&stream, &shape[start], &out[start], block_size(start, size))
            start += BLOCK


def gamma_ratio(
    uint64_t key, uint64_t index, const double[::1] cumulative, const double[::1] top,
    const double[::1] bottom, const double[::1] log_scale, const double[::1] power,
    double[::1] out,
):
    """scale (G(top) / G(bottom))^(1 / power), for a component chosen by `cumulative`.

    `cumulative` holds the probability before each component. An empty `bottom` means G = 1.
    """
    cdef Stream stream
    cdef double shape[BLOCK]
    cdef double below[BLOCK]
    cdef int64_t cell[BLOCK]
    cdef Py_ssize_t i, n, start = 0
    cdef int64_t cells = min(cumulative.shape[0], top.shape[0], log_scale.shape[0], power.shape[0])
    cdef bint divided = bottom.shape[0] >= cells
    cdef double* x
    with nogil:
        open_stream(&stream, key, index)
        while cells and start < out.shape[0]:
            n, x = block_size(start, out.shape[0]), &out[start]
            fill_uniform(&stream, x, n)
            find_cells(&cumulative[0], cells, x, cell, n)
            for i in range(n):
                shape[i] = top[cell[i]]
            fill_log_gamma(&stream, shape, x, n)
            if divided:
                for i in range(n):
                    shape[i] = bottom[cell[i]]
                fill_log_gamma(&stream, shape, below, n)
                for i in range(n):
                    x[i] -= below[i]
            for i in range(n):
                x[i] = log_scale[cell[i]] + x[i] / power[cell[i]]
            for i in range(n):
                x[i] = exp(x[i])
            start += n


def choose(uint64_t key, uint64_t index, const double[::1] cumulative, int64_t[::1] out):
    """Cell numbers. `cumulative` holds the probability before each cell."""
    cdef Stream stream
    cdef double u[BLOCK]
    cdef Py_ssize_t n, start = 0
    with nogil:
        open_stream(&stream, key, index)
        while cumulative.shape[0] and start < out.shape[0]:
            n = block_size(start, out.shape[0])
            fill_uniform(&stream, u, n)
            find_cells(&cumulative[0], cumulative.shape[0], u, &out[start], n)
            start += n


def deal(const int64_t[::1] cell, const double[::1] pool, int64_t[::1] next_in, double[::1] out):
    """Give each place the next unused value of its cell, whose share of `pool` is at `next_in`."""
    cdef Py_ssize_t i
    cdef uint64_t j
    with nogil:
        for i in range(min(cell.shape[0], out.shape[0])):
            j = <uint64_t>cell[i]
            if j < <uint64_t>next_in.shape[0] and <uint64_t>next_in[j] < <uint64_t>pool.shape[0]:
                out[i] = pool[next_in[j]]
                next_in[j] += 1


def from_table(
    uint64_t key, uint64_t index, const double[::1] cumulative, const double[:, ::1] table,
    double[:, ::1] out,
):
    """Each row of `table`, interpolated where `cumulative` equals a uniform variate."""
    cdef Stream stream
    cdef double u[BLOCK]
    cdef int64_t cell[BLOCK]
    cdef int64_t cells = min(cumulative.shape[0], table.shape[1]) - 1
    cdef Py_ssize_t i, row, n, start = 0
    cdef double left
    with nogil:
        open_stream(&stream, key, index)
        while cells > 0 and start < out.shape[1]:
            n = block_size(start, out.shape[1])
            fill_uniform(&stream, u, n)
            find_cells(&cumulative[0], cells, u, cell, n)
            for i in range(n):
                left = cumulative[cell[i]]
                u[i] = (u[i] - left) / (cumulative[cell[i] + 1] - left)
            for row in range(min(table.shape[0], out.shape[0])):
                for i in range(n):
                    left = table[row, cell[i]]
                    out[row, start + i] = mul_add(u[i], table[row, cell[i] + 1] - left, left)
            start += n


cdef inline double log_damping(double a) noexcept nogil:
    return -log1p(a) - 0.5 * log1p(0.5 * a)


def lomax_shape(uint64_t key, uint64_t index, double shape, const double[::1] log_rate,
                double[::1] out):
    """log a, where a has a Gamma(shape, rate) density times 1 / ((1 + a) sqrt(1 + a/2)).

    That factor's logarithm is concave in log a, so its tangent, a power of a, bounds it: the
    proposal is another gamma variate. `shape` must be at least 2.
    """
    cdef Stream stream
    cdef double touch[BLOCK]
    cdef double reduced[BLOCK]
    cdef double trial[BLOCK]
    cdef double u[BLOCK]
    cdef Py_ssize_t place[BLOCK]
    cdef Py_ssize_t i, waiting, kept, start = 0, size = min(log_rate.shape[0], out.shape[0])
    cdef double a, log_shape = log_positive(shape - 0.75)
    with nogil:
        open_stream(&stream, key, index)
        while start < size:
            waiting = block_size(start, size)
            for i in range(waiting):
                place[i] = start + i
            while waiting:
                for i in range(waiting):
                    touch[i] = log_shape - log_rate[place[i]]
                for i in range(waiting):
                    a = exp(at_most(touch[i], 600.0))
                    reduced[i] = at_least(shape - a / (1.0 + a) - 0.5 * a / (2.0 + a), 0.5)
                fill_log_gamma(&stream, reduced, trial, waiting)
                fill_uniform(&stream, u, waiting)
                for i in range(waiting):
                    # Kept relative to the point of contact; a NaN is accepted, so the loop ends.
                    trial[i] -= log_shape
                    a = exp(at_most(touch[i], 600.0))
                    u[i] = (
                        log_damping(a * exp(trial[i])) - log_damping(a)
                        + (shape - reduced[i]) * trial[i] - log_positive(u[i])
                    )
                kept = 0
                for i in range(waiting):
                    out[place[i]] = touch[i] + trial[i]
                    place[kept] = place[i]
                    kept += u[i] < 0.0
                waiting = kept
            start += BLOCK
