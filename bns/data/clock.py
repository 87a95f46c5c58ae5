"""Parse the options that give a date, the width of a grid, a trading session or a time zone."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

from bns.errors import InputError
from bns.words import spell

DAY = 86_400  # seconds
_UNITS = {r"s|secs?|seconds?": 1, r"m|mins?|minutes?": 60, r"h|hrs?|hours?": 3600}


class Session(NamedTuple):
    """The trading hours in seconds since midnight. A session that starts the evening before opens below zero."""

    opens: int
    closes: int


def bar_seconds(text: str) -> int:
    for unit, seconds in _UNITS.items():
        match = re.fullmatch(rf"(\d{{1,6}}) *({unit})", text.strip(), re.IGNORECASE)
        # To pandas, a capital M is a month.
        if match and match[2] != "M" and 0 < int(match[1]) * seconds <= DAY / 2:
            return int(match[1]) * seconds
    raise InputError(f"{spell('resample')} must be a width such as 30s, 5min or 1h, of at most 12h, not {text!r}")


def session(text: str) -> Session:
    time = r"(\d\d?):([0-5]\d)(?::([0-5]\d))?"
    if match := re.fullmatch(rf"{time} *[-–] *{time}", text.strip()):
        parts = [int(part) for part in match.groups("0")]
        opens, closes = (3600 * hour + 60 * minute + second for hour, minute, second in (parts[:3], parts[3:]))
        if opens < DAY and closes <= DAY:
            closes = closes or DAY
            return Session(opens if opens < closes else opens - DAY, closes)
    raise InputError(f"{spell('session')} must be two 24-hour times, such as 09:30-16:00, not {text!r}")


def day(text: str | None, option: str) -> datetime.date | None:
    try:
        return None if text is None else datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{spell(option)} must be an ISO date such as 2005-01-31, not {text!r}") from None


def time_zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name.strip())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown {spell('timezone')} {name!r}. Give one such as America/New_York.") from None
