"""The upper tail of the χ² law."""


def chi_square_tail(statistic: float, freedom: int) -> float:
    """Return the p-value of a χ² statistic, or NaN if the statistic is NaN."""
    from scipy.special import chdtrc  # It is slow to load, and most jobs make no test.

    return float(chdtrc(freedom, statistic))
