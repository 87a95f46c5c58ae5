"""The estimators for an observed variance under self-exciting jumps, and their covariances."""

import numpy as np
import pytest
from example_models import DT, Z, deviations, values
from hypothesis import given
from hypothesis import strategies as st

import bns
from bns.estimators.construction import build
from bns.observation.sample import Sample

HAWKES = bns.GammaHawkes
pytestmark = pytest.mark.filterwarnings("ignore::bns.BNSWarning")


def model_with(phi, lam=50):
    return bns.Model(HAWKES(nu=2, alpha=60, phi=phi), lam, mu=0.2, beta=1, rho=-0.8)


def sample_of(model, n, seed):
    path = bns.simulate(model, n, DT, seed)
    return Sample.of_path(path.x, path.v, DT)


MODEL = model_with(0.6)
PATH = bns.simulate(MODEL, 20_000, DT, seed=1)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_phi_comes_from_two_regressions_and_leaves_the_other_estimates_alone(has_gaps):
    v = np.where(has_gaps & (np.arange(len(PATH.v)) % 7 == 3), np.nan, PATH.v)
    sample = Sample.of_gappy_path(PATH.x, v, DT)
    decay, intercept = np.polyfit(sample.before, sample.after, 1)
    squares = (sample.after - decay * sample.before - intercept) ** 2
    slope, eta = np.polyfit(sample.before, squares, 1)[0], squares.mean() / (1 - decay**2)
    *six, phi = build("simple", HAWKES).estimate(sample).theta
    assert phi == pytest.approx(slope * sample.before.mean() / (2 * decay * (1 - decay) * eta), rel=1e-9)
    assert six == build("simple", bns.Gamma).estimate(sample).theta.tolist()


@given(
    st.sampled_from([0, 0.3, 0.9, 1]),
    st.sampled_from([2, 30, 500]),
    st.sets(st.sampled_from(["nu", "phi", "lambda", "mu", "beta", "rho"]), max_size=3),
)
def test_the_martingale_covariance_is_that_of_the_delta_method_over_all_lags(phi, lam, names):
    model = model_with(phi, lam)
    estimator = build("simple", HAWKES, {name: model.params[name] for name in names})
    limit, expected = estimator.limit_and_covariance(model, DT)
    scale = deviations(build("simple", HAWKES).covariance(model.theta[None], DT)[0])
    assert limit == pytest.approx(model.theta, abs=1e-9)
    assert np.abs((estimator.covariance(model.theta[None], DT)[0] - expected) / np.outer(scale, scale)).max() < 1e-6


@pytest.mark.parametrize("phi", [0, 0.6, 1])
def test_the_papers_matrices_multiply_to_the_covariance(phi):
    parts = bns.covariance_parts(model_with(phi, lam=256), DT)
    assert (parts.T.shape, parts.D.shape, list(parts.P)[-1]) == ((7, 7), (7, 9), "V^2 V0")
    scale = deviations(parts.T)
    assert np.abs((parts.D @ parts.Sigma @ parts.D.T - parts.T).to_numpy() / np.outer(scale, scale)).max() < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "proxy", "count"), [("simple", False, 1500), ("simple", True, 500), ("quadratic", False, 200)]
)
def test_the_covariance_is_that_of_simulated_estimates(method, proxy, count):
    estimator, n, rng = build(method, HAWKES, proxy=proxy), 20_000, np.random.default_rng(1)
    theta = np.append(MODEL.theta, [1.0] * proxy)
    errors = np.array([estimator.estimate(sample_of(MODEL, n, rng)).theta for _ in range(count)]) - theta
    white = np.linalg.solve(np.linalg.cholesky(estimator.covariance(theta[None], DT)[0] / n), errors.T)
    products = white[:, None] * white
    assert (np.abs(products.mean(axis=2) - np.eye(len(theta))) < Z * products.std(axis=2) / count**0.5).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"proxy": True}, {"fixed": {"lambda": 50, "nu": 2}}, *({"method": m} for m in ("quadratic", "cubic", "gmm"))],
    ids=str,
)
def test_a_fit_finds_the_truth_and_its_two_kinds_of_errors_agree(options):
    fit = bns.fit(PATH.x, PATH.v, DT, "hawkes", **{"method": "simple"} | options)
    truth = MODEL.params | {"scale": 1}
    for name in fit.params.keys() - fit.fixed.keys():
        assert abs(fit.params[name] - truth[name]) < Z * fit.model_std_errors[name]
        assert 2 / 3 < fit.robust_std_errors[name] / fit.model_std_errors[name] < 3 / 2
    assert not fit.rejections()


def test_the_influence_function_is_the_effect_of_repeating_one_step():
    estimator, sample = build("simple", HAWKES), Sample.of_path(PATH.x, PATH.v, DT)
    theta, rows = estimator.estimate(sample).theta, np.append(np.arange(len(sample)), 17)
    repeated = estimator.estimate(Sample(sample.x[rows], sample.before[rows], sample.after[rows], DT)).theta
    assert (repeated - theta) * len(rows) == pytest.approx(estimator.influence(sample, theta)[:, 17], rel=0.01)


@pytest.mark.parametrize("method", ["simple", "quadratic", "gmm"])
@pytest.mark.parametrize(("phi", "end"), [(0, 0), (0.97, 1)])
def test_a_root_out_of_range_gives_the_fit_at_that_end_with_usable_errors(method, phi, end):
    estimator, rng = build(method, HAWKES), np.random.default_rng(1)
    samples = (sample_of(model_with(phi), 1500, rng) for _ in range(200))
    sample = next(each for each in samples if estimator.estimate(each).theta[-1] == end)
    assert not 0 <= estimator.estimate(sample).unconstrained[-1] <= 1
    v = np.append(sample.before[0], sample.after)
    fit, held = (bns.fit(sample.x, v, DT, "hawkes", method, fixed=fixed) for fixed in (None, {"phi": end}))
    assert values(fit.params) == pytest.approx(values(held.params), rel=1e-9)
    assert fit.model.law.phi == end and fit.model_std_errors["phi"] > 0 and fit.robust_std_errors["phi"] > 0
    assert f"The estimate of phi is at its {'upper' if end else 'lower'} end, {end}" in fit.summary("model")
    assert "The estimate of phi" not in held.summary("model")


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("trigonometric", "does not apply to the hawkes law, since its moments .* Use simple, quadratic"),
        ("support", r"does not apply to the hawkes law, since V then falls .* lambda / \(1 - phi\)"),
        ("ml", "does not apply to the hawkes law, since its likelihood"),
        ("bipower", r"does not apply to the hawkes law, since .* Use filter\."),
        ("lagged", r"does not estimate phi, since .* Give a fixed value, or use filter\."),
    ],
)
def test_a_method_that_cannot_estimate_phi_says_why(method, message):
    with pytest.raises(bns.InputError, match=f"{method} {message}"):
        build(method, HAWKES)
