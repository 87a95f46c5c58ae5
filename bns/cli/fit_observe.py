"""How a scenario must show its paths, for the estimator to see them as it saw the data."""

import math
from typing import Any, NamedTuple

import numpy as np

from bns.data.request import Request
from bns.data.rows.days import group_into_days
from bns.data.rows.series import series_values
from bns.data.rows.timeline import timelines
from bns.data.sources import locate
from bns.maths.estimators.methods import IMPLIED
from bns.maths.inference.implied_fit import ImpliedFit
from bns.maths.inference.likelihood_fits import FilterFit
from bns.maths.inference.result import Fit
from bns.maths.process.limits import MAX_STEPS
from bns.maths.process.parameters import PREMIUM

_USUAL_RETURNS = 78  # of five minutes, in a day of New York's exchange
_MOST_RETURNS = 23_400  # one a second


class Seen(NamedTuple):
    observe: dict[str, Any]
    notes: list[str]  # on how it was chosen, and where it cannot match the data


def seen_as_in(fit: Fit, request: Request) -> Seen:
    if isinstance(fit, ImpliedFit):
        return _option_prices(fit)
    if request.is_intraday:
        return _intraday(request)
    if isinstance(fit, FilterFit):
        return _measure(fit) if fit.sample.measure else Seen({}, [])
    if request.realised is not None:
        note = (
            f"The data do not say how many returns make a realised variance, and {_USUAL_RETURNS} is a guess: put "
            "yours in `observe`. The simulated one is a plain sum of squares, so it holds the price's jumps too."
        )
        return Seen({"realised": min(_USUAL_RETURNS, _most_returns(fit))}, [note])
    observe, notes = _noise_of_moments(fit) if fit.estimator.method.allows_noise else _exact(fit)
    if request.proxy is not None:
        notes.append(
            f"The fit estimated the proxy's scale, {fit.scale:.4g}. In a study, {fit.method} is given the variance in "
            "its own unit and estimates no scale. So the study leaves out the error that this adds to the others."
        )
    return Seen(observe, notes)


def _option_prices(fit: ImpliedFit) -> Seen:
    note = (
        "The simulated prices are the model's own, at one premium and without noise, so no true state is negative. "
        f"In your data, {fit.share_negative:.1%} of the implied states are."
    )
    premium = (fit.params | fit.fixed)[PREMIUM]
    return Seen({IMPLIED: fit.measure, "maturity": fit.maturity, PREMIUM: float(premium)}, [note])


def _exact(fit: Fit) -> Seen:
    note = (
        f"{fit.method} took the second series for the exact variance, so the study shows it V without noise. If yours "
        "has noise, the parameters below are biased, and the study flatters the estimator."
    )
    return Seen({}, [note])


def _noise_of_moments(fit: Fit) -> Seen:
    """V times an independent factor with mean 1 and deviation s has the variance η + s² (η + ζ²)."""
    law = fit.model.law
    excess = (np.var(fit.scale * fit.sample.after) - law.eta) / (law.eta + law.zeta**2)
    if not excess > 0:
        return Seen({}, ["The second series varies no more than the fitted V does, so the study adds no noise."])
    note = (
        f"{fit.method} estimates no noise. That in `observe` makes the simulated series vary as much as yours. It is "
        "lognormal and independent from step to step, which yours need not be."
    )
    return Seen({"noise": math.sqrt(excess)}, [note])


def _measure(fit: FilterFit) -> Seen:
    noise = (fit.params | fit.fixed)["noise"]
    unit = f"The simulated measure is in the variance's own unit, so its scale is 1, where yours has {fit.scale:.4g}."
    if "scale" in fit.fixed:
        unit += " The fixed scale is 1 accordingly."
    if fit.sample.measure == "spot":
        return Seen({"noise": noise}, [unit])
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
    return Seen({"realised": returns}, notes)


def _most_returns(fit: Fit) -> int:
    return min(_MOST_RETURNS, MAX_STEPS // (fit.observations + 1))


def _intraday(request: Request) -> Seen:
    counts = _returns_by_day(request)
    usual = int(np.median(counts))
    notes = ["The simulated days have no nights, no pattern over the hours, and no bounce between bid and ask."]
    if np.ptp(counts):
        notes.append(f"Your days have {counts.min():,} to {counts.max():,} returns. Each simulated one has {usual:,}.")
    return Seen({"intraday": usual}, notes)


def _returns_by_day(request: Request) -> np.ndarray:
    """From the file, since a fit keeps only each day's sums."""
    ((source, names),) = locate(request)
    (extract,) = source.extract(names, request)
    (timeline,) = timelines([extract], request, [])
    (role,) = request.columns
    days = group_into_days(series_values(extract, role, timeline.rows, request), extract, timeline, request)
    return np.diff(days.starts, append=len(days.returns))
