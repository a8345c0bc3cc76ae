"""Fit the approximations behind ``vmath.h`` and print them as a C header.

Usage: python tools/fit_polynomials.py > src/riskcore/_kernels/polynomials.h
"""

from __future__ import annotations

from collections.abc import Callable

import mpmath as mp

Function = Callable[[mp.mpf], mp.mpf]
Coefficients = list[mp.mpf]
mp.mp.dps = 90


def evaluate(coefficients: Coefficients, x: mp.mpf) -> mp.mpf:
    return mp.fsum(c * x**k for k, c in enumerate(coefficients))


def fit(
    f: Function, nodes: list[mp.mpf], top: int, bottom: int = 0
) -> tuple[Coefficients, Coefficients, mp.mpf]:
    """P/Q with Q(0) = 1 and least relative error, by reweighted linear least squares."""
    values = [f(x) for x in nodes]
    q = [mp.mpf(1)]
    for _ in range(5 if bottom else 1):
        rows, right = [], []
        for x, y in zip(nodes, values, strict=True):
            weight = 1 / (y * evaluate(q, x))
            row = [x**k for k in range(top + 1)] + [-y * x**k for k in range(1, bottom + 1)]
            rows.append([weight * term for term in row])
            right.append(weight * y)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        p, q = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
    pairs = zip(nodes, values, strict=True)
    return p, q, max(abs(evaluate(p, x) / evaluate(q, x) / y - 1) for x, y in pairs)


def chebyshev(low: float, high: float, count: int = 60) -> list[mp.mpf]:
    angles = (mp.pi * (k + mp.mpf(0.5)) / count for k in range(count))
    return [low + (high - low) * (1 - mp.cos(angle)) / 2 for angle in angles]


def stretched(high: float) -> list[mp.mpf]:
    """Nodes on [0, high] that thin out like a logarithm, where the function is flatter."""
    return [2 * mp.expm1(t) for t in chebyshev(0, mp.log1p(high / 2), 90)]


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    """z / (2 Phi(z) - 1), where 4 Phi(z) Phi(-z) = exp(-w)."""
    bracket = (mp.sqrt(1.5 * w), mp.sqrt(2 * w))
    z = mp.findroot(lambda z: mp.log(4 * mp.ncdf(z) * mp.ncdf(-z)) + w, bracket)
    return z / (2 * mp.ncdf(z) - 1)


def emit(name: str, coefficients: Coefficients) -> None:
    """Horner's rule on the even and odd terms apart, which halves the chain of dependent steps."""
    print(f"RC_INLINE double {name}(double x) {{\n    const double xx = x * x;")
    for part, terms in (("even", coefficients[0::2]), ("odd", coefficients[1::2])):
        print(f"    double {part} = {float(terms[-1])!r};")
        for term in reversed(terms[:-1]):
            print(f"    {part} = rc_mul_add({part}, xx, {float(term)!r});")
    print("    return rc_mul_add(odd, x, even);\n}")


FITS: list[tuple[str, str, Function, list[mp.mpf], int, int]] = [
    ("exp", "(exp(x) - 1 - x) / x^2 for |x| <= log(2) / 2",
     lambda x: (mp.expm1(x) - x) / x**2, chebyshev(-0.3466, 0.3466), 10, 0),
    ("log", "(2 atanh(s) / s - 2) / x, x = s^2, for |s| <= 3 - sqrt(8)",
     lambda x: (2 * mp.atanh(mp.sqrt(x)) / mp.sqrt(x) - 2) / x, chebyshev(0, 0.02944), 6, 0),
    ("sin", "(sin(2 pi t) / t - 2 pi) / x, x = t^2, for |t| <= 1/4",
     lambda x: (mp.sinpi(2 * mp.sqrt(x)) / mp.sqrt(x) - 2 * mp.pi) / x, chebyshev(0, 0.0625), 7, 0),
    ("tail", "Phi(-x) exp(x^2 / 2) for 0 <= x <= 39",
     lambda x: mp.ncdf(-x) * mp.exp(x * x / 2), stretched(39), 9, 10),
    ("centre", "z / (2p - 1), p = Phi(z), x = -log(4p(1 - p)), for 0 <= x <= 25",
     quantile_ratio, stretched(25), 14, 14),
    ("wing", "the same, with x = sqrt(-log(4p(1 - p))) - 5, for 0 <= x <= 22.3",
     lambda x: quantile_ratio((x + 5) ** 2), stretched(22.3), 9, 8),
]  # fmt: skip


def main() -> None:
    print("/* Written by tools/fit_polynomials.py; included by vmath.h. */")
    for name, meaning, f, nodes, top, bottom in FITS:
        p, q, error = fit(f, nodes, top, bottom)
        print(f"\n/* {meaning}; relative error {float(error):.1e} */")
        emit(f"rc_{name}_top" if bottom else f"rc_{name}_series", p)
        if bottom:
            emit(f"rc_{name}_bottom", q)


if __name__ == "__main__":
    main()
