"""Check a column's numbers, and convert them to prices, log returns, variances or a proxy."""

import numpy as np
import pandas as pd

from bns.data.options import RETURNS, ReadOptions, any_of, noun_of
from bns.data.tables.numbers import is_marked, missing_option
from bns.data.tables.table import Extract
from bns.errors import InputError
from bns.words import spell

_SENTINELS = (-66, -77, -88, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)
_LARGEST = 1e30


def series_values(extract: Extract, role: str, rows: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Return the values of one series in these rows, as fractions and with a volatility squared."""
    name = options.columns[role]
    given, marked_percent = extract.columns[role].values[rows], extract.columns[role].in_percent
    flagged = options.in_percent("returns" if role in RETURNS else "variance")
    for problem, wrong in _problems(given, role, flagged or marked_percent, options).items():
        if wrong.any():
            row = int(rows[wrong].min())
            date = "" if extract.stamps is None else f" on {extract.stamps.local[row].astype('datetime64[D]')}"
            value = extract.columns[role].values[row]
            raise InputError(f"{extract.where(row, name)}: {value:g}{date} {problem}.")
    if np.isnan(given).all():
        in_period = "" if len(rows) == len(extract.lines) else " in the period"
        raise InputError(f"{extract.origin}: the column {name!r} has no values{in_period}")
    if role in ("proxy", "realised"):
        given = np.where(given == 0, np.nan, given)  # Noise multiplies a measure, and cannot make it zero.
    if role == "price" and marked_percent:
        remedy = f"Try {any_of('simple_returns', 'returns')}."
        raise InputError(f"{extract.origin}: the column {name!r} is in percent, so it holds no prices. {remedy}")
    if role in ("price", "proxy"):
        return np.abs(given)
    is_square = role in ("variance", "realised")
    values = given / (1e4 if flagged and is_square else 100 if flagged or marked_percent else 1)
    if role in RETURNS:
        return np.log1p(values) if role == "simple_returns" else values
    return values**2 if role == "volatility" else values


def detrended(proxy: pd.Series, window: int) -> pd.Series:
    """Divide a proxy by its median over the last `window` dates with a value. The first `window` dates get NaN."""
    known = proxy.dropna()
    days = known.index.normalize() if isinstance(known.index, pd.DatetimeIndex) else known.index
    starts = np.unique(days, return_index=True)[1]
    if len(starts) <= window:
        raise InputError(f"{spell('detrend')} needs more than {window:,} days, and the proxy has {len(starts):,}")
    if len(starts) == len(known):
        medians = known.rolling(window).median().shift().to_numpy()
    else:
        values = known.to_numpy()
        daily = [np.median(values[first:last]) for first, last in zip(starts, starts[window:], strict=False)]
        medians = np.repeat([np.nan] * window + daily, np.diff(starts, append=len(known)))
    return (known / medians).reindex(proxy.index)


def _problems(values: np.ndarray, role: str, in_percent: bool, options: ReadOptions) -> dict[str, np.ndarray]:
    """Return each way in which a value can be wrong, in words, with the values to which it applies."""
    marks = is_marked(values, _SENTINELS)
    if role == "price" and options.absolute:  # Then -77 is a price, if those around it are near 77.
        others = pd.Series(np.abs(values)).mask(marks)
        for neighbours in (others.ffill(), others.bfill()):
            marks &= ~(neighbours / -values).between(0.7, 1.4).to_numpy()
    option = missing_option(options.missing, [f"{mark:g}" for mark in pd.unique(values[marks])])
    problems = {
        "is not finite, or too large": np.abs(values) > _LARGEST,
        f"looks like a mark of a missing value. If so, give {option}": marks,
    }
    if role == "simple_returns":
        percent = "" if in_percent else f"If the returns are in percent, give {spell('percent', True)}. "
        ruin = f"is a loss of 100% or more, with no log return. {percent}If the asset ends there, give {spell('end')}"
        problems[ruin] = values <= (-100 if in_percent else -1)
    elif role == "price":
        if not options.absolute:
            crsp = f"If the minus marks the mean of bid and ask, as in CRSP, give {spell('absolute', True)}"
            if np.mean(values < 0) > 0.25:
                crsp = f"If the column holds returns, name it with {any_of(*RETURNS)}. {crsp}"
            # This is checked first, since among other negative prices -77 does not mark a missing value.
            negative = {f"is negative, which a price cannot be. {crsp}": (values < 0) & ~marks}
            problems = negative | problems
        option = missing_option(options.missing, ["0"])
        problems[f"is zero, which a price cannot be. If it marks a missing value, give {option}"] = values == 0
    elif role != "returns":
        problem, negatives = f"is negative, which a {noun_of(role)} cannot be", np.unique(values[values < 0])
        if len(negatives) == 1:
            option = missing_option(options.missing, [str(negatives[0]).removesuffix(".0")])
            problem += f". If it marks a missing value, give {option}"
        problems[problem] = values < 0
    return problems
