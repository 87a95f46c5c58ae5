"""The smoother agrees with importance sampling, with the filter's likelihood, and with simulated paths."""

import numpy as np
import pandas as pd
import pytest
from example_models import DT, EXCITED, SLOW, Z
from particles import weighted_paths
from scipy import stats

import bns
from benchmarks.smoother import study
from bns.filtering import smoother
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution
from bns.filtering.smoother import smoothed_frame
from bns.observation.history import History

MODELS = {
    "gamma": bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, beta=-2, rho=-0.7),
    "ig": SLOW["ig"],
    "hawkes": bns.Model(bns.GammaHawkes(nu=1.4, alpha=80, phi=0.8), lam=8, mu=0.2, beta=3, rho=-1.3),
}
HESTON = bns.Model.from_params("hawkes", EXCITED.params | {"phi": 1})
SCALE, NOISE = 1.25, 0.5
CRASH = np.array([0.004, -0.01, 0.002, -0.03, -0.024, -0.053, -0.229, 0.052, 0.087, -0.04, 0.0, -0.086, 0.024, 0.001])
RUNS = 32
T = stats.t.isf(1e-6 / 2, RUNS - 1)  # standard errors


def smooth(model, x, readings=None, measure=None, noise=NOISE, level=0.95, labels=None):
    parameters, history = FilterParameters(model, SCALE, noise), History(np.asarray(x), DT, measure, readings, labels)
    return smoothed_frame(QuadratureFilter.of(history, parameters, Resolution(16, 1.4, 4)), parameters, level)


@pytest.mark.parametrize(
    ("law", "measure"),
    [
        *((law, measure) for law in MODELS for measure in (None, "realised")),
        ("gamma", "spot"),
        ("hawkes", "spot"),
        ("ig", "realised-with-jumps"),
    ],
)
def test_it_agrees_with_importance_sampling_on_a_short_series_with_gaps(law, measure):
    model, x = MODELS[law], np.array([0.004, np.nan, -0.028, np.nan, 0.012, -0.003])
    readings = measure and np.array([0.015, 0.02, np.nan, np.nan, 0.04, 0.03])
    found, rng = smooth(model, x, readings, measure), np.random.default_rng(1)
    v, y, weights = weighted_paths(model, x, DT, readings, measure, SCALE, NOISE, runs=RUNS, size=4000, rng=rng)

    def excess(expected, values):
        runs = (weights * values).sum(axis=2)
        return (runs.mean(axis=1) - np.asarray(expected)) / (runs.std(axis=1, ddof=1) / np.sqrt(RUNS))

    assert abs(excess(found["mean"], v[1:])).max() < T
    assert abs(excess(found["jumps"], np.diff(v, axis=0) + FilterParameters(model).decay_rate * y)).max() < T
    for end, probability in (("lower", 0.025), ("upper", 0.975)):
        assert abs(excess(probability, v[1:] < found[end].to_numpy()[:, None, None])).max() < T


@pytest.mark.parametrize(
    "model",
    [MODELS["gamma"], *(pytest.param(each, marks=pytest.mark.slow) for each in (MODELS["ig"], EXCITED, HESTON))],
    ids=["gamma", "ig", "hawkes", "heston"],
)
def test_the_day_before_a_crash_has_the_mean_that_the_filters_likelihood_implies(model):
    """As a function of one added reading, the likelihood is that reading's density, whose mean is the mean of V."""
    day, logs = 5, np.arange(-7, 2, 0.5)
    readings = np.where(np.arange(len(CRASH)) == day, np.exp(logs)[:, None], np.nan)
    options = {"dt": DT, "measure": "spot", "noise": 0.6, "tolerance": 0.01}
    values = np.array([bns.log_likelihood(model, CRASH, each, **options) for each in readings])
    expected = np.average(np.exp(logs), weights=np.exp(values - values.max()))
    assert smooth(model, CRASH)["mean"].iloc[day] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("steps", [1, len(CRASH)])
