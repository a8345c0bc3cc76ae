from riskcore._types import FloatArray

def add_steps(size: FloatArray, mass: FloatArray, edges: FloatArray, out: FloatArray) -> None:
    """For f(x) = the sum of the masses whose size exceeds x. `size` is sorted."""

def add_pieces(
    low: FloatArray,
    high: FloatArray,
    series: FloatArray,
    gauss: FloatArray,
    edges: FloatArray,
    out: FloatArray,
) -> None:
    """For a sum of Chebyshev series, each zero outside its [low, high].

    `gauss` holds the 10 nodes and the 10 weights of a rule on [0, 1].
    """
