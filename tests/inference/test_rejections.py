import numpy as np
import pandas as pd
import pytest
from example_models import DT, PAPER, SLOW, Z

import bns
from bns.inference.persistence import noise_statistic
from bns.models.simulation import generator
from bns.observation.noise import Multiplicative
from bns.observation.sample import Sample

MODEL = bns.Model(bns.Gamma(nu=2, alpha=50), lam=25, mu=0.2, rho=-0.3)
PATH = bns.simulate(MODEL, 5000, DT, seed=1)
NOISY = Multiplicative(0.2).observe(PATH.v, generator(2))


@pytest.mark.parametrize("model", [PAPER, *SLOW.values()])
def test_the_true_model_is_hardly_ever_rejected(model):
    rng, replications, rate = generator(1), 100, 0.01
    paths = [bns.simulate(model, 2500, DT, rng) for _ in range(replications)]
    for method in ("simple", "lagged"):
        alarms = sum(bool(bns.fit(path.x, path.v, DT, model.law.name, method).rejections()) for path in paths)
        assert alarms <= rate * replications + Z * np.sqrt(rate * replications)


def test_the_statistic_of_noise_is_standard_normal_under_the_model():
    rng, replications = generator(1), 300
    paths = (bns.simulate(PAPER, 4000, DT, rng) for _ in range(replications))
    found = np.array([noise_statistic(Sample.of_path(path.x, path.v, DT)) for path in paths])
    assert abs(found.mean()) < Z / np.sqrt(replications) and abs(found.std() - 1) < Z / np.sqrt(2 * replications)


@pytest.mark.parametrize("method", ["simple", "quadratic", "gmm", "trigonometric"])
def test_noise_is_named_with_its_direction_and_remedy(method):
    fit, lagged = bns.fit(PATH.x, NOISY, method=method), bns.fit(PATH.x, NOISY, method="lagged")
    sentence = fit.rejections()[0]
    assert f"without noise, which {method} assumes" in sentence and "biases lambda upward" in sentence
    assert 'use method="filter" or method="lagged"' in sentence
    assert fit.params["lambda"] > 1.5 * MODEL.lam and lagged.rejections() == []
    assert "reject a variance without noise" in " ".join(fit.summary().split())


@pytest.mark.parametrize("errors", ["model", "robust", "bootstrap"])
def test_no_interval_of_noisy_data_comes_in_silence(errors):
    with pytest.warns(bns.BNSWarning) as caught:
        bns.fit(PATH.x, NOISY, method="simple").conf_int(errors=errors)
    assert "The data reject a variance without noise" in str(caught[0].message)


def test_noise_on_a_fast_variance_leads_to_lagged_too():
    path = bns.simulate(PAPER, 8000, DT, seed=1)
    sentence = bns.fit(path.x, Multiplicative(0.2).observe(path.v, generator(2)), method="simple").rejections()[0]
    assert "upward" in sentence and 'or method="lagged"' in sentence


@pytest.mark.parametrize("method", ["simple", "lagged"])
def test_smoothing_and_a_second_factor_are_named(method):
    smooth = bns.fit(PATH.x, pd.Series(PATH.v).rolling(21, min_periods=1).mean().to_numpy(), method=method)
    assert "moving average" in smooth.rejections()[0] and "downward" in smooth.rejections()[0]
    assert smooth.params["lambda"] < MODEL.lam / 2 and smooth.generic_params["eta"] < MODEL.law.eta
    fast, slow = (bns.simulate(bns.Model(MODEL.law, lam), 5000, DT, seed=lam).v for lam in (80, 2))
    assert "single rate of decay" in bns.fit(PATH.x, (fast + slow) / 2, method=method).rejections()[-1]


def test_a_wrong_fixed_value_and_a_wrong_law_are_named():
    assert "reject the fixed rho" in bns.fit(PATH.x, PATH.v, fixed={"rho": 0}).rejections()[0]
    assert bns.fit(PATH.x, PATH.v, fixed={"rho": -0.3}).rejections() == []
    path = bns.simulate(bns.Model(SLOW["ig"].law, 60), 8000, DT, seed=1)
    assert "higher moments" in bns.fit(path.x, path.v, law="gamma", method="trigonometric").rejections()[0]
    assert bns.fit(path.x, path.v, law="ig", method="trigonometric").rejections() == []


def test_gaps_and_tiny_samples_do_not_break_the_tests():
    dates = pd.bdate_range("2001-01-01", periods=5001)
    x, v = pd.Series(PATH.x, dates[1:]), pd.Series(NOISY, dates).where(np.arange(5001) % 17 > 0)
    assert "without noise" in bns.fit(x, v, method="simple").rejections()[0]
    assert bns.fit(PATH.x[:30], PATH.v[:31]).rejections() == []
