"""Decide which rows are steps in time. Days without trading are not, and no return runs across a long gap."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bns.observation.rows import Rows, is_daily
from bns.words import listed

DAY = np.timedelta64(1, "D")
_LONGEST_HOLIDAY = 15  # days from the last row before it to the next, as at the Lunar New Year
MOST_CLOSED_ROWS = 10  # the most empty rows that a holiday explains, without dates
_LONG_STEP = 1.75  # usual steps
_STRETCH = 25  # steps, of which half must skip a trading day for the rows to be too sparse
_FILLED = 0.9  # the share of one weekday's returns that shows a closed market
_FEWEST_FILLED = 3
_MOST_EMPTY_ROWS = 10_000  # for a gap in intra-day rows, or as many as the data have
_MOST_SHOWN = 3
FRIDAY, SATURDAY, SUNDAY, MONDAY = 4, 5, 6, 0


class Calendar(NamedTuple):
    """The rows that are steps in time, with the gaps that were found between their dates."""

    rows: Rows
    dates: np.ndarray | None  # the dates before empty rows were inserted for the gaps
    is_gap: np.ndarray  # whether each interval between those dates is a gap
    notes: list[str]  # sentences on what bns did with the rows


def trading_rows(rows: Rows) -> Calendar:
    """Drop the rows that were filled in for closed days, and turn each long gap into steps with missing values."""
    if rows.dates is None or len(rows) < 3:
        return Calendar(rows, rows.dates, np.zeros(max(len(rows) - 1, 0), bool), [])
    notes = []
    for find, what in ((_filled_weekends, "weekends"), (_filled_holidays, "holidays")):
        if (is_filled := find(rows)).any():
            rows = _merged_into_next(rows, is_filled)
            notes.append(f"The {is_filled.sum():,} rows that were filled in for {what} are dropped.")
    dates = rows.keys
    is_long, is_sparse = _long_gaps(dates), _sparse_steps(dates)
    notes += [*_on_gaps(rows, is_long & ~is_sparse), *_on_sparse_steps(rows, is_sparse)]
    if (is_gap := is_long | is_sparse).any():
        rows = rows.without_returns(np.flatnonzero(is_gap) + 1).with_empty_rows(_missing_dates(dates, is_gap))
    return Calendar(rows, dates, is_gap, notes)


def in_gaps(is_empty: np.ndarray, dates: np.ndarray | None) -> np.ndarray:
    """Tell which empty rows are steps with missing values, because their run is too long for a holiday."""
    filled, gaps = np.flatnonzero(~is_empty), np.zeros(len(is_empty), bool)
    is_long = (
        np.diff(filled) - 1 > MOST_CLOSED_ROWS if dates is None else days_between(dates[filled]) > _LONGEST_HOLIDAY
    )
    for before, after in zip(filled[:-1][is_long], filled[1:][is_long], strict=True):
        gaps[before + 1 : after] = True
    if dates is not None and len(filled) > 1 and np.median(days_between(dates)) <= 1:
        gaps &= np.isin(weekdays(dates), weekdays(dates[filled]))  # Weekends are no steps within a gap either.
    return gaps


def days_between(dates: np.ndarray) -> np.ndarray:
    """Return the days between neighbouring rows. Daily rows go by their date, whatever time they carry."""
    return np.diff(dates.astype("datetime64[D]") if is_daily(dates) else dates) / DAY


def weekdays(dates: np.ndarray) -> np.ndarray:
    """Return each date's day of the week, from 0 for Monday."""
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) % 7


def trading_week(dates: np.ndarray) -> np.ndarray:
    """Tell for each day of the week whether it usually has a row, where the rows are densest."""
    gaps = days_between(dates)
    if (usual := np.median(gaps)) <= 1:
        is_dense = gaps <= usual
        dates = dates[np.append(is_dense, False) | np.append(False, is_dense)]
    counts = np.bincount(weekdays(dates), minlength=7)
    return counts > counts.max() / 4


def trading_days_between(dates: np.ndarray) -> np.ndarray:
    days = dates.astype("datetime64[D]")
    return np.busday_count(days[:-1], days[1:], weekmask=trading_week(dates).tolist())


