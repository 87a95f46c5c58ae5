"""Find returns that are probably errors: wrong prices that soon revert, and unadjusted splits.

A real crash differs from a split in three ways. It is seldom close to the ratio of a split, it leaves the following
returns and the variance much larger, and it comes in a series that has other large moves.

Sizes are absolute log returns. The local deviation is the root mean square of the ordinary returns around a move.
"""

import math
from typing import NamedTuple

import numpy as np

_MEDIAN_TO_DEVIATION = 1.4826  # for the absolute value of a normal variable
_SUBSAMPLE = 1000  # This many returns give the typical size closely enough to choose the candidates.
_BLOCK = 4096  # This many candidates are judged at once, which bounds the memory.
_SIDE = 30  # This many returns on each side give the local deviation to about 10%.
_AFTERMATH = 10  # This many returns after a crash still show its volatility, even if that decays fast.
_FEWEST = 10  # No deviation is estimated from fewer returns.

_SMALLEST = 0.02  # A smaller move is never reported, since a quiet series has such moves on news.
_CANDIDATE = 5  # A candidate exceeds this many deviations of the whole sample. It is low, since some periods are calm.
_OUTLYING = 7  # This many local deviations are beyond the diffusion, yet below a 3-for-2 split at 50% volatility.
_BEYOND_BURST = 2.5  # An outlier exceeds this many deviations of the nearest returns on either side, as a crash does.
_EXTREME = 20  # Even the crashes of stock indices are smaller than this many local deviations.
_LARGE = 0.2  # A smaller move that does not come back is an ordinary jump, unless it is extreme.
_IMPOSSIBLE = math.log(9)  # A lasting change by this factor is a fault, whether or not it matches a ratio.

_LONGEST_REVERSAL = 10  # A price that is wrong for more rows than this is judged as two separate moves.
_CERTAIN_REVERSAL = 10  # This is in local deviations. Stock indices have really fallen and recovered by nine.
_SMALLEST_CERTAIN_REVERSAL = 0.05  # Within a day, prices do dip by a few percent and recover.

_CERTAIN_RATIOS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)
_CRASH_RATIOS = (1.25, 4 / 3)  # These splits are rarer than real falls of their size, so they are never certain.
_RATIOS = np.array(_CRASH_RATIOS + _CERTAIN_RATIOS)
_TOLERANCE = 3.5  # A split may miss its ratio by this many local deviations, since the market moves on that day too.
_CERTAIN_SPLIT = 10  # This is in local deviations. A 3-for-2 split at 50% volatility has 13, and a bad month has 9.
_VOLATILE = 0.05  # Above this local deviation nearly any move is close to some ratio, so it must also be extreme.
_RAISED_VOLATILITY = 1.7  # Chance seldom raises the deviation of `_AFTERMATH` returns by this factor.
_TURBULENT = 2.2  # Outside a crisis, the local deviation is seldom this many times the sample's typical one.
_SHORT = 500  # Fewer returns say little of their tail, so the aftermath must also be close to the calmest spell.
_ABOVE_CALMEST = 3  # A crash's aftermath exceeds the calmest spell nearby by this factor. Chance usually gives 1.5.
_RAISED_VARIANCE = 2  # A crash raises the proxy by this many times the split's ratio, which alone multiplies a volume.
_CALM = 30  # A crash is seldom this many times the deviation after it, so a slight rise is then put down to chance.
_VERY_CALM = 50  # A move of this many times the deviation after it is no crash, whatever the rise.
_BEYOND_CHANCE = 1.5  # A rise counts as slight up to this many times the threshold for a raised volatility.

_TAIL = 10  # The exponential tail of the series is estimated from this many of its largest other returns.
_REPORTED_COUNT = 0.03  # A move is reported if that tail expects fewer moves of its size than this in the sample.
_CERTAIN_COUNT = 1e-4  # This is a tenth of the tolerated rate of false refusals, since the tail is only estimated.


