"""Find where a series changes its unit, as when a vendor's volume goes from thousands to shares.

The variance itself may jump a hundredfold, but then the returns grow with it. A new unit leaves them as they were, so
the returns divided by the volatility change their size. All shifts here are logarithms of factors.
"""

import math
from typing import NamedTuple

import numpy as np

_FEWEST = 3  # A new unit must last this many rows. Fewer are outliers.
_NEAR = 5  # The medians of this many rows on each side tell a lasting step from a spike.
_FAR = 60  # This many rows on each side give the ratio of the returns' variances to within a factor of about 1.4.

_LEAST_STEP = math.log(3)  # Noise can hide this much of a factor of ten in a single step.
_LEAST_NEAR = math.log(4)  # The medians of `_NEAR` rows are less noisy than a single step.
_LEAST_STEADY = math.log(5.5)  # This finds most factors of ten in a series that is otherwise steady.
_STEADY = 3  # A series is steady if the shift is this many of its standard deviations on either side.
_LEAST = math.log(20)  # This finds a factor of 100 in any series. Real volumes stay closer to the returns.
_BEYOND_STEPS = 4  # A shift must exceed this many median steps, since a variance that swings widely says little.
_ALL_NOISE = 1.2  # A larger median step, as squared returns have, hides any change of unit.
_SUBSAMPLE = 500  # This many steps give their median closely enough.
_NOISE = 1.9  # This is the standard deviation that one row adds to the estimated log variance of the returns.
_SIGNIFICANT = 5.5  # Chance does not give this many standard errors, even among the hundreds of jumps of a long sample.
_SIGNIFICANT_STEADY = 4.5  # Fewer standard errors are enough where the variance is steady, since it has few jumps.

_SPAN = 30  # This many returns on each side give the ratio of their sizes to within a factor of about 1.3.
_FEWEST_RETURNS = 10  # A new unit must last this many returns. Fewer are left to the check of single moves.
_LEAST_IN_RETURNS = math.log(25)  # Percent and fractions differ by 100, and the volatility may move the other way.
_LEAST_OWN = math.log(10)  # The returns themselves must shift by this much, or it is the variance that changed.
_PERCENT = math.log(0.15)  # No market keeps up returns of this typical size next to ones that are 25 times smaller.
_YEAR = 250  # This many rows last longer than the calm spells of a skewed variance.
_STEADY_SIZES = 1.45  # The log sizes of normal returns have a deviation of 1.11, and a skewed variance gives more.
_LEAST_LASTING = math.log(50)  # Over a year the volatility averages out, so the factor must be close to 100.


class Break(NamedTuple):
    """A change of unit."""

    row: int  # the first in the new unit
    factor: float


def breaks_in_variance(v: np.ndarray, x: np.ndarray) -> list[Break]:
    """Return the changes of unit in a variance or proxy `v`, oldest first. The return `x[i]` ends at `v[i]`."""
    rows = np.flatnonzero((v > 0) & (v < np.inf))
    logs = np.log(v[rows])
    at, steps, near = _lasting_steps(logs)
    if not len(at) or _typical_step(logs) > _ALL_NOISE:
        return []
    first, stop = np.maximum(at - _FAR, 0), np.minimum(at + _FAR, len(logs))
    # A stretch in another unit may end within the window, so each large step is also judged up to the step back.
    large = np.flatnonzero(np.abs(steps) > _LEAST)
    pairs = np.flatnonzero((steps[large[:-1]] * steps[large[1:]] < 0) & (np.diff(at[large]) < _FAR))
    into, back = large[pairs], large[pairs + 1]
    judged = np.concatenate([np.arange(len(at)), into, back])
    first, stop = np.concatenate([first, first[into], at[into]]), np.concatenate([stop, at[back], stop[back]])
    at, steps, near = at[judged], steps[judged], near[judged]

    signs = np.sign(steps)
    totals = _totals(logs)
    old, new = _means(totals, first, at), _means(totals, at, stop)
    level = signs * (new - old)
    has_moved = (level > _LEAST_STEADY) | (np.abs(steps) > _LEAST)
    if not has_moved.any():
        return []
    shift, error = _unexplained_shifts(logs, x[rows], first, at, stop)
    shift *= signs
    squares = _totals(logs**2)
    spread = np.maximum(_means(squares, first, at) - old**2, _means(squares, at, stop) - new**2)
    is_steady = (level**2 > _STEADY**2 * spread) & (shift > 2 / 3 * level)
    least = np.where(
        is_steady, np.maximum(_LEAST_STEADY, _SIGNIFICANT_STEADY * error), np.maximum(_LEAST, _SIGNIFICANT * error)
    )
    least = np.maximum(least, _BEYOND_STEPS * _typical_step(logs))
    # The variance must have moved, and not the returns alone. The step must carry half of the shift.
    is_break = has_moved & (shift > least) & (np.abs(steps) > shift / 2)

    # A real jump beside a break shares its window. The break is the step that best matches the shift.
    merit = shift - np.abs(np.abs(steps) - shift) / 2
    is_claimed = {sign: np.zeros(len(logs), dtype=bool) for sign in (-1, 1)}
    found = []
    for k in sorted(np.flatnonzero(is_break), key=lambda k: -merit[k]):
        if not is_claimed[signs[k]][at[k]]:
            is_claimed[signs[k]][first[k] : stop[k]] = True
            size = np.median([abs(steps[k]), abs(near[k]), shift[k]])
            if abs(size - shift[k]) > 2 * error[k]:  # The step holds a real jump as well.
                size = shift[k]
            found.append(Break(int(rows[at[k]]), float(np.exp(signs[k] * size))))
    return sorted(found)


