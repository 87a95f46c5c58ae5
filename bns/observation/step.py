"""Choose the time step dt from the dates."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bns.errors import InputError
from bns.observation.calendar import Calendar, days_between, trading_days_between, trading_week, weekdays
from bns.observation.rows import is_daily
from bns.words import spell

TRADING_DAYS = 250  # a year, in a week of five days
YEAR = 365.25  # days
_YEARS = (1 / 400, 1 / 11)  # A step in this range is taken to be in years: daily to monthly.
_NAMED = {52: "weekly", 26: "fortnightly", 12: "monthly", 4: "quarterly", 2: "half-yearly", 1: "yearly"}
_PRESENT = 0.85  # the least share of the trading days that have a row. Holidays take up to a tenth.
_FAR = 1.6  # the ratio to the usual step beyond which one is uneven
_UNEVEN_SHARE = 0.1
_FEWEST_DAYS = 28  # A shorter sample does not show which days of the week are traded.


class Step(NamedTuple):
    dt: float
    sentence: str  # It tells the user how the step was chosen.
    years: float | None  # the step's length in years according to the dates, if they tell it

    @property
    def a_year(self) -> float | None:
        """The length of a year in the unit of `dt`, if the dates tell it or `dt` is a usual step in years."""
        if _YEARS[0] < self.dt < _YEARS[1] or (self.years and math.isclose(self.dt, self.years, rel_tol=0.1)):
            return 1.0
        return self.years and self.dt / self.years


def choose_step(calendar: Calendar, named: float | None) -> Step:
    """Return the step that the user has named, or else the one that the dates give, with a sentence that says so."""
    if calendar.dates is None or len(calendar.dates) < 2:
        if named is not None:
            return Step(named, f"The step is {as_fraction(named)}, as given.", None)
        sentence = f"The step is 1/{TRADING_DAYS} of a year, as for daily data, since there are no dates."
        return Step(1 / TRADING_DAYS, sentence, None)
    if named is None:
        count, reason = _steps_a_year(calendar.dates, calendar.is_gap)
        return Step(1 / count, f"The step is {as_fraction(1 / count)} of a year, since {reason}.", 1 / count)
    years, aside = None, ""
    with suppress(InputError):
        years = 1 / _steps_a_year(calendar.dates, calendar.is_gap)[0]
        if not 0.9 < named / years < 1.1:
            aside = f", although the dates give {as_fraction(years)} of a year"
    return Step(named, f"The step is {as_fraction(named)}, as given{aside}.", years)


def as_fraction(dt: float) -> str:
    count = round(1 / dt)
    return f"1/{count}" if count > 1 and math.isclose(count * dt, 1) else f"{dt:.6g}"


def _steps_a_year(dates: np.ndarray, is_gap: np.ndarray) -> tuple[float, str]:
    """Return the number of steps in a year, and the reason in words."""
    if not is_daily(dates):
        return _within_days(dates)
    gaps = days_between(dates)[~is_gap]
    usual, count = np.median(gaps), YEAR / gaps.mean()
    if usual <= 4:
        return _trading_days(dates, is_gap)
    if np.mean(np.abs(np.log(np.maximum(gaps, 0.5) / usual)) > math.log(_FAR)) > _UNEVEN_SHARE:
        raise _uneven(f"their steps run from {gaps.min():g} to {gaps.max():g} days", count)
    for round_count, word in _NAMED.items():
        if math.isclose(YEAR / usual, round_count, rel_tol=0.1):
            return round_count, f"the dates are {word}"
    return round(count) if count > 12 else count, f"the dates are about {gaps.mean():.3g} days apart"


def _trading_days(dates: np.ndarray, is_gap: np.ndarray) -> tuple[float, str]:
    gaps, days = days_between(dates)[~is_gap], int(trading_week(dates).sum())
    count = round(YEAR / gaps.mean())
    if gaps.sum() < _FEWEST_DAYS and np.median(gaps) <= 1:
        days = 7 if {5, 6} <= set(weekdays(dates)) else 5
    elif (present := len(gaps) / trading_days_between(dates)[~is_gap].sum()) < _PRESENT and np.ptp(gaps):
        raise _uneven(f"{1 - present:.0%} of the trading days have no value", count)
    if days == 5:
        return TRADING_DAYS, "the dates have a week of five days"
    if days == 7 and count > 0.95 * YEAR:
        return 365, "the dates have a week of seven days"
    return count, f"the dates have about {count} rows a year"


def _within_days(dates: np.ndarray) -> tuple[float, str]:
    days, counts = np.unique(dates.astype("datetime64[D]"), return_counts=True)
    if len(days) < 3:
        raise InputError(
            f"the rows lie on {len(days)} dates, too few to tell how many a day has. Give the step in years, as in "
            f"{spell('dt', f'1/{TRADING_DAYS * counts.max()}')} for {counts.max():,} rows a day."
        )
    a_day = round(np.median(counts))
    is_whole = counts > a_day / 2  # A Sunday evening's few rows make no day of trading.
    a_year = 365 if {5, 6} <= set(weekdays(days[is_whole])) else TRADING_DAYS
    return a_day * a_year, f"the dates have {a_day:,} rows a day, on {a_year} days a year"


def _uneven(finding: str, count: float) -> InputError:
    mean = spell("dt", as_fraction(1 / round(count)) if count > 2 else f"{1 / count:.3g}")
    return InputError(
        f"the dates are too uneven to give the step: {finding}. Keep to an even stretch, or give {mean} to count each "
        "row as one step of the mean length."
    )
