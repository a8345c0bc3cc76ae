def best_level() -> int:
    """0 for the baseline, 1 for AVX2 with FMA, 2 for AVX-512 (F, CD, BW, DQ and VL)."""

def compiler() -> str: ...
