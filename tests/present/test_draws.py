"""A figure gets from the pieces of a cube what it would get from the whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bns.maths.numerics import selection
from bns.present.figures.draws import Draws
from bns.study.results import columns


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(columns, "ROWS_AT_A_TIME", 64)
    monkeypatch.setattr(selection, "MOST_KEPT", 200)


def test_histograms_ranks_and_intervals_are_exact():
    rng = np.random.default_rng(4)
    estimates, errors = rng.standard_t(3, 1000), rng.uniform(0.5, 1.5, 1000)
    estimates[::10] = errors[::7] = np.nan
    draws, kept = Draws("x", estimates, errors, None, 0.0, 0.0, 1.0), estimates[~np.isnan(estimates)]
    assert_allclose(draws.quantiles(0.25, 0.75), np.quantile(kept, [0.25, 0.75]))
    assert_array_equal(draws.histogram(9, -2, 3)[0], np.histogram(kept, 9, (-2, 3))[0])
    assert_array_equal(draws.ranked(np.array([0, 17, 899])), np.sort(kept)[[0, 17, 899]])

    z = np.abs(estimates / errors)
    assert draws.count_intervals() == (np.isfinite(z).sum(), (z <= 1.959964).sum(), True)
    ranks = np.arange(0, np.isfinite(z).sum(), 11)
    lower, upper, hits = draws.ranked_intervals(ranks)
    assert_allclose((lower + upper) / 2, estimates[np.argsort(z)[ranks]])
    assert_array_equal(hits, np.sort(z)[ranks] <= 1.959964)


def test_intervals_at_one_distance_are_each_shown():
    estimates = np.tile([-1.0, 1.0], 50)
    lower, _, _ = Draws("x", estimates, np.ones(100), None, 0.0, 0.0, 1.0).ranked_intervals(np.arange(100))
    assert_allclose(lower, estimates - 1.959964, rtol=1e-6)