class Move(NamedTuple):
    """A return, or a pair of returns, that may be a fault of the data."""

    rows: tuple[int, ...]  # positions in x; there are two for a wrong price that reverts
    kind: str  # "reversal", "split" or "large"
    is_certain: bool  # False if the move could be real


def suspect_moves(x: np.ndarray, v: np.ndarray | None = None) -> list[Move]:
    """Return the suspect moves among the log returns `x`, oldest first.

    `v` is a variance or a proxy of it, in any unit, at the end of each return. Both may hold NaN.
    """
    # Zeros come from stale prices, which say nothing of the deviation.
    rows = np.flatnonzero(np.isfinite(x) & (x != 0))
    if len(rows) <= _FEWEST:
        return []
    returns = x[rows]
    sizes = np.abs(returns)
    outliers = _outliers(sizes)
    if not len(outliers):
        return []
    ordinary = sizes.copy()
    pairs = _cancelling_pairs(returns, rows, outliers)
    # Faults must not hide one another, but the smaller outliers of a burst belong to the local deviation.
    ordinary[np.concatenate([outliers[pairs], outliers[pairs + 1], outliers[sizes[outliers] > _LARGE]])] = np.nan
    deviations = _local_deviations(ordinary, outliers)
    reversals = _reversals(returns, ordinary, outliers, deviations, pairs)
    paired = [at for move in reversals for at in move.rows]
    sizes[paired] = 0
    scores = sizes[outliers] / deviations
    is_large = (scores > _EXTREME) | (sizes[outliers] > _LARGE)
    variance = None if v is None else v[rows]
    lasting = _lasting_moves(returns, sizes, ordinary, outliers[is_large], deviations[is_large], variance)
    return sorted(move._replace(rows=tuple(int(rows[at]) for at in move.rows)) for move in reversals + lasting)


def split_ratio(move: float) -> str:
    """Name the split that is closest to a log return, such as "3-for-2" for a fall or "1-for-10" for a rise."""
    ratio = float(_closest_ratios(np.array([abs(move)]))[0])
    old = next(count for count in range(1, 5) if math.isclose(count * ratio, round(count * ratio)))
    new = round(old * ratio)
    return f"{new}-for-{old}" if move < 0 else f"{old}-for-{new}"


def _closest_ratios(sizes: np.ndarray) -> np.ndarray:
    """Return the ratio of a split for each size. Beyond the known ratios, units differ by a power of ten."""
    logs = np.log(_RATIOS)
    known = _RATIOS[np.searchsorted((logs[1:] + logs[:-1]) / 2, sizes)]
    return np.where(sizes > logs[-1], 10 ** np.round(np.minimum(sizes / math.log(10), 300)), known)


