"""The options of a fit to data. The command's flags and the keys of a config's `datasets` are both made from them."""

import codecs
import datetime
import re
import zoneinfo
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from bns.data.limits import MAX_ROWS
from bns.errors import InputError
from bns.words import Interface, listed, spell

RETURNS = ("returns", "simple_returns")
FIRST_ROLES, SECOND_ROLES = ("price", *RETURNS), ("variance", "volatility", "realised", "proxy")
OLDEST_FIRST, NEWEST_FIRST = "none", "reversed"  # the values of --date that give the order of the rows
NO_GRID = "none"  # the value of --resample that takes the rows as they are
DAY = 86_400  # seconds
_UNITS = {r"s|secs?|seconds?": 1, r"m|mins?|minutes?": 60, r"h|hrs?|hours?": 3600}


class Session(NamedTuple):
    """The trading hours in seconds since midnight. A session that starts the evening before opens below zero."""

    opens: int
    closes: int


class Option(NamedTuple):
    """One option of `bns fit`, which is also a key of a dataset in a config."""

    name: str
    help: str
    metavar: str = "COL"
    kind: str = "text"  # or "flag", "number", "whole", "dates" or "fixed"
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _option(help: str, metavar: str = "COL", kind: str = "text", choices: tuple[str, ...] = ()) -> Any:
    return field(default=False if kind == "flag" else None, metadata={"option": (help, metavar, kind, choices)})


