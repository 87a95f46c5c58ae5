import numpy as np
import pytest
from arch.data import sp500
from example_models import DT, Z, values
from scipy import stats

import bns
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution

MODEL = bns.Model(bns.Gamma(1.5, 50), 20, 0.4, 0, -0.7)
PATH = bns.simulate(MODEL, 800, DT, seed=1)


@pytest.fixture(scope="module")
def free():
    return bns.fit(PATH.x, dt=DT, law="gamma")


@pytest.mark.slow
def test_it_reaches_the_maximum_of_the_sp500():
    """That of a separate filter, with Gauss rules in V^(1/4)."""
    fit = bns.fit(np.log(sp500.load()["Adj Close"]).diff(), law="ig")
    assert (fit.method, fit.observations) == ("filter", 5030)
    assert fit.log_likelihood == pytest.approx(16315.2, abs=0.2)
    assert fit.bic - fit.aic == pytest.approx(6 * (np.log(5030) - 2))


def test_the_model_errors_give_the_fall_of_a_finer_likelihood(free):
    """Half a standard error along a column of the covariance, a quadratic log-likelihood is ⅛ lower."""
    theta, covariance = free.estimate.theta, free.estimate.covariances["model"]
    finer = QuadratureFilter.of(free.sample, FilterParameters(free.model), Resolution(32, 2.0, 6))
    logs = np.where(np.arange(6) < 3, theta, 1)

    def fall(move):
        moved = np.where(np.arange(6) < 3, theta * np.exp(move / logs), theta + move)
        return free.log_likelihood - finer.log_densities(FilterParameters.from_theta(bns.Gamma, moved)).sum()

    for column in covariance / np.sqrt(np.diag(covariance))[:, None] / 2:
        assert min(fall(column), fall(-column)) > 0
        assert (fall(column) + fall(-column)) / 2 == pytest.approx(1 / 8, rel=0.15)


def test_it_does_not_depend_on_the_units(free):
    other = bns.fit(100 * PATH.x, dt=1, law="gamma")
    factors = [1, 1 / 40, DT, 100 * DT, 1 / 100, 100 / 40]  # V is 10⁴Δ = 40 times as large.
    assert values(other.params) == pytest.approx(values(free.params) * factors, rel=1e-3)
    assert values(other.robust_std_errors) == pytest.approx(values(free.robust_std_errors) * factors, rel=1e-2)
    assert other.log_likelihood == pytest.approx(free.log_likelihood - 800 * np.log(100), abs=1e-3)


def test_intervals_of_positive_parameters_are_symmetric_in_the_logarithm(free):
    with pytest.warns(bns.BNSWarning, match="below the nominal level"):
        intervals = free.generic_conf_int(errors="robust")
    assert np.prod(intervals["eta"]) == pytest.approx(free.generic_params["eta"] ** 2)
    assert np.mean(intervals["rho"]) == pytest.approx(free.params["rho"])


def test_fixed_values_are_tested_by_the_likelihood_ratio(free):
    fit = bns.fit(PATH.x, dt=DT, law="gamma", fixed={"rho": 0, "nu": 1.5})
    assert (fit.params["rho"], fit.params["nu"], fit.std_errors["nu"], free.lr_test) == (0, 1.5, 0, None)
    statistic, degrees, p_value = fit.lr_test
    assert statistic == pytest.approx(2 * (free.log_likelihood - fit.log_likelihood), abs=0.1)
    assert (degrees, p_value) == (2, pytest.approx(stats.chi2.sf(statistic, 2)))
    assert fit.aic == pytest.approx(8 - 2 * fit.log_likelihood)


