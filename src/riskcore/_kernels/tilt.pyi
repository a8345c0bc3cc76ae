from riskcore._types import FloatArray

MOMENTS: int

def sums(
    x: FloatArray, g: FloatArray, w: FloatArray | None, h: FloatArray, out: FloatArray
) -> None:
    """out[row, k] = (peak, sum of w e, sum of w e g / sum of w e), for e = exp(h[k] (x - peak)).

    x and g have one row or one for each row of out, and at least one column. Without weights, the
    mean is not finite if any g is not.
    """

def bucket_moments(
    x: FloatArray,
    w: FloatArray | None,
    width: float,
    first: int,
    scratch: FloatArray,
    out: FloatArray,
) -> None:
    """out[b, k] = sum of w d^k over the x with x / width = first + b + d, truncating towards 0.

    out has MOMENTS columns and scratch one more; both start as zeros. width is a power of two.
    """

def bucket_sums(
    moments: FloatArray, anchors: FloatArray, width: float, h: FloatArray, out: FloatArray
) -> None:
    """`sums` of one row with g = x, from its occupied buckets; needs |h| width <= 1/16."""

def growth(x: FloatArray, w: FloatArray | None, h: FloatArray, out: FloatArray) -> None:
    """out[k] = sum of w (exp(h[k] x) - 1)."""

def central_sums(
    x: FloatArray, w: FloatArray | None, h: float, peak: float, centre: float, out: FloatArray
) -> None:
    """out[k] = sum of w exp(h (x - peak)) (x - centre)^k, for k = 0 to 4."""

def bins(edges: FloatArray, h: float, out: FloatArray) -> None:
    """For X uniform on each bin, three rows: log E exp(h (X - edge)), the tilted mean, and K(h).

    The edge is the bin's lower one for a negative h, and otherwise its upper one.
    """
