"""Check a caller's arrays or pandas Series, and turn them into rows."""

import math
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.models.limits import MAX_STEPS, MIN_OBSERVATIONS
from bns.numerics.checks import count, positive
from bns.observation.calendar import in_gaps, trading_rows
from bns.observation.history import History, check_length
from bns.observation.intraday import daily_rows
from bns.observation.measure_alignment import check_scattered_gaps, times_of, trading_steps
from bns.observation.pairing import intraday_returns, is_series, joined, ordered, paired
from bns.observation.rows import Rows
from bns.observation.sample import Sample
from bns.observation.step import choose_step


def sample_of(x: Any, v: Any, dt: float | None, *, fewest: int = MIN_OBSERVATIONS) -> Sample:
    """Return the transitions of an observed variance. Without `dt`, any dates give the step."""
    rows, dt = _in_time(rows_with_variance(x, v, dt), dt)
    return checked_length(rows.sample(dt), fewest)


def history_of(x: Any, v: Any, dt: float | None, measure: str | None) -> History:
    """Return the filter's data, in which the variance is hidden. Without `dt`, any dates give the step."""
    rows, dt = _in_time(rows_with_measure(x, v, measure, dt), dt)
    check_length(len(rows))
    return rows.history(dt, measure)


def rows_with_variance(x: Any, v: Any, dt: float | None) -> Rows:
    """Pair returns with an observed variance: arrays by position, and Series by label. Only Series may hold NaN."""
    if v is None:
        raise InputError('v is missing. From returns alone, use method="filter", or "bipower" for intra-day ones.')
    x, v = paired(x, v)
    if is_series(x) and is_series(v):
        return _aligned(*joined(x, v), dt)
    returns, variance = _vector("x", x, copy=None), _vector("v", v)
    if len(variance) != len(returns) + 1:
        raise InputError(
            f"v needs one value more than x, for the start of the first step: x has {len(returns):,} "
            f"and v has {len(variance):,}. If they share their dates, drop the first return."
        )
    if not (math.isfinite(returns.sum() + variance.sum()) and variance.min() >= 0):
        _check_values("x", returns)
        _check_values("v", variance)
    return Rows(np.concatenate([[np.nan], returns]), variance, np.arange(-1, len(returns)))


def rows_of_days(x: Any, intraday: int | None) -> Rows:
    """Group intra-day returns into days, from a row a day, a flat array with `intraday` a day, or a dated Series."""
    x = intraday_returns(x)
    if intraday is None and is_series(x) and hasattr(x.index, "normalize"):
        x = ordered("x", x)
        returns = _vector("x", x)
        _check_values("x", returns, x.index)
        days, starts = np.unique(_keys(x.index).astype("datetime64[D]"), return_index=True)
        return daily_rows(returns, starts, days)
    labels = None
    if intraday is None and np.ndim(x) == 2:
        x, intraday, labels = np.ravel(x), np.shape(x)[1], getattr(x, "axes", [None])[0]
    if intraday is None:
        raise InputError("bipower needs to know the days: give x one row a day, an index of times, or intraday=M")
    returns, intraday = _vector("x", x), count("the number of returns a day", intraday, 2, MAX_STEPS)
    if len(returns) % intraday or not len(returns):
        raise InputError(f"x has {len(returns):,} returns, which are not whole days of {intraday:,}")
    _check_values("x", returns)
    starts = np.arange(0, len(returns), intraday)
    is_dated = labels is not None and times_of(labels) is not None and labels.is_unique
    return daily_rows(returns, starts, _keys(labels) if is_dated else np.arange(len(starts)))


def rows_with_measure(x: Any, v: Any, measure: str | None, dt: float | None) -> Rows:
    """Pair returns with any noisy measure: arrays by position, and two Series by index. NaN is a missing value."""
    if measure is not None and v is None:
        raise InputError(f'measure="{measure}" needs its readings as v')
    x, v = paired(x, v, measure)
    labels = None
    if is_series(x) and len(x):
        x, v = trading_steps(x, v)
        labels = x.index
        check_scattered_gaps(x, dt)
    returns, readings = _vector("x", x), None
    check_length(len(returns))
    if not len(returns):
        raise InputError("x is empty")
    names = range(len(returns)) if labels is None else labels
    _check_values("x", returns, names)
    if v is not None:
        readings = _readings(v, len(returns), measure)
        _check_values("v", readings, names)
    keys = np.arange(len(returns)) if labels is None else _keys(labels)
    return Rows(returns, readings, keys, has_start=False, labels=labels)


def checked_length(sample: Sample, fewest: int = MIN_OBSERVATIONS) -> Sample:
    if len(sample) < fewest:
        raise InputError(f"too few observations: {len(sample)}, where at least {fewest} are needed")
    return sample


def _in_time(rows: Rows, dt: float | None) -> tuple[Rows, float]:
    calendar = trading_rows(rows)
    return calendar.rows, choose_step(calendar, None if dt is None else positive("dt", dt)).dt


def _keys(labels: Any) -> np.ndarray:
    if (times := times_of(labels)) is not None:
        return times.to_numpy()
    return labels.to_numpy() if labels.inferred_type in ("integer", "floating") else np.arange(len(labels))


def _readings(v: Any, steps: int, measure: str | None) -> np.ndarray:
    readings = _vector("v", v)
    if measure == "spot" and len(readings) == steps + 1:
        return readings[1:]  # The first is from before the first step.
    if len(readings) != steps:
        raise InputError(f"v needs a reading for each return: x has {steps:,} and v has {len(readings):,}")
    return readings


def _aligned(x: Any, v: Any, dt: float | None) -> Rows:
    """Turn aligned Series into rows. An empty row is a day without trading, unless it lies in a long gap."""
    rows = Rows(_vector("x", x), _vector("v", v), _keys(x.index))
    _check_values("x", rows.x, x.index)
    _check_values("v", np.asarray(rows.v), x.index)
    is_empty = (x.isna() & v.isna()).to_numpy()
    check_scattered_gaps(x[~is_empty], dt)
    return rows.only(~is_empty | in_gaps(is_empty, rows.dates))


def _vector(name: str, values: Any, *, copy: bool | None = True) -> np.ndarray:
    """Return the values as a vector of floats. It is a copy, since the caller may reuse the array after the fit."""
    try:
        if is_series(values):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        is_masked = hasattr(values, "filled")
        vector = values.astype(float).filled(np.nan) if is_masked else np.array(values, float, copy=copy)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if vector.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {vector.shape}")
    return vector


def _check_values(name: str, values: np.ndarray, labels: Any = None) -> None:
    """Refuse infinite values and negative variances. Without labels, refuse missing values too."""
    problems = {
        "but it must be finite": np.isinf(values),
        "but arrays may miss no value. Two pandas Series may": np.isnan(values) & (labels is None),
        "but a variance cannot be negative. Are x and v swapped?": (values < 0) & (name == "v"),
    }
    for problem, rows in problems.items():
        if rows.any():
            first = rows.argmax()
            raise InputError(f"{name}[{first if labels is None else labels[first]}] is {values[first]:g}, {problem}")