def test_a_measure_with_gaps_gives_its_scale_and_noise(free):
    rng = np.random.default_rng(1)
    readings = 1e6 * PATH.v[1:] * rng.lognormal(0, np.sqrt(np.log(1.25)), 800) / np.sqrt(1.25)
    readings[rng.random(800) < 0.2] = np.nan
    fit = bns.fit(PATH.x, readings, dt=DT, law="gamma", measure="spot")
    truth = MODEL.params | {"scale": 1e-6, "noise": 0.5}
    assert list(fit.params) == list(truth)
    assert np.abs((values(fit.params) - values(truth)) / values(fit.std_errors)).max() < Z
    assert fit.std_errors["lambda"] < free.std_errors["lambda"] / 2
    assert fit.rejections() == []
    filtered = fit.filtered
    assert np.corrcoef(np.log(filtered["mean"]), np.log(PATH.v[1:]))[0, 1] > 0.9


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        pytest.param(
            {"x": np.random.default_rng(1).normal(0, 0.01, 300)},
            "FLAT_LIKELIHOOD",
            "do not determine",
            marks=pytest.mark.slow,
        ),
        ({"v": PATH.v, "method": "filter"}, "ON_BOUNDARY", 'seen exactly is for method="ml"'),
    ],
)
def test_what_is_no_fit_is_named(arguments, status, message):
    with pytest.raises(bns.EstimationError, match=message) as caught:
        bns.fit(**{"x": PATH.x} | arguments)
    assert caught.value.status.name == status


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": PATH.x[:49]}, "at least 50 returns"),
        ({"x": np.exp(PATH.x.cumsum())}, "If they are prices"),
        ({"x": np.zeros(100)}, "returns are constant"),
        ({"fixed": {"noise": 0.5}}, "only a measure"),
        ({"measure": "realised"}, "needs its readings"),
        ({"v": PATH.v, "measure": "spot", "method": "simple"}, 'measure is for method="filter"'),
        ({"method": "simple"}, 'use method="filter"'),
        ({"dt": 1, "fixed": {"lambda": 25}}, "lambda dt between"),
        ({"fixed": {"nu": 1e7}}, "eta between"),
        ({"intraday": 8}, "intraday is for bipower"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(bns.InputError, match=message):
        bns.fit(**{"x": PATH.x} | arguments)


def test_an_interval_that_the_likelihood_contradicts_is_warned_of():
    x = bns.simulate(bns.Model(bns.Gamma(1.95, 65), 25, 0.5, 0, -0.7), 600, DT, seed=1).x
    with pytest.warns(bns.BNSWarning, match="too short on one side"):
        fit = bns.fit(x, dt=DT, law="gamma")
    upper = fit.params["lambda"] * np.exp(1.96 * fit.std_errors["lambda"] / fit.params["lambda"])
    assert fit.log_likelihood - bns.fit(x, None, DT, "gamma", fixed={"lambda": upper}).log_likelihood < 1


def test_a_short_sample_gives_its_higher_maximum_and_names_the_other():
    x = np.log(sp500.load()["Close"]["2018":]).diff()
    with pytest.warns(bns.BNSWarning, match="second maximum, at lambda = 4"):
        fit = bns.fit(x, law="gamma")
    assert fit.log_likelihood > bns.fit(x, law="gamma", fixed={"lambda": 16}).log_likelihood - 0.05


@pytest.mark.slow
def test_a_measure_that_swings_less_than_the_variance_is_rejected():
    readings = PATH.v[1:] ** 0.3 * np.random.default_rng(1).lognormal(0, 0.1, 800)
    with pytest.warns(bns.BNSWarning, match="reject a measure that is proportional to the variance"):
        fit = bns.fit(PATH.x, readings, dt=DT, law="gamma", measure="spot", fixed={"mu": 0.4, "beta": 0, "rho": -0.7})
    assert "varies more than the measure says" in fit.diagnostics().rejections()[0]


def test_it_has_neither_a_bootstrap_nor_a_formula(free):
    with pytest.raises(bns.InputError, match="filter has no bootstrap"):
        free.conf_int(errors="bootstrap")
    with pytest.raises(bns.InputError, match="no formula"):
        bns.asymptotic_covariance(MODEL, DT, method="filter")
