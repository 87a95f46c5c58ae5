"""The estimator from an index under self-exciting jumps: its root, its errors and its checks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, Z, deviations
from numpy.testing import assert_allclose

import bns
from bns.estimators.construction import build
from bns.estimators.implied import sandwich
from bns.models.dynamics import pricing_measure
from bns.observation.sample import Sample
from bns.options.curves import curve_of

MONTH, PREMIUM = 30 / 365, 10
MODEL = bns.Model(bns.GammaHawkes(nu=2, alpha=80, phi=0.7), lam=12, mu=0.2, beta=1, rho=-1.5)
TRUTH = np.append(MODEL.theta, PREMIUM)


def observed(n=8000, seed=1, model=MODEL):
    path = bns.simulate(model, n, DT, seed)
    return path.x, bns.variance_index(model, path.v, MONTH, PREMIUM)


def implied(x, index, **options):
    return bns.fit(x, index, DT, method="implied", law="hawkes", maturity=MONTH, **options)


def estimator_with(fixed=None):
    return build("implied", bns.GammaHawkes, fixed, maturity=MONTH)


@pytest.mark.parametrize("fixed", [{}, {"phi": 1}, {"phi": 0.7, "beta": 1}, {"nu": 2}, {"rho": -1.5, "lambda": 12}])
def test_the_implied_states_give_back_the_estimates(fixed):
    x, index = observed()
    estimator = estimator_with(fixed)
    theta = estimator.estimate(Sample.of_path(x, index, DT)).theta
    floor, at_one = bns.variance_index(bns.Model.from_theta(bns.GammaHawkes, theta), [0, 1], MONTH, theta[-1])
    states = Sample.of_path(x, (index - floor) / (at_one - floor), DT)
    plain = build("simple", bns.GammaHawkes, fixed, proxy=True).estimate(states).theta
    assert_allclose(plain, [*theta[:-1], 1], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
def test_with_phi_fixed_at_zero_it_is_the_papers_model():
    x, index = observed(model=replace(MODEL, law=bns.Gamma(2, 80)))
    fit, plain = (
        implied(x, index, fixed={"phi": 0}),
        bns.fit(x, index, DT, method="implied", law="gamma", maturity=MONTH),
    )
    for name in ("params", "std_errors", "robust_std_errors"):
        assert getattr(fit, name) == pytest.approx(getattr(plain, name) | {"phi": 0}, rel=1e-4)


def test_a_long_path_gives_the_truth_and_the_models_derivative():
    sample, estimator = Sample.of_path(*observed(400_000, seed=2), DT), estimator_with()
    errors = deviations(estimator.covariance(TRUTH[None], DT)[0] / len(sample))
    assert (np.abs(estimator.estimate(sample).theta - TRUTH) < Z * errors).all()
    by_model = sandwich.model_derivative(estimator.equations, TRUTH, DT)
    by_sample = sandwich.sample_derivative(estimator.equations, sample, TRUTH)
    assert_allclose(np.linalg.solve(by_model, by_sample) * errors / errors[:, None], np.eye(8), atol=0.1)


def test_an_influence_term_is_what_its_step_does_to_the_estimates():
    sample, estimator, kept = Sample.of_path(*observed(), DT), estimator_with(), np.arange(20, 8000)
    theta = estimator.estimate(sample).theta
    shorter = Sample(sample.x[kept], sample.before[kept], sample.after[kept], DT, kept)
    foreseen = estimator.influence(sample, theta)[:, kept].mean(axis=1)
    assert_allclose(estimator.estimate(shorter).theta - theta, foreseen, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{}, {"premium": PREMIUM}])
def test_the_models_errors_match_the_spread_of_the_estimates(fixed):
    n, replications, estimator = 40_000, 100, estimator_with(fixed)
    estimates = [estimator.estimate(Sample.of_path(*observed(n, seed), DT)).theta for seed in range(replications)]
    limit = bns.asymptotic_covariance(
        MODEL, DT, "implied", fixed=fixed, parameters="generic", maturity=MONTH, premium=PREMIUM
    )
    assert_allclose(np.std(estimates, axis=0), deviations(limit / n), rtol=Z / math.sqrt(2 * replications), atol=1e-12)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_fit_has_diagnostics_and_a_bootstrap():
    fit = implied(*observed())
    assert not fit.rejections() and "premium" in fit.summary() and fit.diagnostics().share_clearly_too_fast < 0.01
    lower, upper = fit.conf_int(errors="bootstrap", draws=39)["phi"]
    assert 0 <= lower < fit.params["phi"] < upper <= 1


def test_a_floor_that_moves_is_reported():
    x, index = observed()
    with pytest.warns(bns.BNSWarning):
        fit = implied(x, index + 0.1 * np.linspace(0, 1, 8001))
    assert f"{fit.share_negative:.0%} of the implied states are negative" in fit.rejections()[0]


def test_an_estimate_beyond_the_range_of_phi_stops_at_its_end():
    x, index = observed(model=replace(MODEL, law=bns.GammaHawkes(2, 80, 0.9)))
    sample, estimator = Sample.of_path(x, index**1.5 * 5, DT), estimator_with()
    estimate = estimator.estimate(sample)
    assert estimate.theta[6] == 1 < estimate.unconstrained[6]
    assert_allclose(estimate.theta, estimator_with({"phi": 1}).estimate(sample).theta, rtol=1e-6)
    for errors in ("model", "robust"):
        assert (deviations(estimator.covariance_of(sample, estimate, errors)) > 0).all()


def test_a_call_can_be_simulated_but_is_refused_by_the_estimator():
    states = np.array([0, 1e-4, 0.04, 1])
    exact = bns.volatility_smile(MODEL, states, 1, 1, MONTH, premium=PREMIUM) ** 2
    assert_allclose(curve_of("call", pricing_measure(MODEL, PREMIUM), MONTH).observed(states), exact, rtol=1e-7)
    with pytest.raises(bns.InputError, match="takes only a variance index under the hawkes law"):
        implied(*observed(), measure="call")


def test_an_index_below_the_returns_variance_has_no_premium():
    x, index = observed()
    with pytest.raises(bns.EstimationError, match="it is too low") as caught:
        estimator_with({"phi": 0.5}).estimate(Sample.of_path(x, 0.05 * index, DT))
    assert caught.value.status == bns.Status.NO_PREMIUM
