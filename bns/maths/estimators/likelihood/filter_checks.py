"""Data that the filter cannot fit, and fits that deserve doubt."""

import math
from statistics import NormalDist

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.maths.estimators.likelihood.space import LEAST_NOISE
from bns.maths.estimators.likelihood.start import rough_noise
from bns.maths.observed.history import History, check_length
from bns.maths.process.limits import MAX_FILTERED_STEPS, MIN_FILTERED
from bns.maths.process.parameters import SIGNED
from bns.words import spell

_EVIDENCE = 4.74  # Half of χ² on 4 degrees at 5%: what λ, η, β and ρ must gain over a constant variance.
_LOW_LEVELS = (0.005, 0.1, 0.25)
_LOW_QUANTILES = [NormalDist(0, math.sqrt(2)).inv_cdf(level) for level in _LOW_LEVELS]  # of a change of unit noise
_LOOSE = 1.0  # the standard error of a logarithm
_LEAST_FALL = 0.96  # half of what a quadratic log-likelihood falls at the ends of a 95% interval
_FORGETFUL = 1.5  # λΔ


def check_history(history: History) -> None:
    check_length(len(history))
    for name, values in (("returns", history.x), ("values of the measure", history.readings)):
        if values is not None and (seen := int((~np.isnan(values)).sum())) < MIN_FILTERED:
            raise InputError(f"too few observations: filter needs at least {MIN_FILTERED} {name}, and has {seen}")
    if np.nanmin(history.x) == np.nanmax(history.x):
        raise InputError(f"the returns are constant: each is {np.nanmin(history.x):g}")
    if np.nanmin(history.x) > 0:
        raise InputError("every return is positive. If these are prices, take the differences of their logarithms.")


def can_filter(readings: np.ndarray) -> bool:
    """Whether a measure has enough positive readings, and enough noise, for the filter."""
    readings = readings[readings > 0]
    if not MIN_FILTERED <= len(readings) <= MAX_FILTERED_STEPS or rough_noise(readings) < LEAST_NOISE:
        return False
    # V has a fastest fall, so the noise alone spreads the lowest changes. Small counts have too few values to show it.
    spreads = np.diff(np.quantile(np.diff(np.log(readings)), _LOW_LEVELS)) / np.diff(_LOW_QUANTILES)
    return spreads.min() >= LEAST_NOISE or len(np.unique(readings)) < MIN_FILTERED / 2


def require_noise(readings: np.ndarray) -> None:
    """The search would end at this boundary too, but the rules on the way there are dear."""
    if (noise := rough_noise(readings)) < LEAST_NOISE:
        detail = f"the measure's noise is at most {noise:.2g}, and the filter needs {LEAST_NOISE}"
        methods = f"{spell('method', 'ml')} or {spell('method', 'simple')}"
        remedy = f"A variance that is seen exactly is for {methods}, and a smoothed one for neither."
        raise EstimationError(detail, Status.ON_BOUNDARY, remedy)


def require_a_moving_variance(history: History, log_likelihood: float) -> None:
    """If it is constant, λ and ρ mean nothing, and yet chance gives the likelihood a maximum in them."""
    gain = log_likelihood + history.observations * (math.log(2 * math.pi * np.nanvar(history.x)) + 1) / 2
    if gain < _EVIDENCE:
        detail = (
            f"a constant variance fits nearly as well, within {max(gain, 0):.1f} in the log-likelihood, so the data "
            "do not determine lambda, eta, beta and rho"
        )
        raise EstimationError(detail, Status.FLAT_LIKELIHOOD)


def doubt_of_fit(history: History, lam: float, errors: dict[str, float], fall: float, rival: float | None) -> str:
    """`errors` are those of the search's coordinates, and `fall` and `rival` are what `Stages` finds for λ."""
    if rival is not None:
        return (
            f"the likelihood has a second peak, at lambda = {rival:.3g}, which the data cannot tell from this one, "
            "so the intervals are too short."
        )
    if loose := [name for name, error in errors.items() if name not in SIGNED and error > _LOOSE]:
        return (
            f"the likelihood is nearly flat in {' and '.join(loose)}, which the data leave open by a factor of more "
            "than 7 to each side."
        )
    if history.measure is None and "lambda" in errors and lam * history.dt > _FORGETFUL:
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
