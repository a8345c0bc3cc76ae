from riskcore._types import FloatArray, IntArray

def student(
    key: int,
    index: int,
    dof: float,
    centre: float,
    scale: float,
    exponentiate: bool,
    out: FloatArray,
) -> None: ...
def gamma_normal(
    key: int,
    index: int,
    alpha: float,
    root_beta: float,
    gamma: float,
    delta: float,
    mu: FloatArray,
    sigma: FloatArray,
) -> None: ...
def log_gamma(key: int, index: int, shape: FloatArray, out: FloatArray) -> None: ...
def gamma_ratio(
    key: int,
    index: int,
    cumulative: FloatArray,
    top: FloatArray,
    bottom: FloatArray,
    log_scale: FloatArray,
    power: FloatArray,
    out: FloatArray,
) -> None: ...
def choose(key: int, index: int, cumulative: FloatArray, out: IntArray) -> None: ...
def deal(cell: IntArray, pool: FloatArray, next_in: IntArray, out: FloatArray) -> None: ...
def from_table(
    key: int, index: int, cumulative: FloatArray, table: FloatArray, out: FloatArray
) -> None: ...
def lomax_shape(
    key: int, index: int, shape: float, log_rate: FloatArray, out: FloatArray
) -> None: ...
