"""The laws of the variance and of the log return after a time t, which forecasts need.

The variance is exp(−λt) V + U, where U is what is left of the jumps in that time. Given V = v at the start, and with
c = βa + a²/2 and ε(s) = (1 − exp(−λs))/λ, the return X has the cumulant generating function

    log E exp(aX) = aμt + cε(t)v + λ ∫₀ᵗ k(ρa + cε(s)) ds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from bns.models.levy.innovation import Innovation
from bns.models.model import Model
from bns.numerics.gauss import Discrete

_LONGEST_DECAY = 40.0  # Beyond this λt, the starting variance is lost in rounding.
_DEPTH = 22  # Tails with a probability below exp(−22) are left out.
_INVERSIONS, _KNOTS = 128, 2048  # how often U's density is computed, and at how many knots it is interpolated
_SCORES = np.linspace(-5.5, 5.5, 441)  # normal quantiles of the levels at which V's law is tabulated
_TIMES, _TIME_WEIGHTS = leggauss(6)
_HALVINGS = 24  # how often the first panel is halved, since at a high frequency the integrand changes quickly near 0


class _Distribution(NamedTuple):
    """A distribution function that is linear between its knots. Its first level is the mass of an atom."""

    knots: np.ndarray
    levels: np.ndarray


def variance_quantiles(
    model: Model, state: Discrete, horizons: np.ndarray, probabilities: Sequence[float]
) -> np.ndarray:
    """Return V's quantiles (probability, horizon), from the continuous starting law that `state` approximates."""
    knots, levels = state.tabulate(_SCORES)
    distinct, position = np.unique(np.minimum(model.lam * horizons, _LONGEST_DECAY), return_inverse=True)
    quantiles = np.empty((len(probabilities), len(distinct)))
    for column, lam_t in enumerate(distinct):
        left, added = _Distribution(math.exp(-lam_t) * knots, levels), _tabulate(Innovation(model.law, lam_t))
        quantiles[:, column] = [_quantile_of_sum(left, added, probability) for probability in probabilities]
    return quantiles[:, position]


def _tabulate(innovation: Innovation) -> _Distribution:
    from scipy.interpolate import CubicSpline

    low, high = np.log(innovation.span(_DEPTH))
    coarse, fine = np.linspace(low, high, _INVERSIONS), np.linspace(low, high, _KNOTS)
    log_density = CubicSpline(coarse, innovation.given(np.exp(coarse), 0).log_density + coarse)
    ends, middles = np.exp(log_density(fine)), np.exp(log_density((fine[1:] + fine[:-1]) / 2))
    masses = (ends[1:] + 4 * middles + ends[:-1]) * (fine[1] - fine[0]) / 6
    # The masses are summed from the top, so that any mass below the lowest knot joins the atom.
    above = np.append(masses[::-1].cumsum()[::-1], 0)
    return _Distribution(np.append(0, np.exp(fine)), np.maximum(1 - np.append(above[0], above), 0))


def _quantile_of_sum(first: _Distribution, second: _Distribution, probability: float) -> float:
    from scipy.optimize import brentq

    def excess(log_total: float) -> float:
        # Between these levels of the first law the second's distribution function is linear, so midpoints are exact.
        total = math.exp(log_total)
        levels = np.sort(np.append(first.levels, np.interp(total - second.knots, first.knots, first.levels)))
        values = np.interp((levels[1:] + levels[:-1]) / 2, first.levels, first.knots)
        return np.diff(levels) @ np.interp(total - values, second.knots, second.levels, left=0) - probability

    # The sum is above each term, and it exceeds the sum of two quantiles only if one term exceeds its own quantile.
    low, high = (
        [np.interp(level, each.levels, each.knots) for each in (first, second)]
        for level in (probability / 2, (2 + probability) / 3)
    )
    return math.exp(brentq(excess, math.log(max(low) / 2), math.log(2 * sum(high)), xtol=1e-7))


def _variance_slope(model: Model, a: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    return a * (model.beta + a / 2) * (-np.expm1(-model.lam * time) / model.lam)


def return_sector(model: Model, v: float, horizon: float) -> tuple[float, float]:
    """Return where the return's transform decays, at this horizon or later, from the variance v or a larger one.

    It does so up to the first number as an angle from the imaginary axis. The second is the deviation of a normal law
    whose transform becomes negligible no sooner.
    """
    return math.pi / 4, math.sqrt(v * (-np.expm1(-model.lam * horizon) / model.lam))


def return_transform(model: Model, a: np.ndarray, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the integral term and the coefficient of v, each with the increasing horizons along a new first axis."""
    slopes = np.array([_variance_slope(model, a, horizon) for horizon in horizons])
    # The integral uses Gauss-Legendre quadrature, on panels over which s at most doubles.
    doublings = np.arange(-_HALVINGS, math.log2(horizons[-1] / horizons[0]))
    ends = np.union1d(horizons, horizons[0] * 2.0**doublings)
    panels, a = np.empty((len(ends), *a.shape), complex), a[..., None]
    for panel, end, width in zip(panels, ends, np.diff(ends, prepend=0), strict=True):
        at = model.rho * a + _variance_slope(model, a, end - width * (_TIMES + 1) / 2)
        exponent = model.law.driver_exponent(at, model.law.zeta, model.law.eta, *model.law.extra_values)[0]
        panel[:] = exponent @ _TIME_WEIGHTS * (model.lam * width / 2)
    return panels.cumsum(axis=0)[np.searchsorted(ends, horizons)], slopes
