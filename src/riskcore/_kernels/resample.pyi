from riskcore._types import FloatArray

def counts(key: int, first: int, out: FloatArray) -> None:
    """How often each of n columns comes up in n draws; row r uses stream first + r of key."""

def ranked_means(g: FloatArray, drawn: FloatArray, above: FloatArray, out: FloatArray) -> None:
    """For each row of counts, the mean of g when above[k] of the weight lies beyond rank k."""
