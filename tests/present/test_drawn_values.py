"""A figure gets from the pieces of a cube what it would get from the whole."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from bns.montecarlo import columns
from bns.numerics import selection
from bns.plotting.standard_plots import draw_normal_qq
from bns.present.figures.estimates import ParameterEstimates


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(columns, "ROWS_AT_A_TIME", 64)
    monkeypatch.setattr(selection, "MOST_KEPT", 200)


def test_histograms_ranks_and_intervals_are_exact():
    rng = np.random.default_rng(4)
    estimates, errors = rng.standard_t(3, 1000), rng.uniform(0.5, 1.5, 1000)
    estimates[::10] = errors[::7] = np.nan
    sample, kept = (
        ParameterEstimates("x", estimates, errors, None, 0.0, 0.0, 1.0, 0.95),
        estimates[~np.isnan(estimates)],
    )
    assert_array_equal(sample.histogram(9, -2, 3)[0], np.histogram(kept, 9, (-2, 3))[0])
    assert_array_equal(sample.order_statistics(np.array([0, 17, 899])), np.sort(kept)[[0, 17, 899]])

    z = np.abs(estimates / errors)
    lower, upper, centiles = sample.ranked_intervals(50)
    ranks = (centiles / 100 * np.isfinite(z).sum()).astype(int)
    assert_allclose(centiles, np.arange(1, 100, 2), atol=0.1)
    assert_allclose((lower + upper) / 2, estimates[np.argsort(z)[ranks]])


def test_a_huge_study_ranks_its_first_intervals(monkeypatch):
    monkeypatch.setattr("bns.present.figures.estimates.MOST_RANKED", 100)
    sample = ParameterEstimates(
        "x", np.append(np.full(70, np.nan), np.arange(300) / 100), np.ones(370), None, 0.0, 0.0, 1.0, 0.95
    )
    lower, upper, _ = sample.ranked_intervals(300)
    assert_allclose((lower + upper) / 2, np.arange(100) / 100, atol=1e-12)


def test_without_intervals_there_is_nothing_to_rank():
    sample = ParameterEstimates("x", np.arange(5.0), np.full(5, np.nan), None, 0.0, 0.0, 1.0, 0.95)
    assert [len(each) for each in sample.ranked_intervals(300)] == [0, 0, 0]


@pytest.mark.parametrize("count", [2, 50, 10**9])
def test_a_qq_plot_reaches_both_extremes_and_has_the_exact_band_of_the_minimum(count):
    panel = Figure().subplots()
    draw_normal_qq(panel, count, lambda ranks: ranks, "")
    quantiles, ranks = panel.lines[1].get_data()
    assert (ranks[0], ranks[-1]) == (0, count - 1) and (np.diff(quantiles) > 0).all()
    lowest = panel.collections[0].get_paths()[0].vertices[:, 1].min()
    assert_allclose(norm.cdf(lowest), -np.expm1(np.log(0.975) / count), rtol=1e-6)
