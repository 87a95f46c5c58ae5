"""From the columns of one or two files to a fit that is ready for its search, with an account of every row."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.request import Request
from bns.data.rows.days import group_into_days
from bns.data.rows.panels import check_one_series
from bns.data.rows.series import detrended, series_values
from bns.data.rows.timeline import Timeline, timelines
from bns.data.sources import locate
from bns.data.tables.extract import Extract
from bns.errors import InputError
from bns.maths.inference.choices import Plan, plan_fit
from bns.maths.inference.screened import Screened, screen
from bns.maths.observed.calendar import MOST_CLOSED_ROWS, in_gaps
from bns.maths.observed.history import History
from bns.maths.observed.intraday import daily_rows
from bns.maths.observed.rows import Rows
from bns.maths.observed.sample import Sample
from bns.maths.process.limits import MIN_FILTERED

_UNSHARED = 0.1  # of the steps


@dataclass(frozen=True, eq=False)
class Observations:
    plan: Plan
    rows: dict[str, int]  # by what became of them
    origins: dict[str, str]  # of each series, by its role

    @cached_property
    def sample(self) -> Sample | History:
        return self.plan.sample

    @property
    def dates(self) -> np.ndarray | None:
        """Of the rows that remain, or of the days for bipower. The first is NaT if a history starts before them."""
        rows = self.plan.data.rows
        if rows.dates is None or rows.has_start or not self.plan.hides_variance:
            return rows.dates
        return np.insert(rows.dates, 0, np.datetime64("NaT"))

    @property
    def steps(self) -> np.ndarray:
        """The number of each of the sample's steps, from 1. It ends at that entry of `dates`."""
        if isinstance(self.sample, History) or self.sample.position is None:
            return np.arange(1, len(self.sample) + 1)
        return self.sample.position + 1

    @property
    def returns(self) -> np.ndarray:
        """Those that are not missing."""
        return self.sample.x[~np.isnan(self.sample.x)]

    @property
    def variances(self) -> np.ndarray:
        """The values of the variance, proxy or measure that are not missing."""
        if isinstance(self.sample, Sample):
            return self.sample.before
        readings = self.sample.readings
        return np.empty(0) if readings is None else readings[~np.isnan(readings)]

    @property
    def period(self) -> list[str] | None:
        if self.dates is None:
            return None
        dates = self.dates[self.steps[0] - 1 : self.steps[-1] + 1]
        return np.datetime_as_string(dates[~np.isnat(dates)][[0, -1]], "D").tolist()


def observe(request: Request) -> Observations:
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
        rows = daily_rows(
            days.returns, days.starts, np.arange(len(days.starts)) + 1 if days.dates is None else days.dates
        )
        counts |= days.rows
        notes, warnings = notes + days.notes, warnings + days.warnings
    else:
        rows = _rows_of(table, counts, request)
    _check_variation(rows, origins, request)
    title = extracts[-1].described.get(name, name).partition(", where ")[0].partition(", by ")[0]
    specification = request.specification(list(origins.values()), title.removeprefix("column"))
    specification.check()
    data = screen(rows, specification)
    if request.detrend is not None:
        data = _without_trend(data, int(request.detrend), counts)
        origins["proxy"] += f", over its median of the {request.detrend:g} days before"
    data = replace(data, notes=[*notes, *data.notes], warnings=list(dict.fromkeys([*warnings, *data.warnings])))
    found = Observations(plan_fit(data, specification), counts, origins)
    _account_for_steps(found)
    return found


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


def _without_trend(data: Screened, window: int, counts: dict[str, int]) -> Screened:
    """Divide the proxy by its trailing median, and keep the rows from the first that has one."""
    rows = data.rows
    v = detrended(pd.Series(rows.v, rows.keys), window).to_numpy()
    start = counts["before_trend"] = int(np.isnan(v).argmin())
    rows = replace(rows, v=v, has_start=bool(np.isnan(rows.x[start])))
    return replace(data, rows=rows.only(slice(start, None)))


def _account_for_steps(found: Observations) -> None:
    """Count the steps that miss a value, and refuse too few that do not."""
    sample = found.sample
    if isinstance(sample, Sample):
        found.rows["transitions_dropped"] = max(len(found.plan.data.rows) - 1, 0) - len(sample)
        _check_count(found, len(sample), "observations", MIN_TRANSITIONS)
        return
    found.rows.update(transitions_dropped=0, returns_missing=len(sample) - len(found.returns))
    _check_count(found, len(found.returns), "returns", MIN_FILTERED)
    if sample.readings is not None:
        found.rows["measures_missing"] = len(sample) - len(found.variances)
        _check_count(found, len(found.variances), "values of the measure that are not zero", MIN_FILTERED)
        found.plan.data.notes.extend(_on_common_period(found, sample.x + sample.readings))


def _on_common_period(found: Observations, sums: np.ndarray) -> list[str]:
    """The other methods fit the common period alone, so a reader may expect that of the filter."""
    both = np.flatnonzero(~np.isnan(sums))
    if not len(both):
        raise InputError("no step has both a return and a measure. Check the dates of the two series.")
    if (outside := len(sums) - (both[-1] - both[0] + 1)) <= _UNSHARED * len(sums):
        return []
    text = f"The fit includes {outside:,} steps outside the period that both series cover."
    if found.dates is not None:
        first, last = found.dates[found.steps[both[[0, -1]]]].astype("datetime64[D]")
        text += f" To leave them out, give --start {first} --end {last}."
    return [text]


def _check_count(found: Observations, count: int, what: str, least: int) -> None:
    if count < least:
        trend = ". Give a shorter --detrend." if "before_trend" in found.rows else ""
        message = (
            f"too few rows: {found.rows['complete']:,} complete ones of {found.rows['read']:,} give {count} "
            f"{what}, and a fit needs at least {least}{trend}"
        )
        raise InputError("\nwarning: ".join([message, *found.plan.data.warnings]))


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
