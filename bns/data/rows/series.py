"""From a column's numbers to prices, log returns, variances, or a proxy."""

import numpy as np
import pandas as pd

from bns.data.options import noun_of
from bns.data.request import RETURNS, Request
from bns.data.tables.extract import Extract
from bns.data.tables.numbers import is_marked, missing_option
from bns.errors import InputError

_SENTINELS = (-66, -77, -88, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)
_LARGEST = 1e30


def series_values(extract: Extract, role: str, rows: np.ndarray, request: Request) -> np.ndarray:
    name = request.columns[role]
    given, marked_percent = extract.columns[name].values[rows], extract.columns[name].in_percent
    flagged = request.in_percent("returns" if role in RETURNS else "variance")
    for problem, wrong in _problems(given, role, flagged or marked_percent, request).items():
        if wrong.any():
            row = int(rows[wrong].min())
            date = "" if extract.stamps is None else f" on {extract.stamps.local[row].astype('datetime64[D]')}"
            value = extract.columns[name].values[row]
            raise InputError(f"{extract.where(row)}, column {name!r}: {value:g}{date} {problem}.")
    if np.isnan(given).all():
        in_period = "" if len(rows) == len(extract.lines) else " in the period"
        raise InputError(f"{extract.origin}: the column {name!r} has no values{in_period}")
    if role in ("proxy", "realised"):
        given = np.where(given == 0, np.nan, given)  # Noise multiplies a measure, and cannot make it zero.
    if role == "price" and marked_percent:
        raise InputError(
            f"{extract.origin}: the column {name!r} is in percent, so it holds no prices. "
            "Try --simple-returns or --returns."
        )
    if role in ("price", "proxy"):
        return np.abs(given)
    is_square = role in ("variance", "realised")
    values = given / (1e4 if flagged and is_square else 100 if flagged or marked_percent else 1)
    if role in RETURNS:
        return np.log1p(values) if role == "simple_returns" else values
    return values**2 if role == "volatility" else values


def detrended(proxy: pd.Series, window: int) -> pd.Series:
    """Over its median on the `window` dates before, of those that have a value. It is NaN until there are as many."""
    known = proxy.dropna()
    days = known.index.normalize() if isinstance(known.index, pd.DatetimeIndex) else known.index
    starts = np.unique(days, return_index=True)[1]
    if len(starts) <= window:
        raise InputError(f"--detrend {window} needs more than {window:,} days, and the proxy has {len(starts):,}")
    if len(starts) == len(known):
        medians = known.rolling(window).median().shift().to_numpy()
    else:
        values = known.to_numpy()
        daily = [np.median(values[first:last]) for first, last in zip(starts, starts[window:], strict=False)]
        medians = np.repeat([np.nan] * window + daily, np.diff(starts, append=len(known)))
    return (known / medians).reindex(proxy.index)


def _problems(values: np.ndarray, role: str, in_percent: bool, request: Request) -> dict[str, np.ndarray]:
    marks = is_marked(values, _SENTINELS)
    if role == "price" and request.absolute:  # Then -77 is a price, if those around it are near 77.
        others = pd.Series(np.abs(values)).mask(marks)
        marks &= ~(
            (others.ffill() / -values).between(0.7, 1.4) | (others.bfill() / -values).between(0.7, 1.4)
        ).to_numpy()
    option = missing_option(request.missing, [f"{mark:g}" for mark in pd.unique(values[marks])])
    problems = {
        "is not finite, or too large": np.abs(values) > _LARGEST,
        f"looks like a mark of a missing value. If so, give {option}": marks,
    }
    if role == "simple_returns":
        percent = "" if in_percent else "If the returns are in percent, give --percent. "
        ruin = f"is a loss of 100% or more, which has no log return. {percent}If the asset ends there, give --end"
        problems[ruin] = values <= (-100 if in_percent else -1)
    elif role == "price":
        if not request.absolute:
            crsp = "If the minus marks the mean of bid and ask, as in CRSP, give --absolute"
            if np.mean(values < 0) > 0.25:
                crsp = f"If the column holds returns, name it with --returns or --simple-returns. {crsp}"
            # Among other negative prices, -77 is no mark.
            negative = {f"is negative, which a price cannot be. {crsp}": (values < 0) & ~marks}
            problems = negative | problems
        option = missing_option(request.missing, ["0"])
        problems[f"is zero, which a price cannot be. If it marks a missing value, give {option}"] = values == 0
    elif role != "returns":
        problem, negatives = f"is negative, which a {noun_of(role)} cannot be", np.unique(values[values < 0])
        if len(negatives) == 1:
            option = missing_option(request.missing, [str(negatives[0]).removesuffix(".0")])
            problem += f". If it marks a missing value, give {option}"
        problems[problem] = values < 0
    return problems
