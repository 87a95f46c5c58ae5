"""The checks of the PIT values find each fault, and are nearly silent without one."""

import json

import numpy as np
import pytest
from example_models import LEVEL, Z
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.special import ndtr

import bns
from bns.inference.predictive_checks import check_predictions

N = 5000
NORMAL = np.random.default_rng(1).standard_normal(N)


def with_normal_law(series):
    """The same order of sizes, so that only the dependence is wrong."""
    return stats.norm.ppf((stats.rankdata(series) - 0.5) / len(series))


def test_the_statistics_are_scipys_on_the_steps_that_are_there():
    pit = np.random.default_rng(1).beta(1.2, 0.9, 400)
    pit[[0, 7, 8, 399]] = np.nan
    checks, seen = check_predictions(pit), pit[~np.isnan(pit)]
    scores = stats.norm.ppf(seen)
    np.testing.assert_allclose(checks.scores, stats.norm.ppf(pit))
    assert checks.uniform_distance == pytest.approx(stats.kstest(seen, "uniform").statistic)
    found = checks.score_mean, checks.score_variance, checks.score_skew
    assert found == pytest.approx((scores.mean(), scores.var(ddof=1), stats.skew(scores)))
    assert checks.shares_below[0.05] == np.sum(seen < 0.05) / 396
    assert checks.shares_above[0.01] == np.sum(seen > 0.99) / 396


def test_a_missing_step_still_counts_as_a_lag():
    scores = signal.lfilter([0.8], [1, -0.6], NORMAL)
    scores[::2] = np.nan
    found = check_predictions(ndtr(scores)).residuals["score"]
    assert np.isnan(found.values[0]) and abs(found.values[1] - 0.36) < Z * found.std_errors[1]


@pytest.mark.parametrize("n", [30, 1000])
def test_a_true_model_is_seldom_rejected(n):
    samples = np.random.default_rng(n).random((300, n))
    rejected = sum(bool(check_predictions(pit).rejections()) for pit in samples)
    assert rejected <= stats.binom.isf(LEVEL, len(samples), 0.005)


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        (NORMAL + 0.1, ["are higher"]),
        (0.85 * NORMAL, ["vary less", "overstate the risk"]),
        (np.where(NORMAL < -1, 1.4 * NORMAL + 0.4, NORMAL), ["below the 1% quantile", "understate", "large losses"]),
        (np.where(np.abs(NORMAL) < 0.15, 0, NORMAL), ["have another law"]),
        (with_normal_law(signal.lfilter([1], [1, 0.15], NORMAL)), ["uncorrelated returns", "at lag 1;", "too wide"]),
        (with_normal_law(NORMAL * np.exp(0.5 * np.sin(np.arange(N) / 20))), ["sizes of the forecasts' errors"]),
    ],
)
def test_each_fault_is_named(scores, words):
    text = " ".join(check_predictions(ndtr(scores)).rejections())
    assert all(word in text for word in words), text


@given(st.lists(st.floats(0, 1) | st.just(np.nan), max_size=150))
@pytest.mark.filterwarnings("error")
def test_any_transforms_give_finite_rows_or_a_clear_refusal(pit):
    if np.isfinite(pit).sum() < 3:
        with pytest.raises(bns.InputError, match="at least 3 returns"):
            check_predictions(pit)
        return
    checks = check_predictions(pit)
    assert all(np.isfinite(found) for _, found, _ in checks.rows())
    assert "nan" not in " ".join(checks.rejections())
    assert json.loads(json.dumps(checks.as_dict()))["shares_below"]["0.05"] == checks.shares_below[0.05]
