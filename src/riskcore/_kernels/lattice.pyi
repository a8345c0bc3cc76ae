from riskcore._types import FloatArray

def line(damping: float, out: FloatArray) -> None:
    """Four complex rows, at two or more z evenly spaced from `damping` to `damping` + i pi.

    They are z; (z / (2 sinh(z / 2)))^8, which undoes the spreading; that times the filter
    exp(-36 (z / pi)^8); and what a filter of half the width would take from the third row.
    """

def spread(moments: FloatArray, spline: FloatArray, out: FloatArray) -> None:
    """out[j : j + 8] gains moments[j] @ spline. `out` has 7 more elements than there are cells."""

def sharpen(series: FloatArray, z: FloatArray, unspread: FloatArray, spectrum: FloatArray) -> None:
    """`spectrum` is multiplied by `unspread`, and gains the polynomial with 8 terms in z."""

def renewal(
    roots: FloatArray,
    drift: float,
    diffusion: float,
    creep: float,
    step: float,
    z: FloatArray,
    tail: FloatArray,
    rate: FloatArray,
    past: FloatArray,
    out: FloatArray,
) -> None:
    """The weighted sum, over Lundberg exponents rho, of the transform of the Gerber-Shiu function.

    `tail` and `rate` are transforms over the lattice, and `past` is exp(-s end). A row of `roots`
    has six complex numbers: the weight; rho times the step; and for the tail and then the rate,
    the transform at rho and the part of it from past the end, discounted only as far as the end.
    """

def interpolate(
    nodes: FloatArray, spline: FloatArray, position: FloatArray, out: FloatArray
) -> None:
    """At each position: the spline through row 0 of `nodes`, and the largest size of row 1 nearby.

    There are at least 8 nodes. A position too near an end uses the nearest whole set of them.
    """