def _neighbours(values: np.ndarray, positions: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Return one row for each position, with the values at offsets from `first` up to `stop`, and NaN outside."""
    index = positions[:, None] + np.arange(first, stop)
    return np.where((index >= 0) & (index < len(values)), values.take(index, mode="clip"), np.nan)


def _medians(windows: np.ndarray) -> np.ndarray:
    """Return the lower median of each row without its NaN, many times faster than `np.nanmedian`."""
    counts = np.count_nonzero(~np.isnan(windows), axis=1)
    return np.sort(windows, axis=1)[np.arange(len(windows)), (counts - 1) // 2]


def _root_mean_squares(windows: np.ndarray, fewest: int) -> np.ndarray:
    """Return the root mean square of each row, or NaN if it has too few values."""
    counts = np.count_nonzero(~np.isnan(windows), axis=1)
    return np.sqrt(np.nansum(windows**2, axis=1) / np.where(counts >= fewest, counts, np.nan))


def _blocks(positions: np.ndarray) -> list[np.ndarray]:
    return [positions[start : start + _BLOCK] for start in range(0, max(len(positions), 1), _BLOCK)]


def _typical_deviation(returns: np.ndarray) -> float:
    subsample = np.sort(np.abs(returns[:: len(returns) // _SUBSAMPLE + 1]))
    return _MEDIAN_TO_DEVIATION * float(subsample[len(subsample) // 2])


def _outliers(sizes: np.ndarray) -> np.ndarray:
    """Return the positions of the sizes that stand far above the median of their neighbours."""
    candidates = np.flatnonzero(sizes > max(_SMALLEST, _CANDIDATE * _typical_deviation(sizes)))
    if not len(candidates):
        return candidates
    return np.concatenate([part[_stands_out(sizes, part)] for part in _blocks(candidates)])


def _stands_out(sizes: np.ndarray, positions: np.ndarray) -> np.ndarray:
    windows = _neighbours(sizes, positions, -_SIDE, _SIDE + 1)
    is_outlier = sizes[positions] > _OUTLYING * _MEDIAN_TO_DEVIATION * _medians(windows)
    # The returns of a short burst stand above the calm around it, but not above one another.
    for burst in (windows[:, _SIDE - _AFTERMATH : _SIDE], windows[:, _SIDE + 1 : _SIDE + _AFTERMATH + 1]):
        is_short = np.isnan(burst).sum(axis=1) > _AFTERMATH // 2
        is_outlier &= is_short | (sizes[positions] > _BEYOND_BURST * _MEDIAN_TO_DEVIATION * _medians(burst))
    return is_outlier


def _local_deviations(ordinary: np.ndarray, positions: np.ndarray) -> np.ndarray:
    windows = (np.delete(_neighbours(ordinary, part, -_SIDE, _SIDE + 1), _SIDE, axis=1) for part in _blocks(positions))
    return np.concatenate([_root_mean_squares(each, _FEWEST) for each in windows])


def _cancelling_pairs(returns: np.ndarray, rows: np.ndarray, outliers: np.ndarray) -> np.ndarray:
    """Return the indices of the outliers that the next one soon undoes for the most part."""
    out, back = returns[outliers[:-1]], returns[outliers[1:]]
    is_undone = np.abs(out + back) < np.minimum(np.abs(out), np.abs(back)) / 2
    return np.flatnonzero(is_undone & (np.diff(rows[outliers]) <= _LONGEST_REVERSAL))


def _reversals(
    returns: np.ndarray, ordinary: np.ndarray, outliers: np.ndarray, deviations: np.ndarray, pairs: np.ndarray
) -> list[Move]:
    """Return the pairs of outliers that cancel closely enough to be a wrong price."""
    out, back = returns[outliers[:-1]], returns[outliers[1:]]
    sizes = np.minimum(np.abs(out), np.abs(back))
    # Each of the two returns also holds the market's own move.
    is_undone = np.abs(out + back) < 2 * _TOLERANCE * deviations[:-1]
    pairs = pairs[(is_undone & (sizes > _OUTLYING * deviations[:-1]))[pairs]]
    if not len(pairs):
        return []
    after = _root_mean_squares(_neighbours(ordinary, outliers[pairs], 1, _AFTERMATH + 2), 1)
    moves: list[Move] = []
    for k, later in zip(pairs, after, strict=True):
        if not moves or moves[-1].rows[1] != outliers[k]:
            least = max(_CERTAIN_REVERSAL * np.fmax(deviations[k], later), _SMALLEST_CERTAIN_REVERSAL)
            moves.append(Move((outliers[k], outliers[k + 1]), "reversal", bool(sizes[k] > least)))
    return moves


def _lasting_moves(
    returns: np.ndarray,
    sizes: np.ndarray,
    ordinary: np.ndarray,
    positions: np.ndarray,
    deviations: np.ndarray,
    v: np.ndarray | None,
) -> list[Move]:
    """Return the suspect ones among the large moves that do not revert."""
    if not len(positions):
        return []
    own = sizes[positions]
    ratios = _closest_ratios(own)
    is_close = (np.abs(own - np.log(ratios)) < _TOLERANCE * deviations) & (own > _LARGE)
    is_crash = np.concatenate([_has_aftermath(returns, ordinary, part, v) for part in _blocks(positions)])
    is_impossible = own > _IMPOSSIBLE
    is_split = is_close & (is_impossible | ~is_crash)
    # A fall by a third is common enough that the returns after it must be seen to be calm.
    is_seen = (ratios >= 2) | (positions + _AFTERMATH < len(sizes))
    is_sharp = own > np.where(deviations < _VOLATILE, _CERTAIN_SPLIT, _EXTREME) * deviations
    is_fault = is_impossible | (is_split & (ratios > max(_CRASH_RATIOS)) & is_seen & is_sharp)
    counts = _expected_counts(sizes, positions, is_fault)
    # A jump of modest size that raises the volatility is what the model describes.
    is_reported = (is_fault & (counts < 1)) | ((counts < _REPORTED_COUNT) & ((own > _LARGE) | ~is_crash))
    is_certain = is_fault & (counts < _CERTAIN_COUNT)
    return [
        Move((positions[k],), "split" if is_split[k] else "large", bool(is_certain[k]))
        for k in np.flatnonzero(is_reported)
    ]


def _has_aftermath(
    returns: np.ndarray, ordinary: np.ndarray, positions: np.ndarray, v: np.ndarray | None
) -> np.ndarray:
    """Tell for each move whether the volatility rises after it, as it does after a real crash."""
    before = _root_mean_squares(_neighbours(ordinary, positions, -2 * _SIDE, 0), _SIDE)
    after = _root_mean_squares(_neighbours(ordinary, positions, 1, _AFTERMATH + 1), 1)
    # An earlier burst can hide the rise, so the aftermath is also compared with the whole sample.
    limit = np.fmin(_RAISED_VOLATILITY * before, _TURBULENT * _typical_deviation(returns))
    if len(returns) < _SHORT:
        spells = _neighbours(ordinary, positions, -2 * _SIDE, 2 * _SIDE).reshape(-1, _AFTERMATH)
        deviations = _root_mean_squares(spells, _AFTERMATH // 2).reshape(len(positions), -1)
        limit = np.fmin(limit, _ABOVE_CALMEST * np.fmin.reduce(deviations, axis=1))
    is_raised = after > limit
    if v is not None:
        old = _medians(_neighbours(v, positions, -_AFTERMATH, 0))
        new = _medians(_neighbours(v, positions, 0, _AFTERMATH // 2))
        shares = np.exp(np.clip(-returns[positions], 0, _IMPOSSIBLE))
        is_raised |= new > _RAISED_VARIANCE * shares * old
    is_calm = np.abs(returns[positions]) > np.where(after < _BEYOND_CHANCE * limit, _CALM, _VERY_CALM) * after
    return is_raised & ~is_calm


def _expected_counts(sizes: np.ndarray, positions: np.ndarray, is_fault: np.ndarray) -> np.ndarray:
    """Return how many moves as large as each one the sample should have, given the tail of its other returns."""
    others = np.delete(sizes, positions[is_fault])
    others = others[others > 0]
    count = min(_TAIL + 2, len(others))
    largest = np.sort(np.partition(others, -count)[-count:])
    own, threshold, excesses = sizes[positions], largest[0], largest[1:] - largest[0]
    # A move that is among the largest is left out of its own tail.
    total = excesses.sum() - np.where(is_fault, 0, np.maximum(own - threshold, 0))
    used = len(excesses) - ~is_fault
    # So few excesses can be small by chance, so the tail is taken to be no lighter than that of a Laplace law.
    scale = np.maximum(total / used, threshold / math.log(max(len(others) / count, math.e)))
    return used * np.exp(-np.maximum(own - threshold, 0) / scale)
