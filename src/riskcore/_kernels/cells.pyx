"""Moments of a function over cells: out[j, k] gains the integral of f(x) t^k over cell j.

t runs from 0 to 1 across the cell. `edges` does not decrease, and `out` is (cells, MOMENTS).
"""

from .vmath cimport at_least, at_most, mul_add


cdef enum:
    MOMENTS = 8
    NODES = 10


def add_steps(
    const double[::1] size, const double[::1] mass, const double[::1] edges, double[:, ::1] out
):
    cdef double inside[MOMENTS]
    cdef double above = 0.0, cell_mass, low, width, t, power
    cdef Py_ssize_t j, k, cells = out.shape[0], i = size.shape[0] - 1
    with nogil:
        while i >= 0 and size[i] > edges[cells]:
            above += mass[i]
            i -= 1
        for j in range(cells - 1, -1, -1):
            low, width, cell_mass = edges[j], edges[j + 1] - edges[j], 0.0
            for k in range(MOMENTS):
                inside[k] = 0.0
            while i >= 0 and size[i] > low:
                t, power = (size[i] - low) / width, mass[i]
                cell_mass += power
                for k in range(MOMENTS):
                    power *= t
                    inside[k] += power
                i -= 1
            for k in range(MOMENTS):
                out[j, k] += (above + inside[k]) * width * (1.0 / (k + 1))
            above += cell_mass


cdef inline Py_ssize_t cell_of(const double[::1] edges, double x) noexcept nogil:
    """The last cell that starts at or below x; the first if there is none."""
    cdef Py_ssize_t middle, low = 0, high = edges.shape[0] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= x:
            low = middle
        else:
            high = middle
    return low


cdef inline void chebyshev(
    const double* series, Py_ssize_t terms, const double* x, double* out
) noexcept nogil:
    """Clenshaw's recurrence at NODES points."""
    cdef double last[NODES]
    cdef double earlier
    cdef Py_ssize_t q, k
    for q in range(NODES):
        out[q], last[q] = 0.0, 0.0
    for k in range(terms - 1, 0, -1):
        for q in range(NODES):
            earlier, last[q] = last[q], out[q]
            out[q] = mul_add(2.0 * x[q], out[q], series[k] - earlier)
    for q in range(NODES):
        out[q] = mul_add(x[q], out[q], series[0] - last[q])


def add_pieces(
    const double[::1] low,
    const double[::1] high,
    const double[:, ::1] series,
    const double[:, ::1] gauss,
    const double[::1] edges,
    double[:, ::1] out,
):
    cdef double x[NODES]
    cdef double t[NODES]
    cdef double value[NODES]
    cdef double start, length, across, offset, share, within, total
    cdef Py_ssize_t p, j, q, k
    with nogil:
        for p in range(low.shape[0]):
            j = cell_of(edges, low[p])
            while j < out.shape[0] and edges[j] < high[p]:
                start = at_least(low[p], edges[j])
                length = at_most(high[p], edges[j + 1]) - start
                if length > 0.0:
                    across = 2.0 * length / (high[p] - low[p])
                    offset = 2.0 * (start - low[p]) / (high[p] - low[p]) - 1.0
                    share = length / (edges[j + 1] - edges[j])
                    within = (start - edges[j]) / (edges[j + 1] - edges[j])
                    for q in range(NODES):
                        x[q] = mul_add(across, gauss[0, q], offset)
                        t[q] = mul_add(share, gauss[0, q], within)
                    chebyshev(&series[p, 0], series.shape[1], x, value)
                    for q in range(NODES):
                        value[q] *= gauss[1, q] * length
                    for k in range(MOMENTS):
                        total = 0.0
                        for q in range(NODES):
                            total += value[q]
                            value[q] *= t[q]
                        out[j, k] += total
                j += 1
