"""The renewal equation on a lattice: onto it, along its line of transforms, and back off it.

A complex array is passed as its real and imaginary parts in turn. `z` is s times the step.
"""

from libc.math cimport cosh, fabs, floor, sinh

from .vmath cimport at_least, cos_turn, exp_flushed, mul_add, sin_turn


cdef enum:
    ORDER = 8  # of the B-splines, and the number of moments of a cell
    BEFORE = 3  # nodes of a spline that lie before its cell
    BLOCK = 256  # frequencies that stay in the first-level cache while the roots go by


cdef struct Complex:
    double re
    double im


cdef inline Complex pair(double re, double im) noexcept nogil:
    cdef Complex z
    z.re, z.im = re, im
    return z


cdef inline Complex load(const double* array, Py_ssize_t i) noexcept nogil:
    return pair(array[2 * i], array[2 * i + 1])


cdef inline void store(double* array, Py_ssize_t i, double re, double im) noexcept nogil:
    array[2 * i], array[2 * i + 1] = re, im


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    return pair(mul_add(a.re, b.re, -a.im * b.im), mul_add(a.re, b.im, a.im * b.re))


cdef inline Complex over(Complex a, Complex b) noexcept nogil:
    # Scaled first, since the square of b could overflow in some units of money.
    cdef double shrink = 1.0 / at_least(fabs(b.re), fabs(b.im))
    cdef double re = b.re * shrink, im = b.im * shrink
    shrink /= mul_add(re, re, im * im)
    return times(a, pair(re * shrink, -im * shrink))


cdef inline Complex eighth_power(Complex z) noexcept nogil:
    z = times(z, z)
    z = times(z, z)
    return times(z, z)


cdef inline Complex exponential(double re, double turns) noexcept nogil:
    cdef double size = exp_flushed(re)
    return pair(size * cos_turn(turns), size * sin_turn(turns))


cdef inline void fill_line(
    double damping, int count, double* z, double* unspread, double* wide, double* band
) noexcept nogil:
    cdef double odd = 2.0 * sinh(0.5 * damping), even = 2.0 * cosh(0.5 * damping), turn, angle
    cdef double spacing = 0.25 / (count - 1), pi = 3.141592653589793
    cdef Complex ratio, power, passed, narrow
    cdef int j
    for j in range(count):
        turn = j * spacing
        angle = 4.0 * pi * turn
        ratio = pair(odd * cos_turn(turn), even * sin_turn(turn))
        ratio = eighth_power(over(pair(damping, angle), ratio))
        store(z, j, damping, angle)
        store(unspread, j, ratio.re, ratio.im)
    for j in range(count):
        power = eighth_power(pair(damping / pi, 4.0 * spacing * j))
        power = pair(-36.0 * power.re, -18.0 / pi * power.im)
        passed = times(load(unspread, j), exponential(power.re, power.im))
        # The cut-off keeps the product from being subnormal, which is slow.
        narrow = exponential(at_least(255.0 * power.re, -100.0), 255.0 * power.im)
        narrow = times(passed, pair(1.0 - narrow.re, -narrow.im))
        store(wide, j, passed.re, passed.im)
        store(band, j, narrow.re, narrow.im)


