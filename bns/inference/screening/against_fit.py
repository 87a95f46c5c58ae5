"""Compare the step and the units of new data with those of the fit that is applied to them.

A crisis can look like a wrong unit. So data are refused only if they are off beyond any crisis, and otherwise get a
warning.
"""

import math
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.filtering.quadrature_filter import FilterParameters
from bns.inference.screening.units import largest_deviation, typical_deviation
from bns.models.facts import shows_price_volatility
from bns.observation.calendar import days_between
from bns.observation.history import History
from bns.observation.step import TRADING_DAYS, YEAR, as_fraction
from bns.observation.wording import Wording
from bns.words import spell

_FEW = 5  # Fewer dates may span one holiday, and fewer returns may be one crash.
_ENOUGH = 28  # So many dates tell weeks of five days from those of seven, and so many returns are not all tiny.
_OTHER_STEP, _OTHER_GAP = 1.25, 3  # Steps differ beyond these ratios. A long weekend is 2.7 daily steps.
_SKIPPED = 1.5  # Holidays do not stretch the dates by this factor.
_LARGE, _TOO_LARGE = 6, 40  # The returns' size over the model's, for a warning and for a refusal. Percent gives 100.
_SMALL, _TOO_SMALL = 1 / 12, 1 / 25
_FEWEST_SMALL = 3  # Fewer returns are often tiny.
_DRIFT = 2  # A measure's ratio to the returns' variance may move by this factor, beyond two standard errors.
_MEAN_SIZE = math.sqrt(2 / math.pi)  # of a standard normal variable
_ERROR_OF_RATIO = 1.51  # the standard error of the logarithm of a squared mean size, times √n
_FAR, _TOO_FAR, _TOO_FAR_OF_FEW = 10, 20, 1000  # by which a measure is off against both the returns and the model
_FAR_FROM_MODEL = 50  # Few returns say nothing of a measure, so it is then judged by its level alone.
_STEADY = 0.75  # A measure may have this share of the fitted noise, less two standard errors. Its root has half.
_ERROR_OF_NOISE = 0.87  # the standard error of the logarithm of the deviation of a noise's changes, times √n


class Doubt(NamedTuple):
    """A sign that a series is in another unit than the fit's."""

    text: str
    is_grave: bool = False  # whether the data are to be refused


def check_step(dates: np.ndarray, years: float | None, fitted_years: float, fitted_dt: float) -> list[str]:
    """Refuse dates whose step is not the fit's, or return a warning if they are too few or too uneven to tell.

    `years` is the step that the dates would give in a fit, if any.
    """
    if not len(gaps := days_between(dates) / YEAR):
        return []
    as_fitted = f"To count each row as one of the fit's steps, give {spell('dt', as_fraction(fitted_dt))}."
    gap = float(np.quantile(gaps, 0.5, method="lower"))
    is_within_days = max(gap, fitted_years) < 0.9 / YEAR  # Nights then take an unknown share of the time.
    if is_within_days and years is None:
        return [f"the dates span too few days to confirm the fit's step, which is taken for theirs. {as_fitted}"]
    if years is not None and len(dates) >= _ENOUGH:
        is_other = _factor(years / fitted_years) > _OTHER_STEP
    else:
        is_other = _factor((years if years and is_within_days else gap) / fitted_years) > _OTHER_GAP
    if is_other and len(dates) >= _FEW:
        years = years or (1 / TRADING_DAYS if gap == 1 / YEAR else gap)
        own = spell("dt", as_fraction(fitted_dt * years / fitted_years))
        raise InputError(
            f"the dates give a step of {as_fraction(years)} of a year, and the fit has {as_fraction(fitted_years)}. "
            f"To run its model at the step of these dates, give {own}. {as_fitted}"
        )
    if is_other or (years is None and len(dates) >= _ENOUGH and gaps.mean() > _SKIPPED * fitted_years):
        return [
            f"the dates are {YEAR * gaps.mean():.3g} days apart on average, yet each row counts as one of the fit's "
            f"steps of {as_fraction(fitted_years)} of a year. That is right if the market was closed in between. If "
            f"not, give their step as {spell('dt')}."
        ]
    return []


