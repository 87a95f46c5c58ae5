"""Forecasts of the variance and of the cumulative return, from the filtered law of the last variance."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bns.errors import BNSWarning, InputError
from bns.forecasting.summed_return import LEAST_TAIL, SummedReturn, checked_probabilities
from bns.models.dynamics import dynamics_of
from bns.models.laws import Law
from bns.models.model import Model
from bns.models.parameter_sets import generic_names, parameter_named
from bns.models.parameters import MEASURE_NAMES
from bns.numerics.checks import count, finite
from bns.numerics.gauss import Discrete
from bns.numerics.normal import half_width

if TYPE_CHECKING:
    import pandas as pd

ForecastOrigin = Callable[[np.ndarray], tuple[Model, Discrete]]  # From theta, it gives the model and the last V's law.
MAX_FORECAST_STEPS = 2500
PROBABILITIES = (0.01, 0.05, 0.95, 0.99)
_LARGE_RATIO = 1.2  # A warning comes if β changes the forecast's SD by more than this factor,
_LARGE_SHIFT = 0.3  # or its mean by more than this many SDs, which halves or doubles the chance of a 1% tail.
_STEP = 0.01  # the step of a finite difference, in standard errors
# A quantile's standard error changes slowly with the horizon. It is interpolated between these steps.
_GRID = np.unique(np.geomspace(1, MAX_FORECAST_STEPS, 80).round().astype(int))


def forecast(
    origin: ForecastOrigin,
    theta: np.ndarray,
    covariance: np.ndarray,
    dt: float,
    steps: int,
    level: float = 0.95,
    probabilities: Iterable[float] = PROBABILITIES,
) -> "pd.DataFrame":
    """Return the table that `FilterFit.forecast` describes, for the estimate theta with this covariance."""
    import pandas as pd

    steps, level = count("steps", steps, 1, MAX_FORECAST_STEPS), finite("level", level)
    if not 0 < level <= 1 - LEAST_TAIL:
        raise InputError(f"level must lie above 0 and at most at {1 - LEAST_TAIL}, such as 0.95, not {level:g}")
    probabilities = list(dict.fromkeys(checked_probabilities("probabilities", probabilities)))
    model, state = origin(theta)
    ahead = np.arange(1, steps + 1)
    returns = SummedReturn(model, state, ahead * dt)
    _warn_of_drift(model, state, steps * dt)
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = dynamics_of(model.law).variance_quantiles(model, state, ahead * dt, tails)
    columns = {
        "mean": state.mean * np.exp(-model.lam * dt * ahead) - model.law.zeta * np.expm1(-model.lam * dt * ahead),
        "lower": lower,
        "upper": upper,
        "return_deviation": returns.deviation,
    }
    if probabilities:
        quantiles = np.array([returns.quantile(probability) for probability in probabilities])
        grid = np.append(_GRID[np.less(_GRID, steps)], steps)
        central = SummedReturn(model, state, grid * dt)
        errors = _quantile_errors(origin, type(model.law), theta, covariance, central, quantiles[:, grid - 1])
        z = half_width(level)
        for probability, quantile, error in zip(probabilities, quantiles, errors, strict=True):
            relative = np.interp(np.log(ahead), np.log(grid), error / central.deviation)
            name, margin = f"q{probability}", z * relative * returns.deviation
            columns |= {name: quantile, f"{name}_lower": quantile - margin, f"{name}_upper": quantile + margin}
        for probability, quantile in zip(probabilities, quantiles, strict=True):
            columns[f"shortfall_{probability}"] = returns.shortfall(probability, quantile)
    return pd.DataFrame(columns, index=pd.Index(ahead, name="step"))


def _warn_of_drift(model: Model, state: Discrete, horizon: float) -> None:
    """Warn if β drives a long forecast. One-step forecasts hardly depend on β, so no diagnostic finds a wrong one."""
    without_beta = replace(model, mu=model.mu + model.beta * model.law.zeta, beta=0)  # with the same long-run drift
    fitted, plain = (SummedReturn(each, state, np.array([horizon])) for each in (model, without_beta))
    shift, ratio = fitted.mean[0] - plain.mean[0], fitted.deviation[0] / plain.deviation[0]
    effects = []
    if abs(shift) > _LARGE_SHIFT * plain.deviation[0]:
        effects.append(f"moves the last forecast's mean by {shift:+.1%} from the long-run drift")
    if not 1 / _LARGE_RATIO < ratio < _LARGE_RATIO:
        whose = "its" if effects else "the last forecast's"
        effects.append(f"makes {whose} deviation {ratio:.0%} of that at beta = 0")
    if effects:
        message = (
            f"beta = {model.beta:.3g} {', and '.join(effects)}. The likelihood judges only one step ahead, so "
            "compare the forecast of a fit with beta fixed at 0."
        )
        warnings.warn(message, BNSWarning, stacklevel=4)


def _quantile_errors(
    origin: ForecastOrigin,
    law: type[Law],
    theta: np.ndarray,
    covariance: np.ndarray,
    central: SummedReturn,
    q: np.ndarray,
) -> np.ndarray:
    """Return the standard errors of the quantiles q (probability, horizon), by the delta method: dq = −dF / f."""
    if not np.isfinite(covariance).all():
        return np.full_like(q, np.nan)
    below, density = np.stack([central.distribution(row) for row in q], axis=1)
    names = (*generic_names(law), *MEASURE_NAMES)
    slopes = np.zeros((*q.shape, len(theta)))
    for index in np.flatnonzero(np.diag(covariance) > 0):
        error, moved = math.sqrt(covariance[index, index]), np.array(theta, dtype=float)
        parameter = parameter_named(law, names[index])
        fall, rise = theta[index] - parameter.lower, parameter.upper - theta[index]
        if parameter.is_bounded:  # It may lie on a bound, so it moves towards the farther one.
            step = _STEP * (min(error, rise) if rise > fall else -min(error, fall))
        else:
            step = _STEP * min(error, fall)
        moved[index] += step
        other = SummedReturn(*origin(moved), central.horizons, central.rays)
        slopes[..., index] = (below - [other.distribution(row)[0] for row in q]) / (density * step)
    return np.sqrt(np.maximum(np.einsum("...i,ij,...j->...", slopes, covariance, slopes), 0))
