"""Forecasts of the variance and of the summed return, from the filtered law of the last variance."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from bns.errors import BNSWarning, InputError
from bns.maths.numerics.checks import count, finite
from bns.maths.numerics.gauss import Discrete
from bns.maths.process.dynamics import dynamics_of
from bns.maths.process.laws import Law
from bns.maths.process.model import Model
from bns.maths.process.parameter_sets import generic_names, parameter_named
from bns.maths.process.parameters import MEASURE_NAMES
from bns.maths.process.summed_return import SummedReturn

if TYPE_CHECKING:
    import pandas as pd

Outlook = Callable[[np.ndarray], tuple[Model, Discrete]]  # the model at theta, and the law of the last variance
MAX_FORECAST_STEPS = 2500
PROBABILITIES = (0.01, 0.05, 0.95, 0.99)
_LEAST_TAIL = 1e-4
_MUCH_DRIFT = 1.2  # a ratio of deviations
_FAR_SHIFT = 0.3  # deviations. It halves or doubles the chance of a 1% tail.
_NUDGE = 0.01  # standard errors, for a derivative
# A quantile's error changes slowly with the horizon. It is computed at these steps, and interpolated between them.
_LADDER = np.unique(np.geomspace(1, MAX_FORECAST_STEPS, 80).round().astype(int))


def forecast(
    outlook: Outlook,
    theta: np.ndarray,
    covariance: np.ndarray,
    dt: float,
    steps: int,
    level: float = 0.95,
    probabilities: Iterable[float] = PROBABILITIES,
) -> "pd.DataFrame":
    """A row for each step ahead, with the columns

    - mean, lower, upper: of V at the step's end. The band holds V with the probability `level`, at the estimates.
    - return_deviation: of the log return summed up to that step.
    - q0.01, q0.01_lower, q0.01_upper, ...: that sum's quantile, and its confidence interval from `covariance`.
    """
    import pandas as pd

    steps, level, probabilities = check_request(steps, level, probabilities)
    model, state = outlook(theta)
    ahead = np.arange(1, steps + 1)
    returns = SummedReturn(model, state, ahead * dt)
    _warn_of_drift(model, state, steps * dt)
    lower, upper = dynamics_of(model.law).variance_quantiles(
        model, state, ahead * dt, [(1 - level) / 2, (1 + level) / 2]
    )
    columns = {
        "mean": state.mean * np.exp(-model.lam * dt * ahead) - model.law.zeta * np.expm1(-model.lam * dt * ahead),
        "lower": lower,
        "upper": upper,
        "return_deviation": returns.moments.deviation,
    }
    if probabilities:
        quantiles = np.array([returns.quantile(probability) for probability in probabilities])
        rungs = np.append(_LADDER[np.less(_LADDER, steps)], steps)
        central = SummedReturn(model, state, rungs * dt)
        errors = _quantile_errors(outlook, type(model.law), theta, covariance, central, quantiles[:, rungs - 1])
        z = NormalDist().inv_cdf((1 + level) / 2)
        for probability, quantile, error in zip(probabilities, quantiles, errors, strict=True):
            relative = np.interp(np.log(ahead), np.log(rungs), error / central.moments.deviation)
            name, margin = f"q{probability}", z * relative * returns.moments.deviation
            columns |= {name: quantile, f"{name}_lower": quantile - margin, f"{name}_upper": quantile + margin}
    return pd.DataFrame(columns, index=pd.Index(ahead, name="step"))


def _warn_of_drift(model: Model, state: Discrete, horizon: float) -> None:
    """One-step forecasts hardly see β, so a fit can use it to undo the jumps, and the checks do not notice."""
    level = replace(model, mu=model.mu + model.beta * model.law.zeta, beta=0)  # with the same long-run drift
    ours, plain = (SummedReturn(each, state, np.array([horizon])).moments for each in (model, level))
    shift, ratio = ours.mean[0] - plain.mean[0], ours.deviation[0] / plain.deviation[0]
    if abs(shift) > _FAR_SHIFT * plain.deviation[0] or not 1 / _MUCH_DRIFT < ratio < _MUCH_DRIFT:
        doubt = (
            f"beta = {model.beta:.3g} moves the last forecast's mean by {shift:+.1%} from the long-run drift, and "
            f"makes its deviation {ratio:.0%} of that at beta = 0. The likelihood judges only one step ahead, so "
            "compare the forecast of a fit with beta fixed at 0."
        )
        warnings.warn(doubt, BNSWarning, stacklevel=4)


def check_request(
    steps: object, level: object = 0.95, probabilities: object = PROBABILITIES
) -> tuple[int, float, list[float]]:
    """The arguments as plain numbers. It costs nothing, so a command can call it before it fits."""
    whole, share = count("steps", steps, 1, MAX_FORECAST_STEPS), finite("level", level)
    if not 0 < share <= 1 - _LEAST_TAIL:
        raise InputError(f"level must lie above 0 and at most at {1 - _LEAST_TAIL}, such as 0.95, not {level!r}")
    if isinstance(probabilities, np.ndarray):
        probabilities = probabilities.tolist()
    if isinstance(probabilities, str | bytes) or not isinstance(probabilities, Iterable):
        probabilities = [probabilities]
    given = [finite("each of probabilities", each) for each in probabilities]
    for each in given:
        if not _LEAST_TAIL <= each <= 1 - _LEAST_TAIL:
            raise InputError(
                f"probabilities must lie from {_LEAST_TAIL} to {1 - _LEAST_TAIL}, such as 0.01 for the 1% quantile, "
                f"not {each:g}"
            )
    return whole, share, list(dict.fromkeys(given))


def _quantile_errors(
    outlook: Outlook,
    law: type[Law],
    theta: np.ndarray,
    covariance: np.ndarray,
    central: SummedReturn,
    quantiles: np.ndarray,
) -> np.ndarray:
    """By the delta method, for quantiles (probability, horizon). Each moves by −dF / f, where F is the distribution."""
    if not np.isfinite(covariance).all():
        return np.full_like(quantiles, np.nan)
    below, density = np.stack([central.distribution(row) for row in quantiles], axis=1)
    names = (*generic_names(law), *MEASURE_NAMES)
    slopes = np.zeros((*quantiles.shape, len(theta)))
    for index in np.flatnonzero(np.diag(covariance) > 0):
        error, nudged = math.sqrt(covariance[index, index]), np.array(theta, dtype=float)
        parameter = parameter_named(law, names[index])
        nudge = _NUDGE * min(error, theta[index] - parameter.lower, parameter.upper - theta[index])
        nudged[index] += nudge
        other = SummedReturn(*outlook(nudged), central.horizons, central.radii)
        slopes[..., index] = (below - [other.distribution(row)[0] for row in quantiles]) / (density * nudge)
    return np.sqrt(np.maximum(np.einsum("...i,ij,...j->...", slopes, covariance, slopes), 0))
