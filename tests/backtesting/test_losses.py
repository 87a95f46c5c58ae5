"""Each loss is least, in expectation, at the true forecast. Models are compared on the steps that they share."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

from bns.backtesting.losses import common_steps, joint_loss, qlike, quantile_loss

GRID = (np.arange(20_000) + 0.5) / 20_000


def test_the_mean_has_the_least_qlike():
    outcomes = stats.gamma(3).ppf(GRID)
    assert minimize_scalar(lambda f: qlike(outcomes, f).mean(), bounds=(1, 9)).x == pytest.approx(3, rel=1e-3)
    assert qlike(np.array(2.0), np.array(1.0)) == pytest.approx(1 - np.log(2))


def test_the_true_quantile_and_shortfall_have_the_least_loss():
    x, quantile = stats.norm.ppf(GRID), stats.norm.ppf(0.05)
    shortfall = -stats.norm.pdf(quantile) / 0.05
    alone = minimize_scalar(lambda q: quantile_loss(x, q, 0.05).mean(), bounds=(-4, 0))
    assert (alone.x, alone.fun) == pytest.approx((quantile, -0.05 * shortfall), rel=1e-3)
    both = minimize(lambda pair: joint_loss(x, *pair, 0.05).mean(), [-1, -3], method="Nelder-Mead")
    assert [*both.x, both.fun] == pytest.approx([quantile, shortfall, np.log(-shortfall)], rel=1e-3)


def test_an_impossible_forecast_has_an_infinite_loss_and_only_a_missing_one_has_none():
    nan, inf = np.nan, np.inf
    with np.errstate(all="ignore"):
        variances = qlike(np.array([1, 1, 1, 1, nan, 0]), np.array([0, -1, inf, nan, 1, 1]))
        tails = joint_loss(np.array([0, 0, 0, nan]), np.full(4, -1), np.array([0, 1, nan, -2]), 0.05)
    np.testing.assert_equal(variances, [inf, inf, inf, nan, nan, nan])
    np.testing.assert_equal(tails, [inf, inf, nan, nan])


@pytest.mark.parametrize(
    ("missing", "models", "steps"),
    [([0, 5, 10], [1, 1, 0], 5), ([6, 0, 2], [0, 1, 1], 8), ([8, 10], [1, 0], 2), ([10, 10], [0, 0], 0)],
)
def test_a_model_may_cost_the_others_at_most_half_of_their_steps(missing, models, steps):
    found = common_steps(np.where(np.arange(10) < np.c_[missing], np.nan, 1))
    assert (found[0].tolist(), found[1].sum()) == (models, steps)


@given(arrays(float, (4, 12), elements=st.sampled_from([np.nan, 1, 2, np.inf])))
def test_the_common_steps_are_all_those_without_a_gap(losses):
    models, steps = common_steps(losses)
    assert 2 * steps.sum() >= (~np.isnan(losses)).sum(axis=1).max()
    assert not models.any() or (steps == ~np.isnan(losses[models]).any(axis=0)).all()
