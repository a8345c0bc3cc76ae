"""Surplus paths from one jump to the next, and the ready-made penalties at ruin."""

from libc.math cimport INFINITY, fabs, sqrt

from .vmath cimport at_least, at_most, expm1, log_positive


cdef inline double crossing_share(
    double start, double end, double variance, double normal, double uniform
) noexcept nogil:
    """When a Brownian bridge that is known to reach 0 first does so, as a share of its span.

    share / (1 - share) is inverse Gaussian, with mean start / |end| and shape start^2 / variance.
    It is drawn as by Michael, Schucany and Haas, through its reciprocal so that `end` may be 0.
    """
    if start <= 0.0:
        return 0.0
    cdef double ratio = fabs(end) / start, half = 0.5 * normal * normal * variance / start / start
    cdef double root = ratio + half + sqrt(half * (half + 2.0 * ratio))
    if uniform * (root + ratio) > root:
        root = ratio * ratio / root
    return 1.0 / (1.0 + root)


def advance(
    double u,
    double drift,
    double sigma,
    double horizon,
    const double[:, ::1] draws,
    double[::1] state,
    double[:, ::1] out,
):
    cdef double time = state[0], level = state[1], least = state[2]
    cdef double span, end, variance, dip, when, deficit
    cdef Py_ssize_t done = 0, i = 0
    with nogil:
        # The last column is kept back, since a crossing takes its time from the next one.
        while done < out.shape[1] and i < draws.shape[1] - 1:
            span = at_most(draws[0, i], horizon - time)
            end, dip = level + drift * span, INFINITY
            if sigma > 0.0:
                variance = sigma * sigma * span
                end += sqrt(variance) * draws[2, i]
                dip = (end - level) * (end - level) - 2.0 * variance * log_positive(draws[3, i])
                dip = 0.5 * (level + end - sqrt(dip))
                least = at_most(least, dip)
            if dip <= 0.0:
                i += 1
                when = time + span * crossing_share(level, end, variance, draws[2, i], draws[3, i])
                end, deficit, least = 0.0, 0.0, 0.0
            elif draws[0, i] > horizon - time:
                when, deficit = INFINITY, 0.0
            elif draws[1, i] > end:
                when, deficit = time + span, draws[1, i] - end
            else:
                time, level = time + span, end - draws[1, i]
                least = at_most(least, level)
                i += 1
                continue
            out[0, done], out[1, done], out[2, done], out[3, done] = when, end, deficit, least
            time, level, least = 0.0, u, u
            done += 1
            i += 1
        state[0], state[1], state[2] = time, level, least
    return done


def penalty(const double[::1] terms, const double[::1] x, const double[::1] y, double[::1] out):
    cdef double top_x = terms[0], top_y = terms[1], constant = terms[2]
    cdef double share = terms[3], attachment = terms[4], limit = terms[5]
    cdef double ceiling = terms[6], rate = terms[7], value
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            value = constant + share * at_most(at_least(y[i] - attachment, 0.0), limit)
            value -= ceiling * expm1(-rate * y[i])
            value = value if x[i] <= top_x else 0.0
            out[i] = value if y[i] <= top_y else 0.0
