"""Put the rows of each file in the order of time, and select those within the chosen period."""

from typing import NamedTuple

import numpy as np

from bns.data.options import NEWEST_FIRST, ReadOptions, Session
from bns.data.rows.zones import move_to_market_time
from bns.data.tables.dates import Timestamps
from bns.data.tables.table import Extract
from bns.errors import InputError
from bns.observation.rows import is_daily
from bns.words import spell


class Timeline(NamedTuple):
    """The rows of an extract in the order of time."""

    extract: Extract
    key: np.ndarray  # each row's date or number, to order and join by
    rows: np.ndarray  # the positions of the rows within the period, oldest first
    outside: np.ndarray  # the keys of the other rows


def timelines(extracts: list[Extract], options: ReadOptions) -> list[Timeline]:
    """Order the rows of each extract. Its time stamps are first moved to --timezone, or to the zone that they show."""
    for extract in extracts:
        if extract.stamps is None and (len(extracts) > 1 or options.start or options.end):
            raise InputError(f"{extract.origin} has no dates to join or select by. Name them with {spell('date')}.")
    move_to_market_time(extracts, options.timezone)
    found = []
    for extract, key in zip(extracts, _keys(extracts, options), strict=True):
        within = _within(extract, options)
        rows = np.flatnonzero(within)
        # If the newest row is first, then the rows that share a time stamp also run backwards.
        if np.count_nonzero(key[1:] < key[:-1]) > np.count_nonzero(key[1:] > key[:-1]):
            rows = rows[::-1]
        found.append(Timeline(extract, key, rows[np.argsort(key[rows], kind="stable")], key[~within]))
    return found


def trading_days(local: np.ndarray, session: Session | None) -> np.ndarray:
    """Return the trading date of each time. A session that crosses midnight has the date on which it closes."""
    early = 0 if session is None else max(-session.opens, 0)
    return (local + np.timedelta64(early, "s")).astype("datetime64[D]")


def _keys(extracts: list[Extract], options: ReadOptions) -> list[np.ndarray]:
    """Return the keys to order and join by: the date of a daily row, and the instant of an intra-day row."""
    stamps = [extract.stamps for extract in extracts if extract.stamps is not None]
    if not stamps:
        return [np.arange(len(extracts[0].lines))[:: -1 if options.row_order == NEWEST_FIRST else 1]]
    if len(stamps) > 1 and any(each.are_months for each in stamps):
        return _months(extracts, stamps)
    daily = [is_daily(np.sort(each.local)) for each in stamps]
    if all(daily):
        return [each.local.astype("datetime64[D]").astype("datetime64[us]") for each in stamps]
    # A panel has several rows a date too, and the check for duplicates names its key.
    if any(daily) and stamps[daily.index(False)].has_times:
        raise InputError(f"{extracts[daily.index(False)].origin} has several rows a date, and the other series has one")
    if any(each.offset is None for each in stamps):
        return [each.local for each in stamps]
    return [each.instants for each in stamps]


def _months(extracts: list[Extract], stamps: list[Timestamps]) -> list[np.ndarray]:
    """Return each row's month, to join a series that names only months to the other's row of the same month."""
    months = [each.local.astype("datetime64[M]") for each in stamps]
    for extract, each, month in zip(extracts, stamps, months, strict=True):
        if len(np.unique(month)) < len(np.unique(each.local)):
            raise InputError(
                f"{extract.origin} has several dates a month, and the other series has months alone. "
                "Keep the last row of each month."
            )
    return [month.astype("datetime64[us]") for month in months]


def _within(extract: Extract, options: ReadOptions) -> np.ndarray:
    within = np.ones(len(extract.lines), bool)
    if extract.stamps is None:
        return within
    days = trading_days(extract.stamps.local, options.hours)
    first, last = options.period
    if first:
        within &= days >= np.datetime64(first).astype("datetime64[M]" if extract.stamps.are_months else "datetime64[D]")
    if last:
        within &= days <= np.datetime64(last)
    if not within.any():
        period = f"{spell('start')} and {spell('end')}"
        raise InputError(f"{extract.origin} has no row between {period}: it runs from {days.min()} to {days.max()}")
    return within
