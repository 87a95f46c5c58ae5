"""From the columns of one or two files to a sample, with an account of every row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.request import Request
from bns.data.rows.breaks import unit_warnings
from bns.data.rows.days import group_into_days
from bns.data.rows.panels import check_one_series
from bns.data.rows.series import detrended, series_values
from bns.data.rows.timeline import Timeline, timelines
from bns.data.sources import locate
from bns.data.tables.extract import Extract
from bns.errors import InputError
from bns.maths.observed.intraday import daily_sample
from bns.maths.observed.sample import Sample


@dataclass(eq=False)
class Observations:
    sample: Sample = field(init=False)
    dates: np.ndarray | None = None  # of the rows that remain, or of the days for bipower
    rows: dict[str, int] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # of each series, by its role
    warnings: list[str] = field(default_factory=list)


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
    if len(request.columns) == 2:
        _pair_with_variance(found, table.dropna(how="all"), request)
    else:
        days = group_into_days(table.iloc[:, 0].to_numpy(), extracts[0], times[0], request)
        found.sample, found.dates = daily_sample(days.returns, days.starts, request.dt), days.dates
        found.rows |= days.rows | {"transitions_dropped": len(days.starts) - 1 - len(found.sample)}
        found.warnings += days.warnings
    found.warnings = list(dict.fromkeys(found.warnings))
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


def _pair_with_variance(found: Observations, table: pd.DataFrame, request: Request) -> None:
    first, variance = table.to_numpy().T
    returns = np.diff(np.log(first), prepend=np.nan) if request.price else first
    found.warnings += unit_warnings(table, returns, found.origins)
    start = 0
    if request.detrend is not None:
        variance = detrended(table["proxy"], int(request.detrend)).to_numpy()
        start = found.rows["before_trend"] = int(np.isnan(variance).argmin())
        found.origins["proxy"] += f", over its median of the {request.detrend:g} days before"
    found.sample = Sample.of_gappy_path(returns[start + 1 :], variance[start:], request.dt)
    found.dates = table.index[start:].to_numpy() if isinstance(table.index, pd.DatetimeIndex) else None
    found.rows["transitions_dropped"] = max(len(table) - start - 1, 0) - len(found.sample)


def _check_sample(found: Observations) -> None:
    sample, origins = found.sample, list(found.origins.values())
    if len(sample) < MIN_TRANSITIONS:
        trend = ". Give a shorter --detrend." if "before_trend" in found.rows else ""
        message = (
            f"too few rows: {found.rows['complete']:,} complete ones of {found.rows['read']:,} give {len(sample)} "
            f"observations, and a fit needs at least {MIN_TRANSITIONS}{trend}"
        )
        raise InputError("\nwarning: ".join([message, *found.warnings]))
    if np.ptp(sample.x) <= 1e-12 * np.abs(sample.x).max():
        raise InputError(f"{origins[0]}: the series is constant, or its returns are. Is it the right column?")
    if np.ptp(sample.before) == 0:
        raise InputError(
            f"{origins[-1]}: the series is constant, so it tells nothing of lambda. Is it the right column?"
        )
