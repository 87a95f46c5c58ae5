"""Pair returns with variances or readings, by their labels or by position, and refuse to guess between the two.

Nothing here loads pandas or xarray: a caller with labelled data has done that.
"""

import math
import sys
import warnings
from typing import Any

import numpy as np

from bns.errors import InputError

_END = "end"  # With this name on the index of x, the caller confirms that each return is labelled by its step's end.
_SAME_STAMPS = "If they differ in zone or time of day alone, set each index to `index.tz_localize(None).normalize()`."
_NUMBERS = ("integer", "floating")
_SHIFTED, _FEWEST_FOR_SHIFT = 4, 16  # A correlation of 4 standard errors shows a shift, and needs 16 rows.
_BEYOND_LEVERAGE = 0.12  # US indices' returns correlate with the next day's volume or range by up to 0.10.


def paired(x: Any, v: Any, measure: str | None = None) -> tuple[Any, Any]:
    """Return two array-likes that pair by position, or two Series in the order of time that pair by label.

    `v` holds the readings of a `measure` for the filter, or else the variance, which has a value before the first
    return. It may be None. If one is a Series and the other an array, both get the Series' dates. If their lengths
    then do not fit, both come back as arrays, for the caller to refuse.
    """
    spelled = {"x": _code_for_series("x", x), "v": _code_for_series("v", v)}
    x, v = _as_series("x", x), _as_series("v", v)
    labelled = {name: each for name, each in (("x", x), ("v", v)) if is_series(each)}
    if not labelled or not all(len(each) for each in labelled.values()):
        return x, v
    if len(labelled) == 1 and v is not None:
        [(name, series)] = labelled.items()
        _check_beside_array(name, spelled[name], series, np.size(v if name == "x" else x))
        return _by_position(x, v, measure)
    _check_row_numbers_ascend({spelled[name]: each for name, each in labelled.items()})
    if v is None:
        return ordered("x", x), None
    return _by_label(ordered("x", x), ordered("v", v), measure, spelled)


def intraday_returns(x: Any) -> Any:
    """Return intra-day returns in the order of their times, if they have any. A table may have one row a day."""
    if _is(x, "xarray", "DataArray") and x.ndim == 2:
        x = x.to_pandas()
    if not (_is(x, "pandas", "DataFrame") and x.shape[1] > 1):
        x = _as_series("x", x)
    has_times = hasattr(getattr(x, "index", None), "normalize")
    return x.sort_index() if has_times and x.index.is_unique and not x.index.hasnans else x


def is_series(values: Any) -> bool:
    return _is(values, "pandas", "Series")


def name_of(values: Any) -> str:
    """Return the name of a Series, a DataArray or a table's only column, or nothing."""
    if _is(values, "pandas", "DataFrame"):
        return " ".join(map(str, values.columns[:1]))
    return str(getattr(values, "name", None) or "")


