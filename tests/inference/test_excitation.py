"""Intervals and tests of φ, and the choices and verdict of a fit to a self-exciting variance."""

import warnings

import numpy as np
import pytest
from example_models import DT, LEVEL, PAPER, SLOW, Z
from in_memory import estimate
from scipy import stats

import bns
from bns.estimators.construction import build
from bns.inference.bootstrap import bootstrap
from bns.inference.estimates import Estimates
from bns.inference.excitation import excitation_score, regression_score
from bns.inference.intervals import normal_bounds
from bns.inference.specification_tests import is_self_exciting
from bns.inference.wald import wald_tests
from bns.observation.sample import Sample

HAWKES = bns.GammaHawkes
pytestmark = pytest.mark.filterwarnings("ignore::bns.BNSWarning")


def model_with(phi, lam=6):
    return bns.Model(HAWKES(nu=1.4, alpha=80, phi=phi), lam, mu=0.2, beta=3, rho=-3 if lam < 10 else -0.3)


def path_with(phi, lam=6, n=2500):
    return bns.simulate(model_with(phi, lam), n, DT, seed=1)


def samples_of(model, n, count):
    rng = np.random.default_rng(1)
    paths = (bns.simulate(model, n, DT, rng) for _ in range(count))
    return (Sample.of_path(path.x, path.v, DT) for path in paths)


@pytest.mark.parametrize("on_coordinates", [False, True])
def test_a_normal_interval_stays_in_range_and_the_wald_test_agrees_with_it(on_coordinates):
    values, errors = np.linspace(0, 1, 21)[:, None], np.full((21, 1), 0.06)
    lower, upper = normal_bounds(HAWKES, ["phi"], values, errors, 0.9, on_coordinates=on_coordinates)
    assert (lower.min(), upper.max()) == (0, 1) and (lower < upper).all()
    for null in (0, 0.13, 0.52, 0.97, 1):
        _, p = wald_tests(HAWKES, {"phi": null}, ["phi"], values, errors[:, None] ** 2, ["phi"] * on_coordinates)
        size = 0.05 if null in (0, 1) else 0.1  # At an end, only one side of the interval can miss.
        assert ((p < size) == ((null < lower) | (null > upper)).ravel()).all()


def test_after_a_likelihood_the_interval_is_normal_on_the_distance_from_the_pole():
    bounds = normal_bounds(HAWKES, ["phi"], np.array([0.93]), np.array([0.02]), 0.95, on_coordinates=True)
    assert np.ravel(bounds) == pytest.approx(1.03 - 0.1 * np.exp(stats.norm.ppf([0.975, 0.025]) * 0.2))


@pytest.mark.parametrize("hypothesis", [{"phi": 0}, {"phi": 1}, {"phi": 0, "rho": 0}])
def test_a_test_at_an_end_has_its_size_for_normal_estimates_that_stop_there(hypothesis):
    covariance, count = 0.01 * np.array([[1, 0.8], [0.8, 1]]), 20_000
    draws = np.random.default_rng(1).multivariate_normal([hypothesis["phi"], 0], covariance, count)
    draws[:, 0] = draws[:, 0].clip(0, 1)
    _, p = wald_tests(HAWKES, hypothesis, ["phi", "rho"], draws, np.tile(covariance, (count, 1, 1)))
    assert stats.binomtest(int((p < 0.05).sum()), count, 0.05).pvalue > LEVEL


@pytest.mark.slow
@pytest.mark.parametrize("model", [model_with(0), PAPER, SLOW["ig"]], ids=["persistent", "paper", "ig"])
def test_the_tests_of_the_papers_model_have_their_size_and_bns_keeps_that_model(model):
    count = 2000
    found = [(regression_score(s), excitation_score(s), is_self_exciting(s)) for s in samples_of(model, 2500, count)]
    *scores, is_chosen = np.transpose(found)
    for z in scores:
        assert stats.binomtest(int((z > stats.norm.isf(0.05)).sum()), count, 0.05).pvalue > LEVEL
    assert not is_chosen.any()


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0, 0.93])
def test_the_bootstrap_covers_phi_near_either_end(phi):
    estimator, rng, count, covered = build("simple", HAWKES), np.random.default_rng(2), 80, 0
    for sample in samples_of(model_with(phi), 2500, count):
        drawn = bootstrap(Estimates(estimator, sample, estimator.estimate(sample)), 39, rng, HAWKES)
        lower, upper = (ends[drawn.names.index("phi")] for ends in drawn.bounds(0.95))
        assert 0 <= lower <= upper <= 1
        covered += lower <= phi <= upper
    assert stats.binomtest(covered, count, 0.95, alternative="less").pvalue > LEVEL


@pytest.mark.parametrize("method", ["simple", "quadratic"])
def test_the_bootstrap_of_hestons_model_simulates_a_lower_phi_and_says_so(method):
    path = path_with(0.98)
    fit = bns.fit(path.x, path.v, method=method, fixed={"phi": 1})
    assert "Its paths have phi = 0.9" in fit.summary("bootstrap", draws=39)
    assert fit.excitation_test is None
    with pytest.raises(bns.InputError, match="phi cannot be tested, since it is fixed"):
        fit.wald_test({"phi": 0}, "model")