def line(double damping, double[:, ::1] out):
    with nogil:
        fill_line(damping, <int>(out.shape[1] // 2), &out[0, 0], &out[1, 0], &out[2, 0], &out[3, 0])


def spread(const double[:, ::1] moments, const double[:, ::1] spline, double[::1] out):
    cdef double share[ORDER]
    cdef double table[ORDER * ORDER]
    cdef Py_ssize_t j, i, k
    with nogil:
        for k in range(ORDER * ORDER):
            table[k] = spline[k // ORDER, k % ORDER]
        for j in range(moments.shape[0]):
            for i in range(ORDER):
                share[i] = 0.0
                for k in range(ORDER):
                    share[i] = mul_add(moments[j, k], table[k * ORDER + i], share[i])
            for i in range(ORDER):
                out[j + i] += share[i]


cdef inline void sharpen_all(
    const double* series, const double* z, const double* unspread, double* spectrum, Py_ssize_t n
) noexcept nogil:
    cdef double terms[ORDER]
    cdef Complex near, far
    cdef Py_ssize_t j, k
    for k in range(ORDER):
        terms[k] = series[k]
    for j in range(n):
        near = pair(terms[ORDER - 1], 0.0)
        for k in range(ORDER - 2, -1, -1):
            near = times(near, load(z, j))
            near.re += terms[k]
        far = times(load(spectrum, j), load(unspread, j))
        store(spectrum, j, far.re + near.re, far.im + near.im)


def sharpen(
    const double[::1] series, const double[::1] z, const double[::1] unspread, double[::1] spectrum
):
    with nogil:
        if z.shape[0]:
            sharpen_all(&series[0], &z[0], &unspread[0], &spectrum[0], z.shape[0] // 2)


cdef inline Complex fall(Complex whole, Complex here, Complex rest, Complex past) noexcept nogil:
    """L(rho) - L(s), where L(s) is the part on the lattice plus the rest, moved to its end."""
    rest = times(rest, past)
    return pair(whole.re - here.re - rest.re, whole.im - here.im - rest.im)


cdef inline void add_root(
    const double* root,
    double drift,
    double diffusion,
    double creep,
    double step,
    const double* z,
    const double* tail,
    const double* rate,
    const double* past,
    double* real,
    double* imag,
    Py_ssize_t n,
) noexcept nogil:
    cdef Complex weight = load(root, 0), r = load(root, 1), tail_whole = load(root, 2)
    cdef Complex tail_rest = load(root, 3), rate_whole = load(root, 4), rate_rest = load(root, 5)
    cdef Complex s, gap, top, bottom, ladder
    cdef Py_ssize_t j
    for j in range(n):
        s = load(z, j)
        gap = pair(s.re - r.re, s.im - r.im)
        top = fall(rate_whole, load(rate, j), rate_rest, load(past, j))
        top = pair(mul_add(step, top.re, creep * gap.re), mul_add(step, top.im, creep * gap.im))
        ladder = times(r, fall(tail_whole, load(tail, j), tail_rest, load(past, j)))
        bottom.re = mul_add(diffusion, s.re + r.re, drift - tail[2 * j])
        bottom.im = mul_add(diffusion, s.im + r.im, -tail[2 * j + 1])
        bottom = times(bottom, gap)
        top = times(weight, over(top, pair(bottom.re + ladder.re, bottom.im + ladder.im)))
        real[j] += top.re
        imag[j] += top.im


def renewal(
    const double[:, ::1] roots,
    double drift,
    double diffusion,
    double creep,
    double step,
    const double[::1] z,
    const double[::1] tail,
    const double[::1] rate,
    const double[::1] past,
    double[::1] out,
):
    cdef double real[BLOCK]
    cdef double imag[BLOCK]
    cdef Py_ssize_t i, j, n, at = 0
    with nogil:
        while at < out.shape[0] - 1:
            n = min(<Py_ssize_t>BLOCK, (out.shape[0] - at) // 2)
            for j in range(n):
                real[j], imag[j] = 0.0, 0.0
            for i in range(roots.shape[0]):
                add_root(
                    &roots[i, 0], drift, diffusion / step, creep, step,
                    &z[at], &tail[at], &rate[at], &past[at], real, imag, n,
                )
            for j in range(n):
                store(&out[at], j, real[j], imag[j])
            at += 2 * n


def interpolate(
    const double[:, ::1] nodes,
    const double[:, ::1] spline,
    const double[::1] position,
    double[:, ::1] out,
):
    cdef double t, weight, value, envelope, last = nodes.shape[1] - ORDER + BEFORE
    cdef Py_ssize_t p, i, k, first
    with nogil:
        for p in range(position.shape[0]):
            # Written so that a NaN, too, lands inside the array.
            t = floor(position[p])
            t = (t if t < last else last) if t > BEFORE else BEFORE
            first, t, value, envelope = <Py_ssize_t>t - BEFORE, position[p] - t, 0.0, 0.0
            for i in range(ORDER):
                weight = 0.0
                for k in range(ORDER - 1, -1, -1):
                    weight = mul_add(weight, t, spline[k, i])
                value = mul_add(weight, nodes[0, first + i], value)
                envelope = at_least(fabs(nodes[1, first + i]), envelope)
            out[0, p], out[1, p] = value, envelope
