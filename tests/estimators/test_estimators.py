"""The estimators beyond the paper's, against their definitions and by Monte Carlo."""

import numpy as np
import pytest
from example_models import BOTH, DT, PAPER, Z, deviations, models, values
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bns
from bns.estimators.construction import build
from bns.estimators.estimating_functions.basis import Shocks
from bns.estimators.estimating_functions.trigonometric import Trigonometric, TrigonometricBasis
from bns.observation.noise import Counts

PATH = bns.simulate(PAPER, 2000, DT, seed=1)
POWERS = np.vander(PATH.v[:-1], 7, increasing=True)
FIRST = bns.fit(PATH.x, PATH.v, DT).model.theta


def monomials(degree):
    return np.array([(p, q) for p in range(degree + 1) for q in range(degree + 1 - p) if p + q]).T


def differences(theta, degree):
    p, q = monomials(degree)
    mean = POWERS[:, : degree + 1] @ bns.moment_table("gamma", theta, DT, degree).conditional[p, q].T
    return PATH.x[:, None] ** p * PATH.v[1:, None] ** q - mean


def assert_solves(fit, residuals):
    """The plain definition, solved by SciPy, is within a small share of a standard error."""
    unit = values(fit.generic_std_errors)
    found = optimize.least_squares(lambda z: residuals(FIRST + z * unit), np.zeros(6), x_scale=1.0, gtol=1e-12)
    assert_allclose((fit.model.theta - FIRST) / unit, found.x, atol=2e-3)
    return 2 * found.cost


def assert_calibrated(fits, truth, covariance):
    """Each parameter's spread is the analytic one, and its intervals cover."""
    free = deviations(covariance) > 0
    errors = (np.array([values(fit.params) for fit in fits]) - truth)[:, free]
    z = errors * np.sqrt(fits[0].observations) / deviations(covariance)[free]
    assert (np.abs((z * z).mean(axis=0) - 1) < Z * stats.sem(z * z)).all()
    coverage = (np.abs(errors) < 1.96 * np.array([values(fit.std_errors)[free] for fit in fits])).mean(axis=0)
    assert (np.abs(coverage - 0.95) < Z * np.sqrt(0.95 * 0.05 / len(fits))).all()


def paths(model, count, n=8000):
    return (bns.simulate(model, n, DT, seed) for seed in range(count))


@pytest.mark.parametrize(("method", "degree"), [("quadratic", 2), ("cubic", 3)])
def test_an_optimal_estimate_solves_the_equations_with_exact_weights(method, degree):
    (p, q), table = monomials(degree), bns.moment_table("gamma", FIRST, DT, 2 * degree, derivatives=True)
    moments = np.einsum("nk,pqk->npq", POWERS[:, : 2 * degree + 1], table.conditional)
    covariance = moments[:, p[:, None] + p, q[:, None] + q] - moments[:, p, q, None] * moments[:, None, p, q]
    slopes = np.einsum("nk,mkj->nmj", POWERS[:, : 2 * degree + 1], table.conditional_derivative[p, q])
    weights = np.linalg.solve(covariance, slopes)
    root = np.linalg.cholesky(np.einsum("nmj,nmk->jk", weights, slopes))
    fit = bns.fit(PATH.x, PATH.v, DT, method=method)
    assert_solves(fit, lambda at: np.linalg.solve(root, np.einsum("nmj,nm->j", weights, differences(at, degree))))


def test_gmm_minimises_the_two_step_objective():
    def conditions(theta):
        return np.hstack([differences(theta, 2), differences(theta, 2) * PATH.v[:-1, None]])

    root, fit = np.linalg.cholesky(conditions(FIRST).T @ conditions(FIRST)), bns.fit(PATH.x, PATH.v, DT, method="gmm")
    j = assert_solves(fit, lambda theta: np.linalg.solve(root, conditions(theta).sum(axis=0)))
    assert fit.j_test == pytest.approx((j, 4, stats.chi2.sf(j, 4)), rel=1e-4)


@pytest.mark.parametrize("law", BOTH)
def test_the_trigonometric_basis_has_its_computed_mean_covariance_and_slopes(law):
    model, path = BOTH[law], bns.simulate(BOTH[law], 60_000, DT, seed=2)
    basis = TrigonometricBasis(Shocks(type(model.law), model.theta, DT), Trigonometric.frequencies)
    h = basis.values(*basis.shocks.observed(path.x, path.v[:-1], path.v[1:])).T
    grid = np.linspace(0, path.v.max(), 2000)
    nearest = np.rint(path.v[:-1] / grid[1]).astype(int)
    surprise = h - basis.mean(model.theta, grid)[0][nearest]
    excess = surprise[:, :, None] * surprise[:, None] - basis.covariance(grid)[nearest]
    for terms in (surprise, excess):
        assert (np.abs(terms.mean(axis=0)) < Z * stats.sem(terms)).all()
    v = np.array([0.01, 0.1])
    for j, step in enumerate(np.diag(1e-6 * model.theta)):
        change = basis.mean(model.theta + step, v)[0] - basis.mean(model.theta - step, v)[0]
        assert_allclose(basis.mean(model.theta, v)[1] @ step, change / 2, atol=1e-13, err_msg=str(j))


