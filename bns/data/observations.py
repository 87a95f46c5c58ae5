"""From the columns of one or two files to a sample or a history, with an account of every row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.request import DAILY, Request
from bns.data.rows.breaks import unit_warnings
from bns.data.rows.days import group_into_days
from bns.data.rows.gaps import in_gaps
from bns.data.rows.panels import check_one_series
from bns.data.rows.series import detrended, series_values
from bns.data.rows.timeline import Timeline, is_daily, timelines
from bns.data.sources import locate
from bns.data.tables.extract import Extract
from bns.errors import InputError
from bns.maths.observed.history import History
from bns.maths.observed.intraday import daily_sample
from bns.maths.observed.sample import Sample
from bns.maths.process.limits import MIN_FILTERED


@dataclass(eq=False)
class Observations:
    sample: Sample | History = field(init=False)
    # Of the rows that remain, or of the days for bipower. The first is NaT if a history starts before its first row.
    dates: np.ndarray | None = None
    rows: dict[str, int] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # of each series, by its role
    warnings: list[str] = field(default_factory=list)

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
    found = Observations(warnings=[warning for extract in extracts for warning in extract.warnings])
    times = timelines(extracts, request, found.warnings)
    for extract, timeline in zip(extracts, times, strict=True):
        found.warnings += check_one_series(extract, timeline, next(iter(extract.columns)), request)
    series = {}
    for (role, name), which in zip(request.columns.items(), (0, -1), strict=False):
        extract, timeline = extracts[which], times[which]
        series[role] = pd.Series(series_values(extract, role, timeline.rows, request), timeline.key[timeline.rows])
        found.origins[role] = extract.origin_of(name)
    table = _joined(series, times, found, request)
    found.rows = _count_rows(table, extracts, times)
    if request.hides_variance:
        _refuse_intraday_rows(extracts[0], times[0], request)
        _make_history(found, table, request)
    elif len(request.columns) == 2:
        _pair_with_variance(found, table.dropna(how="all"), request)
    else:
        days = group_into_days(table.iloc[:, 0].to_numpy(), extracts[0], times[0], request)
        found.sample, found.dates = daily_sample(days.returns, days.starts, request.dt), days.dates
        found.rows |= days.rows | {"transitions_dropped": len(days.starts) - 1 - len(found.sample)}
        found.warnings += days.warnings
    found.warnings = list(dict.fromkeys(found.warnings))
    if isinstance(found.sample, History):
        _check_history(found, request)
    else:
        _check_sample(found)
    return found


def _joined(series: dict[str, pd.Series], times: list[Timeline], found: Observations, request: Request) -> pd.DataFrame:
    if len(times) == 1:
        return pd.DataFrame({role: each.to_numpy() for role, each in series.items()}, next(iter(series.values())).index)
    if not len(np.intersect1d(*(each.index for each in series.values()))):
        spans = [
            f"{origin} runs from {pd.Timestamp(timeline.key.min())} to {pd.Timestamp(timeline.key.max())}"
            for origin, timeline in zip(found.origins.values(), times, strict=True)
        ]
        in_period = " in the period" if request.start or request.end else ""
        one_file = ". If one column dates both, name it with --date." if len(request.files) == 1 else ""
        raise InputError(f"the series share no date{in_period}: {', and '.join(spans)}{one_file}")
    return pd.concat(series, axis=1, sort=True)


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


def _series(found: Observations, table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The log returns `x`, and any variance or proxy `v`, from the row on that has a trend to go by."""
    first = table.iloc[:, 0].to_numpy()
    returns = np.diff(np.log(first), prepend=np.nan) if request.price else first
    found.warnings += unit_warnings(table, returns, found.origins)
    series = pd.DataFrame({"x": returns}, table.index)
    if request.detrend is None:
        return series if table.shape[1] == 1 else series.assign(v=table.iloc[:, 1].to_numpy())
    variance = detrended(table["proxy"], int(request.detrend)).to_numpy()
    start = found.rows["before_trend"] = int(np.isnan(variance).argmin())
    found.origins["proxy"] += f", over its median of the {request.detrend:g} days before"
    return series.assign(v=variance).iloc[start:]


