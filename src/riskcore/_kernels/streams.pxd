# Random variates in blocks, from LANES interleaved xoshiro256++ generators (Blackman and Vigna).
# A stream depends on (key, index) alone: give each chunk of work its own index, and the draws do
# not depend on which thread or process runs it.

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from .vmath cimport at_least, cos_turn, exp, from_bits, log_positive, sin_turn


cdef enum:
    LANES = 32  # enough that compilers vectorise the loop over them and do not unroll it
    BLOCK = 256


cdef struct Stream:
    uint64_t a[LANES]
    uint64_t b[LANES]
    uint64_t c[LANES]
    uint64_t d[LANES]


cdef inline uint64_t splitmix(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline void open_stream(Stream* stream, uint64_t key, uint64_t index) noexcept nogil:
    cdef uint64_t state = key ^ splitmix(&index)
    cdef int j
    for j in range(LANES):
        stream.a[j] = splitmix(&state)
        stream.b[j] = splitmix(&state)
        stream.c[j] = splitmix(&state)
        stream.d[j] = splitmix(&state)


cdef inline void next_uniforms(Stream* s, double* out) noexcept nogil:
    """One value from each lane: the midpoints of 2^52 equal cells of (0, 1)."""
    cdef uint64_t a, b, c, d, bits
    cdef int j
    for j in range(LANES):
        a, b, c, d = s.a[j], s.b[j], s.c[j], s.d[j]
        bits = a + d
        bits = ((bits << 23) | (bits >> 41)) + a
        out[j] = from_bits((bits >> 12) | 0x3FF0000000000000ULL) - 0.9999999999999999
        c ^= a
        d ^= b
        s.a[j] = a ^ d
        s.b[j] = b ^ c
        s.c[j] = c ^ (b << 17)
        s.d[j] = (d << 45) | (d >> 19)


cdef inline void fill_uniform(Stream* stream, double* out, Py_ssize_t n) noexcept nogil:
    """Never 0 or 1. What is left of the last LANES values is thrown away."""
    cdef Stream local = stream[0]
    cdef double last[LANES]
    cdef Py_ssize_t i, whole = n // LANES
    for i in range(whole):
        next_uniforms(&local, out + i * LANES)
    if whole * LANES < n:
        next_uniforms(&local, last)
        for i in range(n - whole * LANES):
            out[whole * LANES + i] = last[i]
    stream[0] = local


cdef inline void fill_exponential(Stream* stream, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    fill_uniform(stream, out, n)
    for i in range(n):
        out[i] = -log_positive(out[i])


cdef inline void fill_normal(Stream* stream, double* out, Py_ssize_t n) noexcept nogil:
    """Box-Muller: the first half of the uniforms gives the radii, the second the angles."""
    cdef Py_ssize_t i, half = n // 2
    cdef double radius, angle
    cdef double last[2]
    fill_uniform(stream, out, 2 * half)
    for i in range(half):
        radius = sqrt(-2.0 * log_positive(out[i]))
        angle = out[half + i]
        out[i] = radius * cos_turn(angle)
        out[half + i] = radius * sin_turn(angle)
    if 2 * half < n:
        fill_uniform(stream, last, 2)
        out[n - 1] = sqrt(-2.0 * log_positive(last[0])) * cos_turn(last[1])


cdef inline void try_gamma(
    Stream* stream, const double* shape, double* out, Py_ssize_t n
) noexcept nogil:
    """One Marsaglia-Tsang attempt for each of n <= BLOCK shapes >= 1; -1 marks a rejection."""
    cdef double z[BLOCK]
    cdef double u[BLOCK]
    cdef double d, v, margin
    cdef Py_ssize_t i
    fill_normal(stream, z, n + (n & 1))
    fill_uniform(stream, u, n)
    for i in range(n):
        d = shape[i] - 1.0 / 3.0
        v = 1.0 + z[i] / sqrt(9.0 * d)
        v = at_least(v * v * v, 1e-300)  # a negative v is then sure to be rejected
        margin = 0.5 * z[i] * z[i] + d * (1.0 - v + log_positive(v)) - log_positive(u[i])
        # Written so that a NaN shape is accepted, as NaN, and cannot loop for ever.
        out[i] = -1.0 if margin < 0.0 else d * v


cdef inline void gamma_block(
    Stream* stream, const double* shape, double* out, Py_ssize_t n
) noexcept nogil:
    cdef double raised[BLOCK]
    cdef double again[BLOCK]
    cdef Py_ssize_t place[BLOCK]
    cdef Py_ssize_t i, kept, waiting = 0, small = 0
    for i in range(n):
        small += shape[i] < 1.0
        raised[i] = shape[i] + 1.0 if shape[i] < 1.0 else shape[i]
    try_gamma(stream, raised, out, n)
    for i in range(n):
        if out[i] == -1.0:
            place[waiting] = i
            raised[waiting] = raised[i]
            waiting += 1
    while waiting:
        try_gamma(stream, raised, again, waiting)
        kept = 0
        for i in range(waiting):
            out[place[i]] = again[i]
            place[kept] = place[i]
            raised[kept] = raised[i]
            kept += again[i] == -1.0
        waiting = kept
    if small:
        # Gamma(a) = Gamma(a + 1) U^(1/a), which also gives 0 for a = 0.
        fill_uniform(stream, again, n)
        for i in range(n):
            again[i] = exp(log_positive(again[i]) / shape[i])
        for i in range(n):
            out[i] *= again[i] if shape[i] < 1.0 else 1.0


cdef inline void fill_gamma(
    Stream* stream, const double* shape, double* out, Py_ssize_t n
) noexcept nogil:
    """Gamma variates of scale 1, each with its own shape >= +0. `out` must not overlap `shape`."""
    cdef Py_ssize_t start = 0
    while start < n:
        gamma_block(stream, shape + start, out + start, min(<Py_ssize_t>BLOCK, n - start))
        start += BLOCK
