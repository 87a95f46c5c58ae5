"""Normal intervals."""

from statistics import NormalDist
from typing import Any

import numpy as np

Z95 = NormalDist().inv_cdf(0.975)  # the half-width of a 95% interval, in standard errors


def half_width(level: float) -> float:
    """Of an interval with that coverage, in standard errors."""
    return NormalDist().inv_cdf((1 + level) / 2)


def log_bounds(values: Any, errors: Any, z: float) -> tuple[Any, Any]:
    """The ends of intervals of positive values, z standard errors to each side of their logarithms."""
    with np.errstate(over="ignore"):
        factor = np.exp(z * errors / values)
    return values / factor, values * factor