def _pair_with_variance(found: Observations, table: pd.DataFrame, request: Request) -> None:
    series = _series(found, table, request)
    found.sample = Sample.of_gappy_path(series["x"].to_numpy()[1:], series["v"].to_numpy(), request.dt)
    found.dates = series.index.to_numpy() if isinstance(series.index, pd.DatetimeIndex) else None
    found.rows["transitions_dropped"] = max(len(series) - 1, 0) - len(found.sample)


def _make_history(found: Observations, table: pd.DataFrame, request: Request) -> None:
    gaps = in_gaps(table)
    found.rows["without_values"] -= int(gaps.sum())
    found.rows["in_gaps"] = int(gaps.sum())
    series = _series(found, table[gaps | table.notna().any(axis=1).to_numpy()], request)
    # A first row without a return, as that of prices is, only marks the start.
    has_start = bool(series["x"].iloc[:1].isna().any())
    steps = series.iloc[1:] if has_start else series
    labels = pd.RangeIndex(1, len(steps) + 1, name="step")
    if isinstance(series.index, pd.DatetimeIndex):
        labels, dates = steps.index.rename("date"), series.index.to_numpy()
        found.dates = dates if has_start else np.insert(dates, 0, np.datetime64("NaT"))
    readings = steps["v"].to_numpy(copy=True) if request.filter_measure else None
    found.sample = History(steps["x"].to_numpy(copy=True), request.dt, request.filter_measure, readings, labels)
    found.rows |= {"transitions_dropped": 0, "returns_missing": len(steps) - len(found.returns)}
    if request.filter_measure:
        found.rows["measures_missing"] = len(steps) - len(found.variances)


def _refuse_intraday_rows(extract: Extract, timeline: Timeline, request: Request) -> None:
    """Unless --dt says that they are meant as steps."""
    if extract.stamps is None or is_daily(extract.stamps) or request.dt != DAILY:
        return
    counts = np.unique(extract.stamps.local[timeline.rows].astype("datetime64[D]"), return_counts=True)[1]
    a_day = round(np.median(counts))
    raise InputError(
        f"{extract.origin} has about {a_day:,} rows a day, and dt is a whole day. For intra-day prices or returns "
        f"alone, give --method bipower. To filter row by row, give the step, as in --dt 1/{250 * a_day}."
    )


def _check_sample(found: Observations) -> None:
    _check_count(found, len(found.sample), "observations", MIN_TRANSITIONS)
    _check_variation(found)


def _check_history(found: Observations, request: Request) -> None:
    _check_count(found, len(found.returns), "returns", MIN_FILTERED)
    if request.filter_measure:
        _check_count(found, len(found.variances), "values of the measure that are not zero", MIN_FILTERED)
    _check_variation(found)
    if not request.price and (found.returns >= 0).all():
        raise InputError(
            f"{next(iter(found.origins.values()))}: no return is negative. If they are prices, name them with --price. "
            "If they are ratios of prices, such as 1.01, subtract 1."
        )


def _check_count(found: Observations, count: int, what: str, least: int) -> None:
    if count < least:
        trend = ". Give a shorter --detrend." if "before_trend" in found.rows else ""
        message = (
            f"too few rows: {found.rows['complete']:,} complete ones of {found.rows['read']:,} give {count} "
            f"{what}, and a fit needs at least {least}{trend}"
        )
        raise InputError("\nwarning: ".join([message, *found.warnings]))


def _check_variation(found: Observations) -> None:
    returns, variances, origins = found.returns, found.variances, list(found.origins.values())
    if np.ptp(returns) <= 1e-12 * np.abs(returns).max():
        raise InputError(f"{origins[0]}: the series is constant, or its returns are. Is it the right column?")
    if len(variances) and np.ptp(variances) == 0:
        raise InputError(
            f"{origins[-1]}: the series is constant, so it tells nothing of lambda. Is it the right column?"
        )
