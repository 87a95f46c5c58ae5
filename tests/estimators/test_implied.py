"""The estimator from an index or a call: its root, its errors and its warnings."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from example_models import DT, Z, deviations, values
from numpy.testing import assert_allclose
from scipy.integrate import quad

import bns
from bns.estimators.construction import build
from bns.estimators.implied import sandwich
from bns.estimators.implied.equations import states_of
from bns.models.dynamics import pricing_measure
from bns.observation.sample import Sample
from bns.options.curves import curve_of

MONTH = 30 / 365
MODELS = {
    "gamma": (bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7), 15),
    "ig": (bns.Model(bns.InverseGaussian(delta=0.17, gamma=5.3), lam=10, mu=0.2, beta=1, rho=-0.3), 5),
}
MODEL, PREMIUM = MODELS["gamma"]
PATH = bns.simulate(MODEL, 8000, DT, seed=1)
INDEX = bns.variance_index(MODEL, PATH.v, MONTH, PREMIUM)


def curve(measure, model=MODEL, premium=PREMIUM):
    return curve_of(measure, pricing_measure(model, premium), MONTH)


def implied(observed=INDEX, x=PATH.x, **options):
    return bns.fit(x, observed, DT, method="implied", maturity=MONTH, **options)


def test_the_index_gives_the_closed_form_from_the_raw_residuals():
    lam, zeta, eta, mu, beta, rho = bns.fit(PATH.x, INDEX, DT).generic_params.values()
    eps, slope = -math.expm1(-lam * DT) / lam, -math.expm1(-lam * MONTH) / (lam * MONTH)
    y = eps * INDEX[:-1] + (DT - eps) * zeta
    residuals = PATH.x - mu * DT - beta * y - rho * lam * DT * zeta
    jumps = 2 * lam * eta * quad(lambda s: (rho - beta * math.expm1(-lam * s) / lam) ** 2, 0, DT)[0]
    floor = (y.mean() - slope * (np.mean(residuals**2) - jumps)) / DT
    expected = [lam, (zeta - floor) / slope, eta / slope**2, mu + (beta + lam * rho) * floor, slope * beta, slope * rho]
    fit = implied()
    assert_allclose(values(fit.generic_params), expected, rtol=1e-8)
    assert fit.floor == pytest.approx(floor) == bns.variance_index(fit.model, 0, MONTH, fit.params["premium"])
    assert_allclose(fit.states, (INDEX[1:] - floor) / slope, atol=1e-10)
    assert list(fit.params)[-1] == "premium" and list(fit.covariance) == list(fit.params)


@pytest.mark.parametrize("model", [MODEL, replace(MODEL, rho=0), MODELS["ig"][0]])
def test_a_calls_curve_is_its_smile_at_the_forward(model):
    states, calls = np.array([0, 1e-7, 1e-4, 0.003, 0.04, 0.5, 3]), curve("call", model, 5)
    exact = bns.volatility_smile(model, states, 1, 1, MONTH, premium=5) ** 2
    assert_allclose(calls.observed(states), exact, rtol=1e-8)
    assert_allclose(calls.states(exact), states, rtol=1e-7, atol=1e-9)
    assert calls.states(exact[:1] / 2) < 0


def test_the_states_of_a_call_reproduce_its_estimates():
    observed = curve("call").observed(PATH.v)
    fit = implied(observed, measure="call")
    rows = np.flatnonzero(fit.states > 0)[:20]
    volatilities = bns.volatility_smile(fit.model, fit.states[rows], 1, 1, MONTH, premium=fit.params["premium"])
    assert_allclose(volatilities**2, observed[1:][rows], rtol=1e-5)
    states = curve("call", fit.model, fit.params["premium"]).states(observed)
    plain = build("simple", bns.Gamma, proxy=True).estimate(Sample.of_path(PATH.x, states, DT)).theta
    assert_allclose(plain, [*values(fit.generic_params), 1], rtol=1e-4)


@pytest.mark.parametrize("measure", ["index", "call"])
@pytest.mark.parametrize("law", MODELS)
def test_a_long_path_gives_the_truth_and_the_models_derivative(law, measure):
    (model, premium), n = MODELS[law], 400_000
    path, truth = bns.simulate(model, n, DT, seed=2), np.append(model.theta, premium)
    sample = Sample.of_path(path.x, curve(measure, model, premium).observed(path.v), DT)
    estimator = build("implied", type(model.law), measure=measure, maturity=MONTH)
    errors = deviations(estimator.covariance(truth[None], DT)[0] / n)
    assert (np.abs(estimator.estimate(sample).theta - truth) < Z * errors).all()
    # The estimates are within a few percent here, and the sample's derivative is as near.
    by_model = sandwich.model_derivative(estimator.equations, truth, DT)
    by_sample = sandwich.sample_derivative(estimator.equations, sample, truth)
    assert_allclose(np.linalg.solve(by_model, by_sample) * errors / errors[:, None], np.eye(7), atol=0.1)


@pytest.mark.parametrize("fixed", [{}, {"premium": PREMIUM}, {"nu": 1.95, "beta": 0}])
def test_both_kinds_of_errors_match_the_spread_of_the_estimates(fixed):
    n, replications = 16_000, 400 if not fixed else 100
    estimator = build("implied", bns.Gamma, fixed, maturity=MONTH)
    paths = (bns.simulate(MODEL, n, DT, seed) for seed in range(replications))
    samples = [Sample.of_path(path.x, curve("index").observed(path.v), DT) for path in paths]
    estimates = np.array([estimator.estimate(sample).theta for sample in samples])
    limit = bns.asymptotic_covariance(
        MODEL, DT, "implied", fixed=fixed, parameters="generic", maturity=MONTH, premium=PREMIUM
    )
    expected = deviations(limit / n)
    assert_allclose(estimates.std(axis=0), expected, rtol=Z / math.sqrt(2 * replications), atol=1e-12)
    terms = [estimator.influence(*each) for each in zip(samples[:25], estimates, strict=False)]
    robust = np.array([each.std(axis=1) / math.sqrt(n) for each in terms])
    assert (np.abs(robust.mean(axis=0) - expected) <= Z * robust.std(axis=0) / 5 + 1e-9).all()


@pytest.mark.parametrize("measure", ["index", "call"])
def test_an_influence_term_is_what_its_step_does_to_the_estimates(measure):
    estimator = build("implied", bns.Gamma, measure=measure, maturity=MONTH)
    sample = Sample.of_path(PATH.x, curve(measure).observed(PATH.v), DT)
    theta, kept = estimator.estimate(sample).theta, np.arange(20, 8000)
    shorter = Sample(sample.x[kept], sample.before[kept], sample.after[kept], DT, kept)
    foreseen = estimator.influence(sample, theta)[:, kept].mean(axis=1)
    assert_allclose(estimator.estimate(shorter).theta - theta, foreseen, rtol=0.03)


def test_the_inversion_adds_the_noise_of_squared_returns_to_zeta():
    """Without leverage ζ̂ is about the mean of x²/Δ, whose variance given V is 2V², up to terms of the order λΔ."""
    model = replace(MODEL, rho=0)
    limit = bns.asymptotic_covariance(model, DT, "implied", parameters="generic", maturity=MONTH, premium=PREMIUM)
    added = limit - bns.asymptotic_covariance(model, DT, parameters="generic")
    assert added.loc["zeta", "zeta"] == pytest.approx(2 * bns.moment(model, DT, 0, 2), rel=model.lam * DT)
    assert abs(added.loc["lambda", "lambda"]) < 1e-5 * limit.loc["lambda", "lambda"]


def test_the_unit_of_time_changes_nothing():
    yearly, daily = implied(), bns.fit(PATH.x, INDEX * DT, 1, method="implied", maturity=MONTH / DT)
    units = np.array([1, 1 / DT, DT, DT, 1, 1 / DT, 1 / DT])
    assert_allclose(values(daily.params), units * values(yearly.params), rtol=1e-7)
    assert_allclose(values(daily.std_errors), units * values(yearly.std_errors), rtol=1e-4)


def test_a_negative_premium_is_no_impossible_value():
    fit = implied(bns.variance_index(MODEL, PATH.v, MONTH, -30))
    with warnings.catch_warnings(action="error"):
        normal, drawn = fit.conf_int()["premium"], fit.conf_int(errors="bootstrap", draws=39)["premium"]
    assert normal.upper < 0 and drawn.lower < fit.params["premium"] < drawn.upper < 0
    assert fit.wald_test({"premium": 0}).p_value < 0.05 and "*" not in fit.summary()


def test_gaps_drop_only_their_own_steps():
    dates = pd.bdate_range("1990-01-01", periods=8001)
    index = pd.Series(curve("call").observed(PATH.v), dates)
    fit = implied(index.mask(dates == dates[500]), pd.Series(PATH.x, dates[1:]), measure="call")
    assert fit.observations == len(fit.states) == 7998
    assert_allclose(values(fit.params), values(implied(index.to_numpy(), measure="call").params), rtol=0.1)


def test_a_true_model_gets_no_warning_though_some_states_are_negative():
    fits = []
    for seed in range(8):
        path = bns.simulate(MODEL, 2500, DT, seed)
        fits.append(implied(curve("index").observed(path.v), path.x))
    assert max(fit.share_negative for fit in fits) > 0 and not any(fit.rejections() for fit in fits)


def test_a_floor_that_moves_rejects_the_one_factor_model():
    with pytest.warns(bns.BNSWarning) as caught:
        fit = implied(INDEX + 0.08 * np.linspace(0, 1, 8001))
    assert f"reject the one-factor model ({fit.share_negative:.0%} of the implied states" in str(caught[0].message)
    assert fit.diagnostics().share_negative == fit.share_negative > 0.1


def test_noise_and_a_wrong_fixed_premium_are_found():
    with pytest.warns(bns.BNSWarning, match="reject an implied variance without noise"):
        implied(INDEX * np.random.default_rng(1).lognormal(0, 0.05, 8001))
    with pytest.warns(bns.BNSWarning, match="reject the fixed premium"):
        fit = implied(fixed={"premium": 0})
    assert (fit.params["premium"], fit.std_errors["premium"], fit.robust_std_errors["premium"]) == (0, 0, 0)


def market(period):
    """The S&P 500's returns and the squared VIX."""
    from arch.data import sp500, vix

    both = pd.concat([sp500.load()["Adj Close"], vix.load()["vix"]], axis=1, sort=True).dropna().loc[period]
    return {"x": np.diff(np.log(both["Adj Close"])), "observed": (both["vix"].to_numpy() / 100) ** 2}


