"""Find where a series changes its unit, as when a vendor's volume goes from thousands to shares.

The variance itself may jump a hundredfold, but then the returns grow with it. A new unit leaves them as they were.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bns.data.options import noun_of

_NEAR, _FAR = 5, 60  # rows on each side of a step
_FEWEST = 3
_LEAST = math.log(5.5)  # of a shift that lasts
_LEAST_BRIEF = math.log(50)
_MOST_JUDGED = 300
_MOST_SHOWN = 3


class Break(NamedTuple):
    row: int  # the first in the new unit
    factor: float


def unit_warnings(table: pd.DataFrame, returns: np.ndarray, origins: dict[str, str]) -> Iterator[str]:
    """The table has the prices or returns, and then any variance or proxy. `returns` end in its rows."""
    first, second = table.columns[0], table.columns[-1]
    if first == second:  # A price in a new unit shows as one wild return.
        if first != "price" and (breaks := _in_returns(returns, np.ones(len(returns)))):
            yield _warning(origins[first], "and stays at that size", breaks, table.index)
        return
    if breaks := _in_variance(table[second].to_numpy(), returns):
        if second == "volatility":
            breaks = [Break(row, math.sqrt(factor)) for row, factor in breaks]
        yield _warning(origins[second], "while the returns do not", breaks, table.index)
    elif first != "price" and (breaks := _in_returns(returns, table[second].to_numpy())):
        yield _warning(origins[first], f"while the {noun_of(second)} does not", breaks, table.index)


def _in_variance(variance: np.ndarray, returns: np.ndarray) -> list[Break]:
    rows = np.flatnonzero(variance > 0)
    logs, returns = np.log(variance[rows]), returns[rows]
    steps = np.diff(logs, prepend=logs[:1])
    large = np.flatnonzero(np.abs(steps) > math.log(3))
    large = large[(large >= _FEWEST) & (large <= len(logs) - _FEWEST)]
    found: dict[int, float] = {}
    for at in large[np.argsort(-np.abs(steps[large]))][:_MOST_JUDGED]:
        is_known = any(abs(at - other) < _NEAR and steps[at] * shift > 0 for other, shift in found.items())
        if not is_known and (shift := _unexplained_shift(logs, returns, at)):
            found[at] = shift
    return [Break(rows[at], math.exp(found[at])) for at in sorted(found)]


def _unexplained_shift(logs: np.ndarray, returns: np.ndarray, at: int) -> float | None:
    """A step after which the series stays at its new level: for long, or else by a very large factor."""
    step = logs[at] - logs[at - 1]
    sign = np.sign(step)
    near, far = (sign * _shift(logs, at, span) for span in (_NEAR, _FAR))
    if near < math.log(4) or abs(step) < near / 2:
        return None
    own_near, own_far = (_returns_shift(returns, at, span, sign) for span in (_NEAR, _FAR))
    # The series' own swings on either side must be small beside the shift.
    spread = max(np.subtract(*np.percentile(side, [75, 25])) for side in _sides(logs, at, _FAR))
    is_long = min(at, len(logs) - at) >= _FAR / 3 and abs(far - near) < math.log(4)
    if is_long and far - own_far > max(_LEAST, 2 * spread):
        return float(sign * np.median([abs(step), near, far]))
    if near - own_near > _LEAST_BRIEF and own_near < near / 3:
        return float(sign * (abs(step) + near) / 2)
    return None


def _sides(values: np.ndarray, at: int, span: int) -> tuple[np.ndarray, np.ndarray]:
    return values[max(at - span, 0) : at], values[at : at + span]


def _shift(logs: np.ndarray, at: int, span: int) -> float:
    before, after = _sides(logs, at, span)
    return float(np.median(after) - np.median(before))


def _returns_shift(returns: np.ndarray, at: int, span: int, sign: float) -> float:
    """The log of the factor by which their variance moves the same way. It is infinite if they cannot tell."""
    before, after = (side[~np.isnan(side)] for side in _sides(returns, at, span))
    if min(len(before), len(after)) < 2 or not (before.var() and after.var()):
        return math.inf
    return max(sign * math.log(after.var() / before.var()), 0)


def _in_returns(returns: np.ndarray, variance: np.ndarray) -> list[Break]:
    """From percent to fractions or back: the one step that best splits the sizes of the standardised returns."""
    rows = np.flatnonzero((np.abs(returns) > 0) & (variance > 0))
    if len(rows) < _FAR:
        return []
    sizes = np.log(np.abs(returns[rows]))
    scaled = sizes - np.log(variance[rows]) / 2
    counts = np.arange(1, len(rows))
    at = int(np.argmax(np.cumsum(scaled - scaled.mean())[:-1] ** 2 / (counts * (len(rows) - counts)))) + 1
    shift = _shift(scaled, at, len(rows))
    if min(at, len(rows) - at) < 2 * _NEAR or min(abs(shift), abs(_shift(sizes, at, _FAR))) < math.log(25):
        return []
    return [Break(rows[at], math.exp(shift))]


def _warning(origin: str, contrast: str, breaks: list[Break], index: pd.Index) -> str:
    dated = isinstance(index, pd.DatetimeIndex)

    def told(each: Break) -> str:
        when = f"on {index[each.row].date()}" if dated else f"in row {index[each.row] + 1:,} of the data"
        return f"{'rises' if each.factor > 1 else 'falls'} by a factor of about {_rounded(each.factor)} {when}"

    remedy = "Mend the file"
    if dated:
        edges = [0, *(each.row for each in breaks), len(index)]
        k = int(np.argmax(np.diff(edges)))
        stretches = [k] if len(breaks) > 1 else [k, 1 - k]
        options = [_period(index, edges[i], edges[i + 1]) for i in stretches]
        remedy += f", or keep to one unit with {' or '.join(options)}"
    more = f" and {len(breaks) - _MOST_SHOWN} more times" if len(breaks) > _MOST_SHOWN else ""
    return (
        f"{origin} {', and '.join(map(told, breaks[:_MOST_SHOWN]))}{more}, {contrast}. "
        f"If its unit changes there, the estimates are wrong. {remedy}."
    )


def _period(dates: pd.Index, first: int, stop: int) -> str:
    options = [f"--start {dates[first].date()}"] if first else []
    return " ".join(options + ([f"--end {dates[stop - 1].date()}"] if stop < len(dates) else []))


def _rounded(factor: float) -> str:
    """The series moves by itself too, and units mostly differ by a power of ten."""
    size = max(factor, 1 / factor)
    power = 10 ** round(math.log10(size))
    return f"{power if 0.5 < size / power < 2 else float(f'{size:.2g}'):.10g}"
