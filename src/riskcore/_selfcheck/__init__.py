"""The compiled kernels against the NumPy reference and the published tables, on this machine."""

from ._report import SelfCheck, self_check

__all__ = ["SelfCheck", "self_check"]
