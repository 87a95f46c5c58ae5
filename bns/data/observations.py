"""From the columns of one or two files to a sample, with an account of every row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bns.data.limits import MIN_TRANSITIONS
from bns.data.request import Request, day
from bns.data.sheet import Extract
from bns.data.sources import locate
from bns.errors import InputError
from bns.maths.observed.intraday import daily_sample
from bns.maths.observed.sample import Sample

_SENTINELS = (-66, -77, -88, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)
_LARGEST = 1e30


@dataclass(eq=False)
class Observations:
    sample: Sample = field(init=False)
    dates: np.ndarray | None = None  # of the rows that remain, or of the days for bipower
    rows: dict[str, int] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # of each series, by its role
    warnings: list[str] = field(default_factory=list)


def observe(request: Request) -> Observations:
    extracts = [source.extract(names, request) for source, names in locate(request)]
    needs_variance, found = len(request.columns) == 2, Observations()
    found.warnings = [warning for extract in extracts for warning in extract.warnings]
    for extract in extracts:
        if extract.stamps is None and (len(extracts) > 1 or request.start or request.end):
            raise InputError(f"{extract.origin} has no dates to join or select by. Name their column with --date.")
    keys = _keys(extracts)
    series, outside = {}, []
    for (role, name), which in zip(request.columns.items(), (0, -1), strict=False):
        extract, key = extracts[which], keys[which]
        within = _within(extract, request)
        outside.append(key[~within])
        if needs_variance or _has_times(extract):
            _check_distinct(extract, key, within)
        series[role] = pd.Series(_values(extract, role, name, within, request), key[within]).sort_index(kind="stable")
        found.origins[role] = f"{extract.origin}, column {name!r}"
    if len(extracts) > 1 and not len(np.intersect1d(*(each.index for each in series.values()))):
        spans = [
            f"{extract.origin} runs from {pd.Timestamp(key.min())} to {pd.Timestamp(key.max())}"
            for extract, key in zip(extracts, keys, strict=True)
        ]
        in_period = " in the period" if request.start or request.end else ""
        raise InputError(f"the files share no date{in_period}: {', and '.join(spans)}")
    table = (
        pd.concat(series, axis=1, sort=True)
        if len(extracts) > 1
        else pd.DataFrame({role: each.to_numpy() for role, each in series.items()}, next(iter(series.values())).index)
    )
    present = table.notna().to_numpy().sum(axis=1)
    left_out = len(np.union1d(*outside)) if len(extracts) > 1 else len(outside[0])
    found.rows = {
        "read": len(table) + left_out,
        "outside_period": left_out,
        "without_values": int((present == 0).sum()),
        "one_value_missing": int(((present > 0) & (present < table.shape[1])).sum()),
        "complete": int((present == table.shape[1]).sum()),
        "not_data": sum(extract.other_rows for extract in extracts),
    }
    if needs_variance:
        _pair_with_variance(found, table[present > 0], request)
    else:
        _group_into_days(found, table.iloc[:, 0], extracts[0], keys[0], request)
    _check_sample(found, request)
    return found


def _has_times(extract: Extract) -> bool:
    return extract.stamps is not None and bool(
        (extract.stamps.local != extract.stamps.local.astype("datetime64[D]")).any()
    )


def _keys(extracts: list[Extract]) -> list[np.ndarray]:
    """Daily rows go by their date, whatever time they carry. Intra-day rows go by their instant."""
    stamps = [extract.stamps for extract in extracts if extract.stamps is not None]
    if not stamps:
        return [np.arange(len(extracts[0].lines))]
    days = [each.local.astype("datetime64[D]") for each in stamps]
    daily = [len(np.unique(each)) > 0.75 * len(each) for each in days]
    if all(daily):
        return [each.astype("datetime64[us]") for each in days]
    if any(daily):
        raise InputError(f"{extracts[daily.index(False)].origin} has several rows a date, and the other file has one")
    if any(each.offset is None for each in stamps):
        return [each.local for each in stamps]
    return [each.local - each.offset for each in stamps]


def _within(extract: Extract, request: Request) -> np.ndarray:
    within = np.ones(len(extract.lines), bool)
    if extract.stamps is not None:
        days = extract.stamps.local.astype("datetime64[D]")
        for limit, compare in (
            (day(request.start, "--start"), np.greater_equal),
            (day(request.end, "--end"), np.less_equal),
        ):
            within &= True if limit is None else compare(days, np.datetime64(limit))
        if not within.any():
            raise InputError(
                f"{extract.origin} has no row between --start and --end: it runs from {days.min()} to {days.max()}"
            )
    return within


def _check_distinct(extract: Extract, key: np.ndarray, within: np.ndarray) -> None:
    rows = np.flatnonzero(within)
    if (repeats := pd.Index(key[rows]).duplicated()).any():
        second = rows[repeats.argmax()]
        first, date = (
            rows[(key[rows] == key[second]).argmax()],
            str(pd.Timestamp(key[second])).removesuffix(" 00:00:00"),
        )
        raise InputError(
            f"{extract.where(second)}: duplicate date {date}, also on {extract.unit} {extract.lines[first]}. "
            "Keep one row for each date."
        )


def _values(extract: Extract, role: str, name: str, within: np.ndarray, request: Request) -> np.ndarray:
    """Prices, log returns, variances per unit of time, or a proxy."""
    values, marked_percent = extract.columns[name]
    problems = {
        "is not finite, or too large": np.abs(values) > _LARGEST,
        "looks like a mark of a missing value. If so, name it as in --missing=-99": np.isin(values, _SENTINELS),
        "is negative, which a " + role + " cannot be": (values < 0) & (role != "returns"),
        "is zero, which a price cannot be. If it marks a missing value, give --missing 0": (values == 0)
        & (role == "price"),
    }
    for problem, rows in problems.items():
        if (rows := rows & within).any():
            row = int(rows.argmax())
            date = "" if extract.stamps is None else f" on {extract.stamps.local[row].astype('datetime64[D]')}"
            raise InputError(f"{extract.where(row)}, column {name!r}: {values[row]:g}{date} {problem}.")
    values = values[within]
    if np.isnan(values).all():
        in_period = "" if within.all() else " in the period"
        raise InputError(f"{extract.origin}: the column {name!r} has no values{in_period}")
    if role == "price" and marked_percent:
        raise InputError(f"{extract.origin}: the column {name!r} is in percent, so it holds no prices. Try --returns.")
    if role in ("price", "proxy"):
        return np.where(values == 0, np.nan, values)
    flagged = request.in_percent("returns" if role == "returns" else "variance")
    values = values / (1e4 if flagged and role == "variance" else 100 if flagged or marked_percent else 1)
    if role == "returns":
        return values
    return (values**2 if role == "volatility" else values) / (request.dt if request.per_step else 1)


def _pair_with_variance(found: Observations, table: pd.DataFrame, request: Request) -> None:
    first, variance = table.to_numpy().T
    found.sample = Sample.of_gappy_path(np.diff(np.log(first)) if request.price else first[1:], variance, request.dt)
    found.dates = table.index.to_numpy() if isinstance(table.index, pd.DatetimeIndex) else None
    found.rows["transitions_dropped"] = max(len(table) - 1, 0) - len(found.sample)


def _group_into_days(
    found: Observations, series: pd.Series, extract: Extract, key: np.ndarray, request: Request
) -> None:
    """A move from one day's last price to the next day's first is no intra-day return, and is left out."""
    values, days = series.to_numpy(), None
    if extract.stamps is not None:
        if request.intraday:
            raise InputError(
                f"{extract.origin} has dates, which tell the days. Leave out --intraday, or give --date none."
            )
        within = _within(extract, request)
        days = extract.stamps.local[within][np.argsort(key[within], kind="stable")].astype("datetime64[D]")
        if request.price:
            values, days = values[~np.isnan(values)], days[~np.isnan(values)]
            same = days[1:] == days[:-1]
            values, days = np.diff(np.log(values))[same], days[1:][same]
        found.dates, starts = np.unique(days, return_index=True)
        if len(values) < 2 * len(starts) or not len(values):
            dates = len(np.unique(extract.stamps.local.astype("datetime64[D]")))
            raise InputError(
                f"bipower needs several returns a day, and {extract.origin} has {len(key):,} rows on {dates:,} dates"
            )
    elif request.intraday:
        values = np.diff(np.log(values)) if request.price else values
        starts = np.arange(0, len(values), int(request.intraday))
        if len(values) % request.intraday or not len(values):
            raise InputError(
                f"{extract.origin} gives {len(values):,} returns, which are not whole days of {request.intraday:g}"
            )
    else:
        raise InputError(f"{extract.origin} has no dates. Give the number of returns a day with --intraday.")
    found.sample = daily_sample(values, starts, request.dt)
    found.rows["transitions_dropped"] = len(starts) - 1 - len(found.sample)


def _check_sample(found: Observations, request: Request) -> None:
    sample, origins = found.sample, list(found.origins.values())
    if len(sample) < MIN_TRANSITIONS:
        raise InputError(
            f"too few rows: {found.rows['complete']:,} complete ones of {found.rows['read']:,} give {len(sample)} "
            f"observations, and a fit needs at least {MIN_TRANSITIONS}"
        )
    if np.ptp(sample.x) <= 1e-12 * np.abs(sample.x).max():
        raise InputError(f"{origins[0]}: the series is constant, or its returns are. Is it the right column?")
    if np.ptp(sample.before) == 0:
        raise InputError(
            f"{origins[-1]}: the series is constant, so it tells nothing of lambda. Is it the right column?"
        )
