from riskcore._types import FloatArray

def advance(
    u: float,
    drift: float,
    sigma: float,
    horizon: float,
    draws: FloatArray,
    state: FloatArray,
    out: FloatArray,
) -> int:
    """Run paths one after another until `draws` or `out` is used up; return how many ended.

    The rows of `draws` are waits, jumps, standard normals and uniforms in (0, 1). `state` is the
    time, surplus and minimum of the path under way. The rows of `out` are the time of ruin (inf
    if none), the surplus before it, the deficit, and the least surplus before it.
    """

def penalty(terms: FloatArray, x: FloatArray, y: FloatArray, out: FloatArray) -> None:
    """constant + share * clip(y - attachment, 0, limit) + ceiling * (1 - exp(-rate y)).

    It is 0 unless x <= top_x and y <= top_y. `terms` is (top_x, top_y, constant, share,
    attachment, limit, ceiling, rate).
    """
