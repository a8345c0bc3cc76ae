from riskcore._types import FloatArray

def add_real(
    edges: FloatArray,
    moments: FloatArray,
    rho: float,
    s: FloatArray,
    value: FloatArray,
    slope: FloatArray,
) -> None:
    """`value` gains the transform L(s), and `slope` gains (L(rho) - L(s)) / (s - rho)."""

def add_complex(edges: FloatArray, moments: FloatArray, s: FloatArray, out: FloatArray) -> None:
    """`out` gains L(s). Both have a row of real parts and a row of imaginary parts."""

def add_fourier(nodes: FloatArray, weights: FloatArray, at: FloatArray, out: FloatArray) -> None:
    """`out` gains the sum of weights * exp(-i nodes at); complex values are two rows."""
