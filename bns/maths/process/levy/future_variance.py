"""The law of the variance after a time t: exp(−λt) V + U, where U is what the jumps on the way have left."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bns.maths.numerics.gauss import Discrete
from bns.maths.process.levy.transition import Innovation
from bns.maths.process.model import Model

_FORGOTTEN = 40.0  # λt, after which the start is below the rounding of a float
_DEPTH = 22
_INVERSIONS, _KNOTS = 128, 2048  # of U's density, and of the spline through them
_SCORES = np.linspace(-5.5, 5.5, 441)  # normal quantiles of the levels at which V's law is tabulated


class _Table(NamedTuple):
    """A distribution function that is linear between its knots. Its first level is an atom."""

    knots: np.ndarray
    levels: np.ndarray


def variance_quantiles(
    model: Model, state: Discrete, horizons: np.ndarray, probabilities: Sequence[float]
) -> np.ndarray:
    """(probability, horizon), from a variance with the smooth law that `state` stands for."""
    from scipy.special import ndtr

    levels = ndtr(_SCORES)
    knots = np.maximum.accumulate(state.quantiles(levels))
    levels[0], levels[-1] = 0, 1
    distinct, position = np.unique(np.minimum(model.lam * horizons, _FORGOTTEN), return_inverse=True)
    quantiles = np.empty((len(probabilities), len(distinct)))
    for column, lam_t in enumerate(distinct):
        left, added = _Table(math.exp(-lam_t) * knots, levels), _tabulate(Innovation(model.law, lam_t))
        quantiles[:, column] = [_quantile_of_sum(left, added, probability) for probability in probabilities]
    return quantiles[:, position]


def _tabulate(innovation: Innovation) -> _Table:
    from scipy.interpolate import CubicSpline

    low, high = np.log(innovation.span(_DEPTH))
    coarse, fine = np.linspace(low, high, _INVERSIONS), np.linspace(low, high, _KNOTS)
    log_density = CubicSpline(coarse, innovation.given(np.exp(coarse), 0).log_density + coarse)
    ends, middles = np.exp(log_density(fine)), np.exp(log_density((fine[1:] + fine[:-1]) / 2))
    masses = (ends[1:] + 4 * middles + ends[:-1]) * (fine[1] - fine[0]) / 6
    # Summed from the top, so that what a skewed law has below the lowest knot joins the atom.
    above = np.append(masses[::-1].cumsum()[::-1], 0)
    return _Table(np.append(0, np.exp(fine)), np.maximum(1 - np.append(above[0], above), 0))


def _quantile_of_sum(first: _Table, second: _Table, probability: float) -> float:
    from scipy.optimize import brentq

    def excess(log_total: float) -> float:
        # The second's distribution function is linear between these levels of the first, so midpoints are exact.
        total = math.exp(log_total)
        levels = np.sort(np.append(first.levels, np.interp(total - second.knots, first.knots, first.levels)))
        values = np.interp((levels[1:] + levels[:-1]) / 2, first.levels, first.knots)
        return np.diff(levels) @ np.interp(total - values, second.knots, second.levels, left=0) - probability

    # The sum is above each part, and it exceeds the sum of two quantiles only if one part exceeds its own.
    low, high = (
        [np.interp(level, each.levels, each.knots) for each in (first, second)]
        for level in (probability / 2, (2 + probability) / 3)
    )
    return math.exp(brentq(excess, math.log(max(low) / 2), math.log(2 * sum(high)), xtol=1e-7))