@dataclass(frozen=True)
class ReadOptions:
    """The files and columns to read, and how to read them. A column's role is the option that names it."""

    files: tuple[Path, ...]
    interface: Interface = "command"  # Messages spell the options for it.
    is_intraday: bool = False  # whether the rows are to be grouped into days
    price: str | None = _option("the column of prices")
    returns: str | None = _option("the column of log returns")
    simple_returns: str | None = _option("the column of arithmetic returns")
    variance: str | None = _option("the column of variances")
    volatility: str | None = _option("the column of square roots of the variance")
    proxy: str | None = _option("a column proportional to the variance, such as volume")
    realised: str | None = _option("the column of realised variances, each a noisy average over its step")
    percent: bool = _option("returns and volatility are in percent, a variance in percent squared", kind="flag")
    percent_only: str | None = _option("only one of the two series is in percent", choices=("returns", "variance"))
    per_step: bool = _option("the variance or volatility is per observation, not per unit of time", kind="flag")
    start: str | None = _option("the first date to use, as YYYY-MM-DD", "DATE")
    end: str | None = _option("the last date to use, as YYYY-MM-DD", "DATE")
    where: str | None = _option("the rows of one series in a panel; several conditions must all hold", "COL=VALUE")
    absolute: bool = _option("a negative price is its absolute value, as in CRSP", kind="flag")
    detrend: float | None = _option("divide a proxy by its median over this many days before", "DAYS", "number")
    resample: str | None = _option("for bipower, the grid, such as 5min, or none (default: one if needed)", "WIDTH")
    session: str | None = _option("for bipower, the trading hours to keep, such as 09:30-16:00", "HH:MM-HH:MM")
    timezone: str | None = _option("the time zone to move the time stamps to, such as America/New_York", "ZONE")
    intraday: float | None = _option("for bipower on a file without dates, the number of returns a day", "M", "number")
    date: str | None = _option(
        "the column of dates, one for each series as in A,B, or its parts as in Y+M+D; without dates, none if the "
        "oldest row is first and reversed if the newest is (default: detected)"
    )
    date_order: str | None = _option(
        "the order of day, month and year, or the program that counted the days, where the file leaves it open",
        choices=("dmy", "mdy", "ymd", "excel", "r", "stata"),
    )
    table: str | None = _option("which of several tables below one another to read, or all for one series", "N")
    decimal: str | None = _option("the decimal mark, where the file leaves it open", choices=("point", "comma"))
    missing: str | None = _option("further marks of a missing value, separated by spaces", "MARKS")
    encoding: str | None = _option("the encoding of a text file, such as cp1252 (default: detected)", "NAME")
    sheet: str | None = _option("the workbook's sheet or R's object (default: the one that has the columns)", "NAME")

    @property
    def columns(self) -> dict[str, str]:
        """The columns' names by role. The prices or returns come first."""
        return {role: getattr(self, role) for role in FIRST_ROLES + SECOND_ROLES if getattr(self, role) is not None}

    @property
    def conditions(self) -> dict[str, str]:
        """The value that --where asks of each column. A comma starts a further condition if an = follows it."""
        if self.where is None:
            return {}
        pairs = [re.split("==?", each, maxsplit=1) for each in re.split(r",(?=[^,=]+=)", self.where)]
        if not all(len(pair) == 2 and re.search(r"[^\s<>!]\s*$", pair[0]) and pair[1].strip() for pair in pairs):
            raise InputError(f"{spell('where')} takes COL=VALUE, as in Symbol=SPY, not {self.where!r}")
        conditions = {name.strip(): value.strip() for name, value in pairs}
        if len({name.casefold() for name in conditions}) < len(pairs):
            raise InputError(f"{spell('where')} names a column twice. All conditions must hold, so give each once.")
        return conditions

    @property
    def hours(self) -> Session | None:
        if self.session is None:
            return None
        time = r"(\d\d?):([0-5]\d)(?::([0-5]\d))?"
        if match := re.fullmatch(rf"{time} *[-–] *{time}", self.session.strip()):
            parts = [int(part) for part in match.groups("0")]
            opens, closes = (3600 * hour + 60 * minute + second for hour, minute, second in (parts[:3], parts[3:]))
            if opens < DAY and closes <= DAY:
                closes = closes or DAY
                return Session(opens if opens < closes else opens - DAY, closes)
        raise InputError(f"{spell('session')} must be two 24-hour times, such as 09:30-16:00, not {self.session!r}")

    @property
    def period(self) -> tuple[datetime.date | None, datetime.date | None]:
        return _iso_date(self.start, "start"), _iso_date(self.end, "end")

    @property
    def grid(self) -> str | None:
        """The width of the grid, if --resample names one."""
        return None if self.resample == NO_GRID else self.resample

    @property
    def row_order(self) -> str | None:
        """The order of the rows, if --date gives one in place of a column."""
        chosen = (self.date or "").strip().lower()
        return chosen if chosen in (OLDEST_FIRST, NEWEST_FIRST) else None

    @property
    def needs_dates(self) -> bool:
        """Whether rows are joined or selected by date, so that their order alone is not enough."""
        return len(self.files) > 1 or bool(self.start or self.end)

    def in_percent(self, series: str) -> bool:
        return self.percent or self.percent_only == series

    def check(self) -> None:
        """Refuse options that are malformed or contradict each other, without opening the files."""
        if not 1 <= len(self.files) <= 2:
            raise InputError(f"give one file, or two to join by date, not {len(self.files)}")
        for file in self.files:
            if not file.is_file():
                raise InputError(f"{file} {'is not a regular file' if file.exists() else 'does not exist'}")
        if len(self.columns.keys() & FIRST_ROLES) != 1:
            raise InputError(f"name one column with either {any_of(*FIRST_ROLES)}")
        if len(self.columns) > 2:
            raise InputError(f"name one column at most with {any_of(*SECOND_ROLES)}")
        if not all(name.strip() for name in self.columns.values()):
            raise InputError("the name of a column is empty")
        if self.absolute and self.price is None:
            raise InputError(f"{spell('absolute')} is for {spell('price')}. Leave it out.")
        if self.detrend is not None and self.proxy is None:
            raise InputError(f"{spell('detrend')} removes a series' level, so name that column with {spell('proxy')}")
        if self.percent and self.percent_only:
            raise InputError(f"{spell('percent')} covers both series and {spell('percent_only')} one. Keep just one.")
        self._check_values()

    def _check_values(self) -> None:
        for name, value in (("detrend", self.detrend), ("intraday", self.intraday)):
            if value is not None and (value % 1 or not 2 <= value <= MAX_ROWS):
                raise InputError(f"{spell(name)} must be a whole number from 2 to {MAX_ROWS:,}, not {value:g}")
        if self.grid is not None:
            width_in_seconds(self.grid)
        if self.timezone is not None:
            time_zone(self.timezone)
        _ = self.conditions, self.hours  # Parsing them refuses a wrong form.
        first, last = self.period
        if first and last and first > last:
            raise InputError(f"{spell('start', str(first))} is after {spell('end', str(last))}")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}. Give one such as utf-8 or cp1252.") from None


