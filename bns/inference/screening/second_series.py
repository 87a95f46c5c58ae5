"""Tell whether the series beside the returns is an exact, noisy or implied variance, or a poor proxy."""

import math

import numpy as np

from bns.observation.rows import Rows
from bns.observation.sample import Sample

_REJECTED = 4  # A test rejects beyond this many standard errors.
_FEWEST_CHANGES = 50
_MOSTLY = 0.7  # A reversed variance rises in more than this share of steps. Noise rises in half, and V in fewer.
_LEAST_FALL, _BEYOND_USUAL = math.log(2), 8  # A typo's fall exceeds log 2, and 8 times the 95% quantile of all falls.
_SHARP_END = 0.1  # At a bound, the lowest 10% span under this share of the middle 80%'s span. A normal law has 0.5.
_STEADY_ROWS = 100  # Over this many rows, the squared standardised returns have a mean of 1, to within a factor of 3.
_BELOW_IMPLIED = 0.85  # The S&P 500's squared returns are about 0.65 of the squared VIX.
_BLOCK, _FEWEST_BLOCKS = 20, 12  # A proxy is compared with the returns in at least 12 blocks of 20 rows.
_OUT_OF_PROPORTION = 0.3  # A poor proxy has a larger SD of the log ratio of the returns' variance to the proxy.


def has_a_fastest_fall(sample: Sample) -> bool:
    """Tell whether the changes of log V pile up at a lower bound, as they do at −λΔ. Noise would blur that bound."""
    is_positive = (sample.before > 0) & (sample.after > 0)
    if is_positive.sum() < _FEWEST_CHANGES:
        return False
    lowest, low, high = np.quantile(np.log(sample.after[is_positive] / sample.before[is_positive]), [0.005, 0.1, 0.9])
    return bool(sample.exact_decay or low - lowest < _SHARP_END * (high - low))


def moves_with_exact_variance(rows: Rows, suspects: list[int]) -> np.ndarray:
    """Tell for each suspect row whether an exact V jumps there, and the return is in its usual proportion to that."""
    if rows.v is None or not has_a_fastest_fall(rows.sample(1.0)):
        return np.zeros(len(suspects), bool)
    with np.errstate(all="ignore"):
        before = np.append(np.nan, rows.v[:-1])
        jumps = rows.v - np.nanquantile(rows.v / before, 0.005) * before
        x, others = (np.nan_to_num(np.delete(each, suspects)) for each in (rows.x, jumps))
        shares = rows.x[suspects] / (jumps[suspects] * (x @ others) / (others @ others))
    return (jumps[suspects] > 0) & (shares > 0) & (shares < 2)


def runs_backwards(v: np.ndarray) -> bool:
    """Tell whether a variance rises in most steps and falls in far larger ones, as it does in reverse order."""
    changes = np.diff(np.log(v[v > 0]))
    if len(changes) < _FEWEST_CHANGES:
        return False
    return bool(np.mean(changes > 0) > _MOSTLY and -changes.min() > 2 * changes.max())


def impossible_falls(rows: Rows) -> np.ndarray:
    """Return the rows in which the second series falls by far more than it otherwise does, as after a typo."""
    assert rows.v is not None
    with np.errstate(all="ignore"):
        falls = -np.diff(np.log(rows.v), prepend=np.nan)
    is_known = np.isfinite(falls) & ~np.isnan(rows.x)
    if is_known.sum() < _FEWEST_CHANGES or not falls[is_known].max() > _LEAST_FALL:
        return np.empty(0, int)
    is_far = falls > max(_LEAST_FALL, _BEYOND_USUAL * np.quantile(falls[is_known], 0.95))
    is_large = -np.diff(rows.v, prepend=np.nan) > np.nanmedian(rows.v) / 2  # Rounding halves a value near zero.
    return np.flatnonzero(is_known & is_far & is_large)


def explains_every_return(sample: Sample) -> bool:
    """Tell whether V decays exactly and no return is out of line with it, as on most simulated paths.

    Such data have no error for the slower checks to find.
    """
    if len(sample) < 2 * _STEADY_ROWS or not sample.exact_decay:
        return False
    with np.errstate(all="ignore"):
        squares = sample.before + sample.after
        np.divide(sample.x, squares, out=squares)  # It runs before every fit, so it takes no further memory.
        squares *= sample.x
    means = np.add.reduceat(squares, np.arange(0, len(sample) - _STEADY_ROWS + 1, _STEADY_ROWS)) / _STEADY_ROWS
    means /= sample.dt / 2
    return bool(means.min() > 1 / 3 and means.max() < 3)


def has_zeros_for_missing(v: np.ndarray) -> bool:
    """Tell whether a zero follows a usual value. The variance decays gradually, so that marks a missing value."""
    return bool((v == 0).any() and (v[:-1][v[1:] == 0] > 0.05 * np.nanmean(v)).any())


def share_of_variance_seen(sample: Sample) -> float | None:
    """Return the mean of the squared returns over their variances, if it is clearly below 1.

    For V itself it is at least 1, with noise or without. An implied variance holds a premium, and so lowers it.
    """
    is_positive = sample.before > 0
    if not (count := int(is_positive.sum())):
        return None
    share = float(np.mean(sample.x[is_positive] ** 2 / sample.before[is_positive])) / sample.dt
    return share if share < min(_BELOW_IMPLIED, 1 - _REJECTED * math.sqrt(2 / count)) else None


def swing_against_proxy(rows: Rows) -> float | None:
    """Return the factor by which the ratio of the returns' variance to a proxy varies, if it is clearly above 1.

    If the proxy is proportional to V, the ratio's errors are independent from one block of rows to the next. So its
    autocovariance measures how much it truly varies.
    """
    assert rows.v is not None
    is_usable = ~np.isnan(rows.x) & (rows.v > 0)
    if (blocks := int(is_usable.sum()) // _BLOCK) < _FEWEST_BLOCKS:
        return None
    sizes, roots = (
        each[: blocks * _BLOCK].reshape(blocks, _BLOCK).mean(axis=1)
        for each in (np.abs(rows.x[is_usable]), np.sqrt(rows.v[is_usable]))
    )
    if not sizes.all():
        return None
    logs = 2 * np.log(sizes / roots)
    ranks = logs.argsort().argsort()
    correlation = np.corrcoef(ranks[1:], ranks[:-1])[0, 1]
    deviation = math.sqrt(max(np.cov(logs[1:], logs[:-1])[0, 1], 0))
    is_clear = correlation * math.sqrt(blocks) > _REJECTED and deviation > _OUT_OF_PROPORTION
    return math.exp(deviation) if is_clear else None