def breaks_in_returns(x: np.ndarray, v: np.ndarray | None = None) -> list[Break]:
    """Return the changes of the returns from percent to fractions or back, oldest first.

    A small return in percent looks like a large fraction, so the row can be off by one or two.
    """
    is_usable = np.isfinite(x) & (x != 0)
    rows = np.flatnonzero(is_usable if v is None else is_usable & (v > 0) & (v < np.inf))
    if len(rows) < 2 * _SPAN:
        return []
    sizes = np.log(np.abs(x[rows]))
    scaled = sizes if v is None else sizes - np.log(v[rows]) / 2
    totals = _totals(scaled)
    # A coarse grid is enough to find the neighbourhood of a break.
    at = np.append(np.arange(_FEWEST_RETURNS, len(rows) - _FEWEST_RETURNS, _FEWEST), len(rows) - _FEWEST_RETURNS)
    old, new = _side_means(totals, at, _SPAN)
    is_large = np.abs(new - old) > _LEAST_IN_RETURNS
    if not is_large.any():
        return []
    at, old, new = at[is_large], old[is_large], new[is_large]
    signs = np.sign(new - old)
    if v is None:
        # A variance that jumps from near zero looks the same, so one side must be impossible or both must be steady.
        before, after = _side_means(totals, at, _YEAR)
        squares = _side_means(_totals(sizes**2), at, _YEAR)
        is_steady = np.maximum(squares[0] - before**2, squares[1] - after**2) < _STEADY_SIZES**2
        is_lasting = (signs * (after - before) > _LEAST_LASTING) & (np.minimum(at, len(rows) - at) >= _YEAR // 2)
        is_break = (np.maximum(old, new) > _PERCENT) | (is_steady & is_lasting)
    else:
        before, after = _side_means(_totals(sizes), at, _SPAN)
        is_break = signs * (after - before) > _LEAST_OWN
    is_claimed = {sign: np.zeros(len(rows), dtype=bool) for sign in (-1, 1)}
    found = []
    for k in sorted(np.flatnonzero(is_break), key=lambda k: -abs(new[k] - old[k])):
        if not is_claimed[signs[k]][at[k]]:
            first = max(at[k] - _SPAN, 0)
            is_claimed[signs[k]][first : at[k] + _SPAN] = True
            row = first + _likeliest_change(scaled[first : at[k] + _SPAN], old[k], new[k])
            before, after = _side_means(totals, np.array([row]), _SPAN)
            found.append(Break(int(rows[row]), float(np.exp(after[0] - before[0]))))
    return sorted(found)


def _totals(values: np.ndarray) -> np.ndarray:
    """Return the running sums, starting with zero, from which the mean of any window follows at once."""
    totals = np.zeros(len(values) + 1)
    np.cumsum(values, out=totals[1:])
    return totals


def _means(totals: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    return (totals[stop] - totals[first]) / (stop - first)


def _side_means(totals: np.ndarray, at: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
    return _means(totals, np.maximum(at - span, 0), at), _means(totals, at, np.minimum(at + span, len(totals) - 1))


def _typical_step(logs: np.ndarray) -> float:
    stride = len(logs) // _SUBSAMPLE + 1
    steps = np.sort(np.abs(logs[1::stride] - logs[:-1:stride]))
    return float(steps[len(steps) // 2])


def _lasting_steps(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the positions and sizes of the large steps that are no spikes, and the shifts of the medians there."""
    steps = np.diff(logs)
    at = np.flatnonzero(np.abs(steps) > _LEAST_STEP) + 1
    at = at[(at >= _FEWEST) & (at <= len(logs) - _FEWEST)]
    windows = logs.take(at[:, None] + np.arange(-_NEAR, _NEAR), mode="clip").reshape(-1, 2, _NEAR)
    medians = np.sort(windows)[:, :, _NEAR // 2]
    near, steps = medians[:, 1] - medians[:, 0], steps[at - 1]
    lasts = np.sign(steps) * near > _LEAST_NEAR
    return at[lasts], steps[lasts], near[lasts]


def _unexplained_shifts(
    logs: np.ndarray, returns: np.ndarray, first: np.ndarray, at: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each shift in the log variance that the returns' size does not match, with its standard error.

    Differences of the returns are free of the drift, which dominates where the variance is near zero. Their square
    roots are averaged, since squares would follow the jumps and logarithms the returns that are close to zero.
    """
    with np.errstate(all="ignore"):
        roots = np.sqrt(np.abs(np.diff(returns, prepend=np.nan))) * np.exp(-logs / 4)
        is_usable = np.isfinite(roots) & (roots > 0)
        roots[~is_usable] = 0
        edges = np.array([first, at, stop])
        counts, sums, squares = (np.diff(_totals(values)[edges], axis=0) for values in (is_usable, roots, roots**2))
        means = sums / counts
        # Jumps within long steps make the returns noisier than normal ones.
        noise = np.maximum(4**2 * (squares / counts / means**2 - 1), _NOISE**2)
        return 4 * np.log(means[0] / means[1]), np.sqrt((noise / counts).sum(axis=0))


def _likeliest_change(sizes: np.ndarray, old: float, new: float) -> int:
    """Return where the log sizes of returns most likely go from the old mean to the new one, under a Laplace law."""

    def log_density(mean: float) -> np.ndarray:
        scaled = sizes - mean - np.euler_gamma
        return scaled - np.exp(np.minimum(scaled, _LEAST))  # The cap keeps one wild return from deciding.

    return int(np.argmax(np.cumsum(log_density(old) - log_density(new))[:-1])) + 1
