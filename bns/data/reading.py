"""Read one or two files into rows of returns and a second series, and count what became of the files' rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.options import ReadOptions
from bns.data.rows.days import group_into_days
from bns.data.rows.panels import check_one_series
from bns.data.rows.series import series_values
from bns.data.rows.timeline import Timeline, timelines
from bns.data.sources import extract_series
from bns.errors import InputError
from bns.models.limits import MIN_FILTERED
from bns.observation.calendar import MOST_CLOSED_ROWS, in_gaps
from bns.observation.rows import Rows
from bns.words import spell


class FileRows(NamedTuple):
    """The rows that were read from the files, with their counts, notes and warnings."""

    rows: Rows
    counts: dict[str, int]  # the numbers of the files' rows, by what became of them
    origins: dict[str, str]  # each series' file and column, by its role
    title: str  # the title of the last series' column
    notes: list[str]  # sentences on what bns did with the rows
    warnings: list[str]


def read_rows(options: ReadOptions, *, is_step_given: bool = False) -> FileRows:
    """Read the series that the options name. Unless the step is given, dates that may only count rows are ignored."""
    extracts = extract_series(options)
    times = timelines(extracts, options)
    for timeline in times:
        check_one_series(timeline, options)
    series, origins = {}, {}
    for extract, key, chosen, _ in times:
        for role in extract.columns:
            series[role] = pd.Series(series_values(extract, role, chosen, options), key[chosen])
            origins[role], title = extract.descriptions[role], extract.titles[role]
    table = _joined(series, times, origins, options)
    if extracts[0].stamps is None and not (options.where or options.is_intraday):
        table = _with_blank_rows(table, extracts[0].lines[times[0].rows])
    counts = _count_rows(table, times)
    if options.is_intraday:
        rows = group_into_days(table.iloc[:, 0].to_numpy(), times[0], options, counts)
    else:
        if not is_step_given and len(extracts) == 1 and extracts[0].stamps and extracts[0].stamps.may_count_rows:
            table = table.reset_index(drop=True)
            extracts[0].notes.append(
                "The dates are bare numbers that go up by one, as those of rows do, so they are not taken for days. "
                f"If every day is traded, give {spell('dt', '1/365')}."
            )
        rows = _rows_of(table, counts, options)
    _check_variation(rows, origins, options)
    notes = list(dict.fromkeys(note for extract in extracts for note in extract.notes))
    warnings = [warning for extract in extracts for warning in extract.warnings]
    return FileRows(rows, counts, origins, title, notes, warnings)


def _joined(
    series: dict[str, pd.Series], times: list[Timeline], origins: dict[str, str], options: ReadOptions
) -> pd.DataFrame:
    if len(times) == 1:
        return pd.DataFrame({role: each.to_numpy() for role, each in series.items()}, next(iter(series.values())).index)
    if not len(np.intersect1d(*(each.index for each in series.values()))):
        spans = [
            f"{origin} runs from {pd.Timestamp(timeline.key.min())} to {pd.Timestamp(timeline.key.max())}"
            for origin, timeline in zip(origins.values(), times, strict=True)
        ]
        in_period = " in the period" if options.start or options.end else ""
        one_file = f". If one column dates both, name it with {spell('date')}." if len(options.files) == 1 else ""
        raise InputError(f"the series share no date{in_period}: {', and '.join(spans)}{one_file}")
    return pd.concat(series, axis=1, sort=True)


def _with_blank_rows(table: pd.DataFrame, lines: np.ndarray) -> pd.DataFrame:
    """Put back the long runs of blank lines that the reader has skipped. Without dates, only they show a gap."""
    distances = np.abs(np.diff(lines))
    positions = np.append(0, np.where(distances - 1 > MOST_CLOSED_ROWS, distances, 1).cumsum())
    return table.set_axis(positions).reindex(range(positions[-1] + 1))


def _count_rows(table: pd.DataFrame, times: list[Timeline]) -> dict[str, int]:
    present = table.notna().to_numpy().sum(axis=1)
    outside = len(np.union1d(*(each.outside for each in times))) if len(times) > 1 else len(times[0].outside)
    rows = {
        "read": len(table) + outside,
        "outside_period": outside,
        "without_values": int((present == 0).sum()),
        "one_value_missing": int(((present > 0) & (present < table.shape[1])).sum()),
        "complete": int((present == table.shape[1]).sum()),
        "not_data": sum(each.extract.other_rows for each in times),
    }
    if other_series := sum(each.extract.other_series for each in times):
        rows["other_series"] = other_series
    return rows


def _rows_of(table: pd.DataFrame, counts: dict[str, int], options: ReadOptions) -> Rows:
    """Turn the table into steps. An empty row is a day without trading and no step, unless it lies in a long gap."""
    is_dated = isinstance(table.index, pd.DatetimeIndex)
    keys = table.index.to_numpy() if is_dated else np.arange(1, len(table) + 1)
    is_empty = table.isna().all(axis=1).to_numpy()
    is_in_gap = in_gaps(is_empty, keys if is_dated else None)
    counts["in_gaps"] = int(is_in_gap.sum())
    counts["without_values"] -= counts["in_gaps"]
    is_step = is_in_gap | ~is_empty
    table = table[is_step]
    first = table.iloc[:, 0].to_numpy()
    x = np.diff(np.log(first), prepend=np.nan) if options.price else first
    v = table.iloc[:, 1].to_numpy() if table.shape[1] > 1 else None
    # A first row without a return, as that of prices is, only marks the start.
    return Rows(x, v, keys[is_step], bool(np.isnan(x[0])), table.index.rename("date") if is_dated else None)


def _check_variation(rows: Rows, origins: dict[str, str], options: ReadOptions) -> None:
    """Refuse a constant series, and returns that are never negative. Too few rows are refused later."""
    names, returns = list(origins.values()), rows.x[~np.isnan(rows.x)]
    if len(returns) < MIN_TRANSITIONS:
        return
    if np.ptp(returns) <= 1e-12 * np.abs(returns).max():
        raise InputError(f"{names[0]}: the series is constant, or its returns are. Is it the right column?")
    if rows.v is not None and np.fmin.reduce(rows.v) == np.fmax.reduce(rows.v):
        raise InputError(f"{names[-1]}: the series is constant, so it tells nothing of lambda. Is it the right column?")
    if not options.price and len(returns) >= MIN_FILTERED and (returns >= 0).all():
        raise InputError(
            f"{names[0]}: no return is negative. If they are prices, name them with {spell('price')}. If they are "
            "ratios of prices, such as 1.01, subtract 1."
        )
