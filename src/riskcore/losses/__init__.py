"""What a loss can be: a sample, a histogram, a SciPy distribution, or one built from those."""

from ._aggregate import Aggregate, aggregate
from ._convert import LossLike, as_loss
from ._distribution import Distribution
from ._grouped import Grouped
from ._layer import Layer
from ._measures import tail_value_at_risk, value_at_risk
from ._mixture import Mixture
from ._sample import Sample

__all__ = [
    "Aggregate",
    "Distribution",
    "Grouped",
    "Layer",
    "LossLike",
    "Mixture",
    "Sample",
    "aggregate",
    "as_loss",
    "tail_value_at_risk",
    "value_at_risk",
]
