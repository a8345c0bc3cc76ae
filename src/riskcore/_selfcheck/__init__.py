"""Cross-checks against the NumPy reference and published tables."""
