"""Tests of how the variance persists. Under the model, each rests on a statistic that tends to a standard normal."""

import math

import numpy as np

from bns.maths.numerics.hac import hac_covariance
from bns.maths.observed.sample import Sample

_LEAST_ROWS = 50
_FAR_LAGS = (3, 60)
_WEEKS = 15  # steps
_ALTERNATING, _UNDONE = -0.8, -0.3  # autocorrelations of the changes. Noise alone gives -0.5, and the VIX about -0.1.
_SMEARED = 0.3  # the lowest ratios of variances, against the next. Those of an exact V have about 0.1.
_LEAST_JUMP = 0.002  # of the mean jump of Gamma-OU


def noise_statistic(sample: Sample, lag: int = 1) -> float:
    """Negative if a rise of V tends to be undone `lag` steps later, as with noise. Positive if it goes on."""
    series = _with_lags(sample, lag + 1)
    after, before, used, earlier = (series[each] for each in (0, 1, lag, lag + 1))
    rows = ~np.isnan(sum(series))
    return _test_instrument(after[rows], before[rows], used[rows], (used - earlier)[rows], calm=True)


def undoes_its_changes(sample: Sample) -> bool:
    """Whether a change of V's rank tends to be undone in the next step. Those of a diffusion are not."""
    after, _ = _with_lags(sample, 1)
    changes = np.diff(_ranks(after[~np.isnan(after)]))
    return len(changes) >= _LEAST_ROWS and bool(_ALTERNATING < np.corrcoef(changes[1:], changes[:-1])[0, 1] < _UNDONE)


def loud_noise_statistic(sample: Sample) -> float:
    """Positive if the weeks before foretell V beyond its last value, as they do under noise that swamps its changes.

    It goes by ranks, since such noise has heavy tails.
    """
    after, _ = _with_lags(sample, 1)
    ranks = _ranks(after[~np.isnan(after)])
    total = np.cumsum(np.append(0, ranks))
    past = (total[_WEEKS - 1 : -2] - total[: -_WEEKS - 1]) / (_WEEKS - 1)  # the mean of the lags from 2
    last = np.polynomial.legendre.legvander(2 * ranks[_WEEKS - 1 : -1] / len(ranks) - 1, 3)
    both = np.column_stack([ranks[_WEEKS:], past])
    terms = np.prod(both - last @ np.linalg.lstsq(last, both)[0], axis=1)
    return float(terms.sum() / np.sqrt(terms @ terms))


def memory_statistic(sample: Sample) -> float:
    """Positive if the autocorrelation of V decays ever more slowly. Noise in V does not move it.

    It is the larger of two: one gives most weight to calm times, and one to the extremes, as the estimators do.
    """
    after, before, earlier = _with_lags(sample, 2)
    present = ~np.isnan(after)
    totals, counts = _sum_of_far_lags(np.where(present, after, 0)), _sum_of_far_lags(present)
    rows = ~np.isnan(after + before + earlier) & (counts > counts.max() / 2)
    columns = after[rows], before[rows], earlier[rows], totals[rows] / counts[rows]
    return max(_test_instrument(*columns, calm=True), _test_instrument(*columns, calm=False))


def share_falling_faster(sample: Sample, rate: float) -> float:
    """Of the steps. Under the model it is zero for any rate from the true λ up."""
    return float(np.mean(sample.after < np.exp(-rate * sample.dt) * (1 - 1e-9) * sample.before))


def jumps_a_step(sample: Sample) -> float:
    """Estimate their mean number from the share of steps in which V only decays, or NaN if rounding hides those."""
    is_positive = sample.before > 0
    before, after = sample.before[is_positive], sample.after[is_positive]
    least, low, quartile = np.quantile(after / before, [0, 0.005, 0.25])
    if low - least > _SMEARED * (quartile - low):
        return math.nan
    rises = after - least * before
    return -math.log(np.mean(rises <= _LEAST_JUMP * before.var() / before.mean()))


def _test_instrument(after: np.ndarray, before: np.ndarray, used: np.ndarray, other: np.ndarray, calm: bool) -> float:
    """Fit Vᵢ = a + γVᵢ₋₁ with the instrument `used`, and test whether the ranks of `other` predict the residuals.

    With `calm`, weights that fall with the level keep one crisis from deciding the test. They are known beforehand, so
    they do not change what is tested.
    """
    if len(after) < _LEAST_ROWS:
        return math.nan
    weights = np.ones(len(after))
    if calm:
        weights, used = 1 / (used + used.mean() / 2), _ranks(used)
    after, before, used, other = (
        each - np.average(each, weights=weights) for each in (after, before, used, _ranks(other))
    )
    used, other = weights * used, weights * other
    residuals = after - (after @ used) / (before @ used) * before
    terms = residuals * (other - (other @ before) / (used @ before) * used)  # free of the error of γ
    return float(terms.mean() / np.sqrt(hac_covariance(terms[None])[0, 0]))


def _ranks(values: np.ndarray) -> np.ndarray:
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - ties / 2)[place]


def _with_lags(sample: Sample, lags: int) -> list[np.ndarray]:
    """Vᵢ, Vᵢ₋₁ and so on at every time, with NaN in the gaps."""
    position = sample.offsets
    v = np.full(position[-1] + 2, np.nan)
    v[position], v[position + 1] = sample.before, sample.after
    return [v[lags - lag : len(v) - lag] for lag in range(lags + 1)]


def _sum_of_far_lags(values: np.ndarray) -> np.ndarray:
    (nearest, furthest), at = _FAR_LAGS, np.arange(len(values))
    total = np.concatenate([[0], np.cumsum(values)])
    return total[np.maximum(at - nearest + 1, 0)] - total[np.maximum(at - furthest, 0)]
