"""From a caller's arrays or pandas Series to a checked sample."""

import math
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.maths.numerics.checks import count
from bns.maths.observed.calendar import trading_steps, warn_of_filled_weekends, warn_of_scattered_gaps
from bns.maths.observed.history import History, check_length
from bns.maths.observed.intraday import daily_sample
from bns.maths.observed.labels import intraday_returns, is_series, joined, ordered, paired
from bns.maths.observed.sample import Sample
from bns.maths.process.limits import MAX_STEPS, MIN_OBSERVATIONS


def sample_of(x: Any, v: Any, dt: float, *, proxy: bool = False, fewest: int = MIN_OBSERVATIONS) -> Sample:
    """Arrays pair by position and may miss nothing. Two Series pair by index, and NaN drops the steps that need it."""
    if v is None:
        raise InputError('v is missing. From returns alone, use method="filter", or "bipower" for intra-day ones.')
    x, v = paired(x, v)
    if is_series(x) and is_series(v):
        return _checked(_aligned(x, v, dt, proxy), fewest)
    returns, variance = _vector("x", x), _vector("v", v)
    if len(variance) != len(returns) + 1:
        raise InputError(
            f"v needs one value more than x, for the start of the first step: x has {len(returns):,} "
            f"and v has {len(variance):,}. If they share their dates, drop the first return."
        )
    sample = _checked(Sample.of_path(returns, variance, dt), fewest)
    if not (math.isfinite(sum(sample.moments[0])) and variance.min() >= 0):  # The fit needs the means anyway.
        _check_values("x", returns)
        _check_values("v", variance)
    return sample


def intraday_sample_of(x: Any, intraday: int | None, dt: float) -> Sample:
    """From one row of returns a day, or a flat array with `intraday` a day, or a Series indexed by time."""
    x = intraday_returns(x)
    if intraday is None and is_series(x) and hasattr(x.index, "normalize"):
        x = ordered("x", x)
        returns, days = _vector("x", x), x.index.normalize().asi8
        _check_values("x", returns, x.index)
        return _checked(daily_sample(returns, np.flatnonzero(np.diff(days, prepend=days[:1] - 1)), dt))
    if intraday is None and np.ndim(x) == 2:
        x, intraday = np.ravel(x), np.shape(x)[1]
    if intraday is None:
        raise InputError("bipower needs to know the days: give x one row a day, an index of times, or intraday=M")
    returns, intraday = _vector("x", x), count("the number of returns a day", intraday, 2, MAX_STEPS)
    if len(returns) % intraday or not len(returns):
        raise InputError(f"x has {len(returns):,} returns, which are not whole days of {intraday:,}")
    _check_values("x", returns)
    return _checked(daily_sample(returns, np.arange(0, len(returns), intraday), dt))


def history_of(x: Any, v: Any, dt: float, measure: str | None) -> History:
    """Arrays pair by position, and two Series by index. A value that is NaN, or a reading of zero, is missing."""
    if measure is not None and v is None:
        raise InputError(f'measure="{measure}" needs its readings as v')
    x, v = paired(x, v, measure)
    labels = None
    if is_series(x) and len(x):
        x, v = trading_steps(x, v)
        labels = x.index
    returns, readings = _vector("x", x), None
    check_length(len(returns))
    if not len(returns):
        raise InputError("x is empty")
    names = range(len(returns)) if labels is None else labels
    _check_values("x", returns, names)
    if v is not None:
        readings = _readings(v, len(returns), measure)
        _check_values("v", readings, names)
        readings[readings == 0] = np.nan
    return History(returns, dt, measure, readings, labels)


def _readings(v: Any, steps: int, measure: str | None) -> np.ndarray:
    readings = _vector("v", v)
    if measure == "spot" and len(readings) == steps + 1:
        return readings[1:]  # The first is from before the first step.
    if len(readings) != steps:
        raise InputError(f"v needs a reading for each return: x has {steps:,} and v has {len(readings):,}")
    return readings


def _aligned(x: Any, v: Any, dt: float, proxy: bool) -> Sample:
    x, v = joined(x, v)
    returns, variance = _vector("x", x), _vector("v", v)
    _check_values("x", returns, x.index)
    _check_values("v", variance, x.index)
    if proxy:
        variance[variance == 0] = np.nan
    traded = ~(np.isnan(returns) & np.isnan(variance))
    warn_of_scattered_gaps(x[traded])
    warn_of_filled_weekends(x)
    return Sample.of_gappy_path(returns[traded][1:], variance[traded], dt)


def _vector(name: str, values: Any) -> np.ndarray:
    """A copy, since errors are computed on demand and the caller may reuse the array."""
    try:
        if is_series(values):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        vector = values.astype(float).filled(np.nan) if hasattr(values, "filled") else np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if vector.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {vector.shape}")
    return vector


def _check_values(name: str, values: np.ndarray, labels: Any = None) -> None:
    """With labels, a value may be missing."""
    problems = {
        "but it must be finite": np.isinf(values),
        "but arrays may miss no value. Two pandas Series may": np.isnan(values) & (labels is None),
        "but a variance cannot be negative. Are x and v swapped?": (values < 0) & (name == "v"),
    }
    for problem, rows in problems.items():
        if rows.any():
            first = rows.argmax()
            raise InputError(f"{name}[{first if labels is None else labels[first]}] is {values[first]:g}, {problem}")


def _checked(sample: Sample, fewest: int = MIN_OBSERVATIONS) -> Sample:
    if len(sample) < fewest:
        raise InputError(f"too few observations: {len(sample)}, where at least {fewest} are needed")
    return sample
