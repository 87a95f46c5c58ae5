"""Align a Series of returns with the values of a noisy measure of the variance, for the filter."""

import sys
import warnings
from typing import Any

import numpy as np

from bns.errors import BNSWarning, InputError
from bns.observation.calendar import FRIDAY, SATURDAY, SUNDAY, trading_rows
from bns.observation.pairing import joined, ordered
from bns.observation.rows import Rows
from bns.observation.step import as_fraction, choose_step

_STRAY_SHARE, _STRAY_COUNT = 0.02, 2  # readings without a row in x. Two markets' holidays differ by about that much.
_LONGER_STEP = 1.5  # A dt this many times the rows' own step shows that not every row is a step.
_SCATTERED = 0.1  # empty rows for each return. Holidays make about 0.04.


def trading_steps(x: Any, v: Any) -> tuple[Any, Any]:
    """Return x and any v in order, over the span of x, and without the weekends on which there is no trading."""
    x = ordered("x", x)
    is_own = np.ones(len(x), bool)
    if v is not None:
        v, own = ordered("v", v), x.index
        v = v[v.notna() & (v != 0)]
        if v.empty:
            raise InputError("v has no reading: each is NaN or zero")
        if (own.inferred_type == "date") != (v.index.inferred_type == "date"):
            raise InputError("the indexes of x and v are of different kinds. Convert both with pandas.to_datetime.")
        x, v = (each.loc[own[0] : own[-1]] for each in joined(x, v))
        if getattr(own, "tz", None):  # Two time zones are aligned in UTC, which has other weekends.
            x, v = x.tz_convert(own.tz), v.tz_convert(own.tz)
        is_own = x.index.isin(own)
    is_open = ~_on_closed_days(x)
    x = x[is_open]
    if v is not None:
        _warn_of_lost_readings(v, is_open)
        v = v[is_open]
        _check_stamps(x, v, strays=int((is_open & ~is_own).sum()))
    return x, v


def _on_closed_days(x: Any) -> np.ndarray:
    """Tell which rows lie on a day of the weekend that never has a return."""
    times = times_of(x.index)
    if times is None or len(times) < 2 or np.median(np.diff(times.to_numpy())) > np.timedelta64(1, "D"):
        return np.zeros(len(x), bool)
    traded = set(times.day_of_week[x.notna().to_numpy()])
    weekend = {FRIDAY, SATURDAY} if SUNDAY in traded else {SATURDAY, SUNDAY}
    return times.day_of_week.isin(weekend - traded)


def times_of(index: Any) -> Any:
    """Return the labels of an index as local times, or None if they are not dates."""
    pd = sys.modules["pandas"]
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    if index.inferred_type in ("date", "datetime", "string"):
        times = pd.to_datetime(index.astype(str).str[:19], format="ISO8601", errors="coerce", utc=True)
        return None if times.hasnans else times.tz_localize(None)
    return None


def _check_stamps(x: Any, v: Any, strays: int) -> None:
    if strays > max(_STRAY_COUNT, _STRAY_SHARE * len(x)):
        raise InputError(
            f"{strays:,} readings lie between the {len(x) - strays:,} rows of x, and each would count as a step of its "
            "own. Give x and v the same time stamps: v.reindex(x.index) drops holidays and readings in between. Only "
            "if those are trading steps with a missing return, give x a NaN for each."
        )
    if (both := (x.notna() & v.notna()).sum()) < min(x.count(), v.count()) / 2:
        raise InputError(
            f"only {both:,} of {x.count():,} returns have a reading with the same label, so the others' readings "
            "would count as steps of their own. Give x and v the same time stamps."
        )


def _warn_of_lost_readings(v: Any, is_open: np.ndarray) -> None:
    is_new = v.notna() & (v != v.ffill().shift())  # A reading that only repeats the one before is no loss.
    if lost := is_new[~is_open].sum():
        doubt = f"{lost:,} readings lie on weekends without returns, and are not used. Label each by its trading day."
        warnings.warn(doubt, BNSWarning, stacklevel=2)


def check_scattered_gaps(x: Any, dt: float | None) -> None:
    """Refuse many empty rows between the returns, unless `dt` says that each of them is a step."""
    x = x[~_on_closed_days(x)]
    missing, times = x.isna().to_numpy(), times_of(x.index)
    gaps = int((missing[1:] & ~missing[:-1]).sum())
    if times is None or gaps <= _STRAY_COUNT or missing.sum() <= _SCATTERED * x.count():
        return
    step = choose_step(trading_rows(Rows(np.ones(len(x)), None, times.to_numpy())), dt or 1.0).years
    if dt is None or (step is not None and _LONGER_STEP * step < dt < 1):
        raise InputError(
            f"{missing.sum():,} of {len(missing):,} rows have no return, in {gaps:,} gaps. If they come from a "
            "calendar or from a series that is read more often, give `x.dropna()` and the same rows of v. If each is "
            f"a step whose return is missing, give its width as dt{f'={as_fraction(step)}' if step else ''}."
        )
