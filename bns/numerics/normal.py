"""Confidence intervals and p-values for asymptotically normal estimates."""

from statistics import NormalDist
from typing import Any

import numpy as np

Z95 = NormalDist().inv_cdf(0.975)  # the half-width of a 95% interval, in standard errors


def half_width(level: float) -> float:
    """Return the half-width, in standard errors, of a normal interval with the coverage `level`."""
    return NormalDist().inv_cdf((1 + level) / 2)


def log_bounds(values: Any, errors: Any, z: float) -> tuple[Any, Any]:
    """Return the ends of intervals that reach z standard errors to each side of the logarithms of positive values."""
    with np.errstate(over="ignore"):
        factor = np.exp(z * errors / values)
    return values / factor, values * factor


def chi_square_tail(statistic: float, freedom: int) -> float:
    """Return the p-value of a χ² statistic, or NaN if the statistic is NaN."""
    from scipy.special import chdtrc  # It is slow to load, and most jobs make no test.

    return float(chdtrc(freedom, statistic))
