"""Which rows of a Series are steps of the model's time, and which only a calendar or a measure has put there."""

import sys
import warnings
from typing import Any

import numpy as np

from bns.errors import BNSWarning, InputError
from bns.maths.observed.labels import joined, ordered

_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
_STRAY_SHARE, _STRAY_COUNT = 0.02, 2  # readings without a row in x. Two markets' holidays differ by about that much.
_SCATTERED = 0.1  # empty rows for each return. Holidays make about 0.04.
_FILLED = 0.9  # the share of zeros among one weekday's returns that shows a closed market


def trading_steps(x: Any, v: Any) -> tuple[Any, Any]:
    """In order, over the span of x, and without the rows that only a calendar has put there. `v` may be None."""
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
    warn_of_scattered_gaps(x)
    warn_of_filled_weekends(x)
    return x, v


def _on_closed_days(x: Any) -> np.ndarray:
    """Which rows lie on a day of the weekend on which there is never a return."""
    times = _times(x.index)
    if times is None or len(times) < 2 or np.median(np.diff(times.to_numpy())) > np.timedelta64(1, "D"):
        return np.zeros(len(x), bool)
    traded = set(times.day_of_week[x.notna().to_numpy()])
    weekend = {_FRIDAY, _SATURDAY} if _SUNDAY in traded else {_SATURDAY, _SUNDAY}
    return times.day_of_week.isin(weekend - traded)


def _times(index: Any) -> Any:
    """As the local clock shows them, or None for labels that are no dates."""
    pd = sys.modules["pandas"]
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    if index.inferred_type in ("date", "datetime", "string"):
        return pd.to_datetime(index.astype(str).str[:10], format="%Y-%m-%d", errors="coerce")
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
    is_new = v.notna() & (v != v.ffill().shift())  # One that is carried over is no loss.
    if lost := is_new[~is_open].sum():
        doubt = f"{lost:,} readings lie on weekends without returns, and are not used. Label each by its trading day."
        warnings.warn(doubt, BNSWarning, stacklevel=2)


def warn_of_filled_weekends(x: Any) -> None:
    if (times := _times(x.index)) is None:
        return
    is_zero = (x == 0).fillna(False).to_numpy(bool)
    filled = 0
    for day in (_FRIDAY, _SATURDAY, _SUNDAY):
        zeros = is_zero[(times.day_of_week == day) & x.notna().to_numpy()]
        if zeros.sum() > _FILLED * len(zeros):
            filled += int(zeros.sum())
    if filled > _STRAY_COUNT and is_zero.mean() < _FILLED:
        doubt = (
            f"{filled:,} returns on weekends are exactly zero. Each counts as a step in which the price stood still, "
            "which biases the estimates. Drop those rows."
        )
        warnings.warn(doubt, BNSWarning, stacklevel=2)


def warn_of_scattered_gaps(x: Any) -> None:
    missing = x.isna().to_numpy()[~_on_closed_days(x)]
    gaps = int((missing[1:] & ~missing[:-1]).sum())
    if gaps > _STRAY_COUNT and missing.sum() > _SCATTERED * x.count():
        doubt = (
            f"{missing.sum():,} of {len(missing):,} rows have no return, in {gaps:,} gaps. Each counts as a step "
            "of dt. If they come from a calendar or from a measure that is read more often, drop them."
        )
        warnings.warn(doubt, BNSWarning, stacklevel=2)
