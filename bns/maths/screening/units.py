"""Refuse returns and variances whose units cannot be right."""

import math

import numpy as np

from bns.errors import EstimationError, InputError
from bns.maths.estimators.explicit.simple import solve
from bns.maths.estimators.proxy import variance_parts
from bns.maths.estimators.restriction import Restriction
from bns.maths.observed.sample import BEFORE, Sample, X
from bns.maths.observed.spelling import Spelling
from bns.maths.process.laws import Gamma

_PLAUSIBLE_RATIO = 4  # A volatility of 25% is that many times its square.
_MOST_ABOVE, _MOST_BELOW = 20, 8  # the factors by which a variance may miss the returns' own in any other way
_MOST_BELOW_IF_FAST, _FAST = 50, 1.5  # With a larger λΔ, V shows too little of the price's jumps to tell their share.
_LARGEST_VOLATILITY = 3  # a year
_LARGEST_DEVIATION = 0.5  # a step
_LEAST_DIFFUSION = 0.1  # of the returns' variance. A smaller share is lost in the error of the jumps' share.
_MEDIAN_SIZE = 0.6745  # of a standard normal variable


def is_deviation_above(x: np.ndarray, limit: float) -> bool:
    """Judge the returns' deviation by the median size of those that are not zero, which no typo moves."""
    sizes = np.abs(x)
    return bool(2 * np.count_nonzero(sizes > _MEDIAN_SIZE * limit) > np.count_nonzero(sizes > 0))


def check_returns(x: np.ndarray, years: float | None, spelling: Spelling) -> None:
    """`years` is the length of a step, unless the user has set a unit of time."""
    largest = min(
        _LARGEST_DEVIATION if spelling.has_percent_option else math.inf,
        math.inf if years is None else _LARGEST_VOLATILITY * math.sqrt(years),
    )
    if is_deviation_above(x, largest):
        deviation = np.median(np.abs(x[np.abs(x) > 0])) / _MEDIAN_SIZE
        a_year = "" if years is None else f", or {deviation / math.sqrt(years):,.0%} a year"
        raise InputError(
            f"{spelling.returns}: the log returns have a deviation of about {deviation:.3g} a step{a_year}, which no "
            f"market has. {spelling.remedy_for_returns()}"
        )


def check_agreement(sample: Sample, spelling: Spelling) -> None:
    """The mean variance must be near the returns' own, apart from what the price's jumps add to that."""
    if len(sample) < 2:
        return
    mean, covariance = sample.moments
    level, realised = mean[BEFORE], covariance[X][X] / sample.dt
    if not realised > 0 or realised / _PLAUSIBLE_RATIO < level < _PLAUSIBLE_RATIO * realised:
        return
    try:
        theta = solve(mean, covariance, sample.dt, Restriction(Gamma))
    except EstimationError:  # The estimator names that cause, which is the deeper one.
        return
    chance = math.exp(6 * math.sqrt(2 / len(sample)))
    if level > realised:
        is_volatility = 1 / _PLAUSIBLE_RATIO < np.mean(sample.before**2) / realised < _PLAUSIBLE_RATIO
        disagree = level > max(chance, _PLAUSIBLE_RATIO if is_volatility else _MOST_ABOVE) * realised
    else:
        diffusion, integrated = variance_parts(theta, mean, covariance, sample.dt)
        limit = max(chance, _MOST_BELOW_IF_FAST if theta[0] * sample.dt > _FAST else _MOST_BELOW)
        disagree = diffusion > max(limit * integrated, _LEAST_DIFFUSION * covariance[X][X])
    if disagree:
        raise InputError(
            f"the units of {spelling.returns} and of {spelling.second} cannot agree: the mean variance is {level:.3g}, "
            f"but the returns' own variance per unit of time is {realised:.3g}. "
            f"{spelling.remedy_for_units(sample.before, realised, sample.dt)}"
        )
