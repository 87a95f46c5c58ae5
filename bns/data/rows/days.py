"""Group intra-day rows into whole days of returns."""

import numpy as np
import pandas as pd

from bns.data.options import NO_GRID, ReadOptions, width_in_seconds
from bns.data.rows.grid import SECOND, IntradayRows, in_session, on_grid, returns_of
from bns.data.rows.timeline import Timeline
from bns.data.tables.cells import first_few
from bns.data.tables.dates import Timestamps
from bns.data.tables.table import Extract
from bns.errors import InputError
from bns.observation.intraday import daily_rows
from bns.observation.rows import Rows
from bns.words import spell

_LEAST_SHARE = 2 / 3  # of the usual day. Exchanges' half days have up to 60%, and a Friday in currencies 70% or more.
_NEIGHBOURS = 21  # the days around each one that give its usual length
_UNEVEN_SHARE = 0.1
_STALE_SHARE = 0.05
_WIDTHS = ("5min", "10min", "15min", "30min", "1h", "2h")  # of the grids that bns tries, from the customary one on
_FEWEST_RETURNS = 6  # a day, on such a grid


def group_into_days(values: np.ndarray, timeline: Timeline, options: ReadOptions, counts: dict[str, int]) -> Rows:
    """Group prices or log returns into days, by their dates or by --intraday. `counts` gains the rows left out."""
    extract = timeline.extract
    if (options.grid or options.session) and not (extract.stamps and extract.stamps.has_times):
        raise InputError(
            f"{spell('resample')} and {spell('session')} need times of day, and bns finds none in {extract.origin}. "
            "Write them as 09:30:00, after the date or in a column of their own."
        )
    if extract.stamps is None:
        return _by_count(values, extract, options)
    if options.intraday:
        remedy = f"Leave out {spell('intraday')}, or give {spell('date', 'none')}."
        raise InputError(f"{extract.origin} has dates, which tell the days. {remedy}")
    return _by_date(values, extract.stamps, timeline, options, counts)


def _by_count(values: np.ndarray, extract: Extract, options: ReadOptions) -> Rows:
    if not options.intraday:
        raise InputError(f"{extract.origin} has no dates. Give the number of returns a day with {spell('intraday')}.")
    returns, a_day = np.diff(np.log(values)) if options.price else values, int(options.intraday)
    if len(returns) % a_day or not len(returns):
        raise InputError(
            f"{extract.origin} gives {len(returns):,} returns, which are not whole days of {a_day} returns"
        )
    starts = np.arange(0, len(returns), a_day)
    return daily_rows(returns, starts, np.arange(1, len(starts) + 1))


def _by_date(
    values: np.ndarray, stamps: Timestamps, timeline: Timeline, options: ReadOptions, counts: dict[str, int]
) -> Rows:
    extract, origin, prices = timeline.extract, timeline.extract.origin, options.price is not None
    known = ~np.isnan(values) if prices else np.ones(len(values), bool)
    chosen = timeline.rows[known]
    local, instants = stamps.local[chosen], stamps.instants[chosen]
    rows, outside = in_session(values[known], local, instants, options.hours, prices=prices)
    if options.session:
        counts["outside_session"] = outside
        _check_session(extract, stamps, outside, len(chosen), options)
    of_returns = rows.days[1:][rows.follows] if prices else rows.days
    time_passes = not stamps.has_times or np.diff(rows.elapsed)[rows.follows].any()
    if len(of_returns) < 2 * len(np.unique(of_returns)) or not len(of_returns) or not time_passes:
        dates = len(np.unique(rows.days))
        in_it = " in the session" if options.session else ""
        raise InputError(
            f"bipower needs several returns a day, and {origin} has {len(rows.values):,} rows{in_it} on {dates:,} dates"
        )
    rows = _whole_days(extract, rows, stamps.has_times, options, counts)
    if width := _width(extract, rows, options) if stamps.has_times else None:
        rows = _resampled(extract, rows, width, prices=prices)
    elif prices:
        rows = returns_of(rows)
    days, starts = np.unique(rows.days, return_index=True)
    return daily_rows(rows.values, starts, days)


def _check_session(extract: Extract, stamps: Timestamps, outside: int, total: int, options: ReadOptions) -> None:
    origin, session, zone = extract.origin, spell("session", options.session), spell("timezone", "America/New_York")
    if outside == total:
        raise InputError(f"{origin} has no row within {session}. If its zone is another, give it, as in {zone}.")
    if options.timezone:
        return
    if stamps.offset is not None and not stamps.offset.any():
        raise InputError(
            f"the times in {origin} are in UTC, and {session} may not be. Give the zone of its hours, as in {zone}, "
            f"or {spell('timezone', 'UTC')}."
        )
    if outside > total / 2:
        extract.warnings.append(
            f"{spell('session')} leaves out {outside / total:.0%} of the rows. It goes by the file's own times. "
            f"If those are in UTC, give the exchange's zone, as in {zone}."
        )