def _filled_weekends(rows: Rows) -> np.ndarray:
    """Find the weekends that were filled in: a carried price gives returns of zero, an interpolated one equal ones."""
    days, is_seen = weekdays(rows.keys), ~np.isnan(rows.x)
    is_zero, is_even = rows.x == 0, np.append(False, np.abs(np.diff(rows.x)) <= 0.1 * np.abs(rows.x[1:]))

    def is_usual(sign: np.ndarray, day: int) -> bool:
        found = sign[(days == day) & is_seen]
        return found.sum() >= _FEWEST_FILLED and found.mean() > _FILLED

    if is_zero.sum() > _FILLED * is_seen.sum() or np.median(days_between(rows.keys)) > 1:
        return np.zeros(len(rows), bool)
    if is_usual(is_zero, SUNDAY) and is_usual(is_zero, MONDAY):
        return np.isin(days, (SATURDAY, SUNDAY))
    if closed := [day for day in (FRIDAY, SATURDAY, SUNDAY) if is_usual(is_zero, day)]:
        return np.isin(days, closed)
    is_interpolated = is_daily(rows.keys) and is_usual(is_even, SUNDAY) and not is_usual(is_even, FRIDAY)
    return np.isin(days, (SATURDAY, SUNDAY) if is_interpolated else ())


def _filled_holidays(rows: Rows) -> np.ndarray:
    """Find the holidays that were filled in. Both series repeat in such a row, which seldom happens by chance."""
    if rows.v is None or not is_daily(rows.keys):
        return np.zeros(len(rows), bool)
    is_repeated = np.append(False, np.diff(rows.v) == 0)
    is_filled = is_repeated & (rows.x == 0)
    is_rule = max(_FEWEST_FILLED - 1, is_repeated.sum() / 2) < is_filled.sum() < len(rows) / 2
    return is_filled & is_rule


def _merged_into_next(rows: Rows, is_dropped: np.ndarray) -> Rows:
    """Drop rows, and add their returns to that of the next row that stays."""
    x, kept, dropped = rows.x.copy(), np.flatnonzero(~is_dropped), np.flatnonzero(is_dropped)
    dropped = dropped[dropped < kept.max(initial=0)]
    np.add.at(x, kept[np.searchsorted(kept, dropped)], rows.x[dropped])
    return replace(rows, x=x).only(kept)


def _long_gaps(dates: np.ndarray) -> np.ndarray:
    gaps = days_between(dates)
    return gaps > max(_LONGEST_HOLIDAY, _LONG_STEP * np.median(gaps))


def _sparse_steps(dates: np.ndarray) -> np.ndarray:
    """Find the steps of several days in daily data that have a weekly stretch, as an old market's history may."""
    if not is_daily(dates) or np.median(days_between(dates)) > 1 or len(dates) <= _STRETCH:
        return np.zeros(len(dates) - 1, bool)
    skips = trading_days_between(dates) > 1
    return skips & (np.convolve(skips, np.ones(_STRETCH), "same") > _STRETCH / 2)


def _missing_dates(dates: np.ndarray, is_gap: np.ndarray) -> np.ndarray:
    """Return the dates within the gaps at which there would usually be a row."""
    gaps = days_between(dates)
    if is_daily(dates) and np.median(gaps) <= 1:
        own = dates.astype("datetime64[D]")
        days = np.setdiff1d(np.arange(own[0], own[-1]), own)
        days = days[is_gap[np.searchsorted(own, days) - 1] & trading_week(dates)[weekdays(days)]]
        return days.astype(dates.dtype)
    counts = np.minimum(np.round(gaps / gaps[~is_gap].mean()), max(_MOST_EMPTY_ROWS, len(dates))).astype(int)
    parts = [
        dates[i] + (dates[i + 1] - dates[i]) // counts[i] * np.arange(1, counts[i]) for i in np.flatnonzero(is_gap)
    ]
    return np.concatenate(parts).astype("datetime64[D]" if is_daily(dates) else dates.dtype).astype(dates.dtype)


def _on_gaps(rows: Rows, is_gap: np.ndarray) -> list[str]:
    starts = np.flatnonzero(is_gap)
    spans = [f"from {rows.name(start)} to {rows.name(start + 1)}" for start in starts[:_MOST_SHOWN]]
    spans += [f"{len(starts) - _MOST_SHOWN:,} more"] if len(starts) > _MOST_SHOWN else []
    return [f"No return runs across the gap{'s' if len(starts) > 1 else ''} {listed(spans)}."] if spans else []


def _on_sparse_steps(rows: Rows, is_sparse: np.ndarray) -> list[str]:
    if not len(starts := np.flatnonzero(is_sparse)):
        return []
    period = f"From {rows.name(starts[0])} to {rows.name(starts[-1] + 1)}"
    return [f"{period} the rows are not all daily, and the {len(starts):,} returns over several days are left out."]