def ordered(name: str, series: Any) -> Any:
    """Sort a Series by its labels, which must tell the order in time."""
    index = series.index
    in_time = index.inferred_type in ("datetime64", "datetime", "date", "period", "timedelta64", *_NUMBERS)
    if not (in_time or (index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d-\d\d").all())):
        raise InputError(f"the index of {name} does not tell the order in time. Convert it with pandas.to_datetime.")
    if index.hasnans:
        raise InputError(f"the index of {name} has a missing label at position {np.argmax(index.isna())}")
    if index.has_duplicates:
        raise InputError(f"the index of {name} has {index[index.duplicated()][0]} twice. Keep one.")
    return series.sort_index()


def joined(x: Any, v: Any) -> tuple[Any, Any]:
    """Align two Series on the labels of either, in order."""
    x, v = ordered("x", x), ordered("v", v)
    try:
        shared = len(x.index.intersection(v.index))
        aligned = x.align(v, join="outer") if shared else None
    except (TypeError, ValueError):
        aligned = None
    if aligned is None:
        examples = " and ".join(repr(series.index[0]) if len(series) else "nothing" for series in (x, v))
        raise InputError(f"x and v share no label of their indexes, which start with {examples}. {_SAME_STAMPS}")
    return aligned


def _is(values: Any, package: str, kind: str) -> bool:
    return package in sys.modules and isinstance(values, getattr(sys.modules[package], kind))


def _is_numbered(series: Any) -> bool:
    return series.index.inferred_type in _NUMBERS


def _code_for_series(name: str, values: Any) -> str:
    """Return the code that gives an argument as a Series, so that a remedy can be typed as it is shown."""
    if _is(values, "xarray", "DataArray"):
        return f"{name}.to_series()" if values.ndim == 1 else f"{name}.to_pandas().iloc[:, 0]"
    return f"{name}.iloc[:, 0]" if _is(values, "pandas", "DataFrame") else name


def _as_series(name: str, values: Any) -> Any:
    """Turn a labelled DataArray or a table of one column into a Series, and leave anything else as it is."""
    if _is(values, "xarray", "DataArray") and values.ndim == 1:
        return values.to_series() if values.dims[0] in values.indexes else values.to_numpy()
    spelled = name
    if _is(values, "xarray", "DataArray") and values.ndim == 2:
        values, spelled = values.to_pandas(), f"{name}.to_pandas()"
    if not _is(values, "pandas", "DataFrame"):
        return values
    if values.shape[1] == 1:
        return values.iloc[:, 0]
    example = f", such as `{spelled}[{values.columns.tolist()[0]!r}]`" if values.shape[1] else ""
    raise InputError(f"{name} is a table of {values.shape[1]} columns. Give one of them{example}.")


def _check_row_numbers_ascend(labelled: dict[str, Any]) -> None:
    """Refuse row numbers that do not ascend. A table sorted by its dates keeps them, and their order is wrong."""
    unsorted = [name for name, one in labelled.items() if _is_numbered(one) and not one.index.is_monotonic_increasing]
    if unsorted:
        by_row, by_label = (
            " and ".join(f"`{name}.{call}`" for name in unsorted) for call in ("reset_index(drop=True)", "sort_index()")
        )
        raise InputError(
            f"the labels of {' and '.join(name[0] for name in unsorted)} are numbers that do not ascend, so the order "
            f"in time is unclear. If the rows are oldest first, give {by_row}. If the labels tell the order, give "
            f"{by_label}."
        )


def _check_beside_array(name: str, spelled: str, series: Any, length: int) -> None:
    """Refuse a Series that is out of order or skips rows, since the array beside it cannot be rearranged to match."""
    other, index = "v" if name == "x" else "x", series.index
    if not _is_numbered(series):
        ordered(name, series)
    if not index.is_monotonic_increasing:
        if _is_numbered(series):
            remedy = f"If the rows of both are oldest first, give `{spelled}.to_numpy()`."
        elif index.is_monotonic_decreasing:
            remedy = f"If it is newest first too, give `{spelled}.sort_index()` and `{other}[::-1]`."
        elif length == len(series):
            remedy = f"If its rows are those of {name}, give `pandas.Series({other}, {spelled}.index)`."
        else:
            remedy = "Otherwise give it as a Series with its own dates."
        order = "newest first" if index.is_monotonic_decreasing else "out of order"
        raise InputError(
            f"{name} is {order} by its labels, and {other} has no labels to tell its order. If {other} is oldest "
            f"first, give `{spelled}.sort_index()`. {remedy}"
        )
    span = index[-1] - index[0] + 1 if index.inferred_type == "integer" else len(series)
    if span > len(series) and length in (span, span + 1 if name == "x" else span - 1):
        raise InputError(
            f"the labels of {name} skip {span - len(series):,} of {span:,} rows, and {other} has no labels to tell "
            f"whether it skips them too. If it does, give `{spelled}.to_numpy()`. If it does not, give "
            f"`{spelled}.reindex(range({index[0]}, {index[-1] + 1}))`."
        )


def _by_position(x: Any, v: Any, measure: str | None) -> tuple[Any, Any]:
    """Give x and v common labels under which they pair as arrays do."""
    pd = sys.modules["pandas"]
    extra = np.size(v) - np.size(x)
    fits = extra == 1 if measure is None else extra == 0 or (extra == 1 and measure == "spot")
    if not (fits and np.ndim(x) == np.ndim(v) == 1):
        return tuple(each.to_numpy(na_value=np.nan) if is_series(each) else each for each in (x, v))
    if is_series(v) and not _is_numbered(v):
        labels = v.index
    elif is_series(x) and measure is not None:
        labels = x.index
    elif is_series(x) and not _is_numbered(x) and len(x) > 1:
        labels = _with_start(x.index)
    else:
        labels = pd.RangeIndex(1 - extra, len(x) + 1, name="step")
    x, v = (each if is_series(each) else pd.Series(each) for each in (x, v))
    return x.set_axis(labels[len(labels) - len(x) :]), v.iloc[len(v) - len(labels) :].set_axis(labels)


def _with_start(index: Any) -> Any:
    """Put a label for the start of the first step before the dates of the returns, one usual step earlier."""
    pd = sys.modules["pandas"]
    if index.inferred_type in ("date", "datetime", "string"):
        index = pd.to_datetime(index, utc=index.inferred_type != "date", format="ISO8601").tz_localize(None)
    if isinstance(index, pd.PeriodIndex):
        return index.insert(0, index[0] - 1)
    step = index.freq or (index[1:] - index[:-1]).median()
    start = index[0] - step
    if step == pd.Timedelta(days=1) and isinstance(index, pd.DatetimeIndex):
        while start.day_of_week not in index.day_of_week:  # The step before a Monday's starts on Friday.
            start -= step
    return index.insert(0, start)


def _by_label(x: Any, v: Any, measure: str | None, spelled: dict[str, str]) -> tuple[Any, Any]:
    """Pair two Series by label. Dates mark the end of a return's step, but numbers may mark either end."""
    if _is_numbered(x) != _is_numbered(v):
        name = "x" if _is_numbered(x) else "v"
        raise InputError(
            f"{name} is labelled by numbers and the other series by dates, so they share no label. To pair them by "
            f"position, give `{spelled[name]}.to_numpy()`."
        )
    if not _is_numbered(x) or x.index.name == _END:
        return x, v
    if _is_whole_path(x, v):
        _check_shift(x.set_axis(v.index[1:]), v, spelled["x"], moved=1)
        return _by_position(x, v, measure)
    if x.index.inferred_type == v.index.inferred_type == "integer" and not _are_rows_of_one_table(x, v, measure):
        raise InputError(
            f"x and v could pair by label or by position: x has the labels {x.index[0]} to {x.index[-1]}, and v has "
            f"{v.index[0]} to {v.index[-1]}. If the return x[i] ends at v[i + 1], as in a simulated path, give "
            f"{_relabelling(x, spelled['x'], 1)}. If it ends at v[i], give {_relabelling(x, spelled['x'], 0)}."
        )
    _check_shift(x, v, spelled["x"], moved=0)
    return x, v


def _is_whole_path(x: Any, v: Any) -> bool:
    """Tell whether these are Series(path.x) and Series(path.v). By label, each return would be a step early."""
    index = sys.modules["pandas"].RangeIndex
    return x.index.equals(index(len(x))) and v.index.equals(index(len(x) + 1)) and not (x.hasnans or v.hasnans)


def _are_rows_of_one_table(x: Any, v: Any, measure: str | None) -> bool:
    """Tell whether equal whole numbers label the same row, as they do not in the slices of a simulated path."""
    start_together, end_together = x.index[0] == v.index[0], x.index[-1] == v.index[-1]
    starts_a_row_later = len(v) > 1 and x.index[0] == v.index[1]  # as diff().dropna() leaves it
    # A column keeps its name through diff() and dropna(), and a Series that was made from an array has none.
    if isinstance(x.name, str) or isinstance(v.name, str):
        return starts_a_row_later or x.index[-1] >= v.index[-1]
    # The filter takes a reading for each return, so there labels and positions agree.
    return end_together and (starts_a_row_later or (start_together and (x.iloc[:1].hasnans or measure is not None)))


def _relabelling(x: Any, spelled: str, rows: int) -> str:
    """Return the code that moves the returns so many rows later, and confirms their labels."""
    if rows and x.index.inferred_type == "integer":
        spelled = f"{spelled}.set_axis({spelled}.index {'+' if rows > 0 else '-'} {abs(rows)})"
    elif rows:
        spelled = f"{spelled}.shift({rows})"
    return f'`{spelled}.rename_axis("{_END}")`'


def _check_shift(x: Any, v: Any, spelled: str, moved: int) -> None:
    """Refuse x and v if they seem to be paired one step apart. A jump moves both at once, so the data often show it.

    The labels of `x` are `moved` rows later than the caller's.
    """
    if len(x) < _FEWEST_FOR_SHIFT:
        return
    found = _lagged_correlations(*joined(x, v))
    least = max(_SHIFTED / math.sqrt(x.count() + 1), _BEYOND_LEVERAGE)
    lag, side = (-1, "after") if found[-1] > found[1] else (1, "before")
    if found[lag] > least and found[lag] > 2 * found[0]:
        raise InputError(
            f"x and v seem to be paired a step off: the returns move with the variance of the step {side} theirs (a "
            f"correlation of {found[lag]:.2f} in size), and much less with that of their own ({found[0]:.2f}). To move "
            f"them there, give {_relabelling(x, spelled, moved - lag)}. If the pairing is right, give "
            f"{_relabelling(x, spelled, moved)}."
        )


def _lagged_correlations(x: Any, v: Any) -> dict[int, float]:
    """Return the absolute correlation of the standardised returns with the innovation of v, at lags −1, 0 and 1."""
    pd = sys.modules["pandas"]
    x, v = (pd.to_numeric(each, errors="coerce").astype(float) for each in (x, v))
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        level = v.rolling(3, center=True).mean() + v.mean() / 100  # A measure may be zero for days.
        x, v = (x - x.mean()) / np.sqrt(level), v - v.mean()
        surprise = v - v.shift() * (v * v.shift()).sum() / (v * v).sum()
        return {lag: abs(x.corr(surprise.shift(lag))) for lag in (-1, 0, 1)}
