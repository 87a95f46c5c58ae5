"""Maximum likelihood for a variance that is seen exactly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from example_models import BOTH, DT, LEVEL, PAPER, PAPER_IG, SLOW, Z, deviations
from scipy.stats import chi2

import bns
from bns import Status
from bns.estimators.construction import build
from bns.estimators.likelihood.exact_density import transition_log_densities
from bns.estimators.likelihood.exactness import rounding_steps
from bns.observation.noise import Multiplicative
from bns.observation.sample import Sample

N = 3000
MODELS = {**BOTH, "slow gamma": replace(SLOW["gamma"], lam=8.5), "slow ig": SLOW["ig"]}


@cache
def sample_of(name):
    path = bns.simulate(MODELS[name], N, DT, seed=1)
    return Sample.of_path(path.x, path.v, DT)


def estimate(name, sample=None, **fixed):
    with np.errstate(all="ignore"):
        return build("ml", type(MODELS[name].law), fixed).estimate(sample or sample_of(name))


plain_estimate = cache(estimate)


def seen_as(name, spoil):
    sample = sample_of(name)
    return Sample.of_path(sample.x, spoil(np.append(sample.before, sample.after[-1])), DT)


def printed(form):
    return lambda v: np.array([float(format(each, form)) for each in v])


def noisy(deviation):
    return lambda v: Multiplicative(deviation).observe(v, np.random.default_rng(1))


def failure(name, sample=None, **fixed):
    with pytest.raises(bns.EstimationError) as caught:
        estimate(name, sample, **fixed)
    return caught.value


@pytest.mark.parametrize("name", MODELS)
def test_it_finds_the_maximum_near_the_truth(name):
    model, found = MODELS[name], plain_estimate(name)
    errors, law = deviations(found.covariances["model"]), type(model.law)

    def value(theta):
        return transition_log_densities(bns.Model.from_theta(law, theta), sample_of(name), 12).sum()

    assert (np.abs(found.theta - model.theta) <= Z * errors + 1e-12 * model.theta[0] * (errors == 0)).all()
    assert 0 < 2 * (found.maximum.log_likelihood - value(model.theta)) < chi2.isf(LEVEL, 6)
    # A tenth of an error along a column of the covariance costs 0.005, to either side.
    for index in np.flatnonzero(errors):
        move = 0.1 * found.covariances["model"][index] / errors[index]
        up, down = (value(found.theta + sign * move) - value(found.theta) for sign in (1, -1))
        assert up + down == pytest.approx(-0.01, rel=0.1)
        assert abs(up - down) < 0.02
    assert found.maximum.log_likelihood == pytest.approx(value(found.theta), abs=0.02)


@pytest.mark.parametrize("name", BOTH)
def test_estimates_spread_as_the_bound_says(name):
    model, n, replications = MODELS[name], 1000, 8
    estimator, kept = build("ml", type(model.law)), slice(int(model.law.finite_activity), 6)
    information = np.linalg.inv(estimator.covariance(model.theta[None], DT)[0, kept, kept] / n)
    paths = [bns.simulate(model, n, DT, seed) for seed in range(replications)]
    misses = [(estimate(name, Sample.of_path(path.x, path.v, DT)).theta - model.theta)[kept] for path in paths]
    distance = sum(miss @ information @ miss for miss in misses)
    assert LEVEL < chi2.cdf(distance, replications * len(information)) < 1 - LEVEL


@pytest.mark.parametrize("name", BOTH)
def test_the_robust_errors_are_near_the_model_errors_if_the_model_holds(name):
    covariances = plain_estimate(name).covariances
    assert deviations(covariances["robust"]) == pytest.approx(deviations(covariances["model"]), rel=0.2)


@pytest.mark.parametrize("name", ["gamma", "slow ig"])
def test_units_do_not_matter(name):
    sample, size, time = sample_of(name), 1e3, 1e7
    variance = size**2 / time
    found = estimate(name, Sample(size * sample.x, variance * sample.before, variance * sample.after, time * DT))
    units = np.array([1 / time, variance, variance**2, size / time, 1 / size, size / variance])
    plain = plain_estimate(name)
    limit = 0.01 * deviations(plain.covariances["model"]) + 1e-12 * np.abs(plain.theta)
    assert (np.abs(found.theta / units - plain.theta) <= limit).all()


@pytest.mark.parametrize("name", BOTH)
def test_gaps_drop_their_steps_alone(name):
    sample = sample_of(name)
    v = np.append(sample.before, sample.after[-1])
    v[::7] = np.nan
    found = estimate(name, Sample.of_gappy_path(sample.x, v, DT))
    assert (np.abs(found.theta - MODELS[name].theta) <= Z * deviations(found.covariances["model"]) + 1e-10).all()


@pytest.mark.parametrize(
    ("name", "fixed"),
    [("ig", {"lambda": 256}), ("ig", {"delta": 0.32, "beta": -0.5}), ("gamma", {"lambda": 256, "zeta": 0.04})],
)
def test_true_fixed_values_are_kept_and_cost_little(name, fixed):
    found = estimate(name, **fixed)
    model = bns.Model.from_theta(type(MODELS[name].law), found.theta)
    assert {key: (model.params | {"zeta": model.law.zeta})[key] for key in fixed} == pytest.approx(fixed)
    loss = plain_estimate(name).maximum.log_likelihood - found.maximum.log_likelihood
    assert -0.01 < 2 * loss < chi2.isf(LEVEL, len(fixed))


def test_a_false_fixed_value_is_not_taken_for_noise():
    assert estimate("ig", zeta=0.06).maximum.log_likelihood < plain_estimate("ig").maximum.log_likelihood - 50


@pytest.mark.parametrize(
    ("name", "lam", "words"), [("ig", 200, "it must exceed"), ("gamma", 257, "give lambda = 256, not the fixed 257")]
)
def test_an_impossible_fixed_lambda_is_named(name, lam, words):
    assert words in str(failure(name, **{"lambda": lam}))


def test_without_a_quiet_step_lambda_must_be_fixed():
    model = replace(PAPER, law=bns.Gamma(20, 500))
    path = bns.simulate(model, 500, DT, seed=1)
    sample = Sample.of_path(path.x, path.v, DT)
    error = failure("gamma", sample)
    assert error.status == Status.REJECTED_BY_ESTIMATOR and "jumps in nearly every step" in str(error)
    found = estimate("gamma", sample, **{"lambda": 256})
    assert (np.abs(found.theta - model.theta) <= Z * deviations(found.covariances["model"])).all()


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("gamma", noisy(1e-7), "only one step has the smallest ratio"),
        ("gamma", printed(".6g"), "V is rounded"),
        ("slow gamma", noisy(1e-12), "to 10 digits, but not to 12"),
        ("gamma", lambda v: np.where(v < 0.005, 0, v), "a variance of zero"),
        ("ig", noisy(0.2), "rank correlation"),
        ("ig", printed(".3f"), "V is rounded"),
        ("slow ig", noisy(1e-4), ""),
        ("slow ig", printed(".6f"), "V is rounded"),
        ("slow ig", lambda v: printed(".3f")(100 * np.sqrt(v)) ** 2 / 1e4, "V is rounded"),
    ],
)
def test_noise_and_rounding_are_refused_with_a_remedy(name, spoil, words):
    error = failure(name, seen_as(name, spoil))
    assert error.status == Status.VARIANCE_NOT_EXACT
    assert words in str(error) and 'method="filter"' in str(error)


@pytest.mark.parametrize(("name", "form"), [("ig", ".6g"), ("gamma", ".15g")])
def test_harmless_rounding_passes(name, form):
    plain, found = plain_estimate(name), estimate(name, seen_as(name, printed(form)))
    assert (np.abs(found.theta - plain.theta) <= 0.05 * deviations(plain.covariances["model"]) + 1e-10).all()


def test_one_fall_that_is_too_steep_is_named():
    sample = sample_of("slow ig")
    after, highest = sample.after.copy(), sample.before.argmax()
    after[highest] = sample.before[highest] * np.exp(-10 * DT) - 3e-6
    try:
        said = estimate("slow ig", replace(sample, after=after)).warning
    except bns.EstimationError as error:
        said = str(error)
    assert "the fastest falls of V look like noise" in said


@pytest.mark.parametrize(("name", "other"), [("ig", "gamma"), ("gamma", "ig")])
def test_the_other_laws_data_are_refused(name, other):
    assert "choose a law" in str(failure(name, sample_of(other)))


def test_the_grid_of_rounding_is_read_from_the_digits():
    v = sample_of("ig").before
    assert not rounding_steps(v, DT).any()
    assert rounding_steps(printed(".7f")(v), DT) == pytest.approx(1e-7)
    assert rounding_steps(printed(".4g")(v), DT) == pytest.approx(10 ** (np.floor(np.log10(v)) - 3), rel=0.01)
    assert rounding_steps(printed(".9f")(v * DT) / DT, DT) == pytest.approx(1e-9 / DT)
    assert rounding_steps(v.astype("f4").astype("f8"), DT) == pytest.approx(np.spacing(v.astype("f4")))


@pytest.mark.parametrize(
    ("name", "spoil", "status"),
    [
        ("ig", np.ones_like, Status.CONSTANT_VARIANCE),
        ("ig", np.cumsum, Status.NO_MEAN_REVERSION),
        ("gamma", lambda v: 0.99 ** np.arange(len(v)), Status.NO_JUMPS),
        ("ig", lambda v: 0.04 + 0.5 * 0.999 ** np.arange(len(v)), Status.ON_BOUNDARY),
    ],
)
def test_series_without_an_estimate_name_the_reason(name, spoil, status):
    assert failure(name, seen_as(name, spoil)).status == status


@pytest.mark.parametrize("law", [bns.Gamma(1, 30), bns.InverseGaussian(0.17, 5.3)])
@pytest.mark.slow
def test_a_fit_that_the_quadrature_cannot_follow_is_refused_and_the_remedy_works(law):
    def fit(lam_dt, method):
        path = bns.simulate(bns.Model(law, lam_dt / DT, 0.2, 0, -0.7), 2000, DT, seed=1)
        return bns.fit(path.x, path.v, DT, type(law), method)

    usable = fit(3, "ml").estimate
    assert usable.maximum.error < 2 and not usable.warning
    with pytest.raises(bns.EstimationError, match='Use shorter steps, or method="trigonometric"') as refusal:
        fit(4, "ml")
    assert refusal.value.status == Status.INACCURATE_LIKELIHOOD
    other = fit(4, "trigonometric")
    assert abs(other.params["rho"] + 0.7) < Z * other.std_errors["rho"]


def test_a_few_steps_determine_nothing():
    path = bns.simulate(PAPER_IG, 5, DT, seed=1)
    assert failure("ig", Sample.of_path(path.x, path.v, DT)).status == Status.FLAT_LIKELIHOOD


def test_a_proxy_is_refused():
    with pytest.raises(bns.InputError, match="takes no proxy"):
        build("ml", bns.Gamma, proxy=True)


@pytest.mark.parametrize("jump", [1e-6, 3e-7, 1e-8, 1e-11])
@pytest.mark.parametrize("errors", ["model", "robust"])
@pytest.mark.parametrize(
    "model", [MODELS["slow gamma"], *(bns.Model(bns.Gamma(1, 30), lam, 0.2, 0, -0.7) for lam in (1, 0.25))]
)
def test_the_size_of_one_tiny_jump_changes_neither_estimates_nor_errors(model, errors, jump):
    path, decay = bns.simulate(model, 5000, DT, seed=1), np.exp(-model.lam * DT)
    plain, tiny = (
        bns.fit(np.append(path.x, 0), np.append(path.v, decay * path.v[-1] + size), DT, method="ml", errors=errors)
        for size in (1e-5, jump)
    )
    for name in ("nu", "alpha", "mu", "beta", "rho"):
        assert tiny.params[name] == pytest.approx(plain.params[name], abs=0.1 * plain.std_errors[name])
        assert tiny.std_errors[name] == pytest.approx(plain.std_errors[name], rel=0.03)


@pytest.mark.slow
def test_robust_intervals_of_mu_cover_where_one_spell_near_zero_decides_it():
    model, replications, covered = bns.Model(bns.Gamma(0.3, 7.5), 100, 0.2, 0, -0.1), 50, 0
    for seed in range(replications):
        path = bns.simulate(model, 1000, DT, seed=seed)
        fit = bns.fit(path.x, path.v, DT, method="ml", errors="robust")
        covered += abs(fit.params["mu"] - model.mu) <= 1.96 * fit.std_errors["mu"]
    assert covered / replications >= 0.95 - Z * np.sqrt(0.95 * 0.05 / replications)