def doubt_on_returns(
    history: History, parameters: FilterParameters, years: float | None, wording: Wording
) -> Doubt | None:
    """Tell whether the returns are far larger or smaller than the model's. `years` is the step, if it is known."""
    model, x = parameters.model, history.x[np.abs(history.x) > 0]
    if not len(x):
        return None
    found, usual = math.sqrt(np.mean(x**2)), math.sqrt(model.price_variance(model.law.zeta) * history.dt)
    finding = (
        f"{wording.returns}: the log returns have a root mean square of {found:.3g} a step, where the fitted model "
        f"has {usual:.3g}."
    )
    if found > _LARGE * usual:
        limit = _TOO_LARGE * usual if len(x) >= _FEW else math.inf
        if usual < largest_deviation(years):  # The fit is in fractions, so what no market has is refused, as in a fit.
            limit = min(limit, largest_deviation(years if len(x) >= _FEW else None))
        return Doubt(f"{finding} {wording.remedy_for_returns()}", typical_deviation(x) > limit)
    if found < _SMALL * usual and len(x) >= _FEWEST_SMALL:
        remedy = "Check that they are in the unit of the returns that were fitted, and not divided by 100 twice."
        return Doubt(f"{finding} {remedy}", found < _TOO_SMALL * usual and len(x) >= _ENOUGH)
    return None


def doubt_on_measure(
    history: History, parameters: FilterParameters, wording: Wording, detrend: int | None
) -> Doubt | None:
    """Tell whether a measure, times the fitted scale, is out of proportion to the returns' variance.

    That is grave only if it is off in the same direction against the model's mean variance.
    """
    if history.readings is None or np.isnan(history.readings).all():
        return None
    model, variances = parameters.model, parameters.scale * history.readings
    usual = model.price_variance(model.law.zeta)
    if shows_price_volatility(model) and history.measure != "realised-with-jumps":
        variances = variances * usual / model.law.zeta
    level, sizes = np.nanmedian(variances) / usual, np.abs(history.x) / np.sqrt(variances * history.dt)
    count = np.count_nonzero(sizes > 0)
    ratio = (_MEAN_SIZE / sizes[sizes > 0].mean()) ** 2 if count else level
    against_both = min(_factor(ratio), _factor(level)) if (ratio > 1) == (level > 1) else 1
    if count >= _FEW:
        is_off = _factor(ratio) > _DRIFT * math.exp(2 * _ERROR_OF_RATIO / math.sqrt(count))
    else:
        ratio, is_off = level, _factor(level) > _FAR_FROM_MODEL
    if not is_off and against_both <= _FAR:
        return _doubt_on_noise(history.readings, parameters, wording)
    remedy = "Check that it is in the unit of the measure that was fitted"
    if wording.has_percent_option:
        remedy += f", with the same {spell('percent')} and {spell('per_step')}"
    elif detrend:
        remedy += f", which was divided by its median over the {detrend:,} days before"
    size, other = float(f"{_factor(ratio):.2g}"), "these returns" if count >= _FEW else "the model's mean variance"
    return Doubt(
        f"{wording.second} is about {size:,.10g} times too {'large' if ratio > 1 else 'small'} for {other}, at the "
        f"fitted scale of {parameters.scale:.3g}. {remedy}. Or leave it out, to use the returns alone.",
        against_both > (_TOO_FAR if count >= _FEW else _TOO_FAR_OF_FEW),
    )


def _doubt_on_noise(readings: np.ndarray, parameters: FilterParameters, wording: Wording) -> Doubt | None:
    """Tell whether a measure moves less than its noise should. In a crisis, only that shows its square root."""
    changes = np.diff(np.log(readings[~np.isnan(readings)]))
    if len(changes) < _ENOUGH:
        return None
    share = math.sqrt(np.mean(changes**2) / 2) / parameters.log_noise
    if share > _STEADY * math.exp(-2 * _ERROR_OF_NOISE / math.sqrt(len(changes))):
        return None
    return Doubt(
        f"{wording.second} moves from step to step by only {share:.0%} of what the fitted noise alone would give. "
        "Check that it is the measure that was fitted, and not its square root."
    )


def _factor(ratio: float) -> float:
    return max(ratio, 1 / ratio) if ratio else math.inf
