"""Risk-loaded prices by the Esscher and Wang transforms, for any loss and with error bars."""

from ._calibration import implied_h, risk_neutral_h
from ._esscher import cgf, esscher, mgf
from ._estimate import Estimate, estimate
from ._mgf_test import MgfTest, mgf_test
from ._payoffs import Call, Put
from ._portfolio import Allocation, allocate, multivariate_esscher
from ._principles import (
    distortion,
    expected_value,
    exponential,
    proportional_hazard,
    standard_deviation,
    variance,
)
from ._quote import Quote, quote
from ._streaming import TiltedSums
from ._transforms import Probabilities, probabilities, transform
from ._wang import WangApproximation, wang, wang_approximation, wang_series

__all__ = [
    "Allocation",
    "Call",
    "Estimate",
    "MgfTest",
    "Probabilities",
    "Put",
    "Quote",
    "TiltedSums",
    "WangApproximation",
    "allocate",
    "cgf",
    "distortion",
    "esscher",
    "estimate",
    "expected_value",
    "exponential",
    "implied_h",
    "mgf",
    "mgf_test",
    "multivariate_esscher",
    "probabilities",
    "proportional_hazard",
    "quote",
    "risk_neutral_h",
    "standard_deviation",
    "transform",
    "variance",
    "wang",
    "wang_approximation",
    "wang_series",
]