@pytest.mark.parametrize(("phi", "lam"), [(0.7, 6), (0.95, 6), (0.99, 6), (0.4, 256), (0.9, 256)])
def test_a_default_fit_chooses_the_law_and_raises_no_alarm(phi, lam):
    path = path_with(phi, lam)
    with warnings.catch_warnings(action="error", category=bns.BNSWarning):
        fit = bns.fit(path.x, path.v)
    assert fit.method == "simple" and fit.choices["law"].startswith("The law is hawkes, since the variance clearly")
    assert not fit.rejections() and fit.diagnostics().share_clearly_too_fast == 0
    for name, true in model_with(phi, lam).params.items():
        assert abs(fit.params[name] - true) < Z * fit.std_errors[name]
    assert max(fit.excitation_test.p_value, fit.wald_test({"phi": 0}).p_value) < 0.05
    assert "One-sided test of phi = 0" in fit.summary("model")


def test_an_exact_proxy_keeps_the_explicit_estimator_though_it_looks_like_a_diffusion():
    path = path_with(0.97)
    fit = bns.fit(path.x, 1000 * path.v, proxy=True)
    assert (fit.method, fit.estimator.law) == ("simple", HAWKES)
    assert abs(fit.scale - 0.001) < Z * fit.std_errors["scale"]


def test_fixing_nu_leaves_the_choice_between_its_two_laws():
    plain, excited = (bns.fit(path.x, path.v, fixed={"nu": 1.4}) for path in map(path_with, (0, 0.9)))
    assert plain.choices["law"] == "The law is gamma, as given." and plain.excitation_test is None
    assert "phi" in excited.params


@pytest.mark.parametrize("options", [{"law": "gamma"}, {"method": "support"}, {"method": "trigonometric"}], ids=str)
def test_a_fit_that_assumes_a_constant_rate_is_told_what_to_use(options):
    path = path_with(0.7)
    first = bns.fit(path.x, path.v, **options).rejections()[0]
    assert first.startswith("the data reject a constant rate of jumps") and 'Use law="hawkes"' in first


def test_a_wrongly_fixed_phi_is_rejected():
    path = path_with(0.95)
    assert "the data reject the fixed phi" in " ".join(bns.fit(path.x, path.v, fixed={"phi": 0.2}).rejections())


@pytest.mark.parametrize("phi", [0.9, 1])
def test_a_fixed_phi_is_rejected_if_steps_without_a_jump_decay_too_slowly(phi):
    path = path_with(0, n=5000)
    assert "the data reject the fixed phi" in " ".join(bns.fit(path.x, path.v, fixed={"phi": phi}).rejections())


@pytest.mark.parametrize("weights", [0.06 * 0.94 ** np.arange(200), 0.2 * 0.8 ** np.arange(200), np.ones(10) / 10])
def test_an_average_of_squared_returns_does_not_pass_for_hestons_model(weights):
    x = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=20, rho=-0.1), 8000, DT, seed=1).x
    x, v = x[len(weights) :], np.convolve(x**2 / DT, weights, "valid")
    default, named = bns.fit(x, v, method="simple"), bns.fit(x, v, method="simple", law="hawkes")
    assert default.estimator.law is bns.Gamma
    assert "Do not rely on lambda" in default.verdict and "Do not rely on lambda" in named.verdict


def test_an_estimate_of_zero_that_the_test_rejects_is_not_called_the_papers_model():
    paths = (bns.simulate(model_with(0.3), 2500, DT, seed=seed) for seed in range(200))
    fits = (bns.fit(path.x, path.v, law="hawkes", errors="model") for path in paths)
    fit = next(fit for fit in fits if fit.params["phi"] == 0 and fit.excitation_test.p_value < 0.01)
    assert "imprecise" in fit.summary() and "the fitted model is the paper's" not in fit.summary()


def test_ml_points_to_this_law():
    path = path_with(0.95)
    with pytest.raises(bns.EstimationError, match="shows self-exciting jumps"):
        bns.fit(path.x, path.v, method="ml")


def test_noise_and_smoothing_do_not_pass_for_self_excitation():
    path = path_with(0, n=8000)
    noisy = path.v * np.random.default_rng(1).lognormal(0, 0.2, len(path.v))
    for v in (noisy, np.convolve(np.pad(path.v, (4, 0), "edge"), np.ones(5) / 5, "valid")):
        assert bns.fit(path.x, v, method="simple").estimator.law is bns.Gamma


def test_a_study_tests_phi_and_chooses_the_law_as_a_fit_does(design):
    estimators = ["simple", {"method": "simple", "name": "auto", "law": "auto"}]
    parameters = {"nu": 1.4, "alpha": 80, "lambda": 6, "phi": 0.35}
    tests = {"paper": {"phi": 0}, "heston": {"phi": 1}}
    study = design(law="hawkes", parameters=parameters, observations=2500, estimators=estimators, tests=tests)
    batch, paths = estimate(study, range(12))
    laws = set()
    for row, (x, v) in enumerate(paths):
        named, chosen = bns.fit(x, v, law="hawkes", errors="model"), bns.fit(x, v, errors="model")
        p_values = [named.wald_test(null).p_value for null in tests.values()]
        assert batch.arrays["p_value"][0, row] == pytest.approx(p_values)
        error = batch.arrays["std_error"][1, row, batch.parameters.index("lambda")]
        assert error == pytest.approx(chosen.std_errors["lambda"])
        laws.add(chosen.estimator.law)
    assert laws == {bns.Gamma, HAWKES}