@pytest.mark.parametrize("model", [*MODELS.values(), HESTON], ids=[*MODELS, "heston"])
def test_at_the_last_step_it_is_the_filter(model, steps):
    found, filtered = smooth(model, CRASH[:steps]), bns.filter_variance(model, CRASH[:steps], dt=DT)
    assert found.index.identical(filtered.index) and list(found) == ["mean", "lower", "upper", "jumps"]
    assert found["mean"].iloc[-1] == pytest.approx(filtered["mean"].iloc[-1], rel=0.002)
    band = ["lower", "upper"]
    np.testing.assert_allclose(found[band].iloc[-1], filtered[band].iloc[-1], rtol=0.05)  # the filter's own accuracy


@pytest.mark.parametrize("level", [0.5, 0.99])
@pytest.mark.parametrize("law", MODELS)
def test_nothing_seen_leaves_the_stationary_law_and_the_mean_jumps(law, level):
    """V is stationary, so the jumps make up for its decay: their mean is ℓ E[Y] = ℓζΔ."""
    model = MODELS[law]
    found, rate = smooth(model, np.full(40, np.nan), level=level), FilterParameters(model).decay_rate
    np.testing.assert_allclose(found["mean"], model.law.zeta, rtol=1e-3)
    np.testing.assert_allclose(found["jumps"], rate * model.law.zeta * DT, rtol=1e-3)
    tails = model.law.distribution(found["lower"].to_numpy()), 1 - model.law.distribution(found["upper"].to_numpy())
    np.testing.assert_allclose(tails, (1 - level) / 2, rtol=0.2)


def test_a_precise_measure_dates_and_sizes_the_jumps_to_within_its_noise():
    path = bns.simulate(MODELS["gamma"], 30, DT, seed=1)
    found = smooth(MODELS["gamma"], path.x, path.v[1:] / SCALE, "spot", noise=0.02)
    assert path.z.max() > 0.2 * path.v.max()
    # A jump is the difference of two readings, and no reading precedes the first step.
    assert (abs(found["jumps"] - path.z) < 2 * np.sqrt(2) * 0.02 * path.v[1:]).iloc[1:].all()
    assert (found["upper"] < 1.1 * found["lower"]).all()


@pytest.mark.parametrize("law", ["gamma", "ig"])
def test_the_jumps_lie_within_the_bounds_that_the_means_set(law):
    """Between 1 and exp(λΔ) times what is left of the jumps at the step's end, U = V₁ − exp(−λΔ)V₀, has jumped."""
    found, decay = smooth(MODELS[law], CRASH), np.exp(-MODELS[law].lam * DT)
    shares = ((found["mean"] - decay * found["mean"].shift()) / found["jumps"]).iloc[1:]
    assert shares.between(decay, 1).all()
    assert found["jumps"].idxmax() == 1 + CRASH.argmin()


def test_hestons_variance_has_no_jumps_and_rises_most_in_the_crash():
    found = smooth(HESTON, CRASH, labels=pd.bdate_range("1987-10-09", periods=len(CRASH)))
    assert (found["jumps"] == 0).all() and found["mean"].diff().idxmax() == pd.Timestamp("1987-10-19")


@pytest.mark.parametrize("block", [1, 5, 13])
def test_a_series_in_blocks_gives_the_same_numbers(block, monkeypatch):
    whole = smooth(MODELS["gamma"], CRASH)
    monkeypatch.setattr(smoother, "_STEPS_AT_A_TIME", block)
    pd.testing.assert_frame_equal(smooth(MODELS["gamma"], CRASH), whole, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(("law", "measure"), [("gamma", "realised"), ("ig", None), ("hawkes", None)])
def test_it_is_calibrated_on_simulated_paths(law, measure):
    found = study(MODELS[law], measure, paths=20, steps=150)
    for name, expected in {"covered": 0.95, "below": 0.025, "above": 0.025, "bias": 0, "slope": 1}.items():
        assert abs(found[name].value - expected) < Z * found[name].error, name
    assert found["rmse_ratio"].value < 1
