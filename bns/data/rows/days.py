"""From intra-day rows to a sample of whole days."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bns.data.clock import bar_seconds
from bns.data.request import Request
from bns.data.rows.grid import AS_THEY_ARE, SECOND, Rows, in_session, on_grid, returns_of
from bns.data.rows.timeline import Timeline
from bns.data.tables.dates import Stamps
from bns.data.tables.extract import Extract
from bns.data.tables.keys import listed
from bns.errors import InputError

_LEAST_SHARE = 2 / 3  # of the usual day. Exchanges' half days have up to 60%, and a Friday in currencies 70% or more.
_NEIGHBOURS = 21  # days that tell what is usual
_UNEVEN_SHARE = 0.1
_STALE_SHARE = 0.05
_WIDTHS = ("5min", "10min", "15min", "30min", "1h", "2h")  # of the grids that bns tries, from the customary one on
_FEWEST_RETURNS = 6  # a day, on such a grid


@dataclass(eq=False)
class Days:
    returns: np.ndarray = field(init=False)
    starts: np.ndarray = field(init=False)  # of each day among the returns
    dates: np.ndarray | None = None
    rows: dict[str, int] = field(default_factory=dict)  # left out, by the reason
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # whole sentences on what bns did with the rows


def group_into_days(values: np.ndarray, extract: Extract, timeline: Timeline, request: Request) -> Days:
    """`values` are the prices or log returns of the timeline's rows."""
    if (request.resample not in (None, AS_THEY_ARE) or request.session) and not (
        extract.stamps and extract.stamps.has_times
    ):
        raise InputError(
            f"--resample and --session need times of day, and bns finds none in {extract.origin}. "
            "Write them as 09:30:00, after the date or in a column of their own."
        )
    if extract.stamps is None:
        return _by_count(values, extract, request)
    if request.intraday:
        raise InputError(f"{extract.origin} has dates, which tell the days. Leave out --intraday, or give --date none.")
    return _by_date(values, extract.origin, extract.stamps, timeline, request)


def _by_count(values: np.ndarray, extract: Extract, request: Request) -> Days:
    if not request.intraday:
        raise InputError(f"{extract.origin} has no dates. Give the number of returns a day with --intraday.")
    found = Days()
    found.returns = np.diff(np.log(values)) if request.price else values
    found.starts = np.arange(0, len(found.returns), int(request.intraday))
    if len(found.returns) % request.intraday or not len(found.returns):
        raise InputError(
            f"{extract.origin} gives {len(found.returns):,} returns, which are not whole days of {request.intraday:g}"
        )
    return found


def _by_date(values: np.ndarray, origin: str, stamps: Stamps, timeline: Timeline, request: Request) -> Days:
    found, prices = Days(), request.price is not None
    known = ~np.isnan(values) if prices else np.ones(len(values), bool)
    chosen = timeline.rows[known]
    local, instants = stamps.local[chosen], stamps.instants[chosen]
    rows, outside = in_session(values[known], local, instants, request.hours, prices=prices)
    if request.session:
        found.rows["outside_session"] = outside
        _check_session(found, origin, stamps, len(chosen), request)
    of_returns = rows.days[1:][rows.follows] if prices else rows.days
    moves_on = not stamps.has_times or np.diff(rows.elapsed)[rows.follows].any()
    if len(of_returns) < 2 * len(np.unique(of_returns)) or not len(of_returns) or not moves_on:
        dates = len(np.unique(rows.days))
        in_it = " in the session" if request.session else ""
        raise InputError(
            f"bipower needs several returns a day, and {origin} has {len(rows.values):,} rows{in_it} on {dates:,} dates"
        )
    rows = _whole_days(found, rows, stamps.has_times, request)
    if width := _width(found, rows, origin, request) if stamps.has_times else None:
        rows = _resampled(found, rows, width, prices=prices)
    elif prices:
        rows = returns_of(rows)
    found.returns = rows.values
    found.dates, found.starts = np.unique(rows.days, return_index=True)
    return found


def _check_session(found: Days, origin: str, stamps: Stamps, total: int, request: Request) -> None:
    convert = "If the session is on another clock, give --timezone, such as America/New_York."
    if (outside := found.rows["outside_session"]) == total:
        raise InputError(f"{origin} has no row within --session {request.session}. {convert}")
    if request.timezone:
        return
    if stamps.offset is not None and not stamps.offset.any():
        raise InputError(
            f"the times in {origin} are in UTC, and --session {request.session} may not be. Give the zone of "
            "its hours, as in --timezone America/New_York, or --timezone UTC."
        )
    if outside > total / 2:
        found.warnings.append(
            f"--session leaves out {outside / total:.0%} of the rows. It goes by the times as the file has them. "
            "If those are in UTC, give the exchange's --timezone, such as America/New_York."
        )


