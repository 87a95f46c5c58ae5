"""The tests of forecasts: against their formulas, in the cases where they break down, and by their size."""

import numpy as np
import pytest
from scipy import stats
from synthetic_backtest import persistent

from bns.backtesting import comparisons
from bns.backtesting.comparisons import bandwidth_for, compare, confidence_set, coverage, diebold_mariano
from bns.backtesting.losses import qlike


@pytest.fixture
def losses():
    return np.random.default_rng(1).standard_normal((3, 400)) + np.c_[[0, 0.02, 1]]


def test_the_standard_error_is_that_of_newey_and_west_with_harveys_correction(losses):
    differences, steps, width = losses[0] - losses[1], 400, 2 * (20 + 4)
    weights = np.maximum(1 - abs(np.arange(steps) - np.c_[:steps]) / width, 0)
    centred = differences - differences.mean()
    error = np.sqrt(centred @ weights @ centred / ((steps - width) * (steps - width + 1)))
    found = compare(losses, 5, 0)
    assert found.std_error[0, 1] == found.std_error[1, 0] == pytest.approx(error)
    assert found.dm_p_value[1, 0] == pytest.approx(2 * stats.t.sf(abs(differences.mean()) / error, steps - 1))
    assert found.mcs_p_value[:2].max() == 1 and found.mcs_p_value[2] == 0
    np.testing.assert_allclose(compare(1e-12 * losses, 5, 0).dm_p_value, found.dm_p_value)


def test_a_twin_or_an_infinite_loss_changes_nothing_for_the_other_models(losses):
    infinite = np.where(np.arange(400) == 7, np.inf, -5)
    alone, found = compare(losses, 1, 0), compare(np.array([infinite, *losses, losses[1]]), 1, 0)
    np.testing.assert_equal(found.mcs_p_value, [0, *alone.mcs_p_value, alone.mcs_p_value[1]])
    np.testing.assert_equal(found.std_error[1:4, 1:4], alone.std_error)
    assert (found.std_error[2, 4], found.dm_p_value[2, 4]) == (0, 1) and np.isnan(found.dm_p_value[0]).all()
    assert compare(losses[[0, 0]], 1, 0).mcs_p_value.tolist() == [1, 1]


def test_a_constant_difference_is_beyond_chance():
    found = compare(np.ones((3, 64)) * np.c_[[2, 1, 4]], 1, 0)
    assert found.mcs_p_value.tolist() == [0, 1, 0] and found.dm_p_value[0, 1] < 1e-9


def test_there_is_no_test_of_one_model_of_few_steps_or_of_infinite_losses_alone(losses):
    for given, horizon in ((losses[:1], 1), (losses[:, :20], 1), (losses, 40), (losses + np.inf, 1)):
        assert all(np.isnan(each).all() for each in compare(given, horizon, 0))


def test_violations_are_counted_in_the_lower_tail():
    x, quantile = np.where(np.arange(200) < 10, -2.0, 2.0), np.full(200, -1.0)
    clustered = coverage(x, quantile, 0.05)
    assert clustered[:2] == (10, 1) and max(clustered[2:]) < 1e-6
    never = coverage(x, quantile - 5, 0.05)
    assert never[:2] == (0, pytest.approx(stats.chi2.sf(-400 * np.log(0.95), 1)))
    assert np.isnan(never.independence_p_value) and never.conditional_coverage_p_value == pytest.approx(0.95**200)
    assert np.isnan(coverage(x[:50], quantile[:50], 0.01)[1:]).all()


def equally_good(rng, models, steps, horizon):
    """Return the QLIKE losses of forecasts that miss a persistent variance by persistent errors of the same law."""
    log_variance = persistent(rng, (steps + horizon,), 0.98, 0.8)
    realised = np.exp(log_variance + 0.5 * rng.standard_normal(steps + horizon))
    outcomes = np.convolve(realised[1:], np.ones(horizon) / horizon, "valid")
    return qlike(outcomes, np.exp(log_variance[:steps] + 0.125 + persistent(rng, (models, steps), 0.9, 0.2)))


@pytest.mark.slow
@pytest.mark.parametrize(("steps", "horizon"), [(2000, 1), (2000, 22), (500, 22)])
def test_equally_good_models_are_told_apart_about_as_rarely_as_the_sizes_say(steps, horizon, monkeypatch):
    """A model may leave the confidence set in at most 10% of samples. The manual quotes what this prints."""
    monkeypatch.setattr(comparisons, "BOOTSTRAP_DRAWS", 100)
    rng, width = np.random.default_rng(0), bandwidth_for(steps, horizon)
    pairs = (equally_good(rng, 2, steps, horizon) for _ in range(1000))
    rejected = np.mean([diebold_mariano(one - other, width)[1] < 0.05 for one, other in pairs])
    dropped = np.array([confidence_set(equally_good(rng, 4, steps, horizon), width, i) < 0.1 for i in range(250)])
    print(f"rejected {rejected:.1%}, a given model dropped {dropped.mean():.1%}, any {dropped.any(axis=1).mean():.1%}")
    assert abs(rejected - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 1000)
    assert dropped.mean() < 0.1 + 3 * dropped.mean(axis=1).std() / np.sqrt(250)
