"""Parameter and model risk: the normal, the lognormal, their average, and the gamma."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special

from .streams import Array


class GammaNormal(NamedTuple):
    alpha: float
    beta: float
    gamma: float
    delta: float


IMPROPER = {"jeffreys": GammaNormal(0, 0, 0, 0), "flat": GammaNormal(0.5, 0, 0, 0)}


def posterior(x: Array, prior: GammaNormal) -> GammaNormal:
    (alpha, beta, gamma, delta), n, mean = prior, len(x), x.mean()
    beta += n * x.var() / 2 + delta * n * (mean - gamma) ** 2 / (2 * (delta + n))
    return GammaNormal(alpha + n / 2, beta, (delta * gamma + n * mean) / (delta + n), delta + n)


def probability_normal(x: Array, prior: str) -> float:
    """Of the normal against the lognormal, at even prior odds."""
    alpha = IMPROPER[prior].alpha + len(x) / 2
    return float(special.expit(alpha * np.log(np.log(x).var() / x.var()) + np.log(x).sum()))


def predictive(post: GammaNormal) -> tuple[float, float, float]:
    """Degrees of freedom, centre and scale of Student's t."""
    return 2 * post.alpha, post.gamma, np.sqrt(post.beta * (1 + 1 / post.delta) / post.alpha)


def capped_measures(
    dof: Array, centre: Array, scale: Array, weight: Array, cap: float
) -> tuple[float, float, float]:
    """Mean, 99% VaR and 95% TVaR of min(X, cap).

    X is centre[0] + scale[0] T with probability weight[0], and else exp(centre[1] + scale[1] T).
    """

    def below(t: Array) -> Array:
        return np.asarray(special.ndtr(t) if np.isinf(dof).all() else special.stdtr(dof, t))

    def score(x: float) -> Array:
        return np.asarray((np.array([x, np.log(x) if x > 0 else -np.inf]) - centre) / scale)

    def sf(x: float) -> float:
        return float(weight @ below(-score(x)))

    def quantile(level: float) -> float:
        if sf(cap) >= 1 - level:
            return cap
        low = min(0, centre[0])
        return float(optimize.brentq(lambda x: sf(x) - (1 - level), low, cap, xtol=1e-300))

    steps = np.array([-64, -16, -4, -1, 0, 1, 4, 16, 64])
    marks = np.append(
        centre[0] + scale[0] * steps, np.exp(centre[1] + scale[1] * steps.clip(-16, 16))
    )

    def area(low: float) -> float:
        inside = marks[(marks > low) & (marks < cap)]
        return integrate.quad(sf, low, cap, points=inside, epsabs=0, epsrel=1e-11, limit=400)[0]

    def negative(t: float) -> float:
        return float(below(np.full(2, -t))[0])

    shortfall = integrate.quad(negative, centre[0] / scale[0], np.inf, epsabs=1e-13)[0]
    start = quantile(0.95)
    return area(0) - weight[0] * scale[0] * shortfall, quantile(0.99), start + area(start) / 0.05


def risk_table(x: Array, prior: str, cap: float) -> Array:
    """Rows for the mean, 99% VaR and 95% TVaR; columns for the settings (a) to (e)."""
    both = np.array([x, np.log(x)])
    plug_in = np.array([[np.inf, np.inf], both.mean(axis=1), both.std(axis=1)])
    student = np.array([predictive(posterior(y, IMPROPER[prior])) for y in both]).T
    p = probability_normal(x, prior)
    settings = [(plug_in, 1), (plug_in, 0), (student, 1), (student, 0), (student, p)]
    return np.array(
        [capped_measures(s[0], s[1], s[2], np.array([w, 1 - w]), cap) for s, w in settings]
    ).T


def gamma_shape_posterior(x: Array) -> tuple[Array, Array]:
    """Shapes and their probabilities under Jeffreys' prior, with the rate integrated out."""
    n, y = len(x), x / x.mean()
    a = np.exp(np.arange(-30, 5, 0.2 / np.sqrt(n))) / (-2 * np.log(y).mean())
    log_prior = np.log(np.maximum(a * special.polygamma(1, a) - 1, 1e-300)) / 2
    log_likelihood = special.gammaln(n * a) - n * special.gammaln(a) + a * np.log(y / n).sum()
    return a, special.softmax(log_prior + log_likelihood + np.log(a))


def gamma_predictive_sf(x: Array, point: float) -> float:
    """Given the shape a, X / (X + sum(x)) is Beta(a, n a)."""
    a, weight = gamma_shape_posterior(x)
    a, weight = a[weight > 1e-30], weight[weight > 1e-30]
    return float(weight @ special.betainc(len(x) * a, a, x.sum() / (x.sum() + point)))
