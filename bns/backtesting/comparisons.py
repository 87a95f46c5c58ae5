"""Test forecasts with statsmodels and `arch`. Both are slow to load, so only the step that scores imports this."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from arch.bootstrap import MCS
from arch.univariate import christoffersen_conditional_coverage, christoffersen_independence, kupiec_pof
from statsmodels.tsa.stattools import diebold_mariano_test

from bns.backtesting.losses import BOOTSTRAP_DRAWS, SET_SIZE

_FEWEST_BANDWIDTHS = 4  # A shorter sample gets no test.
_LARGEST_LOSS = 1e100  # The tests take the squares of losses, which must not overflow.
_ROUNDING = 1e-12


class Comparison(NamedTuple):
    """The tests of some models' losses. A value is NaN where its test cannot be made."""

    std_error: np.ndarray  # (models, models): of the difference of two mean losses
    dm_p_value: np.ndarray  # (models, models): two-sided
    mcs_p_value: np.ndarray  # (models,)


class Coverage(NamedTuple):
    violations: float
    kupiec_p_value: float = math.nan
    independence_p_value: float = math.nan
    conditional_coverage_p_value: float = math.nan


def bandwidth_for(steps: int, horizon: int) -> int:
    """Return the bandwidth of the Newey-West variance, which is one more than its number of lags.

    It is far above the usual cube root of the steps, since differences of losses persist as the variance does, and
    Bartlett's weights then miss much of their variance. The second term allows for outcomes that overlap.
    """
    return 2 * (math.ceil(math.sqrt(steps)) + horizon - 1)


def compare(losses: np.ndarray, horizon: int, seed: int) -> Comparison:
    """Test each pair of models, and find their confidence set. `losses` has a row for each model, and no NaN.

    Models with equal losses count as one. A model with an infinite loss has no test against another, and it is in no
    confidence set.
    """
    count, steps = losses.shape
    found = Comparison(np.full((count, count), np.nan), np.full((count, count), np.nan), np.full(count, np.nan))
    finite = np.flatnonzero((np.abs(losses) < _LARGEST_LOSS).all(axis=1))
    bandwidth = bandwidth_for(steps, horizon)
    if count < 2 or not len(finite) or steps < _FEWEST_BANDWIDTHS * bandwidth:
        return found
    twins = [next(j for j in finite if np.allclose(losses[i], losses[j], _ROUNDING, 0)) for i in finite]
    distinct, places = np.unique(twins, return_inverse=True)
    errors, p_values = np.zeros((len(distinct),) * 2), np.ones((len(distinct),) * 2)
    with np.errstate(divide="ignore", invalid="ignore"):  # Two losses may differ by a constant.
        for i, j in combinations(range(len(distinct)), 2):
            errors[i, j], p_values[i, j] = diebold_mariano(losses[distinct[i]] - losses[distinct[j]], bandwidth)
            errors[j, i], p_values[j, i] = errors[i, j], p_values[i, j]
        found.mcs_p_value[:] = 0
        found.mcs_p_value[finite] = confidence_set(losses[distinct], bandwidth, seed)[places]
    found.std_error[np.ix_(finite, finite)] = errors[np.ix_(places, places)]
    found.dm_p_value[np.ix_(finite, finite)] = p_values[np.ix_(places, places)]
    return found


def diebold_mariano(differences: np.ndarray, bandwidth: int) -> tuple[float, float]:
    """Return the standard error of the mean of some differences of losses, and the p-value of a mean of zero.

    Harvey, Leybourne and Newbold's correction takes the bandwidth for the horizon. It then makes up for most of the
    error of a variance with so many lags.
    """
    zeros = np.zeros_like(differences)
    statistic, p_value = diebold_mariano_test(
        zeros,
        differences,
        zeros,
        criterion=lambda _, loss: loss,
        lags=bandwidth - 1,
        harvey_adj=True,
        horizon=bandwidth,
    )
    return float(abs(differences.mean() / statistic)), p_value


def coverage(x: np.ndarray, quantile: np.ndarray, level: float) -> Coverage:
    """Count the returns below their quantile, and test those violations if at least one is expected."""
    violations = int(np.sum(x < quantile))
    if level * len(x) < 1 or not np.isfinite(quantile).all():
        return Coverage(violations)
    return Coverage(
        violations,
        kupiec_pof(x, -quantile, level).pval,
        christoffersen_independence(x, -quantile).pval if 0 < violations < len(x) else math.nan,
        christoffersen_conditional_coverage(x, -quantile, level).pval,
    )


def confidence_set(losses: np.ndarray, bandwidth: int, seed: int) -> np.ndarray:
    """Return each model's p-value, which is the largest size of test at which it stays in the confidence set.

    The bootstrap takes its own variances for exact. So its blocks have half the bandwidth, since longer ones make those
    variances noisy, and the set then loses good models too often.
    """
    if len(losses) == 1:
        return np.ones(1)
    procedure = MCS(losses.T, SET_SIZE, BOOTSTRAP_DRAWS, bandwidth // 2, bootstrap="circular", seed=seed)
    procedure.compute()
    return procedure.pvalues["Pvalue"].sort_index().to_numpy()
