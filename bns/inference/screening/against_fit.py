"""Refuse new data whose step or units contradict those of the fit that is applied to them."""

import math

import numpy as np

from bns.errors import InputError
from bns.filtering.quadrature_filter import FilterParameters
from bns.inference.screening.units import typical_deviation
from bns.models.facts import shows_price_volatility
from bns.observation.history import History
from bns.observation.step import as_fraction
from bns.observation.wording import Wording
from bns.words import spell

_OTHER_STEP = 1.25  # Steps differ if their ratio is larger. Weeks of five and of seven days give 1.46.
_FEW_DATES, _OTHER_STEP_OF_FEW = 28, 4  # So few dates only tell days from weeks, and weeks from quarters.
_OTHER_UNIT = 20  # Returns are in another unit if their typical size is off by this factor. Percent gives 100.
_FEW_RETURNS, _OTHER_UNIT_OF_FEW = 5, 40  # Fewer returns may be one crash, and that of 1987 had a factor of 30.
_DOUBTFUL = 8  # Few weeks of a crisis reach this factor.
_ENOUGH_CALM = 20  # Fewer returns may all be tiny by chance.
_DRIFT = 3  # A measure's ratio to the returns' variance may move by this factor, beyond four standard errors.
_ERROR = 2.33  # the standard error of the logarithm of a squared median size, times √n
_FAR_FROM_RETURNS, _FAR_FROM_LEVEL = 10, 40  # A measure is also in another unit if it is off by both these factors.


def check_step(years: float | None, steps: int, fitted_years: float | None, fitted_dt: float) -> None:
    """Refuse dates whose step in `years` is not that of the fit. It is None if the dates do not give one."""
    as_fitted = f"To count each row as one of the fit's steps, give {spell('dt', as_fraction(fitted_dt))}."
    if years is None and steps >= _FEW_DATES:
        raise InputError(f"the dates are too uneven, or span too few days, to confirm the fit's step. {as_fitted}")
    if years is None or fitted_years is None:
        return
    if abs(math.log(years / fitted_years)) > math.log(_OTHER_STEP if steps >= _FEW_DATES else _OTHER_STEP_OF_FEW):
        own = spell("dt", as_fraction(fitted_dt * years / fitted_years))
        raise InputError(
            f"the dates give a step of {as_fraction(years)} of a year, and the fit has {as_fraction(fitted_years)}. "
            f"To run its model at the step of these dates, give {own}. {as_fitted}"
        )


def check_returns(history: History, parameters: FilterParameters, wording: Wording) -> list[str]:
    """Refuse returns that are far larger or smaller than the model's. Return a warning if they are too few to tell."""
    model, count = parameters.model, np.count_nonzero(np.abs(history.x) > 0)
    if not count:
        return []
    found, usual = typical_deviation(history.x), math.sqrt(model.price_variance(model.law.zeta) * history.dt)
    finding = (
        f"{wording.returns}: the log returns have a standard deviation of about {found:.3g} a step, where the fitted "
        f"model has {usual:.3g}."
    )
    if found > usual * (_OTHER_UNIT if count >= _FEW_RETURNS else _OTHER_UNIT_OF_FEW):
        raise InputError(f"{finding} {wording.remedy_for_returns()}")
    if found > usual * _DOUBTFUL:
        return [f"{finding} They are taken for real. {wording.remedy_for_returns()}"]
    if found >= usual / _OTHER_UNIT or count < _FEW_RETURNS:
        return []
    finding += " Check that they are in the unit of the returns that were fitted, and not divided by 100 twice."
    if count >= _ENOUGH_CALM:
        raise InputError(finding)
    return [finding]


def check_measure(history: History, parameters: FilterParameters, wording: Wording, detrend: int | None) -> None:
    """Refuse a measure that, times the fitted scale, is out of proportion to the returns' variance."""
    assert history.readings is not None
    model, variances = parameters.model, parameters.scale * history.readings
    if shows_price_volatility(model) and history.measure != "realised-with-jumps":
        share = model.law.zeta / model.price_variance(model.law.zeta)
        level, variances = np.nanmedian(variances) / model.law.zeta, variances / share
    else:
        level = np.nanmedian(variances) / model.price_variance(model.law.zeta)
    scores = history.x / np.sqrt(variances * history.dt)
    if count := np.count_nonzero(np.abs(scores) > 0):
        factor = typical_deviation(scores) ** -2
        is_off = count >= _FEW_RETURNS and abs(math.log(factor)) > math.log(_DRIFT) + 4 * _ERROR / math.sqrt(count)
    else:
        factor, is_off = level, False
    is_high = factor > _FAR_FROM_RETURNS and level > _FAR_FROM_LEVEL
    is_low = factor < 1 / _FAR_FROM_RETURNS and level < 1 / _FAR_FROM_LEVEL
    if is_off or is_high or is_low:
        size = float(f"{max(factor, 1 / factor):.2g}")
        remedy = "Give it in the unit of the measure that was fitted"
        if wording.has_percent_option:
            remedy += f", with the same {spell('percent')} and {spell('per_step')}"
        elif detrend:
            remedy += f", which was divided by its median over the {detrend:,} days before"
        raise InputError(
            f"{wording.second} is about {size:,.10g} times too {'large' if factor > 1 else 'small'} a measure of the "
            f"variance, at the fitted scale of {parameters.scale:.3g}. {remedy}. Or leave it out, to use the returns "
            "alone."
        )
