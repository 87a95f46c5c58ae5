"""Move time stamps to the exchange's clock, and find daily stamps that fall on the wrong date in UTC."""

import numpy as np
import pandas as pd

from bns.data.options import time_zone
from bns.data.tables.dates import Timestamps
from bns.data.tables.table import Extract
from bns.errors import InputError
from bns.observation.rows import is_daily
from bns.words import spell

_ZONES = (  # One for each clock of the larger exchanges. Of those that fit equally well, the first is named.
    "Australia/Sydney Asia/Tokyo Europe/Berlin Europe/London Asia/Shanghai Asia/Kolkata Pacific/Auckland Asia/Bangkok "
    "Europe/Athens Asia/Jerusalem Africa/Cairo Africa/Johannesburg Asia/Riyadh Europe/Moscow Europe/Istanbul "
    "Asia/Tehran Asia/Dubai Asia/Karachi Asia/Kathmandu Asia/Dhaka Asia/Seoul Australia/Brisbane Australia/Adelaide "
    "Africa/Lagos America/New_York America/Chicago America/Los_Angeles America/Sao_Paulo"
)
_FEW = 0.01  # Special sessions may put this share of the rows on a weekend.
_MOST_STRAY = 0.02  # This share of the rows may have another time, such as that of the download.
_EVENING, _DAWN = 20, 5  # Between these hours in UTC, no market that trades from Sunday to Thursday is open.


def move_to_market_time(extracts: list[Extract], zone: str | None) -> None:
    """Move the time stamps to the named zone. Without one, check that daily stamps in UTC have the right dates."""
    timed = [(extract, extract.stamps) for extract in extracts if extract.stamps and extract.stamps.has_times]
    if zone and not timed:
        raise InputError(f"{extracts[0].origin} has no times of day. Leave out {spell('timezone')}.")
    for extract, stamps in timed:
        are_daily = is_daily(np.sort(stamps.local))
        if zone:
            extract.stamps = _in_zone(stamps, zone)
            if stamps.offset is None and (extract.stamps.local != stamps.local).any():
                taken = f"times in {extract.origin} have no offset from UTC, and are taken to be in UTC."
                if are_daily:
                    extract.notes.append(f"The {taken}")
                else:
                    extract.warnings.append(
                        f"the {taken} If they are in {zone} already, leave out {spell('timezone')}."
                    )
        elif are_daily and (stamps.offset is None or not stamps.offset.any()):
            _settle_daily_dates(extract, stamps)


def _in_zone(stamps: Timestamps, name: str) -> Timestamps:
    """Return the stamps on that zone's clock. Those without an offset are taken to be in UTC."""
    instants = stamps.instants
    local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(time_zone(name)).tz_localize(None).to_numpy()
    return Timestamps(local, local - instants)


def _settle_daily_dates(extract: Extract, stamps: Timestamps) -> None:
    """If daily stamps in UTC are midnights in some zone, use that zone's dates. Refuse dates that may be a day off."""
    hours = _hours(stamps)
    moved = {name: _in_zone(stamps, name) for name in _ZONES.split()}
    moved = {name: each for name, each in moved.items() if (_days(each) != _days(stamps)).mean() > _MOST_STRAY}
    midnights = [name for name, each in moved.items() if np.mean(_hours(each) != 0) <= _MOST_STRAY]
    for name in midnights:
        # A fixed hour in UTC proves nothing. An hour that changes with a zone's summer time identifies that zone.
        changes = len(np.unique(hours[_hours(moved[name]) == 0])) > 1
        if changes and _odd_dates(moved[name]) <= _odd_dates(stamps) + _FEW * len(hours):
            extract.stamps = moved[name]
            extract.notes.append(f"The times in {extract.origin} are midnights in {name}, so its dates are used.")
            return
    at_night = np.mean((hours >= _EVENING) | (hours < _DAWN)) > 0.5
    better = [name for name in (moved if at_night else midnights) if _is_better(moved[name], stamps)]
    if not better:
        return
    name = min(better, key=lambda name: (_odd_dates(moved[name]), name not in midnights, len(set(_hours(moved[name])))))
    row = int((_days(moved[name]) != _days(stamps)).argmax())
    written, local = (pd.Timestamp(each.local[row]) for each in (stamps, moved[name]))
    raise InputError(
        f"{extract.where(row)}: {written:%A %Y-%m-%d %H:%M} in UTC is {local:%A %Y-%m-%d %H:%M} in {name}, where fewer "
        f"of the dates fall on a weekend or repeat. So the dates in UTC may be a day off. Give the market's zone, as "
        f"in {spell('timezone', name)}, or {spell('timezone', 'UTC')} if they are right."
    )


def _is_better(moved: Timestamps, stamps: Timestamps) -> bool:
    """Tell whether fewer of the moved dates fall on a weekend or repeat. Summer time causes only one repeat a year."""
    return _odd_dates(moved) < _odd_dates(stamps) - _FEW * len(stamps.local) or _repeats(moved) == 0 < _repeats(stamps)


def _odd_dates(stamps: Timestamps) -> int:
    """Count the rows that fall on a weekend or repeat a date."""
    return int(np.count_nonzero(~np.is_busday(_days(stamps)))) + _repeats(stamps)


def _repeats(stamps: Timestamps) -> int:
    return len(stamps.local) - len(np.unique(_days(stamps)))


def _days(stamps: Timestamps) -> np.ndarray:
    return stamps.local.astype("datetime64[D]")


def _hours(stamps: Timestamps) -> np.ndarray:
    return (stamps.local - _days(stamps)) / np.timedelta64(1, "h")
