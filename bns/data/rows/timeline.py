"""Put the rows of each file in the order of time, and select those within the chosen period."""

from dataclasses import dataclass

import numpy as np

from bns.data import clock
from bns.data.options import NEWEST_FIRST, ReadOptions
from bns.data.rows.zones import in_zone, settle_daily_dates
from bns.data.tables.dates import Timestamps
from bns.data.tables.table import Extract
from bns.errors import InputError
from bns.observation import rows as observed_rows
from bns.words import spell


@dataclass(frozen=True, eq=False)
class Timeline:
    key: np.ndarray  # of each row, to order and join by
    rows: np.ndarray  # those within the period, oldest first
    outside: np.ndarray  # the keys of the others


def timelines(extracts: list[Extract], options: ReadOptions, warnings: list[str]) -> list[Timeline]:
    """Order the rows of each extract. Its time stamps are first moved to --timezone, or to the zone that they show."""
    for extract in extracts:
        if extract.stamps is None and (len(extracts) > 1 or options.start or options.end):
            raise InputError(f"{extract.origin} has no dates to join or select by. Name them with {spell('date')}.")
    if options.timezone:
        _move_to_zone(extracts, options.timezone, warnings)
    for extract in extracts:
        if not options.timezone and extract.stamps is not None and is_daily(extract.stamps):
            settle_daily_dates(extract, extract.stamps)
    found = []
    for extract, key in zip(extracts, _keys(extracts, options), strict=True):
        within = _within(extract, options)
        rows = np.flatnonzero(within)
        # In a file that has the newest row first, so have the rows that share a stamp.
        if np.count_nonzero(key[1:] < key[:-1]) > np.count_nonzero(key[1:] > key[:-1]):
            rows = rows[::-1]
        found.append(Timeline(key, rows[np.argsort(key[rows], kind="stable")], key[~within]))
    return found


def trading_days(local: np.ndarray, session: clock.Session | None) -> np.ndarray:
    """Return the trading date of each time. A session that crosses midnight has the date on which it closes."""
    early = 0 if session is None else max(-session.opens, 0)
    return (local + np.timedelta64(early, "s")).astype("datetime64[D]")


def _move_to_zone(extracts: list[Extract], name: str, warnings: list[str]) -> None:
    timed = [(extract, extract.stamps) for extract in extracts if extract.stamps and extract.stamps.has_times]
    if not timed:
        raise InputError(f"{extracts[0].origin} has no times of day. Leave out {spell('timezone')}.")
    for extract, stamps in timed:
        extract.stamps = in_zone(stamps, name)
        if stamps.offset is None and (extract.stamps.local != stamps.local).any():
            taken = f"times in {extract.origin} have no offset from UTC, and are taken to be in UTC."
            if is_daily(stamps):
                extract.notes.append(f"The {taken}")
            else:
                warnings.append(f"the {taken} If they are in {name} already, leave out {spell('timezone')}.")


def is_daily(stamps: Timestamps) -> bool:
    return observed_rows.is_daily(np.sort(stamps.local))


def _keys(extracts: list[Extract], options: ReadOptions) -> list[np.ndarray]:
    """Return the keys to order and join by: the date of a daily row, and the instant of an intra-day row."""
    stamps = [extract.stamps for extract in extracts if extract.stamps is not None]
    if not stamps:
        return [np.arange(len(extracts[0].lines))[:: -1 if options.row_order == NEWEST_FIRST else 1]]
    if len(stamps) > 1 and any(each.are_months for each in stamps):
        return _months(extracts, stamps)
    daily = [is_daily(each) for each in stamps]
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
    if first := clock.day(options.start, "start"):
        within &= days >= np.datetime64(first).astype("datetime64[M]" if extract.stamps.are_months else "datetime64[D]")
    if last := clock.day(options.end, "end"):
        within &= days <= np.datetime64(last)
    if not within.any():
        period = f"{spell('start')} and {spell('end')}"
        raise InputError(f"{extract.origin} has no row between {period}: it runs from {days.min()} to {days.max()}")
    return within
