"""Bootstrap resamples, each held as the number of times that it draws every claim."""

from libc.stdint cimport uint64_t

from .streams cimport BLOCK, Stream, fill_uniform, open_stream


def counts(uint64_t key, uint64_t first, double[:, ::1] out):
    cdef Stream stream
    cdef double u[BLOCK]
    cdef Py_ssize_t row, i, size, start, n = out.shape[1]
    with nogil:
        for row in range(out.shape[0]):
            open_stream(&stream, key, first + row)
            for i in range(n):
                out[row, i] = 0.0
            start = 0
            while start < n:
                size = min(<Py_ssize_t>BLOCK, n - start)
                fill_uniform(&stream, u, size)
                for i in range(size):
                    out[row, min(<Py_ssize_t>(u[i] * n), n - 1)] += 1.0
                start += BLOCK


def ranked_means(
    const double[::1] g, const double[:, ::1] drawn, const double[::1] above, double[::1] out
):
    cdef Py_ssize_t row, i, rank, last = above.shape[0] - 1
    cdef double mean, before, after
    with nogil:
        for row in range(drawn.shape[0]):
            rank, mean, before = 0, 0.0, above[0]
            for i in range(g.shape[0]):
                rank += <Py_ssize_t>drawn[row, i]
                after = above[max(0, min(rank, last))]
                mean += g[i] * (before - after)
                before = after
            out[row] = mean
