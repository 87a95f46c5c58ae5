"""Tests of the variance's serial dependence. Under the model, each statistic is asymptotically standard normal."""

import math

import numpy as np

from bns.numerics.hac import hac_covariance
from bns.observation.sample import Sample

_LEAST_ROWS = 50
_FAR_LAGS = (3, 60)
_PAST = 15  # the last lag in `heavy_noise_statistic`
_LOWEST, _HIGHEST = -0.8, -0.3  # The changes of pure noise have the autocorrelation -0.5, and the VIX's about -0.1.
_ROUNDED = 0.3  # the range of the lowest 0.5% of the ratios Vᵢ/Vᵢ₋₁ over that of the next 24.5%. An exact V has 0.1.
_OPPOSITE = -0.2  # V falls with the size of a gain or a loss if their rank correlation is below this.
_LEAST_JUMP = 0.002  # A rise counts as a jump above this share of the mean jump of Gamma-OU.


def noise_statistic(sample: Sample, lag: int = 1) -> float:
    """Return a z statistic that is negative if a rise of V predicts a fall `lag` steps later, as with noise."""
    series = _with_lags(sample, lag + 1)
    after, before, used, earlier = (series[each] for each in (0, 1, lag, lag + 1))
    rows = ~np.isnan(sum(series))
    return _test_instrument(after[rows], before[rows], used[rows], (used - earlier)[rows], weighted=True)


def has_reversing_changes(sample: Sample) -> bool:
    """Tell whether the changes of V's rank are negatively autocorrelated, as under noise but not for a diffusion."""
    after, _ = _with_lags(sample, 1)
    changes = np.diff(ranks(after[~np.isnan(after)]))
    return len(changes) >= _LEAST_ROWS and bool(_LOWEST < np.corrcoef(changes[1:], changes[:-1])[0, 1] < _HIGHEST)


def heavy_noise_statistic(sample: Sample) -> float:
    """Return a z statistic that is positive if earlier values predict V beyond its last one, as in heavy noise.

    It uses ranks, since noise that swamps the changes of V has heavy tails.
    """
    after, _ = _with_lags(sample, 1)
    rank = ranks(after[~np.isnan(after)])
    total = np.cumsum(np.append(0, rank))
    past = (total[_PAST - 1 : -2] - total[: -_PAST - 1]) / (_PAST - 1)  # the mean of the lags from 2
    last = np.polynomial.legendre.legvander(2 * rank[_PAST - 1 : -1] / len(rank) - 1, 3)
    both = np.column_stack([rank[_PAST:], past])
    terms = np.prod(both - last @ np.linalg.lstsq(last, both)[0], axis=1)
    return float(terms.sum() / np.sqrt(terms @ terms))


def memory_statistic(sample: Sample) -> float:
    """Return a z statistic that is positive if V's autocorrelation decays more slowly than exponentially.

    Noise does not affect it. It is the larger of two statistics. One gives most weight to calm times, and one to
    extremes, as the estimators do.
    """
    after, before, earlier = _with_lags(sample, 2)
    present = ~np.isnan(after)
    totals, counts = _sum_of_far_lags(np.where(present, after, 0)), _sum_of_far_lags(present)
    rows = ~np.isnan(after + before + earlier) & (counts > counts.max() / 2)
    columns = after[rows], before[rows], earlier[rows], totals[rows] / counts[rows]
    return max(_test_instrument(*columns, weighted=True), _test_instrument(*columns, weighted=False))


def response_to_own_returns(sample: Sample) -> float:
    """Return how closely V's changes follow the size of the return, as in a moving average of squared returns.

    It is a rank correlation, with the return of the same step or of the one before, and is 0 if leverage explains it.
    Leverage moves V in opposite directions after gains and after losses.
    """
    if len(sample) < 2 * _LEAST_ROWS:
        return 0.0
    changes, scores = (
        sample.after / sample.before,
        (sample.x - np.median(sample.x)) / np.sqrt(sample.before + sample.after),
    )
    found = [0.0]
    for change, score in ((changes, scores), (changes[1:], scores[:-1])):
        sides = [side for side in (score > 0, score < 0) if side.sum() > 2]
        correlations = [np.corrcoef(ranks(change[side]), ranks(np.abs(score[side])))[0, 1] for side in sides]
        if len(sides) == 2 and min(correlations) > _OPPOSITE:
            found.append(float(np.mean(correlations)))
    return max(found)


def share_falling_faster(sample: Sample, lam: float, phi: float = 0) -> float:
    """Return the share of the steps in which V falls faster than its rate of decay between jumps, λ/(1 − φ).

    It is zero if λ and φ are at least their true values. From φ = 1 on, no fall is too fast.
    """
    if phi >= 1:
        return 0.0
    rate = lam / (1 - phi)
    return float(np.mean(sample.after < np.exp(-rate * sample.dt) * (1 - 1e-9) * sample.before))


def jumps_per_step(sample: Sample) -> float:
    """Estimate the mean number of jumps in a step from the steps without one, or NaN if rounding hides those."""
    is_positive = sample.before > 0
    before, after = sample.before[is_positive], sample.after[is_positive]
    least, low, quartile = np.quantile(after / before, [0, 0.005, 0.25])
    if low - least > _ROUNDED * (quartile - low):
        return math.nan
    rises = after - least * before
    return -math.log(np.mean(rises <= _LEAST_JUMP * before.var() / before.mean()))


def _test_instrument(
    after: np.ndarray, before: np.ndarray, used: np.ndarray, other: np.ndarray, weighted: bool
) -> float:
    """Fit Vᵢ = a + γVᵢ₋₁ with the instrument `used`, and test whether the ranks of `other` predict the residuals.

    If `weighted`, weights that fall with the level of V keep one crisis from deciding the test. They are predetermined,
    so they do not change the hypothesis.
    """
    if len(after) < _LEAST_ROWS:
        return math.nan
    weights = np.ones(len(after))
    if weighted:
        weights, used = 1 / (used + used.mean() / 2), ranks(used)
    after, before, used, other = (
        each - np.average(each, weights=weights) for each in (after, before, used, ranks(other))
    )
    used, other = weights * used, weights * other
    residuals = after - (after @ used) / (before @ used) * before
    terms = residuals * (other - (other @ before) / (used @ before) * used)  # The error of γ̂ drops out of these.
    return float(terms.mean() / np.sqrt(hac_covariance(terms[None])[0, 0]))


def ranks(values: np.ndarray) -> np.ndarray:
    """Return the ranks of the values, less one half. Tied values get their mean rank."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - ties / 2)[place]


def _with_lags(sample: Sample, lags: int) -> list[np.ndarray]:
    """Return Vᵢ, Vᵢ₋₁ and so on up to this lag, at every time, with NaN in the gaps."""
    position = sample.offsets
    v = np.full(position[-1] + 2, np.nan)
    v[position], v[position + 1] = sample.before, sample.after
    return [v[lags - lag : len(v) - lag] for lag in range(lags + 1)]


def _sum_of_far_lags(values: np.ndarray) -> np.ndarray:
    (nearest, furthest), at = _FAR_LAGS, np.arange(len(values))
    total = np.concatenate([[0], np.cumsum(values)])
    return total[np.maximum(at - nearest + 1, 0)] - total[np.maximum(at - furthest, 0)]