READ_OPTIONS = tuple(Option(each.name, *each.metadata["option"]) for each in fields(ReadOptions) if each.metadata)
FIT_OPTIONS = (
    Option("with_jumps", "the realised variance holds the price's jumps too, as a sum of squares does", kind="flag"),
    Option("without_jumps", "it leaves them out, as bipower variation does (default: by likelihood)", kind="flag"),
    Option("dt", "the step, or the length of a day for bipower (default: from the dates, or 1/250)", "DT", "number"),
    Option("law", "the law of the variance: gamma, ig or hawkes (default: chosen from the data)", "LAW"),
    Option(
        "method",
        "the estimator, such as simple, filter, implied, ml, lagged, gmm or bipower (default: simple for a variance "
        "without noise, implied for an implied one, and otherwise filter)",
        "METHOD",
    ),
    Option("maturity", "for implied, that of the index or call in the unit of dt: 30/365 for VIX", "TIME", "number"),
    Option(
        "measure",
        "for implied, whether the column is an index such as VIX, or the Black-Scholes volatility of a call at the "
        "forward (default: index)",
        choices=("index", "call"),
    ),
    Option("fixed", "parameters to hold at a value, such as beta=0", "NAME=VALUE", "fixed"),
    Option("intervals", "the kind of intervals (default: one that is valid)", choices=("robust", "model", "bootstrap")),
    Option("draws", "the bootstrap's samples (default: 999, or 199 if bns chose it and it is slow)", "B", "whole"),
    Option("seed", "the seed of the bootstrap (default: a fixed one)", "SEED", "whole"),
    Option("forecast", "for filter, the number of steps to forecast", "STEPS", "whole"),
    Option("drop", "leave out the return that ends on this date; may be repeated", "DATE", "dates"),
    Option("accept", "the move or change of level on this date is real; may be repeated", "DATE", "dates"),
    Option("zeros", "what returns of exactly zero are, if there are many", choices=("missing", "real")),
)
OPTIONS = READ_OPTIONS + FIT_OPTIONS
# Those of `bns forecast`, which takes the rest from a saved fit.
APPLY_OPTIONS = (
    *(each for each in READ_OPTIONS if each.name not in ("resample", "session", "intraday")),
    Option("dt", "the step of these data, in the fit's unit of time (default: the fit's step)", "DT", "number"),
    *(each for each in FIT_OPTIONS if each.name in ("drop", "accept", "zeros")),
    Option("trust_units", "the data are in the fit's units, however far they are from its level", kind="flag"),
    Option("with_jumps", "the realised variance holds the price's jumps, which must be as in the fit", kind="flag"),
    Option("without_jumps", "it leaves them out, which must be as in the fit", kind="flag"),
)


def any_of(*names: str) -> str:
    """Spell several options as alternatives, as in "--price or --returns"."""
    return listed([spell(name) for name in names], "or")


def noun_of(role: str) -> str:
    """Return what a column with this role holds, in words."""
    return {"realised": "realised variance", "simple_returns": "simple returns"}.get(role, role)


def width_in_seconds(text: str) -> int:
    for unit, seconds in _UNITS.items():
        match = re.fullmatch(rf"(\d{{1,6}}) *({unit})", text.strip(), re.IGNORECASE)
        # To pandas, a capital M is a month.
        if match and match[2] != "M" and 0 < int(match[1]) * seconds <= DAY / 2:
            return int(match[1]) * seconds
    raise InputError(f"{spell('resample')} must be a width such as 30s, 5min or 1h, of at most 12h, not {text!r}")


def time_zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name.strip())
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown {spell('timezone')} {name!r}. Give one such as America/New_York.") from None


def _iso_date(text: str | None, option: str) -> datetime.date | None:
    try:
        return None if text is None else datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{spell(option)} must be an ISO date such as 2005-01-31, not {text!r}") from None
