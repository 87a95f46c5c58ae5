"""The comparison with GARCH is fair: no forecast sees its own day, and each meets the days that it is for."""

import numpy as np
import pytest

from benchmarks import garch, likelihood
from benchmarks.market import sp500_returns


def test_forecasts_do_not_see_their_own_day():
    x, model = sp500_returns()[:30], likelihood.MODELS["gamma"]
    crashed = np.where(np.arange(30) == 20, -0.1, x)
    calm, wild = (garch.bns_forecasts(model, each, fitted_days=15).variances for each in (x, crashed))
    assert wild[:6] == pytest.approx(calm[:6], rel=0.01) and (wild[6] > 1.5 * calm[6]).all()


@pytest.mark.parametrize("days", [1, garch.HORIZON])
def test_foresight_has_no_loss(days):
    squares = np.random.default_rng(1).exponential(size=100)
    ahead = np.array([np.roll(squares, -day)[: garch.HORIZON] for day in range(100)])
    losses = garch.qlike(garch.Forecasts(None, None, ahead), squares, days)
    assert losses == pytest.approx(np.zeros(101 - days), abs=1e-12)
