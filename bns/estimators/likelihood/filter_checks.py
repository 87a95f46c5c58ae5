"""Checks for data that the filter cannot fit, and warnings about fits that may be unreliable."""

import math
from statistics import NormalDist

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.models.laws import Law
from bns.models.limits import MAX_FILTERED_STEPS, MIN_FILTERED
from bns.observation.history import History, check_length
from bns.words import spell

LEAST_NOISE = 0.02  # the lower bound of the search
MOST_CORRELATION = 0.98  # between returns and V's moves, under self-exciting jumps. Its cost grows without bound at 1.
# What λ, η, β, ρ and any extra parameter must gain over a constant variance: half the 95% quantile of χ².
_LEAST_GAINS = (4.74, 5.54)
_QUARTILE_RANGE = 1.349  # the interquartile range of the standard normal law
_LOW_LEVELS = (0.005, 0.1, 0.25)
_LOW_QUANTILES = [NormalDist(0, math.sqrt(2)).inv_cdf(level) for level in _LOW_LEVELS]  # for differences of unit noise
_LARGE_ERROR = 1.0  # for the standard error of a logarithm
_LEAST_FALL = 0.96  # half of what a quadratic log-likelihood falls at the ends of a 95% interval
_FAST_DECAY = 1.5  # for λΔ


def check_history(history: History) -> None:
    check_length(len(history))
    for name, values in (("returns", history.x), ("values of the measure", history.readings)):
        if values is not None and (seen := int((~np.isnan(values)).sum())) < MIN_FILTERED:
            raise InputError(f"too few observations: filter needs at least {MIN_FILTERED} {name}, and has {seen}")
    if np.nanmin(history.x) == np.nanmax(history.x):
        raise InputError(f"the returns are constant: each is {np.nanmin(history.x):g}")
    if np.nanmin(history.x) > 0:
        raise InputError("every return is positive. If these are prices, take the differences of their logarithms.")


def rough_noise(readings: np.ndarray) -> float:
    """Estimate the noise from the quartiles of the log differences. That resists jumps, but not a fast-moving V."""
    lower, upper = np.quantile(np.diff(np.log(readings[~np.isnan(readings)])), [0.25, 0.75])
    return math.sqrt(math.expm1(min((upper - lower) / _QUARTILE_RANGE, 3.0) ** 2 / 2))


def can_filter(readings: np.ndarray) -> bool:
    """Tell whether a measure has enough positive values, and enough noise, for the filter."""
    readings = readings[readings > 0]
    if not MIN_FILTERED <= len(readings) <= MAX_FILTERED_STEPS or rough_noise(readings) < LEAST_NOISE:
        return False
    # V's fall is bounded, so only noise spreads the lowest changes. Small counts take too few values to show that.
    spreads = np.diff(np.quantile(np.diff(np.log(readings)), _LOW_LEVELS)) / np.diff(_LOW_QUANTILES)
    return spreads.min() >= LEAST_NOISE or len(np.unique(readings)) < MIN_FILTERED / 2


def require_noise(readings: np.ndarray) -> None:
    """Refuse a measure that has too little noise. The search would find that too, but slowly."""
    if (noise := rough_noise(readings)) < LEAST_NOISE:
        detail = f"the measure's noise is at most {noise:.2g}, and the filter needs {LEAST_NOISE}"
        methods = f"{spell('method', 'ml')} or {spell('method', 'simple')}"
        remedy = f"A variance that is seen exactly is for {methods}, and a smoothed one for neither."
        raise EstimationError(detail, Status.ON_BOUNDARY, remedy)


def require_stochastic_variance(history: History, log_likelihood: float, law: type[Law]) -> None:
    """Refuse returns whose variance could be constant. λ and ρ then mean nothing, but chance still gives a maximum."""
    gain = log_likelihood + history.observations * (math.log(2 * math.pi * np.nanvar(history.x)) + 1) / 2
    if gain < _LEAST_GAINS[len(law.extra)]:
        raise EstimationError(
            f"a constant variance fits nearly as well, within {max(gain, 0):.1f} in the log-likelihood, so the data "
            "do not determine lambda, eta, beta and rho",
            Status.FLAT_LIKELIHOOD,
        )


def correlation_warning(correlation: float) -> str:
    return (
        f"the correlation of the returns with the variance's moves is at its limit of {correlation:g}, and the "
        "likelihood still rises beyond it. So the data determine the returns' volatility, but not the level of V, "
        "beta and rho apart."
    )


def fit_warning(history: History, lam: float, errors: dict[str, float], fall: float, other: str) -> str:
    """Return a warning if the standard errors of the fit may mislead, or else an empty string.

    `errors` are the standard errors of the positive parameters' logarithms, `fall` is the log-likelihood's least fall
    at the ends of λ's interval, and `other` says where there is a second maximum, if anywhere.
    """
    if other:
        return (
            f"the likelihood has a second maximum, at {other}, which fits almost as well, "
            "so the intervals are too short."
        )
    if vague := [name for name, error in errors.items() if error > _LARGE_ERROR]:
        return (
            f"the likelihood is nearly flat in {' and '.join(vague)}, so the 95% interval reaches more than "
            "a factor of 7 to each side."
        )
    if history.measure is None and "lambda" in errors and lam * history.dt > _FAST_DECAY:
        return (
            f"the fitted variance forgets its past within a step: its half-life is {math.log(2) / lam / history.dt:.2g}"
            " steps. So the fit describes heavy tails and not spells of volatility, and its errors may be too small."
        )
    if fall < _LEAST_FALL:
        return (
            f"the interval of lambda is too short on one side: at its end the log-likelihood is only "
            f"{max(fall, 0):.1f} lower, and should be 1.9."
        )
    return ""
