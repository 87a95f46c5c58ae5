"""Choose a scenario's `observe`, so that the estimator sees the simulated paths as it saw the data."""

import math
from typing import Any

import numpy as np

from bns.data.file_fit import FileFit
from bns.data.options import ReadOptions
from bns.inference.implied_fit import ImpliedFit
from bns.inference.likelihood_fits import FilterFit
from bns.inference.result import Fit
from bns.models.limits import MAX_STEPS
from bns.models.parameters import PREMIUM

_USUAL_RETURNS = 78  # A day at the New York Stock Exchange has this many returns of five minutes.
_MOST_RETURNS = 23_400  # one a second
ObserveSettings = tuple[dict[str, Any], list[str]]  # The notes say where the settings cannot match the data.


def observation_like(fitted: FileFit, options: ReadOptions) -> ObserveSettings:
    """Return the settings of `observe` that come nearest to the data of a fit, with notes on them."""
    fit = fitted.fit
    if isinstance(fit, ImpliedFit):
        return _option_prices(fit)
    if within_days := fitted.found.plan.data.rows.intraday:
        return _intraday(np.unique(within_days.keys, return_counts=True)[1])
    if isinstance(fit, FilterFit):
        return _filter_measure(fit) if fit.sample.measure else ({}, [])
    if options.realised is not None:
        note = (
            f"The data do not say how many returns make a realised variance, and {_USUAL_RETURNS} is a guess: put "
            "yours in `observe`. The simulated one is a plain sum of squares, so it holds the price's jumps too."
        )
        return {"realised": min(_USUAL_RETURNS, _most_returns(fit))}, [note]
    observe, notes = _matching_noise(fit) if fit.estimator.method.allows_noise else _exact(fit)
    if options.proxy is not None:
        notes.append(
            f"The fit estimated the proxy's scale, {fit.scale:.4g}. In a study, {fit.method} is given the variance in "
            "its own unit and estimates no scale. So the study leaves out the error that this adds to the others."
        )
    return observe, notes


def _option_prices(fit: ImpliedFit) -> ObserveSettings:
    note = (
        "The simulated prices are the model's own, at one premium and without noise, so no true state is negative. "
        f"In your data, {fit.share_negative:.1%} of the implied states are."
    )
    premium = (fit.params | fit.fixed)[PREMIUM]
    return {"implied": fit.measure, "maturity": float(fit.maturity), PREMIUM: float(premium)}, [note]


def _exact(fit: Fit) -> ObserveSettings:
    note = (
        f"{fit.method} took the second series for the exact variance, so the study gives it V without noise. If yours "
        "has noise, the parameters below are biased, and the study flatters the estimator."
    )
    return {}, [note]


def _matching_noise(fit: Fit) -> ObserveSettings:
    """Choose the noise that makes the simulated series vary as much as the observed one."""
    # V times an independent factor with mean 1 and standard deviation s has the variance η + s² (η + ζ²).
    law = fit.model.law
    excess = (np.var(fit.scale * fit.sample.after) - law.eta) / (law.eta + law.zeta**2)
    if not excess > 0:
        return {}, ["The second series varies no more than the fitted V does, so the study adds no noise."]
    note = (
        f"{fit.method} estimates no noise. The noise in `observe` makes the series vary as much as yours. It is "
        "lognormal and independent from step to step, which yours need not be."
    )
    return {"noise": math.sqrt(excess)}, [note]


def _filter_measure(fit: FilterFit) -> ObserveSettings:
    noise = float((fit.params | fit.fixed)["noise"])
    unit = f"The simulated measure is in the variance's own unit, so its scale is 1, where yours has {fit.scale:.4g}."
    if "scale" in fit.fixed:
        unit += " The fixed scale is 1 accordingly."
    if fit.sample.measure == "spot":
        return {"noise": noise}, [unit]
    # The filter goes by logarithms, and that of a sum of m squares has about the variance 2 / (m − 1).
    returns = min(max(round(1 + 2 / math.log1p(noise**2)), 2), _most_returns(fit))
    notes = [
        f"The data do not say how many returns make a realised variance. The {returns:,} in `observe` come nearest to "
        f"the fit's noise of {noise:.3g}. But the error of a sum of squares is not lognormal, as the filter supposes, "
        "and the fewer they are, the more that may bias the study's estimates.",
        unit,
    ]
    if fit.sample.measure == "realised":
        notes.append(
            "The fit took your realised variance to be free of the price's jumps. The simulated one holds them, and "
            "the study's filter allows for that, as with --with-jumps. Unless rho is 0, that is another experiment."
        )
    return {"realised": returns}, notes


def _most_returns(fit: Fit) -> int:
    return min(_MOST_RETURNS, MAX_STEPS // (fit.observations + 1))


def _intraday(counts: np.ndarray) -> ObserveSettings:
    usual = int(np.median(counts))
    notes = ["The simulated days have no nights, no pattern over the hours, and no bounce between bid and ask."]
    if np.ptp(counts):
        notes.append(f"Your days have {counts.min():,} to {counts.max():,} returns. Each simulated one has {usual:,}.")
    return {"intraday": usual}, notes