def _whole_days(
    extract: Extract, rows: IntradayRows, timed: bool, options: ReadOptions, counts: dict[str, int]
) -> IntradayRows:
    """Leave out the short days, which would pass for calm ones, and warn if the trading hours change."""
    dates, day_of_row = np.unique(rows.days, return_inverse=True)
    gaps = np.diff(rows.elapsed)[rows.follows] if timed else np.ones(np.count_nonzero(rows.follows))
    day_of_gap = day_of_row[1:][rows.follows]
    if timed:
        # Hours without a row do not count as trading, such as those between a Saturday's first and last row.
        longest = max(3 * np.median(gaps[gaps > 0]), np.median(np.bincount(day_of_gap, gaps)) / 4)
        gaps = np.where(gaps > longest, 0, gaps)
    covered = pd.Series(np.bincount(day_of_gap, gaps, len(dates)))
    usual = covered.rolling(_NEIGHBOURS, center=True, min_periods=1).quantile(0.5, interpolation="higher")
    short = ((covered < _LEAST_SHARE * usual) | (covered == 0)).to_numpy()
    usual = usual[~short]
    if short.any():
        counts |= {"short_days": int(short.sum()), "on_short_days": int(short[day_of_row].sum())}
        sundays = np.count_nonzero(np.is_busday(dates[short], weekmask="Sun")) > short.sum() / 2
        join = f" To count a Sunday evening with its Monday, give the hours, as in {spell('session', '17:00-17:00')}."
        extract.notes.append(
            f"Days with less than two thirds of the usual trading hours are left out, {short.sum():,} in all: "
            f"{first_few(dates[short])}.{join if sundays and not options.session else ''}"
        )
    if timed and usual.min() < _LEAST_SHARE * usual.max():
        hours = [
            f"{usual[day] / SECOND / 3600:.3g} hours around {dates[day]}" for day in (usual.idxmin(), usual.idxmax())
        ]
        extract.warnings.append(
            f"the trading day has {hours[0]}, but {hours[1]}, and its variance changes with it. "
            f"Keep to the same hours with {spell('session')}, or one period with {spell('start')} and {spell('end')}."
        )
    return rows.only(~short[day_of_row])


def _width(extract: Extract, rows: IntradayRows, options: ReadOptions) -> str | None:
    """Return the width of the grid that was named or that the rows need, or None to take them as they are."""
    if options.grid or not (problem := _spacing_problem(rows)):
        return options.grid
    finding = f"rows of {extract.origin} {problem}"
    if options.resample == NO_GRID:
        extract.warnings.append(f"the {finding}, which biases bipower variation. Leave out {spell('resample')}.")
        return None
    if not (width := _finest_full_grid(rows, 0, prices=options.price is not None)):
        raise InputError(
            f"the {finding}, which biases bipower variation. They are also too few for a grid of "
            f"{_WIDTHS[0]} or wider. To take them as they are all the same, give {spell('resample', NO_GRID)}."
        )
    extract.notes.append(f"The {finding}, so they are put on a grid, as with {spell('resample', width)}.")
    return width


def _spacing_problem(rows: IntradayRows) -> str:
    """Say why the spacing of the rows would bias bipower variation, or return nothing if it would not."""
    gaps = np.diff(rows.elapsed)[rows.follows]
    usual = np.median(gaps)
    if np.mean(np.abs(gaps - usual) > usual / 4) > _UNEVEN_SHARE:
        return "are unevenly spaced"
    if usual < 30 * SECOND:
        return f"are {usual / SECOND:.6g} s apart, where returns are mostly the bounce between bid and ask"
    return ""


def _finest_full_grid(rows: IntradayRows, wider_than: int, *, prices: bool) -> str | None:
    """Return the finest usual width at which nearly every step has a row, if it leaves enough returns a day."""
    for width in (width for width in _WIDTHS if width_in_seconds(width) > wider_than):
        grid, empty = on_grid(rows, width_in_seconds(width), prices=prices)
        if len(grid.values) >= _FEWEST_RETURNS * len(np.unique(grid.days)) and not _is_stale(empty):
            return width
    return None


def _is_stale(empty: np.ndarray) -> bool:
    """Tell whether a grid has too many runs of empty steps."""
    # Each run costs one product of neighbouring returns, however long it is. A lunch break is one run.
    return bool(np.count_nonzero(empty[1:] & ~empty[:-1]) > _STALE_SHARE * np.count_nonzero(~empty))


def _resampled(extract: Extract, rows: IntradayRows, width: str, *, prices: bool) -> IntradayRows:
    grid, empty = on_grid(rows, width_in_seconds(width), prices=prices)
    if len(grid.values) < 2 * len(np.unique(grid.days)):
        raise InputError(f"{spell('resample', width)} leaves bipower too few returns a day. Give a finer one.")
    if _is_stale(empty):
        wider = _finest_full_grid(rows, width_in_seconds(width), prices=prices)
        remedy = f" Give a wider step, as in {spell('resample', wider)}." if wider else ""
        extract.warnings.append(
            f"{empty.mean():.0%} of the steps of {spell('resample', width)} have no row. Their returns are zero, "
            f"which makes bipower variation too low.{remedy}"
        )
    return grid
