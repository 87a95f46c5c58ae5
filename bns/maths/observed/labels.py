"""Pairing two pandas Series by their labels. Nothing here loads pandas: a caller with a Series has done that."""

import sys
import warnings
from typing import Any

import numpy as np

from bns.errors import BNSWarning, InputError

_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
_STRAY_SHARE, _STRAY_COUNT = 0.02, 2  # readings without a row in x. Two markets' holidays differ by about that much.
_SCATTERED = 0.1  # gaps for each return. Holidays make about 0.04.


def is_series(values: Any) -> bool:
    return "pandas" in sys.modules and isinstance(values, sys.modules["pandas"].Series)


def count_from_zero(x: Any, v: Any) -> bool:
    """Series(path.x) and Series(path.v) have no labels of their own. Aligned, each return would be a step early."""
    index = sys.modules["pandas"].RangeIndex
    if not (x.index.equals(index(len(x))) and v.index.equals(index(len(x) + 1))):
        return False
    if x.iloc[:1].hasnans:
        raise InputError(
            "x starts with NaN, as differences do, but v has one value more, as a path has. So it is unclear whether "
            "x[i] ends at v[i] or at v[i + 1]. Label each return by the end of its step, or make them equally long."
        )
    return True


def ordered(name: str, series: Any) -> Any:
    index = series.index
    in_time = index.inferred_type in ("datetime64", "datetime", "date", "period", "timedelta64", "integer", "floating")
    if not (in_time or (index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all())):
        raise InputError(f"the index of {name} does not tell the order in time. Convert it with pandas.to_datetime.")
    if index.hasnans:
        raise InputError(f"the index of {name} has a missing label at position {np.argmax(index.isna())}")
    if index.has_duplicates:
        raise InputError(f"the index of {name} has {index[index.duplicated()][0]} twice. Keep one.")
    return series.sort_index()


def joined(x: Any, v: Any) -> tuple[Any, Any]:
    """On the labels of either, in order."""
    x, v = ordered("x", x), ordered("v", v)
    try:
        shared = len(x.index.intersection(v.index))
        aligned = x.align(v, join="outer") if shared else None
    except (TypeError, ValueError):
        aligned = None
    if aligned is None:
        examples = " and ".join(repr(series.index[0]) if len(series) else "nothing" for series in (x, v))
        raise InputError(f"x and v share no label of their indexes, which start with {examples}")
    if _looks_like_a_cut_path(x, v):
        _warn(
            "x and v both count from 0, and v goes on for longer. They are paired by label, so x[i] ends at v[i]. "
            "If it ends at v[i + 1], as in a simulated path, add 1 to the index of x."
        )
    return aligned


def _looks_like_a_cut_path(x: Any, v: Any) -> bool:
    from_zero = all(series.index.inferred_type == "integer" and series.index[0] == 0 for series in (x, v))
    return from_zero and not x.iloc[:1].hasnans and v.index[-1] > x.index[-1]


def trading_steps(x: Any, v: Any) -> tuple[Any, Any]:
    """In order, over the span of x, and without the rows that only a calendar has put there. `v` may be None."""
    x = ordered("x", x)
    is_own = np.ones(len(x), bool)
    if v is not None:
        v, own = ordered("v", v), x.index
        v = v[v.notna() & (v != 0)]
        if v.empty:
            raise InputError("v has no reading: each is NaN or zero")
        x, v = (each.loc[own[0] : own[-1]] for each in joined(x, v))
        if getattr(own, "tz", None):  # Two time zones are aligned in UTC, which has other weekends.
            x, v = x.tz_convert(own.tz), v.tz_convert(own.tz)
        is_own = x.index.isin(own)
    is_open = ~_on_closed_days(x)
    x = x[is_open]
    if v is not None:
        v = v[is_open]
        _check_stamps(x, v, strays=int((is_open & ~is_own).sum()))
    warn_of_scattered_gaps(x)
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
            "own. Give x and v the same time stamps. If those are steps with a missing return, give x a NaN for each."
        )
    if (both := (x.notna() & v.notna()).sum()) < min(x.count(), v.count()) / 2:
        raise InputError(
            f"only {both:,} of {x.count():,} returns have a reading with the same label, so the others' readings "
            "would count as steps of their own. Give x and v the same time stamps."
        )


def warn_of_scattered_gaps(x: Any) -> None:
    missing = x.isna().to_numpy()
    gaps = int((missing[1:] & ~missing[:-1]).sum())
    if gaps > max(_STRAY_COUNT, _SCATTERED * x.count()):
        _warn(
            f"{missing.sum():,} of {len(x):,} rows have no return, in {gaps:,} gaps. Each counts as a step of dt. "
            "If they come from a calendar or from a measure that is read more often, drop them."
        )


def _warn(doubt: str) -> None:
    warnings.warn(doubt, BNSWarning, stacklevel=2)