@pytest.mark.parametrize(
    ("law", "method", "fixed"),
    [
        ("gamma", "simple", {}),
        ("ig", "simple", {"beta": -0.5}),
        ("gamma", "support", {}),
        ("gamma", "quadratic", {"beta": -0.5}),
        ("ig", "quartic", {}),
        ("gamma", "gmm", {"nu": 2.56}),
        ("ig", "trigonometric", {}),
    ],
)
def test_estimates_spread_as_the_covariance_says(law, method, fixed):
    fits = [bns.fit(path.x, path.v, DT, law, method, fixed=fixed, errors="model") for path in paths(BOTH[law], 250)]
    assert_calibrated(fits, values(BOTH[law].params), bns.asymptotic_covariance(BOTH[law], DT, method, fixed=fixed))


def test_the_j_test_holds_its_level_and_rejects_a_wrong_restriction():
    p_values = [bns.fit(path.x, path.v, DT, method="gmm").j_test.p_value for path in paths(PAPER, 200)]
    assert stats.kstest(p_values, "uniform").pvalue > 1e-5
    wrong = bns.fit(PATH.x, PATH.v, DT, method="gmm", fixed={"rho": 0}).j_test
    assert wrong.degrees_of_freedom == 5 and wrong.p_value < 1e-6


def test_short_samples_give_an_admissible_estimate_or_a_status():
    outcomes = set()
    for path in paths(PAPER, 120, n=12):
        for method in ("quartic", "gmm"):
            try:
                assert (bns.fit(path.x, path.v, DT, method=method).model.theta[:3] > 0).all()
                outcomes.add(bns.Status.SUCCESS)
            except bns.EstimationError as error:
                outcomes.add(error.status)
    assert {bns.Status.SUCCESS, bns.Status.NO_CONVERGENCE} <= outcomes


@given(models(least_decay=-2, most_decay=-0.7))
def test_support_finds_lambda_exactly(model):
    model = bns.Model(bns.Gamma.from_moments(model.law.zeta, model.law.eta), model.lam)
    path = bns.simulate(model, 4000, DT, seed=3)
    fit = bns.fit(path.x, path.v, DT, method="support")
    assert (path.z == 0).any()
    assert fit.params["lambda"] == pytest.approx(model.lam, rel=1e-9)
    assert fit.std_errors["lambda"] == 0


def test_support_warns_of_a_noisy_variance():
    with pytest.warns(bns.BNSWarning, match="noisy or rounded"):
        bns.fit(PATH.x, PATH.v * np.random.default_rng(4).lognormal(0, 0.01, 2001), DT, method="support")


@pytest.mark.slow
def test_lagged_is_calibrated_under_counts():
    rng, estimator = np.random.default_rng(5), build("lagged", bns.Gamma)
    fits = [
        bns.fit(path.x, Counts(300).observe(path.v, rng), DT, method="lagged") for path in paths(PAPER, 300, 32_000)
    ]
    covariance = estimator.all_covariances(*estimator.limit_and_covariance(PAPER, DT, Counts(300)))
    assert_calibrated(fits, values(PAPER.params), covariance[:6, :6])


@pytest.mark.parametrize("method", ["simple", "lagged"])
@pytest.mark.slow
def test_robust_intervals_cover_with_a_proxy_of_unknown_scale(method):
    truth = np.append(values(PAPER.params), 2e-9)
    fits = (bns.fit(path.x, path.v / 2e-9, DT, method=method, proxy=True) for path in paths(PAPER, 1500))
    found = np.array([(values(fit.params), values(fit.robust_std_errors)) for fit in fits])
    errors, std_errors = found[:, 0] - truth, found[:, 1]
    coverage = (np.abs(errors) < 1.96 * std_errors).mean(axis=0)
    assert (np.abs(coverage - 0.95) < Z * np.sqrt(0.95 * 0.05 / len(errors))).all()
    assert abs(errors[:, 6].mean()) < Z * stats.sem(errors[:, 6])


@pytest.mark.parametrize("method", ["simple", "quadratic", "gmm", "trigonometric"])
def test_robust_errors_agree_with_the_model_where_it_holds(method):
    ratios = []
    for path in paths(PAPER, 12, 30_000):
        fit = bns.fit(path.x, path.v, DT, method=method)
        ratios.append(values(fit.robust_std_errors) / values(fit.model_std_errors))
    assert (np.abs(np.mean(ratios, axis=0) - 1) < stats.t.isf(1e-5, 11) * stats.sem(ratios)).all()


def test_bipower_follows_its_definition():
    returns = bns.simulate(PAPER, 2000 * 78, DT / 78, seed=6).x.reshape(2000, 78)
    y = np.pi / 2 * np.abs(returns[:, 1:] * returns[:, :-1]).mean(axis=1) * 78
    covariance = np.cov([y[2:], y[1:-1], y[:-2]], bias=True)
    decay = covariance[0, 2] / covariance[1, 2]
    lam = -np.log(decay) / DT
    fit = bns.fit(returns, dt=DT, method="bipower")
    expected = [lam, y[2:].mean() / DT, covariance[0, 1] / ((1 - decay) / lam) ** 2, np.nan, np.nan, np.nan]
    assert_allclose(values(fit.generic_params), expected, 1e-10)
    assert abs(lam - 256) < Z * fit.std_errors["lambda"]
    assert fit.observations == 2000