def _whole_days(found: Days, rows: Rows, timed: bool, request: Request) -> Rows:
    """A short day would pass for a calm one, so it is skipped as a day without trading is."""
    dates, day_of_row = np.unique(rows.days, return_inverse=True)
    gaps = np.diff(rows.elapsed)[rows.follows] if timed else np.ones(np.count_nonzero(rows.follows))
    day_of_gap = day_of_row[1:][rows.follows]
    if timed:
        # Hours without a row are no trading, as between a Saturday's first and last bar.
        longest = max(3 * np.median(gaps[gaps > 0]), np.median(np.bincount(day_of_gap, gaps)) / 4)
        gaps = np.where(gaps > longest, 0, gaps)
    covered = pd.Series(np.bincount(day_of_gap, gaps, len(dates)))
    usual = covered.rolling(_NEIGHBOURS, center=True, min_periods=1).quantile(0.5, interpolation="higher")
    short = ((covered < _LEAST_SHARE * usual) | (covered == 0)).to_numpy()
    usual = usual[~short]
    if short.any():
        found.rows |= {"short_days": int(short.sum()), "on_short_days": int(short[day_of_row].sum())}
        sundays = np.count_nonzero(np.is_busday(dates[short], weekmask="Sun")) > short.sum() / 2
        join = " To count a Sunday evening with its Monday, give the hours, as in --session 17:00-17:00."
        found.notes.append(
            f"Days with less than two thirds of the usual trading hours are left out, {short.sum():,} in all: "
            f"{listed(dates[short])}.{join if sundays and not request.session else ''}"
        )
    if timed and usual.min() < _LEAST_SHARE * usual.max():
        hours = [
            f"{usual[day] / SECOND / 3600:.3g} hours around {dates[day]}" for day in (usual.idxmin(), usual.idxmax())
        ]
        found.warnings.append(
            f"the trading day has {hours[0]}, but {hours[1]}, and its variance changes with it. "
            "Keep to the same hours with --session, or to one period with --start and --end."
        )
    return rows.only(~short[day_of_row])


def _width(found: Days, rows: Rows, origin: str, request: Request) -> str | None:
    """Return the width of the grid that was named or that the rows need, or None to take them as they are."""
    if request.resample not in (None, AS_THEY_ARE):
        return request.resample
    if not (flaw := _flaw_of_steps(rows)):
        return None
    if request.resample == AS_THEY_ARE:
        found.warnings.append(f"the rows of {origin} {flaw}, which biases bipower variation. Leave out --resample.")
        return None
    if not (width := _finest_full_grid(rows, 0, prices=request.price is not None)):
        raise InputError(
            f"the rows of {origin} {flaw}, which biases bipower variation. They are also too few for a grid of "
            f"{_WIDTHS[0]} or wider. To take them as they are all the same, give --resample {AS_THEY_ARE}."
        )
    found.notes.append(f"The rows of {origin} {flaw}, so they are put on a grid, as with --resample {width}.")
    return width


def _flaw_of_steps(rows: Rows) -> str:
    gaps = np.diff(rows.elapsed)[rows.follows]
    usual = np.median(gaps)
    if np.mean(np.abs(gaps - usual) > usual / 4) > _UNEVEN_SHARE:
        return "are unevenly spaced"
    if usual < 30 * SECOND:
        return f"are {usual / SECOND:.6g} s apart, where returns are mostly the bounce between bid and ask"
    return ""


def _finest_full_grid(rows: Rows, wider_than: int, *, prices: bool) -> str | None:
    """Return the finest usual width at which nearly every step has a row, if it leaves enough returns a day."""
    for width in (width for width in _WIDTHS if bar_seconds(width) > wider_than):
        grid, empty = on_grid(rows, bar_seconds(width), prices=prices)
        if len(grid.values) >= _FEWEST_RETURNS * len(np.unique(grid.days)) and not _is_stale(empty):
            return width
    return None


def _is_stale(empty: np.ndarray) -> bool:
    """Each run of empty steps costs a product of neighbouring returns, however long it is. A lunch break is one run."""
    return bool(np.count_nonzero(empty[1:] & ~empty[:-1]) > _STALE_SHARE * np.count_nonzero(~empty))


def _resampled(found: Days, rows: Rows, width: str, *, prices: bool) -> Rows:
    grid, empty = on_grid(rows, bar_seconds(width), prices=prices)
    if len(grid.values) < 2 * len(np.unique(grid.days)):
        raise InputError(f"bipower needs several returns a day, and --resample {width} leaves fewer. Give a finer one.")
    if _is_stale(empty):
        wider = _finest_full_grid(rows, bar_seconds(width), prices=prices)
        found.warnings.append(
            f"{empty.mean():.0%} of the steps of --resample {width} have no row. Their returns are zero, which makes "
            f"bipower variation too low.{f' Give a wider step, as in --resample {wider}.' if wider else ''}"
        )
    return grid
