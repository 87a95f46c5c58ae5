"""When each row of an extract falls: on which trading day, in which order, and whether within the period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bns.data import clock
from bns.data.request import Request, day
from bns.data.tables.dates import Stamps
from bns.data.tables.extract import Extract
from bns.errors import InputError


@dataclass(frozen=True, eq=False)
class Timeline:
    key: np.ndarray  # of each row, to order and join by
    rows: np.ndarray  # those within the period, oldest first
    outside: np.ndarray  # the keys of the others


def timelines(extracts: list[Extract], request: Request, warnings: list[str]) -> list[Timeline]:
    """It moves the extracts' stamps to --timezone."""
    for extract in extracts:
        if extract.stamps is None and (len(extracts) > 1 or request.start or request.end):
            raise InputError(f"{extract.origin} has no dates to join or select by. Name their column with --date.")
        if extract.stamps is not None and extract.stamps.doubt:
            warnings.append(f"{extract.origin}: {extract.stamps.doubt}")
    if request.timezone:
        _move_to_zone(extracts, request.timezone, warnings)
    found = []
    for extract, key in zip(extracts, _keys(extracts), strict=True):
        within = _within(extract, request)
        rows = np.flatnonzero(within)
        # In a file that has the newest row first, so have the rows that share a stamp.
        if np.count_nonzero(key[1:] < key[:-1]) > np.count_nonzero(key[1:] > key[:-1]):
            rows = rows[::-1]
        found.append(Timeline(key, rows[np.argsort(key[rows], kind="stable")], key[~within]))
        warnings += _shifted_days(extract)
    return found


def trading_days(local: np.ndarray, session: clock.Session | None) -> np.ndarray:
    """A session that crosses midnight has the date on which it closes."""
    early = 0 if session is None else max(-session.opens, 0)
    return (local + np.timedelta64(early, "s")).astype("datetime64[D]")


def _move_to_zone(extracts: list[Extract], name: str, warnings: list[str]) -> None:
    timed = [(extract, extract.stamps) for extract in extracts if extract.stamps and extract.stamps.has_times]
    if not timed:
        raise InputError(f"{extracts[0].origin} has no times of day. Leave out --timezone.")
    for extract, stamps in timed:
        if stamps.offset is None:
            warnings.append(
                f"the times in {extract.origin} have no offset from UTC, and are taken to be in UTC. "
                f"If they are in {name} already, leave out --timezone."
            )
        instants = stamps.instants
        local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(clock.time_zone(name)).tz_localize(None).to_numpy()
        extract.stamps = Stamps(local, local - instants)


def is_daily(stamps: Stamps) -> bool:
    return len(np.unique(stamps.local.astype("datetime64[D]"))) > 0.75 * len(stamps.local)


def _keys(extracts: list[Extract]) -> list[np.ndarray]:
    """Daily rows go by their date, whatever time they carry. Intra-day rows go by their instant."""
    stamps = [extract.stamps for extract in extracts if extract.stamps is not None]
    if not stamps:
        return [np.arange(len(extracts[0].lines))]
    daily = [is_daily(each) for each in stamps]
    if all(daily):
        return [each.local.astype("datetime64[D]").astype("datetime64[us]") for each in stamps]
    # A panel has several rows a date too, and the check for duplicates names its key.
    if any(daily) and stamps[daily.index(False)].has_times:
        raise InputError(f"{extracts[daily.index(False)].origin} has several rows a date, and the other series has one")
    if any(each.offset is None for each in stamps):
        return [each.local for each in stamps]
    return [each.instants for each in stamps]


def _within(extract: Extract, request: Request) -> np.ndarray:
    within = np.ones(len(extract.lines), bool)
    if extract.stamps is None:
        return within
    days = trading_days(extract.stamps.local, request.hours)
    if first := day(request.start, "--start"):
        within &= days >= np.datetime64(first)
    if last := day(request.end, "--end"):
        within &= days <= np.datetime64(last)
    if not within.any():
        raise InputError(
            f"{extract.origin} has no row between --start and --end: it runs from {days.min()} to {days.max()}"
        )
    return within


def _shifted_days(extract: Extract) -> list[str]:
    """Midnight east of Greenwich is the day before in UTC, which would join each row to the wrong day."""
    stamps = extract.stamps
    if stamps is None or not stamps.has_times or not is_daily(stamps):
        return []
    weekdays = pd.DatetimeIndex(stamps.local).day_name()
    if np.mean(weekdays == "Sunday") < 0.1 or weekdays.isin(["Friday", "Saturday"]).any():
        return []
    if stamps.offset is not None and stamps.offset.any():
        return []
    return [
        f"the dates in {extract.origin} run from Sunday to Thursday. If they are midnights of another time zone "
        "written in UTC, each is a day early: give --timezone, such as Europe/Berlin."
    ]