@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
@pytest.mark.parametrize("year", ["2016", "2017"])
def test_a_calls_root_is_found_where_jumps_are_rare_and_large(year):
    fit = implied(**market(year), measure="call")
    states = states_of(fit.sample, fit.estimator.equations.curve(fit.estimate.theta))
    plain = build("simple", bns.Gamma, proxy=True).estimate(states).theta
    assert_allclose(plain, [*values(fit.generic_params), 1], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
def test_a_fixed_premium_does_not_hide_that_the_data_reject_the_model():
    free = implied(**market(slice(None)))
    premium = free.params["premium"] + 4 * free.robust_std_errors["premium"]
    model, value, *_ = implied(**market(slice(None)), fixed={"premium": premium}).rejections()
    assert f"one-factor model (with nothing fixed, {free.share_negative:.0%}" in model
    assert "reject the fixed premium" in value and "z = -4.0" in value


def test_the_premium_can_be_estimated_alone():
    fit = implied(fixed=MODEL.params)
    assert fit.model == MODEL and abs(fit.params["premium"] - PREMIUM) < Z * fit.std_errors["premium"]
    with pytest.raises(bns.InputError, match="Leave at least one"):
        implied(fixed=MODEL.params | {"premium": PREMIUM})


def test_a_volatility_in_place_of_its_square_is_refused():
    with pytest.raises(bns.InputError, match=r"v is a volatility, so give `v\*\*2`"):
        implied(np.sqrt(INDEX))


@pytest.mark.parametrize("measure", ["index", "call"])
def test_an_implied_variance_below_the_returns_own_has_no_premium(measure):
    with pytest.raises(bns.EstimationError, match="it is too low") as caught:
        implied(0.4 * PATH.v, measure=measure)
    assert caught.value.status == bns.Status.NO_PREMIUM


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "implied"}, "needs the maturity"),
        ({"measure": "call"}, "needs the maturity"),
        ({"maturity": -1}, "maturity must be positive"),
        ({"maturity": MONTH, "measure": "realised"}, "Choose from: index, call"),
        ({"maturity": MONTH, "proxy": True}, "takes no proxy"),
        ({"maturity": MONTH, "method": "simple"}, 'maturity is for method="implied"'),
    ],
)
def test_bad_arguments_of_the_fit_are_named(options, message):
    with pytest.raises(bns.InputError, match=message):
        bns.fit(PATH.x, INDEX, DT, **options)
