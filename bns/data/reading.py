"""From the columns of one or two files to rows of returns, with a count of what became of the files' rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.request import Request
from bns.data.rows.days import group_into_days
from bns.data.rows.panels import check_one_series
from bns.data.rows.series import series_values
from bns.data.rows.timeline import Timeline, timelines
from bns.data.sources import locate
from bns.data.tables.extract import Extract
from bns.errors import InputError
from bns.maths.observed.calendar import MOST_CLOSED_ROWS, in_gaps
from bns.maths.observed.intraday import daily_rows
from bns.maths.observed.rows import Rows
from bns.maths.process.limits import MIN_FILTERED

_COUNTED_ROWS = (
    "The dates are bare numbers that go up by one, as those of rows do, so they are not taken for days. "
    "If every day is traded, give --dt 1/365."
)


class Reading(NamedTuple):
    rows: Rows
    counts: dict[str, int]  # of the files' rows, by what became of them
    origins: dict[str, str]  # of each series, by its role
    title: str  # of the last series' column
    notes: list[str]  # on what was done
    warnings: list[str]


def read_rows(request: Request) -> Reading:
    extracts = [extract for source, names in locate(request) for extract in source.extract(names, request)]
    warnings = [warning for extract in extracts for warning in extract.warnings]
    times = timelines(extracts, request, warnings)
    for extract, timeline in zip(extracts, times, strict=True):
        warnings += check_one_series(extract, timeline, next(iter(extract.columns)), request)
    notes = list(dict.fromkeys(note for extract in extracts for note in extract.notes))
    series, origins = {}, {}
    for (role, name), which in zip(request.columns.items(), (0, -1), strict=False):
        extract, timeline = extracts[which], times[which]
        series[role] = pd.Series(series_values(extract, role, timeline.rows, request), timeline.key[timeline.rows])
        origins[role] = extract.origin_of(name)
    table = _joined(series, times, origins, request)
    if extracts[0].stamps is None and not (request.where or request.is_intraday):
        table = _with_blank_rows(table, extracts[0].lines[times[0].rows])
    counts = _count_rows(table, extracts, times)
    if request.is_intraday:
        days = group_into_days(table.iloc[:, 0].to_numpy(), extracts[0], times[0], request)
        keys = np.arange(1, len(days.starts) + 1) if days.dates is None else days.dates
        rows = daily_rows(days.returns, days.starts, keys)
        counts |= days.rows
        notes, warnings = notes + days.notes, warnings + days.warnings
    else:
        if request.dt is None and len(extracts) == 1 and extracts[0].stamps and extracts[0].stamps.may_count_rows:
            table = table.reset_index(drop=True)
            notes.append(_COUNTED_ROWS)
        rows = _rows_of(table, counts, request)
    _check_variation(rows, origins, request)
    title = extracts[-1].described.get(name, name).partition(", where ")[0].partition(", by ")[0]
    return Reading(rows, counts, origins, title.removeprefix("column"), notes, warnings)


def _joined(
    series: dict[str, pd.Series], times: list[Timeline], origins: dict[str, str], request: Request
) -> pd.DataFrame:
    if len(times) == 1:
        return pd.DataFrame({role: each.to_numpy() for role, each in series.items()}, next(iter(series.values())).index)
    if not len(np.intersect1d(*(each.index for each in series.values()))):
        spans = [
            f"{origin} runs from {pd.Timestamp(timeline.key.min())} to {pd.Timestamp(timeline.key.max())}"
            for origin, timeline in zip(origins.values(), times, strict=True)
        ]
        in_period = " in the period" if request.start or request.end else ""
        one_file = ". If one column dates both, name it with --date." if len(request.files) == 1 else ""
        raise InputError(f"the series share no date{in_period}: {', and '.join(spans)}{one_file}")
    return pd.concat(series, axis=1, sort=True)


def _with_blank_rows(table: pd.DataFrame, lines: np.ndarray) -> pd.DataFrame:
    """Put back the long runs of blank lines that the reader has skipped. Without dates, only they show a gap."""
    distances = np.abs(np.diff(lines))
    positions = np.append(0, np.where(distances - 1 > MOST_CLOSED_ROWS, distances, 1).cumsum())
    return table.set_axis(positions).reindex(range(positions[-1] + 1))


def _count_rows(table: pd.DataFrame, extracts: list[Extract], times: list[Timeline]) -> dict[str, int]:
    present = table.notna().to_numpy().sum(axis=1)
    outside = len(np.union1d(*(each.outside for each in times))) if len(times) > 1 else len(times[0].outside)
    rows = {
        "read": len(table) + outside,
        "outside_period": outside,
        "without_values": int((present == 0).sum()),
        "one_value_missing": int(((present > 0) & (present < table.shape[1])).sum()),
        "complete": int((present == table.shape[1]).sum()),
        "not_data": sum(extract.other_rows for extract in extracts),
    }
    if other_series := sum(extract.other_series for extract in extracts):
        rows["other_series"] = other_series
    return rows


def _rows_of(table: pd.DataFrame, counts: dict[str, int], request: Request) -> Rows:
    """An empty row is a day without trading, over which the next return runs, unless it lies in a long gap."""
    is_dated = isinstance(table.index, pd.DatetimeIndex)
    keys = table.index.to_numpy() if is_dated else np.arange(1, len(table) + 1)
    is_empty = table.isna().all(axis=1).to_numpy()
    is_in_gap = in_gaps(is_empty, keys if is_dated else None)
    counts["in_gaps"] = int(is_in_gap.sum())
    counts["without_values"] -= counts["in_gaps"]
    is_step = is_in_gap | ~is_empty
    table = table[is_step]
    first = table.iloc[:, 0].to_numpy()
    x = np.diff(np.log(first), prepend=np.nan) if request.price else first
    v = table.iloc[:, 1].to_numpy() if table.shape[1] > 1 else None
    # A first row without a return, as that of prices is, only marks the start.
    return Rows(x, v, keys[is_step], bool(np.isnan(x[0])), table.index.rename("date") if is_dated else None)


def _check_variation(rows: Rows, origins: dict[str, str], request: Request) -> None:
    """Too few rows get a message of their own later."""
    names, returns = list(origins.values()), rows.x[~np.isnan(rows.x)]
    if len(returns) < MIN_TRANSITIONS:
        return
    if np.ptp(returns) <= 1e-12 * np.abs(returns).max():
        raise InputError(f"{names[0]}: the series is constant, or its returns are. Is it the right column?")
    if rows.v is not None and np.fmin.reduce(rows.v) == np.fmax.reduce(rows.v):
        raise InputError(f"{names[-1]}: the series is constant, so it tells nothing of lambda. Is it the right column?")
    if not request.price and len(returns) >= MIN_FILTERED and (returns >= 0).all():
        raise InputError(
            f"{names[0]}: no return is negative. If they are prices, name them with --price. If they are ratios of "
            "prices, such as 1.01, subtract 1."
        )
