from riskcore._types import FloatArray, IntArray

DRAWS_PER_BLOCK: int

def simulate(
    key: int,
    first_block: int,
    mean: FloatArray,
    spread: FloatArray,
    age: IntArray,
    pool: FloatArray,
    dispersion: float,
    unit: float,
    by_origin: FloatArray,
    total: FloatArray,
    work: FloatArray,
) -> int:
    """Fill `by_origin` (draws, origins) and `total` with reserves, times `unit`.

    A past payment is ``mean + spread * residual``, both (origins, ages), with the residual drawn
    from the non-empty `pool`; `age` is each origin's latest column. Block number n of
    DRAWS_PER_BLOCK draws uses stream n of `key`. `work` has room for
    (2 * ages + origins) * DRAWS_PER_BLOCK values.

    Returns the number of draws in which the links of some age start from a negative sum.
    """
