"""riskcore's mathematics in plain NumPy and SciPy: a second opinion, never a fallback.

It imports nothing from riskcore, checks no input, and is written to read like the formulas.
Import the module of a field: ``from riskcore_reference import premium``.
"""
