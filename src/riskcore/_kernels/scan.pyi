from riskcore._types import FloatArray

def extremes(x: FloatArray) -> tuple[float, float]:
    """Least and greatest value: both NaN if any value is not finite, (inf, -inf) if empty."""
