"""The options of a fit to data. The command line and the config's `datasets` are both made from this table."""

import re
from typing import NamedTuple


class Option(NamedTuple):
    name: str
    help: str
    metavar: str = "COL"
    kind: str = "text"  # or "flag", "number", "whole", "dates" or "fixed"
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


OPTIONS = (
    Option("price", "the column of prices"),
    Option("returns", "the column of log returns"),
    Option("simple_returns", "the column of arithmetic returns"),
    Option("variance", "the column of variances"),
    Option("volatility", "the column of roots of the variance"),
    Option("proxy", "a column proportional to the variance, such as volume"),
    Option("realised", "the column of realised variances, each a noisy average over its step"),
    Option("with_jumps", "that column holds the price's squared jumps too, as a sum of squares does", kind="flag"),
    Option("without_jumps", "it leaves them out, as bipower variation does (default: by likelihood)", kind="flag"),
    Option("percent", "returns and volatility are in percent, a variance in percent squared", kind="flag"),
    Option("percent_only", "only one of the two series is in percent", choices=("returns", "variance")),
    Option("per_step", "the variance or volatility is per observation, not per unit of time", kind="flag"),
    Option("dt", "the step, or the length of a day for bipower (default: from the dates, or 1/250)", "DT", "number"),
    Option("law", "the stationary law, gamma or ig (default: by BIC for filter, and otherwise gamma)", "LAW"),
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
    Option(
        "intervals",
        "the kind of intervals (default: the one that holds for the sample)",
        choices=("robust", "model", "bootstrap"),
    ),
    Option(
        "draws",
        "the bootstrap's number of samples (default: 999, or 199 if bns chose it and it is slow)",
        "B",
        "whole",
    ),
    Option("seed", "the seed of the bootstrap (default: a fixed one)", "SEED", "whole"),
    Option("forecast", "for filter, the number of steps to forecast", "STEPS", "whole"),
    Option("start", "the first date to use, as YYYY-MM-DD", "DATE"),
    Option("end", "the last date to use, as YYYY-MM-DD", "DATE"),
    Option("drop", "leave out the return that ends on this date; may be repeated", "DATE", "dates"),
    Option("accept", "the move or change of level on this date is real; may be repeated", "DATE", "dates"),
    Option("zeros", "what returns of exactly zero are, if there are many", choices=("missing", "real")),
    Option("where", "the rows of one series in a panel; several conditions must all hold", "COL=VALUE"),
    Option("absolute", "a negative price is its absolute value, as in CRSP", kind="flag"),
    Option("detrend", "divide a proxy by its median over this many days before", "DAYS", "number"),
    Option("resample", "for bipower, the grid, such as 5min, or none (default: one if the rows need it)", "WIDTH"),
    Option("session", "for bipower, the trading hours to keep, such as 09:30-16:00", "HH:MM-HH:MM"),
    Option("timezone", "the time zone to move the time stamps to, such as America/New_York", "ZONE"),
    Option("intraday", "for bipower on a file without dates, the number of returns a day", "M", "number"),
    Option(
        "date",
        "the column of dates, one a series as in A,B, or its parts as in Y+M+D; without dates, none if the oldest row "
        "is first and reversed if the newest is (default: detected)",
    ),
    Option(
        "date_order",
        "the order of day, month and year, or the program that counted the days, where the file leaves it open",
        choices=("dmy", "mdy", "ymd", "excel", "r", "stata"),
    ),
    Option("table", "the number of a table where several stand one below the other, or all for one series", "N"),
    Option("decimal", "the decimal mark, where the file leaves it open", choices=("point", "comma")),
    Option("missing", "further marks of a missing value, separated by spaces", "MARKS"),
    Option("encoding", "the encoding of a text file (default: detected)", "NAME"),
    Option(
        "sheet", "the sheet of a workbook, or the object in an R file (default: the one that has the columns)", "NAME"
    ),
)
_VALUE = r"\d(?:[\w:/+.-]*\w)?"  # a number, a fraction, a width or a date


def noun_of(role: str) -> str:
    """What a column of that option holds."""
    return {"realised": "realised variance", "simple_returns": "simple returns"}.get(role, role)


def as_flags(message: str) -> str:
    """A message about Python's arguments, for a user of the command."""
    message = re.sub(r'(method="\w+"[^".]* or )("\w+")', r"\1method=\2", message)
    return re.sub(r'(\w+)="(\w+)"', lambda found: f"--{found[1].replace('errors', 'intervals')} {found[2]}", message)


def as_keys(message: str) -> str:
    """A message about flags, for a user who wrote config keys."""

    def as_list(found: re.Match[str]) -> str:
        return f"`{found[1]}: [{', '.join(found[0].split()[1::2])}]`"

    message = re.sub(rf"--(drop|accept) {_VALUE}( --\1 {_VALUE})*", as_list, message)
    message = re.sub(r"--missing=('[^']*'|\S*\w)", r"`missing: \1`", message)
    for option in OPTIONS:
        words = r"\w+" if option.name == "method" else "|".join((_VALUE, *option.choices))
        if option.kind == "flag":
            message = re.sub(rf"(?<=[gG]ive ){option.flag}(?![\w-])", f"`{option.name}: true`", message)
        else:
            message = re.sub(rf"{option.flag} ({words})(?![\w/-])", rf"`{option.name}: \1`", message)
        message = re.sub(rf"{option.flag}(?![\w-])", f"`{option.name}`", message)
    return message
