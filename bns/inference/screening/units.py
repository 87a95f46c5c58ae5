"""Refuse returns and variances whose units cannot be right."""

import math

import numpy as np

from bns.errors import EstimationError, InputError
from bns.estimators.explicit.simple import solve
from bns.estimators.proxy import variance_parts
from bns.estimators.restriction import Restriction
from bns.models.laws import Gamma
from bns.observation.sample import BEFORE, Sample, X
from bns.observation.wording import Wording
from bns.words import spell

_PLAUSIBLE_RATIO = 4  # Mistaking a volatility of 25% for its variance gives this factor.
_MOST_ABOVE, _MOST_BELOW = 20, 8  # A variance may be above or below the returns' own by at most these factors.
_MOST_BELOW_IF_FAST, _FAST = 50, 1.5  # With a larger λΔ, V shows too little of the price's jumps to tell their share.
_LARGEST_VOLATILITY = 3  # per year
_LARGEST_DEVIATION = 0.5  # the standard deviation of one step's return
_LEAST_DIFFUSION = 0.1  # A smaller share of the returns' variance is lost in the error of the jumps' share.
_JUMP = 3  # Returns are capped at this many standard deviations, since the price may have jumped.
_NEAR = 2  # the factor within which two variances agree
_SLIGHT, _DECISIVE = 2, 4  # These are the z statistics for a warning and for a refusal.
_MEDIAN_SIZE = 0.6745  # of a standard normal variable


def is_deviation_above(x: np.ndarray, limit: float) -> bool:
    """Tell whether the returns' standard deviation is above a limit, by their median size, which no typo moves."""
    sizes = np.abs(x)
    return bool(2 * np.count_nonzero(sizes > _MEDIAN_SIZE * limit) > np.count_nonzero(sizes > 0))


def typical_deviation(x: np.ndarray) -> float:
    """Return the standard deviation that the median size of the nonzero values suggests."""
    return float(np.median(np.abs(x[np.abs(x) > 0]))) / _MEDIAN_SIZE


def largest_deviation(years: float | None) -> float:
    """Return the standard deviation of a step's return that no market exceeds. `years` is the step, if it is known."""
    return _LARGEST_DEVIATION if years is None else min(_LARGEST_DEVIATION, _LARGEST_VOLATILITY * math.sqrt(years))


def check_returns(x: np.ndarray, years: float | None, has_own_unit: bool, wording: Wording) -> None:
    """Refuse returns that are too large for any market.

    `years` is the step, if bns chose it. With `has_own_unit`, the user has set a unit of time other than a year.
    """
    largest = largest_deviation(years)
    if has_own_unit and not wording.has_percent_option:
        largest = math.inf if years is None else _LARGEST_VOLATILITY * math.sqrt(years)
    if is_deviation_above(x, largest):
        deviation = typical_deviation(x)
        a_year = "" if years is None else f", or {deviation / math.sqrt(years):,.0%} a year"
        raise InputError(
            f"{wording.returns}: the log returns have a standard deviation of about {deviation:.3g} a step{a_year}, "
            f"which no market has. {wording.remedy_for_returns()}"
        )


def check_agreement(sample: Sample, is_implied: bool, is_step_guessed: bool, wording: Wording) -> list[str]:
    """Refuse a mean variance that is far from the returns' own, after allowing for the price's jumps.

    Return a warning if the sample is too short to tell.
    """
    if len(sample) < 2 or not sample.moments[1][X][X] > 0:
        return []
    level, realised = sample.moments[0][BEFORE], sample.moments[1][X][X] / sample.dt
    # An implied variance swings less than the returns' own, as a volatility does.
    z = 0 if is_implied else _z_of_volatility_per_step(sample, realised)
    is_wrong = z > _DECISIVE or _is_out_of_proportion(sample, level, realised)
    if not is_wrong and not (z > _SLIGHT and realised > _NEAR * level):
        return []
    message = (
        f"the units of {wording.returns} and of {wording.second} {'cannot' if is_wrong else 'may not'} agree: the "
        f"mean variance is {level:.3g}, but the returns' own variance per unit of time is {realised:.3g}. "
        f"{wording.remedy_for_units(sample.before, realised, sample.dt)}"
    )
    if is_step_guessed:
        message += f" If the rows are not daily, first give their step, such as {spell('dt', '1/12')}."
    if is_wrong:
        raise InputError(message)
    return [message]


def _is_out_of_proportion(sample: Sample, level: float, realised: float) -> bool:
    if realised / _PLAUSIBLE_RATIO < level < _PLAUSIBLE_RATIO * realised:
        return False
    mean, covariance = sample.moments
    try:
        theta = solve(mean, covariance, sample.dt, Restriction(Gamma))
    except EstimationError:  # The estimator names that cause, which is the deeper one.
        return False
    chance = math.exp(6 * math.sqrt(2 / len(sample)))
    if level > realised:
        is_volatility = 1 / _PLAUSIBLE_RATIO < np.mean(sample.before**2) / realised < _PLAUSIBLE_RATIO
        return level > max(chance, _PLAUSIBLE_RATIO if is_volatility else _MOST_ABOVE) * realised
    diffusion, integrated = variance_parts(theta, mean, covariance, sample.dt)
    limit = max(chance, _MOST_BELOW_IF_FAST if theta[0] * sample.dt > _FAST else _MOST_BELOW)
    return bool(diffusion > max(limit * integrated, _LEAST_DIFFUSION * covariance[X][X]))


def _z_of_volatility_per_step(sample: Sample, realised: float) -> float:
    """Return a z statistic for the second series being a volatility per step, and not a variance.

    A daily volatility is about as large as a yearly variance, but the returns grow faster than its square root. Noise
    in V and the price's jumps both make them grow more slowly.
    """
    v = sample.before
    if not (v.min() > 0 and v.max() > v.min() and 1 / _NEAR < np.mean(v * v) / sample.dt / realised < _NEAR):
        return 0.0
    sizes, logs = np.abs(sample.x - np.median(sample.x)) / np.sqrt(v), np.log(v)
    sizes = np.minimum(sizes, _JUMP * np.median(sizes) / _MEDIAN_SIZE)
    terms = (sizes - sizes.mean()) * (logs - logs.mean())
    return float(terms.sum() / np.sqrt(terms @ terms))
