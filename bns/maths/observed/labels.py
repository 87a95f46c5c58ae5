"""Pairing two pandas Series by their labels. Nothing here loads pandas: a caller with a Series has done that."""

import math
import sys
import warnings
from typing import Any

import numpy as np

from bns.errors import BNSWarning, InputError

_SHIFTED, _FEWEST_FOR_SHIFT = 4, 16  # a z, and the rows that can reach it
_BEYOND_LEVERAGE = 0.12  # US indices' returns correlate with the next day's volume or range by up to 0.10.


def is_series(values: Any) -> bool:
    return "pandas" in sys.modules and isinstance(values, sys.modules["pandas"].Series)


def count_from_zero(x: Any, v: Any) -> bool:
    """Series(path.x) and Series(path.v) have no labels of their own. Aligned, each return would be a step early."""
    index = sys.modules["pandas"].RangeIndex
    starts_like_differences = x.iloc[:1].hasnans
    return x.index.equals(index(len(x))) and v.index.equals(index(len(x) + 1)) and not starts_like_differences


def warn_of_pairing_by_position() -> None:
    doubt = (
        "x and v have the default index, and miss values. Since v has one more, they are paired by position: x[i] ends "
        "at v[i + 1]. If it ends at v[i], drop the last value of v. To confirm the pairing, add 1 to the index of x."
    )
    warnings.warn(doubt, BNSWarning, stacklevel=2)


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
        doubt = (
            "x and v are labelled by numbers, and v goes on for longer. They are paired by label, so x[i] ends at "
            "v[i]. If it ends at v[i + 1], as in a simulated path, add 1 to the index of x."
        )
        warnings.warn(doubt, BNSWarning, stacklevel=2)
    else:
        warn_of_shift(*aligned)
    return aligned


def _looks_like_a_cut_path(x: Any, v: Any) -> bool:
    if not x.index.inferred_type == v.index.inferred_type == "integer":
        return False
    if x.iloc[:1].hasnans or x.index[0] == v.index[0] + 1:  # as diff() leaves it, without and with dropna()
        return False
    overhang = v.index[-1] - x.index[-1]
    return overhang == 1 or (overhang > 1 and x.index[0] == v.index[0])


def warn_of_shift(x: Any, v: Any) -> None:
    """Numbers do not say which end of a step they label. But a jump moves x and v at once, so the data often can."""
    if x.index.inferred_type not in ("integer", "floating") or len(x) < _FEWEST_FOR_SHIFT:
        return
    found = _lagged_correlations(x, v)
    least = max(_SHIFTED / math.sqrt(x.count() + 1), _BEYOND_LEVERAGE)
    for lag, side in ((-1, "after"), (1, "before")):
        if found[lag] > least and found[lag] > 2 * found[0]:
            doubt = (
                f"the returns move with the variance of the step {side} theirs (a correlation of {found[lag]:.2f} in "
                f"size), and much less with that of their own ({found[0]:.2f}). If they are paired a step off, that "
                "ruins mu, beta and rho: give arrays, or label each return by the end of its step. If the labels are "
                "right, keep them. A market's volume or range can follow its returns by a day."
            )
            warnings.warn(doubt, BNSWarning, stacklevel=2)


def _lagged_correlations(x: Any, v: Any) -> dict[int, float]:
    """In size, of the standardised returns with what was new in v so many steps before."""
    pd = sys.modules["pandas"]
    x, v = (pd.to_numeric(each, errors="coerce").astype(float) for each in (x, v))
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        level = v.rolling(3, center=True).mean() + v.mean() / 100  # A measure may be zero for days.
        x, v = (x - x.mean()) / np.sqrt(level), v - v.mean()
        surprise = v - v.shift() * (v * v.shift()).sum() / (v * v).sum()
        return {lag: abs(x.corr(surprise.shift(lag))) for lag in (-1, 0, 1)}
